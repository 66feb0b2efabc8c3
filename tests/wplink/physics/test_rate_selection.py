import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from support import assert_mean
from wplink.physics.decoding import Code, Codeword
from wplink.physics.rate_selection import mean_outage, rate_for_goodput, rate_within, select_rate

CODES = st.builds(Code, st.just(500.0), st.sampled_from([0.0, 0.01]), st.floats(1, 4), st.sampled_from([63, np.inf]))
PIECES = st.lists(st.tuples(st.floats(0.1, 0.3), st.floats(1, 1e4)), min_size=1, max_size=3)


@given(CODES, PIECES)
def test_the_selected_rate_is_the_highest_that_meets_the_codes_aim(code, heard):
    rate, outage = select_rate(code, heard)
    assert outage <= code.block_error * 1.001
    if rate * code.uses > 64:  # below that, the normal approximation is held back
        assert select_rate(code, heard, target=rate * 1.001).outage > code.block_error * 1.001


def test_a_retransmission_keeps_its_rate_and_silence_sends_nothing():
    code, pending = Code(harq="incremental", rounds=2), Codeword(2.0, 2, [(0.5, 7.0)])
    assert select_rate(code, [(0.25, 3.0)], pending) == (2.0, 0.0)
    assert select_rate(code, [(0.25, 2.9)], pending, target=0.1) == (2.0, 1.0)
    assert select_rate(code, [], pending) == select_rate(code, [(0.25, 3.0)], pending, target=0.0) == (0.0, 0.0)


@pytest.mark.parametrize("select", [lambda code, heard: rate_within(code, heard, 0.1), rate_for_goodput])
def test_a_rate_from_draws_has_its_claimed_outage_and_nearly_the_best_goodput(select):
    rng = np.random.default_rng(1)
    rates, claimed = np.transpose([select(Code(), [(1.0, rng.exponential(1e3, 99))]) for _ in range(2000)])
    outages = stats.expon(scale=1e3).cdf(2**rates - 1)
    if select is rate_for_goodput:
        nats = special.lambertw(1e3).real
        best = nats / np.log(2) * np.exp(-np.expm1(nats) / 1e3)
        assert 0.98 * best < np.mean(rates * (1 - outages)) < best
    else:
        assert_mean(outages, 0.1)
        assert (claimed == 0.1).all()


def test_at_the_largest_constellation_no_outage_is_claimed():
    heard = [(1.0, np.linspace(100, 200, 99))]
    assert rate_within(Code(max_sinr=15), heard, 0.1) == rate_for_goodput(Code(max_sinr=15), heard) == (4.0, 0.0)
    assert mean_outage(Code(), heard, np.log2(151.1)) == pytest.approx(50 / 99)
