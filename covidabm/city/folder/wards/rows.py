"""Rows that are not one to a ward: finer than the map, sums of others, or of other places."""

import re

import numpy as np

from covidabm.basics.errors import nearest
from covidabm.city.folder.choices import UNMATCHED
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import is_counter, is_measure
from covidabm.city.folder.wards.pairing import Pairing
from covidabm.city.folder.wards.side import Side
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold

_ROUNDING = 0.005
_MOST_NAMED = 50
_WHOLE = re.compile(r"0*|.*totals?|all.*|both.*|persons|ward")
_ADDS_UP = re.compile(r"eb|.*(block|tract|booth|polling|part|sex|gender).*|sub.?ward.*|age.*|tru")


def settle_repeats(
    rows: Side, groups: dict[str, list[int]], people: np.ndarray, slum: np.ndarray, found: Findings
) -> dict[str, list[int]]:
    """For each ward, the rows that add up to it."""
    fields = rows.fields
    repeated = [group for group in groups.values() if len(group) > 1]
    if not repeated:
        return groups
    if mixed := [group for group in repeated if len(set(slum[group])) > 1]:
        for group in mixed[:_MOST_NAMED]:
            found.refuse(
                f"{fields.where(group)}: {rows.label(group[0])} comes more than once. Give its "
                "slum part a number of its own, and put the ward's in a column 'parent'."
            )
        return {key: group[:1] for key, group in groups.items()}
    texts = {
        place: fields.texts(place)
        for place in range(len(fields.header))
        if not is_measure(fields, place) and not is_counter(fields, place)
    }
    usual = len(repeated) >= max(2, len(groups) / 3) or len(groups) == 1
    if not fields.choices.sum and usual and (totals := _own_totals(repeated, people, texts)):
        found.note(f"In {fields.path.name}, each ward's own total was read, and not its parts.")
        return {key: [k for k in group if k in totals] or group for key, group in groups.items()}
    apart = [p for p in texts if all(len({texts[p][k] for k in g}) == len(g) for g in repeated)]
    crossed = _crossed(repeated, groups, texts, apart)
    rival = next((p for p in crossed if not _ADDS_UP.fullmatch(fold(fields.header[p]))), None)
    if fields.choices.sum or (usual and apart and rival is None):
        count = sum(map(len, groups.values()))
        by = "" if rows.place is None else f", by {quoted(fields.header[rows.place])}"
        found.note(
            f"The {count:,} rows of {fields.path.name} were summed into {len(groups):,} wards{by}."
        )
        return groups
    if rival is not None:
        values = [texts[rival][group[-1]] for group in sorted(groups.values(), key=len)]
        found.ask(
            f"{fields.where(repeated[0])}: {rows.label(repeated[0][0])} has several rows, which "
            f"differ in {fields.samples([rival])}. Say which to keep, or give sum = true "
            "to add them.",
            table={"keep": {**fields.choices.keep, fields.header[rival]: values[0]}},
        )
    for group in repeated[: 0 if rival is not None else 1 if usual else _MOST_NAMED]:
        doubt = (
            f"{fields.where(group)}: {rows.label(group[0])} comes more than once. Keep one, or "
            "number them apart; or, if they are parts of it, give sum = true under [table]."
        )
        found.ask(doubt, table={"sum": True}) if usual else found.refuse(doubt)
    return {key: group[:1] for key, group in groups.items()}


def _own_totals(
    repeated: list[list[int]], people: np.ndarray, texts: dict[int, list[str]]
) -> set[int]:
    """Each ward's row that is the sum of its others, if every ward has one."""
    counts = np.nan_to_num(people)
    for column in texts.values():
        marked = [[k for k in group if _WHOLE.fullmatch(fold(column[k]))] for group in repeated]
        if all(
            len(mark) == 1 and _is_multiple(counts[group].sum(), counts[mark[0]], least=2)
            for mark, group in zip(marked, repeated, strict=True)
        ):
            return {mark[0] for mark in marked}
    largest = [group[int(counts[group].argmax())] for group in repeated]
    sums = [
        len(g) > 2 and counts[g].sum() == 2 * counts[k]
        for g, k in zip(repeated, largest, strict=True)
    ]
    return set(largest) if all(sums) and len(sums) > 2 else set()


def _crossed(
    repeated: list[list[int]],
    groups: dict[str, list[int]],
    texts: dict[int, list[str]],
    apart: list[int],
) -> list[int]:
    """The columns, such as a year or a town, whose few values come again in ward after ward."""
    crossed = []
    singles = [group[0] for group in groups.values() if len(group) == 1]
    for place in apart:
        values = [texts[place][k] for group in repeated for k in group]
        others = {texts[place][k] for k in singles}
        if len(set(values)) <= len(values) / 2 or (
            len(singles) > 1 and len(others) == 1 and others <= set(values)
        ):
            crossed.append(place)
    return crossed


def _is_multiple(amount: float, unit: float, least: int = 1) -> bool:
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
    if len(rest) < len(used) and _is_multiple(counts[rest].sum(), total):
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
