"""A supply of doses from a reported series."""

import datetime as dt
from collections.abc import Mapping

from covidabm.basics.errors import InputError

_SERIES = ("doses", "dose1", "dose2", "dose3")


def read_doses(
    file: str, place: str | None, columns: Mapping[str, str] | None
) -> dict[dt.date, float]:
    """The doses of all kinds that were given on each date."""
    from covidabm.observed.series import read_series

    table = read_series(file, _SERIES, place, columns)
    if not (found := [f"new_{name}" for name in _SERIES if name in table]):
        raise InputError(
            f'{file} has no doses. Name their column: doses_columns = {{ doses = "HEADING" }}.'
        )
    daily = table[found[:1] if "doses" in table else found].sum(axis=1)
    return {day.date(): float(n) for day, n in zip(table["date"], daily, strict=True) if n}
