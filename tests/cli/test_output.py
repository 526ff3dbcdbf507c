import numpy as np

from lookahead.cli.output import round_bounds


def test_printed_bounds_are_still_bounds_and_hold_the_printed_middle():
    rng = np.random.default_rng(0)
    for lower, share in 10 ** rng.uniform((-7, -8), (1, -1), (2000, 2)):
        upper = lower * (1 + share)
        middle, low, high = map(float, round_bounds(lower, upper))
        assert low <= lower * (1 + 1e-15) and upper * (1 - 1e-15) <= high
        assert low <= middle <= high and high - low <= 1.3 * (upper - lower)
