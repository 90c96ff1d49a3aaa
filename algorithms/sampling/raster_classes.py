"""The pixels of a raster that count, by class: MASK, IGNORE, and what was left out."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import compat
from ..deferred import convert, core, jobs, np, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Geometries
    from ...core.progress import Progress
    from ...core.sampling.tally import Tally

    LeftOut = Counter[str | float]

MANY = 50
"""More values than this may be measurements."""

_MOST_KNOWN_CLASSES = 10_000
_NOTABLE_SHARE = 1e-3


def declare_extent(form: Form) -> None:
    form.layer(
        "MASK",
        "Study area (mask)",
        compat.POLYGONS,
        optional=True,
        help="Only pixels with their centre in these polygons count.",
    )
    form.text(
        "IGNORE", "Classes to leave out", optional=True, help="Separated by commas, as in 0,11."
    )


def ignored(job: jobs.Job) -> list[float]:
    return job.listed_numbers("IGNORE") if job.given("IGNORE") else []


def count(
    job: jobs.Job, raster: reading.Raster, until: float, *, stratify: bool = True, known: bool
) -> Tally:
    """`known` says that the values are classes, however many. `until` is a percentage."""
    raster.keep(ignore := ignored(job))
    mask = mask_of(job, raster, "MASK", job.progress(0, 5)) if job.given("MASK") else None
    most = _MOST_KNOWN_CLASSES if known else core.sampling.tally.MOST_CLASSES
    with raster.about():
        population = core.geometry.blocks.Pixels(
            raster.band, stratify=stratify, mask=mask, ignore=ignore
        )
        tally = core.sampling.tally.count(
            population, most_classes=most, progress=job.progress(5, until)
        )
    if not tally.strata:
        raise nothing_left(job, raster, tally.left_out)
    job.info(
        f"The population is {core.errors.counted(tally.pixels.sum(), 'pixel')}, "
        f"{tally.areas.sum() / 1e4:,.2f} ha."
    )
    log_left_out(job, raster, tally.left_out, ignore)
    return tally


def columns(tally: Tally, names: dict[float, str]) -> dict[str, Any]:
    return {
        "stratum": np.array(tally.labels, dtype=object),
        "name": named([stratum.value for stratum in tally.strata], names),
        "pixels": tally.pixels,
        "area_m2": tally.areas,
        "area_ha": tally.areas / 1e4,
    }


def named(values: list[Any], names: dict[float, str]) -> Any:
    return np.array([names.get(value, "") for value in values], dtype=object)


def mask_of(job: jobs.Job, raster: reading.Raster, name: str, progress: Progress) -> Geometries:
    layer, polygons = job.layer(name), core.geometry.polygons
    areas = layer.read_polygons(progress=core.progress.part(progress, 0, 0.4)).geometries
    areas, progress = polygons.single_polygons(areas)[0], core.progress.part(progress, 0.4, 1)
    with layer.about():
        try:
            areas = convert.reproject(areas, layer.crs, raster.crs, job.context, progress)
        except core.Cancelled:
            raise
        except core.QuadratError:
            # The raster's CRS may have no place for the parts that are far from it.
            near = polygons.as_array(raster.band.outline())
            areas = convert.reproject_near(
                areas, layer.crs, near, raster.crs, job.context, progress
            )
    areas = polygons.single_polygons(areas)[0]
    if not len(areas):
        raise _misses(job, raster, name)
    if _NOTABLE_SHARE < core.geometry.coverage.share_beyond(areas, raster.band) < 1:
        job.warn(
            f"Part of {layer.title} lies beyond the edge of {raster.title}. The sample and the "
            "class areas stand only for the part that the raster covers."
        )
    return areas


def _misses(job: jobs.Job, raster: reading.Raster, name: str = "MASK") -> core.QuadratError:
    return core.QuadratError(
        f"No pixel of {raster.title} has its centre in {job.label(name)}. Check that both have "
        "the right CRS and show the same region, and that the polygons are wider than a pixel."
    )


def nothing_left(job: jobs.Job, raster: reading.Raster, left_out: LeftOut) -> core.QuadratError:
    causes = {cause for cause, count in left_out.items() if count}
    where = f" inside {job.label('MASK')}" if job.given("MASK") else ""
    if not causes:
        return _misses(job, raster)
    if "off map" in causes:
        return core.QuadratError(
            f"The pixels of {raster.title} lie outside the world as its CRS maps it. Check that "
            "it has the right CRS."
        )
    if causes == {"nodata"}:
        return core.QuadratError(
            f"{raster.title} has only nodata{where}. Check the band, and the nodata value in the "
            "layer's properties."
        )
    return core.QuadratError(
        f"{job.label('IGNORE')} names every class of {raster.title}{where}, so no pixel is left. "
        "Remove a class from that list."
    )


def log_left_out(
    job: jobs.Job, raster: reading.Raster, left_out: LeftOut, ignore: Sequence[float] = ()
) -> None:
    counted = core.errors.counted
    if left_out["nodata"]:
        note = f"Left out {counted(left_out['nodata'], 'pixel')} of nodata"
        if raster.nodata == 0:
            job.warn(
                f"{note}: 0 is the nodata value of {raster.title}. If 0 is a class, untick that "
                "value under Transparency in the layer's properties."
            )
        elif job.given("MASK"):
            job.warn(f"{note} inside the mask. The sample does not stand for them.")
        else:
            job.info(f"{note}.")
    if left_out["off map"]:
        job.warn(
            f"Left out {counted(left_out['off map'], 'pixel')} outside the world as the CRS of "
            f"{raster.title} maps it."
        )
    for value in dict.fromkeys(ignore):
        if left_out[value]:
            job.info(f"Left out {counted(left_out[value], 'pixel')} of class {value:.15g}.")
        elif value != raster.nodata:
            job.warn(f"Class {value:.15g} in {job.label('IGNORE')} matches no pixel.")


def check_minimum(job: jobs.Job, tally: Tally) -> None:
    """Where a lower MINIMUM would let the SIZE do."""
    size, minimum, classes = job.integer("SIZE"), job.integer("MINIMUM"), len(tally.pixels)
    if 2 * classes <= size < (needed := int(np.minimum(tally.pixels, minimum).sum())):
        raise core.QuadratError(
            f"{classes:,} classes with {minimum:,} sites each need {needed:,}, and the sample size "
            f"is {size:,}. Raise it, or lower {job.label('MINIMUM')}, for instance to "
            f"{max(size // (2 * classes), 2)}. Large classes need many sites too."
        )
