"""Each part of the controller's fit, against what it is for."""

import numpy as np
import pytest

from lookahead import Hardware
from lookahead.policies.controller.fit import Record, fit_allocations, fit_guard, margin
from lookahead.policies.controller.tables import half_month_of
from lookahead.system.physics import make_circuit

LOAD = 0.001  # of the battery, in an hour
CIRCUIT = make_circuit(1.0, Hardware(idle=LOAD, bypass=True))
DUSK = 17  # the last hour of light
NIGHT, SPELL = 12 * LOAD, (12 + 3 * 24) * LOAD


def record(days, dark=(), light=1.0):
    """These days of the year, with light from 06:00 to 18:00 on all but the `dark` ones."""
    days, hours = np.repeat(list(days), 24), np.tile(np.arange(24), len(days))
    is_light = (hours >= 6) & (hours <= DUSK) & ~np.isin(days, dark)
    return Record(light * is_light, days, hours)


def guard_at_dusk(fitted_to, day):
    return fit_guard(CIRCUIT, fitted_to)[half_month_of(day), DUSK]


def test_the_guard_covers_a_spell_that_came_within_a_month_and_no_further():
    year = record(range(1, 366), dark=(182, 183, 184))  # it begins at dusk on day 181
    for day in (181 - 29, 181, 181 + 29):
        assert guard_at_dusk(year, day) == pytest.approx(SPELL)
    for day in (181 - 50, 181 + 50):
        assert guard_at_dusk(year, day) == pytest.approx(NIGHT)


@pytest.mark.parametrize(("dark", "day"), [((4, 5, 6), 350), ((360, 361, 362), 12)])
def test_the_guard_looks_across_new_year(dark, day):
    assert guard_at_dusk(record(range(1, 366), dark), day) == pytest.approx(SPELL)


def test_in_a_season_that_the_record_lacks_the_guard_covers_its_worst_spell():
    assert guard_at_dusk(record(range(150, 230), dark=(200, 201, 202)), 20) == pytest.approx(SPELL)


def test_the_guard_falls_through_the_night_as_less_of_it_is_left():
    guard = fit_guard(CIRCUIT, record(range(1, 366)))[0]
    assert guard[[DUSK, 23, 5]] == pytest.approx([NIGHT, NIGHT / 2, 0])


@pytest.mark.parametrize(
    ("floor", "recommended", "kept"),
    [
        (0.6, 1.0, 0.4),  # at the recommended size, all that lies beyond the floor
        (0.8, 1.5, 0.2),  # below it, as far as there is room
        (0.5, np.inf, 0.5),
        (1.0, 1.6, 0.0),
        (1.2, 1.9, 0.0),
        (0.3, 0.5, 0.2 + 0.15 * 0.5),  # above it, a fraction of the rest too
        (0.01, 0.02, 0.01 + 0.01),  # but in a huge battery no more than the floor again
    ],
)
def test_the_margin(floor, recommended, kept):
    assert margin(floor, recommended, safety=30) == pytest.approx(kept)
    assert margin(floor, recommended, safety=900) == pytest.approx(2 * kept)
    assert margin(floor, recommended, safety=1) == 0


def test_harvest_that_escapes_both_losses_is_spent_more_freely():
    """Every day is alike, so the best allocations are known: one by day and one by night.

    Their marginal rates differ by the round trip, and together they use the day's harvest.
    """
    gamma, light, efficiency = 1e4, 0.04, 0.7
    round_trip = efficiency**2
    by_day = (light + (1 / round_trip - 1) / gamma) / 2
    by_night = round_trip * (light - by_day)
    circuit = make_circuit(1.0, Hardware(efficiency, efficiency, bypass=True))
    spends = fit_allocations(
        circuit,
        gamma,
        record(range(1, 41), light=light),
        np.zeros((24, 24)),
        np.linspace(0, 1, 16),
        None,
    )

    charge_by_noon = 6 * by_night / efficiency  # half of what the night takes
    at_noon = np.interp(charge_by_noon, np.linspace(0, 1, 16), spends[0, 12])
    assert at_noon == pytest.approx(by_day, rel=0.15)
