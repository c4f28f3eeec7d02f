"""Finding a table in a sheet: its header, its rows, and what is only decoration."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import islice
from typing import TYPE_CHECKING, Any

from covidabm.basics.errors import InputError, nearest, warn
from covidabm.files.output import StrPath
from covidabm.files.tables.cells import Cell, Sheet, Uncalculated, as_text
from covidabm.files.tables.columns import Column, Number
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.problems import Problems, listed, quoted
from covidabm.files.tables.sheets import read_sheets

if TYPE_CHECKING:
    import pandas as pd

MAX_TITLE_ROWS = 30
_FAULTS_SHOWN = 20
_TOTAL = re.compile(r"(grand |sub[ -]?|city )?totals?( ?[:(].*| all.*)?|sum:?|all wards", re.I)
_FOOTNOTE = re.compile(r"[#*†]|(data )?(sources?|notes?)\b", re.I)

Rows = dict[int, list[Cell]]


def read_table(path: StrPath, *columns: Column) -> "pd.DataFrame":
    """Read the given columns of a CSV, TSV or xlsx file.

    The encoding, delimiter, number format and date format are worked out from the file. Other
    columns, title rows, empty rows, totals and footnotes are left out.

    Parameters
    ----------
    path
        The file.
    *columns
        A `Text`, `Number` or `Date` for each column wanted.

    Returns
    -------
    pandas.DataFrame
        At least one row, in the file's order, with a column for each one found, under its
        `name`. The index is the row's number in the file, for use in messages.

    Raises
    ------
    InputError
        Naming the file, row and column of each fault, or what is ambiguous.
    """
    sheets = read_sheets(path)
    scores = [len(find_header(sheet, columns)[1]) for sheet in sheets]
    best = sheets[scores.index(max(scores))]
    if max(scores) and scores.count(max(scores)) > 1:
        warn(f"Several sheets have the columns wanted. Only {best.source} was read.")
    return parse_table(best, columns)


def parse_table(sheet: Sheet, columns: Sequence[Column]) -> "pd.DataFrame":
    """`read_table` for cells that are already in memory."""
    import pandas as pd

    header_row, found = find_header(sheet, columns)
    header = [as_text(cell) for cell in sheet.rows[header_row]]
    problems = _header_problems(sheet, header, columns, found)
    if not found:
        raise Problems(problems)
    rows = data_rows(sheet, header_row, problems)
    _drop_unlabelled_total(rows, [at[0] for c, at in found.items() if isinstance(c, Number)])
    table = {}
    for column, (place, *_) in found.items():
        cells = {number: row[place] for number, row in rows.items()}
        table[column.name] = parse_column(sheet, column, header[place], cells, problems)
    if problems:
        raise Problems(problems)
    return pd.DataFrame(table, index=pd.Index(list(rows), name=sheet.row_word))


def parse_column(
    sheet: Sheet, column: Column, heading: str, cells: dict[int, Cell], problems: list[str]
) -> Any:
    """The values of one column. Its faults are added to `problems`."""
    numbers = list(cells)

    def where(position: int) -> str:
        return f"{sheet.where(numbers[position])}, column {quoted(heading)}"

    return parse_cells(sheet, column, heading, list(cells.values()), where, problems)


def parse_cells(
    sheet: Sheet,
    column: Column,
    heading: str,
    cells: list[Cell],
    where: Callable[[int], str],
    problems: list[str],
) -> Any:
    """`parse_column` for cells from anywhere in a sheet. `where` names one, by its position."""
    faults = list[tuple[int, str]]()
    values = column.parse(cells, sheet, lambda *fault: faults.append(fault))
    if not sheet.delimiter:
        faults = [
            (k, c.fault) for k, c in enumerate(cells) if isinstance(c, Uncalculated)
        ] or faults
    if not column.blank:
        advice = "there is no value. Fill it in, or remove the row."
        faults += [(k, advice) for k, cell in enumerate(cells) if column.is_blank(cell)]
    problems += [
        f"{where(position)}: {fault}" for position, fault in sorted(faults)[:_FAULTS_SHOWN]
    ]
    if (more := len(faults) - _FAULTS_SHOWN) > 0:
        problems.append(f"{sheet.source}, column {quoted(heading)}: {more:,} more rows are wrong.")
    return values


def fold(text: object) -> str:
    """Text without the case, accents, spaces and punctuation that people vary."""
    letters = unicodedata.normalize("NFKD", str(text).casefold())
    if letters.isascii():  # the quick way, for a long table's labels
        return "".join(filter(str.isalnum, letters))
    # Indian scripts write vowels as marks, so only the Latin accents may go.
    return "".join(
        c for c in letters if unicodedata.category(c)[0] in "LNM" and not "\u0300" <= c <= "\u036f"
    )


def find_header(sheet: Sheet, columns: Sequence[Column]) -> tuple[int, dict[Column, list[int]]]:
    """The row that names most of the columns, and the places of each in it."""
    top = dict(islice(sheet.rows.items(), MAX_TITLE_ROWS))
    found = {number: _locate(row, columns) for number, row in top.items()}
    best = max(top, key=lambda n: (len(found[n]), sum(cell != "" for cell in top[n])))
    return best, found[best]


def _locate(row: list[Cell], columns: Sequence[Column]) -> dict[Column, list[int]]:
    headings = [fold(cell) for cell in row]
    undated = [re.sub(r"(census)?(19|20)\d\d(census)?", "", heading) for heading in headings]
    found: dict[Column, list[int]] = {}
    taken: set[int] = set()
    for texts in (headings, undated):
        for column in columns:
            for name in map(fold, column.headings):
                places = [k for k, text in enumerate(texts) if text == name and k not in taken]
                if places and column not in found:
                    found[column] = places
                    taken.update(places)
    return {column: found[column] for column in columns if column in found}


def _header_problems(
    sheet: Sheet, header: list[str], columns: Sequence[Column], found: dict[Column, list[int]]
) -> list[str]:
    problems = []
    taken = {place for places in found.values() for place in places}
    spare = [heading for place, heading in enumerate(header) if heading and place not in taken]
    present = listed(map(quoted, filter(None, header)), 12)
    for column in columns:
        if len(found.get(column, ())) > 1:
            rivals = listed(quoted(header[place]) for place in found[column])
            problems.append(
                f"{sheet.source}: several columns could be '{column.name}' ({rivals}). Keep one."
            )
        elif column not in found and not column.optional:
            match = nearest(column.name, spare)
            advice = f"If {quoted(match)} is it, rename that." if match else "Add or rename one."
            problems.append(
                f"{sheet.source} has no column '{column.name}': its header is {present}. {advice}"
            )
    if not found and not problems:
        wanted = listed((quoted(column.name) for column in columns), 12)
        problems.append(f"{sheet.source} has none of the columns {wanted}. Add a header row.")
    return problems


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_TOTAL.fullmatch(cell))


def data_rows(sheet: Sheet, header_row: int, problems: list[str], *, totals: bool = False) -> Rows:
    """The rows of data under a header, each as wide as it. `totals` keeps rows so labelled."""
    header = sheet.rows[header_row]
    width = max(place for place, cell in enumerate(header) if cell != "") + 1
    below = {number: row for number, row in sheet.rows.items() if number > header_row}
    # A column that says "Total" throughout, as census tables have, does not mark totals.
    labels = [
        place
        for place in range(0 if totals else min(width, 4))
        if len(below) == 1
        or not all(place < len(row) and is_total(row[place]) for row in below.values())
    ]
    rows, too_long = {}, []
    for number, row in below.items():
        if len(row) < width:
            row = row + [""] * (width - len(row))
        if row == header or _is_remark(row, number - 1 not in sheet.rows, width):
            continue
        if labels and any(is_total(row[place]) for place in labels):
            continue
        if len(row) > width:
            if any(cell != "" for cell in row[width:]) and (sheet.delimiter or width == 1):
                too_long.append(number)
            row = row[:width]
        rows[number] = row
    if too_long:
        problems.append(
            f"{sheet.source}, row {listed(too_long)}: there are more cells than headings. Give "
            f"each column a heading, and put quotes round values that hold {sheet.delimiter!r}."
        )
    if not rows:
        raise InputError(f"{sheet.source} has a header but no rows of data. Add them.")
    return rows


def _is_remark(row: list[Cell], after_gap: bool, width: int) -> bool:
    first = row[0]
    if not isinstance(first, str) or not first:
        return False
    if _FOOTNOTE.match(first):
        spoken = first.startswith("# ") or ":" in first
        return spoken or all(cell == "" for cell in row[1:])
    return after_gap and width > 1 and len(first.split()) > 3 and all(c == "" for c in row[1:])


def _drop_unlabelled_total(rows: Rows, number_places: list[int]) -> None:
    """A last row that begins with a blank and holds the sum of the others is a total too."""
    *others, last = rows.values()
    if len(others) < 2 or last[0] != "":
        return
    for place in number_places:
        total = parse_number(last[place])
        if total and math.isclose(total, sum(parse_number(row[place]) or 0 for row in others)):
            rows.popitem()
            return
