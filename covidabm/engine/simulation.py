"""The parts of one run, and the order in which they act."""

from collections.abc import Callable
from typing import Any

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import INFECTIOUS, WORSE, State
from covidabm.agents.immunity import CityImmunity
from covidabm.agents.people import People
from covidabm.basics.clock import Clock
from covidabm.basics.dated import missed_dates
from covidabm.basics.errors import InputError, warn
from covidabm.basics.randomness import Seeds
from covidabm.city import City
from covidabm.city.scale import SMALL_FROM
from covidabm.engine.care.hospitals import Hospitals
from covidabm.engine.care.laboratory import Laboratory
from covidabm.engine.doubts import doubts_about_policies, doubts_about_spaces
from covidabm.engine.entries import Entries
from covidabm.engine.ledger import Ledger
from covidabm.engine.policies.compliance import Compliance
from covidabm.engine.policies.costs import Costs
from covidabm.engine.policies.quarantine import Quarantines
from covidabm.engine.policies.runner import PolicyRunner
from covidabm.engine.policies.tallies import Tallies
from covidabm.engine.policies.tenure import Surroundings
from covidabm.engine.prior_immunity import give_prior_immunity
from covidabm.engine.progression import Progression
from covidabm.engine.r0 import rate_factor
from covidabm.engine.seeding import Seeder
from covidabm.engine.spread import Spread, infection_log
from covidabm.engine.ward_counts import WardCounts
from covidabm.policies.interface.model import Model
from covidabm.results.columns import (
    NEW_PEOPLE,
    PEOPLE_AWAY,
    REINFECTIONS,
    space_column,
    variant_column,
)
from covidabm.scenarios.scenario import Scenario
from covidabm.spaces.names import PARENT, SPACES
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

_EDITED = "The model was changed by hand, so the scenario alone does not repeat this run."


class Simulation:
    """A run with nobody yet infected and no policies. `model` is what their hooks will be given."""

    def __init__(self, scenario: Scenario, city: City, model: Model) -> None:
        assert scenario.seed is not None
        self.scale, self.seed = scenario._scale_on(city), scenario.seed
        self.city = city = city._standing_for_census if scenario.scale == "city" else city
        self._seeds = seeds = Seeds(self.seed, self.seed)
        self._doubts_on_city = scenario._doubts_on(city)
        self.scenario = scenario = scenario._on_city(city)
        """As it was given. `settings` has what has changed since."""
        self.last_day = scenario.days
        self.stop_day: int | None = None
        """Where the latest `run` was to stop, which may be short of the last day."""
        self.cautions: list[str] = []
        self._infectiousness_today = 0.0
        self.clock = clock = Clock(scenario.start, scenario.steps_per_day)
        self.columns = columns = Columns(city, scenario.disease, self.seed, self.scale)
        self.people = People(columns)
        waves = scenario._waves
        self.immunity = immunity = CityImmunity(
            waves.ordered, waves.immunity.waning, waves.immunity.safe_days, columns, clock
        )
        self.by_variant = bool(scenario.variants or scenario.immunity)
        more = [space_column(space.label) for space in scenario.spaces]
        more += [*map(variant_column, immunity.names), REINFECTIONS] * self.by_variant
        self.ledger = ledger = Ledger(columns, more + [NEW_PEOPLE] * immunity.reinfects)
        self.entries, log = Entries(clock), infection_log(columns, self.by_variant)
        self.laboratory = laboratory = Laboratory(columns, log, ledger, clock)
        self.hospitals = Hospitals(columns, scenario.disease, ledger, clock, self.seed)
        self._tallies = Tallies(columns, ledger, clock, laboratory)
        around = Surroundings(
            model=model,
            seeds=seeds,
            clock=clock,
            columns=columns,
            entries=self.entries,
            tallies=self._tallies,
            laboratory=laboratory,
            immunity=immunity,
            hospitals=self.hospitals,
            quarantines=Quarantines(columns, ledger),
            compliance=Compliance(columns),
            real_groups={},
        )
        parents = PARENT | {space.label: space.parent for space in scenario.spaces}
        self.policies = policies = PolicyRunner(around, ledger, parents)
        self.progression = Progression(
            columns, scenario.disease, ledger, self.seed, self.entries, policies, immunity, clock
        )
        rates, mixing = scenario.transmission, scenario.age_mixing
        world = World(
            columns,
            rates,
            mixing,
            scenario.disease,
            policies.rules,
            clock,
            seeds,
            immunity,
            scenario.seasonality,
        )
        self._world = world
        self.spread = Spread(scenario.spaces, world, self.progression, ledger, log)
        self.ward_counts = WardCounts(columns, ledger, self.progression, self.spread.outbreak)
        around.real_groups.update(self.spread.real_groups)
        self.seeder = Seeder(scenario.seeding, world, self.spread)
        self.costs = Costs(columns, policies.rules, clock, ledger)

    def begin(self) -> None:
        """Make day 0: place the first infections, and take on the scenario's policies."""
        for doubt in (*self._doubts_on_city, *self.scenario._doubts()):
            self.caution(doubt)
        if r0 := self.scenario.transmission.r0:
            built_in = [self.spread.spaces[name] for name in SPACES]
            factor = rate_factor(r0, built_in, self._world)
            for space in built_in:
                vars(space)["rate"] *= factor
                space._drop_cached()
        give_prior_immunity(
            self.scenario._waves.immunity.prior, self._world, self.progression, self.caution
        )
        self.seeder.seed_start(self.caution)
        self._look_at_outbreak()
        self.ledger.close_day({"r_effective": np.nan})
        tenures = [self.policies.add(policy) for policy in self.scenario.policies]
        for tenure in tenures:
            tenure.policy.check(tenure.model)

    def step(self) -> None:
        clock = self.clock
        self.note_edits_by_hand()
        self.entries.begin_step()
        if clock.at_day_boundary:
            clock.day += 1
            self.policies.begin_day()
        clock.now = clock.midpoint
        self.immunity.catch_up()
        self.seeder.step()
        self.progression.advance(clock.now)
        arrivals = self.progression.take_admissions()
        self.policies.step()
        self.spread.send_home(self.hospitals.step(self.progression.patients, arrivals))
        self.spread.step()
        self._look_at_outbreak()
        self.costs.step()
        self._infectiousness_today += self.progression.infectiousness_present() * clock.step_days
        clock.steps_done += 1
        if clock.at_day_boundary:
            self._end_day()

    def _end_day(self) -> None:
        self.clock.now = float(self.clock.day)
        self.immunity.catch_up()
        self.progression.advance(self.clock.now)
        caught_here = self.ledger.today("new_infections") - self.ledger.today("new_seeds")
        # Infections for each unit of infectiousness today, times what a case has in all.
        cases_worth = self._infectiousness_today / self.scenario.disease.total_infectiousness()
        r_effective = caught_here / cases_worth if cases_worth else np.nan
        if (away := self.columns.of_person.get("away")) is not None:
            living = (away & (self.people.state != State.DEAD.value)).nonzero()[0]
            self.ledger.count(PEOPLE_AWAY, living, self.columns.stand_for(living))
        self.ledger.close_day({"r_effective": r_effective} | self.policies.close_day())
        self._infectiousness_today = 0.0
        if self.spread.outbreak:
            self.spread.outbreak.thin(self.spread.spaces.values(), self._undo_infections)

    def _look_at_outbreak(self) -> None:
        if self.spread.outbreak:
            self.spread.outbreak.look()

    def _undo_infections(self, people: np.ndarray) -> None:
        self.progression.undo(people)
        self.columns.writes += 1
        self.laboratory.forget(people)
        self.entries.forget(people)
        for tenure in self.policies.tenures:
            tenure.inbox.forget(people)

    def run(self, days: int | None, do_a_day: Callable[[], bool]) -> None:
        """Do `days` more days, or all that are left, for as long as `do_a_day` says to go on."""
        self.stop_day = stop = self.last_day if days is None else self.days_done + days
        self.last_day = max(self.last_day, stop)
        dated = (*self._own_spaces, *(tenure.template for tenure in self.policies.tenures))
        missed = [missed_dates(each, self.clock, stop) for each in dated]
        early = list(filter(None, [*self.seeder.missed_dates(stop, self.last_day), *missed]))
        for message in early:
            warn(message)
        while self.days_done < stop and do_a_day():
            pass
        for message in self.warnings(self.days_done):
            if message not in early:
                warn(message)

    def warnings(self, day: int, is_over: bool = False) -> list[str]:
        """About imports, spaces and policies that have had no effect by `day`, or may mislead."""
        found: list[str | None] = [
            *self.seeder.missed_dates(day, day if is_over else self.last_day)
        ]
        for space in self._own_spaces:
            empty = f"The space {space.label} has had nobody in it, since its groups are all -1."
            was_empty = space.rate and space.label not in self.spread.ever_peopled
            found.append(missed_dates(space, self.clock, day) or (empty if was_empty else None))
        if self.scale.factor >= SMALL_FROM:
            policies = [tenure.policy for tenure in self.policies.tenures]
            peopled = [s for s in self._own_spaces if s.label in self.spread.ever_peopled]
            found += [*doubts_about_policies(policies), *doubts_about_spaces(peopled, policies)]
        return [*filter(None, found), *self.policies.warnings(day)]

    @property
    def _own_spaces(self) -> list[Space]:
        return [self.spread.spaces[space.label] for space in self.scenario.spaces]

    @property
    def days_done(self) -> int:
        return len(self.ledger.city_rows) - 1

    @property
    def settings(self) -> Scenario:
        policies = [tenure.template for tenure in self.policies.tenures]
        days = max(self.stop_day or self.last_day, self.clock.day)
        return self.scenario.replace(policies=policies, days=days, runs=1, cities=1)

    def set_state(self, ids: np.ndarray, state: State, variant: str | None) -> None:
        strain = self.seeder.variant if variant is None else self.immunity.find(variant)
        ids = ids[self.people.state[ids] != state]
        if self.columns.reach is not None:
            ids = ids[self.columns.reach(ids)]
        if not len(ids):
            return
        before, now = self.people[ids], self.clock.now
        if before.is_in(State.DEAD).any():
            self.caution(
                "set_state has brought dead people back to life, so deaths are too few. To spare "
                "them, choose people by state, as in model.people.is_in('recovered')."
            )
        self.progression.may_reinfect = True
        well = ids[~before.is_in(*WORSE)]
        self.immunity.note_infections(well, strain)
        if state in WORSE:
            self.spread.record_seeds(well, now, strain, self.scale.factor)
        felt_by_spaces = (State.SUSCEPTIBLE, *INFECTIOUS)
        were_felt = before.is_in(*felt_by_spaces) | before.turned_away
        self.columns.writes += int(state in felt_by_spaces or were_felt.any())
        self.columns.edits += 1
        self.progression.force(ids, state, now)

    def steer(self, multiplier: float, ward_shares: np.ndarray | None, imports: float) -> None:
        self._world.multiplier, self._world.ward_shares = multiplier, ward_shares
        if imports:
            self.seeder.expose(imports)

    def reseed(self, seed: int) -> None:
        self._use_seed(seed)
        self.columns.edits += 1

    def _use_seed(self, seed: int) -> None:
        self._seeds.current = seed
        self.spread.reseed()
        for part in (self.progression, self.seeder, self.hospitals):
            part.reseed(seed)

    def check_between_steps(self) -> None:
        if self.clock.now == self.clock.midpoint:
            raise InputError(
                "The model is part-way through a step, so it cannot be saved or copied."
            )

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
            "immunity": self.immunity,
            "ledger": self.ledger,
            "progression": self.progression,
            "entries": self.entries,
            "laboratory": self.laboratory,
            "hospitals": self.hospitals,
            "tallies": self._tallies,
            "spread": self.spread,
            "seeder": self.seeder,
            "policies": self.policies,
        }

    def snapshot(self) -> dict[str, Any]:
        """All that has changed since the start, but for each policy's own state."""
        self.note_edits_by_hand()
        return {name: part.snapshot() for name, part in self._stored_parts().items()} | {
            "last_day": self.last_day,
            "stop_day": self.stop_day,
            "reseeded": self._seeds.current,
            "cautions": self.cautions,
            "infectiousness_today": self._infectiousness_today,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        if saved["reseeded"] is not None:
            self._use_seed(saved["reseeded"])
        for name, part in self._stored_parts().items():
            part.restore(saved[name])
        self.last_day, self.stop_day = saved["last_day"], saved["stop_day"]
        self.cautions = saved["cautions"]
        self._infectiousness_today = saved["infectiousness_today"]
