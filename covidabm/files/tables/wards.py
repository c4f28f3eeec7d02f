"""Matching a table's rows to a city's wards, by number, code or name."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from covidabm.basics.errors import InputError, nearest
from covidabm.files.output import StrPath
from covidabm.files.tables.columns import Text
from covidabm.files.tables.problems import Problems, listed, quoted
from covidabm.files.tables.table import fold

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

WARD_COLUMNS = (
    Text(
        "number",
        ("ward no", "ward number", "ward num", "ward id", "KGISWardNo", "number", "ward code"),
        optional=True,
        blank=True,
    ),
    Text("name", ("ward name", "name of ward", "KGISWardName", "name"), optional=True, blank=True),
    Text("ward", ("wards",), optional=True, blank=True),
)
"""The columns that may say which ward a row is about. `ward` holds numbers or names."""

_NUMBER = re.compile(r"(?:ward[ _-]*(?:no|number)?[ .:#_-]*)?0*(\d{1,18})(?:[.,]0{1,2})?", re.I)
_AROUND_A_NUMBER = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(.*?)\b(?:ward|wd|w)[ _-]*(?:no|number)?[ .:#_-]*(\d{1,9})(?![\w/]|[.-]\d)(.*)",
        r"()(\d{1,9})[ .:)_–-]+(\D.*)",
        r"(\D*?[^\W\d]\W*)[ (#_–-](\d{1,9})\)?()",
    )
]
_LONGEST_LABEL = 200


@lru_cache(maxsize=16_384, typed=True)
def label_key(label: object) -> str:
    """What a label is compared by: 7, 007 and "Ward No. 7" agree, as do "Malad" and "MALAD"."""
    text = str(label).strip()
    if number := _NUMBER.fullmatch(text):
        return str(int(number[1]))
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+0?\d", text):  # a spreadsheet's scientific format
        return f"{float(text.replace(',', '.')):.15g}"
    # Keep 1-12 apart from 11-2.
    return "-".join(map(fold, re.split(r"(?<=\d)\W+(?=\d)", text)))


def plain_number(label: str) -> str:
    """7 for 007 or "Ward 7". A code such as F/N stays as it is."""
    return key if (key := label_key(label)).isdecimal() else label


def split_label(label: str) -> tuple[str, str]:
    """The number in a label such as "Ward 3 Cedar", "03 Cedar" or "W3", and the rest of it."""
    if (key := label_key(label)).isdecimal():
        return key, ""
    for pattern in _AROUND_A_NUMBER if len(label) <= _LONGEST_LABEL else ():
        if found := pattern.fullmatch(label):
            return str(int(found[2])), f"{found[1]} {found[3]}".strip(" ,.:-–()")
    return "", label


def own_numbers(wards: "pd.DataFrame") -> list[str]:
    """Each ward's number as its city's files give it. Empty where it was made up."""
    own = wards["own_number"] if "own_number" in wards else [True] * len(wards)
    return [str(n) if is_own else "" for n, is_own in zip(wards["number"], own, strict=True)]


def ward_references(wards: "pd.DataFrame") -> list[str]:
    """For each ward, a label that `match_wards` takes for it."""
    codes = wards["code"] if "code" in wards else [""] * len(wards)
    choices = zip(own_numbers(wards), codes, wards["name"], strict=True)
    return [number or code or name for number, code, name in choices]


def ward_label(number: object, name: object) -> str:
    """How a message names a ward."""
    if not str(name) or label_key(name) == label_key(number):
        return f"ward {number}"
    return f"ward {number} ({name})" if str(number) else f"ward {quoted(name)}"


def match_wards(
    table: "pd.DataFrame",
    wards: "pd.DataFrame",
    source: StrPath,
    *,
    repeats: bool = False,
    complete: bool = False,
) -> "np.ndarray":
    """The position in `wards` of each row of `table`.

    Parameters
    ----------
    table
        From ``read_table(path, *WARD_COLUMNS, ...)``, or any table with a column `number`,
        `name` or `ward` (either). A number decides, unless the name beside it is another ward's.
    wards
        The city's wards, with columns `number` and `name`, and perhaps `code` and `own_number`.
        A number that is not the ward's own is refused.
    source
        The table's file, for messages.
    repeats
        Whether a ward may have several rows.
    complete
        Whether every ward must have a row.

    Raises
    ------
    InputError
        Naming every row that matches no ward, with the nearest name.
    """
    import numpy as np

    positions, problems = locate_wards(table, wards, source)
    labels = list(map(ward_label, own_numbers(wards), wards["name"]))
    first_rows: dict[int, object] = {}
    for row, position in zip(table.index, positions, strict=True):
        if position in first_rows and position >= 0 and not repeats:
            problems.append(
                f"{source}: rows {first_rows[position]} and {row} are both {labels[position]}. "
                "Keep one."
            )
        first_rows.setdefault(position, row)
    if complete:
        missing = [label for k, label in enumerate(labels) if k not in first_rows]
        problems += [f"{source} has no row for {label}. Add one." for label in missing]
    if problems:
        raise Problems(problems)
    return np.array(positions, dtype=np.intp)


def locate_wards(
    table: "pd.DataFrame", wards: "pd.DataFrame", source: StrPath
) -> tuple[list[int], list[str]]:
    """Each row's position in `wards`, or -1, and a message for each row that has none."""
    if not {"number", "name", "ward"} & set(table.columns):
        raise InputError(f"{source} does not say which ward is which. Add a column 'ward'.")
    finder = WardFinder(wards)
    positions: list[int] = []
    problems: list[str] = []
    for row, number, name in zip(table.index, *numbers_and_names(table), strict=True):
        try:
            positions.append(finder.find(number, name, advise=len(problems) < 50))
        except LookupError as error:
            positions.append(-1)
            problems.append(f"{source}, {table.index.name or 'row'} {row}: {error}")
    return positions, problems


def numbers_and_names(table: "pd.DataFrame") -> tuple[list[str], list[str]]:
    """What each row gives as its ward's number and name; empty text where it gives none."""
    numbers, names, either = (
        [str(value) for value in table[column]] if column in table else [""] * len(table)
        for column in ("number", "name", "ward")
    )
    for k, label in enumerate(either):
        slot = numbers if label_key(label).isdecimal() else names
        slot[k] = slot[k] or label
    return numbers, names


class WardFinder:
    def __init__(self, wards: "pd.DataFrame") -> None:
        numbers = own_numbers(wards)
        self.names = [str(name) for name in wards["name"]]
        self._wards = wards
        self.by_number = _positions_by_key(numbers)
        self.by_name = _positions_by_key(self.names)
        self.by_code = _positions_by_key(wards.get("code", ()))
        self.made_up = {str(n) for n, own in zip(wards["number"], numbers, strict=True) if not own}
        for number in self.made_up:  # A ward with no name is called "Ward 7".
            self.by_name.pop(number, None)

    @cached_property
    def labels(self) -> list[str]:
        return list(map(ward_label, own_numbers(self._wards), self.names))

    @cached_property
    def references(self) -> list[str]:
        return ward_references(self._wards)

    @cached_property
    def by_bare_name(self) -> dict[str, list[int]]:
        return _positions_by_key(split_label(name)[1] for name in self.names)

    def candidates(self, number: str, name: str) -> list[int]:
        """The wards that a row may mean. It is a `LookupError` if its number and name disagree."""
        numbered = self.by_number.get(label_key(number)) or self.by_code.get(label_key(number), [])
        named = self.by_name.get(label_key(name), [])
        both = [k for k in numbered if named and label_key(self.names[k]) == label_key(name)]
        if numbered and named and not both:
            raise LookupError(
                f"the number is that of {self.labels[numbered[0]]}, but the name is that of "
                f"{self.labels[named[0]]}. Correct one, or remove one of the two columns."
            )
        if (found := both or numbered or named) or (number and name):
            return found
        # A code such as F/N may stand in either column.
        key = label_key(number or name)
        found = self.by_number.get(key) or self.by_code.get(key) or self.by_name.get(key, [])
        return found or (self.by_bare_name.get(key, []) if key else [])

    def find(self, number: str, name: str, advise: bool) -> int:
        if not number and not name:
            raise LookupError("the ward is not given. Fill in its number or name.")
        found = self.candidates(number, name)
        if len(found) > 1:
            choices = listed(quoted(self.references[k]) for k in found)
            raise LookupError(f"several wards are called {quoted(name or number)}. Use {choices}.")
        if found:
            return found[0]
        if not name and (label_key(number) in self.made_up or not self.by_number):
            example = self.references[-1]
            raise LookupError(
                f"the city's files give no ward the number {number}; where results show it, it "
                f"was made up. Give the ward's name or code, such as {quoted(example)}."
            )
        match = nearest(name, self.names) if name and advise else None
        advice = f"Did you mean '{match}'?" if match else "Correct it or remove it."
        raise LookupError(f"the city has no {ward_label(number, name)}. {advice}")


def _positions_by_key(labels: Iterable[object]) -> dict[str, list[int]]:
    positions = defaultdict(list)
    for position, label in enumerate(labels):
        if key := label_key(label):
            positions[key].append(position)
    return positions
