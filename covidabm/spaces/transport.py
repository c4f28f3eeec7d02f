"""Transport: one space for everyone who rides to work today."""

from functools import cached_property
from typing import NoReturn

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.errors import InputError
from covidabm.spaces.builtin import BuiltInSpace

_MOST_TRIES_AT_ONCE = 1_000_000


class TransportSpace(BuiltInSpace):
    """λ_i = β km_i × (infectious km ÷ all km) × (riders today ÷ usual riders).

    Here a policy's level is the share of their usual journeys that a person makes, so it counts
    both ways and in the totals. Scales, such as masks, act as they do elsewhere.
    """

    @cached_property
    def _riders(self) -> np.ndarray:
        return self._city.rides.nonzero()[0].astype(np.int32)

    def riding(self, ids: np.ndarray) -> np.ndarray:
        """The share of their usual journeys that each of these usual riders makes now."""
        policies, people = self._world.policies, People(self._world.columns, ids)
        share = policies.attendance("workplace", people)
        for outgoing in (True, False):
            level = policies.levels(self.label, ids, outgoing)
            if level.max(initial=0) > 1:
                raise InputError(
                    "A level in transport is the share of journeys made, so it cannot pass 1. "
                    "For more crowded trains, use scale."
                )
            share = np.minimum(share, level)
        away = people.quarantined | people.is_in(State.HOSPITALISED, State.CRITICAL, State.DEAD)
        return share * ~away

    def groups(self, people: People) -> np.ndarray:
        return people.rides.view(np.int8) - np.int8(1)

    def _circles(self, people: People) -> NoReturn:
        raise InputError("Riders do not know whom they met, so transport has no contacts to find.")

    def _shedding(self, people: People, kappa: np.ndarray) -> np.ndarray:
        return (kappa > 0) * people.commute_km

    def _factor(self, people: np.ndarray, outgoing: bool) -> np.ndarray:
        scale = self._world.policies.scales(self.label, people, outgoing)
        # Whether a receiver rides is settled when the contact lands.
        return scale * self.riding(people) if outgoing else scale

    def _ceilings(self) -> tuple[float, float] | None:
        outgoing, incoming = (
            self._world.policies.highest(self.label, way) for way in (True, False)
        )
        if outgoing is None or incoming is None:
            return None
        most_riding = min(outgoing[0], incoming[0], 1)
        return most_riding * outgoing[1], incoming[1]

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        riding = self.riding(members.id).astype(float)
        km = riding * members.commute_km
        if not km.any():
            return km
        return self._daily_rate * km * shed.sum(dtype=float) / km.sum() * riding.mean()

    @property
    def _daily_rate(self) -> float:
        return self.rate * self._world.rates.riding_share

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        return np.full(len(sources), self._daily_rate, np.float32)

    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # Neither total over all riders is needed. A contact goes ahead if a random usual rider
        # is riding, which has the chance riders today ÷ usual riders; it then lands in
        # proportion to km ridden today, which is to divide by all km.
        receivers = np.full(len(group), -1)
        if len(group):
            goes_ahead = rng.random(len(group)) < self.riding(self._any_riders(len(group), rng))
            receivers[goes_ahead] = self._riders_by_km(int(goes_ahead.sum()), rng)
        return receivers

    def _any_riders(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self._riders.take(rng.integers(len(self._riders), size=count)).astype(np.intp)

    def _riders_by_km(self, count: int, rng: np.random.Generator) -> np.ndarray:
        found = np.empty(0, np.intp)
        tries = 8 * count
        while len(found) < count:
            riders = self._any_riders(min(tries, _MOST_TRIES_AT_ONCE), rng)
            km = self._city.commute_km.take(riders)
            riders = riders[rng.random(len(riders), np.float32) * self._longest_km < km]
            if len(riders):
                found = np.append(found, riders[rng.random(len(riders)) < self.riding(riders)])
            tries = 2 * tries if len(found) < count / 2 else tries // 2 + 8
        return found[:count]

    @cached_property
    def _longest_km(self) -> np.float32:
        return self._city.commute_km.max()
