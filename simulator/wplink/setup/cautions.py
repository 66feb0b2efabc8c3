"""Warnings about links that will run, but not as their author may hope."""

from __future__ import annotations

import itertools
import math
from fractions import Fraction

import numpy as np

from wplink.errors import warn
from wplink.physics.units import to_dbm
from wplink.scenario.model import (
    Scenario,
    built_in,
    each_mobile,
    energy_power_w,
    is_placed,
    mobile_labels,
    needed_past,
    path_gain,
    pilot_energy_j,
    sharing,
)
from wplink.scenario.policy_rules import assumes_gaussian, learns, predicts, wrapper_keys
from wplink.scenario.policy_table import STATISTICAL
from wplink.setup.inputs import Inputs

LEAST_USES = 100  # in a codeword, for the normal approximation
MOST_NAMES = 8  # of mobiles, in one warning
# The policies with fixed phases, each with the setting that gives a margin something to move.
LOOSENED_BY = {
    "harvest-then-transmit": "policy.uplink_fraction = 1 in place of policy.uplink_rate, which adapts the rate",
    "fixed": 'policy.name = "optimal", which adapts α',
}


def cautions(points: list[Scenario], inputs: list[tuple[Inputs, ...]]) -> None:
    """Give each warning once for all the `points` of a study. `inputs` has, for each point, one for each mobile."""
    links = [link for point in points for link in each_mobile(point)]
    _sensitivity(points, inputs)
    if any(link.battery and link.battery.capacity_j < pilot_energy_j(link) for link in links):
        warn("battery.capacity_j is too small to pay for one round of pilots, so the estimate will never be renewed")
    _knowledge(links)
    _idle_margins(links)
    _gaussian_assumptions(links)
    _turns(points)
    _codewords(points)
    _left_to_the_policy(links)


def _sensitivity(points: list[Scenario], inputs: list[tuple[Inputs, ...]]) -> None:
    labels: dict[str, None] = {}
    first, count = "", 0
    for point, each in zip(points, inputs, strict=True):
        reasons = [_below_sensitivity(link, own) for link, own in zip(each_mobile(point), each, strict=True)]
        labels |= {label: None for label, reason in zip(mobile_labels(point) or (), reasons, strict=False) if reason}
        first, count = first or next(filter(None, reasons), ""), count + any(reasons)
    if not count:
        return
    names = ", ".join([*labels][:MOST_NAMES]) + (f" and {len(labels) - MOST_NAMES} more" * (len(labels) > MOST_NAMES))
    who = f" for mobile{'s' * (len(labels) > 1)} {names}" if labels else ""
    where = f" at {count} of {len(points)} points" if len(points) > 1 else ""
    example = f"for mobile {next(iter(labels))}, " if len(labels) > 1 else ""
    warn(f"the link budget is below the rectifier's sensitivity{who}{where}: {example}{first}")


def _below_sensitivity(link: Scenario, inputs: Inputs) -> str:
    """How the mobile falls short, or "" if it does not. Under a placement, `inputs` are for the median distance."""
    if (needed_w := inputs.rectifier.threshold_w) == 0:
        return ""
    received_w = _received_w(link, inputs)
    farthest_w = received_w * path_gain(link, area_share=1) / path_gain(link)
    if farthest_w >= needed_w:
        return ""
    place = "at placement.radius_m " if is_placed(link) else ""
    return (
        f"{place}an MS antenna receives about {to_dbm(farthest_w):.1f} dBm and needs {to_dbm(needed_w):.1f} dBm, "
        f"so most blocks {'there ' if place else ''}harvest nothing"
    )


def _knowledge(links: list[Scenario]) -> None:
    traced = [link for link in links if link.channel.fading == "trace" and link.channel.trace_start_block is None]
    if len(pasts := {needed_past(link) for link in traced}) > 1:
        warn(f"the points start at different places in the trace; channel.trace_start_block = {max(pasts)} pairs them")
    blind = [link for link in links if link.policy.name in STATISTICAL]
    if any(link.channel.rician_k_db is not None or link.channel.fading == "trace" for link in blind):
        warn("the statistical policies assume Rayleigh fading, so their predictions will not hold on this channel")
    for link in links:
        key = "csi.delay_blocks" if link.csi.delay_blocks else "csi.period_blocks" if link.csi.period_blocks > 1 else ""
        if key and link.channel.fading == "iid" and link.policy.name not in STATISTICAL:
            warn(
                f'{key} makes estimates old, and with channel.fading = "iid" an old estimate says nothing of the '
                'present channel; for a channel that ages, choose "jakes" or "gauss-markov"'
            )
            break


def _idle_margins(links: list[Scenario]) -> None:
    idle = {
        (link.policy.name, key)
        for link in links
        if link.policy.name in LOOSENED_BY and link.policy.uplink_fraction is None and link.policy.uplink_rate
        for key in {"robust", "adapt_margin"}.intersection(wrapper_keys(link))
    }
    for name, key in sorted(idle):
        warn(
            f'"{name}" has fixed phases and a fixed uplink rate, so policy.{key} can only mark blocks infeasible, and '
            f"the outage over all blocks stays as it is; set {LOOSENED_BY[name]}"
        )


def _gaussian_assumptions(links: list[Scenario]) -> None:
    nakagami = [link for link in links if link.channel.nakagami_m not in (None, 1)]
    if gaussian := [link for link in nakagami if assumes_gaussian(link)]:
        remedies = []
        if any(predicts(link) and not learns(link) for link in gaussian):
            remedies.append("policy.learn = true fits the predictor to this channel")
        if not all(map(_heeds_acknowledgements, gaussian)):
            remedies.append("policy.robust and long-term correct themselves from the acknowledgements")
        warn(
            "the policy's model of the channel is Gaussian, which it is not under channel.nakagami_m, so its "
            f"predictions will be off; {'; '.join(remedies) or 'the acknowledgements correct that over the run'}"
        )
    if any(link.csi.pilot_fraction for link in nakagami):
        warn(
            "the pilots' LMMSE estimate is the best one only for Gaussian channels; under channel.nakagami_m a "
            "nonlinear estimator could do better"
        )


def _heeds_acknowledgements(link: Scenario) -> bool:
    name = built_in(link)
    return "robust" in wrapper_keys(link) or name == "long-term" or (name == "age-aware" and learns(link))


def _turns(points: list[Scenario]) -> None:
    """Round robin can fall into step with anything else that is periodic, and then favours some mobiles."""
    warnings: dict[str, str] = {}
    for point in points:
        if sharing(point) != "round-robin" or (cycle := _cycle_blocks(point)) == 1:
            continue
        in_step = f"round robin repeats every {cycle} blocks, and so is in step with"
        otherwise = 'or set policy.share = "proportional-fair"'
        period = point.csi.period_blocks
        if math.gcd(cycle, period) > 1:
            better = next(other for other in itertools.count(period + 1) if math.gcd(cycle, other) == 1)
            warnings.setdefault(
                "pilots",
                f"{in_step} the pilots of csi.period_blocks = {period}: some mobiles always get older CSI than others; "
                f"choose a period that has no common factor with {cycle}, such as {better}, {otherwise}",
            )
        if any(math.gcd(cycle, blocks) > 1 for link in each_mobile(point) for blocks in _packet_periods(link)):
            warnings.setdefault(
                "packets",
                f"{in_step} the periodic packets: some mobiles always wait longer than others; choose a period, in "
                f"blocks, that has no common factor with {cycle}, {otherwise}",
            )
    for message in warnings.values():
        warn(message)


def _cycle_blocks(point: Scenario) -> int:
    """After how many blocks the turns repeat, or 1 if the weights have no simple ratio."""
    weights = [link.weight for link in each_mobile(point)]
    ratios = [Fraction(weight / min(weights)).limit_denominator(10) for weight in weights]
    if not all(math.isclose(ratio * min(weights), weight) for ratio, weight in zip(ratios, weights, strict=True)):
        return 1
    return int(sum(ratios) * math.lcm(*(ratio.denominator for ratio in ratios)))


def _packet_periods(link: Scenario) -> list[int]:
    """Those of the periodic sources whose period is a whole number of blocks."""
    if link.traffic is None or link.traffic.arrivals != "periodic":
        return []
    rates = link.traffic.uplink_packets_per_s, link.traffic.downlink_packets_per_s
    periods = [1 / (rate * link.run.block_s) for rate in rates if rate * link.run.block_s > 1e-12]
    return [round(period) for period in periods if math.isclose(period, round(period))]


def _codewords(points: list[Scenario]) -> None:
    """Only what the scenario fixes is known here. The summary tells of phases that turned out short."""
    for point in points:
        if point.coding is not None and point.coding.model == "finite-blocklength":
            uses = point.channel.bandwidth_hz * point.run.block_s * (1 - point.csi.pilot_fraction)
            if uses < LEAST_USES * (1 - 1e-9):
                warn(
                    f"a block leaves {uses:.3g} channel uses for data, and the normal approximation is poor below "
                    f"about {LEAST_USES}; raise channel.bandwidth_hz or run.block_s"
                )
                break


def _left_to_the_policy(links: list[Scenario]) -> None:
    if any(link.bs.average_power_dbm is not None and built_in(link) is None for link in links):
        warn("bs.average_power_dbm is not enforced: your policy finds it in link.average_power_w, and must keep it")
    for link in links:
        if link.policy.name.startswith("tdma-") and link.traffic and link.traffic.downlink_packets_per_s:
            warn(
                f"{link.policy.name} has no downlink, so the BS's packets will never be sent; "
                "set traffic.downlink_packets_per_s = 0"
            )
            break


def _received_w(scenario: Scenario, inputs: Inputs) -> float:
    """The mean power at the best MS antenna, under the kind of energy beam that the policy can form."""
    policy, moments = scenario.policy, inputs.statistics.second_moment
    gain = float(np.trace(moments, axis1=1, axis2=2).real.max())
    if policy.name in STATISTICAL or (policy.name == "fixed" and policy.energy_beam):
        gain = float(np.linalg.eigvalsh(moments).max()) if policy.energy_beam == "eigen" else gain / moments.shape[1]
    return energy_power_w(scenario) * gain
