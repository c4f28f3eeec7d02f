"""Running a model's policies, in an order of their own so that the order given never matters."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.dated import missed_dates
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.triggers import Condition
from covidabm.city.scale import SMALL_FROM
from covidabm.engine.doubts import doubt_about_a_slice
from covidabm.engine.entries import Asker
from covidabm.engine.ledger import Ledger
from covidabm.engine.policies.rules import Rules
from covidabm.engine.policies.tenure import Surroundings, Tenure, in_turn
from covidabm.policies.interface.contacts import Risks
from covidabm.policies.interface.policy import Policy
from covidabm.results.columns import COLUMNS, OCCASIONAL


class PolicyRunner:
    """Starts, steps and ends policies. `model` is only handed on to their hooks."""

    def __init__(self, around: Surroundings, ledger: Ledger, parents: Mapping[str, str]) -> None:
        self._around, self._ledger, self._entries = around, ledger, around.entries
        self.model, self.clock, self._columns = around.model, around.clock, around.columns
        self.quarantines = around.quarantines
        self.rules = Rules(around, parents, self.prepare_to_inspect)
        self.tenures: list[Tenure] = []
        """In the order given."""
        self.day_begun = self.edits_made = 0
        self._risking: list[Tenure] = []

    def add(self, policy: Policy) -> Tenure:
        tenure = Tenure(policy, self._around)
        self.tenures.append(tenure)
        return tenure

    def tenure_of(self, policy: Policy) -> Tenure:
        for tenure in self.tenures:
            if tenure.policy is policy:
                return tenure
        raise InputError("That is not one of this model's policies. Take it from model.policies.")

    def begin_day(self) -> None:
        """Put policies into force, or end them, for the clock's day."""
        if self.day_begun < self.clock.day:
            for tenure in self.tenures:
                self.check_conditions(tenure.template)
            self.day_begun = self.clock.day
            earlier = self._hand_over()
            # One policy's setup may add the column that another's reads.
            ordered = sorted(self._in_order(), key=lambda tenure: tenure.lacks_columns)
            for tenure in self._watching(ordered, "setup"):
                tenure.begin_day(self.clock.day, self._ledger.city_rows[-1], earlier.get(tenure))
            self._check_aims()
            self.list_active()

    def _check_aims(self) -> None:
        """Refuse a bad `where` now, unless a user's policy may yet add the columns it lacks."""
        may_add = not all(tenure.of_our_class for tenure in self.tenures)
        for tenure in self.tenures:
            if tenure.in_force or not (may_add and tenure.lacks_columns):
                tenure.check_columns()

    def _hand_over(self) -> dict[Tenure, Tenure]:
        """Pair each policy that starts today with any that it carries on from."""
        pairs: dict[Tenure, Tenure] = {}
        for new in self._in_order():
            if new.first_day == self.clock.day:
                left = (t for t in self._in_order() if new.succeeds(t) and t not in pairs.values())
                if earlier := next(left, None):
                    pairs[new] = earlier
                    new.inherit(earlier)
        return pairs

    def check_conditions(self, policy: Policy) -> None:
        """Refuse a condition on a column that does not exist, which would read as 0 for ever."""
        for text in filter(None, (policy.when, policy.until)):
            known = [
                *COLUMNS,
                *OCCASIONAL,
                *self._ledger.counts,
                *(name for t in self.tenures for name in t.policy.columns),
            ]
            if (column := Condition.parse(text).column) not in known:
                raise InputError(
                    f"{policy.label}: in '{text}', there is no daily column '{column}'. "
                    f"{suggest(column, known)} A policy's own column must be in its `columns`."
                )

    def prepare_to_inspect(self) -> None:
        if self.clock.day == 0:
            with self.clock.on_first_day():
                self.begin_day()
        self.rules.look_again()

    def _watching(self, tenures: list[Tenure], hook: str) -> Iterator[Tenure]:
        """Each in turn, noting whether it changes anyone's state or columns."""
        for tenure in tenures:
            edits, cuts = self._columns.edits, self._columns.cuts
            tenure.enter_hook(hook)
            self.rules.acting, self._columns.reach = tenure, tenure.reach if tenure.aim else None
            try:
                yield tenure
            finally:
                self.rules.acting, self._columns.reach, tenure.hook = None, None, ""
            tenure.touched |= self._columns.edits != edits
            self.edits_made += self._columns.edits - edits
            is_replica = self._columns.scale.factor >= SMALL_FROM
            if is_replica and self._columns.cuts != cuts and not tenure.of_our_class:
                self.model.caution(doubt_about_a_slice(tenure.policy))

    def list_active(self) -> None:
        ordered = self._in_order()
        self.rules.in_force = [tenure for tenure in ordered if tenure.in_force]
        self.rules.follow([t for t in ordered if t.adjusting and t.has_hook("adjust")])
        self._risking = [t for t in ordered if t.adjusting and t.has_hook("adjust_risk")]

    def _in_order(self) -> list[Tenure]:
        return sorted(self.tenures, key=lambda tenure: tenure.rank)

    def step(self) -> None:
        news = self._entries.publish()
        self._around.laboratory.report_due()
        for tenure in self.rules.in_force:
            tenure.orders.catch_up()
            tenure.inbox.deliver(news)
        for tenure in self._watching(self.rules.in_force, "step"):
            tenure.policy.step(self.model)
        self.rules.look_again()

    def entered(self, state: State, asker: Asker) -> np.ndarray:
        """Who has entered a state since whoever is asking last did."""
        if self.rules.acting is None:
            return self._entries.for_script(state)
        if self.rules.acting.hook == "step":
            return self.rules.acting.tell_of(self.rules.acting.inbox.read(state, asker))
        if self.rules.acting.hook == "setup":
            self.rules.acting.inbox.watch(state)
        return self._entries.unpublished(state)

    def note_living(self, ids: np.ndarray, change: int) -> None:
        self.quarantines.note_living(ids, change)

    def note_discharged(self, ids: np.ndarray, stage: State) -> None:
        self._around.hospitals.discharge(ids, stage)

    def adjust_risk(self, ids: np.ndarray, next_state: State, risk: np.ndarray) -> np.ndarray:
        risk = self._around.hospitals.adjust_risk(ids, next_state, risk)
        if not self._risking:
            return risk
        risks = Risks(next_state, People(self._columns, ids))
        for policy in in_turn(self._risking, risks):
            policy.adjust_risk(risks)
        return risk * risks._scales()

    def close_day(self) -> dict[str, Any]:
        """Enter what policies recorded by ward, and return what they recorded for the city."""
        for tenure in self._watching(self.rules.in_force, "end_day"):
            tenure.policy._end_day(self.model)
        records = [record for tenure in self._in_order() for record in tenure.records.items()]
        city_only = self._around.tallies.close_day(records)
        for tenure in self.tenures:
            tenure.records = {}
        for column, beds in self._around.hospitals.close_day().items():
            city_only[column] = city_only.get(column, 0) + beds
        self._ledger.add("quarantined", self.quarantines.people_held)
        return city_only

    def snapshot(self) -> dict[str, Any]:
        """All but the tenures."""
        return {"openness": self.rules.openness.by_space, "day_begun": self.day_begun}

    def restore(self, saved: dict[str, Any]) -> None:
        self.rules.openness.by_space, self.day_begun = saved["openness"], saved["day_begun"]

    def warnings(self, last_day: int) -> list[str]:
        """What a user should know about policies that had no effect up to `last_day`."""
        found = []
        for tenure in self.tenures:
            label = tenure.policy.label
            if missed := missed_dates(tenure.template, self.clock, last_day):
                found.append(missed)
            elif not tenure.periods:
                found.append(f"{label} was never in force, because of its 'when' or 'until'.")
            elif not tenure.touched:
                found.append(f"{label} was in force but never touched anyone.")
            found += [
                f"{label} asks who has entered '{state}' only now and then, and its first answer "
                f"covered just one step. To count from its start, call model.entered('{state}') "
                "in its setup as well."
                for state in sorted(tenure.inbox.missed)
            ]
            found += [
                f"{label} asks who has entered '{state}' in every step, so its occasional question "
                "covers just one step. For that one to cover more, ask it in a method of its own."
                for state in sorted(tenure.inbox.mixed)
            ]
        return found
