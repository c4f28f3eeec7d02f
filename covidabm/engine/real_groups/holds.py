"""A quarantine of whole real groups.

An agent who is infected stands from then on for people in the source's real groups, and must be
held if those are. So the orders are kept by real group, and laid on the agents anew in each step.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from covidabm.basics.randomness import fixed_uniform, stream_key
from covidabm.engine.real_groups.contacts import Seats
from covidabm.engine.real_groups.groups import RealGroups
from covidabm.policies.interface.contacts import Contacts
from covidabm.policies.interface.levels import Levels


class _OfRealGroups(Levels):
    """Leaves to `weighing` the contacts in which the real group is not yet known."""

    space: str

    def level_for(self, contacts: Contacts) -> float | None:
        is_left = contacts.incoming or contacts.space == self.space
        return None if is_left else super().level_for(contacts)


class HeldGroups:
    """One policy's orders of one kind. `change` lays an order on agents (1), or lifts it (-1)."""

    def __init__(
        self, real: RealGroups, levels: Levels, change: Callable[[np.ndarray, Levels, int], None]
    ) -> None:
        self._real, self._levels, self._change = real, levels, change
        by_parent = {parent: getattr(levels, parent) for parent in Levels.model_fields}
        self._on_agents = _OfRealGroups(space=real.space.label, **by_parent)
        self._orders: list[tuple[int, int, np.ndarray]] = []
        """The steps at which each begins and ends, and the share of each real group."""
        self._keeps = np.zeros(real.world.columns.city.population, bool)
        self._held = np.empty(0, np.intp)

    def issue(self, shares: np.ndarray, keepers: np.ndarray, begin: int, end: int) -> None:
        """`keepers` are the agents who would keep it, if they were in those groups."""
        self._orders.append((begin, end, shares))
        self._keeps[:], self._keeps[keepers] = False, True
        self.catch_up()

    def catch_up(self) -> None:
        now = self._real.world.clock.steps_done
        self._orders = [order for order in self._orders if order[1] > now]
        if self._orders and self._real.catch_up() and self._real.is_settled:
            self._hold_by_seat()
        else:
            self.cancel()

    def _hold_by_seat(self) -> None:
        seats = Seats(self._real)
        members, shares = seats.members, self._shares()
        is_held = self._rank(members) < shares[seats.joined, seats.dealt]
        ill = members[seats.is_ill]
        there = (seats.places * self._covers(ill, shares)).sum(axis=1)
        is_held[seats.is_ill] = self._uniform(ill, "seat") < there
        self._hold(members[is_held])
        self._real.weights.note_held_for(members[is_held], seats.weights[is_held])

    def _hold(self, people: np.ndarray) -> None:
        for ids, others, by in ((people, self._held, 1), (self._held, people, -1)):
            if len(changed := np.setdiff1d(ids, others, assume_unique=True)):
                self._change(changed, self._on_agents, by)
        self._held = people
        others_held = [hold for hold in self._real.holds if hold is not self]
        self._real.holds = others_held + [self] * bool(self._orders)

    def cancel(self) -> None:
        self._orders = []
        self._hold(self._held[:0])

    def _shares(self) -> np.ndarray:
        now, free = self._real.world.clock.steps_done, np.ones_like(self._orders[0][2])
        for begin, _, shares in self._orders:
            free *= 1 - shares * (begin <= now)
        return 1 - free

    def _rank(self, people: np.ndarray) -> np.ndarray:
        """One is held wherever a larger share than this is."""
        return np.where(self._keeps.take(people), self._uniform(people, "rank"), 1)

    def _covers(self, people: np.ndarray, shares: np.ndarray) -> np.ndarray:
        return self._rank(people)[:, None] < shares[self._real.joined.take(people)]

    def _uniform(self, people: np.ndarray, use: str) -> np.ndarray:
        key = stream_key(self._real.world.seeds.first, "held", self._real.space.label, use)
        return fixed_uniform(key, people)

    def level_on(self, people: np.ndarray, space: str, outgoing: bool) -> np.ndarray:
        parent = self._real.world.policies.model.spaces[space].parent
        level = self._levels._level_in(parent, outgoing)
        is_held = self._covers(people, self._shares())
        return np.where(is_held, np.inf if level is None else level, np.inf)

    def snapshot(self) -> dict[str, Any]:
        return {"orders": self._orders, "keeps": self._keeps, "held": self._held}

    def restore(self, saved: dict[str, Any]) -> None:
        self._orders, self._keeps = saved["orders"], saved["keeps"]
        self._hold(saved["held"])
