"""Writing a labelling layer, and never over one that holds answers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from qgis.core import QgsCoordinateReferenceSystem, QgsWkbTypes

from ...core import QuadratError
from ...core.arrays import Geometries, Ints
from ...core.errors import counted
from ...core.fieldwork.label_order import Tasks
from ...core.progress import Progress, silent
from ...core.values import name_rows
from .. import compat
from ..convert.cells import Cells
from ..convert.crs import reproject_xy
from ..job import Job, Writer
from ..reading import Raster, Table, centroids, geometries_of
from ..writing.earlier_rows import earlier_rows
from . import columns
from .columns import Legend
from .sites import Sites

_LONGEST_IN_DBF = 254
_CORNERS = np.array([(0, 0), (0, 1), (1, 1), (1, 0)])


class Outlines(NamedTuple):
    """What a labeller is shown of each site."""

    shapes: Geometries | None
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem


def own_outlines(table: Table, rows: Ints, progress: Progress = silent) -> Outlines:
    layer = table.layer
    if not layer.has_geometry:
        return Outlines(None, layer.wkb_type, layer.crs)
    distinct, place = np.unique(rows, return_inverse=True)
    shapes = geometries_of(table, distinct, progress) if len(rows) else np.empty(0, dtype=object)
    flat = QgsWkbTypes.flatType(QgsWkbTypes.linearType(layer.wkb_type))
    return Outlines(
        shapes[place], compat.WkbType.MultiPolygon if layer.has_polygons else flat, layer.crs
    )


def pixel_outlines(
    job: Job, sample: Table, rows: Ints, raster: Raster, progress: Progress
) -> Outlines:
    """The pixel under each point. Units that have a shape of their own keep it."""
    own, band = own_outlines(sample, rows, progress), raster.band
    if own.shapes is None or (shapely.get_dimensions(own.shapes) > 0).any():
        return own
    on_map = reproject_xy(centroids(own.shapes), own.crs, raster.crs, job.context)
    corners = np.floor(band.to_pixels(on_map))[:, None] + _CORNERS
    rings = reproject_xy(band.to_map(corners.reshape(-1, 2)), raster.crs, own.crs, job.context)
    if len(lost := np.flatnonzero(np.isnan(rings).reshape(len(rows), -1).any(axis=1))):
        raise QuadratError(
            f"{name_rows(np.unique(rows[lost]), sample.name_row)} of {sample.layer.title} cannot "
            f"be placed on {raster.title}. Check that both have the right CRS."
        )
    return Outlines(shapely.polygons(rings.reshape(-1, 4, 2)), compat.WkbType.Polygon, own.crs)


def write(
    job: Job,
    name: str,
    sites: Sites,
    tasks: Tasks,
    outlines: Outlines,
    legend: Legend,
    run: object,
    more: Mapping[str, Cells] | None = None,
) -> None:
    """The rows come in the order of their positions, so feature ids give nothing away either."""
    if not job.outputs.wants(name):
        return
    count, stored = len(tasks.row), legend.stored()
    is_dbf = job.outputs.destination(name).driver in ("ESRI Shapefile", "MapInfo File")
    if is_dbf and len(stored.encode()) > _LONGEST_IN_DBF:
        raise QuadratError(
            f"The list of classes is too long for the format of {job.label(name)}. Choose a "
            "GeoPackage."
        )
    empty = Cells(str, [None] * count)
    writer = Writer(job, name, outlines.wkb_type, outlines.crs)
    writer.add(
        {
            "q_id": sites.table.numbers("q_id").astype(np.int64)[tasks.row],
            "position": tasks.position,
            "labeller": tasks.labeller,
            "reference": empty,
            "unsure": np.zeros(count, dtype=int),
            "note": empty,
            "q_status": empty,
            **(more or {}),
            columns.KEY: Cells(str, sites.keys(tasks.row, run)),
            columns.LEGEND: Cells(str, [stored] * count),
        },
        outlines.shapes,
        job.progress(70, 95),
    )
    writer.finish()


def refuse_to_lose_answers(job: Job, name: str, advice: str) -> None:
    if not job.outputs.wants(name):
        return
    destination = job.outputs.destination(name)
    rows = earlier_rows(destination, ("labeller", "reference"), columns.ANSWER)
    count = sum(
        columns.flag(unsure) is not False or any(map(columns.text, (reference, note, status)))
        for reference, unsure, note, status in rows
    )
    if count:
        raise QuadratError(
            f"{destination.title} holds {counted(count, 'answer')} of labellers, which would be "
            f"lost. {advice}"
        )
