"""Do 95% intervals cover the truth? Each case is 200 seeded trials of a Rayleigh channel's power.

Run with `pytest -s` to see the shares that docs/analysis.md quotes.
"""

from typing import NamedTuple

import numpy as np
import pytest
from scipy import special, stats

import wplink_analysis as wa
from synthetic import gauss_markov, jakes, result

TRIALS = 200
LEVEL = 0.1
THRESHOLD = -np.log(1 - LEVEL)  # The power is exponential, so this is its quantile at LEVEL.
MEAN_RATE = np.exp(0.1) * special.exp1(0.1) / np.log(2)  # of log2(1 + 10 × power)


class Case(NamedTuple):
    fading: str
    doppler_hz: float
    replications: int
    blocks: int


def trials(case, *, told=True):
    """The trials as the points of one sweep. Unless `told`, the scenario does not give the Doppler away."""
    rng, shape = np.random.default_rng(7), (TRIALS, case.replications, case.blocks)
    if case.doppler_hz:
        draw = jakes if case.fading == "jakes" else gauss_markov
        power = np.array([abs(draw(rng, shape[1:], case.doppler_hz * 1e-3)) ** 2 for _ in range(TRIALS)])
    else:
        power = np.broadcast_to(rng.exponential(size=shape if case.fading == "iid" else (*shape[:2], 1)), shape)
    channel = {"fading": case.fading, "doppler_hz": case.doppler_hz} if told else {"fading": "trace"}
    variables = {
        "uplink_sinr": power,
        "uplink_rate": np.log2(1 + 10 * power),
        "uplink_outage": power < THRESHOLD,
    }
    dims = ("run_seed", "replication", "block")
    return result(variables, dims, {"channel": channel}, run_seed=("run.seed", list(range(TRIALS))))


def covered(found, truth):
    return float(((found["low"] <= truth) & (truth <= found["high"])).mean())


def ours(data):
    return [
        (wa.mean(data, "uplink_rate"), MEAN_RATE),
        (wa.outage_probability(data), LEVEL),
        (wa.quantile(data, "uplink_sinr", LEVEL), THRESHOLD),
    ]


def naive(data):
    """The coverage of the textbook intervals, which take the blocks to be independent."""
    rate, outage, power = (data[f"uplink_{n}"].values.reshape(TRIALS, -1) for n in ("rate", "outage", "sinr"))
    n = rate.shape[1]
    ranks = np.array(stats.binom.interval(0.95, n, LEVEL), int)
    low, high = np.partition(power, ranks, axis=1)[:, ranks].T
    return [
        np.mean(abs(rate.mean(axis=1) - MEAN_RATE) <= 1.96 * rate.std(axis=1) / np.sqrt(n)),
        np.mean(abs(outage.mean(axis=1) - LEVEL) <= 1.96 * outage.std(axis=1) / np.sqrt(n)),
        covered({"low": low, "high": high}, THRESHOLD),
    ]


@pytest.mark.parametrize(
    ("case", "told"),
    [
        (Case("gauss-markov", 50, 1, 10_000), True),
        (Case("gauss-markov", 50, 1, 10_000), False),
        (Case("jakes", 10, 1, 10_000), True),
        (Case("jakes", 10, 1, 10_000), False),
        (Case("gauss-markov", 10, 10, 500), True),
        (Case("jakes", 0, 40, 50), True),
    ],
    ids=str,
)
@pytest.mark.slow
def test_intervals_cover_slow_fading_where_naive_ones_do_not(case, told):
    data = trials(case, told=told)
    estimates = ours(data)
    shares, textbook = [covered(*pair) for pair in estimates], naive(data)
    print(f"\n{case}, {told=}: ours {shares}, naive {np.array(textbook)}")
    assert min(shares) >= 0.9
    assert max(textbook) < 0.7
    # Covering is easy with a huge interval, so compare its width with the estimates' true scatter.
    for found, _ in estimates[:2]:
        assert (found["high"] - found["low"]).median() < 1.5 * 2 * 1.96 * found["estimate"].std()
        assert found["reliable"].mean() > 0.9


def test_independent_blocks_lose_little_width():
    data = trials(Case("iid", 0, 1, 1000))
    for found, truth in ours(data):
        assert covered(found, truth) >= 0.95 - 3 * np.sqrt(0.95 * 0.05 / TRIALS)
        assert (found["high"] - found["low"]).median() < 1.35 * 2 * 1.96 * found["estimate"].std()
        assert found["reliable"].all()


@pytest.mark.parametrize("told", [True, False])
def test_a_run_of_a_few_coherence_times_says_that_it_is_too_short(told):
    found = wa.mean(trials(Case("jakes", 2, 1, 1000), told=told), "uplink_rate")
    assert not found["reliable"].any()


def test_an_outage_that_is_often_never_seen_is_still_covered():
    data = trials(Case("jakes", 5, 1, 8000), told=False)
    # Outages are rare but last 50 blocks. Independent blocks would bound an unseen one by 3.7 / 8000.
    starts = np.random.default_rng(3).random((TRIALS, 1, 160)) < 0.004
    found = wa.outage_probability(data.assign(uplink_outage=data["uplink_outage"].copy(data=starts.repeat(50, -1))))
    assert (found["estimate"] == 0).mean() > 0.4
    assert covered(found, 0.004) >= 0.9
