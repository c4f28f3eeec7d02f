"""Days as reports write them: also with a short year first, or as "w/c 1 March 2021"."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from covidabm.basics.errors import warn
from covidabm.files.tables.cells import Cell, Sheet, as_text
from covidabm.files.tables.columns import Complain, Date
from covidabm.files.tables.dates import parse_date, short_year_order
from covidabm.files.tables.problems import quoted

WEEK_START = r"(?:w[/.]?[cb]|(?:week|wk)[ _-]?(?:commencing|beginning|starting|of))\b"
_WEEK_END = r"(?:w[/.]?e|(?:week|wk)[ _-]?(?:ending|ended|to))\b"
_WEEK = re.compile(rf"(?:(?P<start>{WEEK_START})|{_WEEK_END})[.: ]*", re.I)
TO_END_OF_WEEK = np.timedelta64(6, "D")


def without_week(cell: Cell) -> Cell:
    """The date in "w/c 1 March 2021". Any other cell is returned as it is."""
    match = _WEEK.match(as_text(cell))
    return as_text(cell)[match.end() :] if match else cell


def names_a_week(cell: Cell) -> bool:
    return bool(_WEEK.match(as_text(cell)))


@dataclass(frozen=True)
class Day(Date):
    """A column of days. One that starts a week is read as that week's last day."""

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        starts = [bool((m := _WEEK.match(as_text(cell))) and m["start"]) for cell in cells]
        days = list(map(without_week, cells))
        given = [k for k, cell in enumerate(days) if not self.is_blank(cell)]
        order = short_year_order([days[k] for k in given])
        if order == "either":
            complain(
                given[0],
                f"{quoted(cells[given[0]])} is ambiguous: the year may come first or last. Write "
                "dates as 2020-03-25.",
            )
        if order != "last":
            days = [cell if self.is_blank(cell) else f"20{as_text(cell)}" for cell in days]
        if order == "first":
            warn(
                f"{sheet.source}: {quoted(cells[given[0]])} was read with the year first, as "
                f"{parse_date(days[given[0]], True)}, which keeps the dates closest together."
            )
        return super().parse(days, sheet, complain) + np.array(starts, bool) * TO_END_OF_WEEK
