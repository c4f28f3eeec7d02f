"""Rows with no shape: sums of others, or of other places."""

import numpy as np

from covidabm.basics.errors import nearest
from covidabm.city.folder.choices import UNMATCHED
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import is_measure
from covidabm.city.folder.wards.merged import ask_if_merged
from covidabm.city.folder.wards.pairing import Pairing
from covidabm.city.folder.wards.side import Side
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold

_ROUNDING = 0.005
_MOST_NAMED = 50


def is_multiple(amount: float, unit: float, least: int = 1) -> bool:
    if unit <= 0:
        return amount == 0
    return round(amount / unit) >= least and abs(amount / unit - round(amount / unit)) <= _ROUNDING


def account_for(
    pairing: Pairing,
    extra: list[int],
    used: list[int],
    bare: list[int],
    people: np.ndarray,
    found: Findings,
) -> None:
    """Explain the `extra` rows, which have no shape, or refuse them. `bare` shapes have no row."""
    shapes, rows, by_chance = pairing
    name, counts = rows.fields.path.name, np.nan_to_num(people)

    def leave_out(some: list[int], why: str) -> list[int]:
        if some:
            numbers, names = rows.given
            places = listed(dict.fromkeys(names[k] or numbers[k] or "blank" for k in some))
            where = listed(rows.fields.row_numbers[k] for k in some)
            found.note(f"Left out of {name}, {why}: row {where} ({places}).")
        gone = set(some)
        return [k for k in extra if k not in gone]

    if UNMATCHED in getattr(rows.fields.choices, "leave_out", ()):
        extra = leave_out(extra, "as city.toml asks")
    if not bare:
        extra = leave_out(_sums(extra, used, counts), "as sums or larger places")
    if ask_if_merged(rows, [k for k in extra if counts[k]], used, found):
        return
    if not bare:
        extra = leave_out([k for k in extra if not counts[k]], "with no shape and no people")
        extra = leave_out(_of_another_kind(rows, extra, used), "as of another level or place")
        if len(extra) > len(used) and not by_chance:
            extra = leave_out(extra, "as the table covers more than the map")
    else:
        extra = leave_out([k for k in extra if counts[k] >= counts[used].sum() > 0], "as sums")
    if "population" in found.lines.get("table", ()):
        return  # Which rows are sums cannot be told until that is answered.
    unused = [text for k in bare for text in shapes.given[1][k : k + 1] if text]
    for k in extra[:_MOST_NAMED]:
        advice = "Correct the table, or leave the row out"
        if k and not rows.keys[k]:
            advice += ". If its label is in a merged cell above, name that column as 'fill_down'"
        if match := nearest(rows.given[1][k], unused):
            advice = f"Is it the map's {quoted(match)}? If so, spell it alike in the table"
        found.refuse(
            f"{rows.fields.where([k])}: {shapes.fields.path.name} has no shape for "
            f"{rows.label(k)}. {advice}."
        )
    if len(extra) > _MOST_NAMED:
        found.refuse(f"{rows.fields.path}: {len(extra) - _MOST_NAMED:,} more rows have no shape.")
    if extra and not bare:
        found.lines.setdefault("table", {})["leave_out"] = to_leave_out(rows, extra)


def to_leave_out(side: Side, positions: list[int]) -> list[str] | str:
    references = list(dict.fromkeys(map(side.reference, positions)))
    before = getattr(side.fields.choices, "leave_out", ())
    if len(references) <= 10:
        return [*before, *references]
    return [*before, UNMATCHED] if before else UNMATCHED


def _sums(extra: list[int], used: list[int], counts: np.ndarray) -> list[int]:
    """The rows that hold the whole city or more, share it out, or sum a run of wards."""
    if not (total := counts[used].sum()):
        return []
    large = [k for k in extra if counts[k] >= total * (1 - _ROUNDING)]
    rest = [k for k in extra if 0 < counts[k] < total * (1 - _ROUNDING)]
    if len(rest) < len(used) and is_multiple(counts[rest].sum(), total):
        return sorted(large + rest)
    own = np.zeros(len(counts))
    own[used] = counts[used]
    running = np.cumsum(own)
    ends, singles = set(running.tolist()) | {0.0}, set(counts[used].tolist())
    runs = [
        k
        for k in rest
        if counts[k] not in singles and {running[k] - counts[k], running[k] + counts[k]} & ends
    ]
    # One row may equal a run of wards by chance.
    return sorted(large + runs * (len(runs) > 1))


def _of_another_kind(rows: Side, extra: list[int], used: list[int]) -> list[int]:
    """The rows that differ in a column, such as Level or City, in which all the wards are alike."""
    fields, other = rows.fields, set()
    for place in range(len(fields.header) if len(used) > 1 and extra else 0):
        if is_measure(fields, place) or (fields.is_numeric(place) and len(used) < 10):
            continue
        texts = fields.texts(place)
        if len(values := {texts[k] for k in used}) == 1 and values - {"", "0"}:
            other |= {k for k in extra if texts[k] and fold(texts[k]) != fold(texts[used[0]])}
    return sorted(other)
