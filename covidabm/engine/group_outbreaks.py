"""Outbreaks in a school, workplace, class or team, of which thinning has undone a part.

The real cases all compete for the same few people. If half of the agents are undone, each of the
rest is two of that group's people, and its infections use up two. Otherwise the outbreak would find
a school's worth of susceptible people again, and a replica would grow a fifth too fast each week.
"""

from typing import Any

import numpy as np

from covidabm.agents.disease import INFECTIOUS, State
from covidabm.agents.people import People
from covidabm.basics.arrays import group_sums, offsets, ratio, spans
from covidabm.basics.randomness import stream
from covidabm.spaces.names import PARENT
from covidabm.spaces.sampler import Hits
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

INSTITUTIONS = ("school", "class", "workplace", "team")


class GroupOutbreaks:
    """One space's. An outbreak is a chain of infections in one group, named after an agent in it.

    Other cases in the agents' group are most likely in other real groups, and so are left out.
    """

    def __init__(self, space: Space, world: World) -> None:
        self.space, self._world = space, world
        self.routes = [name for name in INSTITUTIONS if space.label in (name, PARENT[name])]
        """The spaces in which an infection stays within the group."""
        agents = world.columns.city.population
        self._outbreak = np.arange(agents, dtype=np.int32)
        self._members_each = np.ones(agents, np.float32)
        """For each outbreak, how many of the real group's members one of its ill agents is."""
        self._unseen = np.zeros(agents, np.float32)
        """And how many more of them it has infected than it has agents."""

    def of(self, people: np.ndarray) -> np.ndarray:
        return self._outbreak.take(people)

    def past_the_unseen(self, hits: Hits) -> Hits:
        """Less those that fall on someone whom the real outbreak has already infected."""
        unseen = self._unseen.take(self._outbreak.take(hits.sources))
        if not len(rows := unseen.nonzero()[0]):
            return hits
        world, groups = self._world, self.space._groups
        group = groups.of(People(world.columns, hits.receivers.take(rows)))
        starts, members = groups.layout()
        assert members is not None
        states = world.columns.of_person["state"].take(members.take(spans(starts, group)))
        is_free = world.immunity.can_catch(states).astype(int)
        free = group_sums(is_free, offsets(self.space._size(group)))
        rng = stream(world.seeds.current, "unseen", self.space.label, world.clock.steps_done)
        takes = np.ones(len(unseen), bool)
        takes[rows] = rng.random(len(rows)) * free >= unseen.take(rows)
        return hits.take(takes.nonzero()[0])

    def note_infections(self, people: np.ndarray, sources: np.ndarray, inside: np.ndarray) -> None:
        """Those that were caught `inside` the group carry on the source's outbreak."""
        self._forget(people)
        self._outbreak[people[inside]] = theirs = self._outbreak.take(sources[inside])
        np.add.at(self._unseen, theirs, self._members_each.take(theirs) - 1)

    def note_thinned(self, undone: np.ndarray) -> None:
        """Call it while the undone still have their states."""
        outbreak, size = self._outbreak, len(self._outbreak)
        ill = People(self._world.columns).is_in(State.EXPOSED, *INFECTIOUS).nonzero()[0]
        kept = np.setdiff1d(ill, undone, assume_unique=True)
        going_on, first, left = np.unique(
            outbreak.take(kept), return_index=True, return_counts=True
        )
        had, lost = (
            np.bincount(outbreak.take(each), None, size).take(going_on) for each in (ill, undone)
        )
        each = self._members_each.take(going_on) * ratio(had, left)
        unseen = self._unseen.take(going_on) + lost
        # Named anew, since the agent who gave one its name may be undone, and start another.
        name = np.full(size, -1, np.int32)
        name[going_on] = names = kept.take(first)
        renamed = name.take(outbreak)
        renamed[undone] = -1
        self._forget(np.arange(size))
        np.copyto(self._outbreak, renamed, where=renamed >= 0)
        self._members_each[names], self._unseen[names] = each, unseen

    def _forget(self, people: np.ndarray) -> None:
        self._outbreak[people], self._members_each[people], self._unseen[people] = people, 1, 0

    def snapshot(self) -> dict[str, Any]:
        named = self._unseen.nonzero()[0]
        followers = (self._outbreak != np.arange(len(self._outbreak))).nonzero()[0]
        return {
            "followers": followers,
            "outbreak": self._outbreak.take(followers),
            "named": named,
            "members_each": self._members_each.take(named),
            "unseen": self._unseen.take(named),
        }

    def restore(self, saved: dict[str, Any] | None) -> None:
        self._forget(np.arange(len(self._outbreak)))
        if saved:
            self._outbreak[saved["followers"]] = saved["outbreak"]
            self._members_each[saved["named"]] = saved["members_each"]
            self._unseen[saved["named"]] = saved["unseen"]
