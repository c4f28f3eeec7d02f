"""What every kind of file becomes: rows of cells, up to a limit."""

import datetime
import re
from dataclasses import dataclass, field
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables.problems import quoted
from covidabm.files.tables.text import MAX_MEGABYTES

Cell = str | float
"""Trimmed text, empty for a blank, or a number that the file itself stores as a number."""

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad"))


class Uncalculated(str):
    """A spreadsheet formula that was saved without its value."""

    @property
    def fault(self) -> str:
        return (
            f"the formula {quoted(self)} has no stored value. Open the workbook in a spreadsheet "
            "program, and save it."
        )


@dataclass(frozen=True)
class Limits:
    megabytes: int = MAX_MEGABYTES
    rows: int = 1_000_000
    cells: int = 10_000_000

    def check(self, path: StrPath, *, size: int = 0, rows: int = 0, cells: int = 0) -> None:
        if size > self.megabytes * 1_000_000 or rows > self.rows or cells > self.cells:
            raise InputError(
                f"{path} is over the limit for a table: {self.megabytes} MB, {self.rows:,} rows "
                f"and {self.cells:,} cells. Keep only the part that is needed."
            )


USUAL_LIMITS = Limits()


@dataclass
class Sheet:
    """The rows of a table that are not empty, by their number in the file."""

    source: str
    rows: dict[int, list[Cell]]
    delimiter: str = ""
    row_word: str = "row"
    decimal_marks: list[str] | None = None
    """The decimal marks that its numbers show, once that has been worked out."""
    name: str = ""
    """The name of a workbook's sheet."""
    merged: list[tuple[int, int, int]] = field(default_factory=list)
    """A workbook's cells that span rows: the column from 0, and the first and last row."""

    def where(self, row: int) -> str:
        return f"{self.source}, {self.row_word} {row}"


def to_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return trim(value)
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    if value is None or value != value:
        return ""
    return float(value) if isinstance(value, int | float) else str(value)


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def trim(text: str) -> str:
    text = text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()
    # Spreadsheets, and our own output, guard text in these two ways.
    if text.startswith(("'", '="')):
        return re.sub(r"""^="(.*)"$|^'(?=[=+\-@'\d])""", r"\1", text)
    return text
