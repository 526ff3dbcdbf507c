"""Try the controller on each year of a record, fitted to the other years."""

import warnings
from typing import NamedTuple

import numpy as np

from lookahead.deployment.calendar import years_of
from lookahead.deployment.harvest import WHOLE_YEAR, Harvest
from lookahead.deployment.node_units import Outcome
from lookahead.deployment.site import Setup
from lookahead.errors import LookaheadWarning
from lookahead.policies.controller.fit import Record
from lookahead.system import rate

LEAST_DAYS = 330  # of the calendar, that the other years must cover


class YearLeftOut(NamedTuple):
    """How the controller did in a year that it was not fitted to.

    Attributes:
        year: The calendar year.
        outcome: An `Outcome`, in the node's units.
        share: Its bits per slot over those of the offline optimum in that year.
    """

    year: int
    outcome: Outcome
    share: float


def leave_out_each_year(setup: Setup) -> tuple[YearLeftOut, ...]:
    """Each fit runs through the whole record, so a year starts as the one before it ended."""
    record, years, tried = setup.record(), years_of(setup.harvest.grid), []
    offline = setup.offline()
    for year, slots in years:
        others = Record(*(np.delete(column, slots) for column in record))
        if year is None or np.unique(others.days).size < LEAST_DAYS:
            continue
        run = setup.run(setup.controller(others))
        earned, best = (float(rate(r.spent[slots], setup.gamma).sum()) for r in (run, offline))
        outcome = setup.units.told(setup.outcome(run, slots))
        tried.append(YearLeftOut(year, outcome, earned / best if best else np.nan))
    return tuple(tried)


def warn_of_a_short_record(harvest: Harvest) -> None:
    if not harvest.timeline.has_dates:
        cause = "the record has no dates, so the controller knows no seasons"
    elif harvest.years < WHOLE_YEAR:
        cause = (
            "the record is shorter than a year, so the controller takes all seasons to be like it"
        )
    else:
        return
    message = f"{cause}, and can fail in a darker one; fit it to a year or more, with dates"
    warnings.warn(message, LookaheadWarning, stacklevel=3)
