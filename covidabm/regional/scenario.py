"""What the scenarios of the three regional models share: a calendar and dated measures."""

import datetime as dt
from collections.abc import Mapping
from os.path import abspath, expanduser
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator, BeforeValidator, Field, ValidationError, model_validator

from covidabm.basics.errors import InputError, suggest
from covidabm.basics.settings import Count, Date, Day, PositiveCount, Settings, explain, plain
from covidabm.basics.triggers import ConditionText
from covidabm.scenarios.source import dotted, scenario_text, with_overrides

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

MAX_DAYS = 3650
MAX_STEPS_PER_DAY = 256
MAX_ROWS = 5_000_000
MAX_RUNS = 1000
# Absolute, so that the scenario saved with the results repeats the run from any folder.
PathText = Annotated[
    str, BeforeValidator(plain), AfterValidator(lambda path: abspath(expanduser(path)))
]
StepsPerDay = Annotated[PositiveCount, Field(le=MAX_STEPS_PER_DAY)]


class Measure(Settings):
    """An intervention, in force from `start` to `end` as far as its conditions allow."""

    type: str
    name: str | None = None
    """A label by which `extends` and `--set` can pick this entry."""
    start: Day = 0
    """The first day in force: a date or a day number."""
    end: Day | None = None
    """The last day in force. Without it the measure never ends."""
    when: ConditionText | None = None
    """A condition on the previous day's row of the daily table that switches it on."""
    until: ConditionText | None = None
    """One that switches it off: for good, unless there is a `when`."""

    def type_name(self) -> str:
        return self.type

    @property
    def label(self) -> str:
        return self.name or self.type


def one_of(*kinds: type[Measure]) -> BeforeValidator:
    """A validator that builds whichever of `kinds` a table's `type` names."""
    by_type = {kind.model_fields["type"].default: kind for kind in kinds}

    def build(value: Any) -> Measure:
        if isinstance(value, kinds):
            return value
        if not isinstance(value, Mapping) or "type" not in value:
            raise ValueError(f"must be a table with a type: {', '.join(by_type)}")
        if (kind := by_type.get(str(value["type"]))) is None:
            raise ValueError(
                f"this model has no policy '{value['type']}'. {suggest(value['type'], by_type)}"
            )
        try:
            return kind(**value)
        except ValidationError as error:
            raise ValueError(explain(error)) from None

    return BeforeValidator(build)


class RegionalScenario(Settings):
    """The settings that every regional model has."""

    model: str
    name: str = "scenario"
    description: str = ""
    start: Date = dt.date(2020, 3, 1)
    """The date of day 0, the starting state."""
    days: Annotated[PositiveCount, Field(le=MAX_DAYS)] = 300
    data_folder: PathText | None = None
    """The folder of the model's tables. Without it, a small illustrative default is used."""
    policies: tuple[Measure, ...] = Field((), alias="policy")
    ranges: Annotated[dict[str, Any], BeforeValidator(dotted)] = {}
    """The lowest and highest value of some dotted keys. Each run after the first draws them."""
    runs: Annotated[Count, Field(ge=2, le=MAX_RUNS)] | None = None
    """With `ranges`: 100 unless given."""
    seed: Annotated[Count, Field(lt=2**63)] | None = None
    """With `ranges`: the random seed of the draws, 1 unless given."""

    @model_validator(mode="before")
    @classmethod
    def _check_chance(cls, table: dict[str, Any]) -> dict[str, Any]:
        for key in ("seed", "runs"):
            if table.get(key) is not None and not table.get("ranges"):
                raise ValueError(
                    f"the {cls.model_fields['model'].default} model has no randomness, so it takes "
                    f"no '{key}' without [ranges] of settings to draw from. Leave it out."
                )
        return table

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if not 1700 <= self.start.year <= 2200:
            raise ValueError(f"start must be between the years 1700 and 2200, not {self.start}.")
        for measure in self.policies:
            if measure.end is not None and self.day_of(measure.end) < self.day_of(measure.start):
                raise ValueError(
                    f"policy '{measure.label}' ends ({measure.end}) before it "
                    f"starts ({measure.start or self.start}). Correct the dates."
                )
        return self

    def override(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with dotted keys changed."""
        return self.from_table(with_overrides(self._stated(), overrides), self.name)

    def to_table(self) -> dict[str, Any]:
        return {key: value for key, value in super().to_table().items() if value or key != "ranges"}

    def to_toml(self) -> str:
        """The text of a scenario file with every setting spelt out."""
        return scenario_text(self.to_table())

    def _stated(self) -> dict[str, Any]:
        return self.to_table()

    def _with_ranges(self, ranges: Mapping[str, Any]) -> Self:
        return self.replace(ranges=ranges, **({} if ranges else {"runs": None, "seed": None}))

    def day_of(self, day: dt.date | int) -> int:
        """The day number of a date or day number."""
        return day if isinstance(day, int) else (day - self.start).days

    def check_size(self, places: int) -> None:
        if places * (self.days + 1) > MAX_ROWS:
            raise InputError(
                f"{places:,} places for {self.days:,} days is over the limit of {MAX_ROWS:,} "
                f"rows of results. Run at most {MAX_ROWS // places - 1:,} days."
            )
