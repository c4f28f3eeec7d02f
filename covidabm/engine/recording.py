"""Turning what a simulation has recorded into tables."""

import platform
from importlib.metadata import version
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from covidabm.agents.disease import WORSE, State
from covidabm.basics.arrays import run_starts
from covidabm.basics.version import __version__
from covidabm.engine.ledger import AGE_BANDS, age_groups
from covidabm.engine.simulation import Simulation
from covidabm.results import Results
from covidabm.results.columns import COLUMNS, NEW_PEOPLE, POSITIVITY, REINFECTIONS
from covidabm.spaces.names import SPACES

_CHUNK = 1_000_000
_MOST_STILL_SPREADING = 0.05


def collect_results(run: Simulation) -> Results:
    run.note_edits_by_hand()
    city, days = run.city, run.days_done
    scenario = run.settings.replace(days=max(days, 1))
    tenures = run.policies.tenures
    declared = sorted({name for tenure in tenures for name in tenure.policy.columns})
    calendar = pd.DataFrame({"run": 0, "day": np.arange(days + 1)})
    calendar["date"] = pd.date_range(scenario.start, periods=days + 1, unit="ns")
    wards = _ward_table(run, calendar)
    # Weighted counts have fractions, whose last dozen digits would only fill the files.
    digits = {name: 4 for name in run.ledger.ward_rows[-1] if run.columns.weights}
    return Results(
        daily=_daily_table(run, calendar, declared).round(digits),
        wards=wards.round(digits) if digits else wards,
        ages=_age_table(run),
        reproduction=_reproduction_table(run, calendar),
        map=city.wards.rename(columns={"number": "ward", "name": "ward_name"}).assign(
            population=run.scale.ward_populations, geometry=city.shapes
        ),
        about={
            "scenario": scenario.to_table(),
            "city": {
                "name": city.name,
                "population": run.scale.population,
                "agents": city.population,
                "census_population": city.census_population,
                "schematic": city.schematic,
                "notes": list(city.notes),
            },
            "runs": [{"run": 0, "seed": run.seed, "city_seed": city.seed}],
            **_rates_found(run),
            "policy_periods": _policy_periods(run),
            "warnings": [*run.cautions, *run.warnings(days)] if days else [],
            "versions": {
                "covidabm": __version__,
                "python": platform.python_version(),
                "numpy": np.__version__,
                "mesa": version("mesa"),
            },
        },
    )


def _rates_found(run: Simulation) -> dict[str, Any]:
    if run.scenario.transmission.r0 is None:
        return {}
    return {"rates": {name: run.spread.spaces[name].rate for name in SPACES}}


def _policy_periods(run: Simulation) -> list[dict[str, Any]]:
    periods = [
        {"run": 0, "policy": tenure.policy.label, "first_day": first, "last_day": last}
        for tenure in run.policies.tenures
        for first, last in tenure.periods
    ]
    return sorted(periods, key=lambda p: (p["first_day"], p["last_day"], p["policy"]))


def _daily_table(run: Simulation, calendar: pd.DataFrame, declared: list[str]) -> pd.DataFrame:
    rows = run.ledger.city_rows
    added = sorted({*declared, *(name for row in rows for name in row)} - set(COLUMNS))
    columns = {name: [row.get(name, 0) for row in rows] for name in (*COLUMNS, *added)}
    if not any(columns["new_tests"]):
        del columns[POSITIVITY]
    return pd.concat([calendar, pd.DataFrame(columns)], axis=1)


def _ward_table(run: Simulation, calendar: pd.DataFrame) -> pd.DataFrame:
    wards, by_ward = run.city.wards, run.ledger.by_ward()
    table = {name: calendar[name].to_numpy().repeat(len(wards)) for name in calendar}
    table["ward"] = np.tile(wards["number"], len(calendar))
    table["ward_name"] = wards["name"].array.take(np.tile(np.arange(len(wards)), len(calendar)))
    names = [*(name for name in COLUMNS if name in by_ward), *sorted(set(by_ward) - set(COLUMNS))]
    return pd.DataFrame(table | {name: by_ward[name].ravel() for name in names}, copy=False)


def _age_table(run: Simulation) -> pd.DataFrame:
    """People, and how many have ever reached each stage, by age band and slum."""
    bands, population = len(AGE_BANDS), run.city.population
    counts = np.zeros((2 * bands, len(State)), np.int64)
    dead, again = np.zeros((2, 2 * bands), np.int64)
    for first in range(0, population, _CHUNK):
        people = run.people[first : first + _CHUNK]
        group = age_groups(people)
        cell = group * len(State) + run.progression.furthest_stages(people.id)
        counts += np.bincount(cell, minlength=counts.size).reshape(counts.shape)
        dead += np.bincount(group[people.state == State.DEAD.value], minlength=2 * bands)
        if _has_reinfections(run):
            again += np.bincount(group, people.reinfections, 2 * bands).astype(np.int64)
    at_least = counts[:, ::-1].cumsum(axis=1)[:, ::-1]
    table = pd.DataFrame(
        {
            "run": 0,
            "age_band": AGE_BANDS * 2,
            "slum": np.repeat([False, True], bands),
            "people": at_least[:, State.SUSCEPTIBLE],
            "infected": at_least[:, State.EXPOSED],
            "symptomatic": at_least[:, State.SYMPTOMATIC],
            "hospitalised": at_least[:, State.HOSPITALISED],
            "critical": at_least[:, State.CRITICAL],
            "dead": dead,
        }
    )
    reinfections: np.ndarray = again
    if totals := run.ledger.by_age:
        reinfections = totals[REINFECTIONS]
        firsts = totals["new_infections"] - reinfections
        table = table.assign(
            people=table["people"] * run.scale.factor,
            infected=totals[NEW_PEOPLE] if run.immunity.reinfects else firsts,
            **{k: totals[f"new_{k}"] for k in ("symptomatic", "hospitalised", "critical")},
            dead=totals["new_deaths"],
        )
        # The first cases are not drawn in proportion to the agents' ages, so a band can overflow.
        for column in ("infected", "symptomatic"):
            table[column] = table[column].clip(upper=table["people"])
    if _has_reinfections(run):
        table["reinfections"] = reinfections
    return table if run.city.ward_is_slum.any() else table[:bands]


def _reproduction_table(run: Simulation, calendar: pd.DataFrame) -> pd.DataFrame:
    """For the people infected on each day, how many they went on to infect."""
    log, length = run.spread.log, run.clock.day + 2
    day_of = np.zeros(run.city.population + 1, np.int16)
    day_of[-1] = length - 1  # A seed's source is -1.
    weighted = run.columns.weights is not None
    cases, offspring = np.zeros((2, length), float if weighted else np.int64)
    # A source who is infected again later must not be given these infections, so go step by step.
    again = weighted or _has_reinfections(run)
    starts = run_starts(log["time"]) if again else np.arange(0, len(log), _CHUNK)
    for first, end in pairwise([*starts.tolist(), len(log)]):
        days, weights = log["day"][first:end], log["weight"][first:end] if weighted else None
        day_of[log["person"][first:end]] = days
        cases += np.bincount(days, weights, length)
        offspring += np.bincount(day_of.take(log["source"][first:end]), weights, length)
    last = max(s for space in run.spread.spaces.values() for s in space._kappas())
    if "turned_away" in run.columns.of_person:
        last = max(last, State.HOSPITALISED)
    unfinished = np.concatenate([run.progression.people_in(s) for s in WORSE if s <= last])
    spreading = np.bincount(day_of[unfinished], run.columns.case_weights(unfinished), length)
    table = calendar.assign(
        cases=cases[: len(calendar)],
        infected_by_them=offspring[: len(calendar)],
        still_spreading=spreading[: len(calendar)],
    )
    known = (table["cases"] > 0) & (
        table["still_spreading"] <= _MOST_STILL_SPREADING * table["cases"]
    )
    return table.assign(r=(table["infected_by_them"] / table["cases"]).where(known))


def _has_reinfections(run: Simulation) -> bool:
    return "reinfections" in run.columns.of_person


def infection_table(run: Simulation) -> pd.DataFrame:
    log = run.spread.log
    table = pd.DataFrame(
        {
            "person": log["person"],
            "source": log["source"],
            "space": pd.Categorical.from_codes(log["origin"], run.spread.origins),
            "time": log["time"],
            "day": log["day"],
        }
    )
    if run.by_variant:
        table["variant"] = pd.Categorical.from_codes(log["variant"], run.immunity.names)
    if run.by_variant or _has_reinfections(run):
        is_logged = run.by_variant or run.columns.weights
        table["reinfection"] = log["again"] if is_logged else table["person"].duplicated()
    if run.columns.weights:
        table["stands_for"] = log["weight"]
    return table
