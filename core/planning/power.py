"""The chance that two visits to the same sites show a change, by a two-sided paired t test."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..errors import QuadratError

# Where a few sites can make most of a change, the default interval widens and finds it less often.
# The prior's skewness stands in for that risk. Both figures are fitted to simulated changes.
_REACH_PER_SQUARED_SKEWNESS, _MOST_REACH = 3, 0.6


@dataclass(frozen=True)
class Change:
    """A change in the mean to be detected with that `power`, as a share of 1.

    `correlation` is that of a site's two visits, within its stratum.
    """

    size: float
    power: float = 0.8
    correlation: float = 0.0

    def __post_init__(self) -> None:
        if not 0 < abs(self.size) < math.inf:
            raise QuadratError("No sample can detect a change of 0. Choose one above 0.")
        if not 0 < self.power < 1:
            raise QuadratError(f"The power must lie between 0 and 1, not {self.power:g}.")
        if not -1 <= self.correlation < 1:
            raise QuadratError(
                f"The correlation must be from -1 to under 1, not {self.correlation:g}."
            )

    def se(self, variance_of_mean: float) -> float:
        return math.sqrt(2 * (1 - self.correlation) * variance_of_mean)

    def chance(
        self, variance_of_mean: float, df: float, confidence: float, skewness: float = 0.0
    ) -> float:
        """From the noncentral t. A result in the wrong direction is no detection.

        `skewness` is that of one visit's mean.
        """
        from scipy.special import nctdtr, stdtrit

        if not (se := self.se(variance_of_mean)):
            return 1.0
        if df < 1:
            return 0.0
        shift, t = abs(self.size) / se, stdtrit(df, (1 + confidence) / 2)
        t += min(_REACH_PER_SQUARED_SKEWNESS * skewness**2, _MOST_REACH)
        missed = float(nctdtr(df, shift, t))
        # scipy gives up far out in the tail.
        return 1 - missed if math.isfinite(missed) else float(shift > t)
