import json
from dataclasses import replace

import numpy as np
import shapely
from town_results import untested


def test_outlines_run_anticlockwise_and_holes_clockwise_as_rfc_7946_asks():
    outline, hole = [(0, 0), (0, 3), (3, 3), (3, 0)], [(1, 1), (2, 1), (2, 2), (1, 2)]
    backwards = shapely.MultiPolygon([(outline, [hole])])
    results = replace(untested(), map=untested().map.assign(geometry=backwards))
    (rings,) = json.loads(results.to_geojson())["features"][0]["geometry"]["coordinates"]
    signed_areas = [(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2 for x, y in map(np.transpose, rings)]
    assert signed_areas == [9, -1]
