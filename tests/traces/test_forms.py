"""Small tables in the styles of real sources. The values are made up."""

import pytest

# name: (text, column, harvest, missing, step in seconds)
FORMS = {
    "legend footer": (
        "Latitude (decimal degrees):\t45.000\nElevation (m):\t250\nRadiation database:\tX\n\n\n"
        "time,P,G(i),T2m,Int\n20200101:0010,0.0,0.0,1.5,0.0\n20200101:0110,4.5,9.25,1.2,0.0\n"
        "20200101:0210,7.0,12.0,1.1,0.0\n\nP: power (W)\nG(i): irradiance, in plane (W/m2)\n\n"
        "Maker (c) Somewhere, 2001-2024\n",
        *("G(i)", [0, 9.25, 12], 0, 3600),
    ),
    "table of years above the data": (
        "Latitude: 45.0\nmonth,year\n"
        + "".join(f"{m},{2005 + m}\n" for m in range(1, 5))
        + "time(UTC),T2m,G(h)\n20060101:0000,2.0,0\n20060101:0100,2.5,3\n20060101:0200,2.1,5\n",
        *("G(h)", [0, 3, 5], 0, 3600),
    ),
    "metadata as a wider table": (
        "lat,lon,zone\n52.5,13.4,GMT\n\ntime,sun\n"
        "2024-01-01T10:00,4\n2024-01-01T11:00,2\n2024-01-01T12:00,3\n",
        *(None, [4, 2, 3], 0, 3600),
    ),
    "metadata as a like table": (
        "lat,lon\n52.5,13.4\n\nair,sun\n" + "3.5,1.5\n2.5,0.5\n" * 5,
        *("sun", [1.5, 0.5] * 5, 0, None),
    ),
    "named series": (",P\n0,5.5\n1,3.5\n2,4.0\n", "P", [5.5, 3.5, 4], 0, None),
    "row numbers with no name": (
        '"P" "T"\n"1" 5 20\n"2" 3 21\n"3" 4 19\n',
        "P",
        [5, 3, 4],
        0,
        None,
    ),
    "the same, with tabs": ("P\tT\n1\t5\t20\n2\t3\t21\n3\t4\t19\n", "P", [5, 3, 4], 0, None),
    "name before a comma": (
        't,"Light, lum (S/N: 1)"\n01:00,1\n02:00,2\n',
        "light",
        [1, 2],
        0,
        3600,
    ),
    "periods": (
        "period;G\n2024-01-01T10:00:00.0/2024-01-01T10:15:00.0;4\n"
        "2024-01-01T10:15:00.0/2024-01-01T10:30:00.0;2\n",
        *(None, [4, 2], 0, 900),
    ),
    "a and p for the half day": ("t,P\n11:30 a,1\n12:30 p,3\n1:30 p,2\n", "P", [1, 3, 2], 0, 3600),
    "fenced header": (
        "-BEGIN HEADER-\nDates (month/day/year): 01/01/2020 through 01/01/2020\n"
        "Location: Latitude  40.5   Longitude -75.1\nMissing: -999\n-END HEADER-\n"
        "YEAR,MO,DY,HR,SW_DWN\n2020,1,1,9,120.5\n2020,1,1,10,-999\n2020,1,1,11,300.0\n",
        *(None, [120.5, 0, 300], 1, 3600),
    ),
    "day of the year": (
        "YEAR,DOY,SW\n2020,365,1.5\n2020,366,2.5\n2021,1,2\n",
        *(None, [1.5, 2.5, 2], 0, 86400),
    ),
    "padded, with an end mark": (
        "STATION;MESS_DATUM;  QN;GS_10;eor\n   183;202306011200;    3;  41.2;eor\n"
        "   183;202306011210;    3;-999;eor\n   183;202306011220;    3;  39.0;eor\n\x1a",
        *("gs_10", [41.2, 0, 39], 1, 600),
    ),
    "packed hour and minutes": (
        "ID;DATUM;FG\n1;2023060112:00;4\n1;2023060113:00;5\n1;2023060114:00;7\n",
        *("FG", [4, 5, 7], 0, 3600),
    ),
    "spaces, no names": (
        " Somewhere\n   37.70  105.92 2317 m version 1\n"
        " 2016  32  2  1 12  0 12.000  91.65   501.5 0\n"
        " 2016  32  2  1 12  1 12.017  91.83 -9999.9 1\n"
        " 2016  32  2  1 12  2 12.033  92.00   499.0 0\n",
        *(9, [501.5, 0, 499], 1, 60),
    ),
    "names and units in comments": (
        "#YY  MM DD hh mm WSPD\n#yr  mo dy hr mn m/s\n"
        "2024 03 01 00 00  5.0\n2024 03 01 00 10   MM\n2024 03 01 00 20  6.5\n",
        *("WSPD", [5, 0, 6.5], 1, 600),
    ),
    "spaces inside the time": (
        "# time power\n2024-01-01 10:00 5\n2024-01-01 10:30 7\n2024-01-01 11:00 6\n",
        *("power", [5, 7, 6], 0, 1800),
    ),
    "spaces inside names": (
        "Date        Time   Solar power (W)   Air temp\n"
        "2024-01-01  10:00  5                 1\n2024-01-01  10:30  7                 2\n",
        *("solar power", [5, 7], 0, 1800),
    ),
    "spaces and decimal commas": (
        "Datum Zeit Leistung\n13.01.2024 10:00 1,5\n13.01.2024 10:15 2,25\n",
        *(None, [1.5, 2.25], 0, 900),
    ),
    "logger with unit rows": (
        '"TOA5","Mast","CR1000","1234"\n"TIMESTAMP","RECORD","SlrW_Avg"\n"TS","RN","W/m^2"\n'
        '"","","Avg"\n"2024-05-01 12:00:00",7,"NAN"\n"2024-05-01 12:05:00",8,640.5\n'
        '"2024-05-01 12:10:00",9,650\n',
        *(None, [0, 640.5, 650], 1, 300),
    ),
    "states of a sensor": (
        "entity_id,state,last_changed\nsensor.pv_1,unavailable,2024-05-01T10:00:00.000Z\n"
        "sensor.pv_1,12.5,2024-05-01T10:01:00.000Z\nsensor.pv_1,unknown,2024-05-01T10:02:00.000Z\n"
        "sensor.pv_1,3,2024-05-01T10:03:00.000Z\n",
        *(None, [0, 12.5, 0, 3], 2, 60),
    ),
    "declared separator": (
        "sep=;\nVersion CSV1|Tool X\n\n;Inverter\n;Power\ndd.MM.yyyy HH:mm;kW\n"
        "01.02.2024 10:00;1.234,5\n01.02.2024 10:05;987\n01.02.2024 10:10;1.100\n",
        *("Power", [1234.5, 987, 1100], 0, 300),
    ),
    "twelve-hour clock": (
        'Time,Energy (Wh)\n1/13/2024 11:00 AM,"1,200.5"\n1/13/2024 12:00 PM,950\n'
        '1/13/2024 1:00 PM,"1,100"\nTotal,"3,250.5"\n',
        *(None, [1200.5, 950, 1100], 0, 3600),
    ),
    "unix milliseconds": (
        "1700000000000,4\n1700000060000,2\n1700000120000,3\n",
        *(None, [4, 2, 3], 0, 60),
    ),
    "elapsed time": ("t (ms)\tmW\n0\t4\n10\t2\n20\t3\n", None, [4, 2, 3], 0, 0.01),
    "spreadsheet days": ("Date,P\n45000.25,1\n45000.5,3\n45000.75,2\n", None, [1, 3, 2], 0, 21600),
    "hhmm": (
        "Year,DOY,MST,G\n2020,5,830,1\n2020,5,900,3\n2020,5,930,2\n",
        *(None, [1, 3, 2], 0, 1800),
    ),
    "units in the cells": ("t,P\n00:00,5 W\n00:30,7.5 W\n", None, [5, 7.5], 0, 1800),
    "unnamed series": (",0\n0,5.5\n1,3.5\n2,4.0\n", None, [5.5, 3.5, 4], 0, None),
    "numbered sensors": ("time,101,102\n10:00,1,2\n11:00,3,4\n", "102", [2, 4], 0, 3600),
    "one column with blanks": ("P\n\n1.5\n\n2\nNaN\n\n\n", None, [0, 1.5, 0, 2, 0], 3, None),
    "one column, quoted blanks": ('P\n1.5\n""\n2\n""\n', None, [1.5, 0, 2, 0], 2, None),
    "one column, words": ("3\n1\nOVF\n4\n", None, [3, 1, 0, 4], 1, None),
    "one column, double-spaced": ("P\r\r\n3\r\r\n1\r\r\n4\r\r\n", None, [3, 1, 4], 0, None),
    "one column, decimal commas": ("Leistung\n1,5\n7,25\n", None, [1.5, 7.25], 0, None),
    "one column, spaced thousands": (
        "P (W)\n1 200\n950\n2 100\n",
        None,
        [1200, 950, 2100],
        0,
        None,
    ),
    "a dash for a unit": ("t,P\n,-\n01:00,1\n02:00,2\n", "P", [1, 2], 0, 3600),
    "one value": ("5", None, [5], 0, None),
    "no last cell at night": ("t,P\n01:00\n02:00,\n03:00,4\n", None, [0, 0, 4], 2, 3600),
    "line break in a name": ('t,"Power\n(W)"\n01:00,1\n02:00,2\n', "power", [1, 2], 0, 3600),
    "stray quotes": ('t,P,note\n01:00,1,"\n02:00,2,"\n03:00,3,x\n', "P", [1, 2, 3], 0, 3600),
    "ruled table": ("| t | P |\n|---|---|\n| 01:00 | 4 |\n| 02:00 | 2 |\n", "P", [4, 2], 0, 3600),
    "names of months": ("Month,kWh\nJan,5\nFeb,7\nMar,6\nAnnual,18\n", None, [5, 7, 6], 0, None),
    "names of sites": ("Lat:,45\nsite,P\na,\nb,2\nc,3\nSum,5\n", "P", [0, 2, 3], 1, None),
    "spoilt first value": ("a,b\nOVF,1\n2,3\n4,5\n", "a", [0, 2, 4], 1, None),
    "spoilt first time": ("time,P\nerror,1\n02:00,3\n03:00,5\n", "P", [1, 3, 5], 0, 3600),
    "spoilt first row": ("a,b\nERR,ERR\n2,3\n4,5\n", "a", [0, 2, 4], 1, None),
    "spoilt first cell, one column": ("P\nERR\n2\n4\n", "P", [0, 2, 4], 1, None),
    "spoilt row": ("a,b\n1,1\nERR,ERR\n2,3\n4,5\n", "a", [1, 0, 2, 4], 1, None),
    "changing columns, joined": ("a,b\n1,5\n2,3\na,b\n4,5\n", "b", [5, 3, 5], 0, None),
    "joined after one row": ("a,b\n1,5\na,b\n" + "4,2\n" * 9, "b", [5] + [2] * 9, 0, None),
    "no header, joined": ("1,5.5\n7,3.5\nrestart\n4,5.5\n", 2, [5.5, 3.5, 5.5], 0, None),
}


@pytest.mark.parametrize("name", FORMS)
def test_form(read, name):
    text, column, harvest, missing, step = FORMS[name]
    trace = read(text, column)
    assert trace.harvest.tolist() == harvest
    assert (trace.missing, trace.step_seconds) == (missing, step)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    text = end.join(["Zeit;Stärke (W/m²);", "10:00; 1,5 ;", "11:00;2;"])
    trace = read(text.encode(encoding))
    assert (trace.column, trace.total, trace.warnings) == ("Stärke (W/m²)", 3.5, ())


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp932", "日射量"), ("cp1251", "Мощность"), ("cp1250", "Natężenie")]
)
def test_the_name_asked_for_tells_the_code_page(read, encoding, name):
    assert read(f"t,x,{name}\n10:00,1,2\n11:00,3,4\n".encode(encoding), name).total == 6


def test_epw_has_names_a_default_and_missing_codes(read):
    head = "LOCATION,Town,,,,1,45,8,1,250\nCOMMENTS 1,x\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
    row = "1999,1,1,{},60,?9?9,5,2,80,99000,0,0,300,{},7,3,0,0,0,0,180,{},5,5\n"
    text = head + row.format(1, 9999, 2.5) + row.format(2, 6000, 999) + row.format(3, 40, 1)
    trace = read(text)
    assert (trace.harvest.tolist(), trace.missing, trace.period) == ([0, 6000, 40], 1, 24)
    assert read(text, "ghi").column == "Global Horizontal Radiation"
    assert read(text, "wind speed").harvest.tolist() == [2.5, 0, 1]
