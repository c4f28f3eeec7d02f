"""Chains of infection within a ward: the draws that a replica's ward counts are made of."""

from typing import Any

import numpy as np

_GROWN = 2
"""A chain begins anew once its cases stand for this many times more, since much of the luck that it
had before then is the real city's own."""


class Chains:
    def __init__(self, ward: np.ndarray) -> None:
        self._ward = ward
        self._first = np.arange(len(ward), dtype=np.int32)
        """For each case, the agent with whom its chain began."""
        self._first_weight = np.zeros(len(ward), np.float32)

    def note_infections(self, people: np.ndarray, sources: Any, weights: Any) -> None:
        """A source of -1 is outside the city."""
        sources = np.broadcast_to(sources, len(people))
        first, first_weight = self._first.take(sources), self._first_weight.take(sources)
        goes_on = (sources >= 0) & (self._ward.take(sources) == self._ward.take(people))
        goes_on &= weights < _GROWN * first_weight
        self._first[people] = np.where(goes_on, first, people)
        self._first_weight[people] = np.where(goes_on, first_weight, weights)

    def lump(self, cases: np.ndarray, weights: np.ndarray) -> float:
        """The people in a typical case's chain, which is a ward count's variance over its mean."""
        first = self._first.take(cases)
        in_its_chain = np.bincount(first, weights).take(first)
        # Not a dot product, for which BLAS would wake its threads in every step.
        return float((in_its_chain * weights).sum() / max(weights.sum(dtype=float), 1))

    def snapshot(self) -> dict[str, Any]:
        return {"first": self._first, "first_weight": self._first_weight}

    def restore(self, saved: dict[str, Any] | None) -> None:
        if saved:
            self._first, self._first_weight = saved["first"], saved["first_weight"]
