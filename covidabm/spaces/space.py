"""What all spaces share: λ for everyone, and the fast path that draws from the same λ.

Every λ has the form

    λ_i = in_i Σ_j K_ij out_j

where `in` and `out` are the factors that policies set. Each source j emits a Poisson number of
contacts, which land on person i in proportion to K_ij; each is then kept with a chance in
proportion to out_j in_i. Hits on i are therefore Poisson(λ_i Δt), exactly, and the cost
follows the number of sources rather than the size of the city.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.disease import INFECTIOUS
from covidabm.agents.people import People
from covidabm.basics.arrays import Roster
from covidabm.basics.randomness import stream
from covidabm.spaces.rates import Transmission
from covidabm.spaces.world import World


class Hits(NamedTuple):
    """Contacts that infect a susceptible person, unless another does so first."""

    sources: np.ndarray
    receivers: np.ndarray

    def take(self, rows: np.ndarray) -> "Hits":
        return Hits(self.sources.take(rows), self.receivers.take(rows))


NO_HITS = Hits(np.empty(0, np.intp), np.empty(0, np.intp))


class Space(ABC):
    """One kind of space across the whole city."""

    def __init__(self, name: str, world: World) -> None:
        self.name = name
        self._rate = world.rates.rate(name)
        self._world = world
        self._city = world.columns.city
        self._rng = stream(world.seed, "space", name)
        self._sources = Roster(
            person=np.int32, group=np.int32, rate=np.float32, wait=np.float32, until=np.float32
        )
        """For each source: contacts per step, and steps until the next of them."""

    @property
    def rate(self) -> float:
        """β per day. Assigning it takes effect from the next transmission."""
        return self._rate

    @rate.setter
    def rate(self, rate: float) -> None:
        if rate != self._rate:
            self._set_rate(Transmission.from_table({self.name: rate}, "rate").rate(self.name))
            self._world.columns.writes += 1
            self._world.columns.edits += 1

    def _set_rate(self, rate: float) -> None:
        self._rate = rate
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)

    def force_of_infection(self) -> np.ndarray:
        """λ per day on every person, susceptible or not, as things stand."""
        world = self._world
        world.policies.prepare_to_inspect()
        everyone = People(world.columns)
        if not self.rate:
            return np.zeros(len(everyone))
        kappa = np.zeros(len(everyone))
        for stage in INFECTIOUS:
            kappa[everyone.is_in(stage)] = world.disease.stage_infectiousness(stage)
        members = everyone[self._group_of(everyone) >= 0]
        outgoing = self._factor(members.id, outgoing=True)
        shed = self._shedding(members, kappa[members.id]) * outgoing
        force = np.zeros(len(everyone))
        force[members.id] = self._force(members, shed) * self._factor(members.id, outgoing=False)
        return force

    @abstractmethod
    def _group_of(self, people: People) -> np.ndarray:
        """The group into which each person sheds, or -1."""

    @abstractmethod
    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        """λ on every member before incoming policy factors, given what each member sheds."""

    @abstractmethod
    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        """Contacts per day for each unit shed, counting those that `_chance` will discard."""

    @abstractmethod
    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A receiver for each contact made in these groups, or -1 for a contact that misses."""

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray | None:
        """The chance that a contact takes: its weight over the largest. None if certain."""
        return None

    def _shedding(self, people: People, kappa: np.ndarray) -> np.ndarray:
        """s = κρ(1 + C(ω - 1)), with ω reduced by absence from school or work."""
        by_severity = np.array([1, self._severe_factor], np.float32)
        return kappa * people.infectiousness * by_severity.take(people.severe.view(np.uint8))

    @property
    def _severe_factor(self) -> float:
        return self._world.rates.severe_factor

    def _factor(self, people: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._world.policies.factors(self.name, people, outgoing)

    def _ceilings(self) -> tuple[float, float] | None:
        """The largest outgoing and incoming factors, or None if policies change nothing here."""
        return self._world.policies.ceilings(self.name)

    def _spent(self) -> np.ndarray:
        """Which sources can infect nobody any more."""
        return self._sources["until"] <= self._world.clock.now

    def add_sources(self, people: People, kappa: np.ndarray, until: np.ndarray) -> None:
        group = self._group_of(people)
        if group.min(initial=0) < 0:
            inside = (group >= 0).nonzero()[0]
            people = People(self._world.columns, people.id.take(inside))
            group, kappa, until = group.take(inside), kappa.take(inside), until.take(inside)
        rate = self._shedding(people, kappa) * self._contact_rate(people, group)
        rate *= np.float32(self._world.clock.step_days)
        self._sources.add(
            person=people.id, group=group, rate=rate, wait=self._wait(rate), until=until
        )

    def _wait(self, rate: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # With no rate, the wait is endless.
            return self._rng.standard_exponential(len(rate), np.float32) / rate

    def clear_sources(self) -> None:
        self._sources.clear()

    def draw_hits(self, attempt: int = 0) -> Hits:
        """This step's hits. To draw again from the same state, give another `attempt`."""
        self._sources.drop(self._spent().nonzero()[0])
        if not len(self._sources):
            return NO_HITS
        ceilings = self._ceilings()
        if ceilings is None:
            return self._reach(self._emit(), self._rng)
        # Policies thin with a stream for this step alone, and contact above the usual amount is
        # a layer of its own. So a policy that touches nobody changes no other draw.
        world, top = self._world, ceilings[0] * ceilings[1]
        if top == 0:
            return NO_HITS
        rng = stream(world.seed, "policies", self.name, world.clock.steps_done, attempt)
        hits = self._thin(self._reach(self._emit(), self._rng), 0, 1, ceilings, rng)
        if top <= 1:
            return hits
        above = self._thin(self._reach(self._emit_extra(top - 1, rng), rng), 1, top, ceilings, rng)
        return Hits(*map(np.concatenate, zip(hits, above, strict=True)))

    def _thin(
        self,
        contacts: Hits,
        bottom: float,
        top: float,
        ceilings: tuple[float, float],
        rng: np.random.Generator,
    ) -> Hits:
        """Give each contact a height from `bottom` to `top`, and keep it if out × in is higher."""
        height = rng.uniform(bottom, top, len(contacts.sources))
        outgoing = self._checked_factor(contacts.sources, True, ceilings[0])
        possible = (height < outgoing * np.float32(ceilings[1])).nonzero()[0]
        incoming = self._checked_factor(contacts.receivers.take(possible), False, ceilings[1])
        return contacts.take(possible[height.take(possible) < outgoing.take(possible) * incoming])

    def _checked_factor(self, people: np.ndarray, outgoing: bool, ceiling: float) -> np.ndarray:
        factor = self._factor(people.astype(np.intp, copy=False), outgoing)
        self._world.policies.check_ceiling(self.name, factor, ceiling)
        return factor

    def _reach(self, rows: np.ndarray, rng: np.random.Generator) -> Hits:
        """Land a contact from each of these rows, and keep those that take, before policies."""
        receivers = self._land(self._sources["group"].take(rows), rng)
        state = self._world.columns.of_person["state"]
        open_to_it = ((state.take(receivers) == 0) & (receivers >= 0)).nonzero()[0]
        hits = Hits(
            self._sources["person"].take(rows.take(open_to_it)),
            receivers.take(open_to_it).astype(np.intp, copy=False),
        )
        chance = self._chance(hits.sources, People(self._world.columns, hits.receivers))
        if chance is None:
            return hits
        return hits.take((rng.random(len(chance), np.float32) < chance).nonzero()[0])

    def _emit(self) -> np.ndarray:
        """The source's row for each of this step's contacts.

        Each source is a Poisson process with a wait to its next contact, so the many who make
        none in a step cost no random draw.
        """
        rate, wait = self._sources["rate"], self._sources["wait"]
        wait -= 1
        once = (wait < 0).nonzero()[0]
        wait[once] = late = wait.take(once) + self._wait(rate.take(once))
        # The few with a second contact get the rest of their step in one draw.
        again = once.take((late < 0).nonzero()[0])
        their_rate = rate.take(again)
        more = self._rng.poisson(-wait.take(again) * their_rate) + 1
        wait[again] = self._wait(their_rate)
        return np.concatenate([once, again.repeat(more)])

    def _emit_extra(self, share: float, rng: np.random.Generator) -> np.ndarray:
        """The same for contacts at `share` of the usual rate, on top of the usual ones."""
        left = self._sources["rate"] * np.float32(share)
        left -= rng.standard_exponential(len(left), np.float32)
        rows = (left > 0).nonzero()[0]
        return rows.repeat(rng.poisson(left.take(rows)) + 1)

    def snapshot(self) -> dict[str, Any]:
        return {"rate": self._rate, "rng": self._rng, "sources": self._sources.snapshot()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._set_rate(saved.get("rate", self._rate))
        self._rng = saved["rng"]
        self._sources.restore(saved["sources"])
