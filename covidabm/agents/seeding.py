"""How the epidemic reaches the city: cases present at the start, and cases imported later."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from covidabm.agents.disease import State
from covidabm.clock import day_number
from covidabm.errors import InputError
from covidabm.randomness import pick_in_groups, stream
from covidabm.settings import Count, Day, NonNegative, Settings

if TYPE_CHECKING:
    from covidabm.spaces.space import World
    from covidabm.spaces.spread import Spread

_USUAL_SEEDS = 100
_QUICK_TRIES = 8


class Seeding(Settings):
    """The `[seeding]` of a scenario. Counts are people in the simulated city, at any scale."""

    exposed: Count | None = None
    """Spread evenly through their incubation. 100 if no other seeds are given, else 0."""
    infective: Count = 0
    symptomatic: Count = 0
    imports: dict[Day, NonNegative] | None = None
    """The mean number of imported cases on each of some dates or days. They start infective."""
    imports_file: str | None = None
    """The same, as a table with `date` and `imported`. Rows of one date are added up."""
    multiplier: NonNegative = 1.0
    """Imported infections for each imported case listed."""
    wards: dict[str | int, NonNegative] | None = None
    """Weights by ward name or number: each ward's share of the seeds. By default, its people's."""
    wards_file: str | None = None
    """The same, as a table with `ward` and `weight`."""

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        for name in ("imports", "wards"):
            if getattr(self, name) is not None and getattr(self, f"{name}_file"):
                raise ValueError(f"give {name} or {name}_file, not both.")
        return self

    def _at_start(self) -> dict[State, int]:
        """How many people are in each state on day 0."""
        others = self.infective or self.symptomatic or self.imports is not None or self.imports_file
        usual = 0 if others else _USUAL_SEEDS
        return {
            State.EXPOSED: usual if self.exposed is None else self.exposed,
            State.INFECTIVE: self.infective,
            State.SYMPTOMATIC: self.symptomatic,
        }

    def _check_fits(self, population: int) -> None:
        if (seeds := sum(self._at_start().values())) > population:
            raise InputError(
                f"There are {seeds:,} seeds but only {population:,} people. Lower seeding.exposed "
                "(or infective, or symptomatic), or raise the population."
            )

    def _without_files(self, wards: pd.DataFrame) -> Self:
        """The same seeding with its files read in, and its wards given by number."""
        from covidabm.tables import WARD_COLUMNS, Date, Number, match_wards, read_table

        seeding = self
        if self.imports_file:
            cases = Number("imported", ("imports", "imported cases", "cases", "mean"), minimum=0)
            table = read_table(self.imports_file, Date("date"), cases)
            by_date = table.groupby(table["date"].dt.date)["imported"].sum()
            seeding = seeding.replace(imports=by_date.to_dict(), imports_file=None)
        if self.wards_file:
            weight = Number("weight", ("share", "probability"), minimum=0)
            table = read_table(self.wards_file, *WARD_COLUMNS, weight)
        elif self.wards:
            table = pd.DataFrame({"ward": map(str, self.wards), "weight": self.wards.values()})
            table.index += 1
        else:
            return seeding
        rows = match_wards(table, wards, self.wards_file or "seeding.wards")
        numbers = wards["number"].iloc[rows].astype(str)
        by_number = dict(zip(numbers, table["weight"].tolist(), strict=True))
        return seeding.replace(wards=by_number, wards_file=None)


def _ward_shares(seeding: Seeding, wards: pd.DataFrame) -> np.ndarray:
    weights = people = wards["population"].to_numpy()
    if seeding.wards is not None:
        weights = np.array([seeding.wards.get(str(n), 0) for n in wards["number"]]) * (people > 0)
    if not weights.any():
        raise InputError("seeding.wards: no ward with people in it has a weight above 0.")
    return weights / weights.sum()


class Seeder:
    def __init__(self, seeding: Seeding, world: "World", spread: "Spread") -> None:
        self._seeding, self._spread, self._clock = seeding, spread, world.clock
        self._city, self._state = world.columns.city, world.columns.of_person["state"]
        self._rng = stream(world.seed, "seeding")
        self._weights = _ward_shares(seeding, self._city.wards)
        self._imports: dict[int, float] = {}
        for when, mean in (seeding.imports or {}).items():
            day = day_number(when, self._clock.start)
            self._imports[day] = self._imports.get(day, 0) + mean * seeding.multiplier
        if max(self._imports.values(), default=0) > self._city.population:
            raise InputError("A day has more imported cases than the city has people. Lower them.")

    def seed_start(self, caution: Callable[[str], None]) -> None:
        if early := sum(mean for day, mean in self._imports.items() if day < 0):
            caution(
                f"{early:g} imported cases are dated before the start, {self._clock.start}, and "
                "are left out. Start earlier to include them."
            )
        for state, count in self._seeding._at_start().items():
            people = self._choose(count)
            if len(people) < count:
                raise InputError(
                    "The wards chosen for seeding have fewer people than there are seeds. "
                    "Choose more wards, or fewer seeds."
                )
            self._spread.seed(people, state, 0.0, part_way=state is State.EXPOSED)
        self._import(self._imports.get(0, 0), 0.0)

    def check_dates(self, last_day: int, caution: Callable[[str], None]) -> None:
        if self._imports and (first := min(self._imports)) > last_day:
            caution(
                f"No imported case arrives by day {last_day}: the first is dated "
                f"{self._clock.date_of(first)}."
            )

    def step(self) -> None:
        clock = self._clock
        self._import(
            self._imports.get(clock.day, 0) * clock.step_days, clock.steps_done * clock.step_days
        )

    def _import(self, mean: float, time: float) -> None:
        # An imported case is a resident come home, so the population stays the same.
        if mean:
            self._spread.seed(self._choose(self._rng.poisson(mean)), State.INFECTIVE, time)

    def _choose(self, count: int) -> np.ndarray:
        """`count` different susceptible people, or as many as the chosen wards still have."""
        rng, starts = self._rng, self._city.ward_start
        chosen = np.empty(0, np.intp)
        for _ in range(_QUICK_TRIES):
            if len(chosen) == count:
                return chosen
            wards = rng.choice(len(self._weights), count - len(chosen), p=self._weights)
            picks = pick_in_groups(starts, wards, rng)
            chosen = np.union1d(chosen, picks[self._state[picks] == 0])
        chances = (self._weights / np.diff(starts).clip(min=1))[self._city.ward] * (
            self._state == 0
        )
        chances[chosen] = 0
        if not (more := min(count - len(chosen), int(np.count_nonzero(chances)))):
            return chosen
        return np.union1d(chosen, rng.choice(len(chances), more, False, chances / chances.sum()))

    def snapshot(self) -> dict[str, Any]:
        return {"rng": self._rng}

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng = saved["rng"]
