"""The papers' calibration: three rates, to one slope of deaths and three equal shares."""

import datetime as dt
import math
import sys
from typing import Annotated, Any, Self

import pandas as pd
from pydantic import Field, model_validator

from covidabm.agents.disease import State
from covidabm.basics.errors import InputError, warn
from covidabm.basics.settings import NonNegative, Positive, PositiveCount, Settings
from covidabm.experiments.calibration.calibrated import Calibration
from covidabm.experiments.calibration.common import ObservedDate, reported, sample_city, seeded
from covidabm.experiments.calibration.measuring import GROUPS, Measurement, measure
from covidabm.experiments.calibration.rates import Search, tied_rates
from covidabm.experiments.calibration.target import (
    Target,
    choose_runs,
    measurable_range,
    observed_target,
    runs_needed,
    share_reaching,
)
from covidabm.files.output import StrPath
from covidabm.scenarios.scenario import MAX_DAYS, Scenario

_USUAL_POPULATION = 1_000_000
_INFECTIONS_PER_SEED = 10


class _Options(Settings):
    slope: Annotated[Positive, Field(lt=1)] | None
    since: ObservedDate | None
    until: ObservedDate | None
    deaths: tuple[Positive, Positive]
    runs: PositiveCount | None
    tolerance: Annotated[Positive, Field(lt=0.3)]
    max_steps: Annotated[PositiveCount, Field(le=200)]
    school_ratio: NonNegative

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not 1 <= self.deaths[0] < self.deaths[1]:
            raise ValueError("deaths must run from 1 or more to a higher total, such as 10 to 200.")
        return self


def calibrate(
    scenario: Scenario | StrPath | None = None,
    observed: pd.DataFrame | StrPath | None = None,
    *,
    slope: float | None = None,
    since: dt.date | str | None = None,
    until: dt.date | str | None = None,
    deaths: tuple[float, float] = (10, 200),
    population: int | None = None,
    runs: int | None = None,
    tolerance: float = 0.01,
    max_steps: int = 15,
    school_ratio: float = 2.0,
    subnetworks: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep: StrPath | None = None,
    progress: bool = False,
) -> Calibration:
    """Find the transmission rates and the start date that match early deaths.

    With no policies and no transport, deaths must grow at the observed rate, and home, work with
    school, and the community must each cause a third of the epidemic's infections.

    Parameters
    ----------
    scenario : Scenario, str or path, optional
        Gives the city, disease and seeding, and the rates to start from.
    observed : path or DataFrame, optional
        Reported deaths: a file, or a table with `date` and cumulative `deaths`.
    slope : float, optional
        The growth of log cumulative deaths, per day, in place of the observed one. Without
        `observed`, the start date is left as it is.
    since, until : date, optional
    deaths : (float, float)
        The observed window is the days from `since` to `until` with a total in this range.
    population : int, optional
        The replica to calibrate on: a million people, or a saved city's own.
    runs : int, optional
        Runs a step: 6, or more if the slope would be too noisy.
    tolerance : float
        For the slope and for each share.
    max_steps : int
    school_ratio : float
        The school rate over the workplace rate. Subnetworks keep their ratios to their parents.
    subnetworks : bool
        Set class, team, neighbourhood and friends to 9 times their parents' rates.
    seed : int, optional
        By default the scenario's, or 1. Every step uses the same city and random seeds.
    workers : int, optional
    scheduler : str, optional
        How many local processes to use, or the address of a Dask cluster.
    keep : str or path, optional
        A folder in which runs are stored as they finish, so that a repeat goes on from them.
    progress : bool
        Print a line for each step.

    Returns
    -------
    Calibration
        If the tolerance was not reached, there is a warning and `converged` is false.
    """
    from covidabm.ensembles import Workers

    options = _Options(
        slope=slope,
        since=since,  # type: ignore[arg-type]
        until=until,  # type: ignore[arg-type]
        deaths=deaths,
        runs=runs,
        tolerance=tolerance,
        max_steps=max_steps,
        school_ratio=school_ratio,
    )
    given, totals = seeded(scenario, seed), None if observed is None else reported(observed)
    if given.transmission.r0:
        raise InputError(
            "This scenario's rates follow from its transmission.r0. Remove that to find the rates, "
            "or fit it: --fit transmission.r0=1:5."
        )
    target = _target(totals, options)
    search = Search(
        tied_rates(given.transmission, options.school_ratio, subnetworks),
        target.slope,
        given.disease,
    )
    trial, span, warnings = _plan(given, population, target, options)
    say = (lambda line: print(line, file=sys.stderr, flush=True)) if progress else lambda _: None
    say(
        f"Aiming at a slope of {target.slope:.4f} a day from {span[0]:.0f} to {span[1]:.0f} "
        f"deaths, with {trial.runs} runs of {trial.population:,} people a step."
    )
    say(f"{'step':>4}{'household':>11}{'workplace':>11}{'community':>11}{'slope':>9}  shares")
    rows: list[dict[str, Any]] = []
    measurements = []
    with Workers(workers=workers, scheduler=scheduler) as pool:
        for step in range(1, options.max_steps + 1):
            rates = search.rates
            (results,) = pool.run([_with_rates(trial, rates)], keep, progress)
            seen = measure(results, span, given.disease)
            measurements.append((rates, seen))
            rows.append(_row(step, trial.days, rates, seen, target))
            say(_line(rows[-1]))
            if seen.over and rows[-1]["miss"] <= options.tolerance:
                break
            search.learn(seen)
            trial = trial.replace(days=_next_days(trial.days, seen, target))
    steps = pd.DataFrame(rows)
    converged = bool(seen.over and rows[-1]["miss"] <= options.tolerance)
    best = len(rows) - 1 if converged else int(steps["miss"].fillna(math.inf).argmin())
    rates, seen = measurements[best]
    result = Calibration(
        converged=converged,
        scenario=_started(_with_rates(given, rates), target, span, seen, warnings),
        rates=rates,
        steps=steps,
        warnings=warnings,
        _best=best,
        _target=target,
        _span=span,
        _seen=seen,
        _trial=trial,
        _totals=totals,
        _tolerance=options.tolerance,
    )
    if not converged:
        warn(result._verdict)
    return result


def _target(totals: pd.DataFrame | None, options: _Options) -> Target:
    if totals is not None:
        return observed_target(totals, options.deaths, options.since, options.until, options.slope)
    if options.slope is None:
        raise InputError("Give observed deaths (--observed FILE) or their slope (--slope 0.18).")
    if options.since or options.until:
        raise InputError("--since and --until choose among observed deaths. Give --observed too.")
    return Target(options.slope, *options.deaths)


def _plan(
    given: Scenario, population: int | None, target: Target, options: _Options
) -> tuple[Scenario, tuple[float, float], list[str]]:
    """The scenario to run at each step, the range of deaths to measure, and any warnings."""
    city = sample_city(given)
    if population is None:
        population = city.population if given._city_is_saved else _USUAL_POPULATION
    trial = given.replace(population=population, policies=(), cities=1)
    if given.scale == "city":
        population = city.census_population
    fatal = share_reaching(State.DEAD, given.disease, city.age)
    span = measurable_range(target, population, fatal)
    needed = runs_needed(target.slope, span, options.tolerance, given.disease, city.age)
    runs = choose_runs(options.runs, needed)
    warnings = []
    if span != (target.low, target.high):
        warnings.append(
            f"In a replica of {population:,}, deaths slow down before {target.high:,.0f}, so their "
            f"slope is measured from {span[0]:.0f} to {span[1]:.0f} instead. A larger one is safer."
        )
    if runs < needed:
        warnings.append(
            f"Runs a step: {runs}, where {needed} are advised. The slope may come within the "
            "tolerance by chance."
        )
    seeds = sum(given.seeding._at_start().values())
    if span[0] / fatal < _INFECTIONS_PER_SEED * seeds:
        warnings.append(
            f"The first {span[0]:.0f} deaths come from only about {span[0] / fatal:,.0f} "
            f"infections, so the {seeds:,} first infections distort their slope. Use fewer."
        )
    for message in warnings:
        warn(message)
    # Time for the seeds to multiply to the whole city, and for the epidemic to fade.
    days = 1.3 * math.log(max(population / max(seeds, 10), 10)) / target.slope + 25
    trial = trial.replace(runs=runs, days=min(math.ceil(days), MAX_DAYS))
    return trial.override({"transmission.transport": 0}), span, warnings


def _next_days(days: int, seen: Measurement, target: Target) -> int:
    """More days, if an epidemic of about the right speed was cut short."""
    slope = seen.early_growth if math.isnan(seen.slope) else seen.slope
    if not seen.over and slope > 0.8 * target.slope:
        return min(math.ceil(1.3 * days), MAX_DAYS)
    return days


def _with_rates(scenario: Scenario, rates: dict[str, float]) -> Scenario:
    changes = {"class_" if space == "class" else space: rate for space, rate in rates.items()}
    return scenario.replace(transmission=scenario.transmission.replace(**changes))


def _row(
    step: int, days: int, rates: dict[str, float], seen: Measurement, target: Target
) -> dict[str, Any]:
    misses = pd.Series([seen.slope - target.slope, *(seen.shares - 1 / 3)])
    return {
        "step": step,
        "days": days,
        **{lead: rates[lead] for lead, *_ in GROUPS.values()},
        "slope": seen.slope,
        "slope_error": seen.slope_error,
        "counted_slope": seen.counted_slope,
        **{f"share_{name}": share for name, share in zip(GROUPS, seen.shares, strict=True)},
        "miss": misses.abs().max(skipna=False),
    }


def _line(row: dict[str, Any]) -> str:
    rates = "".join(f"{row[lead]:>11.4g}" for lead, *_ in GROUPS.values())
    slope = "too slow" if math.isnan(row["slope"]) else f"{row['slope']:.4f}"
    shares = " ".join(f"{row[f'share_{name}']:.3f}" for name in GROUPS)
    return f"{row['step']:>4}{rates}{slope:>9}  {shares}"


def _started(
    scenario: Scenario,
    target: Target,
    span: tuple[float, float],
    seen: Measurement,
    warnings: list[str],
) -> Scenario:
    """The scenario from the date that lines its deaths up with the observed, to the same end."""
    if target.window is None or math.isnan(seen.slope):
        return scenario
    middle = target.date_of(math.sqrt(span[0] * span[1]))
    start = (middle - pd.Timedelta(days=seen.middle_day)).round("D").date()
    earlier = (scenario.start - start).days
    if scenario.seeding.imports is None and not scenario.seeding.imports_file:
        days = scenario.days + earlier
        return scenario.replace(start=start, days=days if 0 < days <= MAX_DAYS else scenario.days)
    if earlier:
        warnings.append(
            f"Simulated deaths come {abs(earlier)} days too {'late' if earlier > 0 else 'early'}. "
            "The start was not moved, because imported cases set the timing: change "
            "seeding.multiplier instead."
        )
        warn(warnings[-1])
    return scenario
