"""Testing patients, people with symptoms, and people at random."""

from typing import Self

import numpy as np

from covidabm.agents.disease import IN_HOSPITAL, State
from covidabm.agents.people import People
from covidabm.basics.settings import NonNegative, Positive
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import AmountSchedule, ShareSchedule
from covidabm.policies.shared.replica import caution_on_count


class Testing(Policy):
    """Hospital patients are tested, and others by chance. Positives are quarantined.

    So are those found by other policies. A positive is not tested again. Compliance decides who
    keeps the quarantine, not who is tested.

    Parameters
    ----------
    test_symptomatic : float
        The chance that a person is tested when their symptoms begin.
    test_random : float
        Anyone's chance of a test, each day.
    days : float
        The length of the quarantine.
    daily_tests : float, optional
        The most tests in a day. Patients come first, and only they wait their turn. Random tests
        come last, with what is left at the end of the day.
    reporting_delay : float
        Days from a test until a positive is counted and quarantined.
    retest_days : float
        The least time between two tests of one person.
    detectable_after : float
        Days from exposure until an exposed person tests positive.
    false_positive, false_negative : float
        The chance of each wrong result.
    """

    test_symptomatic: ShareSchedule = 0.0
    test_random: ShareSchedule = 0.0
    days: Positive = 14.0
    daily_tests: AmountSchedule | None = None
    reporting_delay: NonNegative = 0.0
    retest_days: NonNegative = 7.0
    detectable_after: NonNegative = 3.0
    false_positive: ShareSchedule = 0.0
    false_negative: ShareSchedule = 0.0

    follows_cases = True
    __test__ = False  # Or pytest takes it, by its name, for a class of tests.
    _stored_as = {
        "_waiting_patients": "waiting_patients",
        "_tests_left": "tests_left",
        "_part_test": "part_test",
    }

    def check(self, model: Model) -> None:
        caution_on_count(self, model, "daily_tests")
        if self.daily_tests is None and (self.test_symptomatic or self.test_random):
            others = (each for each in model.policies if isinstance(each, Testing))
            if limited := next((each for each in others if each.daily_tests is not None), None):
                model.caution(
                    f"{self.label} is not held to the daily_tests of {limited.label}. For one "
                    "budget, give test_symptomatic and test_random to that policy."
                )

    def setup(self, model: Model) -> None:
        self._waiting_patients = np.empty(0, np.intp)
        self._tests_left = self._part_test = 0.0

    def take_over(self, earlier: Self) -> None:
        self._waiting_patients, self._part_test = earlier._waiting_patients, earlier._part_test

    def step(self, model: Model) -> None:
        if model.is_new_day and self.daily_tests is None:
            self._tests_left = self._host.scale.population / model.step_days
        elif model.is_new_day and self.daily_tests is not None:
            budget = self.today(self.daily_tests) + self._part_test
            self._tests_left, self._part_test = divmod(budget, 1)
        self._test_patients(model)
        if len(cases := self.take_positives()):
            self._follow_up(model, cases)
        if self.test_symptomatic:
            self._test_new_symptoms(model)
        if self.test_random and model.now + model.step_days > model.day:  # The day's last step.
            self._test_at_random(model)

    def _follow_up(self, model: Model, cases: People) -> None:
        self.quarantine(cases[(cases.state != State.DEAD.value) & ~cases.away], self.days)

    def _test_patients(self, model: Model) -> None:
        waiting = np.append(self._waiting_patients, model.entered(State.HOSPITALISED).id)
        if len(waiting):
            waiting = waiting[model.people[waiting].is_in(*IN_HOSPITAL)]
            tested = self._test(waiting)
            self._waiting_patients = waiting[~tested & ~model.people[waiting].positive]

    def _test_new_symptoms(self, model: Model) -> None:
        ids = model.entered(State.SYMPTOMATIC).id
        if chance := self.today(self.test_symptomatic):
            self._test(self._some_of(ids, chance))

    def _test_at_random(self, model: Model) -> None:
        if self._tests_left > 0 and (chance := self.today(self.test_random)):
            self._test(self._some_of(len(model.people), chance), at_random=True)

    def _some_of(self, ids: np.ndarray | int, chance: float) -> np.ndarray:
        """Each with this chance, in random order, at a cost that follows the number chosen."""
        count = self.rng.binomial(ids if isinstance(ids, int) else len(ids), chance)
        return self.rng.choice(ids, count, replace=False)

    def _test(self, ids: np.ndarray, at_random: bool = False) -> np.ndarray:
        """Test those who may be, in order, while the day's tests last. Returns who was."""
        tested = self.give_tests(
            ids,
            limit=self._tests_left,
            reporting_delay=self.reporting_delay,
            retest_days=self.retest_days,
            detectable_after=self.detectable_after,
            false_positive=self.today(self.false_positive),
            false_negative=self.today(self.false_negative),
            everyone=True,
            at_random=at_random,
        )
        self._tests_left -= self._how_many(ids[tested], at_random)
        return tested
