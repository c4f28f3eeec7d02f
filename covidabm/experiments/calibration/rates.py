"""The three free rates, the rates tied to them, and how a step moves them."""

from collections.abc import Mapping

import numpy as np

from covidabm.agents.disease import Disease
from covidabm.basics.errors import InputError
from covidabm.experiments.calibration.measuring import GROUPS, Measurement
from covidabm.spaces.names import PARENT
from covidabm.spaces.rates import Transmission

_SUBNETWORK_FACTOR = 9
_HIGHEST_RATE = 99
_LONGEST_STEP = np.log(2.5)
# Rough guesses at how each group's infections, and the growth of all, follow its log rate. They
# steer the search and have no say in where it ends. Homes soon run out of people to infect.
_ELASTICITY = np.array([0.4, 0.55, 0.65])
_GROWTH_WEIGHTS = np.array([0.2, 0.4, 0.4])
_SLOPE_NOISE = 0.02
_TRUST_PER_MOVE = 0.3


def tied_rates(given: Transmission, school_ratio: float, subnetworks: bool) -> dict[str, float]:
    """The rates to start from. Their ratios within each group hold throughout."""
    rates = {space: given.rate(space) for group in GROUPS.values() for space in group}
    for name, (lead, *_) in GROUPS.items():
        if not rates[lead]:
            raise InputError(
                f"transmission.{lead} is 0, so {name} cannot cause a third of infections. "
                "Give it a first guess above 0."
            )
    school = school_ratio * rates["workplace"]
    rates["class"] *= school / rates["school"] if rates["school"] else 1
    rates["school"] = school
    if subnetworks:
        for parent in ("school", "workplace", "community"):
            children = [s for s in rates if s != parent and PARENT[s] == parent]
            total = rates[parent] + sum(rates[child] for child in children)
            rates[parent] = total / (1 + _SUBNETWORK_FACTOR * len(children))
            rates |= dict.fromkeys(children, _SUBNETWORK_FACTOR * rates[parent])
    return rates


class Search:
    """Newton's method on the logarithms of the three rates.

    Logarithms keep the rates positive and treat small and large ones alike. How the shares
    respond is learnt on the way, by Broyden's update. The slope is too noisy for that, so its
    response comes from the generation time, and its value from all the nearby steps together.
    """

    def __init__(self, first: Mapping[str, float], slope: float, disease: Disease) -> None:
        self._first, self._disease = first, disease
        self._wanted = self._log_r(slope)
        highest = np.array([max(first[space] for space in group) for group in GROUPS.values()])
        self._ceiling = np.log(_HIGHEST_RATE / highest)
        self._at = np.minimum(0, self._ceiling)
        self._response = _ELASTICITY * (np.eye(3) - 1 / 3)
        self._shares: tuple[np.ndarray, np.ndarray] | None = None
        self._slopes: list[tuple[np.ndarray, float]] = []

    @property
    def rates(self) -> dict[str, float]:
        """The rates to try next, short enough to be written exactly."""
        rates: dict[str, float] = {}
        for factor, group in zip(np.exp(self._at), GROUPS.values(), strict=True):
            before = self._first[group[0]]
            lead = float(f"{before * factor:.4g}")
            rates |= {s: float(f"{lead * self._first[s] / before:.8g}") for s in group}
        return rates

    def learn(self, seen: Measurement) -> None:
        imbalance = np.log(np.maximum(seen.shares, 0.01))
        imbalance -= imbalance.mean()
        if self._shares and seen.over:
            moved, changed = self._at - self._shares[0], imbalance - self._shares[1]
            # The constant keeps a short move, whose effect is mostly noise, from teaching much.
            self._response += np.outer(changed - self._response @ moved, moved) / (
                moved @ moved + 0.01
            )
        self._shares = (self._at, imbalance) if seen.over else None
        system = np.vstack([self._response, _GROWTH_WEIGHTS])
        move = np.linalg.lstsq(system, [*-imbalance, self._growth_wanted(seen)], rcond=None)[0]
        move *= _LONGEST_STEP / max(np.abs(move).max(), _LONGEST_STEP)
        self._at = np.minimum(self._at + move, self._ceiling)

    def _growth_wanted(self, seen: Measurement) -> float:
        """By how much the logarithm of all the rates should change."""
        if np.isnan(seen.slope):
            # Too few died. Infections tell how far off it is, unless they died out too.
            gap = self._wanted - self._log_r(np.nan_to_num(seen.early_growth))
            return max(gap, 0.1) if seen.over else gap
        self._slopes.append((self._at, self._log_r(seen.slope)))
        here = [r + _GROWTH_WEIGHTS @ (self._at - at) for at, r in self._slopes]
        doubt = [
            _SLOPE_NOISE**2 + _TRUST_PER_MOVE**2 * np.mean((self._at - at) ** 2)
            for at, _ in self._slopes
        ]
        return self._wanted - float(np.average(here, weights=np.reciprocal(doubt)))

    def _log_r(self, growth: float) -> float:
        """Roughly, the log of the R that gives this growth rate (Wallinga and Lipsitch, 2007)."""
        disease = self._disease
        return float(
            disease.incubation_shape * np.log1p(growth * disease.incubation_scale)
            + np.log1p(growth * disease.infective_days)
            + np.log1p(growth * disease.symptomatic_days)
        )
