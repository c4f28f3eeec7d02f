"""Testing and contact tracing."""

import numpy as np

from covidabm.agents.disease import IN_HOSPITAL, State
from covidabm.agents.people import People
from covidabm.basics.arrays import distinct
from covidabm.basics.errors import InputError, suggest
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.timing import Schedule, ShareSchedule
from covidabm.policies.shared.traced_contacts import find_contacts
from covidabm.policies.testing import Testing

_SPACES = ("household", "team", "class", "friends", "neighbourhood")

TestChances = tuple[ShareSchedule, ShareSchedule, ShareSchedule, ShareSchedule]


class ContactTracing(Testing):
    """Hospital patients are tested; a positive's contacts are quarantined, and some are tested.

    New positives are traced in turn, a step later at the soonest, and are not tested again.
    Positives found by other policies are traced too. Compliance decides who keeps the quarantine,
    not who is tested.

    It also has all the settings of `Testing`. Of `daily_tests`, contacts get theirs after patients,
    and those with symptoms first.

    Parameters
    ----------
    trace_household, trace_team, trace_class, trace_friends, trace_neighbourhood : float
        The share of a positive's contacts of each kind who are found.
    test_household, test_team, test_class, test_friends, test_neighbourhood : four floats
        The chance that one who is found is tested: a contact of a hospital patient, with and
        without symptoms; then a contact of any other positive, with and without.
    trace_spaces, test_spaces : mappings from names of spaces, optional
        The same for your own spaces, or for a whole `school` or `workplace`, as in
        `{"care": 1.0}`. Their chances of a test are a team's unless given. A space is traced
        while it is open, and for `days` after.
    """

    trace_household: ShareSchedule = 1.0
    trace_team: ShareSchedule = 1.0
    trace_class: ShareSchedule = 0.0
    trace_friends: ShareSchedule = 1.0
    trace_neighbourhood: ShareSchedule = 0.005
    test_household: TestChances = (1.0, 0.45, 1.0, 0.45)
    test_team: TestChances = (0.5, 0.225, 0.25, 0.1125)
    test_class: TestChances = (0.5, 0.225, 0.25, 0.1125)
    test_friends: TestChances = (0.25, 0.2, 0.125, 0.06)
    test_neighbourhood: TestChances = (0.25, 0.2, 0.125, 0.06)
    trace_spaces: dict[str, ShareSchedule] | None = None
    test_spaces: dict[str, TestChances] | None = None

    columns = ("new_traced",)

    def check(self, model: Model) -> None:
        super().check(model)
        traceable = [name for name in model.spaces if name not in (*_SPACES, "transport")]
        for name in self.trace_spaces or {}:
            if name not in traceable:
                advice = f"Use trace_{name}." if name in _SPACES else suggest(name, traceable)
                raise InputError(f"{self.label}: trace_spaces cannot have '{name}'. {advice}")
        for name in (self.test_spaces or {}).keys() - (self.trace_spaces or {}):
            raise InputError(f"{self.label}: '{name}' is in test_spaces. Add it to trace_spaces.")

    def _follow_up(self, model: Model, cases: People) -> None:
        first_chance = np.where(cases.is_in(*IN_HOSPITAL), 0, 2)
        found, chosen = [cases.id], [cases.id[:0]]
        for name, share, chances in self._ways_to_trace():
            if self.today(share) and (space := model.spaces[name])._was_open(self.days):
                case, ids = find_contacts(space, cases, self.today(share), self.rng)
                no_symptoms = model.people[ids].state != State.SYMPTOMATIC.value
                chance = np.take(list(map(self.today, chances)), first_chance[case] + no_symptoms)
                found.append(ids)
                chosen.append(ids[self.rng.random(len(ids)) < chance])
        traced = self._living(model, found)
        self.tally("new_traced", traced, once=True)
        self.quarantine(traced, self.days)
        in_line = self._living(model, chosen)
        if self._how_many(in_line.id) > self._tests_left:
            place = self.rng.random(len(in_line)) - in_line.is_in(State.SYMPTOMATIC)
            in_line = in_line[np.argsort(place)]
        self._test(in_line.id)

    def _ways_to_trace(self) -> list[tuple[str, Schedule, TestChances]]:
        """Each space, the share of contacts found there, and their chances of a test."""
        ways = [(s, getattr(self, f"trace_{s}"), getattr(self, f"test_{s}")) for s in _SPACES]
        chances = self.test_spaces or {}
        others = sorted((self.trace_spaces or {}).items())
        return ways + [(name, share, chances.get(name, self.test_team)) for name, share in others]

    def _living(self, model: Model, ids: list[np.ndarray]) -> People:
        people = model.people[distinct(np.concatenate(ids))]
        return people[(people.state != State.DEAD.value) & ~people.away]
