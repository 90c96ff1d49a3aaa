"""quadrat:compactstrata"""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingParameterBoolean

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start


class CompactStrata(Algorithm):
    ID = "compactstrata"
    TITLE = "Compact geographical strata"
    GROUP = "strata"
    TAGS = "strata,geostrata,k-means,spatial coverage,equal area,clusters,spcosa"
    HELP = (
        "Cuts a frame into compact blocks of neighbouring units, so that a stratified sample "
        "spreads over the whole area.",
        "Use it when you know nothing about the variable beforehand. Strata of equal size hold the "
        "same number of units, give or take one. Otherwise they are as compact as possible "
        "(k-means), and their sizes differ.",
        "MSSD is the mean squared distance from a unit to the centre of its stratum, in m²: the "
        "lower, the more compact. A standard error needs two units from each stratum, so ask for "
        "at most half as many strata as sites.",
    )
    NEXT = (
        "Next, run Draw sample or Draw points on the stratified frame, with the new field as "
        "'Strata'."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", compat.ANY_GEOMETRY, start=Start(role="frame"))
        form.integer(
            "STRATA",
            "Number of strata",
            minValue=1,
            suggested=20,
            help="At most half as many as the sites that you will draw.",
        )
        form.add(
            QgsProcessingParameterBoolean,
            "EQUAL_SIZE",
            "The same number of units in each stratum",
            defaultValue=True,
        )
        form.text("FIELD_NAME", "Name of the new field", "stratum", advanced=True)
        form.seed()
        form.output("OUTPUT", "Stratified frame", compat.ANY_GEOMETRY)
        form.figure("MSSD", "Mean squared distance to the stratum's centre (m²)")

    def check(self, job: jobs.Job) -> None:
        job.field_name("FIELD_NAME")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        frame, new_field = job.layer("INPUT"), job.field_name("FIELD_NAME")
        # An equal-area CRS is not enough: one that shears would give slanted strata.
        plane = reading.Plane(frame, job.context, job.progress(0, 25))
        plane.require_positions("Compact strata")
        table = plane.table
        with frame.about():
            strata = core.strata.compact_strata(
                plane.points,
                job.integer("STRATA"),
                equal_size=job.flag("EQUAL_SIZE"),
                rng=job.random(),
                progress=job.progress(25, 70),
            )
        sizes = np.bincount(strata.stratum)[1:]
        mssd = float(f"{strata.mssd:.6g}")
        job.info(f"The strata hold {sizes.min():,} to {sizes.max():,} units; MSSD {mssd:,.15g} m².")
        jobs.copy_rows(
            job, "OUTPUT", table, {new_field: strata.stratum}, progress=job.progress(70, 100)
        )
        return {"MSSD": strata.mssd}
