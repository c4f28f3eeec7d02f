"""Variants: how each differs from the first strain, and what immunity it escapes."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from covidabm.basics.clock import day_number
from covidabm.basics.errors import InputError, nearest
from covidabm.basics.settings import Day, NonNegative, Positive, Settings, Share, parse_day

ORIGINAL, ANY_VACCINE = "original", "vaccines"
MAX_VARIANTS = 12

_BUILT_IN: dict[str, dict[str, Any]] = {
    # Covasim's defaults.
    "alpha": {"transmission": 1.67, "severity": 1.64},
    "delta": {"transmission": 2.2, "severity": 3.2},
    # Against Delta, 0.41 of the admissions and 0.31 of the deaths (Nyberg and others, 2022).
    # The timing is an assumption.
    # The scripts fit_immunity.py and fit_omicron.py, in examples/, give the rest.
    "omicron": {
        "transmission": 10.4,
        "timing": 0.67,
        "severity": 1.312,
        "fatality": 0.756,
        "escape": 0.856,
    },
}


def _number_or_table(kind: Any, key: Any, wanted: str) -> PlainValidator:
    def validate(given: Any) -> Any:
        check = TypeAdapter(kind).validate_python
        try:
            if isinstance(given, Mapping):
                return {key(name): check(value) for name, value in given.items()}
            return check(given)
        except ValidationError:
            raise ValueError(f"must be {wanted}, not {given!r}") from None

    return PlainValidator(validate)


_Factor = Annotated[NonNegative, Field(le=50)]


class Variant(Settings):
    """A `[[variant]]`. A built-in `name` brings its figures, and any may be overridden."""

    name: str
    start: Day | None = None
    end: Day | None = None
    """The first and the last day of its imports."""
    imports: Annotated[
        float | dict[dt.date | int, float] | None,
        _number_or_table(NonNegative | None, parse_day, "a number from 0 up, or some by date"),
    ] = None
    """Mean imported infections a day, or on each of some dates. With a `start`, 1 by default."""
    transmission: _Factor = 1.0
    """Multiplies what an infection sheds in all."""
    severity: _Factor = 1.0
    """Multiplies the chance that someone with symptoms goes to hospital."""
    fatality: _Factor = 1.0
    """Multiplies the chance that a critical patient dies."""
    timing: Annotated[Positive, Field(ge=0.1, le=10)] = 1.0
    """Multiplies the time spent exposed, infective and symptomatic, at the same `transmission`."""
    escape: Annotated[
        float | dict[str, float],
        _number_or_table(Share, str.casefold, "from 0 to 1, or a table of such numbers by name"),
    ] = 0.0
    """The share of the level of immunity that does not count against it: one number for all earlier
    variants and all vaccines, or a table with each."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or "name" not in given:
            return given
        name = str(given["name"]).casefold()
        if not name.isidentifier() or name in (ORIGINAL, ANY_VACCINE):
            raise ValueError(
                f"'{name}' cannot name a variant. Use letters, digits and underscores; "
                f"'{ORIGINAL}' is the first strain."
            )
        is_described = given.keys() - {"name", "start", "end", "imports"}
        if name not in _BUILT_IN and not is_described:
            meant = nearest(name, _BUILT_IN)
            raise ValueError(
                f"'{name}' is not built in, and nothing says how it differs. "
                + (f"Did you mean '{meant}'?" if meant else "Give its transmission, say.")
            )
        return _BUILT_IN.get(name, {}) | dict(given) | {"name": name}

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if isinstance(self.imports, dict) and (self.start, self.end) != (None, None):
            raise ValueError(f"{self.name}'s imports have their own dates. Remove start and end.")
        return self

    def _arrivals(self, run_start: dt.date) -> list[tuple[int, float, float]]:
        """The first day, the last, and the mean a day, of each spell of imports."""
        if isinstance(self.imports, dict):
            days = ((day_number(day, run_start), mean) for day, mean in self.imports.items())
            return sorted((day or 1, day or 1, mean) for day, mean in days if mean)
        first = 1 if self.start is None else day_number(self.start, run_start)
        last = np.inf if self.end is None else day_number(self.end, run_start)
        if last < first:
            raise InputError(f"The variant {self.name} has its end before its start. Swap them.")
        mean = float(self.start is not None) if self.imports is None else self.imports
        return [(first, last, mean)] if mean else []

    def _escape_from_vaccine(self, vaccine: str) -> float:
        if not isinstance(self.escape, dict):
            return self.escape
        if not {vaccine, ANY_VACCINE} & self.escape.keys():
            raise InputError(
                f"The escape table of the variant {self.name} has no entry for the vaccine "
                f"'{vaccine}'. Add {vaccine} = ..., or {ANY_VACCINE} = ... for all of them."
            )
        return self.escape[vaccine if vaccine in self.escape else ANY_VACCINE]


def in_order(
    variants: Sequence[Variant], run_start: dt.date, present: Sequence[str]
) -> list[Variant]:
    """The first strain; Alpha and Delta; those `present` by day 0; and the rest as they arrive."""
    first = ["alpha", "delta", *present]

    def place(variant: Variant) -> tuple[int, float]:
        arrival = min((spell[0] for spell in variant._arrivals(run_start)), default=-np.inf)
        return [*first, variant.name].index(variant.name), arrival

    return [Variant.model_construct(name=ORIGINAL), *sorted(variants, key=place)]


def escape_table(ordered: Sequence[Variant]) -> np.ndarray:
    """How far each row's variant escapes the immunity that the column's leaves."""
    names, table = [variant.name for variant in ordered], np.zeros((len(ordered),) * 2)
    for row, variant in enumerate(ordered):
        given = variant.escape
        given = given if isinstance(given, dict) else dict.fromkeys(names[:row], given)
        if missing := [name for name in names[:row] if name not in given]:
            raise InputError(
                f"The escape table of the variant {variant.name} has no entry for "
                f"{', '.join(missing)}. Give one for every earlier variant, or one number for all."
            )
        table[row, :row] = table[:row, row] = [given[name] for name in names[:row]]
    for row, variant in enumerate(ordered):
        for name, escape in variant.escape.items() if isinstance(variant.escape, dict) else ():
            if name in names:
                table[row, names.index(name)] = escape
    return table
