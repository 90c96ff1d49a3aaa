"""quadrat:drawfromraster"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

from qgis.core import QgsProcessingParameterBoolean

from .. import compat
from ..base import Algorithm
from ..deferred import convert, core, jobs, np, reading
from ..parameters import Form, Start
from . import enlarged_rows, existing, plans, raster_classes, sizes

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.sampling.pixels import PixelSample, Plane
    from ...core.sampling.tally import Tally
    from ...core.strata.raster.buffer_note import BufferNote

METHODS = {"Simple random": "simple", "Spatially balanced": "balanced"}


class DrawFromRaster(Algorithm):
    ID = "drawfromraster"
    TITLE = "Draw sample from raster"
    GROUP = "sampling"
    TAGS = (
        "stratified,random,pixels,land cover,classes,accuracy assessment,class areas,map,balanced"
    )
    HELP = (
        "Draws a random sample of pixels from a raster, with its classes as strata.",
        "Each class gets exactly its sample size, however rare it is, and no pixel is drawn twice. "
        "Class areas are true areas in any CRS, and weights are square metres. Turn the strata "
        "off for a continuous raster.",
        "A spatially balanced sample is spread evenly over each class. It is more precise wherever "
        "neighbours are alike, and takes a little longer to draw.",
        "Nodata, ignored classes and pixels whose centre is outside the mask are no part of the "
        "population: estimates say nothing about them.",
        existing.HELP,
        "The points lie at pixel centres, with the pixel's value in map_class. Leave the columns "
        "that start with q_ as they are, except q_status.",
    )
    NEXT = (
        "Next, run Prepare labels to label the sites from imagery, or Export for field work to "
        "visit them. With the answers, run Assess accuracy or Estimate."
    )
    NEXT_WITHOUT_CLASSES = (
        "Next, run Export for field work. When the data are back, run Join field data, and then "
        "Validate map or Estimate."
    )

    def declare(self, form: Form) -> None:
        form.raster("INPUT", "Raster", start=Start(role="classes"))
        form.band("BAND", advanced=True)
        form.add(
            QgsProcessingParameterBoolean,
            "STRATIFY",
            "Classes are strata",
            defaultValue=True,
            help="Each class then gets its own sample. Untick it for a raster of measurements, "
            "such as heights.",
        )
        form.choice("METHOD", "Method", METHODS)
        sizes.declare_size(form, suggested=300)
        sizes.declare_for_areas(form)
        form.integer(
            "MINIMUM",
            "Least sample size of a class",
            2,
            minValue=1,
            help="To assess a map, give 30 or more: a few sites say little about a rare class. A "
            "class with fewer pixels is taken whole. A plan by class overrides this.",
        )
        raster_classes.declare_extent(form)
        existing.declare(form)
        form.seed()
        form.output("OUTPUT", "Sample", compat.ANY_GEOMETRY)
        form.output("OUTPUT_TABLE", "Mapped class areas", optional=True)

    def check(self, job: jobs.Job) -> None:
        sizes.check(job, of_frame=False)
        raster_classes.ignored(job)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        raster = job.raster("INPUT", job.band())
        stratify, names = job.flag("STRATIFY"), raster.legend()
        # Before the long count, and not after it.
        if (
            old := existing.read(job, raster.title)
        ) and old.design.kind.value not in METHODS.values():
            raise old.origin.refusal(f"its design is '{old.design.kind.value}'.")
        method = old.method(METHODS) if old else job.choice("METHOD", METHODS)
        plane = partial(reading.in_metres, crs=raster.crs, context=job.context)
        spread_on = plane if method == "balanced" else None
        if job.given("PLAN"):
            strata = reading.read_sizes(job.layer("PLAN"), "n")
            raster.keep(map(float, filter(core.values.NUMBER.fullmatch, strata)))
        known = bool(names) or job.given("PLAN") or old is not None
        tally = raster_classes.count(job, raster, 70, stratify=stratify, known=known)
        if len(tally.strata) > raster_classes.MANY and not known:
            job.warn(
                f"Each of the {len(tally.strata)} values of {raster.title} is a stratum. If they "
                f"are measurements, reclassify them or turn off {job.label('STRATIFY')}."
            )
        sample = (
            _add(job, raster, tally, old, spread_on)
            if old
            else _draw(job, raster, tally, spread_on)
        )
        job.warn(*sample.warnings)
        _doubt_values(job, raster, sample, names)
        _write_sample(job, raster, sample, names, old)
        if stratify:
            job.legend = _legend(raster, tally, names)
        table = {**raster_classes.columns(tally, names), "n": sample.design.strata.drawn}
        jobs.write_table(job, "OUTPUT_TABLE", table)
        return {"SAMPLE_SIZE": int(sample.design.main.sum())}

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        return self.NEXT if job.flag("STRATIFY") else self.NEXT_WITHOUT_CLASSES


def _legend(
    raster: reading.Raster, tally: Tally, names: dict[float, str]
) -> dict[int, tuple[str, str]]:
    """The sample takes the map's own colours. A name or a colour can be empty."""
    classes = [int(stratum.value or 0) for stratum in tally.strata]
    return {code: (names.get(code, ""), raster.palette.get(code, ("", ""))[1]) for code in classes}


def _doubt_values(
    job: jobs.Job, raster: reading.Raster, sample: PixelSample, names: dict[float, str]
) -> None:
    # Such a class is often meant, and the table of classes shows it.
    tell = job.info if job.flag("STRATIFY") else job.warn
    for value in core.geometry.nodata.doubtful(sample.values.astype(float)):
        if value not in names:
            tell(
                f"The value {value:.15g} of {raster.title} is far from the others, and is part of "
                f"the population. If it stands for no data, name it in {job.label('IGNORE')}."
            )


def _sizes(job: jobs.Job, raster: reading.Raster, tally: Tally) -> dict[str, Any]:
    stratified, minimum = tally.population.stratify, job.integer("MINIMUM")
    plans.check_pixels(job, tally.pixels, tally.areas)
    if stratified and not job.given("PLAN"):
        raster_classes.check_minimum(job, tally)
    if job.given("PLAN") and minimum != 2 and not plans.is_shared(job, tally.labels):
        job.ignore(["MINIMUM"], "with a plan, which says how many each class gets")
    try:
        planned = sizes.read_for_areas(
            job,
            tally.labels,
            tally.areas,
            stratified=stratified,
            most=tally.pixels.astype(float),
            minimum=minimum if stratified else min(minimum, 2),
        )
        core.sampling.sample.checked_sizes(tally.labels, planned, tally.pixels)
    except core.Cancelled:
        raise
    except core.QuadratError as error:
        advice = f"The units are the pixels of {raster.title}."
        if stratified:
            advice += (
                f" Its values are the strata, unless you turn off {job.label('STRATIFY')}. To "
                f"draw nothing from a class, name it in {job.label('IGNORE')}."
            )
        raise core.QuadratError(f"{error} {advice}") from None
    return planned


def _draw(
    job: jobs.Job, raster: reading.Raster, tally: Tally, spread_on: Plane | None
) -> PixelSample:
    planned, rng, reserves = _sizes(job, raster, tally), job.random(), job.integer("RESERVES")
    with raster.about():
        sample = core.sampling.pixels.draw(
            tally,
            planned,
            reserves=reserves,
            spread_on=spread_on,
            rng=rng,
            progress=job.progress(70, 90),
        )
    sizes.log(job, sample.design)
    return sample


def _add(
    job: jobs.Job,
    raster: reading.Raster,
    tally: Tally,
    old: existing.Existing,
    spread_on: Plane | None,
) -> PixelSample:
    old.take_strata(tally.labels)
    design, origin = old.design, old.origin
    origin.check_sizes(design, tally.areas, core.design.Measure.AREA)
    if design.strata.pixels is not None:
        origin.refuse_rows(
            (design.strata.pixels != tally.pixels)[design.stratum],
            "the class had another number of pixels",
        )
    held = origin.unit_numbers() - 1
    origin.refuse_repeats(held)
    centres = core.geometry.points.from_xy(core.sampling.pixels.centres(tally, held))
    origin.require_on(centres, np.arange(len(held)), raster.crs, "the pixel lies elsewhere")
    with raster.about():
        values = tally.population.at(held, job.progress(70, 75))
    origin.refuse_rows(np.isnan(values), "the pixel is no part of the population")
    if tally.population.stratify:
        classes = np.array([stratum.value for stratum in tally.strata], dtype=float)
        origin.refuse_rows(values != classes[design.stratum], "the pixel has another class")
    else:
        origin.check_column("map_class", values, "the pixel has another value")
    growth, rng = old.growth(_sizes(job, raster, tally), tally.pixels), old.random()
    with raster.about():
        sample = core.sampling.more_pixels.draw(
            growth, tally, held, values, spread_on=spread_on, rng=rng, progress=job.progress(75, 90)
        )
    old.log(sample.design)
    return sample


def _on_original_map(
    job: jobs.Job, strata: reading.Raster, note: BufferNote, sample: PixelSample
) -> tuple[Floats, dict[float, str]] | None:
    """The sites' classes and the classes' names, since the buffer is none."""
    with reading.original_map(strata) as original:
        if original is not None:
            classes = original.band.values_at(sample.points)
            if note.fits(sample.values, classes):
                job.info(f"map_class is the class on {original.title}, also in the buffer.")
                return classes, original.class_names()
    job.warn(
        f"{strata.title} has a buffer, and the map that it was made from is no longer at "
        f"{note.file}, or has changed. So map_class holds strata, and not that map's classes. "
        "Give the map to 'Prepare labels' and 'Assess accuracy'."
    )
    return None


def _write_sample(
    job: jobs.Job,
    raster: reading.Raster,
    sample: PixelSample,
    names: dict[float, str],
    old: existing.Existing | None,
) -> None:
    values, stratify = sample.values, job.flag("STRATIFY")
    if stratify and raster.buffer:
        values, names = _on_original_map(job, raster, raster.buffer, sample) or (values, names)
    # A float raster may mark its background with a whole number that no integer field holds.
    whole = (stratify or values.dtype.kind != "f") and np.abs(values.astype(float)).max() < 2**63
    columns = {"map_class": values.astype(np.int64 if whole else float)}
    if names:
        columns["map_name"] = raster_classes.named(values.tolist(), names)
    design = sample.design.located(reading.in_metres(sample.points, raster.crs, job.context))
    points, seed = core.geometry.points.from_xy(sample.points), job.results["SEED_USED"]
    if old:
        attributes = {name: convert.cells.storable(cells)[1] for name, cells in columns.items()}
        drawn = enlarged_rows.Drawn.of_points(attributes, points, raster.crs)
        more = {"q_unit": sample.pixel + 1}
        enlarged_rows.write(job, old, design, drawn, more, job.progress(90, 100))
        return
    columns.update(core.design.to_columns(design, unit=sample.pixel + 1, seed=seed))
    columns.update(jobs.latitude_and_longitude(job, points, raster.crs))
    writer = jobs.Writer(job, "OUTPUT", compat.WkbType.Point, raster.crs)
    writer.add(columns, points, job.progress(90, 100))
    writer.finish()
