"""The default interval: what it allows for beyond the standard error."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Callable

import numpy as np

from ..arrays import Bools, Floats
from ..design.adjustments import composites
from ..design.adjustments.chain import Adjusted
from ..design.adjustments.poststrata import POST_STRATA
from ..design.routine import Variance
from .expansion import HorvitzThompson
from .intervals import Interval, Skewed
from .leverage import Leverage, Leveraged
from .small_groups import PostStrataLeverage, at_least_as_gamma, has_small_post_strata, of_few_bags
from .spread import Spread
from .statistic import Statistic
from .tails import Tails

# With fewer rows, it may be by chance that none is negative.
_ROWS_TO_SHOW_A_BOUND = 10
# As a share of the variance. Neighbours overstate that of all but the smoothest values by more.
_NOTABLE_DRIFT = 0.25


@dataclass(frozen=True, eq=False)
class Allowances:
    variance: Variance
    sample: Adjusted
    expand: HorvitzThompson
    tails: Tails
    inside: Bools
    df: int
    by_area: bool

    def intervals(
        self, statistics: Sequence[Statistic], spread: Spread, errors: Floats
    ) -> list[Interval]:
        deviations = [partial(spread.deviations, series) for series in range(len(errors))]
        forms = list(map(self._corrected, statistics, deviations, spread.skewed(), errors.tolist()))
        if self.by_area:
            forms = list(map(self._leveraged, statistics, forms, (d() for d in deviations)))
        if (seen := self.variance.without_pattern) < 1:
            forms = [Leveraged(form, seen**-0.5, self.df) for form in forms]
        if self.variance.method.widens_for_drift:
            forms = self._with_drift(forms, spread.drift, errors)
        if self._post_leverage:
            dfs = (statistic.domain.df for statistic in statistics)
            shown = (of_series() for of_series in deviations)
            forms = list(map(self._post_leverage.allowed_for, forms, shown, dfs))
        return forms

    def _with_drift(self, forms: list[Interval], drift: Floats, errors: Floats) -> list[Interval]:
        return [
            Leveraged(form, math.sqrt(1 + more / se**2), self.df)
            if more > _NOTABLE_DRIFT * se**2 > 0
            else form
            for form, more, se in zip(forms, drift.tolist(), errors.tolist())
        ]

    def _corrected(
        self, statistic: Statistic, deviations: Callable[[], Floats], skewed: Skewed, se: float
    ) -> Interval:
        amounts, bounds, rows = statistic.amounts, statistic.bounds, statistic.domain.rows
        rare = None
        if amounts is not None and (lowest := amounts.values.min()) >= 0:
            if lowest == 0 or amounts.is_class:
                rare = self.tails.rare(amounts, rows, deviations, se)
            if rare or len(amounts.values) >= _ROWS_TO_SHOW_A_BOUND:
                bounds = 0.0, bounds[1]
        if rare:
            skewed = rare.rest
        elif statistic.whole is not None:
            return statistic.textbook
        elif amounts is not None and (self.expand.scores_are_residuals or statistic.of_residuals):
            mean = np.average(amounts.values, weights=self.sample.design.weight * rows)
            centred = self.sample.back(((amounts.values - mean) * rows)[None])
            (own,) = self.tails.skewed(self.tails.deviations(centred))
            own = own.heightened() if self.expand.fitted_slopes else own
            skewed = Skewed(max(skewed.below, own.below), max(skewed.above, own.above), skewed.df)
        # Small strata that make most of the variance cannot show how skewed they are.
        in_small_strata = skewed.df < statistic.domain.df / 2
        if amounts is not None and amounts.is_class:
            in_small_strata = False  # A class has no larger value for them to hide.
        if statistic.of_squares or self.expand.hides_tails or in_small_strata:
            skewed = skewed.heightened()
        if composites.COMPOSITES.is_in(self.sample.design):
            skewed = of_few_bags(skewed, statistic.domain.df)
        if amounts is not None and self._hides_skew and not amounts.is_class and lowest >= 0:
            skewed = at_least_as_gamma(skewed, amounts, self.sample.design.weight * rows, se)
        skewed = Skewed(skewed.below, skewed.above, skewed.df, bounds)
        return replace(rare, rest=skewed) if rare else skewed

    @cached_property
    def _leverage(self) -> Leverage:
        return Leverage(self.variance, self.sample)

    @cached_property
    def _post_leverage(self) -> PostStrataLeverage | None:
        is_needed = has_small_post_strata(self.sample)
        return PostStrataLeverage(self.variance, self.sample) if is_needed else None

    @property
    def _hides_skew(self) -> bool:
        return POST_STRATA.is_in(self.sample.design) or composites.COMPOSITES.is_in(
            self.sample.design
        )

    def _leveraged(self, statistic: Statistic, form: Interval, deviations: Floats) -> Interval:
        if statistic.is_total and self.expand.name == "ht":
            return form
        # A total is the known area times a mean over all the land.
        rows = self.inside if statistic.is_total else statistic.domain.rows
        return self._leverage.allowed_for(form, rows, deviations, statistic.domain.df)
