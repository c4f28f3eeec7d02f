"""The settings of transmission."""

import datetime as dt
import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from covidabm.agents.age_tables import ByFiveYears
from covidabm.basics.errors import InputError
from covidabm.basics.settings import Date, NonNegative, Positive, Settings, Share
from covidabm.city.rules import MAX_AGE

MAX_RATE = 100
Rate = Annotated[NonNegative, Field(le=MAX_RATE)]
_BAND_YEARS = 5
AGE_BANDS = 16
_MIXED = ("household", "school", "workplace")


class Transmission(Settings):
    """The `[transmission]` of a scenario: each space's β per day, and what shapes it.

    Defaults are those of the authors' simulator. In Python, `class` is spelt `class_`.
    """

    r0: Annotated[Positive, Field(le=50)] | None = None
    """If given, the nine rates keep their proportions, and are scaled until one infection placed at
    random in a wholly susceptible city would cause this many others."""
    household: Rate = 1.227
    school: Rate = 1.82
    class_: Rate = Field(default=0.0, alias="class")
    workplace: Rate = 0.919
    team: Rate = 0.0
    community: Rate = 0.233
    neighbourhood: Rate = 0.0
    friends: Rate = 0.0
    transport: Rate = 0.0
    """Per day of riding and per km of the receiver's commute."""
    riding_share: Share = 0.5
    """The share of the day for which the transport rate applies."""
    household_exponent: NonNegative = 0.8
    """α: contact with each of n people at home falls as n to the power -α."""
    severe_factor: Annotated[NonNegative, Field(le=1000)] = 2.0
    """ω: how much more infectious a severe case is."""
    severe_school_attendance: Share = 0.1
    severe_work_attendance: Share = 0.5
    """ψ: how much a severe case still attends."""
    slum_factor: Annotated[Positive, Field(le=1000)] = 2.0
    """Multiplies λ on slum dwellers at home and in the community and its subnetworks."""
    kernel_a: Positive | None = None
    kernel_b: Annotated[Positive, Field(le=100)] | None = None
    """The distance kernel 1 / (1 + (km / a)^b). By default, the city's own."""
    activity_by_age: ByFiveYears = (
        *(0.1, 0.25, 0.5, 0.75, 1, 1, 1, 1, 1, 1, 1, 1, 1),
        *(0.75, 0.5, 0.25, 0.25, 0.1),
    )
    """ζ, community activity: a list in bands of five years, or a table of named bands."""

    def rate(self, space: str) -> float:
        """The β of a space."""
        return getattr(self, "class_" if space == "class" else space)


class Seasonality(Settings):
    """The `[seasonality]` of a scenario: a yearly wave on the rates of all spaces."""

    amplitude: Share
    """Rates are multiplied by 1 + amplitude at the peak, and by 1 - amplitude half a year on."""
    peak: Date
    """A date, of any year, on which they are highest."""

    def _on(self, date: dt.date) -> float:
        return 1 + self.amplitude * math.cos(2 * math.pi * (date - self.peak).days / 365.25)


def for_each_age(by_band: Any) -> np.ndarray:
    """Spread a table over five-year bands to single years of age, along every axis."""
    table = np.asarray(by_band, np.float32)
    for axis in range(table.ndim):
        table = table.take(np.arange(MAX_AGE + 1) // _BAND_YEARS, axis, mode="clip")
    return table


def _square(rows: Any) -> Any:
    try:
        matrix = np.asarray(rows, float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.shape != (AGE_BANDS, AGE_BANDS):
        raise ValueError(f"must be {AGE_BANDS} rows of {AGE_BANDS} numbers; for a file, add _file")
    return matrix.tolist()


Matrix = Annotated[tuple[tuple[NonNegative, ...], ...], BeforeValidator(_square)]


class AgeMixing(Settings):
    """The `[age_mixing]` of a scenario: weights for contacts between 16 five-year age bands.

    A row is the receiver's band and a column the source's. Give each matrix as numbers or as a
    file. Weights multiply β as they stand, so calibrate again after adding them.
    """

    household: Matrix | None = None
    school: Matrix | None = None
    workplace: Matrix | None = None
    household_file: str | None = None
    school_file: str | None = None
    workplace_file: str | None = None

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        for space in _MIXED:
            if getattr(self, space) and getattr(self, f"{space}_file"):
                raise ValueError(f"give {space} or {space}_file, not both.")
        return self

    def _without_files(self) -> Self:
        """The same weights, with any files read in."""
        matrices: dict[str, Any] = {}
        for space in _MIXED:
            file = getattr(self, f"{space}_file")
            matrices[space] = _read_matrix(file) if file else getattr(self, space)
        return type(self)(**matrices)


def _read_matrix(file: str) -> np.ndarray:
    from covidabm.files.tables import read_matrix

    matrix = read_matrix(file)
    first_ages = matrix.index.str.extract(r"(\d+)", expand=False).astype(float)
    if sorted(first_ages) != list(range(0, AGE_BANDS * _BAND_YEARS, _BAND_YEARS)):
        raise InputError(
            f"{file} must have {AGE_BANDS} age bands, labelled 0-4, 5-9 and so on up to 75+. "
            f"It has {len(matrix)}: {', '.join(matrix.index[:20])}."
        )
    order = np.argsort(first_ages)
    return matrix.to_numpy()[np.ix_(order, order)]
