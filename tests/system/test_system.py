import dataclasses
import math

import numpy as np
import pytest

from lookahead import Bernoulli, Discrete, LookaheadError, System
from lookahead.system import PAPER, stored_distribution


@pytest.mark.parametrize("p", [0, 1, -0.1, math.nan, math.inf, "0.3", None, True])
def test_bad_p(p):
    with pytest.raises(ValueError, match="p must") as caught:
        Bernoulli(p)
    assert isinstance(caught.value, LookaheadError)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("battery", v) for v in (0, -1, math.nan, math.inf, 1e200, 10**400)),
        *(("gamma", v) for v in (0, math.nan, "1")),
        *(("window", v) for v in (-1, 2.5, math.nan, -math.inf, True)),
        ("arrivals", 0.3),
    ],
)
def test_bad_field_is_named(field, value):
    with pytest.raises(ValueError, match=field):
        dataclasses.replace(PAPER, **{field: value})


@pytest.mark.parametrize(
    ("values", "probabilities", "cause"),
    [
        ([0, 1], [0.5, 0.4], "sum to 0.9"),
        ([-1, 1], [0.5, 0.5], r"values\[0\] is -1"),
        ([0, 1], [1.5, -0.5], r"probabilities\[1\]"),
        ([0, math.nan], [0.5, 0.5], "nan"),
        ([0, 1, 2], [0.5, 0.5], "one probability for each"),
        ([], [], "empty"),
        (3, 1, "one dimension"),
    ],
)
def test_bad_law(values, probabilities, cause):
    with pytest.raises(ValueError, match=cause):
        Discrete(values, probabilities)


def test_system_is_a_frozen_value():
    same = System(Bernoulli(np.float64(0.3)), 100, 0.5, np.float64(4))
    assert same == PAPER and hash(same) == hash(PAPER) and type(same.window) is int
    with pytest.raises(dataclasses.FrozenInstanceError):
        same.window = 5


def test_stored_law_clips_merges_and_drops():
    law = Discrete([20, 0, 10, 3], [0.25, 0.5, 0.25, 0])
    values, mass = stored_distribution(System(law, 10, 1, 0))
    assert values.tolist() == [0, 10] and mass.tolist() == [0.5, 0.5]
