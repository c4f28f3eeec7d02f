"""Each real group's people, counted by their past.

An infection counts by the share who have the receiver's past in the real groups where it happens,
and not by the share among the agents.
"""

from typing import Any, Protocol

import numpy as np

from covidabm.agents.disease import IN_HOSPITAL, INFECTIOUS, State, are_ill
from covidabm.agents.people import People
from covidabm.agents.weights import Weights
from covidabm.basics.arrays import ratio
from covidabm.basics.randomness import stream
from covidabm.engine.real_groups.places import Infections, Places, in_proportion, sum_rows
from covidabm.spaces.joining import RealLayout
from covidabm.spaces.space import Space
from covidabm.spaces.world import World

_FOLLOWED_FROM = 0.5
"""If a case infects fewer than this in its group, no group runs short of people."""
_NEVER, _BEFORE, _DAYS_ALIKE = 0, 1, 60
"""A *past* is: never infected, immune from before, or last infected in one stretch of days."""
STAGES = 3
"""Of an illness: before symptoms, with them, and in hospital."""
_STORED = ("people", "past", "past_if_undone", "was_ill")
_ENOUGH_FREE, _MOST_DRAWS = 0.9, 10
"""With this share of the agents free, weights can make up for the rest."""


class Hold(Protocol):
    """A quarantine of some real groups."""

    def level_on(self, people: np.ndarray, space: str, outgoing: bool) -> np.ndarray:
        """The level that it sets for each of these members in each real group, or infinity."""

    def cancel(self) -> None: ...


class RealGroups:
    joined: np.ndarray
    """Each agent's group in the space, or -1."""
    group: np.ndarray
    """The same, split by compliance: an outbreak under a lockdown uses up those who ignore it."""
    _people: np.ndarray
    """The real people, for each past, `group` and real group."""
    _past: np.ndarray
    _past_if_undone: np.ndarray
    _was_ill: np.ndarray

    def __init__(self, space: Space, world: World, weights: Weights) -> None:
        self.space, self.world, self.weights = space, world, weights
        self._state, self._city = world.columns.of_person["state"], world.columns.city
        self.places = Places(world.columns, space.label)
        self._made_for = 0
        """The signature of the space's groups, or 0 while there is nothing to follow."""
        self.is_settled = True
        """Whether most members have always stayed in their groups."""
        self.holds: list[Hold] = []

    def catch_up(self, is_needed: bool = False) -> bool:
        """Take in new groups, seeds and states set by hand. Returns whether it is in use."""
        space = self.space
        has_outbreaks = space.is_open and space._infected_by_a_case > _FOLLOWED_FROM
        if self._made_for or is_needed or has_outbreaks:
            self._take_in_groups()
        if self._made_for:
            self._take_in_states()
        return bool(self._made_for)

    def _take_in_groups(self) -> None:
        groups = self.space._groups
        signature, layout = groups.signature(), groups.real_layout() or RealLayout()
        is_due = signature != self._made_for or self.world.clock.at_day_boundary
        if not (signature and is_due and (layout.can_be_followed or self._made_for)):
            return
        joined = groups.of(People(self.world.columns)).copy()
        group = self._by_compliance(joined)
        if not (self._made_for and layout.is_like(self.places.layout)):
            self._start_again(joined, group, layout)
        elif signature != self._made_for or not np.array_equal(group, self.group):
            self._regroup(joined, group, layout)
        self._made_for = signature if layout.can_be_followed else 0

    def _by_compliance(self, joined: np.ndarray) -> np.ndarray:
        if self.space.parent == "none":
            return joined
        members, group = People(self.world.columns)[joined >= 0], joined.copy()
        kept = self.world.policies.count_complied_with(members)
        group[members.id] = np.unique(
            joined.take(members.id) * (kept.max() + 1) + kept, return_inverse=True
        )[1]
        return group

    def _start_again(self, joined: np.ndarray, group: np.ndarray, layout: RealLayout) -> None:
        if self._made_for and self.is_settled:
            self.world.policies.model.caution(
                f"{self.space.label} gained or lost so many members that this replica sized its "
                "groups anew, and forgot which groups had had an outbreak. Some may have a "
                "second that the city's would not: check it at full size."
            )
            self._unsettle()
        if layout.can_be_followed:
            self._lay_out(joined, group, layout)
            self._people = self._sizes[None].copy()
            self.places.of = np.zeros((len(group), self._sizes.shape[1]), np.uint16)
            self._past, self._past_if_undone = np.full((2, len(group)), _NEVER, np.int16)
            self._was_ill = np.zeros(len(group), bool)

    def _unsettle(self) -> None:
        self.is_settled = False
        for hold in list(self.holds):
            hold.cancel()

    def _regroup(self, joined: np.ndarray, group: np.ndarray, layout: RealLayout) -> None:
        """A group has the pasts, in each real one, that its members' last groups had.

        If most are new, as where members are drawn daily, it has its agents' own in each.
        """
        last, shares = self.group, self._people / self._sizes.clip(1e-9)
        stayed = (joined == self.joined)[joined >= 0].mean()
        if stayed < 0.5 or joined.max() != self.joined.max():
            self._unsettle()
        self._lay_out(joined, group, layout)
        old = self.members[last.take(self.members) >= 0]
        counts = np.bincount(group.take(old), None, len(self.agents))[:, None]
        brought = [sum_rows(group.take(old), each[last.take(old)], len(counts)) for each in shares]
        own = self._shares_by_past(self.weights.of_case / self.weights.factor)
        own[_NEVER] = 1 - own[_BEFORE:].sum(axis=0)
        most_stay = 2 * counts > self.agents[:, None]
        pasts = np.where(most_stay, np.array(brought) / counts.clip(1), own[:, :, None])
        self._people = self._sizes * pasts

    def _lay_out(self, joined: np.ndarray, group: np.ndarray, layout: RealLayout) -> None:
        self.joined, self.group, self.members = joined, group, (group >= 0).nonzero()[0]
        self.places.lay_out(layout, joined)
        _, firsts, self.agents = np.unique(
            group.take(self.members), return_index=True, return_counts=True
        )
        shares = self.places.usual(self.members.take(firsts))
        self._sizes = shares * self.agents[:, None] * self.world.columns.scale.factor

    def _take_in_states(self) -> None:
        if (more := self._today + 1 - len(self._people)) > 0:
            self._people = np.pad(self._people, ((0, more), (0, 0), (0, 0)))
        is_ill = are_ill(self._state)
        self._take_in((is_ill & ~self._was_ill).nonzero()[0], self._today, "seeds")
        self._was_ill, members = is_ill, self.members
        is_free = self._state.take(members) == State.SUSCEPTIBLE.value
        had_it = self._past.take(members) != _NEVER
        self._take_in(members[~is_free & ~had_it], _BEFORE, "immune")
        self._take_in(members[is_free & had_it], _NEVER, "cured")

    def _take_in(self, people: np.ndarray, past: int, use: str) -> None:
        if len(people):
            where, weights = self.places.usual(people), self.weights.of_case[people]
            self._record(people, where, weights, past, use)

    @property
    def _today(self) -> int:
        """The past of those who are infected now."""
        return _BEFORE + 1 + self.world.clock.day // _DAYS_ALIKE

    def were_infected(self, people: np.ndarray) -> np.ndarray:
        """Whether each was a case in this run, and so has `places`."""
        return self._past.take(people) > _BEFORE

    @property
    def draws(self) -> int:
        """How many times over the space's contacts are drawn, so that enough find a free agent."""
        return self._draws_for(~self._has_light_case_at_home())

    def _draws_for(self, is_open: np.ndarray) -> int:
        members = self.members
        is_free = self.world.immunity.can_catch(self._state.take(members)) & is_open.take(members)
        return int(np.ceil(_ENOUGH_FREE / max(is_free.mean(), 1 / _MOST_DRAWS)))

    def decide(self, new: Infections, of_sources: np.ndarray, where: np.ndarray) -> np.ndarray:
        """What these members' infections stand for, or 0. `where` is by real group."""
        contacts = of_sources * self._stand_ins(new)
        expected = contacts * (where * self._alike(new.people)).sum(axis=1)
        takes = self._stream("taking").random(len(expected)) < expected
        weights = np.clip(expected, 1, self.weights.factor) * takes
        people, where = new.people[takes], where[takes]
        weights[takes] *= self._record(people, where, weights[takes], self._today, "decided")
        self._was_ill[people] = True
        return weights

    def follow(self, new: Infections, weights: np.ndarray) -> None:
        """Note where the real people of other infections live."""
        where = self.places.of_contacts(new)
        self._record(new.people, where, weights, self._today, "followed")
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
        """For each past and `group`, the share of its agents."""
        members, shape = self.members, (len(self._people), len(self.agents))
        cells = np.ravel_multi_index((self._past.take(members), self.group.take(members)), shape)
        counted = np.broadcast_to(counted, len(self._past)).take(members)
        return np.bincount(cells, counted, shape[0] * shape[1]).reshape(shape) / self.agents

    def _has_light_case_at_home(self) -> np.ndarray:
        everyone = People(self.world.columns)
        light = everyone[self.weights.of_case < self.weights.factor]
        has_case = np.zeros(len(self._city.home_x), bool)
        has_case[light.household[light.is_in(State.EXPOSED, *INFECTIOUS)]] = True
        return has_case.take(everyone.household)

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
        self.places.put(people, where, weights, self._stream(use))
        where = in_proportion(self.places.of[members])
        cell = self._past.take(members).astype(np.intp) * groups + self.group.take(members)
        wanted = sum_rows(cell, where * weights[is_member, None], pasts * groups)
        taken = np.minimum(wanted.reshape(self._people.shape), self._people)
        self._people -= taken
        self._people[past] += taken.sum(axis=0)
        there = ratio(taken.reshape(wanted.shape)[cell], wanted[cell])
        found[is_member] = (where * there).sum(axis=1)
        self._past_if_undone[people], self._past[people] = self._past[people], past
        return found

    @property
    def light_share(self) -> float:
        """The most of any group's agents."""
        is_light = self.weights.of_case < self.weights.factor
        return float(self._shares_by_past(is_light).sum(axis=0).max())

    def strata_of(self, cases: People) -> np.ndarray:
        """One for each `group` and stage, or -1. An outbreak's oldest cases give it away."""
        group = self.group.take(cases.id)
        stage = cases.is_in(State.SYMPTOMATIC) + 2 * cases.is_in(*IN_HOSPITAL)
        return np.where(group >= 0, STAGES * group + stage, -1)

    def note_thinned(
        self, undone: np.ndarray, ill: np.ndarray, strata: np.ndarray, before: np.ndarray
    ) -> None:
        after = self.weights.of_case.take(ill) * ~np.isin(ill, undone)
        self.places.pass_on(ill, strata, before, after, self._stream("thinning"))
        # The undone were infected all the same in the real groups.
        is_immune = self._state.take(undone) == State.RECOVERED.value
        self._past[undone] = np.where(is_immune, self._past_if_undone[undone].clip(_BEFORE), _NEVER)
        self._was_ill[undone] = False

    def _stream(self, use: str) -> np.random.Generator:
        """The same in every space, so that a seed is put in one ward in all of them."""
        return stream(self.world.seeds.current, "real groups", use, self.world.clock.steps_done)

    def snapshot(self) -> dict[str, Any] | None:
        if not self._made_for:
            return None
        return {name: getattr(self, f"_{name}") for name in _STORED} | {
            "made_for": self._made_for,
            "is_settled": self.is_settled,
            "joined": self.joined,
            "group": self.group,
            "layout": tuple(self.places.layout),
            "places": self.places.of,
        }

    def restore(self, saved: dict[str, Any] | None) -> None:
        self._made_for = saved["made_for"] if saved else 0
        if saved:
            self._lay_out(saved["joined"], saved["group"], RealLayout(*saved["layout"]))
            self.places.of, self.is_settled = saved["places"], saved["is_settled"]
            vars(self).update({f"_{name}": saved[name] for name in _STORED})
