from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from support import normal
from tdma_reference import cell_rates, channels, convex_rate, dual_sum_rate, gains_of
from wplink import InputError
from wplink.optimize import Problem, TdmaProblem, max_uplink_rate, tdma, tdma_max_min, tdma_sum_rate
from wplink.physics.rectifier import LinearRectifier, LogisticRectifier

pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate", "ignore:Initializing a Constant")
SOLVERS = tdma_sum_rate, tdma_max_min


def achieved(problem, design):
    """The rates, from the beams and shares alone."""
    h, slots = problem.channels, design.slots
    assert design.alpha + slots.sum() <= 1 + 1e-12 and min(*slots, *design.beam_shares) >= 0
    assert_allclose(np.sum(abs(design.energy_beams) ** 2, axis=1), problem.energy_power_w)
    energies = problem.efficiency * (np.sum(abs(h @ design.energy_beams.T) ** 2, axis=1) @ design.beam_shares)
    assert all(slots * (design.ms_powers_w + problem.circuit_power_w) <= energies * (1 + 1e-9))
    rates = slots * np.log1p(design.ms_powers_w * gains_of(h, problem.tx_antennas)) / np.log(2)
    assert_allclose(design.uplink_rates, rates)
    return rates


def test_ju_and_zhangs_example():
    h = np.zeros((2, 2, 1))
    h[:, 1, 0] = np.array([10**2.2, 10]) ** 0.25
    problem = TdmaProblem(h, tx_antennas=0, energy_power_w=1, bs_noise_w=1, efficiency=1)
    design = tdma_sum_rate(problem)
    assert_allclose([design.alpha, *design.slots], [0.244474, 0.710685, 0.044841], atol=1e-6)
    assert_allclose(design.uplink_rates, [4.118372, 0.259852], atol=1e-6)
    assert_allclose(tdma_max_min(problem).uplink_rates, 1.45605, atol=1e-5)


@pytest.mark.parametrize("mobiles", range(2, 9))
def test_both_agree_with_cvxpy(mobiles):
    rng, antennas = np.random.default_rng(mobiles), 13 if mobiles == 3 else 4
    h, efficiency = channels(rng, mobiles, antennas), rng.uniform(0.3, 0.7, mobiles)
    circuit_w = rng.uniform(0, 2e-5, mobiles) * (mobiles % 2 == 0)
    problem = TdmaProblem(h, 2, efficiency=efficiency, circuit_power_w=circuit_w)
    for solve, goal in zip(SOLVERS, (np.sum, np.min), strict=True):
        best = convex_rate(h, gains_of(h, 2), 0.01 * efficiency, goal is np.min, circuit_w)
        assert goal(achieved(problem, solve(problem))) == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(("mobiles", "rows", "antennas"), [(2, 2, 4), (3, 1, 4), (4, 3, 3), (5, 1, 1), (8, 1, 4)])
def test_weights_and_any_array_agree_with_cvxpy(mobiles, rows, antennas):
    rng, transmit, senders = np.random.default_rng(mobiles), antennas // 2, max(rows - 1, 1)
    h = normal(rng, mobiles, rows, antennas) * rng.uniform(5, 12, (mobiles, 1, 1)) ** -1.5
    weights, circuit_w = rng.uniform(0.5, 3, mobiles), 2e-6 * (mobiles % 2)
    gains = np.linalg.norm(h[:, -senders:, transmit:], 2, axis=(1, 2)) ** 2 / 1e-10
    problem = TdmaProblem(h, transmit, circuit_power_w=circuit_w, weights=weights, ms_tx_antennas=senders)
    most, fair = tdma_sum_rate(problem), tdma_max_min(problem)
    assert most.uplink_rates @ weights == pytest.approx(dual_sum_rate(h, gains, 5e-3, circuit_w, weights), rel=1e-9)
    for design, value in (most, most.uplink_rates @ weights), (fair, min(fair.uplink_rates / weights)):
        best = convex_rate(h, gains, np.full(mobiles, 5e-3), design is fair, circuit_w, weights=weights)
        assert value == pytest.approx(best, rel=1e-6)
        harvests_w = 0.5 * np.sum(abs(h @ design.energy_beams.T) ** 2, axis=1) @ design.beam_shares
        assert all(design.slots * (design.ms_powers_w + circuit_w) <= harvests_w * (1 + 1e-9))
        assert design.alpha + design.slots.sum() <= 1 + 1e-12
        heard = np.einsum("km,kmn->kn", design.ms_beams, h[..., transmit:])
        assert_allclose(np.sum(abs(heard) ** 2, axis=1) / 1e-10, gains, rtol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(2, 8), st.sampled_from([0.3, 6]), st.sampled_from([0, 1e-6]))
def test_a_weighted_design_beats_that_for_other_weights(seed, mobiles, decades, circuit_w):
    rng = np.random.default_rng(seed)
    h, (own, other) = channels(rng, mobiles, 3, 40), 10 ** rng.uniform(-decades, decades, (2, mobiles))
    problems = [TdmaProblem(h, 1, circuit_power_w=circuit_w, weights=weights) for weights in (own, other)]
    best, rival = (achieved(problem, tdma_sum_rate(problem)) @ own for problem in problems)
    assert best >= rival * (1 - 1e-9)
    best, rival = (min(achieved(problem, tdma_max_min(problem)) / own) for problem in problems)
    assert best >= rival * (1 - 1e-5)


def test_costs_and_a_largest_constellation_agree_with_cvxpy():
    h = channels(np.random.default_rng(1), 4, 3, farthest_m=8)
    terms = gains_of(h, 1), np.full(4, 5e-3), np.array([0, 1e-6, 0, 2e-6]), np.array([1e-8, 0, 2e-8, 1e-8])
    for max_snr in (None, 15.0):
        cell = tdma.Cell(h, *terms, max_snr or np.inf)
        best = convex_rate(h, *terms[:2], True, *terms[2:], max_snr)
        assert cell_rates(cell, tdma.max_min(cell)).min() == pytest.approx(best, rel=1e-5)
        rates = cell_rates(cell, tdma.sum_rate(cell))  # only those who send must pay their costs
        best = convex_rate(h, *terms[:2], False, terms[2], terms[3] * (rates > 0), max_snr)
        assert rates.sum() == pytest.approx(best, rel=1e-5)


def test_max_min_lights_orthogonal_mobiles_in_turn():
    h = np.zeros((2, 2, 2))
    h[0, 1, 0], h[1, 1, 1] = 0.05, 0.03
    design = tdma_max_min(problem := TdmaProblem(h, 0))
    best = convex_rate(h, gains_of(h, 0), np.full(2, 5e-3), True)
    assert_allclose(achieved(problem, design), best, rtol=1e-5)
    assert_allclose(abs(design.energy_beams), [[0, 0.1], [0.1, 0]], atol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 12), st.sampled_from([5, 100, 3000]), st.sampled_from([0, 1e-7, 1e-3]))
def test_each_design_is_affordable_and_wins_at_its_own_goal(seed, mobiles, farthest_m, circuit_w):
    rng = np.random.default_rng(seed)
    h = channels(rng, mobiles, 3, farthest_m)
    h[-1] = h[0] if seed % 2 else h[-1]
    problem = TdmaProblem(h, 1, circuit_power_w=circuit_w)
    most, fair = (achieved(problem, solve(problem)) for solve in SOLVERS)
    assert most.sum() >= fair.sum() * (1 - 1e-9) and fair.min() >= most.min() * (1 - 1e-6) and fair.min() > 0
    assert fair.max() == pytest.approx(fair.min(), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("solve", SOLVERS)
def test_one_mobile_gets_the_papers_highest_rate_and_a_dead_one_nothing(solve):
    h = channels(np.random.default_rng(2), 2, 6) * [[[1]], [[0]]]
    best = max_uplink_rate(Problem(h[0], np.zeros((2, 4)), ms_loop_gain=0))
    assert_allclose(solve(TdmaProblem(h, 4)).uplink_rates, [best, 0], rtol=1e-7)
    assert not solve(TdmaProblem(0 * h, 4)).slots.any()


@pytest.mark.parametrize("solve", [tdma.sum_rate, tdma.max_min])
def test_a_mobile_that_cannot_pay_its_costs_is_left_out(solve):
    h = channels(np.random.default_rng(3), 3, 3)
    cell = tdma.Cell(h, gains_of(h, 1), np.full(3, 5e-3), np.zeros(3), np.array([0, 1.0, 0]))
    without = replace(cell, gains=cell.gains * [1, 0, 1], costs_w=np.zeros(3))
    assert_allclose(cell_rates(cell, solve(cell)), cell_rates(without, solve(without)))


@pytest.mark.parametrize(
    "rectifier", [LogisticRectifier(2e-5, 1.5e5, 1.4e-5), LinearRectifier(0.5, sensitivity_w=2e-5)]
)
def test_nonlinear_rectifiers_come_close_to_a_search_over_many_beams(rectifier):
    rng, ratios = np.random.default_rng(4), []
    beams = normal(rng, 2000, 2)
    beams /= np.linalg.norm(beams, axis=1, keepdims=True)
    for _ in range(6):
        h = channels(rng, 3, 2, farthest_m=9)
        cell = tdma.Cell(h, gains_of(h, 1), *np.zeros((3, 3)))
        listed = replace(cell, beams=beams, harvests_w=rectifier(0.01 * abs(h @ beams.T) ** 2).sum(axis=1))
        for solve, goal in (tdma.sum_rate, np.sum), (tdma.max_min, lambda rates: rates[rates > 0].min()):
            found = tdma.allocate(solve, cell, [rectifier] * 3, 0.01)
            true_w = rectifier(0.01 * abs(h @ np.transpose(found.beams)) ** 2).sum(axis=1) @ found.beam_shares
            assert_allclose(found.energies_w, true_w, rtol=1e-9)
            ratios.append(goal(cell_rates(cell, found)) / goal(cell_rates(cell, solve(listed))))
    assert min(ratios) > 0.95 and np.mean(ratios) > 0.99


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"channels": np.ones((2, 3))}, "mobiles × MS antennas × BS antennas"),
        ({"channels": np.full((1, 2, 3), np.nan)}, "NaN"),
        ({"channels": "H"}, "not an array"),
        ({"tx_antennas": 3}, "from 0 to 2"),
        ({"efficiency": [0.5, 2]}, "efficiency is 2"),
        ({"circuit_power_w": [0, 0, 0]}, "one for each mobile"),
        ({"weights": [1, 0]}, "weights is 0"),
        ({"ms_tx_antennas": 3}, "ms_tx_antennas is 3"),
        ({"ms_tx_antennas": 1.5}, "whole numbers"),
        ({"bs_noise_w": 0}, "bs_noise_w"),
    ],
)
def test_bad_arguments_are_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        TdmaProblem(**{"channels": np.ones((2, 2, 3)), "tx_antennas": 1, **changes})
