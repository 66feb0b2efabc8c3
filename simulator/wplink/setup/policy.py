"""From the table `policy` to the object that plans the blocks: a policy inside the wrappers that its keys ask for."""

from __future__ import annotations

import copy
from collections.abc import Collection
from typing import Any

from wplink import policies
from wplink.errors import InputError
from wplink.policies.catalogue import CATALOGUE, WRAPPERS
from wplink.policies.interface.state import Wrapping, layers_of
from wplink.scenario.model import Scenario, built_in, each_mobile, sharing, validated
from wplink.scenario.policy_rules import wrapper_keys, wrapper_problems
from wplink.setup import users_policy


def for_point(point: Scenario, given: Any = None) -> Any:
    """The policy for one job: the class, function or instance that is `given`, or else the one that is named.

    Under `policy.share` the result is a list, in which each mobile has a copy of its own, with its own target.
    """
    if not point.policy.is_users:
        return _built_in(point) if sharing(point) is None else [_built_in(link) for link in each_mobile(point)]
    found = users_policy.find(point.policy) if given is None else given
    if sharing(point) is None:
        return _users(found, point, taken=())
    common = _users(found, point, taken={"share"})
    own = [common if link.uplink_target is None else _users(found, link, {"share"}) for link in each_mobile(point)]
    try:
        return [policy if number == 0 else copy.deepcopy(policy) for number, policy in enumerate(own)]
    except Exception as error:
        raise InputError(f"policy {point.policy.name} cannot be copied for each mobile: {error}") from error


def _built_in(link: Scenario) -> Any:
    entry, keys = CATALOGUE[link.policy.name], wrapper_keys(link)
    # A wrapper that steers the margin starts from `margin_db`, so the policy must not add it again.
    taken = {*keys, *(key for wrapper in keys for key in WRAPPERS[wrapper].keys)}
    policy = getattr(policies, entry.class_name)(**link.policy.model_dump(include={*entry.keys} - taken))
    return _wrapped(policy, keys, link.policy.model_dump())


def _users(found: Any, link: Scenario, taken: Collection[str]) -> Any:
    """A key that the user's policy takes itself stays its own, and asks for no wrapper."""
    is_ours = built_in(link) is not None
    keys = [key for key in wrapper_keys(link) if not users_policy.takes(found, key)]
    if is_selecting(found) and "select_antennas" in keys:  # the key only has the choice logged
        keys.remove("select_antennas")
    arguments = {key for wrapper in keys for key in WRAPPERS[wrapper].keys}
    kept = {key for key in arguments if not is_ours and users_policy.takes(found, key)}
    for own in each_mobile(link):
        if problem := next(wrapper_problems(own, keys), None):
            raise InputError(problem)
    switches = {key for key in WRAPPERS if not users_policy.takes(found, key)}
    if is_ours and link.uplink_target is not None and not isinstance(found, type):
        found, taken = _with_target(found, link.uplink_target), {*taken, "uplink_rate"}
    policy = users_policy.make(found, link.policy, {*taken, *switches, *(arguments - kept)})
    # Both may know the outage limit, but a margin that the policy applies itself must not be applied twice.
    for_wrappers = link.policy.model_dump(include={*keys, *arguments} - (kept - {"max_outage"}))
    return _wrapped(policy, keys, validated({"policy": for_wrappers}).policy.model_dump())


def _with_target(policy: Any, target: float) -> Any:
    """A copy of a built-in policy's instance, wrapped or not, with a mobile's own uplink target."""
    policy = copy.deepcopy(policy)
    inner = layers_of(policy)[-1]
    for key, value in {"uplink_fraction": None, "uplink_weight": None, "uplink_rate": target}.items():
        if hasattr(inner, key):
            setattr(inner, key, value)
    return policy


def is_selecting(policy: Any) -> bool:
    """Whether a policy that is given as an object already chooses the BS's antennas."""
    return any(type(layer).__name__ == "SelectAntennas" and isinstance(layer, Wrapping) for layer in layers_of(policy))


def _wrapped(policy: Any, keys: Collection[str], values: dict[str, Any]) -> Any:
    for key in keys:
        entry = WRAPPERS[key]
        policy = getattr(policies, entry.class_name)(policy, **{name: values[name] for name in entry.keys})
    return policy
