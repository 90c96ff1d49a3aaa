"""Percentiles, and shares at or below a threshold.

A percentile's limits are Woodruff's (1952), Journal of the American Statistical Association 47:
the percentiles at p ± t × the standard error of the share at or below it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Values
from ..design import Design
from ..design.adjustments import composites
from ..errors import QuadratError
from ..values import to_numbers
from .analysis import Analysis
from .domains import Domain, Domains
from .expansion import Hajek
from .intervals import Bounds, Interval, Level, Student
from .options import Options
from .result import Estimate, Summary
from .statistic import Statistic
from .tabulation import simple_random_errors
from .tails import Amounts

_SAME_SHARE = 1e-12
_RUN = 1024
_FEW_ROWS = 5
# Scores are built for this many cells at a time.
_BLOCK_CELLS = 500_000


@dataclass(frozen=True, eq=False)
class Curve:
    """The distinct observed values in order, and the estimated share at or below each."""

    values: Floats
    shares: Floats

    @classmethod
    def of(cls, ordered: Floats, weight: Floats) -> Curve:
        # One long running sum would gather more rounding error than shares may differ by.
        runs = np.append(weight, np.zeros(-len(weight) % _RUN)).reshape(-1, _RUN).cumsum(axis=1)
        runs[1:] += runs[:-1, -1].cumsum()[:, None]
        last = np.flatnonzero(np.append(ordered[1:] != ordered[:-1], True))
        sums = runs.ravel()[last]
        return cls(ordered[last], sums / sums[-1])

    def place(self, share: float) -> int:
        """Of the least value whose share reaches this one."""
        return int(np.searchsorted(self.shares, share - _SAME_SHARE))

    def percentile(self, share: float) -> float:
        """NaN outside 0 to 1."""
        return float(self.values[self.place(share)]) if 0 <= share <= 1 else math.nan


@dataclass(frozen=True)
class Woodruff(Interval):
    curve: Curve = field(repr=False)
    share: float
    share_se: float
    is_largest: bool
    """Whether it is the largest observed value, above which the sample shows nothing."""

    @property
    def stands_alone(self) -> bool:
        return self.share_se >= 0

    def limits(self, estimate: float, se: float, level: Level) -> Bounds:
        low, high = (self.share + side * level.t * self.share_se for side in (-1, 1))
        return self.curve.percentile(low), self.curve.percentile(2 if self.is_largest else high)


@dataclass(frozen=True, eq=False)
class Distribution:
    summary: Summary
    curves: dict[str | None, Curve]
    """By domain, and under None for the whole population."""


def distribution(
    design: Design,
    values: Values,
    *,
    percentiles: Sequence[float] = (5, 25, 50, 75, 95),
    thresholds: Sequence[float] = (),
    domains: Domains = None,
    confidence: float = 0.95,
    **options: Any,
) -> Distribution:
    """Each `percentile`, and the `share_below` or at each threshold. `at` tells them apart.

    A percentile is the least observed value whose share reaches it. Its standard error is the
    width of its interval at this `confidence`, over 2t. Options are those of `summarise`, without
    auxiliaries.

    >>> from quadrat.core.design import declare
    >>> found = distribution(declare(4), [7, 1, 5, 3], thresholds=[5]).summary
    >>> found.find("percentile", at=50).estimate, found.find("share_below").estimate
    (3.0, 0.75)
    """
    settings = Options(**options)
    check_request(percentiles, thresholds)
    if not 0 < confidence < 1:
        raise QuadratError(f"The confidence must lie between 0 and 1, not {confidence:g}.")
    if settings.estimator in ("ratio", "regression"):
        raise QuadratError("A distribution takes no auxiliaries. Use the design's own estimator.")
    composites.refuse(design, "percentiles or shares below a threshold")
    numbers = to_numbers(values, settings.name_row)
    analysis = Analysis(design, ~np.isnan(numbers), settings)
    percentiles, thresholds = (sorted(set(map(float, at))) for at in (percentiles, thresholds))
    if Hajek(analysis.design).hides_tails:
        analysis.warnings.append(
            "The weights of this draw by size differ widely, so it meets few of the small units. "
            "That biases percentiles and shares, and their intervals may miss."
        )
    estimates: list[Estimate] = []
    curves = {}
    for share, part, domain in analysis.domains(domains, len(percentiles) + len(thresholds)):
        y = np.where(part.inside, numbers[part.rows], 0.0)
        rows = _in_order(y, domain)
        curves[domain.label] = curve = Curve.of(y[rows], part.design.weight[rows])
        for block in _blocks(percentiles, len(y)):
            analysis.options.progress(share)
            estimates += _percentiles(part, domain, y, curve, block, confidence)
        for block in _blocks(thresholds, len(y)):
            analysis.options.progress(share)
            estimates += _shares(part, domain, y, block)
    return Distribution(analysis.summary(estimates), curves)


def check_request(percentiles: Sequence[float], thresholds: Sequence[float]) -> None:
    if not len(percentiles) + len(thresholds):
        raise QuadratError("Give a percentile or a threshold.")
    for percent in (percent for percent in percentiles if not 0 < percent < 100):
        raise QuadratError(
            f"A percentile lies between 0 and 100, and {percent:g} does not. A sample cannot show "
            "the population's least or largest value."
        )
    if not np.isfinite(thresholds).all():
        raise QuadratError("Every threshold must be a number.")


def _in_order(y: Floats, domain: Domain) -> Ints:
    rows = np.flatnonzero(domain.rows)
    return rows[np.argsort(y[rows])]


def _blocks(wanted: Sequence[float], rows: int) -> Iterator[Sequence[float]]:
    size = max(_BLOCK_CELLS // rows, 1)
    return (wanted[start : start + size] for start in range(0, len(wanted), size))


def _at_or_below(y: Floats, cuts: Values) -> Floats:
    return (y <= np.array(cuts)[:, None]) * 1.0


def _share_errors(
    analysis: Analysis, domain: Domain, y: Floats, curve: Curve, shares: Floats
) -> Floats:
    """Of the share at each percentile.

    The largest value, or one with much weight, takes the share far past p, to where its error says
    nothing of that at p. Then the share before that step counts too.
    """

    def errors_at(places: Ints) -> Floats:
        below = _at_or_below(y, curve.values[places])
        return analysis.standard_errors(analysis.means(domain, below, weighted=True))

    places = np.array(list(map(curve.place, shares)))
    errors = errors_at(places)
    if (far := (curve.shares[places] - shares > errors + _SAME_SHARE) & (places > 0)).any():
        errors[far] = np.maximum(errors[far], errors_at(places[far] - 1))
    return errors


def _percentiles(
    analysis: Analysis,
    domain: Domain,
    y: Floats,
    curve: Curve,
    percents: Sequence[float],
    confidence: float,
) -> Iterator[Estimate]:
    places, last = [curve.place(percent / 100) for percent in percents], len(curve.values) - 1
    errors = _share_errors(analysis, domain, y, curve, np.array(percents) / 100).tolist()
    for percent, place, se in zip(percents, places, errors):
        statistic, value = Statistic("percentile", domain, at=percent), float(curve.values[place])
        share = analysis.estimate(statistic, percent / 100, se, Student())
        beyond = min(percent, 100 - percent) / 100 * share.n
        if not share.exact and (share.se == 0 or (share.se > 0 and beyond < _FEW_ROWS)):
            # Where a stratum ends, and far out in a tail, few rows or none show the error.
            simple = math.sqrt(share.estimate * (1 - share.estimate) / share.n)
            share = replace(share, se=max(share.se, simple))
        form = Woodruff(curve, share.estimate, share.se, place == last)
        found = replace(share, estimate=value, form=form)
        if not (found.exact and found.se == 0) and found.df >= 1:
            level = Level.of(confidence, found.df)
            low, high = form.limits(value, math.nan, level)
            found = replace(found, se=(high - low) / (2 * level.t), exact=False)
        yield found


def _shares(
    analysis: Analysis, domain: Domain, y: Floats, thresholds: Sequence[float]
) -> list[Estimate]:
    below = _at_or_below(y, thresholds) * analysis.inside
    member = np.broadcast_to(domain.rows * 1.0, below.shape)
    simple = simple_random_errors(analysis.design, below * member, member)[0].tolist()
    share = Statistic("share_below", domain, bounds=(0.0, 1.0), whole=1.0)
    statistics = [
        replace(share, amounts=Amounts(marks, is_class=True), simple_se=se, at=threshold)
        for marks, se, threshold in zip(below, simple, thresholds)
    ]
    return analysis.estimates(statistics, analysis.means(domain, below, weighted=True))
