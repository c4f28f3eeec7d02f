"""Testing and contact tracing."""

from typing import Self

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import distinct
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.settings import NonNegative, Positive, Share
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import AmountSchedule, Schedule, ShareSchedule
from covidabm.policies.shared.replica import caution_on_count
from covidabm.policies.shared.traced_contacts import find_contacts

_SPACES = ("household", "team", "class", "friends", "neighbourhood")
_IN_HOSPITAL = (State.HOSPITALISED, State.CRITICAL)

TestChances = tuple[Share, Share, Share, Share]


class ContactTracing(Policy):
    """Hospital patients are tested; a positive's contacts are quarantined, and some are tested.

    New positives are traced in turn, a step later at the soonest, and are not tested again.
    Positives found by other policies are traced too. Compliance decides who keeps the quarantine,
    not who is tested.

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
    days : float
        The length of the quarantine.
    daily_tests : float, optional
        The most tests in a day. Patients come first and wait their turn; then come contacts with
        symptoms, then other contacts, who go untested if none is left.
    reporting_delay : float
        Days from a test until a positive is counted, quarantined and traced.
    retest_days : float
        The least time between two tests of one person.
    detectable_after : float
        Days from exposure until an exposed person tests positive.
    false_positive, false_negative : float
        The chance of each wrong result.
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
    days: Positive = 14.0
    daily_tests: AmountSchedule | None = None
    reporting_delay: NonNegative = 0.0
    retest_days: NonNegative = 7.0
    detectable_after: NonNegative = 3.0
    false_positive: Share = 0.0
    false_negative: Share = 0.0

    columns = ("new_traced",)

    _stored_as = {
        "_waiting_patients": "waiting_patients",
        "_tests_left": "tests_left",
        "_part_test": "part_test",
    }

    def check(self, model: Model) -> None:
        caution_on_count(self, model, "daily_tests")
        traceable = [name for name in model.spaces if name not in (*_SPACES, "transport")]
        for name in self.trace_spaces or {}:
            if name not in traceable:
                advice = f"Use trace_{name}." if name in _SPACES else suggest(name, traceable)
                raise InputError(f"{self.label}: trace_spaces cannot have '{name}'. {advice}")
        for name in (self.test_spaces or {}).keys() - (self.trace_spaces or {}):
            raise InputError(f"{self.label}: '{name}' is in test_spaces. Add it to trace_spaces.")

    def setup(self, model: Model) -> None:
        self._waiting_patients = np.empty(0, np.intp)
        self._tests_left = self._part_test = 0.0

    def take_over(self, earlier: Self) -> None:
        self._waiting_patients, self._part_test = earlier._waiting_patients, earlier._part_test

    def step(self, model: Model) -> None:
        if model.is_new_day and self.daily_tests is None:
            self._tests_left = len(model.people) / model.step_days
        elif model.is_new_day and self.daily_tests is not None:
            budget = self.today(self.daily_tests) + self._part_test
            self._tests_left, self._part_test = divmod(budget, 1)
        self._test_patients(model)
        if len(cases := self.take_positives()):
            self._trace(model, cases)

    def _test_patients(self, model: Model) -> None:
        waiting = np.append(self._waiting_patients, model.entered(State.HOSPITALISED).id)
        if len(waiting):
            waiting = waiting[model.people[waiting].is_in(*_IN_HOSPITAL)]
            tested = self._test(waiting)
            self._waiting_patients = waiting[~tested & ~model.people[waiting].positive]

    def _trace(self, model: Model, cases: People) -> None:
        first_chance = np.where(cases.is_in(*_IN_HOSPITAL), 0, 2)
        found, chosen = [cases.id], [cases.id[:0]]
        for name, share, chances in self._ways_to_trace():
            if self.today(share) and (space := model.spaces[name])._was_open(self.days):
                case, ids = find_contacts(space, cases, self.today(share), self.rng)
                no_symptoms = model.people[ids].state != State.SYMPTOMATIC.value
                chance = np.take(chances, first_chance[case] + no_symptoms)
                found.append(ids)
                chosen.append(ids[self.rng.random(len(ids)) < chance])
        traced = self._living(model, found)
        self.tally("new_traced", traced, once=True)
        self.quarantine(traced, self.days)
        in_line = self._living(model, chosen)
        if len(in_line) > self._tests_left:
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

    def _test(self, ids: np.ndarray) -> np.ndarray:
        """Test those who may be, in order, while the day's tests last. Returns who was."""
        tested = self.give_tests(
            ids,
            limit=self._tests_left,
            reporting_delay=self.reporting_delay,
            retest_days=self.retest_days,
            detectable_after=self.detectable_after,
            false_positive=self.false_positive,
            false_negative=self.false_negative,
            everyone=True,
        )
        self._tests_left -= int(tested.sum())
        return tested
