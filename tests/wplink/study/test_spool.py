import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wplink.study import spool

ENDS = st.lists(st.integers(0, 60), min_size=2, max_size=8, unique=True).map(sorted)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(ENDS, st.integers(1, 60), st.integers(0, 60), st.integers(0, 70), st.sampled_from([(), (3,)]))
def test_a_column_reads_as_the_array_of_its_pieces(ends, blocks, start, stop, mobiles):
    values, kept = np.random.default_rng(0).integers(9, size=(60, *mobiles)), spool.Spool()
    expected, pieces = np.full(values.shape, np.nan), []
    for first, end in zip(ends[::2], ends[1::2], strict=False):
        pieces.append(kept.write(first, values[first:end]))
        expected[first:end] = values[first:end]
    np.testing.assert_array_equal(spool.Column(kept, pieces, blocks)[start:stop], expected[:blocks][start:stop])
