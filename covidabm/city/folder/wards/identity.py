"""Each ward's own number, code and name, wherever the files keep them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import (
    SHAPE_NUMBER,
    is_counter,
    is_measure,
    says_label,
    says_name,
)
from covidabm.city.folder.wards.side import Side, usual_labels
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.wards import label_key, split_label

_MOST = 0.8


@dataclass
class WardRows:
    """A file's rows, ward by ward. A ward may have none."""

    side: Side
    groups: list[list[int]]

    def __post_init__(self) -> None:
        self.fields = self.side.fields
        several = sum(map(len, self.groups)) / max(sum(map(bool, self.groups)), 1)
        self._finer = several > (1.5 if self.fields.section == "map" else 1)

    def per_ward(self, texts: list[str]) -> list[str]:
        """A value for each ward; none at all from a column that labels the parts of wards."""
        if self._finer and any(len({texts[k] for k in group}) > 1 for group in self.groups):
            return [""] * len(self.groups)
        return [texts[group[0]] if group else "" for group in self.groups]

    def column(self, place: int | None) -> list[str]:
        return self.per_ward(self.fields.texts(place))

    def others(self) -> Iterator[int]:
        """The columns that may label wards."""
        fields = self.fields
        own = {k for role in (SHAPE_NUMBER, "parent", "points_file") for k in fields.known(role)}
        for place in range(len(fields.header)):
            if place not in own and not is_counter(fields, place) and not is_measure(fields, place):
                yield place


def identify(files: list[WardRows], found: Findings) -> pd.DataFrame:
    """`number`, `name` and `code` as text, empty where none is given. The first file leads."""
    usual = [[file.per_ward(texts) for texts in usual_labels(file.fields)] for file in files]
    written, names = (_first_given([labels[k] for labels in usual]) for k in range(2))
    chosen = [(file, p) for file in files if (p := file.fields.chosen("ward")) is not None]
    for file, place in chosen:
        if any(file.groups) and not any(file.column(place)):
            found.refuse(
                f"city.toml names {file.fields.title(place)} as 'ward', but the other file has no "
                "column with its values. Name another, or remove that line."
            )
    keys = [(file, file.side.place) for file in files if file.side.place is not None]
    named = [file.column(file.fields.chosen("name")) for file in files]
    if not any(names := _first_given([*named, names])):
        names = _other_names(files, keys)
    numbers = _own_numbers(files, chosen, keys, written, names, found)
    on_map = [label_key(number) for number in usual[-1][0]]
    if moved := [k for k, x in enumerate(on_map) if x.isdecimal() and numbers[k] not in ("", x)]:
        found.note(
            f"The files number the wards in two ways. Ward {on_map[moved[0]]} of "
            f"{files[-1].fields.path.name} is ward {numbers[moved[0]]} in results."
        )
    if shared := [n for n, count in Counter(filter(None, numbers)).items() if count > 1]:
        found.note(f"Several wards have the number {listed(shared)}, so none of them keeps it.")
    columns = [
        *(file.column(place) for file, place in chosen),
        written,
        *(file.column(place) for file in files for place in file.fields.known("code")),
        *(file.column(place) for file, place in keys),
        *(file.column(p) for file in files for p in file.others() if says_label(file.fields, p)),
    ]
    plain_names = set(map(label_key, names))
    codes = _first_given(
        [
            _once(
                [
                    x if not label_key(x).isdecimal() and label_key(x) not in plain_names else ""
                    for x in texts
                ]
            )
            for texts in columns
            if texts is written or _is_mostly_own(texts)
        ]
    )
    labels = {"number": _once(numbers), "name": names, "code": _once(codes), "written": numbers}
    return pd.DataFrame(labels, dtype=object)


def _first_given(columns: list[list[str]]) -> list[str]:
    return [next(filter(None, texts), "") for texts in zip(*columns, strict=True)]


def _once(texts: list[str]) -> list[str]:
    counts = Counter(map(label_key, texts))
    return [text if counts[label_key(text)] == 1 else "" for text in texts]


def _is_mostly_own(texts: list[str], share: float = 0.5) -> bool:
    return sum(map(bool, _once(texts))) > share * len(texts)


def _numbers(texts: list[str], inside: bool = True) -> list[str]:
    """Numbers inside labels count only if nearly all have one: "Sector 5" may be just a name."""
    found = [split_label(text)[0] for text in texts]
    if inside and sum(map(bool, _once(found))) >= _MOST * sum(map(bool, texts)):
        return found
    return [key if (key := label_key(text)).isdecimal() else "" for text in texts]


def _own_numbers(
    files: list[WardRows],
    chosen: list[tuple[WardRows, int]],
    keys: list[tuple[WardRows, int]],
    written: list[str],
    names: list[str],
    found: Findings,
) -> list[str]:
    for texts in (*(file.column(place) for file, place in chosen), written):
        if _is_mostly_own(numbers := _numbers(texts)):
            return numbers
    for file, place in keys:
        numbers = _numbers(file.column(place))
        if _is_mostly_own(numbers) and _may_number(file, place, numbers):
            found.note(f"Ward numbers were read from the column {file.fields.title(place)}.")
            return numbers
    if _is_mostly_own(numbers := _numbers(names)):
        found.note("Ward numbers were read from the wards' names.")
        return numbers
    options: dict[tuple[str, ...], tuple[tuple[bool, ...], WardRows, int]] = {}
    for file, place in [(f, p) for f in files for p in f.others()]:
        headed = says_label(file.fields, place)
        numbers = _numbers(file.column(place), headed or says_name(file.fields, place))
        values = sorted(map(int, filter(None, numbers)))
        unbroken = len(values) > 2 and values == list(range(1, len(values) + 1))
        if _is_mostly_own(numbers, _MOST) and (headed or unbroken or says_name(file.fields, place)):
            rank = ("ward" in file.fields.words(place), headed, unbroken)
            options.setdefault(tuple(numbers), (rank, file, place))
    ranked = sorted(options.items(), key=lambda option: option[1][0], reverse=True)
    if len(ranked) > 1 and ranked[0][1][0] == ranked[1][1][0]:
        columns = listed(file.fields.title(place) for _, (_, file, place) in ranked)
        found.note(f"Any of {columns} may number the wards. Name one as 'ward' in city.toml.")
    elif ranked and not any(_numbers(written)):
        _, file, place = ranked[0][1]
        found.note(f"Ward numbers were read from the column {file.fields.title(place)}.")
        return list(ranked[0][0])
    return _numbers(written)


def _may_number(file: WardRows, place: int, numbers: list[str]) -> bool:
    """Whether a column that both files hold labels the wards. It may count their men."""
    fields, values = file.fields, [int(number) for number in numbers if number]
    compact = max(values) - min(values) < 10 * len(values)
    labels = says_label(fields, place) or says_name(fields, place) or not fields.is_numeric(place)
    return (compact or labels) and not is_counter(fields, place)


def _other_names(files: list[WardRows], keys: list[tuple[WardRows, int]]) -> list[str]:
    headed = [(f, p) for f in files for p in f.others() if says_name(f.fields, p)]
    wordy = [(f, p) for f, p in keys if not any(map(str.isdecimal, "".join(f.column(p))))]
    for file, place in (*wordy, *headed):
        if not file.fields.is_numeric(place) and _is_mostly_own(names := file.column(place)):
            return names
    return [""] * len(files[0].groups)


def number_the_rest(wards: pd.DataFrame, found: Findings) -> pd.DataFrame:
    """The wards in their final order, each with a number, a name and a way to refer to it.

    `position` says where each is in its file, as "shape 7"; `order` is the map's order.
    """
    own = (wards["number"] != "").to_numpy()
    numbers = [int(number or 0) for number in wards["number"]]
    wards = wards.assign(own_number=own, number=numbers, made_up=~own)
    wards = wards.sort_values(["made_up", "number", "order"], kind="stable", ignore_index=True)
    rest = ~wards["own_number"]
    wards.loc[rest, "number"] = range(max(numbers) + 1, max(numbers) + 1 + rest.sum())
    given = wards["name"].tolist()
    spare = [
        f"Ward {ward.number}" if ward.own_number or not own.any() else str(ward.position).title()
        for ward in wards.itertuples()
    ]
    wards["name"] = _first_given([given, wards["code"].mask(~rest, "").tolist(), spare])
    unclear = np.array([not name or label_key(name).isdecimal() for name in _once(given)])
    wards["code"] = wards["code"].mask(rest & unclear & (wards["code"] == ""), wards["position"])
    if rest.any():
        first = wards[rest].iloc[0]
        which = listed(wards["name"][rest]) if own.any() else "the wards"
        found.note(
            f"The files give no number to {which}, so results number them from {first['number']} "
            f"in the map's order. Refer to them by name or code, such as "
            f"{quoted(first['code'] or first['name'])}."
        )
    return wards.drop(columns=["made_up", "order", "position", "written"])
