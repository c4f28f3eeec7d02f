"""The runs of a fit: Optuna's search, and batches of single runs at chosen settings."""

import datetime as dt
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from covidabm.basics.errors import ClusterWarning, CovidabmWarning
from covidabm.experiments.calibration.unknowns import Unknown, values_at
from covidabm.experiments.calibration.weeks import Weeks, on_log_scale
from covidabm.files.output import StrPath
from covidabm.scenarios.scenario import Scenario

# Fixed, so that the trials do not depend on the number of workers.
_BATCH = 8
_USUAL_CITIES = 5


def ending_on(scenario: Any, values: dict[str, Any], last: dt.date) -> Any:
    changed = scenario.override(values)
    return changed.replace(days=max((last - changed.start).days, 1))


class Simulator:
    """Makes single runs of a model without chance."""

    def __init__(
        self, pool: Any, scenario: Any, unknowns: Sequence[Unknown], keep: StrPath | None, bar: tqdm
    ) -> None:
        self._pool, self._scenario, self._keep, self._bar = pool, scenario, keep, bar
        self.unknowns = unknowns
        self.warnings: list[str] = []

    def counts(self, positions: np.ndarray, rows: pd.DataFrame) -> np.ndarray:
        """The model's counts in the weeks of `rows`, for a run at each of `positions`."""
        last = rows["week_ending"].max().date()
        counts = []
        for first in range(0, len(positions), _BATCH):
            batch = [
                self._one_run(values_at(self.unknowns, position), last)
                for position in positions[first : first + _BATCH]
            ]
            with warnings.catch_warnings():
                # Most trials are far from the answer. Only the last runs' warnings are kept.
                warnings.simplefilter("ignore", CovidabmWarning)
                warnings.simplefilter("always", ClusterWarning)
                runs = self._pool.run(batch, self._keep)
            self.warnings = runs[-1].about["warnings"]
            counts += [Weeks.simulated(run, rows) for run in runs]
            self._bar.update(len(runs))
        return np.array(counts)

    def _one_run(self, values: dict[str, Any], last: dt.date) -> Any:
        return ending_on(self._scenario._with_ranges({}), values, last)


class CitySimulator(Simulator):
    """Each run has a new seed, so that their noise averages out.

    They take turns on a few synthetic cities, since none of those is the real one.
    """

    def __init__(self, pool: Any, scenario: Scenario, *others: Any) -> None:
        super().__init__(pool, scenario.replace(runs=1, cities=1), *others)
        assert scenario.seed is not None
        self._seed = scenario.seed
        self._city_seed = scenario.seed if scenario.city_seed is None else scenario.city_seed
        self._cities = 1 if scenario._city_is_saved else max(scenario.cities, _USUAL_CITIES)

    def _one_run(self, values: dict[str, Any], last: dt.date) -> Any:
        self._seed += 1
        seeds = {"seed": self._seed, "city_seed": self._city_seed + self._seed % self._cities}
        return ending_on(self._scenario, values | seeds, last)


def search(
    simulator: Simulator, rows: pd.DataFrame, wanted: np.ndarray, trials: int, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each trial's position, weekly counts, and root mean square error in their logarithms."""
    import optuna

    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    unknowns = simulator.unknowns
    positions, counts, errors = [], [], []
    try:
        # Half the trials explore, since an interval needs to know what fits badly too.
        sampler = optuna.samplers.TPESampler(seed=seed % 2**32, n_startup_trials=trials // 2)
        study = optuna.create_study(sampler=sampler)
        for first in range(0, trials, _BATCH):
            batch = [study.ask() for _ in range(min(_BATCH, trials - first))]
            asked = np.array(
                [
                    [u.position(u.value(t.suggest_float(u.key, 0, 1))) for u in unknowns]
                    for t in batch
                ]
            )
            for trial, at, run in zip(batch, asked, simulator.counts(asked, rows), strict=True):
                errors.append(float(np.sqrt(np.mean((on_log_scale(run) - wanted) ** 2))))
                study.tell(trial, errors[-1])
                positions.append(at)
                counts.append(run)
    finally:
        optuna.logging.set_verbosity(verbosity)
    return np.array(positions), np.array(counts), np.array(errors)
