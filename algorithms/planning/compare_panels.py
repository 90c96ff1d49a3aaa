"""quadrat:comparepanels"""

from __future__ import annotations

from typing import Any

from .. import field_roles
from ..base import Algorithm
from ..deferred import core, jobs, np, report
from ..estimation import common, timing
from ..parameters import Form, Start
from ..sampling import assign_panels

COLUMNS = {
    **dict.fromkeys(("design", "estimator", "target"), object),
    **dict.fromkeys(("bias", "variance", "coverage", "n"), float),
    "sites": int,
}


class ComparePanels(Algorithm):
    ID = "comparepanels"
    TITLE = "Compare panels"
    GROUP = "planning"
    TAGS = "monitoring,simulation,space-time design,rotating panel,trend,change,time series"
    HELP = (
        "Tries the five monitoring designs thousands of times on your own time series, and says "
        "which estimates the trend, the change and the last mean best.",
        "It needs a frame with one field for each time, known everywhere, such as a vegetation "
        "index. What matters is how alike a site stays from time to time. All designs visit the "
        "same number of sites at each time, drawn by simple random sampling.",
    )
    NEXT = (
        "Next, draw as many sites as the chosen design needs in all, with Draw sample or Draw "
        "points, and run Assign panels."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", start=Start(role="frame"))
        form.field("FIELDS", "One field for each time", numeric=True, allowMultiple=True)
        timing.declare_field_times(form)
        form.integer("SIZE", "Sites per time", 50, minValue=2)
        assign_panels.declare_pattern(form, advanced=True)
        form.flag(
            "SMALL_PANELS",
            "Generalised least squares also on small panels",
            advanced=True,
            help="Shows what the third option for the means in Estimate change and trend risks.",
        )
        form.integer("REPEATS", "Repeats", 2000, minValue=20, maxValue=1_000_000, advanced=True)
        common.declare_unit(form, advanced=True)
        common.declare_confidence(form)
        form.date_order()
        form.seed()
        form.output("OUTPUT", "Comparison of panels")
        form.report()

    def check(self, job: jobs.Job) -> None:
        job.require("FIELDS", "A comparison")
        count = len(job.texts("FIELDS"))
        core.sampling.panels.Pattern("rotating panel", count, **assign_panels.pattern(job))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, fields, confidence = job.layer("INPUT"), job.texts("FIELDS"), common.confidence(job)
        times = timing.of_fields(job, fields)
        if strata := field_roles.strata(layer.fields):
            job.info(
                f"The strata in field '{strata[-1]}' are not used: all designs are tried with "
                "simple random sampling."
            )
        table = layer.read(fields, progress=job.progress(0, 10))
        values = np.array([table.numbers(field, complete=True) for field in fields])
        with layer.about():
            comparison = core.planning.compare_panels(
                values,
                times,
                job.integer("SIZE"),
                small_panels=job.flag("SMALL_PANELS"),
                repeats=job.integer("REPEATS"),
                confidence=confidence,
                rng=job.random(),
                progress=job.progress(10, 98),
                **assign_panels.pattern(job),
            )
        job.warn(*comparison.warnings)
        for sentence in report.panels_headlines(comparison, confidence, common.unit(job)):
            job.info(sentence)
        columns: dict[str, Any] = {
            name: np.array([getattr(outcome, name) for outcome in comparison.outcomes], dtype=kind)
            for name, kind in COLUMNS.items()
        }
        jobs.write_table(job, "OUTPUT", columns)
        common.write_report(
            job, lambda: report.panels_page(layer.name, comparison, confidence, common.unit(job))
        )
        return {}
