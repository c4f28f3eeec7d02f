"""The city model."""

import secrets
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import mesa
import numpy as np
import pandas as pd

from covidabm import recording, steering
from covidabm.agents.disease import INFECTIOUS, STATE_NAMES, State
from covidabm.agents.people import Columns, People, positions
from covidabm.agents.progression import Progression
from covidabm.agents.seeding import Seeder
from covidabm.agents.views import AgentSets, Person, View, Views
from covidabm.arrays import distinct
from covidabm.city import City
from covidabm.clock import Clock
from covidabm.errors import InputError, warn
from covidabm.ledger import Ledger
from covidabm.output import StrPath
from covidabm.policies import Policy
from covidabm.policies.costs import Costs
from covidabm.policies.engine import PolicyEngine
from covidabm.results import Results
from covidabm.scenarios.scenario import Scenario
from covidabm.spaces.rates import check_space
from covidabm.spaces.space import Space, World
from covidabm.spaces.spread import Spread
from covidabm.spaces.views import Community, Household, School, Transport, Workplace

if TYPE_CHECKING:
    import datetime as dt

_EDITED = "People or places were changed by hand, so the scenario alone does not repeat this run."


class CityModel(mesa.Model):
    """An epidemic in a synthetic city.

    Parameters
    ----------
    city : str, path or City, optional
        A built-in name, a city folder, a saved city, or a city to share with other models.
    population : int, optional
        How many people to generate; 100,000 by default.
    rng : int or numpy Generator, optional
        The seed. Without one, a fresh seed is drawn and kept in `seed`.
    policies : list of Policy, optional
    settings : Scenario, str or path, optional
        A scenario, a built-in one's name or a TOML file. The other arguments override it.
    **changes
        Any other setting of a `Scenario`, such as `start`, `days`, `transmission` or `seeding`.

    Attributes
    ----------
    city : City
    people : People
        Everyone, as columns.
    spaces : dict
        The nine spaces by name. Each has `force_of_infection()`.
    persons, households, schools, workplaces, communities : sequences of Mesa agents
    transport : Transport
    """

    def __init__(
        self,
        city: StrPath | City | None = None,
        *,
        population: int | None = None,
        rng: Any = None,
        policies: Iterable[Policy] | None = None,
        settings: Scenario | StrPath | None = None,
        **changes: Any,
    ) -> None:
        source = None if isinstance(city, City) else city
        given = {"city": source, "population": population, "policies": policies, "seed": _seed(rng)}
        scenario = _resolve(settings, changes | {k: v for k, v in given.items() if v is not None})
        self._assemble(scenario, city if isinstance(city, City) else scenario._build_city())
        self._seeder.seed_start(self.caution)
        self._ledger.close_day({"r_effective": np.nan})
        for policy in scenario.policies:
            self._policies.add(policy)
        for policy in self.policies:
            policy.check(self)

    def _assemble(self, scenario: Scenario, city: City) -> None:
        assert scenario.seed is not None
        super().__init__(rng=scenario.seed)
        self.city, self.seed = city, scenario.seed
        self._scenario_given = scenario = scenario._on_city(city)
        self._last_day = scenario.days
        self._edits = 0
        self._cautions: list[str] = []
        self._infectiousness_today = 0.0
        self._clock = clock = Clock(scenario.start, scenario.steps_per_day)
        self._ledger = ledger = Ledger(np.diff(city.ward_start))
        self._columns = columns = Columns(city, scenario.disease, self.seed)
        self._policies = policies = PolicyEngine(self, columns, clock, ledger)
        self._progression = Progression(
            columns, scenario.disease, ledger, self.seed, policies.adjust_risk
        )
        rates, mixing = scenario.transmission, scenario.age_mixing
        world = World(columns, rates, mixing, scenario.disease, policies, clock, self.seed)
        self._spread = Spread(world, self._progression, ledger)
        self._seeder = Seeder(scenario.seeding, world, self._spread)
        self._costs = Costs(city, policies, clock, ledger)
        self.people = People(columns)
        self.spaces: Mapping[str, Space] = self._spread.spaces
        self._make_views()
        self.datacollector = mesa.DataCollector(model_reporters=_REPORTERS)

    def step(self) -> None:
        """Advance by one step: six hours, by default."""
        clock = self._clock
        self._note_edits_by_hand()
        if clock.at_day_boundary:
            clock.day += 1
            self._policies.begin_day()
        clock.now = clock.midpoint
        self._seeder.step()
        self._progression.advance(clock.now)
        with self._progression.publishing_entries():
            self._policies.step()
        self._spread.step()
        self._costs.step()
        self._infectiousness_today += self._progression.infectiousness_present() * clock.step_days
        clock.steps_done += 1
        if clock.at_day_boundary:
            self._end_day()
        self.datacollector.collect(self)

    def _end_day(self) -> None:
        self._clock.now = float(self.day)
        self._progression.advance(self.now)
        caught_here = self._ledger.today("new_infections") - self._ledger.today("new_seeds")
        # Infections for each unit of infectiousness today, times what a case has in all.
        cases_worth = (
            self._infectiousness_today / self._scenario_given.disease.total_infectiousness()
        )
        r_effective = caught_here / cases_worth if cases_worth else np.nan
        self._ledger.close_day({"r_effective": r_effective} | self._policies.close_day())
        self._infectiousness_today = 0.0
        self.running = self.day < self._last_day

    def step_day(self) -> None:
        """Advance to the end of the day."""
        self.step()
        while not self._clock.at_day_boundary:
            self.step()

    def run(
        self, days: int | None = None, each_day: Callable[["CityModel"], Any] | None = None
    ) -> Results:
        """Simulate `days` more days, or up to the scenario's last, and return all results so far.

        `each_day` is called with the model at the end of every day.
        """
        if days is not None:
            self._last_day = self._days_done + Scenario(days=days).days
        early = [self._policies.missed_dates(t, self._last_day) for t in self._policies.tenures]
        self._seeder.check_dates(self._last_day, self.caution)
        for message in filter(None, early):
            warn(message)
        while self._days_done < self._last_day:
            self.step_day()
            if each_day:
                each_day(self)
        for message in self._policies.warnings(self._days_done):
            if message not in early:
                warn(message)
        return self.results()

    def results(self) -> Results:
        """The results of the days done so far."""
        self._note_edits_by_hand()
        return recording.collect_results(self)

    @property
    def infections(self) -> pd.DataFrame:
        """Who infected whom: `person`, `source` (-1 for a seed), `space`, `time` and `day`."""
        return recording.infection_table(self)

    @property
    def day(self) -> int:
        """The day in progress or, between days, the one just ended."""
        return self._clock.day

    @property
    def date(self) -> "dt.date":
        return self._clock.date_of(self.day)

    @property
    def now(self) -> float:
        """The time in days since the start. Day d runs from d - 1 to d."""
        return self._clock.now

    @property
    def step_days(self) -> float:
        """The length of a step, in days."""
        return self._clock.step_days

    @property
    def is_new_day(self) -> bool:
        """In a policy's `step`: whether this is the day's first step."""
        return self._clock.at_day_boundary

    @property
    def yesterday(self) -> Mapping[str, Any]:
        """The latest complete row of the daily table."""
        declared = (column for policy in self.policies for column in policy.columns)
        return dict.fromkeys(declared, 0) | self._ledger.city_rows[-1]

    @property
    def settings(self) -> Scenario:
        """The scenario that repeats this run, with any policies added or changed on the way."""
        policies = [tenure.template for tenure in self._policies.tenures]
        days = max(self._last_day, self.day)
        return self._scenario_given.replace(policies=policies, days=days, runs=1, cities=1)

    @property
    def policies(self) -> list[Policy]:
        """This model's own copies of its policies, with their state."""
        return [tenure.policy for tenure in self._policies.tenures]

    def count(self, *states: State | str) -> int:
        """How many people are now in these states."""
        return int(self.count_by_ward(*states).sum())

    def count_by_ward(self, *states: State | str) -> np.ndarray:
        return self._ledger.states[[State.of(state) for state in states]].sum(axis=0)

    def entered(self, state: State | str) -> People:
        """In a policy's `step`: the people who have entered `state` since the previous step's."""
        return People(self._columns, self._progression.entered(State.of(state)))

    def set_state(self, people: Any, state: State | str) -> None:
        """Put people (`People`, ids or a mask) into `state` now; the disease goes on from there.

        Making a susceptible person ill counts as a seed. Moving one to recovered does not.
        """
        state, ids = State.of(state), distinct(positions(people, len(self.people)))
        ids = ids[self.people.state[ids] != state]
        before = self.people[ids]
        if not len(ids):
            return
        if state not in (State.SUSCEPTIBLE, State.RECOVERED, State.DEAD):
            self._spread.record_seeds(ids[before.is_in("susceptible", "recovered")], self.now)
        felt_by_spaces = (State.SUSCEPTIBLE, *INFECTIOUS)
        self._columns.writes += int(state in felt_by_spaces or before.is_in(*felt_by_spaces).any())
        self._edits += 1
        self._progression.force(ids, state, self.now)

    def caution(self, message: str) -> None:
        """Warn that results may mislead, now and in the run's summary and report."""
        if message not in self._cautions:
            self._cautions.append(message)
            warn(message)

    def contact_factors(self, space: str, outgoing: bool = True) -> np.ndarray:
        """Everyone's level times their scales in a space, as the policies now have them."""
        self._policies.prepare_to_inspect()
        check_space(space)
        return np.array(self._policies.weigh(str(space), self.people.id, outgoing)._factors())

    def add_policy(self, policy: Policy) -> Policy:
        """Add a policy in mid-run, from its `start` or else tomorrow. Returns the model's copy."""
        return steering.add_policy(self, policy)

    def change_policy(self, policy: Policy, **changes: Any) -> None:
        """Change one of `policies` from tomorrow on, leaving the days so far as they were.

        Once it has begun, only `end` and the settings that can vary over time can change.
        """
        steering.change_policy(self, policy, changes)

    def end_policy(self, policy: Policy) -> None:
        """Make today the last day of one of `policies`, or drop it if it has not begun."""
        steering.end_policy(self, policy)

    def save(self, path: StrPath, overwrite: bool = False) -> None:
        """Write a checkpoint: one file with the city and all the state of the run."""
        from covidabm.checkpoint import save_checkpoint

        self._note_edits_by_hand()
        save_checkpoint(self, path, overwrite)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Open a checkpoint. It goes on exactly as if it had never stopped."""
        from covidabm.checkpoint import load_checkpoint

        return load_checkpoint(cls, path)

    @property
    def _days_done(self) -> int:
        return len(self._ledger.city_rows) - 1

    @property
    def _changes(self) -> int:
        return self._edits + self._columns.writes

    def _note_edits_by_hand(self) -> None:
        if self._changes > self._policies.changes_made and _EDITED not in self._cautions:
            self._cautions.append(_EDITED)

    def _make_views(self) -> None:
        city = self.city
        counts: dict[type[View], int] = {
            Person: city.population,
            Household: len(city.home_x),
            School: len(city.school_x),
            Workplace: len(city.workplace_x),
            Community: len(city.wards),
            Transport: 1,
        }
        first_ids = np.cumsum([0, *counts.values()]).tolist()
        self._views: dict[type[View], Views[Any]] = {
            kind: Views(kind, self, count, first)
            for (kind, count), first in zip(counts.items(), first_ids, strict=False)
        }
        self.persons: Views[Person] = self._views[Person]
        self.households: Views[Household] = self._views[Household]
        self.schools: Views[School] = self._views[School]
        self.workplaces: Views[Workplace] = self._views[Workplace]
        self.communities: Views[Community] = self._views[Community]
        self.transport: Transport = self._views[Transport][0]

    @cached_property
    def agents(self) -> mesa.agent.AgentSet:
        """Every `Person`, as Mesa's `AgentSet`. For a large city, `people` is far faster."""
        return self.persons.agent_set()

    @property
    def agent_types(self) -> list[type]:
        return list(self._views)

    @property
    def agents_by_type(self) -> Mapping[type, mesa.agent.AgentSet]:
        return AgentSets(self._views)


def _seed(rng: Any) -> Any:
    """A whole number for whatever Mesa accepts as `rng`, so that the run can be repeated."""
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**31))
    return rng


def _resolve(settings: Scenario | StrPath | None, changes: dict[str, Any]) -> Scenario:
    scenario = settings if isinstance(settings, Scenario) else Scenario.load(settings)
    if "policy" in changes:
        raise InputError("Give policies as policies=[...].")
    scenario = scenario.replace(**changes)
    return scenario if scenario.seed is not None else scenario.replace(seed=secrets.randbits(31))


_REPORTERS: dict[str, Callable[[CityModel], Any]] = {
    "day": lambda model: model.day,
    **{
        name: lambda model, row=row: int(model._ledger.states[row].sum())  # type: ignore[misc]
        for row, name in enumerate(STATE_NAMES)
    },
    "cumulative_infections": lambda model: model._ledger.so_far("cumulative_infections"),
    "cumulative_positives": lambda model: model._ledger.so_far("cumulative_positives"),
}
