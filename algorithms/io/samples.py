"""Sample layers, and the tables that give a number for each stratum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import shapely

from ...core import QuadratError, design, labels
from ...core.arrays import Geometries, Ints
from ...core.design.columns import NAMES
from ...core.geometry import points as geometry_points
from ...core.progress import Progress, silent
from .cells import shapely_wkb, to_shapely
from .job import Job
from .layer import Layer, Table
from .write import copy_rows, fetch


def read_design(
    layer: Layer, fields: Iterable[str], progress: Progress = silent
) -> tuple[design.Design, Table]:
    """A sample's design, and its table with the design columns and `fields`."""
    stored = {name: found for name in NAMES if (found := layer.find_field(name))}
    table = layer.read([*stored.values(), *fields], progress=progress)
    with layer.about():
        return design.from_columns({name: table.values(name) for name in stored}), table


def write_sample(
    job: Job,
    table: Table,
    sample: design.Design,
    *,
    rows: Ints | None = None,
    points: Geometries | None = None,
    more: Mapping[str, Any] | None = None,
    progress: Progress = silent,
) -> None:
    """Write OUTPUT: the `rows` of `table` with the design's columns and `more`."""
    units = unit_ids(table)
    columns = design.to_columns(
        sample, unit=units if rows is None else units[rows], seed=job.results.get("SEED_USED")
    )
    columns.update(more or {})
    copy_rows(
        job, "OUTPUT", table, columns, rows=rows, points=points, without=NAMES, progress=progress
    )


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


def unit_ids(table: Table) -> Ints:
    ids = whole_ids(table, "unit_id")
    return table.fids if ids is None else ids


def central_points(table: Table, rows: Ints) -> Geometries:
    """A point on each of these units."""
    layer = table.layer
    features = fetch(layer, table.fids[rows].tolist(), geometry=True)
    shapes = to_shapely([shapely_wkb(feature.geometry()) for feature in features])
    if layer.has_polygons:
        valid = layer.repaired(shapes, lambda row: table.name_row(rows[row]))
        shapes = np.where(shapely.is_empty(valid), shapes, valid)
    centres = geometry_points.central_points(shapes)
    centres[shapely.is_empty(centres)] = None
    return centres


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
