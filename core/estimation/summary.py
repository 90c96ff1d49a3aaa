"""The estimation functions. A missing value is None or NaN; options are those of `Options`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .. import labels
from ..arrays import Floats, Values
from ..design import Design
from ..errors import QuadratError, quoted
from ..values import to_numbers
from . import tabulation
from .analysis import Analysis
from .domains import Domains
from .options import Options
from .result import Estimate, Summary
from .statistic import Statistic
from .tails import Amounts

MOST_CLASSES = 1000


def summarise(
    design: Design,
    values: Values,
    *,
    domains: Domains = None,
    compare: bool = False,
    **options: Any,
) -> Summary:
    """The mean and total of a number, for the population and for each of the rows' `domains`.

    `compare` adds the `difference` of each domain's mean from the first's.

    Options: `estimator` ("own", "ht", "hajek", "ratio", "regression"), `auxiliary` (by name, the
    rows' values and their population total, or for classes the size of each), `g_weights`,
    `variance` (a method), `lonely` ("collapse", "stop"), `interval` ("corrected" for skew and rare
    finds, or "textbook"), `meaning` (a `Meaning`), `area_unit_m2` and `progress`.
    """
    numbers = to_numbers(values)
    analysis = Analysis(design, ~np.isnan(numbers), Options(**options))
    inside = numbers[analysis.rows[analysis.inside]]
    if len(inside) > 1 and np.ptp(inside) == 0 and not analysis.variance.exact.all():
        analysis.warnings.append(
            f"Every observed value is {inside[0]:g}. The standard error of the mean cannot show "
            "variation that the sample did not meet."
        )
    return tabulation.of_numbers(analysis, numbers, domains, compare)


def class_shares(
    design: Design,
    classes: Values,
    *,
    domains: Domains = None,
    compare: bool = False,
    **options: Any,
) -> Summary:
    """The proportion and total (units or area) of each class, with the options of `summarise`."""
    has_value = np.array([labels.label(value) != labels.EMPTY for value in classes], dtype=bool)
    analysis = Analysis(design, has_value, Options(**options))
    counted_rows = analysis.rows[analysis.inside]
    groups = labels.group([classes[row] for row in counted_rows])
    if len(groups.labels) > MOST_CLASSES:
        raise QuadratError(
            f"there are {len(groups.labels):,} different values, and the limit is "
            f"{MOST_CLASSES:,} classes. Choose a field of classes or of numbers."
        )
    if similar := labels.look_alikes(groups.labels):
        analysis.warnings.append(
            f"{quoted(similar)} count as different classes. If they are one, spell them alike."
        )
    codes = np.full(len(design), -1)
    codes[counted_rows] = groups.codes
    return tabulation.of_classes(
        analysis, lambda code: (codes == code) * 1.0, groups.labels, domains, compare
    )


def mean(design: Design, values: Values, **options: Any) -> Estimate:
    """The population mean.

    >>> from quadrat.core.design import declare
    >>> result = mean(declare(4, 100), [2, 4, 6, 8])
    >>> result.estimate, round(result.se, 4), result.df
    (5.0, 1.2649, 3)
    """
    summary = summarise(design, values, **{**options, "means_only": True})
    return replace(summary.find("mean"), warnings=summary.warnings)


def repeated_means(design: Design, samples: Floats, options: Options) -> list[Estimate]:
    """`mean` of each row of `samples`, without warnings. They share a design, and lack no value."""
    analysis = Analysis(design, np.ones(len(design), dtype=bool), options)
    whole = analysis.whole()
    observed = np.where(analysis.inside, samples[:, analysis.rows], 0.0)
    statistics = [Statistic("mean", whole, amounts=Amounts(values)) for values in observed]
    return analysis.estimates(statistics, analysis.means(whole, observed), cautious=False)


def total(design: Design, values: Values, **options: Any) -> Estimate:
    """The population total."""
    summary = summarise(design, values, **options)
    return replace(summary.find("total"), warnings=summary.warnings)
