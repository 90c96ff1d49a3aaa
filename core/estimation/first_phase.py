"""Ratio and regression in two phases, where the first estimates the auxiliaries' totals.

A total is b·X̂ plus the weighted residuals, and varies with both. So each series of scores has the
residuals of the measured rows, followed by the coefficients b. Source: Särndal, Swensson and
Wretman (1992), Model Assisted Survey Sampling, section 9.7.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints
from ..design.adjustments import phase_columns
from ..design.adjustments.amendment import NONE
from ..design.adjustments.chain import Adjusted
from ..errors import QuadratError, quoted
from ..values import RowNamer
from .auxiliary import Auxiliaries, Ratio, Regression, doubts_of_classes
from .expansion import HorvitzThompson
from .predictors import Column, Predictor
from .result import Fit


class FromFirstPhase(HorvitzThompson):
    """`first` is the first phase of `sample`, and `own` its estimator of totals."""

    scores_are_residuals = True
    scores_are_unbiased = True

    def __init__(
        self,
        sample: Adjusted,
        first: Adjusted,
        own: HorvitzThompson,
        given: Mapping[str, Column],
        *,
        model: type[Ratio | Regression],
        g_weights: bool,
        name_row: RowNamer,
    ) -> None:
        super().__init__(sample.design)
        # A row that was known to lie outside before the second phase needs no auxiliary.
        wide, self._modelled = (
            np.flatnonzero(part.design.needed(phase_columns.STRATUM.name) != NONE)
            for part in (first, sample)
        )
        pairs = [
            _in_both(name, values, first.rows[wide], sample.rows[self._modelled], name_row)
            for name, values in given.items()
        ]
        x = np.concatenate([np.ones((1, len(wide))), *(known.x for known, _ in pairs)])
        series = np.zeros((len(x), len(first.design)))
        series[:, wide] = x
        totals, scores = own(series)
        self.total_scores = first.back(scores)
        """Of the estimated size and auxiliaries' totals, for the rows of the first phase."""

        measured = [predictor for _, predictor in pairs]
        self.auxiliaries = Auxiliaries(
            tuple(name for predictor in measured for name in predictor.names),
            np.concatenate([predictor.x for predictor in measured]),
            totals[1:],
            tuple(predictor.name for predictor in measured if predictor.classes),
            tuple(doubt for predictor in measured for doubt in doubts_of_classes(predictor)),
        )
        design = sample.design.take(self._modelled)
        unknown = np.full(len(design.strata.labels), np.nan)
        design = replace(design, strata=replace(design.strata, size=unknown, total=totals[0]))
        self._model = model(design, self.auxiliaries, g_weights)
        self.name, self.fitted_slopes = self._model.name, self._model.fitted_slopes
        self.quotient_scale, self.warnings = self._model.quotient_scale, self._model.warnings
        df = sample.df or 1
        self._unbiased = 1 if g_weights else math.sqrt(df / max(df - self.fitted_slopes, 1))

    def __call__(self, series: Floats) -> tuple[Floats, Floats]:
        modelled = series[:, self._modelled]
        return self._joined(series, *self._model(modelled), self._model.coefficients(modelled))

    def sizes(self, member: Floats) -> tuple[Floats, Floats]:
        """Those of parts of the population. A ratio takes no auxiliary for them."""
        if self.fitted_slopes or not len(member):
            return self(member)
        modelled, design = member[:, self._modelled], self._model.design
        share = np.average(modelled, axis=1, weights=design.weight)
        residuals, coefficients = modelled - share[:, None], np.outer(share, [1, 0])
        return self._joined(member, share * design.size, residuals, coefficients)

    def _joined(
        self, series: Floats, totals: Floats, residuals: Floats, coefficients: Floats
    ) -> tuple[Floats, Floats]:
        """With the rows that the model leaves out."""
        scores = series.copy()
        scores[:, self._modelled] = 0
        totals = totals + scores @ self.design.weight
        scores[:, self._modelled] = residuals * self._unbiased
        return totals, np.hstack([scores, coefficients])

    def fit(self, y: Floats, df: int) -> Fit:
        return self._model.fit(y[self._modelled], df)


def _in_both(
    name: str, values: Column, first: Ints, second: Ints, name_row: RowNamer
) -> tuple[Predictor, Predictor]:
    known, measured = (Predictor.of(name, values, rows, name_row) for rows in (first, second))
    if unmet := [label for label in known.classes if label not in measured.classes]:
        raise QuadratError(
            f"The class {quoted(unmet)} of the auxiliary '{name}' has no observation in the second "
            "phase, so nothing predicts its values. Merge it with a similar class."
        )
    return known, measured
