"""The sample size for a precision or a budget, under stratified simple random sampling.

Sources: Cochran (1977), Sampling Techniques, section 5.9; Chen and others (2013), equations 1.1,
1.2 and 1.17 to 1.19.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Callable

import numpy as np

from ..arrays import Floats, Ints
from ..design.kinds.simple import CORRELATION_WARNING
from ..errors import QuadratError, quoted
from .allocation import Allocation, bounded_sizes, guard, shares, starvation, whole_sizes
from .population import Population
from .power import Change

LARGEST_SAMPLE = 10**9


@dataclass(frozen=True, eq=False)
class Precision:
    """What each of a range of sample sizes gives. NaN where that is unknown."""

    size: Ints
    se: Floats
    """Of the mean."""
    relative_error: Floats
    """Half the confidence interval, in percent of the mean."""
    cost: Floats
    power: Floats | None = None
    """The chance of detecting the change that was planned for."""


@dataclass(frozen=True, eq=False)
class SizePlan:
    sizes: dict[str, int]
    """The sample size of each stratum, by label."""
    se: float
    relative_error: float
    cost: float
    curve: Precision
    warnings: tuple[str, ...]
    se_of_points: float = math.nan
    """`se` without the finite-population term, which a random point in each unit does not get."""
    power: float = math.nan
    skewness: float = math.nan
    """Of the estimated mean, as its default interval will allow for it."""
    se_of_poor_prior: float = math.nan
    """`se` if the prior is a map that explains only half of the variance on the ground."""

    @property
    def size(self) -> int:
        return sum(self.sizes.values())


class Planner:
    """Whole-number plans for strata whose variance and cost follow from their sample sizes."""

    def __init__(
        self,
        share: Floats,
        units: Floats,
        variance: Callable[[Floats | Ints], float],
        cost: Floats | None,
        guard: Floats | None = None,
        minimum: int = 2,
    ) -> None:
        self._guard, self._minimum = guard, minimum
        self._share, self._units, self.variance, self._cost = share, units, variance, cost
        self.least = int(np.minimum(units, minimum).sum())
        self.most = int(min(units.sum(), LARGEST_SAMPLE))

    def sizes(self, size: int) -> Ints:
        return whole_sizes(size, self._share, self._units, self._minimum, guard=self._guard)

    def cost(self, sizes: Floats | Ints) -> float:
        return math.nan if self._cost is None else float(sizes @ self._cost)

    def smallest_within(self, variance: float) -> int | None:
        """The formula's size, rounded up, and raised until the whole-number plan meets it too."""
        limit = variance * (1 + 1e-12)
        return self.smallest_that(lambda sizes: self.variance(sizes) <= limit)

    def smallest_that(self, holds: Callable[[Floats | Ints], bool]) -> int | None:
        size = self._first(holds)
        while size <= self.most and not holds(self.sizes(size)):
            size += 1
        return size if size <= self.most else None

    def needed_for(self, variance: float) -> int:
        return self.possible(self.smallest_within(variance))

    def possible(self, size: int | None) -> int:
        if size is None:
            raise QuadratError(
                f"No sample of up to {self.most:,} can meet this target. Choose a looser one."
            )
        return size

    def largest_within(self, budget: float) -> int:
        limit = budget * (1 + 1e-12)
        if not (cheapest := self.cost(self.sizes(self.least))) <= limit:
            raise QuadratError(
                f"A budget of {budget:,.10g} is too small: the smallest sample, "
                f"{self._minimum} in each stratum, costs {cheapest:,.10g}."
            )
        # Rounding can favour cheap strata, so a slightly larger plan may fit too.
        size = min(
            self._first(lambda sizes: self.cost(sizes) > limit) + len(self._share), self.most
        )
        while self.cost(self.sizes(size)) > limit:
            size -= 1
        return size

    def curve(self, size: int, to_percent: float) -> Precision:
        low, high = max(self.least, size // 5), min(self.most, 3 * size + 10)
        sizes = np.unique(np.append(np.geomspace(low, high, 60).round().astype(int), size))
        plans = [self.sizes(int(n)) for n in sizes]
        se = np.sqrt([self.variance(plan) for plan in plans])
        return Precision(sizes, se, se * to_percent, np.array([self.cost(plan) for plan in plans]))

    def _first(self, holds: Callable[[Floats], bool]) -> int:
        """The smallest size whose unrounded plan passes; one past the largest if none does."""
        low, high = self.least, self.most + 1
        while low < high:
            middle = (low + high) // 2
            given = middle, self._share, self._units, self._minimum
            if holds(bounded_sizes(*given, guard=self._guard)):
                high = middle
            else:
                low = middle + 1
        return low


def percent_factor(mean: float, confidence: float) -> float:
    """What turns a standard error into a relative error in percent: 100·z/mean."""
    return 100 * NormalDist().inv_cdf((1 + confidence) / 2) / abs(mean) if mean else math.nan


def target_variance(relative_error: float, to_percent: float) -> float:
    if math.isnan(to_percent):
        raise QuadratError(
            "A relative error needs an expected mean other than 0. Give it, or another target."
        )
    if not relative_error > 0:
        raise QuadratError("No sample can meet a target of 0. Choose one above 0.")
    return (relative_error / to_percent) ** 2


def sample_size(
    population: Population,
    *,
    method: Allocation = "proportional",
    relative_error: float | None = None,
    standard_error: float | None = None,
    budget: float | None = None,
    size: int | None = None,
    confidence: float = 0.95,
    correlation: float | None = None,
    detect: Change | None = None,
    minimum: int = 2,
) -> SizePlan:
    """Plan for one target: a `relative_error` in percent, the mean's `standard_error`, a `budget`,
    a `size`, or a change to `detect`. Each stratum gets `minimum` or all its units. With the
    spatial `correlation`, size and variance are multiplied by 1 - r, with a warning.

    >>> strata = Population(("all",), np.array([1000.0]), sd=np.array([20.0]))
    >>> sample_size(strata, standard_error=2).size
    91
    """
    targets = relative_error, standard_error, budget, size, detect
    if sum(target is not None for target in targets) != 1:
        raise QuadratError(
            "Give one target: a relative error, a standard error, a budget, a size or a change."
        )
    if minimum < 1:
        raise QuadratError("Every stratum needs at least one unit in the sample.")
    weights, units, sd = population.weights, population.units, population.sd
    to_percent, reduction = (
        percent_factor(population.overall_mean, confidence),
        1 - (correlation or 0),
    )

    def variance(sizes: Floats | Ints) -> float:
        return math.nan if sd is None else float((weights * sd) ** 2 @ (1 / sizes - 1 / units))

    share = shares(method, population.size, sd, population.cost)
    guarded = guard(method, population.size)
    planner = Planner(share, units, variance, population.cost, guarded, minimum)

    def power(sizes: Floats | Ints) -> float:
        if detect is None:
            return math.nan
        df, skewness = float(sizes.sum()) - len(sizes), _skewness_of_mean(population, sizes)
        return detect.chance(planner.variance(sizes), df, confidence, np.nan_to_num(skewness))

    if budget is not None:
        if population.cost is None:
            raise QuadratError("A budget needs the cost of observing a unit.")
        size = planner.largest_within(budget)
    elif size is None:
        if sd is None:
            raise QuadratError("A target precision needs the variation: a prior, or its deviation.")
        if detect is not None:
            needed = planner.possible(planner.smallest_that(lambda n: power(n) >= detect.power))
        elif relative_error is not None:
            needed = planner.needed_for(target_variance(relative_error, to_percent))
        else:
            needed = planner.needed_for(target_variance(standard_error or 0, 1.0))
        size = min(max(math.ceil(needed * reduction), planner.least), planner.most)

    sizes = planner.sizes(size)
    warnings = list(population.warnings)
    warnings += starvation(
        method, population.labels, sizes, population.size, units, population.cost
    )
    if lonely := [name for name, n, most in zip(population.labels, sizes, units) if n == 1 < most]:
        warnings.append(
            f"Stratum {quoted(lonely)} gets one unit, which shows no variance. Raise the minimum "
            "to 2 for an unbiased standard error."
        )
    if size == units.sum():
        warnings.append("The plan takes every unit: it is a census, not a sample.")
    if correlation is not None:
        warnings.append(
            f"{CORRELATION_WARNING} Here r is {correlation:.2f}, and the standard error that this "
            f"plan really gives is {math.sqrt(variance(sizes)):.4g}."
        )
        planner.variance = lambda sizes: variance(sizes) * reduction
    se = math.sqrt(planner.variance(sizes))
    by_label = dict(zip(population.labels, sizes.tolist()))
    curve = planner.curve(size, to_percent)
    if detect is not None:
        curve = replace(curve, power=np.array([power(planner.sizes(n)) for n in curve.size]))
    of_points = math.nan if sd is None else math.sqrt((weights * sd) ** 2 @ (1 / sizes))
    expected = se, se * to_percent, planner.cost(sizes)
    unmapped = sum(population.variances) * float(weights**2 @ (1 / sizes - 1 / units))
    more = of_points, power(sizes), _skewness_of_mean(population, sizes), (se**2 + unmapped) ** 0.5
    return SizePlan(by_label, *expected, curve, tuple(warnings), *more)


def _skewness_of_mean(population: Population, sizes: Floats | Ints) -> float:
    """Third moments add over strata (Hall 1992, JRSS B 54). NaN without a prior for each unit."""
    if population.sd is None or population.skewness is None:
        return math.nan
    parts = (population.weights * population.sd) ** 2 * (1 / sizes - 1 / population.units)
    shares = np.maximum(parts, 0) / max(parts.sum(), 1e-300)
    return float(shares**1.5 @ (population.skewness / np.sqrt(sizes)))
