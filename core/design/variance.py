"""The one variance routine: the covariance of weighted totals under any design.

Every statistic is linearised to a score u per row. With t = w·u, each design's variance of Σt is
a sum of squared deviations within groups (strata, PSUs or pairs of neighbours), so a design only
has to say which groups those are and what factor each deviation gets.

Sources: Cochran (1977), Sampling Techniques, chapters 5, 9A and 11; Wolter (2007), Introduction
to Variance Estimation, chapters 2 and 8.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, group_means, group_rows, group_sums
from ..errors import QuadratError, listing
from . import neighbours
from .model import Design, Kind, Measure
from .response import lost_units

Lonely = Literal["collapse", "stop"]

_OWN_METHOD = {
    Kind.SIMPLE: "simple",
    Kind.LIST: "successive",
    Kind.BALANCED: "neighbour",
    Kind.UNEQUAL: "unequal",
    Kind.PPS: "unequal",
    Kind.UNEQUAL_REPLACED: "replacement",
    Kind.PPS_REPLACED: "replacement",
    Kind.INVERSE_COST: "replacement",
    Kind.TWO_STAGE: "twostage",
    Kind.TWO_STAGE_REPLACED: "twostage",
}
# An inclusion probability this near 1 is 1, rounded in a file.
_CERTAIN = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class _Squares:
    """Σ factor·(v - mean of v in its group)², with v = scale × a member's weighted total."""

    member: Ints
    group: Ints
    factor: Floats
    scale: Floats | float = 1.0
    of_rows: bool = False
    """Whether members are rows; otherwise they are first-stage units."""


class Variance:
    """A design's variance formula, set up once for any number of scores."""

    def __init__(self, design: Design, *, lonely: Lonely = "collapse") -> None:
        if any(lost_units(design)):
            raise QuadratError(
                "Some drawn rows are no longer in the design. Use the estimation functions, "
                "which allow for missing rows."
            )
        if lonely not in ("collapse", "stop"):
            raise QuadratError(f"'lonely' must be 'collapse' or 'stop', not '{lonely}'.")
        self.design = design
        self.method = _OWN_METHOD[design.kind]
        self.warnings: list[str] = []
        self.available = True
        self.df = int(design.present.sum()) - len(design.strata.labels)

        self._stratum = design.stratum[design.primary_row]
        self._fraction = self._first_stage_fractions()
        self._terms: list[_Squares] = []
        self.exact: Bools = self._fraction[design.primary] >= _CERTAIN
        """The rows whose part of the population was sampled completely."""
        if design.kind.two_stage:
            self._add_second_stage()
        uncertain = np.flatnonzero(self._fraction < _CERTAIN)
        self._count = np.bincount(self._stratum[uncertain], minlength=len(design.strata.labels))
        self._add_first_stage(uncertain[self._count[self._stratum[uncertain]] > 1])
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

    def _deviations(self, scores: Floats) -> Iterator[tuple[Floats, Floats]]:
        design = self.design
        by_row = by_unit = scores * design.weight
        if design.kind.two_stage:
            by_unit = group_sums(by_row, design.primary, len(design.primary_row))
        for term in self._terms:
            if len(term.member):
                values = (by_row if term.of_rows else by_unit)[:, term.member] * term.scale
                means = group_means(values, term.group, int(term.group.max()) + 1)
                yield values - means[:, term.group], term.factor

    def _first_stage_fractions(self) -> Floats:
        """Each first-stage unit's f, or its inclusion probability where those are unequal."""
        design = self.design
        if design.kind.with_replacement:
            return np.zeros(len(self._stratum))
        if design.kind in (Kind.UNEQUAL, Kind.PPS, Kind.BALANCED):
            if design.measure is Measure.UNITS:
                return np.minimum(1 / design.weight, 1)
            return np.zeros(len(design))
        return (design.present / design.first_stage_size)[self._stratum]

    def _add_first_stage(self, units: Ints) -> None:
        stratum = self._stratum[units]
        count = self._count[stratum]
        unsampled = 1 - self._fraction[units]
        if self.method == "successive":
            first, second = neighbours.successive(self.design.needed("order")[units], stratum)
            factor = (unsampled * count / (2 * (count - 1)))[first]
            self._add_differences(units[first], units[second], factor)
        elif self.method == "neighbour":
            position = np.column_stack([self.design.needed("x"), self.design.needed("y")])
            first, second, share = neighbours.nearest(position[units], stratum)
            self._add_differences(units[first], units[second], unsampled[first] * share / 2)
        else:
            self._terms.append(_Squares(units, stratum, unsampled * count / (count - 1)))

    def _add_differences(self, first: Ints, second: Ints, factor: Floats) -> None:
        """Σ factor·(t_first - t_second)². A pair's squared deviations are half of that square."""
        pair = np.arange(len(first))
        members = np.concatenate([first, second])
        self._terms.append(_Squares(members, np.tile(pair, 2), np.tile(2 * factor, 2)))

    def _add_second_stage(self) -> None:
        design = self.design
        ssus = design.needed("psu_drawn")
        fraction = np.zeros(len(design))
        if design.measure is not Measure.AREA:
            fraction = ssus / design.needed("psu_size")
        # One SSU shows no variance within its PSU. The spread between PSUs with f = 0 holds both
        # stages, and errs on the large side.
        unsplit = np.unique(design.stratum[(ssus == 1) & (fraction < 1)])
        self._fraction[np.isin(self._stratum, unsplit)] = 0
        first_fraction = self._fraction[design.primary]
        self.exact = (first_fraction >= _CERTAIN) & (fraction >= 1)
        rows = np.flatnonzero((ssus > 1) & (first_fraction > 0))
        factor = (first_fraction * (1 - fraction) * ssus)[rows] / (ssus[rows] - 1)
        self._terms.append(_Squares(rows, design.primary[rows], factor, of_rows=True))

    def _add_lonely_strata(self, uncertain: Ints, lonely: Lonely) -> None:
        """Give a stratum with one observation the variance of it and its neighbour together."""
        design = self.design
        alone = uncertain[self._count[self._stratum[uncertain]] == 1]
        if not len(alone):
            return
        alone = alone[np.argsort(self._stratum[alone])]
        strata = self._stratum[alone]
        labels = design.strata.labels
        problem = (
            f"Only one {'PSU' if design.kind.two_stage else 'site'} is observed in "
            f"{listing(design.describe_stratum(stratum) for stratum in strata)}"
        )
        if lonely == "stop":
            raise QuadratError(
                f"{problem}, which shows no variance. Observe a second one, or let lonely "
                "strata be collapsed."
            )
        if len(labels) == 1:
            self.available = False
            self.warnings.append(f"{problem}, so there is no standard error.")
            return

        partners = np.where(strata + 1 < len(labels), strata + 1, strata - 1)
        units_of = group_rows(self._stratum, len(labels))
        pools = [np.append(units_of[partner], unit) for unit, partner in zip(alone, partners)]
        sizes = np.array([len(pool) for pool in pools])
        members, pool = np.concatenate(pools), np.repeat(np.arange(len(pools)), sizes)
        weight = self._first_stage_weights()
        factor = (1 - self._fraction[alone]) * weight[alone] ** 2 / (sizes - 1)
        self._terms.append(_Squares(members, pool, factor[pool], 1 / weight[members]))
        self.df = max(self.df, len(alone) // 2, 1)
        self.warnings.append(
            f"{problem}. For the standard error alone, strata were collapsed: "
            f"{listing(f'{labels[a]!r} with {labels[b]!r}' for a, b in zip(strata, partners))}. "
            "That usually overstates it."
        )

    def _first_stage_weights(self) -> Floats:
        design = self.design
        if not design.kind.two_stage:
            return design.weight
        if np.isinf(design.first_stage_size).any():
            return np.ones(len(self._stratum))
        return (design.first_stage_size / design.present)[self._stratum]


def covariance(design: Design, scores: ArrayLike, *, lonely: Lonely = "collapse") -> Floats:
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
    return Variance(design, lonely=lonely).covariance(matrix.reshape(len(design), -1).T)
