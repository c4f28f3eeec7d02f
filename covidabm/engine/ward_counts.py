"""What a replica's few cases in each ward say of the real ward's.

A ward of 47,000 with 100 ill has about one ill agent, and often none. A policy that went by those
would leave open many wards that the real city closes. So each count is moved towards that of all
such wards, by the share of their spread that is sampling noise (empirical Bayes).
"""

from collections.abc import Collection

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import IN_HOSPITAL, WORSE, State
from covidabm.basics.errors import InputError
from covidabm.engine.ledger import Ledger
from covidabm.engine.outbreak import Outbreak
from covidabm.engine.progression import Progression


class WardCounts:
    def __init__(
        self, columns: Columns, ledger: Ledger, progression: Progression, outbreak: Outbreak | None
    ) -> None:
        self._columns, self._ledger, self._progression = columns, ledger, progression
        self._outbreak = outbreak

    def as_drawn(self, states: Collection[State]) -> np.ndarray:
        return self._ledger.states[list(states)].sum(axis=0)

    def estimated(self, states: Collection[State]) -> np.ndarray:
        """The ill are smoothed. Other states build up over the whole run, and are less noisy."""
        counts = self.as_drawn(states)
        return self._smooth(counts, states) if WORSE.keys() >= set(states) else counts

    def smoothed(self, given: object) -> np.ndarray:
        """A user's own count of cases, which is taken to be as lumpy as that of the symptomatic."""
        counts, wards = np.asarray(given), self._ledger.wards
        are_numbers = counts.shape == (wards,) and counts.dtype.kind in "iuf"
        if not (are_numbers and ((counts >= 0) & (counts < np.inf)).all()):
            raise InputError(f"smooth_by_ward needs a count, from 0 up, for each of {wards} wards.")
        return self._smooth(counts, [State.SYMPTOMATIC])

    def _cases(self, stage: State) -> tuple[np.ndarray, np.ndarray]:
        if stage in IN_HOSPITAL:
            return self._progression.patients(stage)
        ill = self._progression.people_in(stage)
        return ill, np.asarray(self._columns.case_weights(ill))

    def _smooth(self, counts: np.ndarray, like: Collection[State]) -> np.ndarray:
        if not (self._outbreak and self._columns.weights and counts.any()):
            return counts
        ill, weights = map(np.concatenate, zip(*map(self._cases, like), strict=True))
        lump = self._outbreak.chains.lump(ill, weights)
        # The real city has the noise of single people too, which is to stay.
        noise = lump * (1 - 1 / max(self._columns.weights.per_case, 1))
        people, is_slum = self._columns.scale.ward_populations, self._columns.city.ward_is_slum
        smooth = counts.astype(float)
        for kind in (is_slum, ~is_slum):
            smooth[kind] = shrink(smooth[kind], people[kind].astype(float), noise)
        return smooth


def shrink(counts: np.ndarray, people: np.ndarray, noise: float) -> np.ndarray:
    """Each count's variance is `noise` times its mean. The total stays as it is."""
    if not (noise and (total := counts.sum()) and np.count_nonzero(people) > 1):
        return counts
    shares = people / people.sum()
    usual, alike = total * shares, shares @ shares
    by_chance = noise * total * (1 - alike)
    # Sums of squares fall short of the variances, since the mean is taken from the same wards.
    for_each_unit = total**2 * (alike - 2 * (shares**3).sum() + alike**2)
    true_spread = max(((counts - usual) ** 2).sum() - by_chance, 0) / for_each_unit
    kept = true_spread * usual / (true_spread * usual + noise)
    smooth = usual + kept * (counts - usual)
    return np.asarray(smooth * total / smooth.sum())
