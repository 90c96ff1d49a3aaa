"""The precision that a plan promises, in words and as a curve."""

from __future__ import annotations

import math

from ...core.planning import SizePlan
from ...core.planning.size import Precision
from . import figures
from .numbers import beside, plain
from .page import Figure, Part
from .units import bracketed, followed


def standard_error(se: float, unit: str) -> str:
    return followed(beside(se, se), unit)


def expectation(plan: SizePlan, confidence: float, unit: str, *, with_total: bool = True) -> str:
    text, se = "", standard_error(plan.se, unit)
    if not math.isnan(plan.se):
        text = f" Expect a standard error of {se} for the mean."
        if not math.isnan(plan.relative_error):
            text = (
                f" Expect to know the mean{' and the total' * with_total} to within "
                f"±{plain(plan.relative_error, 2)}%, with {100 * confidence:g}% confidence. The "
                f"mean's standard error would be {se}."
            )
    return text + expected_cost(plan)


def expected_cost(plan: SizePlan) -> str:
    return "" if math.isnan(plan.cost) else f" The expected cost is {plain(plan.cost, 4)}."


def precision_figures(
    curve: Precision, size: int | None, size_label: str, confidence: float, unit: str
) -> list[Part]:
    if math.isnan(curve.se[0]):
        return []
    precision, label = curve.relative_error, f"Margin at {100 * confidence:g}% confidence (±%)"
    if math.isnan(precision[0]):
        precision, label = curve.se, figures.literal(bracketed("Standard error", unit))
    chosen = None if size is None else curve.size.tolist().index(size)
    panels = [figures.Curve(curve.size, precision, size_label, chosen)]
    if not math.isnan(curve.cost[0]):
        panels.append(figures.Curve(curve.cost, precision, "Cost", chosen))
    caption = "How well the mean will be known. Lower is more precise."
    caption += " The dot is the plan." * (size is not None)
    return [Figure(figures.curves(panels, label), caption)]
