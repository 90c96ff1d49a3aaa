"""Each domain's estimate less that of the first domain.

The score is the difference of the two scores, so the variance allows for their covariance. The
degrees of freedom are Welch's (1947), Biometrika 34. The limits combine each side's own, as in Zou
and Donner (2008), Statistics in Medicine 27, and so keep their allowance for skew and rare finds.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from .. import labels
from ..arrays import Floats
from .analysis import Analysis
from .domains import Domain
from .intervals import Bounds, Interval, Level, Student
from .result import Estimate
from .statistic import Linear, Statistic


@dataclass(frozen=True)
class Difference(Interval):
    later: Estimate
    first: Estimate

    @property
    def name(self) -> str:
        names = {self.later.form.name, self.first.form.name}
        return next((name for name in ("rare", "wilson", "skewed") if name in names), "student")

    def limits(self, estimate: float, se: float, level: Level) -> Bounds:
        later, first = self.later, self.first
        product = later.se * first.se
        r = (later.se**2 + first.se**2 - se**2) / (2 * product) if product else 0.0
        (fewer, more), (first_fewer, first_more) = _gaps(later, level), _gaps(first, level)
        low, high = estimate - _joint(fewer, first_more, r), estimate + _joint(more, first_fewer, r)
        most = math.inf if later.category is None else max(abs(estimate), 1.0)
        return max(low, -most), min(high, most)

    def rests_on_few(self, estimate: float, se: float, level: Level) -> bool:
        """Judged by the side with the wider interval."""
        return max(self.later, self.first, key=lambda side: sum(_gaps(side, level))).few_finds


def _gaps(side: Estimate, level: Level) -> Bounds:
    """Residuals from a domain's own mean are too small, which tells where it has few units."""
    low, high = side.interval(level.confidence)
    factor = math.sqrt(1 + 1 / max(side.df, 1))
    return (side.estimate - low) * factor, (high - side.estimate) * factor


def _joint(a: float, b: float, correlation: float) -> float:
    if math.isinf(a + b):
        return math.inf
    return math.sqrt(max(a**2 + b**2 - 2 * correlation * a * b, 0.0))


class Differences:
    """Is shown the estimates in order, and remembers those of the first domain."""

    def __init__(self, statistic: str = "difference") -> None:
        self._statistic = statistic
        self._first: dict[str | None, tuple[Domain, Estimate]] = {}
        self._compared = False

    def of(
        self,
        analysis: Analysis,
        domain: Domain,
        estimate: Estimate,
        scores: Floats,
        scores_in: Callable[[Domain], Floats],
    ) -> list[Estimate]:
        """One estimate, or none. `scores_in` gives the same statistic's scores in any domain."""
        if domain.label in (None, labels.EMPTY) or math.isnan(estimate.estimate):
            return []
        other, first = self._first.setdefault(estimate.category, (domain, estimate))
        if other is domain:
            return []
        self._compared = True
        both = replace(
            domain,
            rows=domain.rows | other.rows,
            n=domain.n + other.n,
            df=min(_welch(estimate, first), analysis.df),
            exact=domain.exact and other.exact,
            single=math.isnan(estimate.se + first.se),
        )
        statistic = Statistic(self._statistic, both, estimate.category)
        value = estimate.estimate - first.estimate
        linear = Linear(np.array([value]), (scores - scores_in(other))[None])
        (found,) = analysis.estimates([statistic], linear, cautious=False)
        form: Interval = Difference(estimate, first)
        if form.name == "student":
            form = Student()
        return [replace(found, form=form, versus=other.label)]

    def warnings(self) -> list[str]:
        return ["There are no two domains with an estimate to compare."] * (not self._compared)


def _welch(a: Estimate, b: Estimate) -> int:
    if min(a.df, b.df) < 1 or not a.se + b.se > 0:
        return min(a.df, b.df)
    share = (a.se / math.hypot(a.se, b.se)) ** 2
    return math.floor(1 / (share**2 / a.df + (1 - share) ** 2 / b.df) + 1e-9)
