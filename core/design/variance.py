"""The one variance routine: the covariance of weighted totals under any design.

Every statistic is linearised to a score u per row. With t = w·u, each design's variance of Σt is
a sum of squared deviations within groups (strata, PSUs or pairs of neighbours), so a design only
has to say which groups those are and what factor each deviation gets.

Sources: Cochran (1977), Sampling Techniques, chapters 5, 9A and 11; Wolter (2007), Introduction
to Variance Estimation, chapters 2 and 8.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, Ints, group_means, group_rows, group_sums
from ..errors import QuadratError, listing
from ..progress import Progress, part, silent
from . import methods, neighbours, spatial
from .model import CERTAIN, Design, Kind, Measure
from .response import lost_units
from .terms import Corrected, Differences, Squares, Term, within_groups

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
        self.method, self.warnings = methods.resolve(design.kind, method)
        self.available = True
        self.df = int(design.present.sum()) - len(design.strata.labels)

        self._correlation, self._grid = correlation, grid or spatial.GridOptions()
        self._stratum, self._progress = design.stratum[design.primary_row], progress
        self._fraction = self._first_stage_fractions()
        self._terms: list[Term] = []
        self._within_psus: list[Term] = []
        self._drift: list[Term] = []
        self.exact: Bools = self._fraction[design.primary] >= CERTAIN
        """The rows whose part of the population was sampled completely."""
        if design.kind.two_stage:
            self._add_second_stage()
        uncertain = np.flatnonzero(self._fraction < CERTAIN)
        self._count = np.bincount(self._stratum[uncertain], minlength=len(design.strata.labels))
        if design.certain.any():
            self.df = len(uncertain) - int(np.count_nonzero(self._count))
        if len(compared := uncertain[self._count[self._stratum[uncertain]] > 1]):
            self._add_first_stage(compared)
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

    def drift(self, scores: Floats) -> Floats:
        """What the method "gradient" would add to a grid's paired variances; otherwise 0."""
        terms = (term(scores * self.design.weight) for term in self._drift)
        return sum((deviations**2 @ factor for deviations, factor in terms), np.zeros(len(scores)))

    def tails(self, scores: Floats) -> tuple[Floats, Floats]:
        """Each weighted total's skewness over repeated samples, as this sample shows it.

        And how many units its variance rests on: Kish's (1965) effective number of the squares.
        """
        weighted = scores * self.design.weight
        if self.design.kind.two_stage:
            weighted = group_sums(weighted, self.design.primary, len(self._stratum))
        uncertain = self._fraction < CERTAIN
        weighted, stratum = weighted[:, uncertain], self._stratum[uncertain]
        deviations = weighted - group_means(weighted, stratum, len(self._count))[:, stratum]
        squares = deviations * deviations
        total = np.maximum(squares.sum(axis=1, keepdims=True), 1e-300)
        shares = squares / total
        skewness = (shares * deviations / np.sqrt(total)).sum(axis=1)
        return skewness, 1 / np.maximum((shares * shares).sum(axis=1), 1e-300)

    def _deviations(self, scores: Floats) -> Iterator[tuple[Floats, Floats]]:
        design = self.design
        weighted = scores * design.weight
        if design.kind.two_stage:
            yield from (term(weighted) for term in self._within_psus)
            weighted = group_sums(weighted, design.primary, len(design.primary_row))
        yield from (term(weighted) for term in self._terms)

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
        stratum, unsampled = self._stratum[units], 1 - self._fraction[units]
        if self.method in (*spatial.METHODS, "successive", "neighbour"):
            # As in two phases: the random phase adds the variance among all sites, not that
            # between neighbours (Särndal, Swensson and Wretman 1992, section 9.3).
            even = np.broadcast_to(self.design.strata.even, len(self._count))[stratum]
            if (at_random := np.minimum(1 - even, unsampled)).any():
                self._terms.append(within_groups(units, stratum, at_random))
                unsampled = unsampled - at_random
        if self.method == "successive":
            first, second = neighbours.successive(self.design.needed("order")[units], stratum)
            count = self._count[stratum]
            factor = (unsampled * count / (2 * (count - 1)))[first]
            self._terms.append(Differences(units[first], units[second], factor))
        elif self.method == "neighbour":
            first, second, share = neighbours.nearest(self.design.position[units], stratum)
            factor = unsampled[first] * share / 2
            self._terms.append(Differences(units[first], units[second], factor))
        elif self.method in spatial.METHODS:
            self._add_spatial(units, unsampled)
        elif self.method == "correlation":
            self._add_correlation(units)
        else:
            self._terms.append(within_groups(units, stratum, unsampled))

    def _add_spatial(self, units: Ints, unsampled: Floats) -> None:
        design, position = self.design, self.design.position
        is_grid = design.kind is Kind.GRID
        done = 0
        for members in filter(len, group_rows(self._stratum[units], len(self._count))):
            rows = units[members]
            step = part(self._progress, done / len(units), (done + len(rows)) / len(units))
            done += len(rows)
            spacing = [design.needed(name)[rows[0]] if is_grid else 1.0 for name in ("dx", "dy")]
            share = float(unsampled[members].mean())
            points = spatial.Points(
                rows, position[rows], share, np.array(spacing), self._grid, step
            )
            self._terms += spatial.METHODS[self.method](points)
            if self.method == "paired":
                self.df -= len(rows) // 2 - 1
                self._drift += [spatial.drift(points)] if is_grid else []

    def _add_correlation(self, units: Ints) -> None:
        """The simple random variance times 1 - r (Chen and others 2013, equation 1.15)."""
        stratum, known = self._stratum[units], self._correlation
        simple = within_groups(units, stratum, 1 - self._fraction[units])
        if known is not None:
            self._terms.append(Corrected(simple, lambda _: 1 - known))
            return
        links = neighbours.nearest(self.design.position[units], stratum)
        self._terms.append(Corrected(simple, lambda z: 1 - neighbours.correlation(z, *links)))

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
        self.exact = (first_fraction >= CERTAIN) & (fraction >= 1)
        rows = np.flatnonzero((ssus > 1) & (first_fraction > 0))
        unsampled = (first_fraction * (1 - fraction))[rows]
        self._within_psus.append(within_groups(rows, design.primary[rows], unsampled))

    def _add_lonely_strata(self, uncertain: Ints, lonely: Lonely) -> None:
        """Give a stratum with one observation the variance of it and its neighbour together."""
        design = self.design
        alone = uncertain[self._count[self._stratum[uncertain]] == 1]
        if not len(alone):
            return
        alone = alone[np.argsort(self._stratum[alone])]
        strata = self._stratum[alone]
        labels = design.strata.labels
        noun = "PSU" if design.kind.two_stage else "site"
        apart = ", apart from those taken for certain," if design.certain.any() else ""
        where = listing(design.describe_stratum(stratum) for stratum in strata)
        problem = f"Only one {noun}{apart} is observed in {where}"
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
        weight = self._first_stage_weights()
        factor = (1 - self._fraction[alone]) * weight[alone] ** 2 / (sizes - 1)
        self._terms.append(Squares(members, pool, factor[pool], 1 / weight[members]))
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
