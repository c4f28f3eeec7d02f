"""The groups that a vaccine goes to: ages, a few names, or any condition."""

import re
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator, Field

from covidabm.agents.conditions import PeopleCondition

_COLUMN_OF_GROUP = {"workers": "is_worker", "students": "is_student", "slums": "slum"}
_AGES = re.compile(r"(\d{1,3})(?:\+|-(\d{1,3}))")


@lru_cache(maxsize=256)
def condition_of(group: str) -> PeopleCondition:
    if ages := _AGES.fullmatch(group):
        return PeopleCondition(f"{int(ages[1])} <= age <= {int(ages[2] or 999)}")
    return PeopleCondition(_COLUMN_OF_GROUP.get(group, group))


def _checked(group: str) -> str:
    ages = _AGES.fullmatch(group)
    is_wrong = int(ages[1]) > int(ages[2] or ages[1]) if ages else re.fullmatch(r"[\d\s+-]*", group)
    if is_wrong:
        raise ValueError(
            "must be ages such as '60+' or '18-44'; workers, students or slums; or a condition "
            f"such as 'age >= 45 and slum', not {group!r}"
        )
    condition_of(group)
    return group


def is_named(group: str) -> bool:
    return group in _COLUMN_OF_GROUP or bool(_AGES.fullmatch(group))


Priority = Annotated[tuple[Annotated[str, AfterValidator(_checked)], ...], Field(min_length=1)]
