"""quadrat:drawsample"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, io, np
from ..parameters import Form
from . import sizes

METHODS = {"Simple random": "simple"}
GEOMETRIES = {
    "Point on the unit (a value describes the whole unit)": "centre",
    "The unit itself": "unit",
    "Random point in the unit (a value describes that point)": "random",
}


class DrawSample(Algorithm):
    ID = "drawsample"
    TITLE = "Draw sample"
    GROUP = "sampling"
    TAGS = "random,stratified,select,survey,allocation,neyman,plots,sites"
    HELP = (
        "Draws a probability sample from a frame: any layer or table with one feature per unit.",
        "The sample keeps the frame's attributes and stores its design in columns that start with "
        "q_. Leave those as they are, except q_status: enter 'missed' for a site that could not "
        "be visited and 'outside' for one that turned out not to belong to the population.",
        "Choose a random point in the unit if you will measure at a point, as with a soil core. "
        "Weights are then square metres, and totals are over the area.",
        "Next, add your measurements as new fields and run Estimate.",
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame")
        form.choice("METHOD", "Method", METHODS)
        sizes.declare(form)
        form.choice("GEOMETRY", "Geometry of the sample", GEOMETRIES)
        form.seed()
        form.output("OUTPUT", "Sample", compat.ANY_GEOMETRY)

    def execute(self, job: io.Job) -> dict[str, Any]:
        job.choice("METHOD", METHODS)
        layer, geometry = job.layer("INPUT"), job.choice("GEOMETRY", GEOMETRIES)
        if layer.find_field("q_design"):
            job.warn(
                f"The frame, {layer.title}, is itself a sample. Estimates from the new sample "
                "will describe only its rows, not the population that they were drawn from."
            )
        fields = [*sizes.fields(job), layer.find_field("unit_id") or ""]
        if geometry == "random":
            fields.append(layer.find_field("area_m2") or "")
            frame = layer.read_polygons(fields, progress=job.progress(0, 50))
        else:
            frame = layer.read(fields, progress=job.progress(0, 80))
        strata = sizes.strata(job, frame)
        sample_sizes, rng = sizes.read(job, frame, strata), job.random()
        with layer.about():
            sample = core.sampling.simple(strata, sample_sizes, rng=rng)
        job.warn(*sample.warnings)
        sizes.log(job, sample.design)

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
                    progress=job.progress(50, 80),
                )
            points = core.geometry.points.from_xy(sample.points)
            _warn_of_whole_cells(job, frame, sample.design.size)
        elif geometry == "centre" and layer.has_geometry:
            points = io.central_points(frame, sample.index)
        io.write_sample(
            job,
            frame,
            sample.design,
            rows=sample.index,
            points=points,
            progress=job.progress(80, 100),
        )
        return {"SAMPLE_SIZE": len(sample.index)}


def _warn_of_whole_cells(job: io.Job, frame: io.Table, drawn_from_m2: float) -> None:
    """Cells that were not clipped reach past the study area, and so may their points."""
    if frame.layer.find_field("area_m2"):
        stated = [value for value in frame.values("area_m2") if isinstance(value, float)]
        beyond = 1 - np.sum(stated) / drawn_from_m2
        if len(stated) == len(frame) and beyond > 0.002:
            job.warn(
                f"By its field area_m2, {beyond:.1%} of {frame.layer.title} lies outside the "
                "study area. Give points that fall there the q_status 'outside', or draw from a "
                "clipped frame."
            )
