"""Statistics that are smooth functions of means, by domain."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Callable, NamedTuple, Protocol

import numpy as np

from ..arrays import Floats
from .analysis import Analysis
from .domains import Domain, Domains
from .intervals import UNBOUNDED, Bounds
from .result import Summary
from .statistic import Linear, Statistic
from .tails import Amounts

_MOST_PER_DOMAIN = 6


class Function(NamedTuple):
    """A function's value, with the scores whose total has its variance."""

    statistic: str
    value: float
    scores: Floats
    bounds: Bounds = UNBOUNDED
    mean_of: Floats | None = None
    """If it is a plain mean: of which values, for the rows as drawn."""
    of_squares: bool = False


class Means(Protocol):
    def __call__(self, series: Floats, *, weighted: bool = False) -> tuple[Floats, Floats]:
        """A domain's means of series of rows as drawn, and their scores.

        If `weighted`, they are never over a known size.
        """


def of_means(
    analysis: Analysis, functions: Callable[[Means], Iterable[Function]], domains: Domains
) -> Summary:
    estimates = []
    for share, part, domain in analysis.domains(domains, _MOST_PER_DOMAIN):
        analysis.options.progress(share)
        found = list(functions(partial(_means, part, domain)))
        statistics = [
            Statistic(
                f.statistic,
                domain,
                bounds=f.bounds,
                amounts=_amounts(part, f),
                of_squares=f.of_squares,
                is_plain_mean=f.mean_of is not None and domain.label is None,
            )
            for f in found
        ]
        linear = Linear(np.array([f.value for f in found]), np.array([f.scores for f in found]))
        estimates += part.estimates(statistics, linear)
    return analysis.summary(estimates)


def _means(
    analysis: Analysis, domain: Domain, series: Floats, *, weighted: bool = False
) -> tuple[Floats, Floats]:
    return analysis.means(domain, series[:, analysis.rows], weighted=weighted)[:2]


def _amounts(analysis: Analysis, function: Function) -> Amounts | None:
    if function.mean_of is None or function.bounds[0] < 0:
        return None
    return Amounts(function.mean_of[analysis.rows] * analysis.inside)
