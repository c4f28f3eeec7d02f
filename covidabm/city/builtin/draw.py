"""Sketching the built-in maps. Run ``python -m covidabm.city.builtin.draw`` after changing a city.

A rough outline is cut into one convex cell for each ward (a power diagram), each near the
ward's rough position and with the ward's area. No real boundary is used.
"""

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import minimize
from scipy.spatial import ConvexHull

from covidabm.city.builtin import FOLDER, NAMES, PATCH_RADIUS_KM, read_facts, read_wards
from covidabm.city.geometry import Plane

SLUM_PEOPLE_PER_KM2 = 150_000
"""An assumption, which puts Mumbai's slums on about a tenth of its land."""


def draw_map(name: str) -> pd.DataFrame:
    """Each ward's cell and the centres of its slum patches, as well-known text in degrees."""
    wards = read_wards(name)
    plane = Plane(wards["longitude"].mean(), wards["latitude"].mean())
    areas = wards["area_km2"].to_numpy()
    outline = shapely.Polygon(plane.to_km(np.array(read_facts(name)["outline"])))
    scale = np.sqrt(areas.sum() / outline.area)
    outline = shapely.affinity.scale(outline, scale, scale, origin="centroid")
    cells = _cut(outline, plane.to_km(wards[["longitude", "latitude"]].to_numpy()), areas)
    drawing = {"cell": cells}
    if "slum_population" in wards:
        drawing["slum_patches"] = np.array(list(map(_patches, cells, wards["slum_population"])))
    return pd.DataFrame(
        {
            column: shapely.to_wkt(shapely.transform(shapes, plane.to_degrees), 5)
            for column, shapes in drawing.items()
        }
    )


def _cut(outline: shapely.Polygon, sites: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Cells of the given areas. Their heights minimise the convex dual of optimal transport."""

    def cost_and_slope(heights: np.ndarray) -> tuple[float, np.ndarray]:
        cells = _cells(outline, sites, heights)
        sizes = shapely.area(cells)
        centres = np.zeros_like(sites)
        centres[sizes > 0] = shapely.get_coordinates(shapely.centroid(cells[sizes > 0]))
        return sizes @ (centres * sites).sum(axis=1) + heights @ (areas - sizes), areas - sizes

    start, options = (sites**2).sum(axis=1) / 2, {"ftol": 0, "gtol": 1e-3}
    best = minimize(cost_and_slope, start, jac=True, method="L-BFGS-B", options=options)
    return _cells(outline, sites, best.x)


def _cells(outline: shapely.Polygon, sites: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Where each site's plane, place · site - height, is highest: read off a convex hull."""
    far = 1000.0 * np.array([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    lifted = np.column_stack([np.vstack([sites, far]), np.append(heights, [1e6] * len(far))])
    hull = ConvexHull(lifted, qhull_options="QJ")
    lower = hull.equations[:, 2] < 0
    corners = hull.equations[lower, :2] / -hull.equations[lower, 2:3]
    around = [corners[(hull.simplices[lower] == k).any(axis=1)] for k in range(len(sites))]
    cells = shapely.convex_hull([shapely.multipoints(points) for points in around])
    return shapely.intersection(cells, outline)


def _patches(cell: shapely.Polygon, people: int) -> shapely.MultiPoint:
    """Enough discs to house `people`, inside the cell and as far apart as they can be."""
    count = max(1, round(people / (SLUM_PEOPLE_PER_KM2 * np.pi * PATCH_RADIUS_KM**2)))
    room = cell.buffer(-1.2 * PATCH_RADIUS_KM)
    west, south, east, north = room.bounds
    spots = np.random.default_rng(0).uniform((west, south), (east, north), (12 * count + 20, 2))
    spots = spots[shapely.contains_xy(room, *spots.T)]
    chosen = spots[:1]
    while len(chosen) < count:
        gaps = np.hypot(*(spots[:, None] - chosen).T).min(axis=0)
        chosen = np.vstack([chosen, spots[gaps.argmax()]])
    return shapely.MultiPoint(chosen)


if __name__ == "__main__":
    for city in NAMES:
        draw_map(city).to_csv(FOLDER / f"{city}-map.csv", index=False, lineterminator="\n")
