"""Means and totals by domain, as ratios of weighted totals on the observed sample."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Callable, NamedTuple, Protocol

import numpy as np

from .. import labels
from ..arrays import Bools, Floats
from ..design import Design, Kind, Measure, Status
from ..design.response import observe
from ..design.variance import Variance
from ..errors import QuadratError, counted
from ..progress import part
from .auxiliary import Ratio, Regression
from .cautions import NOISE, Cautions
from .domains import Domain, Domains, Partition
from .options import Options
from .result import Estimate, Fit, Summary

# Scores are built for this many cells at a time, so that memory does not grow with domains.
_BLOCK_CELLS = 500_000
_PLAIN_MEANS = ("me", "mae", "mse", "mse_difference")
_FEW_ROWS = 10


class Linearised(NamedTuple):
    """A smooth function of means, with the scores whose total has its variance."""

    statistic: str
    value: float
    scores: Floats
    bounds: tuple[float, float] = (-math.inf, math.inf)


class Means(Protocol):
    def __call__(self, series: Floats, *, weighted: bool = False) -> tuple[Floats, Floats]:
        """Each series' mean in a domain, and its scores. If `weighted`, never over a known size."""


class Analysis:
    """One variable's observed sample, with its estimator and variance formula."""

    def __init__(self, design: Design, has_value: Bools, options: Options) -> None:
        if len(has_value) != len(design):
            raise QuadratError(f"The design has {len(design)} rows, the values {len(has_value)}.")
        response = observe(design, has_value)
        self.expand = options.expansion(response.design, response.rows)
        self.design, self.rows = self.expand.design, response.rows
        self.options = replace(options, progress=part(options.progress, 0.5, 1))
        self._drawn_rows, self.fieldwork = len(design), response.fieldwork
        self.inside = ~self.design.has_status(Status.OUTSIDE)
        self.variance = Variance(
            self.design,
            method=options.variance,
            lonely=options.lonely,
            correlation=options.correlation,
            grid=options.grid,
            progress=part(options.progress, 0, 0.5),
        )
        self.df = self.variance.df - self.expand.fitted_slopes
        if self.expand.fitted_slopes and self.df < 1:
            raise QuadratError(
                f"The sample has {counted(self.variance.df, 'degree')} of freedom, too few for a "
                f"regression on {counted(self.expand.fitted_slopes, 'auxiliary', 'auxiliaries')}."
            )
        self.warnings = [*response.warnings, *self.variance.warnings]
        self._cautions = Cautions(self.variance)
        if isinstance(self.expand, (Ratio, Regression)):
            self._check_auxiliary_totals(self.expand)
        if design.kind is Kind.GRID and options.estimator == "ht":
            self.warnings.append(
                "A grid's number of points is random. That moves the Horvitz-Thompson estimate, "
                "and its standard error leaves it out. The design's own estimator is safer."
            )
        if not self.inside.any():
            raise QuadratError("every observed row is marked as outside, so there is no mean.")

    def summary(
        self,
        series: Callable[[int], Floats],
        categories: Sequence[str | None],
        domains: Domains,
    ) -> Summary:
        """Estimates of `series(i)` for each category i. A numeric variable is the category None."""
        if not self.expand.gives_totals:
            self.warnings.append(
                "Totals are left out, because the design does not give the population's size. "
                "Declare the design with its size (in two stages, also its number of SSUs)."
            )
        estimates: list[Estimate] = []
        block: list[tuple[Domain, int]] = []
        for share, domain in self._domains(domains, len(categories)):
            for category in range(len(categories)):
                if len(block) * len(self.rows) >= _BLOCK_CELLS:
                    self.options.progress(share)
                    estimates.extend(self._estimate(block, series, categories))
                    block = []
                block.append((domain, category))
        estimates.extend(self._estimate(block, series, categories))
        fit = None
        if isinstance(self.expand, (Ratio, Regression)) and categories[0] is None:
            fit = self.expand.fit(np.where(self.inside, series(0), 0.0), self.df)
        return self._summary(estimates, fit)

    def functions(
        self, statistics: Callable[[Means], Iterable[Linearised]], domains: Domains
    ) -> Summary:
        """Estimates of the statistics that are built from the means within each domain."""
        estimates = []
        for share, domain in self._domains(domains, 6):
            self.options.progress(share)
            found = list(statistics(partial(self._domain_means, domain)))
            values, scores = np.array([f.value for f in found]), np.array([f.scores for f in found])
            errors = self._standard_errors(scores, values)
            names = [domain.describe(f.statistic) for f in found]
            self._cautions.check_drift(names, values, errors, scores)
            if domain.label is None:
                plain = errors * [f.statistic in _PLAIN_MEANS for f in found]
                self._cautions.check_skew(
                    names, np.full(len(found), domain.df + 1.0), plain, scores
                )
            for statistic, se in zip(found, errors.tolist()):
                unknown = domain.single or math.isnan(statistic.value)
                value, se = float(statistic.value), math.nan if unknown else se
                estimates.append(
                    self._record(statistic.statistic, value, se, domain, bounds=statistic.bounds)
                )
        return self._summary(estimates)

    def means(self, samples: Floats) -> list[Estimate]:
        """The population's mean from each row of observed values, without checks that only warn."""
        domain = self._partition().whole()
        means, scores = self._domain_means(domain, samples)
        errors = self._standard_errors(scores, means) * (math.nan if domain.single else 1)
        return [
            self._record("mean", *pair, domain) for pair in zip(means.tolist(), errors.tolist())
        ]

    def linearised(self, values: Floats, *, total: bool) -> tuple[float, Floats]:
        """The population's mean or total from the observed rows' values, and its scores."""
        found = self.expand(np.where(self.inside, values, 0.0)[None])
        estimate, scores = (
            found if total else self._means(*found, self.inside[None] * 1.0, False)[:2]
        )
        return float(estimate[0]), scores[0]

    def _domain_means(
        self, domain: Domain, series: Floats, *, weighted: bool = False
    ) -> tuple[Floats, Floats]:
        return self._means(*self.expand(series * domain.rows), domain.rows[None] * 1.0, weighted)[
            :2
        ]

    def _means(
        self, total: Floats, total_scores: Floats, member: Floats, weighted: bool
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """Totals over their domains' sizes, with scores; then those sizes, with scores."""
        size, size_scores = self.expand(member)
        known = member.all(axis=1) & (self.expand.mean_over_known_size and not weighted)
        size, size_scores = np.where(known, self.design.size, size), size_scores * ~known[:, None]
        mean = total / size
        scale = np.where(known, 1, self.expand.quotient_scale) / size
        return (
            mean,
            (total_scores - mean[:, None] * size_scores) * scale[:, None],
            size,
            size_scores,
        )

    def _record(self, name: str, value: float, se: float, domain: Domain, **more: Any) -> Estimate:
        shared = {"method": self.variance.method, "domain": domain.label, "exact": domain.exact}
        return Estimate(name, value, se, domain.df, domain.n, **{**shared, **more})

    def _summary(self, estimates: list[Estimate], fit: Fit | None = None) -> Summary:
        warnings = (*self.warnings, *self._cautions.warnings())
        return Summary(tuple(estimates), warnings, self.expand.name, self.fieldwork, fit)

    def _check_auxiliary_totals(self, estimator: Ratio | Regression) -> None:
        """A total in another unit, or of another area, would give a plausible wrong estimate."""
        if self.design.measure is Measure.UNKNOWN:
            return
        known, unit = estimator.auxiliaries, self.options.unit(self.design)
        errors = np.sqrt(self.variance.variances(known.x))
        for name, total, found, se in zip(
            known.names, known.totals, known.x @ self.design.weight, errors
        ):
            far = abs(found - total) > max(4 * se, 0.02 * abs(total))
            if far or (min(total, found) > 0 and not 1 / 3 < found / total < 3):
                self.warnings.append(
                    f"The total of '{name}' is given as {total / unit:,.6g}, but the sample puts "
                    f"it at {found / unit:,.6g} (standard error {se / unit:,.3g}). Check that "
                    "both are in the same unit and of the same population."
                )

    def _partition(self) -> Partition:
        return Partition(self.variance, self.df, self.inside)

    def _domains(self, domains: Domains, each: int) -> Iterator[tuple[float, Domain]]:
        """The whole target and each domain, after the share of them that is done."""
        partition = self._partition()
        yield 0.0, partition.whole()
        if domains is not None:
            groups = labels.group(domains)
            if len(groups.codes) != self._drawn_rows:
                raise QuadratError(f"Each of the design's {self._drawn_rows} rows needs a domain.")
            yield from partition.parts(labels.Groups(groups.labels, groups.codes[self.rows]), each)
            self.warnings += partition.warnings

    def _estimate(
        self,
        block: list[tuple[Domain, int]],
        series: Callable[[int], Floats],
        categories: Sequence[str | None],
    ) -> Iterator[Estimate]:
        member = np.array([domain.rows for domain, _ in block], dtype=float)
        values = np.where(member, [series(category) for _, category in block], 0.0)
        total, total_scores = self.expand(values)
        of_classes = categories[0] is not None
        mean, mean_scores, size, size_scores = self._means(total, total_scores, member, of_classes)
        mean_se = self._standard_errors(mean_scores, mean)
        total_se = self._standard_errors(total_scores, total)
        simple_se, weight_sum = self._simple_random_errors(values, member)
        rare = fixed_size = np.zeros(len(block), dtype=bool)
        if categories[0] is not None:
            rare = np.minimum(values.sum(axis=1), (member - values).sum(axis=1)) < _FEW_ROWS
            fixed_size = self._standard_errors(size_scores, size) == 0
        extent = size if self.design.measure is Measure.UNKNOWN else weight_sum
        unit = self.options.unit(self.design)
        name = "mean" if categories[0] is None else "proportion"
        names = [domain.describe(name, categories[index]) for domain, index in block]
        self._cautions.check_drift(names, mean, mean_se, mean_scores)
        if not of_classes:
            units = np.array([domain.df + 1.0 for domain, _ in block])
            self._cautions.check_skew(names, units, mean_se, mean_scores)

        for i, (domain, index) in enumerate(block):
            category = categories[index]
            figures = [(name, mean[i], math.nan if domain.single else mean_se[i], simple_se[i], 1)]
            if self.expand.gives_totals:
                totals = np.array([total[i], total_se[i], simple_se[i] * extent[i], size[i]])
                figures.append(("total", *(totals / unit)))
            for statistic, value, se, simple, whole in figures:
                yield self._record(
                    statistic,
                    float(value),
                    float(se),
                    domain,
                    deff=float((se / simple) ** 2) if simple > NOISE * abs(value) else math.nan,
                    category=category,
                    whole=math.nan if category is None else float(whole),
                    skewed=category is not None and bool(rare[i] and fixed_size[i]),
                )

    def _standard_errors(self, scores: Floats, estimates: Floats) -> Floats:
        se = np.sqrt(self.variance.variances(scores))
        if self.expand.fitted_slopes:
            se *= math.sqrt(self.variance.df / self.df)
        return np.where(se <= NOISE * np.abs(estimates), 0.0, se)

    def _simple_random_errors(self, values: Floats, member: Floats) -> tuple[Floats, Floats]:
        """The standard error of each mean had its rows been a simple random sample; and Σw.

        This is the denominator of the design effect as R's survey package defines it.
        """
        weight = self.design.weight
        n, weight_sum = member.sum(axis=1), member @ weight
        deviations = values - (values @ weight / weight_sum)[:, None] * member
        variance = deviations**2 @ weight / weight_sum / np.maximum(n - 1, 1)
        if self.design.measure is Measure.UNITS:
            variance *= np.maximum(np.round(1 - n / weight_sum, 12), 0)
        return np.sqrt(variance), weight_sum
