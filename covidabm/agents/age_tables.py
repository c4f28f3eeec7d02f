"""Settings that give a share for each band of ages."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationError

from covidabm.basics.settings import Share

AgeTable = tuple[float, ...] | dict[str, float]
"""Shares for bands of a standard width, or for bands named as in "0-4" and "80+"."""

_BAND = re.compile(r"(\d{1,3})\s*(?:(\+)|(?:-|–|to)\s*(\d{1,3}))?")
_EXAMPLE = '{ "0-4" = 0.01, "5-64" = 0.02, "65+" = 0.2 }'
_OLD_AGE, _VERY_OLD, _OLDEST_BAND = 60, 100, 110


def age_table(years: int) -> PlainValidator:
    """Checks an `AgeTable` whose unnamed bands are `years` wide."""

    def validate(table: Any) -> AgeTable:
        if isinstance(table, Mapping) and table:
            return _named_bands(table)
        if isinstance(table, str | Mapping) or not hasattr(table, "__len__") or not len(table):
            raise ValueError(f"must be a list of shares, or a table such as {_EXAMPLE}")
        if (last := (len(table) - 1) * years) > _OLDEST_BAND:
            raise ValueError(
                f"a list is read in bands of {years} years, so the last of these {len(table)} "
                f"would start at age {last}. Name your own bands, as in {_EXAMPLE}."
            )
        return tuple(map(_share, table))

    return PlainValidator(validate)


ByDecade = Annotated[AgeTable, age_table(10)]
ByFiveYears = Annotated[AgeTable, age_table(5)]


def at_ages(table: AgeTable, years: int, age: np.ndarray) -> np.ndarray:
    """Each age's share. The last band serves all older ages."""
    if not isinstance(table, Mapping):
        return np.take(table, age // years, mode="clip")
    firsts = [_ages_of(band)[0] for band in table]
    return np.take(list(table.values()), np.searchsorted(firsts, age, "right") - 1)


def doubt_about(table: AgeTable, years: int, key: str) -> str | None:
    """A warning, if a list ends so young or so old that its bands seem to be meant otherwise."""
    last = (len(table) - 1) * years
    if isinstance(table, Mapping) or len(table) < 3 or _OLD_AGE <= last <= _VERY_OLD:
        return None
    return (
        f"{key} is read in bands of {years} years, so its last entry serves everyone from age "
        f"{last}. For other bands, name them, as in {_EXAMPLE}."
    )


def _share(value: Any) -> float:
    try:
        return TypeAdapter(Share).validate_python(value)
    except ValidationError:
        is_percent = isinstance(value, int | float) and 1 < value <= 100
        hint = f"; for {value:g}%, write {value / 100:g}" if is_percent else ""
        raise ValueError(f"must be between 0 and 1, not {value!r}{hint}") from None


def _ages_of(band: str) -> tuple[int, float]:
    if not (match := _BAND.fullmatch(band.strip())):
        raise ValueError(f"'{band}' is not a band of ages. Write bands as in {_EXAMPLE}.")
    return int(match[1]), np.inf if match[2] else int(match[3] or match[1])


def _named_bands(table: Mapping[Any, Any]) -> dict[str, float]:
    shares = {str(band): _share(share) for band, share in table.items()}
    bands, expected = sorted(shares, key=_ages_of), 0.0
    for band in bands:
        first, last = _ages_of(band)
        if first != expected or last < first:
            fault = f"leaves out age {expected:g}" if first > expected else f"overlaps at '{band}'"
            raise ValueError(f"it {fault}. Give every age one band, as in {_EXAMPLE}.")
        expected = last + 1
    if expected < 100:
        raise ValueError(f"it leaves out ages from {expected:g}. End it with a band such as '80+'.")
    return {band: shares[band] for band in bands}
