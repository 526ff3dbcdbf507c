"""Run exported controllers on an emulated Cortex-M0 and AVR, and compare them with Python.

`make test-firmware` runs this. It needs the package's test extra, for pvlib's year of sunlight.
"""

import itertools
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lookahead

HERE = Path(__file__).resolve().parent
PACKAGES = "gcc-arm-none-eabi qemu-system-arm gcc-avr avr-libc simavr"
STRICT = ["-Os", "-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
MOST_FLASH = 8000  # bytes, on the Cortex-M0
RANDOM_CASES = 2000  # at 6 bytes each, they must fit in the AVR's 32 kB of flash
PATIENCE = 60  # seconds, after which a tool is taken to have hung
# The example node, and its function. The interval calls `lookahead_microwatts` in turn.
SUBJECTS = (
    ("sensor", "interval_seconds"),
    ("sensor", "interval_milliseconds"),
    ("radio", "microwatts"),
)


class Core(NamedTuple):
    """How to build for a core and run on it.

    library: what the controller may be linked with. The AVR's compiler multiplies in libgcc.
    board: what main.c needs beside it.
    unit, return_cost: what the board counts, and how many of those a bare return takes.
    """

    name: str
    prefix: str
    target: list[str]
    library: list[str]
    board: list[str | Path]
    emulator: str
    unit: str
    return_cost: int


CORTEX_M0 = Core(
    name="Cortex-M0",
    prefix="arm-none-eabi-",
    target=["-mcpu=cortex-m0", "-mthumb", "-ffreestanding"],
    library=[],
    board=[HERE / "cortex_m0.c", "-nostdlib", "-T", HERE / "cortex_m0.ld"],
    emulator="qemu-system-arm -machine microbit -icount shift=10 -no-reboot -display none "
    "-monitor none -serial stdio -kernel",
    unit="instructions",
    return_cost=1,
)
AVR = Core(
    name="ATmega328P",
    prefix="avr-",
    target=["-mmcu=atmega328p"],
    library=["-lgcc"],
    board=[HERE / "avr.c"],
    emulator="simavr --mcu atmega328p --freq 16000000",
    unit="cycles",
    return_cost=4,
)
CORES = (CORTEX_M0, AVR)


def require_tools() -> None:
    tools = [
        tool
        for core in CORES
        for tool in (f"{core.prefix}gcc", f"{core.prefix}size", core.emulator.split()[0])
    ]
    missing = [tool for tool in tools if not shutil.which(tool)]
    # The compiler answers with a whole path only for a file that it has.
    if not missing and "/" not in run(HERE, "avr-gcc", *AVR.target, "-print-file-name=libc.a"):
        missing = ["avr-libc"]
    if missing:
        sys.exit(f"{missing[0]} is missing. On Debian: apt-get install {PACKAGES}")


def run(folder: Path, *command: str | Path) -> str:
    """All that a tool prints. simavr gives the serial port's text on its standard error."""
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=PATIENCE,
        )
    except subprocess.TimeoutExpired:
        sys.exit(f"{command[0]} did not end within {PATIENCE} seconds")
    if done.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{done.stdout}")
    return done.stdout


def make_cases() -> list[tuple[int, ...]]:
    """Arguments at and beyond the ends of their ranges, and then a seeded sample within them."""
    edges = itertools.product(
        (0, 1, 500, 999, 1000, 1001, 65535),
        (0, 1, 183, 365, 366, 367, 65535),
        (0, 720, 1439, 1440, 65535),
    )
    sample = np.random.default_rng(0).integers((0, 1, 0), (1001, 367, 1440), (RANDOM_CASES, 3))
    return [*edges, *map(tuple, sample.tolist())]


def gcc(core: Core, folder: Path, *arguments: str | Path) -> None:
    run(folder, f"{core.prefix}gcc", *core.target, *STRICT, "-I.", *arguments)


def compile_call(core: Core, function: str, folder: Path) -> tuple[int, int]:
    """Write call.o, and give the bytes of flash and of RAM that it takes when linked alone."""
    source = f"-DFUNCTION=lookahead_{function}", HERE / "call.c"
    gcc(core, folder, "-x", "c++", "-fsyntax-only", *source)
    gcc(core, folder, "-std=c99", "-c", *source)
    gcc(core, folder, "-nostdlib", "-Wl,--entry=call", "call.o", *core.library, "-o", "alone.elf")
    sizes = run(folder, f"{core.prefix}size", "alone.elf").splitlines()[1]
    code, initialised, zeroed = map(int, sizes.split()[:3])
    return code + initialised, initialised + zeroed


def emulate(core: Core, folder: Path, cases: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each case: the answer, the cost of the call, and its bytes of stack."""
    gcc(core, folder, "-std=c99", HERE / "main.c", "call.o", *core.board, "-o", "firmware.elf")
    printed = run(folder, *core.emulator.split(), "firmware.elf")
    lines = re.findall(r"=(\w{8}) (\w{8}) (\w{8})", printed)
    if len(lines) != 2 + cases:
        sys.exit(f"{core.name} printed {len(lines)} of {2 + cases} lines:\n{printed[-500:]}")
    answers, counts, stacks = np.array([[int(word, 16) for word in line] for line in lines]).T

    # The first two lines are for a bare return, and for 100 no-ops before one.
    costs = counts - counts[0] + core.return_cost
    if costs[1] != 100 + core.return_cost:
        sys.exit(f"{core.name} counted {counts[1] - counts[0]} {core.unit} for 100 no-ops")
    return answers[2:], costs[2:], stacks[2:]


def check(
    core: Core, function: str, expected: list[int], cases: list[tuple[int, ...]], folder: Path
) -> list[str]:
    """A row of the table. Any fault ends the program."""
    flash, ram = compile_call(core, function, folder)
    if ram:
        sys.exit(f"{core.name}: the controller takes {ram:,} bytes of static RAM, and should not")
    if core is CORTEX_M0 and flash > MOST_FLASH:
        sys.exit(f"{core.name}: the controller takes {flash:,} bytes of flash, over {MOST_FLASH:,}")

    answers, costs, stacks = emulate(core, folder, len(cases))
    wrong = np.flatnonzero(answers != expected)
    if wrong.size:
        first = wrong[0]
        sys.exit(
            f"{core.name}: {wrong.size:,} of {len(cases):,} answers differ. lookahead_{function}"
            f"{cases[first]} is {answers[first]}, and Python gives {expected[first]}."
        )
    cost = f"{np.median(costs[-RANDOM_CASES:]):,.0f} / {costs.max():,} {core.unit}"
    return [core.name, function, f"{flash:,}", str(ram), str(stacks.max()), cost]


def main() -> None:
    require_tools()
    warnings.simplefilter("error", lookahead.LookaheadWarning)
    sunlight = Path(find_spec("pvlib").origin).parent / "data" / "723170TYA.CSV"
    year, cases = lookahead.read_trace(sunlight, "GHI"), make_cases()
    air = lookahead.read_trace(sunlight, "Dry-bulb")
    rows = [["core", "function", "flash", "static RAM", "stack", "per call: median / most"]]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "cases.inc").write_text("".join("{{{},{},{}}},\n".format(*c) for c in cases))
        for node, function in SUBJECTS:
            example = files("lookahead.nodes") / f"examples/{node}.toml"
            deployment = lookahead.Deployment(year, example, temperature=air)
            controller = deployment.export(folder / "controller.h").controller
            expected = [getattr(controller, function)(*case) for case in cases]
            rows += [check(core, function, expected, cases, folder) for core in CORES]

    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
    print(f"Sizes are in bytes. In each row, all {len(cases):,} answers are the same as Python's.")


if __name__ == "__main__":
    main()
