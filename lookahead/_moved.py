"""Inner names that released scripts import, so that a user's copy of such a script still runs."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# For each module that is gone, the names that a script took from it, and where they are now. A name
# that has changed too is given after a colon.
MOVED = {
    "lookahead.bernoulli": {},
    "lookahead.bernoulli.convex": {"ConvexSolution": "lookahead.results"},
    "lookahead.control": {},
    "lookahead.control.offline": {},
    "lookahead.control.offline.model": {"offline_problem": "lookahead.simulation.offline.model"},
    "lookahead.simulation.floor": {
        "find_floor": "lookahead.simulation.minimum_capacity:find_minimum_capacity"
    },
}


class _MovedModule(ModuleType):
    """Stands in for a module that is gone, and loads a name's new home when it is asked for."""

    def __getattr__(self, name: str) -> Any:
        homes = MOVED[self.__name__]
        if name not in homes:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        module, _, new_name = homes[name].partition(":")
        return getattr(import_module(module), new_name or name)


def keep_old_imports_working() -> None:
    for name in MOVED:
        sys.modules.setdefault(name, _MovedModule(name))
