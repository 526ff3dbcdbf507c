"""What the user is told of time that was not measured, and of rows that share a time."""

from lookahead._support.text import counted
from lookahead._support.time import duration
from lookahead.traces.grid.holes import Filled, Holes
from lookahead.traces.grid.resampling import Spans, time_uncovered
from lookahead.traces.trace import Trace


def absence_notes(spans: list[Spans], end: float, step: float) -> list[str]:
    if (absent := time_uncovered(spans)) <= 0.5:
        return []
    return [
        f"{duration(absent * step)} with no rows, {absent / end:.1%} of the record, counted as "
        "zero harvest; if the logger writes only on a change, set gaps (--gaps) to hold"
    ]


def merged_notes(merged: int) -> list[str]:
    return (
        [f"{counted(merged, 'row')} had the same time as another row, and merged with it"]
        if merged
        else []
    )


def blank_end_notes(trace: Trace) -> list[str]:
    if not trace.missing:
        return []
    kept = trace.source.measured_stretch
    blanks = {"start": kept.start, "end": trace.rows - kept.stop}
    ends = [f"{counted(rows, 'row')} at the {end}" for end, rows in blanks.items() if rows]
    return [f"nothing was measured in {' and '.join(ends)}, so those are left out"] if ends else []


def filled_notes(filled: Filled | None) -> list[str]:
    if filled is None:
        return []
    count = int(filled.slots.sum())
    finding = f"{counted(count, 'slot')}, {filled.slots.mean():.1%} of the record, lacked a reading"
    if not filled.harvest.any():
        return [f"{finding}, at hours that are dark or never logged; they count as night"]
    return [
        f"{finding}, and are filled from the same hours of other days; set gaps (--gaps) "
        "to zero if they were dark, or to hold if the logger writes only on a change"
    ]


def season_notes(holes: list[Holes]) -> list[str]:
    days = max((found.days_without_season for found in holes), default=0)
    if not days:
        return []
    return [
        f"for {counted(days, 'day')} there is no reading within a week of that date in any year, "
        "so the harvest is filled from further off; if the missing season is darker, a battery "
        "comes out too small"
    ]
