"""Who has entered each state, kept for each reader until it asks."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.disease import State
from covidabm.basics.clock import Clock

News = dict[State, list[np.ndarray]]


def joined(batches: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.empty(0, np.intp), *batches])


def _without(people: np.ndarray, batches: list[np.ndarray]) -> list[np.ndarray]:
    everyone = joined(batches)
    return [everyone[~np.isin(everyone, people)]]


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
        self.expected: dict[State, tuple[np.ndarray, np.ndarray]] | None = None
        """Where patients are those expected: who has just entered each state, and how many."""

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

    def forget(self, people: np.ndarray) -> None:
        for news in (self._unpublished, self._today, self._for_script):
            news.update({state: _without(people, batches) for state, batches in news.items()})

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
    gaps: set[int] = field(default_factory=set)
    """For each line that has asked in this step, the steps since it last did."""


class Asker(NamedTuple):
    """Where in a user's code a question comes from. Built-in policies are all the default."""

    function: str = ""
    line: int = 0


_SETUP = "<setup>"


class Inbox:
    """One policy's entries, since each of its functions last asked about each state.

    One that was asking in every step, and then stops for over a day, has looked away on purpose:
    nothing is kept for it.
    """

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._opened_at = clock.steps_done
        self._latest: News = {}
        self._interests: dict[tuple[State, str], _Interest] = {}
        self._lines: dict[tuple[State, Asker], int] = {}
        """The step in which each line last asked."""
        self.missed: set[str] = set()
        """The states that it asks about from time to time, but did not from its start."""
        self.mixed: set[str] = set()
        """Those that one function asks about both in every step and from time to time."""

    def deliver(self, news: News) -> None:
        self._latest, step = news, self._clock.steps_done
        for (state, function), interest in self._interests.items():
            gap = step - interest.asked_at
            looked_away = interest.every_step and gap > self._clock.steps_per_day
            if function != _SETUP and (gap == 1 or looked_away):
                interest.kept = []
            interest.kept += news.get(state, [])

    def forget(self, people: np.ndarray) -> None:
        for interest in self._interests.values():
            interest.kept = _without(people, interest.kept)

    def watch(self, state: State) -> None:
        """Keep entries from the policy's first step on, whenever it first reads them."""
        self._interests.setdefault((state, _SETUP), _Interest(self._clock.steps_done - 1))

    def read(self, state: State, asker: Asker) -> np.ndarray:
        step, key = self._clock.steps_done, (state, asker.function)
        if key not in self._interests:
            first = _Interest(step, step > self._opened_at, kept=[*self._latest.get(state, [])])
            watched = self._interests.pop((state, _SETUP), None) if asker.function else None
            self._interests[key] = watched or first
        interest = self._interests[key]
        if gap := step - interest.asked_at:
            if interest.began_late and gap > 1:
                self.missed.add(state.name.lower())
            interest.every_step = gap == 1 and interest.asked_at >= self._opened_at
            interest.asked_at, interest.began_late, interest.gaps = step, False, set()
        interest.gaps.add(step - self._lines.get((state, asker), step))
        self._lines[state, asker] = step
        if (
            interest.every_step
            and 1 in interest.gaps
            and max(interest.gaps) >= self._clock.steps_per_day > 1
        ):
            self.mixed.add(state.name.lower())
        return joined(interest.kept)

    def snapshot(self) -> dict[str, Any]:
        interests = {
            (state.name, function): [it.asked_at, it.began_late, it.every_step, joined(it.kept)]
            for (state, function), it in self._interests.items()
        }
        return {"opened_at": self._opened_at, "interests": interests, "missed": self.missed}

    def restore(self, saved: dict[str, Any]) -> None:
        self._opened_at, self.missed = saved["opened_at"], saved["missed"]
        self._interests = {
            (State[name], function): _Interest(asked_at, late, every_step, [kept])
            for (name, function), (asked_at, late, every_step, kept) in saved["interests"].items()
        }
