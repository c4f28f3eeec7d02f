"""Placing the first infections and the imported cases."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from covidabm.agents.disease import INFECTIOUS, Disease, State
from covidabm.agents.people import People
from covidabm.basics.arrays import first_times
from covidabm.basics.clock import day_number
from covidabm.basics.errors import InputError
from covidabm.basics.randomness import pick_in_groups, stream
from covidabm.engine.spread import Spread
from covidabm.files.tables.wards import ward_references
from covidabm.policies.interface.aim import Aim
from covidabm.scenarios.scenario import MAX_DAYS
from covidabm.scenarios.seeding import Seeding
from covidabm.spaces.world import World

_QUICK_TRIES = _DAYS_ILL = 8
_DELAYS_SAMPLED = 200_000


def _ward_shares(seeding: Seeding, wards: pd.DataFrame) -> np.ndarray:
    weights = people = wards["population"].to_numpy()
    if seeding.wards is not None:
        weights = np.array([seeding.wards.get(w, 0) for w in ward_references(wards)]) * (people > 0)
    if not weights.any():
        raise InputError("seeding.wards: no ward with people in it has a weight above 0.")
    return weights / weights.sum()


def _dated_back(imports: dict[int, float], disease: Disease, timing: float) -> dict[int, float]:
    """Mean cases by the day of turning infective, from those by the day of reaching hospital.

    Poisson numbers of cases, each moved at random, are Poisson numbers with these means. The
    disease gives its durations only as draws, so their law is taken from one fixed sample.
    """
    rng = stream(0, "import delays")
    delays = timing * sum(disease.durations(stage, _DELAYS_SAMPLED, rng) for stage in INFECTIOUS)
    days = np.minimum(delays + rng.random(_DELAYS_SAMPLED), MAX_DAYS).astype(int)
    shares = np.bincount(days) / _DELAYS_SAMPLED
    moved: dict[int, float] = {}
    for day, mean in imports.items():
        for back in shares.nonzero()[0].tolist():
            moved[day - back] = moved.get(day - back, 0) + mean * shares[back]
    return moved


class Seeder:
    def __init__(self, seeding: Seeding, world: World, spread: Spread) -> None:
        self._seeding, self._spread, self._clock = seeding, spread, world.clock
        self._columns, self._immunity = world.columns, world.immunity
        self.variant = world.immunity.find(seeding.variant)
        self._arrivals = [each._arrivals(world.clock.start) for each in world.immunity.variants]
        self._city, self._state = world.columns.city, world.columns.of_person["state"]
        self.reseed(world.seeds.current)
        self._weights = _ward_shares(seeding, self._city.wards)
        self._aim = Aim(None, seeding.where, self._city, "seeding") if seeding.where else None
        self._imports: dict[int, float] = {}
        for when, mean in (seeding.imports or {}).items():
            day = day_number(when, self._clock.start)
            self._imports[day] = self._imports.get(day, 0) + mean * seeding.multiplier
        if seeding.dated_back:
            timing = world.immunity.variants[self.variant].timing
            self._imports = _dated_back(self._imports, world.disease, timing)
        of_variants = (mean for spells in self._arrivals for *_, mean in spells)
        if max([0, *self._imports.values(), *of_variants]) > self._columns.scale.population:
            raise InputError("A day has more imported cases than the city has people. Lower them.")

    def reseed(self, seed: int) -> None:
        self._seed, self._rng = seed, stream(seed, "seeding")

    def seed_start(self, caution: Callable[[str], None]) -> None:
        if self._aim:
            self._aim.check(People(self._columns), caution)
        early = sum(mean for day, mean in self._imports.items() if day < 0)
        if early := round(early) if self._seeding.dated_back else early:  # A delay has no limit.
            dated = "dated back to" if self._seeding.dated_back else "dated"
            caution(
                f"{early:g} imported cases are {dated} before the start, {self._clock.start}, and "
                "are left out. Start earlier to include them."
            )
        at_start = self._seeding._at_start()
        usual = self._weight(sum(at_start.values()), self.variant)
        for state, cases in at_start.items():
            count = max(round(cases / usual), cases > 0)
            people = self._choose(count)
            if len(people) < count:
                raise InputError(
                    "There are fewer people who can be infected, within the wards and the where of "
                    "[seeding], than first infections. Ask for fewer, choose more people, or lower "
                    "prior immunity."
                )
            # Light agents can add up exactly. Any other weight would be handed down for ever.
            factor = self._columns.scale.factor
            weight = min(cases / count, factor) if count and usual < np.float32(factor) else usual
            self._spread.seed(people, state, 0.0, self.variant, weight, state is State.EXPOSED)
        self._import(self._imports.get(0, 0), 0.0)

    def missed_dates(self, last_day: int, planned: int) -> Iterator[str]:
        for name, spells in zip(self._immunity.names, self._arrivals, strict=True):
            if spells and not any(first <= planned for first, *_ in spells):
                yield (
                    f"The variant {name} does not arrive by day {planned}: its imports "
                    f"begin on {self._clock.date_of(spells[0][0])}."
                )
        if not self._imports or (first := min(self._imports)) <= last_day:
            return
        yield (
            f"No imported case arrives by day {last_day}: the first is dated "
            f"{self._clock.date_of(first)}."
        )

    def step(self) -> None:
        clock = self._clock
        self._import(
            self._imports.get(clock.day, 0) * clock.step_days, clock.steps_done * clock.step_days
        )
        for variant, spells in enumerate(self._arrivals):
            if mean := sum(each for first, last, each in spells if first <= clock.day <= last):
                rng = stream(self._seed, "imports", self._immunity.names[variant], clock.steps_done)
                weight = self._weight(mean, variant)
                count = rng.poisson(mean * clock.step_days / weight)
                people, time = self._choose_by_risk(count, variant, rng), clock.steps_done
                self._spread.seed(people, State.INFECTIVE, time * clock.step_days, variant, weight)

    def expose(self, mean: float) -> None:
        """Between days: infect about this many from outside, with the commonest variant."""
        ill = np.flatnonzero((self._state > 0) & (self._state < State.HOSPITALISED.value))
        variant = self.variant
        if len(ill) and len(self._immunity.variants) > 1:
            weights = self._columns.case_weights(ill)
            variant = int(np.bincount(self._immunity.variant_of(ill), weights).argmax())
        weight = self._weight(mean * _DAYS_ILL, variant)
        people = self._choose_by_risk(self._rng.poisson(mean / weight), variant, self._rng)
        self._spread.seed(people, State.EXPOSED, self._clock.now, variant, weight)

    def _import(self, mean: float, time: float) -> None:
        # An imported case is a resident come home, so the population stays the same.
        if mean:
            weight = self._weight(mean / self._clock.step_days, self.variant)
            people = self._choose(self._rng.poisson(mean / weight))
            self._spread.seed(people, State.INFECTIVE, time, self.variant, weight)

    def _weight(self, arrivals: float, variant: int) -> float:
        outbreak = self._spread.outbreak
        return outbreak.weight_for(arrivals, variant) if outbreak else 1

    def _choose(self, count: int) -> np.ndarray:
        """`count` different susceptible people, or as many as the chosen wards still have."""
        if self._immunity.reinfects:
            return self._choose_by_risk(count, self.variant, self._rng)
        rng, starts = self._rng, self._city.ward_start
        chosen = np.empty(0, np.intp)
        for _ in range(_QUICK_TRIES):
            if len(chosen) == count:
                return chosen
            wards = rng.choice(len(self._weights), count - len(chosen), p=self._weights)
            picks = pick_in_groups(starts, wards, rng)
            chosen = np.union1d(chosen, picks[(self._state[picks] == 0) & self._may_seed(picks)])
        chances = (self._weights / np.diff(starts).clip(min=1))[self._city.ward] * (
            self._state == 0
        )
        chances[chosen] = chances[~self._may_seed(np.arange(len(chances)))] = 0
        if not (more := min(count - len(chosen), int(np.count_nonzero(chances)))):
            return chosen
        return np.union1d(chosen, rng.choice(len(chances), more, False, chances / chances.sum()))

    def _choose_by_risk(self, count: int, variant: int, rng: np.random.Generator) -> np.ndarray:
        """The same, in proportion to what immunity leaves. Where almost all are immune, fewer."""
        chosen = np.empty(0, np.intp)
        for attempt in range(_QUICK_TRIES):
            if not (lacking := count - len(chosen)):
                break
            size = min((2 * lacking + 50) * 3**attempt, 4 * self._city.population)
            wards = rng.choice(len(self._weights), size, p=self._weights)
            picks = pick_in_groups(self._city.ward_start, wards, rng)
            takes = rng.random(size) < self._immunity.susceptibility(picks, variant)
            takes &= self._immunity.can_catch(self._state[picks]) & self._may_seed(picks)
            chosen = np.append(chosen, picks[takes])
            chosen = chosen[first_times(chosen)][:count]
        return chosen

    def _may_seed(self, ids: np.ndarray) -> np.ndarray:
        here = ~self._columns.are_away(ids)
        return here & self._aim.includes(People(self._columns, ids)) if self._aim else here

    def snapshot(self) -> dict[str, Any]:
        return {"rng": self._rng}

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng = saved["rng"]
