"""The parts of one run, and the order in which they act."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covidabm.agents.disease import INFECTIOUS, State
from covidabm.agents.people import Columns, People
from covidabm.basics.clock import Clock
from covidabm.basics.errors import warn
from covidabm.city import City
from covidabm.engine.ledger import Ledger
from covidabm.engine.policies.costs import Costs
from covidabm.engine.policies.runner import PolicyRunner
from covidabm.engine.progression import Progression
from covidabm.engine.seeding import Seeder
from covidabm.engine.spread import Spread
from covidabm.policies.interface.model import Model
from covidabm.scenarios.scenario import Scenario
from covidabm.spaces.world import World

_EDITED = "People or places were changed by hand, so the scenario alone does not repeat this run."


class Simulation:
    """A run with nobody yet infected and no policies. `model` is what their hooks will be given."""

    def __init__(self, scenario: Scenario, city: City, model: Model) -> None:
        assert scenario.seed is not None
        self.city, self.seed = city, scenario.seed
        self.scenario = scenario = scenario._on_city(city)
        """As it was given. `settings` has what has changed since."""
        self.last_day = scenario.days
        self.cautions: list[str] = []
        self._infectiousness_today = 0.0
        self.clock = clock = Clock(scenario.start, scenario.steps_per_day)
        self.ledger = ledger = Ledger(np.diff(city.ward_start))
        self.columns = columns = Columns(city, scenario.disease, self.seed)
        self.people = People(columns)
        self.policies = policies = PolicyRunner(model, self.seed, columns, clock, ledger)
        self.progression = Progression(
            columns, scenario.disease, ledger, self.seed, policies.adjust_risk
        )
        rates, mixing = scenario.transmission, scenario.age_mixing
        world = World(columns, rates, mixing, scenario.disease, policies, clock, self.seed)
        self.spread = Spread(world, self.progression, ledger)
        self.seeder = Seeder(scenario.seeding, world, self.spread)
        self.costs = Costs(city, policies, clock, ledger)

    def begin(self) -> None:
        """Make day 0: place the first infections, and take on the scenario's policies."""
        self.seeder.seed_start(self.caution)
        self.ledger.close_day({"r_effective": np.nan})
        tenures = [self.policies.add(policy) for policy in self.scenario.policies]
        for tenure in tenures:
            tenure.policy.check(tenure.model)

    def step(self) -> None:
        clock = self.clock
        self.note_edits_by_hand()
        if clock.at_day_boundary:
            clock.day += 1
            self.policies.begin_day()
        clock.now = clock.midpoint
        self.seeder.step()
        self.progression.advance(clock.now)
        with self.progression.publishing_entries():
            self.policies.step()
        self.spread.step()
        self.costs.step()
        self._infectiousness_today += self.progression.infectiousness_present() * clock.step_days
        clock.steps_done += 1
        if clock.at_day_boundary:
            self._end_day()

    def _end_day(self) -> None:
        self.clock.now = float(self.clock.day)
        self.progression.advance(self.clock.now)
        caught_here = self.ledger.today("new_infections") - self.ledger.today("new_seeds")
        # Infections for each unit of infectiousness today, times what a case has in all.
        cases_worth = self._infectiousness_today / self.scenario.disease.total_infectiousness()
        r_effective = caught_here / cases_worth if cases_worth else np.nan
        self.ledger.close_day({"r_effective": r_effective} | self.policies.close_day())
        self._infectiousness_today = 0.0

    def run_to_last_day(self, do_a_day: Callable[[], None]) -> None:
        """Warn of policies and imports that miss the run as soon as that is known."""
        early = [self.policies.missed_dates(t, self.last_day) for t in self.policies.tenures]
        self.seeder.check_dates(self.last_day, self.caution)
        for message in filter(None, early):
            warn(message)
        while self.days_done < self.last_day:
            do_a_day()
        for message in self.policies.warnings(self.days_done):
            if message not in early:
                warn(message)

    @property
    def days_done(self) -> int:
        return len(self.ledger.city_rows) - 1

    @property
    def settings(self) -> Scenario:
        policies = [tenure.template for tenure in self.policies.tenures]
        days = max(self.last_day, self.clock.day)
        return self.scenario.replace(policies=policies, days=days, runs=1, cities=1)

    def set_state(self, ids: np.ndarray, state: State) -> None:
        ids = ids[self.people.state[ids] != state]
        if not len(ids):
            return
        before, now = self.people[ids], self.clock.now
        if state not in (State.SUSCEPTIBLE, State.RECOVERED, State.DEAD):
            self.spread.record_seeds(ids[before.is_in("susceptible", "recovered")], now)
        felt_by_spaces = (State.SUSCEPTIBLE, *INFECTIOUS)
        self.columns.writes += int(state in felt_by_spaces or before.is_in(*felt_by_spaces).any())
        self.columns.edits += 1
        self.progression.force(ids, state, now)

    def caution(self, message: str) -> None:
        if message not in self.cautions:
            self.cautions.append(message)
            warn(message)

    def note_edits_by_hand(self) -> None:
        if self.columns.edits > self.policies.edits_made and _EDITED not in self.cautions:
            self.cautions.append(_EDITED)

    def _stored_parts(self) -> dict[str, Any]:
        return {
            "clock": self.clock,
            "columns": self.columns,
            "ledger": self.ledger,
            "progression": self.progression,
            "spread": self.spread,
            "seeder": self.seeder,
            "policies": self.policies,
        }

    def snapshot(self) -> dict[str, Any]:
        """All that has changed since the start, but for each policy's own state."""
        self.note_edits_by_hand()
        return {name: part.snapshot() for name, part in self._stored_parts().items()} | {
            "last_day": self.last_day,
            "cautions": self.cautions,
            "infectiousness_today": self._infectiousness_today,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for name, part in self._stored_parts().items():
            part.restore(saved[name])
        self.last_day, self.cautions = saved["last_day"], saved["cautions"]
        self._infectiousness_today = saved["infectiousness_today"]
