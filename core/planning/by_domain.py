"""The means of domains in repeated samples."""

from __future__ import annotations

from typing import Callable

import numpy as np

from ..arrays import Floats, Ints
from ..design import Design
from ..errors import QuadratError
from ..estimation.analysis import Analysis
from ..estimation.options import Options
from ..estimation.statistic import Statistic
from ..estimation.tails import Amounts
from ..labels import Groups

MOST_DOMAINS = 50
MOST_DOMAIN_REPEATS = 1_000_000

_MOST_ESTIMATES = 200
_MOST_SCORES = 500_000


def check_domains(domains: Groups, units: int, repeats: int) -> None:
    count = len(domains.labels)
    if len(domains.codes) != units:
        raise QuadratError(f"Each of the frame's {units:,} units needs a domain.")
    if count > MOST_DOMAINS:
        raise QuadratError(
            f"There are {count:,} domains, and the limit is {MOST_DOMAINS}. Choose a domain field "
            "with fewer values."
        )
    if count * repeats > MOST_DOMAIN_REPEATS:
        raise QuadratError(
            f"With {count} domains, choose at most {MOST_DOMAIN_REPEATS // count:,} repeats."
        )


def domain_means(
    design: Design,
    index: Ints,
    values: Floats,
    domains: Groups,
    options: Options,
    confidence: float,
    check_cancelled: Callable[[], None],
) -> Floats:
    """By sample and domain: the mean, its standard error, its limits and the units drawn.

    `index` has a row of the frame's units for each sample. NaN where a sample gives no figure.
    """
    count = len(domains.labels)
    results = np.full((len(index), count, 5), np.nan)
    results[..., 4] = [np.bincount(codes, minlength=count) for codes in domains.codes[index]]
    analysis = Analysis(design, np.ones(len(design), dtype=bool), options)
    code_of = {label: code for code, label in enumerate(domains.labels)}
    step = max(min(_MOST_ESTIMATES, _MOST_SCORES // len(design)) // count, 1)
    for start in range(0, len(index), step):
        check_cancelled()
        places, statistics, series = [], [], []
        for sample, units in enumerate(index[start : start + step], start):
            groups, observed = Groups(domains.labels, domains.codes[units]), values[units]
            observed = observed[analysis.rows]
            for _, _, domain in analysis.domains(groups, 1):
                if domain.label is not None:
                    places.append((sample, code_of[domain.label]))
                    statistics.append(Statistic("mean", domain, amounts=Amounts(observed)))
                    series.append(observed)
        member = np.array([statistic.domain.rows for statistic in statistics], dtype=float)
        found = analysis.quotients(analysis.totals(member * series), member)[0]
        for place, mean in zip(places, analysis.estimates(statistics, found, cautious=False)):
            results[place][:4] = mean.estimate, mean.se, *mean.interval(confidence)
    return results
