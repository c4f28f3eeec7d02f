"""What calibrating and fitting share."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator

from covidabm.basics.errors import InputError
from covidabm.basics.settings import Date
from covidabm.basics.version import __version__
from covidabm.city import City
from covidabm.files.output import StrPath, write_summary
from covidabm.observed.series import read_series
from covidabm.scenarios.scenario import Scenario

FORMAT_VERSION = 1
_SAMPLE = 20_000


def _in_calendar(date: dt.date) -> dt.date:
    if not 1700 <= date.year <= 2200:
        raise ValueError(f"must be in the years 1700 to 2200, not {date}")
    return date


ObservedDate = Annotated[Date, AfterValidator(_in_calendar)]


def seeded(scenario: Scenario | StrPath | None, seed: int | None) -> Scenario:
    """The scenario, loaded if need be, with `seed`, else its own, else 1."""
    loaded = scenario if isinstance(scenario, Scenario) else Scenario.load(scenario)
    return loaded.replace(seed=next(s for s in (seed, loaded.seed, 1) if s is not None))


def sample_city(scenario: Scenario) -> City:
    """A quick look at the city's people: a saved city itself, or else a small replica."""
    if scenario._city_is_saved:
        return scenario._build_city()
    return City.generate(scenario.city, _SAMPLE, 1, scenario.city_rules)


def reported(observed: pd.DataFrame | StrPath) -> pd.DataFrame:
    """The cumulative `cases` and `deaths` that there are, indexed by date."""
    table = observed if isinstance(observed, pd.DataFrame) else read_series(observed)
    series = [name for name in ("cases", "deaths") if name in table]
    if "date" not in table or not series:
        raise InputError("The observed table needs 'date', and cumulative 'cases' or 'deaths'.")
    try:
        totals = table[series].astype(float).set_axis(pd.DatetimeIndex(table["date"])).sort_index()
    except (TypeError, ValueError) as error:
        raise InputError(f"The observed table must hold dates and numbers: {error}") from None
    if totals.index.has_duplicates:
        raise InputError("The observed table repeats a date. Keep one row for each day.")
    for name in series:
        if (totals[name].dropna().diff() < 0).any():
            raise InputError(f"Observed '{name}' must be a running total, but it falls.")
    return totals


def save_summary(folder: Path, kind: str, figures: Mapping[str, Any]) -> None:
    summary = {"format": FORMAT_VERSION, "model": kind, "covidabm": __version__, **figures}
    write_summary(folder, summary)
