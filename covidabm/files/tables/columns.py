"""What a table's columns hold, and how their cells become values."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from datetime import date
from itertools import pairwise
from typing import Any

from covidabm.basics.errors import warn
from covidabm.files.tables.cells import Cell, Sheet, as_text
from covidabm.files.tables.dates import parse_date
from covidabm.files.tables.numbers import (
    decimal_mark,
    first_doubtful,
    parse_number,
    shows_fractions,
)
from covidabm.files.tables.problems import quoted

Complain = Callable[[int, str], None]
"""Records a fault, given the cell's position in the column."""

_NO_VALUE = frozenset(["", "-", "--", "–", "—", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none"])
_FLAGS = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}


@dataclass(frozen=True)
class Column:
    """A column to read: use `Text`, `Number` or `Date`.

    Parameters
    ----------
    name
        Its name in the result, and its usual header. Case, spaces and punctuation do not count.
    aliases
        Other headers that mean the same, best first.
    optional
        Whether the file may lack it. The result then lacks it too.
    blank
        Whether cells may be empty. They become "", NaN or NaT.
    """

    name: str
    aliases: tuple[str, ...] = ()
    _: KW_ONLY
    optional: bool = False
    blank: bool = False

    @property
    def headings(self) -> tuple[str, ...]:
        """The headers to look for, best first. `name` leads unless it is among the aliases."""
        return self.aliases if self.name in self.aliases else (self.name, *self.aliases)

    def is_blank(self, cell: Cell) -> bool:
        return isinstance(cell, str) and cell.casefold() in _NO_VALUE

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        """An array of the cells' values."""
        raise NotImplementedError


@dataclass(frozen=True)
class Text(Column):
    """A column of trimmed text."""

    def is_blank(self, cell: Cell) -> bool:
        return cell == ""

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        return [" ".join(as_text(cell).split()) for cell in cells]


@dataclass(frozen=True, kw_only=True)
class Number(Column):
    """A column of finite numbers from `minimum` to `maximum`, both included.

    They are floats, or with `whole` integers (floats still, if `blank` allows NaN).
    A whole column from 0 to 1 is a flag, and takes yes, no, true and false as well. With
    `count` the floats must be whole, so that 1.234 is never a slip for 1234, unless a cell such
    as 12.5 shows that they are estimates.
    """

    minimum: float = -math.inf
    maximum: float = math.inf
    whole: bool = False
    count: bool = False

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        import numpy as np

        if self.whole and (self.minimum, self.maximum) == (0, 1):
            cells = [_FLAGS.get(as_text(cell).casefold(), cell) for cell in cells]
        whole = self.whole or (self.count and not shows_fractions(cells))
        values = np.array(self._values(cells, whole, sheet, complain), dtype=float)
        highest = min(self.maximum, 2**53) if self.whole else self.maximum
        for wrong, advice in (
            (values < self.minimum, f"must be at least {self.minimum:,.15g}"),
            (values > highest, f"must be at most {highest:,.15g}"),
            (whole & (values % 1 > 0), "must be a whole number"),
        ):
            for position in np.flatnonzero(wrong):
                complain(int(position), f"{quoted(as_text(cells[position]))} {advice}.")
        if self.whole and not self.blank:
            return np.nan_to_num(values).clip(-(2**53), 2**53).astype(np.int64)
        return values

    def _values(
        self, cells: list[Cell], whole: bool, sheet: Sheet, complain: Complain
    ) -> list[float | None]:
        if sheet.delimiter == "," and not whole and (plain := _plain_numbers(cells)):
            return plain
        mark = decimal_mark(cells, whole, sheet)
        if mark is None:
            position = first_doubtful(cells) or 0
            complain(
                position,
                f"{quoted(cells[position])} is ambiguous: its mark may separate thousands or "
                "decimals. Remove thousands separators, or add a 0 after the decimals.",
            )
        values = [parse_number(cell, mark or ".") for cell in cells]
        for position, (cell, value) in enumerate(zip(cells, values, strict=True)):
            if value is None and not self.is_blank(cell):
                mixed = any(parse_number(cell, other) is not None for other in ".,")
                advice = (
                    f"does not use the decimal mark '{mark}' of the other rows. Write all alike"
                    if mixed
                    else "is not a number. Write digits only, such as 1234"
                )
                complain(position, f"{quoted(cell)} {advice}.")
        return values


def _plain_numbers(cells: list[Cell]) -> list[float | None] | None:
    """The quick way, for the millions of cells of a large matrix that a program wrote."""
    try:
        values = list(map(float, cells))
    except ValueError:
        return None
    return [*values] if math.isfinite(sum(values)) else None


@dataclass(frozen=True)
class Date(Column):
    """A column of dates, as ``datetime64[ns]``. Times of day are dropped."""

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        import numpy as np

        dates = self._likelier_reading(cells, sheet, complain)
        for position, (cell, day) in enumerate(zip(cells, dates, strict=True)):
            if day is None and not self.is_blank(cell):
                complain(
                    position,
                    f"{quoted(as_text(cell))} is not a date, or is not written like the others. "
                    "Write it as 2020-03-25.",
                )
        return np.array(dates, dtype="datetime64[D]").astype("datetime64[ns]")

    def _likelier_reading(
        self, cells: list[Cell], sheet: Sheet, complain: Complain
    ) -> list[date | None]:
        readings = []
        for day_first in (True, False):
            known = {cell: parse_date(cell, day_first) for cell in set(cells)}
            readings.append([known[cell] for cell in cells])
        first, second = readings
        if first == second or first.count(None) != second.count(None):
            return min(readings, key=lambda dates: dates.count(None))
        position = next(k for k in range(len(cells)) if first[k] != second[k])
        regular = [dates for dates in readings if _is_regular(dates)]
        if len(regular) == 1 and None not in (first[position], second[position]):
            warn(
                f"{sheet.source}: {quoted(cells[position])} was read as {regular[0][position]}, "
                "which makes the days or weeks consecutive. Write dates as 2020-03-25 to leave no "
                "doubt."
            )
            return regular[0]
        complain(
            position,
            f"{quoted(cells[position])} is ambiguous: the day or the month may come first. "
            "Write dates as 2020-03-25.",
        )
        return first


def _is_regular(dates: list[date | None]) -> bool:
    days = sorted({day for day in dates if day})
    return len(days) >= 3 and {(b - a).days for a, b in pairwise(days)} in ({1}, {7})
