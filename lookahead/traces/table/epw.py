"""The EnergyPlus weather format: CSV whose columns have conventional names and no header."""

import math
from typing import NamedTuple

from lookahead.traces.text.cells import Row

DEFAULT = "Global Horizontal Radiation"
MINUTE_COLUMN = 4


class Field(NamedTuple):
    """A column. A reading of `missing_from` or more stands for a missing one."""

    name: str
    short_name: str = ""
    missing_from: float = math.inf


FIELDS = (
    Field("Year"),
    Field("Month"),
    Field("Day"),
    Field("Hour"),
    Field("Minute"),
    Field("Data Source and Uncertainty Flags"),
    Field("Dry Bulb Temperature", "temp_air", 99.9),
    Field("Dew Point Temperature", "temp_dew", 99.9),
    Field("Relative Humidity", missing_from=999),
    Field("Atmospheric Station Pressure", "pressure", 999999),
    Field("Extraterrestrial Horizontal Radiation", "ETR", 9999),
    Field("Extraterrestrial Direct Normal Radiation", "ETRN", 9999),
    Field("Horizontal Infrared Radiation Intensity", missing_from=9999),
    Field(DEFAULT, "GHI", 9999),
    Field("Direct Normal Radiation", "DNI", 9999),
    Field("Diffuse Horizontal Radiation", "DHI", 9999),
    Field("Global Horizontal Illuminance", missing_from=999900),
    Field("Direct Normal Illuminance", missing_from=999900),
    Field("Diffuse Horizontal Illuminance", missing_from=999900),
    Field("Zenith Luminance", missing_from=9999),
    Field("Wind Direction", missing_from=999),
    Field("Wind Speed", missing_from=999),
    Field("Total Sky Cover", missing_from=99),
    Field("Opaque Sky Cover", missing_from=99),
    Field("Visibility", missing_from=9999),
    Field("Ceiling Height", missing_from=99999),
    Field("Present Weather Observation"),
    Field("Present Weather Codes"),
    Field("Precipitable Water", missing_from=999),
    Field("Aerosol Optical Depth", missing_from=0.999),
    Field("Snow Depth", missing_from=999),
    Field("Days Since Last Snowfall", missing_from=99),
    Field("Albedo", missing_from=999),
    Field("Liquid Precipitation Depth", missing_from=999),
    Field("Liquid Precipitation Quantity", missing_from=99),
)


def data_start(rows: list[Row]) -> int | None:
    """Return the index of the first row after an EPW header,
    or None if this is another kind of file.
    """
    labels = [row[0].upper() if row else "" for row in rows[:40]]
    if "LOCATION" in labels and "DATA PERIODS" in labels:
        return labels.index("DATA PERIODS") + 1
    return None


def unit_of(name: str) -> str | None:
    """Return the unit of a column of light. The other columns can be no harvest."""
    if "Radiation" in name:
        return "Wh/m2"
    return "lx" if "Illuminance" in name else None
