"""Sample layers, and the tables that give a number for each stratum."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely
from qgis.core import QgsCoordinateReferenceSystem

from ...core import QuadratError, design, labels
from ...core.arrays import Floats, Geometries, Ints
from ...core.design.columns import NAMES
from ...core.geometry import polygons
from ...core.geometry.points import central_points
from ...core.progress import Progress, silent
from .cells import Cells, plain_values
from .crs import is_defined, reproject_xy
from .job import Job
from .layer import Layer
from .positions import centroids, geometries_of
from .rows import fetch
from .table import Table
from .write import copy_rows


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
    columns = design.to_columns(
        sample, unit=units if rows is None else units[rows], seed=job.results.get("SEED_USED")
    )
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
        shapes = geometries_of(table, drawn) if points is None else points
        columns = {**columns, **latitude_and_longitude(job, shapes, table.layer.crs)}
    copy_rows(job, name, table, columns, rows=rows, points=points, without=NAMES, progress=progress)


def latitude_and_longitude(
    job: Job, shapes: Geometries, crs: QgsCoordinateReferenceSystem
) -> dict[str, Floats]:
    """The columns that take a field crew to a point on each shape; none without a CRS."""
    if not is_defined(crs):
        return {}
    if shapes.ndim == 1:
        has_area = (shapely.get_dimensions(shapes) == 2).any()
        valid = polygons.repair(shapes)[0] if has_area else shapes
        shapes = central_points(np.where(shapely.is_empty(valid), shapes, valid))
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


def whole_ids(table: Table, field: str) -> Ints | None:
    """The field's values, if it was read and gives each row a whole number of its own."""
    if table.layer.find_field(field) not in table.columns:
        return None
    values = table.values(field)
    if set(map(type, values)) != {int}:
        texts = [labels.label(value) for value in values]
        if not all(text.isascii() and text.isdigit() and len(text) < 19 for text in texts):
            return None
        values = [int(text) for text in texts]
    return np.array(values, dtype=np.int64) if len(set(values)) == len(values) else None


def ids_or_labels(groups: labels.Groups) -> Any:
    """Each row's label, as a whole number if all of them are one."""
    plain = all(re.fullmatch(r"0|[1-9][0-9]{0,17}", text) for text in groups.labels)
    names = np.array(groups.labels, dtype=object)
    return (names.astype(np.int64) if plain else names)[groups.codes]


def unit_ids(table: Table) -> Ints:
    ids = whole_ids(table, "unit_id")
    return table.fids if ids is None else ids


def inherited_columns(
    psus: Table, rows: Ints, taken: Iterable[str], strata_field: str
) -> dict[str, Cells]:
    """The attributes of each row's PSU. A prefix keeps them from passing for the SSU's own."""
    layer, used = psus.layer, {name.lower() for name in taken}
    found = fetch(layer, psus.fids[rows], layer.fields.names(), geometry=False)
    columns = {}
    for field, values in zip(layer.fields.names(), found.columns):
        is_stratum = field == layer.find_field(strata_field) and field.lower() not in used
        name = field if is_stratum else f"psu_{field}"
        if field.lower() not in ("fid", "unit_id", *NAMES) and name.lower() not in used:
            columns[name] = Cells.of(plain_values(values))
    return columns


def read_sizes(layer: Layer, column: str) -> dict[str, float]:
    """The number in `column` for each label in the column `stratum`."""
    table = layer.read(["stratum", column])
    strata = [labels.label(value) for value in table.values("stratum")]
    sizes: dict[str, float] = {}
    for row, (stratum, size) in enumerate(zip(strata, table.numbers(column))):
        if stratum == labels.EMPTY and np.isnan(size):
            continue
        place = f"{table.name_row(row)} (stratum '{stratum}')"
        with layer.about(column):
            if not size >= 0:
                found = "is empty" if np.isnan(size) else f"holds {size:g}"
                raise QuadratError(f"{place} {found}. Enter a number for every stratum.")
            if stratum in sizes:
                raise QuadratError(f"{place} repeats a stratum. Give each stratum one row.")
        sizes[stratum] = float(size)
    return sizes
