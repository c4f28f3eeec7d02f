"""Bengaluru and Mumbai, from published figures, on maps that `draw` sketches.

`NAME.toml` holds a city's distributions and `NAME-wards.csv` its wards, in order of number.
Populations and employment come from the Census of India 2011, as compiled by the IISc-TIFR team
(cni-iisc/epidemic-simulator, Apache-2.0); each ward's share of jobs sums their commuting matrix.
Positions, to half a kilometre, and Mumbai's areas were read from DataMeet's ward maps.
"""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from covidabm.city.bins import distribution
from covidabm.city.data import CityData, Distribution
from covidabm.city.geometry import Plane

NAMES = ("bengaluru", "mumbai")
FOLDER = Path(__file__).parent
PATCH_RADIUS_KM = 0.3
_POINTS_IN_PATCH = 100
_BALANCING_ROUNDS = 50


def read_facts(name: str) -> dict[str, Any]:
    return tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


def read_wards(name: str) -> pd.DataFrame:
    return pd.read_csv(FOLDER / f"{name}-wards.csv")


def read_profile(name: str) -> dict[str, Any]:
    """The fields of `CityData` that do not depend on wards."""
    facts = read_facts(name)

    def table(key: str, kind: str) -> Distribution:
        return distribution(facts[key]["bins"], facts[key]["weights"], kind)

    return {
        "age": table("age", "age"),
        "slum_age": table("slum_age" if "slum_age" in facts else "age", "age"),
        "household_size": table("household_size", "household"),
        "school_size": table("school_size", "school"),
        "kernel": tuple(facts["kernel"]),
        "age_by_household_size": {
            int(size): distribution(facts["age"]["bins"], weights, "age")
            for size, weights in facts.get("age_by_household_size", {}).items()
        },
    }


def load_builtin(name: str) -> CityData:
    facts, table = read_facts(name), read_wards(name)
    drawing = pd.read_csv(FOLDER / f"{name}-map.csv")
    plane = Plane(table["longitude"].mean(), table["latitude"].mean())
    shapes = shapely.from_wkt(drawing["cell"].to_numpy(object))
    wards = table[["name", "population", "employed", "jobs_percent"]].assign(slum=False)
    home_points = {}
    if "slum_population" in table:
        slums = wards.assign(
            name=table["name"] + " (slum)",
            population=table["slum_population"],
            employed=table["slum_employed"],
            jobs_percent=0.0,
            slum=True,
        )
        wards, shapes = pd.concat([wards, slums], ignore_index=True), np.tile(shapes, 2)
        for row, patches in enumerate(drawing["slum_patches"], len(table)):
            home_points[row] = _fill_patches(shapely.from_wkt(patches), plane)
    commuting = gravity(
        plane.to_km(shapely.get_coordinates(shapely.centroid(shapes))),
        wards["employed"].to_numpy(float),
        wards["jobs_percent"].to_numpy(float),
        facts["commute_scale_km"],
    )
    wards = wards.assign(
        number=np.arange(1, len(wards) + 1), employed_share=wards["employed"] / wards["population"]
    )
    note = (
        f"The map of {facts['name']} is schematic and its commutes follow a gravity rule. For the "
        f"real map and commutes use the city '{name}-real', which is downloaded once."
    )
    return CityData(
        name=facts["name"],
        wards=wards[["number", "name", "population", "employed_share", "slum"]],
        shapes=shapes,
        commuting=commuting,
        home_points=home_points,
        schematic=True,
        notes=(note,),
        **read_profile(name),
    )


def gravity(km: np.ndarray, workers: np.ndarray, jobs: np.ndarray, scale_km: float) -> np.ndarray:
    """Commuting shares that fall as exp(-distance / scale) and give each ward its share of jobs."""
    nearness = np.exp(-np.hypot(*(km[:, None] - km).T) / scale_km)
    pull = jobs
    for _ in range(_BALANCING_ROUNDS):
        pull = jobs / (workers / (nearness @ pull) @ nearness)
    flows = nearness * pull
    return flows / flows.sum(axis=1, keepdims=True)


def _fill_patches(centres: shapely.MultiPoint, plane: Plane) -> np.ndarray:
    """Points spread evenly over a disc round each centre, as seeds are in a sunflower."""
    k = np.arange(_POINTS_IN_PATCH) + 0.5
    radius, angle = PATCH_RADIUS_KM * np.sqrt(k / len(k)), k * np.pi * (3 - np.sqrt(5))
    disc = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    km = plane.to_km(shapely.get_coordinates(centres))[:, None] + disc
    return plane.to_degrees(km.reshape(-1, 2))
