"""The covariance over time of an evenly spread sample whose sites were not all seen every time.

The error is that of the whole sample, which is small because it is even, plus that of the gaps,
which fall at random: two phases, as in Särndal, Swensson and Wretman (1992), Model Assisted Survey
Sampling, section 9.3. The first part comes from the design's own method on the sites that were
always seen. The second is what each site gained or lost in weight, times its scores.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats, Ints, group_means, group_rows, group_sums
from ..design import Design, Measure
from ..design.adjustments.timed import TIMED
from ..design.routine import Variance

_LEAST_DF = 10


def covariance_with_gaps(
    variances: list[Variance], site: Ints, weighted: Floats, seen: Bools, stratum: Ints
) -> tuple[Floats, int] | None:
    """With its degrees of freedom. None if the design or too few complete sites rule it out.

    `variances` are those of the times, and `site` numbers the rows of the first. `weighted` scores
    and `seen` are times by sites, and `stratum` has an entry for each site.
    """
    first, strata = variances[0].design, len(variances[0].design.strata.labels)
    if not all(v.method.relies_on_spread and not v.exact.any() for v in variances):
        return None
    if TIMED.is_in(first) or first.kind.two_stage:
        return None
    always = seen.all(axis=0)
    complete, ever = (
        np.bincount(stratum[rows], minlength=strata) for rows in (always, slice(None))
    )
    if complete.min() < 2 or complete.sum() - strata < max(_LEAST_DF, 2 * len(seen)):
        return None

    observed = np.array([variance.design.present for variance in variances])
    even = np.array(
        [np.broadcast_to(variance.design.strata.even, strata) for variance in variances]
    )
    whole = np.maximum((observed / even).max(axis=0), ever)
    answered = (observed / whole)[:, stratum]
    centred = weighted - seen * (group_sums(weighted, stratum, strata) / observed)[:, stratum]
    # With the weights that they would have if every site had been seen.
    scores = centred * answered

    rows = always[site]
    unsampled = np.ones(rows.sum())
    if first.measure is Measure.UNITS:
        unsampled -= np.minimum(1 / (first.weight * answered[0, site]), 1)[rows]
    own = Variance(_endless(first.take(rows)), method=variances[0].method.name)
    scale = np.sqrt(unsampled * (whole / complete)[stratum[site[rows]]])
    of_whole = own.covariance(scores[:, site[rows]] * scale)

    filled, unknown = _filled(scores, seen, stratum, whole - ever * 1.0)
    shifts = filled * (seen / answered - 1)
    return of_whole + shifts @ shifts.T + unknown, own.df


def _endless(design: Design) -> Design:
    """These rows as a whole even sample, with weights of 1 and f = 0."""
    strata = replace(design.strata, drawn=design.present, even=1.0)
    return replace(design, measure=Measure.AREA, strata=strata, weight=np.ones(len(design)))


def _filled(scores: Floats, seen: Bools, stratum: Ints, never: Floats) -> tuple[Floats, Floats]:
    """Each gap filled by regression on its site's other visits, and the summed error covariance.

    That includes the sites that were `never` seen. Strata share their correlations.
    """
    always, strata = seen.all(axis=0), len(never)
    centre = group_means(scores[:, always], stratum[always], strata)[:, stratum]
    scores = np.where(seen, scores - centre, 0.0)
    spread = np.sqrt(group_means((scores**2).sum(axis=0) / seen.sum(axis=0), stratum, strata))
    standard = scores[:, always] / np.where(spread > 0, spread, 1)[stratum[always]]
    between = standard @ standard.T / always.sum()
    filled, unknown = scores.copy(), between * (never @ spread**2)
    patterns, pattern = np.unique(seen, axis=1, return_inverse=True)
    for known, sites in zip(patterns.T, group_rows(pattern.ravel(), patterns.shape[1])):
        slopes = between[np.ix_(~known, known)] @ np.linalg.pinv(
            between[np.ix_(known, known)], 1e-10
        )
        filled[np.ix_(~known, sites)] = slopes @ scores[np.ix_(known, sites)]
        left = between[np.ix_(~known, ~known)] - slopes @ between[np.ix_(known, ~known)]
        unknown[np.ix_(~known, ~known)] += left * (spread[stratum[sites]] ** 2).sum()
    return filled + centre, unknown
