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
_TALLIES = {"bincount", "at", "value_counts"}
_REMEDIES = {"stands_for", "widen", "ward_populations"}
_SMALL_GROUP, _ENOUGH_FOR_OUTBREAKS = 20, 200
_TESTS_OF_TRUTH = ("POP_JUMP", "JUMP_IF", "TO_BOOL", "UNARY_NOT")


def doubts_about_policies(policies: Iterable[Policy]) -> Iterator[str]:
    """Judged by the names in their code. One that names the remedy is taken to use it."""
    for policy in policies:
        names = _names_in(policy)
        if "smooth_by_ward" not in names and any(map(_counts_by_ward, users_code(type(policy)))):
            yield (
                f"{policy.label} seems to count cases by ward, and a replica's ward has few ill "
                "agents or none. A threshold on such counts can be several times out: pass "
                "them through model.smooth_by_ward."
            )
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


def doubt_about_a_slice(policy: Policy) -> str:
    return (
        f"{policy.label} takes a slice of some people, as in people[:200]. Here those are agents, "
        "each of whom can be many people. For so many real ones, use self.take_first(people, 200)."
    )


def _counts_by_ward(code: CodeType) -> bool:
    names = set(code.co_names)
    return bool("ward" in names and names & _OF_THE_ILL and names & _TALLIES)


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
        if isinstance(groups := space._groups, Membership):
            yield from _doubts_about_groups(space, groups)
            if groups.real_layout() is not None:
                yield from _doubts_about_contacts(space, groups, policies)


def _doubts_about_groups(space: Space, groups: Membership) -> Iterator[str]:
    """The gravest, if there is one."""
    layout, sizes = groups.real_layout(), np.diff(groups.layout()[0])
    has_outbreaks = space._infected_by_a_case > 1
    enough = _ENOUGH_FOR_OUTBREAKS if has_outbreaks else _SMALL_GROUP
    if groups.joined.is_capped:
        yield (
            f"{space.label} seems to take a set number of members. Here those are agents, each of "
            "whom is many people, so its infections can be many times too many. Take a share of "
            "the people, as in self.uniform(people) < 0.01."
        )
    elif has_outbreaks and "quarantined" in groups.reads and _are_mostly_held(space, groups):
        yield (
            f"{space.label} gathers people in quarantine, who are far more common among a "
            "replica's agents than in the city. Its infections can be many times too many: run "
            "it at full size."
        )
    elif groups.joined.is_unsure and np.median(sizes) < enough:
        yield (
            f"A typical group of {space.label} has {np.median(sizes):.0f} agents, and this "
            "replica cannot tell whether the real city's are larger. If they are, infections "
            "in it can be many times too few. Work the groups out in `groups` from people's "
            "built-in columns, or use a larger population."
        )
    elif has_outbreaks and layout and sizes.sum() < _ENOUGH_FOR_OUTBREAKS:
        yield (
            f"{space.label} has only {sizes.sum()} agents, and an outbreak waits for one of them "
            "to be infected. It can come weeks late: use a larger population."
        )
    elif has_outbreaks and layout and layout.can_be_followed:
        yield (
            f"In this replica a few agents stand for many real groups of {space.label}, so their "
            "outbreaks come in lumps. One run can be far out, and the mean of ten by a factor "
            "of two."
        )


def _are_mostly_held(space: Space, groups: Membership) -> bool:
    """Or were, if it is now empty."""
    is_held = space.model.people[groups.layout()[1]].quarantined
    return 2 * is_held.sum() >= len(is_held)


def _doubts_about_contacts(
    space: Space, groups: Membership, policies: Sequence[Policy]
) -> Iterator[str]:
    many = f"In this replica a few agents stand for the contacts in {space.label}"
    is_redrawn = "<day>" in groups.reads and groups.joined.labels is not None
    for policy in policies:
        names = _names_in(policy)
        is_traced = space.label in (getattr(policy, "trace_spaces", None) or {})
        if "contacts_of" in names and _keeps_track(policy, names):
            yield (
                f"{many}. If {policy.label} keeps a tally or column of them, or acts on them "
                "later or in adjust, that can be several times out. Check it at full size, or "
                "give them quarantines, tests and doses at once."
            )
        elif {"groups", "spaces"} <= names and "contacts_of" not in names:
            yield (
                f"{many}. If {policy.label} picks out a case's group by itself, it finds several "
                "times too few. Use contacts_of."
            )
        elif (is_traced or "contacts_of" in names) and is_redrawn:
            yield (
                f"{many}, and cases come in lumps. If its groups are drawn daily, {policy.label} "
                "can trace and test half as many there as in the city."
            )


def _keeps_track(policy: Policy, names: set[str]) -> bool:
    has_adjust = any(code.co_name == "adjust" for code in users_code(type(policy)))
    return has_adjust or bool(policy.follows_cases or names & {"tally", "record", "set"})
