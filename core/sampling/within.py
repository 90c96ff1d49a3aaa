"""From a sample of units to a sample of points: one random point in each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Geometries, Values, group_sums
from ..design import Design, Measure
from ..errors import QuadratError
from ..geometry import geodesy, points, polygons
from ..progress import Progress, part, silent
from ..values import RowNamer, name_rows, row_number
from .sample import Frame, Sample, frame_strata, lonely_warnings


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
    refuse_without_area(areas, name_row)
    groups = frame_strata(frame)
    stratum_areas = group_sums(areas, groups.codes, len(groups.labels))
    design, xy = as_points(
        sample.design,
        shapes[sample.index],
        stratum_areas,
        crs,
        rng=rng,
        progress=part(progress, 0.8, 1),
    )
    earlier = [w for w in sample.warnings if w not in lonely_warnings(sample.design)]
    return replace(sample, design=design, points=xy, warnings=(*earlier, *lonely_warnings(design)))


def refuse_without_area(areas: Floats, name_row: RowNamer) -> None:
    if len(without := np.flatnonzero(~(areas > 0))):
        raise QuadratError(
            f"A random point needs a polygon with an area, and {name_rows(without, name_row)} "
            "has none. Repair or remove those units, or choose another geometry for the sample."
        )


def as_points(
    design: Design,
    drawn: Geometries,
    stratum_areas: Floats,
    crs: str,
    *,
    rng: np.random.Generator,
    progress: Progress = silent,
) -> tuple[Design, Floats]:
    """A point in each row's polygon. It stands for the unit's weight times that polygon's area."""
    xy = points.random_points(drawn, np.arange(len(drawn)), crs, rng=rng, progress=progress)
    weight = design.weight * geodesy.true_areas(drawn, crs)
    strata = replace(design.strata, size=stratum_areas)
    return replace(design, measure=Measure.AREA, weight=weight, strata=strata), xy
