"""Where a user's own code may mislead, in a replica that stands for its city."""

import dis
from collections.abc import Iterable, Iterator
from types import CodeType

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
_TESTS_OF_TRUTH = ("POP_JUMP", "JUMP_IF", "TO_BOOL", "UNARY_NOT")


def doubts_about_policies(policies: Iterable[Policy]) -> Iterator[str]:
    """Judged by the names in their code. One that names the remedy is taken to use it."""
    for policy in policies:
        names = _names_in(policy)
        if names & _REMEDIES or {"scale", "population"} <= names:
            continue
        if any(_counts_agents(code) for code in users_code(type(policy))):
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


def _names_in(policy: Policy) -> set[str]:
    return {name for code in users_code(type(policy)) for name in code.co_names}


def _counts_agents(code: CodeType) -> bool:
    names = set(code.co_names) - (set() if _uses_a_length(code) else {"len"})
    return bool(
        (names & _OF_THE_CITY and names & _SIZES) or (names & _OF_THE_ILL and names & _SUMS)
    )


def _uses_a_length(code: CodeType) -> bool:
    """As a number, which `if len(ill)` and `len(ill) > 0` do not."""
    steps = list(dis.get_instructions(code))
    for place in (k for k, step in enumerate(steps) if step.argval == "len"):
        later = steps[place:]
        calls = [k for k, step in enumerate(later) if step.opname == "CALL"]
        after = later[calls[0] + 1] if calls else steps[place]
        is_zero = after.opname.startswith("LOAD") and after.argval == 0
        if not (is_zero or after.opname.startswith(_TESTS_OF_TRUTH)):
            return True
    return False


def doubts_about_spaces(spaces: Iterable[Space], policies: Iterable[Policy]) -> Iterator[str]:
    by_ward = [each.label for each in policies if {"contacts_of", "ward"} <= _names_in(each)]
    for space in spaces:
        if not isinstance(groups := space._groups, Membership):
            continue
        sizes = np.diff(groups.layout()[0])
        if groups.reads & {"ward", "x", "y"} and len(sizes) and np.median(sizes) < _SMALL_GROUP:
            yield (
                f"The space {space.label} groups people by where they live, and a typical group "
                f"has {np.median(sizes):.0f} agents, far fewer than in the real city. Small groups "
                "run out of people to infect. Join wards, or use a larger population."
            )
        if groups.blocks is None:
            continue
        joined = f"This replica joins several wards' groups of {space.label} into one"
        if space.rate * space._world.disease.total_infectiousness() > 1:
            yield (
                f"{joined}, and at its rate a group has outbreaks of its own. They come in lumps, "
                "so one run can be far out: use the mean of ten or more."
            )
        for label in by_ward:
            yield f"{joined}, so contacts_of crosses wards, and {label} may act on too many."
