"""quadrat:samplesize"""

from __future__ import annotations

import math
from contextlib import nullcontext
from typing import Any

from ..base import Algorithm
from ..deferred import core, jobs, np, report
from ..estimation import common, meanings
from ..parameters import Form, Start
from ..sampling import sizes
from . import population as populations

TARGETS = ("RELATIVE_ERROR", "STANDARD_ERROR", "BUDGET", "SIZE", "DETECT")
_OF_A_CHANGE = {"POWER": 80, "CORRELATION": 0}


class SampleSize(Algorithm):
    ID = "samplesize"
    TITLE = "Sample size"
    GROUP = "planning"
    TAGS = "plan,precision,budget,allocation,neyman,power,margin of error"
    HELP = (
        "Finds how many units a simple or stratified random sample needs for a precision, or what "
        "precision a budget or a size will give, or how many it takes to detect a change.",
        "Say how much the values vary, in one of four ways. Type a standard deviation and mean, or "
        "a proportion, and give no layer. Or give polygons and a prior raster: a map that varies "
        "as what you will measure does. Or a frame with such a prior as a field. Or a table with "
        "a row per stratum. The plan is only as good as those figures; an old map is often "
        "smoother than the ground.",
        "Say what the values are, as you will in Estimate. A density or a level, and whatever is "
        "measured at a random point in the unit, counts by the unit's area, and that changes the "
        "size needed.",
        "Give one target. A relative error of 5% means that the confidence interval reaches 5% of "
        "the mean to either side.",
    )
    NEXT = (
        "Next, run Draw sample on the same frame and strata, and choose this plan as 'Plan, "
        "instead of a size and allocation'."
    )
    NEXT_FOR_POINTS = (
        "Next, run Draw points on the same polygons and strata, and choose this plan as 'Plan, "
        "instead of a size and allocation'."
    )
    NEXT_FOR_A_TABLE = (
        "Next, choose this plan as 'Plan, instead of a size and allocation' in Draw sample, Draw "
        "points or Draw sample from raster, with the same strata."
    )
    NEXT_WITHOUT_A_LAYER = (
        "Next, run Draw points on your study area, or Draw sample on a frame, and enter this "
        "number as 'Sample size'. The draw shares it among any strata."
    )

    def declare(self, form: Form) -> None:
        form.layer(
            "INPUT",
            "Frame, polygons, or a table of strata",
            optional=True,
            help="Leave it empty to type a standard deviation instead.",
        )
        form.strata()
        sizes.declare_allocation(form)
        meanings.declare(form)
        populations.declare(form)
        form.number(
            "RELATIVE_ERROR",
            "Target: relative error (%)",
            optional=True,
            start=Start(10, TARGETS[1:]),
            help="10 means that the confidence interval reaches 10% of the mean to either side.",
        )
        form.number(
            "STANDARD_ERROR",
            "Or: standard error of the mean",
            optional=True,
            help="In the unit of the values. The 95% interval reaches about twice as far to "
            "either side.",
        )
        form.number(
            "BUDGET",
            "Or: budget, in the unit of the costs",
            optional=True,
            help="Needs the cost of visiting a unit, under Advanced.",
        )
        form.integer(
            "SIZE",
            "Or: sample size",
            optional=True,
            help="The plan then tells what precision that many sites will give.",
        )
        _declare_change(form)
        form.integer(
            "MINIMUM",
            "Least sample size of a stratum",
            2,
            minValue=1,
            advanced=True,
            help="A stratum with fewer units is taken whole.",
        )
        common.declare_unit(form, advanced=True)
        common.declare_confidence(form)
        form.flag(
            "SPATIAL",
            "Reduce by the spatial correlation (not recommended)",
            advanced=True,
            help="The spatial random sampling of Chen and others (2013). It promises a precision "
            "that the sample does not have.",
        )
        form.output("OUTPUT", "Plan")
        form.report()
        form.figure("SAMPLE_SIZE", "Sample size")
        form.figure("EXPECTED_SE", "Expected standard error of the mean")
        form.figure("EXPECTED_COST", "Expected cost")
        form.figure("EXPECTED_POWER", "Chance of detecting the change (%)")

    def check(self, job: jobs.Job) -> None:
        job.require_one_of(TARGETS)
        method = job.choice("ALLOCATION", sizes.ALLOCATIONS)
        if method == "cost-optimal" or job.given("BUDGET"):
            job.require(
                "COST_FIELD", "A budget" if job.given("BUDGET") else "Cost-optimal allocation"
            )
        populations.check(job)
        if _change(job) is None:
            changed = [name for name, usual in _OF_A_CHANGE.items() if job.number(name) != usual]
            job.ignore(changed, f"without {job.label('DETECT')}")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, change = job.optional_layer("INPUT"), _change(job)
        method, confidence = job.choice("ALLOCATION", sizes.ALLOCATIONS), common.confidence(job)
        population, correlation = populations.read(job, layer)
        with layer.about() if layer else nullcontext():
            plan = core.planning.sample_size(
                population,
                method=method,
                relative_error=job.optional_number("RELATIVE_ERROR"),
                standard_error=job.optional_number("STANDARD_ERROR"),
                budget=job.optional_number("BUDGET"),
                size=job.integer("SIZE") if job.given("SIZE") else None,
                confidence=confidence,
                correlation=correlation,
                detect=change,
                minimum=job.integer("MINIMUM"),
            )
        job.warn(*plan.warnings)
        if job.given("SIZE_FIELD") and plan.size > 0.2 * population.units.sum():
            job.warn(
                f"The sizes are read as counts of units, {population.size.sum():,.0f} in all, and "
                f"that makes the sample smaller. If they are not, tick {job.label('SIZE_IS_AREA')}."
            )
        asked = report.Asked(
            meanings.kind(job),
            method,
            job.integer("MINIMUM"),
            confidence,
            change,
            common.unit(job),
            of_share=job.given("PROPORTION") or job.given("PROPORTION_FIELD"),
        )
        answers = report.size_answers(population, plan, asked)
        for answer in answers:
            job.info(answer)

        unknown = np.full(len(population.labels), np.nan)
        columns = {
            "stratum": np.array(population.labels, dtype=object),
            "units": population.size.astype(int) if population.countable else unknown,
            "sd": unknown if population.sd is None else population.sd,
            "cost": unknown if population.cost is None else population.cost,
            "n": np.array(list(plan.sizes.values())),
        }
        jobs.write_table(job, "OUTPUT", columns)
        name = layer.name if layer else ""
        common.write_report(job, lambda: report.size_page(name, population, plan, answers, asked))
        return {
            "SAMPLE_SIZE": plan.size,
            "EXPECTED_SE": None if math.isnan(plan.se) else plan.se,
            "EXPECTED_COST": None if math.isnan(plan.cost) else plan.cost,
            "EXPECTED_POWER": None if change is None else 100 * plan.power,
        }

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        if not job.given("INPUT"):
            return self.NEXT_WITHOUT_A_LAYER
        if job.given("PRIOR_RASTER"):
            return self.NEXT_FOR_POINTS
        return self.NEXT_FOR_A_TABLE if populations.is_table(job) else self.NEXT


def _declare_change(form: Form) -> None:
    form.number(
        "DETECT",
        "Or: change in the mean to detect",
        optional=True,
        help="Between two visits to the same sites, in the unit of the values.",
    )
    form.number(
        "POWER",
        "Chance of detecting that change (%)",
        _OF_A_CHANGE["POWER"],
        maxValue=99.999,
        advanced=True,
    )
    form.number(
        "CORRELATION",
        "Correlation between a site's two visits",
        _OF_A_CHANGE["CORRELATION"],
        minValue=-1,
        maxValue=1,
        advanced=True,
        help="Within strata. Marked plots often have 0.7 or more, and then far fewer are needed. "
        "Keep 0 for new sites at each visit.",
    )


def _change(job: jobs.Job) -> core.planning.Change | None:
    if not job.given("DETECT"):
        return None
    if not 5 <= (power := job.number("POWER")) < 100:
        raise core.QuadratError(f"{job.label('POWER')} must be a percentage such as 80.")
    return core.planning.Change(job.number("DETECT"), power / 100, job.number("CORRELATION"))
