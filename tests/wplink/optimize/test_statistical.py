import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg

from support import complex_of, normal, reference
from wplink import InputError
from wplink.optimize import (
    StatisticalProblem,
    chernoff_bound,
    ergodic_rate,
    outage_probability,
    spatial_covariance,
    statistical,
)


def problem_of(loop, spread=10, **keys):
    antennas = sum(loop.shape)
    covariances = (1e-3 * spatial_covariance(antennas, angle, spread) for angle in (5, 15))
    return StatisticalProblem(*covariances, loop, **{"ms_loop_gain": 1.0, **keys})


def by_the_paper(problem, design, target):
    """The weights and threshold of Proposition 3, and the ergodic rate."""
    transmit, beam = len(design.data_beam), design.data_beam
    power_w = design.alpha / (1 - design.alpha) * 0.5 * problem.power_w * 2e-3
    basis, strength, _ = np.linalg.svd((problem.bs_loop @ beam)[:, None])
    noise = np.full(len(basis), 1e-10)
    noise[0] += strength[0] ** 2
    whiten = basis / np.sqrt(noise)
    weights = linalg.eigvalsh(whiten.conj().T @ problem.uplink_covariance[transmit:, transmit:] @ whiten).clip(0)
    signal_w = np.vdot(beam, problem.downlink_covariance[:transmit, :transmit] @ beam).real.clip(0)
    downlink = (1 - design.alpha) * ergodic_rate(signal_w / (1e-10 + power_w * problem.ms_loop_gain))
    return weights, (2 ** (target / (1 - design.alpha)) - 1) / power_w, downlink


@pytest.mark.parametrize("case", reference("statistical"))
def test_reference_and_correction_7(case):
    problem = problem_of(complex_of(case["bs_loop"]), ms_loop_gain=case["ms_loop_gain"], power_w=case["power_w"])
    rates = {}
    for method, measure in [("exact", outage_probability), ("chernoff", chernoff_bound)]:
        design = statistical(problem, case["uplink_rate"], case["max_outage"], method=method)
        weights, threshold, rates[method] = by_the_paper(problem, design, case["uplink_rate"])
        assert rates[method] >= case[f"{method}_downlink_rate"] - 1e-3
        assert measure(weights, threshold) == pytest.approx(case["max_outage"], rel=1e-6)
        assert design.uplink_outage == pytest.approx(outage_probability(weights, threshold), rel=1e-6)
        assert design.downlink_rate == pytest.approx(rates[method])
    assert 0.8 < rates["exact"] - rates["chernoff"] < 2.2


@given(
    seed=st.integers(0, 10**6),
    shape=st.sampled_from([(1, 1), (3, 1), (1, 3), (4, 2), (3, 3), (2, 4), (16, 16)]),
    spread=st.sampled_from([0, 0.01, 10, 60]),
    loop_db=st.sampled_from([10, 0, -70, -150]),
    power_dbm=st.floats(-10, 50),
    limit=st.sampled_from([0.5, 0.1, 1e-3]),
)
def test_the_limit_is_used_up_but_never_passed(seed, shape, spread, loop_db, power_dbm, limit):
    loop = normal(np.random.default_rng(seed), *shape) * 10 ** (loop_db / 20)
    problem = problem_of(loop, spread, power_w=10 ** (power_dbm / 10 - 3))
    exact, bounded = (statistical(problem, 0.5, limit, method=method) for method in ("exact", "chernoff"))
    weights, threshold, downlink = by_the_paper(problem, exact, 0.5)
    assert exact.uplink_outage == pytest.approx(outage_probability(weights, threshold), rel=1e-4)
    assert exact.downlink_rate == pytest.approx(downlink, abs=1e-6)
    assert 0.99 * limit < exact.uplink_outage <= limit if exact.feasible else exact.uplink_outage > limit
    assert exact.feasible >= bounded.feasible and exact.downlink_rate >= bounded.downlink_rate - 1e-6
    assert np.linalg.norm(exact.data_beam) ** 2 <= problem.power_w * (1 + 1e-12)


@pytest.mark.parametrize(("shape", "loop_db"), [((4, 2), 0), ((3, 3), -70), ((2, 4), 0), ((1, 3), 0), ((3, 1), 0)])
def test_the_papers_grid_keeps_its_bound_and_approaches_the_reduction_from_below(shape, loop_db):
    problem = problem_of(normal(np.random.default_rng(1), *shape) * 10 ** (loop_db / 20))
    grid, reduced = (statistical(problem, 1.5, 0.3, method=method, alpha_step=0.02) for method in ("sdr", "chernoff"))
    assert grid.feasible and chernoff_bound(*by_the_paper(problem, grid, 1.5)[:2]) <= 0.3 * (1 + 1e-6)
    one_step = np.log2(1 + 0.02 / reduced.alpha)  # what that much more α costs the downlink, through its loop
    assert reduced.downlink_rate - one_step < grid.downlink_rate <= reduced.downlink_rate + 1e-5


@pytest.mark.parametrize("method", ["exact", "chernoff", "sdr"])
@pytest.mark.parametrize("shape", [(4, 2), (2, 4)])
def test_an_unreachable_limit_gives_the_least_outage(method, shape):
    problem = problem_of(normal(np.random.default_rng(1), *shape))
    design = statistical(problem, 4, 1e-4, method=method)
    weights = linalg.eigvalsh(problem.uplink_covariance[shape[1] :, shape[1] :]) / 1e-10
    alphas = np.linspace(0.05, 0.6, 500)
    thresholds = (2 ** (4 / (1 - alphas)) - 1) * (1 - alphas) / (alphas * 1e-5)
    assert not design.feasible
    assert design.uplink_outage == pytest.approx(outage_probability(weights, thresholds.min()), rel=1e-4)
    assert (design.downlink_rate > 0) == (shape[1] > shape[0])


def test_the_eigenbeam_harvests_more_than_isotropic_energy():
    problem = problem_of(normal(np.random.default_rng(1), 4, 2))
    design = statistical(problem, 2, 0.1, energy_beam="eigen")
    top = np.linalg.eigvalsh(problem.downlink_covariance + problem.uplink_covariance.conj())[-1]
    assert design.ms_power_w * (1 - design.alpha) / design.alpha == pytest.approx(0.005 * top)
    assert design.alpha < statistical(problem, 2, 0.1).alpha


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="whole array, 6 × 6"):
        StatisticalProblem(np.eye(4), np.eye(2), np.ones((2, 4)), ms_loop_gain=1)
    with pytest.raises(InputError, match="positive semidefinite"):
        StatisticalProblem(-np.eye(6), np.eye(6), np.ones((2, 4)), ms_loop_gain=1)
    with pytest.raises(InputError, match="max_outage"):
        statistical(problem_of(np.ones((2, 4))), 1, 0)
