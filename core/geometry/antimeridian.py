"""Polygons that were reprojected to longitude and latitude across the antimeridian or a pole."""

from __future__ import annotations

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from ..arrays import Floats, Geometries
from . import polygons


def split(geometries: Geometries, half_turn: float = 180.0) -> Geometries:
    """Cut densified polygons where their longitudes jump, so that they are right in the plane."""
    xy, ring, owner, _ = polygons.ring_vertices(geometries)
    jumps = (np.abs(np.diff(xy[:, 0])) > half_turn) & (np.diff(ring) == 0)
    result = geometries.copy()
    for index in np.unique(owner[ring[1:][jumps]]):
        parts = []
        for part in polygons.single_polygons(geometries[index : index + 1])[0]:
            rings = shapely.get_rings(part)
            shell, *holes = (_enclosed(shapely.get_coordinates(r), half_turn) for r in rings)
            parts.append(polygons.difference(shell, shapely.union_all(holes)) if holes else shell)
        result[index] = polygons.union(polygons.as_array(parts))
    return result


def _enclosed(xy: Floats, half_turn: float) -> BaseGeometry:
    turn, pole = 2 * half_turn, half_turn / 2
    turns = np.append(0, np.cumsum(np.round(np.diff(xy[:, 0]) / turn)))
    xy = np.column_stack([xy[:, 0] - turns * turn, xy[:, 1]])
    if turns[-1]:
        nearer_pole = np.copysign(pole, xy[:, 1].mean())
        xy = np.vstack([xy, [xy[-1, 0], nearer_pole], [xy[0, 0], nearer_pole]])
    area = polygons.repair(polygons.as_array(shapely.Polygon(xy)))[0][0]
    world = (-half_turn, -pole, half_turn, pole)
    copies = [polygons.within_box(translate(area, shift), world) for shift in (-turn, 0, turn)]
    return polygons.union(polygons.as_array(copies))


def repeated(geometries: Geometries, west: float, east: float, half_turn: float) -> Geometries:
    """The polygons, and their copies a turn east or west that fall between two longitudes."""
    bounds, copies = shapely.bounds(geometries), []
    for shift in (-2 * half_turn, 2 * half_turn):
        between = (bounds[:, 0] + shift < east - 1e-6) & (bounds[:, 2] + shift > west + 1e-6)
        copies += [translate(geometry, shift) for geometry in geometries[between]]
    return np.concatenate([geometries, polygons.as_array(copies)])
