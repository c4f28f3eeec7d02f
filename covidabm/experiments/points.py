"""Every combination of some settings' values."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.basics.settings import plain

MAX_POINTS = 10_000

Point = dict[str, Any]


def points_of(values: Mapping[str, Iterable[Any]], changes: Mapping[str, Any]) -> list[Point]:
    """`changes` are the settings that all the points share."""
    if not isinstance(values, Mapping) or not values:
        raise InputError("Give the settings to sweep, as in {'transmission.school': [1, 2]}.")
    lists = {}
    for key, given in values.items():
        listed = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        lists[key] = list(given) if listed else []
        if not lists[key]:
            raise InputError(f"Give a list of values to sweep for {key}, not {given!r}.")
        if key == "model":
            raise InputError("model cannot be swept: each has settings of its own.")
        if key == "scale":
            raise InputError("scale cannot be swept: the counts would be of different people.")
        if key in changes:
            raise InputError(f"{key} is both set and swept. Leave one out.")
    if (count := math.prod(map(len, lists.values()))) > MAX_POINTS:
        raise InputError(f"That is {count:,} combinations, and the limit is {MAX_POINTS:,}.")
    return [dict(zip(lists, each, strict=True)) for each in itertools.product(*lists.values())]


def cells(point: Point) -> Point:
    """A point with each value fit for one cell of a table."""
    values = {key: plain(value) for key, value in point.items()}
    return {key: str(v) if isinstance(v, list | dict) else v for key, v in values.items()}
