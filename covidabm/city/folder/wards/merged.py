"""A label that is written once for several rows, in a merged cell."""

import math
from dataclasses import replace

from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import is_measure, says_label
from covidabm.city.folder.wards.side import Side
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.problems import quoted


def with_labels_filled(fields: Fields) -> Fields:
    """Repeat the labels of a workbook's merged cells, and of the columns that city.toml names."""
    wanted = [fields.place_of(x, "fill_down") for x in getattr(fields.choices, "fill_down", ())]
    if not wanted and not fields.sheet.merged:
        return fields
    rows = {number: list(row) for number, row in sorted((fields.rows | fields.totals).items())}
    labels = {place for place in range(len(fields.header)) if _holds_labels(fields, place)}
    for place, first, last in fields.sheet.merged:
        if place in labels and first in rows:
            for number in range(first + 1, min(last, first + len(rows)) + 1):
                if number in rows:
                    rows[number][place] = rows[first][place]
    grand_total = _unlabelled_total(fields) if wanted else None
    for place in wanted:
        label = None
        for number, row in rows.items():
            if row[place] != "":
                label = row[place]
            elif label is not None and number != grand_total and number in fields.rows:
                row[place] = label
    return replace(
        fields, rows={n: rows[n] for n in fields.rows}, totals={n: rows[n] for n in fields.totals}
    )


def _holds_labels(fields: Fields, place: int) -> bool:
    """An amount must not be repeated: it would be counted twice."""
    labelled = place == 0 or says_label(fields, place) or place == fields.chosen("ward")
    return (labelled or not fields.is_numeric(place)) and not is_measure(fields, place)


def _unlabelled_total(fields: Fields) -> int | None:
    for place in range(len(fields.header)):
        *others, last = (parse_number(cell) or 0 for cell in fields.cells(place))
        if last and math.isclose(last, sum(others)) and is_measure(fields, place):
            return fields.row_numbers[-1]
    return None


def ask_if_merged(rows: Side, extra: list[int], used: list[int], found: Findings) -> bool:
    """Whether ward after ward is followed by rows with no label, which may be more of it."""
    fields, wards = rows.fields, set(used)
    usual = [p for role in ("number", "ward", "name") for p in fields.known(role)]
    for place in usual if rows.place is None else [rows.place]:
        texts = fields.texts(place)
        under = [k for k in extra if not texts[k] and k - 1 in wards and texts[k - 1]]
        if len(under) >= max(2, len(used) / 10):
            name = fields.name(place)
            found.ask(
                f"{fields.where(under)}: {quoted(name)} is blank, as it is under a merged cell. If "
                "these rows belong to the ward above them, fill that column down.",
                table={"fill_down": [*getattr(fields.choices, "fill_down", ()), name]},
            )
            return True
    return False
