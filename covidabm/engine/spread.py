"""A step of transmission across all the spaces, and the record of who infected whom."""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from time import perf_counter
from typing import Any, TypeVar, cast

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster, run_starts, sort_by
from covidabm.basics.configurable import private_copy
from covidabm.basics.randomness import stream
from covidabm.basics.threads import helpers
from covidabm.engine.attributes import attributes_of, restore_attributes
from covidabm.engine.group_outbreaks import INSTITUTIONS
from covidabm.engine.ledger import Ledger, StandsFor
from covidabm.engine.outbreak import AMONG_STRANGERS, SPLIT_INTO, Outbreak
from covidabm.engine.progression import Progression
from covidabm.engine.real_groups.groups import RealGroups
from covidabm.engine.real_groups.weighing import weigh_infections
from covidabm.results.columns import space_column, variant_column
from covidabm.spaces.community import CommunitySpace
from covidabm.spaces.friends import FriendsSpace
from covidabm.spaces.household import HouseholdSpace
from covidabm.spaces.institution import InstitutionSpace
from covidabm.spaces.names import PARENT, SPACES
from covidabm.spaces.neighbourhood import NeighbourhoodSpace
from covidabm.spaces.sampler import Hits, Proposal, Sampler, Sources
from covidabm.spaces.space import Space
from covidabm.spaces.transport import TransportSpace
from covidabm.spaces.world import World

_Done = TypeVar("_Done")
_SEED = len(SPACES)
_HITS_IN_CACHE = 32_768
_WORTH_THREADS = 20_000
"""With fewer infectious people, threads mostly wait for Python's lock."""


def infection_log(columns: Columns, by_variant: bool) -> Roster:
    more: dict[str, Any] = {"variant": np.int8, "again": np.bool_} if by_variant else {}
    more |= {"again": np.bool_, "weight": np.float32} if columns.weights else {}
    # Untouched pages take no memory, so room for everyone is free until it is used.
    return Roster(
        columns.city.population,
        person=np.int32,
        source=np.int32,
        origin=np.int8,
        time=np.float32,
        day=np.int16,
        **more,
    )


_BUILT_IN: dict[str, Any] = {
    "household": HouseholdSpace,
    **dict.fromkeys(INSTITUTIONS, InstitutionSpace),
    "community": CommunitySpace,
    "neighbourhood": NeighbourhoodSpace,
    "friends": FriendsSpace,
    "transport": TransportSpace,
}


class Site:
    """One space in one model, and its `SpaceHost`."""

    def __init__(self, given: Space, world: World) -> None:
        self.world, self.template, self.space = world, given, private_copy(given)
        vars(self.space)["_attached"] = self
        self.sampler = Sampler(self.space, world)

    def note_assignment(self, setting: str) -> None:
        self.sampler.forget_sources()
        self.world.columns.edits += 1

    def snapshot(self) -> dict[str, Any]:
        return {"space": attributes_of(self.space, self.world.columns)} | self.sampler.snapshot()

    def restore(self, saved: dict[str, Any]) -> None:
        self.space._drop_cached()
        restore_attributes(self.space, saved["space"])
        self.sampler.restore(saved)


class Spread:
    def __init__(
        self,
        own_spaces: Sequence[Space],
        world: World,
        progression: Progression,
        ledger: Ledger,
        log: Roster,
    ) -> None:
        self._world, self._progression, self._ledger = world, progression, ledger
        built_in = (
            kind(name=name, parent=PARENT[name], rate=world.rates.rate(name))
            for name, kind in _BUILT_IN.items()
        )
        self.sites = {space.label: Site(space, world) for space in (*built_in, *own_spaces)}
        self.spaces = {name: site.space for name, site in self.sites.items()}
        self._homes = cast(HouseholdSpace, self.spaces["household"])
        own = [space.label for space in own_spaces]
        self.origins = (*SPACES, "seed", *own)
        """What the log's `origin` counts through."""
        self._counted_in = (*map(space_column, SPACES), "new_seeds", *map(space_column, own))
        self._rng = stream(world.seeds.current, "first hit")
        self._writes_seen = 0
        self.ever_peopled: set[str] = set()
        self.log, self.threads = log, 1
        weights = world.columns.weights
        self.outbreak: Outbreak | None = None
        self.real_groups: dict[str, RealGroups] = {}
        if weights:
            self.real_groups = {k: RealGroups(self.spaces[k], world, weights) for k in own}
            self.outbreak = Outbreak(world, weights, progression, self.real_groups, self.spaces)
        self._seconds: dict[str, float] = {}
        """How long each space took, when threads last shared them."""

    def reseed(self) -> None:
        self._rng = stream(self._world.seeds.current, "first hit")
        for site in self.sites.values():
            site.sampler.reseed()

    def step(self) -> None:
        hits, world = self.draw_hits(), self._world
        if splitting := self.outbreak and self.outbreak.is_sparse:
            hits |= {k: self._with_more(k, hits[k]) for k in AMONG_STRANGERS if k in hits}
        followed = self.outbreak.followed() if self.outbreak else []
        for real in followed:
            if (name := real.space.label) in hits:
                again = map(self.sites[name].sampler.draw_hits, range(1, real.draws))
                hits[name] = Hits.of([hits[name], *again])
        in_groups = self.outbreak.in_groups if self.outbreak else []
        for outbreaks in in_groups:
            if (name := outbreaks.space.label) in hits:
                hits[name] = outbreaks.past_the_unseen(hits[name])
        if world.immunity.in_use:
            rng = stream(world.seeds.current, "immunity", world.clock.steps_done)
            hits = {name: self._past_immunity(each, rng) for name, each in hits.items()}
        if world.ward_shares is not None:
            rng = stream(world.seeds.current, "ward shares", world.clock.steps_done)
            for name, each in hits.items():
                chance = world.ward_shares.take(world.columns.city.ward.take(each.receivers))
                hits[name] = each.take((rng.random(len(chance)) < chance).nonzero()[0])
        sizes = [len(hit.receivers) for hit in hits.values()]
        if not any(sizes):
            return
        sources, receivers = Hits.of(hits.values())
        origins = np.array([self.origins.index(name) for name in hits], np.int8).repeat(sizes)
        # Of several hits on one person, each is equally likely to have come first.
        order = self._rng.permutation(len(receivers))
        receivers, rank = sort_by(receivers.take(order), np.arange(len(order)))
        firsts = run_starts(receivers)
        winners = order.take(rank.take(firsts))
        people, now = receivers.take(firsts).astype(np.intp), self._world.clock.now
        sources, origins = sources.take(winners), origins.take(winners)
        times = np.diff(firsts, append=len(receivers)) if followed else 1
        weights = self._weights_of(people, sources, origins, times, bool(splitting), followed)
        if weights is not None and not (took := weights > 0).all():
            people, sources, origins = people[took], sources[took], origins[took]
            weights = weights[took]
        for outbreaks in in_groups:
            is_route = np.array([name in outbreaks.routes for name in self.origins])
            outbreaks.note_infections(people, sources, is_route.take(origins))
        self._record(people, sources, origins, now, world.immunity.variant_of(sources), weights)
        self._homes.note_infections(people)
        self._progression.start(people, State.EXPOSED, now)

    def _weights_of(
        self,
        people: np.ndarray,
        sources: np.ndarray,
        origins: np.ndarray,
        times: np.ndarray | int,
        splitting: bool,
        followed: list[RealGroups],
    ) -> StandsFor:
        """What each of these new infections stands for, or 0 if it does not take."""
        if not (self.outbreak and (of_agents := self._world.columns.weights)):
            return None
        weights = of_agents.of_case.take(sources)
        if splitting:
            among_strangers = np.isin(origins, list(map(self.origins.index, AMONG_STRANGERS)))
            weights[among_strangers & self.outbreak.splits(sources)] /= SPLIT_INTO
        at_home = origins == self.origins.index("household")
        usual = np.where(at_home, weights, of_agents.passed_on(weights, people))
        if not followed:
            return usual
        spaces = np.array(self.origins).take(origins)
        # Several hits on one member were mostly on different real people, so the first is for all.
        return weigh_infections(followed, people, sources, spaces, weights * times, usual)

    def _with_more(self, space: str, hits: Hits) -> Hits:
        """Add further draws of this step's hits, from those sources that are to be split."""
        assert self.outbreak
        again = (self.sites[space].sampler.draw_hits(attempt) for attempt in range(1, SPLIT_INTO))
        more = (each.take(self.outbreak.splits(each.sources).nonzero()[0]) for each in again)
        return Hits.of([hits, *more])

    def _past_immunity(self, hits: Hits, rng: np.random.Generator) -> Hits:
        immunity, takes = self._world.immunity, np.empty(len(hits.receivers), bool)
        for first in range(0, len(takes), _HITS_IN_CACHE):
            part = slice(first, first + _HITS_IN_CACHE)
            variants = immunity.variant_of(hits.sources[part])
            chance = immunity.susceptibility(hits.receivers[part], variants)
            takes[part] = rng.random(len(chance), np.float32) < chance
        return hits.take(takes.nonzero()[0])

    def draw_hits(self, attempt: int = 0) -> dict[str, Hits]:
        """One step's hits in each space in use. Nobody's state changes.

        Each space has its own random streams, so it does not matter which thread draws for it.
        A user's policy or space runs in the caller's alone, in one order however many help.
        """
        fresh, all_built_in = self._fresh_sources(), self._world.policies.all_built_in
        in_use = {
            name: site
            for name, site in self.sites.items()
            if self._open(site) and (fresh.people or not site.sampler.is_idle)
        }
        ceilings = {name: site.space._ceilings() for name, site in in_use.items()}

        def propose(name: str) -> Proposal:
            in_use[name].sampler.update_sources(
                fresh, partial(self._all_sources, at_home=name == "household")
            )
            return in_use[name].sampler.propose(ceilings[name], attempt)

        def thin(name: str, proposal: Proposal) -> Hits:
            return in_use[name].sampler.thin(proposal)

        if all_built_in:
            return self._for_each(in_use, lambda name: thin(name, propose(name)), SPACES)
        # A train's riders are found by asking the policies.
        proposals = self._for_each(in_use, propose, set(SPACES) - {"transport"})
        return {name: thin(name, proposal) for name, proposal in proposals.items()}

    def _for_each(
        self, names: Collection[str], work: Callable[[str], _Done], safe: Collection[str]
    ) -> dict[str, _Done]:
        """Do some work for each space, sharing those that are `safe` among threads if it pays."""
        if self.threads == 1 or self._progression.infectious_count < _WORTH_THREADS:
            return {name: work(name) for name in names}

        def timed(name: str) -> _Done:
            began, done = perf_counter(), work(name)
            self._seconds[name] = perf_counter() - began
            return done

        done = {name: work(name) for name in names if name not in safe}
        shared = [name for name in names if name in safe]
        shared.sort(key=lambda name: -self._seconds.get(name, 0))  # The longest first.
        with helpers(self.threads) as pool:
            done.update(zip(shared, pool.map(timed, shared), strict=True))
        return {name: done[name] for name in names}

    def _open(self, site: Site) -> bool:
        if not (site.space.rate and site.space.is_open):
            site.sampler.forget_sources()
            return False
        if site.space._groups.signature():
            self.ever_peopled.add(site.space.label)
        return True

    def seed(
        self,
        people: np.ndarray,
        state: State,
        time: float,
        variant: int,
        weight: float,
        part_way: bool = False,
    ) -> None:
        """Infect people from outside the city."""
        if len(people):
            self.record_seeds(people, time, variant, weight)
            self._homes.note_infections(people)
            self._progression.start(people, state, time, part_way)

    def record_seeds(self, people: np.ndarray, time: float, variant: int, weight: float) -> None:
        self._record(people, -1, np.full(len(people), _SEED, np.int8), time, variant, weight)

    def _record(
        self,
        people: np.ndarray,
        sources: Any,
        origins: np.ndarray,
        time: float,
        variants: Any,
        weights: Any,
    ) -> None:
        columns, immunity = self._world.columns, self._world.immunity
        if columns.weights and self.outbreak:
            columns.weights.of_case[people] = weights
            self.outbreak.chains.note_infections(people, sources, weights)
        day, weights = len(self._ledger.city_rows), columns.case_weights(people)
        again = self._progression.note_infections(people)
        immunity.note_infections(people, variants)
        self.log.add(
            person=people,
            source=sources,
            origin=origins,
            time=time,
            day=day,
            variant=variants,
            again=again,
            weight=weights,
        )
        wards = columns.city.ward.take(people)
        by_origin = self._count(self._counted_in, origins, wards, weights)
        self._ledger.add("new_infections", by_origin.sum(axis=0))
        self._ledger.note_ages("new_infections", people, weights)
        if (names := tuple(map(variant_column, immunity.names)))[0] in self._ledger.counts:
            self._count(names, variants, wards, weights)

    def _count(
        self, columns: Sequence[str], which: Any, wards: np.ndarray, weights: StandsFor
    ) -> np.ndarray:
        size = self._ledger.wards
        cell = np.asarray(which, np.intp) * size + wards
        counts = np.bincount(cell, weights, len(columns) * size).reshape(-1, size)
        for column, by_ward in zip(columns, counts, strict=True):
            self._ledger.add(column, by_ward)
        return counts

    def _fresh_sources(self) -> Sources:
        """Those who have become infectious since the last step."""
        columns, fresh = self._world.columns, self._progression.newly_infectious
        if columns.writes != self._writes_seen:
            self._writes_seen = columns.writes
            self._homes.recount()
            for site in self.sites.values():
                site.sampler.forget_sources()
        sources = self._still_infectious(fresh)
        fresh.clear()  # The rows stay as they are until more are added, which is after the draws.
        return sources

    def _all_sources(self, kappas: dict[State, float], at_home: bool) -> Sources:
        listed = self._progression.list_infectious(kappas)
        if at_home:
            self._progression.add_patients_at_home(listed)
        return self._still_infectious(listed)

    def send_home(self, patients: np.ndarray) -> None:
        """Those just turned away from hospital become sources in their households."""
        if len(patients):
            listed = self._progression.list_infectious({})
            self._progression.add_patients_at_home(listed, only=patients)
            self.sites["household"].sampler.add_sources(*self._still_infectious(listed))

    def _still_infectious(self, listed: Roster) -> Sources:
        listed.drop((listed["until"] <= self._world.clock.now).nonzero()[0])
        people = People(self._world.columns, listed["person"])
        return Sources(people, listed["kappa"], listed["until"])

    def snapshot(self) -> dict[str, Any]:
        return {
            "rng": self._rng,
            "stale": self._world.columns.writes != self._writes_seen,
            "ever_peopled": self.ever_peopled,
            "log": self.log.snapshot(),
            "outbreak": self.outbreak and self.outbreak.snapshot(),
            "spaces": {name: site.snapshot() for name, site in self.sites.items()},
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng, self.ever_peopled = saved["rng"], saved["ever_peopled"]
        self._writes_seen = self._world.columns.writes - saved["stale"]
        self.log.restore(saved["log"])
        if self.outbreak:
            self.outbreak.restore(saved["outbreak"])
        for name, site in self.sites.items():
            site.restore(saved["spaces"][name])
