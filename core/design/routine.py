"""The one variance routine: the covariance of weighted totals under any design.

Every statistic is linearised to a score u per row. With t = w·u, each design's variance of Σt is
a sum of squared deviations within groups (strata, PSUs or pairs of neighbours), so a design only
has to say which groups those are and what factor each deviation gets.

Sources: Cochran (1977), Sampling Techniques, chapters 5, 9A and 11; Wolter (2007), Introduction
to Variance Estimation, chapters 2 and 8.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Ints, group_rows, group_sums
from ..errors import QuadratError, listing
from ..progress import Progress, silent
from .adjustments.response import lost_units
from .model import Design
from .rows import CERTAIN
from .variance import neighbours, spatial
from .variance.methods import Units, within_strata
from .variance.terms import Squares, Term, within_groups

Lonely = Literal["collapse", "stop"]


class Variance:
    """A design's variance formula, set up once for any number of scores.

    `correlation` is the r of the spatial correlation method, if it is known from a frame.
    """

    def __init__(
        self,
        design: Design,
        *,
        method: str = "own",
        lonely: Lonely = "collapse",
        correlation: float | None = None,
        grid: spatial.GridOptions | None = None,
        progress: Progress = silent,
    ) -> None:
        if design.reserve is not None or any(lost_units(design)):
            raise QuadratError(
                "The design has reserves, or some drawn rows are no longer in it. Use the "
                "estimation functions, which allow for both."
            )
        if lonely not in ("collapse", "stop"):
            raise QuadratError(f"'lonely' must be 'collapse' or 'stop', not '{lonely}'.")
        self.design = design
        self.method = design.rules.method(method)
        self.warnings = [self.method.warning] if self.method.warning else []
        self.available, self.without_pattern = True, 1.0
        self.df = int(design.present.sum()) - len(design.strata.labels)

        self._stratum = design.stratum[design.primary_row]
        self._fraction, self.exact, self._within_psus, self._later = design.rules.stages(design)
        self._terms: list[Term] = []
        self._drift: Sequence[Term] = ()
        uncertain = np.flatnonzero(self._fraction < CERTAIN)
        self._count = np.bincount(self._stratum[uncertain], minlength=len(design.strata.labels))
        if design.certain.any():
            self.df = len(uncertain) - int(np.count_nonzero(self._count))
        compared = uncertain
        if (self._count == 1).any():
            compared = uncertain[self._count[self._stratum[uncertain]] > 1]
        if len(compared):
            stratum, unsampled = self._stratum[compared], 1 - self._fraction[compared]
            if self.method.relies_on_spread:
                unsampled = self._add_random_phase(compared, unsampled)
            grid = grid or spatial.GridOptions()
            units = Units(design, compared, stratum, unsampled, correlation, grid, progress)
            terms, lost_df, self._drift, self.without_pattern = self.method.formula(units)
            self._terms += terms
            self.df -= lost_df
        self._add_lonely_strata(uncertain, lonely)

    def covariance(self, scores: Floats) -> Floats:
        """The covariance matrix of the weighted totals of `scores`, one series per row."""
        total = np.full((len(scores), len(scores)), 0.0 if self.available else np.nan)
        for deviations, factor in self._deviations(scores):
            total += (deviations * factor) @ deviations.T
        return total

    def variances(self, scores: Floats) -> Floats:
        """The diagonal of `covariance`, without the rest."""
        total = np.full(len(scores), 0.0 if self.available else np.nan)
        for deviations, factor in self._deviations(scores):
            total += np.einsum("ij,ij,j->i", deviations, deviations, factor)
        return total

    @property
    def is_plain(self) -> bool:
        """Whether it is the simple random formula alone, in one stage with one f a stratum."""
        if self.design.kind.two_stage or self.method.formula is not within_strata:
            return False
        uncertain = self._fraction < CERTAIN
        stratum, fraction = self._stratum[uncertain], self._fraction[uncertain]
        common = np.zeros(len(self._count))
        common[stratum] = fraction
        return bool((self._count != 1).all() and (common[stratum] == fraction).all())

    def drift(self, scores: Floats) -> Floats:
        """What a gradient adds to the variances of a grid's pairs or a balanced sample; else 0."""
        terms = (term(scores * self.design.weight) for term in self._drift)
        return sum((deviations**2 @ factor for deviations, factor in terms), np.zeros(len(scores)))

    def chance_units(self) -> tuple[Ints, Ints, Floats]:
        """Each row's unit in the first stage that leaves anything to chance.

        Then each such unit's stratum and 1 - f. Units taken for certain form a stratum apart, and
        a PSU taken for certain is a stratum of its rows.
        """
        design, apart = self.design, len(self._count)
        certain = self._fraction >= CERTAIN
        unit, stratum = design.primary, np.where(certain, apart, self._stratum)
        unsampled = np.where(certain, 0.0, 1 - self._fraction)
        if self._later is not None and len(rows := np.flatnonzero(certain[unit] & ~self.exact)):
            stratum = np.append(stratum, apart + 1 + unit[rows])
            unit = unit.copy()
            unit[rows] = len(unsampled) + np.arange(len(rows))
            unsampled = np.append(unsampled, 1 - self._later[rows])
        return unit, stratum, unsampled

    def _deviations(self, scores: Floats) -> Iterator[tuple[Floats, Floats]]:
        design = self.design
        weighted = scores * design.weight
        if design.kind.two_stage:
            yield from (term(weighted) for term in self._within_psus)
            weighted = group_sums(weighted, design.primary, len(design.primary_row))
        yield from (term(weighted) for term in self._terms)

    def _add_random_phase(self, units: Ints, unsampled: Floats) -> Floats:
        """For missing sites and reserves. Returns the part of 1 - f that is left to the method.

        As in two phases, they add the variance among all sites, not that between neighbours
        (Särndal, Swensson and Wretman 1992, section 9.3).
        """
        stratum = self._stratum[units]
        even = np.broadcast_to(self.design.strata.even, len(self._count))[stratum]
        if (at_random := np.minimum(1 - even, unsampled)).any():
            self._terms.append(within_groups(units, stratum, at_random))
        return unsampled - at_random

    def _add_lonely_strata(self, uncertain: Ints, lonely: Lonely) -> None:
        """Give a stratum with one observation the variance of it and its neighbour together."""
        if not (self._count == 1).any():
            return
        design = self.design
        alone = uncertain[self._count[self._stratum[uncertain]] == 1]
        alone = alone[np.argsort(self._stratum[alone])]
        strata = self._stratum[alone]
        labels = design.strata.labels
        apart = ", apart from those taken for certain," if design.certain.any() else ""
        where = listing(design.describe_stratum(stratum) for stratum in strata)
        problem = f"Only one {design.rules.noun}{apart} is observed in {where}"
        if lonely == "stop":
            raise QuadratError(
                f"{problem}, which shows no variance. Observe a second one, or let lonely "
                "strata be collapsed."
            )
        if len(labels) == 1:
            self.available = False
            self.warnings.append(f"{problem}, so there is no standard error.")
            return

        partners = neighbours.next_strata(strata, len(labels))
        units_of = group_rows(self._stratum, len(labels))
        pools = [np.append(units_of[partner], unit) for unit, partner in zip(alone, partners)]
        sizes = np.array([len(pool) for pool in pools])
        members, pool = np.concatenate(pools), np.repeat(np.arange(len(pools)), sizes)
        weight = design.rules.first_stage_weights(design)
        factor = (1 - self._fraction[alone]) * weight[alone] ** 2 / (sizes - 1)
        self._terms.append(Squares(members, pool, factor[pool], 1 / weight[members]))
        self.df = max(self.df, len(alone) // 2, 1)
        self.warnings.append(
            f"{problem}. For the standard error alone, strata were collapsed: "
            f"{listing(f'{labels[a]!r} with {labels[b]!r}' for a, b in zip(strata, partners))}. "
            "That usually overstates it."
        )


def covariance(
    design: Design, scores: ArrayLike, *, method: str = "own", lonely: Lonely = "collapse"
) -> Floats:
    """The covariance matrix of the weighted totals of the columns of `scores`.

    NaN where the sample is a single observation.

    >>> from quadrat.core.design import declare
    >>> design = declare(["a", "a", "a"], {"a": 30})
    >>> covariance(design, [1.0, 2.0, 3.0]).round(6).tolist()
    [[270.0]]
    """
    matrix = np.asarray(scores, dtype=float)
    if matrix.ndim not in (1, 2) or len(matrix) != len(design) or not np.isfinite(matrix).all():
        raise QuadratError(f"A score is needed for each of the design's {len(design)} rows.")
    return Variance(design, method=method, lonely=lonely).covariance(
        matrix.reshape(len(design), -1).T
    )
