"""Finding the column of a map and the column of a table whose values agree."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Question
from covidabm.city.folder.headings import is_counter, is_measure, says_label
from covidabm.files.tables.cells import as_text
from covidabm.files.tables.problems import listed
from covidabm.files.tables.table import fold
from covidabm.files.tables.wards import label_key, split_label

_MOST_PAIRS = 60
_TRACT = re.compile(r"(?:.{0,40}tract )?(\d{1,7})(?:\.(\d\d?))?(?:$|[,; ])", re.IGNORECASE)
_GENERIC = re.compile(
    r",.*|\b(and|the|of|ward|borough|district|county|city|town|municipality|zone)\b", re.IGNORECASE
)


def _number_inside(text: str) -> str:
    digits = split_label(text)[0] or "".join(re.findall(r"\d+", text)[-1:])
    return label_key(digits) if text.isascii() or digits != text else ""


def _tract(text: str) -> str:
    """10110 for census tract 101.10, which a map may hold as 101.1 or as 010110."""
    found = _TRACT.match(text)
    return str(int(found[1] + (found[2] or "").ljust(2, "0"))) if found else ""


def bare_name(text: str) -> str:
    return key if not (key := label_key(_GENERIC.sub("", split_label(text)[1]))).isdecimal() else ""


@dataclass(frozen=True, eq=False)
class Reading:
    """A column's values as keys: whole, or only the number or the name in them."""

    fields: Fields
    place: int
    read: Callable[[str], str]

    @cached_property
    def keys(self) -> list[str]:
        cells = self.fields.cells(self.place)
        known = {cell: self.read(as_text(cell)) for cell in set(cells)}
        return [known[cell] for cell in cells]

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.keys) - {""}

    @property
    def heading(self) -> str:
        return self.fields.name(self.place)

    @property
    def is_chosen(self) -> bool:
        return self.place == self.fields.chosen("ward")

    @property
    def is_label(self) -> bool:
        inside = self.read is _number_inside
        return self.is_chosen or inside or says_label(self.fields, self.place)


@dataclass(frozen=True, eq=False)
class Pair:
    shapes: Reading
    rows: Reading
    score: int
    """How many wards it matches."""

    @cached_property
    def by_chance(self) -> bool:
        """Whether its values are small numbers, which unrelated columns may share."""
        shared = self.shapes.distinct & self.rows.distinct
        highest = 3 * max(len(self.shapes.distinct), 30)
        return all(key.isdecimal() and len(key) < 9 and int(key) <= highest for key in shared)

    @property
    def same_heading(self) -> bool:
        ours, theirs = (fold(x.fields.header[x.place]) for x in (self.shapes, self.rows))
        return ours == theirs != ""

    @property
    def only_counts(self) -> bool:
        """Whether a column merely counts its file's rows, so that the match means nothing."""
        sides = (self.shapes, self.rows)
        return any(is_counter(x.fields, x.place) and not x.is_chosen for x in sides)

    @cached_property
    def partners(self) -> list[int | None]:
        """For each shape, its first row."""
        first = {key: k for k, key in reversed(list(enumerate(self.rows.keys))) if key}
        return [first.get(key) for key in self.shapes.keys]

    def contradicts(self, other: "Pair") -> float:
        """The share of the shapes that both match, which `other` gives to another ward."""
        both = [
            self.shapes.keys[k] != self.rows.keys[row]
            for k, row in enumerate(other.partners)
            if row is not None and self.partners[k] is not None
        ]
        return sum(both) / max(len(both), 1)

    def __str__(self) -> str:
        shapes, rows = (x.fields.samples([x.place]) for x in (self.shapes, self.rows))
        return f"{shapes} with {rows}"


def agreeing_pairs(shapes: Fields, rows: Fields) -> list[Pair]:
    """The pairs of columns that share most of the values of one of them, the best first."""
    holders = defaultdict(list)
    for reading in _readings(shapes):
        for key in reading.distinct:
            holders[key].append(reading)
    best: dict[tuple[int, int], Pair] = {}
    for reading in _readings(rows):
        scores = Counter(other for key in reading.distinct for other in holders.get(key, ()))
        for other, score in scores.items():
            places = other.place, reading.place
            enough = score > min(len(other.distinct), len(reading.distinct)) / 2
            # E01 and X01 have nothing in common.
            alike = _number_inside is other.read is reading.read and not _has_numbers(
                other, reading
            )
            if enough and not alike and (places not in best or score > best[places].score):
                best[places] = Pair(other, reading, score)
    return sorted(
        best.values(),
        key=lambda p: (-p.shapes.is_chosen - p.rows.is_chosen, -p.score, p.shapes.place),
    )[:_MOST_PAIRS]


def _has_numbers(*readings: Reading) -> bool:
    return all(split_label(as_text(x.fields.some(x.place)[0]))[0] for x in readings)


def _readings(fields: Fields) -> list[Reading]:
    readings = []
    for place in range(len(fields.header)):
        if is_measure(fields, place):
            continue
        some = [as_text(cell) for cell in fields.some(place)]
        readings.append(Reading(fields, place, label_key))
        if any((found := _TRACT.match(text)) and found[2] for text in some):
            readings.append(Reading(fields, place, _tract))
        if not fields.is_numeric(place):
            readings.append(Reading(fields, place, bare_name))
            if sum(map(bool, map(_number_inside, some))) > len(some) / 2:
                readings.append(Reading(fields, place, _number_inside))
    return readings


def best_pair(pairs: list[Pair], to_beat: int) -> Pair | None:
    """The pair that says which shape is which row, if it matches more wards than `to_beat`."""
    chosen = max((p.shapes.is_chosen + p.rows.is_chosen for p in pairs), default=0)
    pairs = [p for p in pairs if p.shapes.is_chosen + p.rows.is_chosen == chosen]
    if chosen == 2:
        return pairs[0]
    pairs = [p for p in pairs if p.score > 1 or len(p.shapes.keys) == 1 or len(p.rows.keys) == 1]
    telling = [p for p in pairs if not p.by_chance and not p.only_counts]
    sound = [
        p
        for p in pairs
        if _is_sound(p)
        and not (
            p.by_chance and any(2 * t.score > p.score and p.contradicts(t) > 0.2 for t in telling)
        )
    ]
    if not sound:
        if pairs and not to_beat:
            raise _which(pairs, "no columns surely say which shape is which row")
        return None
    if sound[0].score <= to_beat:
        return None
    tied = [p for p in sound if p.score == sound[0].score]
    tied = [p for p in tied if not p.only_counts] or tied
    tied = [p for p in tied if not p.by_chance] or [p for p in tied if _is_headed(p)] or tied
    if any(tied[0].contradicts(p) for p in tied[1:]):
        raise _which(tied, "several pairs of columns agree, and give different wards")
    return max(
        tied, key=lambda p: (p.shapes.is_label + p.rows.is_label == 2, _is_text(p), p.same_heading)
    )


def _is_text(pair: Pair) -> bool:
    return not pair.rows.fields.is_numeric(pair.rows.place)


def _is_headed(pair: Pair) -> bool:
    return pair.same_heading or (pair.shapes.is_label and pair.rows.is_label)


def _is_sound(pair: Pair) -> bool:
    sides = pair.shapes, pair.rows
    if pair.only_counts and not pair.same_heading:
        return False
    # Values that repeat in both files are those of larger areas, such as zones.
    coarse = all(len(x.distinct) <= 0.75 * sum(map(bool, x.keys)) for x in sides)
    if coarse and not any(x.is_chosen for x in sides):
        return False
    if not pair.by_chance:
        return True
    # A map's six zones agree with the first six rows of any numbered table.
    whole = [pair.score >= 0.9 * len(x.distinct) for x in sides]
    repeats = len(pair.shapes.distinct) < 0.9 * sum(map(bool, pair.shapes.keys))
    return all(whole) or (_is_headed(pair) and (whole[1] or not repeats))


def _which(pairs: list[Pair], doubt: str) -> Question:
    first = pairs[0]
    caution = " A column that counts rows is right only if both files are in one order."
    return Question(
        f"In {first.shapes.fields.path} and {first.rows.fields.path.name}, {doubt}. The values "
        f"agree in {listed(pairs, 6)}.{caution * first.only_counts}",
        map={"ward": first.shapes.heading},
        table={"ward": first.rows.heading},
    )
