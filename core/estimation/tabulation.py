"""Means, proportions and totals by domain, as ratios of weighted totals."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Callable, NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..design import Design, Measure
from ..design.adjustments import composites
from .analysis import Analysis
from .auxiliary import Ratio, Regression
from .differences import Differences
from .domains import Domain, Domains
from .first_phase import FromFirstPhase
from .result import Estimate, Summary
from .spread import for_all_rows
from .statistic import Linear, Statistic
from .tails import Amounts

# Scores are built for this many cells at a time, so that memory does not grow with domains.
_BLOCK_CELLS = 500_000
_FEW_ROWS = 10


class _Cell(NamedTuple):
    domain: Domain
    category: str | None
    values: Floats
    """Of the observed rows in all domains."""


def of_numbers(
    analysis: Analysis, values: Floats, domains: Domains = None, compare: bool = False
) -> Summary:
    """The mean and total of `values`, which have an entry for each row as drawn."""
    composites.check_values(analysis.sample.drawn, values, analysis.options.name_row)
    estimates = _tabulate(analysis, lambda _: values, [None], domains, compare)
    fit = None
    if isinstance(analysis.expand, (Ratio, Regression, FromFirstPhase)):
        fit = analysis.expand.fit(
            np.where(analysis.inside, values[analysis.rows], 0.0), analysis.df
        )
    return analysis.summary(estimates, fit)


def of_classes(
    analysis: Analysis,
    is_class: Callable[[int], Floats],
    classes: Sequence[str],
    domains: Domains = None,
    compare: bool = False,
) -> Summary:
    """The proportion and total of each class i, whose rows as drawn `is_class(i)` marks with 1."""
    composites.refuse(analysis.design, "shares of classes")
    return analysis.summary(_tabulate(analysis, is_class, classes, domains, compare))


def _tabulate(
    analysis: Analysis,
    series: Callable[[int], Floats],
    categories: Sequence[str | None],
    domains: Domains,
    compare: bool,
) -> list[Estimate]:
    if _has_total(analysis, categories[0]) and not analysis.expand.gives_totals:
        analysis.warnings.append(
            "Totals are left out, because the design does not give the population's size. "
            "Declare the design with its size (in two stages, also its number of SSUs)."
        )
    estimates, differences = [], Differences() if compare else None

    @lru_cache(maxsize=1)
    def observed(part: Analysis, place: int) -> Floats:
        return np.where(part.inside, series(place)[part.rows], 0.0)

    for part, rows, block in _blocks(analysis, domains, len(categories)):
        found = {place: observed(part, place) for place in dict.fromkeys(p for _, p in block)}
        cells = [_Cell(domain, categories[place], found[place]) for domain, place in block]
        estimates += _estimate(part, cells, rows, differences)
    analysis.warnings += differences.warnings() if differences else []
    return estimates


def _has_total(analysis: Analysis, category: str | None) -> bool:
    return category is not None or analysis.options.meaning.kind != "level"


def _blocks(
    analysis: Analysis, domains: Domains, categories: int
) -> Iterator[tuple[Analysis, Ints | None, list[tuple[Domain, int]]]]:
    """Cells that are scored together, after their analysis and the only rows to score."""
    block: list[tuple[Domain, int]] = []
    current, current_rows = analysis, None
    for share, part, domain in analysis.domains(domains, categories):
        rows = part.rows_to_score(domain)
        for category in range(categories):
            is_full = len(block) * len(part.rows) >= _BLOCK_CELLS
            if part is not current or rows is not current_rows or is_full:
                analysis.options.progress(share)
                if block:
                    yield current, current_rows, block
                current, current_rows, block = part, rows, []
            block.append((domain, category))
    yield current, current_rows, block


def _estimate(
    analysis: Analysis, cells: list[_Cell], rows: Ints | None, differences: Differences | None
) -> list[Estimate]:
    """Each cell's mean or proportion, followed by its total and its difference."""
    design, are_classes = analysis.design, cells[0].category is not None
    scored = slice(None) if rows is None else rows
    member = np.array([cell.domain.rows[scored] for cell in cells], dtype=float)
    values = member * [cell.values[scored] for cell in cells]
    totals = analysis.totals(values, rows)
    means, sizes = analysis.quotients(totals, member, weighted=are_classes)
    simple_se, weight_sum = simple_random_errors(design, values, member, rows)
    averages = analysis.estimates(list(map(_average, cells, simple_se.tolist())), means)
    later: list[list[Estimate]] = [[]] * len(cells)
    if differences:
        scores = means.scores if rows is None else for_all_rows(means.scores, rows, len(design))
        later = [
            differences.of(analysis, cell.domain, average, own, partial(_scores, analysis, cell))
            for cell, average, own in zip(cells, averages, scores)
        ]
    gives_totals = analysis.expand.gives_totals and not analysis.options.means_only
    if not (_has_total(analysis, cells[0].category) and gives_totals):
        return [estimate for first, rest in zip(averages, later) for estimate in (first, *rest)]

    unit = analysis.options.unit(design)
    simple_se *= (sizes.values if design.measure is Measure.UNKNOWN else weight_sum) / unit
    extents = (sizes.values / unit).tolist()
    statistics = list(map(_total, cells, extents, simple_se.tolist()))
    if are_classes:
        # The total of a rare class, or of one never seen, is a proportion times a size.
        fixed = analysis.standard_errors(sizes) == 0
        few = np.minimum(values.sum(axis=1), (member - values).sum(axis=1)) < _FEW_ROWS
        as_share = (few & fixed) | (analysis.standard_errors(totals) == 0)
        most = np.where(fixed & analysis.options.corrects, extents, math.inf).tolist()
        statistics = [
            replace(statistic, bounds=(0.0, most[i]), whole=extents[i] if as_share[i] else None)
            for i, statistic in enumerate(statistics)
        ]
    in_unit = Linear(totals.values / unit, totals.scores / unit, rows) if unit != 1 else totals
    sums = analysis.estimates(statistics, in_unit, cautious=False)
    return [estimate for *pair, rest in zip(averages, sums, later) for estimate in (*pair, *rest)]


def _scores(analysis: Analysis, cell: _Cell, domain: Domain) -> Floats:
    return analysis.means(domain, cell.values[None], weighted=cell.category is not None).scores[0]


def _average(cell: _Cell, simple_se: float) -> Statistic:
    domain, category, values = cell
    if category is None:
        amounts = Amounts(values)
        return Statistic("mean", domain, amounts=amounts, is_plain_mean=True, simple_se=simple_se)
    amounts = Amounts(values, is_class=True)
    return Statistic("proportion", domain, category, (0.0, 1.0), 1.0, amounts, simple_se=simple_se)


def _total(cell: _Cell, size: float, simple_se: float) -> Statistic:
    domain, category, values = cell
    amounts = Amounts(values, size, is_class=category is not None)
    return Statistic("total", domain, category, amounts=amounts, is_total=True, simple_se=simple_se)


def simple_random_errors(
    design: Design, values: Floats, member: Floats, rows: Ints | None = None
) -> tuple[Floats, Floats]:
    """The standard error of each mean had its rows been a simple random sample; and Σw.

    This is the denominator of the design effect as R's survey package defines it.
    """
    weight = design.weight if rows is None else design.weight[rows]
    n, weight_sum = member.sum(axis=1), member @ weight
    deviations = values - (values @ weight / weight_sum)[:, None] * member
    variance = deviations**2 @ weight / weight_sum / np.maximum(n - 1, 1)
    if design.measure is Measure.UNITS:
        variance *= np.maximum(np.round(1 - n / weight_sum, 12), 0)
    return np.sqrt(variance), weight_sum
