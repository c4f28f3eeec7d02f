"""Keeping a few hundred agents ill, however few real people are.

This is the weight window of particle transport, for each variant. Where cases grow, whole clusters
of them are undone at random, and the rest stand for more. Where they dwindle, a case makes several
times its usual contacts with strangers, each standing for fewer. Neither changes the mean.
"""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal

import numpy as np

from covidabm.agents.disease import IN_HOSPITAL, INFECTIOUS, State, are_ill
from covidabm.agents.people import People
from covidabm.agents.weights import Weights
from covidabm.basics.arrays import ratio, spans
from covidabm.basics.randomness import stream
from covidabm.city.scale import SMALL_FROM
from covidabm.engine.chains import Chains
from covidabm.engine.group_outbreaks import INSTITUTIONS, GroupOutbreaks
from covidabm.engine.progression import Progression
from covidabm.engine.real_groups.groups import STAGES, RealGroups
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

SPLIT_INTO, _SLACK = 3, 1.25
AMONG_STRANGERS = ("community", "neighbourhood", "school", "transport")
_ILL = (State.EXPOSED, *INFECTIOUS)
_LARGEST_CLOSE_GROUP, _FEWEST_CLUSTERS = 100, 20
_MOST_LIGHT_IN_A_GROUP, _ILL_IN_A_GROUP, _FEWEST_IN_A_GROUP = 1 / 2, 1 / 4, 4
_SIDES: tuple[Literal["left", "right"], ...] = ("left", "right")


class Outbreak:
    def __init__(
        self,
        world: World,
        weights: Weights,
        progression: Progression,
        real: dict[str, RealGroups],
        spaces: Mapping[str, Space],
    ) -> None:
        self._world, self._weights, self._progression = world, weights, progression
        self._real = real
        agents, factor = world.columns.city.population, weights.factor
        self.chains = Chains(world.columns.city.ward)
        names = INSTITUTIONS if factor >= SMALL_FROM else ()
        self._in_groups = {name: GroupOutbreaks(spaces[name], world) for name in names}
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

    def followed(self) -> list[RealGroups]:
        """Those of the user's spaces whose real groups are followed, brought up to date."""
        return [real for real in self._real.values() if real.catch_up()]

    @property
    def in_groups(self) -> list[GroupOutbreaks]:
        """Those of the built-in spaces that transmit."""
        return [each for each in self._in_groups.values() if each.space.rate]

    def thin(self, spaces: Iterable[Space], undo: Callable[[np.ndarray], None]) -> None:
        """Between days. `undo` is given the people who are never to have had their infection."""
        world, of_case, factor = self._world, self._weights.of_case, self._weights.factor
        all_light, followed = (of_case < factor).nonzero()[0], self.followed()
        variants = np.broadcast_to(world.immunity.variant_of(all_light), len(all_light))
        is_crowded = any(real.light_share > _MOST_LIGHT_IN_A_GROUP for real in followed)
        spaces = [each for each in spaces if all(each is not real.space for real in followed)]
        for variant, target in enumerate(self._target(self._cases)):
            light = People(world.columns, all_light[variants == variant])
            if len(light) > (self._most_light if target < factor and not is_crowded else 0):
                rng = stream(world.seeds.current, "thinning", variant, world.clock.day)
                ill = light[are_ill(light.state)]
                before, kinds = of_case.take(ill.id), [real.strata_of(ill) for real in followed]
                undone = self._draw(light, *self._strata(light, variant, followed), spaces, rng)
                for each in self.in_groups:
                    each.note_thinned(undone)
                undo(undone)
                for real, kind in zip(followed, kinds, strict=True):
                    real.note_thinned(undone, ill.id, kind, before)
                self.look()

    def _strata(
        self, light: People, variant: int, followed: list[RealGroups]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each one's stratum, and what the ill are to stand for in each.

        Each stage of a joined group is one, so that its outbreaks are neither lost nor crowd
        it. Everyone else is in stratum 0.
        """
        stratum, wanted = np.zeros(len(light), np.intp), [self._wanted_ill]
        for real in followed:
            kind = real.strata_of(light)
            stratum = np.where(kind >= 0, kind + len(wanted), stratum)
            # With few, the luck of one or two would decide many real outbreaks.
            share = min(_ILL_IN_A_GROUP, 2 * self._wanted_ill / len(real.members))
            wanted += [*np.repeat((real.agents * share).clip(_FEWEST_IN_A_GROUP) / 2, STAGES)]
        weights = self._weights.of_case.take(light.id) * light.is_in(*_ILL)
        cases = np.bincount(stratum, weights, len(wanted)).astype(float)
        cases[0] = self._cases[variant] - cases[1:].sum()
        return stratum, np.clip(cases / np.array(wanted), self._lightest, self._weights.factor)

    def _draw(
        self,
        light: People,
        stratum: np.ndarray,
        targets: np.ndarray,
        spaces: Iterable[Space],
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Raise the weights of the clusters that are kept, and return the other people."""
        of_case, factor = self._weights.of_case, self._weights.factor
        is_ill, before = light.is_in(*_ILL), of_case.take(light.id).astype(float)
        is_live = is_ill | light.is_in(*IN_HOSPITAL)
        cluster = _clusters(light, is_live, spaces, self._in_groups)
        heaviest = np.zeros(cluster.max() + 1)
        np.maximum.at(heaviest, cluster, before)
        # A cluster that is over matters only as immunity, so it takes the usual weight at once.
        goal = np.where(np.bincount(cluster, is_live) > 0, targets.max(), factor)
        np.minimum.at(goal, cluster[is_ill], targets.take(stratum[is_ill]))
        chance = np.minimum(heaviest / goal, 1)
        # Evenly spaced draws along the clusters, in order of size, keep totals nearly as they were.
        sizes = (np.bincount(cluster, each) for each in (None, is_ill, is_ill * stratum))
        order = np.lexsort((rng.random(len(goal)), *sizes))
        passed = np.floor(np.append(0, chance.take(order)).cumsum() + rng.random())
        is_kept = np.empty(len(order), bool)
        is_kept[order] = np.diff(passed) > 0
        kept, after = is_kept.take(cluster), before / chance.take(cluster)
        had, left = (np.bincount(stratum, each * is_ill) for each in (before, after * kept))
        mended = (goal.take(cluster) < factor) & (left.take(stratum) > 0)
        after[mended] *= ratio(had, left).take(stratum[mended])
        of_case[light.id] = np.where(kept, np.minimum(after * (1 + 1e-9), factor), factor)
        return light.id[~kept]

    def snapshot(self) -> dict[str, Any]:
        return {
            "cases": self._cases,
            "agents": self._agents,
            "weights": self._weights.snapshot(),
            "real_groups": {name: real.snapshot() for name, real in self._real.items()},
            "chains": self.chains.snapshot(),
            "in_groups": {name: each.snapshot() for name, each in self._in_groups.items()},
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._cases, self._agents = saved["cases"], saved["agents"]
        self._weights.restore(saved["weights"])
        self.chains.restore(saved["chains"])
        for name, real in self._real.items():
            real.restore(saved["real_groups"].get(name))
        for name, each in self._in_groups.items():
            each.restore(saved["in_groups"].get(name))


def _clusters(
    light: People,
    is_live: np.ndarray,
    spaces: Iterable[Space],
    in_groups: Mapping[str, GroupOutbreaks],
) -> np.ndarray:
    """Number alike those who are ill in one small group, and the recovered who are in it too.

    They compete for the same few people, so any that were left would spread too well alone.
    """
    live, cluster = is_live.nonzero()[0], np.arange(len(light))
    follows = np.where(is_live, cluster, -1)
    for space in sorted(spaces, key=lambda space: (space.label != "household", -space.rate)):
        callers, members = _ties(light, live, space, in_groups.get(space.label))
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


def _ties(
    light: People, live: np.ndarray, space: Space, outbreaks: GroupOutbreaks | None
) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows of `light`: someone ill, and each in their outbreak or small group."""
    if space.label in ("community", "transport") or not space.rate:
        return live[:0], live[:0]
    if outbreaks:
        own = outbreaks.of(light.id)
        callers, groups = live, own.take(live)
    else:
        rows, groups = space._circles(light[live])
        close = space._size(groups) <= _LARGEST_CLOSE_GROUP
        own, callers, groups = space._groups.of(light), live.take(rows[close]), groups[close]
    members = np.argsort(own, kind="stable")
    first, last = (own.take(members).searchsorted(groups, side) for side in _SIDES)
    bounds = np.column_stack([first, last]).ravel()
    places = spans(bounds, np.arange(0, len(bounds), 2))
    return callers.repeat(last - first), members.take(places)


def _joined(one: np.ndarray, other: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    """Everyone's cluster, once these pairs of clusters are joined."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(one), bool), (one, other)), shape=(len(cluster),) * 2)
    return connected_components(links, directed=False)[1].take(cluster)
