"""Deciding which shapes of the map are which rows of the table."""

from typing import NamedTuple

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings, Question
from covidabm.city.folder.headings import SHAPE_NUMBER, SLUM
from covidabm.city.folder.wards.agreement import Pair, agreeing_pairs, best_pair
from covidabm.city.folder.wards.side import Side, positions_by, usual_keys, usual_labels
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.wards import WardFinder, label_key


class Pairing(NamedTuple):
    shapes: Side
    rows: Side
    by_chance: bool = True
    """Whether the keys are small numbers, which the wards of another city would have too."""

    @property
    def score(self) -> int:
        return len(set(self.shapes.keys) & set(self.rows.keys) - {""})


def pair_up(shapes: Fields, rows: Fields, found: Findings) -> Pairing:
    """By the usual headings if they match every ward, and otherwise by the columns' values."""
    chosen = [fields.chosen("ward") is not None for fields in (shapes, rows)]
    if shapes.path == rows.path and not any(chosen) and not any(usual_keys(rows)):  # of centres
        keys = [list(map(str, fields.rows)) for fields in (shapes, rows)]
        return Pairing(Side(shapes, keys[0]), Side(rows, keys[1]))
    if rows.known(SHAPE_NUMBER) and not all(chosen):
        return _by_shape_number(shapes, rows)
    usual, conflicts, notes = _by_usual_headings(shapes, rows)
    score = 0 if any(chosen) or _is_doubtful(shapes) or _is_doubtful(rows) else usual.score
    if conflicts and not any(chosen):
        raise _numbers_or_names(usual, conflicts)
    if score and score == len(shapes.rows) == len(rows.rows) - _count_slums(usual):
        found.notes += notes
        return usual
    pairs = agreeing_pairs(shapes, rows)
    pair = best_pair(pairs, score)
    if pair is None and any(chosen) and not all(chosen) and usual.score:
        score = usual.score
    if all(chosen) and not (pair and pair.shapes.is_chosen and pair.rows.is_chosen):
        pair, score = None, 0
    if pair is not None:
        found.note(
            f"Wards were matched by the column {shapes.title(pair.shapes.place)} and "
            f"{rows.title(pair.rows.place)}."
        )
        sides = (Side(x.fields, x.keys, x.place) for x in (pair.shapes, pair.rows))
        return _refine(Pairing(next(sides), next(sides), pair.by_chance), pairs, found)
    if not score:
        which = "the two columns that city.toml names" if all(chosen) else "no two columns"
        raise InputError(
            f"{shapes.path}: no shape matches a row of {rows.path.name}, as {which} have "
            f"{'few' if all(chosen) else 'many'} values in common. Add a column to the table "
            f"with the values of one of the map's: {shapes.samples()}. The table has "
            f"{rows.samples()}."
        )
    if conflicts:
        raise _numbers_or_names(usual, conflicts)
    found.notes += notes
    return _refine(usual, pairs, found)


def _is_doubtful(fields: Fields) -> bool:
    """Whether two columns have one usual heading, as "ward 2011" and "ward 2021" do."""
    places = [fields.known(role) for role in ("number", "name", "ward")]
    return any(len({tuple(fields.texts(place)) for place in same}) > 1 for same in places)


def _count_slums(pairing: Pairing) -> int:
    rows, drawn = pairing.rows, set(pairing.shapes.keys)
    if not (places := rows.fields.known("slum")):
        return 0
    slums = rows.fields.numbers(places[0], SLUM, []) == 1
    return sum(slum and key not in drawn for slum, key in zip(slums, rows.keys, strict=True))


def _by_usual_headings(shapes: Fields, rows: Fields) -> tuple[Pairing, list[int], list[str]]:
    """Also the shapes whose number is one row's and whose name is another's, and any note."""
    keys, (numbers, names) = usual_keys(rows), usual_labels(rows)
    firsts = [group[0] for key, group in positions_by(keys).items() if key]
    wards = pd.DataFrame({"number": numbers, "name": names}, dtype=object).iloc[firsts]
    finder, owners, conflicts = WardFinder(wards), list[str](), []
    for k, (number, name) in enumerate(zip(*usual_labels(shapes), strict=True)):
        try:
            hits = finder.candidates(number, name)
        except LookupError:
            hits = finder.candidates(number, "")
            conflicts.append(k)
        own = label_key(number or name)
        owners.append(keys[firsts[hits[0]]] if len(hits) == 1 else own and f"?{own}")
    by_chance = all(key.isdecimal() and len(key) < 5 for key in owners if key[:1] not in "?")
    pairing = Pairing(Side(shapes, owners), Side(rows, keys), by_chance)
    if 0 < len(conflicts) <= len(owners) / 5:
        which = pairing.shapes.labels(conflicts)
        return pairing, [], [f"{shapes.path.name} gives {which} another's name; numbers decided."]
    return pairing, conflicts, []


def _numbers_or_names(usual: Pairing, conflicts: list[int]) -> Question:
    shapes, rows = usual.shapes.fields, usual.rows.fields
    lines = {}
    for fields in (shapes, rows):
        places = [fields.chosen("name"), *fields.known("name"), *fields.known("ward")]
        lines[fields.section] = {"ward": fields.header[next(p for p in places if p is not None)]}
    return Question(
        f"{shapes.path} and {rows.path.name} number their wards differently: in the table, the "
        f"number and the name of {usual.shapes.labels(conflicts)} belong to two wards. Say which "
        "columns to match: those of names, or those of numbers.",
        **lines,
    )


def _by_shape_number(shapes: Fields, rows: Fields) -> Pairing:
    """A template gives each row the place of its first shape in the map."""
    written = map(label_key, rows.texts(rows.known(SHAPE_NUMBER)[0]))
    keys = [key or (own and f"?{own}") for key, own in zip(written, usual_keys(rows), strict=True)]
    labels = shapes.texts(shapes.chosen("ward")) if shapes.chosen("ward") is not None else None
    labels = list(map(label_key, labels)) if labels else usual_keys(shapes)
    owners, listed_keys = [str(number) for number in shapes.rows], set(keys)
    for label, group in positions_by(labels).items():
        leaders = [owners[k] for k in group if owners[k] in listed_keys]
        for k in group:
            if label and leaders and owners[k] not in listed_keys:
                owners[k] = leaders[0]
    pairing = Pairing(Side(shapes, owners), Side(rows, keys))
    row_of = {key: k for k, key in enumerate(keys)}
    same = [
        label_key(theirs[row_of[key]]) == label_key(ours[k])
        for ours, theirs in zip(pairing.shapes.given, pairing.rows.given, strict=True)
        for k, key in enumerate(owners)
        if key in row_of and ours[k] and theirs[row_of[key]]
    ]
    if sum(same) < len(same) / 2:
        raise InputError(
            f"{rows.path}: its column {quoted(SHAPE_NUMBER)} does not fit {shapes.path.name}, "
            "whose wards are in another order. Remove that column."
        )
    return pairing


def _refine(pairing: Pairing, pairs: list[Pair], found: Findings) -> Pairing:
    """Tell rows of one label apart by a second column of both files, such as their borough."""
    shapes, rows, _ = pairing
    drawn = set(shapes.keys) & set(rows.keys) - {""}
    matched = sum(key in drawn for key in rows.keys)
    for pair in pairs if matched > len(drawn) else ():
        if pair.only_counts or (pair.by_chance and not pair.same_heading):
            continue
        ours, theirs = (
            [key and f"{key}/{more}" for key, more in zip(side.keys, reading.keys, strict=True)]
            for side, reading in ((shapes, pair.shapes), (rows, pair.rows))
        )
        both = set(ours) & set(theirs) - {""}
        kept = all(new in both for old, new in zip(shapes.keys, ours, strict=True) if old in drawn)
        # A map's "Block 1" is no reason to drop a ward's other blocks; the map must vary less.
        told = len(both) > len(drawn) or len(pair.shapes.distinct) <= len(drawn) / 2
        if kept and told and sum(key in both for key in theirs) == len(both):
            columns = listed(x.fields.title(x.place) for x in (pair.shapes, pair.rows))
            found.note(f"Rows with one label were told apart by the columns {columns}.")
            refined = Side(shapes.fields, ours, shapes.place), Side(rows.fields, theirs, rows.place)
            return Pairing(*refined, by_chance=False)
    return pairing
