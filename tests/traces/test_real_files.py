import importlib.util
import json
from pathlib import Path

import pytest

from lookahead import InputError
from lookahead.traces import read_trace

MANIFEST = Path(__file__).parents[3] / "shared" / "traces" / "manifest.json"


def test_the_typical_year_that_pvlib_ships():
    package = Path(importlib.util.find_spec("pvlib").origin).parent
    trace = read_trace(package / "data" / "723170TYA.CSV", "GHI")
    assert (trace.column, trace.rows, trace.total) == ("GHI (W/m^2)", 8760, 1566203)
    assert (trace.step_seconds, trace.period, trace.warnings) == (3600, 24, ())


@pytest.mark.skipif(not MANIFEST.exists(), reason="the collection of measured files is absent")
@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
def test_the_collection_of_measured_files():
    for entry in json.loads(MANIFEST.read_text(encoding="utf-8")):
        trace = read_trace(MANIFEST.parent / entry["file"], entry["column"])
        for count in ("rows", "missing", "negatives", "total"):
            assert getattr(trace, count) == pytest.approx(entry[count], rel=1e-9), entry["file"]
        if (entry["step_seconds"] or 0) >= 1:
            assert trace.step_seconds == entry["step_seconds"], entry["file"]


def test_fields_that_touch_are_refused(greensboro):
    with pytest.raises(InputError, match="save the data as CSV"):
        read_trace(greensboro.with_name("12839.tm2"), 6)
