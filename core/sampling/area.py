"""Points in an area: simple random, on a grid, or spatially balanced."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from .. import labels
from ..arrays import Floats, Ints, expand_ranges
from ..design import Design, Kind, Measure, Strata
from ..design.adjustments.reserves import hold_back
from ..design.variance.smooth import candidates_per_point
from ..errors import QuadratError
from ..frames.lattice import Lattice
from ..frames.scan import Scan
from ..geometry import geodesy, points, polygons
from ..progress import Progress, part, silent
from .balanced import balanced
from .sample import (
    MOST_DRAWN,
    Sizes,
    checked_sizes,
    grid_warnings,
    lonely_warnings,
    reserves_by_stratum,
)


@dataclass(frozen=True, eq=False)
class PointSample:
    points: Floats
    """x and y in the CRS of the zones."""
    design: Design
    warnings: tuple[str, ...]


class Zones:
    """A study area, or its strata: valid polygons by label, which do not overlap."""

    def __init__(
        self, shapes: Mapping[Any, Any] | Any, crs: str, progress: Progress = silent
    ) -> None:
        by_label = shapes if isinstance(shapes, Mapping) else {labels.WHOLE: shapes}
        groups = labels.group(list(by_label))
        self.labels, self.crs = groups.labels, crs
        self.shapes = polygons.as_array(list(by_label.values()))[np.argsort(groups.codes)]
        self.areas = geodesy.true_areas(self.shapes, crs, progress)
        """In m²."""
        if len(self.labels) < len(by_label) or not (self.areas > 0).all():
            raise QuadratError("Each stratum needs a label of its own, and a polygon with an area.")

    def _sample(
        self, kind: Kind, xy: Floats, stratum: Ints, spare: Ints | None = None, **arrays: Any
    ) -> PointSample:
        drawn = np.bincount(stratum, minlength=len(self.labels))
        weight = arrays.pop("weight", self.areas[stratum] / drawn[stratum])
        strata = Strata(self.labels, self.areas, drawn)
        design = Design(kind, Measure.AREA, strata, stratum, weight, arrays=arrays)
        design = design if spare is None else hold_back(design, spare)
        return PointSample(xy, design, lonely_warnings(design))

    def simple(
        self,
        sizes: Sizes,
        *,
        reserves: int = 0,
        rng: np.random.Generator,
        progress: Progress = silent,
    ) -> PointSample:
        """Independent points, uniform in true area.

        >>> zones = Zones(shapely.box(0, 0, 1, 1), "EPSG:4326")
        >>> zones.simple(3, rng=np.random.default_rng(1)).points.shape
        (3, 2)
        """
        drawn = checked_sizes(self.labels, sizes)
        spare = reserves_by_stratum(reserves, drawn)
        stratum = np.repeat(np.arange(len(self.labels)), drawn + spare)
        xy = points.random_points(self.shapes, stratum, self.crs, rng=rng, progress=progress)
        return self._sample(Kind.SIMPLE, xy, stratum, spare)

    def balanced(
        self,
        sizes: Sizes,
        *,
        reserves: int = 0,
        rng: np.random.Generator,
        progress: Progress = silent,
    ) -> PointSample:
        """A balanced choice among many random points, so every place keeps the same chance."""
        drawn, unit = checked_sizes(self.labels, sizes), metres_per_unit(self.crs)
        each = candidates_per_point(drawn)
        groups = labels.Groups(self.labels, np.repeat(np.arange(len(drawn)), each * drawn))
        step = part(progress, 0, 0.4)
        xy = points.random_points(self.shapes, groups.codes, self.crs, rng=rng, progress=step)
        planned, step = dict(zip(self.labels, drawn.tolist())), part(progress, 0.4, 1)
        index = balanced(groups, planned, xy * unit, rng=rng, progress=step).index
        xy, stratum, spare = xy[index], groups.codes[index], reserves_by_stratum(reserves, drawn)
        if reserves:
            further = np.repeat(np.arange(len(drawn)), spare)
            xy = np.vstack([xy, points.random_points(self.shapes, further, self.crs, rng=rng)])
            order = np.argsort(stratum := np.append(stratum, further), kind="stable")
            xy, stratum = xy[order], stratum[order]
        x, y = xy.T * unit
        return self._sample(Kind.BALANCED, xy, stratum, spare, x=x, y=y)

    def grid(
        self,
        sizes: Sizes | None = None,
        *,
        spacing: float | None = None,
        triangular: bool = False,
        rng: np.random.Generator,
        progress: Progress = silent,
    ) -> PointSample:
        """A grid with a random origin in each stratum, of `spacing` metres or expected `sizes`.

        The size is random. Drawing again for a better one would bias the estimates.
        """
        unit, planar = metres_per_unit(self.crs), shapely.area(self.shapes)
        if sizes is not None and spacing is None:
            cell = planar / checked_sizes(self.labels, sizes)
        elif sizes is None and spacing is not None and spacing > 0:
            cell = np.full(len(planar), (spacing / unit) ** 2 * (3**0.5 / 2 if triangular else 1))
            if (expected := (planar / cell).sum()) > MOST_DRAWN:
                fitting = 1.01 * spacing * (expected / MOST_DRAWN) ** 0.5
                raise QuadratError(
                    f"A spacing of {spacing:g} m gives about {expected:,.0f} points, and the limit "
                    f"is {MOST_DRAWN:,}. Choose {fitting:.3g} m or more."
                )
        else:
            raise QuadratError("A grid needs either a sample size or a spacing above 0.")

        lattices = [_at_random(Lattice(math.sqrt(area), triangular), rng) for area in cell]
        nodes = []
        for place, (shape, lattice) in enumerate(zip(self.shapes, lattices)):
            progress(place / len(lattices))
            nodes.append(_nodes_inside(shape, lattice))
        xy, stratum = np.concatenate(nodes), np.repeat(np.arange(len(cell)), list(map(len, nodes)))
        if not len(xy):
            raise QuadratError(
                f"No point of the grid fell in the area, which expects {(planar / cell).sum():.2g}."
                " Choose a smaller spacing or a larger sample."
            )
        scale = geodesy.area_scale(xy, self.crs)
        if np.ptp(scale) < 1e-3 * scale.mean():
            scale = (self.areas / planar)[stratum]
        dx, dy = unit * np.array([(grid.width, grid.row_spacing) for grid in lattices])[stratum].T
        arrays = {"x": xy[:, 0] * unit, "y": xy[:, 1] * unit, "dx": dx, "dy": dy}
        sample = self._sample(Kind.GRID, xy, stratum, weight=cell[stratum] * scale, **arrays)
        warnings = (*sample.warnings, *grid_warnings(sample.design, planar / cell))
        return replace(sample, warnings=warnings)


def metres_per_unit(crs: str) -> float:
    if geodesy.axes(crs).geographic:
        raise QuadratError("This design needs a projected CRS: see `frames.choose_crs`.")
    return geodesy.axes(crs).unit


def _at_random(lattice: Lattice, rng: np.random.Generator) -> Lattice:
    x, y = rng.random(2) * (lattice.width, lattice.row_spacing)
    return replace(lattice, origin=(x, y))


def _nodes_inside(shape: Any, lattice: Lattice) -> Floats:
    lower, upper, _, winding = polygons.directed_edges(polygons.as_array(shape))
    nodes = [np.empty((0, 2))]
    for runs in Scan(lower, upper, winding, lattice, centres=True).bands():
        run, col = expand_ranges(runs.start, runs.length)
        nodes.append(lattice.centres(runs.row[run], col))
    return np.concatenate(nodes)
