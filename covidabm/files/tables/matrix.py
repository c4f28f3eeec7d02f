"""Reading a square matrix whose rows and columns are labelled."""

from collections import Counter
from itertools import islice
from typing import TYPE_CHECKING

from covidabm.basics.errors import InputError, warn
from covidabm.files.output import StrPath
from covidabm.files.tables.columns import Number
from covidabm.files.tables.problems import Problems, listed, quoted
from covidabm.files.tables.sheets import Cell, Sheet, as_text, read_sheets
from covidabm.files.tables.table import MAX_TITLE_ROWS, data_rows, is_total, parse_column
from covidabm.files.tables.wards import label_key

if TYPE_CHECKING:
    import pandas as pd

MAX_SIDE = 2_000


def read_matrix(path: StrPath, *, blank: bool = False) -> "pd.DataFrame":
    """Read a square matrix of numbers, none negative, such as commutes or contacts by age.

    The header labels the columns and the first column labels the rows, with the same labels in
    any order. Files are taken as `read_table` takes them; a row or column of totals is left out.

    Parameters
    ----------
    path
        The file.
    blank
        Whether an empty cell means zero. Otherwise it is an error.

    Returns
    -------
    pandas.DataFrame
        Floats. The index and the columns are the same text labels, in the order of the rows.
    """
    import numpy as np
    import pandas as pd

    sheet, *others = read_sheets(path)
    if others:
        warn(f"{path} has several sheets. Only {sheet.source} was read.")
    _drop_empty_margin(sheet)
    header_row = _header_row(sheet)
    if max(len(sheet.rows), len(sheet.rows[header_row])) > MAX_SIDE + MAX_TITLE_ROWS:
        raise InputError(f"{path} is over the limit for a matrix, {MAX_SIDE:,} rows and columns.")
    problems: list[str] = []
    rows = data_rows(sheet, header_row, problems)
    header = [as_text(cell) for cell in sheet.rows[header_row]]
    labels = [as_text(row[0]) for row in rows.values()]
    places = _column_of_each(labels, header, sheet)
    column = Number("value", minimum=0, blank=blank)
    values = []
    for place in places:
        cells = {number: row[place] for number, row in rows.items()}
        values.append(parse_column(sheet, column, header[place], cells, problems))
    if problems:
        raise Problems(problems[:100])
    return pd.DataFrame(np.nan_to_num(np.column_stack(values)), index=labels, columns=labels)


def _drop_empty_margin(sheet: Sheet) -> None:
    margin = min(next(k for k, c in enumerate(row) if c != "") for row in sheet.rows.values())
    if margin:
        sheet.rows = {number: row[margin:] for number, row in sheet.rows.items()}


def _header_row(sheet: Sheet) -> int:
    """The first row that holds the most labels of the rows below it."""
    labels = {label_key(as_text(row[0])) for row in sheet.rows.values()} - {""}

    def labels_in(row: list[Cell]) -> int:
        return len(labels & {label_key(as_text(cell)) for cell in row[1:]})

    top = islice(sheet.rows, MAX_TITLE_ROWS)
    wide = [number for number in top if sum(cell != "" for cell in sheet.rows[number][1:])]
    if not wide:
        raise InputError(f"{sheet.source} is not a matrix. Label its rows and its columns.")
    return max(wide[:5], key=lambda number: labels_in(sheet.rows[number]))


def _column_of_each(labels: list[str], header: list[str], sheet: Sheet) -> list[int]:
    places = [k for k, text in enumerate(header) if k and text and not is_total(text)]
    row_names = {label_key(label): label for label in labels}
    column_places = {label_key(header[place]): place for place in places}
    faults = {
        "these rows come twice": _repeated(labels),
        "these columns come twice": _repeated([header[place] for place in places]),
        "these rows have no column": [row_names[k] for k in row_names if k not in column_places],
        "these columns have no row": [
            header[place] for key, place in column_places.items() if key not in row_names
        ],
    }
    if found := [f"{fault}: {listed(map(quoted, x))}" for fault, x in faults.items() if x]:
        raise InputError(
            f"{sheet.source}: {'; '.join(found)}. The header and the first column must hold "
            "the same labels, once each."
        )
    return [column_places[label_key(label)] for label in labels]


def _repeated(labels: list[str]) -> list[str]:
    counts = Counter(map(label_key, labels))
    return sorted({label for label in labels if counts[label_key(label)] > 1})
