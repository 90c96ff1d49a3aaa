"""quadrat:createframe"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs
from ..parameters import Form, Start
from . import study_area

UNITS = {"Metres": "metres", "Arc-minutes": "arc-minutes"}
SHAPES = {"Square": "square", "Hexagon": "hexagon"}
EDGES = {
    "Clip cells to the study area": "clip",
    "Keep whole cells that overlap it": "overlap",
    "Keep whole cells with their centre inside": "centre",
}


class CreateFrame(Algorithm):
    ID = "createframe"
    TITLE = "Create frame"
    GROUP = "frames"
    TAGS = "grid,cells,hexagons,fishnet,area frame,population,tessellation"
    HELP = (
        "Cuts a study area into square or hexagonal cells: the units that a sample is drawn from.",
        "Each cell gets unit_id, row, col and area_m2, the true area of its part inside the study "
        "area. Polygons that overlap count once. A hexagon has the area of a square of the same "
        "size. A frame can have up to 20 million cells.",
    )
    NEXT = (
        "Next, run Draw sample on this frame. If you have a map of something related, first add "
        "it with Add raster mean or Add cover and run Stratify: fewer sites will then do."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Study area", compat.POLYGONS, start=Start(role="area"))
        form.number(
            "CELL_SIZE",
            "Cell size",
            1000,
            help="The side of a square. Make a cell as large as what you will observe, or as the "
            "map's detail.",
        )
        form.choice("UNITS", "Unit of the cell size", UNITS)
        form.choice("SHAPE", "Cell shape", SHAPES)
        form.choice(
            "EDGE",
            "At the edge",
            EDGES,
            help="Clipped cells cover the study area exactly, and are smaller along its edge.",
        )
        study_area.declare(form)
        form.output("OUTPUT", "Frame", compat.POLYGONS)
        form.figure("UNIT_COUNT", "Number of units")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        units, edge = job.choice("UNITS", UNITS), job.choice("EDGE", EDGES)
        area = study_area.read(job, units)
        layout = core.frames.Layout(
            job.number("CELL_SIZE"), units, job.choice("SHAPE", SHAPES), edge, area.origin
        )
        grid = area.grid(job, layout)
        wkb_type = compat.WkbType.MultiPolygon if edge == "clip" else compat.WkbType.Polygon
        writer = jobs.Writer(job, "OUTPUT", wkb_type, area.crs)
        total_m2 = 0.0
        for cells in grid.cells(job.progress(15, 90)):
            columns = {name: getattr(cells, name) for name in ("unit_id", "row", "col", "area_m2")}
            writer.add(columns, cells.tiles, job.check_cancelled)
            total_m2 += float(cells.area_m2.sum())
        writer.finish(job.progress(90, 100))
        job.info(f"The frame has {writer.count:,} units and covers {total_m2 / 1e4:,.2f} ha.")
        return {"UNIT_COUNT": writer.count}
