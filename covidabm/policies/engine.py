"""Running a model's policies, in an order of their own so that the order given never matters."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import Columns, People
from covidabm.clock import Clock
from covidabm.errors import InputError, suggest
from covidabm.ledger import COLUMNS, Ledger
from covidabm.policies.base import Policy
from covidabm.policies.compliance import Compliance
from covidabm.policies.contacts import MAX_FACTOR, Batch, Contacts, Probe, Risks
from covidabm.policies.quarantine import Quarantines
from covidabm.policies.tenure import Tenure
from covidabm.policies.timing import Condition
from covidabm.spaces.rates import PARENT

if TYPE_CHECKING:
    from covidabm.model import CityModel

_ROUNDING = 1 + 1e-5
_GROUP_COLUMN = {"community": "ward", "transport": "rides"}


class PolicyEngine:
    def __init__(self, model: "CityModel", columns: Columns, clock: Clock, ledger: Ledger) -> None:
        self._model, self._columns, self._clock, self._ledger = model, columns, clock, ledger
        self.quarantines = Quarantines(columns, ledger)
        self._compliance = Compliance(columns)
        self.tenures: list[Tenure] = []
        """In the order given."""
        self.openness: dict[str, np.ndarray] = {}
        """For some parent spaces, a scale on λ in each group, set through its Mesa agent."""
        self.day_begun = self.changes_made = 0
        self._running: list[Tenure] = []
        self._adjusting: list[Tenure] = []
        self._risking: list[Tenure] = []

    def add(self, policy: Policy) -> Tenure:
        tenure = Tenure(
            policy, self._model, self._clock, self._ledger, self.quarantines, self._compliance
        )
        self.tenures.append(tenure)
        return tenure

    def begin_day(self) -> None:
        """Put policies into force, or end them, for the clock's day."""
        if self.day_begun < self._clock.day:
            for tenure in self.tenures:
                self.check_conditions(tenure.template)
            self.day_begun = self._clock.day
            for tenure in self._watching(self._in_order(), "setup"):
                tenure.begin_day(self._clock.day, self._ledger.city_rows[-1])
            self.list_active()

    def check_conditions(self, policy: Policy) -> None:
        """Refuse a condition on a column that does not exist, which would read as 0 for ever."""
        for text in filter(None, (policy.when, policy.until)):
            known = [*COLUMNS, *(name for t in self.tenures for name in t.policy.columns)]
            if (column := Condition.parse(text).column) not in known:
                raise InputError(
                    f"{policy.label}: in '{text}', there is no daily column '{column}'. "
                    f"{suggest(column, known)} A policy's own column must be in its `columns`."
                )

    def prepare_to_inspect(self) -> None:
        """Before the first step, show the policies of day 1 rather than none."""
        if self._clock.day == 0:
            with self._on_first_day():
                self.begin_day()

    @contextmanager
    def _on_first_day(self) -> Iterator[None]:
        self._clock.day = 1
        try:
            yield
        finally:
            self._clock.day = 0

    def _watching(self, tenures: list[Tenure], hook: str) -> Iterator[Tenure]:
        """Each in turn, noting whether it changes anyone's state or columns."""
        for tenure in tenures:
            changes = self._model._changes
            tenure.restart_stream(hook)
            yield tenure
            tenure.touched |= self._model._changes != changes
            self.changes_made += self._model._changes - changes

    def list_active(self) -> None:
        ordered = self._in_order()
        self._running = [tenure for tenure in ordered if tenure.in_force]
        self._adjusting = [t for t in ordered if t.adjusting and t.has_hook("adjust")]
        self._risking = [t for t in ordered if t.adjusting and t.has_hook("adjust_risk")]

    def _in_order(self) -> list[Tenure]:
        return sorted(self.tenures, key=lambda t: (t.identity, repr(t.template._settings())))

    def step(self) -> None:
        for tenure in self._running:
            tenure.orders.catch_up()
        for tenure in self._watching(self._running, "step"):
            tenure.policy.step(self._model)

    @property
    def adjusts_anything(self) -> bool:
        return bool(self._adjusting or self.openness) or self.quarantines.in_use

    @property
    def has_routine(self) -> bool:
        return any(tenure.policy.routine for tenure in self._adjusting)

    def weigh(
        self, space: str, ids: np.ndarray, outgoing: bool, routine_only: bool = False
    ) -> Contacts:
        """What the policies in force make of these people's contacts in a space."""
        contacts = Contacts(space, People(self._columns, ids), outgoing)
        if len(ids):
            self._adjust(contacts, routine_only)
        return contacts

    def _adjust(self, contacts: Contacts, routine_only: bool = False) -> None:
        tenures = [t for t in self._adjusting if t.policy.routine or not routine_only]
        with nullcontext() if self._clock.day else self._on_first_day():
            for policy in _in_turn(tenures, contacts):
                policy.adjust(contacts)
        if not routine_only:
            self.quarantines.adjust(contacts)
        if self.openness and contacts.incoming and str(contacts.parent) in self.openness:
            self._apply_openness(contacts)

    def _apply_openness(self, contacts: Contacts) -> None:
        parent = PARENT[str(contacts.space)]
        group = getattr(contacts.people, _GROUP_COLUMN.get(parent, parent))
        contacts.scale(self.openness[parent].take(group, mode="clip"))

    def probe(self, space: str, outgoing: bool) -> Contacts:
        """Ask about two members of the space, only to see which numbers the policies use."""
        probe = Probe(space, People(self._columns, self._some_members(PARENT[space])), outgoing)
        self._adjust(probe)
        return probe

    def _some_members(self, parent: str) -> np.ndarray:
        city = self._columns.city
        members = {"school": city.students, "workplace": city.workers, "transport": city.workers}
        if len(members.get(parent, ())):
            return members[parent][[0, -1]].astype(np.intp)
        return np.array([0, city.population - 1])

    def ceilings(self, space: str) -> tuple[float, float] | None:
        """The largest outgoing and incoming factor that anyone has; None if all are 1."""
        if not self.adjusts_anything:
            return None
        probes = [self.probe(space, outgoing) for outgoing in (True, False)]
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
        if not self._risking:
            return risk
        risks = Risks(next_state, People(self._columns, ids))
        for policy in _in_turn(self._risking, risks):
            policy.adjust_risk(risks)
        return risk * risks._scales()

    def close_day(self) -> dict[str, Any]:
        """Enter what policies recorded by ward, and return what they recorded for the city."""
        city_only: dict[str, Any] = {}
        for tenure in self._in_order():
            for column, value in tenure.records.items():
                if np.ndim(value):
                    self._ledger.add(column, value)
                else:
                    city_only[column] = city_only.get(column, 0) + np.asarray(value).item()
            tenure.records = {}
        self._ledger.add("quarantined", self.quarantines.held_by_ward)
        return city_only

    def warnings(self, last_day: int) -> list[str]:
        """What a user should know about policies that had no effect up to `last_day`."""
        found = []
        for tenure in self.tenures:
            label = tenure.policy.label
            if missed := self.missed_dates(tenure, last_day):
                found.append(missed)
            elif not tenure.periods:
                found.append(f"{label} was never in force, because of its 'when' or 'until'.")
            elif not tenure.touched:
                found.append(f"{label} was in force but never touched anyone.")
        return found

    def missed_dates(self, tenure: Tenure, last_day: int) -> str | None:
        if tenure.first_day <= min(last_day, tenure.last_day):
            return None
        policy, clock = tenure.template, self._clock
        edge = f"ends on {policy.end}" if tenure.last_day < 1 else f"starts on {policy.start}"
        return (
            f"{policy.label} has no effect: it {edge}, and the run covers {clock.date_of(1)} to "
            f"{clock.date_of(last_day)} (days 1 to {last_day})."
        )


def _in_turn(tenures: list[Tenure], batch: Batch) -> Iterator[Policy]:
    for tenure in tenures:
        batch._hand_to(tenure.policy, tenure.touched)
        yield tenure.policy
        tenure.touched |= batch._touched
    batch._hand_to(None)
