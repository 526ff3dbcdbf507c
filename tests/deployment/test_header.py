"""The exported header, compiled with this machine's C compiler and compared with Python."""

import itertools
import re
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import lookahead as la
from lookahead.policies.controller.header import header_text

pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler (cc)")

PAGE = Path(__file__).parents[2] / "docs" / "firmware.md"
STRICT = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
SANITIZED = ["-std=c99", "-O1", "-fsanitize=undefined", "-fno-sanitize-recover=all"]

# An example node, the changes to it, and the battery in mAh.
SLOW_TASK = {"longest_interval": "24 h", "duty_cycle": "0.07 %"}
HUGE_SENSOR = {"panel": {"rated_power": "10 W"}, "task": SLOW_TASK, "cell": {"gauge_error": "0 %"}}
WIDE_SENSOR = HUGE_SENSOR | {"task": SLOW_TASK | {"duty_cycle": "70 %"}}
VARIANTS = {
    "sensor": ("sensor", {}, 10),
    "sensor-tiny": ("sensor", {"load": {"bypass": False}}, 2.4),
    "sensor-huge": ("sensor", HUGE_SENSOR, 1e5),
    "sensor-wide": ("sensor", WIDE_SENSOR, 1e5),
    "radio": ("radio", {}, 300),
    "radio-tiny": ("radio", {"load": {"sleep_power": "10 uW"}}, 0.5),
    "radio-huge": (
        "radio",
        {
            "panel": {"area": "100 m^2"},
            "load": {"bypass": False, "peak_power": "3 kW"},
            "radio": {"path_loss": "160 dB"},
        },
        1e7,
    ),
}
TASKS = [name for name in VARIANTS if name.startswith("sensor")]

# Reads the three arguments from each line, and prints the power and the interval.
DRIVER = r"""
#include <stdio.h>
#include "controller.h"

int main(void)
{
    unsigned short charge, day, minute;

    while (scanf("%hu %hu %hu", &charge, &day, &minute) == 3) {
        printf("%lu %lu\n", (unsigned long)lookahead_microwatts(charge, day, minute),
               (unsigned long)INTERVAL(charge, day, minute));
    }
    return 0;
}
"""


def run(folder, *command, given=""):
    done = subprocess.run(
        command, cwd=folder, input=given, capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def build(folder, flags, **sources):
    """Compile each source, as NAME.c, into one program. It gives that program's path."""
    for name, text in sources.items():
        (folder / f"{name}.c").write_text(text, "utf-8")
    program = folder / "-".join(sources)
    run(folder, "cc", *STRICT, *flags, *(f"{name}.c" for name in sources), "-o", program)
    return program


def ask(program, rows):
    """Give a program a line for each row of integers, and read its lines as such rows."""
    given = "".join(" ".join(map(str, row)) + "\n" for row in np.asarray(rows).tolist())
    lines = run(program.parent, program, given=given).splitlines()
    return np.array([line.split() for line in lines], dtype=np.int64)


class Exported(NamedTuple):
    deployment: la.Deployment
    controller: la.Policy
    folder: Path
    driver: str


@pytest.fixture(scope="module")
def sunlight(year):
    times = pd.date_range("2021-01-01", periods=year.harvest.size, freq="1h")
    return pd.Series(year.harvest, times)


@pytest.fixture(scope="module")
def exports(sunlight, nodes, tmp_path_factory):
    found = {}
    for name, (example, changes, battery) in VARIANTS.items():
        folder = tmp_path_factory.mktemp(name)
        deployment = la.Deployment(sunlight, nodes[example].replace(**changes), unit="W/m^2")
        controller = deployment.export(folder / "controller.h", battery).controller
        interval = "lookahead_interval_seconds" if name in TASKS else "lookahead_microwatts"
        found[name] = Exported(deployment, controller, folder, DRIVER.replace("INTERVAL", interval))
    return found


@pytest.fixture(scope="module")
def sanitized(tmp_path_factory):
    """The flags of the undefined-behaviour sanitizer, whose library some compilers lack."""
    folder = tmp_path_factory.mktemp("sanitizer")
    (folder / "shift.c").write_text("int main(int n, char **v) { return !v + (1 << (n + 40)); }")
    if subprocess.run(["cc", *SANITIZED, "shift.c"], cwd=folder, capture_output=True).returncode:
        pytest.skip("the C compiler has no undefined-behaviour sanitizer")
    caught = subprocess.run([folder / "a.out"], capture_output=True, text=True)
    assert caught.returncode and "runtime error" in caught.stderr
    return SANITIZED


@pytest.fixture(scope="module")
def programs(exports, sanitized):
    return {name: build(e.folder, sanitized, driver=e.driver) for name, e in exports.items()}


@pytest.fixture(scope="module")
def arguments():
    """The edges, every day, minute and charge, and a sample of the ranges and of all 16 bits."""
    rng = np.random.default_rng(0)
    edges = itertools.product(
        (0, 1, 999, 1000, 1001, 32768, 65535),
        (0, 1, 365, 366, 367, 32768, 65535),
        (0, 59, 60, 720, 1439, 1440, 32768, 65535),
    )
    return np.vstack(
        [
            list(edges),
            [(1000, day, 720) for day in range(368)],
            [(700, 100, minute) for minute in range(1441)],
            [(charge, 350, 1080) for charge in range(1002)],
            rng.integers((0, 1, 0), (1001, 367, 1440), (10_000, 3)),
            rng.integers(0, (65536, 400, 1500), (500, 3)),
            rng.integers(0, 65536, (500, 3)),
        ]
    )


def test_the_variants_scale_their_integers_differently(exports):
    tables = [exported.controller.rule.tables for exported in exports.values()]
    for shifts in ({t.per_code.shift for t in tables}, {t.per_spare.shift for t in tables}):
        assert len(shifts) >= 4 and min(shifts) == 0
    assert max(t.peak for t in tables) > 2**31


@pytest.mark.parametrize("name", VARIANTS)
@pytest.mark.parametrize(
    ("compiler", "language"),
    [("cc", "-xc -std=c99"), ("c++", "-xc++ -std=c++98"), ("c++", "-xc++ -std=c++17")],
)
def test_it_compiles_with_no_warning_even_where_it_is_not_called(exports, name, compiler, language):
    if not shutil.which(compiler):
        pytest.skip("there is no C++ compiler (c++)")
    folder = exports[name].folder
    source = '#include "controller.h"\nint main(void) { return 0; }\n'
    run(folder, compiler, *language.split(), *STRICT, "-c", "-", "-o", "unused.o", given=source)


@pytest.mark.parametrize("name", VARIANTS)
def test_the_c_gives_the_same_integers_as_python(exports, programs, arguments, name):
    controller, rows = exports[name].controller, arguments.tolist()
    powers, intervals = ask(programs[name], arguments).T
    assert powers.tolist() == [controller.microwatts(*row) for row in rows]
    if name == "sensor-huge":  # a thousandth of its battery lasts for weeks at its peak
        assert set(powers) == {0, controller.rule.tables.peak}
    else:
        assert np.unique(powers).size > 100
    if name in TASKS:
        assert intervals.tolist() == [controller.interval_seconds(*row) for row in rows]


@pytest.mark.parametrize(
    ("name", "duty_cycle", "longest"),
    [("sensor", 0.01, 3600), ("sensor-tiny", 0.01, 3600), ("sensor-huge", 0.0007, 86400)],
)
def test_the_interval_keeps_the_duty_cycle_and_the_service(
    programs, arguments, name, duty_cycle, longest
):
    intervals = ask(programs[name], arguments)[:, 1]
    report_seconds = 1.8
    assert 0.8 * duty_cycle < report_seconds / intervals.min() <= duty_cycle
    assert intervals.max() == longest
    _, days, minutes = arguments.T
    assert (intervals[(days == 0) | (days > 366) | (minutes >= 1440)] == longest).all()


@pytest.mark.parametrize("name", VARIANTS)
def test_what_is_simulated_is_what_the_c_returns(exports, programs, sunlight, name):
    deployment, controller, *_ = exports[name]
    simulated = la.simulate(controller, deployment.harvest)
    charges = (simulated.level / controller.battery * 1000).astype(int)
    clock = sunlight.index.day_of_year, 60 * sunlight.index.hour
    powers, intervals = ask(programs[name], np.column_stack([charges, *clock])).T

    watts = 1e-6 * powers
    if task := deployment.overview.purpose.task:
        watts = task.energy / intervals - task.energy / task.longest
    assert simulated.spent.any()
    np.testing.assert_allclose(simulated.spent, 3600 * watts, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", TASKS)
def test_milliseconds_are_the_same_interval_with_less_rounding(exports, programs, arguments, name):
    controller, rows = exports[name].controller, arguments[::7]
    milliseconds = np.array([controller.interval_milliseconds(*row) for row in rows.tolist()])
    rounding = 1000 * ask(programs[name], rows)[:, 1] - milliseconds
    assert rounding.min() >= -1 and 500 < rounding.max() <= 1000


@pytest.mark.parametrize("longest", [1000, 750])
def test_a_beacon_is_timed_in_milliseconds(
    nodes, sunlight, arguments, sanitized, tmp_path, longest
):
    beacon = nodes["beacon"].replace(task={"longest_interval": f"{longest} ms"})
    deployment = la.Deployment(4 * sunlight, beacon, unit="lx")
    done = deployment.export(tmp_path / "controller.h")
    assert any("call lookahead_interval_milliseconds" in line for line in done.sentences)
    has_seconds = "lookahead_interval_seconds(" in (tmp_path / "controller.h").read_text("ascii")
    assert has_seconds == (longest == 1000)

    driver = DRIVER.replace("INTERVAL", "lookahead_interval_milliseconds")
    extras, intervals = ask(build(tmp_path, sanitized, driver=driver), arguments).T
    assert intervals.tolist() == [
        done.controller.interval_milliseconds(*r) for r in arguments.tolist()
    ]
    exact = np.maximum(30_000 / (30_000 / longest + extras), 100)  # a report takes 30 µJ
    assert (exact - 1e-6 <= intervals).all() and (intervals <= exact + 1).all()
    assert (intervals.min(), intervals.max()) == (100, longest)
    assert done.on_record.throughput > 5 * 86_400


def test_two_files_of_one_program_can_include_it_and_each_twice(exports):
    _, controller, folder, _ = exports["sensor"]
    start = '#include "controller.h"\n' * 2 + "#include <stdio.h>\nuint32_t other(void);\n"
    program = build(
        folder,
        ["-std=c99"],
        first=start + "uint32_t other(void) { return lookahead_interval_seconds(600, 9, 0); }\n",
        second=start + 'int main(void) { printf("%d %d", (int)other(), '
        "(int)lookahead_interval_seconds(900, 180, 720)); return 0; }\n",
    )
    expected = [controller.interval_seconds(600, 9, 0), controller.interval_seconds(900, 180, 720)]
    assert ask(program, []).tolist() == [expected]


@pytest.mark.skipif(not shutil.which("nm"), reason="there is no nm to list an object's symbols")
def test_it_has_no_writable_data_and_calls_no_library(exports):
    folder = exports["sensor"].folder
    source = '#include "controller.h"\n'
    source += "uint32_t f(uint16_t n) { return lookahead_interval_seconds(n, n, n); }\n"
    run(folder, "cc", "-xc", "-O0", "-fno-stack-protector", "-c", "-", "-o", "f.o", given=source)
    kinds = dict(line.split()[:2] for line in run(folder, "nm", "-P", "f.o").splitlines())
    assert any("lookahead_spend" in name for name in kinds)
    # Code is t, and constants are r, or s on macOS. Variables would be b or d, and imports u.
    assert {kind.lower() for kind in kinds.values()} <= set("trsn")


NAMES = [
    "*/ int escaped; /*",
    "a /* b",
    "*??/\n/ int escaped;",
    "*\\\n/ int escaped;",
    "ends in a backslash\\",
    "ends in a trigraph??/",
    "one\n#error two\r\n#error three\x0c\x00",
    "＊／ int escaped; ／＊",
    "température °C ☀ \u202e \udcff",
    "$peak ${guard} $",
    "x" * 90 + "*/" * 60,
]


def code_of(folder):
    """The header as the compiler sees it, with no comments."""
    return run(folder, "cc", "-xc", "-std=c99", *STRICT, "-E", "-P", "controller.h")


@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_no_text_breaks_out_of_the_opening_comment(exports, tmp_path, name):
    _, controller, folder, _ = exports["sensor"]
    text = header_text(controller.rule.tables, [f"Before {name}", f"{name} after"])
    (tmp_path / "controller.h").write_text(text, "ascii")
    assert code_of(tmp_path) == code_of(folder)
    assert re.fullmatch(r"(?s)/\*.* Before .* after\n.*", text.partition("*/")[0])


def test_nor_does_the_name_of_a_file_or_a_column(exports, sunlight, nodes, tmp_path):
    column = sunlight.rename(f"column {' '.join(NAMES)}")
    deployment = la.Deployment(column, nodes["sensor"], unit="W/m^2")
    deployment.export(tmp_path / "controller.h", source=f"file {' '.join(NAMES)}")
    assert code_of(tmp_path) == code_of(exports["sensor"].folder)
    comment = (tmp_path / "controller.h").read_text("ascii").partition("*/")[0]
    assert len(re.findall(r"(?:column|file)[\s*]+_/[\s*]+int[\s*]+escaped", comment)) == 2


def from_the_page(function):
    blocks = re.findall(r"^```c\n(.*?)^```", PAGE.read_text("utf-8"), re.M | re.S)
    (block,) = [block for block in blocks if f" {function}(" in block]
    return block


# Each line of input is one waking: its charge, its day (0 for no clock) and its minute. A report
# takes 2 seconds. Each line of output is the time at which one started.
BOARD = r"""
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

static uint32_t now = 5;
static unsigned short charge, today, this_minute;

uint32_t board_seconds(void) { return now; }
void board_sleep_until(uint32_t seconds) { now = seconds; }
uint16_t board_charge_permille(void)
{
    if (scanf("%hu %hu %hu", &charge, &today, &this_minute) != 3) exit(0);
    return charge;
}
int board_clock(uint16_t *day, uint16_t *minute)
{
    *day = today ? today : 180; /* what an unset clock says must not be used */
    *minute = this_minute;
    return today != 0;
}
void board_report(void) { printf("%lu\n", (unsigned long)now); now += 2; }
"""


def test_the_pages_main_loop_starts_its_reports_an_interval_apart(exports, sanitized):
    _, controller, folder, _ = exports["sensor"]
    program = build(folder, sanitized, loop=from_the_page("main"), board=BOARD)
    wakings = [(1000, 0, 720), (1000, 180, 720), (600, 20, 60), (400, 300, 1200), (0, 1, 0)]
    starts = ask(program, [*wakings, (0, 0, 0)])[:, 0]
    intervals = [controller.interval_seconds(*waking) for waking in wakings]
    assert np.diff(starts).tolist() == intervals
    assert intervals[0] == 3600 and len(set(intervals)) == 4


@pytest.mark.parametrize(
    ("function", "share"),
    [
        ("charge_from_gauge", lambda gauge: (gauge - 100) / (900 - 100)),
        ("charge_from_capacitor", lambda mv: (mv**2 - 1800**2) / (2700**2 - 1800**2)),
    ],
)
def test_the_pages_conversions_round_the_usable_energy_down(sanitized, tmp_path, function, share):
    source = f"""#include <stdint.h>
        #include <stdio.h>
        {from_the_page(function)}
        int main(void)
        {{
            for (long n = 0; n < 65536; n++) printf("%d\\n", {function}((uint16_t)n));
            return 0;
        }}
    """
    charges = ask(build(tmp_path, sanitized, conversion=source.rstrip() + "\n"), [])[:, 0]
    shortfall = 1000 * np.clip(share(np.arange(65536.0)), 0, 1) - charges
    assert shortfall.min() > -1e-9 and shortfall.max() < 1
