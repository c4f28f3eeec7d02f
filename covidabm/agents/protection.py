"""From a level of immunity to protection, and how the level wanes.

The structure is Covasim's: the odds of protection are a power of one level, which is 1 just after
recovery. The waning, the slope and the symptoms' odds are its defaults (version 4.0.1).
`examples/fit_immunity.py` fits the rest.
"""

import math
from typing import Any, NamedTuple

import numpy as np

OUTCOMES = ("infection", "symptoms", "admission", "death")
INFECTION, SYMPTOMS, ADMISSION, DEATH = range(4)

_HALF_LIVES, _SLOWING = (50, 250), (150, 365)
"""The half-life in days lengthens from the first to the second, between these two days."""
_SLOPE = 0.967
_SYMPTOMS_ODDS = 1 + math.exp(-0.739)
"""The odds of protection against symptoms, over those against infection."""


class Curves(NamedTuple):
    infection: float = 4.572
    admission: float = 3.639
    death: float = 3.972
    """The log odds of protection against each, at level 1."""
    severe_slope: float = 0.42
    severe_escape: float = 0.171
    """Against admission and death, the share of the level that escape leaves has this power."""

    def odds(self, outcome: int, level: Any) -> Any:
        at_one, slope = self._shape(outcome)
        return at_one * level**slope

    def level_for(self, outcome: int, odds: float) -> float:
        at_one, slope = self._shape(outcome)
        return (odds / at_one) ** (1 / slope)

    def kept(self, outcome: int, escape: Any) -> Any:
        """The share of a level that counts against a variant."""
        return (1 - escape) ** (self.severe_escape if outcome >= ADMISSION else 1)

    def _shape(self, outcome: int) -> tuple[float, float]:
        if outcome >= ADMISSION:
            return math.exp(self.death if outcome == DEATH else self.admission), self.severe_slope
        return math.exp(self.infection) * (_SYMPTOMS_ODDS if outcome else 1), _SLOPE


def waning(days: int) -> np.ndarray:
    """The share of a level that is left after each number of days below this."""
    rates = np.interp(np.arange(days - 1), _SLOWING, np.log(2) / np.array(_HALF_LIVES))
    return np.exp(-np.append(0, rates.cumsum()))
