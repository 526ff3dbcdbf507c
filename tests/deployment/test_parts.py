"""A part that exists: its currents, its age, its regulator, and how a node restarts on it."""

from pathlib import Path

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.plots import plot_replay
from lookahead.simulation.offline.model import offline_problem

FAULTS = Path(__file__).parent / "faults" / "misread"
SUN = "W/m^2"
HOURS = pd.date_range("2023-06-01", periods=10 * 24, freq="h")
DAYS = pd.Series(1000.0 * ((HOURS.hour >= 6) & (HOURS.hour < 18)), HOURS)
TWO_DARK_DAYS = DAYS.mask(HOURS.day.isin([3, 4]), 0)
NODE = la.Node(
    panel={"rated_power": "1 W"},
    cell={"capacity": "500 mAh", "voltage": "4 V"},
    load={"sleep_power": "10 mA", "bypass": True},
)
CAPACITOR = {"capacitance": "1 F", "max_voltage": "5 V", "min_voltage": "3 V"}
pytestmark = pytest.mark.filterwarnings("ignore:the record is shorter")


def on(sunlight, node=NODE, **changes):
    return la.Deployment(sunlight, node.replace(**changes), unit=SUN)


def mild(**changes):
    node = la.read_node(FAULTS / "mild.toml").replace(**changes)
    return la.Deployment(la.read_trace(FAULTS / "clean.csv"), node)


@pytest.mark.parametrize(
    ("changes", "right"),
    [
        ({"cell": {"charge_limit": "0.02 C"}}, 6230),
        ({"cell": {"charge_limit": "C/50"}}, 6230),
        ({"cell": {"end_of_life": "80 %"}}, 5436),
        ({"load": {"voltage": "1.8 V"}}, 979),
        ({"load": {"voltage": "1.8 V", "regulator": "linear"}}, 4349),
        ({"cell": {"restart_above": "30 %"}}, 4349),
    ],
)
def test_the_least_battery_under_each_key(changes, right):
    assert mild(**changes).size().value == pytest.approx(right, rel=0.003)


def test_the_battery_for_a_c_rate_is_that_of_a_linear_program():
    """In mAh and hours. A smaller cell gets through this record once, but sinks as it repeats."""
    panel = la.read_trace(FAULTS / "clean.csv").harvest * 6 * 0.75 / 3.7
    spare, lacking = np.maximum(panel - 50, 0), np.maximum(50 - panel, 0)
    capacity, kept, sent = cp.Variable(), *(cp.Variable(panel.size, nonneg=True) for _ in "12")
    before = 0.97 ** (1 / 730.5) * kept[np.arange(panel.size) - 1]
    limits = [sent <= spare, sent <= 0.02 * capacity, kept + lacking <= 0.8 * capacity]
    problem = cp.Problem(cp.Minimize(capacity), [kept <= before + 0.95 * sent - lacking, *limits])
    least = problem.solve("CLARABEL")
    assert least <= mild(cell={"charge_limit": "0.02 C"}).size().value <= least + 10


def test_a_c_rate_for_charging_follows_the_battery_that_is_tried():
    """A night takes 120 mAh, which 12 hours at 0.02 C put back into a cell of 500 mAh."""
    slow = on(DAYS, cell={"charge_limit": "0.02 C", "capacity": "1 mAh", "end_of_life": "50 %"})
    found = slow.size()
    assert found.value == pytest.approx(500, abs=1) and "set by the charger" in found.message
    assert found.years[0].least <= found.value
    assert slow.replay(250).harvest[12] == pytest.approx(3600 * 4 * (0.010 + 0.005))
    assert slow.size_panel(490).value is None and slow.size_panel(510).value < 1


def test_the_battery_that_is_named_can_give_a_reports_current(nodes):
    assert "may not give 450 mA" in on(DAYS, nodes["camera"]).size().message
    camera = on(DAYS, nodes["camera"], cell={"discharge_limit": "2 C", "end_of_life": "80 %"})
    found = camera.size(battery=100)
    assert found.value == found.recommended == 226  # 450.25 mA at 2 C
    assert found.lines[0].startswith("Order 230 mAh") and "set by current" in found.message
    assert "Your 100 mAh is too small: it cannot give 450 mA" in found.message
    assert camera.size(outages=50).value == 226
    assert "cannot give 450 mA" in camera.size_panel(200).message
    for question in (camera.replay, camera.fit, camera.sweep):
        with pytest.warns(la.LookaheadWarning, match="under 226 mAh cannot give"):
            question(200)


def test_the_current_is_that_of_the_heaviest_moment_and_not_of_its_slot():
    burst = {"daily": {"12:00": "990 mA", "12:01": "0 mA"}}
    assert on(DAYS, cell={"discharge_limit": "1 C"}, load=burst).size().value == 1000


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        ("camera", {"cell": {"discharge_limit": "400 mA"}}, "draws up to 450.2 mA"),
        ("beacon", {"supercapacitor": {"discharge_limit": "1 A"}}, "give task.duration"),
        ("beacon", {"supercapacitor": {"charge_limit": "1 C"}}, "power or current"),
        ("radio", {"cell": {"discharge_limit": "1 C"}, "load": {"peak_power": None}}, "peak_power"),
        ("sensor", {"load": {"regulator": "linear"}}, "cannot make load.voltage"),
        ("sensor", {"load": {"regulator": "buck"}}, '"switching" or "linear"'),
        ("sensor", {"cell": {"restart_above": "120 %"}}, "from 0 to 100"),
    ],
)
def test_a_part_that_cannot_work_is_refused(nodes, name, changes, words):
    with pytest.raises(la.InputError, match=words):
        on(DAYS, nodes[name], **changes)


def test_a_linear_regulator_takes_the_loads_charge_from_a_capacitor():
    load = {"voltage": "2 V", "regulator": "linear"}
    found = on(DAYS, cell=None, supercapacitor=CAPACITOR, load=load).size()
    assert found.value == 0.010 * 12 * 3600 / (5 - 3)


def test_behind_a_linear_regulator_firmware_is_told_the_power_at_its_own_voltage(nodes):
    behind = on(DAYS, nodes["radio"], load={"voltage": "1.85 V", "regulator": "linear"})
    controller = behind.fit()
    spent = la.simulate(controller, behind.harvest).spent[0]
    assert spent == pytest.approx(2 * 3600e-6 * controller.microwatts(1000, 152, 0), rel=0.02)


def test_the_full_cycles_are_of_the_rated_capacity():
    found = on(DAYS, cell={"usable": "50 %", "end_of_life": "80 %"}).size()
    assert found.cycles_per_year == pytest.approx(365.2425 * 120 / found.recommended)
    assert "Full cycles: 120, a year" in found.message


def test_the_time_in_the_dark_holds_under_the_controller(nodes):
    sensor = on(TWO_DARK_DAYS, nodes["sensor"], cell={"discharge_limit": "2 C"})
    found = sensor.size()
    lasted = la.simulate(sensor.fit(found.recommended), np.zeros(40 * 24)).is_outage.argmax() / 24
    assert 1 < found.guard_days <= lasted < found.autonomy_days / 2


def test_a_node_that_has_shut_down_waits_for_its_restart_charge():
    at_once, waiting = (mild(cell={"restart_above": s}).replay(2000) for s in ("0 %", "30 %"))
    assert at_once.policies["offline"].longest_outage == 16
    assert waiting.policies["offline"].longest_outage == pytest.approx(39, abs=1)
    assert any("restart_above" in sentence for sentence in waiting.sentences)


def test_a_frozen_cell_gains_nothing_while_the_node_waits():
    node = NODE.replace(cell={"restart_above": "10 %", "charge_above": "0 degC"})
    air = np.where(HOURS.day.isin([2, 3, 4]), -5, 5)
    run = la.Deployment(DAYS, node, unit=SUN, temperature=air).replay(125).policies["offline"]
    # It fails at 18:00 on the first frozen day, and has charged by 07:00 after the last.
    assert np.flatnonzero(run.is_outage).tolist() == list(range(24 + 18, 4 * 24 + 7))
    harvested, *uses = vars(run.energy).values()
    assert harvested == pytest.approx(sum(uses))


def test_the_offline_optimum_has_the_waits_of_a_silent_node(nodes):
    result = on(TWO_DARK_DAYS / 10, nodes["radio"], cell={"restart_above": "80 %"}).replay(100)
    best = result.policies["offline"]
    node = result.battery, result.gamma
    silent = la.fixed_fraction_policy(*node, 0, hardware=result.hardware)
    assert (best.is_outage == la.simulate(silent, result.harvest).is_outage).all()
    assert (
        best.outages
        > on(TWO_DARK_DAYS / 10, nodes["radio"]).replay(100).policies["offline"].outages
    )
    stated = offline_problem(result.harvest, *node, result.hardware).solve("CLARABEL")
    assert best.throughput == pytest.approx(stated, rel=1e-5)


def test_a_limit_on_outages_counts_the_wait_and_holds_for_larger_batteries():
    waiting = mild(cell={"restart_above": "60 %"})
    least = waiting.size(outages=30).value
    assert least > mild().size(outages=30).value
    assert waiting.sweep(least * np.linspace(1, 2, 9)).outages.max() <= 30


def test_a_cell_with_no_coldest_temperature_is_told_that_frost_was_not_counted():
    assert on(DAYS).size().message.count("Frost was not counted") == 1
    capacitor = on(DAYS, cell=None, supercapacitor=CAPACITOR, load={"voltage": "3 V"})
    assert "Frost" not in capacitor.size().message


@pytest.mark.parametrize(
    ("source", "unit", "order"),
    [
        ({}, SUN, "Order a panel of 120 mW or more"),
        ({"panel": {"rated_power": None, "area": "50 cm^2", "efficiency": "20 %"}}, SUN, "5.8 cm²"),
        ({"panel": None, "harvester": {"sensitivity": "1 mW/lx"}}, "lx", "harvester of 120 uW/lx"),
        ({"panel": None, "harvester": {}}, "mW", "0.12 times as large as the one measured"),
    ],
)
def test_a_panel_is_named_in_two_digits_and_a_unit_to_order_by(source, unit, order):
    """The load needs 80 mW for half the day, and 114.3 mW if the light is 30% less."""
    assert order in la.Deployment(DAYS, NODE.replace(**source), unit=unit).size_panel().lines[0]


def test_size_judges_the_battery_of_its_flag(cli):
    line = f"size {FAULTS / 'clean.csv'} --node {FAULTS / 'mild.toml'} --battery"
    assert "Your 20,000 mAh will do" in cli(line, 20000).out
    assert "Your 2,000 mAh is too small" in cli(line, 2000).out


@pytest.mark.filterwarnings("ignore:.*its allocation was clipped")
@pytest.mark.parametrize(("allowed", "runs_dry"), [("0 %", True), (None, False)])
def test_the_guard_covers_a_gauge_that_reads_too_high(year, nodes, allowed, runs_dry):
    winter = pd.Series(year.harvest[: 60 * 24], pd.date_range("2023", periods=60 * 24, freq="h"))
    camera = on(winter, nodes["camera"], cell={"gauge_error": allowed})
    controller = camera.fit()
    full = controller.battery

    def misread(level, ahead, arrived):
        return controller(min(level + 0.05 * full, full), arrived=arrived)

    policy = la.Policy(misread, full, controller.gamma, 0, hardware=controller.hardware)
    assert (la.simulate(policy, camera.harvest).lowest_level == 0) == runs_dry


@pytest.mark.parametrize(
    ("key", "advice"),
    [
        ("volatge", "write voltage"),
        ("min_voltage", r"belongs under \[supercapacitor\]; here, use capacity"),
        ("discharge_above", "use capacity"),
    ],
)
def test_only_a_near_miss_is_told_which_key_to_write(key, advice):
    with pytest.raises(la.InputError, match=advice):
        NODE.replace(cell={key: "3 V"})


def test_size_and_replay_give_one_node_the_same_outages_and_mean_harvest(cli, tmp_path):
    DAYS.mask(HOURS.day.isin([1, 10]), 0).rename("sun (W/m2)").to_csv(tmp_path / "sun.csv")
    node = (FAULTS / "mild.toml").read_text("utf-8")
    (tmp_path / "n.toml").write_text(node.replace("[cell]", '[cell]\ncharge_limit = "0.5 A"'))
    flags = f"{tmp_path / 'sun.csv'} --node {tmp_path / 'n.toml'} --battery 1600"
    sized, replayed = (" ".join(cli(f"{name} {flags}").out.split()) for name in ("size", "replay"))
    assert "ean harvest 1,800 mW" in sized and "ean harvest 1,800 mW" in replayed
    # 25 hours of charge meet 30 dark hours at each end, and 60 where the ends are joined.
    assert "the node 10 5" in replayed
    assert "out for 10 hours in this record, and 35 hours when that repeats" in sized


def test_the_figure_of_a_replay_shows_the_worst_day_of_its_text_in_the_nodes_units(nodes):
    hours = pd.date_range("2023-06-01", periods=30 * 24, freq="h")
    brightness = np.select([hours.day == 25, (hours.day > 3) & (hours.day < 12)], [0, 0.1], 1)
    sun = pd.Series(np.tile(DAYS, 3) * brightness, hours)
    result = on(sun, nodes["radio"]).replay(30)
    chart = plot_replay(result, {0: 1.0})
    shown = {f"{time:%Y-%m-%d}" for time in chart.columns["time"]}
    assert result.worst_day("lookahead").when == "2023-06-25" in shown and len(shown) == 7
    panels = {axes.get_ylabel(): axes for axes in chart.figure.axes}
    assert panels["harvest\n(mW)"].patches[0].get_data().values.max() == pytest.approx(300)
    assert panels["battery level\n(usable mAh)"].lines[0].get_ydata()[0] == pytest.approx(24)


def test_a_fixed_load_shows_in_a_notebook_as_one_row():
    table = on(DAYS).replay()._repr_html_()
    assert "the node" in table and "greedy" not in table and "offline" not in table


@pytest.mark.parametrize(
    ("longest", "unit"), [("1.5 s", "seconds"), ("30 days", "milliseconds"), (None, "seconds")]
)
def test_an_interval_is_refused_in_a_unit_that_cannot_hold_it(longest, unit):
    task = longest and {"task": {"energy": "1 mJ", "longest_interval": longest}}
    controller = on(DAYS, **task or {}).fit()
    with pytest.raises(la.InputError, match=f"in whole {unit}"):
        getattr(controller, f"interval_{unit}")(500, 160, 0)


def test_the_replay_of_a_fixed_load_names_its_hardest_time():
    # A day of charge is left at 18:00 on 2 June, and the sun comes back at 06:00 on the 5th.
    assert "outage starts at 2023-06-03 18:00" in " ".join(on(TWO_DARK_DAYS).replay(240).sentences)
    assert "battery is lowest at 2023-06-05 06:00" in " ".join(
        on(TWO_DARK_DAYS).replay(1000).sentences
    )
