"""Gathering each ward's rows and shapes: from a map and a table, or from one of them alone."""

import re
from typing import NamedTuple

import numpy as np

from covidabm.basics.errors import nearest
from covidabm.city.folder.choices import UNMATCHED
from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import POPULATION
from covidabm.city.folder.maps import WardMap
from covidabm.city.folder.wards.identity import WardRows
from covidabm.city.folder.wards.names import check_names
from covidabm.city.folder.wards.pairing import Pairing, pair_up
from covidabm.city.folder.wards.people import flags
from covidabm.city.folder.wards.pieces import Pieces, label_shapes
from covidabm.city.folder.wards.repeats import is_repeated, settle_repeats, with_own_totals
from covidabm.city.folder.wards.rows import account_for, to_leave_out
from covidabm.city.folder.wards.side import Side, positions_by
from covidabm.files.tables.problems import listed

_FILLER = re.compile(r"0|9{3,}|-\d+")
_MOST_NAMED = 50


class Gathered(NamedTuple):
    counted: WardRows
    """The rows whose populations add up to each ward's."""
    drawn: WardRows


def from_both(ward_map: WardMap, table: Fields, place: int | None, found: Findings) -> Gathered:
    """`place` is the table's column of populations, if it has one."""
    pairing = pair_up(ward_map.fields, table, found)
    check_names(pairing.shapes, pairing.rows, found)
    if place is not None:
        pairing = pairing._replace(rows=with_own_totals(pairing.rows, place))
    shapes, rows, _ = pairing
    table = rows.fields
    table.note_totals(found)
    people = np.ones(len(table.rows)) if place is None else table.numbers(place, POPULATION, [])
    drawn, listed_rows = _without_left_out(pairing, found)
    slum, parents = flags(table), table.texts(table.role("parent"))
    unnamed = {k for k in range(len(people)) if not any(labels[k] for labels in rows.given)}
    if place is not None:  # A template lists the shapes that have no label, too.
        for key, group in list(listed_rows.items()):
            if key in drawn and group[0] in unnamed and np.isnan(people[group]).all():
                found.note(f"Left out, with no label or people: {shapes.labels(drawn.pop(key))}.")
                del listed_rows[key]
    groups = {key: group for key, group in listed_rows.items() if key and key in drawn}
    undrawn = [k for key, group in listed_rows.items() if key not in groups for k in group]
    for k in (k for k in undrawn if slum[k] or parents[k]):
        groups.setdefault(rows.keys[k] or f"?{k}", []).append(k)
    extra = sorted(k for k in undrawn if not (slum[k] or parents[k]))
    groups = settle_repeats(rows, groups, people * (place is not None), slum, found)
    if not table.choices.sum and is_repeated(people, list(groups.values())):
        people[[k for group in groups.values() for k in group[1:]]] = 0
    bare = sorted(k for key, group in drawn.items() if key not in groups for k in group)
    bare = _without_fillers(shapes, bare, found)
    account_for(pairing, extra, [k for g in groups.values() for k in g], bare, people, found)
    _refuse_bare(pairing, bare, extra, found)
    pieces = [drawn.get(key, []) for key in groups]
    Pieces(ward_map, shapes, found).refuse_namesakes(pieces, table.path.name, found)
    return Gathered(WardRows(rows, list(groups.values())), WardRows(shapes, pieces))


def _without_left_out(pairing: Pairing, found: Findings) -> list[dict[str, list[int]]]:
    """The shapes and the rows of each key. A ward left out of one file is left out of both."""
    sides = pairing.shapes, pairing.rows
    groups, gone = [], set()
    for side in sides:
        out = left_out(side, found)
        kept = {key: [k for k in g if k not in out] for key, g in positions_by(side.keys).items()}
        gone |= {key for key, group in kept.items() if key and not group}
        groups.append(kept)
    return [{key: g for key, g in kept.items() if g and key not in gone} for kept in groups]


def left_out(side: Side, found: Findings) -> set[int]:
    listed_out = [x for x in getattr(side.fields.choices, "leave_out", ()) if x != UNMATCHED]
    if out := side.referred_to(listed_out, "leave_out", found):
        found.note(f"Left out, as city.toml asks: {side.labels(sorted(out))}.")
    return out


def _without_fillers(shapes: Side, bare: list[int], found: Findings) -> list[int]:
    """Of the shapes with no row, those that seem to be wards."""
    numbers, names = shapes.given
    numbered = sum(map(bool, numbers)) > len(numbers) / 2
    everything = UNMATCHED in getattr(shapes.fields.choices, "leave_out", ())
    wards = [
        k
        for k in bare
        if not everything
        and (numbers[k] or (names[k] and not numbered))
        and not _FILLER.fullmatch(numbers[k])
    ]
    if others := sorted(set(bare) - set(wards)):
        found.note(
            f"Left out of {shapes.fields.path.name}, with no row in the table and so no people: "
            f"{shapes.labels(others)}."
        )
    return wards


def _refuse_bare(pairing: Pairing, bare: list[int], extra: list[int], found: Findings) -> None:
    shapes, rows, _ = pairing
    spare = [rows.given[1][k] for k in extra[:1000]]
    firsts = list({shapes.keys[k]: k for k in reversed(bare)}.values())[::-1]
    # One that is only spelt otherwise has been reported with its row.
    lost = [
        k
        for k in firsts[:_MOST_NAMED]
        if not (shapes.given[1][k] and nearest(shapes.given[1][k], spare))
    ]
    for k in lost:
        found.ask(
            f"{shapes.fields.where([k])}: {rows.fields.path.name} has no {shapes.label(k)}. Add "
            "its row, or leave the shape out if it is no part of the city.",
            map={"leave_out": to_leave_out(shapes, lost + firsts[_MOST_NAMED:])},
        )
    if (more := len(firsts) - _MOST_NAMED) > 0:
        found.refuse(f"{shapes.fields.path}: {more:,} more wards have no row.")


def map_groups(side: Side, found: Findings) -> list[list[int]]:
    """The shapes of each label. A shape with no label is on its own."""
    out = left_out(side, found)
    groups = positions_by(key or f"?{k}" for k, key in enumerate(side.keys)).values()
    return list(filter(None, ([k for k in group if k not in out] for group in groups)))


def from_map(ward_map: WardMap, place: int, found: Findings) -> Gathered:
    """A map that holds the populations itself."""
    fields = ward_map.fields
    people = fields.numbers(place, POPULATION, [])
    side = label_shapes(fields, people, found)
    pieces, wards = Pieces(ward_map, side, found), []
    for group in map_groups(side, found):
        # The parts of one ward, however far apart, each bear its population.
        alike = len(set(people[group].tolist())) == 1
        wards += [group] if alike or fields.choices.sum else pieces.places(group)
    cells = fields.cells(place)
    blank = [group for group in wards if all(POPULATION.is_blank(cells[k]) for k in group)]
    empty = {group[0] for group in blank} if len(blank) <= len(wards) / 2 else set()
    drawn = WardRows(side, [group for group in wards if group[0] not in empty])
    before = len(found.problems)
    counted = one_count_each(drawn, place, found)
    if empty:
        report = found.refuse if len(found.problems) > before else found.note
        report(
            f"Left out of {fields.path.name}, with a blank population: "
            f"{side.labels(sorted(empty))}. If people live there, write a table to fill in with "
            "--template."
        )
    return Gathered(counted, drawn)


def one_count_each(drawn: WardRows, place: int, found: Findings) -> WardRows:
    """The shapes to count: one of each ward's, or all if each has its own part of the people."""
    fields = drawn.fields
    people, cells = fields.numbers(place, POPULATION, []), fields.cells(place)
    filled = [[k for k in g if not POPULATION.is_blank(cells[k])] or g[:1] for g in drawn.groups]
    unequal = [g for g in filled if len(set(np.nan_to_num(people[g]).tolist())) > 1]
    finer = fields.chosen("ward") is not None and len(unequal) >= max(2, len(filled) / 3)
    if fields.choices.sum or finer:
        count = sum(map(len, filled))
        found.note(
            f"The {count:,} shapes of {fields.path.name} were summed into {len(filled):,} wards."
        )
        return WardRows(drawn.side, filled)
    for group in unequal[:_MOST_NAMED]:
        found.refuse(
            f"{fields.where(group)}: {drawn.side.label(group[0])} comes more than once, with "
            f"different populations ({listed(f'{x:,.0f}' for x in people[group])}). Write a "
            "table to correct with --template or, if they are its parts, put sum = true under "
            "[map] in city.toml."
        )
    return WardRows(drawn.side, [group[:1] for group in filled])
