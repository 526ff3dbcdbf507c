"""How to read the numbers of a replay."""

from collections.abc import Iterator, Mapping

from lookahead.deployment.calendar import time_of
from lookahead.deployment.site import Setup
from lookahead.deployment.wording.phrases import NOTABLE_DIFFERENCE, frost, full_start
from lookahead.simulation.simulator import Run

FEW_DAYS = 7


def replay_sentences(setup: Setup, runs: Mapping[str, Run]) -> Iterator[str]:
    if setup.purpose.has_choice:
        rate, time = setup.units.rate_unit, setup.units.time_unit
        yield f"The worst month and day are in {rate}, and the longest outage in {time}."
        yield from _of_offline(runs)
        yield from _of_policies(setup, runs)
    else:
        run = runs["offline"]
        what = "Its longest outage starts" if run.outages else "Its battery is lowest"
        yield "The node has no use for spare energy, so every policy is the same."
        yield f"{what} at {time_of(setup.harvest.grid, setup.hardest_slot(run))}."
    yield from _of_unusable_harvest(setup)
    yield from full_start(setup.battery, setup.harvest.energy)
    if setup.mean_load:
        if setup.waits_to_restart:
            yield "The outages include the wait for restart_above."
        yield from frost(setup)
        yield "The battery starts full here. In sizing it starts as the record leaves it."


def _of_unusable_harvest(setup: Setup) -> Iterator[str]:
    harvest = setup.harvest
    offered, usable = harvest.scale * harvest.grid.harvest.sum(), harvest.energy.sum()
    if usable < (1 - NOTABLE_DIFFERENCE) * offered:
        yield (
            f"The node cannot take in {1 - usable / offered:.0%} of the harvest, as in frost or "
            "above charge_limit. The last table and the figure leave that out."
        )


def _of_offline(runs: Mapping[str, Run]) -> Iterator[str]:
    best = runs["offline"].throughput
    if not best:
        yield "The offline optimum can spend nothing, so no fraction of it is given."
    elif "perfect-forecast" in runs:
        names = ("no-lookahead", "lookahead", "perfect-forecast")
        blind, ours, perfect = (runs[name].throughput / best for name in names)
        gain, most = 100 * (ours - blind), 100 * (perfect - blind)
        yield (
            f"Against no look-ahead, this forecast adds {gain:.2f} percentage points of offline, "
            f"and a perfect one {most:.2f}."
        )


def _of_policies(setup: Setup, runs: Mapping[str, Run]) -> Iterator[str]:
    harvest, service = setup.harvest, setup.service(runs["lookahead"])
    if day := setup.worst("day", service):
        month = setup.worst("month", service)
        also = f", and its worst month {month.when}" if month else ""
        yield f"The worst day of lookahead is {day.when}{also}."
    if setup.purpose.task:
        yield "offline knows the whole trace. It spreads reports out, so may not send the most."
    else:
        unless = " without more outages" if setup.mean_load else ""
        yield f"lookahead may not be optimal; no policy beats offline{unless}."
    if harvest.period > 1 and harvest.energy.size < FEW_DAYS * harvest.period:
        yield (
            f"lookahead learns from past days, so it may do poorly on a record of under {FEW_DAYS} "
            "days."
        )
    if "controller" in runs:
        yield "controller is fitted to this very record; export tries it on years left out."
