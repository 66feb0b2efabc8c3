"""Warnings about links that will run, but not as their author may hope."""

from __future__ import annotations

import numpy as np

from wplink.errors import warn
from wplink.physics.units import to_dbm
from wplink.scenario.model import Scenario, built_in, each_mobile, energy_power_w, needed_past, pilot_energy_j
from wplink.scenario.policy_table import STATISTICAL
from wplink.setup.inputs import Inputs

LEAST_USES = 100  # in a codeword, for the normal approximation


def cautions(points: list[Scenario], inputs: list[tuple[Inputs, ...]]) -> None:
    """`inputs` has, for each point, one for each mobile."""
    links = [
        pair for point, own in zip(points, inputs, strict=True) for pair in zip(each_mobile(point), own, strict=True)
    ]
    _energy(links, "links" if any(point.mobiles for point in points) else "points")
    _knowledge([link for link, _ in links])
    _codewords(points)
    _left_to_the_policy([link for link, _ in links])


def _energy(links: list[tuple[Scenario, Inputs]], plural: str) -> None:
    short = [
        (received_w, inputs.rectifier.threshold_w)
        for link, inputs in links
        if inputs.rectifier.threshold_w > 0 and (received_w := _received_w(link, inputs)) < inputs.rectifier.threshold_w
    ]
    if short:
        where = f" at {len(short)} of {len(links)} {plural}" if len(links) > 1 else ""
        warn(
            f"the link budget is below the rectifier's sensitivity{where}: an MS antenna receives about "
            f"{to_dbm(short[0][0]):.1f} dBm and needs {to_dbm(short[0][1]):.1f} dBm, so most blocks harvest nothing"
        )
    if any(link.battery and link.battery.capacity_j < pilot_energy_j(link) for link, _ in links):
        warn("battery.capacity_j is too small to pay for one round of pilots, so the estimate will never be renewed")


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
    """The mean power at the better MS antenna, under the kind of energy beam that the policy can form."""
    policy, moments = scenario.policy, inputs.statistics.second_moment
    gain = float(np.trace(moments, axis1=1, axis2=2).real.max())
    if policy.name in STATISTICAL or (policy.name == "fixed" and policy.energy_beam):
        gain = float(np.linalg.eigvalsh(moments).max()) if policy.energy_beam == "eigen" else gain / moments.shape[1]
    return energy_power_w(scenario) * gain
