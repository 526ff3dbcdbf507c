"""`Storage`: a cell or a supercapacitor, in joules and watts."""

import math
from typing import Any, NamedTuple

from lookahead._support.time import HOUR
from lookahead.errors import InputError
from lookahead.nodes.keys import CRate, Electric, Tables, need

COULOMBS_PER_MAH = 3.6
GAUGE_ERROR = 0.05  # where the node gives none


class Limit(NamedTuple):
    """The most power into or out of the storage. At most one of the two is finite.

    Attributes:
        per_joule: For a C-rate, the watts for each joule that the storage can use.
    """

    watts: float = math.inf
    per_joule: float = math.inf

    def at(self, joules: float) -> float:
        """Return the watts for a storage with this much usable energy."""
        return min(self.watts, self.per_joule * joules)


class Volts(NamedTuple):
    """The range of the storage's voltage. A capacitor's moves with its charge,
    and a cell's is constant.
    """

    lowest: float
    highest: float

    @property
    def mean(self) -> float:
        """The energy that a capacitor holds between the two voltages, divided by the charge."""
        return (self.lowest + self.highest) / 2


class Storage(NamedTuple):
    """The storage as it is at the end of its life.

    Attributes:
        size, size_unit: Its size as it is sold, in mAh or F.
        joules_per_size: The usable energy for each of those.
        usable_fraction: That energy over the rated one, which a datasheet's full cycle moves.
        decay: The fraction of the stored energy that leaks in a second.
        leaking_watts: A leakage current, which flows however little is stored, and so is a load.
        charge_above, charge_below: The temperatures in °C between which it charges.
        restart_above: The fraction of the usable energy that a node waits for after an outage.
        gauge_error: The fraction of it by which firmware's reading may be too high.
    """

    is_cell: bool
    size: float
    size_unit: str
    joules_per_size: float
    usable_fraction: float
    volts: Volts
    charge_efficiency: float
    discharge_efficiency: float
    decay: float
    leaking_watts: float
    charge_above: float
    charge_below: float
    charge_limit: Limit
    discharge_limit: Limit
    restart_above: float
    gauge_error: float

    @property
    def joules(self) -> float:
        return self.size * self.joules_per_size


def storage_from(tables: Tables, table: str, is_linear: bool) -> Storage:
    """Return the storage in the `table` "cell" or "supercapacitor",
    behind a linear or switching regulator.
    """
    given = tables[table]
    size, rated_joules, volts = _cell(tables) if table == "cell" else _capacitor(tables)
    usable_fraction = given.get("usable", 1) * given.get("end_of_life", 1)
    coldest, hottest = given.get("charge_above", -math.inf), given.get("charge_below", math.inf)
    if coldest >= hottest:
        raise InputError(
            "cell.charge_above is not below charge_below, so the cell would never charge: give the "
            "coldest temperature as charge_above, and the hottest as charge_below"
        )
    leak = given.get("self_discharge", 0.0)
    # A switching regulator draws most current at the lowest voltage. A linear one's is steady.
    discharge_volts = volts.mean if is_linear else volts.lowest
    return Storage(
        is_cell=table == "cell",
        size=size,
        size_unit="mAh" if table == "cell" else "F",
        joules_per_size=rated_joules * usable_fraction,
        usable_fraction=usable_fraction,
        volts=volts,
        charge_efficiency=given.get("charge_efficiency", 1),
        discharge_efficiency=given.get("discharge_efficiency", 1),
        decay=0.0 if isinstance(leak, Electric) else leak,
        leaking_watts=leak * volts.highest if isinstance(leak, Electric) else 0.0,
        charge_above=coldest,
        charge_below=hottest,
        charge_limit=_limit(given.get("charge_limit"), volts.mean, usable_fraction),
        discharge_limit=_limit(given.get("discharge_limit"), discharge_volts, usable_fraction),
        restart_above=given.get("restart_above", 0.0),
        gauge_error=given.get("gauge_error", GAUGE_ERROR),
    )


def _cell(tables: Tables) -> tuple[float, float, Volts]:
    """Return the cell's mAh, the rated joules in each, and its voltage."""
    coulombs, volts = need(tables, "cell", "capacity"), need(tables, "cell", "voltage")
    return coulombs / COULOMBS_PER_MAH, COULOMBS_PER_MAH * volts, Volts(volts, volts)


def _capacitor(tables: Tables) -> tuple[float, float, Volts]:
    """Return the capacitor's farads, the joules in each between its two voltages,
    and those voltages.
    """
    keys = ("capacitance", "max_voltage", "min_voltage")
    farads, high, low = (need(tables, "supercapacitor", key) for key in keys)
    if low >= high:
        raise InputError("supercapacitor.min_voltage is not below max_voltage: lower it")
    return farads, (high**2 - low**2) / 2, Volts(low, high)


def _limit(amount: Any, volts: float, usable_fraction: float) -> Limit:
    """Return a limit in watts.

    A current flows at `volts`, and a C-rate refers to the rated capacity.
    """
    if amount is None:
        return Limit()
    if isinstance(amount, CRate):
        return Limit(per_joule=amount / HOUR / usable_fraction)
    return Limit(watts=amount * volts if isinstance(amount, Electric) else amount)
