"""Writing a sample: the rows of its frame with the design's columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsCoordinateReferenceSystem

from ...core import QuadratError, design
from ...core.arrays import Floats, Geometries, Ints
from ...core.design.columns import NAMES
from ...core.geometry import polygons
from ...core.geometry.points import central_points
from ...core.progress import Progress, part, silent
from ..convert.crs import is_defined, reproject_xy
from ..reading.positions import centroids, geometries_of
from ..reading.table import Table
from ..reading.units import unit_ids
from .copying import copy_rows
from .job import Job


def write_sample(
    job: Job,
    table: Table,
    sample: design.Design,
    *,
    rows: Ints | None = None,
    more: Mapping[str, Any] | None = None,
    **options: Any,
) -> None:
    """Write the `rows` of `table` with the design's columns and `more`."""
    units = unit_ids(table)
    unit = (more or {}).get("q_unit", units if rows is None else units[rows])
    columns = design.to_columns(sample, unit=unit, seed=job.results.get("SEED_USED"))
    write_with_design(job, table, {**columns, **(more or {})}, rows=rows, **options)


def write_with_design(
    job: Job,
    table: Table,
    columns: Mapping[str, Any],
    *,
    name: str = "OUTPUT",
    rows: Ints | None = None,
    points: Geometries | None = None,
    progress: Progress = silent,
) -> None:
    """Like `copy_rows`, with latitude and longitude, and without any earlier design."""
    if table.layer.has_geometry:
        drawn = np.arange(len(table)) if rows is None else rows
        shapes = points
        if shapes is None:
            shapes = geometries_of(table, drawn, part(progress, 0, 0.15))
            table.layer.warn_of_jumps(shapes, lambda row: table.name_row(drawn[row]))
        places = latitude_and_longitude(job, shapes, table.layer.crs, part(progress, 0.15, 0.25))
        columns = {**columns, **places}
    step = part(progress, 0.25, 1)
    copy_rows(job, name, table, columns, rows=rows, points=points, without=NAMES, progress=step)


def latitude_and_longitude(
    job: Job, shapes: Geometries, crs: QgsCoordinateReferenceSystem, progress: Progress = silent
) -> dict[str, Floats]:
    """The columns that take a field crew to a point on each shape; none without a CRS."""
    if not is_defined(crs):
        return {}
    if shapes.ndim == 1:
        has_area = (shapely.get_dimensions(shapes) == 2).any()
        valid = polygons.repair(shapes, part(progress, 0, 0.3))[0] if has_area else shapes
        shapes = np.where(shapely.is_empty(valid), shapes, valid)
        shapes = central_points(shapes, part(progress, 0.3, 0.8))
    progress(0.8)
    xy = centroids(shapes)
    placed = np.isfinite(xy).all(axis=1)
    try:
        wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
        xy[placed] = reproject_xy(xy[placed], crs, wgs84, job.context)
    except QuadratError:
        return {}
    longitude = np.where(np.abs(xy[:, 0]) > 180, (xy[:, 0] + 180) % 360 - 180, xy[:, 0])
    # Seven decimals are about a centimetre.
    return {"q_lat": xy[:, 1].round(7), "q_lon": longitude.round(7)}
