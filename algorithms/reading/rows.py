"""Reading the rows of a table again, for the values and geometries that it does not hold."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...core.arrays import Ints
from ...core.progress import Progress, part, silent
from ..convert import wkb
from ..convert.cells import BATCH_ROWS, Constant
from .arrow import Batch
from .source import Source
from .table import Table

_MOST_AT_ONCE = 200_000

Rows = Generator[tuple[Ints, list[list[Any]], wkb.Shapes], None, None]
"""Batches: where the rows belong, the values of each field, and the geometries."""


def every_row(
    table: Table, names: Sequence[str], geometry: bool, progress: Progress = silent
) -> Rows:
    """In the layer's own order."""
    layer, order, done = table.layer, np.argsort(table.fids, kind="stable"), 0
    known = table.fids[order]
    for fids, values, shapes in layer.batches(names, geometry=geometry, progress=progress):
        places = np.minimum(np.searchsorted(known, fids), len(known) - 1)
        if not len(known) or (known[places] != fids).any():
            raise layer.changed()
        done += len(fids)
        yield order[places], values, shapes
    if done != len(table):
        raise layer.changed()


def some_rows(
    layer: Source, fids: Ints, names: list[str], geometry: bool, progress: Progress, later: Progress
) -> Rows:
    """In the order of `fids`. `progress` is for the wait until the first batch."""
    if len(fids) > 1 and (fids == fids[0]).all():
        # As for the points in a study area of one polygon.
        _, columns, shapes = fetch(layer, fids[:1], names, geometry, progress)
        for start in range(0, len(fids), BATCH_ROWS):
            places = np.arange(start, min(start + BATCH_ROWS, len(fids)))
            yield places, [Constant(cell * len(places)) for cell in columns], shapes * len(places)
        return
    at_once = _MOST_AT_ONCE if layer.scans_for(len(np.unique(fids))) else BATCH_ROWS
    for first in range(0, len(fids), at_once):
        step = later if first else progress
        _, columns, shapes = fetch(layer, fids[first : first + at_once], names, geometry, step)
        count = min(at_once, len(fids) - first)
        for start in range(0, count, BATCH_ROWS):
            rows = slice(start, min(start + BATCH_ROWS, count))
            yield first + np.r_[rows], [column[rows] for column in columns], shapes[rows]


def fetch(
    layer: Source, fids: Ints, names: Sequence[str], geometry: bool, progress: Progress = silent
) -> Batch:
    """A row for each id given, in that order."""
    wanted, step = np.unique(fids).tolist(), part(progress, 0, 0.7)
    found = list(layer.batches(names, geometry=geometry, fids=wanted, progress=step))
    ids = np.concatenate([fids[:0], *(batch.fids for batch in found)])
    if not np.isin(fids, ids).all():
        raise layer.changed()
    order = np.argsort(ids, kind="stable")
    rows = order[np.searchsorted(ids[order], fids)].tolist()

    def picked(parts: Iterable[list[Any]], done: int) -> list[Any]:
        progress(0.7 + 0.3 * done / (len(names) + 1))
        return list(map(list(chain.from_iterable(parts)).__getitem__, rows))

    columns = [picked((batch.columns[at] for batch in found), at) for at in range(len(names))]
    shapes = picked((batch.shapes for batch in found), len(names)) if geometry else []
    return Batch(fids, columns, shapes)
