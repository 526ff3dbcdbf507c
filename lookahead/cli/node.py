"""`lookahead node`."""

from importlib.resources import files
from typing import Annotated

from typer import Argument

from lookahead.errors import InputError

# Each example, by its own name and by that of its kind of load.
EXAMPLES = {
    "radio": "radio",
    "sensor": "sensor",
    "task": "sensor",
    "repeater": "repeater",
    "fixed": "repeater",
    "indoor": "indoor",
}
KINDS = "sensor (a task), repeater (a fixed load), indoor (for a log of lux) or radio"


def node(
    kind: Annotated[str, Argument(metavar="[KIND]", help=f"One of {KINDS}.")] = "radio",
) -> None:
    """Print a commented node file, to edit and then pass as --node.

    A sensor sends reports, a repeater draws a steady load, an indoor node lives on lamplight, and a
    radio always has data to send.

    Example: lookahead node sensor > sensor.toml

    Example: lookahead node repeater > repeater.toml
    """
    if kind not in EXAMPLES:
        raise InputError(f"there is no example of a {kind!r} node: choose {KINDS}")
    example = files("lookahead.nodes") / "examples" / f"{EXAMPLES[kind]}.toml"
    print(example.read_text("utf-8"), end="")
