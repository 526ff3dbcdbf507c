"""The text of `--arrivals` or `--fading`, turned into a distribution."""

import math

from lookahead.errors import InputError
from lookahead.system import Bernoulli, Continuous, Discrete, Markov
from lookahead.system.arrivals import Arrivals

FORMS = {
    "uniform": "uniform:LOW:HIGH, with 0 ≤ LOW < HIGH, such as uniform:0:6",
    "exponential": "exponential:MEAN, with MEAN > 0, such as exponential:3",
    "poisson": "poisson:MEAN, with MEAN > 0, such as poisson:2",
    "bernoulli": "bernoulli:P, with 0 < P < 1, such as bernoulli:0.3",
    "markov": "markov:VALUES:ROW:ROW…, such as markov:0,6:0.9,0.1:0.2,0.8",
}
PAIRS = "value:probability pairs such as 0:0.4,2:3/5, or a distribution named " + ", ".join(FORMS)
GAIN_PAIRS = PAIRS.removesuffix(", bernoulli, markov")
RAYLEIGH = "exponential:1"  # the power gain of a Rayleigh amplitude, with a mean of 1


def parse_arrivals(text: str | None, p: object) -> Arrivals | None:
    if text is None:
        return None
    if p is not None:
        raise InputError(
            "--p and --arrivals both give the distribution of arrivals: drop one. To compare "
            "distributions in a sweep, repeat --arrivals, as in --arrivals bernoulli:0.3"
        )
    return _parse("--arrivals", text, PAIRS)


def parse_fading(text: str | None) -> Discrete | Continuous | None:
    if text is None or text.strip().lower() == "none":
        return None
    written = RAYLEIGH if text.strip().lower() == "rayleigh" else text
    distribution = _parse("--fading", written, f"none, rayleigh, or {GAIN_PAIRS}")
    if isinstance(distribution, Bernoulli):
        raise InputError(
            "for a gain that is on or off, give --fading value:probability pairs, such as "
            "0:0.5,2:0.5"
        )
    if isinstance(distribution, Markov):
        raise InputError("--fading takes a gain that is independent from slot to slot, not a chain")
    return distribution


def _parse(flag: str, text: str, choices: str) -> Arrivals:
    name, *fields = text.strip().lower().split(":")
    try:
        if name == "markov":
            values, *rows = ([_number(item) for item in field.split(",")] for field in fields)
            return Markov(values, rows)
        if name == "bernoulli":
            (probability,) = map(_number, fields)
            return Bernoulli(probability)
        if name in FORMS:
            return _distribution(name, [_number(field) for field in fields])
        pairs = [item.split(":") for item in text.split(",")]
        return Discrete(
            [float(v) for v, _ in pairs], [_number(probability) for _, probability in pairs]
        )
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    except (ValueError, ZeroDivisionError):
        raise InputError(f"{flag} takes {FORMS.get(name, choices)}, not {text!r}") from None


def _number(text: str) -> float:
    """Return a decimal, or a fraction such as 1/3."""
    numerator, slash, denominator = text.partition("/")
    return float(numerator) / float(denominator if slash else 1)


def _distribution(name: str, numbers: list[float]) -> Continuous:
    """Return the SciPy distribution of this name.

    Raise `ValueError` if the numbers do not fit it.
    """
    from scipy import stats

    if name == "uniform":
        low, high = numbers
        if not 0 <= low < high < math.inf:
            raise ValueError
        return Continuous(stats.uniform(loc=low, scale=high - low))
    (mean,) = numbers
    if not 0 < mean < math.inf:
        raise ValueError
    return Continuous(stats.poisson(mu=mean) if name == "poisson" else stats.expon(scale=mean))
