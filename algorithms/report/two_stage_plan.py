"""The report of `twostagesize`."""

from __future__ import annotations

from ...core.errors import counted
from ...core.planning import TwoStagePlan
from . import figures
from .numbers import beside
from .page import Figure, Page, Section, Table
from .precision import expectation, precision_figures
from .units import bracketed, squared


def two_stage_headline(plan: TwoStagePlan, confidence: float, unit: str) -> str:
    ssus = counted(plan.ssus_per_psu, "small unit (SSU)", "small units (SSUs)")
    if plan.psus is None:
        return f"Draw {ssus} in each large unit (PSU)."
    psus = counted(plan.psus.size, "large unit (PSU)", "large units (PSUs)")
    return f"Draw {psus}, and {ssus} in each.{expectation(plan.psus, confidence, unit)}"


_PSU_ALLOCATIONS = {
    "proportional": "in proportion to their number",
    "equal": "equally",
    "neyman": "by Neyman's rule, with the pilot's variances",
    "guarded-neyman": "by Neyman's rule, with the pilot's variances, but with at least half the "
    "proportional share in each",
}


def two_stage_page(layer: str, plan: TwoStagePlan, confidence: float, unit: str) -> Page:
    variances = {"Between PSUs": plan.between, "Within PSUs": plan.within}
    components = Table(
        ["From the pilot, pooled within strata", bracketed("Variance", squared(unit))],
        [[name, beside(variance, variance / 10)] for name, variance in variances.items()],
        note="The cheapest number of SSUs is the root of the variance within over that between, "
        "times the root of a PSU's cost over an SSU's.",
        terms={"Variance": "how much values differ, as the square of their standard deviation"},
    )
    ssus, cost = plan.by_ssus
    panel = figures.Curve(ssus, cost, "SSUs per PSU", int((ssus < plan.ssus_per_psu).sum()))
    caption = "The cost of one and the same precision. The dot is the plan."
    by_ssus = Figure(figures.curves([panel], "Cost (% of the plan's)"), caption)
    size = plan.psus.size if plan.psus else None
    parts = precision_figures(plan.curve, size, "Number of PSUs", confidence, unit)
    if plan.psus is not None and len(plan.psus.sizes) > 1:
        rows = [[label, f"{count:,}"] for label, count in plan.psus.sizes.items()]
        parts.append(Table(["Stratum", "PSUs to draw"], rows))
    sections = [Section("SSUs per PSU", [components, by_ssus]), Section("Number of PSUs", parts)]
    headline = two_stage_headline(plan, confidence, unit)
    methods = (
        "The variances between and within primary units were estimated from a pilot sample and "
        "pooled within strata. The number of secondary units in each primary unit gives the least "
        "variance for a given cost (Cochran 1977; Chen et al. 2013)."
    )
    if plan.psus is not None and len(plan.psus.sizes) > 1:
        methods += f" Primary units were allocated to strata {_PSU_ALLOCATIONS[plan.allocation]}."
    source = f"From the pilot sample '{layer}'"
    return Page("How large a two-stage sample is needed", [headline], sections, methods, source)
