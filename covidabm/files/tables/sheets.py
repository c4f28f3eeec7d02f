"""Splitting a file into rows of cells."""

import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables.cells import USUAL_LIMITS, Cell, Limits, Sheet, as_text, to_cell, trim
from covidabm.files.tables.problems import listed
from covidabm.files.tables.text import decode, read_bytes
from covidabm.files.tables.workbooks import read_workbook

__all__ = ["Cell", "Sheet", "as_text", "read_sheets", "to_cell"]

_REMEMBERED_CELLS = 500_000
_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"


def read_sheets(path: StrPath, limits: Limits = USUAL_LIMITS) -> list[Sheet]:
    """The one table of a text file, which may be compressed, or a workbook's visible sheets."""
    data = _unpacked(read_bytes(path, limits.megabytes), path, limits)
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV."
        )
    if data.startswith(_ZIP):
        sheets = read_workbook(data, path)
    else:
        sheets = [_split(decode(data, path), path, limits)]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{path} is empty. It needs a header and at least one row.")
    for sheet in sheets:  # Short rows are filled out later.
        limits.check(path, cells=len(sheet.rows) * max(map(len, sheet.rows.values())) // 2)
    return sheets


def _unpacked(data: bytes, path: StrPath, limits: Limits) -> bytes:
    """The table inside a gzip file, or a zip file that holds one. Other data is left as it is."""
    most = limits.megabytes * 1_000_000 + 1
    try:
        if data.startswith(_GZIP):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most)
        elif data.startswith(_ZIP):
            archive = zipfile.ZipFile(io.BytesIO(data))
            names = [name for name in archive.namelist() if not name.startswith("__MACOSX")]
            tables = [name for name in names if name.lower().endswith((".csv", ".tsv"))]
            if len(tables) > 1:
                raise InputError(f"{path} holds {listed(tables)}. Unpack it, and name one of them.")
            if tables:
                data = archive.open(tables[0]).read(most)
    except (OSError, EOFError, RuntimeError, zlib.error, zipfile.BadZipFile):
        raise InputError(f"{path} is damaged or needs a password. Get it again.") from None
    limits.check(path, size=len(data))
    return data


class _Trimmed(dict[str, str]):
    """Cells repeat, so each is trimmed once and stored once."""

    def __missing__(self, text: str) -> str:
        if len(self) > _REMEMBERED_CELLS:
            self.clear()
        self[text] = cell = trim(text)
        return cell


def _split(text: str, path: StrPath, limits: Limits) -> Sheet:
    if re.match(r'\s*(?:\[\s*)?\{\s*"', text):
        raise InputError(f"{path} is JSON, not a table. Get it as CSV or .xlsx.")
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        text = text[declared.end() :]
    delimiter = declared[1] if declared else _find_delimiter(text)
    limits.check(path, rows=text.count("\n"), cells=text.count(delimiter))
    text = re.sub(r'" +(?=[,;\t|\n]|$)', '"', text)
    rows: dict[int, list[Cell]] = {}
    line, trimmed = 1, _Trimmed().__getitem__
    try:
        reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
        for row in reader:
            cells: list[Cell] = list(map(trimmed, row))
            if any(cells):
                rows[line] = cells
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise InputError(
            f"{path}, row {line}: a quotation mark is not closed, or this is not a CSV file. "
            "Fix the row, or save the table as CSV or .xlsx."
        ) from None
    return Sheet(str(path), rows, delimiter)


def _lines(text: str) -> Iterator[str]:
    """One at a time: StringIO would copy the text at four bytes a character."""
    return (line[0] for line in re.finditer(r".*\n|.+", text))


def _find_delimiter(text: str) -> str:
    """The one that splits most rows alike. A comma loses ties, as numbers may hold commas."""
    lines = list(islice(filter(str.strip, _lines(text)), 60))
    unquoted = re.sub(r'"[^"]*"', "", "".join(lines)).split("\n")

    def rows_alike(delimiter: str) -> int:
        counts = Counter(line.count(delimiter) for line in unquoted if delimiter in line)
        return max(counts.values(), default=0)

    best = max(";\t|,", key=rows_alike)
    return best if rows_alike(best) else ","
