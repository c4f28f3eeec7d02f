"""Reading the sheets of an xlsx file."""

import io
import re
import warnings
import zipfile
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables.cells import USUAL_LIMITS, Cell, Sheet, Uncalculated, to_cell

_FORMULA = re.compile(rb"<(?:\w{1,9}:)?f[ >/]")
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def read_workbook(data: bytes, path: StrPath) -> list[Sheet]:
    """Its visible sheets. A formula gives its stored value or, with none, is `Uncalculated`."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        USUAL_LIMITS.check(path, size=sum(part.file_size for part in archive.infolist()) // 3)
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        has_formulas, stale = (any(map(x.search, parts)) for x in (_FORMULA, _ASKS_TO_CALCULATE))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and the like
            visible = _visible(data, values=True)
            sheets = [_read_worksheet(sheet, path, len(visible) > 1) for sheet in visible]
            for sheet, worksheet in zip(sheets, visible, strict=True):
                sheet.merged = _merged_down(archive, worksheet)
            if has_formulas:
                for trio in zip(sheets, visible, _visible(data, values=False), strict=True):
                    _mark_uncalculated(*trio, stale=stale)
        return sheets
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(
            f"{path} is damaged or is not an Excel workbook. Save it as .xlsx or CSV."
        ) from None


def _visible(data: bytes, values: bool) -> list[Any]:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs record a wrong size
    return sheets


def _read_worksheet(worksheet: Any, path: StrPath, one_of_many: bool) -> Sheet:
    rows: dict[int, list[Cell]] = {}
    cells_read = 0
    for number, row in enumerate(worksheet.iter_rows(values_only=True), 1):
        cells_read += len(row)
        USUAL_LIMITS.check(path, rows=len(rows), cells=cells_read)
        cells = [to_cell(value) for value in row]
        if any(cell != "" for cell in cells):
            rows[number] = cells
    source = f"{path}, sheet '{worksheet.title}'" if one_of_many else str(path)
    return Sheet(source, rows, name=worksheet.title)


def _merged_down(archive: zipfile.ZipFile, worksheet: Any) -> list[tuple[int, int, int]]:
    """openpyxl gives merged cells only if it holds the whole workbook in memory."""
    from openpyxl.utils import column_index_from_string

    part = getattr(worksheet, "_worksheet_path", None)
    return [
        (column_index_from_string(column.decode()) - 1, int(first), int(last))
        for column, first, last in (_MERGED.findall(archive.read(part)) if part else ())
        if first != last
    ]


def _mark_uncalculated(sheet: Sheet, values: Any, formulas: Any, stale: bool) -> None:
    found = [
        (number, place, len(row), stored, written)
        for number, (row, other) in enumerate(zip(values.rows, formulas.rows, strict=True), 1)
        for place, (stored, written) in enumerate(zip(row, other, strict=True))
        if written.data_type == "f"
    ]
    # Some programs store 0 for every formula, and leave the sums to whoever opens the file.
    placeholders = stale and not any(stored.value for *_, stored, _ in found)
    for number, place, width, stored, written in found:
        if stored.data_type != "str" and (stored.value is None or placeholders):
            text = written.value if isinstance(written.value, str) else "=..."
            sheet.rows.setdefault(number, [""] * width)[place] = Uncalculated(text)
    sheet.rows = dict(sorted(sheet.rows.items()))
