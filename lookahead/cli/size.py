"""`lookahead size`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

from lookahead._support.files import distinct, figure_path
from lookahead.cli import options as o
from lookahead.cli.equipment import Equipment, load_deployment
from lookahead.cli.groups import given, refuse, with_groups
from lookahead.cli.output import complain, print_json, say
from lookahead.cli.reading import FILE_HELP, Reading, describe_harvest, harvest_fields
from lookahead.cli.waits import progress, waiting
from lookahead.errors import InputError
from lookahead.system import describe

if TYPE_CHECKING:
    from lookahead.deployment.deployment import Deployment
    from lookahead.deployment.node_units import Units
    from lookahead.deployment.sizing.answers import BatterySizing

TARGET = "The target"
SUSPECT_SHARE = 0.1  # from here up, a bare number was probably meant as per cent
PANELS = (0.5, 0.7, 1, 1.4, 2, 3, 4)  # the frontier's multiples of the harvest


def _share(text: str) -> float:
    """The value of --within. A bare 1 is 100%, which is rarely what was meant."""
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise InputError(f"--within takes a share such as 0.005 or 0.5%, not {text!r}") from None
    if text.endswith("%"):
        return number / 100
    if 1 < number <= 100:
        raise InputError(f"--within {text} is more than the whole: for per cent, write {text}%")
    if SUSPECT_SHARE <= number <= 1:
        read = f"--within {text} is read as {100 * number:g}%"
        complain("warning", f"{read}: for {number:g} per cent, write {text}%")
    return number


@with_groups
def size(
    file: Annotated[Path | None, Argument(metavar="[FILE]", help=FILE_HELP)] = None,
    *,
    within: Annotated[
        str | None,
        o.flag(TARGET, "Find the window that comes this near to offline. [default: 0.5%]", "SHARE"),
    ] = None,
    throughput: Annotated[
        float | None,
        o.flag(
            TARGET,
            "Find the battery that earns this many bits per slot. With --node it is in kbit/s, or "
            "in reports a day.",
        ),
    ] = None,
    over: Annotated[
        str | None,
        o.flag(
            TARGET,
            "What must earn that in a FILE: the mean, or the worst month or day. [default: mean]",
            "SPAN",
        ),
    ] = None,
    outages: Annotated[
        int | None,
        o.flag(
            TARGET,
            "Find the battery with no more outages than this in a FILE. "
            "[default for a node with no radio: 0]",
            "SLOTS",
        ),
    ] = None,
    p: o.Chance = None,
    gamma: o.TraceGamma = None,
    battery: o.TraceBattery = None,
    window: o.TraceWindow = None,
    arrivals: o.Arrivals = None,
    fading: o.Fading = None,
    scale: o.Scale = None,
    reading: Reading,
    equipment: Equipment,
    plot: Annotated[
        Path | None,
        o.flag(o.OUTPUT, "Draw the battery against the panel's size: .png, .pdf or .svg.", "FILE"),
    ] = None,
    json: o.Json = False,
) -> None:
    """Find the smallest window or battery that meets a target, for a law or a FILE.

    Example: lookahead size --p 0.1 --within 0.5%

    Example: lookahead size year.csv --column GHI --node node.toml --outages 0
    """
    node = equipment.read() if file else None
    if node and node.radio is None and within is None and outages is None:
        outages = 0
    sought = "window" if throughput is None and outages is None else "battery"
    flags = {"gamma": gamma, "battery": battery, "window": window}
    refuse("is what is sought here", **{sought: flags[sought]})
    if sought == "battery":
        refuse("seeks a window, and the other target a battery", within=within)
    else:
        refuse("goes with --throughput or --outages", over=over, plot=plot)
    share = _share("0.5%" if within is None else within)
    files = [str(figure_path(plot))] if plot else []
    distinct(file, equipment.node, plot)
    import lookahead

    fields: dict[str, Any] = {"target": share if sought == "window" else throughput}
    if file is None:
        only_traces = {"scale": scale, "outages": outages, "over": over, "plot": plot}
        refuse("is for a FILE", **given(reading), **given(equipment), **only_traces)
        paper = {"gamma": o.GAMMA, "battery": o.BATTERY, "window": o.WINDOW}
        chosen = paper | {name: value for name, value in flags.items() if value is not None}
        system = o.make_system(p, **chosen, arrivals=arrivals, fading=fading)
        heading = [describe(system, without=sought)]
        with waiting(f"Searching for the {sought}"):
            search: Any = getattr(lookahead, f"smallest_{sought}")
            found = search(system, fields["target"])
    else:
        refuse("gives a law of arrivals, and FILE a trace", p=p, arrivals=arrivals)
        refuse("is for a law of arrivals, and not for a FILE", fading=fading)
        if sought == "window" and not (node or within or battery):
            raise InputError(
                "say what to size: add --node, --outages or --throughput for the battery, or "
                "--within for the window, and then add --battery"
            )
        deployment = load_deployment(file, reading, equipment, **flags | {sought: 1.0}, scale=scale)
        heading, units = describe_harvest(deployment._setup), deployment._setup.units
        fields |= harvest_fields(deployment._setup)
        if sought == "window":
            with waiting("Searching for the window"):
                found = deployment.smallest_window(share, battery)
        else:
            found = _battery(deployment, throughput, over or "mean", outages, plot)
            fields["target"] = (
                outages if throughput is None else throughput / units.rate_per_service
            )
    if json:
        numbers = {key: value for key, value in vars(found).items() if key != "sentences"}
        if file:
            numbers = _in_model_units(numbers, units, sought)
        print_json(sought=sought, **numbers, **fields, files=files)
    else:
        say(*heading, *found.sentences, *(f"Wrote {file}" for file in files))


def _battery(
    deployment: "Deployment",
    throughput: float | None,
    over: str,
    outages: int | None,
    plot: Path | None,
) -> "BatterySizing":
    found = {
        panel: deployment.with_panel(panel).size(throughput, over=over, outages=outages)
        for panel in progress(PANELS if plot else [1], "Searching for the battery")
    }
    if plot:
        with waiting("Drawing"):
            from lookahead.plots.frontier import plot_frontier

            plot_frontier(found, deployment._setup.units.size_unit).save_figure(plot)
    return found[1]


def _in_model_units(numbers: dict[str, Any], units: "Units", sought: str) -> dict[str, Any]:
    """The JSON has joules, slots and bits per slot, or for a task reports a day."""
    batteries = ["least", "best_battery"]
    if sought == "battery":
        batteries.append("value")
    factors = dict.fromkeys(batteries, units.energy_per_size)
    for key in ("throughput", "worst_day", "worst_month", "best_throughput"):
        factors[key] = 1 / units.rate_per_service
    for key, factor in factors.items():
        if numbers.get(key) is not None and factor != 1:
            numbers[key] *= factor
    if numbers["outages"] is not None:
        numbers["outages"] = round(numbers["outages"] / units.time_per_slot)
    if "years" in numbers:
        numbers["years"] = [
            {"year": year, "least": least * units.energy_per_size}
            for year, least in numbers["years"]
        ]
    if units.task:
        numbers["reports_per_day"] = numbers["throughput"]
    return numbers
