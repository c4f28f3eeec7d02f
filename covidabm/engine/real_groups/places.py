"""In which real groups the people are for whom each case stands."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.basics.arrays import offsets, ratio
from covidabm.city.standing import share_of_neighbours_in_ward
from covidabm.spaces.joining import RealLayout

_MOST_PLACED = np.iinfo(np.uint16).max - 1


class Infections(NamedTuple):
    people: np.ndarray
    sources: np.ndarray
    spaces: np.ndarray
    is_by_ward: np.ndarray
    """Whether that space's real groups each keep to one ward."""

    def only(self, chosen: np.ndarray) -> Self:
        return type(self)(*(column[chosen] for column in self))


class Places:
    """Its tables have a column for each of the real groups for which one group stands."""

    def __init__(
        self, layout: RealLayout, joined: np.ndarray, columns: Columns, space: str
    ) -> None:
        self.layout, self._space, self._city = layout, space, columns.city
        if layout.blocks is None:
            self._block, people = joined + 1, np.ones((joined.max() + 2, layout.count))
        else:
            block = np.unique(layout.blocks, return_inverse=True)[1]
            in_order = np.argsort(np.argsort(block, kind="stable"))
            column = in_order - offsets(np.bincount(block))[block]
            self._block = block.take(self._city.ward)
            people = np.zeros((block.max() + 1, column.max() + 1))
            people[block, column] = columns.scale.ward_populations
        self._shares = in_proportion(people)
        self.of = np.zeros((len(joined), people.shape[1]), np.uint16)
        """For each case, the real people for whom it stands."""

    def usual(self, people: np.ndarray) -> np.ndarray:
        """The share of people like these who are in each real group."""
        return self._shares[self._block.take(people)]

    def of_contacts(self, new: Infections, contacts: np.ndarray) -> np.ndarray:
        """The share of each one's real contacts that are made in each real group."""
        own = self.of[new.sources]
        placed = own.sum(axis=1)
        # Contacts beyond the source's own people stand for other cases'. Where its people are
        # one to a group, those would be in other groups still.
        beyond = 1 - np.minimum(ratio(placed, contacts), 1)
        elsewhere = beyond * ratio((own == 1).sum(axis=1), placed)
        elsewhere[new.spaces == self._space] = 0
        is_known = (self._block.take(new.sources) == self._block.take(new.people)) & (placed > 0)
        stay = ((1 - elsewhere) * self._together(new) * is_known)[:, None]
        return in_proportion(own) * stay + self.usual(new.people) * (1 - stay)

    def _together(self, new: Infections) -> np.ndarray:
        """The chance that a real source and receiver are in one column."""
        if (given := self.layout.as_given) is not None:
            at_home = (new.spaces == "household") & (given[new.sources] == given[new.people])
            return np.asarray(at_home | (new.spaces == self._space))
        ward = self._city.ward
        chance = new.is_by_ward | (ward.take(new.sources) == ward.take(new.people))
        return np.where(new.spaces == "neighbourhood", self._neighbours_in_ward, chance)

    @cached_property
    def _neighbours_in_ward(self) -> float:
        return share_of_neighbours_in_ward(self._city._arrays, self._city.rules)

    def put(
        self, people: np.ndarray, where: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> None:
        """By evenly spaced draws, so that ten first cases are in ten wards."""
        along = in_proportion(where).cumsum(axis=1) * np.clip(weights, 1, _MOST_PLACED)[:, None]
        start = rng.uniform(1e-6, 1 - 1e-6, (len(people), 1))
        self.of[people] = np.diff(np.floor(along + start), prepend=0)

    def pass_on(
        self,
        ill: np.ndarray,
        group: np.ndarray,
        before: np.ndarray,
        after: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """Give the real people of those who now stand for fewer to those who stand for more."""
        where, blocks = in_proportion(self.of[ill]), len(self._shares)
        kind = np.where(group >= 0, blocks + group, self._block.take(ill))
        lost = where * np.maximum(before - after, 0)[:, None]
        given_up = in_proportion(sum_rows(kind, lost, kind.max(initial=0) + 1))
        grew = (after > before).nonzero()[0]
        gained = given_up[kind.take(grew)] * (after - before)[grew, None]
        self.put(ill[grew], where[grew] * before[grew, None] + gained, after[grew], rng)


def in_proportion(rows: np.ndarray) -> np.ndarray:
    totals = rows.sum(axis=1, keepdims=True, dtype=float)
    return rows / np.where(totals > 0, totals, 1)


def sum_rows(keys: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    width = rows.shape[1]
    cells = (keys[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, rows.ravel(), size * width).reshape(size, width).astype(float)
