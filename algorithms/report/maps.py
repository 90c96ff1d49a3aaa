"""What the maps share: their plane, outline, size and scale bar."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
import shapely

from ...core.arrays import Floats, Geometries
from ...core.geometry import polygons
from . import figures
from .numbers import plain

_EARTH_RADIUS_M = 6_371_007
# About a figure's width in dots.
_DETAIL = 1500
# Up to this width, the scale errs by under 1% anywhere on the map.
_FLAT_M = 2_000_000


class Plane(NamedTuple):
    """Lambert's azimuthal equal-area projection of the sphere, in metres.

    It has no seam at the antimeridian and none at the poles.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, degrees: Floats) -> Plane:
        lon, lat = np.radians(degrees).T
        x, y, z = np.nanmean(
            [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=1
        )
        return cls(math.atan2(y, x), math.atan2(z, math.hypot(x, y)))

    def project(self, degrees: Floats) -> Floats:
        lon, lat = (np.radians(degrees) - [self.lon, 0]).T
        sin, cos, along = math.sin(self.lat), math.cos(self.lat), np.cos(lat) * np.cos(lon)
        nearness = np.maximum(1 + sin * np.sin(lat) + cos * along, 1e-12)
        xy = np.column_stack([np.cos(lat) * np.sin(lon), cos * np.sin(lat) - sin * along])
        return xy * (_EARTH_RADIUS_M * np.sqrt(2 / nearness))[:, None]


def bearings(bounds: Floats, *, on_earth: bool) -> str:
    """For the caption."""
    if not on_earth:
        return "There is no scale, because the layer does not say where on the earth it lies."
    if _spans(bounds).max() > _FLAT_M:
        return "At the centre, north is up and the scale is true."
    return "North is up."


def height(bounds: Floats) -> float:
    """Of the figure, in inches."""
    wide, tall = _spans(bounds)
    return float(np.clip(6.3 * tall / (wide or 1) + 0.5, 1.6, 4))


def hull(xy: Floats) -> Geometries:
    """The convex outline of the points. Empty if they lie on one line."""
    known = xy[np.isfinite(xy).all(axis=1)]
    shape = shapely.convex_hull(shapely.linestrings(np.vstack([known, known[:1]])))
    return polygons.single_polygons(polygons.as_array([shape]))[0]


def paths(areas: Geometries) -> tuple[list[Any], Any]:
    """What matplotlib draws, and the area that each path is part of."""
    from matplotlib.path import Path

    tolerance = _spans(shapely.total_bounds(areas)).max() / _DETAIL
    # Holes must run the other way round, or they are filled.
    pieces, owner = polygons.single_polygons(shapely.normalize(shapely.simplify(areas, tolerance)))
    rings = (map(shapely.get_coordinates, shapely.get_rings(piece)) for piece in pieces)
    return [Path.make_compound_path(*(Path(r, closed=True) for r in own)) for own in rings], owner


def draw_outline(axes: Any, areas: Geometries, label: str, *, dashed: bool) -> None:
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if len(areas):
        look = {"facecolor": "#f3f5f6", "edgecolor": "#6b767e", "linewidth": 0.8, "zorder": 0}
        path = Path.make_compound_path(*paths(areas)[0])
        axes.add_patch(
            PathPatch(path, linestyle="--" if dashed else "-", label=label, gid="outline", **look)
        )


def finish(axes: Any, bounds: Floats, *, in_metres: bool) -> None:
    """Shows `bounds` without distortion, and a scale bar under them."""
    extent = float(_spans(bounds).max()) or 1.0
    (west, south), (east, north) = bounds[:2] - 0.02 * extent, bounds[2:] + 0.02 * extent
    if in_metres and _spans(bounds).any():
        power = 10 ** math.floor(math.log10(extent / 3))
        length = max(step * power for step in (1, 2, 5, 0.5) if step * power <= extent / 3)
        x, y = bounds[0], south - 0.02 * extent
        bar = {"color": figures.INK, "linewidth": 2.5, "solid_capstyle": "butt", "gid": "scale"}
        axes.plot([x, x + length], [y, y], **bar)
        text = f"{plain(length / 1000)} km" if length >= 1000 else f"{plain(length)} m"
        axes.annotate(text, (x + length, y), (4, 0), textcoords="offset points", va="center")
        south, east = y - 0.02 * extent, max(east, x + 1.5 * length)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal")
    axes.set_axis_off()


def bounds_of(xy: Floats) -> Floats:
    return np.append(np.nanmin(xy, axis=0), np.nanmax(xy, axis=0))


def _spans(bounds: Floats) -> Floats:
    return bounds[2:] - bounds[:2]
