"""The fast path, which draws a space's infections from its λ.

Every λ has the form

    λ_i = in_i Σ_j K_ij out_j

where `in` and `out` are the factors that policies set. Each source j emits a Poisson number of
contacts, which land on person i in proportion to K_ij; each is then kept with a chance in
proportion to out_j in_i. Hits on i are therefore Poisson(λ_i Δt), exactly, and the cost
follows the number of sources rather than the size of the city.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster
from covidabm.basics.randomness import stream
from covidabm.spaces.space import Space
from covidabm.spaces.world import Ceilings, World


class Sources(NamedTuple):
    """Infectious people, their κ, and the time at which each leaves the stage."""

    people: People
    kappa: np.ndarray
    until: np.ndarray


class Hits(NamedTuple):
    """Contacts that infect a susceptible person, unless another does so first."""

    sources: np.ndarray
    receivers: np.ndarray

    @classmethod
    def of(cls, parts: Iterable["Hits"]) -> "Hits":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Hits":
        return Hits(self.sources.take(rows), self.receivers.take(rows))


class Proposal(NamedTuple):
    """Hits before policies, each with a height from 0 to the most that out × in can be, or 1."""

    hits: Hits
    heights: np.ndarray | None = None
    ceilings: Ceilings = (1, 1)


NO_HITS = Hits(np.empty(0, np.intp), np.empty(0, np.intp))
_NO_PROPOSAL = Proposal(NO_HITS)


class Sampler:
    """The infectious members of one space, and the contacts that they make."""

    def __init__(self, space: Space, world: World) -> None:
        self._space, self._name, self._world = space, space.label, world
        self._rng = stream(world.seeds.current, "space", self._name)
        self._sources = Roster(
            person=np.int32, group=np.int32, rate=np.float32, wait=np.float32, until=np.float32
        )
        """For each source: contacts per step, and steps until the next of them."""
        self._listed_for: int | None = 0
        """The groups for which the sources were listed; None if they must be listed anew."""

    def reseed(self) -> None:
        self._rng = stream(self._world.seeds.current, "space", self._name)
        self.forget_sources()

    def forget_sources(self) -> None:
        self._listed_for = None

    def update_sources(
        self, fresh: Sources, list_all: Callable[[dict[State, float]], Sources]
    ) -> None:
        """Add those who have just become infectious or, if much has changed, list them all."""
        if self._is_stale:
            self._listed_for = self._space._groups.signature()
            self._sources.clear()
            fresh = list_all(self._space._kappas())
        if len(fresh.people):
            self.add_sources(*fresh)

    def add_sources(self, people: People, kappa: np.ndarray, until: np.ndarray) -> None:
        space = self._space
        group = space._groups.of(people)
        if len(inside := (group >= 0).nonzero()[0]) < len(group):
            if not len(inside):
                return
            people = People(self._world.columns, people.id.take(inside))
            group, kappa, until = group.take(inside), kappa.take(inside), until.take(inside)
        rate = space._shedding(people, kappa) * space._contact_rate(people, group)
        rate *= np.float32(self._world.clock.step_days)
        rate *= self._world.immunity.factor("shedding", people.id)
        with np.errstate(all="ignore"):  # With no rate, the wait is endless.
            wait = self._wait(rate)
        self._sources.add(person=people.id, group=group, rate=rate, wait=wait, until=until)

    def _wait(self, rate: np.ndarray) -> np.ndarray:
        return self._rng.standard_exponential(len(rate), np.float32) / rate

    @property
    def is_idle(self) -> bool:
        """Whether it is known to have no sources, but for any fresh ones."""
        return not len(self._sources) and not self._is_stale

    @property
    def _is_stale(self) -> bool:
        space = self._space
        return space._groups.signature() != self._listed_for or bool(space.infectiousness)

    def draw_hits(self, attempt: int = 0) -> Hits:
        """This step's hits. To draw again from the same state, give another `attempt`."""
        return self.thin(self.propose(self._space._ceilings(), attempt))

    def propose(self, ceilings: Ceilings | None, attempt: int = 0) -> Proposal:
        """The hits that there would be if policies left everyone at their ceilings, or above."""
        self._sources.drop(self._space._spent(self._sources).nonzero()[0])
        world, top = self._world, 1 if ceilings is None else ceilings[0] * ceilings[1]
        if not top or not len(self._sources):
            return _NO_PROPOSAL
        hits = self._reach(self._emit(), self._rng)
        if ceilings is None or (top <= 1 and not len(hits.sources)):
            return Proposal(hits)
        # Policies thin with a stream for this step alone, and contact above the usual amount is
        # a layer of its own. So a policy that touches nobody changes no other draw.
        rng = stream(world.seeds.current, "policies", self._name, world.clock.steps_done, attempt)
        heights = rng.random(len(hits.sources))
        if top > 1:
            above = self._reach(self._emit_extra(top - 1, rng), rng)
            heights = np.concatenate([heights, rng.uniform(1, top, len(above.sources))])
            hits = Hits.of([hits, above])
        return Proposal(hits, heights, ceilings)

    def thin(self, proposal: Proposal) -> Hits:
        """Keep each hit for which out × in is above its height."""
        hits, height, (most_out, most_in) = proposal
        if height is None:
            return hits
        outgoing = self._checked_factor(hits.sources, True, most_out)
        possible = (height < outgoing * np.float32(most_in)).nonzero()[0]
        if not len(possible):
            return NO_HITS
        incoming = self._checked_factor(hits.receivers.take(possible), False, most_in)
        return hits.take(possible[height.take(possible) < outgoing.take(possible) * incoming])

    def _checked_factor(self, people: np.ndarray, outgoing: bool, ceiling: float) -> np.ndarray:
        factor = self._space._factor(people.astype(np.intp, copy=False), outgoing)
        self._world.policies.check_ceiling(self._name, factor, ceiling)
        return factor

    def _reach(self, rows: np.ndarray, rng: np.random.Generator) -> Hits:
        """Land a contact from each of these rows, and keep those that take, before policies."""
        if not len(rows):
            return NO_HITS
        receivers = self._space._land(self._sources["group"].take(rows), rng)
        state = self._world.columns.of_person["state"]
        open_to_it = (
            self._world.immunity.can_catch(state.take(receivers)) & (receivers >= 0)
        ).nonzero()[0]
        hits = Hits(
            self._sources["person"].take(rows.take(open_to_it)),
            receivers.take(open_to_it).astype(np.intp, copy=False),
        )
        chance = self._space._chance(hits.sources, People(self._world.columns, hits.receivers))
        if chance is None:
            return hits
        return hits.take((rng.random(len(chance), np.float32) < chance).nonzero()[0])

    def _emit(self) -> np.ndarray:
        """The source's row for each of this step's contacts.

        Each source is a Poisson process with a wait to its next contact, so the many who make
        none in a step cost no random draw.
        """
        rate, wait = self._sources["rate"], self._sources["wait"]
        wait -= self._world.season  # In a high season, time runs faster.
        once = (wait < 0).nonzero()[0]
        if not len(once):
            return once
        wait[once] = late = wait.take(once) + self._wait(rate.take(once))
        # The few with a second contact get the rest of their step in one draw.
        if not len(again := once.take((late < 0).nonzero()[0])):
            return once
        their_rate = rate.take(again)
        more = self._rng.poisson(-wait.take(again) * their_rate) + 1
        wait[again] = self._wait(their_rate)
        return np.concatenate([once, again.repeat(more)])

    def _emit_extra(self, share: float, rng: np.random.Generator) -> np.ndarray:
        """The same for contacts at `share` of the usual rate, on top of the usual ones."""
        left = self._sources["rate"] * np.float32(share * self._world.season)
        left -= rng.standard_exponential(len(left), np.float32)
        rows = (left > 0).nonzero()[0]
        return rows.repeat(rng.poisson(left.take(rows)) + 1)

    def snapshot(self) -> dict[str, Any]:
        return {
            "rng": self._rng,
            "sources": self._sources.snapshot(),
            "listed_for": self._listed_for,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng, self._listed_for = saved["rng"], saved["listed_for"]
        self._sources.restore(saved["sources"])
