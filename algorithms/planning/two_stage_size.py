"""quadrat:twostagesize"""

from __future__ import annotations

from typing import Any

from ..base import Algorithm
from ..deferred import core, jobs, np, reading, report
from ..estimation import common
from ..parameters import Form, Start

ALLOCATIONS: dict[str, core.planning.allocation.Allocation] = {
    "Proportional to the stratum's number of PSUs": "proportional",
    "Equal": "equal",
    "Neyman: more where the pilot varies": "neyman",
    "Guarded Neyman: as Neyman, but starves no stratum": "guarded-neyman",
}


class TwoStageSize(Algorithm):
    ID = "twostagesize"
    TITLE = "Two-stage sample size"
    GROUP = "planning"
    TAGS = "plan,pilot,psu,ssu,cluster size,variance components,budget,precision"
    HELP = (
        "From a two-stage pilot sample, finds the cheapest number of secondary units (SSUs) per "
        "primary unit (PSU), and how many PSUs a precision needs or a budget allows.",
        "The pilot needs at least two SSUs in a PSU and two PSUs in a stratum; twenty PSUs or "
        "more give a steady plan. The cost of a PSU is that of getting there, and the cost of an "
        "SSU that of observing one more, in the same unit.",
        "The plan holds for the pilot's strata and its way of drawing PSUs.",
    )
    NEXT = (
        "Next, run Draw two-stage sample with this number of 'SSUs per PSU', and choose the plan "
        "as 'Plan, instead of a size and allocation'."
    )
    NEXT_WITHOUT_A_TARGET = "Next, run Draw two-stage sample with this number of 'SSUs per PSU'."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Two-stage pilot sample", start=Start(role="sample"))
        form.field("FIELD", "Measured field", numeric=True)
        form.number(
            "PSU_COST",
            "Cost of a PSU",
            6,
            help="Of getting to a primary unit, in money or in time.",
        )
        form.number(
            "SSU_COST",
            "Cost of an SSU",
            1,
            help="Of observing one more secondary unit there, in the same unit.",
        )
        form.number(
            "RELATIVE_ERROR",
            "Target: relative error (%)",
            optional=True,
            start=Start(10, ("BUDGET",)),
            help="10 means that the confidence interval reaches 10% of the mean to either side.",
        )
        form.number("BUDGET", "Or: budget, in the unit of the costs", optional=True)
        form.choice(
            "ALLOCATION",
            "Allocation of PSUs among strata",
            ALLOCATIONS,
            help="Neyman needs a pilot with ten PSUs or more in each stratum.",
        )
        common.declare_unit(form, advanced=True)
        common.declare_confidence(form)
        form.output("OUTPUT", "Plan", optional=True)
        form.report()
        form.figure("SSU_PER_PSU", "SSUs per PSU")
        form.figure("PSU_COUNT", "Number of PSUs")
        form.figure("VAR_BETWEEN", "Variance between PSUs")
        form.figure("VAR_WITHIN", "Variance within PSUs")
        form.figure("EXPECTED_SE", "Expected standard error of the mean per SSU")
        form.figure("EXPECTED_COST", "Expected cost")

    def check(self, job: jobs.Job) -> None:
        if job.given("RELATIVE_ERROR") or job.given("BUDGET"):
            job.require_one("RELATIVE_ERROR", "BUDGET")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, field, confidence = job.layer("INPUT"), job.text("FIELD"), common.confidence(job)
        design, table = reading.read_design(layer, [field], job.progress(0, 70))
        reading.outcomes.warn_of_unconfirmed_zeros(table, [field])
        values = table.numbers(field)
        with layer.about(field):
            plan = core.planning.two_stage_size(
                design,
                values,
                psu_cost=job.number("PSU_COST"),
                ssu_cost=job.number("SSU_COST"),
                relative_error=job.optional_number("RELATIVE_ERROR"),
                budget=job.optional_number("BUDGET"),
                allocation=job.choice("ALLOCATION", ALLOCATIONS),
                confidence=confidence,
            )
        job.warn(*plan.warnings)
        if plan.allocation != "proportional" and len(design.strata.labels) == 1:
            job.ignore(["ALLOCATION"], "with a pilot that has no strata")
        job.info(report.two_stage_headline(plan, confidence, common.unit(job)))
        psus = plan.psus
        if psus is None:
            job.info("Without a relative error or a budget, there is no number of PSUs to plan.")
        sizes = {} if psus is None else psus.sizes
        strata, counts = np.array(list(sizes), dtype=object), np.array(list(sizes.values()), int)
        each = np.full(len(counts), plan.ssus_per_psu)
        jobs.write_table(job, "OUTPUT", {"stratum": strata, "n": counts, "ssus": each})
        common.write_report(
            job, lambda: report.two_stage_page(layer.name, plan, confidence, common.unit(job))
        )
        return {
            "SSU_PER_PSU": plan.ssus_per_psu,
            "VAR_BETWEEN": plan.between,
            "VAR_WITHIN": plan.within,
            "PSU_COUNT": psus and psus.size,
            "EXPECTED_SE": psus and psus.se,
            "EXPECTED_COST": psus and psus.cost,
        }

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        has_target = job.given("RELATIVE_ERROR") or job.given("BUDGET")
        return self.NEXT if has_target else self.NEXT_WITHOUT_A_TARGET
