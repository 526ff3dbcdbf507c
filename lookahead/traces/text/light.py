"""Which part of the sun's light a column holds, from its usual names and legends."""

import re
from collections.abc import Iterable
from enum import Enum


class Light(Enum):
    """A part of the sun's light. Each value is what a message calls it."""

    GLOBAL = "global light"
    DIRECT = "direct light"
    DIFFUSE = "diffuse light"
    NORMAL = "direct light on a surface that follows the sun"
    CLEAR_SKY = "the light of a clear sky, with no clouds"
    ABOVE_AIR = "the light above the atmosphere"
    OTHER_RADIATION = "reflected, net or long-wave radiation"
    ABOUT_LIGHT = "a forecast, a flag or a statistic"


_DIRECT, _DIFFUSE = (
    r"beam|dire[ck]t([eoa]|strahlung)?|dir|bhi|gb",
    r"diffus\w*|diff?|dhi|dh illum|gd",
)
# The first row with a word of the text decides, as "clear-sky GHI" and "POA direct" show.
_LIGHT_WORDS = (
    (Light.CLEAR_SKY, r"clear ?sky|clrsky|clear|cs|ghics|ssrdc"),
    (Light.ABOVE_AIR, r"(extra ?)?terrestrial|etrn?|toa|top of (the )?atmosphere|extra|sw in pot"),
    (Light.GLOBAL, rf"({_DIRECT}) (and |plus )?({_DIFFUSE})"),
    (Light.NORMAL, r"dni|bni|dn illum|(direct|beam) normal|gb n"),
    (Light.DIRECT, _DIRECT),
    (Light.DIFFUSE, _DIFFUSE),
    (Light.OTHER_RADIATION, r"reflected|up ?welling|upward|outgoing|sw out|gr i|net"),
    (Light.OTHER_RADIATION, r"long ?wave|lw|infrared|thermal"),
    (Light.ABOUT_LIGHT, r"forecast|source|uncert\w*|flag|qc|std|min|max|accumulated|uv\w?|par"),
    (Light.GLOBAL, r"ghi|gti|poa|plane of array|g [ih]|allsky sfc sw dwn|swv dwn|sw in|ssrd|rsds"),
    (Light.GLOBAL, r"global\w*|sun(light)?|solar|short ?wave|irradia\w+|insolation|radiation"),
)
_GLOBAL = r"\b(global|ghi\b)"
# Other columns have such words too, as "global power" and "solar zenith" do.
_WITHOUT_A_UNIT = r"ghi|gti|poa( global)?|g [ih]|ghi (measured|observed)|sw in( f)?"


def light_in(texts: Iterable[str]) -> Light | None:
    """Return the light that a column's name speaks of, or else its legends.

    It may be no light at all.

    A name such as "sun" says less than a legend such as "diffuse sunlight". But a legend may name
    the parts of what it calls global.
    """
    name, *legends = map(_words, texts)
    light = _light_of(name)
    if light not in (None, Light.GLOBAL) or re.search(_GLOBAL, name):
        return light
    for legend in legends:
        said = _light_of(legend)
        if said in (Light.DIRECT, Light.DIFFUSE) and re.search(_GLOBAL, legend):
            return Light.GLOBAL
        if said and said != Light.ABOUT_LIGHT:
            return said
    return light


def is_surely_global(name: str) -> bool:
    """Return whether a name stands for global light even in a column that states no unit."""
    return bool(re.fullmatch(_WITHOUT_A_UNIT, _words(name)))


def _light_of(words: str) -> Light | None:
    return next(
        (light for light, signs in _LIGHT_WORDS if re.search(rf"\b({signs})\b", words)), None
    )


def _words(text: str) -> str:
    """Split a name into words, such as 'poa direct' for 'POA_Direct' and 'gb i'
    for PVGIS's 'Gb(i)'.
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:300])
    return " ".join(re.findall(r"[^\W\d_]+", spaced.casefold()))
