"""Reading a layer or table into arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import shapely

from ...core import QuadratError
from ...core.arrays import Ints
from ...core.errors import counted
from ...core.geometry import geodesy, polygons
from ...core.geometry.mosaic import Mosaic
from ...core.progress import Progress, part, silent
from ...core.values import name_rows
from ..convert import wkb
from ..convert.cells import plain_values, to_shapely
from .source import Source
from .table import Table


class RepeatedIds(QuadratError):
    pass


class Layer(Source):
    def read(
        self,
        fields: Iterable[str] = (),
        *,
        geometry: bool = False,
        as_mosaic: bool = False,
        may_be_empty: bool = False,
        progress: Progress = silent,
    ) -> Table:
        """The named fields of every row; empty names are passed over. NULL becomes None."""
        names = list(dict.fromkeys(self.field(name) for name in fields if name))
        cells: list[list[Any]] = [[] for _ in names]
        ids, shapes = [], [polygons.as_array([])]
        pieces = [Mosaic.of(shapes[0])]
        # A wider polygon may be meant to cross 180°, which only its geometry is checked for.
        widest = 1.0 if self.crs.isGeographic() else np.inf
        for batch in self.batches(names, geometry=geometry or as_mosaic, progress=progress):
            ids.append(batch.fids)
            for column, values in zip(cells, batch.columns):
                column += plain_values(values)
            if as_mosaic:
                pieces.append(wkb.to_mosaic(batch.shapes, widest))
            else:
                shapes.append(to_shapely(wkb.straightened(batch.shapes)))
        if not ids and not may_be_empty:
            raise QuadratError(
                f"{self.title} is empty. If it has a filter, or only selected features are used, "
                "check that they leave some rows."
            )
        fids = np.concatenate(ids) if ids else np.empty(0, dtype=np.int64)
        geometries, mosaic = np.concatenate(shapes), Mosaic.joined(pieces)
        # A selection comes in hash order, and unsaved features have negative ids.
        if (np.diff(fids, prepend=-1) <= 0).any():
            order = np.lexsort((np.abs(fids), fids < 0))
            fids, places = fids[order], order.tolist()
            if (np.diff(fids) == 0).any():
                raise RepeatedIds(f"{self.title} repeats feature ids. Export it to a GeoPackage.")
            cells = [[column[place] for place in places] for column in cells]
            geometries = geometries[order] if geometry else geometries
            mosaic = mosaic[order] if as_mosaic else mosaic
        return Table(self, fids, dict(zip(names, cells)), geometries, mosaic=mosaic)

    def read_polygons(
        self, fields: Iterable[str] = (), *, may_be_empty: bool = False, progress: Progress = silent
    ) -> Table:
        """Like `read`, with valid polygons that are known to lie on the map."""
        crs = self.require_polygons()
        reading = part(progress, 0, 0.6)
        table = self.read(fields, geometry=True, may_be_empty=may_be_empty, progress=reading)
        table.geometries[:] = self.repaired(
            table.geometries, table.name_row, part(progress, 0.6, 1)
        )
        with self.about():
            geodesy.check_on_map(table.geometries, crs)
        without = np.flatnonzero(~(shapely.area(table.geometries) > 0))
        self.check_areas(table, without, may_be_empty=may_be_empty)
        return table

    def check_areas(self, table: Table, without: Ints, *, may_be_empty: bool = False) -> None:
        """`without` are the rows that have no area."""
        if len(without):
            if len(without) == len(table) and not may_be_empty:
                raise QuadratError(f"{self.title} has no polygon with an area. Check its geometry.")
            self.warn(
                f"In {self.title}, there is no area in {counted(len(without), 'feature')}: "
                f"{name_rows(without, table.name_row)}."
            )
