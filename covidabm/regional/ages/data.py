"""Ages, contacts and imported cases: from a user's tables, or illustrative defaults."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from covidabm.basics.errors import InputError, suggest, warn
from covidabm.files.tables import Date, Number, Text, read_matrix, read_table
from covidabm.files.tables.table import fold
from covidabm.regional.ages.settings import BANDS, PLACES, STATE_FITS, AgesScenario
from covidabm.regional.reading import POPULATION, find_table, optional_table
from covidabm.regional.scenario import Floats

_INDIA = 1.37e9
# People in each band for every thousand, from Table 1 of the paper.
_PER_THOUSAND = (86, 88, 93, 92, 89, 85, 84, 74, 64, 57, 49, 43, 35, 26, 17, 18)
# Contacts a day, rounded from the Indian averages of Prem, Cook and Jit (2017), and the ages
# that have them.
_ROUTINE = {"home": (4, 0, 99), "work": (4, 20, 59), "school": (8, 5, 19), "other": (7, 0, 99)}
_IMPORTS, _IMPORTS_PEAK, _IMPORTS_SPREAD_DAYS = 600, dt.date(2020, 3, 23), 7


@dataclass(frozen=True)
class Nation:
    population: Floats
    contacts: Floats
    """Daily contacts, by place, own age and the other's age."""
    imports: dict[dt.date, float]
    """Imported cases by date of report."""
    illustrative: tuple[str, ...] = ()


def load(scenario: AgesScenario) -> Nation:
    illustrative = []
    if folder := scenario.data_folder:
        population = _read_ages(find_table(folder, "ages"))
        contacts = np.array([_read_contacts(find_table(folder, place)) for place in PLACES])
    else:
        population = np.array(_PER_THOUSAND) * (_INDIA / 1000)
        contacts = _default_contacts(population)
        illustrative.append("contacts made by rule (set data_folder for real ones)")
    if scenario.population is not None:
        population = population * (scenario.population / population.sum())

    path = scenario.imports_file or (folder and optional_table(folder, "imported"))
    if path:
        imports = _read_imports(Path(path), scenario.state)
    else:
        if scenario.state is not None and scenario.state_fit is None:
            raise InputError(
                f"state: there is no fit for '{scenario.state}', and no imports_file for it. "
                + suggest(scenario.state, STATE_FITS)
            )
        imports = _default_imports(1 if scenario.state is None else population.sum() / _INDIA)
        illustrative.append("imported cases on a bell curve (set imports_file for real ones)")
    if scenario.state is not None and scenario.state_fit is None:
        warn(f"The paper has no fit for {scenario.state}, so it takes the baseline of all India.")
    return Nation(population, contacts, imports, tuple(illustrative))


def _in_band_order(labels: Iterable[str], path: Path) -> list[int]:
    found = [fold(label) for label in labels]
    missing = [band for band in BANDS if fold(band) not in found]
    if missing or len(found) != len(BANDS):
        fault = f"it lacks '{missing[0]}'" if missing else f"it has {len(found)} rows"
        raise InputError(
            f"{path} must have the sixteen age bands 0-4, 5-9, ..., 70-74, 75+, once each, but "
            f"{fault}. Regroup the ages, and check that a spreadsheet has not made them dates."
        )
    return [found.index(fold(band)) for band in BANDS]


def _read_ages(path: Path) -> Floats:
    table = read_table(path, Text("age", ("age band", "age group", "ages")), POPULATION)
    return table["population"].to_numpy(float)[_in_band_order(table["age"], path)]


def _read_contacts(path: Path) -> Floats:
    matrix = read_matrix(path)
    order = _in_band_order(matrix.index, path)
    return matrix.to_numpy()[np.ix_(order, order)]


def _read_imports(path: Path, state: str | None) -> dict[dt.date, float]:
    table = read_table(
        path,
        Date("date"),
        Number("imported", ("imports", "imported cases"), minimum=0),
        Text("state", optional=True, blank=True),
    )
    if state is not None and "state" in table:
        own = table["state"].map(fold) == fold(state)
        if not own.any():
            advice = suggest(state, sorted(set(table["state"])))
            raise InputError(f"{path} has no rows for the state '{state}'. {advice}")
        table = table[own]
    elif state is not None:
        warn(f"{path} has no column 'state', so all of its cases arrive in {state}.")
    totals = table.groupby("date")["imported"].sum()
    return dict(zip(totals.index.date, map(float, totals), strict=True))


def _default_contacts(population: Floats) -> Floats:
    """Everyone who attends a place mixes at random with the others who do."""
    age = 5 * np.arange(len(BANDS))
    matrices = []
    for place in PLACES:
        contacts, youngest, oldest = _ROUTINE[place]
        attends = (age >= youngest) & (age <= oldest)
        present = attends * population
        matrices.append(contacts * np.outer(attends, present / present.sum()))
    return np.array(matrices)


def _default_imports(share: float) -> dict[dt.date, float]:
    offsets = np.arange(-3 * _IMPORTS_SPREAD_DAYS, 3 * _IMPORTS_SPREAD_DAYS + 1)
    bell = np.exp(-0.5 * (offsets / _IMPORTS_SPREAD_DAYS) ** 2)
    cases = share * _IMPORTS * bell / bell.sum()
    return {
        _IMPORTS_PEAK + dt.timedelta(int(offset)): float(count)
        for offset, count in zip(offsets, cases, strict=True)
    }
