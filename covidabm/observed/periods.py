"""Weeks and months as they are labelled: 2020-W14, 202014, week 14 2020, 2020-04 and April 2020."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from covidabm.files.tables.cells import Cell, Sheet, as_text
from covidabm.files.tables.columns import Column, Complain
from covidabm.files.tables.dates import parse_date
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.problems import quoted
from covidabm.observed.days import without_week

_MARK = r"(?:week|wk|kw|ew|w)"
_YEAR_FIRST = re.compile(rf"(?P<year>20\d\d)[-/_ ]?(?:{_MARK}|m)? ?(?P<number>\d\d?)")
_YEAR_LAST = re.compile(rf"{_MARK}? ?(?P<number>\d\d?)(?:[-/_ ]|, )(?P<year>20\d\d)")


def year_and_number(cell: Cell) -> tuple[int, int] | None:
    """The year of a week or month, and its number within the year."""
    text = as_text(cell).casefold()
    if match := _YEAR_FIRST.fullmatch(text) or _YEAR_LAST.fullmatch(text):
        return int(match["year"]), int(match["number"])
    if re.fullmatch(r"[a-z]{3,9}[-. ]+20\d\d", text) and (first := parse_date(f"1 {text}", True)):
        return first.year, first.month
    return None


def marked_as_week(cell: Cell) -> bool:
    return "w" in as_text(cell).casefold() and year_and_number(cell) is not None


def looks_dated(cell: Cell) -> bool:
    """Whether it can only be a day, a week or a month. A number could be a count."""
    if parse_number(cell) is not None:
        return False
    cell = without_week(cell)
    return bool(parse_date(cell, True) or parse_date(cell, False) or year_and_number(cell))


@dataclass(frozen=True, kw_only=True)
class Period(Column):
    """A column of weeks or months, each read as its last day."""

    unit: str
    from_sunday: bool = False
    """Whether weeks run from Sunday to Saturday, as the CDC's do. ISO weeks start on Monday."""

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        ends = [self._end(cell) for cell in cells]
        example = "2020-W14" if self.unit == "week" else "2020-04"
        for position, (cell, end) in enumerate(zip(cells, ends, strict=True)):
            if end is None and not self.is_blank(cell):
                complain(position, f"{quoted(cell)} is not a {self.unit}. Write it as {example}.")
        return pd.DatetimeIndex(ends).as_unit("ns").to_numpy()

    def _end(self, cell: Cell) -> dt.date | None:
        if not (found := year_and_number(cell)):
            return None
        year, number = found
        if self.unit == "month":
            first_of_next = dt.date(year + number // 12, number % 12 + 1, 1)
            return first_of_next - dt.timedelta(1) if 1 <= number <= 12 else None
        # In both reckonings, a week belongs to the year that holds four of its days.
        fourth = dt.date(year, 1, 4)
        end = fourth + dt.timedelta(7 * number - 1 - (fourth.weekday() + self.from_sunday) % 7)
        return end if (end - dt.timedelta(3)).year == year else None
