"""Where a user's own code may mislead, in a replica that stands for its city."""

import dis
from collections.abc import Iterable, Iterator, Sequence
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
_SMALL_GROUP, _ENOUGH_FOR_OUTBREAKS = 20, 200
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


def doubts_about_spaces(spaces: Iterable[Space], policies: Sequence[Policy]) -> Iterator[str]:
    for space in spaces:
        if not isinstance(groups := space._groups, Membership):
            continue
        sizes = np.diff(groups.layout()[0])
        has_outbreaks = space._infected_by_a_case > 1
        is_by_place = bool(groups.reads & {"ward", "x", "y"} and len(sizes))
        enough = (
            _ENOUGH_FOR_OUTBREAKS
            if has_outbreaks and groups.joined.labels is None
            else _SMALL_GROUP
        )
        if is_by_place and np.median(sizes) < enough:
            yield (
                f"The space {space.label} groups people by where they live, and a typical group "
                f"has {np.median(sizes):.0f} agents. If the real city's are larger, infections in "
                "it can be many times too few. Give it one group in each ward, which a replica "
                "joins to their real size, or use a larger population."
            )
        if groups.joined.labels is None:
            continue
        joined = f"This replica joins several wards' groups of {space.label} into one"
        if has_outbreaks:
            yield (
                f"{joined}, and at its rate a group has outbreaks of its own. They come in lumps, "
                "so one run can be far out, and the mean of ten up to a third too low."
            )
        for policy in policies:
            traced = getattr(policy, "trace_spaces", None) or {}
            if traced.get(space.label) or "contacts_of" in _names_in(policy):
                yield (
                    f"{joined}, so one case's contacts in it are those of many wards. If "
                    f"{policy.label} acts on them, it can seem half as costly and twice as good "
                    "as it is. Run it at full size."
                )
