"""Regrouping a small replica, so that its groups are as large as the real city's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from covidabm.basics.arrays import offsets, sort_by
from covidabm.basics.randomness import stream
from covidabm.city import groups, households
from covidabm.city.generate import measure_commutes, seat_students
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
    columns["home_cell"] = _wider_cells(city, slum, factor, rules)
    return columns


def _places_along_a_path(x: np.ndarray, y: np.ndarray, slum: np.ndarray) -> np.ndarray:
    """Each ward's place on a walk to the nearest one left: first the others, then the slums."""
    place, left = np.zeros(len(x), np.int16), np.ones(len(x), bool)
    km = x - x.min()
    for step in range(len(x)):
        choices = left & ~slum if (left & ~slum).any() else left
        here = np.where(choices, km, np.inf).argmin()
        place[here], left[here] = step, False
        km = np.hypot(x - x[here], y - y[here])
    return place


def _wider_cells(
    city: Mapping[str, Any], slum: np.ndarray, factor: float, rules: CityRules
) -> np.ndarray:
    """Cells of `factor` times the area. Slums keep to their own, if real cells mostly do."""
    wider = rules.replace(cell_metres=rules.cell_metres * factor**0.5)
    cell = households.find_cells(city["home_x"], city["home_y"], wider)
    in_slum = slum.take(city["home_ward"])
    if _mixing(city["home_cell"], in_slum) < _mixing(cell, in_slum) / 2:
        return np.unique(2 * cell + in_slum, return_inverse=True)[1].astype(np.int32)
    return cell


def _mixing(cell: np.ndarray, in_slum: np.ndarray) -> float:
    """Of the pairs of homes that share a cell, the share with just one in a slum."""
    homes, slum_homes = np.bincount(cell), np.bincount(cell, in_slum)
    return float(2 * slum_homes @ (homes - slum_homes) / max(homes @ (homes - 1), 1))
