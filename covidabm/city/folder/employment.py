"""Reading how many people work in each ward."""

from pathlib import Path

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city import builtin
from covidabm.city.folder.choices import EmploymentChoices
from covidabm.city.folder.counts import employed_column
from covidabm.city.folder.fields import read_fields
from covidabm.city.folder.findings import Findings, labels, named
from covidabm.city.folder.headings import ROLES, is_counter, is_measure
from covidabm.city.folder.wards.side import usual_labels
from covidabm.city.folder.workers import as_people, workers_format
from covidabm.files.tables import Problems, match_wards
from covidabm.files.tables.problems import listed
from covidabm.files.tables.wards import WardFinder, label_key, locate_wards


def employed_shares(
    path: Path | None, choices: EmploymentChoices, wards: pd.DataFrame | None, found: Findings
) -> np.ndarray | None:
    """Employed people ÷ population in each ward, from their own table or else the wards'."""
    if path is None and choices.model_fields_set:
        found.refuse("city.toml has [employment], but no such table is here. Give its 'file'.")
    employed = _read_employed(path, choices, wards, found) if path else None
    if wards is None:
        return None
    if employed is None:
        employed = np.array(wards.get("employed", np.full(len(wards), np.nan)), float)
    population = wards["population"].to_numpy(float)
    names = labels(wards)
    if np.isnan(population).any():  # That fault is listed already.
        population = np.nan_to_num(population, nan=1e9)
    for k in np.flatnonzero(employed > population):
        found.refuse(
            f"{path or wards.attrs['source']}: {names[k]} has {employed[k]:,.0f} employed "
            f"but only {population[k]:,.0f} people. Count the employed where they live."
        )
    shares = employed / np.maximum(population, 1)
    if (unknown := np.isnan(shares)).all():
        default = builtin.read_wards("bengaluru")
        shares[:] = default["employed"].sum() / default["population"].sum()
        found.note(f"No employment is given, so {shares[0]:.0%} of people work, as in Bengaluru.")
    elif unknown.any():
        shares[unknown] = share = employed[~unknown].sum() / max(population[~unknown].sum(), 1)
        found.note(
            f"No employment is given for {named(wards[unknown])}, so {share:.0%} of people there "
            "work, as in the other wards."
        )
    return shares


def _read_employed(
    path: Path, choices: EmploymentChoices, wards: pd.DataFrame | None, found: Findings
) -> np.ndarray | None:
    fields = read_fields(path, "employment", choices, ROLES, found)
    fields.note_totals(found)
    if (column := employed_column(fields)) is None:
        raise InputError(
            f"{path} needs one column 'employed'. It has {fields.samples()}. Name one as "
            "'employed' under [employment] in city.toml."
        )
    problems: list[str] = []
    counts = fields.numbers(column, workers_format(fields, column), problems)
    if problems:
        raise Problems(problems)
    if wards is None:
        return None
    table = pd.DataFrame(dict(zip(("number", "name"), usual_labels(fields), strict=True)))
    if not table.to_numpy().any():
        finder = WardFinder(wards)
        columns = {
            place: fields.texts(place)
            for place in range(len(fields.header))
            if not is_measure(fields, place) and not is_counter(fields, place)
        }
        hits = {p: sum(bool(finder.candidates("", x)) for x in set(columns[p])) for p in columns}
        if not any(hits.values()):
            raise InputError(f"{path} does not say which ward is which. Add a column 'ward'.")
        place = max(hits, key=hits.__getitem__)
        found.note(f"Employment was matched to wards by the column {fields.title(place)}.")
        table = pd.DataFrame({"ward": columns[place]})
    table.index = pd.Index(list(fields.rows), name="row")
    ours = in_the_city(table, wards, path, found)
    employed = np.full(len(wards), np.nan)
    employed[match_wards(table[ours], wards, path, complete=True)] = counts[ours]
    return as_people(fields, column, employed, employed, wards["population"].to_numpy(float), found)


def in_the_city(
    table: pd.DataFrame, wards: pd.DataFrame, path: Path, found: Findings
) -> np.ndarray:
    """Which rows to match. Once every drawn ward has its row, the others are of other places."""
    positions = np.array(locate_wards(table, wards, path)[0])
    made_up = WardFinder(wards).made_up & set(map(label_key, table[positions < 0].iloc[:, 0]))
    if made_up or not np.isin(wards["parent_row"], positions).all() or (positions >= 0).all():
        return np.ones(len(table), bool)
    others = (" ".join(row).strip() for row in table[positions < 0].to_numpy())
    found.note(f"Left out of {path.name}, as no ward of the city: {listed(others)}.")
    return positions >= 0
