"""The policy's keys against the rest of a scenario: what is impossible, and what has no effect."""

from __future__ import annotations

from collections.abc import Iterator

from wplink.policies.catalogue import CATALOGUE, LEAST_SAMPLED_OUTAGE
from wplink.scenario.effects import EFFECTS, refusals
from wplink.scenario.model import Scenario, as_raw, built_in, doppler_hz
from wplink.scenario.policy_table import STATISTICAL, Policy


def predicts(scenario: Scenario) -> bool:
    """Whether the policy plans for a prediction of the channel, and so assumes Gaussian channels."""
    return scenario.policy.name == "age-aware"


def learns(scenario: Scenario) -> bool:
    learn = getattr(scenario.policy, "learn", None)
    return scenario.policy.name == "age-aware" and (scenario.channel.fading == "trace" if learn is None else learn)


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
    if policy.name == "fixed" and policy.alpha > 1 - scenario.csi.pilot_fraction + 1e-12:
        yield f"policy.alpha = {policy.alpha:g}: it must be at most 1 − csi.pilot_fraction"
    if policy.name == "age-aware" and policy.max_outage < LEAST_SAMPLED_OUTAGE:
        yield f"policy.max_outage = {policy.max_outage:g}: age-aware needs at least {LEAST_SAMPLED_OUTAGE:g}"
    if policy.name == "age-aware" and not learns(scenario) and doppler_hz(scenario) is None:
        yield "age-aware on a trace needs policy.learn = true, or channel.doppler_hz, the Doppler that it is to assume"


def idle_policy_keys(scenario: Scenario) -> Iterator[tuple[bool, str, *tuple[str, ...]]]:
    """Each entry is a condition, the words for it, and the keys that have no effect where it holds."""
    policy = scenario.policy
    yield policy.uplink_fraction is not None, "with policy.uplink_fraction", "policy.uplink_rate"
    yield learns(scenario), "when age-aware learns", "policy.doppler_factor"
    if isinstance(policy, Policy):
        name, own = f'with policy.name = "{policy.name}"', ("name", "share", *CATALOGUE[policy.name].keys)
        yield policy.uplink_weight is not None, "with policy.uplink_weight", "policy.uplink_rate", "policy.infeasible"
        yield True, name, *(f"policy.{key}" for key in Policy.model_fields if key not in own)
        if "adapt_margin" in own and not policy.adapt_margin:
            yield True, f"{name} and no policy.adapt_margin", "policy.max_outage"
            yield True, "without policy.adapt_margin", "policy.margin_step_db"
        yield policy.name in STATISTICAL, name, "csi.delay_blocks"
