"""Giving each row its date."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.files.tables import Column, Problems
from covidabm.files.tables.cells import Cell, Uncalculated, as_text
from covidabm.files.tables.dates import parse_date
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold, is_total, parse_cells
from covidabm.observed.days import TO_END_OF_WEEK, WEEK_START, Day, names_a_week
from covidabm.observed.grid import Grid, is_blank, sample
from covidabm.observed.headings import DATE, MONTH, WEEK, YEAR, meaning, says, words
from covidabm.observed.periods import Period, looks_dated, marked_as_week, year_and_number
from covidabm.observed.request import Request, column_flag
from covidabm.observed.rhythm import gaps_between

_MAX_DAYS = 20 * 366
_USUAL = ("date", "day", "reportdate", "dateannounced")
_START = frozenset(["start", "starting", "begin", "beginning", "commencing", "from", "beginn"])
_END = frozenset(["end", "ending", "ended", "to"])
_ABOUT_THE_FILE = frozenset(["updated", "update", "modified", "created", "checked", "extracted"])
_KINDS_OF_PERIOD = frozenset(
    [
        "iso",
        "epi",
        "mmwr",
        "number",
        "no",
        "of",
        "calendar",
        "report",
        "reporting",
        "melde",
        "kalender",
        "berichts",
        "sterbe",
    ]
)
_UNDATED = frozenset(["unknown", "missing", "undated", "pending", "notavailable"])


@dataclass(frozen=True)
class Dates:
    heading: str
    values: np.ndarray
    """For each row, its day or the last day of its week or month. NaT if it has none."""
    unit: str
    """"week" or "month", if the file says so."""
    columns: tuple[str, ...]
    """The columns that they were read from."""


def read_dates(grid: Grid, request: Request) -> Dates:
    """Date the grid's rows, and drop those whose date says "Total"."""
    heading, cells, columns = _date_cells(grid, request)
    totals = [cell for cell in cells.unique() if is_total(cell)]
    kept = ~cells.isin(totals).to_numpy()
    grid.cells, cells = grid.cells[kept], cells[kept]
    undated = [cell for cell in cells.unique() if fold(cell) in _UNDATED]
    cells = cells.astype(object).mask(cells.isin(undated), "")
    distinct = [cell for cell in cells.unique() if not is_blank(cell)]
    column = _column_for(heading, distinct, grid, request)

    def where(position: int) -> str:
        row = (
            "its header"
            if grid.across
            else f"row {cells.index[position]}, column {quoted(heading)}"
        )
        return f"{request.source}, {row}"

    values = parse_distinct(grid, column, heading, cells, where)
    days = pd.DatetimeIndex(np.unique(values)).dropna()
    if days.empty:
        raise request.error(f"no row has a date in {quoted(heading)}.")
    if (days[-1] - days[0]).days > _MAX_DAYS:
        raise request.error(
            f"it runs from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, over the limit of 20 years. "
            "Check those dates."
        )
    unit = column.unit if isinstance(column, Period) else ""
    gaps = gaps_between(days)
    weekly = len(gaps) and np.median(gaps) == 7
    said_weekly = (says(heading, WEEK) or request.unit == "week") and (gaps % 7 == 0).all()
    titled = grid.across and any(re.search(rf"(?i)\b{WEEK_START}", t) for t in _about(grid))
    starts = titled or says(heading, _START) or words(heading) == ("week", "of")
    if any(map(names_a_week, distinct)):
        unit = "week"
    elif not unit and (said_weekly or (weekly and starts)):
        values, unit = values + bool(starts) * TO_END_OF_WEEK, "week"
    request.notes.append(f"dates from {'the header' if grid.across else quoted(heading)}")
    return Dates(heading, values, unit, columns)


def _about(grid: Grid) -> list[str]:
    """The text that may describe dates across the top."""
    return [*grid.titles, *grid.labels]


def parse_distinct(
    grid: Grid, column: Column, heading: str, cells: pd.Series, where: Callable[[int], str]
) -> np.ndarray:
    """The cells' values, parsing each different cell once."""
    codes, distinct = pd.factorize(cells)
    first = np.unique(codes, return_index=True)[1]
    problems: list[str] = []
    values = parse_cells(
        grid.sheet, column, heading, list(distinct), lambda k: where(first[k]), problems
    )
    if problems:
        raise Problems(problems)
    return np.asarray(values)[codes]


def _date_cells(grid: Grid, request: Request) -> tuple[str, pd.Series, tuple[str, ...]]:
    cells = grid.cells
    if grid.across:
        return "date", cells["date"], ("date",)
    named = request.heading_for("date", cells.columns)
    found = [named] if named else [h for h in cells if _holds_dates(h, sample(cells[h]))]
    parts = _parts_of_a_date(grid)
    if named in parts or (parts and not found):
        texts = [cells[part].astype(object).map(as_text) for part in parts]
        joined = texts[0].str.cat(texts[1:], sep="-").mask(texts[-1].map(is_blank), "")
        return " and ".join(parts), joined, tuple(parts)
    # A column that is plainly meant for dates is read anyway, so that its faults are named.
    found = found or [heading for heading in cells if _plain(heading) in _USUAL][:1]
    if not found:
        raise request.error(
            f"no column holds dates: its header is {listed(map(quoted, cells), 12)}. Name one as "
            "in --column date=HEADING. Dates need a year, as in 2020-03-25 or 2020-W14."
        )
    heading = _likeliest(found, grid, request)
    return heading, cells[heading], (heading,)


def _plain(heading: str) -> str:
    return re.sub(r"20\d\d", "", fold(heading))


def _holds_dates(heading: str, shown: list[Cell]) -> bool:
    def is_date(cell: Cell) -> bool:
        if isinstance(cell, Uncalculated) or not dated_heading:
            return looks_dated(cell)
        numbered = says(heading, WEEK | MONTH) and year_and_number(cell)
        return bool(looks_dated(cell) or numbered or parse_date(cell, True))

    said = set(words(heading))
    dated_heading = bool(said & DATE) and len(said) <= 3 and not meaning(heading)
    return 2 * sum(map(is_date, shown[:40])) > len(shown[:40])


def _parts_of_a_date(grid: Grid) -> list[str]:
    """The columns of a year and a week, or of a year, a month and perhaps a day."""

    def headed(vocabulary: frozenset[str]) -> list[str]:
        allowed = vocabulary | _KINDS_OF_PERIOD
        return [h for h in grid.cells if says(h, vocabulary) and allowed.issuperset(words(h))][:1]

    year, week, month, day = map(headed, (YEAR, WEEK, MONTH, frozenset(["day"])))
    rest = month + day if month and (day or not week) else week
    return year + rest if year and rest else []


def _likeliest(found: list[str], grid: Grid, request: Request) -> str:
    cells = grid.cells
    preferences: list[Callable[[str], bool]] = [
        *(lambda heading, usual=usual: _plain(heading) == usual for usual in _USUAL),  # type: ignore[misc]
        lambda heading: cells[heading].nunique() > 1,
        lambda heading: not says(heading, _ABOUT_THE_FILE),
        lambda heading: not any(map(year_and_number, sample(cells[heading])[:3])),
        lambda heading: says(heading, _END),
    ]
    for preferred in preferences:
        found = list(filter(preferred, found)) or found

    def days(heading: str) -> list[set[object]]:
        spread = cells[heading].iloc[:: max(len(cells) // 200, 1)]
        return [{parse_date(cell, day_first) for day_first in (True, False)} for cell in spread]

    first = days(found[0])
    if not all(a & b for other in found[1:] for a, b in zip(first, days(other), strict=True)):
        raise request.error(
            f"several columns hold dates: {listed(map(grid.samples, found))}. Choose with "
            f"{' or '.join(column_flag('date', heading) for heading in found[:5])}."
        )
    return min(found, key=lambda heading: sum(map(len, days(heading))))


def _column_for(heading: str, distinct: list[Cell], grid: Grid, request: Request) -> Column:
    numbers = [found for found in map(year_and_number, distinct) if found]
    stated = request.unit or says(heading, WEEK | MONTH) or any(map(looks_dated, distinct[:5]))
    if 2 * len(numbers) <= len(distinct) or not stated:
        return Day("date", blank=True)
    if request.unit:
        unit = request.unit
    elif says(heading, WEEK) or any(map(marked_as_week, distinct)):
        unit = "week"
    elif says(heading, MONTH) or any(re.search("[a-zA-Z]", as_text(c)) for c in distinct[:1]):
        unit = "month"
    else:
        years, within = zip(*numbers, strict=True)
        if max(within) <= 12 and len(set(years)) == 1:
            named = as_text(distinct[0]) if grid.across else heading
            raise request.error(
                f"{quoted(distinct[0])} may be a week or a month. Choose with "
                f"{column_flag('week', named)} or {column_flag('month', named)}."
            )
        unit = "week" if max(within) > 12 else "month"
        request.doubts.append(f"{quoted(distinct[0])} was read as a {unit} of the year.")
    from_sunday = unit == "week" and any(word in fold(heading) for word in ("epi", "mmwr"))
    return Period("date", blank=True, unit=unit, from_sunday=from_sunday)
