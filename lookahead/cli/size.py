"""`lookahead size`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Argument

from lookahead._support.files import figure_path
from lookahead.cli import options as o
from lookahead.cli.equipment import NODE_HINT, Equipment, load_deployment
from lookahead.cli.groups import given, refuse, with_groups
from lookahead.cli.output import complain, print_json, say
from lookahead.cli.reading import (
    FILE_HELP,
    Reading,
    describe_harvest,
    harvest_fields,
    refuse_overwriting,
)
from lookahead.cli.waits import progress, waiting
from lookahead.errors import InputError
from lookahead.system import System, describe

if TYPE_CHECKING:
    from lookahead.deployment.deployment import Deployment
    from lookahead.deployment.sizing.answers import BatterySizing
    from lookahead.nodes.node import Node
    from lookahead.studies.searches import Sizing

TARGET_GROUP = "The target"
SUSPECT_FRACTION = 0.1  # from here up, a bare number was probably meant as per cent
PANELS = (0.5, 0.7, 1, 1.4, 2, 3, 4)  # the frontier's multiples of the harvest


class SizedPart(StrEnum):
    battery = "battery"
    panel = "panel"
    window = "window"


class Question(NamedTuple):
    """What is `sought`, which is a `SizedPart`, and the flags of its target."""

    sought: str
    within: float
    throughput: float | None
    over: str
    outages: int | None


class Answer(NamedTuple):
    """The same answer as text, and as the keys of the JSON."""

    lines: list[str]
    fields: dict[str, Any]


def _fraction(text: str) -> float:
    """Return the value of --within. A bare 1 is 100%, which is rarely what was meant."""
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        raise InputError(f"--within takes a fraction such as 0.005 or 0.5%, not {text!r}") from None
    if text.endswith("%"):
        return number / 100
    if 1 < number <= 100:
        raise InputError(f"--within {text} is more than the whole: for per cent, write {text}%")
    if SUSPECT_FRACTION <= number <= 1:
        read = f"--within {text} is read as {100 * number:g}%"
        complain("warning", f"{read}: for {number:g} per cent, write {text}%")
    return number


def _sought(
    find: SizedPart | None,
    within: str | None,
    throughput: float | None,
    outages: int | None,
    has_no_radio: bool,
) -> str:
    """Return what --find names, or else what the target implies.

    A target for another part is refused.
    """
    has_battery_target = throughput is not None or outages is not None
    if find is None:
        is_implied = has_battery_target or (has_no_radio and within is None)
        find = SizedPart.battery if is_implied else SizedPart.window
    if find is not SizedPart.window:
        refuse(f"is a target for the window, but the {find} is being sized", within=within)
    if find is SizedPart.panel:
        refuse("cannot be a target for the panel", throughput=throughput, outages=outages or None)
    if find is SizedPart.window:
        refuse("cannot be a target for the window", throughput=throughput, outages=outages)
    return find.value


def _refuse_the_answer(sought: str, flags: dict[str, Any], has_file: bool) -> None:
    """Refuse the flag for what is being sought.

    With a FILE, --battery is allowed, as a battery to judge.
    """
    if not (has_file and sought == "battery"):
        refuse("gives the value that this command is to find", **{sought: flags.get(sought)})


def _allowed_outages(
    outages: int | None, throughput: float | None, has_no_radio: bool
) -> int | None:
    """Return the limit on outages.

    It is 0 by default, except for a radio that is sized for a throughput.
    """
    is_implied = has_no_radio or throughput is None
    return 0 if outages is None and is_implied else outages


@with_groups
def size(
    inputs: Annotated[list[Path] | None, Argument(metavar="[FILE]", help=FILE_HELP)] = None,
    *,
    find: Annotated[
        SizedPart | None,
        o.flag(
            TARGET_GROUP,
            "What to size: the battery, the panel for the battery that you have, or the window. "
            "[default: what the target implies]",
            "PART",
        ),
    ] = None,
    within: Annotated[
        str | None,
        o.flag(
            TARGET_GROUP,
            "Find how many slots the node must see ahead, to come this near to one that knows "
            "the whole future. [default: 0.5%]",
            "FRACTION",
        ),
    ] = None,
    throughput: Annotated[
        float | None,
        o.flag(
            TARGET_GROUP,
            "Find the battery that earns this much: bits per slot, or with --node kbit/s or "
            "reports a day.",
        ),
    ] = None,
    over: Annotated[
        str | None,
        o.flag(
            TARGET_GROUP,
            "What must earn that in a FILE: the mean, or the worst month or day. [default: mean]",
            "SPAN",
        ),
    ] = None,
    outages: Annotated[
        int | None,
        o.flag(
            TARGET_GROUP,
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
    window_options: o.Sight,
    scale: o.Scale = None,
    reading: Reading,
    equipment: Equipment,
    plot: Annotated[
        Path | None,
        o.flag(o.OUTPUT, "Draw the battery against the panel's size: .png, .pdf or .svg.", "FILE"),
    ] = None,
    json: o.Json = False,
) -> None:
    """Find the battery, the panel or the window that meets a target.

    With a FILE of measurements and --node, it names the battery to order, and judges the node's or
    that of --battery. `lookahead node sensor` prints a node file to start from. With no FILE, it
    sizes the paper's model.

    Most used: --column --unit --node --temperature --find --outages --throughput --within --json

    Example: lookahead size year.csv --column GHI --node sensor.toml

    Example: lookahead size year.csv --column GHI --node sensor.toml --find panel

    Example: lookahead size --p 0.1 --within 0.5%
    """
    node = equipment.read() if inputs else None
    has_no_radio = node is not None and node.radio is None
    sought = _sought(find, within, throughput, outages, has_no_radio)
    if inputs and sought == "battery":
        outages = _allowed_outages(outages, throughput, has_no_radio)
    elif inputs:
        refuse(f"is for sizing a battery, and not a {sought}", over=over, plot=plot)
    flags = {"gamma": gamma, "battery": battery, "window": window}
    _refuse_the_answer(sought, flags, has_file=bool(inputs))
    fraction = _fraction("0.5%" if within is None else within)
    question = Question(sought, fraction, throughput, over or "mean", outages)
    files = [str(figure_path(plot))] if plot else []
    refuse_overwriting(inputs, equipment.node, plot)

    if not inputs:
        only_traces = {"scale": scale, "outages": outages, "over": over, "plot": plot}
        refuse("is for a FILE", **given(reading), **given(equipment), **only_traces)
        paper = {"gamma": o.GAMMA, "battery": o.BATTERY, "window": o.WINDOW}
        chosen = paper | {name: value for name, value in flags.items() if value is not None}
        system = o.make_system(p, **chosen, arrivals=arrivals, fading=fading)
        answer = _for_a_system(question, window_options.applied_to(system))
    else:
        refuse("cannot be used with a FILE, which gives the arrivals", p=p, arrivals=arrivals)
        refuse(
            "is for a distribution of arrivals, and cannot be used with a FILE",
            fading=fading,
            **given(window_options),
        )
        is_window_a_guess = sought == "window" and not (find or within)
        if is_window_a_guess and not (node or battery):
            raise InputError(
                "say what to size: for the battery, describe your hardware in a node file, and add "
                f"--node FILE.toml. {NODE_HINT}. In the model's own units, add --outages or "
                "--throughput for the battery, or --within and --battery for the window"
            )
        deployment = load_deployment(
            inputs, reading, equipment, **flags, scale=scale, varied=_unused(sought, node)
        )
        answer = _for_a_trace(question, deployment, battery, plot)
        if is_window_a_guess:
            answer.lines.append("To size the battery instead, add --outages 0 or --throughput.")
    if json:
        print_json(sought=sought, **answer.fields, files=files)
    else:
        say(*answer.lines, *(f"Wrote {file}" for file in files))


def _unused(sought: str, node: "Node | None") -> list[str]:
    """Return the flags that need no value. No policy is run for a panel, so it needs no channel."""
    return ["gamma", "window"] if sought == "panel" and node is None else [sought]


def _numbers(found: "Sizing") -> dict[str, Any]:
    left_out = ("sentences", "lines", "in_model_units")
    return {key: value for key, value in vars(found).items() if key not in left_out}


def _for_a_system(question: Question, system: System) -> Answer:
    if question.sought != "window" and question.throughput is None:
        raise InputError(
            f"--find {question.sought} needs a FILE: add one, or add --throughput to size the "
            "battery for a distribution of arrivals"
        )
    with waiting(f"Searching for the {question.sought}"):
        from lookahead.deployment.shortcuts import smallest_battery, smallest_window

        target: float | None
        if question.sought == "window":
            target, found = question.within, smallest_window(system, question.within)
        else:
            target, found = question.throughput, smallest_battery(system, question.throughput)
    heading = describe(system, without=question.sought)
    return Answer([heading, *found.sentences], {**_numbers(found), "target": target})


def _for_a_trace(
    question: Question, deployment: "Deployment", battery: float | None, plot: Path | None
) -> Answer:
    overview, units = deployment.overview, deployment.overview.units
    target: float | None
    if question.sought == "window":
        with waiting("Searching for the window"):
            target, found = question.within, deployment.smallest_window(question.within, battery)
    elif question.sought == "panel":
        with waiting("Searching for the panel"):
            target, found = 0, deployment.size_panel(battery)
    else:
        found = _battery(question, deployment, battery, plot)
        asked = question.throughput
        target = question.outages if asked is None else units.service_of(asked)

    numbers = _numbers(found.in_model_units or found)
    if "years" in numbers:
        numbers["years"] = [year._asdict() for year in numbers["years"]]
    if overview.purpose.task:
        numbers["reports_per_day"] = numbers["throughput"]
    fields = {**numbers, "target": target, **harvest_fields(overview)}
    return Answer(list(found.lines) or [*describe_harvest(overview), *found.sentences], fields)


def _battery(
    question: Question, deployment: "Deployment", own: float | None, plot: Path | None
) -> "BatterySizing":
    found = {
        panel: deployment.with_panel(panel).size(
            question.throughput, over=question.over, outages=question.outages, battery=own
        )
        for panel in progress(PANELS if plot else [1], "Searching for the battery")
    }
    if plot:
        with waiting("Drawing"):
            from lookahead.plots.frontier import plot_frontier

            overview = deployment.overview
            watts = overview.units.watts(overview.panels)
            plot_frontier(found, overview.units.size_unit, watts).save_figure(plot)
    return found[1]
