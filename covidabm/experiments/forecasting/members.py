"""A run at rest, and the work that a worker does on one."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from covidabm.basics.errors import collecting_warnings
from covidabm.city import City
from covidabm.engine.model import CityModel, forget_past
from covidabm.experiments.forecasting.course import Course
from covidabm.experiments.forecasting.steering import FIELDS, Run, day_of, infections_per_report
from covidabm.files.scratch import scratch_folder
from covidabm.scenarios.immunity import Immunity, PriorImmunity
from covidabm.scenarios.scenario import Scenario

_MOST_IMMUNE, _DAYS_AGO = 0.8, 90


@dataclass(frozen=True)
class Member:
    """A run on its last settled day, as arrays that can be sent and stored."""

    rank: int
    count: int
    checkpoint: np.ndarray
    history: np.ndarray
    ill_by_ward: np.ndarray

    @classmethod
    def new(cls, rank: int, scenario: Scenario, city: City, course: Course, earlier: float) -> Self:
        """On day 0. The `earlier` reports, from before it, have left some people immune."""
        count, immunity = scenario.runs, scenario.immunity or Immunity()
        each = infections_per_report(course, 1, rank, count, course.fatality)
        if earlier and not immunity.prior:
            share = min(earlier * each / city.census_population, _MOST_IMMUNE)
            prior = PriorImmunity(share=(share,), days_ago=_DAYS_AGO)
            immunity = immunity.replace(prior=[prior])
        own = scenario.replace(seed=(scenario.seed or 0) + rank, runs=1, immunity=immunity)
        model = CityModel(city, settings=own, threads=1)
        row = day_of(model) | {"wanted": 0, "multiplier": 1, "infections_per_report": each}
        history = np.array([[row[name] for name in FIELDS]], float)
        return cls.of(Run(model, rank, count, history, np.zeros(len(city.wards))))

    @classmethod
    def of(cls, run: Run) -> Self:
        forget_past(run.model)
        with scratch_folder() as folder:
            run.model.save(path := Path(folder, "run.checkpoint"))
            checkpoint = np.fromfile(path, np.uint8)
        return cls(run.rank, run.count, checkpoint, run.history, run.ill_by_ward)

    def open(self) -> Run:
        with scratch_folder() as folder:
            self.checkpoint.tofile(path := Path(folder, "run.checkpoint"))
            model = CityModel.load(path, threads=1)
        return Run(model, self.rank, self.count, self.history, self.ill_by_ward)

    def arrays(self, prefix: str = "") -> dict[str, np.ndarray]:
        return {prefix + name: getattr(self, name) for name in _ARRAYS}

    @classmethod
    def from_arrays(
        cls, rank: int, count: int, arrays: dict[str, np.ndarray], prefix: str = ""
    ) -> Self:
        return cls(rank, count, *(arrays[prefix + name] for name in _ARRAYS))


_ARRAYS = ("checkpoint", "history", "ill_by_ward")
DAYS_SHOWN = 120
"""Of the days before today, so many are returned for each course but the last."""


class Advanced(NamedTuple):
    member: Member
    outlooks: list[np.ndarray]
    """For each course, the last rows of the history up to its last day."""
    infected_by_ward: np.ndarray
    """The share ever infected, on the last course's today."""
    warnings: list[str]


def advance(member: Member, courses: Sequence[Course]) -> Advanced:
    """For each course in turn, settle the run a little further, and send a copy on ahead."""
    outlooks, warnings = [], list[str]()
    with collecting_warnings(warnings):
        run = member.open()
        for course in courses:
            run.supply_doses(course)
            run.follow(course, course.settled)
            ahead, multipliers = up_to_today(run, course)
            model = ahead.model
            infected = 1 - model.count_by_ward("susceptible") / model.scale.ward_populations.clip(1)
            ahead.run_on(course, multipliers, course.last_day)
            outlooks.append(ahead.history[max(course.today - DAYS_SHOWN, 0) :])
        return Advanced(Member.of(run), outlooks, infected, warnings)


def up_to_today(settled: Run, course: Course) -> tuple[Run, np.ndarray]:
    """A copy of the run, and its multipliers from the first day that no report tells of."""
    run = settled.copy()
    run.follow(course, course.known)
    multipliers = run.multipliers_ahead(course)
    run.run_on(course, multipliers, course.today)
    return run, multipliers
