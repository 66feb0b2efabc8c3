import numpy as np
import pytest
from scipy import optimize, stats

from support import AMPLE, assert_mean, assert_same, simulate
from wplink.optimize.uncertain._scheduling import rician_threshold

AGEING = {
    "policy.name": "age-aware",
    "policy.uplink_rate": 0.5,
    "channel.fading": "gauss-markov",
    "channel.doppler_hz": 70,
    "csi.delay_blocks": 2,
    "csi.pilot_fraction": 0.02,
}


def gain_over(ours, rival):
    """The mean paired gain in downlink goodput, and its standard error."""
    batches = (ours.downlink_goodput - rival.downlink_goodput).values.reshape(20, -1).mean(axis=1)
    return batches.mean(), batches.std(ddof=1) / np.sqrt(20)


@pytest.mark.parametrize("battery", [{}, {"battery": True}, AMPLE])
def test_fresh_exact_csi_gives_the_plan_of_optimal(battery):
    keys = {"channel.fading": "jakes", "channel.doppler_hz": 100, "run.log_channels": True, **battery}
    assert_same(simulate({**keys, "policy.name": "age-aware"}, 100), simulate(keys, 100))


@pytest.mark.parametrize(
    "keys",
    [
        AMPLE,
        {},
        {"channel.fading": "jakes", "channel.doppler_hz": 180, "channel.spatial": "gaussian", **AMPLE},
        {"channel.fading": "jakes", "channel.rician_k_db": 3, "csi.period_blocks": 4, "ms.circuit_power_w": 1e-6},
        {"battery.capacity_j": 4e-10, "harvester.sensitivity_dbm": -25, "csi.pilot_fraction": 0},
        {"channel.loop_doppler_hz": 30, "csi.loop_delay_blocks": 1, "bs.tx_antennas": 3, **AMPLE},
    ],
    ids=["battery", "none", "jakes", "rician", "small battery", "old loops"],
)
@pytest.mark.slow
def test_the_outage_promise_is_kept_and_the_predictions_are_calibrated(keys):
    result = simulate({**AGEING, "policy.max_outage": 0.2, **keys}, 800)
    assert result.feasible.mean() > 0.95
    feasible = result.isel(block=result.feasible)
    assert (feasible.expected_uplink_outage <= 0.2).all()
    assert_mean(feasible.uplink_outage - feasible.expected_uplink_outage, 0.0)
    assert_mean(feasible.downlink_rate - feasible.expected_downlink_rate, 0.0)


def test_with_useless_csi_it_does_as_well_as_statistical():
    keys = {"csi.delay_blocks": 1, "channel.spatial": "gaussian", "policy.uplink_rate": 1, **AMPLE}
    ours = simulate({**keys, "policy.name": "age-aware"}, 600)
    gain, error = gain_over(ours, simulate({**keys, "policy.name": "statistical", "policy.energy_beam": "eigen"}, 600))
    assert gain > -3 * error and error < 0.01
    gain, error = gain_over(ours, simulate({**keys, "policy.name": "statistical"}, 600))
    assert gain > 3 * error  # its default energy is isotropic


def test_it_beats_the_rivals_in_the_middle_of_the_range():
    keys = {**AGEING, **AMPLE, "channel.fading": "jakes"}
    ours = simulate(keys, 1000)
    for rival in ({"policy.name": "statistical"}, {"policy.name": "optimal", "policy.adapt_margin": True}):
        gain, error = gain_over(ours, simulate({**keys, **rival}, 1000))
        assert gain - 3 * error > 0.2 * ours.downlink_goodput.mean()


def test_too_low_a_doppler_breaks_the_promise_and_too_high_a_one_is_safe():
    low, high = (simulate({**AGEING, **AMPLE, "policy.doppler_factor": factor}, 600) for factor in (0.5, 2))
    assert low.uplink_outage.mean() > 0.2 and high.uplink_outage.mean() < 0.1


@pytest.mark.parametrize("battery", [{}, AMPLE])
def test_both_treatments_of_an_infeasible_block(battery):
    keys = {**AGEING, **battery, "policy.uplink_rate": 9}
    effort, given = (simulate({**keys, "policy.infeasible": how}, 20) for how in ("best-effort", "downlink-only"))
    assert not effort.feasible.any() and (effort.expected_uplink_outage > 0.1).all() and effort.ms_power.all()
    assert not given.feasible.any() and not given.ms_power.any() and given.downlink_goodput.mean() > 10


@pytest.mark.parametrize(("steady", "fading"), [(0, 1e3), (0.1, 0.1), (100, 30), (1e5, 10)])
def test_the_scheduled_rate_maximises_the_rician_goodput(steady, fading):
    def goodput(sinr):
        return np.log1p(sinr) * stats.ncx2.sf(2 * sinr / fading, 2, 2 * steady / fading)

    grid = np.linspace(1e-6, 2 * (steady + fading), 5000)
    start = grid[goodput(grid).argmax()]
    best = optimize.minimize_scalar(lambda sinr: -goodput(sinr), bounds=(start - grid[1], start + grid[1]))
    assert goodput(rician_threshold(float(steady), float(fading))) == pytest.approx(-best.fun, rel=1e-6)


def test_with_old_loops_exact_csi_is_no_worse_than_noisy_csi():
    keys = {"policy.name": "age-aware", "policy.uplink_fraction": 0.1, "csi.loop_delay_blocks": 1}
    keys |= {"channel.loop_doppler_hz": 1}
    noisy = simulate({**keys, "csi.pilot_fraction": 0.002, "csi.pilot_power_dbm": 0}, 100)
    gain, error = gain_over(simulate(keys, 100), noisy)
    assert gain > -3 * error and error < 0.1
