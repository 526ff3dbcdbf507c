"""Let a command take a dataclass of flags as one argument, so that commands can share them."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Any

from lookahead.errors import InputError


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command, with each dataclass among its arguments replaced by its fields."""
    groups = {}
    flags: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[name] = parameter.annotation
            flags += inspect.signature(groups[name]).parameters.values()  # type: ignore[arg-type]
        else:
            flags.append(parameter)

    @functools.wraps(command)
    def flat(**given: Any) -> None:
        for name, group in groups.items():
            own = {field.name: given.pop(field.name) for field in dataclasses.fields(group)}
            given[name] = group(**own)  # type: ignore[operator]
        command(**given)

    flags = [flag.replace(kind=flag.KEYWORD_ONLY) for flag in flags]
    flat.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    flat.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return flat


def given(group: Any) -> dict[str, Any]:
    """Return the flags of a group that the user set, by name."""
    return {
        name: value
        for name, value in vars(group).items()
        if value is not None and value is not False
    }


def refuse(reason: str, remedy: str = "drop it", /, **flags: Any) -> None:
    """Refuse the first of these flags that was set."""
    for name, value in flags.items():
        if value is not None:
            raise InputError(f"--{name.replace('_', '-')} {reason}: {remedy}")
