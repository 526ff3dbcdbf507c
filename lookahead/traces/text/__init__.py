"""What a piece of text says, with no knowledge of the table round it.

Every stage asks these:

    cells.py         whether a cell holds a number, a time, words or nothing
    names.py         whether a column's name is that of times or of row numbers
    date_formats.py  the format of a date or a time, from one example
"""
