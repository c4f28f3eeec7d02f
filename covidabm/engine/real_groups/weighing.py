"""What a step's infections stand for, given the real groups of all the spaces that have them."""

from collections.abc import Sequence

import numpy as np

from covidabm.engine.real_groups.groups import RealGroups
from covidabm.engine.real_groups.places import Infections


def weigh_infections(
    in_use: Sequence[RealGroups],
    people: np.ndarray,
    sources: np.ndarray,
    spaces: np.ndarray,
    of_sources: np.ndarray,
    usual: np.ndarray,
) -> np.ndarray:
    """What each stands for, or 0 if it does not take. `usual` holds for people in no group."""
    by_ward = (real.space.label for real in in_use if real.places.layout.blocks is not None)
    new = Infections(people, sources, spaces, np.isin(spaces, ["school", "class", *by_ward]))
    # Of a person's several groups, that in which it happened decides, or else the last.
    decider, weights, of_sources = np.full(len(people), -1), usual.copy(), of_sources.copy()
    for place, real in enumerate(in_use):
        decider[real.group.take(people) >= 0] = place
    for place, real in enumerate(in_use):
        decider[spaces == real.space.label] = place
    for place, real in enumerate(in_use):
        if real.holds and (also := (decider != place) & (real.group.take(people) >= 0)).any():
            of_sources[also] *= _past_holds(real, new.only(also)).sum(axis=1)
    for place, real in enumerate(in_use):
        if (its := decider == place).any():
            own = new.only(its)
            weights[its] = real.decide(own, of_sources[its], _past_holds(real, own))
    for place, real in enumerate(in_use):
        others = (decider != place) & (weights > 0)
        real.follow(new.only(others), weights[others])
    return weights


def _past_holds(real: RealGroups, new: Infections) -> np.ndarray:
    """The share of these members' contacts that each real group has, less those held back."""
    where = real.places.of_contacts(new)
    for space in np.unique(new.spaces).tolist() if real.holds else ():
        rows = new.spaces == space
        where[rows] *= _left_by_holds(real, new.people[rows], space, outgoing=False)
        if space == real.space.label:
            where[rows] *= _left_by_holds(real, new.sources[rows], space, outgoing=True)
    return where


def _left_by_holds(real: RealGroups, people: np.ndarray, space: str, outgoing: bool) -> np.ndarray:
    held = np.min([hold.level_on(people, space, outgoing) for hold in real.holds], axis=0)
    others = real.world.policies.levels(space, people, outgoing).clip(1e-9)[:, None]
    # The lowest level wins, and one of 1 is taken to be none.
    lowest = np.where((others == 1) & (held < np.inf), held, np.minimum(others, held))
    return np.asarray(lowest / others)
