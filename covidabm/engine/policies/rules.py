"""What the policies in force make of contact, and the most that they can make of it."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.errors import InputError
from covidabm.engine.policies.tenure import Surroundings, Tenure, in_turn
from covidabm.policies.interface.contacts import MAX_FACTOR, Attending, Contacts, Probe
from covidabm.spaces.names import PARENT, ParentName, SpaceName
from covidabm.spaces.openness import Openness
from covidabm.spaces.world import Ceilings

_ROUNDING = 1 + 1e-5
_AS_IT_IS = nullcontext()


class _Survey(NamedTuple):
    """What is known of one end of one space's contacts, before users' policies are asked."""

    speakers: list[Tenure]
    """The policies that may have something to say there."""
    probe: Probe


class Rules:
    """The `ContactRules` of the spaces.

    A built-in policy's calls follow from its settings, so one survey of them serves until those
    change. A user's policy is probed afresh in every step.
    """

    def __init__(
        self, around: Surroundings, parents: Mapping[str, str], prepare: Callable[[], None]
    ) -> None:
        self._parents, self._prepare = parents, prepare
        self._names = {
            space: (SpaceName.among(parents, space), ParentName.among(parents, parent))
            for space, parent in parents.items()
        }
        self.model, self._clock, self._columns = around.model, around.clock, around.columns
        self.quarantines, self._compliance = around.quarantines, around.compliance
        self.openness = Openness(around.columns)
        self._adjusting: list[Tenure] = []
        self._footings: list[object] = []
        self._surveys: dict[tuple[str, bool], _Survey] = {}
        self._surveyed_at: tuple[int, ...] = ()
        self._users: list[Tenure] = []
        self.has_routine = False
        self.acting: Tenure | None = None
        self.in_force: list[Tenure] = []

    def prepare_to_inspect(self) -> None:
        self._prepare()

    def look_again(self) -> None:
        """Notice a setting that has changed, even in place, or a method that was replaced."""
        self.follow(self._adjusting)

    def follow(self, adjusting: list[Tenure]) -> None:
        """Take these as today's policies."""
        with self._clock.on_first_day():
            footings: list[object] = [tenure.footing() for tenure in adjusting]
        if (adjusting, footings) != (self._adjusting, self._footings):
            self._adjusting, self._footings, self._surveys = adjusting, footings, {}
            self._users = [tenure for tenure in adjusting if not tenure.is_built_in]
            self.has_routine = any(tenure.policy.routine for tenure in adjusting)

    @property
    def all_built_in(self) -> bool:
        return not self._users

    @property
    def adjusts_anything(self) -> bool:
        by_hand = self.openness.by_space or "away" in self._columns.of_person
        return bool(self._adjusting or by_hand) or self.quarantines.in_use

    def factors(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._weigh(space, ids, outgoing)._factors()

    def levels(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._weigh(space, ids, outgoing)._levels()

    def scales(self, space: str, ids: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._weigh(space, ids, outgoing)._scales()

    def attendance(self, space: str, people: People, routine_only: bool = False) -> np.ndarray:
        batch, survey = Attending(self._names[space], people, True), self._survey(space, True)
        if routine_only:
            self._ask([t for t in survey.speakers if t.policy.routine], batch, orders=False)
        elif not survey.probe._level_ceiling() and all(t.touched for t in survey.speakers):
            return np.zeros(len(people), np.float32)
        else:
            self._ask(survey.speakers, batch)
        return batch._attendance()

    def count_complied_with(self, people: People) -> np.ndarray:
        count = np.zeros(len(people), int)
        for shares in {tenure.policy._compliance_today() for tenure in self.in_force}:
            count += self._compliance.of(people, shares)
        return count

    def real_contacts(
        self, space: str, cases: People, share: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        return self.acting.real_contacts(space, cases, share) if self.acting else None

    @property
    def has_followers(self) -> bool:
        return any(map(_follows_cases, self._adjusting))

    def attendance_but_for_cases(self, space: str, people: People) -> np.ndarray:
        batch, survey = Attending(self._names[space], people, True), self._survey(space, True)
        self._ask([tenure for tenure in survey.speakers if not _follows_cases(tenure)], batch)
        return batch._attendance()

    def _weigh(self, space: str, ids: np.ndarray, outgoing: bool) -> Contacts:
        contacts = Contacts(self._names[space], People(self._columns, ids), outgoing)
        self._ask(self._survey(space, outgoing).speakers, contacts)
        return contacts

    def _ask(self, tenures: list[Tenure], contacts: Contacts, orders: bool = True) -> None:
        if not contacts._size:
            return
        self._ask_policies(tenures, contacts)
        if orders:
            self.quarantines.adjust(contacts)
        if "away" in self._columns.of_person:
            contacts.set_level(0, contacts.people.away, absent=True)
        if contacts.incoming and (parent := PARENT.get(contacts.space)) in self.openness.by_space:
            contacts.scale(self.openness.of_people(parent, contacts.people))

    def _ask_policies(self, tenures: list[Tenure], contacts: Contacts) -> None:
        with _AS_IT_IS if self._clock.day else self._clock.on_first_day():
            for policy in in_turn(tenures, contacts):
                policy.adjust(contacts)

    def _survey(self, space: str, outgoing: bool) -> _Survey:
        now = self._columns.edits, self.quarantines.kinds_in_use
        if now != self._surveyed_at:
            self._surveys, self._surveyed_at = {}, now  # In this order, for other threads.
        if (known := self._surveys.get((space, outgoing))) is None:
            probe = self._new_probe(space, outgoing)
            self._ask([tenure for tenure in self._adjusting if tenure.is_built_in], probe)
            # A user's policy that makes no call for a probe may still make one for other people.
            speakers = [
                t for t in self._adjusting if not t.is_built_in or id(t.policy) in probe._callers
            ]
            known = self._surveys[space, outgoing] = _Survey(speakers, probe)
        return known

    def _probe(self, space: str, outgoing: bool) -> Probe:
        surveyed = self._survey(space, outgoing).probe
        if not self._users:
            return surveyed
        probe = self._new_probe(space, outgoing)
        probe._carry_on_from(surveyed)
        self._ask_policies(self._users, probe)
        return probe

    def _new_probe(self, space: str, outgoing: bool) -> Probe:
        """Two members of the space are enough to see which numbers the policies use."""
        members = People(self._columns, self._some_members(self._parents[space]))
        return Probe(self._names[space], members, outgoing)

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

    def ceilings(self, space: str) -> Ceilings | None:
        if not self.adjusts_anything:
            return None
        there, back = self._probe(space, True), self._probe(space, False)
        if not (self._adjusting or there._changed or back._changed):
            return None
        outgoing = there._level_ceiling() * there._scale_ceiling
        incoming = back._level_ceiling() * back._scale_ceiling
        if outgoing * incoming > MAX_FACTOR:
            raise InputError(
                f"Together, the policies multiply contact in '{space}' by up to "
                f"{outgoing * incoming:g}; the limit is {MAX_FACTOR:g}."
            )
        return outgoing, incoming

    def check_ceiling(self, space: str, factor: np.ndarray, ceiling: float) -> None:
        if np.count_nonzero(factor > ceiling * _ROUNDING):
            suspects = ", ".join(tenure.policy.label for tenure in self._adjusting)
            raise InputError(
                f"One of {suspects} gave a factor of {factor.max():g} in '{space}' for one batch, "
                f"but at most {ceiling:g} for another. In adjust, make the same calls for every "
                "batch of a space, and choose people with where=."
            )


def _follows_cases(tenure: Tenure) -> bool:
    return tenure.following is not None and tenure.following.in_adjust
