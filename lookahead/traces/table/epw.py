"""The EnergyPlus weather format, whose columns have conventional names and no header."""

from lookahead.traces.text.cells import Row

DEFAULT = "Global Horizontal Radiation"

FIELDS: tuple[tuple[str, str, float | None], ...] = (
    # The name, a short name, and the value from which a reading is missing.
    ("Year", "", None),
    ("Month", "", None),
    ("Day", "", None),
    ("Hour", "", None),
    ("Minute", "", None),
    ("Data Source and Uncertainty Flags", "", None),
    ("Dry Bulb Temperature", "temp_air", 99.9),
    ("Dew Point Temperature", "temp_dew", 99.9),
    ("Relative Humidity", "", 999),
    ("Atmospheric Station Pressure", "pressure", 999999),
    ("Extraterrestrial Horizontal Radiation", "ETR", 9999),
    ("Extraterrestrial Direct Normal Radiation", "ETRN", 9999),
    ("Horizontal Infrared Radiation Intensity", "", 9999),
    (DEFAULT, "GHI", 9999),
    ("Direct Normal Radiation", "DNI", 9999),
    ("Diffuse Horizontal Radiation", "DHI", 9999),
    ("Global Horizontal Illuminance", "", 999900),
    ("Direct Normal Illuminance", "", 999900),
    ("Diffuse Horizontal Illuminance", "", 999900),
    ("Zenith Luminance", "", 9999),
    ("Wind Direction", "", 999),
    ("Wind Speed", "", 999),
    ("Total Sky Cover", "", 99),
    ("Opaque Sky Cover", "", 99),
    ("Visibility", "", 9999),
    ("Ceiling Height", "", 99999),
    ("Present Weather Observation", "", None),
    ("Present Weather Codes", "", None),
    ("Precipitable Water", "", 999),
    ("Aerosol Optical Depth", "", 0.999),
    ("Snow Depth", "", 999),
    ("Days Since Last Snowfall", "", 99),
    ("Albedo", "", 999),
    ("Liquid Precipitation Depth", "", 999),
    ("Liquid Precipitation Quantity", "", 99),
)


def data_start(rows: list[Row]) -> int | None:
    """The index of the first row after an EPW header, or None if this is another kind of file."""
    labels = [row[0].upper() if row else "" for row in rows[:40]]
    if "LOCATION" in labels and "DATA PERIODS" in labels:
        return labels.index("DATA PERIODS") + 1
    return None
