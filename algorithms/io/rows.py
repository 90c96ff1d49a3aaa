"""Reading the rows of a table again, for the values and geometries that it does not hold."""

from __future__ import annotations

from collections.abc import Generator, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ...core.arrays import Ints
from ...core.progress import Progress, silent
from . import wkb
from .arrow import BATCH_ROWS, Batch
from .layer import Layer
from .table import Table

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
    layer: Layer, fids: Ints, names: list[str], geometry: bool, progress: Progress
) -> Rows:
    for start in range(0, len(fids), BATCH_ROWS):
        places = np.arange(start, min(start + BATCH_ROWS, len(fids)))
        yield places, *fetch(layer, fids[places], names, geometry, progress)[1:]


def fetch(
    layer: Layer, fids: Ints, names: Sequence[str], geometry: bool, progress: Progress = silent
) -> Batch:
    """A row for each id given, in that order."""
    wanted = np.unique(fids).tolist()
    found = list(layer.batches(names, geometry=geometry, fids=wanted, progress=progress))
    place = {fid: row for row, fid in enumerate(f for batch in found for f in batch.fids.tolist())}
    if not place.keys() >= set(wanted):
        raise layer.changed()
    rows = [place[fid] for fid in fids.tolist()]

    def picked(parts: Iterable[list[Any]]) -> list[Any]:
        joined = list(chain.from_iterable(parts))
        return [joined[row] for row in rows]

    columns = [picked(batch.columns[at] for batch in found) for at in range(len(names))]
    return Batch(fids, columns, picked(batch.shapes for batch in found) if geometry else [])
