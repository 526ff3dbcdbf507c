"""The policies that a replay runs beside "lookahead" and "offline".

To add one, write its file in this folder and give it a line in `RIVALS`. It then appears in the
tables, the JSON, the CSV and the figure of `replay`. ewma.py is a short one to copy.
"""

from collections.abc import Callable
from typing import NamedTuple

from lookahead.policies.baselines import fixed_fraction_for, greedy_for, maximin_for
from lookahead.policies.controller.policy import fit_controller
from lookahead.policies.ewma import ewma_for
from lookahead.policies.situation import Situation
from lookahead.simulation.policy import Policy


class Rival(NamedTuple):
    """A policy that a replay runs: its name in the results, and the function that makes it.

    Attributes:
        is_drawn: Whether the figure of a replay shows it.
        needs_load: Whether it is run only on a node that has a required load.
    """

    name: str
    make: Callable[[Situation], Policy]
    is_drawn: bool = True
    needs_load: bool = False


RIVALS = [
    Rival("controller", fit_controller, needs_load=True),
    Rival("maximin", maximin_for, is_drawn=False),
    Rival("fixed-fraction", fixed_fraction_for, is_drawn=False),
    Rival("greedy", greedy_for, is_drawn=False),
    Rival("ewma", ewma_for),
]
