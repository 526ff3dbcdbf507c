"""Pulses and the charger, against a run made report by report and against arithmetic by hand."""

import numpy as np
import pandas as pd
import pytest

import lookahead as la

SUN = "W/m^2"
REPORT_WATTS, REPORT_SECONDS, SLEEP_WATTS = 0.120 * 3.3, 1.8, 5e-6 * 3.3
JOULES_PER_MAH = 3.6 * 3.2 * 0.8


def least_report_by_report(panel_watts, can_charge, efficiency, limit=np.inf):
    """The deepest drawdown in mAh of a sensor that reports at the start of each hour."""
    drawn = deepest = 0.0
    phases = ((REPORT_WATTS + SLEEP_WATTS, REPORT_SECONDS), (SLEEP_WATTS, 3600 - REPORT_SECONDS))
    for panel, is_open in 2 * list(zip(panel_watts.tolist(), can_charge.tolist(), strict=True)):
        for load, seconds in phases:
            if panel < load:
                drawn += (load - panel) * seconds / efficiency
            elif is_open:
                drawn = max(drawn - min(panel - load, limit) * seconds * efficiency, 0)
            deepest = max(deepest, drawn)
    return deepest / JOULES_PER_MAH


@pytest.mark.filterwarnings("ignore:.*negative value")
@pytest.mark.parametrize(
    ("milliwatts", "efficiency", "frost", "limit"),
    [
        (25, 1, False, None),
        (25, 1, True, None),
        (25, 0.9, False, None),
        (5, 0.9, False, None),
        (3, 0.8, False, None),
        (25, 0.9, True, 1.0),
    ],
)
def test_the_battery_is_what_a_run_made_report_by_report_needs(
    greensboro, year, nodes, milliwatts, efficiency, frost, limit
):
    air = la.read_trace(greensboro, "Dry-bulb")
    share = f"{100 * efficiency} %"
    cell = {"charge_efficiency": share, "discharge_efficiency": share, "self_discharge": None}
    cell |= {"charge_above": "0 degC" if frost else None, "charge_limit": limit and f"{limit} mW"}
    node = nodes["sensor"].replace(panel={"rated_power": f"{milliwatts} mW"}, cell=cell)
    found = la.Deployment(year, node, temperature=air if frost else None).size().value

    can_charge = air.source.signed(air.harvest) >= (0 if frost else -99)
    panel_watts = 0.8e-6 * milliwatts * year.harvest
    needed = least_report_by_report(panel_watts, can_charge, efficiency, 1e-3 * (limit or np.inf))
    one_report = REPORT_WATTS * REPORT_SECONDS / efficiency / JOULES_PER_MAH
    assert needed <= found <= 1.01 * (needed + one_report)


HOURS = pd.date_range("2023-06-01", periods=10 * 24, freq="h")
DAYS = pd.Series(1000.0 * ((HOURS.hour >= 6) & (HOURS.hour < 18)), HOURS)
NODE = la.Node(
    panel={"rated_power": "1 W"},
    cell={"capacity": "500 mAh", "voltage": "4 V"},
    load={"sleep_power": "40 mW", "bypass": True, "voltage": "3 V"},
)


@pytest.mark.parametrize(("bypass", "noon_watts"), [(True, 0.04 + 0.1), (False, 0.1)])
@pytest.mark.parametrize("limit", ["25 mA", "100 mW"])
def test_the_charger_passes_only_its_limit_at_the_cells_own_voltage(limit, bypass, noon_watts):
    node = NODE.replace(cell={"charge_limit": limit}, load={"bypass": bypass})
    assert la.Deployment(DAYS, node, unit=SUN).harvest[12] == pytest.approx(3600 * noon_watts)


def test_a_capacitors_limit_is_a_current_at_its_middle_voltage():
    store = {"capacitance": "1 F", "max_voltage": "5 V", "min_voltage": "3 V"}
    node = NODE.replace(cell=None, supercapacitor={**store, "charge_limit": "25 mA"})
    assert la.Deployment(DAYS, node, unit=SUN).harvest[12] == pytest.approx(3600 * (0.04 + 0.1))


@pytest.mark.parametrize(("watts", "nights"), [("0.5 W", 1), ("2 W", 1.5)])
def test_a_panel_feeds_a_pulse_up_to_its_own_power_even_in_frost(watts, nights):
    """On the frozen day the 1 W panel pays for all of a 0.5 W report, and half of a 2 W one."""
    task = {"power": watts, "duration": "36 s", "longest_interval": "1 h"}
    node = NODE.replace(task=task, load={"sleep_power": None}, cell={"charge_above": "0 degC"})
    found = la.Deployment(DAYS, node, unit=SUN, temperature=np.where(HOURS.day == 5, -5, 5)).size()
    report = float(watts.split()[0]) * 36 / (3.6 * 4)  # in mAh
    assert found.value == pytest.approx(report * (12 * (1 + nights) + 1), rel=0.005)


def test_a_charger_that_cannot_refill_a_night_is_named():
    found = la.Deployment(DAYS, NODE.replace(cell={"charge_limit": "9 mA"}), unit=SUN).size()
    assert found.value is None
    assert "cannot sustain" in found.message and "charge_limit" in found.message


def test_the_limit_holds_for_every_policy_and_for_offline(nodes):
    node = nodes["radio"].replace(cell={"charge_limit": "20 mW"})
    result = la.Deployment(DAYS, node, unit=SUN).replay()
    for run in result.policies.values():
        assert run.energy.harvested == pytest.approx(120 * 3600 * (0.008 + 0.020))


def test_a_hot_day_charges_nothing():
    node = NODE.replace(cell={"charge_below": "45 degC"})
    air = np.where(HOURS.day == 5, 46.0, 30.0)
    found = la.Deployment(DAYS, node, unit=SUN, temperature=air).size()
    assert found.value == 2 * 120 and "set by heat" in found.message
    # A day at 42 °C is too hot in the harsher year alone.
    found = la.Deployment(DAYS, node, unit=SUN, temperature=air - 4).size()
    assert (found.value, found.recommended) == (120, 1.25 * 240)
    with pytest.warns(la.LookaheadWarning, match="above 45 °C, but no temperature"):
        la.Deployment(DAYS, node, unit=SUN)
    with pytest.raises(la.InputError, match="never charge"):
        node.replace(cell={"charge_above": "45 degC"})
