import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wplink
from support import complex_of, simulate
from wplink.physics.rectifier import LinearRectifier, LogisticRectifier, TableRectifier

POWERS = np.concatenate([[0], np.geomspace(1e-15, 1e3, 300)])


def exponent(low, high):
    return st.floats(low, high).map(lambda value: 10**value)


@given(exponent(-6, 0), exponent(0, 7), exponent(-7, 0), st.lists(st.floats(0, 1), min_size=2, max_size=8))
def test_no_rectifier_puts_out_more_than_it_takes_in(saturation, steepness, midpoint, efficiencies):
    table = TableRectifier(np.geomspace(1e-6, 1e-1, len(efficiencies)), np.array(efficiencies))
    for rectifier in (LinearRectifier(efficiencies[0]), LogisticRectifier(saturation, steepness, midpoint), table):
        output = rectifier(POWERS)
        assert np.all((output >= 0) & (output <= POWERS))
        assert rectifier(float(POWERS[200])) == pytest.approx(output[200], rel=1e-12)


def test_the_logistic_model_is_the_shifted_sigmoid():
    power, zero = np.geomspace(1e-4, 1, 20), 1 / (1 + np.exp(150 * 0.014))
    expected = (0.024 / (1 + np.exp(-150 * (power - 0.014))) - 0.024 * zero) / (1 - zero)
    np.testing.assert_allclose(LogisticRectifier(0.024, 150, 0.014)(power), expected, rtol=1e-10)


def test_logistic_parameters_that_create_energy_are_refused():
    keys = {"model": "logistic", "saturation_w": 0.02, "steepness_per_w": 6400, "midpoint_w": 0.003}
    with pytest.raises(wplink.InputError, match="cannot put out more than it takes in"):
        wplink.run({"harvester": keys})


def test_a_table_is_interpolated_in_dbm_with_nothing_below_and_no_more_above():
    table = TableRectifier(np.array([1e-4, 1e-2]), np.array([0.2, 0.6]))
    np.testing.assert_allclose(table(np.array([9e-5, 1e-4, 1e-3, 1.0])), [0, 2e-5, 4e-4, 6e-3])


def test_a_threshold_acts_on_each_antenna_and_the_plan_knows_it():
    result = simulate({"harvester.sensitivity_dbm": -13, "run.log_channels": True})
    channels = complex_of(result.channel)
    received = np.abs(np.einsum("brn,bn->br", channels, complex_of(result.energy_beam))) ** 2

    def harvest(powers):
        return 0.5 * np.where(powers >= 10**-4.3, powers, 0).sum(axis=1)

    np.testing.assert_allclose(result.harvested_energy, harvest(received) * result.alpha * 1e-3, rtol=1e-9)
    assert not result.uplink_outage[result.feasible].any()
    assert 0.3 < result.feasible.mean() < 1
    eigenbeams = 0.1 * np.linalg.svd(channels)[2][:, 0].conj()
    plain = harvest(np.abs(np.einsum("brn,bn->br", channels, eigenbeams)) ** 2)
    assert np.all(harvest(received) >= plain * (1 - 1e-9)) and harvest(received).mean() > 1.1 * plain.mean()


def test_a_budget_below_the_sensitivity_is_warned_of():
    with pytest.warns(wplink.ScenarioWarning, match=r"about -22\.2 dBm and needs -11\.5 dBm"):
        result = wplink.run({"run": {"blocks": 20}, "bs": {"power_dbm": 0}, "harvester": {"sensitivity_dbm": -11.5}})
    assert not result.feasible.any() and (result.downlink_rate > 10).all()
