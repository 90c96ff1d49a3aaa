"""quadrat:poststratify"""

from __future__ import annotations

from contextlib import nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import amended, declared_sizes, post_classes

if TYPE_CHECKING:
    from ...core.design import Design
    from .post_classes import Classes

_RARE: dict[str, Any] = {"optional": True, "advanced": True}
_OF_SOURCE = {
    "TABLE_STRATUM_FIELD": "STRATA_TABLE",
    "TABLE_SIZE_FIELD": "STRATA_TABLE",
    "AREA_STRATA_FIELD": "AREA",
    "FRAME_STRATA_FIELD": "FRAME",
}


class PostStratify(Algorithm):
    ID = "poststratify"
    TITLE = "Post-stratify"
    GROUP = "sampling"
    TAGS = "poststratification,post-strata,calibration,weights,land cover,forest inventory"
    HELP = (
        "Gives a sample strata after it was drawn, from classes whose sizes are known. Estimates "
        "then weigh each class by its true size. That lowers the standard error if the classes "
        "differ, and makes up for sites that were missed more often in some of them.",
        "Take the classes and their sizes from a raster, from polygons, or from the frame; or "
        "choose a field of the sample and give a table of sizes. They must cover the population "
        "and nothing else. With a larger raster, also give the study area as the polygons. A "
        "sample of units needs its frame, also beside a raster or polygons.",
        "Every class should be large enough to expect five sites, and better ten. Merge smaller "
        "ones with a similar class. Decide that by their sizes, and not by the results.",
        "You get the sample with its post-strata, which every estimator uses.",
    )
    NEXT = "Next, run Estimate on the post-stratified sample."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.field(
            "FIELD",
            "Class of each site",
            optional=True,
            help="Needed with a table of sizes. Otherwise the class can be read from the map.",
        )
        form.layer("STRATA_TABLE", "Table with the size of each class", optional=True)
        form.choice("SIZE_UNIT", "Unit of those sizes", declared_sizes.SIZE_UNITS)
        form.layer(
            "AREA",
            "Or polygons of the classes",
            compat.POLYGONS,
            optional=True,
            help="With a raster: the study area, in which its pixels are counted.",
        )
        same_name = "By default, the field with the same name as the sample's class."
        form.field(
            "AREA_STRATA_FIELD",
            "Classes of those polygons",
            of="AREA",
            optional=True,
            help=same_name,
        )
        form.layer("FRAME", "Or the frame", optional=True)
        form.field(
            "FRAME_STRATA_FIELD", "Classes of the frame", of="FRAME", optional=True, help=same_name
        )
        form.raster("RASTER", "Or a raster of classes", optional=True)
        form.text(
            "MERGE",
            "Classes to merge",
            optional=True,
            help="Joined by plus signs, with commas between the groups: 21+22+23, 90+95.",
        )
        form.flag(
            "MERGE_SMALL",
            "Merge classes that are too small",
            help="The smallest classes become one, until each can expect five sites.",
        )
        form.band("BAND", "Band of the raster", of="RASTER", advanced=True)
        declared_sizes.declare_table_fields(form)
        form.output("OUTPUT", "Post-stratified sample", compat.ANY_GEOMETRY)
        form.figure("POST_STRATA", "Number of post-strata")

    def check(self, job: jobs.Job) -> None:
        maps = [name for name in ("AREA", "FRAME", "RASTER") if job.given(name)]
        if job.given("STRATA_TABLE") == bool(maps):
            raise core.QuadratError(
                f"Give the classes' sizes in one way: {job.label('STRATA_TABLE')}, or a map as "
                f"{job.label('AREA')}, {job.label('FRAME')} or {job.label('RASTER')}."
            )
        if not maps:
            job.require("FIELD", "A table of sizes")
        for name in filter(job.given, _OF_SOURCE):
            job.require(_OF_SOURCE[name], job.label(name))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer = job.layer("INPUT")
        wanted = post_classes.fields(job, layer)
        sample, table = reading.read_sample(layer, wanted, job.progress(0, 25))
        first = amended.designs(sample)[0]
        phases, poststrata = core.design.adjustments.phases, core.design.adjustments.poststrata
        if poststrata.POST_STRATA.is_in(first):
            job.warn(f"The new post-strata replace those that {layer.title} has.")
        classes = post_classes.read(job, table, first)
        classes = _merged(classes, _typed_groups(job, list(classes.sizes)))
        if job.flag("MERGE_SMALL"):
            units = min(int(design.present.sum()) for design in amended.designs(sample))
            if phases.PHASES.is_in(first):
                units = int(units * np.mean(first.needed("phase")[first.main] == 2))
            classes = _merged(classes, [poststrata.too_small(classes.sizes, units)])
        job.progress(65, 70)(0)
        if isinstance(sample, core.design.Design):
            sample = _amended(job, reading.Round(sample, table), classes, np.arange(len(table)))
        else:
            parts = zip(reading.rounds_of(sample, table), sample.rows)
            designs = tuple(_amended(job, visits, classes, rows) for visits, rows in parts)
            sample = replace(sample, designs=designs)

        design = amended.designs(sample)[0]
        names, sizes = poststrata.sizes_of(design)
        counts = np.bincount(design.needed("post_number")[design.main], minlength=len(names) + 1)
        for name, size, count in list(zip(names, sizes.tolist(), counts[1:]))[:50]:
            described = poststrata.describe(size, design.measure)
            job.info(f"Post-stratum '{name}' has {described}, and {count:,} of the sample's rows.")
        sized = design.measure is not first.measure
        amended.write(job, table, sample, poststrata.POST_STRATA, sized=sized)
        return {"POST_STRATA": len(names)}


def _amended(job: jobs.Job, visits: reading.Round, classes: Classes, rows: Any) -> Design:
    at = "" if visits.time is None else f"At time {core.times.describe(visits.time)}"
    of_rows = core.labels.Groups(classes.of_rows.labels, classes.of_rows.codes[rows])
    with visits.table.layer.about(), reading.naming(at) if at else nullcontext():
        try:
            design = core.design.poststratify(
                visits.design,
                of_rows,
                classes.sizes,
                measure=classes.measure,
                name_row=visits.table.name_row,
            )
        except core.design.adjustments.poststrata.Unobserved as error:
            raise core.QuadratError(
                f"{error} Use {job.label('MERGE')}, or tick {job.label('MERGE_SMALL')}."
            ) from None
        except core.design.adjustments.poststrata.OtherPopulation as error:
            raise core.QuadratError(f"{error} {post_classes.advice(job)}") from None
    doubts = core.design.adjustments.poststrata.doubts(design)
    job.warn(*(f"{at}: {doubt}" if at else doubt for doubt in doubts))
    return design


def _typed_groups(job: jobs.Job, known: list[str]) -> list[list[str]]:
    groups: list[list[str]] = []
    for piece in filter(str.strip, job.text("MERGE").split(",")):
        typed = [core.labels.label(part) for part in piece.split("+")]
        groups.append([])
        for name, place in zip(typed, core.labels.match(typed, known)):
            if place is None or len(typed) < 2 or any(known[place] in group for group in groups):
                classes = core.errors.listing((f"'{one}'" for one in known), most=40)
                raise core.QuadratError(
                    f"{job.label('MERGE')} cannot use '{name}' in '{piece.strip()}'. Join two or "
                    f"more of {classes} with plus signs, and name each once."
                )
            groups[-1].append(known[place])
    return groups


def _merged(classes: Classes, groups: list[list[str]]) -> Classes:
    labels, known = core.labels, list(classes.sizes)
    names = {name: _joined(group) for group in groups for name in group}
    sizes: dict[str, float] = {}
    for name, size in classes.sizes.items():
        sizes[names.get(name, name)] = sizes.get(names.get(name, name), 0.0) + size
    own = classes.of_rows.labels
    places = labels.match(own, known)
    spellings = {a: names.get(known[p], a) for a, p in zip(own, places) if p is not None}
    return classes._replace(of_rows=labels.respelled(classes.of_rows, spellings), sizes=sizes)


def _joined(names: list[str]) -> str:
    """Short enough for any format's text field."""
    text = "+".join(names)
    return text if len(text) <= 60 or len(names) < 2 else f"{names[0]}+{len(names) - 1} more"
