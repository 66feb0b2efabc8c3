"""The long-term bound over the channels of a stored sweep, which are drawn again from its seed."""

from __future__ import annotations

import tomllib
import warnings

from wplink.errors import InputError
from wplink.optimize import Problem, long_term_bound
from wplink.scenario.load import load_grid
from wplink.scenario.model import Scenario
from wplink.scenario.policy_table import Policy
from wplink.setup import assemble
from wplink.setup.inputs import InputReader

MOST_BLOCKS = 200_000  # some twenty seconds


def common_bound(stored: str) -> float | None:
    """The bound on the downlink for a sweep of `long-term` over one mobile's battery, and perhaps over policies.

    None for any other scenario, as its points would each have their own, and for one that cannot be rebuilt.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            _, grid = load_grid(tomllib.loads(stored))
            swept = set(grid.keys) - {"policy.name"}
            point = next((point for point in grid.points if point.policy.name == "long-term"), None)
            if not swept or point is None or not all(key.partition(".")[0] == "battery" for key in swept):
                return None
            initial_j = max(point.battery.initial_j if point.battery else 0.0 for point in grid.points)
            return _bound(point, grid.replications, initial_j)
        except InputError:  # such as a trace that is no longer there, or a link that has no proven bound
            return None


def _bound(scenario: Scenario, replications: int, initial_j: float) -> float | None:
    run, policy = scenario.run, scenario.policy
    if not isinstance(policy, Policy) or policy.uplink_weight is not None:
        return None
    if scenario.mobiles or run.precision or run.blocks * replications > MOST_BLOCKS:
        return None
    inputs, problems = InputReader()(scenario, replications), []
    for replication in range(replications):
        path = assemble.simulation(scenario, inputs, replication).air.paths[0]
        link, true = path.link, path.timelines
        radios = {name: getattr(link, name) for name in ("power_w", "energy_power_w", "bs_noise_w", "ms_noise_w")}
        blocks = zip(*(line.window(0, run.blocks) for line in (true.channel, true.bs_loop, true.ms_loop)), strict=True)
        problems += [Problem(channel, bs_loop, ms_loop=ms_loop, **radios) for channel, bs_loop, ms_loop in blocks]
    bound = long_term_bound(
        problems,
        policy.uplink_rate,
        circuit_power_w=link.circuit_power_w,
        average_power_w=link.average_power_w,
        stored_w=initial_j / (run.blocks * run.block_s),
        rectifier=link.rectifier,
    )
    return bound.rate if bound.feasible else None
