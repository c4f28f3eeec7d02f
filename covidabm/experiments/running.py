"""Ensembles, sweeps and comparisons, each in one call."""

from collections.abc import Iterable, Mapping
from typing import Any

from covidabm.ensembles.workers import Workers
from covidabm.experiments.comparison.arms import Arm, plan_arms
from covidabm.experiments.comparison.comparison import comparison_of
from covidabm.experiments.models import AnySource, pool_for
from covidabm.experiments.sweeps import Sweep, plan_sweep, sweep_of
from covidabm.files.output import StrPath
from covidabm.results import Results
from covidabm.scenarios.variants import Source, variant


def run_ensemble(
    scenario: Source = None,
    *,
    workers: int | None = None,
    scheduler: Any = None,
    keep: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Results:
    """Make `runs` runs on each of `cities` synthetic cities.

    Run k has the random seed `seed + k`, and city c has `city_seed + c`. Both are 1 by default.

    Parameters
    ----------
    scenario : Scenario, str or path, optional
        A scenario, a built-in one's name or a TOML file. Without one there is no intervention.
    workers : int, optional
        How many local processes; see `Workers`. Results never depend on it.
    scheduler : str, or a Dask client or cluster, optional
        An existing Dask cluster to use instead.
    keep : str or path, optional
        A folder in which runs are stored as they finish. Any already there are reused.
    progress : bool
        Show a progress bar.
    **settings
        Any settings of a `Scenario`, such as `runs`, `cities`, `population` or `policies`.

    Examples
    --------
    >>> results = run_ensemble(city="mumbai", runs=5, cities=2)
    """
    with Workers(workers, scheduler) as pool:
        return pool.run([variant(scenario, settings)], keep, progress)[0]


def sweep(
    scenario: AnySource,
    values: Mapping[str, Iterable[Any]],
    *,
    workers: int | None = None,
    scheduler: Any = None,
    keep: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Sweep:
    """Run a scenario for every combination of some settings, on the same random seeds.

    Parameters
    ----------
    scenario : Scenario, str, path or None
        A regional model's will do too.
    values : dict
        The values to try for each dotted key.
    workers, scheduler, keep, progress, **settings
        As for `run_ensemble`.

    Examples
    --------
    >>> sweep("lockdown.toml", {"policy.lockdown.compliance": [0.5, 0.7, 0.9]}, runs=5).table
    """
    points, scenarios = plan_sweep(scenario, values, settings)
    with pool_for(scenarios[0].model, workers, scheduler, keep) as pool:
        return sweep_of(points, pool.run(scenarios, keep, progress))


def compare(
    scenarios: Iterable[Arm] | Mapping[str, Arm],
    *,
    sweep: Mapping[str, Iterable[Any]] | None = None,
    start_from: Any = None,
    workers: int | None = None,
    scheduler: Any = None,
    keep: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Any:
    """Run scenarios on the same cities and random seeds, and set each against the first.

    Parameters
    ----------
    scenarios : list, or a dict by name
        Each is a `Scenario`, a built-in name, a TOML file, or a list of policies. A list, and
        `"none"` for no intervention, take their other settings from the first whole scenario.
        Those of one regional model will do too.
    sweep : dict, optional
        Values for some dotted keys. Each scenario is run for every combination that changes it.
    start_from : Forecast, str or path, optional
        A forecast, or its folder. Each scenario's policies are then added to that city from
        today, which is day 0, for 56 `days`. `"none"` leaves things as they are.
    workers, scheduler, keep, progress
        As for `run_ensemble`.
    **settings
        Settings to change in all of them. There are 10 `runs` unless these or a scenario say
        otherwise.

    Returns
    -------
    Comparison or RegionalComparison

    Examples
    --------
    >>> compare({"nothing": "none", "lockdown": [Lockdown(start=20)]}, city="mumbai").table
    """
    if start_from is not None:
        from covidabm.experiments.forecasting.plans import compare_from

        with Workers(workers, scheduler) as workforce:
            return compare_from(start_from, scenarios, settings, sweep, workforce, keep, progress)
    arms = plan_arms(scenarios, settings, sweep)
    with pool_for(arms[0].model, workers, scheduler, keep) as pool:
        return comparison_of(arms, pool.run(arms, keep, progress))
