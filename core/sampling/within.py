"""From a sample of units to a sample of points: one random point in each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Values, group_sums
from ..design import Measure
from ..errors import QuadratError
from ..geometry import geodesy, points, polygons
from ..progress import Progress, part, silent
from ..values import RowNamer, name_rows, row_number
from .sample import Frame, Sample, frame_strata


def random_point_in_units(
    sample: Sample,
    frame: Frame,
    units: Values,
    crs: str,
    *,
    rng: np.random.Generator,
    name_row: RowNamer = row_number,
    progress: Progress = silent,
) -> Sample:
    """Place a point in each drawn unit, uniform in true area. Weights become m².

    `frame` is what the sample was drawn from, and `units` are all its valid polygons, in `crs`.
    """
    shapes = polygons.as_array(units)
    areas = geodesy.true_areas(shapes, crs, part(progress, 0, 0.8))
    if len(without := np.flatnonzero(~(areas > 0))):
        raise QuadratError(
            f"A random point needs a polygon with an area, and {name_rows(without, name_row)} "
            "has none. Repair or remove those units, or choose another geometry for the sample."
        )
    groups = frame_strata(frame)
    stratum_areas = group_sums(areas, groups.codes, len(groups.labels))
    xy = points.random_points(shapes, sample.index, crs, rng=rng, progress=part(progress, 0.8, 1))
    return as_points(sample, xy, areas[sample.index], stratum_areas)


def as_points(sample: Sample, xy: Floats, unit_areas: Floats, stratum_areas: Floats) -> Sample:
    """A point stands for its unit's weight times the area that it was drawn from."""
    design = replace(
        sample.design,
        measure=Measure.AREA,
        weight=sample.design.weight * unit_areas,
        strata=replace(sample.design.strata, size=stratum_areas),
    )
    return replace(sample, design=design, points=xy)
