"""Node files, against the arithmetic by hand. version1.toml must open in every later release."""

import csv
from pathlib import Path

import pytest

from lookahead import InputError, Node, read_node
from lookahead.nodes.node import specs_of

STORED = (Path(__file__).parent / "version1.toml").read_text("utf-8")
RADIO = STORED[STORED.index("[radio]") :]
CELL = '[cell]\ncapacity = "1 Ah"\nvoltage = "1 V"\n'


@pytest.fixture
def node(tmp_path):
    def node(text=STORED, encoding="utf-8"):
        (tmp_path / "node.toml").write_bytes(text.encode(encoding))
        return specs_of(read_node(tmp_path / "node.toml"))

    return node


@pytest.mark.parametrize("slot", [3600, 60])
def test_the_stored_file_gives_the_numbers_worked_by_hand(node, slot):
    found = node()
    assert found.scale("W/m^2", "power", slot) == pytest.approx(0.05**2 * 0.15 * 0.8 * slot)
    assert found.scale("kWh/m2", "energy", slot) == pytest.approx(0.05**2 * 0.15 * 0.8 * 3.6e6)
    assert found.storage.joules == pytest.approx(0.3 * 3600 * 3.7 * 0.8)
    noise = 1.380649e-23 * 290 * 10**0.6 * 125e3
    assert found.gamma(slot) == pytest.approx(0.3 * 10**-11.9 / (slot * noise))
    hardware = found.hardware(slot)
    assert (hardware.idle, hardware.peak) == pytest.approx((0.008 * slot, 0.2 * slot))
    assert (1 - hardware.leakage) ** (365.25 / 12 * 86400 / slot) == pytest.approx(0.95)
    assert (hardware.charge_efficiency, hardware.bypass, found.radio.bandwidth) == (
        0.9,
        True,
        125e3,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_reads_the_same(node, encoding):
    text = STORED.replace("\n", "\r\n").replace("25 cm^2", "25 cm²").replace("8 mW", "8000µW")
    assert node(text, encoding).hardware(60) == pytest.approx(node().hardware(60))
    assert node(text, encoding).responses == pytest.approx(node().responses)


@pytest.mark.parametrize(
    ("unit", "quantity", "joules"),
    [
        ("mW", "power", 0.06),
        ("KW", "power", 60_000),
        ("V·mA", "power", 0.06),
        ("V·V", "power", 0.03),
        ("lux", "power", 6e-6),
        ("kW-hr", "energy", 3.6e6),
        ("Wh", "meter", 3600),
        ("kWh/day", "power", 3.6e6 / 1440),
    ],
)
def test_the_scale_follows_the_columns_unit(node, unit, quantity, joules):
    harvester = '[harvester]\nresistance = "2 kohm"\nsensitivity = "0.1 uW/lx"\n'
    found = node(f"version = 1\n{harvester}{CELL}{RADIO}")
    assert found.scale(unit, quantity, 60) == pytest.approx(joules)
    for wrong, words in (("W/m2", "cannot take"), (None, "does not state"), ("zz", "unknown")):
        with pytest.raises(InputError, match=words):
            found.scale(wrong, "power", 60)


def test_a_supercapacitor_and_a_rated_panel(node):
    storage = '[supercapacitor]\ncapacitance = "10 F"\nmax_voltage = "3 V"\nmin_voltage = "1 V"\n'
    found = node(f'version = 1\n[panel]\nrated_power = "2 W"\n{storage}{RADIO}')
    assert (found.storage.size, found.storage.size_unit, found.storage.joules_per_size) == (
        10,
        "F",
        4,
    )
    assert found.scale("w/m2", "power", 10) == pytest.approx(0.02)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("capacity =", "capacty =", "cell.capacty is unknown: write capacity"),
        ("[cell]\nc", "[battery]\nc", "'battery' is no known table"),
        ('"300 mAh"', "300", "cell.capacity has no unit"),
        ('"300 mAh"', '"300"', "cell.capacity has no unit"),
        ('"300 mAh"', '"3 V"', "cell.capacity must be a positive charge"),
        ('"300 mAh"', '"-3 Ah"', "cell.capacity must be a positive charge"),
        ('"300 mAh"', '"1,200 mAh"', "cell.capacity must be written with a decimal point"),
        ('"300 mAh"', '"300 widgets"', "unknown unit 'widgets'"),
        ('"300 mAh"', '"1 A*9**9**9**9"', "unknown unit"),
        ('"300 mAh"', "300 mAh", "on line 18"),
        ('"15 %"', '"150 %"', "panel.efficiency must be a fraction"),
        ('"5 %/month"', '"5 %"', "cell.self_discharge must be"),
        ('"119 dB"', '"119 dBm"', "radio.path_loss must be"),
        ("bypass = true", 'bypass = "yes"', "load.bypass must be true or false"),
        ('voltage = "3.7 V"', "", "cell.voltage is missing"),
        ("version = 1", "", "version is missing"),
        ("version = 1", "version = 2", "upgrade lookahead"),
        ("# [harvester]", "[harvester]", "has both"),
        ("version = 1", 'version = "1"', "no quotes"),
        ('"125 kHz"', '"250 kbit/s"', "radio.bandwidth must be a positive frequency"),
        ('"125 kHz"', '"9600 baud"', "radio.bandwidth must be a positive frequency"),
        ('"125 kHz"', '"60 rpm"', "radio.bandwidth must be a positive frequency"),
        ('"5 %/month"', '"100 percent/day"', "cell.self_discharge must be"),
        ("[radio]", '[task]\nenergy = "1 J"\n[radio]', "[task] or [radio]"),
    ],
)
def test_a_fault_gets_one_line_that_names_the_key(node, old, new, words):
    with pytest.raises(InputError) as caught:
        node(STORED.replace(old, new, 1))
    assert words in str(caught.value) and str(caught.value).isprintable()


@pytest.mark.parametrize(
    ("old", "new"), [("\n", "\r"), (" ", "\u00a0"), (" = ", "\u202f=\u200b "), ('"', "”")]
)
def test_a_file_pasted_from_a_page_reads_the_same(node, old, new):
    assert node(STORED.replace(old, new)) == node()


@pytest.mark.parametrize(
    "written", ["0.9 %/day", "0.9 percent/day", "0.9 % per day", "0.009 day^-1", "9000 ppm/day"]
)
def test_a_share_of_leakage_means_the_same_however_it_is_written(node, written):
    assert node(STORED.replace("5 %/month", written)).hardware(86400).leakage == pytest.approx(
        0.009
    )


def test_the_coding_gap_lowers_the_gain(node):
    with_gap = node(STORED.replace('# coding_gap = "3 dB"', 'coding_gap = "10 dB"'))
    assert with_gap.gamma(60) == pytest.approx(node().gamma(60) / 10)


@pytest.fixture
def sensor():
    return read_node(Path(__file__).parents[1] / "deployment" / "nodes" / "sensor.toml")


def test_a_task_joins_the_required_load_and_its_duty_cycle_is_the_peak(sensor):
    report, specs = 0.120 * 3.3 * 1.8, specs_of(sensor)
    hardware = specs.hardware(3600)
    assert hardware.idle == pytest.approx(5e-6 * 3.3 * 3600 + report)
    assert (hardware.peak, specs.gamma(3600)) == pytest.approx((19 * report, 1 / report))
    by_charge = sensor.replace(task={"power": None, "energy": "0.06 mAh"})
    assert specs_of(by_charge).task == pytest.approx(specs.task)
    slower = sensor.replace(task={"shortest_interval": "10 min"}, load={"voltage": None})
    assert specs_of(slower).task == pytest.approx((0.120 * 3.2 * 1.8, 3600, 600, 1.8))


def test_a_supercapacitors_leakage_current_is_a_load_at_its_top_voltage():
    store = {"capacitance": "1 F", "max_voltage": "5 V", "min_voltage": "2 V"}
    built = Node(harvester={}, supercapacitor=store, load={"sleep_power": "1 mW"})
    leaky = specs_of(built.replace(supercapacitor={"self_discharge": "20 uA"}))
    assert (leaky.load, leaky.storage.decay) == pytest.approx((1.1e-3, 0))
    with pytest.raises(InputError, match="needs a voltage"):
        built.replace(load={"sleep_power": "1 mA"})


@pytest.mark.parametrize("written", ["5 degC", "5 °C", "5 C", "41 °F", "278.15 K"])
def test_a_temperature_in_any_scale(sensor, written):
    assert specs_of(sensor.replace(cell={"charge_above": written})).storage.charge_above == 5


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"task": {"energy": "1 J"}}, "either energy, or power and duration"),
        ({"task": {"duration": None}}, "task.duration is missing"),
        ({"task": {"longest_interval": None}}, "task.longest_interval is missing"),
        ({"task": {"longest_interval": "1 min"}}, "duty_cycle allows a report only every 3 min"),
        ({"battery": {}}, "no known table"),
        ({"cell": "10 mAh"}, "must be a table"),
    ],
)
def test_a_change_in_python_is_checked_as_a_file_is(sensor, changes, words):
    with pytest.raises(InputError, match=words):
        sensor.replace(**changes)


@pytest.fixture
def on_node(cli, tmp_path, greensboro, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("node.toml").write_text(STORED.replace("[cell]", '[cell]\ngauge_error = "0 %"', 1))
    return lambda line: cli(f"{line} --column GHI --node node.toml", greensboro)


def test_a_node_file_is_its_flags(on_node, cli, greensboro):
    ours = on_node("replay --window 3 --json").json
    numbers = {name: ours[name] for name in ("battery", "gamma", "scale")} | ours["hardware"]
    flags = " ".join(f"--{k.replace('_', '-')} {v}" for k, v in numbers.items() if k != "bypass")
    by_flags = cli(f"replay --window 3 --json --column GHI --bypass {flags}", greensboro).json
    assert by_flags["policies"] == ours["policies"]
    assert {"outages", "worst_day", "worst_month"} <= set(ours["policies"]["ewma"])
    # Energy in joules a day is the same whatever the slot.
    coarse = on_node("replay --window 1 --slot 3h --json").json
    assert coarse["harvested"] == pytest.approx(ours["harvested"])
    assert "drop it, or drop --node" in on_node("replay --window 3 --idle 1").err


def test_sizes_and_sweeps_are_in_the_nodes_units(on_node):
    found = on_node("size --slot 6h --window 1 --throughput 300 --json").json
    units = found["units"]
    mah = found["value"] / units["joules_per_battery_unit"]
    assert f"{mah:.3g} mAh is the smallest battery that earns 300 kbit/s" in found["message"]
    assert on_node(f"sweep --slot 6h --window 1 --battery {mah:.3g},1 --plot a.png").status == 0
    with open("sweep.csv") as file:
        row, tiny = csv.DictReader(file)
    assert float(row["throughput"]) == pytest.approx(found["throughput"] * 250)
    assert float(tiny["outages"]) > 3000 and float(tiny["battery"]) == 1
