"""`Forecast`: how the window errs, where it shows forecasts in place of the true arrivals."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np

from lookahead._support import validate
from lookahead._support.validate import Array
from lookahead.errors import InputError
from lookahead.system.arrivals import Arrivals, Bernoulli, Discrete


@dataclass(frozen=True)
class Forecast:
    """The errors of a window that shows a forecast of each arrival.

    Each slot's forecast is one of the distribution's values. It depends on that slot's arrival
    alone, and does not change as the slot comes nearer. The true arrival is learnt when its slot
    starts.

    Args:
        miss: For a distribution of two values, the probability that the higher is forecast as the
            lower.
        false_alarm: The probability that the lower is forecast as the higher.
        matrix: For any finite distribution, in place of those two. Row i is the distribution of the
            forecast when the arrival is the distribution's value i. Rows and columns are in the
            order of the distribution's values, which for `Bernoulli` is no arrival and then an
            arrival.

    Example:
        >>> from lookahead import Bernoulli, Forecast, System, solve_bellman
        >>> system = System(Bernoulli(0.3), 100, 0.5, 4, forecast=Forecast(false_alarm=0.05))
        >>> round(solve_bellman(system).throughput, 4)
        1.7244
    """

    miss: float = 0
    false_alarm: float = 0
    _: KW_ONLY
    matrix: Sequence[Sequence[float]] | None = None

    def __post_init__(self) -> None:
        for name in ("miss", "false_alarm"):
            object.__setattr__(self, name, validate.between(name, getattr(self, name), 0, 1))
        if self.matrix is None:
            return
        if self.miss or self.false_alarm:
            raise InputError("matrix gives all the errors of a forecast: drop miss and false_alarm")
        matrix = validate.reals("matrix", self.matrix)
        if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
            raise InputError(
                "matrix must have a row and a column for each value of the distribution"
            )
        for place, row in enumerate(matrix):
            total = math.fsum(validate.energies(f"matrix[{place}]", row))
            if abs(total - 1) > 1e-9:
                raise InputError(
                    f"matrix[{place}] sums to {total:.12g}: each row is the distribution of the "
                    f"forecast for one arrival, so make it sum to 1"
                )
        object.__setattr__(self, "matrix", tuple(map(tuple, matrix.tolist())))


class ForecastTable(NamedTuple):
    """The arrivals' values, ascending, with their probabilities.
    Row i of `forecasts` is for value i.
    """

    values: Array
    probabilities: Array
    forecasts: Array


def has_errors(forecast: Forecast | None) -> bool:
    if forecast is None or forecast.matrix is None:
        return forecast is not None and bool(forecast.miss or forecast.false_alarm)
    return bool(np.any(forecast.matrix * (1 - np.eye(len(forecast.matrix)))))


def table_of(forecast: Forecast, distribution: Arrivals, battery: float) -> ForecastTable:
    """Return the table of a forecast's errors,
    or raise `InputError` if it does not suit the arrivals.
    """
    if isinstance(distribution, Bernoulli):
        distribution = Discrete([0, battery], [1 - distribution.p, distribution.p])
    if not isinstance(distribution, Discrete):
        raise InputError(
            "a forecast with errors needs independent arrivals with finitely many values: use "
            "Bernoulli or Discrete arrivals, or drop the forecast"
        )
    count, order = len(distribution.values), np.argsort(distribution.values)
    if len(set(distribution.values)) < count:
        raise InputError(
            "a forecast needs a distribution that lists each value once: join the equal ones"
        )
    if forecast.matrix is None:
        if count != 2:
            raise InputError(
                f"miss and false_alarm are for a distribution of two values, and this one has "
                f"{count}: in Python, give Forecast(matrix=…) instead"
            )
        miss, alarm = forecast.miss, forecast.false_alarm
        matrix = np.array([[1 - alarm, alarm], [miss, 1 - miss]])
    elif len(forecast.matrix) != count:
        raise InputError(
            f"the forecast's matrix has {len(forecast.matrix)} rows and the distribution {count} "
            f"values: give a row and a column for each value"
        )
    else:
        matrix = np.array(forecast.matrix)[np.ix_(order, order)]
    return ForecastTable(
        np.array(distribution.values)[order], np.array(distribution.probabilities)[order], matrix
    )


def written_forecast(forecast: Forecast) -> str:
    """Describe a forecast's errors in a few words, for a heading."""
    if forecast.matrix is None:
        return f"miss = {forecast.miss:.12g}, false alarm = {forecast.false_alarm:.12g}"
    return "forecasts " + ":".join(",".join(f"{x:g}" for x in row) for row in forecast.matrix)
