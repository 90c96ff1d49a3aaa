"""Polygons for a report's maps, which are drawn from longitude and latitude."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Callable

from qgis.core import QgsCoordinateReferenceSystem

from .. import compat
from ..deferred import convert, core, jobs, np, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Geometries

# Edges this short keep their course on a page.
_EDGE_M = 20_000


def declare(form: Form) -> None:
    form.layer(
        "OUTLINE",
        "Boundary to draw on the report's map",
        compat.POLYGONS,
        optional=True,
        advanced=True,
        help="Such as the study area or the frame. It changes no estimate. Without it, the map "
        "has a dashed line around the sites.",
    )


def of_study_area(job: jobs.Job, visits: reading.Round) -> Callable[[], Geometries | None]:
    """What reads it, because only a report needs it."""
    if not job.outputs.wants("OUTPUT_HTML"):
        job.ignore(["OUTLINE"], "without a report")
    elif visits.lon_lat is None or not np.isfinite(visits.lon_lat).any():
        job.ignore(["OUTLINE"], "for a sample without q_lon and q_lat")
    return partial(_read, job)


def _read(job: jobs.Job) -> Geometries | None:
    names = filter(job.algorithm.parameterDefinition, ("OUTLINE", "AREA"))
    if (name := next(filter(job.given, names), None)) is None:
        return None
    layer, polygons = job.layer(name), core.geometry.polygons
    shapes = layer.read_polygons(progress=job.check_cancelled).geometries
    whole = polygons.as_array([polygons.union(shapes, job.check_cancelled)])
    if (moved := in_degrees(job, whole, layer.crs)) is None:
        job.warn(f"The report's map lacks {layer.title}, whose CRS has no place on the earth.")
    return moved


def in_degrees(
    job: jobs.Job, shapes: Geometries, crs: QgsCoordinateReferenceSystem
) -> Geometries | None:
    """Not cut at the antimeridian. None if they cannot be placed on the earth."""
    import shapely

    wgs84 = QgsCoordinateReferenceSystem("EPSG:4326")
    move = partial(convert.reproject_xy, source=crs, target=wgs84, context=job.context, strict=True)
    try:
        dense = core.geometry.geodesy.densify(shapes, convert.crs_text(crs), _EDGE_M)
        return shapely.transform(dense, move)
    except core.QuadratError:
        return None
