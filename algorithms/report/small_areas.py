"""The report of `estimatesmallareas`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import median

from ...core.arrays import Geometries
from ...core.errors import counted, listing
from ...core.estimation import Estimate, SmallAreas
from . import amendments, figures, methods
from .area_map import area_map
from .listings import estimate_table, interval_figure
from .numbers import plain
from .page import Page, Part, Section
from .sample import sample_page, sample_section
from .setting import Setting
from .units import followed
from .wording import with_interval

_TABLE_NOTE = "An area without observations gets the regression's prediction alone."
_METHODS = {
    "survey regression": "Each area's mean is a weighted regression on {}, fitted to the whole "
    "sample and taken at the area's known means, plus the area's weighted mean residual (survey "
    "regression; Särndal et al. 1992). Its variance is that of the mean residual under the design, "
    "times n/(n − 1) for the area's n sampled units.",
    "eblup": "Each area's mean is the empirical best linear unbiased predictor (EBLUP) under a "
    "regression on {} with a random effect for each area (Battese et al. 1988), fitted without "
    "weights by restricted maximum likelihood. Standard errors are the roots of the mean squared "
    "errors under that model (Prasad and Rao 1990), and do not rest on the design.",
}
_WIDENING = {
    "survey regression": "to allow for skewness (Hall 1992) and for the scatter of the residuals "
    "in all areas",
    "eblup": "to allow for the uncertain variance between areas",
}


@dataclass(frozen=True)
class AreaReport:
    field: str
    domain_field: str
    found: SmallAreas
    setting: Setting

    @property
    def _means(self) -> list[Estimate]:
        return [e for e in self.found.summary.estimates if e.statistic == "mean"]

    def answers(self) -> list[str]:
        means = self._means
        low, high = (pick(means, key=lambda mean: mean.estimate) for pick in (min, max))
        text = f"The mean of {self.field} is estimated at {with_interval(low, self.setting)} in "
        text += f"'{low.domain}'."
        if len(means) > 1:
            text = (
                f"Of the {counted(len(means), 'area')}, '{high.domain}' has the highest mean of "
                f"{self.field}, {with_interval(high, self.setting)}, and '{low.domain}' the "
                f"lowest, {with_interval(low, self.setting)}."
            )
        if known := [abs(mean.cv_pct) for mean in means if math.isfinite(mean.cv_pct)]:
            text += f" An area's estimate is typically off by {plain(median(known), 2)}%."
        answers = [text + self._meaning()]
        if self.found.summary.estimator == "eblup":
            answers.append(
                "These estimates rest on a model, and not on the sample alone. They are drawn "
                "towards its prediction, so an area that is unlike the others looks more usual "
                "than it is. The intervals hold on average over the areas, and not for each."
            )
        return answers

    def _meaning(self) -> str:
        setting = self.setting
        if len(self._means) == len(self.found.summary.estimates):
            return ""
        if setting.totals_in_area or setting.meaning.is_of_land:
            return f" Totals take the values to be per {setting.per}."
        text = " Totals add up the units' values, as amounts in the whole unit."
        if setting.meaning.kind == "implied":
            text += f" For values per {setting.per}, choose a density under 'Each value is'."
        return text

    def page(self, outlines: Geometries | None, in_degrees: bool) -> Page:
        summary, setting = self.found.summary, self.setting
        label = f"Mean of {self.field}"
        parts: list[Part] = []
        if outlines is not None:
            means = {mean.domain or "": mean.estimate for mean in self._means}
            parts += area_map(outlines, means, figures.label(label, setting.unit, 28), in_degrees)
        parts += [
            interval_figure(self._means, label, setting),
            estimate_table(
                summary.estimates, setting, self.domain_field, _TABLE_NOTE, with_method=True
            ),
        ]
        sections = [
            Section(self.field, parts),
            Section("Regression", [self._regression()]),
            sample_section(setting, {self.field: summary}),
        ]
        title = f"Mean of {self.field} in each area"
        return sample_page(title, setting, self.answers(), sections, self._methods())

    def _regression(self) -> str:
        slopes = ", ".join(f"{plain(b, 4)} for {name}" for name, b in self.found.slopes.items())
        text = f"The intercept is {plain(self.found.intercept, 4)}, and the slope {slopes}."
        if self.found.variances is None:
            return text
        unit = self.setting.unit
        between, within = (followed(plain(math.sqrt(v)), unit) for v in self.found.variances)
        return (
            f"{text} Around the regression, areas differ with a standard deviation of {between}, "
            f"and sites within an area with one of {within}."
        )

    def _methods(self) -> str:
        summary, setting = self.found.summary, self.setting
        intervals = f"The {setting.level} confidence intervals use Student's t"
        if any(mean.form.name == "widened" for mean in self._means):
            intervals += f", widened {_WIDENING[summary.estimator]}"
        how = _METHODS[summary.estimator].format(listing(self.found.slopes))
        sentences = [methods.draw(setting), methods.fieldwork(setting, summary), how]
        if summary.estimator != "eblup":
            sentences.append(amendments.scaling(setting.design))
        return f"{' '.join(filter(None, sentences))} {intervals}."
