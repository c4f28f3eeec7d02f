"""Finding a file's table of reports, and which of its columns label the rows."""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables import Number, Problems
from covidabm.files.tables.cells import Cell, Limits, Sheet, Uncalculated, as_text
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.sheets import read_sheets
from covidabm.files.tables.table import MAX_TITLE_ROWS, data_rows, fold
from covidabm.observed import headings
from covidabm.observed.periods import looks_dated
from covidabm.observed.request import Request, matching, place_flag

LIMITS = Limits(megabytes=300, rows=5_000_000, cells=50_000_000)
VALUE = "value"
"""The heading given to the numbers of a table that has dates or places across its top."""
ROWS = "rows"
"""Named in place of a column of counts, for a list of cases that has none."""
_MOST_COLUMNS = 20_000
_SAMPLE = 400
is_blank = Number("").is_blank


@dataclass
class Grid:
    sheet: Sheet
    cells: pd.DataFrame
    """By row number and heading. Labels are categories."""
    labels: list[str]
    """The columns that say what a row is about, as opposed to those that count."""
    titles: list[str]
    """The lines above the header, and the names of the sheet and the file."""
    across: list[str]
    """The headings that are dates, if the dates run across the top."""
    within: set[str] = field(default_factory=set)
    """The labels that name parts of the chosen place."""
    is_list: bool = False
    """Whether the user said that each row counts as one."""
    value_name: str = ""
    """What the user knows the column `VALUE` as, once it has been made."""

    def samples(self, heading: str) -> str:
        return with_samples(heading, self.cells[heading])

    def lengthen(self) -> None:
        """Turn dates across the top into a row for each."""
        labels = self.cells[self.labels].drop(columns=["date", VALUE], errors="ignore")
        rows = np.repeat(np.arange(len(labels)), len(self.across))
        dates = pd.Categorical(self.across)[np.tile(np.arange(len(self.across)), len(labels))]
        values = self.cells[self.across].to_numpy().ravel()
        self.cells, self.labels = labels.iloc[rows].assign(date=dates), list(labels.columns)
        self.cells[VALUE] = pd.Series(values, self.cells.index, dtype=object)


def with_samples(heading: str, cells: pd.Series) -> str:
    shown = [as_text(cell)[:20] for cell in sample(cells)]
    picked = dict.fromkeys(shown[:1] + shown[len(shown) // 2 :][:1] + shown[-1:])
    return f"{quoted(heading)} ({', '.join(picked)})"


def sample(cells: pd.Series) -> list[Cell]:
    """Some of a column's different values, from top to bottom."""
    spread = cells.iloc[:: max(len(cells) // _SAMPLE, 1)].tolist()
    return [cell for cell in dict.fromkeys(spread) if not is_blank(cell)]


def read_grid(path: StrPath, request: Request) -> Grid:
    sheet, header_row = _best_sheet(read_sheets(path, LIMITS), request)
    request.source = sheet.source
    if len(sheet.rows[header_row]) > _MOST_COLUMNS:
        raise request.error(f"it is over the limit of {_MOST_COLUMNS:,} columns.")
    above = [
        row for number, row in islice(sheet.rows.items(), MAX_TITLE_ROWS) if number < header_row
    ]
    titles = [" ".join(map(as_text, row)) for row in above] + [sheet.name, Path(path).name]
    _join_second_header(sheet, header_row)
    problems: list[str] = []
    rows = data_rows(sheet, header_row, problems, totals=True)
    if problems:
        raise Problems(problems)
    header = _unique(sheet.rows[header_row][: len(next(iter(rows.values())))])
    values = np.array(list(rows.values()), dtype=object)
    cells = pd.DataFrame(values, pd.Index(list(rows)), header, dtype=object, copy=False)
    across = _dates_in(header)
    if "date" in request.columns and request.columns["date"] not in across:
        across = []
    chosen = request.heading_for("place", header)
    counted = {found for role in request.columns.values() for found in matching(role, header)}
    counted = (counted | set(across)) - {chosen}
    labels = [h for h in header if h not in counted and (h == chosen or _is_label(h, cells[h]))]
    for heading in labels:
        cells[heading] = _as_categories(cells[heading], sheet)
    is_list = ROWS in request.columns.values() and not (across or matching(ROWS, header))
    if is_list:
        cells[ROWS] = "1"
    return Grid(sheet, cells, labels, titles, across, is_list=is_list)


def _best_sheet(sheets: list[Sheet], request: Request) -> tuple[Sheet, int]:
    if len(sheets) > 1 and (own := [s for s in sheets if matching(request.place, [s.name])]):
        sheets, request.place = own, ""
    found = [(*_find_header(sheet, request), sheet) for sheet in sheets]
    score, header_row, best = max(found, key=lambda item: item[0][:2])
    if others := [
        s.name for other, _, s in found if s is not best and other[1] >= min(score[1], 2) > 0
    ]:
        request.doubts.append(
            f"only this sheet was read, not {listed(map(quoted, others))}. Choose another as in "
            f"{place_flag(others[0])}."
        )
    return best, header_row


def _find_header(sheet: Sheet, request: Request) -> tuple[tuple[int, ...], int]:
    """The first row that names the most of what is wanted, and its score."""
    named = {fold(heading) for heading in request.columns.values()}
    scores = {}
    for number, row in islice(sheet.rows.items(), MAX_TITLE_ROWS):
        texts = [as_text(cell) for cell in row[:500] if cell != ""]
        if dates := _dates_in(texts):
            wanted = min(len(dates) - 1, 2)
        elif any(looks_dated(text) for text in texts):
            scores[number] = (0, 0, 0)
            if sum(parse_number(text) is not None for text in texts) and max(scores.values()) > (
                1,
                2,
            ):
                break  # The reports have begun.
            continue
        else:
            series = {found.series for text in texts if (found := headings.meaning(text))}
            dated = any(headings.says(text, headings.DATE) for text in texts)
            wanted = dated + len(series) + len(named.intersection(map(fold, texts)))
        scores[number] = (len(texts) > 1, wanted, len(texts))
    best = max(scores, key=scores.__getitem__)
    return scores[best], best


def _dates_in(header: list[str]) -> list[str]:
    """The dates of a header that is mostly dates, or that ends with a few."""
    dates = [
        text for text in header if looks_dated(text) or re.fullmatch(r"20\d\d[01]\d[0-3]\d", text)
    ]
    dates = dates or _serial_days(header)
    if len(set(dates)) < 2 or not (2 * len(dates) > len(header) or header[-2:] == dates[-2:]):
        return []
    numbers = sum(parse_number(text) is not None for text in set(header) - set(dates))
    return [] if numbers else dates


def _serial_days(header: list[str]) -> list[str]:
    """Days or weeks in a row, as a spreadsheet shows them once their format is lost."""
    days = [text for text in header if re.fullmatch(r"4[3-9]\d{3}", text)]
    steps = set(np.diff(list(map(int, days))))
    return days if len(days) >= 3 and steps in ({1}, {7}) else []


def _join_second_header(sheet: Sheet, header_row: int) -> None:
    """Make one header of two rows, such as "Cases" spanning "New" and "Total"."""
    upper, lower = sheet.rows[header_row], sheet.rows.get(header_row + 1, [])
    texts = [as_text(cell) for cell in lower if not is_blank(cell)]
    if not texts or any(looks_dated(text) or parse_number(text) is not None for text in texts):
        return
    if all(text.startswith("#") for text in texts):  # The tags of humanitarian data.
        del sheet.rows[header_row + 1]
    elif any(headings.is_bare(text) or headings.meaning(text) for text in texts):
        joined: list[Cell] = []
        spanning: Cell = ""
        for place in range(max(len(upper), len(lower))):
            top, below = (row[place] if place < len(row) else "" for row in (upper, lower))
            spanning = top or (spanning if below else "")
            joined.append(f"{as_text(spanning)} {as_text(below)}".strip())
        sheet.rows[header_row] = joined
        del sheet.rows[header_row + 1]


def _unique(header: list[Cell]) -> list[str]:
    """Headings that are blank or come twice are told apart by their column's number."""
    texts = [" ".join(as_text(cell).split()) for cell in header]
    times = Counter(texts)
    unique = [t if t and times[t] == 1 else f"{t} #{k}".strip() for k, t in enumerate(texts, 1)]
    return (
        unique if len(set(unique)) == len(unique) else [f"{t} #{k}" for k, t in enumerate(texts, 1)]
    )


def _is_label(heading: str, cells: pd.Series) -> bool:
    if (meaning := headings.meaning(heading)) and meaning.series in headings.MAIN:
        return False  # Text in these is a fault to be named.
    said = {word for word in headings.words(heading) if not word.isdecimal()}
    if said and said <= headings.LABEL and said == set(headings.words(heading)):
        return True
    shown = [cell for cell in sample(cells) if not isinstance(cell, Uncalculated)]
    numbers = sum(any(parse_number(cell, mark) is not None for mark in ".,") for cell in shown)
    return 2 * numbers < len(shown)


def _as_categories(cells: pd.Series, sheet: Sheet) -> pd.Categorical:
    codes, values = pd.factorize(cells)
    for code, value in enumerate(values):
        if isinstance(value, Uncalculated):
            raise InputError(
                f"{sheet.where(cells.index[codes == code][0])}, column {quoted(cells.name)}: "
                f"{value.fault}"
            )
    return pd.Categorical([" ".join(as_text(value).split()) for value in values])[codes]
