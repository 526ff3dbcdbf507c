"""`lookahead size`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from lookahead.cli import options as o
from lookahead.cli.groups import with_groups
from lookahead.cli.output import print_json, say
from lookahead.cli.reading import Reading, harvest_fields
from lookahead.errors import InputError
from lookahead.system import describe


def _share(text: str) -> float:
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise InputError(f"--within takes a share such as 0.005 or 0.5%, not {text!r}") from None


def _refuse(reason: str, **flags: Any) -> None:
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name} {reason}: drop it")


@with_groups
def size(
    reading: Reading,
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="A measured harvest, in place of a law.")
    ] = None,
    within: Annotated[
        str | None,
        Option(metavar="SHARE", help="Find the window this near to offline.  [default: 0.5%]"),
    ] = None,
    throughput: Annotated[
        float | None, Option(help="Find the battery that earns this many bits per slot.")
    ] = None,
    p: o.Chance = None,
    gamma: Annotated[float | None, Option(help=f"[default without FILE: {o.GAMMA:g}]")] = None,
    battery: Annotated[float | None, Option(help=f"[default without FILE: {o.BATTERY:g}]")] = None,
    window: Annotated[
        float | None, Option(metavar="SLOTS", help=f"[default without FILE: {o.WINDOW}]")
    ] = None,
    arrivals: o.Arrivals = None,
    scale: o.Scale = None,
    json: o.Json = False,
) -> None:
    """Find the smallest window or battery that meets a target."""
    sought = "window" if throughput is None else "battery"
    given = {"gamma": gamma, "battery": battery, "window": window}
    _refuse("is what is sought here", **{sought: given.pop(sought)})
    if throughput is not None:
        _refuse("seeks a window, and --throughput a battery", within=within)
    target = _share("0.5%" if within is None else within) if throughput is None else throughput
    import lookahead

    source: Any
    if file is None:
        _refuse("is for a FILE", **reading.given(), scale=scale)
        paper = {"gamma": o.GAMMA, "battery": o.BATTERY, "window": o.WINDOW}
        chosen = paper | {name: value for name, value in given.items() if value is not None}
        source = o.make_system(p, **chosen, arrivals=arrivals)
        heading, keywords, fields = describe(source, without=sought), {}, {}
    else:
        _refuse("gives a law of arrivals, and FILE a trace", p=p, arrivals=arrivals)
        if missing := [f"--{name}" for name, value in given.items() if value is None]:
            raise InputError(f"a trace has no default system: add {' and '.join(missing)}")
        source = reading.load(file, scale)
        heading = f"{source.trace.column}: {source.energy.size:,} slots, run as in `replay`"
        keywords, fields = {**given, "period": reading.period}, harvest_fields(source)
    search: Any = lookahead.smallest_window if throughput is None else lookahead.smallest_battery
    found = search(source, target, **keywords)
    if json:
        print_json(sought=sought, target=target, **vars(found), **fields)
    else:
        say(heading, found.message)
