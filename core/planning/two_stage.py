"""How many SSUs per PSU, and how many PSUs, from a pilot sample.

Sources: Chen and others (2013), equations 2.2 to 2.5; Cochran (1977), Sampling Techniques,
sections 10.6 and 10.7.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Values, group_means, group_sums, group_variances
from ..design import Design, Measure, Status
from ..design.adjustments import phases, poststrata
from ..design.adjustments.response import observe
from ..errors import QuadratError, quoted
from ..values import to_numbers
from .allocation import Allocation, guard, shares, starvation
from .size import Planner, Precision, SizePlan, percent_factor, target_variance

_PSUS_TO_SHOW_A_SPREAD = 10


@dataclass(frozen=True, eq=False)
class TwoStagePlan:
    ssus_per_psu: int
    between: float
    """S_u², pooled within strata. It can come out below 0."""
    within: float
    """s₂², pooled."""
    psus: SizePlan | None
    """The number of PSUs in each stratum, if there was a target."""
    curve: Precision
    """By number of PSUs."""
    by_ssus: tuple[Ints, Floats]
    """Numbers of SSUs per PSU, and what the same precision costs with each, in % of the plan's."""
    warnings: tuple[str, ...]
    allocation: Allocation = "proportional"


class _Pilot:
    """The variance components of a two-stage sample, by stratum and pooled."""

    def __init__(self, design: Design, y: Floats, allocation: Allocation) -> None:
        self.design, self.allocation = design, allocation
        strata, psus = len(design.strata.labels), len(design.primary_row)
        stratum, taken = design.stratum[design.primary_row], np.bincount(design.primary)
        between_df = design.present - 1
        within_df = group_sums(taken - 1, stratum, strata)
        if not (between_df.sum() and within_df.sum()):
            raise QuadratError(
                "The pilot is too small to split the variance: it needs two PSUs in a stratum, "
                "and two observed SSUs in a PSU."
            )
        size = design.strata.size
        if np.isnan(size).any():
            size = group_sums(design.weight, design.stratum, strata)
        self.weights, self.mean = size / size.sum(), float(design.weight @ y / size.sum())
        # A PSU's mean becomes its estimate of the stratum's. Equal PSUs keep their values.
        y = y * design.weight * taken[design.primary] * (design.present / size)[design.stratum]

        s1 = group_variances(group_means(y, design.primary, psus), stratum, strata)
        squares = group_variances(y, design.primary, psus) * (taken - 1)
        self.within = float(squares.sum() / within_df.sum())
        own = group_sums(squares, stratum, strata) / np.maximum(within_df, 1)
        self.s2 = np.where(within_df > 0, own, self.within)
        inverse_taken = group_means(1 / taken, stratum, strata)
        self.between = float(np.average(s1 - self.within * inverse_taken, weights=between_df))
        self.su = np.where(between_df > 0, s1 - self.s2 * inverse_taken, self.between)

        self.held = design.needed("psu_size")[design.primary_row]
        self._stratum = stratum
        self.psus = design.first_stage_size
        self.units = np.full(strata, np.inf) if design.kind.with_replacement else self.psus
        self.proportions = self.psus if np.isfinite(self.psus).all() else self.weights

    def planner(self, ssus: int, psu_cost: float, ssu_cost: float) -> Planner:
        """Proportional allocation follows the number of PSUs, as a draw does by default."""
        strata = len(self.weights)
        taken = np.minimum(self.held, ssus)
        inverse_held = group_means(1 / self.held, self._stratum, strata)
        if self.design.measure is Measure.AREA:
            inverse_held = np.zeros(strata)
        # An estimate below 0 is chance, and must not cancel the variance within PSUs.
        among_psus = np.maximum(self.su, 0) + self.s2 * inverse_held
        inside_psus = self.s2 * (group_means(1 / taken, self._stratum, strata) - inverse_held)

        def variance(sizes: Floats | Ints) -> float:
            by_stratum = among_psus * (1 / sizes - 1 / self.units) + inside_psus / sizes
            return float(self.weights**2 @ by_stratum)

        # Each stratum adds W²S²/n to the variance, apart from a constant. So Neyman's n ∝ WS.
        sd = np.sqrt(among_psus + inside_psus) * self.weights / self.proportions
        share = shares(self.allocation, self.proportions, sd, None)
        cost = np.full(strata, psu_cost + ssu_cost * ssus)
        return Planner(share, self.units, variance, cost, guard(self.allocation, self.proportions))

    def doubts(self, sizes: Ints) -> list[str]:
        """What speaks against the allocation that gave these numbers of PSUs."""
        names = self.design.strata.labels
        if len(names) == 1 or self.allocation in ("proportional", "equal"):
            return []
        found = [
            *starvation(self.allocation, names, sizes, self.proportions, self.units, None, "pilot")
        ]
        if (few := self.design.present < np.minimum(_PSUS_TO_SHOW_A_SPREAD, self.units)).any():
            found.append(
                f"The pilot has under {_PSUS_TO_SHOW_A_SPREAD} PSUs in stratum "
                f"{quoted(np.array(names)[few])}. Neyman allocation then partly follows chance, "
                "and the plan promises too much. Proportional allocation is safer."
            )
        return found


def two_stage_size(
    design: Design,
    values: Values,
    *,
    psu_cost: float,
    ssu_cost: float,
    relative_error: float | None = None,
    budget: float | None = None,
    allocation: Allocation = "proportional",
    confidence: float = 0.95,
) -> TwoStagePlan:
    """Plan a survey like the pilot `design`, for a `relative_error` in percent or a `budget`.

    PSUs get the `allocation` "proportional", "equal", or by the pilot "neyman" or "guarded-neyman".
    """
    if not design.rules.counts_psus:
        raise QuadratError(
            f"The pilot must be a two-stage sample, and this one is '{design.kind.value}'. Draw "
            "one in two stages, or declare it as such."
        )
    if not (psu_cost > 0 and ssu_cost > 0):
        raise QuadratError("The cost of a PSU and of an SSU must both be above 0.")
    if relative_error is not None and budget is not None:
        raise QuadratError("Give a relative error or a budget, not both.")
    numbers = to_numbers(values)
    phases.refuse(design, "A pilot must have measured all its SSUs.")
    response = observe(design, ~np.isnan(numbers))
    outside = response.design.has_status(Status.OUTSIDE)
    pilot = _Pilot(response.design, np.where(outside, 0.0, numbers[response.rows]), allocation)
    warnings = list(response.warnings)
    if poststrata.POST_STRATA.is_in(design):
        warnings.append(
            "The pilot's post-strata are not used: the plan is for a survey without them. "
            "Post-stratifying the new sample will usually make it more precise than planned."
        )
    ssus = _best_ssus(pilot, psu_cost / ssu_cost, warnings)
    to_percent = percent_factor(pilot.mean, confidence)

    count = None
    if relative_error is not None:
        best, target = ssus, target_variance(relative_error, to_percent)
        ssus, count = _meet(pilot, target, ssus, psu_cost, ssu_cost)
        if ssus > best:
            warnings.append(
                f"{best} SSUs per PSU would be cheapest, but even all PSUs would then miss the "
                f"target. The plan takes {ssus}."
            )
    if budget is not None:
        fewest = pilot.planner(ssus, psu_cost, ssu_cost).least
        if 1 <= (affordable := math.floor((budget / fewest - psu_cost) / ssu_cost)) < ssus:
            warnings.append(f"The budget allows {affordable} SSUs per PSU, not the best {ssus}.")
            ssus = affordable
    planner = pilot.planner(ssus, psu_cost, ssu_cost)
    if budget is not None:
        count = planner.largest_within(budget)
    if (df := int((response.design.present - 1).sum())) < 10:
        warnings.append(
            f"The variance between PSUs has only {df} degrees of freedom, so the plan is rough."
        )

    curve = planner.curve(count or max(int(design.strata.drawn.sum()), planner.least), to_percent)
    psus = None
    if count is not None:
        sizes = planner.sizes(count)
        se, by_label = math.sqrt(planner.variance(sizes)), zip(design.strata.labels, sizes.tolist())
        psus = SizePlan(dict(by_label), se, se * to_percent, planner.cost(sizes), curve, ())
        warnings += pilot.doubts(sizes)
    by_ssus = _relative_costs(pilot, ssus, psu_cost, ssu_cost)
    components = pilot.between, pilot.within
    return TwoStagePlan(ssus, *components, psus, curve, by_ssus, tuple(warnings), allocation)


def _best_ssus(pilot: _Pilot, cost_ratio: float, warnings: list[str]) -> int:
    every = int(pilot.held.max())
    if pilot.between <= 0:
        if not pilot.within:
            raise QuadratError("The pilot's values do not vary, so they cannot guide a plan.")
        warnings.append(
            "In the pilot, PSUs differ no more than chance within them explains (the variance "
            "between PSUs is not above 0). Travelling to more PSUs then gains nothing, so the plan "
            "takes every SSU of few PSUs. Small pilots often give this by chance, "
            "and the plan then promises too much: take a larger one if you can."
        )
        return every
    squared = pilot.within / pilot.between * cost_ratio
    whole = math.floor(math.sqrt(squared))
    return min(whole + (squared * (1 + 1e-12) >= whole * (whole + 1)), every)


def _meet(
    pilot: _Pilot, target: float, ssus: int, psu_cost: float, ssu_cost: float
) -> tuple[int, int]:
    """The fewest SSUs per PSU, from `ssus` up, that can meet the target; and the PSUs needed."""
    every = int(pilot.held.max())
    low, high = ssus, every
    while low < high:
        middle = (low + high) // 2
        if pilot.planner(middle, psu_cost, ssu_cost).smallest_within(target) is None:
            low = middle + 1
        else:
            high = middle
    count = pilot.planner(low, psu_cost, ssu_cost).smallest_within(target)
    if count is None or (low == every and count == pilot.units.sum()):
        raise QuadratError(
            "No sample can meet this target, short of every SSU in every PSU. Choose a larger "
            "relative error."
        )
    return low, count


def _relative_costs(
    pilot: _Pilot, best: int, psu_cost: float, ssu_cost: float
) -> tuple[Ints, Floats]:
    most = min(int(pilot.held.max()), max(4 * best, 10))
    ssus = np.unique(np.append(np.linspace(1, most, 40).round().astype(int), best))
    cost = (max(pilot.between, 0) + pilot.within / ssus) * (psu_cost + ssu_cost * ssus)
    return ssus, 100 * cost / cost[ssus == best]
