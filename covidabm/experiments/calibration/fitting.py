"""Fitting named settings of a scenario to weekly reported cases and deaths."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from covidabm.basics.errors import InputError, warn
from covidabm.basics.settings import Count, Settings
from covidabm.city.synthetic import DEFAULT_POPULATION
from covidabm.experiments.calibration.common import ObservedDate, reported, sample_city, seeded
from covidabm.experiments.calibration.fitted import Fit, estimates_table, posterior_warnings
from covidabm.experiments.calibration.regional import regional_scale, series_lacking
from covidabm.experiments.calibration.unknowns import read_unknowns, values_at
from covidabm.experiments.calibration.weeks import (
    COLUMNS,
    counting_variance,
    missed_totals,
    observed_weeks,
    on_log_scale,
    with_baselines,
)
from covidabm.experiments.models import CITY, AnySource, model_of, pool_for, scenario_for
from covidabm.files.output import StrPath
from covidabm.scenarios.scenario import Scenario, Seed

_WHOLE_CITY = 0.1
_NO_CASES = (
    "Reported cases are positive tests, never infections, and there are none without the "
    "contact_tracing policy or the testing policy"
)


class _Options(Settings):
    since: ObservedDate | None
    until: ObservedDate | None
    horizon: Annotated[Count, Field(le=104)]
    trials: Annotated[Count, Field(le=1000)] | None
    runs: Annotated[Count, Field(ge=8, le=200)]
    seed: Seed | None


def fit(
    scenario: AnySource,
    observed: pd.DataFrame | StrPath,
    bounds: Mapping[str, tuple[Any, Any]],
    *,
    scale: float | Literal["city"] | None = None,
    series: Sequence[str] | str | None = None,
    since: dt.date | str | None = None,
    until: dt.date | str | None = None,
    horizon: int = 4,
    trials: int | None = None,
    runs: int = 20,
    population: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: StrPath | None = None,
    progress: bool = False,
) -> Fit:
    """Fit settings of a scenario to weekly reported cases and deaths, and say how well.

    Parameters
    ----------
    scenario : Scenario, str or path
        A regional model's will do too. It needs no `scale`, and is fitted without its `ranges`.
    observed : path or DataFrame
        A file, or a table with `date` and cumulative `cases` or `deaths`.
    bounds : dict
        Up to 8 dotted keys, each with its lowest and highest number or date.
    scale : float or "city"
        "city" makes the replica stand for its city, as that setting of a scenario does. Otherwise,
        a number by which its counts are multiplied. One is needed unless it is about full size.
    series : "cases", "deaths" or both, optional
        By default, all that are observed and that the scenario can give.
    since, until : date, optional
        The dates to fit. By default, all from the scenario's start.
    horizon : int
        How many weeks after `until` to forecast and score. The fit does not see them.
    trials : int, optional
        Runs in the search: 20, and 30 for each setting.
    runs : int
        Runs that measure the noise, and again runs that make the forecast.
    population, seed : int, optional
        By default, the scenario's.
    workers : int, optional
    scheduler : str, optional
        How many local processes to use, or the address of a Dask cluster.
    keep : str or path, optional
        A folder in which runs are stored as they finish, so that a repeat goes on from them.
    progress : bool
        Show a progress bar.
    """
    from tqdm import tqdm

    from covidabm.experiments.calibration.posterior import infer, run_covariance
    from covidabm.experiments.calibration.trials import CitySimulator, Simulator, ending_on, search

    options = _Options(
        since=since,  # type: ignore[arg-type]
        until=until,  # type: ignore[arg-type]
        horizon=horizon,
        trials=trials,
        runs=runs,
        seed=seed,
    )
    model = model_of(scenario, {})
    given, seed = _prepared(model, scenario, options.seed, population)
    if model == CITY and scale == "city":
        given, scale = given.replace(scale=scale), None
    unknowns = read_unknowns(given, bounds)
    trials = _trial_count(options.trials, len(unknowns))
    factor, scale_note = _scale(given, scale) if model == CITY else regional_scale(given, scale)
    warnings: list[str] = []
    midway = given.override(values_at(unknowns, [0.5] * len(unknowns))) if model != CITY else given
    totals = _chosen(reported(observed), series, _lacking(midway), warnings)
    earliest = next((u.value(0) for u in unknowns if u.key == "start"), given.start)
    first = max(earliest + dt.timedelta(days=1), options.since or earliest)
    # Without chance, repeats are all alike, and only counting noise is left.
    repeat_count = options.runs if model == CITY else 2
    weeks = observed_weeks(totals, first, options.until, options.horizon)
    seen = weeks.seen
    wanted = on_log_scale(seen["observed"].to_numpy() / factor)
    with (
        pool_for(model, workers, scheduler, keep) as pool,
        tqdm(
            total=trials + repeat_count + options.runs,
            unit="run",
            leave=False,
            disable=None if progress else True,
        ) as bar,
    ):
        kind = CitySimulator if model == CITY else Simulator
        simulator = kind(pool, given, unknowns, keep, bar)
        positions, counts, errors = search(simulator, seen, wanted, trials, seed)
        _check_simulated(counts, seen, model)
        at_best = np.tile(positions[errors.argmin()], (repeat_count, 1))
        repeats = simulator.counts(at_best, seen)
        posterior = infer(
            np.vstack([positions, at_best]),
            on_log_scale(np.vstack([counts, repeats])),
            run_covariance(on_log_scale(repeats), counting_variance(repeats.mean(axis=0))),
            wanted,
            seen["series"].to_numpy(str),
            seed,
        )
        rng = np.random.default_rng(seed)
        drawn = rng.choice(posterior.points, options.runs, p=posterior.weights)
        forecasts = factor * simulator.counts(drawn, weeks.table)
    low, middle, high = np.quantile(forecasts, [0.05, 0.5, 0.95], axis=0)
    late = missed_totals(weeks.table, forecasts, expected=model != CITY)
    late += posterior_warnings(posterior, unknowns)
    late += simulator.warnings
    for message in late:
        warn(message)
    values = values_at(unknowns, posterior.estimate)
    end = given.start + dt.timedelta(days=given.days)
    return Fit(
        scenario=ending_on(given, values, max(end, weeks.table["week_ending"].max().date())),
        values=values,
        estimates=estimates_table(posterior, unknowns),
        weeks=with_baselines(weeks.table.assign(model=middle, low=low, high=high)),
        trials=pd.DataFrame([values_at(unknowns, at) for at in positions]).assign(error=errors),
        scale=factor,
        warnings=warnings + late,
        _seed=seed,
        _scale_note=scale_note,
        _unknowns=unknowns,
        _posterior=posterior,
    )


def _prepared(model: str, source: Any, seed: int | None, population: int | None) -> tuple[Any, int]:
    """The scenario, and the random seed of the search."""
    given = seeded(source, seed) if model == CITY else scenario_for(model, source, {})
    if population is not None:
        given = given.replace(population=population)
    return given, next(each for each in (seed, given.seed, 1) if each is not None)


def _trial_count(given: int | None, unknowns: int) -> int:
    fewest = 10 + 5 * unknowns
    if given is not None and given < fewest:
        raise InputError(f"That fit needs {fewest} trials or more, not {given}.")
    return given or 20 + 30 * unknowns


def _scale(scenario: Scenario, scale: Any) -> tuple[float, str]:
    """What the replica's counts are multiplied by, and a sentence that says so."""
    city = sample_city(scenario)
    people = city.population if scenario._city_is_saved else scenario.population
    people, census = people or DEFAULT_POPULATION, city.census_population
    sizes = f"{people:,} people are simulated, of a city of {census:,}"
    if scenario.scale == "city":
        if scale not in (None, 1, "1"):
            raise InputError(
                f"This scenario's counts are the city's already. Remove scale {scale}."
            )
        return 1.0, f"{sizes}. They stand for it, so all counts, given and fitted, are the city's."
    if scale is None and abs(people / census - 1) > _WHOLE_CITY:
        raise InputError(
            f"{sizes}. Say how their counts compare with the observed: --scale city makes them "
            "stand for the city, and --scale 1 takes them as they are."
        )
    try:
        factor = float(1 if scale is None else scale)
    except (TypeError, ValueError):
        factor = np.nan
    if not 0 < factor < np.inf:
        raise InputError(f"scale must be 'city' or a number above 0, not {scale!r}.")
    if factor == 1:
        return factor, f"{sizes}. Their counts are compared as they are."
    return (
        factor,
        f"{sizes}. Their counts, first infections too, are multiplied by {factor:.3g}.",
    )


def _lacking(scenario: Any) -> dict[str, str]:
    """Each reported series that the scenario cannot give, and why."""
    if scenario.model != CITY:
        return series_lacking(scenario)
    types = [policy["type"] for policy in scenario.to_table()["policy"]]
    # A user's own policy may test people too. If it does not, the trials will show it.
    tests = any(t in ("testing", "contact_tracing") or ":" in t for t in types)
    return {} if tests else {"cases": _NO_CASES}


def _chosen(
    totals: pd.DataFrame,
    series: Sequence[str] | str | None,
    lacking: Mapping[str, str],
    notes: list[str],
) -> pd.DataFrame:
    names = [series] if isinstance(series, str) else list(dict.fromkeys(series or totals))
    for name in names:
        if name not in COLUMNS or name not in totals:
            raise InputError(f"Cannot fit '{name}'. The observed data have {', '.join(totals)}.")
    possible = [name for name in names if name not in lacking]
    for name in (name for name in names if name in lacking):
        if series or not possible:
            advice = "Add it to the scenario" if name == "cases" else "Fit reported cases"
            others = ", or fit deaths alone" * ("deaths" not in lacking)
            raise InputError(f"{lacking[name]}. {advice}{others}.")
        notes.append(f"{lacking[name]}, so only {possible[0]} are fitted.")
        warn(notes[-1])
    return totals[possible]


def _check_simulated(counts: np.ndarray, rows: pd.DataFrame, model: str) -> None:
    for name in rows["series"].unique():
        if not counts[:, rows["series"] == name].any():
            advice = f"{_NO_CASES}." if name == "cases" else "Simulate more people or more weeks."
            advice = advice if model == CITY else "Check the first infections, and the dates."
            raise InputError(f"No trial had any {name} in the weeks to fit. {advice}")
