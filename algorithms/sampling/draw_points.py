"""quadrat:drawpoints"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import compat
from ..base import Algorithm
from ..deferred import convert, core, jobs, np, reading
from ..frames import study_area
from ..parameters import Form, Start
from . import enlarged_rows, existing, point_clusters, sizes
from .unit_methods import locate

if TYPE_CHECKING:
    from qgis.core import QgsCoordinateReferenceSystem

    from ...core.arrays import Geometries
    from ...core.labels import Groups

METHODS = {
    "Simple random": "simple",
    "Square grid": "square",
    "Triangular grid": "triangular",
    "Spatially balanced": "balanced",
}


class DrawPoints(Algorithm):
    ID = "drawpoints"
    TITLE = "Draw points"
    GROUP = "sampling"
    TAGS = (
        "random points,grid,systematic,triangular,balanced,polygons,soil cores,stratified,clusters"
    )
    HELP = (
        "Draws points in polygons, with the same chance for every square metre of a stratum, in "
        "any CRS. No frame is needed.",
        "Simple random points have an unbiased standard error. Grids and spatially balanced "
        "points cover the area evenly and are usually more precise, but their standard error is "
        "an approximation. A grid's size is random; give its expected size, or its spacing.",
        "For clusters of plots, as in a forest inventory, list the plots under the advanced "
        "parameters. The size then counts clusters: q_psu numbers them, and q_plot their plots.",
        existing.HELP,
        "Each point gets its polygon's attributes, and a weight in square metres. Polygons that "
        "overlap count once.",
    )
    NEXT = sizes.NEXT
    NEXT_FOR_A_GRID = f"{sizes.NEXT} Grid variance shows how sure its standard error is."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Study area", compat.POLYGONS, start=Start(role="area or strata"))
        form.choice(
            "METHOD",
            "Method",
            METHODS,
            help="If in doubt, keep simple random. The others spread the points evenly, and are "
            "usually more precise.",
        )
        sizes.declare_size(form, rivals=("SPACING",))
        form.number(
            "SPACING",
            "Or the spacing of a grid (m)",
            optional=True,
            help="Needs a grid as the method.",
        )
        form.strata()
        sizes.declare_for_areas(form)
        form.layer("EXCLUDE", "Areas to leave out", compat.POLYGONS, optional=True)
        point_clusters.declare(form)
        existing.declare(form)
        form.seed()
        form.output("OUTPUT", "Sample", compat.ANY_GEOMETRY)

    def check(self, job: jobs.Job) -> None:
        if job.choice("METHOD", METHODS) in ("square", "triangular"):
            core.sampling.sample.refuse_reserves(job.integer("RESERVES"), "A grid")
        elif job.given("SPACING"):
            raise core.QuadratError(
                f"{job.label('SPACING')} is for grids. To keep points apart, draw a spatially "
                "balanced sample."
            )
        if job.given("CLUSTER"):
            point_clusters.offsets(job)
        if not job.given("SPACING"):
            sizes.check(job, of_frame=False)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, method = job.layer("INPUT"), job.choice("METHOD", METHODS)
        if old := existing.read(job, layer.title):
            method = old.method(METHODS)
        table = layer.read_polygons([job.text("STRATA_FIELD")], progress=job.progress(2, 4))
        strata, crs, shapes = sizes.strata(job, table), layer.crs, table.geometries
        if method != "simple" or job.given("CLUSTER"):
            with layer.about():
                crs = convert.crs_from_text(_plane(job, shapes, layer.require_crs()), crs)
                shapes = convert.reproject(shapes, layer.crs, crs, job.context, job.progress(4, 5))
        zones = _zones(job, layer, shapes, strata, crs)

        sample = _add(job, layer, zones, crs, old) if old else _draw(job, layer, zones, method)
        job.progress(30, 70)(1)
        job.warn(*sample.warnings)

        design = sample.design
        stratum = np.array([strata.labels.index(label) for label in zones.labels])[design.stratum]
        owner = core.geometry.zones.owners(shapes, strata.codes, sample.points, stratum)
        points = convert.reproject_xy(sample.points, crs, layer.crs, job.context)
        if design.x is None and (position := locate(job, table, points)) is not None:
            design = design.located(position)
        step, more = job.progress(75, 100), dict[str, Any]()
        if isinstance(sample, core.sampling.clusters.ClusterSample):
            more["q_plot"] = sample.plot + 1
        if old:
            shapes = core.geometry.points.from_xy(points)
            drawn = enlarged_rows.Drawn.of_rows(table, owner, shapes, job.progress(70, 75))
            more["q_unit"] = enlarged_rows.numbered_on(old, "q_unit", design)
            enlarged_rows.write(job, old, design, drawn, more, step)
        else:
            more["q_unit"] = np.arange(1, len(design) + 1)
            jobs.write_sample(
                job, table, design, rows=owner, points=points, more=more, progress=step
            )
        return {"SAMPLE_SIZE": int(design.present.sum()), "PLOT_COUNT": int(design.main.sum())}

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        is_grid = job.choice("METHOD", METHODS) in ("square", "triangular")
        return self.NEXT_FOR_A_GRID if is_grid else self.NEXT


def _plane(job: jobs.Job, shapes: Geometries, crs: str) -> str:
    plane = core.frames.choose_crs(shapes, crs)
    if plane == crs and job.given("CLUSTER"):
        # A CRS that keeps areas can still be far out in lengths.
        return core.geometry.planes.plane_for_shapes(shapes, crs)
    return plane


def _planned(job: jobs.Job, zones: core.sampling.Zones) -> dict[str, Any]:
    return sizes.read_for_areas(
        job, zones.labels, zones.areas, stratified=job.given("STRATA_FIELD")
    )


def _draw(
    job: jobs.Job, layer: reading.Layer, zones: core.sampling.Zones, method: str
) -> core.sampling.PointSample:
    spacing, is_grid = job.optional_number("SPACING"), method in ("square", "triangular")
    planned = _planned(job, zones) if spacing is None else None
    if spacing is not None:
        job.ignore(["SIZE", "PLAN"], "with a spacing")
    options: dict[str, Any] = {"rng": job.random(), "progress": job.progress(35, 70)}
    if is_grid:
        options.update(spacing=spacing, triangular=method == "triangular")
    else:
        options["reserves"] = job.integer("RESERVES")
    clusters = point_clusters.of(job, layer, zones) if job.given("CLUSTER") else None
    with layer.about():
        draw = getattr(clusters.origins if clusters else zones, "grid" if is_grid else method)
        sample = draw(planned, **options)
    if clusters:
        sample = clusters.around(sample, job.check_cancelled)
    sizes.log(job, sample.design)
    if clusters:
        point_clusters.log(job, clusters, sample)
    return sample


def _add(
    job: jobs.Job,
    layer: reading.Layer,
    zones: core.sampling.Zones,
    crs: QgsCoordinateReferenceSystem,
    old: existing.Existing,
) -> core.sampling.PointSample:
    if old.design.strata.pixels is not None:
        raise old.origin.refusal("it is a sample of a raster's pixels.")
    if old.is_clustered != job.given("CLUSTER") or (old.is_clustered and old.origin.is_declared):
        found = "has clusters of plots" if old.is_clustered else "has single points"
        raise core.QuadratError(
            f"{old.layer.title} {found}. {job.label('CLUSTER')} must be as in its draw by this "
            "algorithm."
        )
    old.take_strata(zones.labels)
    old.origin.check_sizes(old.design, zones.areas, core.design.Measure.AREA)
    held = old.origin.require_on(zones.shapes, old.design.stratum, crs, "the site is outside it")
    growth = old.growth(_planned(job, zones))
    if old.is_clustered:
        clusters = point_clusters.of(job, layer, zones)
        plots = point_clusters.add(job, clusters, old, held, growth)
        old.log(plots.design)
        point_clusters.log(job, clusters, plots)
        return plots
    with layer.about():
        sample = core.sampling.enlarge.in_zones(
            growth, zones, held, rng=old.random(), progress=job.progress(30, 70)
        )
    old.origin.check_weights(old.design, sample.design)
    old.log(sample.design)
    return sample


def _zones(
    job: jobs.Job,
    layer: reading.Layer,
    shapes: Geometries,
    strata: Groups,
    crs: QgsCoordinateReferenceSystem,
) -> core.sampling.Zones:
    excluded, zones = study_area.exclusions(job, shapes, crs), core.geometry.zones
    with layer.about():
        merged = zones.dissolve(shapes, strata, convert.crs_text(crs), job.progress(8, 25))
        left = dict(zip(strata.labels, zones.without(merged, excluded, job.progress(25, 28))))
        if gone := [label for label, shape in left.items() if shape.is_empty]:
            if len(gone) == len(left):
                raise core.QuadratError("The exclusions cover the whole study area.")
            job.warn(f"No area is left of stratum {core.errors.quoted(gone)}, so it gets no point.")
        kept = {label: shape for label, shape in left.items() if not shape.is_empty}
        return core.sampling.Zones(kept, convert.crs_text(crs), job.progress(28, 30))
