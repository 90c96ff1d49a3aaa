"""quadrat:drawtwostage"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import convert, core, jobs, np, reading
from ..frames import study_area
from ..parameters import Form, Start
from . import placement, sizes
from .second_stage import CutPsus, Drawn, LayerOfSsus

METHODS = {
    "Simple random": False,
    "Proportional to the number of SSUs, with replacement": True,
}


class DrawTwoStage(Algorithm):
    ID = "drawtwostage"
    TITLE = "Draw two-stage sample"
    GROUP = "sampling"
    TAGS = "cluster,psu,ssu,segments,area frame,villages,multistage,pps"
    HELP = (
        "Draws primary units (PSUs), then secondary units (SSUs) within each, so that field work "
        "is concentrated in few places.",
        "The SSUs come from a layer, with a field that names each one's PSU: squares in squares, "
        "or fields in villages. Or give an SSU size, and only the drawn PSUs are cut into squares; "
        "a national survey then needs no layer of SSUs.",
        "If the PSUs are whole squares that reach past the study area, give that area too. SSUs "
        "outside it get the status 'outside': they add 0 to a total and need no visit.",
        "Draw in proportion to the number of SSUs if PSUs differ much in size. The sample gets "
        "each PSU's attributes with psu_ before their names.",
    )
    NEXT = f"{sizes.NEXT} If this is a pilot, Two-stage sample size then plans the main survey."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Primary units (PSUs)", start=Start(role="psus"))
        form.choice("METHOD", "Method for PSUs", METHODS)
        sizes.declare_size(form, "Number of PSUs", suggested=20)
        form.integer(
            "SSU_PER_PSU",
            "SSUs per PSU",
            3,
            minValue=1,
            help="How many secondary units are observed in each primary unit that is drawn.",
        )
        form.layer("SSU", "Secondary units (SSUs)", optional=True)
        keys = {"optional": True, "advanced": True}
        form.field(
            "PSU_ID_FIELD", "Id of a PSU (by default unit_id)", of="INPUT", numeric=False, **keys
        )
        form.field(
            "SSU_PSU_FIELD", "PSU of an SSU (by default psu_id)", of="SSU", numeric=False, **keys
        )
        form.number(
            "SSU_SIZE",
            "Or cut the drawn PSUs into SSUs of this size (m)",
            optional=True,
            help="Give this or a layer of SSUs. For a frame from Create two-stage frame, it is "
            "the SSU size that you gave there.",
        )
        sizes.declare(form, prior_advanced=True)
        form.layer("AREA", "Study area, if the PSUs reach past it", compat.POLYGONS, optional=True)
        form.layer("EXCLUDE", "Areas left out of it", compat.POLYGONS, optional=True, advanced=True)
        placement.declare(form)
        form.seed()
        form.output("OUTPUT", "Sample", compat.ANY_GEOMETRY)
        form.output("OUTPUT_PSU", "Drawn PSUs", compat.ANY_GEOMETRY, optional=True)
        form.figure("PSU_COUNT", "Number of PSUs drawn")

    def check(self, job: jobs.Job) -> None:
        job.require_one("SSU", "SSU_SIZE")
        sizes.check(job)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, proportional = job.layer("INPUT"), job.choice("METHOD", METHODS)
        geometry = job.choice("GEOMETRY", placement.GEOMETRIES)
        source = (
            LayerOfSsus(job, layer, geometry == "random")
            if job.given("SSU")
            else CutPsus(job, layer)
        )
        psus, area = source.psus, _study_area(job, source)
        strata = sizes.strata(job, psus)
        planned, rng = sizes.read(job, psus, strata, replacement=proportional), job.random()
        _compare_with_plan(job)
        with layer.about():
            sample = core.sampling.two_stage(
                strata,
                planned,
                source.counts,
                job.integer("SSU_PER_PSU"),
                proportional=proportional,
                reserves=job.integer("RESERVES"),
                rng=rng,
                name_row=psus.name_row,
            )
        job.warn(*sample.warnings)
        sizes.log(job, sample.design)
        costs = sizes.costs(job, psus, sample.psus)
        design, drawn = sample.design, source.take(sample, area)
        outside, points = drawn.outside, None
        _compare_with_frame(job, source)
        if isinstance(source, CutPsus):
            source.check_drawn(job, sample.psus.index, area)

        if geometry == "random" or (isinstance(source, CutPsus) and area is None):
            psu_areas = source.areas_by_psu(job.progress(75, 80))
            if area is None:
                advice = f"Give it as {job.label('AREA')}, or mark what lies beyond as 'outside'."
                placement.warn_of_overhang(job, psus, float(psu_areas.sum()), advice)
        if geometry == "random" and drawn.shapes is not None:
            stratum_areas = core.arrays.group_sums(psu_areas, strata.codes, len(strata.labels))
            design, xy = core.sampling.within.as_points(
                design, drawn.shapes, stratum_areas, convert.crs_text(source.crs), rng=rng
            )
            points = core.geometry.points.from_xy(xy)
            if area is not None:
                outside = outside | ~core.geometry.polygons.contains_points(area, xy)
        elif geometry == "centre":
            points = _centres(source, drawn)

        design = placement.mark_outside(job, design, outside)
        areas = {}
        if geometry != "random":
            areas = source.area_columns(drawn, area, job.progress(80, 85))
        elif area is not None:
            # The weights of these points stand for whole SSUs, also beyond the study area.
            inside = source.area_columns(drawn, area, job.progress(80, 85))
            areas = {"q_frame_m2": inside["q_frame_m2"]}
        _write(job, source, sample, design, drawn, points, areas)
        counts = {"SAMPLE_SIZE": int(design.main.sum()), "PSU_COUNT": int(design.present.sum())}
        return {**counts, **costs}


def _study_area(job: jobs.Job, source: LayerOfSsus | CutPsus) -> Any:
    if (layer := job.optional_layer("AREA")) is None:
        job.ignore(["EXCLUDE"], "without the study area")
        return None
    if isinstance(source, LayerOfSsus):
        source.table.layer.require_polygons()
    shapes = layer.read_polygons(progress=job.progress(60, 65)).geometries
    with layer.about():
        shapes = convert.reproject(shapes, layer.crs, source.crs, job.context, job.progress(65, 70))
    excluded = study_area.exclusions(job, shapes, source.crs)
    with layer.about():
        return core.frames.grid.study_area(shapes, excluded, job.progress(70, 75))


def _compare_with_plan(job: jobs.Job) -> None:
    plan, asked = job.optional_layer("PLAN"), job.integer("SSU_PER_PSU")
    if plan is None or not (field := plan.find_field("ssus")):
        return
    planned = plan.read([field]).numbers(field)
    if len(other := planned[np.isfinite(planned) & (planned != asked)]):
        job.warn(
            f"The plan is for {other[0]:g} SSUs per PSU, and this draw takes {asked}, so its "
            f"precision and cost will differ. Change {job.label('SSU_PER_PSU')} to follow it."
        )


def _compare_with_frame(job: jobs.Job, source: LayerOfSsus | CutPsus) -> None:
    psus = source.psus
    if (
        psus.layer.find_field("n_ssu")
        and (stated := psus.numbers("n_ssu").sum()) != source.counts.sum()
    ):
        job.warn(
            f"By its field n_ssu, {psus.layer.title} has {stated:,.0f} SSUs, but this draw is from "
            f"{source.counts.sum():,}. Check the SSU size, the CRS and any filter on the SSUs."
        )


def _centres(source: LayerOfSsus | CutPsus, drawn: Drawn) -> Any:
    if drawn.shapes is not None:
        return core.geometry.points.central_points(drawn.shapes)
    if (
        isinstance(source, LayerOfSsus)
        and drawn.rows is not None
        and source.table.layer.has_geometry
    ):
        return reading.central_points(source.table, drawn.rows)
    return None


def _write(
    job: jobs.Job,
    source: LayerOfSsus | CutPsus,
    sample: core.sampling.TwoStageSample,
    design: core.design.Design,
    drawn: Drawn,
    points: Any,
    areas: dict[str, Any],
) -> None:
    if drawn.outside.all():
        raise core.QuadratError(
            "Every drawn SSU lies outside the study area. Check that the layers cover the same "
            "place, or use clipped PSUs."
        )
    psus, progress = source.psus, job.progress(85, 95)
    columns = core.design.to_columns(design, unit=drawn.unit, seed=job.results["SEED_USED"])
    columns.update(areas)
    if (shapes := _centres(source, drawn) if points is None else points) is not None:
        crs = source.table.layer.crs if isinstance(source, LayerOfSsus) else source.crs
        columns.update(jobs.latitude_and_longitude(job, shapes, crs))
    if isinstance(source, LayerOfSsus):
        taken = source.table.layer.fields.names()
        inherited = reading.inherited_columns(psus, sample.psu, taken, job.text("STRATA_FIELD"))
        jobs.copy_rows(
            job,
            "OUTPUT",
            source.table,
            {**inherited, **columns},
            rows=drawn.rows,
            points=points,
            without=core.design.columns.NAMES,
            progress=progress,
        )
    else:
        own = drawn.columns or {}
        inherited = reading.inherited_columns(psus, sample.psu, list(own), job.text("STRATA_FIELD"))
        wkb_type = compat.WkbType.MultiPolygon if points is None else compat.WkbType.Point
        writer = jobs.Writer(job, "OUTPUT", wkb_type, source.crs)
        writer.add(
            {**own, **inherited, **columns}, drawn.shapes if points is None else points, progress
        )
        writer.finish()
    more: dict[str, Any] = {"q_psu": np.arange(1, len(sample.psus.index) + 1)}
    if job.given("OUTPUT_PSU"):
        more.update(placement.area_columns(psus, sample.psus.index, job.progress(95, 100)))
    jobs.write_sample(
        job,
        psus,
        sample.psus.design,
        name="OUTPUT_PSU",
        rows=sample.psus.index,
        more=more,
    )
