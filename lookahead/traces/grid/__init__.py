"""Stage 3: from timed readings to one harvest for each slot of a regular grid.

The first three run while a trace is made, and the rest when it is put on a grid:

    clock.py       the direction and the step of the times, and their gaps
    summer_time.py which of those gaps are changes for daylight saving
    devices.py     rows from several devices in one table
    pace.py        how long each row lasts, where the step can change
    rows.py        the rows of any column as spans of time
    slots.py       `on_grid` and `Grid`
    resampling.py  how much of each row falls into each slot
    holes.py       what a slot that was not measured is likely to have harvested
    notes.py       the warnings about such slots
    meter.py       the rises of a running total, and the warning that a column looks like one
"""
