"""Means and totals by domain, as ratios of weighted totals on the observed sample."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Callable, Union

import numpy as np

from .. import labels
from ..arrays import Bools, Floats, Values
from ..design import Design, Measure, Status
from ..design.response import observe
from ..design.variance import Lonely, Variance
from ..errors import QuadratError, counted, quoted
from ..progress import Progress, silent
from .expansion import Estimator, expansion
from .result import Estimate, Summary

Domains = Union[Values, labels.Groups, None]

MOST_ESTIMATES = 100_000

# Scores are built for this many cells at a time, so that memory does not grow with domains.
_BLOCK_CELLS = 500_000
# A standard error this small beside its estimate is rounding error in a true zero.
_NOISE = 1e-13


@dataclass(frozen=True)
class Options:
    """The keyword options of every estimation function."""

    estimator: Estimator = "own"
    lonely: Lonely = "collapse"
    area_unit_m2: float = 1.0
    """Where rows are points in an area: what their values are per, and the unit of class areas."""
    progress: Progress = silent


@dataclass(frozen=True, eq=False)
class _Domain:
    label: str | None
    rows: Bools
    n: int
    df: int
    exact: bool
    single: bool
    """Whether it holds one first-stage unit, whose spread around its own mean is always 0."""


class Analysis:
    """One variable's observed sample, with its estimator and variance formula."""

    def __init__(self, design: Design, has_value: Bools, options: Options) -> None:
        if len(has_value) != len(design):
            raise QuadratError(f"The design has {len(design)} rows, the values {len(has_value)}.")
        response = observe(design, has_value)
        self.design, self.rows, self.options = response.design, response.rows, options
        self._drawn_rows = len(design)
        self.inside = ~self.design.has_status(Status.OUTSIDE)
        self.variance = Variance(self.design, lonely=options.lonely)
        self.expand = expansion(self.design, options.estimator)
        self.warnings = [*response.warnings, *self.variance.warnings]
        if not self.expand.gives_totals:
            self.warnings.append(
                "Totals are left out, because the design does not give the population's size. "
                "Declare the design with its size to get them."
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
        estimates: list[Estimate] = []
        block: list[tuple[_Domain, int]] = []
        for share, domain in self._domains(domains, len(categories)):
            for category in range(len(categories)):
                if len(block) * len(self.rows) >= _BLOCK_CELLS:
                    self.options.progress(share)
                    estimates.extend(self._estimate(block, series, categories))
                    block = []
                block.append((domain, category))
        estimates.extend(self._estimate(block, series, categories))
        observed = tuple(np.bincount(self.design.stratum).tolist())
        return Summary(tuple(estimates), tuple(self.warnings), self.expand.name, observed)

    def _domains(self, domains: Domains, each: int) -> Iterator[tuple[float, _Domain]]:
        yield 0.0, self._domain(None, self.inside)
        if domains is None:
            return
        groups = labels.group(domains)
        if len(groups.codes) != self._drawn_rows:
            raise QuadratError(f"Each of the design's {self._drawn_rows} rows needs a domain.")
        if len(groups.labels) * each > MOST_ESTIMATES:
            raise QuadratError(
                f"{len(groups.labels):,} domains would give over {MOST_ESTIMATES:,} estimates. "
                "Choose a domain field with fewer values."
            )
        codes = groups.codes[self.rows]
        unobserved, single = [], []
        for code, label in enumerate(groups.labels):
            rows = (codes == code) & self.inside
            if not rows.any():
                unobserved += [label] * (label != labels.EMPTY)
                continue
            domain = self._domain(label, rows)
            single += [label] * domain.single
            if label == labels.EMPTY:
                self.warnings.append(
                    f"The domain '{label}' holds the {counted(domain.n, 'row')} without a domain."
                )
            yield code / len(groups.labels), domain
        if unobserved:
            self.warnings.append(f"Domain {quoted(unobserved)} has no observation and is left out.")
        if single:
            self.warnings.append(
                f"Domain {quoted(single)} is observed at only one "
                f"{'PSU' if self.design.kind.two_stage else 'site'}, so its mean has no standard "
                "error."
            )

    def _domain(self, label: str | None, rows: Bools) -> _Domain:
        df, single = self.variance.df, False
        exact = bool(self.variance.exact.all())
        if not rows.all():
            units = len(np.unique(self.design.primary[rows]))
            strata = np.unique(self.design.stratum[rows])
            if label is not None:
                df = min(df, max(units - len(strata), 1))
                exact = bool(self.variance.exact[np.isin(self.design.stratum, strata)].all())
            single = units == 1 and not exact
        return _Domain(label, rows, int(rows.sum()), df, exact, single)

    def _estimate(
        self,
        block: list[tuple[_Domain, int]],
        series: Callable[[int], Floats],
        categories: Sequence[str | None],
    ) -> Iterator[Estimate]:
        member = np.array([domain.rows for domain, _ in block], dtype=float)
        values = np.where(member, [series(category) for _, category in block], 0.0)
        total, total_scores = self.expand(values)
        size, size_scores = self.expand(member)
        if self.expand.mean_over_known_size and categories[0] is None:
            known = member.all(axis=1)
            size = np.where(known, self.design.size, size)
            size_scores = size_scores * ~known[:, None]
        mean = total / size
        mean_scores = (total_scores - mean[:, None] * size_scores) / size[:, None]
        mean_se = self._standard_errors(mean_scores, mean)
        total_se = self._standard_errors(total_scores, total)
        simple_se, weight_sum = self._simple_random_errors(values, member)
        unit = self.options.area_unit_m2 if self.design.measure is Measure.AREA else 1.0

        for i, (domain, index) in enumerate(block):
            category = categories[index]
            name = "mean" if category is None else "proportion"
            figures = [(name, mean[i], math.nan if domain.single else mean_se[i], simple_se[i], 1)]
            if self.expand.gives_totals:
                totals = np.array([total[i], total_se[i], simple_se[i] * weight_sum[i], size[i]])
                figures.append(("total", *(totals / unit)))
            for statistic, value, se, simple, whole in figures:
                yield Estimate(
                    statistic,
                    float(value),
                    float(se),
                    df=domain.df,
                    n=domain.n,
                    deff=float((se / simple) ** 2) if simple > _NOISE * abs(value) else math.nan,
                    method=self.variance.method,
                    domain=domain.label,
                    category=category,
                    exact=domain.exact,
                    whole=math.nan if category is None else float(whole),
                )

    def _standard_errors(self, scores: Floats, estimates: Floats) -> Floats:
        se = np.sqrt(self.variance.variances(scores))
        return np.where(se <= _NOISE * np.abs(estimates), 0.0, se)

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
