"""From the runs of one date to quantiles of what will be reported, and to doubts about them."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from covidabm.basics.clock import day_number
from covidabm.experiments.forecasting.beds import for_both_kinds, reported_factors
from covidabm.experiments.forecasting.course import Course
from covidabm.experiments.forecasting.reporting import after_delay
from covidabm.experiments.forecasting.scores import by_week
from covidabm.experiments.forecasting.steering import AT
from covidabm.experiments.forecasting.trend import Trend, quantiles_round
from covidabm.observed.headings import OCCUPANCY
from covidabm.scenarios.scenario import Scenario

_ANCHOR_DAYS = 7
_REPORTING_DRIFT = 0.08
"""How much the log of the share reported moves in a week."""
_TOO_MANY = 2.0
_MOST_IMPORTED, _MOST_ASTRAY, _TOO_FEW_TO_TELL, _NEW_STRAIN = 0.25, 1.5, 300, 2.0


@dataclass(frozen=True)
class Outlook:
    trend: Trend
    course: Course
    scenario: Scenario
    runs: np.ndarray
    """By run, day and field. The days end on the course's last."""

    @property
    def days_ahead(self) -> int:
        return self.course.last_day - self.course.today

    def field(self, name: str) -> np.ndarray:
        return self.runs[:, :, AT[name]]

    @cached_property
    def of_runs(self) -> dict[str, np.ndarray]:
        """The simulator's own quantiles, by target, week ahead and level."""
        trend, ahead, tails = self.trend, self.days_ahead, self.trend.tuning.tails
        # Counted as reports, since the share that is reported has drifted.
        reportable = self.field("infections") / self.field("infections_per_report")
        lead = as_reported(reportable, self.course) + 1e-3
        lately = lead[:, -ahead - _ANCHOR_DAYS : -ahead].sum(axis=1, keepdims=True)
        future = lead[:, -ahead:] * trend.past[-_ANCHOR_DAYS:].sum() / lately
        weeks, found = np.arange(1, ahead // 7 + 1), {}
        for target, daily in trend.expected(future).items():
            drift = _REPORTING_DRIFT * weeks**0.5
            drift = drift if target == trend.reports.lead else trend.spread(target, weeks) * 0.8
            found[target] = _fitted(by_week(daily[:, -ahead:]), drift, tails)
        for target, daily in self.beds.items():
            found[target] = _fitted(daily[:, -ahead + 6 :: 7], _REPORTING_DRIFT * weeks**0.5, tails)
        return found

    @cached_property
    def of_trend(self) -> dict[str, np.ndarray]:
        return self.trend.quantiles()

    @cached_property
    def blended(self) -> dict[str, np.ndarray]:
        weight = 1 if self.changes_ahead else self.trend.tuning.runs_weight
        return self.of_runs | {
            target: np.expm1(weight * np.log1p(self.of_runs[target]) + (1 - weight) * np.log1p(own))
            for target, own in self.of_trend.items()
        }

    @cached_property
    def changes_ahead(self) -> list[str]:
        """What the scenario knows of and the reports cannot yet show. The curve is blind to it."""
        scenario, course = self.scenario, self.course

        def is_ahead(day: dt.date | int | None) -> bool:
            return day is not None and course.known < day_number(day, scenario.start) < last

        last = course.last_day - (course.today - course.known)
        found = [
            each.label
            for each in (*scenario.policies, *scenario.spaces)
            if not getattr(each, "routine", False) and any(map(is_ahead, (each.start, each.end)))
        ]
        return [*found, *(each.name for each in scenario.variants if is_ahead(each.start))]

    @cached_property
    def anchored_beds(self) -> dict[str, np.ndarray]:
        return reported_factors(self.trend.reports.occupancy, self.runs[:, : -self.days_ahead])

    @property
    def bed_factors(self) -> dict[str, np.ndarray]:
        return for_both_kinds(self.anchored_beds)

    @cached_property
    def beds(self) -> dict[str, np.ndarray]:
        return {name: self.field(name) * self.bed_factors.get(name, 1) for name in OCCUPANCY}

    def chance_of_passing(self, name: str, beds: float | np.ndarray) -> float:
        """That patients outnumber the beds on any coming day."""
        from scipy.special import stdtr

        ahead = self.days_ahead
        fullest = np.log(((self.beds[name][:, -ahead:] + 1) / (beds + 1)).max(axis=1))
        spread = np.hypot(fullest.std(ddof=1), _REPORTING_DRIFT * (ahead / 14) ** 0.5)
        return float(stdtr(self.trend.tuning.tails, fullest.mean() / spread))

    def doubts(self) -> list[str]:
        end = self.course.known - self.course.last_day
        wanted, had, imported = (
            self.field(name)[:, end - 28 : end].sum(axis=1).mean()
            for name in ("wanted", "infections", "imported")
        )
        found, cannot = [], "The runs cannot follow the last four weeks of reports"
        if wanted > _TOO_FEW_TO_TELL and not 1 / _MOST_ASTRAY < had / wanted < _MOST_ASTRAY:
            found.append(
                f"{cannot}: they have {had / wanted:.0%} of the infections that those ask for. "
                "Check that the reports are of this city alone. Do not trust plans from today."
            )
        elif wanted > _TOO_FEW_TO_TELL and imported > _MOST_IMPORTED * had:
            found.append(
                f"{cannot} by spread in the city: {imported / had:.0%} of their infections had to "
                "come from outside. If a variant escapes immunity, declare it. Until then, plans "
                "from today will seem to do too little."
            )
        course = self.course
        asked = np.nan_to_num(course.deaths_each / course.fatality, nan=course.usual_each)
        if (asked / course.most_each)[-28:].min() > _TOO_MANY:
            found.append(
                "The reports imply more infections than the city has people. Check that they are "
                "of this city alone, or raise reporting.deaths_reported or cases_reported. Until "
                "then, immunity, beds and plans from today cannot be trusted."
            )
        multiplier = np.median(self.field("multiplier")[:, :end], axis=0)
        if len(multiplier) > 70 and wanted > _TOO_FEW_TO_TELL:
            times = multiplier[-14:].mean() / multiplier[-70:-42].mean()
            if times > _NEW_STRAIN:
                found.append(
                    f"To follow the reports, transmission had to rise {times:.1f} times in seven "
                    "weeks, which nothing in the scenario explains. If it is a new variant, the "
                    "share immune is too high, and its deaths and beds may differ: declare it."
                )
        return found


def as_reported(infections: np.ndarray, course: Course) -> np.ndarray:
    """By the day of the report, in the lead series."""
    return after_delay(infections, course.today - course.known)


def _fitted(counts: np.ndarray, more_spread: np.ndarray, tails: float) -> np.ndarray:
    """Runs are too few to give outer quantiles themselves."""
    logs = np.log1p(counts)
    spread = np.hypot(logs.std(axis=0, ddof=1), more_spread)
    return quantiles_round(np.expm1(logs.mean(axis=0)), spread, tails)
