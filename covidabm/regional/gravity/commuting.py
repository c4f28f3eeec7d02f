"""Who works where, by the gravity law, and so who meets whom."""

import numpy as np

from covidabm.regional.geography import distances_km
from covidabm.regional.gravity.data import Regions
from covidabm.regional.gravity.settings import Commuting
from covidabm.regional.scenario import Floats, Indices

_NEAREST_KM = 1.0


def commuters(regions: Regions, law: Commuting) -> Floats:
    """T: the people of each row's region who spend the day in each column's."""
    people = regions.population
    if len(people) == 1:
        return np.diag(people)
    # An unknown area is NaN, which is neither small nor large.
    share = np.select(
        [regions.area_km2 < law.small_km2, regions.area_km2 > law.large_km2],
        [law.share_small, law.share_large],
        law.share_medium,
    )
    jobs = people * [getattr(law, f"jobs_{kind}") for kind in regions.kinds]
    pull = distances_km(regions.latitude, regions.longitude)
    np.maximum(pull, _NEAREST_KM, out=pull)
    pull **= law.distance_exponent
    np.divide(jobs, pull, out=pull)
    np.fill_diagonal(pull, 0)
    pull *= (share * people / pull.sum(axis=1))[:, None]
    np.fill_diagonal(pull, (1 - share) * people)
    return pull


class WorkContacts:
    """The work contacts between regions, under measures that change from day to day.

    It stores N_i W_ij / C_w, which is symmetric. Measures change few regions on most days, so
    only their rows and columns are worked out again, and a day costs one product.
    """

    def __init__(self, regions: Regions, law: Commuting) -> None:
        trips = commuters(regions, law)
        present = trips.sum(axis=0)
        trips /= np.sqrt(np.where(present > 0, present, 1))
        self._normal = trips @ trips.T
        self._limited: Floats | None = None
        self._population = regions.population
        self._district: Indices = regions.district
        self._levels = np.ones(len(present))
        self._border = 1.0

    def limit(self, levels: Floats, border: float) -> None:
        """Scale each pair by the lowest of its two `levels` and, across districts, `border`."""
        changed = np.flatnonzero((levels != self._levels) | (border != self._border))
        if not changed.size:
            return
        self._levels, self._border = levels, border
        if self._limited is None:
            self._limited = self._normal.copy()
        rows = np.minimum.outer(levels[changed], levels)
        if border < 1:
            abroad = self._district[changed, None] != self._district
            np.minimum(rows, border, out=rows, where=abroad)
        if changed.size == levels.size:
            np.multiply(rows, self._normal, out=self._limited)
        else:
            rows *= self._normal[changed]
            self._limited[changed] = rows
            self._limited[:, changed] = rows.T

    def met(self, prevalence: Floats) -> Floats:
        """The infectious people met at work for each normal work contact, by region."""
        matrix = self._normal if self._limited is None else self._limited
        return matrix @ prevalence / self._population
