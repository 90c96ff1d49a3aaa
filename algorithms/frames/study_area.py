"""The study area, exclusions, CRS and origin of a frame, brought into one CRS."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingParameterCrs,
    QgsProcessingParameterPoint,
)

from .. import compat
from ..deferred import convert, core, jobs, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Geometries
    from ...core.frames.grid import Units


@dataclass(frozen=True, eq=False)
class StudyArea:
    layer: reading.Layer
    crs: QgsCoordinateReferenceSystem
    polygons: Geometries
    excluded: Geometries
    origin: tuple[float, float]

    def grid(self, job: jobs.Job, layout: core.frames.Layout) -> core.frames.Grid:
        crs, progress = convert.crs_text(self.crs), job.progress(8, 15)
        with self.layer.about():
            return core.frames.Grid(
                self.polygons, crs, layout, exclude=self.excluded, progress=progress
            )


def declare(form: Form) -> None:
    form.layer(
        "EXCLUDE",
        "Areas to leave out",
        compat.POLYGONS,
        optional=True,
        help="Lakes, towns and other land that is no part of the population.",
    )
    form.add(
        QgsProcessingParameterCrs,
        "CRS",
        "CRS to lay the cells in",
        optional=True,
        advanced=True,
        help="By default the layer's own if it keeps areas within 1%, otherwise a local "
        "equal-area projection.",
    )
    form.add(
        QgsProcessingParameterPoint,
        "ORIGIN",
        "Corner of a cell",
        optional=True,
        advanced=True,
        help="By default, edges fall on whole multiples of the cell size. A point without a CRS "
        "is read in the CRS above, or else in the study area's.",
    )


def read(job: jobs.Job, units: Units = "metres") -> StudyArea:
    layer = job.layer("INPUT")
    polygons = layer.read_polygons(progress=job.progress(0, 3)).geometries
    chosen = QgsCoordinateReferenceSystem()
    if job.given("CRS"):
        chosen = job.algorithm.parameterAsCrs(job.parameters, "CRS", job.context)
    if job.given("CRS") and not chosen.isValid() and job.text("CRS"):
        raise core.QuadratError(f"{job.label('CRS')} is no known CRS: '{job.text('CRS')}'.")
    with layer.about():
        crs = chosen
        if not chosen.isValid():
            own = convert.crs_text(layer.crs)
            crs = convert.crs_from_text(core.frames.choose_crs(polygons, own, units), layer.crs)
        polygons = convert.reproject(polygons, layer.crs, crs, job.context, job.progress(3, 5))
    _describe_crs(job, polygons, crs, chosen=chosen.isValid())

    origin = (0.0, 0.0)
    if job.given("ORIGIN"):
        stated = chosen if chosen.isValid() else layer.crs
        origin = convert.reproject_point(job.point("ORIGIN", stated), stated, crs, job.context)
    return StudyArea(layer, crs, polygons, exclusions(job, polygons, crs), origin)


def _describe_crs(
    job: jobs.Job, polygons: Geometries, crs: QgsCoordinateReferenceSystem, *, chosen: bool
) -> None:
    axes = core.geometry.geodesy.axes(convert.crs_text(crs))
    job.info(f"Cells are laid in the CRS '{axes.name}'.")
    if chosen and not axes.geographic:
        distortion = core.geometry.planes.distortion(polygons, convert.crs_text(crs))
        if distortion >= 0.01:
            job.warn(
                f"The CRS '{axes.name}' distorts areas here by up to {distortion:.0%}, so the "
                "cells do not have the stated size on the ground. area_m2 is their true area."
            )


def exclusions(job: jobs.Job, area: Geometries, crs: QgsCoordinateReferenceSystem) -> Geometries:
    layer = job.optional_layer("EXCLUDE")
    if layer is None:
        return area[:0]
    polygons = layer.read_polygons(may_be_empty=True, progress=job.progress(5, 7)).geometries
    polygons = _around_the_globe(polygons, layer.crs, area if _in_angles(crs) else area[:0])
    with layer.about():
        excluded = convert.reproject_near(
            polygons, layer.crs, area, crs, job.context, job.progress(7, 8)
        )
    excluded = _around_the_globe(excluded, crs, area)
    if not core.geometry.polygons.any_intersect(area, excluded):
        job.warn(f"Nothing of {layer.title} lies in the study area, so nothing is left out.")
    return excluded


def _in_angles(crs: QgsCoordinateReferenceSystem) -> bool:
    """To QGIS, a CRS with a rotated pole is not geographic."""
    return core.geometry.geodesy.axes(convert.crs_text(crs)).geographic


def _around_the_globe(
    polygons: Geometries, crs: QgsCoordinateReferenceSystem, area: Geometries
) -> Geometries:
    """Longitudes may run past 180° in one layer and be cut there in the other."""
    if not _in_angles(crs):
        return polygons
    half_turn = core.geometry.geodesy.axes(convert.crs_text(crs)).half_turn
    longitudes = core.geometry.polygons.ring_vertices(area)[0][:, 0]
    west, east = longitudes.min(initial=-half_turn), longitudes.max(initial=half_turn)
    return core.geometry.antimeridian.repeated(polygons, west, east, half_turn)
