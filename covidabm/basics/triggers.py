"""`when` and `until`: conditions on yesterday's daily row that switch a policy, in any model."""

import operator
import re
from collections.abc import Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

_COMPARISONS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_CONDITION = re.compile(r"\s*([A-Za-z_]\w*)\s*(>=|<=|>|<)\s*(\d+(?:_\d+)*(?:\.\d+)?)\s*")


class Condition(NamedTuple):
    """A comparison of one column of the daily table with a number."""

    column: str
    sign: str
    threshold: float

    @classmethod
    def parse(cls, text: str) -> "Condition":
        if not (match := _CONDITION.fullmatch(text)):
            raise ValueError(
                f"must compare a daily column with a number, as in 'critical > 500', not {text!r}"
            )
        return cls(match[1], match[2], float(match[3]))

    def holds(self, row: Mapping[str, float]) -> bool:
        return bool(_COMPARISONS[self.sign](row.get(self.column, 0), self.threshold))


def _checked(text: str) -> str:
    Condition.parse(text)
    return text


ConditionText = Annotated[str, AfterValidator(_checked)]


def switch(
    when: str | None, until: str | None, row: Mapping[str, float], was_on: bool, finished: bool
) -> tuple[bool, bool]:
    """Whether a policy is on after the day of `row`, and whether it has stopped for good."""
    wanted = when is None or Condition.parse(when).holds(row)
    if until is None:
        return wanted, finished
    released = Condition.parse(until).holds(row)
    if when is None:
        return not (finished or released), finished or released
    return (not released if was_on else wanted), finished
