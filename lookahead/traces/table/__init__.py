"""Stage 1: from a file to rows of cells, and to the row at which the data start.

In the order in which a file meets them:

    files.py        its bytes, unpacked and decoded, and the limits on its size
    formats.py      the list of formats, and how to add one
    delimited.py    CSV and other text, and which separator it has
    json_tables.py  JSON
    parquet.py      Parquet
    workbook.py     xlsx and xls
    table.py        `Table`, which each of those formats becomes
    layout.py       where the data start, and what each column holds
    header.py       which row names the columns
    epw.py          the columns of an EnergyPlus weather file, which has no such row
"""
