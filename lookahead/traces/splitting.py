"""Cutting lines into cells, once the separator is known."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lookahead.traces.cells import Block, Row

_SPAN = 20
"""The most lines that one quoted cell may run over."""

_CLOCK = r"\d\d?:\d\d[\d:.]*"
_WORD = rf'"[^"]*"|{_CLOCK} [AaPp][Mm]\b|\S+(?: [\[(][^\s\])]*[\])](?!\S))?'
WORDS = re.compile(_WORD)
STAMPS_JOINED = re.compile(rf"\d+[-/.]\w+[-/.]\d+ +{_CLOCK}(?: [AaPp][Mm]\b|\S*)|{_WORD}")
ALIGNED = re.compile(r"\S+(?: \S+)*")
_NOT_BARE_WORDS = re.compile(r'["\[(]| [AaPp][Mm]\b')


@dataclass(frozen=True)
class Dialect:
    separator: str
    """' ' for runs of spaces; '' for a single column."""
    cell: re.Pattern[str] = WORDS
    """What a cell is, where spaces separate cells."""

    def split(self, line: str) -> Row:
        """The cells of one line, taken alone."""
        if self.separator == " ":
            return [word.strip('"') for word in self.cell.findall(line)]
        if not self.separator:
            return [line.strip().strip('"')] if line.strip() else []
        rows = self._parse([line], strict=True) or self._parse([line], strict=False)
        if rows and (line.count('"') % 2 == 0 or self._parse([line], strict=True)):
            return rows[0]
        return [cell.strip().strip('"') for cell in line.split(self.separator)]

    def blocks(self, chunks: Iterable[list[str]]) -> Iterator[Block]:
        """The rows of successive chunks of lines."""
        first, held = 1, list[str]()
        for chunk in chunks:
            lines = held + chunk
            block, used = self.block(lines, first, more=True)
            first, held = first + used, lines[used:]
            yield block
        if held:
            yield self.block(held, first, more=False)[0]

    def block(self, lines: list[str], first: int, *, more: bool) -> tuple[Block, int]:
        """The rows and how many lines they use. If `more` follow, an open quote waits for them."""
        rows = self._one_row_a_line(lines)
        if rows is not None:
            return Block(rows, np.arange(first, first + len(rows))), len(lines)
        rows, starts, at = [], [], 0
        while at < len(lines):
            row, span = self.split(lines[at]), 1
            if lines[at].count('"') % 2:
                if more and at + _SPAN > len(lines):
                    break
                row, span = self._over_lines(lines[at : at + _SPAN]) or (row, 1)
            rows.append(row)
            starts.append(first + at)
            at += span
        return Block(rows, np.array(starts, np.intp)), at

    def _one_row_a_line(self, lines: list[str]) -> list[Row] | None:
        if self.separator not in ("", " "):
            rows = self._parse(lines, strict=True)
            return rows if len(rows) == len(lines) else None
        if self.separator and self.cell is WORDS and not _NOT_BARE_WORDS.search("\n".join(lines)):
            return [line.split() for line in lines]
        return [self.split(line) for line in lines]

    def _over_lines(self, lines: list[str]) -> tuple[Row, int] | None:
        """A row with a line break inside quotes. A stray quote must not swallow other rows."""
        for span in range(2, len(lines) + 1):
            if rows := self._parse([" ".join(lines[:span])], strict=True):
                swallows = all(
                    line.count(self.separator) >= max(len(rows[0]) - 1, 1)
                    for line in (lines[0], lines[span - 1])
                )
                return None if swallows else (rows[0], span)
        return None

    def _parse(self, lines: list[str], *, strict: bool) -> list[Row]:
        reader = csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)
        try:
            return list(reader)
        except csv.Error:
            return []
