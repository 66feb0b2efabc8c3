import dataclasses

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

import any_array
import phased
from any_array import achieved, random_problem
from support import normal
from wplink import InputError
from wplink.optimize import (
    Problem,
    flexible,
    half_duplex,
    half_duplex_optimal,
    long_term_bound,
    max_uplink_rate,
    optimal,
    rate_region,
    sdr_line_search,
    zero_forcing,
)
from wplink.optimize.common import best_energy_beam, energy_beams
from wplink.physics.rectifier import LogisticRectifier

SIDES = st.tuples(st.integers(1, 3), st.integers(1, 3))
SEEDS = st.integers(0, 10**6)


@pytest.mark.parametrize(
    ("ms", "bs", "loop_db"),
    [((2, 1), (4, 2), 0), ((1, 2), (4, 2), 0), ((2, 2), (2, 1), 0), ((2, 2), (1, 2), 0), ((3, 2), (2, 4), -30)],
)
def test_no_independent_search_finds_better_beams(ms, bs, loop_db):
    rng = np.random.default_rng([*ms, *bs])
    for fraction in (0.3, 0.8):
        problem = random_problem(rng, ms, bs, loop_db)
        target = fraction * max_uplink_rate(problem)
        for solver in (optimal, zero_forcing) if bs[0] > 1 else (optimal,):
            uplink, downlink = achieved(problem, solver(problem, target))
            found = any_array.multi_start(problem, target, rng, 3, zero_forcing=solver is zero_forcing)
            assert uplink == pytest.approx(target) and -1e-5 < downlink - found < 0.02


def test_the_ms_steers_around_the_interference_of_a_bs_that_cannot():
    rng = np.random.default_rng(1)
    for _ in range(150):
        problem = random_problem(rng, (2, 2), (1, 2))
        uplink, across = any_array.links(problem)[1], problem.bs_loop[::-1, 0] * [1, -1]
        ms_beam, beam = (across @ uplink).conj() / np.linalg.norm(across @ uplink), np.array([0.1])
        targets = np.linspace(0.1, 8, 200)
        rates = any_array.paper_block(problem, targets, beam, ms_beam)
        assert optimal(problem, targets[rates > 0][-1]).downlink_rate >= rates[rates > 0][-1] - 1e-6


@settings(max_examples=60)
@example(383, (2, 1), (2, 1), -60, 0.3125, False)  # the combiner must suit zero forcing
@given(SEEDS, SIDES, SIDES, st.sampled_from([0, -20, -60]), st.floats(0, 1), st.booleans())
def test_another_antenna_never_lowers_the_rate(seed, ms, bs, loop_db, fraction, sends):
    more = random_problem(np.random.default_rng(seed), (ms[0] + (not sends), ms[1] + sends), bs, loop_db)
    if sends:
        fewer = dataclasses.replace(more, channel=more.channel[:-1], ms_loop=more.ms_loop[:, :-1])
    else:
        fewer = dataclasses.replace(more, channel=more.channel[1:], ms_loop=more.ms_loop[1:])
    target = fraction * max_uplink_rate(fewer)
    for solver in (optimal, zero_forcing, flexible, half_duplex_optimal):
        better, worse = solver(more, target), solver(fewer, target)
        assert better.feasible and better.downlink_rate >= worse.downlink_rate - 1e-4


@settings(max_examples=80)
@example(0, (8, 8), (1, 1), 0.0, 2e-311, "random")  # a target that is nearly too small for a float
@given(
    SEEDS,
    st.none() | SIDES | st.just((8, 8)),
    st.none() | SIDES,
    st.floats(-100, 0),
    st.floats(0, 1.3),
    st.sampled_from(["random"] * 6 + ["line of sight", "no loops", "no downlink", "no uplink"]),
)
def test_every_design_achieves_what_it_says(seed, ms, bs, loop_db, fraction, kind):
    problem = random_problem(np.random.default_rng(seed), ms, bs, loop_db)
    channel, loops = problem.channel, [loop for loop in (problem.bs_loop, problem.ms_loop) if loop is not None]
    if kind == "line of sight":
        channel[:] = 0.03
    for loop in loops:
        loop[:] = {"line of sight": abs(loop[0, 0]), "no loops": 0}.get(kind, loop)
    if kind in ("no downlink", "no uplink"):
        any_array.links(problem)[kind == "no uplink"][:] = 0
    problem = dataclasses.replace(problem)
    peak = max_uplink_rate(problem)
    assert peak == pytest.approx(any_array.best_half_duplex(*any_array.links(problem), problem, 0)[1], abs=1e-9)

    target, rates = fraction * peak, []
    for solver in (flexible, half_duplex_optimal, *((optimal, zero_forcing) if ms and bs else ())):
        design = solver(problem, target)
        assert design.feasible == (target <= peak) or target == pytest.approx(peak)
        rates.append(design.downlink_rate)
        assert design.uplink_rate == pytest.approx(min(target, peak), abs=1e-9)
        assert achieved(problem, design) == pytest.approx([design.uplink_rate, rates[-1]], rel=1e-5, abs=1e-7)
    assert rates[0] >= max(rates) - 1e-4 and (len(rates) == 2 or rates[2] >= rates[3] - 1e-4)


@pytest.mark.parametrize("ms", [(2, 1), (1, 2), (2, 2)])
def test_the_flexible_block_is_the_envelope_of_the_papers_region(ms):
    problem = random_problem(np.random.default_rng(ms), ms, (2, 1))
    uplink, downlink = rate_region(problem, points=150)
    targets = uplink[-1] * np.array([0.1, 0.4, 0.7, 0.9])
    for target, found in zip(targets, phased.envelope(uplink, downlink, targets), strict=True):
        assert -1e-4 < achieved(problem, flexible(problem, target))[1] - found < 0.05  # the region is on a grid
    for weight in (0.3, 4):
        rates = achieved(problem, optimal(problem, uplink_weight=weight))
        assert -1e-4 < rates @ [weight, 1] - np.max(downlink + weight * uplink) < 0.05  # the region is on a grid


@settings(max_examples=40)
@given(SEEDS, st.none() | SIDES, st.none() | SIDES, st.floats(0, 8), st.booleans())
def test_the_best_half_duplex_block_is_the_closed_form(seed, ms, bs, target, all_antennas):
    problem = random_problem(np.random.default_rng(seed), ms, bs)
    matrices = (problem.channel, problem.channel) if all_antennas else any_array.links(problem)
    downlink, peak = any_array.best_half_duplex(*matrices, problem, target)
    design = half_duplex_optimal(problem, target, all_antennas=all_antennas)
    assert (design.uplink_rate, design.downlink_rate) == pytest.approx((min(target, peak), downlink), abs=1e-8)
    even = half_duplex(problem, target, all_antennas=all_antennas, spend_all=True)
    assert not even.feasible or even.downlink_rate <= downlink + 1e-8


def test_algorithm_1_nulls_the_loop_of_a_larger_ms():
    problem = random_problem(np.random.default_rng(3), (1, 2))
    design = sdr_line_search(problem, 1)
    assert achieved(problem, design) == pytest.approx([design.uplink_rate, design.downlink_rate])
    assert design.uplink_rate >= 1 and 0 <= optimal(problem, 1).downlink_rate - design.downlink_rate < 1


@pytest.mark.parametrize(("ms", "bs"), [((2, 2), (4, 2)), ((1, 2), (2, 1)), (None, (2, 2)), ((2, 1), None)])
def test_the_long_term_bound_holds_for_any_array(ms, bs):
    rng = np.random.default_rng(4)
    problems = [random_problem(rng, ms, bs) for _ in range(6)]
    target = 0.5 * min(map(max_uplink_rate, problems))
    each = [flexible(problem, target).downlink_rate for problem in problems]
    assert long_term_bound(problems, target).rate >= np.mean(each)
    # For one channel it is the flexible block: of that link where it is proven, and else of one without loops.
    problem = problems[0]
    if ms and bs:
        problem = dataclasses.replace(problem, bs_loop=0 * problem.bs_loop, ms_loop=0 * problem.ms_loop)
    assert long_term_bound(problems[:1], target).rate == pytest.approx(
        flexible(problem, target).downlink_rate, abs=1e-3
    )


def test_the_bound_refuses_what_it_cannot_prove():
    with pytest.raises(InputError, match="no proven bound"):
        long_term_bound([random_problem(np.random.default_rng(1))], 1, rectifier=LogisticRectifier(0.024, 150, 0.014))


@pytest.mark.parametrize("ms_antennas", [1, 2, 3, 16])
def test_the_energy_beam_is_the_top_singular_vector(ms_antennas):
    channels = normal(np.random.default_rng(ms_antennas), 20, ms_antennas, 5)
    received = np.linalg.norm(channels @ energy_beams(channels, 1.0)[..., None], axis=(1, 2))
    np.testing.assert_allclose(received, np.linalg.norm(channels, 2, axis=(1, 2)))


def test_the_energy_beam_for_rectifiers_that_saturate_is_near_the_best():
    rng, rectifier = np.random.default_rng(5), LogisticRectifier(1e-5, 2e5, 2e-5)
    for channel in 0.03 * normal(rng, 5, 4, 3):

        def loss(point, channel=channel):
            return -1e5 * rectifier(abs(channel @ point.view(complex)) ** 2 * 0.01 / (point @ point)).sum()

        beam, harvest_w = best_energy_beam(channel, 0.01, rectifier)
        assert -loss(beam.view(float)) == pytest.approx(1e5 * harvest_w)
        assert 1e5 * harvest_w >= -0.98 * min(minimize(loss, rng.normal(size=6)).fun for _ in range(4))


@pytest.mark.parametrize("solver", [optimal, zero_forcing, sdr_line_search])
@pytest.mark.parametrize(("ms", "bs", "end"), [(None, (2, 2), "MS"), ((1, 1), None, "BS")])
def test_full_duplex_with_one_antenna_is_refused_with_what_would_work(solver, ms, bs, end):
    with pytest.raises(InputError, match=f"the {end} has one antenna.*half_duplex_optimal"):
        solver(random_problem(np.random.default_rng(1), ms, bs), 1)


@pytest.mark.parametrize(
    ("rows", "keys", "cause"),
    [
        (3, {"ms_loop_gain": 1}, "3 antennas needs ms_loop"),
        (3, {"ms_loop": np.ones((2, 2))}, r"it must be \(4, 3\)"),
        (2, {}, "give ms_loop_gain or ms_loop"),
        (2, {"ms_loop": [[1]], "ms_loop_gain": 1}, "give one of"),
        (3, {"ms_loop": [[np.nan, 1]]}, "ms_loop holds NaN"),
        (1, {"bs_loop": None}, "bs_loop is missing"),
    ],
)
def test_shapes_that_do_not_fit_are_named(rows, keys, cause):
    with pytest.raises(InputError, match=cause):
        Problem(np.ones((rows, 3)), **{"bs_loop": np.ones((1, 2)), **keys})
