"""Keeping a few hundred agents ill, however few real people are.

This is the weight window of particle transport, for each variant. Where cases grow, whole clusters
of them are undone at random, and the rest stand for more. Where they dwindle, a case makes several
times its usual contacts with strangers, each standing for fewer. Neither changes the mean.
"""

from collections.abc import Callable, Iterable
from typing import Any, Literal

import numpy as np

from covidabm.agents.disease import IN_HOSPITAL, INFECTIOUS, State
from covidabm.agents.people import People
from covidabm.agents.weights import Weights
from covidabm.basics.arrays import spans
from covidabm.basics.randomness import stream
from covidabm.city.scale import SMALL_FROM
from covidabm.engine.progression import Progression
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

SPLIT_INTO, _SLACK = 3, 1.25
AMONG_STRANGERS = ("community", "neighbourhood", "school", "transport")
_ILL = (State.EXPOSED, *INFECTIOUS)
_LARGEST_CLOSE_GROUP, _FEWEST_CLUSTERS = 100, 20
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Outbreak:
    def __init__(self, world: World, weights: Weights, progression: Progression) -> None:
        self._world, self._weights, self._progression = world, weights, progression
        agents, factor = world.columns.city.population, weights.factor
        # More light cases would get in one another's way, and fewer would be noisier.
        self._most_light = min(3 * agents**0.5, agents / 20)
        self._wanted_ill = max(0.4 * self._most_light, 1)
        self._lightest = np.float32(1) if factor >= SMALL_FROM else factor
        self._cases: np.ndarray = np.zeros(len(world.immunity.variants))
        self._agents: np.ndarray = np.zeros(len(world.immunity.variants))
        """For each variant, how many were ill at the last look."""

    def weight_for(self, arrivals: float, variant: int) -> float:
        """What each agent is to stand for, when this many people bring the variant in."""
        return float(self._target(self._cases[variant] + arrivals))

    def _target(self, cases: Any) -> Any:
        return np.clip(cases / self._wanted_ill, self._lightest, self._weights.factor)

    @property
    def is_sparse(self) -> bool:
        can_split = self._cases > SPLIT_INTO * self._lightest * self._agents
        return bool((self._are_few & can_split).any())

    @property
    def _are_few(self) -> np.ndarray:
        return self._agents * _SLACK < self._wanted_ill

    def splits(self, sources: np.ndarray) -> np.ndarray:
        """Which of these stand for so many that they are to meet more strangers."""
        variant = self._world.immunity.variant_of(sources)
        heavy = np.maximum(_SLACK * self._target(self._cases), SPLIT_INTO * self._lightest)
        is_heavy = self._weights.of_case.take(sources) >= heavy.take(variant)
        return is_heavy & self._are_few.take(variant)

    def look(self) -> None:
        """Count the ill."""
        self._agents, self._cases = self._progression.count_by_variant(*_ILL)
        if agents := self._agents.sum():
            self._weights.per_case = float(self._cases.sum() / agents)
        self._weights.balance()

    def thin(self, spaces: Iterable[Space], undo: Callable[[np.ndarray], None]) -> None:
        """Between days. `undo` is given the people who are never to have had their infection."""
        world, of_case, factor = self._world, self._weights.of_case, self._weights.factor
        all_light = (of_case < factor).nonzero()[0]
        variants = np.broadcast_to(world.immunity.variant_of(all_light), len(all_light))
        for variant, target in enumerate(self._target(self._cases)):
            light = all_light[variants == variant]
            if len(light) > (self._most_light if target < factor else 0):
                rng = stream(world.seeds.current, "thinning", variant, world.clock.day)
                undo(self._draw(People(world.columns, light), target, spaces, rng))
                self.look()

    def _draw(
        self, light: People, target: float, spaces: Iterable[Space], rng: np.random.Generator
    ) -> np.ndarray:
        """Raise the weights of the clusters that are kept, and return the other people."""
        of_case, factor = self._weights.of_case, self._weights.factor
        is_ill, before = light.is_in(*_ILL), of_case.take(light.id).astype(float)
        is_live = is_ill | light.is_in(*IN_HOSPITAL)
        cluster = _clusters(light, is_live, spaces)
        heaviest = np.zeros(cluster.max() + 1)
        np.maximum.at(heaviest, cluster, before)
        # A cluster that is over matters only as immunity, so it takes the usual weight at once.
        goal = np.where(np.bincount(cluster, is_live) > 0, target, factor)
        chance = np.minimum(heaviest / goal, 1)
        # Evenly spaced draws along the clusters, in order of size, keep totals nearly as they were.
        order = np.lexsort(
            (rng.random(len(goal)), *(np.bincount(cluster, w) for w in (None, is_ill)))
        )
        passed = np.floor(np.append(0, chance.take(order)).cumsum() + rng.random())
        is_kept = np.empty(len(order), bool)
        is_kept[order] = np.diff(passed) > 0
        kept, after = is_kept.take(cluster), before / chance.take(cluster)
        if target < factor and (left := after[kept & is_ill].sum()):
            after[goal.take(cluster) < factor] *= before[is_ill].sum() / left
        of_case[light.id] = np.where(kept, np.minimum(after * (1 + 1e-9), factor), factor)
        return light.id[~kept]

    def snapshot(self) -> dict[str, Any]:
        return {"cases": self._cases, "agents": self._agents, "weights": self._weights.snapshot()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._cases, self._agents = saved["cases"], saved["agents"]
        self._weights.restore(saved["weights"])


def _clusters(light: People, is_live: np.ndarray, spaces: Iterable[Space]) -> np.ndarray:
    """Number alike those who are ill in one small group, and the recovered who are in it too.

    They compete for the same few people, so any that were left would spread too well alone.
    """
    live, cluster = is_live.nonzero()[0], np.arange(len(light))
    follows = np.where(is_live, cluster, -1)
    for space in sorted(spaces, key=lambda space: (space.label != "household", -space.rate)):
        callers, members = _ties(light, live, space)
        both_live = is_live.take(members)
        merged = _joined(
            cluster.take(callers[both_live]), cluster.take(members[both_live]), cluster
        )
        # Left to itself, one cluster would take in nearly all, and its fate would be the city's.
        is_small = np.bincount(merged, is_live).take(merged) <= max(len(live) / _FEWEST_CLUSTERS, 8)
        cluster = np.unique(np.where(is_small, merged, ~cluster), return_inverse=True)[1]
        new = follows.take(members) < 0
        follows[members[new]] = callers[new]
    found = np.where(follows < 0, ~light.household, cluster.take(follows))
    return np.unique(found, return_inverse=True)[1]


def _ties(light: People, live: np.ndarray, space: Space) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows of `light`: someone who is ill, and each of their contacts in a small group."""
    if space.label in ("community", "transport") or not space.rate:
        return live[:0], live[:0]
    rows, groups = space._circles(light[live])
    close = space._size(groups) <= _LARGEST_CLOSE_GROUP
    own = space._groups.of(light)
    members = np.argsort(own, kind="stable")
    first, last = (own.take(members).searchsorted(groups[close], side) for side in _SIDES)
    bounds = np.column_stack([first, last]).ravel()
    places = spans(bounds, np.arange(0, len(bounds), 2))
    return live.take(rows[close]).repeat(last - first), members.take(places)


def _joined(one: np.ndarray, other: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Everyone's cluster, once these pairs of clusters are joined."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(one), bool), (one, other)), shape=(len(cluster),) * 2)
    return connected_components(links, directed=False)[1].take(cluster)
