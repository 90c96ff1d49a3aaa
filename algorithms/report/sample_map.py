"""A small map of where the sample lies."""

from __future__ import annotations

from typing import Any

import numpy as np
import shapely

from ...core.arrays import Bools
from ...core.design import Status
from ...core.design.adjustments.phases import PHASES
from . import figures, maps
from .page import Figure
from .setting import Setting


def sample_map(setting: Setting) -> list[Figure]:
    """None if the sample has no positions."""
    design, degrees, boundary = setting.design, setting.lon_lat, None
    on_earth = degrees is not None and bool(np.isfinite(degrees).all(axis=1).any())
    if degrees is not None and on_earth:
        plane = maps.Plane.around(degrees)
        xy = plane.project(degrees)
        if (area := setting.outline()) is not None:
            boundary = shapely.transform(area, plane.project)
    elif design.x is not None:
        xy = design.position
    else:
        return []
    outline = maps.hull(xy) if boundary is None else boundary
    bounds = maps.bounds_of(np.vstack([xy, shapely.get_coordinates(outline)]))
    size = float(np.clip(70 / len(xy) ** 0.5, 1, 5))
    layers = [layer for layer in _layers(setting) if layer[1].any()]
    with figures.canvas(max(maps.height(bounds), 0.21 * len(layers) + 0.5)) as figure:
        axes = figure.subplots()
        name = "Outermost sites" if boundary is None else "Study area"
        maps.draw_outline(axes, outline, name, dashed=boundary is None)
        style = {"linestyle": "", "markersize": size, "rasterized": len(xy) > 2000}
        for label, rows, look in layers:
            axes.plot(*xy[rows].T, label=label, **style, **look)
        maps.finish(axes, bounds, in_metres=on_earth)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, markerscale=5 / size)
        plot = figures.data_uri(figure, is_map=True)
    caption = f"Where the sample lies. {maps.bearings(bounds, on_earth=on_earth)}"
    if boundary is None and len(outline):
        caption += " The dashed line encloses the sites, and is not the study area's boundary."
    return [Figure(plot, caption)]


def _layers(setting: Setting) -> list[tuple[str, Bools, dict[str, Any]]]:
    """Each kind of site: its name, its rows and its look."""
    design = setting.design
    missed, outside = (design.has_status(status) for status in (Status.MISSED, Status.OUTSIDE))
    sites = (design.main | design.has_status(Status.DONE)) & ~missed & ~outside
    unmeasured = np.zeros(len(design), dtype=bool)
    if PHASES.is_in(design):
        unmeasured = sites & design.main & (design.needed("phase") == 1)
        sites = sites & ~unmeasured
    layers = [("Site", sites, {"color": figures.BLUE, "marker": "o"})]
    names = list(map(setting.name_stratum, design.strata.labels))
    if 1 < len(names) <= len(figures.COLOURS):
        layers = [
            (f"Stratum {figures.literal(name, 24)}", sites & (design.stratum == place), look)
            for place, name in enumerate(names)
            for look in [{"color": figures.COLOURS[place], "marker": "os^D"[place % 4]}]
        ]
    return [
        ("First phase only", unmeasured, {"color": "#b9c1c6", "marker": "."}),
        *layers,
        ("Missed", missed, {"color": figures.INK, "marker": "x"}),
        ("Outside", outside, {"color": "#8a959c", "marker": "o", "fillstyle": "none"}),
    ]
