"""Laying a layer's polygons on a raster."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..deferred import convert, core, jobs, np, reading

if TYPE_CHECKING:
    from ...core.arrays import Bools, Floats
    from ...core.geometry.mosaic import Mosaic
    from ...core.progress import Progress


def true_areas(frame: reading.Layer, units: Mosaic, progress: Progress) -> Floats:
    with frame.about():
        return units.true_areas(frame.require_crs(), progress)


def units_named(table: reading.Table, chosen: Bools) -> str:
    rows = np.flatnonzero(chosen)
    return (
        f"{core.errors.counted(len(rows), 'unit')} ({core.values.name_rows(rows, table.name_row)})"
    )


def misses(title: str, layer: reading.Source) -> core.QuadratError:
    return core.QuadratError(
        f"{title} does not overlap any unit of {layer.title}. Check that both have the right CRS "
        "and show the same region."
    )


def moved(
    job: jobs.Job,
    layer: reading.Source,
    units: Mosaic,
    raster: reading.Raster,
    progress: Progress,
) -> Mosaic:
    """The layer's `units` in the raster's CRS."""
    try:
        return convert.crs.reproject_mosaic(units, layer.crs, raster.crs, job.context, progress)
    except core.Cancelled:
        raise
    except core.QuadratError:
        raise core.QuadratError(
            f"{layer.title} cannot be drawn in the CRS of {raster.title}. Check that both "
            "have the right CRS and show the same region, or warp the raster to the frame's CRS."
        ) from None


def require_data(
    layer: reading.Source, raster: reading.Raster, beyond: Floats, nodata: Floats
) -> None:
    """`beyond` and `nodata` are shares of the units that have an area."""
    if (beyond == 1).all():
        raise misses(raster.title, layer)
    if (nodata == 1).all():
        raise core.QuadratError(
            f"{raster.title} has only nodata where it overlaps {layer.title}. Check the band, the "
            "raster's nodata value, and that both show the same region."
        )


def means(
    job: jobs.Job,
    layer: reading.Source,
    units: Mosaic,
    area_m2: Floats,
    raster: reading.Raster,
    progress: Progress,
    *,
    with_sd: bool = False,
) -> core.frames.RasterMeans:
    if raster.class_names():
        job.warn(
            f"The values of {raster.title} have class names, and a mean of class codes means "
            "nothing. For the share of a class, use Add cover."
        )
    units = moved(job, layer, units, raster, core.progress.part(progress, 0, 0.2))
    found = core.frames.raster_means(
        units, raster.band, core.progress.part(progress, 0.2, 1), with_sd=with_sd
    )
    require_data(layer, raster, found.beyond[area_m2 > 0], found.nodata[area_m2 > 0])
    return found
