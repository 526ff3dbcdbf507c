"""The flags that describe a node on a trace, and the `Deployment` that they make."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from lookahead._support import validate
from lookahead.cli.groups import given, refuse
from lookahead.cli.options import flag
from lookahead.cli.reading import Reading
from lookahead.cli.waits import waiting
from lookahead.errors import InputError
from lookahead.system.hardware import Hardware

if TYPE_CHECKING:
    from lookahead.deployment.deployment import Deployment
    from lookahead.nodes.node import Node

PANEL = "The node's hardware (with a FILE)"


def _number(help: str, metavar: str = "FRACTION") -> Any:
    return flag(PANEL, help, metavar)


Safety = Annotated[
    float | None,
    _number(
        "How hard a policy tries to avoid outages, at some cost in throughput: from 1 to a "
        "million. [default: 30]",
        "FACTOR",
    ),
]

NODE_HINT = "`lookahead node sensor > sensor.toml` writes one to start from"


@dataclass(frozen=True)
class Equipment:
    node: Annotated[
        Path | None,
        _number(
            "A node file, which gives the panel, the battery and the load. It replaces --gamma, "
            "and the flags from --charge-efficiency to --bypass. --battery is then in mAh or F, "
            "and --scale multiplies its panel.",
            "FILE.toml",
        ),
    ] = None
    charge_efficiency: Annotated[
        float | None,
        _number("What is stored of the energy sent to the battery, 0.001 to 1. [default: 1]"),
    ] = None
    discharge_efficiency: Annotated[
        float | None, _number("What reaches the load of the energy drawn, 0.001 to 1. [default: 1]")
    ] = None
    leakage: Annotated[
        float | None,
        _number("What is lost of the stored energy in each slot, 0 to 0.999. [default: 0]"),
    ] = None
    idle: Annotated[
        float | None,
        _number(
            "The required load: the energy that the node needs in each slot.  [default: 0]",
            "ENERGY",
        ),
    ] = None
    peak: Annotated[
        float | None, _number("The most that a slot can spend.  [default: no limit]", "ENERGY")
    ] = None
    bypass: Annotated[
        bool,
        flag(PANEL, "The harvest can feed the load directly.", name="--bypass"),
    ] = False
    safety: Safety = None

    def read(self) -> "Node | None":
        if self.node is None:
            return None
        with waiting("Reading the node file"):
            from lookahead import read_node

            return read_node(self.node)


def load_deployment(
    inputs: list[Path],
    reading: Reading,
    equipment: Equipment,
    *,
    battery: float | None = None,
    gamma: float | None = None,
    window: float | None = None,
    scale: float | None = None,
    varied: Collection[str] = (),
) -> "Deployment":
    """Read the files, and return the deployment that the flags describe.

    The arguments from `battery` to `scale` are the values of those flags, or None if they were left
    out.

    `varied` names those of them for which a search or a sweep will supply the values.
    With a node file the battery is only checked: pass it on to the deployment's method.
    """
    hardware_flags = given(replace(equipment, node=None, safety=None))
    flags = {"battery": battery, "gamma": gamma, "window": window}
    absent = [name for name, value in flags.items() if value is None and name not in varied]
    if equipment.node is not None:
        also = {} if "gamma" in absent else {"gamma": True}
        refuse("is given by the node file", "drop it, or drop --node", **hardware_flags, **also)
    elif absent:
        missing = " and ".join(f"--{name}" for name in absent)
        instead = "" if absent == ["window"] else f", or a node file with --node. {NODE_HINT}"
        raise InputError(
            f"the defaults of the paper's system do not apply to a FILE: add {missing}{instead}"
        )
    # Before the file, which can take a while to read.
    validate.window(window or 0)
    for name, value in {"battery": battery, "gamma": gamma, "scale": scale}.items():
        if value is not None:
            validate.positive(name, value)
    with waiting("Loading the libraries"):
        from lookahead.deployment.deployment import Deployment
        from lookahead.deployment.intake import ModelNode

    node = equipment.read()
    model = node or ModelNode(Hardware(**hardware_flags), battery, gamma)
    trace, options = reading.read(inputs, node)
    settings = {"scale": scale, "window": window, "safety": equipment.safety}
    options |= {name: value for name, value in settings.items() if value is not None}
    with waiting("Putting the rows on a grid"):
        return Deployment(trace, model, **options)
