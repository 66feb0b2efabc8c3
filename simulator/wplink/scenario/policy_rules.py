"""The policy's keys against the rest of a scenario: what is impossible, and what has no effect."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from wplink.policies.catalogue import CATALOGUE, KEEP_OWN_LIMIT, LEAST_SAMPLED_OUTAGE, SELECT_ANTENNAS, WRAPPERS
from wplink.scenario.effects import EFFECTS, refusals
from wplink.scenario.model import Scenario, as_raw, built_in, doppler_hz
from wplink.scenario.policy_table import STATISTICAL, Policy


def wrapper_keys(scenario: Scenario) -> list[str]:
    """The keys that ask for a wrapper, innermost first. A user's policy may yet take some of them itself."""
    keys = [key for key in WRAPPERS if _is_on(getattr(scenario.policy, key, False))]
    idle = {"predict"} if "robust" in keys else set()
    if built_in(scenario) in KEEP_OWN_LIMIT:
        idle.add("adapt_margin")
    return [key for key in keys if key not in idle]


def _is_on(value: object) -> bool:
    """The keys of a user's policy have not been validated, so a flag may still be text or a number."""
    return str(value).lower() not in ("false", "none", "0", "no", "off")


def predicts(scenario: Scenario) -> bool:
    """Whether the policy plans for a prediction of the channel."""
    return built_in(scenario) == "age-aware" or bool({"predict", "robust"} & {*wrapper_keys(scenario)})


def learns(scenario: Scenario) -> bool:
    """Whether that prediction is learnt from the estimates, and not taken from a model of the fading."""
    learn = getattr(scenario.policy, "learn", None)
    return predicts(scenario) and (scenario.channel.fading == "trace" if learn is None else _is_on(learn))


def assumes_gaussian(scenario: Scenario) -> bool:
    """Whether the policy's plans rest on Gaussian channels."""
    return predicts(scenario) or built_in(scenario) in (*KEEP_OWN_LIMIT, "long-term")


def wrapper_problems(scenario: Scenario, keys: Collection[str]) -> Iterator[str]:
    """Why the wrappers of those keys make no sense on this mobile's link."""
    name, policy = built_in(scenario), scenario.policy
    if "robust" in keys and "adapt_margin" in keys:
        yield "policy.robust and policy.adapt_margin would both steer the margin; keep one"
    if "adapt_margin" in keys and name in ("time-switching", "power-splitting"):
        yield f'policy.adapt_margin follows the uplink, and "{name}" has none; use policy.robust'
    for key in ("predict", "robust"):
        if key in keys and name in KEEP_OWN_LIMIT:
            yield f'policy.{key} cannot work with "{name}", which plans for the channel\'s distribution itself'
    if "select_antennas" in keys and name and name not in SELECT_ANTENNAS:
        yield (
            f'policy.select_antennas cannot work with "{name}"; it is for the policies that plan each block by itself, '
            f"from that block's channel: {', '.join(SELECT_ANTENNAS)}"
        )
    if "select_antennas" in keys and name and policy.uplink_fraction is not None:
        yield "policy.select_antennas needs policy.uplink_rate, as uplink_fraction would favour the weakest uplink"
    predictor = "age-aware" if policy.name == "age-aware" else next((k for k in ("robust", "predict") if k in keys), "")
    if predictor in ("age-aware", "robust") and policy.max_outage < LEAST_SAMPLED_OUTAGE:
        yield f"policy.max_outage = {policy.max_outage:g}: {predictor} needs at least {LEAST_SAMPLED_OUTAGE:g}"
    if predictor and not learns(scenario) and doppler_hz(scenario) is None:
        yield f"{predictor} on a trace needs policy.learn = true, or channel.doppler_hz, the Doppler to assume"


def policy_problems(scenario: Scenario) -> Iterator[str]:
    """Why the policy cannot run on this mobile's link."""
    policy = scenario.policy
    if policy.uplink_fraction is not None and "uplink_rate" in policy.model_fields_set:
        yield "policy.uplink_rate and policy.uplink_fraction are both given; keep one"
    if not policy.is_users:
        targets = {"uplink_rate", "uplink_fraction"} & {*as_raw(scenario)["policy"]}
        for target in sorted(targets) if EFFECTS["policy.uplink_weight"](scenario) else ():
            yield f"policy.{target} and policy.uplink_weight are both given; keep one"
    if name := built_in(scenario):
        for effect, reason in refusals(name).items():
            if EFFECTS[effect](scenario):
                yield f'policy.name = "{name}" cannot work with {effect}: {reason}'
    takes_alpha = not policy.is_users and "alpha" in CATALOGUE[policy.name].keys
    if takes_alpha and policy.alpha > 1 - scenario.csi.pilot_fraction + 1e-12:
        yield f"policy.alpha = {policy.alpha:g}: it must be at most 1 − csi.pilot_fraction"
    if not policy.is_users:  # a user's policy is checked once it is known which keys it takes itself
        yield from wrapper_problems(scenario, wrapper_keys(scenario))


def idle_policy_keys(scenario: Scenario) -> Iterator[tuple[bool, str, *tuple[str, ...]]]:
    """Each entry is a condition, the words for it, and the keys that have no effect where it holds."""
    policy = scenario.policy
    yield policy.uplink_fraction is not None, "with policy.uplink_fraction", "policy.uplink_rate"
    yield learns(scenario), "when the predictor learns", "policy.doppler_factor"
    if not isinstance(policy, Policy):
        return
    name, wrappers = f'with policy.name = "{policy.name}"', wrapper_keys(scenario)
    used = {"name", "share", *CATALOGUE[policy.name].keys, *WRAPPERS}
    if policy.name in KEEP_OWN_LIMIT:
        yield True, f"{name}, which keeps policy.max_outage by itself", "policy.adapt_margin", "policy.margin_step_db"
    else:
        yield not predicts(scenario), "without policy.predict or policy.robust", "policy.learn", "policy.doppler_factor"
        limited = "robust" in wrappers or "adapt_margin" in wrappers
        yield not limited, f"{name} and no policy.adapt_margin or policy.robust", "policy.max_outage"
        yield "adapt_margin" not in wrappers, "without policy.adapt_margin", "policy.margin_step_db"
        used.update(key for entry in WRAPPERS.values() for key in entry.keys)
    yield policy.uplink_weight is not None, "with policy.uplink_weight", "policy.uplink_rate", "policy.infeasible"
    yield True, name, *(f"policy.{key}" for key in Policy.model_fields if key not in used)
    yield policy.name in STATISTICAL, name, "csi.delay_blocks"
