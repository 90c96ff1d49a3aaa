"""quadrat:estimatesmallareas"""

from __future__ import annotations

from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Callable

from .. import compat
from ..deferred import core, jobs, np, reading, report
from ..parameters import Form, Start
from . import auxiliaries, common, known_areas, meanings, outlines
from .estimator import Estimator, Findings

if TYPE_CHECKING:
    from ...core.arrays import Geometries
    from ...core.progress import Progress

METHODS = {
    "Survey regression: rests on the design, and needs a few sites in each area": (
        "survey regression"
    ),
    "EBLUP: steadier with few or no sites, and rests on a model": "eblup",
}


class EstimateSmallAreas(Estimator):
    ID = "estimatesmallareas"
    TITLE = "Estimate small areas"
    GROUP = "estimation"
    TAGS = "small area,county,district,stand,eblup,survey regression,domain,auxiliary,map"
    HELP = (
        "Estimates the mean and total in each county, district or stand, where the sample has "
        "too few sites in each for an estimate of its own.",
        "It borrows from a map that covers everything, such as a crop map or lidar heights. The "
        "sample needs the mapped values as auxiliaries, and a field that names each site's area. "
        "Give the frame with the same fields, or a row per area with the auxiliaries' means.",
        "Survey regression corrects the map's figure for an area by that area's own sites, and "
        "holds however poor the map is. EBLUP leans on the other areas too. Its errors are "
        "smaller, and it has them for areas with one site or none, but only if its model is right.",
        meanings.HELP,
        "You get a table, a map of the areas, and a report.",
    )
    NEXT = (
        "Next, read the results and any warnings. For the figure of all areas together, run "
        "Estimate."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.field("FIELD", "Measured field")
        meanings.declare(form)
        form.field("DOMAIN_FIELD", "Field that names each site's area")
        form.field(
            "AUX_FIELDS",
            "Auxiliaries",
            allowMultiple=True,
            help="Fields of the sample that are also known for all of each area, such as mapped "
            "crop area. With a frame, text counts as classes.",
        )
        auxiliaries.declare_classes(form)
        known_areas.declare(form)
        form.choice("METHOD", "Method", METHODS)
        common.declare(form)
        form.output("OUTPUT_AREAS", "Small areas", optional=True)

    def check(self, job: jobs.Job) -> None:
        job.require("AUX_FIELDS", "An estimate for small areas")
        known_areas.check(job)

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        return [job.text("FIELD")], [job.text("DOMAIN_FIELD"), *auxiliaries.fields(job)]

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        design, table, (field,) = visits.design, visits.table, measured
        choice, columns = meanings.read(job, design, table), auxiliaries.columns(job, table)
        options = replace(
            common.options(job, table),
            meaning=choice.meaning,
            progress=core.progress.part(progress, 0.6, 1),
        )
        classes = [name for name, x in columns.items() if isinstance(x, core.labels.Groups)]
        known = known_areas.read(
            job, design, options, classes, core.progress.part(progress, 0, 0.6)
        )
        given = table.numbers(field), table.groups(job.text("DOMAIN_FIELD")), columns, known.areas
        with table.layer.about(field):
            found = core.estimation.small_areas(
                design, *given, method=job.choice("METHOD", METHODS), **vars(options)
            )
        setting = choice.told(common.setting(job, visits))
        shapes = cache(partial(_outlines, job, known))
        about = report.AreaReport(field, job.text("DOMAIN_FIELD"), found, setting)
        return Findings(
            {field: found.summary},
            about.answers(),
            lambda: about.page(*_for_the_map(job, known, shapes())),
            write_if_last=partial(_write_map, job, known, found.summary, shapes),
        )


def _for_the_map(
    job: jobs.Job, known: known_areas.Known, shapes: Geometries | None
) -> tuple[Geometries | None, bool]:
    """The polygons, and whether they are in degrees."""
    moved = None if shapes is None else outlines.in_degrees(job, shapes, known.table.layer.crs)
    return (shapes, False) if moved is None else (moved, True)


def _outlines(job: jobs.Job, known: known_areas.Known) -> Geometries | None:
    """Each area's polygon, if there are any."""
    shapes, polygons = known.table.geometries, core.geometry.polygons
    if not len(shapes):
        return None
    if not known.is_frame:
        return shapes
    members = core.arrays.group_rows(known.place, len(known.areas.names))
    merged, progress = [], job.progress(90, 99)
    for place, rows in enumerate(members):
        step = core.progress.part(progress, place / len(members), (place + 1) / len(members))
        step(0)
        merged.append(polygons.union(shapes[rows], step))
    return polygons.as_array(merged)


def _write_map(
    job: jobs.Job,
    known: known_areas.Known,
    summary: core.estimation.Summary,
    read_shapes: Callable[[], Geometries | None],
    time: float | None,
) -> None:
    if not job.outputs.wants("OUTPUT_AREAS"):
        return
    columns, layer = _columns(job, summary), known.table.layer
    if time is not None:
        columns["time"] = np.full(len(known.areas.names), time)
        job.info(f"The layer of areas shows the last time, {core.times.describe(time)}.")
    if known.is_frame and (shapes := read_shapes()) is not None:
        writer = jobs.Writer(job, "OUTPUT_AREAS", compat.WkbType.MultiPolygon, layer.crs)
        names = np.array(known.areas.names, dtype=object)
        writer.add({"domain": names, **columns}, core.geometry.polygons.multipolygons(shapes))
        writer.finish()
        return
    # A frame of points has no outlines, so each of its units shows its area's figures.
    by_row = {name: values[known.place] for name, values in columns.items()}
    jobs.copy_rows(job, "OUTPUT_AREAS", known.table, by_row, progress=job.check_cancelled)


def _columns(job: jobs.Job, summary: core.estimation.Summary) -> dict[str, Any]:
    means, totals = (
        [estimate for estimate in summary.estimates if estimate.statistic == statistic]
        for statistic in ("mean", "total")
    )
    low, high = np.array([mean.interval(common.confidence(job)) for mean in means]).T
    columns = {
        "mean": np.array([mean.estimate for mean in means]),
        "se": np.array([mean.se for mean in means]),
        "cv_pct": np.array([mean.cv_pct for mean in means]),
        "ci_low": low,
        "ci_high": high,
    }
    if totals:
        columns["total"] = np.array([total.estimate for total in totals])
        columns["total_se"] = np.array([total.se for total in totals])
    methods = np.array([mean.method for mean in means], dtype=object)
    return {**columns, "n": np.array([mean.n for mean in means]), "method": methods}
