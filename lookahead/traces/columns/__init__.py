"""Stage 2: from the rows of a table to a column of numbers and the time of each.

extract.py runs the stage, and calls on the rest:

    time_columns.py  which columns tell the time
    time_option.py   the same, when the user names one
    choice.py        which column a name or a position means
    time_parsing.py  the time of each row, in seconds
    rows.py          which rows are slots, and which are comments or totals
    numbers.py       the number in each cell, and the decimal mark
    labels.py        what the file says of the column and its unit
"""
