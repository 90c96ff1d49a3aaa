"""The precision that a plan promises, in words and as a curve."""

from __future__ import annotations

import math

from ...core.planning import SizePlan
from ...core.planning.size import Precision
from . import figures
from .numbers import plain
from .page import Figure, Part


def expectation(plan: SizePlan, confidence: float, *, with_total: bool = True) -> str:
    text = ""
    if not math.isnan(plan.se):
        text = f" Expect a standard error of {plain(plan.se)} for the mean"
        if not math.isnan(plan.relative_error):
            text += (
                f", and a {100 * confidence:g}% confidence interval of "
                f"±{plain(plan.relative_error)}% for the mean{' and the total' * with_total}"
            )
        text += "."
    return text if math.isnan(plan.cost) else f"{text} The expected cost is {plain(plan.cost, 4)}."


def precision_figures(
    curve: Precision, size: int | None, size_label: str, confidence: float
) -> list[Part]:
    if math.isnan(curve.se[0]):
        return []
    precision, label = curve.relative_error, f"Relative error at {100 * confidence:g}% (%)"
    if math.isnan(precision[0]):
        precision, label = curve.se, "Standard error of the mean"
    chosen = None if size is None else curve.size.tolist().index(size)
    panels = [figures.Curve(curve.size, precision, size_label, chosen)]
    if not math.isnan(curve.cost[0]):
        panels.append(figures.Curve(curve.cost, precision, "Cost", chosen))
    caption = "Lower is more precise." + " The dot is the plan." * (size is not None)
    return [Figure(figures.curves(panels, label), caption)]
