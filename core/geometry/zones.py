"""Strata that are given as polygons."""

from __future__ import annotations

import numpy as np
import shapely

from ..arrays import Floats, Geometries, Ints
from ..errors import QuadratError
from ..labels import Groups
from ..progress import Progress, part, silent
from . import geodesy, overlay, polygons

# Digitised neighbours overlap by slivers; this share of the smaller stratum is let pass.
_SLIVER_SHARE = 1e-4


def dissolve(
    geometries: Geometries, strata: Groups, crs: str, progress: Progress = silent
) -> Geometries:
    """One area per stratum. Overlap within a stratum counts once; between strata it is refused."""
    merged = []
    for stratum, rows in enumerate(strata.members):
        step = part(progress, stratum / len(strata.labels), (stratum + 1) / len(strata.labels))
        step(0)
        merged.append(polygons.union(geometries[rows], step))
    zones = polygons.as_array(merged)
    planar = shapely.area(zones)
    first, second = shapely.STRtree(zones).query(zones, predicate="intersects")
    for a, b in zip(first[first < second], second[first < second]):
        progress(1.0)
        shared = polygons.intersection(zones[a], zones[b])
        if shared.area > _SLIVER_SHARE * np.minimum(planar[a], planar[b]):
            hectares = geodesy.true_areas(polygons.multipolygons(polygons.as_array(shared)), crs)
            raise QuadratError(
                f"The strata '{strata.labels[a]}' and '{strata.labels[b]}' overlap by "
                f"{hectares[0] / 1e4:,.4g} ha. Edit the polygons so that each place lies in one."
            )
    return zones


def without(zones: Geometries, excluded: Geometries, progress: Progress = silent) -> Geometries:
    """What is left of each zone; empty where that is only rounding error."""
    if not len(excluded):
        return zones
    left = overlay.subtract(zones, excluded, progress)
    left[shapely.area(left) <= 1e-9 * shapely.area(zones)] = shapely.MultiPolygon()
    return left


def owners(shapes: Geometries, shape_zone: Ints, xy: Floats, point_zone: Ints) -> Ints:
    """The first polygon of its zone that holds each point, or failing that the nearest."""
    _, first, held = np.unique(shape_zone, return_index=True, return_counts=True)
    zone = np.searchsorted(shape_zone[first], point_zone)
    owner, in_doubt = first[zone], np.flatnonzero(held[zone] > 1)
    if len(in_doubt):
        points = shapely.points(xy[in_doubt])
        owner[in_doubt] = _owners(shapes, shape_zone, points, point_zone[in_doubt])
    return owner


def _owners(shapes: Geometries, shape_zone: Ints, points: Geometries, point_zone: Ints) -> Ints:
    shape, point = shapely.STRtree(points).query(shapes, predicate="intersects")
    same = shape_zone[shape] == point_zone[point]
    owner = np.full(len(points), len(shapes))
    np.minimum.at(owner, point[same], shape[same])
    for stray in np.flatnonzero(owner == len(shapes)):
        members = np.flatnonzero(shape_zone == point_zone[stray])
        owner[stray] = members[np.nanargmin(shapely.distance(shapes[members], points[stray]))]
    return owner
