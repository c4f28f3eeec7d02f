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
from covidabm.city.folder.header import is_number, read_header
from covidabm.files.tables import Column, Number, Problems
from covidabm.files.tables.cells import Cell, Sheet, as_text
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.sheets import read_sheets
from covidabm.files.tables.table import data_rows, find_header, fold, is_total, parse_column
from covidabm.files.tables.wards import label_key

_SAMPLE = 200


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
    stacked: list[list[str]] = field(default_factory=list)
    """For each column, what every row of the header says of it."""
    titles: list[str] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)
    totals: dict[int, list[Cell]] = field(default_factory=dict)
    """The rows labelled as totals, which are not among `rows`."""

    def __post_init__(self) -> None:
        found = find_header(Sheet("", {0: [*self.header]}), self.roles)[1]
        self.stacked = self.stacked or [[heading] for heading in self.header]
        self.row_numbers = list(self.rows)
        self._known = {column.name: places for column, places in found.items()}

    @property
    def captions(self) -> list[str]:
        return self.titles + self.footnotes

    def name(self, place: int) -> str:
        """What messages and city.toml call a column: its heading, and its place if need be."""
        heading = self.header[place]
        if heading and self.header.count(heading) == 1:
            return heading
        return f"{heading} (column {place + 1})" if heading else f"column {place + 1}"

    def full_heading(self, place: int) -> str:
        return " ".join(self.stacked[place])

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
        names = list(map(self.name, range(len(self.header))))
        for matches in (
            [text == heading for text in self.header],
            [fold(text) == fold(heading) for text in self.header],
            [fold(text) == fold(heading) for text in names],
            [fold(heading) in map(fold, texts) for texts in self.stacked],
        ):
            if matches.count(True) == 1:
                return matches.index(True)
        match = nearest(heading, names)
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
        return words_of(self.full_heading(place))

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
        return f"{quoted(self.name(place))} of {self.path.name}"

    def samples(self, places: Iterable[int] | None = None) -> str:
        """Columns with a few of their values, for the user to choose from."""
        shown = []
        for place in range(len(self.header)) if places is None else places:
            if values := list(dict.fromkeys(as_text(cell)[:30] for cell in self.some(place))):
                examples = " ".join(
                    ("; " if "," in "".join(values) else ", ").join(values[:3]).split()
                )
                shown.append(f"{quoted(self.name(place))} ({examples})")
        return listed(shown, 15) or "none"

    def question(self, doubt: str, key: str, places: Sequence[int]) -> Question:
        return Question(
            f"{self.sheet.source}: {doubt}. Choose from {self.samples(places)}.",
            **{self.section: {key: self.name(places[0])}},
        )

    def note_totals(self, found: Findings) -> None:
        if self.totals:
            found.note(
                f"In {self.path.name}, the totals in row {listed(self.totals)} were left out."
            )


def words_of(heading: str) -> set[str]:
    """The words of a heading, however they are joined: "totalPop_2011" has three."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("%", " percent ")
    return set(map(fold, re.findall(r"\d+|[^\W\d_]+", text)))


def read_fields(
    path: Path, section: str, choices: Source, roles: Sequence[Column], found: Findings
) -> Fields:
    """A table, without its titles, its second header, its totals and the rows not kept."""
    sheet = _choose_sheet(path, section, choices, roles, found)
    header = read_header(sheet, [*_named(choices), *roles])
    for number in header.extra_rows:
        del sheet.rows[number]
        found.note(f"Row {number} of {path.name} was read as a second header.")
    if header.extra_rows or any(len(texts) > 1 for texts in header.stacked):
        sheet.rows[header.row] = [*header.headings]
    problems: list[str] = []
    rows = data_rows(sheet, header.row, problems, totals=bool(choices.keep))
    if problems:
        raise Problems(problems)
    width = len(next(iter(rows.values())))
    dropped = {n: row for n, row in sheet.rows.items() if n > header.row and n not in rows}
    totals = {
        n: (row + [""] * width)[:width] for n, row in dropped.items() if any(map(is_total, row[:4]))
    }
    footnotes = [as_text(row[0]) for n, row in dropped.items() if n not in totals]
    fields = Fields(
        path,
        sheet,
        header.headings[:width],
        rows,
        section,
        choices,
        roles,
        header.stacked[:width],
        header.captions,
        footnotes,
        totals,
    )
    return fields.take(fields.kept()) if choices.keep else fields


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
