"""Numbers as people write them: 1234.5, 1,234.5, 12,34,567, 1.234,5, 1 234 and 12%."""

import math
import re
from collections.abc import Iterable, Sequence

from covidabm.files.tables.cells import Cell, Sheet


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    grouped = (
        rf"(?!0)(?:\d{{1,3}}(?:[{group}]\d{{3}})+|\d{{1,2}}(?:[{group}]\d\d)+[{group}]\d{{3}})"
    )
    return re.compile(
        rf"([+-]?)(?=[{decimal}]?\d)({grouped}|\d*)(?:[{decimal}](\d*))?([eE][+-]?\d+)? ?(%?)"
    )


_PATTERNS = {".": _pattern(".", ", '’"), ",": _pattern(",", ". '’")}
_PLAIN = str.maketrans("\u00a0\u202f\u2009\u2212\u2013－．，", "   ---.,")


def parse_number(cell: Cell, decimal: str = ".") -> float | None:
    """The cell's value if it is a finite number with this decimal mark."""
    if isinstance(cell, str):
        if not (match := _PATTERNS[decimal].fullmatch(cell.translate(_PLAIN))):
            return None
        sign, whole, fraction, exponent, percent = match.groups("")
        digits = "".join(filter(str.isdecimal, whole))
        cell = float(f"{sign}{digits}.{fraction}{exponent}") / (100 if percent else 1)
    return cell if math.isfinite(cell) else None


def decimal_mark(cells: Sequence[Cell], whole: bool, sheet: Sheet) -> str | None:
    """The decimal mark of a column, or None if it matters and nothing in the file settles it."""
    if marks := _marks_shown(cells):
        return marks[0]
    if (doubtful := first_doubtful(cells)) is None:
        return "."
    text = str(cells[doubtful])
    if whole and "," in text:
        return "."
    if sheet.decimal_marks is None:
        sheet.decimal_marks = _marks_shown(cell for row in sheet.rows.values() for cell in row)
    if marks := sheet.decimal_marks:
        return marks[0] if len(marks) == 1 or sheet.delimiter == "," else None
    if sheet.delimiter == ",":
        return "."
    # 38.512 cannot be a count, but 12.000 can be either of two.
    if whole and any((parse_number(cell) or 0) % 1 for cell in cells):
        return ","
    return None


def first_doubtful(cells: Sequence[Cell]) -> int | None:
    """The position of the first cell, such as 1.234, whose value depends on the decimal mark."""
    for position, cell in enumerate(cells):
        if _has_mark(cell) and len({parse_number(cell, mark) for mark in ".,"} - {None}) == 2:
            return position
    return None


def shows_fractions(cells: Sequence[Cell]) -> bool:
    """Whether some cell, such as 12.5, is a fraction however it is read."""
    readings = ({parse_number(cell, mark) for mark in ".,"} - {None} for cell in cells)
    return any(values and all((value or 0) % 1 for value in values) for values in readings)


def _has_mark(cell: Cell) -> bool:
    return isinstance(cell, str) and ("." in cell or "," in cell)


def _marks_shown(cells: Iterable[Cell]) -> list[str]:
    """The marks that some cell can only be read with, the commoner first."""
    votes = {".": 0, ",": 0}
    for cell in filter(_has_mark, cells):
        fits = [mark for mark in votes if parse_number(cell, mark) is not None]
        if len(fits) == 1:
            votes[fits[0]] += 1
            if votes[fits[0]] == 100:
                break
    return sorted((mark for mark in votes if votes[mark]), key=lambda mark: -votes[mark])
