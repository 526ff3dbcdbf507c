"""What was not measured is not darkness."""

import warnings

import numpy as np
import pandas as pd
import pytest

from lookahead import LookaheadWarning
from lookahead.traces import as_trace, on_grid


def grid(values, **options):
    with warnings.catch_warnings(action="ignore", category=LookaheadWarning):
        return on_grid(as_trace(values), **options)


@pytest.mark.parametrize("step", ["30min", "1h", "1D"])
@pytest.mark.parametrize("order", [1, -1])
def test_years_with_no_29_february_have_no_gap_and_keep_their_dates(step, order):
    times = pd.date_range("2016-02-01", "2020-03-10", freq=step)
    times = times[(times.month != 2) | (times.day != 29)]
    values = pd.Series(1.0 + np.arange(times.size) % 5, times, name="E (Wh)")
    with warnings.catch_warnings(action="ignore"):
        trace = as_trace(values[::order])
    found = on_grid(trace)
    assert not any("gap" in note for note in trace.warnings) and found.notes == ()
    assert found.harvest.tolist() == values.tolist() and (found.times == times).all()


def test_another_lost_day_is_a_gap():
    times = pd.date_range("2020-02-20", "2020-03-10", freq="h", inclusive="left")
    found = grid(pd.Series(1.0, times[times.day != 28]))
    assert (found.harvest.size, found.harvest.sum()) == (times.size, times.size - 24)
