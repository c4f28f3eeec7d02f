"""Steering one run along a curve of infections, and letting it go where the reports end."""

import copy
import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from covidabm.agents.disease import INFECTIOUS, State
from covidabm.basics.randomness import stream
from covidabm.engine.model import CityModel, forget_past, steer, watch
from covidabm.experiments.forecasting.course import Course
from covidabm.experiments.forecasting.reporting import after_delay, days_to_death
from covidabm.experiments.forecasting.trend import delayed
from covidabm.experiments.forecasting.ward_counts import areas_of
from covidabm.policies import Vaccination

FIELDS = (
    *("infections", "wanted", "imported", "multiplier", "infections_per_report", "infectious"),
    *("deaths", "hospital_occupied", "icu_occupied", "immune", "ever_infected"),
    *("ever_infected_in_slums", "ever_infected_elsewhere", "beds", "icu_beds"),
)
"""What is kept of each day of a run."""
AT = {name: position for position, name in enumerate(FIELDS)}
DOSES = "reported doses"
_COURSE: dict[str, Any] = {"vaccine": "covishield", "boosters": 1}
MULTIPLIERS = 0.01, 12.0
_RECENT = 0.5 ** (np.arange(28)[::-1] / 3)
_LATELY = 0.5 ** (np.arange(28)[::-1] / 8)
_INFECTIONS_EACH = 0.7
"""A first guess of a day's infections for each infectious person, with a multiplier of 1."""
_RESPONSE_DAYS = 6.0
"""The change in the log of the multiplier that adds 1 to the daily growth rate."""
_DOUBT_TODAY, _DRIFT = 0.08, 0.025
_DOUBT_OF_FADING = 0.6
"""In some runs people go on as they are, and in others they react twice as much as is usual."""
_SETTLING_DAYS, _FATALITY_DAYS, _DEATHS_ASSUMED = 10, 120, 30
_FEWEST_EACH, _MOST_TIMES_USUAL = 1.5, 6
_WARD_DAYS, _MOST_WARD_FACTOR = 40, 2.5


@dataclass
class Run:
    """A replica, with all that its steering remembers. It is number `rank` of `count`."""

    model: CityModel
    rank: int
    count: int
    history: np.ndarray
    """A row of `FIELDS` for each day so far."""
    ill_by_ward: np.ndarray
    """Over the last weeks."""

    def copy(self) -> "Run":
        forget_past(self.model)
        return replace(self, model=copy.deepcopy(self.model))

    def follow(self, course: Course, last_day: int) -> None:
        """Choose each day's multiplier so that the run has the infections that the course asks."""
        while (day := self.model.day + 1) <= last_day:
            each = self._infections_per_report(course, day)
            wanted = each * course.reported[day]
            at_one = self._infections_each() * self.history[-1, AT["infectious"]]
            aim = wanted * self._catching_up()
            multiplier = float(np.clip(aim / max(at_one, 1e-9), *MULTIPLIERS))
            imports = max(wanted - MULTIPLIERS[1] * at_one, 0)
            self._do_a_day(course, multiplier, imports, wanted=wanted, infections_per_report=each)

    def multipliers_ahead(self, course: Course) -> np.ndarray:
        """For each day after the last that is known. Call it on that day."""
        recent, days = self.history[-len(_LATELY) :], len(course.growth)
        weights = _LATELY[-len(recent) :]
        # Weighted by the infectious, this is the one multiplier that would have done as much.
        exposure = weights[1:] * recent[:-1, AT["infectious"]] + 1e-9
        usual = np.average(recent[1:, AT["multiplier"]], weights=exposure)
        rates = np.diff(
            np.log(course.reported[-len(recent) :] * recent[:, AT["infections_per_report"]])
        )
        # Growth that has slowed as people became immune has not slowed by their behaviour too.
        at_risk = self._at_risk()[-len(exposure) :]
        spent = np.average(at_risk, weights=exposure) / at_risk[-1]
        # Nor is a multiplier that was making up for lost ground the one to go on with.
        astray = self._reproduction("infections", weights) / self._reproduction("wanted", weights)
        today = _RESPONSE_DAYS * (course.growth[0] - np.average(rates, weights=exposure))
        fading = _RESPONSE_DAYS * (course.growth - course.growth[0])
        # Runs come in pairs with opposite luck, so that a few of them leave the middle in place.
        rng = stream(self.model.seed - self.rank, "drift", course.today, self.rank // 2)
        luck = _DOUBT_TODAY * rng.normal() + _DRIFT * rng.normal(size=days).cumsum()
        luck += _DOUBT_OF_FADING * rng.normal() * fading
        change = today + fading + luck * (-1) ** self.rank
        return np.clip(usual * spent / astray * np.exp(change), *MULTIPLIERS)

    def _reproduction(self, field: str, weights: np.ndarray) -> float:
        """Of the last days, with these weights."""
        daily = self.history[-3 * len(weights) :, AT[field]]
        causes = delayed(daily, _RESPONSE_DAYS)
        return float(
            (weights @ daily[-len(weights) :] + 1) / (weights @ causes[-len(weights) :] + 1)
        )

    def _at_risk(self) -> np.ndarray:
        """For each day so far, the share of people who were not immune."""
        immune = np.append(self.history[:-1, AT["immune"]], _share_immune(self.model))
        days = np.flatnonzero(~np.isnan(immune))
        return 1.01 - np.interp(np.arange(len(immune)), days, immune[days])

    def run_on(self, course: Course, multipliers: np.ndarray, last_day: int) -> None:
        each = self.history[-1, AT["infections_per_report"]]
        while (day := self.model.day + 1) <= last_day:
            multiplier = multipliers[day - course.known - 1]
            self._do_a_day(course, multiplier, 0, wanted=np.nan, infections_per_report=each)

    def supply_doses(self, course: Course) -> None:
        """By the week, from tomorrow. After the last report, they go on at the last week's rate."""
        model = self.model
        given = [policy for policy in model.policies if isinstance(policy, Vaccination)]
        if not course.doses[model.day + 1 :].any() and not given:
            return
        weeks = {day: course.doses[day : day + 7] for day in range(model.day + 1, course.today, 7)}
        supply: Any = {
            model.date + dt.timedelta(day - model.day): float(doses.mean())
            for day, doses in (weeks | {course.today + 1: course.doses[-7:]}).items()
        }
        if not given:
            model.add_policy(Vaccination(name=DOSES, daily_doses=supply, **_COURSE))
        elif given[0].name == DOSES:
            model.change_policy(given[0], daily_doses=supply)

    def _catching_up(self) -> float:
        """What has lately been missed, as when immunity grows faster than the estimate follows."""
        recent = self.history[-len(_LATELY) :, [AT["wanted"], AT["infections"]]]
        wanted, had = _LATELY[-len(recent) :] @ recent + 1
        return float(np.clip(wanted / had, 0.7, 1.4))

    def _infections_each(self) -> float:
        recent = self.history[-len(_RECENT) - 1 :]
        weights = _RECENT[len(_RECENT) - len(recent) + 1 :]
        caught = weights @ (recent[1:, AT["infections"]] - recent[1:, AT["imported"]])
        chances = weights @ (recent[1:, AT["multiplier"]] * recent[:-1, AT["infectious"]])
        return float((max(caught, 0) + 1) / (chances + 1 / _INFECTIONS_EACH))

    def _infections_per_report(self, course: Course, day: int) -> float:
        """It drifts towards what the deaths ask for, at this run's own fatality."""
        before = self.history[-1, AT["infections_per_report"]]
        if day > max(course.settled, 1):
            return float(before)
        deaths = self.history[-_FATALITY_DAYS:, AT["deaths"]].sum()
        infections, severity = self.history[:, AT["infections"]], self._severity()
        due = after_delay((infections * severity)[-2 * _FATALITY_DAYS :], self._to_death)
        causes = due[-_FATALITY_DAYS:].sum()
        own = (deaths + _DEATHS_ASSUMED) / (causes + _DEATHS_ASSUMED / course.fatality)
        # The deaths that have been reported are of no later infections than these.
        own *= severity[max(min(day - 1, course.known - self._to_death), 0)]
        wanted = infections_per_report(course, day, self.rank, self.count, own)
        return wanted if day == 1 else float(before * (wanted / before) ** (1 / _SETTLING_DAYS))

    def _severity(self) -> np.ndarray:
        """For each day so far, how many times as deadly as the first strain that week's were."""
        days = len(self.history)
        if not self._deadliness:
            return np.ones(days)
        log = self.model.infections
        people = log.get("stands_for", np.ones(len(log)))
        times = log["variant"].astype(str).map(self._deadliness).fillna(1)
        deadly, in_all = (
            np.convolve(np.bincount(log["day"], weights, days), np.ones(7))[:days] + 1e-9
            for weights in (people * times, people)
        )
        return deadly / in_all

    @cached_property
    def _deadliness(self) -> dict[str, float]:
        return {each.name: each.severity * each.fatality for each in self.model.settings.variants}

    def _ward_factors(self, course: Course) -> np.ndarray | None:
        """Above 1 where a ward has lately had less of the run's cases than of the city's."""
        reported = course.ward_shares[min(self.model.day + 1, course.known)]
        if not len(reported) or np.isnan(reported).any():
            return None
        ill = np.bincount(self._areas, self.ill_by_ward)
        own = 0.8 * (ill + 1e-9) / (ill + 1e-9).sum() + 0.2 * reported
        return np.clip(reported / own, 1 / _MOST_WARD_FACTOR, _MOST_WARD_FACTOR).take(self._areas)

    @cached_property
    def _to_death(self) -> int:
        return days_to_death(self.model.settings.disease)

    @cached_property
    def _areas(self) -> np.ndarray:
        return np.unique(areas_of(self.model.city), return_inverse=True)[1]

    def _do_a_day(self, course: Course, multiplier: float, imports: float, **noted: Any) -> None:
        model = self.model
        if (factors := self._ward_factors(course)) is None:
            steer(model, multiplier, None, imports)
        else:
            steer(model, multiplier * factors.max(), factors / factors.max(), imports)
            ill = watch(model).count_as_drawn(State.EXPOSED, *INFECTIOUS)
            self.ill_by_ward = self.ill_by_ward * (1 - 1 / _WARD_DAYS) + ill
        # Protection takes a pass over the city, and changes slowly.
        is_due = model.day % 7 == course.today % 7
        row = day_of(model, is_due) | {"multiplier": multiplier} | noted
        self.history = np.vstack([self.history, [row[name] for name in FIELDS]])


def infections_per_report(
    course: Course, day: int, rank: int, count: int, fatality: float
) -> float:
    from scipy.special import ndtri

    fatality = float(np.clip(fatality, course.fatality / 4, course.fatality * 4))
    each = np.nan_to_num(course.deaths_each[day] / fatality, nan=course.usual_each)
    each = min(each, _MOST_TIMES_USUAL * course.usual_each)
    each *= np.exp(course.level + course.doubt * ndtri((rank + 0.5) / count))
    return float(max(min(each, course.most_each[day]), _FEWEST_EACH))


def day_of(model: CityModel, with_immunity: bool = True) -> dict[str, float]:
    """The `FIELDS` that the model knows."""
    row, people, slum = model.yesterday, model.scale.ward_populations, model.city.ward_is_slum
    infected = people - model.count_by_ward("susceptible")
    return {
        "infections": row["new_infections"],
        "imported": row["new_seeds"],
        "infectious": row["infective"] + row["symptomatic"],
        "deaths": row["new_deaths"],
        "hospital_occupied": row["hospitalised"] + row["critical"],
        "icu_occupied": row["critical"],
        "immune": _share_immune(model) if with_immunity else np.nan,
        "ever_infected": infected.sum() / people.sum(),
        "ever_infected_in_slums": infected[slum].sum() / people[slum].sum()
        if slum.any()
        else np.nan,
        "ever_infected_elsewhere": infected[~slum].sum() / max(people[~slum].sum(), 1),
        "beds": row.get("bed_capacity", 0) + row.get("icu_capacity", 0),
        "icu_beds": row.get("icu_capacity", 0),
    }


def _share_immune(model: CityModel) -> float:
    """The mean protection against infection by today's commonest variant.

    The agents say how well the infected and the others are protected. How many there are of each
    is known better from the days' infections, since early on a few agents stand for them all.
    """
    row, people = model.yesterday, model.people
    variants = {k.removeprefix("variant_"): row[k] for k in row if k.startswith("variant_")}
    protection = model.protection(
        "infection", max(variants, key=variants.__getitem__, default=None)
    )
    never, weights = people.is_in("susceptible"), people.stands_for
    of_never, of_infected = (
        np.average(protection[part], weights=weights[part] + 1e-9) if part.any() else 1
        for part in (never, ~never)
    )
    share = model.count_by_ward("susceptible").sum() / model.scale.ward_populations.sum()
    return float(share * of_never + (1 - share) * of_infected)
