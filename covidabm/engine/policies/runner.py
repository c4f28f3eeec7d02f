"""Running a model's policies, in an order of their own so that the order given never matters."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.dated import missed_dates
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.fields import users_classes
from covidabm.engine.entries import Asker, Entries
from covidabm.engine.ledger import Ledger
from covidabm.engine.policies.tenure import Surroundings, Tenure
from covidabm.policies.interface.contacts import MAX_FACTOR, Batch, Contacts, Probe, Risks
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import Condition
from covidabm.results.columns import COLUMNS, OCCASIONAL
from covidabm.spaces.names import PARENT, ParentName, SpaceName
from covidabm.spaces.openness import Openness

_ROUNDING = 1 + 1e-5


class PolicyRunner:
    """The `ContactRules` of the spaces. `model` is only handed on to the policies' hooks."""

    def __init__(
        self, around: Surroundings, ledger: Ledger, entries: Entries, parents: Mapping[str, str]
    ) -> None:
        self._parents = parents
        self._names = {
            space: (SpaceName.among(parents, space), ParentName.among(parents, parent))
            for space, parent in parents.items()
        }
        self._around, self._ledger, self._entries = around, ledger, entries
        self.model, self.clock, self._columns = around.model, around.clock, around.columns
        self.quarantines = around.quarantines
        self.openness = Openness(around.columns)
        self._acting: Tenure | None = None
        self.tenures: list[Tenure] = []
        """In the order given."""
        self.day_begun = self.edits_made = 0
        self._running: list[Tenure] = []
        self._adjusting: list[Tenure] = []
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
        may_add = any(users_classes(type(tenure.policy)) for tenure in self.tenures)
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
            with self._on_first_day():
                self.begin_day()

    @contextmanager
    def _on_first_day(self) -> Iterator[None]:
        self.clock.day = 1
        try:
            yield
        finally:
            self.clock.day = 0

    def _watching(self, tenures: list[Tenure], hook: str) -> Iterator[Tenure]:
        """Each in turn, noting whether it changes anyone's state or columns."""
        for tenure in tenures:
            edits = self._columns.edits
            tenure.enter_hook(hook)
            self._acting, self._columns.reach = tenure, tenure.reach if tenure.aim else None
            try:
                yield tenure
            finally:
                self._acting, self._columns.reach, tenure.hook = None, None, ""
            tenure.touched |= self._columns.edits != edits
            self.edits_made += self._columns.edits - edits

    def list_active(self) -> None:
        ordered = self._in_order()
        self._running = [tenure for tenure in ordered if tenure.in_force]
        self._adjusting = [t for t in ordered if t.adjusting and t.has_hook("adjust")]
        self._risking = [t for t in ordered if t.adjusting and t.has_hook("adjust_risk")]

    def _in_order(self) -> list[Tenure]:
        return sorted(self.tenures, key=lambda t: (t.identity, repr(t.template._settings())))

    def step(self) -> None:
        news = self._entries.publish()
        self._around.laboratory.report_due()
        for tenure in self._running:
            tenure.orders.catch_up()
            tenure.inbox.deliver(news)
        for tenure in self._watching(self._running, "step"):
            tenure.policy.step(self.model)

    def entered(self, state: State, asker: Asker) -> np.ndarray:
        """Who has entered a state since whoever is asking last did."""
        if self._acting is None:
            return self._entries.for_script(state)
        if self._acting.hook == "step":
            return self._acting.inbox.read(state, asker)
        if self._acting.hook == "setup":
            self._acting.inbox.watch(state)
        return self._entries.unpublished(state)

    def note_living(self, ids: np.ndarray, change: int) -> None:
        self.quarantines.note_living(ids, change)

    @property
    def adjusts_anything(self) -> bool:
        by_hand = self.openness.by_space or self._some_are_away
        return bool(self._adjusting or by_hand) or self.quarantines.in_use

    @property
    def _some_are_away(self) -> bool:
        return "away" in self._columns.of_person

    @property
    def has_routine(self) -> bool:
        return any(tenure.policy.routine for tenure in self._adjusting)

    def _weigh(
        self, space: str, ids: np.ndarray, outgoing: bool, routine_only: bool = False
    ) -> Contacts:
        """What the policies in force make of these people's contacts in a space."""
        contacts = Contacts(self._names[space], People(self._columns, ids), outgoing)
        if len(ids):
            self._adjust(contacts, routine_only)
        return contacts

    def factors(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._weigh(space, ids, outgoing)._factors()

    def levels(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._weigh(space, ids, outgoing)._levels()

    def scales(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._weigh(space, ids, outgoing)._scales()

    def attendance(self, space: str, ids: np.ndarray, routine_only: bool = False) -> np.ndarray:
        return self._weigh(space, ids, True, routine_only)._attendance()

    def _adjust(self, contacts: Contacts, routine_only: bool = False) -> None:
        tenures = [t for t in self._adjusting if t.policy.routine or not routine_only]
        with nullcontext() if self.clock.day else self._on_first_day():
            for policy in _in_turn(tenures, contacts):
                policy.adjust(contacts)
        if not routine_only:
            self.quarantines.adjust(contacts)
        if self._some_are_away:
            contacts.set_level(0, contacts.people.away, absent=True)
        parent = PARENT.get(str(contacts.space), "")
        if contacts.incoming and parent in self.openness.by_space:
            contacts.scale(self.openness.of_people(parent, contacts.people))

    def _probe(self, space: str, outgoing: bool) -> Contacts:
        """Ask about two members of the space, only to see which numbers the policies use."""
        probe = Probe(
            self._names[space],
            People(self._columns, self._some_members(self._parents[space])),
            outgoing,
        )
        self._adjust(probe)
        return probe

    def _some_members(self, parent: str) -> np.ndarray:
        city = self._columns.city
        members = {"school": city.students, "workplace": city.workers, "transport": city.workers}
        if len(members.get(parent, ())):
            return members[parent][[0, -1]].astype(np.intp)
        return np.array([0, city.population - 1])

    def highest(self, space: str, outgoing: bool) -> tuple[float, float] | None:
        if not self.adjusts_anything:
            return None
        probe = self._probe(space, outgoing)
        return probe._level_ceiling(), probe._scale_ceiling

    def ceilings(self, space: str) -> tuple[float, float] | None:
        if not self.adjusts_anything:
            return None
        probes = [self._probe(space, outgoing) for outgoing in (True, False)]
        # A policy that made no call for the probe's two people may still make one for others.
        if not self._adjusting and not any(probe._changed for probe in probes):
            return None
        outgoing, incoming = (probe._level_ceiling() * probe._scale_ceiling for probe in probes)
        if outgoing * incoming > MAX_FACTOR:
            raise InputError(
                f"Together, the policies multiply contact in '{space}' by up to "
                f"{outgoing * incoming:g}; the limit is {MAX_FACTOR:g}."
            )
        return outgoing, incoming

    def check_ceiling(self, space: str, factor: np.ndarray, ceiling: float) -> None:
        if factor.max(initial=0) > ceiling * _ROUNDING:
            suspects = ", ".join(tenure.policy.label for tenure in self._adjusting)
            raise InputError(
                f"One of {suspects} gave a factor of {factor.max():g} in '{space}' for one batch, "
                f"but at most {ceiling:g} for another. In adjust, make the same calls for every "
                "batch of a space, and choose people with where=."
            )

    def adjust_risk(self, ids: np.ndarray, next_state: State, risk: np.ndarray) -> np.ndarray:
        risk = self._around.hospitals.adjust_risk(ids, next_state, risk)
        if not self._risking:
            return risk
        risks = Risks(next_state, People(self._columns, ids))
        for policy in _in_turn(self._risking, risks):
            policy.adjust_risk(risks)
        return risk * risks._scales()

    def close_day(self) -> dict[str, Any]:
        """Enter what policies recorded by ward, and return what they recorded for the city."""
        for tenure in self._watching(self._running, "end_day"):
            tenure.policy._end_day(self.model)
        records = [record for tenure in self._in_order() for record in tenure.records.items()]
        city_only = self._around.tallies.close_day(records)
        for tenure in self.tenures:
            tenure.records = {}
        for column, beds in self._around.hospitals.close_day().items():
            city_only[column] = city_only.get(column, 0) + beds
        self._ledger.add("quarantined", self.quarantines.held_by_ward)
        return city_only

    def snapshot(self) -> dict[str, Any]:
        """All but the tenures."""
        return {"openness": self.openness.by_space, "day_begun": self.day_begun}

    def restore(self, saved: dict[str, Any]) -> None:
        self.openness.by_space, self.day_begun = saved["openness"], saved["day_begun"]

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


def _in_turn(tenures: list[Tenure], batch: Batch) -> Iterator[Policy]:
    for tenure in tenures:
        batch._hand_to(tenure.policy, tenure.touched)
        yield tenure.policy
        tenure.touched |= batch._touched
    batch._hand_to(None)
