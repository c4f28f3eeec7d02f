"""Moving people along links: balanced flows, journey times and bans."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from covidabm.regional.geography import distances_km
from covidabm.regional.network.data import Network
from covidabm.regional.network.settings import NetworkScenario, TravelBan
from covidabm.regional.scenario import Floats, Mask


def departure_rates(network: Network, mobility: float) -> Floats:
    """η, the share of each city that leaves each day, such that as many arrive as leave.

    η_i = D (k_i / N_i) ΣN / Σk over the city's connected component. This is the limit of the
    paper's iteration, in which every link of a component carries the same flow.
    """
    size = len(network.population)
    links = sparse.coo_array((np.ones(len(network.links)), network.links.T), shape=(size, size))
    _, component = connected_components(links, directed=False)
    degree = network.degree
    flow = np.bincount(component, network.population) / np.bincount(component, degree).clip(min=1)
    return mobility * flow[component] * degree / network.population


class Travel:
    """The exchange of travellers in each step, as one sparse product over the recent past.

    A journey that lasts between two whole numbers of steps is split between them, which
    interpolates the delayed values and loses nobody.
    """

    def __init__(self, network: Network, scenario: NetworkScenario, steps_per_day: int) -> None:
        size = len(network.population)
        self._origin, destination = np.vstack([network.links, network.links[:, ::-1]]).T
        rates = departure_rates(network, scenario.mobility)
        self._share = (rates / network.degree.clip(min=1))[self._origin] / steps_per_day
        self._bans = [_ban_levels(network, ban) for ban in scenario.policies]
        # A regime is a set of bans that has been in force together, with a row of levels.
        self._regimes: dict[tuple[int, ...], int] = {(): 0}
        self._levels = np.ones((1, len(self._origin)))
        self._regime = 0

        km = distances_km(network.latitude, network.longitude)[self._origin, destination]
        whole, part = np.divmod(km / scenario.speed * steps_per_day, 1)
        weight = np.concatenate([1 - part, part])
        entries = np.flatnonzero(weight)
        entries = entries[np.argsort(destination[entries % len(km)], kind="stable")]
        self._link = entries % max(len(km), 1)
        self._lag = np.concatenate([whole, whole + 1]).astype(np.intp)[entries]
        self._weight = weight[entries] * self._share[self._link]
        self._span = int(self._lag.max(initial=0)) + 1
        columns = self._lag * size + self._origin[self._link]
        rows = np.searchsorted(destination[self._link], np.arange(size + 1))
        self._arrivals = sparse.csr_array(
            (self._weight.copy(), columns.astype(np.int32), rows.astype(np.int32)),
            shape=(size, self._span * size),
        )
        self._leaving = np.bincount(self._origin, self._share, size)
        setting_out = self._share * steps_per_day * network.population[self._origin]
        self.in_transit = float(setting_out @ (km / scenario.speed))

        # Each state is stored twice, so that the last `span` are always one contiguous slice.
        # Before day 0 everyone was susceptible and travelled freely.
        self._past = np.zeros((3, 2 * self._span, size))
        self._past[0] = network.population
        self._past_regimes = np.zeros(self._span, np.intp)
        self._step = self._unsettled = 0

    def ban(self, in_force: Mask) -> None:
        """Apply these of the scenario's bans from now on. The lowest level wins."""
        bans = tuple(np.flatnonzero(in_force).tolist())
        if bans not in self._regimes:
            self._regimes[bans] = len(self._levels)
            self._levels = np.vstack([self._levels, np.min([self._bans[b] for b in bans], axis=0)])
        self._regime = self._regimes[bans]

    def exchange(self, people: Floats) -> Floats:
        """Move `people` (S, I and R by city) in place; return the infected who arrived."""
        self._follow_bans(self._regime)
        self._step += 1
        newest = -self._step % self._span
        self._past[:, newest] = self._past[:, newest + self._span] = people
        recent = self._past[:, newest : newest + self._span]
        arrived = [self._arrivals @ state.ravel() for state in recent]
        people *= 1 - self._leaving
        people += arrived
        return arrived[1]

    def _follow_bans(self, regime: int) -> None:
        """Weigh each journey by the bans of the moment when it began."""
        if regime != self._past_regimes[0]:
            self._unsettled = self._span
            open_share = self._share * self._levels[regime]
            self._leaving = np.bincount(self._origin, open_share, len(self._leaving))
        if self._unsettled:
            self._unsettled -= 1
            self._past_regimes = np.append(regime, self._past_regimes[:-1])
            levels = self._levels[self._past_regimes[self._lag], self._link]
            self._arrivals.data[:] = self._weight * levels


def _ban_levels(network: Network, ban: TravelBan) -> Floats:
    """The share of travel that a ban leaves on each directed link."""
    cities = [network.find(city, "travel_ban") for city in ban.cities or ()]
    covered = np.isin(network.links, cities).any(1) if cities else np.ones(len(network.links), bool)
    return np.tile(np.where(covered, ban.level, 1), 2)
