"""quadrat:addrastermean"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import on_raster

# Less of a unit than this is the ragged edge of a raster that was cut to the same area.
_NOTABLE_SHARE = 0.5


class AddRasterMean(Algorithm):
    ID = "addrastermean"
    TITLE = "Add raster mean"
    GROUP = "frames"
    TAGS = "zonal statistics,covariate,prior,auxiliary,average,ndvi,elevation,raster"
    HELP = (
        "Adds to each unit of a frame the mean of a raster over it, such as an old soil map, a "
        "vegetation index or elevation.",
        "A pixel on a unit's edge counts by its exact share, so units can be smaller than pixels. "
        "Any CRS will do. nodata_m2 is the part of the unit that the raster says nothing about; "
        "the mean is that of the rest.",
        "For a raster of classes, use Add cover instead.",
    )
    NEXT = (
        "Next, use the new field in Stratify, as the prior in Sample size, or as an auxiliary in "
        "Estimate."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", compat.POLYGONS, start=Start(role="frame"))
        form.raster("RASTER", "Raster", start=Start(role="numbers"))
        form.band("BAND", of="RASTER")
        form.text("FIELD_NAME", "Name of the new field", "mean")
        form.output("OUTPUT", "Frame with the mean", compat.POLYGONS)

    def check(self, job: jobs.Job) -> None:
        if (name := job.field_name("FIELD_NAME")).lower() in ("nodata_m2", "area_m2"):
            raise core.QuadratError(f"A frame needs '{name}'. Change {job.label('FIELD_NAME')}.")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        raster, frame = job.raster("RASTER", job.band()), job.layer("INPUT")
        table, units = reading.read_mosaic(frame, [], job.progress(0, 15))
        area_m2 = on_raster.true_areas(frame, units, job.progress(15, 25))
        found = on_raster.means(job, frame, units, area_m2, raster, job.progress(25, 75))
        with_data = area_m2 * (1 - found.nodata)
        overall = np.nansum(found.mean * with_data) / with_data.sum()
        job.info(f"The mean over {with_data.sum() / 1e4:,.2f} ha with data is {overall:,.6g}.")
        lacking = f"There is no data in {raster.title} for {found.nodata @ area_m2 / 1e4:,.6g} ha"
        if (mostly := found.nodata > _NOTABLE_SHARE).any():
            job.warn(
                f"{lacking}. That is most of {on_raster.units_named(table, mostly)}, and all of "
                f"{(found.nodata == 1).sum():,}. A unit's mean is that of its part with data, and "
                "empty if there is none."
            )
        elif found.nodata.any():
            job.info(f"{lacking}. A unit's mean is that of its part with data.")
        columns = {
            job.field_name("FIELD_NAME"): found.mean,
            "nodata_m2": np.where(area_m2 > 0, found.nodata * area_m2, np.nan),
        }
        # A frame gets one raster after another, and each has its own nodata.
        jobs.copy_rows(
            job,
            "OUTPUT",
            table,
            columns,
            quietly=not frame.find_field(job.field_name("FIELD_NAME")),
            progress=job.progress(75, 100),
        )
        if frame.find_field("nodata_m2"):
            job.info(f"nodata_m2 now describes {raster.title}.")
        return {}
