import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from lookahead.errors import InputError, LookaheadWarning
from lookahead.traces import as_trace


@pytest.mark.parametrize(
    "values",
    [
        [2, None, -1, -999],
        np.array([2, np.inf, -1, np.nan]),
        np.array([[2], [np.nan], [-1], [np.nan]]),
        np.ma.array([2, 5, -1, 5], mask=[0, 1, 0, 1]),
        pd.Series([2, pd.NA, -1, None], dtype="Int64"),
        pd.Series([2, pd.NA, -1, None], dtype=object),
    ],
)
def test_cleaning(values):
    with pytest.warns(
        LookaheadWarning, match="^(2 missing values|1 negative value) of 4 counted"
    ) as raised:
        trace = as_trace(values)
    assert (trace.harvest.tolist(), trace.missing, trace.negatives) == ([2, 0, 0, 0], 2, 1)
    assert len(raised) == 2 and raised[0].filename == __file__


def test_the_result_is_frozen_and_the_input_untouched():
    values = np.array([3.0, 1.0])
    trace = as_trace(values)
    values[0] = 0
    assert as_trace(trace) is trace
    assert repr(trace).startswith("Trace(column='values', rows=2, total=4,")
    assert not trace.harvest.flags.writeable
    with pytest.raises(dataclasses.FrozenInstanceError):
        trace.missing = 1


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-31 01:00", periods=4, freq="30min", tz="Europe/Berlin"),
        pd.date_range("2024-01-01", periods=4, freq="30min", unit="s"),
        pd.period_range("2024-01-01", periods=4, freq="30min"),
        pd.timedelta_range(0, periods=4, freq="30min"),
    ],
)
def test_an_index_of_times(index):
    series = pd.Series([1, 4, 2, 3], index, name="ghi")
    trace = as_trace(series)
    assert (trace.column, trace.step_seconds, trace.period) == ("ghi", 1800, 48)
    with pytest.warns(LookaheadWarning, match="turned round"):
        assert as_trace(series[::-1]).harvest.tolist() == [1, 4, 2, 3]


@pytest.mark.parametrize("values", [np.arange(20) // 2, np.tile(np.arange(12), 3)])
def test_a_meter_reading_is_noticed(values):
    with pytest.warns(LookaheadWarning, match="meter reading"):
        assert as_trace(values).total == values.sum()


def test_sunlight_and_bursts_are_not_meter_readings():
    assert as_trace(np.sin(np.arange(96) * np.pi / 12).clip(0)).warnings == ()
    assert as_trace(100.0 * (np.random.default_rng(0).random(500) < 0.3)).warnings == ()


@pytest.mark.parametrize(
    "values", [[], 5, "1,2", ["1", "2"], [1j], [[1, 2], [3, 4]], [[1], [2, 3]], {"a": 1}, [np.nan]]
)
def test_refusals(values):
    with pytest.raises(InputError):
        as_trace(values)


def test_no_heavy_library_loads_until_a_file_is_read(tmp_path):
    (tmp_path / "trace.csv").write_text("1\n2\n")
    code = f"""
import sys
import lookahead.nodes.node
from lookahead.traces import as_trace, on_grid, read_trace

on_grid(as_trace([1.0, 2.0], unit="mW"))
assert not {{"polars", "pint", "scipy", "numba"}} & set(sys.modules)
assert read_trace({str(tmp_path / "trace.csv")!r}).total == 3
"""
    subprocess.run([sys.executable, "-c", code], check=True)
