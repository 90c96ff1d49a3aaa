"""Points, lines and polygons of any layer in one CRS whose metres are true."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import shapely
from qgis.core import QgsProcessingContext, QgsWkbTypes

from ...core import QuadratError
from ...core.arrays import Floats, Geometries
from ...core.errors import counted
from ...core.geometry import geodesy, planes, polygons
from ...core.progress import Progress, part
from ...core.values import name_rows
from .. import compat
from ..convert.crs import crs_from_text, crs_text, reproject, reproject_near, reproject_xy
from .frames import repaired_others
from .layer import Layer
from .source import Source
from .table import Table

_EDGE_M = 500.0
_NOTABLE_DISTORTION = 0.01


class Plane:
    """The frame's own CRS if that keeps lengths, and otherwise a projection around the frame."""

    def __init__(self, frame: Layer, context: QgsProcessingContext, progress: Progress) -> None:
        self._context, self._at_end = context, part(progress, 1, 1)
        if not frame.has_geometry:
            raise QuadratError(f"{frame.title} has no geometries. Choose a layer on the map.")
        own = frame.require_crs()
        self.table = frame.read(as_mosaic=True, progress=part(progress, 0, 0.5))
        units = self.table.mosaic
        if frame.has_polygons:
            rest, valid = units.other_rows, repaired_others(self.table, part(progress, 0.5, 0.6))
            units.others[rest] = np.where(shapely.is_empty(valid), units.others[rest], valid)
        self.placed = np.flatnonzero(units.vertex_counts() > 0)
        """The rows that have a geometry."""
        if not len(self.placed):
            raise QuadratError(f"{frame.title} has only empty geometries. Choose another layer.")
        xy = units.central_points(part(progress, 0.6, 0.8))[self.placed]
        with frame.about():
            self.crs = crs_from_text(planes.plane_for_lengths(xy, own), frame.crs)
            self.points = self._moved(xy, frame, part(progress, 0.8, 1))
            """A point on each of the rows in `placed`."""
            distortion = planes.length_distortion(self.points, crs_text(self.crs))
        if distortion > _NOTABLE_DISTORTION:
            frame.warn(
                f"{frame.title} is too wide for one map: lengths err by up to {distortion:.0%} at "
                "its edge. Run its regions one by one."
            )

    @cached_property
    def corners(self) -> Floats:
        """South-west and north-east, of the box round all units that are on the map."""
        bounds = self.table.mosaic.bounds[self.placed]
        corners = bounds.take([0, 1, 0, 3, 2, 1, 2, 3], axis=1).reshape(-1, 2)
        x, y = self._moved(corners, self.table.layer, self._at_end).T
        return np.array([(np.nanmin(x), np.nanmin(y)), (np.nanmax(x), np.nanmax(y))])

    def require_positions(self, what: str) -> None:
        """After this, `points` has one for every row."""
        table, located = self.table, np.zeros(len(self.table), dtype=bool)
        located[self.placed] = np.isfinite(self.points).all(axis=1)
        if len(nowhere := np.flatnonzero(~located)):
            raise QuadratError(
                f"{what} need positions, and in {table.layer.title} there is no geometry in "
                f"{name_rows(nowhere, table.name_row)}. Add it, or remove those rows."
            )

    def units(self, rows: np.ndarray) -> Geometries:
        """These polygons of the frame."""
        frame = self.table.layer
        with frame.about():
            return reproject(
                self.table.mosaic[rows].geometries(), frame.crs, self.crs, self._context
            )

    def polygons(self, layer: Layer, bounds: Floats, progress: Progress) -> Geometries:
        """What a layer has around `bounds`."""
        table = layer.read_polygons(may_be_empty=True, progress=part(progress, 0, 0.5))
        near, context = polygons.as_array(shapely.box(*bounds)), self._context
        with layer.about():
            return reproject_near(
                table.geometries, layer.crs, near, self.crs, context, part(progress, 0.5, 1)
            )

    def lines(self, layer: Layer, fields: list[str], progress: Progress) -> Table:
        """A layer of lines, with None for those that have no length or are off this map."""
        if QgsWkbTypes.geometryType(layer.wkb_type) != compat.LINE_GEOMETRY:
            raise QuadratError(f"{layer.title} has no lines. Choose a line layer.")
        own = layer.require_crs()
        table = layer.read(fields, geometry=True, progress=part(progress, 0, 0.7))
        lines = table.geometries
        layer.warn_of_jumps(lines, table.name_row)
        with layer.about():
            geodesy.check_on_map(lines, own)
            if layer.crs != self.crs:
                lines[:] = geodesy.densify(lines, own, _EDGE_M)
        xy, row = shapely.get_coordinates(lines, return_index=True)
        xy = self._moved(xy, layer, part(progress, 0.7, 1))
        lines[:] = shapely.set_coordinates(lines.copy(), np.nan_to_num(xy))
        lines[row[np.isnan(xy).any(axis=1)]] = None
        if len(unusable := np.flatnonzero(~(shapely.length(lines) > 0))):
            layer.warn(
                f"Left out {counted(len(unusable), 'line')} of {layer.title} without a length or "
                f"a place on the frame's map: {name_rows(unusable, table.name_row)}."
            )
            lines[unusable] = None
        return table

    def _moved(self, xy: Floats, layer: Source, progress: Progress) -> Floats:
        return reproject_xy(xy, layer.crs, self.crs, self._context, progress)
