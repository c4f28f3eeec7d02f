"""Dates as people write them: 2020-03-25, 25/03/2020, 3/25/20 and 25 March 2020."""

import re
from datetime import date, timedelta
from typing import Literal

from covidabm.files.tables.cells import Cell, as_text

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_TIME = re.compile(r"(?:t|,? +)\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-][\d:]+)?$")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SHORT = re.compile(r"\d\d([-/.])\d\d?\1\d\d(?!\d)")
_RECENT = 2019


def parse_date(cell: Cell, day_first: bool) -> date | None:
    """The cell's date, if it is one. `day_first` decides only forms such as 01/02/2020."""
    text = _WEEKDAY.sub("", _TIME.sub("", " ".join(as_text(cell).casefold().split())))
    if re.fullmatch(r"[3-6]\d{4}(\.\d+)?", text):
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)", text):
        text = "-".join(compact.groups())
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdecimal():
        year, month, day = parts
    elif parts[1].isalpha() or (parts[0].isdecimal() and (day_first or "." in text)):
        day, month, year = parts
    else:
        month, day, year = parts
    if len(year) not in (2, 4):
        return None
    try:
        found = date(int(year) + (2000 if len(year) == 2 else 0), _month(month), int(day))
    except (ValueError, OverflowError):
        return None
    return found if 1900 <= found.year <= 2200 else None


def short_year_order(cells: list[Cell]) -> Literal["first", "last", "either"]:
    """Where the year is in dates such as 21-03-01. Read wrongly, days become years apart."""
    texts = {as_text(cell) for cell in cells}
    if not texts or not all(map(_SHORT.match, texts)):
        return "last"

    def reading(century: str, day_first: bool) -> list[date]:
        days = [day for text in texts if (day := parse_date(century + text, day_first))]
        return sorted(days) if len(days) == len(texts) else []

    def span(days: list[date]) -> timedelta:
        return days[-1] - days[0]

    first = reading("20", True)
    last = min(filter(None, (reading("", True), reading("", False))), key=span, default=None)
    if not first or not last:
        return "first" if first else "last"
    if 3 * span(last) < span(first):
        monthly = all(day.day == 1 for day in first) and span(first).days < 31 * len(first)
        return "first" if monthly else "last"
    only_last_is_recent = first[0].year < _RECENT <= last[0].year
    if 3 * span(first) < span(last):
        if only_last_is_recent:  # The firsts of the months of several years look like this too.
            return "last" if all(day.day == 1 for day in last) else "either"
        return "first"
    doubtful = first[0].year >= _RECENT and ("-" in min(texts) or last[0].year < _RECENT)
    return "either" if doubtful else "last"


def _month(text: str) -> int:
    for number, name in enumerate(_MONTHS, 1):
        if len(text) >= 3 and name.startswith(text):
            return number
    return int(text)
