"""quadrat:addcover"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import compat
from ..base import Algorithm
from ..deferred import convert, core, jobs, np, reading
from ..parameters import Form, Start
from . import on_raster
from .on_raster import units_named

if TYPE_CHECKING:
    from ...core.arrays import Bools, Floats, Geometries
    from ...core.geometry.mosaic import Mosaic

# Reprojection and a Shapefile's rounding move a unit's area by less than this share.
_SAME_AREA = 1e-3


class AddCover(Algorithm):
    ID = "addcover"
    TITLE = "Add cover"
    GROUP = "frames"
    TAGS = "crop area,land cover,classes,zonal,overlap,percentage,auxiliary,raster"
    HELP = (
        "Adds to each unit of a frame the area that a crop or other cover takes up in it.",
        "Give the cover as polygons, where overlaps count once, or as classes of a raster, where "
        "a pixel on a unit's edge counts by its exact share. Any CRS will do.",
        "cover_m2 is the true area covered and cover_pct its percentage of the unit. nodata_m2 is "
        "the part that the raster says nothing about, which counts as not covered.",
        "If whole cells stick out of the study area, give that area under the advanced parameters "
        "to count only the cover inside it.",
    )
    NEXT = "Next, run Stratify on the field cover_m2."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", compat.POLYGONS, start=Start(role="frame"))
        form.layer("COVER", "Cover polygons", compat.POLYGONS, optional=True)
        form.raster("RASTER", "Cover raster", optional=True)
        form.band("BAND", "Band", of="RASTER")
        form.text(
            "CLASSES",
            "Raster values that count as cover",
            optional=True,
            help="Separated by commas, as in 3,7.",
        )
        form.layer(
            "AREA",
            "Study area",
            compat.POLYGONS,
            optional=True,
            advanced=True,
            help="For a frame of whole cells: only the part of each unit inside these polygons "
            "counts, for cover_pct too.",
        )
        form.output("OUTPUT", "Frame with cover", compat.POLYGONS)

    def check(self, job: jobs.Job) -> None:
        job.require_one("COVER", "RASTER")
        if job.given("RASTER"):
            _classes(job)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        classes, raster = [], None
        if job.given("RASTER"):
            classes = _classes(job)
            raster = job.raster("RASTER", job.band())
            raster.keep(classes)
        else:
            job.ignore(["CLASSES"], "with polygons: filter the layer to choose among them")
        frame = job.layer("INPUT")
        stated = frame.find_field("area_m2") or ""
        table, units = reading.read_mosaic(frame, [stated], job.progress(0, 10))
        area_m2 = on_raster.true_areas(frame, units, job.progress(10, 15))
        has_area = area_m2 > 0
        if not has_area.any():
            raise core.QuadratError(f"{frame.title} has no polygon with an area. Choose a frame.")
        if job.given("AREA"):
            units = _inside_study_area(job, table)
            area_m2 = on_raster.true_areas(frame, units, job.progress(28, 30))
        if stated:
            _compare_areas(job, table, area_m2, has_area)

        if raster is None:
            covered, nodata = _from_polygons(job, table, units), np.zeros(len(units))
        else:
            covered, nodata = _from_raster(job, table, units, area_m2, raster, classes)
        job.info(
            f"The cover is {covered @ area_m2 / 1e4:,.2f} ha of {area_m2.sum() / 1e4:,.2f} ha."
        )
        columns = {
            "cover_m2": np.where(has_area, covered * area_m2, np.nan),
            "cover_pct": np.where(area_m2 > 0, 100 * covered, np.nan),
            "nodata_m2": np.where(has_area, nodata * area_m2, np.nan),
        }
        # A frame gets one map after another, and each has its own nodata.
        is_new = not (frame.find_field("cover_m2") or frame.find_field("cover_pct"))
        jobs.copy_rows(
            job, "OUTPUT", table, columns, quietly=is_new, progress=job.progress(75, 100)
        )
        if frame.find_field("nodata_m2"):
            job.info("nodata_m2 now describes the cover.")
        return {}


def _classes(job: jobs.Job) -> list[float]:
    job.require("CLASSES", "A raster")
    codes = [code.strip() for code in job.text("CLASSES").split(",")]
    if not all(core.values.NUMBER.fullmatch(code) and np.isfinite(float(code)) for code in codes):
        raise core.QuadratError(
            f"{job.label('CLASSES')} must be numbers with commas between them, as in 3,7, not "
            f"'{job.text('CLASSES')}'. Use the raster's values, not its legend's names or ranges."
        )
    return [float(code) for code in codes]


def _polygons_near(
    job: jobs.Job, layer: reading.Layer, table: reading.Table, start: float
) -> Geometries:
    found = layer.read_polygons(progress=job.progress(start, start + 4)).geometries
    moving = job.progress(start + 4, start + 7)
    near = convert.crs.stand_ins(table.mosaic, table.layer.crs, layer.crs, job.check_cancelled)
    with layer.about():
        return convert.reproject_near(found, layer.crs, near, table.layer.crs, job.context, moving)


def _inside_study_area(job: jobs.Job, table: reading.Table) -> Mosaic:
    layer = job.layer("AREA")
    area = _polygons_near(job, layer, table, 15)
    units = core.frames.cover.parts_under(table.mosaic, area, job.progress(22, 28))
    outside = units.vertex_counts() == 0
    if outside.all():
        raise on_raster.misses(layer.title, table.layer)
    if outside.any():
        job.warn(
            f"Outside {layer.title}, and so without a cover_pct: {units_named(table, outside)}."
        )
    return units


def _compare_areas(job: jobs.Job, table: reading.Table, area_m2: Floats, has_area: Bools) -> None:
    """A frame's area_m2 is the part in the study area, so it shows which units stick out."""
    try:
        stated = table.numbers("area_m2")
    except core.QuadratError:
        return
    slack = _SAME_AREA * area_m2[area_m2 > 0].mean()
    larger, smaller = area_m2 > stated + slack, has_area & (area_m2 < stated - slack)
    if job.given("AREA") and (larger | smaller).any():
        job.warn(
            f"The part inside {job.label('AREA')} is not the frame's area_m2 in "
            f"{units_named(table, larger | smaller)}. Give the area that the frame was made "
            "from, less any exclusions."
        )
    elif larger.any():
        job.warn(
            f"The frame's area_m2 shows that cells stick out of the study area: "
            f"{units_named(table, larger)}. Cover outside it is counted too. To count only the "
            f"cover inside, give {job.label('AREA')}."
        )


def _from_polygons(job: jobs.Job, table: reading.Table, units: Mosaic) -> Floats:
    layer = job.layer("COVER")
    cover = _polygons_near(job, layer, table, 30)
    crs = table.layer.require_crs()
    covered = core.frames.polygon_cover(units, cover, crs, job.progress(37, 75))
    if not covered.any():
        raise on_raster.misses(layer.title, table.layer)
    return covered


def _from_raster(
    job: jobs.Job,
    table: reading.Table,
    units: Mosaic,
    area_m2: Floats,
    raster: reading.Raster,
    classes: list[float],
) -> tuple[Floats, Floats]:
    units = on_raster.moved(job, table.layer, units, raster, job.progress(30, 40))
    cover = core.frames.raster_cover(units, raster.band, classes, job.progress(40, 75))
    on_raster.require_data(
        table.layer, raster, cover.beyond[area_m2 > 0], cover.nodata[area_m2 > 0]
    )
    for code in cover.absent:
        reason = "is the nodata value" if code == raster.nodata else "occurs in no unit's pixels"
        job.warn(f"Class {code:.15g} {reason} of {raster.title}, so it adds no cover.")
    if cover.nodata.any():
        job.warn(
            f"There is no data in {raster.title} for {cover.nodata @ area_m2 / 1e4:,.6g} ha, of "
            f"which {cover.beyond @ area_m2 / 1e4:,.6g} ha lie beyond its edge. That touches "
            f"{units_named(table, cover.nodata > 0)}, {(cover.nodata == 1).sum():,} of them "
            "wholly. It is in nodata_m2 and counts as not covered, so their cover may be too low."
        )
    return cover.covered, cover.nodata
