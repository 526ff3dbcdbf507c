"""What a battery goes through in service: how far the node may drain it, and how often."""

from typing import NamedTuple

import numpy as np

from lookahead.deployment.site import Setup
from lookahead.simulation.autonomy import autonomy
from lookahead.simulation.simulator import Run
from lookahead.system.hardware import loads_of
from lookahead.system.physics import draws_in


class Duty(NamedTuple):
    """The duty under the controller, for a node that has a required load and a use for more.

    Attributes:
        guard_slots: The least time in the dark that the controller leaves, or None with no
            controller.
        cycles_per_year: The energy drawn in a year, over the rated capacity.
    """

    guard_slots: float | None
    cycles_per_year: float


def duty_of(setup: Setup, usable_fraction: float) -> Duty:
    """Return the battery's duty.

    `usable_fraction` is the setup's battery over the rated capacity.
    """
    guard_slots = None
    if setup.mean_load and setup.purpose.has_choice:
        controller = setup.controller()
        run, guard_slots = (
            setup.run(controller),
            autonomy(controller.rule.least_guard, setup.hardware),
        )
    else:
        run = setup.offline()
    cycles = _drawn(setup, run) / (setup.battery / usable_fraction)
    return Duty(guard_slots, cycles / setup.harvest.years)


def _drawn(setup: Setup, run: Run) -> float:
    """Return the energy drawn from the battery.

    Reports all count, as a panel seldom feeds a pulse.
    """
    is_up = ~run.is_outage
    used = np.resize(loads_of(setup.hardware), is_up.size) * is_up + run.spent
    pulses = np.zeros(is_up.size)
    if setup.purpose.task:
        pulses = setup.harvest.charger.reports * is_up + run.spent
    return float(draws_in(setup.circuit, setup.harvest.energy, used - pulses, pulses).sum())
