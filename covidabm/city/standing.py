"""Regrouping a small replica, so that its groups are as large as the real city's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from covidabm.basics.arrays import offsets, pack, ratio, sort_by
from covidabm.basics.randomness import stream
from covidabm.city import groups
from covidabm.city.generate import measure_commutes, seat_students
from covidabm.city.households import find_cells
from covidabm.city.rules import CityRules


def regroup(
    city: Mapping[str, Any],
    slum: np.ndarray,
    factor: float,
    size_chances: Mapping[str, np.ndarray],
    rules: CityRules,
    seed: int,
) -> dict[str, np.ndarray]:
    """New cells, schools and workplaces for a city's columns, of 1 in `factor` of its people."""
    rng, columns = stream(seed, "regrouping"), dict(city)
    place = _places_along_a_path(city["ward_x"], city["ward_y"], slum)
    population = len(city["age"])
    for kind, members in (("school", "students"), ("workplace", "workers")):
        people = city[members]
        before = city[kind].take(people)
        ward = city[f"{kind}_ward"].take(before)
        order = groups.random_within_wards(place.take(ward), rng)
        people, before = sort_by(order, people)[1], sort_by(order, before)[1]
        # Groups run on from one ward into the next, but not from the slums into the rest.
        in_part = np.bincount(slum.take(ward), minlength=2)
        sizes, _ = groups.fill_wards(in_part, size_chances[kind], rng)
        columns[f"{kind}_start"] = starts = offsets(sizes)
        site = before.take((starts[:-1] + starts[1:]) // 2)
        for name in (f"{kind}_ward", f"{kind}_x", f"{kind}_y"):
            columns[name] = city[name].take(site)
        columns[members], columns[kind] = people, groups.membership(population, people, sizes)
    columns |= seat_students(columns["students"], np.diff(columns["school_start"]), city["age"])
    columns["team_start"] = groups.split_into_teams(
        columns["workplace_start"], rules.team_size, rng
    )
    columns["team"] = groups.membership(
        population, columns["workers"], np.diff(columns["team_start"])
    )
    columns["commute_km"] = measure_commutes(columns, columns["workers"])
    columns["home_cell"] = _fuller_cells(city, slum, factor)
    return columns


def _places_along_a_path(x: np.ndarray, y: np.ndarray, apart: np.ndarray) -> np.ndarray:
    """Each ward's place on a walk to the nearest one left, with those kept `apart` last."""
    place, left = np.zeros(len(x), np.int16), np.ones(len(x), bool)
    km, step = x - x.min(), 0
    while left.any():
        choices = left & ~apart if (left & ~apart).any() else left
        here = np.where(choices, km, np.inf).argmin()
        km = np.hypot(x - x[here], y - y[here])
        reached = choices & (km == 0)
        place[reached], left[reached], step = step, False, step + 1
    return place


def _fuller_cells(city: Mapping[str, Any], slum: np.ndarray, factor: float) -> np.ndarray:
    """Runs of homes along a walk over the wards, each with as many people as a real cell there.

    Wider squares would not do: where homes are bunched, as in slums, they take in empty land.
    """
    cell, ward, size = city["home_cell"], city["home_ward"], np.diff(city["household_start"])
    in_cell = size + factor * (np.bincount(cell, size).take(cell) - size)
    usual = ratio(np.bincount(ward, size * in_cell), np.bincount(ward, size))
    apart = slum & _keep_to_themselves(cell, slum.take(ward))
    place = _places_along_a_path(city["ward_x"], city["ward_y"], apart)
    order = np.lexsort((city["home_x"], place.take(ward)))
    along = (size / usual.take(ward)).take(order).cumsum().astype(int) + apart[ward[order]]
    fuller = np.empty(len(cell), np.int32)
    fuller[order] = np.unique(along, return_inverse=True)[1]
    return fuller


def _keep_to_themselves(cell: np.ndarray, in_slum: np.ndarray) -> bool:
    """Whether homes in and out of slums share a cell under half as often as by chance."""
    homes, slum_homes = np.bincount(cell), np.bincount(cell, in_slum)
    by_chance = in_slum.mean() * (1 - in_slum.mean()) * (homes @ (homes - 1))
    return bool(slum_homes @ (homes - slum_homes) <= by_chance / 2)


def share_of_neighbours_in_ward(city: Mapping[str, Any], rules: CityRules) -> float:
    """Of the other homes in a home's real cell, the share that are in its ward, on average."""
    cell = find_cells(city["home_x"], city["home_y"], rules)
    part = np.unique(pack(cell, city["home_ward"]), return_inverse=True)[1]
    in_cell, in_ward = (np.bincount(each).take(each) - 1 for each in (cell, part))
    return float(ratio(in_ward, in_cell)[in_cell > 0].mean()) if in_cell.any() else 1.0


def join_wards(
    x: np.ndarray, y: np.ndarray, slum: np.ndarray, wards: np.ndarray, together: int
) -> np.ndarray:
    """For each ward, the first of its block: about `together` of `wards` that lie side by side."""
    first = np.arange(len(x))
    along = wards[np.argsort(_places_along_a_path(x[wards], y[wards], slum[wards]), kind="stable")]
    for kind in (along[slum[along]], along[~slum[along]]):
        for block in np.array_split(kind, max(round(len(kind) / together), 1)):
            first[block] = block[:1]
    return first
