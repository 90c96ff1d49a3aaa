"""quadrat:gridvariance"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from .. import compat
from ..deferred import convert, core, jobs, np, reading, report
from ..parameters import Form, Start
from . import common, meanings
from .estimator import Estimator, Findings

if TYPE_CHECKING:
    from ...core.progress import Progress

WEIGHTS = {"Row-normalised": False, "Binary": True}
VARIOGRAMS = {
    "Best fit": ("exponential", "spherical"),
    "Exponential": ("exponential",),
    "Spherical": ("spherical",),
}


def declare_weights(form: Form) -> None:
    form.choice("WEIGHTS", "Neighbour weights for Geary and Moran", WEIGHTS, advanced=True)


class GridVariance(Estimator):
    ID = "gridvariance"
    TITLE = "Grid variance"
    GROUP = "estimation"
    TAGS = "systematic,soil network,variogram,geary,moran,matern,paired,standard error"
    HELP = (
        "For a grid sample, gives the mean and the total with seven approximations of their "
        "standard error side by side, and says which to publish.",
        "A grid has no unbiased standard error. Paired neighbours is usually close, simple random "
        "too large, and Moran's far too small. A steady gradient across the area defeats the "
        "pairs; the method 'gradient' allows for it.",
        "The model-based method fits a variogram, or takes yours. The study area is optional: it "
        "refines that method and 'gradient'. For an existing network, run Declare design first.",
        "You get a table with a row for each method, and a report. Estimate takes the method that "
        "you choose.",
    )
    NEXT = (
        "Next, run Estimate, and choose the recommended method as 'Variance method', under "
        "Advanced."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Grid sample", start=Start(role="sample"))
        form.field("FIELDS", "Measured fields", numeric=True, allowMultiple=True)
        meanings.declare(form)
        common.declare_domains(form)
        form.layer("AREA", "Study area", compat.POLYGONS, optional=True)
        declare_weights(form)
        form.choice("VARIOGRAM", "Variogram model", VARIOGRAMS, advanced=True)
        own: dict[str, Any] = {"optional": True, "advanced": True}
        form.number("NUGGET", "Your variogram: nugget", **own)
        form.number("SILL", "Your variogram: partial sill", **own)
        form.number(
            "RANGE",
            "Your variogram: range (m)",
            help="For the exponential model, a in 1 - exp(-h/a). Best fit then means exponential.",
            **own,
        )
        common.declare(form)

    def check(self, job: jobs.Job) -> None:
        job.require("FIELDS", "An estimate")
        _own_variogram(job, "exponential", [])

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        return job.texts("FIELDS"), [job.text("DOMAIN_FIELD")]

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        design, table = visits.design, visits.table
        domains, choice = common.domains(job, table), meanings.read(job, design, table)
        options = replace(common.options(job, table), meaning=choice.meaning)
        shapes, area = job.choice("VARIOGRAM", VARIOGRAMS), None
        variogram = _own_variogram(job, shapes[0], measured)
        if job.given("AREA") and design.kind is core.design.Kind.GRID:
            area = _area_along_grid(job, table, design)

        # They are listed only for comparison, so their faults are none of this run.
        of_methods = [one.warning for one in core.design.Kind.GRID.rules.methods if one.warning]
        job.info(" ".join(of_methods))
        results = {}
        for place, field in enumerate(measured):
            step = core.progress.part(progress, place / len(measured), (place + 1) / len(measured))
            values, options = table.numbers(field), replace(options, progress=step)
            with table.layer.about(field):
                found = core.estimation.grid_variances(
                    design,
                    values,
                    domains=domains,
                    area=area,
                    binary_weights=job.choice("WEIGHTS", WEIGHTS),
                    shapes=shapes,
                    variogram=variogram,
                    **vars(choice.at_first(options)),
                )
            own = tuple(text for text in found.summary.warnings if text not in of_methods)
            results[field] = replace(found, summary=replace(found.summary, warnings=own))
            choice.otherwise(
                job, field, partial(core.estimation.summarise, design, values), options
            )
        setting = choice.told(common.setting(job, visits))
        return Findings(
            {field: result.summary for field, result in results.items()},
            [report.grid_headline(field, result, setting) for field, result in results.items()],
            lambda: report.grid_page(results, setting, job.text("DOMAIN_FIELD")),
        )


def _own_variogram(job: jobs.Job, shape: str, fields: list[str]) -> core.design.Variogram | None:
    nugget, sill, reach = map(job.optional_number, ("NUGGET", "SILL", "RANGE"))
    if nugget is None and sill is None and reach is None:
        return None
    if (sill and not reach) or (reach and sill is None) or not (nugget or sill):
        raise core.QuadratError(
            f"Your variogram needs {job.label('SILL')} and {job.label('RANGE')} above 0, or only "
            "a nugget. Leave all three empty to have one fitted."
        )
    if len(fields) > 1:
        job.warn(f"Your variogram is used for each of {core.errors.quoted(fields)}.")
    return core.design.Variogram(shape, nugget or 0.0, sill or 0.0, reach or 1.0)


def _area_along_grid(job: jobs.Job, sample: reading.Table, design: core.design.Design) -> Any:
    """The study area in metres, turned as the grid is. Where it lies does not matter."""
    layer = job.layer("AREA")
    shapes = layer.read_polygons(progress=job.check_cancelled).geometries
    with layer.about():
        crs = convert.crs_from_text(core.frames.choose_crs(shapes, layer.require_crs()), layer.crs)
        area = core.frames.grid.study_area(
            convert.reproject(shapes, layer.crs, crs, job.context), ()
        )
    turn = np.eye(2) * core.geometry.geodesy.axes(convert.crs_text(crs)).unit
    if sample.layer.has_geometry and sample.layer.crs.isValid():
        rows = np.arange(len(sample))[:: len(sample) // 2000 + 1]
        xy = reading.centroids(reading.geometries_of(sample, rows))
        xy = convert.reproject_xy(xy, sample.layer.crs, crs, job.context)
        if np.isfinite(xy).all():
            nodes = design.position[rows]
            left, _, right = np.linalg.svd((xy - xy.mean(axis=0)).T @ (nodes - nodes.mean(axis=0)))
            turn = turn @ left @ right
    else:
        job.info("Without the points' geometry, the grid is taken to run along the area's axes.")
    return core.geometry.polygons.linear_map(area, turn)
