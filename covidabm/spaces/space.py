"""What all spaces share: λ for everyone, and the fast path that draws from the same λ.

Every λ has the form

    λ_i = in_i Σ_j K_ij out_j

where `in` and `out` are the factors that policies set. Each source j emits a Poisson number of
contacts, which land on person i in proportion to K_ij; each is then kept with a chance in
proportion to out_j in_i. Hits on i are therefore Poisson(λ_i Δt), exactly, and the cost
follows the number of sources rather than the size of the city.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from covidabm.agents.disease import INFECTIOUS, Disease
from covidabm.agents.people import Columns, People
from covidabm.arrays import Roster
from covidabm.clock import Clock
from covidabm.randomness import stream
from covidabm.spaces.rates import AgeMixing, Transmission, for_each_age

if TYPE_CHECKING:
    from covidabm.policies.engine import PolicyEngine


@dataclass
class World:
    """The parts of a model that every space reads."""

    columns: Columns
    rates: Transmission
    mixing: AgeMixing
    disease: Disease
    policies: "PolicyEngine"
    clock: Clock
    seed: int

    def kernel(self, km: np.ndarray) -> np.ndarray:
        a, b = self.columns.city.kernel
        return 1 / (1 + (km / (self.rates.kernel_a or a)) ** (self.rates.kernel_b or b))

    @cached_property
    def centrality(self) -> np.ndarray:
        """f for each household: the kernel at the distance from its ward's centre."""
        city = self.columns.city
        east = city.home_x - city.ward_x.astype(np.float32).take(city.home_ward)
        north = city.home_y - city.ward_y.astype(np.float32).take(city.home_ward)
        return self.kernel(np.sqrt(east * east + north * north))

    @cached_property
    def activity(self) -> np.ndarray:
        """ζ for each year of age."""
        return for_each_age(self.rates.activity_by_age)

    @cached_property
    def crowding(self) -> np.ndarray:
        """The slum factor, or 1, for each ward."""
        slum = self.columns.city.ward_is_slum
        return np.where(slum, self.rates.slum_factor, 1).astype(np.float32)


class Hits(NamedTuple):
    """Contacts that infect a susceptible person, unless another does so first."""

    sources: np.ndarray
    receivers: np.ndarray


NO_HITS = Hits(np.empty(0, np.intp), np.empty(0, np.intp))


class Space(ABC):
    """One kind of space across the whole city."""

    def __init__(self, name: str, world: World) -> None:
        self.name = name
        self.rate = world.rates.rate(name)
        self._world = world
        self._city = world.columns.city
        self._rng = stream(world.seed, "space", name)
        self._sources = Roster(person=np.int32, group=np.int32, rate=np.float32, until=np.float32)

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
        return self._world.policies.weigh(self.name, people, outgoing)._factors()

    def _ceilings(self) -> tuple[float, float] | None:
        """The largest outgoing and incoming factors, or None if policies change nothing here."""
        return self._world.policies.ceilings(self.name)

    def _still_matter(self) -> np.ndarray:
        return self._sources["until"] > self._world.clock.now

    def add_sources(self, people: People, kappa: np.ndarray, until: np.ndarray) -> None:
        group = self._group_of(people)
        if group.min(initial=0) < 0:
            inside = (group >= 0).nonzero()[0]
            people = People(self._world.columns, people.id.take(inside))
            group, kappa, until = group.take(inside), kappa.take(inside), until.take(inside)
        rate = self._shedding(people, kappa) * self._contact_rate(people, group)
        self._sources.add(person=people.id, group=group, rate=rate, until=until)

    def clear_sources(self) -> None:
        self._sources.clear()

    def draw_hits(self, attempt: int = 0) -> Hits:
        """This step's hits. To draw again from the same state, give another `attempt`."""
        self._sources.keep(self._still_matter())
        if not len(self._sources):
            return NO_HITS
        ceilings = self._ceilings()
        if ceilings is None:
            return self._draw_unadjusted()
        # Whatever policies need comes from a stream for this step alone, and contact above the
        # usual amount is a layer of its own. So a policy that touches nobody changes no draw.
        world = self._world
        extra = stream(world.seed, "policies", self.name, world.clock.steps_done, attempt)
        top = ceilings[0] * ceilings[1]
        hits = self._draw_layer(0, min(top, 1), ceilings, self._rng, extra)
        if top <= 1:
            return hits
        above = self._draw_layer(1, top, ceilings, extra, extra)
        return Hits(*map(np.concatenate, zip(hits, above, strict=True)))

    def _draw_unadjusted(self) -> Hits:
        rows = self._emit(1, self._rng)
        return self._reach(rows, self._rng)[0]

    def _draw_layer(
        self,
        bottom: float,
        top: float,
        ceilings: tuple[float, float],
        rng: np.random.Generator,
        extra: np.random.Generator,
    ) -> Hits:
        """Each contact has a height from `bottom` to `top`, and is kept if out × in is higher."""
        if top == 0:
            return NO_HITS
        rows = self._emit(top - bottom, rng)
        if not len(rows):
            return NO_HITS
        outgoing = self._checked_factor(self._sources["person"].take(rows), True, ceilings[0])
        height = extra.uniform(bottom, top, len(rows))
        possible = (height < outgoing * np.float32(ceilings[1])).nonzero()[0]
        hits, reached = self._reach(rows.take(possible), rng)
        if not len(reached):
            return NO_HITS
        reached = possible.take(reached)
        incoming = self._checked_factor(hits.receivers, False, ceilings[1])
        kept = (height.take(reached) < outgoing.take(reached) * incoming).nonzero()[0]
        return Hits(hits.sources.take(kept), hits.receivers.take(kept))

    def _checked_factor(self, people: np.ndarray, outgoing: bool, ceiling: float) -> np.ndarray:
        factor = self._factor(people.astype(np.intp, copy=False), outgoing)
        self._world.policies.check_ceiling(self.name, factor, ceiling)
        return factor

    def _emit(self, share: float, rng: np.random.Generator) -> np.ndarray:
        """The source's row for each of this step's contacts, in order."""
        # Most sources make no contact in a step. Find those whose first falls within it, and
        # draw a Poisson number only for the rest of their step.
        left = self._sources["rate"] * np.float32(share * self._world.clock.step_days)
        left -= rng.standard_exponential(len(left), np.float32)
        rows = (left > 0).nonzero()[0]
        return np.repeat(rows, rng.poisson(left.take(rows)) + 1)

    def _reach(self, rows: np.ndarray, rng: np.random.Generator) -> tuple[Hits, np.ndarray]:
        """The contacts that take on a susceptible person, and their positions in `rows`."""
        receivers = self._land(self._sources["group"].take(rows), rng)
        state = self._world.columns.of_person["state"]
        reached = ((state.take(receivers) == 0) & (receivers >= 0)).nonzero()[0]
        receivers = receivers.take(reached).astype(np.intp, copy=False)
        sources = self._sources["person"].take(rows.take(reached))
        chance = self._chance(sources, People(self._world.columns, receivers))
        if chance is not None:
            taken = (rng.random(len(chance), np.float32) < chance).nonzero()[0]
            sources, receivers, reached = sources[taken], receivers[taken], reached[taken]
        return Hits(sources, receivers), reached

    def snapshot(self) -> dict[str, Any]:
        return {"rng": self._rng, "sources": self._sources.snapshot()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._rng = saved["rng"]
        self._sources.restore(saved["sources"])
