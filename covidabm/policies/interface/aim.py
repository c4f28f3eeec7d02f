"""Whom a policy reaches: its `wards` and its `where`."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import AfterValidator, PlainValidator

from covidabm.agents.conditions import PeopleCondition
from covidabm.agents.people import People
from covidabm.basics.errors import InputError
from covidabm.city import City
from covidabm.files.tables.wards import match_wards


def _ward_list(given: Any) -> tuple[int | str, ...]:
    several = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    wards = [w.item() if isinstance(w, np.generic) else w for w in (given if several else [given])]
    if not wards or not all(type(ward) in (int, str) for ward in wards):
        raise ValueError(f'must list ward numbers or names, as in [3, "Hebbal"], not {given!r}')
    return tuple(sorted(wards, key=str) if isinstance(given, set | frozenset) else wards)


def checked_condition(text: str) -> str:
    PeopleCondition(text)
    return text


Wards = Annotated[tuple[int | str, ...], PlainValidator(_ward_list)]
Where = Annotated[str, AfterValidator(checked_condition)]


class Aim:
    def __init__(
        self, wards: tuple[int | str, ...] | None, where: str | None, city: City, label: str
    ) -> None:
        self._label = label
        self.in_ward = None if wards is None else _find_wards(wards, city, label)
        self.condition = None if where is None else PeopleCondition(where)

    @property
    def columns(self) -> frozenset[str]:
        return self.condition.columns if self.condition else frozenset()

    def includes(self, people: People) -> np.ndarray:
        lives_there = None if self.in_ward is None else self.in_ward.take(people.ward)
        if self.condition is None:
            assert lives_there is not None
            return lives_there
        try:
            meets = self.condition.holds(people)
        except InputError as error:
            raise InputError(f"{self._label}: where: {error}") from None
        return meets if lives_there is None else meets & lives_there

    def check(self, people: People, caution: Callable[[str], None]) -> None:
        self.includes(people[[0]])
        if "ward" in self.columns:
            caution(
                f"{self._label}: in where, 'ward' is a position in city.wards, counted from 0, and "
                "not the ward's number. For numbers or names, use wards=[...]."
            )


def _find_wards(wards: tuple[int | str, ...], city: City, label: str) -> np.ndarray:
    entries = pd.RangeIndex(1, len(wards) + 1, name="entry")
    table = pd.DataFrame({"ward": list(map(str, wards))}, index=entries)
    chosen = np.zeros(len(city.wards), bool)
    chosen[match_wards(table, city.wards, f"{label}: wards", repeats=True)] = True
    return chosen
