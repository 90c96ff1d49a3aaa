"""Awkward polygons, in metres near the central meridian of a UTM zone."""

import numpy as np
import pyproj
import shapely
from shapely.affinity import translate

UTM = "EPSG:32631"
EAST, NORTH = 500_000, 5_000_000
# UTM shrinks lengths on its central meridian to 0.9996.
TRUE_M2 = 1 / 0.9996**2


def placed(shape):
    return translate(shape, EAST, NORTH)


def box(*bounds):
    return placed(shapely.box(*bounds))


def star(points, radius, seed=0):
    angle = np.linspace(0, 2 * np.pi, points, endpoint=False)
    reach = radius * np.random.default_rng(seed).uniform(0.3, 1, points)
    return placed(shapely.Polygon(np.column_stack([reach * np.cos(angle), reach * np.sin(angle)])))


def geodesic_area(shape, step=0.01):
    """Of a polygon in degrees, by another method than the one under test."""
    dense = shapely.normalize(shapely.segmentize(shape, step))
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(dense)[0])


HOLE = box(300, 300, 700, 700)
ISLAND = box(400, 400, 600, 600)
SMALL_PART = box(2000, 0, 2100, 100)
MAINLAND = box(0, 0, 1110, 1000) - HOLE

AWKWARD = {
    "aligned box": box(0, 0, 1000, 500),
    "hole with an island, and a small part": shapely.MultiPolygon([MAINLAND, ISLAND, SMALL_PART]),
    "diagonal strip": placed(
        shapely.LineString([(0, 0), (7071, 7071)]).buffer(0.5, cap_style="flat")
    ),
    "corners on the lattice": placed(shapely.Polygon([(0, 0), (600, 0), (0, 600)])),
    "smaller than a cell": box(10, 10, 12, 13),
    "parts touching at a point": shapely.MultiPolygon(
        [box(0, 0, 150, 150), box(150, 150, 330, 340)]
    ),
    "ragged coast": star(900, 900),
}
