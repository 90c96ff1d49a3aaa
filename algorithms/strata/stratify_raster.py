"""quadrat:stratifyraster"""

from __future__ import annotations

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterRasterDestination

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading, writing
from ..parameters import Form
from . import raster_inputs

if TYPE_CHECKING:
    from ...core.strata.raster import Scheme, Stack, Summary

METHODS = {
    "Optimal": "optimal",
    "Quantile": "quantile",
    "K-means of several rasters or bands": "k-means",
    "Cross the classes": "cross",
    "Buffer around a class": "buffer",
}
_OF_CLASSES = ("cross", "buffer")
_USUAL = {"STRATA": 4, "WIDTH": 2}
_BUFFER_COLOUR = "#ff00ff"


class StratifyRaster(Algorithm):
    ID = "stratifyraster"
    TITLE = "Stratify raster"
    GROUP = "strata"
    TAGS = "strata,pixels,classes,breaks,optimal,quantile,k-means,cluster,combine,buffer,omission"
    HELP = (
        "Makes a raster of strata from one or several rasters, with no vector frame.",
        "Optimal and quantile strata cut one map of something that is related to what you will "
        "measure. K-means groups pixels that are alike in several such maps. Crossing gives a "
        "stratum to each combination of classes, such as soil and land use.",
        "A buffer is for the area of a rare class, such as forest loss. What a map misses of it "
        "mostly lies beside what it shows, and a stratum there makes the area more precise. The "
        "other classes stay strata.",
        "The strata have the grid of the first raster. A pixel that lacks data in any raster gets "
        "none. With a buffer, keep the original map, in which the draw looks up each site's class.",
    )
    NEXT = "Next, give the table to Sample size, and the raster to Draw sample from raster."

    def declare(self, form: Form) -> None:
        form.layers(
            "INPUT",
            "Rasters",
            compat.RASTERS,
            help="One, or for k-means and crossing several. The first sets the grid.",
        )
        form.choice("METHOD", "Method", METHODS)
        form.integer("STRATA", "Number of strata", _USUAL["STRATA"], minValue=1, maxValue=1000)
        form.text(
            "CLASSES", "Buffer: classes to surround", optional=True, help="Separated by commas."
        )
        form.integer("WIDTH", "Buffer: width in pixels", _USUAL["WIDTH"], minValue=1, maxValue=200)
        form.layer(
            "MASK",
            "Study area (mask)",
            compat.POLYGONS,
            optional=True,
            help="Only pixels with their centre in these polygons get a stratum.",
        )
        form.integer(
            "BAND",
            "Band of each raster",
            minValue=1,
            optional=True,
            advanced=True,
            help="Left empty, k-means takes all bands, and the other methods the first.",
        )
        form.raster(
            "PRIOR_RASTER",
            "Raster for the table's mean and sd",
            optional=True,
            advanced=True,
            help="A map that varies as what you will measure does. By default the first raster, "
            "unless that holds classes.",
        )
        form.band("PRIOR_BAND", "Band of that raster", of="PRIOR_RASTER", advanced=True)
        form.seed(1)
        form.add(QgsProcessingParameterRasterDestination, "OUTPUT", "Raster of strata")
        form.output("OUTPUT_TABLE", "Table of strata", optional=True, createByDefault=True)
        form.figure("STRATA_MADE", "Number of strata made")

    def check(self, job: jobs.Job) -> None:
        method = job.choice("METHOD", METHODS)
        changed = {name for name, usual in _USUAL.items() if job.integer(name) != usual}
        unused = ["STRATA"] if method in _OF_CLASSES and "STRATA" in changed else []
        if method == "buffer":
            job.require("CLASSES", "A buffer")
            job.listed_numbers("CLASSES")
        else:
            unused += ["CLASSES", *changed & {"WIDTH"}]
        if method != "k-means" and job.given("SEED") and job.integer("SEED") != 1:
            unused.append("SEED")
        job.ignore(unused, "by this method")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        method = job.choice("METHOD", METHODS)
        rasters = raster_inputs.opened(job, every_band=method == "k-means")
        _check_rasters(job, method, rasters)
        prior = None
        if job.given("PRIOR_RASTER"):
            prior = job.raster("PRIOR_RASTER", job.band("PRIOR_BAND"))
        stack = raster_inputs.stacked(job, rasters)
        with raster_inputs.explained(job, rasters, stack):
            scheme, colours, metadata = _scheme(job, method, rasters, stack)
        job.warn(*scheme.warnings)
        found = _write_raster(job, scheme, colours, metadata, rasters[0], prior)
        job.info(
            f"Made {core.errors.counted(len(found.codes), 'stratum', 'strata')} of "
            f"{core.errors.counted(found.pixels.sum(), 'pixel')}, "
            f"{found.area_m2.sum() / 1e4:,.2f} ha."
        )
        raster_inputs.log_left_out(job, rasters, stack, int(found.pixels.sum()))
        _comment(job, scheme, found, prior)
        table = {
            "stratum": found.codes,
            "name": np.array([scheme.names[code] for code in found.codes], dtype=object),
            "pixels": found.pixels,
            "area_m2": found.area_m2,
            "area_ha": found.area_m2 / 1e4,
            "mean": found.mean,
            "sd": found.sd,
        }
        jobs.write_table(job, "OUTPUT_TABLE", table)
        return {"STRATA_MADE": len(found.codes)}


def _check_rasters(job: jobs.Job, method: str, rasters: list[reading.Raster]) -> None:
    if method == "cross" and len(rasters) < 2:
        raise core.QuadratError(
            f"Crossing needs at least two rasters in {job.label('INPUT')}. The classes of one are "
            "strata already: give it to 'Draw sample from raster'."
        )
    if method not in ("cross", "k-means") and len(rasters) > 1:
        raise core.QuadratError(
            f"This method takes one raster, and {job.label('INPUT')} has {len(rasters)}. Choose "
            "k-means or crossing. If they are tiles of one map, join them with 'Build virtual "
            "raster'."
        )
    for raster in rasters if method not in _OF_CLASSES else []:
        if raster.class_names():
            job.warn(
                f"{raster.title} names its values as classes, and this method takes them for "
                "measurements. Classes are strata as they are, or can be crossed."
            )


def _scheme(
    job: jobs.Job, method: Any, rasters: list[reading.Raster], stack: Stack
) -> tuple[Scheme, dict[int, str], dict[str, str]]:
    """With each stratum's colour, and the file's metadata."""
    from ..styles import colours

    strata, progress, kept = core.strata.raster, job.progress(3, 45), {}
    legends = [strata.Legend(raster.title, raster.class_names()) for raster in rasters]
    metadata = {}
    if method == "buffer":
        rasters[0].keep(around := job.listed_numbers("CLASSES"))
        scheme, classes = strata.buffered(stack, legends[0], around, job.integer("WIDTH"), progress)
        file = str(Path(rasters[0].files[0]).absolute()) if rasters[0].files else ""
        inner = [code for code, value in classes.items() if value in around]
        note = strata.buffer_note.BufferNote(
            max(scheme.names), inner, classes, file, rasters[0].number
        )
        metadata[strata.buffer_note.KEY] = note.text
        if palette := rasters[0].palette:
            kept = {code: palette[value][1] for code, value in classes.items() if value in palette}
            kept[max(scheme.names)] = _BUFFER_COLOUR
    elif method == "cross":
        scheme = strata.crossed(stack, legends, progress)
    elif method == "k-means":
        rng = job.random()
        scheme = strata.by_clusters(stack, job.integer("STRATA"), rng=rng, progress=progress)
    else:
        scheme = strata.by_breaks(stack, job.integer("STRATA"), method, progress)
    count = len(scheme.names)
    own = colours.ordered(count) if scheme.measured else colours.distinct(count)
    return (
        scheme,
        {code: kept.get(code, one.name()) for code, one in zip(scheme.names, own)},
        metadata,
    )


def _write_raster(
    job: jobs.Job,
    scheme: Scheme,
    colours: dict[int, str],
    metadata: dict[str, str],
    first: reading.Raster,
    prior: reading.Raster | None,
) -> Summary:
    classes = {code: (name, colours[code]) for code, name in scheme.names.items()}
    band = None if prior is None else raster_inputs.on_grid(job, prior, first)
    with job.outputs.aside("OUTPUT") as path:
        file = writing.ClassRaster(path, first.band, classes, scheme.nodata)
        with closing(file):
            file.create(f"Strata of {first.title}", metadata)
            found = core.strata.raster.apply(scheme, file.write, band, job.progress(45, 98))
            job.legend = {code: classes[code] for code in found.codes.tolist()}
            file.finish(job.legend)
    return found


def _comment(job: jobs.Job, scheme: Scheme, found: Summary, prior: reading.Raster | None) -> None:
    if job.choice("METHOD", METHODS) == "buffer":
        if (buffer := max(scheme.names)) not in found.codes:
            job.warn("The buffer has no pixels: no other class lies beside those to surround.")
        else:
            job.info(
                f"Stratum {buffer} is the buffer. It is no class of the map. Keep the original "
                "raster, where 'Draw sample from raster' will look up the sites' classes."
            )
    if prior is None and not scheme.measured:
        job.info(f"Classes have no mean or sd. For those, give {job.label('PRIOR_RASTER')}.")
    elif prior is not None and (gap := found.unmeasured_m2.sum() / found.area_m2.sum()) > 1e-9:
        blank = core.errors.quoted(found.codes[np.isnan(found.mean)])
        job.warn(
            f"{prior.title} has no data on {100 * gap:.3g}% of the strata, so the table's mean and "
            f"sd are of the rest.{f' Stratum {blank} has none.' if blank else ''}"
        )
