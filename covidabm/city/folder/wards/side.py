"""One of the two files that speak of wards: the map, or the table."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.wards import label_key, plain_number, ward_label

K = TypeVar("K", bound=Hashable)


@dataclass
class Side:
    fields: Fields
    keys: list[str]
    """For each row, what it shares with the other rows and shapes of its ward. Empty if none."""
    place: int | None = None
    """The column that the keys come from, unless they come from the usual headings."""

    @cached_property
    def given(self) -> tuple[list[str], list[str]]:
        """Each row's number and name, for messages."""
        numbers, names = usual_labels(self.fields)
        for k, text in enumerate(self.fields.texts(self.place)):
            if label_key(text).isdecimal() or (text and not names[k]):
                (numbers if label_key(text).isdecimal() else names)[k] = text
            elif not numbers[k] and label_key(names[k]).isdecimal():
                numbers[k], names[k] = names[k], ""
        return list(map(plain_number, numbers)), names

    def by_position(self, k: int) -> str:
        return f"{self.fields.sheet.row_word} {self.fields.row_numbers[k]}"

    def label(self, k: int) -> str:
        number, name = self.given[0][k], self.given[1][k]
        return ward_label(number, name) if number or name else self.by_position(k)

    def labels(self, positions: Iterable[int]) -> str:
        return listed(dict.fromkeys(map(self.label, positions)))

    def reference(self, k: int) -> str:
        """What city.toml calls a row."""
        return self.given[0][k] or self.given[1][k] or self.by_position(k)

    def referred_to(self, references: Iterable[str], key: str, found: Findings) -> set[int]:
        """The rows that a list in city.toml names."""
        wanted = {label_key(reference): reference for reference in references}
        rows, seen = set(), set()
        for k, text in enumerate(self.fields.texts(self.place) if wanted else ()):
            texts = (self.given[0][k], self.given[1][k], text, self.by_position(k))
            if hits := wanted.keys() & map(label_key, texts):
                rows.add(k)
                seen |= hits
        if unknown := [quoted(wanted[label]) for label in wanted if label not in seen]:
            found.refuse(
                f"city.toml: {self.fields.section}.{key} has {listed(unknown)}, which "
                f"{self.fields.path.name} does not. Write a ward as in {quoted(self.reference(0))}."
            )
        return rows


def usual_labels(fields: Fields) -> tuple[list[str], list[str]]:
    """Each row's number and name under the usual headings. `ward` may hold either."""
    numbers, names, either = (
        fields.texts(next(iter(fields.known(role)), None)) for role in ("number", "name", "ward")
    )
    if (named := fields.chosen("name")) is not None:
        names = fields.texts(named)
    for k, label in enumerate(either):
        slot = numbers if label_key(label).isdecimal() else names
        slot[k] = slot[k] or label
    return numbers, names


def usual_keys(fields: Fields) -> list[str]:
    return [label_key(number or name) for number, name in zip(*usual_labels(fields), strict=True)]


def positions_by(keys: Iterable[K]) -> dict[K, list[int]]:
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    return dict(positions)
