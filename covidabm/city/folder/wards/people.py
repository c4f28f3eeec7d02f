"""How many people live in each ward, and what else its rows say of them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from covidabm.city.folder.counts import employed_column, is_share, population_column, stated_unit
from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings, Question, named
from covidabm.city.folder.headings import POINTS_FILE, POPULATION, SLUM
from covidabm.city.folder.units import PEOPLE_IN, unit_of_captions
from covidabm.city.folder.wards.identity import WardRows
from covidabm.city.folder.wards.repeats import is_repeated
from covidabm.city.folder.workers import as_people, workers_format
from covidabm.files.tables import Number

_LARGE_WARD = 1_000_000


def likeliest_population(fields: Fields, found: Findings) -> int:
    """The column of populations. If it must be asked for, checking goes on with the best guess."""
    try:
        return population_column(fields, found)
    except Question as question:
        found.ask(str(question), **question.lines)
        return fields.place_of(question.lines[fields.section]["population"], "population")


def amounts(file: WardRows, place: int, column: Number, found: Findings) -> np.ndarray:
    """A column's sum for each ward, or NaN. Only the rows that are used must be sound."""
    used = [k for group in file.groups for k in group]
    values = file.fields.take(used).numbers(place, column, found.problems)
    by_row = np.zeros(len(file.fields.rows))
    by_row[used] = values
    if not file.fields.choices.sum and is_repeated(by_row, file.groups):
        column_name = file.fields.title(place)
        found.note(f"The column {column_name} repeats on the rows of a ward, so one was counted.")
        return np.array([by_row[group[0]] if group else np.nan for group in file.groups])
    sizes = np.array([len(group) for group in file.groups])
    ward = np.repeat(np.arange(len(sizes)), sizes)
    known = np.bincount(ward, ~np.isnan(values), len(sizes))
    if len(gaps := [k for k, v, w in zip(used, values, ward, strict=True) if v != v and known[w]]):
        where = file.fields.where(gaps)
        found.note(f"{where} has no {column.name}, and added nothing to its ward.")
    return np.where(known > 0, np.bincount(ward, np.nan_to_num(values), len(sizes)), np.nan)


def flags(fields: Fields) -> np.ndarray:
    """Which rows are slums."""
    if (place := fields.role("slum")) is None:
        return np.zeros(len(fields.rows), bool)
    return fields.numbers(place, SLUM, []) == 1


def details(file: WardRows, found: Findings) -> dict[str, object]:
    """The optional columns of a table of wards, or of a map that stands for one."""
    fields = file.fields
    firsts = WardRows(file.side, [group[:1] for group in file.groups])
    columns: dict[str, object] = {"parent": firsts.column(fields.role("parent")), "slum": False}
    if (place := fields.role("slum")) is not None:
        columns["slum"] = amounts(firsts, place, SLUM, found) == 1
    if (place := fields.role("points_file")) is not None:
        columns["points_file"] = amounts(firsts, place, POINTS_FILE, found)
    return columns


def read_workers(
    file: WardRows, counted: WardRows, place: int, people: np.ndarray, found: Findings
) -> np.ndarray:
    """Each ward's workers, or NaN. `place` is the column of populations in `counted`."""
    fields = file.fields
    if (column := employed_column(fields)) is None:
        return np.full(len(people), np.nan)
    number = workers_format(fields, column)
    sums, values = amounts(file, column, number, found), fields.numbers(column, number, [])
    weights = np.ones(len(values))
    if counted.fields is fields:
        weights = np.nan_to_num(fields.numbers(place, POPULATION, [])).clip(1e-9)
    filled = ([k for k in group if not np.isnan(values[k])] for group in file.groups)
    means = np.array([np.average(values[g], weights=weights[g]) if g else np.nan for g in filled])
    if "population" in found.lines.get(counted.fields.section, ()):
        return np.full(len(people), np.nan)  # Its unit cannot be told until that is answered.
    return as_people(fields, column, sums, means, people, found)


def _population_unit(fields: Fields, place: int, found: Findings) -> str:
    if unit := stated_unit(fields, place, "population"):
        return unit
    if not (unit := unit_of_captions(fields.captions)):
        return "people"
    values = fields.numbers(place, replace(POPULATION, count=False), [])
    usual = np.median(values[values > 0]) if (values > 0).any() else 0
    if usual * PEOPLE_IN[unit] < _LARGE_WARD:
        return unit
    likelier = unit if usual < 1000 else "people"
    found.ask(
        f"{fields.sheet.source} says that its figures are in {unit}, but then a usual ward in "
        f"{fields.samples([place])} has {usual * PEOPLE_IN[unit]:,.0f} people. Say whether that "
        f'column is in "{unit}" or "people".',
        **{fields.section: {"population_unit": likelier}},
    )
    return likelier


def read_populations(file: WardRows, place: int, found: Findings) -> np.ndarray:
    fields, unit = file.fields, PEOPLE_IN[_population_unit(file.fields, place, found)]
    people = unit * amounts(file, place, replace(POPULATION, count=unit == 1), found)
    if unit > 1:
        found.note(f"The column {fields.title(place)} was read in units of {unit:,} people.")
    if "population" in found.lines.get(fields.section, ()):
        return people
    cells = fields.cells(place)
    for group in filter(None, file.groups):
        if all(POPULATION.is_blank(cells[k]) for k in group):
            found.refuse(
                f"{fields.where(group)}: {file.side.label(group[0])} has no population. Fill it "
                "in, with 0 if nobody lives there."
            )
    known = people[~np.isnan(people)]
    if is_share(fields, place):
        found.refuse(
            f"{fields.path}: {fields.samples([place])} holds shares. Give numbers of people."
        )
    elif len(known) and known.max() < 100 and (known % 1).any():
        found.refuse(
            f"{fields.path}: the populations look like shares or lakhs. Give numbers of people, or "
            f'a line such as population_unit = "lakhs" under [{fields.section}] in city.toml.'
        )
    elif len(known) == len(people) and not known.round().any():
        found.refuse(f"{fields.path}: nobody lives in any ward. Fill in the populations.")
    return people


def note_empty_wards(wards: pd.DataFrame, found: Findings) -> None:
    if len(empty := wards[wards["population"] == 0]):
        found.note(f"Nobody lives in {named(empty)}, though people may work there.")
