"""Who has entered each state, kept for each reader until it asks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.basics.clock import Clock

News = dict[State, list[np.ndarray]]


def joined(batches: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, np.intp), *batches])


def _stored(news: News) -> dict[str, np.ndarray]:
    return {state.name: joined(batches) for state, batches in news.items()}


def _restored(saved: dict[str, np.ndarray]) -> News:
    return {State[name]: [people] for name, people in saved.items()}


class Entries:
    """Every policy is shown the same entries in a step. Those that they cause wait for the next."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._unpublished: News = {}
        self._today: News = {}
        self._for_script: News = {}
        self._script_asked_at: dict[str, int] = {}

    def add(self, state: State, people: np.ndarray) -> None:
        self._unpublished.setdefault(state, []).append(people)
        self._today.setdefault(state, []).append(people)
        if state in self._for_script:
            self._for_script[state].append(people)

    def begin_step(self) -> None:
        if self._clock.at_day_boundary and self._clock.steps_done:
            self._today = {}
        for name, step in self._script_asked_at.items():
            if step == self._clock.steps_done:
                self._for_script[State[name]] = []

    def publish(self) -> News:
        news, self._unpublished = self._unpublished, {}
        return news

    def unpublished(self, state: State) -> np.ndarray:
        return joined(self._unpublished.get(state, []))

    def for_script(self, state: State) -> np.ndarray:
        """Since it was last asked outside a policy or, the first time, since the day began."""
        self._script_asked_at[state.name] = self._clock.steps_done
        return joined(self._for_script.setdefault(state, [*self._today.get(state, [])]))

    def snapshot(self) -> dict[str, Any]:
        return {
            "unpublished": _stored(self._unpublished),
            "today": _stored(self._today),
            "for_script": _stored(self._for_script),
            "script_asked_at": self._script_asked_at,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._unpublished, self._today = _restored(saved["unpublished"]), _restored(saved["today"])
        self._for_script = _restored(saved["for_script"])
        self._script_asked_at = saved["script_asked_at"]


@dataclass
class _Interest:
    asked_at: int
    began_late: bool = False
    """Whether it was first asked for some steps after the policy came into force."""
    every_step: bool = False
    kept: list[np.ndarray] = field(default_factory=list)


class Inbox:
    """One policy's entries, since it last asked about each state.

    A policy that was asking in every step, and then stops for over a day, has looked away on
    purpose: nothing is kept for it.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._opened_at = clock.steps_done
        self._latest: News = {}
        self._interests: dict[State, _Interest] = {}
        self.missed: set[str] = set()
        """The states that it asks about from time to time, but did not from its start."""

    def deliver(self, news: News) -> None:
        self._latest, step = news, self._clock.steps_done
        for state, interest in self._interests.items():
            gap = step - interest.asked_at
            if gap == 1 or (interest.every_step and gap > self._clock.steps_per_day):
                interest.kept = []
            interest.kept += news.get(state, [])

    def watch(self, state: State) -> None:
        """Keep entries from the policy's first step on, whenever it first reads them."""
        self._interests.setdefault(state, _Interest(self._clock.steps_done - 1))

    def read(self, state: State) -> np.ndarray:
        step = self._clock.steps_done
        if state not in self._interests:
            latest = [*self._latest.get(state, [])]
            self._interests[state] = _Interest(step, step > self._opened_at, kept=latest)
        interest = self._interests[state]
        if gap := step - interest.asked_at:
            if interest.began_late and gap > 1:
                self.missed.add(state.name.lower())
            interest.every_step = gap == 1 and interest.asked_at >= self._opened_at
            interest.asked_at, interest.began_late = step, False
        return joined(interest.kept)

    def snapshot(self) -> dict[str, Any]:
        interests = {
            state.name: [each.asked_at, each.began_late, each.every_step, joined(each.kept)]
            for state, each in self._interests.items()
        }
        return {"opened_at": self._opened_at, "interests": interests, "missed": self.missed}

    def restore(self, saved: dict[str, Any]) -> None:
        self._opened_at, self.missed = saved["opened_at"], saved["missed"]
        self._interests = {
            State[name]: _Interest(asked_at, began_late, every_step, [kept])
            for name, (asked_at, began_late, every_step, kept) in saved["interests"].items()
        }
