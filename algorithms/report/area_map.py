"""A map of areas, each in the colour of its estimate."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import shapely

from ...core.arrays import Geometries
from ...core.geometry import polygons
from . import figures, maps
from .page import Figure

_MOST_NAMED, _MOST_EDGED = 20, 500


def area_map(
    outlines: Geometries, values: Mapping[str, float], label: str, in_degrees: bool
) -> list[Figure]:
    """`values` are by the area's name, in the order of `outlines`."""
    from matplotlib.collections import PathCollection

    if polygons.are_empty(outlines).all():
        return []
    if in_degrees:
        plane = maps.Plane.around(shapely.get_coordinates(outlines))
        outlines = shapely.transform(outlines, plane.project)
    bounds, (paths, owner) = shapely.total_bounds(outlines), maps.paths(outlines)
    if not paths:
        return []
    with figures.canvas(max(maps.height(bounds), 2.6)) as figure:
        axes = figure.subplots()
        areas = PathCollection(
            paths,
            array=np.array(list(values.values()))[owner],
            cmap="viridis_r",
            edgecolors=figures.INK,
            linewidths=0.5 if len(paths) < _MOST_EDGED else 0.1,
            rasterized=len(paths) >= _MOST_EDGED,
            transform=axes.transData,
        )
        axes.add_collection(areas, autolim=False)
        if len(values) <= _MOST_NAMED:
            box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5}
            for name, middle in zip(values, shapely.point_on_surface(outlines)):
                for x, y in shapely.get_coordinates(middle):
                    axes.text(x, y, figures.literal(name, 16), ha="center", va="center", bbox=box)
        maps.finish(axes, bounds, in_metres=in_degrees)
        scale = figure.colorbar(areas, ax=axes, label=label, shrink=0.85)
        scale.formatter = figures.plain_formatter()
        plot = figures.data_uri(figure, is_map=True)
    bearings = f" {maps.bearings(bounds, on_earth=True)}" * in_degrees
    return [Figure(plot, f"The estimated mean of each area.{bearings}")]
