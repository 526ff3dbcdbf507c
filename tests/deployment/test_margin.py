"""The battery and the panel to order, and the controller that keeps their margin."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import lookahead as la

ROOT = Path(__file__).parents[2]
YEARS = ROOT.parent / "shared" / "years"
# It draws 10 mA, and its panel gives 25 mA at 100 W/m². So a night of 12 hours takes 120 mAh.
NODE = la.Node(
    panel={"rated_power": "1 W"},
    cell={"capacity": "200 mAh", "voltage": "4 V"},
    load={"sleep_power": "10 mA", "bypass": True},
)
RADIO = {
    "bandwidth": "125 kHz",
    "path_loss": "119 dB",
    "noise_figure": "6 dB",
    "amplifier_efficiency": "30 %",
}
FROSTY = NODE.replace(cell={"charge_above": "0 degC"})


def sunlight(years=1, dull=40.0, dull_day=100):
    """Twelve hours of light a day. On one dull day a year the panel just carries the load."""
    hours = pd.date_range("2021-01-01", f"{2021 + years}-01-01", freq="h", inclusive="left")
    level = np.where(hours.day_of_year == dull_day, dull, 800.0)
    return pd.Series(level * ((hours.hour >= 6) & (hours.hour < 18)), hours, name="sun (W/m2)")


def up_to_3_digits(exact):
    return pytest.approx(1.005 * exact, rel=0.0051)


@pytest.mark.parametrize(("years", "dimming"), [(1, 0.3), (4, 0.15), (9, 0.1)])
def test_the_recommendation_is_for_less_sun_and_narrows_as_the_record_grows(years, dimming):
    found = la.Deployment(sunlight(years), NODE).size()
    assert found.value == 240  # the nights on both sides of the dull day
    assert found.recommended == up_to_3_digits(1.25 * (240 + dimming * 120))
    assert f"{dimming:.0%} less sun" in found.message and "guarantee" not in found.message


@pytest.mark.parametrize(("years", "coolest", "nights"), [(1, 3.9, 3), (1, 4.1, 1), (4, 2.1, 1)])
def test_the_recommendation_is_for_a_colder_year(years, coolest, nights):
    sun = sunlight(years, dull=800)
    air = np.where(sun.index.day_of_year.isin([20, 21]), coolest, 15)
    found = la.Deployment(sun, FROSTY, temperature=air).size()
    assert (found.value, found.recommended) == (120, 1.25 * 120 * nights)


@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
def test_years_that_were_filled_do_not_narrow_the_margin():
    sun = sunlight(4)
    found = la.Deployment(sun.drop(sun["2022":"2023"].index), NODE).size()
    assert "21% less sun" in found.message


def test_a_panel_that_only_just_suffices_gets_no_recommendation():
    found = la.Deployment(sunlight() / 9, NODE).size()
    assert found.value and found.recommended is None
    assert found.sentences[0].startswith("No battery can be recommended")


@pytest.mark.parametrize(
    ("capacity", "verdict"),
    [
        (345, "Your 345 mAh will do."),
        (344, "Your 344 mAh carries this record, but has too little to spare."),
        (240, "Your 240 mAh carries this record, but has too little to spare."),
        (200, "Your 200 mAh is too small: it is out for 4 hours in this record."),
    ],
)
def test_the_answer_comes_first_and_judges_the_users_own_battery(capacity, verdict):
    found = la.Deployment(sunlight(), NODE.replace(cell={"capacity": f"{capacity} mAh"})).size()
    assert found.sentences[:2] == ("Order 350 mAh or more.", verdict)


def test_a_cell_too_small_for_the_current_of_a_report_is_pointed_out():
    task = {"power": "400 mW", "duration": "1 s", "longest_interval": "1 h"}
    sensor = NODE.replace(load={"sleep_power": "1 uA"}, task=task)
    assert "may not give 100 mA" in la.Deployment(sunlight(), sensor).size().message  # at 4 V
    # With a steady 10 mA as well, the cell has hundreds of mAh.
    assert "may not give" not in la.Deployment(sunlight(), NODE.replace(task=task)).size().message


def test_the_mean_harvest_is_that_of_the_whole_days_that_are_sized():
    a_day_and_a_night = sunlight()[:30]
    found = la.Deployment(a_day_and_a_night, NODE).size()
    assert "mean harvest 400 mW" in found.message  # 800 mW for half of each day


@pytest.mark.parametrize(
    ("name", "is_a_part"),
    [
        ("DNI", True),
        ("Beam Irradiance", True),
        ("Gd(i)", True),
        ("GHI", False),
        ("beam + diffuse", False),
        ("direct_and_diffuse", False),
        ("Sydni", False),
    ],
)
def test_one_part_of_the_sunlight_gets_a_warning(name, is_a_part, recwarn):
    la.Deployment(sunlight().rename(f"{name} (W/m2)"), NODE)
    assert any("seems to be" in str(warning.message) for warning in recwarn) == is_a_part


def test_a_part_of_a_year_is_not_called_a_year(tmp_path):
    record = sunlight(3)[:"2023-02"]
    assert "in part of 2023" in la.Deployment(record, NODE).size().message

    with_radio = la.Deployment(record, NODE.replace(radio=RADIO))
    said = " ".join(with_radio.export(tmp_path / "controller.h").sentences)
    assert "covers only part of 2023." in said
    # The file's 200 mAh is below the least battery of 240 mAh, which no safety makes up for.
    assert "A larger battery helps" in said and "--safety" not in said


def test_a_higher_safety_is_advised_if_only_an_unseen_year_has_outages(tmp_path):
    record = sunlight(3, dull=800.0)
    record["2022-04-10":"2022-04-12"] = 0.0  # a dark spell that the other years lack
    radio = NODE.replace(radio=RADIO, cell={"capacity": "1000 mAh"})
    done = la.Deployment(record, radio, safety=1).export(tmp_path / "controller.h")
    assert done.on_record.outages == 0
    assert "A larger battery or a higher safety" in " ".join(done.sentences)


def test_what_the_margin_cannot_speak_for_is_said():
    def message(values, node=NODE):
        return la.Deployment(values, node).size().message

    harvester = NODE.replace(panel=None, harvester={})
    assert "other seasons can need far more" in message(sunlight()[:"2021-11"])
    assert "measured on sunlight, and not" in message(sunlight().rename("P (mW)"), harvester)
    assert not any(words in message(sunlight()) for words in ("other seasons", "and not"))


@pytest.mark.parametrize(
    "flags",
    [
        "--node sensor.toml",
        "--node sensor.toml --throughput 100 --over day",
        "--node sensor.toml --slot 3h --find panel",
        "--node radio.toml --find battery",
        "--node repeater.toml --temperature air",
        "--node repeater.toml --slot 6h",
        "--node repeater.toml --temperature air --find panel",
        "--gamma 1 --window 0 --idle 20 --outages 3",
    ],
)
def test_the_answer_fits_in_twelve_lines_even_for_a_short_record_with_holes(
    cli, examples, tmp_path, monkeypatch, flags
):
    weather = pd.read_csv(Path(__file__).parent / "faults" / "clean.csv", index_col=0)
    weather.iloc[280:330] = np.nan
    weather.to_csv(tmp_path / "holed.csv")
    monkeypatch.chdir(examples["radio"].parent)
    done = cli(f"size --column sun {flags}", tmp_path / "holed.csv")
    lines = done.out.splitlines()
    assert done.status == 0 and 4 < len(lines) <= 12 and max(map(len, lines)) <= 80
    assert lines[0].startswith(("Order", "Use", "No panel", "No battery"))
    assert ("the load would need" in " ".join(lines)) == ("--throughput" in flags)


def test_a_throughput_gets_a_battery_that_meets_it_in_a_duller_year():
    sun, radio = sunlight(dull=400)["2021-03-20":"2021-04-30"], NODE.replace(radio=RADIO)
    found = la.Deployment(sun, radio).size(400, over="day", outages=0)
    duller = la.Deployment(0.55 * sun, radio).size(400, over="day", outages=0)
    assert found.value < duller.value
    assert found.recommended == pytest.approx(1.25 * duller.value, rel=0.02)

    nearly_all = 0.995 * la.Deployment(sun, radio).size(1e4, outages=0).best_throughput
    found = la.Deployment(sun, radio).size(nearly_all, outages=0)
    assert found.recommended > found.value and "A duller year misses" in found.message


def test_no_battery_is_recommended_that_misses_the_throughput_on_the_record_itself():
    """This store leaks so fast that a larger one earns less, as its guard holds more."""
    sun = sunlight(dull=400)["2021-04-01":"2021-04-20"]
    node = NODE.replace(radio=RADIO, cell={"self_discharge": "20 %/day"}, load={"autonomy": "9 d"})
    deployment = la.Deployment(sun, node)
    best = deployment.size(1e4, over="day", outages=0).best_throughput
    found = deployment.size(0.999 * best, over="day", outages=0)
    assert found.recommended == found.value and "There is no margin" in found.message


def test_the_recommendation_allows_the_outages_that_were_allowed():
    found = la.Deployment(sunlight(), NODE).size(outages=5)
    # Five of the 24 dark hours may be lost, and in the harsher year the dull day lacks 36 mAh.
    assert (found.value, found.recommended) == (190, up_to_3_digits(1.25 * (190 + 36)))


def test_a_record_cut_from_dusk_to_dawn_asks_no_more_of_the_panel_or_the_guard(tmp_path):
    whole = sunlight(dull=800)[:"2021-12-31"]
    cut = whole["2021-01-01 18:00":"2021-12-31 05:00"]
    on_whole, on_cut = (la.Deployment(part, NODE.replace(radio=RADIO)) for part in (whole, cut))
    assert on_cut.size_panel().value == on_whole.size_panel().value is not None
    guards = [deployment.fit().rule.tables.guard for deployment in (on_whole, on_cut)]
    assert np.array_equal(*guards)


def test_the_least_and_the_recommended_panel():
    """With 300 mAh, the dull day may fall 60 mAh short. It has 120 mAh for each panel."""
    for deployment in (la.Deployment(sunlight(), NODE), la.Deployment(sunlight(), NODE, scale=3)):
        found = deployment.size_panel(300)
        assert (found.value, found.recommended) == (0.5, up_to_3_digits(1 / 0.7))
        assert (found.watts, found.recommended_watts) == (found.value, found.recommended)
    assert found.sentences[:2] == (
        "Order a panel of 1.5 W or more, with your 300 mAh.",
        "Your 3 W will do.",
    )


def test_the_recommended_panel_is_the_least_for_the_margin_that_it_names():
    found = la.Deployment(sunlight(), NODE).size_panel(battery=400)
    assert "for 30% less sun, on 80% of the battery" in found.message
    named = la.Deployment(0.7 * sunlight(), NODE).size_panel(battery=0.8 * 400)
    assert found.recommended == pytest.approx(named.value, rel=0.01)


def test_where_no_panel_would_do_the_answer_says_why():
    sun = sunlight()
    air = np.where(sun.index.day_of_year.isin([20, 21]), -5, 15)
    frozen = la.Deployment(sun, FROSTY, temperature=air).size_panel()
    assert (frozen.value, frozen.recommended, frozen.watts) == (None, None, None)
    assert "too cold to charge" in frozen.message and "least battery is 360 mAh" in frozen.message
    assert "last through the dark" in la.Deployment(sun, NODE).size_panel(100).message
    thin = la.Deployment(sun, NODE).size_panel(130)
    assert thin.value and thin.recommended is None and "can be recommended" in thin.message
    assert "the recommended battery is 150 mAh" in thin.message  # one night, plus a quarter


def test_the_json_of_a_battery_and_of_a_panel(cli, greensboro, examples):
    def ask(flags):
        return cli(f"size {flags} --json --column GHI --node", examples["radio"], greensboro)

    battery = ask("--find battery").json
    mah = battery["recommended"] / battery["units"]["joules_per_battery_unit"]
    assert battery["sought"] == "battery" and battery["recommended"] > 1.25 * battery["value"]
    panel = ask(f"--find panel --battery {mah}").json
    assert (panel["sought"], panel["recommended"]) == ("panel", pytest.approx(1, abs=0.02))
    assert panel["recommended_watts"] == pytest.approx(0.375 * panel["recommended"])
    for flags in ("--find panel --throughput 3", "--find panel --outages 2", "--find size"):
        assert ask(flags).status == 2


@pytest.fixture(scope="module")
def radio():
    return la.Deployment(sunlight(), NODE.replace(radio=RADIO))


def test_the_controller_survives_in_any_season_a_spell_as_hard_as_was_allowed_for(radio):
    """The record has its one dull day in April. Here a darker one comes in October."""
    battery, darker = radio.size().recommended, sunlight(dull=0.7 * 40, dull_day=290)
    harvest = la.Deployment(darker, NODE).harvest
    bold = la.Deployment(sunlight(), NODE.replace(radio=RADIO), safety=1)
    assert la.simulate(bold.fit(2 * battery), harvest).outages > 0
    assert la.simulate(radio.fit(2 * battery), harvest).outages == 0


def test_export_gives_the_guards_days_and_says_when_the_battery_is_below_the_recommended(
    radio, tmp_path
):
    done = radio.export(tmp_path / "c.h", 345)
    # At dawn it keeps only the margin of 105 mAh, and the load of the hour to come.
    assert done.guard_days == pytest.approx((105 + 10) / 240, abs=0.01)
    assert done.recommended == 345 and "below" not in " ".join(done.sentences)
    assert "below the recommended 345 mAh" in radio.export(tmp_path / "c.h", 344).sentences[0]
    assert "below the recommended" in (tmp_path / "c.h").read_text("ascii")


@pytest.mark.parametrize("safety", [1, 30])
def test_the_node_can_last_its_autonomy_whenever_it_spends_extra(tmp_path, safety):
    cell = {"self_discharge": "5 %/day", "discharge_efficiency": "80 %"}
    node = NODE.replace(radio=RADIO, load={"autonomy": "4 days"}, cell=cell)
    deployment = la.Deployment(sunlight(), node, safety=safety)
    found = deployment.size()
    done = deployment.export(tmp_path / "c.h", found.recommended)
    assert found.value < 400 and 4 <= done.guard_days < 4.2

    run, hardware = la.simulate(done.controller, deployment.harvest), done.controller.hardware
    lowest = run.level[1:][run.spent[:-1] > 0].min()
    dark = np.zeros(6 * 24)
    silent = la.Policy(lambda level, ahead: 0, lowest, 1, 0, hardware=hardware)
    assert 4 * 24 - 1 <= dark.size - la.simulate(silent, dark).outages < 4.5 * 24
    assert "never spends more" in " ".join(deployment.export(tmp_path / "c.h", 900).sentences)


def test_a_year_left_out_lends_nothing_to_the_margin(tmp_path):
    sun = sunlight(2)
    sun["2022-06-10":"2022-06-14"] = 0
    node = NODE.replace(radio=RADIO)
    left_out = la.Deployment(sun, node).export(tmp_path / "c.h", 3000).years_left_out[1]
    fitted = la.Deployment(sun[:"2021"], node).fit(3000)
    run = la.simulate(fitted, la.Deployment(sun, node).harvest)
    assert left_out.outcome.outages == run.outages > 0


@pytest.mark.skipif(not YEARS.exists(), reason="the measured years are absent")
@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
def test_sized_on_one_measured_year_with_frost_it_carries_the_others():
    script = runpy.run_path(ROOT / "scripts" / "margin_tables.py")
    site = script["read_site"](f"{YEARS / 'knmi_273.csv.gz'}:GHI:air")
    trials = pd.DataFrame(script["size_on_few_years"](site, records=[1]))
    assert trials["recommended fails"].mean() <= 0.05 < 0.4 < trials["least fails"].mean()
    assert trials.oversize.median() <= 1.4


def test_a_typical_year_gets_more_for_the_dark_but_not_for_frost(greensboro, year, nodes):
    as_if_real = pd.Series(year.harvest, pd.date_range("2021", periods=8760, freq="h"))
    node = nodes["repeater"].replace(cell={"charge_above": None})
    harsher = la.Deployment(0.7 * as_if_real, node, unit="W/m^2").size().value
    typical, real = (
        la.Deployment(year, node).size(),
        la.Deployment(as_if_real, node, unit="W/m^2").size(),
    )
    assert (
        typical.recommended == pytest.approx(2.25 * harsher, rel=0.01)
        and "times 2.25" in typical.message
    )
    assert real.recommended == pytest.approx(1.25 * harsher, rel=0.01)
    air = la.read_trace(greensboro, "Dry-bulb")
    in_frost = (
        la.Deployment(
            sun, nodes["repeater"], unit="W/m^2", temperature=air.source.signed(air.harvest)
        )
        .size()
        .recommended
        for sun in (year, as_if_real)
    )
    assert len(set(in_frost)) == 1


def test_the_script_that_scores_unseen_years(tmp_path, capsys):
    sun = sunlight(2)
    sun["2022-06-10":"2022-06-14"] = 0  # which fails what was sized on the year before
    sun.rename_axis("time").to_csv(tmp_path / "site.csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        runpy.run_path(ROOT / "scripts" / "margin_tables.py")["main"](["site.csv:sun"])
    out = capsys.readouterr().out
    assert "| 1 year | 50.0% | 50.0% |" in out and "| 1 × recommended | 50.0% | 50.0% |" in out


def test_that_script_scores_a_typical_year_on_every_real_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sun = sunlight(2)
    sun["2022-06-10":"2022-06-14"] = 0
    sun["2021"].rename_axis("time").to_frame().assign(air=20).to_csv("typical.csv")
    sun.rename_axis("time").to_csv("site.csv")
    script = runpy.run_path(ROOT / "scripts" / "margin_tables.py")
    site, score = script["read_site"]("site.csv:sun"), script["size_on_a_typical_year"]
    fails = [trial["recommended fails"] for trial in score(site, "typical.csv:sun")]
    assert fails == [False, True] * len(script["LOADS"])
    with pytest.raises(la.InputError, match="air's column for both"):
        next(score(site, "typical.csv:sun:air"))


@pytest.mark.filterwarnings("ignore::lookahead.errors.LookaheadWarning")
def test_nothing_is_ordered_from_slots_that_hide_the_night():
    deployment = la.Deployment(sunlight(), NODE, slot="1d")
    for found in (deployment.size(), deployment.size_panel()):
        assert found.recommended is None and "hide the night" in found.sentences[0]
        assert "will do" not in found.message


def test_a_charger_is_named_even_if_a_huge_panel_would_make_up_for_it():
    dusk = sunlight().clip(lower=1)
    found = la.Deployment(dusk, NODE.replace(cell={"charge_limit": "5 mA"})).size()
    assert "charge_limit" in found.message and "times this harvest" in found.message
    assert "The charger cannot sustain" in found.message


def test_daylight_that_is_far_too_faint_is_doubted():
    with pytest.warns(la.LookaheadWarning) as said:
        la.Deployment(sunlight().rename("sun (lux)"), NODE)
    assert any("below 3% of the panel's rating" in str(each.message) for each in said)
