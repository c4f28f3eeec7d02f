"""A step of transmission across all the spaces, and the record of who infected whom."""

from typing import Any

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster, run_starts, sort_by
from covidabm.basics.randomness import stream
from covidabm.engine.ledger import Ledger
from covidabm.engine.progression import Progression
from covidabm.spaces.community import CommunitySpace
from covidabm.spaces.friends import FriendsSpace
from covidabm.spaces.household import HouseholdSpace
from covidabm.spaces.institution import InstitutionSpace
from covidabm.spaces.names import SPACES
from covidabm.spaces.neighbourhood import NeighbourhoodSpace
from covidabm.spaces.space import Hits, Space
from covidabm.spaces.transport import TransportSpace
from covidabm.spaces.world import World

ORIGINS = (*SPACES, "seed")
_SEED = ORIGINS.index("seed")
_COLUMNS = (*(f"infections_{space}" for space in SPACES), "new_seeds")


def infection_log(population: int) -> Roster:
    # Untouched pages take no memory, so room for everyone is free until it is used.
    return Roster(
        population, person=np.int32, source=np.int32, origin=np.int8, time=np.float32, day=np.int16
    )


class Spread:
    def __init__(self, world: World, progression: Progression, ledger: Ledger, log: Roster) -> None:
        self._world, self._progression, self._ledger = world, progression, ledger
        self._homes = HouseholdSpace("household", world)
        spaces = [
            self._homes,
            *(InstitutionSpace(name, world) for name in ("school", "class", "workplace", "team")),
            CommunitySpace("community", world),
            NeighbourhoodSpace("neighbourhood", world),
            FriendsSpace("friends", world),
            TransportSpace("transport", world),
        ]
        self.spaces: dict[str, Space] = {space.name: space for space in spaces}
        self._rng = stream(world.seed, "first hit")
        self._writes_seen = 0
        self.log = log

    @property
    def _in_use(self) -> list[Space]:
        return [space for space in self.spaces.values() if space.rate > 0]

    def step(self) -> None:
        hits = self.draw_hits()
        sizes = [len(hit.receivers) for hit in hits.values()]
        if not any(sizes):
            return
        sources, receivers = map(np.concatenate, zip(*hits.values(), strict=True))
        # Of several hits on one person, each is equally likely to have come first.
        order = self._rng.permutation(len(receivers))
        receivers, rank = sort_by(receivers.take(order), np.arange(len(order)))
        firsts = run_starts(receivers)
        winners = order.take(rank.take(firsts))
        people, now = receivers.take(firsts).astype(np.intp), self._world.clock.now
        origins = (
            np.array([ORIGINS.index(name) for name in hits], np.int8).repeat(sizes).take(winners)
        )
        self._record(people, sources.take(winners), origins, now)
        self._homes.note_infections(people)
        self._progression.start(people, State.EXPOSED, now)

    def draw_hits(self, attempt: int = 0) -> dict[str, Hits]:
        """One step's hits in each space in use. Nobody's state changes."""
        self._update_sources()
        return {space.name: space.draw_hits(attempt) for space in self._in_use}

    def seed(self, people: np.ndarray, state: State, time: float, part_way: bool = False) -> None:
        """Infect susceptible people from outside the city."""
        if len(people):
            self.record_seeds(people, time)
            self._homes.note_infections(people)
            self._progression.start(people, state, time, part_way)

    def record_seeds(self, people: np.ndarray, time: float) -> None:
        self._record(people, -1, np.full(len(people), _SEED, np.int8), time)

    def _record(self, people: np.ndarray, sources: Any, origins: np.ndarray, time: float) -> None:
        day = len(self._ledger.city_rows)
        self.log.add(person=people, source=sources, origin=origins, time=time, day=day)
        self._progression.note_infections(people)
        wards = self._ledger.wards
        cell = origins.astype(np.intp) * wards + self._world.columns.city.ward.take(people)
        counts = np.bincount(cell, minlength=len(ORIGINS) * wards).reshape(-1, wards)
        for column, by_ward in zip(_COLUMNS, counts, strict=True):
            self._ledger.add(column, by_ward)
        self._ledger.add("new_infections", counts.sum(axis=0))

    def _update_sources(self) -> None:
        columns, fresh = self._world.columns, self._progression.newly_infectious
        if columns.writes != self._writes_seen:
            self._writes_seen = columns.writes
            self._progression.relist_infectious()
            for space in self.spaces.values():
                space.clear_sources()
        fresh.drop((fresh["until"] <= self._world.clock.now).nonzero()[0])
        if len(fresh):
            people = People(columns, fresh["person"])
            for space in self._in_use:
                space.add_sources(people, fresh["kappa"], fresh["until"])
            fresh.clear()

    def snapshot(self) -> dict[str, Any]:
        return {
            "rng": self._rng,
            "stale": self._world.columns.writes != self._writes_seen,
            "log": self.log.snapshot(),
            "spaces": {name: space.snapshot() for name, space in self.spaces.items()},
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng = saved["rng"]
        self._writes_seen = self._world.columns.writes - saved["stale"]
        self.log.restore(saved["log"])
        for name, space in self.spaces.items():
            space.restore(saved["spaces"][name])
