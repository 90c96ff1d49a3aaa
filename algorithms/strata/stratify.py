"""quadrat:stratify"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np
from ..parameters import Form, Start

METHODS = {
    "Optimal": "optimal",
    "Access cost": "access cost",
    "Cumulative root frequency": "root frequency",
    "Equal interval": "equal interval",
    "Quantile": "quantile",
}


class Stratify(Algorithm):
    ID = "stratify"
    TITLE = "Stratify"
    GROUP = "strata"
    TAGS = "strata,classes,breaks,optimal,dalenius,cumulative root frequency,quantile"
    HELP = (
        "Sorts the units of a frame into strata by a number that is known for all of them.",
        "Choose a field that is related to what you will measure, such as last year's map. "
        "Optimal strata give the smallest standard error for that field. Draw from them with "
        "guarded Neyman allocation, which also allows for what the field misses.",
        "Access cost strata are for a field that holds the cost of visiting each unit. With "
        "cost-optimal allocation they save field time, but they can do worse than no strata if "
        "what you measure varies more where access is dear.",
        "Stratum 1 has the lowest values. Equal values share a stratum, and units without a value "
        "get the last one to themselves.",
    )
    NEXT = (
        "Next, run Sample size or Draw sample on the stratified frame, with the new field as "
        "'Strata'."
    )
    NEXT_FOR_PSUS = (
        "Next, run Draw two-stage sample on the stratified PSUs, with the new field as 'Strata'."
    )
    NEXT_FOR_A_SAMPLE = (
        "Next, run Draw second phase on the result, with the new field as 'Strata, known for "
        "every site'."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", start=Start(role="frame"))
        form.field(
            "FIELD",
            "Field to stratify by",
            numeric=True,
            help="Known for every unit, and related to what you will measure, such as the field "
            "from Add raster mean or Add cover.",
        )
        form.integer(
            "STRATA",
            "Number of strata",
            4,
            minValue=1,
            maxValue=1000,
            help="Four to six give most of the gain. Each needs at least two sites.",
        )
        form.choice(
            "METHOD",
            "Method",
            METHODS,
            help="Keep Optimal, unless the field holds the cost of a visit.",
        )
        form.number(
            "BIN_WIDTH",
            "Bin width for cumulative root frequency",
            optional=True,
            advanced=True,
            help="Bin edges fall on its multiples. By default the range is cut into 100 bins.",
        )
        form.text("FIELD_NAME", "Name of the new field", "stratum", advanced=True)
        form.output("OUTPUT", "Stratified frame", compat.ANY_GEOMETRY)
        form.output("OUTPUT_TABLE", "Table of strata", optional=True)

    def check(self, job: jobs.Job) -> None:
        job.field_name("FIELD_NAME")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        frame, field = job.layer("INPUT"), job.text("FIELD")
        method, new_field = job.choice("METHOD", METHODS), job.field_name("FIELD_NAME")
        if method != "root frequency":
            job.ignore(["BIN_WIDTH"], "by this method")
        table = frame.read([field], progress=job.progress(0, 25))
        values = table.numbers(field)
        with frame.about(field):
            strata = core.strata.stratify(
                values,
                job.integer("STRATA"),
                method=method,
                bin_width=job.optional_number("BIN_WIDTH"),
                name_row=table.name_row,
                progress=job.progress(25, 35),
            )
        job.warn(*strata.warnings)
        jobs.copy_rows(
            job, "OUTPUT", table, {new_field: strata.stratum}, progress=job.progress(35, 100)
        )
        columns = {
            name: getattr(strata, name) for name in ("lower", "upper", "units", "mean", "sd")
        }
        numbers = np.arange(1, len(strata.units) + 1)
        jobs.write_table(job, "OUTPUT_TABLE", {"stratum": numbers, **columns})
        return {}

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        frame = job.layer("INPUT")
        if frame.find_field("q_design"):
            return self.NEXT_FOR_A_SAMPLE
        return self.NEXT_FOR_PSUS if frame.find_field("n_ssu") else self.NEXT
