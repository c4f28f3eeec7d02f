"""Whether a policy is acting on people at large or on those round a case, who stand for fewer."""

from collections.abc import Iterable

import numpy as np

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.agents.weights import Weights
from covidabm.basics.arrays import rows_of
from covidabm.basics.fields import users_code
from covidabm.engine.real_groups.contacts import Found
from covidabm.policies import ContactTracing, Policy
from covidabm.spaces.space import Space

_ASKS_FOR_CASES = {"entered", "take_positives"}
_NOT_STATE = {"people", "np", "now", "day"}
_MOSTLY = 0.8
_ALIKE_WITHIN = 10


class Following:
    """One policy's. `cases` are those whom it has been told of in the hook that is running."""

    def __init__(self, policy: Policy, everyone: People, weights: Weights) -> None:
        self._declared, self._everyone, self._weights = policy.follows_cases, everyone, weights
        self._holds_all_it_finds = isinstance(policy, ContactTracing)
        self.cases: list[np.ndarray] = []
        self.searches: list[Found] = []
        """Those of the same hook for contacts in real groups."""
        self.in_adjust = _adjusts_by_cases(policy) if self._declared is None else self._declared

    def weigh(self, ids: np.ndarray, spaces: Iterable[Space]) -> np.ndarray | None:
        """What each of these people stands for; or None, if they are people at large."""
        if not (searches := [each for each in self.searches if len(each.contacts)]):
            return self._round_cases(ids, spaces)
        weights, is_found = self._weights.of_people(ids), np.zeros(len(ids), bool)
        for found in searches:
            match = rows_of(ids, found.contacts)
            is_found |= (is_its := found.contacts.take(match) == ids)
            weights = np.where(is_its, found.weights.take(match), weights)
        near = self._round_cases(others := ids[~is_found], spaces)
        if near is None:
            # Such as the contacts' families: those of the ill among them stand for as few as they.
            ill = np.concatenate([*self.cases, *(found.contacts for found in searches)])
            light = ill[self._weights.of_case.take(ill) < self._weights.factor]
            homes = [space for space in spaces if space.label == "household"]
            at_home = self._of_nearest_case(others, light, self._weights.of_case.take(light), homes)
            near = np.where(at_home > 0, at_home, weights[~is_found])
        weights[~is_found] = near
        return weights

    def whole_groups_among(self, ids: np.ndarray) -> list[tuple[Found, np.ndarray]]:
        """The searches of which nearly all the contacts are among `ids`, with those contacts."""
        whole = []
        for found in self.searches:
            if found.shares is not None and found.real.is_settled:
                others = self._everyone[np.setdiff1d(found.contacts, found.asked_about)]
                others = others[~others.is_in(State.DEAD) & ~others.away]
                is_among = np.isin(others.id, ids)
                # A search for a small share may find real people and no agent.
                if is_among.mean() >= _MOSTLY if len(others) else self._holds_all_it_finds:
                    whole.append((found, others.id))
        return whole

    def _round_cases(self, ids: np.ndarray, spaces: Iterable[Space]) -> np.ndarray | None:
        weights = self._weights
        if self._declared is False or not len(ids) or not (self._declared or self.cases):
            return None
        cases = np.concatenate([ids[:0], *self.cases])
        theirs = weights.of_people(cases) if len(cases) else np.array([weights.per_case])
        if theirs.min() >= weights.factor:
            return None
        if self._declared and theirs.max() <= _ALIKE_WITHIN * theirs.min():
            return weights.of_contacts(ids, theirs.mean())
        found = self._of_nearest_case(ids, cases, theirs, spaces)
        if not self._declared and np.mean(found > 0) < _MOSTLY:
            return None
        return weights.of_contacts(ids, np.where(found > 0, found, weights.per_case))

    def _of_nearest_case(
        self, ids: np.ndarray, cases: np.ndarray, theirs: np.ndarray, spaces: Iterable[Space]
    ) -> np.ndarray:
        """The weight of the case with whom each shares the smallest group, or 0."""
        found, smallest = np.zeros(len(ids)), np.full(len(ids), np.inf)
        # A day's cases are in so many neighbourhoods that to share one is no evidence.
        too_wide = {"community", "transport"} | (set() if self._declared else {"neighbourhood"})
        for space in (each for each in spaces if each.label not in too_wide):
            rows, groups = space._circles(self._everyone[cases])
            if not (len(rows) and space._groups.are_of_real_size()):
                continue
            own = space._groups.of(self._everyone[ids])
            match = rows_of(own, groups)
            size = np.where(groups.take(match) == own, space._size(groups).take(match), np.inf)
            found = np.where(size < smallest, theirs.take(rows.take(match)), found)
            smallest = np.minimum(size, smallest)
        return found


def _adjusts_by_cases(policy: Policy) -> bool:
    """Whether its `adjust` reads state that a method which asks for cases also names."""
    codes = users_code(type(policy))
    asking = {name for c in codes if _ASKS_FOR_CASES & set(c.co_names) for name in c.co_names}
    shared = asking & {name for c in codes if c.co_name == "adjust" for name in c.co_names}
    return any(
        not (hasattr(Policy, k) or hasattr(People, k))
        for k in shared - _NOT_STATE - set(policy._settings())
    )
