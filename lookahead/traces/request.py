"""What the user asks of a file: the arguments of `read_trace`, checked."""

import re
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from lookahead.errors import InputError

Column = str | int


@dataclass(frozen=True)
class Request:
    """The arguments of `read_trace`. `where` maps a column to the value that it must have.

    Attributes:
        unit: The one that the user gives. It is needed here only for columns that state different
            ones.
        flag: The argument that gave `column`, such as "temperature".
        has_forecast: Whether another column will be taken to be in this one's unit.
    """

    column: Column | None
    decimal: str | None
    multiply: Column | None
    where: dict[Column, str]
    time: Column | None
    add: tuple[Column, ...] = ()
    unit: str | None = None
    flag: str = "column"
    has_forecast: bool = False

    @classmethod
    def of(
        cls,
        column: object,
        decimal: object,
        multiply: object,
        where: object,
        time: object,
        add: object = (),
        unit: str | None = None,
    ) -> "Request":
        """Check the arguments of `read_trace`, and return them as a request."""
        if decimal is not None and not (isinstance(decimal, str) and decimal in (".", ",")):
            raise InputError(f"decimal (--decimal) must be '.' or ',', not {reprlib.repr(decimal)}")
        return cls(
            _column(column),
            decimal,
            _column(multiply),
            _conditions(where),
            _column(time),
            _columns(add),
            unit,
        )

    def beside(self, flag: str, column: Column | None) -> "Request":
        """Return the request for another column of the same file, which the argument `flag` names.

        For the flag "temperature", no column stands for the only one of air temperatures.
        """
        return replace(self, column=column, flag=flag, multiply=None, add=(), unit=None)

    @property
    def is_negated(self) -> bool:
        """Whether the column is to be multiplied by -1, which is no column's position."""
        return as_position(self.multiply) == -1

    @property
    def has_column_name(self) -> bool:
        """Whether the column is asked for by name, and not by position or by default."""
        return self.column is not None and as_position(self.column) is None


@contextmanager
def blaming(flag: str) -> Iterator[None]:
    """Make each refusal in the block name `flag` as the argument that chose the column."""
    try:
        yield
    except InputError as error:
        if flag == "column":
            raise
        argument = f"{flag} (--{flag})"
        message = error.message.replace("column (--column)", argument)
        if argument not in message:
            message = f"for {argument}, {message}"
        raise InputError(message, error.choices) from None


def as_position(column: str | int | None) -> int | None:
    """Return the position that `column` stands for if no column has it as a name."""
    if isinstance(column, str):
        return int(column) if re.fullmatch(r"\s*-?[0-9]{1,9}\s*", column) else None
    return column


def _column(column: object) -> Column | None:
    if isinstance(column, bool) or not isinstance(column, str | int | np.integer | None):
        raise InputError(f"a column must be a name or a position, not {reprlib.repr(column)}")
    return int(column) if isinstance(column, np.integer) else column


def _columns(add: object) -> tuple[Column, ...]:
    if add is None:
        return ()
    columns = [_column(column) for column in (add if isinstance(add, list | tuple) else [add])]
    if None in columns:
        raise InputError("add (--add) needs columns: give names or positions, not None")
    return tuple(column for column in columns if column is not None)


def _conditions(where: object) -> dict[Column, str]:
    if isinstance(where, str) and "=" in where:
        where = tuple(where.split("=", 1))
    if isinstance(where, tuple) and len(where) == 2:
        where = {where[0]: where[1]}
    if not isinstance(where, Mapping | None):
        raise InputError(f"where (--where) takes COLUMN=VALUE, not {reprlib.repr(where)}")
    conditions = {_column(column): str(value).strip() for column, value in (where or {}).items()}
    if None in conditions:
        raise InputError("where (--where) needs a column: give a name or a position, not None")
    return {column: value for column, value in conditions.items() if column is not None}
