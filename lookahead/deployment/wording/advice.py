"""The form of an answer about a battery or a panel, and the parts that both share.

The answer comes first, then a table of the amounts with their reasons, and then what to beware of.
"""

import math
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from lookahead._support.text import counted, rounded
from lookahead._support.time import DAY, duration
from lookahead.deployment.harvest import FINE_SLOT, WHOLE_YEAR, WhatIf
from lookahead.deployment.margin import Allowance
from lookahead.deployment.site import Site
from lookahead.deployment.sizing.capacities import Cause
from lookahead.deployment.sizing.duty import Duty
from lookahead.deployment.wording.phrases import NOTABLE_DIFFERENCE, battery, frost, uncounted
from lookahead.simulation.autonomy import autonomy
from lookahead.traces import is_sunlight

WIDTH, MOST_LINES = 80, 12
ENOUGH_DATES = 300  # of the year, for a record with long holes to speak for every season
REASONS = {
    Cause.FROST: "the cell is too cold to charge",
    Cause.HEAT: "the cell is too hot to charge",
    Cause.CHARGER: "the charger passes only its charge_limit",
    Cause.DARK: "the battery must last through the dark",
}


class AdviceRow(NamedTuple):
    label: str
    amount: str
    reason: str
    is_optional: bool = False  # whether it gives way to cautions that would not fit


@dataclass(frozen=True)
class Advice:
    """An answer in words.

    Its `cautions` are always printed, and its `remarks` as far as they fit.
    """

    headline: list[str]
    rows: list[AdviceRow]
    cautions: list[str]
    remarks: list[str]

    @property
    def sentences(self) -> tuple[str, ...]:
        rows = (f"{row.label.capitalize()}: {row.amount}, {row.reason}." for row in self.rows)
        return (*self.headline, *rows, *self.cautions, *self.remarks)

    @property
    def lines(self) -> tuple[str, ...]:
        """The roomiest layout that fits in `MOST_LINES`, or else the tightest."""
        top, table = _wrapped(" ".join(self.headline)), _table(self.rows)
        for kept in range(len(self.remarks), -1, -1):
            notes = [
                line for note in self.cautions + self.remarks[:kept] for line in _wrapped(note)
            ]
            if len(top) + len(table) + len(notes) + 2 <= MOST_LINES:
                return (*top, "", *table, *(["", *notes] if notes else []))
        cautions = _wrapped(" ".join(self.cautions))
        if len(top) + len(table) + len(cautions) > MOST_LINES:
            table = _table([row for row in self.rows if not row.is_optional])
        return (*top, *table, *cautions)


def _table(rows: list[AdviceRow]) -> list[str]:
    label_width = max(len(row.label) for row in rows)
    amount_width = max(len(row.amount) for row in rows)
    lines = []
    for row in rows:
        lines += _wrapped(row.reason, f"{row.label:{label_width}}  {row.amount:{amount_width}}  ")
    return lines


def _wrapped(text: str, start: str = "") -> list[str]:
    hang = " " * len(start)
    return textwrap.wrap(
        text, WIDTH, initial_indent=start, subsequent_indent=hang, break_on_hyphens=False
    )


def days(seconds: float) -> str:
    if seconds < DAY / 10:
        return duration(seconds)
    count = rounded(seconds / DAY, 2 if seconds < 100 * DAY else 3)
    return f"{count} {'day' if count == '1' else 'days'}"


def is_on_sunlight(site: Site) -> bool:
    specs = site.specs
    return bool(specs and specs.has_panel) or is_sunlight(site.harvest.trace.unit)


def allowed_for(allowance: Allowance, site: Site) -> str:
    """Describe an allowance, as in "for 30% less sun, 4 °C colder"."""
    parts = [f"for {allowance.dimming:.0%} less {'sun' if is_on_sunlight(site) else 'harvest'}"]
    charger = site.harvest.charger
    limits = {"colder": charger.coldest, "hotter": charger.hottest}
    if site.harvest.air and allowance.degrees > 0:
        ways = " or ".join(way for way, limit in limits.items() if math.isfinite(limit))
        parts.append(f"{allowance.degrees:.2g} °C {ways}")
    return ", ".join(parts)


def dark_row(site: Site, size: float, which: str, duty: Duty | None = None) -> Iterator[AdviceRow]:
    step = site.harvest.grid.slot_seconds
    if not (size and step and site.mean_load):
        return
    how = f"from full, with {which} battery"
    if duty and duty.guard_slots is not None:
        guarded = days(duty.guard_slots * step)
        how = f"from {battery(size, site.units)}; under the controller, {guarded}"
    elif site.purpose.has_choice:
        how = "from full, if nothing extra is spent"
    yield AdviceRow(
        "in the dark", days(autonomy(size, site.hardware) * step), how, is_optional=True
    )


def record_row(site: Site, mean_is: str = "mean harvest") -> AdviceRow:
    """Return the row with the file's length,
    and the mean harvest over the whole days that are sized.
    """
    step, specs = site.harvest.grid.slot_seconds, site.specs
    slots = site.harvest.energy.size - site.harvest.added_slots
    mean = site.harvest.mean_offered
    length = days(slots * step) if step else counted(slots, "slot")
    if site.harvest.years >= 2 * WHOLE_YEAR:
        measured, whole = f"{site.harvest.measured_years:.2g}", f"{site.harvest.years:.3g}"
        has_holes = site.harvest.measured_years < 0.9 * site.harvest.years
        length = f"{measured} of {whole} years" if has_holes else f"{whole} years"
    if not (specs and step):
        return AdviceRow("record", length, f"{mean_is} {mean:.6g} a slot")
    harvest, load = (rounded(1000 * watts, 3) for watts in (mean / step, site.mean_load / step))
    return AdviceRow("record", length, f"{mean_is} {harvest} mW, load {load} mW")


def of_the_record(site: Site) -> Iterator[str]:
    """Yield a caution for each thing that this record cannot tell."""
    harvest = site.harvest
    if site.mean_load and harvest.coarse_step:
        yield f"Values of {harvest.coarse_step} hide the night, so a real node needs more."
    elif site.mean_load and harvest.longest_step > FINE_SLOT:
        step = duration(harvest.longest_step)
        yield f"Values of {step} shorten the night, so a real node needs more."
    if harvest.is_one_daytime:
        yield "The record is under a day long, and the rest of that day is taken as night."
    yield from frost(site)
    if uncounted(site):
        yield "With no --temperature, the need can be several times as large."
    if lacks_seasons(site):
        yield "This record is under a year long, and other seasons can need far more."


def lacks_seasons(site: Site) -> bool:
    harvest = site.harvest
    is_short = harvest.years < WHOLE_YEAR or harvest.dates_measured < ENOUGH_DATES
    return bool(harvest.year) and is_short


def for_this_season(site: Site) -> str:
    """Return the words that limit an order to what its record can speak for."""
    if not lacks_seasons(site):
        return ""
    return " for this season" if is_on_sunlight(site) else " for days like these"


def what_is_left_out(site: Site) -> str:
    """Return the words that an order must carry if the weather that stops charging is unknown."""
    return f", but {weather} was not counted" if (weather := uncounted(site)) else ""


def why_nights_are_hidden(site: Site) -> str:
    return f"as values of {site.harvest.coarse_step} hide the night: use hourly values and slots"


def of_the_margin(site: Site, is_for_throughput: bool = False) -> Iterator[str]:
    """Yield a caution that says how far the margin is known to hold."""
    if not is_on_sunlight(site):
        yield "The margin was measured on sunlight, and not on a harvest like this one."
    elif lacks_seasons(site):
        return  # which says more
    elif is_for_throughput:
        yield "The margin for a throughput is an estimate, and a dull year can need more."
    elif site.harvest.is_typical_year:
        yield "A typical year lacks bad spells, so real years give a surer answer."
    else:
        yield "The margin covers most years, and a rare one can still need more."


def of_holes(
    site: Site,
    spell: range,
    least: float,
    what_if: dict[WhatIf, float],
    name: Callable[[float], str],
    lead: str = "the least would be",
) -> Iterator[str]:
    """Yield a caution for each way in which the answer rests on readings that the record lacks.

    `least` is the least battery or panel as the record was filled, and `what_if` is the same under
    other guesses. `name` puts such an amount in words, which follow the words `lead`. An infinite
    amount means that none will do.
    """
    filled = site.harvest.grid.filled
    differing = {
        guess: n for guess, n in what_if.items() if abs(n - least) > NOTABLE_DIFFERENCE * least
    }

    def need(amount: float) -> str:
        return "none would do" if amount == math.inf else f"{lead} {name(amount)}"

    if filled and filled.harvest.any():
        is_guess = filled.harvest > 0  # the others are hours that are dark on any day
        unread = counted(int(filled.slots.sum()), "slot")
        sentence = f"Of {unread} with no reading, {is_guess.sum():,} got an estimated harvest"
        if spell:
            held = int(is_guess.take(spell, mode="wrap").sum())
            sentence += f", {held or 'none'} of them in the spell that sets the battery"
        if WhatIf.DARK in differing:
            sentence += f"; if they were dark, {need(differing[WhatIf.DARK])}"
        yield f"{sentence}."
    for guess, weather in ((WhatIf.FROZEN, "froze"), (WhatIf.MILD, "was mild")):
        if guess in differing:
            yield f"If it {weather} where temperatures are missing, {need(differing[guess])}."
