"""Status, change and trend from a monitoring sample."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..arrays import Bools, Floats, Values
from ..design import Network
from ..errors import QuadratError, listing
from ..times import HALF_A_DAY, describe
from ..values import to_numbers
from . import tabulation
from .analysis import Analysis
from .cautions import NOISE
from .intervals import Interval, Skewed, Student
from .options import Options
from .panel_means import Panels, Unfit
from .result import Estimate, Summary
from .rounds import Levels, Rounds, left_open, overruled_values, skipped_times
from .tails import skewness
from .trend_model import TrendModel


@dataclass(frozen=True, eq=False)
class Trend:
    summary: Summary
    """Each time's mean or total, then the statistics over all times."""
    line: tuple[Estimate, ...]
    """The fitted trend at times along it."""
    by_time: dict[float, Summary]
    """What each time's own rows give."""
    panels: tuple[tuple[int, tuple[float, ...]], ...]
    """The panels as observed: the number of sites or PSUs, and their times."""


def trend(
    network: Network,
    values: Values,
    *,
    quantity: Literal["mean", "total"] = "mean",
    gls: bool = False,
    small_panels: bool = False,
    model: Literal["population", "hybrid", "autocorrelated"] = "population",
    levelling_off: bool = False,
    step: float | None = None,
    covariates: Mapping[str, Values] | None = None,
    forecast: float | None = None,
    **options: Any,
) -> Trend:
    """The `mean` or `total` at each time, `change`, `spacetime_mean` and `trend`.

    `values` and `covariates` have one entry per visit. `gls` combines overlapping panels, and
    with `small_panels` also those whose covariances are poorly known, with a warning. The
    hybrid models allow for `levelling_off` or a `step`, `covariates` and a `forecast` time.
    Options are those of `summarise`.

    >>> from quadrat.core.design import declare
    >>> network = Network.repeated(declare(3), [2020, 2022])
    >>> slope = trend(network, [1, 2, 3, 2, 4, 6]).summary.find("trend")
    >>> round(slope.estimate, 6), round(slope.se, 4)
    (1.0, 0.2887)
    """
    numbers = to_numbers(values, Options(**options).name_row)
    request = Request.of(
        network,
        len(numbers),
        quantity=quantity,
        gls=gls,
        small_panels=small_panels,
        model=model,
        levelling_off=levelling_off,
        step=step,
        covariates=covariates,
        forecast=forecast,
        **options,
    )
    has_value = ~np.isnan(numbers)
    return Course(request, request.rounds(has_value), has_value, numbers).trend()


@dataclass(frozen=True, eq=False)
class Request:
    """The arguments of `trend` but its values, checked."""

    network: Network
    total: bool
    gls: bool
    small_panels: bool
    form: TrendModel
    options: Options

    @classmethod
    def of(
        cls,
        network: Network,
        visits: int,
        *,
        quantity: str = "mean",
        gls: bool = False,
        small_panels: bool = False,
        model: str = "population",
        levelling_off: bool = False,
        step: float | None = None,
        covariates: Mapping[str, Values] | None = None,
        forecast: float | None = None,
        **options: Any,
    ) -> Request:
        if visits != len(network):
            raise QuadratError(f"The sample has {len(network)} visits, the values {visits}.")
        if quantity not in ("mean", "total"):
            raise QuadratError(f"The quantity is 'mean' or 'total', not '{quantity}'.")
        step, forecast = (_as_sampled(time, network.times) for time in (step, forecast))
        form = TrendModel(model, levelling_off, step, covariates or {}, forecast)
        return cls(network, quantity == "total", gls, small_panels, form, Options(**options))

    def rounds(self, has_value: Bools, *, of_classes: bool = False) -> Rounds:
        rounds = Rounds(self.network, has_value, self.total, self.options, of_classes=of_classes)
        if len(rounds.times) < 2:
            raise QuadratError(
                f"there are data for one time only ({describe(rounds.times[0])}), and change needs "
                "two. For that time's mean, run 'Estimate'."
            )
        return rounds


@dataclass(frozen=True, eq=False)
class Course:
    """One series over the times: numbers, or 1 for the visits that found a class."""

    request: Request
    rounds: Rounds
    has_value: Bools
    numbers: Floats
    category: str | None = None

    def trend(self) -> Trend:
        rounds, network = self.rounds, self.request.network
        by_time = {
            float(time): self._tabulated(analysis, self.numbers[network.rows[place]])
            for time, analysis, place in zip(rounds.times, rounds.analyses, rounds.used)
        }
        warnings = [
            *network.warnings,
            *skipped_times(network, rounds.used),
            *left_open(network, self.has_value, rounds.used),
            *overruled_values(network, self.has_value, rounds.used),
            *_by_warning(by_time),
        ]
        name = "total" if rounds.total else "mean" if self.category is None else "proportion"
        each = [
            replace(summary.find(name, category=self.category), time=time)
            for time, summary in by_time.items()
        ]

        estimates, scores = rounds.scores(self.numbers)
        levels, panels, method = rounds.levels(estimates, scores), Panels(rounds), "per time"
        if self.request.gls and panels.overlap:
            which = "" if self.category is None else f" for the class '{self.category}'"
            doubts: list[str] | None = [] if self.request.small_panels else None
            try:
                levels, method = panels.levels(levels, scores, doubts), "gls"
            except Unfit as reason:
                warnings.append(
                    f"Generalised least squares is not used{which}, because {reason}. Each time's "
                    "mean comes from its own rows instead, which is unbiased."
                )
            else:
                if doubts:
                    warnings.append(
                        f"Generalised least squares is used{which} as you asked, although "
                        f"{doubts[0]}. The estimates can be "
                        "far off, and their standard errors too small. Publish the means per "
                        "time instead."
                    )
                errors = np.sqrt(levels.covariance.diagonal())
                each = [
                    replace(e, estimate=value, se=se, df=levels.df, deff=math.nan, method=method)
                    for e, value, se in zip(each, levels.values.tolist(), errors.tolist())
                ]

        overall, line, notes = self._over_times(each, levels, rounds.deviations(scores), method)
        overall = [replace(estimate, category=self.category) for estimate in overall]
        first = next(iter(by_time.values()))
        summary = replace(first, estimates=(*each, *overall), warnings=(*warnings, *notes))
        observed = tuple(
            (len(members), tuple(rounds.times[times].tolist()))
            for members, times in zip(panels.members, panels.times)
        )
        return Trend(summary, tuple(line), by_time, observed)

    def shape(self, name: str, weights: Floats, skew: float) -> Interval:
        """The interval of a statistic that gives the times these `weights`."""
        return Skewed(-skew, skew) if self.request.options.corrects else Student()

    def modelled(self, estimate: Estimate) -> Estimate:
        """A statistic of the hybrid model, as it is reported."""
        return estimate

    def _tabulated(self, analysis: Analysis, values: Floats) -> Summary:
        if self.category is None:
            return tabulation.of_numbers(analysis, values)
        return tabulation.of_classes(analysis, lambda _: values, [self.category])

    def _over_times(
        self, each: list[Estimate], levels: Levels, deviations: Floats, method: str
    ) -> tuple[list[Estimate], list[Estimate], list[str]]:
        """The statistics, the fitted line and the warnings."""
        times, exact = self.rounds.times, all(estimate.exact for estimate in each)

        def combination(name: str, weights: Floats, used: Bools, covariance: Floats) -> Estimate:
            rows = sum(estimate.n for estimate, counted in zip(each, used) if counted)
            value, se = weighted_sum(levels, weights, covariance)
            shape = self.shape(name, weights, float(skewness(weights[None] @ deviations)[0]))
            return Estimate(
                name, value, se, levels.df, rows, method=method, exact=exact, form=shape
            )

        weights, always = population_weights(times), np.ones(len(each), dtype=bool)
        overall = [
            combination("change", weights["change"], weights["change"] != 0, levels.for_change),
            combination("spacetime_mean", always / len(each), always, levels.covariance),
        ]
        if (form := self.request.form).model != "population":
            fitted, line, notes = form.fit(self.rounds, levels, self.request.options.name_row)
            return (
                overall + [self.modelled(replace(e, n=overall[1].n)) for e in fitted],
                line,
                notes,
            )
        overall.append(combination("trend", weights["trend"], always, levels.for_change))
        line = []
        for time in np.linspace(times[0], times[-1], 41).tolist():
            along = 1 / len(each) + (time - times.mean()) * weights["trend"]
            line.append(replace(combination("line", along, always, levels.for_change), time=time))
        return overall, line, []


def population_weights(times: Floats) -> dict[str, Floats]:
    """The weights of the times' means in the last mean, the change and the least-squares slope."""
    centred, unit = times - times.mean(), np.eye(len(times))
    return {"mean": unit[-1], "change": unit[-1] - unit[0], "trend": centred / (centred @ centred)}


def weighted_sum(levels: Levels, weights: Floats, covariance: Floats) -> tuple[float, float]:
    """The estimate and its standard error."""
    used = np.flatnonzero(weights)
    weights, covariance = weights[used], covariance[np.ix_(used, used)]
    variance = float(weights @ covariance @ weights)
    scale = np.abs(weights) @ np.abs(levels.values[used])
    rounding = max((NOISE * scale) ** 2, NOISE * float(weights**2 @ covariance.diagonal()))
    # No correlation allows more than this. Near a census, leaving out 1 - f gives far more.
    most = float(np.abs(weights) @ np.sqrt(levels.covariance.diagonal()[used])) ** 2
    variance = most if variance > 2 * most else variance
    se = 0.0 if variance <= rounding else math.sqrt(variance)
    return float(weights @ levels.values[used]), se


def _as_sampled(time: float | None, times: Floats) -> float | None:
    """The sample's own time, if it is this one apart from rounding in a file."""
    if time is None:
        return None
    nearest = float(times[np.abs(times - time).argmin()])
    return (
        nearest
        if abs(nearest - time) < min(HALF_A_DAY, np.diff(times).min(initial=1) / 100)
        else time
    )


def _by_warning(by_time: Mapping[float, Summary]) -> list[str]:
    concerned: dict[str, list[str]] = {}
    for time, summary in by_time.items():
        for warning in summary.warnings:
            if not warning.startswith("Totals are left out"):
                concerned.setdefault(warning, []).append(describe(time))
    return [f"At time {listing(times)}: {warning}" for warning, times in concerned.items()]
