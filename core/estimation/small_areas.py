"""Means and totals of areas that have too few observations for estimates of their own.

Survey regression is the regression estimator for domains of Särndal, Swensson and Wretman (1992),
Model Assisted Survey Sampling, chapter 10. EBLUP is in `nested_errors`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import labels
from ..arrays import Floats, Ints, Values, group_sums, group_variances
from ..design import Design, Status
from ..design.adjustments import composites
from ..errors import QuadratError, counted, quoted
from ..values import name_rows, to_numbers
from .analysis import Analysis
from .auxiliary import slope_solver
from .intervals import NOT_NEGATIVE, UNBOUNDED, Bounds, Interval, Level, Skewed
from .known_areas import Areas
from .nested_errors import NestedErrors
from .options import Options
from .predictors import Column, Predictor
from .result import Estimate, Summary
from .statistic import Linear, Statistic

MOST_AREAS = 50_000
SURVEY_REGRESSION, EBLUP, PREDICTION = "survey regression", "eblup", "prediction"

# What the other areas' residuals count for beside an area's own, in observations.
_BORROWED = 4


@dataclass(frozen=True)
class SmallAreas:
    """The estimates of `small_areas`, and the regression behind them."""

    summary: Summary
    intercept: float
    slopes: dict[str, float]
    variances: tuple[float, float] | None = None
    """Of EBLUP's model: between areas, and within them."""


@dataclass(frozen=True)
class Widened(Interval):
    """Another interval, and no less than Student's on a second standard error."""

    plain: Interval
    se: float
    df: int
    bounds: Bounds

    def limits(self, estimate: float, se: float, level: Level) -> Bounds:
        low, high = self.plain.limits(estimate, se, level)
        least = Skewed(0, 0, bounds=self.bounds).limits(
            estimate, self.se, Level.of(level.confidence, self.df)
        )
        return min(low, least[0]), max(high, least[1])


def small_areas(
    design: Design,
    values: Values,
    domains: Values | labels.Groups,
    auxiliaries: Mapping[str, Column],
    areas: Areas,
    *,
    method: str = SURVEY_REGRESSION,
    **options: Any,
) -> SmallAreas:
    """Each area's mean and total, by "survey regression" or "eblup".

    `domains` and `auxiliaries` have a value for each row. Options are those of `summarise`.

    >>> from quadrat.core.design import declare
    >>> known = Areas(["a", "b", "c"], {"x": [2, 3, 10]})
    >>> found = small_areas(declare(4), [3, 5, 7, 9], list("aabb"), {"x": [1, 2, 3, 4]}, known)
    >>> [(round(e.estimate), e.method) for e in found.summary.estimates]
    [(5, 'survey regression'), (7, 'survey regression'), (21, 'prediction')]
    """
    if method not in (SURVEY_REGRESSION, EBLUP):
        raise QuadratError(f"The method is '{SURVEY_REGRESSION}' or '{EBLUP}', not '{method}'.")
    if len(areas.names) > MOST_AREAS:
        raise QuadratError(f"There are {len(areas.names):,} areas; the limit is {MOST_AREAS:,}.")
    composites.refuse(design, "estimates for small areas")
    numbers = to_numbers(values)
    analysis = Analysis(design, ~np.isnan(numbers), Options(**options))
    sample = _Sample(analysis, numbers, labels.group(domains), auxiliaries, areas)
    fit = sample.by_eblup() if method == EBLUP else sample.by_survey_regression()
    means = fit.summary.estimates
    warnings = (*sample.warnings, *sample.doubts(means))
    has_totals = areas.sizes is not None and analysis.options.meaning.kind != "level"
    if areas.sizes is not None and has_totals:
        warnings += tuple(sample.check_size(float(np.sum(areas.sizes))))
        means = tuple(e for m, size in zip(means, areas.sizes) for e in (m, _total(m, size)))
    return replace(fit, summary=replace(fit.summary, estimates=means, warnings=warnings))


def _total(mean: Estimate, size: float) -> Estimate:
    form = mean.form
    form = replace(form, se=form.se * size) if isinstance(form, Widened) else form
    total, se = float(mean.estimate * size), float(mean.se * size)
    return replace(mean, statistic="total", estimate=total, se=se, form=form)


class _Sample:
    """The observed rows that lie in the target, and their areas."""

    def __init__(
        self,
        analysis: Analysis,
        values: Floats,
        domains: labels.Groups,
        auxiliaries: Mapping[str, Column],
        areas: Areas,
    ) -> None:
        if not auxiliaries:
            raise QuadratError("Small areas need an auxiliary that is known in every area.")
        self._analysis, self._domains = analysis, domains
        self._names = [labels.label(name) for name in areas.names]
        self.warnings = list(analysis.warnings)
        rows, name_row = analysis.rows[analysis.inside], analysis.options.name_row
        if len(empty := np.intersect1d(rows, domains.rows_without_label())):
            raise QuadratError(f"The area is empty in {name_rows(empty, name_row)}. Fill it in.")
        predictors = [Predictor.of(name, x, rows, name_row) for name, x in auxiliaries.items()]
        self._terms = tuple(name for predictor in predictors for name in predictor.names)
        self._y, self._x = values[rows], np.concatenate([p.x for p in predictors])
        self._x_means = np.concatenate([areas.series(predictor) for predictor in predictors])
        if len(rows) < len(self._terms) + 2:
            raise QuadratError(
                f"{counted(len(rows), 'observation')} are too few for a regression on "
                f"{counted(len(self._terms), 'auxiliary', 'auxiliaries')}."
            )
        self._weight = analysis.design.weight[analysis.inside]
        self._share = self._weight / self._weight.sum()
        self._centred = self._x - (self._x @ self._share)[:, None]
        self._solver = slope_solver(self._centred, self._share, self._terms)
        self._place = self._places(domains.codes[rows])
        self._area = self._place[domains.codes[rows]]
        self._counts = np.bincount(self._area, minlength=len(self._names))
        is_bound = analysis.options.corrects and self._y.min() >= 0
        self._bounds = NOT_NEGATIVE if is_bound else UNBOUNDED

    def _places(self, observed: Ints) -> Ints:
        """Each domain's place among the areas. Those that are not listed come after them."""
        names = self._domains.labels
        found = labels.match(names, self._names)
        unlisted = [code for code in np.unique(observed) if found[code] is None]
        missing = quoted(names[code] for code in unlisted)
        if len(unlisted) == len(np.unique(observed)):
            raise QuadratError(
                f"The sample's areas are {missing}, and the known ones {quoted(self._names)}. "
                "Name them alike in both."
            )
        if unlisted:
            self.warnings.append(
                f"The sample has rows in {missing}, which is not among the known areas and gets no "
                "estimate. Those rows still help to fit the regression. If it is a known area by "
                "another name, name it alike in both."
            )
        places = np.array([-1 if place is None else place for place in found])
        places[unlisted] = len(self._names) + np.arange(len(unlisted))
        return places

    def by_survey_regression(self) -> SmallAreas:
        """The regression at the area's auxiliary means, plus the area's mean residual."""
        analysis, level = self._analysis, float(self._y @ self._share)
        slopes = (self._y - level) @ self._solver
        intercept = level - float(slopes @ self._x @ self._share)
        residuals = self._y - level - slopes @ self._centred
        residuals[np.abs(residuals) <= 1e-12 * np.abs(self._y).max()] = 0
        by_row = np.zeros(len(self._domains.codes))
        by_row[analysis.rows[analysis.inside]] = residuals
        predicted = intercept + slopes @ self._x_means
        found = [
            Estimate("mean", value, math.nan, 0, 0, method=PREDICTION, domain=name)
            for name, value in zip(self._names, predicted.tolist())
        ]
        places, pooled = dict(zip(self._domains.labels, self._place)), self._pooled(residuals)
        for share, own, domain in analysis.domains(self._domains, 2):
            analysis.options.progress(share)
            if domain.label is None or (place := places[domain.label]) >= len(found):
                continue
            mean, scores, _ = own.means(domain, by_row[own.rows][None], weighted=True)
            units = len(np.unique(own.design.primary[domain.rows]))
            linear = Linear(mean + predicted[place], scores * math.sqrt(units / max(units - 1, 1)))
            statistic = Statistic("mean", domain, bounds=self._bounds)
            (estimate,) = own.estimates([statistic], linear, cautious=False)
            if analysis.options.corrects and not domain.exact:
                df = _BORROWED + units - 1
                se = math.sqrt((_BORROWED * pooled[place] + (units - 1) * estimate.se**2) / df)
                estimate = replace(estimate, form=Widened(estimate.form, se, df, self._bounds))
            found[place] = replace(estimate, method=SURVEY_REGRESSION, domain=self._names[place])
        return self._result(SURVEY_REGRESSION, found, intercept, slopes)

    def _pooled(self, residuals: Floats) -> Floats:
        """The variance of each area's mean residual, if its residuals scattered as all do."""
        count = len(self._counts)
        sums, squares = (group_sums(self._share**k, self._area, count) for k in (1, 2))
        variance = residuals**2 @ self._share * len(residuals) / (len(residuals) - len(self._x) - 1)
        return variance * squares / np.where(sums > 0, sums, 1) ** 2

    def by_eblup(self) -> SmallAreas:
        design, count, known = self._analysis.design, len(self._counts), len(self._names)
        unit = design.primary[self._analysis.inside]
        if not len(self._y) == len(np.unique(unit)) and not _are_same_groups(unit, self._area):
            raise QuadratError(
                f"EBLUP takes the rows of an area as independent, and those of one "
                f"{design.rules.noun} are not. Choose survey regression."
            )
        model = NestedErrors(self._y, self._x, self._area, count)
        means, mse, averaged = model.predict(np.pad(self._x_means, ((0, 0), (0, count - known))))
        fitted = model.intercept + model.slopes @ self._x
        own = group_variances(self._y - fitted, self._area, count) / model.within_variance
        df = np.maximum(self._counts - 1, 0)
        averaged *= np.maximum((_BORROWED + df * own) / (_BORROWED + df), 1)
        found = []
        for place, name in enumerate(self._names):
            se = math.sqrt(mse[place])
            estimate = Estimate(
                *("mean", float(means[place]), se, model.df, int(self._counts[place])),
                method=EBLUP if self._counts[place] else PREDICTION,
                domain=name,
            )
            if self._analysis.options.corrects:
                plain, wider = Skewed(0, 0, bounds=self._bounds), math.sqrt(averaged[place])
                estimate = replace(estimate, form=Widened(plain, wider, model.df, self._bounds))
            found.append(estimate)
        self.warnings += self._against_the_model(fitted)
        result = self._result(EBLUP, found, model.intercept, model.slopes)
        return replace(result, variances=(model.between_variance, model.within_variance))

    def _result(
        self, method: str, found: list[Estimate], intercept: float, slopes: Floats
    ) -> SmallAreas:
        summary = Summary(tuple(found), (), method, self._analysis.fieldwork)
        return SmallAreas(summary, intercept, dict(zip(self._terms, slopes.tolist())))

    def _against_the_model(self, fitted: Floats) -> Iterator[str]:
        residuals = self._y - fitted
        if _go_together(np.abs(residuals), fitted):
            yield (
                "EBLUP takes the values to scatter alike around the regression everywhere, and "
                "these do not. Its intervals are then too narrow where they scatter most. Survey "
                "regression does not rest on that."
            )
        if _go_together(residuals, np.log(self._weight)):
            yield (
                "EBLUP counts every row alike, but the rows that were most likely to be drawn lie "
                "to one side of the regression. That biases it. Add what the sample was "
                "stratified or drawn by as an auxiliary, or choose survey regression."
            )

    def doubts(self, means: tuple[Estimate, ...]) -> Iterator[str]:
        yield from self._check_auxiliary_means()
        if unsampled := [e.domain for e in means if not e.n and math.isnan(e.se)]:
            yield (
                f"The area {quoted(unsampled)} has no observation. It gets the regression's "
                "prediction alone, which nothing checks and which has no standard error."
            )
        if single := [e.domain for e in means if e.n and math.isnan(e.se)]:
            yield (
                f"The area {quoted(single)} is observed at one {self._analysis.design.rules.noun}, "
                "so its estimate is unsteady and has no standard error. EBLUP does better there."
            )
        if self._y.min() >= 0 and (negative := [e.domain for e in means if e.estimate < 0]):
            yield (
                f"The estimate for {quoted(negative)} is below 0, although no value is. A straight "
                "line does not fit there: read it as little or nothing."
            )
        design = self._analysis.design
        if (design.has_status(Status.OUTSIDE) & ~design.known_outside).any():
            yield (
                "Some sites were found to lie outside the target. The areas' sizes and means must "
                "describe the target alone, or the totals are too large."
            )

    def check_size(self, summed: float) -> Iterator[str]:
        """Sizes in another unit would give plausible wrong totals."""
        design = self._analysis.design
        size = design.size / self._analysis.options.unit(design)
        listed = self._share[self._area < len(self._names)].sum()
        if summed > 1.02 * size or summed < (0.98 if listed > 1 - 1e-9 else listed / 3) * size:
            yield (
                f"The areas' sizes add up to {summed:,.6g}, but the sample stands for {size:,.6g}. "
                "If they are in another unit or of another population, the totals are wrong."
            )

    def _check_auxiliary_means(self) -> Iterator[str]:
        """Means in another unit or order would give plausible wrong estimates."""
        analysis, listed = self._analysis, self._area < len(self._names)
        gaps = np.zeros((len(self._x), len(analysis.rows)))
        own_means = self._x_means[:, self._area[listed]]
        gaps[:, np.flatnonzero(analysis.inside)[listed]] = self._x[:, listed] - own_means
        found = analysis.means(analysis.whole(), gaps, weighted=True)
        given = np.average(own_means, axis=1, weights=self._weight[listed])
        # A rare class, or a few rows, can lie many standard errors off by chance.
        far = Level.of(0.9999, max(analysis.df, 1)).t * analysis.standard_errors(found)
        far = np.maximum(far, 0.25 * self._x.std(axis=1))
        gap = found.values / self._share[listed].sum()
        for term in np.flatnonzero(np.abs(found.values) > far):
            yield (
                f"The areas' means of '{self._terms[term]}' average {given[term]:,.6g}, but the "
                f"sample puts that at {given[term] + gap[term]:,.6g}. Check that they are means "
                "of the same thing, in the same unit."
            )


def _are_same_groups(first: Ints, second: Ints) -> bool:
    pairs = np.unique([first, second], axis=1).shape[1]
    return bool(pairs == len(np.unique(first)) == len(np.unique(second)))


def _go_together(first: Floats, second: Floats) -> bool:
    """Whether their correlation is notable, and beyond chance."""
    if min(np.ptp(first), np.ptp(second)) <= 1e-9 * np.abs(second).max():
        return False
    return bool(abs(np.corrcoef(first, second)[0, 1]) > max(0.2, 3.3 / math.sqrt(len(first))))
