"""Estimators of a total, each with the scores that linearise it.

Source: Särndal, Swensson and Wretman (1992), Model Assisted Survey Sampling, chapters 5 to 7.
"""

from __future__ import annotations

import math
from typing import Literal

from ..arrays import Floats
from ..design import Design, Kind, Measure
from ..errors import QuadratError

Estimator = Literal["own", "ht", "hajek"]


class HorvitzThompson:
    """Σ w·y, which for draws with replacement is Hansen and Hurwitz's estimator."""

    name = "ht"

    def __init__(self, design: Design, *, mean_over_known_size: bool = False) -> None:
        self.design = design
        self.gives_totals = design.measure is not Measure.UNKNOWN
        self.mean_over_known_size = mean_over_known_size and not math.isnan(design.size)
        """Whether the population's mean is the total over its known size, not its estimated."""

    def __call__(self, series: Floats) -> tuple[Floats, Floats]:
        """The total of each series of values, and its scores."""
        return series @ self.design.weight, series


class Hajek(HorvitzThompson):
    """The known size times Σ w·y / Σ w."""

    name = "hajek"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.gives_totals = not math.isnan(design.size)

    def __call__(self, series: Floats) -> tuple[Floats, Floats]:
        estimated_size = self.design.weight.sum()
        size = self.design.size if self.gives_totals else estimated_size
        means = series @ self.design.weight / estimated_size
        return size * means, (series - means[:, None]) * (size / estimated_size)


def expansion(design: Design, estimator: Estimator) -> HorvitzThompson:
    if estimator == "hajek" or (estimator == "own" and design.kind is Kind.INVERSE_COST):
        return Hajek(design)
    if estimator == "ht":
        return HorvitzThompson(design, mean_over_known_size=True)
    if estimator == "own":
        follows_size = design.kind in (Kind.PPS, Kind.PPS_REPLACED)
        return HorvitzThompson(design, mean_over_known_size=follows_size)
    raise QuadratError(f"There is no estimator '{estimator}'.")
