"""quadrat:drawonlines"""

from __future__ import annotations

from functools import partial
from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import sizes
from .unit_methods import locate

METHODS = {"Simple random": "simple", "Systematic": "systematic", "Spatially balanced": "balanced"}


class DrawOnLines(Algorithm):
    ID = "drawonlines"
    TITLE = "Draw points on lines"
    GROUP = "sampling"
    TAGS = "random points,rivers,streams,roads,hedges,network,length,systematic,balanced,stratified"
    HELP = (
        "Draws points on lines, such as rivers, roads or hedges, with the same chance for every "
        "metre of a stratum, in any CRS.",
        "Simple random points have an unbiased standard error. Systematic points lie at equal "
        "steps along the lines, and spatially balanced ones spread over the map. Both are usually "
        "more precise, but their standard error is an approximation.",
        "Each point gets its line's attributes, and a weight in metres. Estimates are then per "
        "km, and the total of a class is its length in km.",
    )
    NEXT = sizes.NEXT

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Lines", compat.LINES, start=Start(role="lines"))
        form.choice("METHOD", "Method", METHODS)
        sizes.declare_size(form)
        form.strata()
        sizes.declare_for_areas(form, "length")
        form.seed()
        form.output("OUTPUT", "Sample", compat.ANY_GEOMETRY)

    def check(self, job: jobs.Job) -> None:
        if job.choice("METHOD", METHODS) == "systematic":
            core.sampling.sample.refuse_reserves(job.integer("RESERVES"), "A systematic sample")
        sizes.check(job, of_frame=False)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, method = job.layer("INPUT"), job.choice("METHOD", METHODS)
        crs = layer.require_lines()
        table = layer.read([job.text("STRATA_FIELD")], geometry=True, progress=job.progress(0, 20))
        strata = sizes.strata(job, table)
        with layer.about():
            lines = core.sampling.on_lines.Lines(
                table.geometries, strata, crs, table.name_row, job.progress(20, 50)
            )
        layer.warn_of_jumps(table.geometries, table.name_row)
        job.warn(*(f"In {layer.title}, {warning}" for warning in lines.warnings))
        job.info(f"The lines are {lines.lengths.sum() / 1000:,.6g} km long.")

        stratified = job.given("STRATA_FIELD")
        planned = sizes.read_for_areas(job, lines.labels, lines.lengths, stratified=stratified)
        options: dict[str, Any] = {"rng": job.random()}
        if method != "systematic":
            options["reserves"] = job.integer("RESERVES")
        if method == "balanced":
            options["in_metres"] = partial(reading.in_metres, crs=layer.crs, context=job.context)
            options["progress"] = job.progress(50, 70)
        with layer.about():
            sample = getattr(lines, method)(planned, **options)
        design = sample.design
        job.warn(*sample.warnings)
        sizes.log(job, design)

        if design.x is None and (position := locate(job, table, sample.points)) is not None:
            design = design.located(position)
        jobs.write_sample(
            job,
            table,
            design,
            rows=sample.line,
            points=sample.points,
            more={"q_unit": np.arange(1, len(design) + 1)},
            progress=job.progress(70, 100),
        )
        return {"SAMPLE_SIZE": int(design.main.sum())}
