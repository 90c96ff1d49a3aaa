"""quadrat:drawsample"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import enlarged_rows, existing, placement, sizes, unit_methods

if TYPE_CHECKING:
    from ...core.labels import Groups


class DrawSample(Algorithm):
    ID = "drawsample"
    TITLE = "Draw sample"
    GROUP = "sampling"
    TAGS = "random,stratified,systematic,grid,balanced,pps,cost,allocation,neyman,plots,sites"
    HELP = (
        "Draws a probability sample from a frame: any layer or table with one feature per unit.",
        "Simple random sampling has an unbiased standard error. Systematic and spatially balanced "
        "samples are usually more precise, but their standard error is an approximation, and a "
        "grid's size is only near the one you ask for. Draws proportional to size suit totals of "
        "something that grows with that size.",
        "Inverse root cost favours the units that are cheap to visit. It saves field time, but can "
        "do worse than simple random sampling if what you measure varies more where access is "
        "dear.",
        "Choose a random point in the unit if you will measure at a point, as with a soil core. "
        "Weights are then square metres, and totals are over the area.",
        existing.HELP,
        "The sample keeps the frame's attributes and stores its design in columns that start with "
        "q_. Leave those as they are, except q_status: enter 'missed' for a site that could not "
        "be visited and 'outside' for one that turned out not to belong to the population. "
        "Reserves replace such sites, in the order of q_reserve.",
    )
    NEXT = sizes.NEXT

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", start=Start(role="frame"))
        form.choice(
            "METHOD",
            "Method",
            unit_methods.METHODS,
            help="If in doubt, keep simple random. Spatially balanced spreads the sites evenly, "
            "and is usually more precise.",
        )
        sizes.declare_size(form)
        sizes.declare(form)
        unit_methods.declare(form)
        placement.declare(form)
        existing.declare(form)
        form.seed()
        form.output("OUTPUT", "Sample", compat.ANY_GEOMETRY)

    def check(self, job: jobs.Job) -> None:
        sizes.check(job)
        unit_methods.check(job, job.choice("METHOD", unit_methods.METHODS))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, method = job.layer("INPUT"), job.choice("METHOD", unit_methods.METHODS)
        geometry = job.choice("GEOMETRY", placement.GEOMETRIES)
        if old := existing.read(job, layer.title):
            method, geometry = _as_before(job, old, layer)
        fields, needs_geometry = unit_methods.needs(job, method, layer)
        fields += [*sizes.fields(job), *placement.id_and_area_fields(layer)]
        step = job.progress(2, 15) if old else job.progress(0, 30)
        if geometry == "random":
            frame = layer.read_polygons(fields, progress=step)
        else:
            frame = layer.read(fields, geometry=needs_geometry, progress=step)
        strata = sizes.strata(job, frame)
        if old:
            sample, rng = _add(job, method, frame, strata, old)
        else:
            replacement = method in unit_methods.WITH_REPLACEMENT
            planned = sizes.read(job, frame, strata, replacement=replacement)
            job.progress(30, 31)(1)
            sample, rng = unit_methods.draw(job, method, frame, strata, planned)
            sizes.log(job, sample.design)
        job.progress(70, 85)(0)
        costs = sizes.costs(job, frame, sample)

        points = None
        if geometry == "random":
            with layer.about():
                sample = core.sampling.random_point_in_units(
                    sample,
                    strata,
                    frame.geometries,
                    layer.require_crs(),
                    rng=rng,
                    name_row=frame.name_row,
                    progress=job.progress(70, 80),
                )
            points = core.geometry.points.from_xy(sample.points)
            if old:
                units, fault = sample.index[: len(old.design)], "the site is outside its unit"
                held = old.origin.require_on(frame.geometries, units, layer.crs, fault)
                points[: len(held)] = core.geometry.points.from_xy(held)
            advice = "Give points there the q_status 'outside', or draw from a clipped frame."
            placement.warn_of_overhang(job, frame, sample.design.size, advice)
            placement.warn_of_overlap(job, frame, sample.index, job.progress(80, 85))
        elif geometry == "centre" and layer.has_geometry:
            points = reading.central_points(frame, sample.index, job.progress(70, 85))
        job.warn(*sample.warnings)

        outside = placement.stated_areas(frame)[sample.index] == 0
        design = placement.mark_outside(job, sample.design, outside)
        if design.x is None and layer.has_geometry:
            shapes = (
                reading.geometries_of(frame, sample.index, job.progress(70, 85))
                if points is None
                else points
            )
            if (position := unit_methods.locate(job, frame, shapes)) is not None:
                design = design.located(position)
        areas = {}
        if geometry != "random":
            areas = placement.area_columns(frame, sample.index, job.progress(85, 88))
        rows, step = sample.index, job.progress(92 if old else 88, 100)
        if old:
            _check_same_chances(old, design, areas)
            drawn = enlarged_rows.Drawn.of_rows(frame, rows, points, job.progress(88, 92))
            more = {"q_unit": reading.unit_ids(frame)[rows], **areas}
            enlarged_rows.write(job, old, design, drawn, more, step)
        else:
            jobs.write_sample(
                job, frame, design, rows=rows, points=points, more=areas, progress=step
            )
        return {"SAMPLE_SIZE": int(design.main.sum()), **costs}


def _as_before(job: jobs.Job, old: existing.Existing, frame: reading.Layer) -> tuple[str, str]:
    """The method and the geometry of the sample that is added to."""
    method, geometry = (
        old.method(unit_methods.METHODS),
        job.choice("GEOMETRY", placement.GEOMETRIES),
    )
    unit_methods.check(job, method)
    if method == "balanced":
        job.ignore(["SIZE_FIELD"], f"here. The units of {old.layer.title} had equal probabilities")
    if old.design.measure is core.design.Measure.AREA:
        geometry = "random"
    elif old.layer.has_geometry and not (old.layer.has_points and frame.has_points):
        geometry = "centre" if old.layer.has_points else "unit"
    elif geometry == "random":
        geometry = "centre"
    return method, old.follow("GEOMETRY", placement.GEOMETRIES, geometry)


def _add(
    job: jobs.Job, method: str, frame: reading.Table, strata: Groups, old: existing.Existing
) -> tuple[core.sampling.Sample, np.random.Generator]:
    old.take_strata(strata.labels)
    if of_units := old.design.measure is core.design.Measure.UNITS:
        old.origin.check_sizes(old.design, strata.counts, old.design.measure)
    held = old.origin.units_in(frame, strata, old.design)
    if frame.layer.has_geometry:
        old.origin.check_units_unmoved(frame, held, job.progress(15, 30), at_centres=of_units)
    replacement = method in unit_methods.WITH_REPLACEMENT
    planned = sizes.read(job, frame, strata, replacement=replacement)
    growth, rng = old.growth(planned, None if replacement else strata.counts), old.random()
    sample = unit_methods.add(job, method, frame, strata, growth, held, rng)
    old.log(sample.design)
    return sample, rng


def _check_same_chances(
    old: existing.Existing, design: core.design.Design, areas: dict[str, Any]
) -> None:
    old.origin.check_sizes(old.design, design.strata.size, design.measure)
    old.origin.check_weights(old.design, design)
    for name, values in areas.items():
        old.origin.check_column(name, values, f"the area in {name} is not the frame's")
