"""The real groups for which a replica's joined groups stand, in a space that has outbreaks.

Two groups of agents may stand for 200 care homes, of which five have had an outbreak. The agents
cannot show that, so each real group's people are counted here by their past, and every case carries
the wards of the real people for whom it stands. An infection then counts by the share who have the
receiver's past in those wards' groups, and not by the share among the agents.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from covidabm.agents.disease import INFECTIOUS, State, are_ill
from covidabm.agents.people import People
from covidabm.agents.weights import Weights
from covidabm.basics.arrays import offsets, ratio
from covidabm.basics.randomness import stream
from covidabm.city.standing import share_of_neighbours_in_ward
from covidabm.spaces.groups import Membership
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

_FOLLOWED_FROM = 0.5
"""If a case infects fewer than this in its group, no group runs short of people."""
_NEVER, _BEFORE, _DAYS_ALIKE = 0, 1, 60
"""A *past* is: never infected, immune from before, or last infected in one stretch of days."""
_STORED = ("people", "places", "past", "past_if_undone", "was_ill")
_ENOUGH_FREE = 0.9
"""With this share of the agents free, weights can make up for the rest."""
_MOST_DRAWS, _MOST_PLACED = 10, np.iinfo(np.uint16).max - 1


class Infections(NamedTuple):
    people: np.ndarray
    sources: np.ndarray
    spaces: np.ndarray
    is_by_ward: np.ndarray
    """Whether that space's real groups each keep to one ward."""

    def only(self, chosen: np.ndarray) -> Self:
        return type(self)(*(column[chosen] for column in self))


def weigh_infections(
    in_use: Sequence["RealGroups"],
    people: np.ndarray,
    sources: np.ndarray,
    spaces: np.ndarray,
    of_sources: np.ndarray,
    usual: np.ndarray,
) -> np.ndarray:
    """What each stands for, or 0 if it does not take. `usual` holds for people in no group."""
    is_by_ward = np.isin(spaces, ["school", "class", *(real.space.label for real in in_use)])
    new, weights = Infections(people, sources, spaces, is_by_ward), usual.copy()
    # Of a person's several groups, that in which it happened decides, or else the last.
    decider = np.full(len(people), -1)
    for place, real in enumerate(in_use):
        decider[real.group.take(people) >= 0] = place
    for place, real in enumerate(in_use):
        decider[spaces == real.space.label] = place
    for place, real in enumerate(in_use):
        its = decider == place
        weights[its] = real.decide(new.only(its), of_sources[its])
    for place, real in enumerate(in_use):
        others = (decider != place) & (weights > 0)
        real.follow(new.only(others), weights[others])
    return weights


class RealGroups:
    """Its tables have a column for each ward of a block, which is the wards that were joined."""

    _people: np.ndarray
    """For each past and joined group, the real people."""
    _places: np.ndarray
    """For each case, the real people for whom it stands."""
    _past: np.ndarray
    _past_if_undone: np.ndarray
    _was_ill: np.ndarray

    def __init__(self, space: Space, world: World, weights: Weights) -> None:
        self.space, self._world, self._weights = space, world, weights
        self._state, self._city = world.columns.of_person["state"], world.columns.city
        self._made_for = 0
        """The signature of the space's groups, or 0 while there is nothing to follow."""

    def catch_up(self) -> bool:
        """Take in new groups, seeds and states set by hand. Returns whether it is in use."""
        space, groups = self.space, self.space._groups
        if self._made_for or (space.is_open and space._infected_by_a_case > _FOLLOWED_FROM):
            assert isinstance(groups, Membership)
            if groups.blocks is not None or self._made_for:
                self._take_in_groups(groups)
        if self._made_for:
            self._take_in_states()
        return bool(self._made_for)

    def _take_in_groups(self, groups: Membership) -> None:
        if groups.signature() in (0, self._made_for):
            return
        group, blocks = groups.of(People(self._world.columns)).copy(), groups.blocks
        if self._made_for and blocks is not None and np.array_equal(blocks, self._blocks):
            self._regroup(group, blocks)
        elif self._made_for:
            self._world.policies.model.caution(
                f"The groups of {self.space.label} changed so much that this replica joined "
                "other wards, and forgot which groups had had an outbreak. Check it at full size."
            )
            self._made_for = 0
        if blocks is not None and not self._made_for:
            self._lay_out(group, blocks)
            self._people = self._sizes[None].copy()
            self._places = np.zeros((len(group), self._sizes.shape[1]), np.uint16)
            self._past, self._past_if_undone = np.full((2, len(group)), _NEVER, np.int16)
            self._was_ill = np.zeros(len(group), bool)
        self._made_for = 0 if blocks is None else groups.signature()

    def _regroup(self, group: np.ndarray, blocks: np.ndarray) -> None:
        """A group has the pasts, ward by ward, that its members' last groups had.

        If most are new, as where members are drawn daily, it has its agents' own in every ward.
        """
        last, shares = self.group, self._people / self._sizes.clip(1e-9)
        self._lay_out(group, blocks)
        old = self._members[last.take(self._members) >= 0]
        counts = np.bincount(group.take(old), None, len(self.agents))[:, None]
        brought = [_sums(group.take(old), each[last.take(old)], len(counts)) for each in shares]
        own = self._shares_by_past(self._weights.of_case / self._weights.factor)
        own[_NEVER] = 1 - own[_BEFORE:].sum(axis=0)
        most_stay = 2 * counts > self.agents[:, None]
        pasts = np.where(most_stay, np.array(brought) / counts.clip(1), own[:, :, None])
        self._people = self._sizes * pasts

    def _lay_out(self, group: np.ndarray, blocks: np.ndarray) -> None:
        self.group, self._blocks, self._members = group, blocks, (group >= 0).nonzero()[0]
        block = np.unique(blocks, return_inverse=True)[1]
        column = np.argsort(np.argsort(block, kind="stable")) - offsets(np.bincount(block))[block]
        people = np.zeros((block.max() + 1, column.max() + 1))
        people[block, column] = self._world.columns.scale.ward_populations
        self._block, self._shares = block.take(self._city.ward), _in_proportion(people)
        _, firsts, self.agents = np.unique(
            group.take(self._members), return_index=True, return_counts=True
        )
        shares = self._shares[self._block.take(self._members.take(firsts))]
        self._sizes = shares * self.agents[:, None] * self._world.columns.scale.factor

    def _take_in_states(self) -> None:
        if (more := self._today + 1 - len(self._people)) > 0:
            self._people = np.pad(self._people, ((0, more), (0, 0), (0, 0)))
        is_ill = are_ill(self._state)
        self._take_in((is_ill & ~self._was_ill).nonzero()[0], self._today, "seeds")
        self._was_ill, members = is_ill, self._members
        is_free = self._state.take(members) == State.SUSCEPTIBLE.value
        had_it = self._past.take(members) != _NEVER
        self._take_in(members[~is_free & ~had_it], _BEFORE, "immune")
        self._take_in(members[is_free & had_it], _NEVER, "cured")

    def _take_in(self, people: np.ndarray, past: int, use: str) -> None:
        if len(people):
            where, weights = self._shares[self._block.take(people)], self._weights.of_case[people]
            self._record(people, where, weights, past, use)

    @property
    def _today(self) -> int:
        """The past of those who are infected now."""
        return _BEFORE + 1 + self._world.clock.day // _DAYS_ALIKE

    @property
    def draws(self) -> int:
        """How many times over the space's contacts are drawn, so that enough find a free agent."""
        return self._draws_for(~self._has_light_case_at_home())

    def _draws_for(self, is_open: np.ndarray) -> int:
        members = self._members
        is_free = self._world.immunity.can_catch(self._state.take(members)) & is_open.take(members)
        return int(np.ceil(_ENOUGH_FREE / max(is_free.mean(), 1 / _MOST_DRAWS)))

    def decide(self, new: Infections, of_sources: np.ndarray) -> np.ndarray:
        """What these members' infections stand for, or 0."""
        if not len(new.people):
            return of_sources
        contacts = of_sources * self._stand_ins(new)
        where = self._where(new, contacts)
        expected = contacts * (where * self._alike(new.people)).sum(axis=1)
        takes = self._stream("taking").random(len(expected)) < expected
        weights = np.clip(expected, 1, self._weights.factor) * takes
        people, where = new.people[takes], where[takes]
        weights[takes] *= self._record(people, where, weights[takes], self._today, "decided")
        self._was_ill[people] = True
        return weights

    def follow(self, new: Infections, weights: np.ndarray) -> None:
        """Note where the real people of other infections live."""
        self._record(new.people, self._where(new, weights), weights, self._today, "followed")
        self._was_ill[new.people] = True

    def _stand_ins(self, new: Infections) -> np.ndarray:
        """How many contacts each stands for, since those with agents of other pasts were lost.

        A member with a light case at home is kept from the group's outbreaks. They go through
        the same few agents again and again, and would shut the way in for the next one.
        """
        alike = self._past.take(new.people), self.group.take(new.people)
        is_open = ~self._has_light_case_at_home()
        draws = self._draws_for(is_open)
        inside = ratio(is_open.take(new.people) / draws, self._shares_by_past(is_open)[alike])
        outside = 1 / self._shares_by_past(True)[alike]
        return np.where(new.spaces == self.space.label, inside, outside)

    def _shares_by_past(self, counted: Any) -> np.ndarray:
        """For each past and joined group, the share of its agents."""
        members, shape = self._members, (len(self._people), len(self.agents))
        cells = np.ravel_multi_index((self._past.take(members), self.group.take(members)), shape)
        counted = np.broadcast_to(counted, len(self._past)).take(members)
        return np.bincount(cells, counted, shape[0] * shape[1]).reshape(shape) / self.agents

    def _has_light_case_at_home(self) -> np.ndarray:
        everyone = People(self._world.columns)
        light = everyone[self._weights.of_case < self._weights.factor]
        has_case = np.zeros(len(self._city.home_x), bool)
        has_case[light.household[light.is_in(State.EXPOSED, *INFECTIOUS)]] = True
        return has_case.take(everyone.household)

    def _where(self, new: Infections, contacts: np.ndarray) -> np.ndarray:
        """The share of each one's real contacts that are made in each ward."""
        block, own = self._block.take(new.people), self._places[new.sources]
        placed = own.sum(axis=1)
        # Contacts beyond the source's own people stand for other cases'. Where its people are
        # one to a ward, those would be in other wards still.
        beyond = 1 - np.minimum(ratio(placed, contacts), 1)
        elsewhere = beyond * ratio((own == 1).sum(axis=1), placed)
        elsewhere[new.spaces == self.space.label] = 0
        is_known = (self._block.take(new.sources) == block) & (placed > 0)
        stay = ((1 - elsewhere) * self._in_one_ward(new) * is_known)[:, None]
        return _in_proportion(own) * stay + self._shares[block] * (1 - stay)

    def _in_one_ward(self, new: Infections) -> np.ndarray:
        """The chance that a real source and receiver live in one ward."""
        ward = self._city.ward
        chance = new.is_by_ward | (ward.take(new.sources) == ward.take(new.people))
        return np.where(new.spaces == "neighbourhood", self._neighbours_in_ward, chance)

    @cached_property
    def _neighbours_in_ward(self) -> float:
        return share_of_neighbours_in_ward(self._city._arrays, self._city.rules)

    def _alike(self, members: np.ndarray) -> np.ndarray:
        """The share of each real group who have this agent's past."""
        group = self.group.take(members)
        return ratio(self._people[self._past.take(members), group], self._sizes[group])

    def _record(
        self, people: np.ndarray, where: np.ndarray, weights: np.ndarray, past: int, use: str
    ) -> np.ndarray:
        """Place these agents' real people, with a new past. Returns the share who were there."""
        is_member, found = self.group.take(people) >= 0, np.ones(len(people))
        members, (pasts, groups, _) = people[is_member], self._people.shape
        where[is_member] *= self._alike(members) + 1e-12
        self._place(people, where, weights, use)
        where = _in_proportion(self._places[members])
        cell = self._past.take(members).astype(np.intp) * groups + self.group.take(members)
        wanted = _sums(cell, where * weights[is_member, None], pasts * groups)
        taken = np.minimum(wanted.reshape(self._people.shape), self._people)
        self._people -= taken
        self._people[past] += taken.sum(axis=0)
        there = ratio(taken.reshape(wanted.shape)[cell], wanted[cell])
        found[is_member] = (where * there).sum(axis=1)
        self._past_if_undone[people], self._past[people] = self._past[people], past
        return found

    def _place(self, people: np.ndarray, where: np.ndarray, weights: np.ndarray, use: str) -> None:
        """By evenly spaced draws, so that ten first cases are in ten wards."""
        along = _in_proportion(where).cumsum(axis=1) * np.clip(weights, 1, _MOST_PLACED)[:, None]
        start = self._stream(use).uniform(1e-6, 1 - 1e-6, (len(people), 1))
        self._places[people] = np.diff(np.floor(along + start), prepend=0)

    @property
    def light_share(self) -> float:
        """The most of any group's agents."""
        is_light = self._weights.of_case < self._weights.factor
        return float(self._shares_by_past(is_light).sum(axis=0).max())

    def note_thinned(self, undone: np.ndarray, ill: np.ndarray, before: np.ndarray) -> None:
        """Pass the real people of those who now stand for fewer to those who stand for more."""
        after = self._weights.of_case.take(ill) * ~np.isin(ill, undone)
        group, where = self.group.take(ill), _in_proportion(self._places[ill])
        kind = np.where(group >= 0, group, len(self.agents) + self._block.take(ill))
        lost = where * np.maximum(before - after, 0)[:, None]
        given_up = _in_proportion(_sums(kind, lost, len(self.agents) + len(self._shares)))
        grew = (after > before).nonzero()[0]
        gained = given_up[kind.take(grew)] * (after - before)[grew, None]
        self._place(ill[grew], where[grew] * before[grew, None] + gained, after[grew], "thinning")
        # The undone were infected all the same in the real groups.
        is_immune = self._state.take(undone) == State.RECOVERED.value
        self._past[undone] = np.where(is_immune, self._past_if_undone[undone].clip(_BEFORE), _NEVER)
        self._was_ill[undone] = False

    def _stream(self, use: str) -> np.random.Generator:
        seeds, clock = self._world.seeds, self._world.clock
        return stream(seeds.current, "real groups", self.space.label, use, clock.steps_done)

    def snapshot(self) -> dict[str, Any] | None:
        if not self._made_for:
            return None
        tables = {name: getattr(self, f"_{name}") for name in _STORED}
        return tables | {"made_for": self._made_for, "group": self.group, "blocks": self._blocks}

    def restore(self, saved: dict[str, Any] | None) -> None:
        self._made_for = saved["made_for"] if saved else 0
        if saved:
            self._lay_out(saved["group"], saved["blocks"])
            vars(self).update({f"_{name}": saved[name] for name in _STORED})


def _in_proportion(rows: np.ndarray) -> np.ndarray:
    totals = rows.sum(axis=1, keepdims=True, dtype=float)
    return rows / np.where(totals > 0, totals, 1)


def _sums(keys: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    width = rows.shape[1]
    cells = (keys[:, None] * width + np.arange(width)).ravel()
    return np.bincount(cells, rows.ravel(), size * width).reshape(size, width).astype(float)
