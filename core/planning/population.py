"""What is known about the strata before the survey."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import labels
from ..arrays import Floats, Geometries, Values, group_means, group_sums
from ..design.variance import neighbours
from ..errors import QuadratError, quoted
from ..estimation.meaning import checked_areas
from ..geometry import polygons
from ..labels import Groups
from ..values import RowNamer, check_costs, row_number, to_numbers
from .allocation import stratum_deviations

_NOTABLE_NODATA = 0.05


@dataclass(frozen=True, eq=False)
class Population:
    """One entry per stratum. Whatever is unknown is None."""

    labels: tuple[str, ...]
    size: Floats
    """Counts of units if `countable`; otherwise areas or shares."""
    sd: Floats | None = None
    """With divisor N - 1."""
    mean: Floats | None = None
    cost: Floats | None = None
    """The mean cost of observing a unit."""
    countable: bool = True
    warnings: tuple[str, ...] = ()
    area: Floats | None = None
    """In m², if units count by their area. `mean` is then over the land, and `sd` that of what
    each unit adds to the error of the whole land's mean."""
    inverse_cost: bool = False
    """Whether units are drawn with replacement by inverse root cost. `sd` and `cost` are then those
    of one draw."""
    of_points: bool = False
    """Whether `size` is land in m², for random points."""
    skewness: Floats | None = None

    def __post_init__(self) -> None:
        for name, values, lowest in (
            ("size", self.size, 1e-300),
            ("cost", self.cost, 1e-300),
            ("standard deviation", self.sd, 0),
        ):
            for stratum in np.flatnonzero(False if values is None else ~(values >= lowest)):
                raise QuadratError(
                    f"The {name} of stratum '{self.labels[stratum]}' must be "
                    f"{'above 0' if lowest else '0 or more'}."
                )

    @property
    def units(self) -> Floats:
        """The most that can be drawn."""
        is_limited = self.countable and not self.inverse_cost
        return self.size if is_limited else np.full(len(self.size), np.inf)

    @property
    def weights(self) -> Floats:
        return self.size / self.size.sum()

    @property
    def overall_mean(self) -> float:
        if self.mean is None:
            return np.nan
        return float(np.average(self.mean, weights=self.size if self.area is None else self.area))

    @property
    def variances(self) -> tuple[float, float]:
        """Between and within the strata. NaN where unknown."""
        if self.mean is None or self.sd is None:
            return np.nan, np.nan
        between = self.weights @ (self.mean - self.overall_mean) ** 2
        return float(between), float(self.weights @ self.sd**2)

    @classmethod
    def of_frame(
        cls,
        strata: Values | Groups,
        *,
        prior: Values | None = None,
        cost: Values | None = None,
        area_m2: Values | None = None,
        name_row: RowNamer = row_number,
        inverse_cost: bool = False,
    ) -> Population:
        """From each unit's stratum, its value of a variable like the one to measure, and cost.

        With each unit's `area_m2`, the prior is a density or a level, and the plan is for its mean
        over the land.
        """
        groups = labels.group(strata)
        count = len(groups.labels)
        sd = mean = mean_cost = area = skewness = None
        warnings: tuple[str, ...] = ()
        if prior is not None:
            values = to_numbers(prior, name_row)
            if area_m2 is None:
                sd, warnings = stratum_deviations(groups, values)
                mean = _means(groups, values, np.ones(len(values)))
                residuals = values - np.average(mean, weights=groups.counts)
            else:
                areas = checked_areas(area_m2, len(values), name_row)
                if np.isnan(values[areas > 0]).all():
                    raise QuadratError("The prior is empty in every unit that has an area.")
                area, mean = group_sums(areas, groups.codes, count), _means(groups, values, areas)
                # The mean over the land is a ratio (Cochran 1977, section 6.11).
                residuals = np.where(areas > 0, values - np.average(mean, weights=area), 0.0)
                residuals *= areas / areas.mean()
                sd, warnings = stratum_deviations(groups, residuals)
            skewness = _skewness(groups, residuals)
        if cost is not None:
            costs = to_numbers(cost, name_row)
            check_costs(costs, name_row)
            mean_cost = group_means(costs, groups.codes, count)
        if inverse_cost:
            if cost is None:
                raise QuadratError("A draw by inverse root cost needs the cost of each unit.")
            mean_cost = _means(groups, costs, costs**-0.5)
            sd = None if prior is None else _of_one_draw(groups, residuals, costs**-0.5)
        known = groups.labels, groups.counts * 1.0, sd, mean, mean_cost
        return cls(*known, True, warnings, area, inverse_cost, skewness=skewness)


def of_land(
    names: tuple[str, ...],
    area_m2: Floats,
    mean: Floats,
    sd: Floats,
    nodata: Floats,
    cost: Floats | None,
) -> Population:
    """Strata for points, from a prior map that lacks the share `nodata` of each."""
    known, warnings = np.isfinite(mean), []
    land = (area_m2 * (1 - nodata))[known]
    level = np.average(mean[known], weights=land)
    spread = np.average((sd**2 + (mean - level) ** 2)[known], weights=land) ** 0.5
    if (lacking := nodata > _NOTABLE_NODATA).any():
        warnings.append(
            f"The prior has no data for {nodata @ area_m2 / area_m2.sum():.0%} of the land, in "
            f"stratum {quoted(np.array(names)[lacking])}. That land stays in the population, and "
            "is taken to vary as the rest of its stratum does."
        )
    if not known.all():
        warnings.append(
            f"Stratum {quoted(np.array(names)[~known])} has no data in the prior, and takes the "
            "mean and standard deviation of all the land."
        )
    sd, mean = np.where(known, sd, spread), np.where(known, mean, level)
    return Population(names, area_m2, sd, mean, cost, False, tuple(warnings), of_points=True)


def _of_one_draw(groups: Groups, residuals: Floats, chance: Floats) -> Floats:
    """The deviation of Hájek's mean from one draw in each stratum (Yang and others 2018)."""
    ones = np.ones(len(chance))
    chance = chance / _means(groups, chance, ones)[groups.codes]
    squares, centre = (_means(groups, terms, ones) for terms in (residuals**2 / chance, residuals))
    return np.sqrt(np.maximum(squares - centre**2, 0))


def _skewness(groups: Groups, values: Floats) -> Floats:
    ones = np.ones(len(values))
    centred: Floats = values - _means(groups, values, ones)[groups.codes]
    centred /= np.nanmax(np.abs(centred)) or 1
    squares = centred * centred
    second, third = _means(groups, squares, ones), _means(groups, squares * centred, ones)
    return third / np.maximum(second, 1e-30) ** 1.5


def _means(groups: Groups, values: Floats, weights: Floats) -> Floats:
    """Each stratum's weighted mean; that of the whole frame where it has no value."""
    known, count = ~np.isnan(values), len(groups.labels)
    sums, sizes = (
        group_sums(terms[known], groups.codes[known], count)
        for terms in (values * weights, weights)
    )
    return np.divide(sums, sizes, out=np.full(count, sums.sum() / sizes.sum()), where=sizes > 0)


def proportion_deviations(proportion: Floats, units: Floats) -> Floats:
    """√(P(1 - P)·N/(N - 1)) (Cochran 1977, Sampling Techniques, section 3.2)."""
    if not ((proportion >= 0) & (proportion <= 1)).all():
        raise QuadratError("proportions must lie from 0 to 1. Divide percentages by 100.")
    return np.sqrt(proportion * (1 - proportion) * (1 + 1 / np.maximum(units - 1, 1)))


def edge_correlation(units: Geometries, values: Floats) -> float:
    """The correlation of polygons that share an edge (Chen and others 2013, equation 1.10)."""
    from scipy.spatial import cKDTree

    known = ~np.isnan(values)
    if not known.any():
        raise QuadratError("no unit has a value, so there is no spatial correlation.")
    lower, upper, owner = polygons.edges(units[known])
    tolerance = 1e-4 * np.median(np.hypot(*(upper - lower).T)) if len(owner) else 0
    links = owner[cKDTree((lower + upper) / 2).query_pairs(tolerance, output_type="ndarray")]
    links = np.unique(np.sort(links[links[:, 0] != links[:, 1]], axis=1), axis=0)
    if not len(links):
        raise QuadratError(
            "no two units share an edge, so they have no spatial correlation. Use a frame of "
            "adjoining polygons."
        )
    return neighbours.correlation(values[known], links[:, 0], links[:, 1])
