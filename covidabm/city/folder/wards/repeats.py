"""Several rows for one ward: its parts, its total beside them, other years, or copies."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

import numpy as np

from covidabm.city.bins import is_bin
from covidabm.city.folder.census import UNKNOWN
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import POPULATION, is_counter, is_measure
from covidabm.city.folder.overlaps import bin_ends, each_value_once
from covidabm.city.folder.wards.rows import is_multiple
from covidabm.city.folder.wards.side import Side, positions_by
from covidabm.files.tables.cells import as_text
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold

_MOST_NAMED = 50
_OLD = 79
_SAYS_WHOLE = re.compile(r".*totals?|total.*|all(ages|sexes|persons|people|groups)?|both.*|persons")
_MAY_BE_WHOLE = re.compile(r"0*|all.*|ward")
_ADDS_UP = re.compile(r"eb|.*(block|tract|booth|polling|part|sex|gender).*|sub.?ward.*|age.*|tru")
_AGE_WORDS = {"age", "ages", "aged", "agegroup", "ageband", "edad", "idade", "alter", "eta"}

Groups = dict[str, list[int]]


def with_own_totals(rows: Side, place: int) -> Side:
    """Bring back the rows labelled as totals, if each is one ward's: its parts may overlap."""
    fields = rows.fields
    if not fields.totals or fields.choices.sum:
        return rows
    usual = [p for role in ("number", "name", "ward") for p in fields.known(role)]
    places = usual if rows.place is None else [rows.place]
    everything = replace(
        fields, rows=dict(sorted((fields.rows | fields.totals).items())), totals={}
    )
    labels = {n: tuple(as_text(row[p]) for p in places) for n, row in everything.rows.items()}
    people = dict(zip(everything.rows, everything.numbers(place, POPULATION, []), strict=True))
    keys = dict(zip(fields.rows, rows.keys, strict=True))
    parts = {
        label: [fields.row_numbers[k] for k in group]
        for label, group in positions_by(labels[n] for n in fields.rows).items()
        if any(label)
    }
    own = {n: keys[parts[labels[n]][0]] for n in fields.totals if labels[n] in parts}
    summed = {labels[n] for n in own}
    largest = {label: np.nan_to_num([people[n] for n in parts[label]]).max() for label in summed}
    if (
        2 * len(summed) < len(parts)
        or any(len(numbers) > 1 and label not in summed for label, numbers in parts.items())
        or any(len({keys[n] for n in parts[label]}) > 1 for label in summed)
        or {labels[n] for n in own if people[n] >= largest[labels[n]]} != summed
    ):
        return rows
    keys |= own
    fields = replace(
        fields,
        rows={n: row for n, row in everything.rows.items() if n in keys},
        totals={n: row for n, row in fields.totals.items() if n not in own},
    )
    return Side(fields, [keys[n] for n in fields.rows], rows.place)


def is_repeated(values: np.ndarray, groups: list[list[int]]) -> bool:
    """Whether most wards with several rows have one number on them all: the ward's own."""
    given = [values[group] for group in groups if len(group) > 1 and (values[group] > 0).any()]
    return 2 * sum((x == x[0]).all() for x in given) > len(given)


def settle_repeats(
    rows: Side, groups: Groups, people: np.ndarray, slum: np.ndarray, found: Findings
) -> Groups:
    """For each ward, the rows to read."""
    if all(len(group) == 1 for group in groups.values()):
        return groups
    fields = rows.fields
    if mixed := [group for group in groups.values() if len(set(slum[group])) > 1]:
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
    repeats = _Repeats(rows, groups, np.nan_to_num(people), texts, found)
    if not fields.choices.sum:
        repeats.drop_copies()
        repeats.prefer_totals()
    if repeats.drop_overlapping_ages() and (not repeats.repeated or repeats.add_up()):
        return repeats.groups
    return {key: group[:1] for key, group in groups.items()}


@dataclass
class _Repeats:
    rows: Side
    groups: Groups
    people: np.ndarray
    texts: dict[int, list[str]]
    """The columns that may tell a ward's rows apart."""
    found: Findings

    def __post_init__(self) -> None:
        self.fields = self.rows.fields
        self._of_ages: set[int] = set()

    @property
    def repeated(self) -> list[list[int]]:
        return [group for group in self.groups.values() if len(group) > 1]

    @property
    def is_usual(self) -> bool:
        """Whether the table is laid out so, and it is no slip in a ward or two."""
        return len(self.repeated) >= max(2, len(self.groups) / 3) or len(self.groups) == 1

    def _keep(self, kept: set[int]) -> None:
        self.groups = {key: [k for k in g if k in kept] or g for key, g in self.groups.items()}

    def _contents(self) -> list[tuple[object, ...]]:
        fields = self.fields
        places = [p for p in range(len(fields.header)) if not is_counter(fields, p)]
        return list(zip(self.rows.keys, *map(fields.cells, places), strict=True))

    def _listed_again(self) -> int | None:
        """The row from which every ward comes again, after all have come."""
        order = sorted(k for group in self.groups.values() for k in group)
        seen, last = set[str](), None
        for k in order:
            if (key := self.rows.keys[k]) != last and key in seen:
                return k if len(seen) == len(self.groups) else None
            seen.add(last := key)
        return None

    def drop_copies(self) -> None:
        if len(self.repeated) < len(self.groups) or self._listed_again() is None:
            return
        contents = self._contents()
        used = [k for group in self.groups.values() for k in group]
        times = set(Counter(contents[k] for k in used).values())
        if len(times) == 1 and times != {1}:
            self._keep(set({contents[k]: k for k in reversed(used)}.values()))
            self.found.note(
                f"{self.fields.path.name} holds {times.pop()} copies of its table. One was read."
            )

    def prefer_totals(self) -> None:
        """Narrow each ward to its total, by every column that has one: its sexes, its ages."""
        before = self.groups
        for column in self.texts.values():
            if self.repeated and self.is_usual and (totals := self._totals_in(column)):
                self._keep(totals)
        repeated, people = self.repeated, self.people
        if len(repeated) > 2 and self.is_usual:
            largest = {group[int(people[group].argmax())]: group for group in repeated}
            if all(len(g) > 2 and people[g].sum() == 2 * people[k] for k, g in largest.items()):
                self._keep(set(largest))
        if self.groups != before:
            name = self.fields.path.name
            self.found.note(f"In {name}, each ward's own total was read, and not its parts.")

    def _totals_in(self, column: list[str]) -> set[int]:
        totals, people = set[int](), self.people
        for group in self.repeated:
            said = [k for k in group if _SAYS_WHOLE.fullmatch(fold(column[k]))]
            maybe = [k for k in group if _MAY_BE_WHOLE.fullmatch(fold(column[k]))]
            if 0 < len(said) < len(group) and people[said].max() == people[group].max():
                totals.update(said)
            elif len(maybe) == 1 and is_multiple(people[group].sum(), people[maybe[0]], least=2):
                totals.update(maybe)
            else:
                return set()
        return totals

    def drop_overlapping_ages(self) -> bool:
        """Whether the rows that are left hold everyone once, if they are by age."""
        used = [k for group in self.repeated for k in group]
        for place, column in self.texts.items():
            counts = defaultdict[str, float](float)
            for k in used:
                counts[column[k]] += self.people[k]
            known = {x: n for x, n in counts.items() if not UNKNOWN.fullmatch(fold(x))}
            bins = {label: count for label, count in known.items() if is_bin(label)}
            spoken = any(re.search(r"\+|y(ea)?rs|^0 ?[-–] ?[1-9]", label) for label in bins)
            if 2 * len(bins) <= len(known) or len(bins) < 2:
                continue
            if not (spoken or self.fields.words(place) & _AGE_WORDS):
                continue
            self._of_ages.add(place)
            run = each_value_once(bins) if len(bins) == len(known) else None
            if run and (left := [label for label in bins if label not in run]):
                self._keep({k for k in used if column[k] not in left})
                self.found.note(
                    f"Left out of {self.fields.title(place)}, as they overlap other ages: "
                    f"{listed(map(quoted, left))}."
                )
            whole = run and bin_ends(run[0])[0] == 0 and bin_ends(run[-1])[1] >= _OLD
            if not whole and not self.fields.choices.sum:
                self.found.refuse(
                    f"{self.fields.sheet.source}: the rows of a ward do not seem to hold each age "
                    f"once, as {quoted(self.fields.name(place))} has "
                    f"{listed(map(quoted, known), 25)}. Use a table of whole populations. If they "
                    "do, put sum = true under [table] in city.toml."
                )
                return False
        return True

    def add_up(self) -> bool:
        """Whether the rows are known to be parts of their wards. If not, that is asked."""
        fields, repeated, texts = self.fields, self.repeated, self.texts
        apart = [p for p in texts if all(len({texts[p][k] for k in g}) == len(g) for g in repeated)]
        if not fields.choices.sum:
            dates = [p for p in texts if fields.words(p) & {"year", "date"}]
            rivals = [p for p in self._crossed(apart or dates) if not self._adds_up(p)]
            if rivals:
                self._ask_which(rivals[0])
                return False
            if self.is_usual and is_repeated(self.people, repeated):
                return self._count_once()
            if not (self.is_usual and apart):
                self._refuse()
                return False
        count = sum(map(len, self.groups.values()))
        by = "" if self.rows.place is None else f", by {quoted(fields.name(self.rows.place))}"
        self.found.note(
            f"The {count:,} rows of {fields.path.name} were summed into {len(self.groups):,} "
            f"wards{by}."
        )
        return True

    def _adds_up(self, place: int) -> bool:
        return place in self._of_ages or bool(_ADDS_UP.fullmatch(fold(self.fields.header[place])))

    def _crossed(self, places: list[int]) -> list[int]:
        """The columns, such as a year or a town, whose few values come again in ward after ward."""
        crossed, repeated = [], self.repeated
        singles = [group[0] for group in self.groups.values() if len(group) == 1]
        for place in places:
            column = self.texts[place]
            values = [column[k] for group in repeated for k in group]
            others = {column[k] for k in singles}
            if all(len({column[k] for k in group}) > 1 for group in repeated) and (
                len(set(values)) <= len(values) / 2
                or (len(singles) > 1 and len(others) == 1 and others <= set(values))
            ):
                crossed.append(place)
        return crossed

    def _about(self, group: list[int]) -> str:
        return f"{self.fields.where(group)}: {self.rows.label(group[0])}"

    def _ask_which(self, place: int) -> None:
        fields, value = self.fields, self.texts[place][min(self.groups.values(), key=len)[-1]]
        self.found.ask(
            f"{self._about(self.repeated[0])} has several rows, which differ in "
            f"{fields.samples([place])}. Say which to keep, or give sum = true to add them.",
            table={"keep": {**fields.choices.keep, fields.name(place): value}},
        )

    def _count_once(self) -> bool:
        alike = {group[0]: len(set(self.people[group].tolist())) == 1 for group in self.repeated}
        for group in [group for group in self.repeated if not alike[group[0]]][:_MOST_NAMED]:
            self.found.refuse(
                f"{self._about(group)} has different populations on its rows, where other wards "
                "repeat theirs. Correct them or, if all rows are parts, give sum = true."
            )
        if self.fields.choices.sum is None:
            self.found.ask(
                f"{self._about(next(g for g in self.repeated if alike[g[0]]))} comes more than "
                "once, with the same population each time. If that is the whole ward's, give "
                "sum = false; if its rows are equal parts, sum = true.",
                table={"sum": False},
            )
        return True

    def _refuse(self) -> None:
        contents, again = self._contents(), self._listed_again()
        if self.is_usual and again is not None:
            self.found.refuse(
                f"{self.fields.where([again])}: the table lists its wards again from here, with "
                "other figures and no column to tell the lists apart. Keep one list."
            )
            return
        rows_of = positions_by(contents)
        copies = [rows_of[x] for x in {contents[k]: 0 for g in self.repeated for k in g}]
        copies = [group for group in copies if len(group) > 1]
        # With only a ward and a count to a row, two parts may well be alike.
        if copies and (len(self.texts) > 1 or not self.is_usual):
            for group in copies[:_MOST_NAMED]:
                self.found.refuse(f"{self._about(group)} comes more than once, alike. Keep one.")
            if self.is_usual:
                self.found.refuse("If those rows are no copies, give sum = true under [table].")
            return
        for group in self.repeated[: 1 if self.is_usual else _MOST_NAMED]:
            doubt = (
                f"{self._about(group)} comes more than once. Keep one, or number them apart; or, "
                "if they are parts of it, give sum = true under [table]."
            )
            self.found.ask(doubt, **({"table": {"sum": True}} if self.is_usual else {}))
