"""The ratio of the totals of two measured fields (Cochran 1977, sections 2.11 and 6.11)."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Values
from ..design import Design, Status
from ..design.adjustments import composites, phases
from ..errors import QuadratError, listing
from ..values import name_rows, to_numbers
from .analysis import Analysis
from .differences import Differences
from .domains import Domain, Domains
from .options import Options
from .result import Estimate, Summary
from .statistic import Linear, Statistic
from .tails import Amounts

# A mean with a larger relative standard error is too near 0 to divide by safely.
_MOST_ERROR = 0.3


def ratio(
    design: Design,
    values: Values,
    per: Values,
    *,
    domains: Domains = None,
    compare: bool = False,
    **options: Any,
) -> Summary:
    """The `ratio` of the total of `values` to that of `per`, from the rows that have both.

    `compare` adds each domain's `ratio_difference` from the first. Options are those of
    `summarise`.

    >>> from quadrat.core.design import declare
    >>> ratio(declare(3), [2, 9, 13], [1, 2, 3]).find("ratio").estimate
    4.0
    """
    settings = Options(**options)
    y, x = (to_numbers(column, settings.name_row) for column in (values, per))
    if len(x) != len(y):
        raise QuadratError(f"There are {len(y):,} values, and {len(x):,} to divide them by.")
    analysis = Analysis(design, ~np.isnan(y + x), settings)
    for series in (y, x):
        composites.check_values(design, series, settings.name_row)
    if len(half := np.flatnonzero((np.isnan(y) != np.isnan(x)) & _is_due(design, y))):
        analysis.warnings.append(
            "The ratio uses the rows that have both values. One of the two is empty in "
            f"{name_rows(half, settings.name_row)}. Enter 0 where there was none."
        )
    differences = Differences("ratio_difference")
    estimates: list[Estimate] = []
    flaws: dict[str, list[str]] = {}
    for share, part, whole in analysis.domains(domains, 1):
        analysis.options.progress(share)
        pair = np.where(part.inside, [y[part.rows], x[part.rows]], 0.0)
        domain, estimate, scores, flaw = _estimate(part, whole, pair)
        estimates.append(estimate)
        if flaw:
            flaws.setdefault(flaw, []).append(domain.describe("ratio"))
        if compare:
            estimates += differences.of(
                part, domain, estimate, scores, partial(_scores, part, pair)
            )
    analysis.warnings += [flaw.format(listing(names)) for flaw, names in flaws.items()]
    analysis.warnings += differences.warnings() * compare
    return analysis.summary(estimates)


def _is_due(design: Design, y: Floats) -> Bools:
    """Other rows may well hold what is divided by, from the frame or a first phase."""
    is_chosen = design.main
    if phases.PHASES.is_in(design):
        is_chosen = phases.chosen_strata(design) > 0
    is_visited = design.has_status(Status.DONE) & ~design.main
    is_lost = design.has_status(Status.MISSED) | design.has_status(Status.OUTSIDE)
    return (is_chosen | is_visited | ~np.isnan(y)) & ~is_lost


def _estimate(
    analysis: Analysis, whole: Domain, pair: Floats
) -> tuple[Domain, Estimate, Floats, str]:
    """With the rows that bear on it, its scores, and what to warn of."""
    y, x = pair * whole.rows
    weight = analysis.design.weight
    if not abs(x @ weight) > 1e-12 * (np.abs(x) @ weight):
        empty = Estimate("ratio", math.nan, math.nan, whole.df, whole.n, domain=whole.label)
        empty = replace(empty, method=analysis.variance.method.name)
        return whole, empty, y, "The {} is left empty, because the total to divide by is 0."
    # A row with 0 for both says nothing about the ratio, and so gives no degree of freedom.
    domain = analysis.within(whole, (y != 0) | (x != 0))
    found, below = _linear(analysis, pair, domain), analysis.means(domain, x[None], weighted=True)
    amounts = Amounts(pair[0], weight @ domain.rows / (x @ weight)) if x.min() >= 0 else None
    statistic = Statistic("ratio", domain, amounts=amounts, of_residuals=True, is_plain_mean=True)
    (estimate,) = analysis.estimates([statistic], found)
    flaw = ""
    if domain.single and not whole.single:
        flaw = "The {} has no standard error, because only one site has values other than 0."
    elif analysis.standard_errors(below)[0] > _MOST_ERROR * abs(below.values[0]):
        flaw = (
            "For the {}, what is divided by is itself very uncertain, so the interval may "
            "hold the true ratio less often than it says. A larger sample helps."
        )
    return domain, estimate, found.scores[0], flaw


def _linear(analysis: Analysis, pair: Floats, domain: Domain) -> Linear:
    y, x = pair * domain.rows
    return analysis.quotients(analysis.totals(y[None]), x[None], weighted=True)[0]


def _scores(analysis: Analysis, pair: Floats, domain: Domain) -> Floats:
    return _linear(analysis, pair, domain).scores[0]
