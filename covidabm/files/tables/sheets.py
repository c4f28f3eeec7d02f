"""Splitting a CSV file or a workbook into rows of cells."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables.text import MAX_MEGABYTES, decode, read_bytes

MAX_ROWS = 1_000_000
MAX_CELLS = 10_000_000

Cell = str | float
"""Trimmed text, empty for a blank, or a number that the file itself stores as a number."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


@dataclass
class Sheet:
    """The rows of a table that are not empty, by their number in the file."""

    source: str
    rows: dict[int, list[Cell]]
    delimiter: str = ""
    row_word: str = "row"
    decimal_marks: list[str] | None = None
    """The decimal marks that its numbers show, once that has been worked out."""

    def where(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {row}"


def read_sheets(path: StrPath) -> list[Sheet]:
    """The one table of a text file, or each visible sheet of a workbook."""
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        sheets = _read_workbook(data, path)
    else:
        sheets = [_split(decode(data, path), path)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path} is empty. It needs a header and at least one row.")
    return sheets


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return _trim(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if value is None or value != value:
        return ""
    return float(value) if isinstance(value, int | float) else str(value)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _trim(text: str) -> str:
    text = text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()
    # Spreadsheets, and our own output, guard text in these two ways.
    if text.startswith(("'", '="')):
        return re.sub(r"""^="(.*)"$|^'(?=[=+\-@'\d])""", r"\1", text)
    return text


def _too_large(path: StrPath) -> InputError:
    return InputError(
        f"{path} is over the limit for a table: {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. "
        "Keep only the part that is needed."
    )


def _split(text: str, path: StrPath) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _find_delimiter(text)
    if text.count("\n") > MAX_ROWS or text.count(delimiter) > MAX_CELLS:
        raise _too_large(path)
    text = re.sub(r'" +(?=[,;\t|\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: dict[int, list[Cell]] = {}
    line = 1
    try:
        for row in reader:
            if any(cells := [_trim(cell) for cell in row]):
                rows[line] = list(cells)
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, row {line}: a quotation mark is not closed, or this is not a CSV file. "
            "Fix the row, or save the table as CSV or .xlsx."
        ) from None
    return Sheet(str(path), rows, delimiter)


def _find_delimiter(text: str) -> str:
    """The one that splits most rows alike. A comma loses ties, as numbers may hold commas."""
    lines = list(islice(filter(str.strip, io.StringIO(text)), 60))
    unquoted = re.sub(r'"[^"]*"', "", "".join(lines)).split("\n")

    def rows_alike(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        return max(counts.values(), default=0)

    best = max(";\t|,", key=rows_alike)
    return best if rows_alike(best) else ","


def _read_workbook(data: bytes, path: StrPath) -> list[Sheet]:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > 3 * MAX_MEGABYTES * 1_000_000:
            raise _too_large(path)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            return [_read_worksheet(sheet, path, len(visible) > 1) for sheet in visible]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} is damaged or is not an Excel workbook. Save it as .xlsx or CSV."
        ) from None


def _read_worksheet(worksheet: Any, path: StrPath, one_of_many: bool) -> Sheet:
    worksheet.reset_dimensions()  # some programs record a wrong size
    rows: dict[int, list[Cell]] = {}
    cells_read = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=True), 1):
        cells_read += len(row)
        if cells_read > MAX_CELLS or len(rows) > MAX_ROWS:
            raise _too_large(path)
        cells = [to_cell(value) for value in row]
        if any(cell != "" for cell in cells):
            rows[number] = cells
    return Sheet(f"{path}, sheet '{worksheet.title}'" if one_of_many else str(path), rows)
