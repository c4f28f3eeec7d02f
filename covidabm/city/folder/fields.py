"""The columns of a map or a table, before it is known what each holds."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np

from covidabm.basics.errors import InputError, nearest
from covidabm.city.folder.choices import Source
from covidabm.city.folder.findings import Findings, Question
from covidabm.files.tables import Column, Number, Problems
from covidabm.files.tables.cells import Cell, Sheet, as_text
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.sheets import read_sheets
from covidabm.files.tables.table import (
    MAX_TITLE_ROWS,
    data_rows,
    find_header,
    fold,
    is_total,
    parse_column,
)
from covidabm.files.tables.wards import label_key

_SAMPLE = 200
_SPOILT_NUMBER = re.compile(r"^(#|=|-?inf)|\b(?!(19|20)\d\d\b)[1-9][\d,]{2}", re.IGNORECASE)


@dataclass
class Fields:
    """Rows under a header. A column is known by its place, as headings may repeat."""

    path: Path
    sheet: Sheet
    header: list[str]
    rows: dict[int, list[Cell]]
    section: str
    """Its section of city.toml."""
    choices: Source
    roles: Sequence[Column] = ()
    """The columns that are known by their usual headings."""
    subheader: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        found = find_header(Sheet("", {0: [*self.header]}), self.roles)[1]
        self.row_numbers = list(self.rows)
        self._known = {column.name: places for column, places in found.items()}

    def known(self, role: str) -> list[int]:
        """The columns that have one of a role's usual headings."""
        return self._known.get(role, [])

    def chosen(self, key: str) -> int | None:
        """The column that city.toml names under this key."""
        heading = getattr(self.choices, key, None)
        return None if heading is None else self.place_of(heading, key)

    def role(self, role: str) -> int | None:
        """The column that city.toml names, or else the one with a usual heading."""
        if (place := self.chosen(role)) is not None:
            return place
        if len(places := self.known(role)) > 1:
            raise self.question(f"several columns could be '{role}'", role, places)
        return places[0] if places else None

    def place_of(self, heading: str, key: str) -> int:
        for texts, wanted in (
            (self.header, heading),
            (map(fold, self.header), fold(heading)),
            (map(fold, self.subheader), fold(heading)),
        ):
            if len(places := [k for k, text in enumerate(texts) if text == wanted]) == 1:
                return places[0]
        match = nearest(heading, self.header)
        advice = f"Did you mean {quoted(match)}? " if match and match != heading else ""
        raise InputError(
            f"city.toml has {self.section}.{key} = {quoted(heading)}, but {self.sheet.source} has "
            f"no single column of that name. {advice}Its columns are {self.samples()}."
        )

    def cells(self, place: int) -> list[Cell]:
        return [row[place] for row in self.rows.values()]

    def texts(self, place: int | None) -> list[str]:
        if place is None:
            return [""] * len(self.rows)
        return [" ".join(as_text(row[place]).split()) for row in self.rows.values()]

    def numbers(self, place: int, column: Number, problems: list[str]) -> np.ndarray:
        cells = {number: row[place] for number, row in self.rows.items()}
        return np.asarray(parse_column(self.sheet, column, self.header[place], cells, problems))

    def some(self, place: int) -> list[Cell]:
        """The first cells of a column that are not empty: enough to judge its kind."""
        return list(islice((row[place] for row in self.rows.values() if row[place] != ""), _SAMPLE))

    def is_numeric(self, place: int) -> bool:
        cells = [cell for cell in self.some(place) if not Column("").is_blank(cell)]
        return sum(map(is_number, cells)) > len(cells) / 2

    def words(self, place: int) -> set[str]:
        """The words of a heading, however they are joined: "totalPop_2011" has three."""
        text = " ".join([self.header[place], *self.subheader[place : place + 1]])
        text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).replace("%", " percent ")
        return set(map(fold, re.findall(r"\d+|[^\W\d_]+", text)))

    def take(self, positions: Iterable[int]) -> Self:
        numbers = self.row_numbers
        return replace(self, rows={numbers[k]: self.rows[numbers[k]] for k in positions})

    def kept(self) -> list[int]:
        """The positions of the rows that `keep` in city.toml leaves."""
        positions = list(range(len(self.rows)))
        for heading, value in self.choices.keep.items():
            place = self.place_of(heading, "keep")
            texts = self.texts(place)
            positions = [k for k in positions if label_key(texts[k]) == label_key(value)]
            if not positions:
                raise InputError(
                    f"city.toml keeps rows whose {quoted(heading)} is {quoted(value)}, but "
                    f"{self.sheet.source} has none. That column is {self.samples([place])}."
                )
        return positions

    def where(self, positions: Iterable[int]) -> str:
        numbers = self.row_numbers
        return f"{self.sheet.source}, {self.sheet.row_word} {listed(numbers[k] for k in positions)}"

    def title(self, place: int) -> str:
        return f"{quoted(self.header[place])} of {self.path.name}"

    def samples(self, places: Iterable[int] | None = None) -> str:
        """Columns with a few of their values, for the user to choose from."""
        shown = []
        for place in range(len(self.header)) if places is None else places:
            if values := list(dict.fromkeys(as_text(cell)[:30] for cell in self.some(place))):
                examples = " ".join(
                    ("; " if "," in "".join(values) else ", ").join(values[:3]).split()
                )
                shown.append(f"{quoted(self.header[place])} ({examples})")
        return listed(shown, 15) or "none"

    def question(self, doubt: str, key: str, places: Sequence[int]) -> Question:
        return Question(
            f"{self.sheet.source}: {doubt}. Choose from {self.samples(places)}.",
            **{self.section: {key: self.header[places[0]]}},
        )


def is_number(cell: Cell) -> bool:
    return any(parse_number(cell, mark) is not None for mark in ".,")


def read_fields(
    path: Path, section: str, choices: Source, roles: Sequence[Column], found: Findings
) -> Fields:
    """A table, without its titles, its second header, its totals and the rows not kept."""
    sheet = _choose_sheet(path, section, choices, roles, found)
    header_row = _header_row(sheet, choices, roles)
    subheader = _take_subheader(sheet, header_row, found)
    problems: list[str] = []
    rows = data_rows(sheet, header_row, problems, totals=bool(choices.keep))
    if problems:
        raise Problems(problems)
    width = len(next(iter(rows.values())))
    header = [as_text(cell) for cell in sheet.rows[header_row][:width]]
    fields = Fields(path, sheet, header, rows, section, choices, roles, subheader)
    if choices.keep:
        return fields.take(fields.kept())
    dropped = (n for n in sheet.rows if n > header_row and n not in rows)
    if totals := [n for n in dropped if any(map(is_total, sheet.rows[n][:4]))]:
        found.note(f"In {path.name}, the totals in row {listed(totals)} were left out.")
    return fields


def _named(choices: Source) -> list[Column]:
    keys = ("ward", "name", "population", "employed", "bins", "count")
    return [Column(heading) for key in keys if (heading := getattr(choices, key, None))]


def _choose_sheet(
    path: Path, section: str, choices: Source, roles: Sequence[Column], found: Findings
) -> Sheet:
    sheets = read_sheets(path)
    if wanted := getattr(choices, "sheet", None):
        if chosen := [sheet for sheet in sheets if fold(sheet.name) == fold(wanted)]:
            return chosen[0]
        names = listed((quoted(sheet.name) for sheet in sheets if sheet.name), 20) or "none"
        raise InputError(f"{path} has no sheet {quoted(wanted)}. Its sheets are: {names}.")
    scores = [len(find_header(sheet, [*_named(choices), *roles])[1]) for sheet in sheets]
    if not any(scores):
        scores = [len(sheet.rows) * max(map(len, sheet.rows.values())) for sheet in sheets]
    best = sheets[scores.index(max(scores))]
    if len(sheets) > 1:
        found.note(
            f"Of the sheets of {path.name}, {quoted(best.name)} was read. For another, give "
            f"'sheet' under [{section}] in city.toml."
        )
    return best


def _header_row(sheet: Sheet, choices: Source, roles: Sequence[Column]) -> int:
    row, known = find_header(sheet, [*_named(choices), *roles])
    if len(known) > 1 or (known and not any(map(is_number, sheet.rows[row]))):
        return row
    filled = {n: sum(c != "" for c in sheet.rows[n]) for n in islice(sheet.rows, MAX_TITLE_ROWS)}
    return next(n for n, count in filled.items() if count > max(filled.values()) / 2)


def _take_subheader(sheet: Sheet, header_row: int, found: Findings) -> list[str]:
    """Remove the rows under the header that only describe or number its columns."""
    subheader: list[str] = []
    below = list(islice((n for n in sheet.rows if n > header_row), 6))
    for at, number in enumerate(below[: min(3, len(below) - 1)]):
        texts = [as_text(cell) for cell in sheet.rows[number]]
        counted = [text.strip("()-") for text in texts if text]
        if not (len(counted) > 2 and counted == [str(k + 1) for k in range(len(counted))]):
            if not _describes(sheet.rows[number], [sheet.rows[n] for n in below[at + 1 :]]):
                break
            subheader = texts
            _fill_merged(sheet.rows[header_row], texts)
        del sheet.rows[number]
        found.note(f"Row {number} of {Path(sheet.source).name} was read as a second header.")
    return subheader


def _describes(row: list[Cell], later: list[list[Cell]]) -> bool:
    """Whether a row has only words, some of them over columns that hold numbers further down."""
    if any(map(is_number, row)) or sum(cell != "" for cell in row) < 2:
        return False
    over_numbers = False
    for place, text in enumerate(map(as_text, row)):
        below = [as_text(other[place]) if place < len(other) else "" for other in later[-2:]]
        if not all(map(is_number, below)):
            if all(re.search(r"\d", cell) for cell in (text, *below)):
                return False  # a code or a bin, like those below it
        elif _SPOILT_NUMBER.search(text):
            return False
        else:
            over_numbers |= bool(fold(text)) and not Column("").is_blank(text)
    return over_numbers


def _fill_merged(header: list[Cell], subheader: list[str]) -> None:
    """Make "Population Total" and "Population Male" of one heading merged over several."""
    header += [""] * (len(subheader) - len(header))
    above, last = [as_text(cell) for cell in header], ""
    for place, text in enumerate(subheader):
        last = above[place] or last
        spans = above[place + 1 : place + 2] == [""] and any(subheader[place + 1 : place + 2])
        if text and (spans or not above[place]):
            header[place] = f"{last} {text}".strip()
