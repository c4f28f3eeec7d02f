"""Quarantine orders: who is held, at what levels, from which step to which."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import distinct, group_sums, run_starts, sort_by
from covidabm.basics.clock import Clock
from covidabm.engine.ledger import Ledger
from covidabm.engine.real_groups.contacts import Found
from covidabm.engine.real_groups.groups import RealGroups
from covidabm.engine.real_groups.holds import HeldGroups
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.levels import Levels


class Order(NamedTuple):
    people: np.ndarray
    levels: Levels
    end_step: int
    """The first step in which they are free again."""


class Quarantines:
    """Counts the orders on each person. Orders stack: a person is free when none is left."""

    def __init__(self, columns: Columns, ledger: Ledger) -> None:
        self._columns = columns
        self._held = np.zeros(ledger.wards, np.int64)
        self._journeys_seen, self._any_held = 0, False

    @property
    def held_by_ward(self) -> np.ndarray:
        """The agents under an order who are alive and in the city."""
        if self._journeys_seen != (journeys := self._columns.written.get("away", 0)):
            held = People(self._columns).quarantined.astype(np.int32)
            self._count(group_sums(held, self._columns.city.ward_start) - self._held)
            self._journeys_seen = journeys
        return self._held

    def _count(self, change: np.ndarray) -> None:
        self._held += change
        self._any_held = bool(np.count_nonzero(self._held))

    @property
    def people_held(self) -> np.ndarray:
        """The same, in real people."""
        if not ((weights := self._columns.weights) and self.in_use):
            return self.held_by_ward
        if not weights.any_light:
            return self.held_by_ward * self._columns.scale.factor
        held = People(self._columns).quarantined.nonzero()[0]
        wards = self._columns.city.ward.take(held)
        return np.bincount(wards, weights.under_orders(held), len(self._held))

    @property
    def in_use(self) -> bool:
        if self._journeys_seen != self._columns.written.get("away", 0):
            return bool(self.held_by_ward.any())
        return self._any_held

    @property
    def kinds_in_use(self) -> int:
        kinds = self._columns.quarantines
        return len(kinds) if kinds and self.in_use else 0

    def change(self, people: np.ndarray, levels: Levels, by: int) -> None:
        """Put an order into effect (1) or lift it (-1)."""
        kinds, held = self._columns.quarantines, self.held_by_ward
        if (orders := kinds.get(levels)) is None:
            orders = kinds[levels] = np.zeros(self._columns.city.population, np.int16)
        people = people.astype(np.intp)
        before = orders.take(people)
        orders[people] = before + by
        switches = before == (0 if by > 0 else 1)
        for others in kinds.values():
            if others is not orders:
                switches &= others.take(people) == 0
        if by < 0 and self._columns.weights:
            self._columns.weights.note_free(people[switches])
        switches &= self._columns.of_person["state"].take(people) != State.DEAD.value
        switches &= ~self._columns.are_away(people)
        wards = self._columns.city.ward.take(people.take(switches.nonzero()[0]))
        self._count(by * np.bincount(wards, minlength=len(held)))

    def note_living(self, ids: np.ndarray, change: int) -> None:
        """These people die (-1), or are brought back by hand (1). The dead are never held."""
        if kinds := self._columns.quarantines.values():
            held = ids[
                np.any([orders.take(ids) for orders in kinds], axis=0)
                & ~self._columns.are_away(ids)
            ]
            wards = self._columns.city.ward.take(held)
            self._count(change * np.bincount(wards, minlength=len(self.held_by_ward)))

    def adjust(self, contacts: Contacts) -> None:
        if self.kinds_in_use:
            for levels, orders in self._columns.quarantines.items():
                if (level := levels.level_for(contacts)) is not None:
                    contacts.set_level(level, orders.take(contacts.people.id) > 0, absent=True)


class OrderBook:
    """One policy's orders, filed under the step at which each begins or ends."""

    def __init__(self, quarantines: Quarantines, clock: Clock, real: dict[str, RealGroups]) -> None:
        self._quarantines, self._clock, self._real = quarantines, clock, real
        self._of_groups: dict[tuple[str, Levels], HeldGroups] = {}
        self._waiting: dict[int, list[Order]] = defaultdict(list)
        self._running: dict[int, list[Order]] = defaultdict(list)

    def issue(
        self, people: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels
    ) -> None:
        """Hold `people` in every step whose middle lies from `start` up to `start + days`."""
        now = self._clock.steps_done
        begin = np.maximum(self._first_step_from(start), now)
        end = self._first_step_from(start + days)
        if not begin.ndim and not end.ndim:
            self._file(people, levels, int(begin), int(end))
            return
        begin, end = (steps if steps.ndim else steps.repeat(len(people)) for steps in (begin, end))
        for first in distinct(begin).tolist():
            rows = ((begin == first) & (end > first)).nonzero()[0]
            ends, ordered = sort_by(end.take(rows), people.take(rows))
            for low, high in pairwise([*run_starts(ends).tolist(), len(ends)]):
                self._file(ordered[low:high], levels, first, int(ends[low]))

    def issue_to_groups(
        self, found: Found, keepers: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels
    ) -> None:
        """The same for the real groups that a search reached, at the middle of the times given."""
        assert found.shares is not None
        begin, end = (int(np.median(self._first_step_from(t))) for t in (start, start + days))
        self._held_groups(found.real.space.label, levels).issue(found.shares, keepers, begin, end)

    def _held_groups(self, space: str, levels: Levels) -> HeldGroups:
        if (space, levels) not in self._of_groups:
            held = HeldGroups(self._real[space], levels, self._quarantines.change)
            self._of_groups[space, levels] = held
        return self._of_groups[space, levels]

    def _first_step_from(self, time: np.ndarray) -> np.ndarray:
        # The margin keeps a time that is a step's middle, but for rounding, in that step.
        step = np.ceil(time * self._clock.steps_per_day - 0.5 - 1e-9)
        return np.minimum(np.maximum(step, 0), 2**30).astype(np.int64)

    def _file(self, people: np.ndarray, levels: Levels, begin: int, end: int) -> None:
        if begin < end:
            order = Order(distinct(people.astype(np.int32)), levels, end)
            if begin > self._clock.steps_done:
                self._waiting[begin].append(order)
            else:
                self._begin(order)

    def _begin(self, order: Order) -> None:
        self._quarantines.change(order.people, order.levels, 1)
        self._running[order.end_step].append(order)

    def catch_up(self) -> None:
        """Begin and lift the orders that are due in this step."""
        for order in self._waiting.pop(self._clock.steps_done, []):
            self._begin(order)
        for order in self._running.pop(self._clock.steps_done, []):
            self._quarantines.change(order.people, order.levels, -1)
        for held in self._of_groups.values():
            held.catch_up()

    def take_over(self, earlier: "OrderBook") -> None:
        self._waiting, earlier._waiting = earlier._waiting, self._waiting
        self._running, earlier._running = earlier._running, self._running
        self._of_groups, earlier._of_groups = earlier._of_groups, self._of_groups

    def cancel_all(self) -> None:
        self._waiting.clear()
        while self._running:
            for order in self._running.popitem()[1]:
                self._quarantines.change(order.people, order.levels, -1)
        while self._of_groups:
            self._of_groups.popitem()[1].cancel()

    def snapshot(self) -> dict[str, Any]:
        def rows(filed: dict[int, list[Order]]) -> list[list[Any]]:
            return [[step, *order] for step, orders in filed.items() for order in orders]

        groups = [[*kind, held.snapshot()] for kind, held in self._of_groups.items()]
        return {"waiting": rows(self._waiting), "running": rows(self._running), "groups": groups}

    def restore(self, saved: dict[str, Any]) -> None:
        for step, *order in saved["waiting"]:
            self._waiting[step].append(Order(*order))
        for _, *order in saved["running"]:
            self._begin(Order(*order))
        for space, levels, held in saved["groups"]:
            self._held_groups(space, levels).restore(held)
