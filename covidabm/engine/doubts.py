"""Where a user's own code may mislead, in a replica that stands for its city."""

from collections.abc import Iterable, Iterator

import numpy as np

from covidabm.basics.fields import users_code
from covidabm.policies import Policy
from covidabm.spaces.groups import Membership
from covidabm.spaces.space import Space

_OF_THE_CITY = {"count", "count_by_ward", "yesterday"}
_OF_THE_ILL = {"entered", "take_positives", "is_in", "state", "positive", "infections"}
_SIZES = {"len", "population", "ward_start"}
_SUMS = {"sum", "mean", "count_nonzero", "bincount", "len"}
_REMEDIES = {"stands_for", "widen", "ward_populations"}
_SMALL_GROUP = 20


def doubts_about_policies(policies: Iterable[Policy]) -> Iterator[str]:
    """Judged by the names in their code. One that names the remedy is taken to use it."""
    for policy in policies:
        names = {name for code in users_code(type(policy)) for name in code.co_names}
        if names & _REMEDIES or {"scale", "population"} <= names:
            continue
        if any(_counts_agents(set(code.co_names)) for code in users_code(type(policy))):
            yield (
                f"{policy.label} seems to count agents, but here model.count and the results are "
                "the real city's people. To count those, sum people.stands_for; for a share, "
                "divide by model.scale.population, or use model.share_by_ward."
            )
        elif {"x", "y"} <= names or "home_x" in names:
            yield (
                f"{policy.label} seems to measure distances, and this replica has few people in "
                "a small circle. For one round a case, use model.scale.widen(km)."
            )


def _counts_agents(names: set[str]) -> bool:
    return bool(
        (names & _OF_THE_CITY and names & _SIZES) or (names & _OF_THE_ILL and names & _SUMS)
    )


def doubts_about_spaces(spaces: Iterable[Space]) -> Iterator[str]:
    for space in spaces:
        groups = space._groups
        sizes = np.diff(groups.layout()[0])
        by_place = isinstance(groups, Membership) and groups.reads & {"ward", "x", "y"}
        if by_place and len(sizes) and np.median(sizes) < _SMALL_GROUP:
            yield (
                f"The space {space.label} groups people by where they live, and a typical group "
                f"has {np.median(sizes):.0f} agents, far fewer than in the real city. Small groups "
                "run out of people to infect. Join wards, or use a larger population."
            )
