"""A case's contacts in a space whose real groups are larger than a replica's.

A case is in as many real groups as it has `places`, and is traced in those alone. The agents who
are found there stand for all the real people who are, and not for as few as the case.
"""

from typing import NamedTuple

import numpy as np

from covidabm.agents.disease import are_ill
from covidabm.agents.people import People
from covidabm.basics.arrays import distinct, labels, ratio, rows_of, spans
from covidabm.engine.real_groups.groups import RealGroups
from covidabm.engine.real_groups.places import in_proportion
from covidabm.spaces.groups import Membership

_MOST_TIMES = 20
"""For one contact to be found by more cases than this, in one step, would change nothing."""


class Found(NamedTuple):
    """One search for contacts."""

    real: RealGroups
    asked_about: np.ndarray
    cases: np.ndarray
    contacts: np.ndarray
    """Once for each entry of `cases`, which are rows of `asked_about`."""
    weights: np.ndarray
    shares: np.ndarray | None = None
    """For each joined group, the share found in each of its real ones."""


class Seats:
    """The real group of each member, in the order of the space's own layout.

    The ill are where their `places` are. The others are dealt out among the real groups, so that
    each has its share of them, and stand for everyone there who is not ill.
    """

    def __init__(self, real: RealGroups) -> None:
        weights = real.weights
        self.members = members = real.members[np.argsort(real.joined[real.members], kind="stable")]
        self.joined = joined = real.joined.take(members)
        self.is_ill = are_ill(real.world.columns.of_person["state"].take(members))
        agents, of_cases = np.bincount(joined), weights.of_case.take(members) * self.is_ill
        firsts = agents.cumsum() - agents
        along = real.places.usual(members.take(firsts)).cumsum(axis=1)
        along += np.arange(len(agents))[:, None]
        rank = (np.arange(len(members)) - firsts.take(joined) + 0.5) / agents.take(joined)
        self.dealt = along.ravel().searchsorted(joined + rank) - joined * along.shape[1]
        others = (agents * weights.factor - np.bincount(joined, of_cases)).clip(0)
        each = ratio(others, np.bincount(joined, ~self.is_ill))
        self.weights = np.where(self.is_ill, of_cases, each.take(joined))
        self.places = in_proportion(real.places.of[members[self.is_ill]])


def find_real_contacts(
    real: RealGroups, cases: People, share: float, rng: np.random.Generator
) -> Found | None:
    """Each contact is found with the chance `share`. None if the groups are as they seem."""
    groups = real.space._groups
    if (layout := groups.real_layout()) is None:
        return None
    rows, their_groups = real.space._circles(cases)
    if len(rows) and layout.can_be_followed and real.catch_up(is_needed=True):
        return _in_joined_groups(real, cases, rows, share, rng)
    counts = cases[rows].stands_for.round().astype(int).clip(1)
    if len(rows) and isinstance(groups, Membership) and "<day>" in groups.reads:
        their_groups = np.append(their_groups, _of_the_ill(real, cases, (counts - 1).sum(), rng))
        rows, counts = np.append(rows, rows.repeat(counts - 1)), np.ones(counts.sum(), int)
    starts, members = groups.layout()
    assert members is not None
    touched = spans(starts, distinct(their_groups))
    case, row = _pairs(their_groups, counts, labels(starts).take(touched), share, rng)
    contacts = People(real.world.columns, members.take(touched.take(row)).astype(np.intp))
    return Found(real, cases.id, rows.take(case), contacts.id, contacts.stands_for)


def _of_the_ill(
    real: RealGroups, cases: People, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Groups for the cases' other people, who would not all be drawn into the same one."""
    everyone = People(real.world.columns)
    ill = everyone[np.union1d(are_ill(everyone.state).nonzero()[0], cases.id)]
    group = real.space._groups.of(ill)
    weights = ill.stands_for * (group >= 0)
    return rng.choice(group, count, p=weights / weights.sum())


def _in_joined_groups(
    real: RealGroups, cases: People, rows: np.ndarray, share: float, rng: np.random.Generator
) -> Found:
    seats, ids, width = Seats(real), cases.id.take(rows), real.places.of.shape[1]
    own = rows_of(ids, seats.members)
    counts, unplaced = real.places.of[ids].astype(int), (~real.were_infected(ids)).nonzero()[0]
    counts[unplaced] = 0
    counts[unplaced, seats.dealt[own[unplaced]]] = seats.weights[own[unplaced]].round()
    if not real.is_settled:
        # In groups that are drawn anew, a case's people would not all be present at once.
        pool = real.places.of_cases_like(ids)
        known = pool.any(axis=1)
        counts[known] = rng.multinomial(counts[known].sum(axis=1), pool[known])
    source, column = counts.nonzero()
    cells, counts = seats.joined[own[source]] * width + column, counts[source, column]
    seat = seats.dealt.copy()
    drawn = seats.places.cumsum(axis=1) < rng.random((len(seats.places), 1))
    seat[seats.is_ill] = drawn.sum(axis=1).clip(max=width - 1)
    case, row = _pairs(cells, counts, seats.joined * width + seat, share, rng)
    in_each = np.bincount(cells, counts, (seats.joined[-1] + 1) * width).reshape(-1, width)
    shares = 1 - (1 - share) ** in_each
    # Or a positive test of one who is found would lead to groups that nobody has searched.
    ill = np.setdiff1d(seats.members[seats.is_ill], ids)
    is_found = np.isin(ill, seats.members[row])
    real.places.gather(ill, real.group[ill], is_found, shares[real.joined[ill]], rng)
    return Found(real, cases.id, rows[source[case]], seats.members[row], seats.weights[row], shares)


def _pairs(
    cells: np.ndarray,
    counts: np.ndarray,
    seats: np.ndarray,
    share: float,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of `cells`, which have `counts` real cases, and of the `seats` that they find."""
    order = np.argsort(cells, kind="stable")
    before = np.append(0, counts.take(order).cumsum())
    first = before.take(cells.searchsorted(seats, "left", order))
    there = before.take(cells.searchsorted(seats, "right", order)) - first
    row = np.arange(len(seats)).repeat(rng.binomial(there, share).clip(max=_MOST_TIMES))
    case = first.take(row) + rng.integers(there.take(row))
    return order.take(before.searchsorted(case, "right") - 1), row
