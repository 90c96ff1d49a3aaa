"""The report of `planaccuracy`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.arrays import Bools
from ...core.errors import counted, listing
from ...core.planning import AccuracyPlan
from . import figures
from .numbers import UNKNOWN, plain
from .page import Figure, Page, Section, Table

# An area that is known no better than this is little more than a guess.
_VAGUE_PERCENT = 50
_NOTE = (
    "± is half the textbook {} confidence interval, and points are percentage points. The figures "
    "for areas suppose that what the map misses of a class is spread over the errors of all "
    "others. Where the sample finds few such places, Assess accuracy gives a wider interval."
)
_HIDDEN = (
    "How far the interval will reach above the estimate: this much of a class can lie in the large "
    "classes although none of their sites finds it."
)


@dataclass(frozen=True)
class AccuracyPlanReport:
    raster: str
    plan: AccuracyPlan
    columns: Mapping[str, Any]
    """Those of the output."""
    titles: Sequence[str]
    target: int | None
    """The place of the class whose area the plan is for."""
    minimum: int
    confidence: float

    @property
    def _level(self) -> str:
        return f"{100 * self.confidence:g}%"

    @property
    def _hidden(self) -> Bools:
        """The classes whose interval will reach far beyond the textbook one."""
        return self.plan.unseen > 1.5 * self.columns["area_h_ha"]

    def answers(self) -> list[str]:
        plan, percent = self.plan, self.columns["area_h_pct"]
        classes = int(np.isfinite(plan.area).sum())
        answers = [
            f"Check {counted(plan.size, 'pixel')} in {counted(classes, 'class', 'classes')}"
            f". Expect an overall accuracy near {plain(100 * plan.overall)}%, with a standard "
            f"error of {plain(100 * plan.overall_se, 2)} percentage points. "
            "Each class's own accuracy will be "
            f"known to ±{plain(np.nanmax(self.columns['accuracy_h']), 2)} points or better, with "
            f"{self._level} confidence."
        ]
        if self.target is not None:
            answers.append(
                f"Expect the area of class {self.titles[self.target]} to "
                f"±{plain(percent[self.target])}%, which is "
                f"±{plain(self.columns['area_h_ha'][self.target])} ha. That supposes that the map "
                f"finds {plan.producers[self.target]:.0%} of the class."
            )
        answers.append(
            "The figures for areas are rough, because only the survey will show how much of each "
            "class the map misses, and where. If it misses more than it wrongly adds, an area can "
            "be much less precise than planned. Producer's accuracies from an earlier assessment "
            "improve the plan."
        )
        if buffers := [title for title, area in zip(self.titles, plan.area) if np.isnan(area)]:
            answers.append(
                f"Stratum {listing(buffers)} is no class. The plan does not count on it: if what "
                "the map misses does lie there, that area will be more precise than planned."
            )
        if (hidden := self._hidden).any():
            answers.append(
                f"Class {listing(np.array(self.titles)[hidden])} may hide in the large classes, "
                "where one site stands for much land. Expect the interval of such a class's area "
                f"to reach about {plain(plan.unseen[hidden].max(), 2)} ha above its estimate, or "
                "more. Only more sites in the large classes narrow that."
            )
        if vague := np.array(self.titles)[(percent > _VAGUE_PERCENT) & ~hidden].tolist():
            answers.append(
                f"The area of class {listing(vague)} will be known to no better than "
                f"±{_VAGUE_PERCENT}%: what the map omits of a rare class is hard to find. If such "
                "an area matters, make it the target."
            )
        return answers

    def page(self) -> Page:
        shown = ("area_ha", "accuracy", "n", "accuracy_h", "area_h_ha", "area_h_pct")
        header = ["Class", "Mapped area (ha)", "Expected accuracy (%)", "Sample size"]
        header += ["Accuracy ± points", "Area ± ha", "Area ± %"]
        rows = [
            [title, *(plain(float(value)) for value in values)]
            for title, *values in zip(self.titles, *(self.columns[name] for name in shown))
        ]
        for place in np.flatnonzero(self._hidden):
            rows[place][-2:] = [f"+{plain(self.plan.unseen[place], 2)} †", UNKNOWN]
        marks = [f"† {_HIDDEN}"] * bool(self._hidden.any())
        table = Table(header, rows, note=_NOTE.format(self._level), footnotes=marks)
        sections = [
            Section("Plan", [table]),
            Section("What a larger or smaller sample gives", [self._curve()]),
        ]
        title, source = "How many pixels to check", f"For the map '{self.raster}'"
        return Page(title, self.answers(), sections, self._methods(), source)

    def _curve(self) -> Figure:
        curve = self.plan.curve
        precision, label, what = 100 * curve.se, "Standard error (points)", "the overall accuracy"
        if self.target is not None:
            precision, label = curve.relative_error, f"Margin at {self._level} confidence (±%)"
            what = f"the area of class {self.titles[self.target]}"
        chosen = curve.size.tolist().index(self.plan.size)
        plot = figures.curves([figures.Curve(curve.size, precision, "Sample size", chosen)], label)
        return Figure(plot, f"The precision of {what}. Lower is better. The dot is the plan.")

    def _methods(self) -> str:
        aim = "the overall accuracy"
        if self.target is not None:
            aim = f"the area of class {self.titles[self.target]}"
        return (
            f"A stratified random sample of {counted(self.plan.size, 'pixel')} was planned, with "
            "the map's classes as strata and their expected user's accuracies (Olofsson et al. "
            f"2014). It was allocated for the least variance of {aim} (Cochran 1977), with at "
            f"least {counted(self.minimum, 'pixel')} in each class and at most all."
        )
