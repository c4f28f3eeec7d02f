"""In which real groups the people are for whom each case stands."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import INFECTIOUS, State
from covidabm.agents.people import People
from covidabm.basics.arrays import labels, offsets, pack, ratio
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

    of: np.ndarray
    """For each case, the real people for whom it stands."""

    def __init__(self, columns: Columns, space: str) -> None:
        self._space, self._city, self._everyone = space, columns.city, People(columns)
        self._ward_populations = columns.scale.ward_populations

    def lay_out(self, layout: RealLayout, joined: np.ndarray) -> None:
        self.layout, self._joined = layout, joined
        if layout.blocks is None:
            self._block, people = joined + 1, np.ones((joined.max() + 2, layout.each))
        else:
            block = np.unique(layout.blocks, return_inverse=True)[1]
            column = _ranks(block)
            self._block = block.take(self._city.ward)
            people = np.zeros((block.max() + 1, column.max() + 1))
            people[block, column] = self._ward_populations
        self._shares = in_proportion(people)

    def usual(self, people: np.ndarray) -> np.ndarray:
        """The share of people like these who are in each real group."""
        return self._shares[self._block.take(people)]

    def of_contacts(self, new: Infections) -> np.ndarray:
        """The share of each one's real contacts that are made in each real group."""
        near = in_proportion(self.of[new.sources])
        in_one_block = self._block.take(new.sources) == self._block.take(new.people)
        is_known = in_one_block & near.any(axis=1)
        stay = (self._together(new) * is_known)[:, None]
        # Which case meets a member is chance. Its own people would bring one group many at once.
        if len(rows := (is_known & self._meet_by_chance(new)).nonzero()[0]):
            near[rows] = self.of_cases_like(new.sources.take(rows))
        return near * stay + self.usual(new.people) * (1 - stay)

    def _meet_by_chance(self, new: Infections) -> np.ndarray:
        """Whether each is a member, whose infection did not come from their own group."""
        home, is_member = self._city.household, self._joined >= 0
        had_it = home[is_member & ~self._everyone.is_in(State.SUSCEPTIBLE)]
        brought_home = (new.spaces == "household") & np.isin(home.take(new.people), had_it)
        is_inside = (new.spaces == self._space) | new.is_by_ward | brought_home
        return np.asarray(is_member.take(new.people) & ~is_inside)

    def of_cases_like(self, sources: np.ndarray) -> np.ndarray:
        """The share of all infectious people like each of these who are in each real group."""
        ill = np.append(self._everyone.is_in(*INFECTIOUS).nonzero()[0], sources)
        kind = 2 * self._block.take(ill) + (self._joined.take(ill) >= 0)
        by_kind = sum_rows(kind, self.of[ill], 2 * len(self._shares))
        return in_proportion(by_kind)[kind[-len(sources) :]]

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
        strata: np.ndarray,
        before: np.ndarray,
        after: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """Deal the real people of those who were undone to those who now stand for more.

        One by one, since to draw them anew would lose some outbreaks' only case.
        """
        blocks, gain = len(self._shares), np.maximum(after - before, 0)
        kind = np.where(strata >= 0, blocks + strata, self._block.take(ill))
        undone = (after == 0).nonzero()[0]
        row, column = self._one_by_one(ill.take(undone), rng)
        their_kind = kind.take(undone.take(row))
        given_up = np.bincount(their_kind, minlength=kind.max(initial=0) + 1)
        for_each = ratio(given_up, np.bincount(kind, before * (after == 0), len(given_up)))
        order = np.argsort(kind, kind="stable")
        passed = np.floor(
            np.append(0, (gain * for_each.take(kind)).take(order)).cumsum() + rng.random()
        )
        taker = order.repeat(np.diff(passed).astype(int))
        turn = _ranks(kind.take(taker)) % given_up.take(kind.take(taker))
        taken = np.argsort(their_kind, kind="stable").take(
            offsets(given_up).take(kind.take(taker)) + turn
        )
        np.add.at(self.of, (ill.take(taker), column.take(taken)), np.uint16(1))

    def gather(
        self,
        ill: np.ndarray,
        group: np.ndarray,
        is_found: np.ndarray,
        shares: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        """Have the agents who are found stand for the real people who are, by exchanging them.

        `shares` is each agent's chance of that in each real group.
        """
        row, column = self._one_by_one(ill, rng)
        is_reached = rng.random(len(row)) < shares[row, column]
        sides = [
            (is_reached & ~is_found[row]).nonzero()[0],
            (~is_reached & is_found[row]).nonzero()[0],
        ]
        turns = [pack(group[row[side]], _ranks(group[row[side]])) for side in sides]
        _, *pairs = np.intersect1d(turns[0], turns[1], assume_unique=True, return_indices=True)
        one, other = (side.take(paired) for side, paired in zip(sides, pairs, strict=True))
        people = ill.take(row.take(np.append(one, other)))
        np.subtract.at(self.of, (people, column.take(np.append(one, other))), np.uint16(1))
        np.add.at(self.of, (people, column.take(np.append(other, one))), np.uint16(1))

    def _one_by_one(
        self, cases: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The row in `cases` and the column of each of their real people, in random order."""
        cells = rng.permutation(labels(offsets(self.of[cases].ravel().astype(np.intp))))
        return np.divmod(cells, self.of.shape[1])


def _ranks(keys: np.ndarray) -> np.ndarray:
    """How many before each have its key."""
    return np.argsort(np.argsort(keys, kind="stable")) - offsets(np.bincount(keys)).take(keys)


def in_proportion(rows: np.ndarray) -> np.ndarray:
    totals = rows.sum(axis=1, keepdims=True, dtype=float)
    return rows / np.where(totals > 0, totals, 1)


def sum_rows(keys: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    width = rows.shape[1]
    cells = (keys[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, rows.ravel(), size * width).reshape(size, width).astype(float)
