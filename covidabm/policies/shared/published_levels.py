"""What the four policies with two published sets of levels have in common."""

from functools import lru_cache
from typing import Any, ClassVar, Literal

from covidabm.basics.settings import NonNegative
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.policy import Policy


class PublishedLevels(Policy):
    """A policy whose levels are those of the authors' simulator, or of the working paper.

    `household`, `school`, `workplace` and `community` replace single levels of the chosen set.
    `levels="report"` is the paper's Table I, and brings its own compliance unless one is given.
    """

    levels: Literal["simulator", "report"] = "simulator"
    household: NonNegative | None = None
    school: NonNegative | None = None
    workplace: NonNegative | None = None
    community: NonNegative | None = None

    published: ClassVar[dict[str, Levels]]
    report_compliance: ClassVar[float]

    def __init__(self, **settings: Any) -> None:
        if settings.get("levels") == "report":
            settings.setdefault("compliance", self.report_compliance)
        super().__init__(**settings)

    def _chosen_levels(self) -> Levels:
        given = (self.household, self.school, self.workplace, self.community)
        return _with_changes(self.published[self.levels], given)


@lru_cache(maxsize=256)
def _with_changes(levels: Levels, given: tuple[float | None, ...]) -> Levels:
    changes = {s: x for s, x in zip(Levels.model_fields, given, strict=True) if x is not None}
    return levels.model_copy(update=changes)
