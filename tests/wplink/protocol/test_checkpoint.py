import json
from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wplink.protocol.checkpoint import UnsaveableError, decode, encode, policy_state

ATOMS = st.none() | st.booleans() | st.integers() | st.floats() | st.complex_numbers() | st.text()
NUMPY = st.sampled_from(
    [np.float32(0.1), np.int8(3), np.True_, np.eye(2, 3, dtype=complex).T, np.array(1.5), np.zeros(0)]
)
DATA = st.recursive(
    ATOMS | NUMPY,
    lambda inner: (
        st.lists(inner, max_size=3).flatmap(lambda items: st.sampled_from([items, tuple(items), deque(items, 5)]))
        | st.dictionaries(st.integers() | st.text(), inner, max_size=3)
    ),
)


@given(DATA)
def test_plain_data_survives_json_with_its_types(value):
    assert repr(decode(json.loads(json.dumps(encode(value))))) == repr(value)


def test_a_generator_continues_where_it_was():
    rng = np.random.default_rng(1)
    rng.random(3)
    assert decode(json.loads(json.dumps(encode(rng)))).random() == rng.random()


def test_other_state_is_refused_by_name():
    class Policy:
        def __init__(self):
            self.model = object()

    with pytest.raises(UnsaveableError, match="'model' holds data of type object"):
        policy_state(Policy())
    with pytest.raises(UnsaveableError, match="closure"):
        policy_state(lambda knowledge: Policy)
