"""A table of imported cases, in which a day with no row had none."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covidabm.basics.errors import warn
from covidabm.files.output import StrPath
from covidabm.files.tables import Column, Number
from covidabm.files.tables.cells import Cell, Sheet
from covidabm.files.tables.columns import Complain
from covidabm.files.tables.sheets import read_sheets
from covidabm.files.tables.table import find_header, parse_table
from covidabm.observed.days import TO_END_OF_WEEK, Day, names_a_week
from covidabm.observed.periods import Period, marked_as_week, year_and_number
from covidabm.observed.rhythm import days_covered

_CASES = Number("imported", ("imports", "imported cases", "cases", "mean"), minimum=0)


@dataclass(frozen=True)
class _When(Column):
    """For each row, its last day and whether the file says that it is a week."""

    def parse(self, cells: list[Cell], sheet: Sheet, complain: Complain) -> Any:
        headed = self.name != "date"
        if any(map(year_and_number if headed else marked_as_week, cells)):
            return [(day, True) for day in Period("", unit="week").parse(cells, sheet, complain)]
        days, marked = Day("").parse(cells, sheet, complain), any(map(names_a_week, cells))
        if self.name == "week commencing" and not marked:
            days = days + TO_END_OF_WEEK
        return [(day, headed or marked) for day in days]


_STARTS = ("w/c", "w/b", "week beginning", "week starting", "week start", "week of")
_WEEKS = (
    _When("week ending", ("w/e", "week end", "week ended")),
    _When("week commencing", _STARTS),
    _When("week", ("year week", "iso week")),
)


def read_imports(path: StrPath) -> dict[dt.date, float]:
    """Cases by day. Rows of one date are added up, and a week's or a month's are spread over it."""
    choices = (_When("date"), *_WEEKS)
    sheets = read_sheets(path)
    options = [(sheet, (when, _CASES)) for when in choices for sheet in sheets]
    scores = [len(find_header(*option)[1]) for option in options]
    sheet, (when, _) = options[scores.index(max(scores))]
    if sum(len(find_header(other, (when, _CASES))[1]) == 2 for other in sheets) > 1:
        warn(f"Several sheets have the columns wanted. Only {sheet.source} was read.")
    table = parse_table(sheet, (when, _CASES))
    days, weekly = zip(*table[when.name], strict=True)
    cases = table["imported"].groupby(pd.DatetimeIndex(days)).sum()
    ends, spans = _periods(pd.DatetimeIndex(cases.index), weekly[0])
    if (spread := spans > 1).any():
        step = int(np.median(spans[spread]))
        apart = "a week" if step == 7 else "a month" if step >= 28 else f"{step} days"
        first = ends[spread][0] - pd.Timedelta(days=spans[spread][0] - 1)
        warn(
            f"{path}: rows are {apart} apart, so each count was spread evenly over its days, from "
            f"{first:%Y-%m-%d} to {ends[spread][-1]:%Y-%m-%d}."
            + " If each is one day's, add rows with 0 for the days between."
            * (not weekly[0])
        )
    imports: dict[dt.date, float] = defaultdict(float)
    for end, span, count in zip(ends.date, spans.tolist(), cases, strict=True):
        for back in reversed(range(span)):
            imports[end - dt.timedelta(back)] += count / span
    return dict(imports)


def _periods(dates: pd.DatetimeIndex, weekly: bool) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """The last day that each count covers, and how many days."""
    if len(dates) < 3 and not weekly:  # Two arrivals may well be a week apart.
        return dates, np.ones(len(dates), dtype=int)
    if not weekly and (dates.is_month_start.all() or dates.is_month_end.all()):
        return dates + pd.offsets.MonthEnd(0), dates.days_in_month.to_numpy()
    spans = days_covered(dates, weekly)
    return dates, np.where(spans >= 6, spans, 1)
