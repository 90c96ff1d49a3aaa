"""quadrat:createtwostageframe"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs
from ..parameters import Form, Start
from . import study_area

EDGES = {"Clip to the study area": "clip", "Keep whole PSUs": "overlap"}


class CreateTwoStageFrame(Algorithm):
    ID = "createtwostageframe"
    TITLE = "Create two-stage frame"
    GROUP = "frames"
    TAGS = "psu,ssu,nested,segments,area frame,cluster,grid"
    HELP = (
        "Cuts a study area into square primary units (PSUs), each made of smaller secondary units "
        "(SSUs). The PSU size must be a multiple of the SSU size.",
        "Whole PSUs all have the same number of SSUs; those outside the study area have an area_m2 "
        "of 0. Clipped PSUs hold only the SSUs that reach into the area.",
        "The layer of SSUs is optional, and can have up to 20 million. Draw two-stage sample can "
        "cut just the drawn PSUs instead. You need the layer to add cover to every SSU.",
    )
    NEXT = "Next, run Add cover and Stratify on the PSUs, or go straight to Draw two-stage sample."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Study area", compat.POLYGONS, start=Start(role="area"))
        form.number(
            "PSU_SIZE",
            "PSU size (m)",
            5000,
            help="The side of a primary unit: the large square that a crew travels to.",
        )
        form.number(
            "SSU_SIZE",
            "SSU size (m)",
            500,
            help="The side of a secondary unit: the small square that is observed.",
        )
        form.choice("EDGE", "At the edge", EDGES)
        study_area.declare(form)
        form.output("OUTPUT", "PSUs", compat.POLYGONS)
        form.output("OUTPUT_SSU", "SSUs", compat.POLYGONS, optional=True, createByDefault=False)
        form.figure("UNIT_COUNT", "Number of PSUs")
        form.figure("SSU_COUNT", "Number of SSUs")

    def check(self, job: jobs.Job) -> None:
        core.frames.nested.check_nesting(job.number("PSU_SIZE"), job.number("SSU_SIZE"))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        psu_size, ssu_size = job.number("PSU_SIZE"), job.number("SSU_SIZE")
        edge, area = job.choice("EDGE", EDGES), study_area.read(job)
        layout = core.frames.Layout(psu_size, edge=edge, origin=area.origin)
        grid = area.grid(job, layout)
        with area.layer.about():
            frame = core.frames.TwoStageFrame(grid, ssu_size, with_ssus=job.given("OUTPUT_SSU"))

        wkb_type = compat.WkbType.MultiPolygon if edge == "clip" else compat.WkbType.Polygon
        psu_writer, ssu_writer = (
            jobs.Writer(job, name, wkb_type, area.crs) for name in ("OUTPUT", "OUTPUT_SSU")
        )
        for batch in frame.units(job.progress(15, 90)):
            writer = ssu_writer if batch.secondary else psu_writer
            writer.add(batch.columns, batch.tiles, job.check_cancelled)
        psu_writer.finish(job.progress(90, 93))
        if ssu_writer.count:
            ssu_writer.finish(job.progress(93, 100))
        job.info(f"The frame has {psu_writer.count:,} PSUs with {frame.ssu_count:,} SSUs.")
        return {"UNIT_COUNT": psu_writer.count, "SSU_COUNT": frame.ssu_count}
