"""Change and trend in the share or the total of each class."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import labels
from ..arrays import Floats, Values, group_means
from ..design import Network
from ..design.adjustments import composites
from ..errors import Cancelled, QuadratError, listing, quoted
from ..progress import part, silent
from ..times import describe
from .analysis import Analysis
from .intervals import UNBOUNDED, Bounds, Interval, Level, Skewed, Student
from .result import Estimate
from .rounds import Rounds
from .trend import Course, Request, Trend, population_weights

MOST_CLASSES = 100


@dataclass(frozen=True)
class Padded(Interval):
    """As if one more site had gained the class and one more had lost it.

    Where few sites change, their variance can be far too small, or 0.
    """

    plain: Interval
    step: float
    """What one site of the heaviest stratum moves the estimate by."""

    @property
    def name(self) -> str:
        return "rare"

    def limits(self, estimate: float, se: float, level: Level) -> Bounds:
        # Without any variance, skewness is rounding error.
        plain = self.plain
        if isinstance(plain, Skewed) and not se:
            plain = Student(plain.bounds)
        return plain.limits(estimate, math.sqrt(se**2 + 2 * self.step**2), level)

    def rests_on_few(self, estimate: float, se: float, level: Level) -> bool:
        return se**2 < 2 * self.step**2


def class_trends(network: Network, classes: Values, **options: Any) -> dict[str, Trend]:
    """By class, the `proportion` or `total` at each time, its `change` and its `trend`.

    `classes` has one entry per visit. The options are those of `trend`.

    >>> from quadrat.core.design import declare
    >>> network = Network.repeated(declare(4), [2020, 2025])
    >>> wood = class_trends(network, list("wwwfwfff"))["w"].summary
    >>> wood.find("change", category="w").estimate
    -0.5
    """
    groups = labels.group(classes)
    has_value = np.ones(len(groups.codes), dtype=bool)
    has_value[groups.rows_without_label()] = False
    progress = options.pop("progress", silent)
    request = Request.of(network, len(has_value), progress=part(progress, 0, 0.3), **options)
    composites.refuse(network.designs[0], "shares of classes")
    rounds = request.rounds(has_value, of_classes=True)
    inside = [rows[a.inside] for rows, a in zip(rounds.visits, rounds.analyses)]
    met = np.unique(groups.codes[np.concatenate(inside)]).tolist()
    if len(met) > MOST_CLASSES:
        raise QuadratError(
            f"there are {len(met):,} different values, and the limit for trends is {MOST_CLASSES} "
            "classes. Choose a field of classes or of numbers."
        )
    names = [groups.labels[code] for code in met]
    notes = _of_legends(rounds, [set(groups.codes[rows].tolist()) for rows in inside])
    if similar := labels.look_alikes(names):
        notes.append(
            f"{quoted(similar)} count as different classes. If they are one, spell them alike."
        )
    trends = {}
    for place, (code, name) in enumerate(zip(met, names)):
        progress(0.3 + 0.7 * place / len(met))
        try:
            found = _OfClass(request, rounds, has_value, (groups.codes == code) * 1.0, name).trend()
        except Cancelled:
            raise
        except QuadratError as error:
            raise QuadratError(f"for the class '{name}': {error}") from None
        warnings = (*found.summary.warnings, *notes, *_of_forecasts(found, rounds))
        trends[name] = replace(found, summary=replace(found.summary, warnings=warnings))
    return trends


class _OfClass(Course):
    @cached_property
    def _steps(self) -> list[float]:
        return [_step(analysis, self.rounds.total) for analysis in self.rounds.analyses]

    def shape(self, name: str, weights: Floats, skew: float) -> Interval:
        bounds = UNBOUNDED
        if name == "spacetime_mean":
            bounds = 0.0, math.inf if self.rounds.total else 1.0
        elif name == "change" and not self.rounds.total:
            bounds = -1.0, 1.0
        if not self.request.options.corrects:
            return Student(bounds)
        return self._padded(Skewed(-skew, skew, bounds=bounds), weights)

    def modelled(self, estimate: Estimate) -> Estimate:
        like = {"trend": "trend", "step": "change"}.get(estimate.statistic)
        if like is None or not self.request.options.corrects:
            return estimate
        weights = population_weights(self.rounds.times)[like]
        return replace(estimate, form=self._padded(estimate.form, weights))

    def _padded(self, plain: Interval, weights: Floats) -> Padded:
        steps = (float(np.maximum(side * weights, 0) @ self._steps) for side in (1, -1))
        return Padded(plain, max(steps))


def _step(analysis: Analysis, total: bool) -> float:
    """What a row of the heaviest stratum adds to a class, times √(1 - f)."""
    unit, stratum, unsampled = analysis.variance.chance_units()
    unit, weight = analysis.sample.forward(unit)[analysis.inside], analysis.design.weight
    steps = weight[analysis.inside] * np.sqrt(unsampled[unit])
    largest = group_means(steps, stratum[unit], int(stratum.max()) + 1).max()
    whole = analysis.options.unit(analysis.design) if total else weight @ analysis.inside
    return float(largest / whole)


def _of_legends(rounds: Rounds, met: list[set[int]]) -> list[str]:
    pairs = zip(rounds.times[1:], met[1:], met)
    times = [describe(time) for time, now, before in pairs if not now & before]
    warning = (
        f"No class at time {listing(times)} occurs at the time before. If the classes were named "
        "or coded differently, the changes are wrong: use the same names at every time."
    )
    return [warning] if times else []


def _of_forecasts(found: Trend, rounds: Rounds) -> list[str]:
    most = math.inf if rounds.total else 1.0
    return [
        f"The {e.statistic} for the class '{e.category}' is below 0 or above the whole, which no "
        "class can be. The fitted trend does not hold that far."
        for e in found.summary.estimates
        if e.statistic in ("forecast", "asymptote") and not 0 <= e.estimate <= most
    ]
