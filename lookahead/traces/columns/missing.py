"""Values that stand for a missing reading."""

from collections.abc import Callable

import numpy as np

from lookahead._support.text import counted, listed
from lookahead._support.validate import LARGEST, Array

_NINES = [10.0**n - 1 + part for n in range(2, 10) for part in (0, 0.9, 0.99, 0.999)]
_LOW_CODES = [-code for code in (*_NINES, 6999, 7999, 8888, 9900, 32767, 32768, 2**31)]
_HIGH_CODES = [code for code in _NINES if code >= 999] + [32767, 65535, 2**31 - 1, 2**32 - 1]
_FILL = 1e30
"""Instruments and netCDF files mark absent values with numbers beyond this."""


def find_missing(values: Array, place: Callable[[int], str]) -> tuple[np.ndarray, list[str]]:
    """Which values are missing, and notes on codes that might have been readings."""
    missing = ~((values > -_FILL) & (values <= LARGEST))
    low, high = values <= max(_LOW_CODES), values >= min(_HIGH_CODES)
    missing[low] |= np.isin(values[low], _LOW_CODES)
    coded = high & ~missing
    coded[coded] = np.isin(values[coded], _HIGH_CODES) | (values[coded] >= _FILL)
    if not coded.any():
        return missing, []
    # 9999 can be a reading, so it is a code only if it stands far above all the rest.
    top = values.max(where=~(missing | coded), initial=0)
    far = coded & (values > 2 * top) & (top > 0)
    near = coded & ~far & (values > top) & (values >= 9999) & (values < _FILL)
    notes = []
    for chosen, verdict in (
        (far, "far above all other values, so it is taken as a code for a missing value"),
        (near, "kept as a reading; if it is a code for a missing value, replace it with NaN"),
    ):
        if chosen.any():
            codes = listed([f"{code:.10g}" for code in np.unique(values[chosen])[:3]])
            notes.append(
                f"{codes} in {counted(int(chosen.sum()), 'row')}, the first at "
                f"{place(int(chosen.argmax()))}, is {verdict}"
            )
    return missing | far, notes
