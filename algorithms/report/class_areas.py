"""What the map says that each class covers, beside what the sample says."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...core.errors import listing
from ...core.estimation import Accuracy, Estimate
from . import figures
from .listings import estimate_table
from .numbers import beside
from .page import Figure, Section, Table
from .setting import Setting
from .wording import with_interval

_MOST_PLOTTED, _MOST_NAMED = 40, 3
_NOTE = (
    "Report the estimate, not the mapped figure: it is corrected for the map's errors. Mapped "
    "figures are exact if the map's classes were the strata, and otherwise estimated too."
)


@dataclass(frozen=True)
class ClassAreas:
    accuracy: Accuracy
    titles: Mapping[str, str]
    """Each class with its name, by label."""
    setting: Setting

    def _pairs(self) -> list[tuple[Estimate, float]]:
        """Each class's total and its mapped size, the largest first."""
        totals = [e for e in self.accuracy.summary.estimates if e.statistic == "total"]
        whole = sum(total.estimate for total in totals)
        mapped = dict(zip(self.accuracy.classes, whole * self.accuracy.proportions.sum(axis=1)))
        pairs = [
            (replace(e, category=self.titles[e.domain or ""], domain=None), mapped[e.domain or ""])
            for e in totals
        ]
        return sorted(pairs, key=lambda pair: -pair[0].estimate)

    def answers(self) -> list[str]:
        if not (pairs := self._pairs()):
            return []
        unit, sentences = self.setting.total_unit, []
        wrong: dict[str, list[str | None]] = {"much": [], "little": []}
        for total, mapped in pairs[:_MOST_NAMED]:
            sentences.append(
                f"Class {total.category} covers {with_interval(total, self.setting, unit)}, where "
                f"the map shows {beside(mapped, total.se or mapped / 10)}."
            )
        for total, mapped in pairs:
            low, high = total.interval(self.setting.confidence)
            if not low <= mapped <= high and low <= high and not math.isclose(mapped, low):
                wrong["much" if mapped > high else "little"].append(total.category)
        sentences += [
            f"The map clearly shows too {side} of class {listing(classes)}."
            for side, classes in wrong.items()
            if classes
        ]
        return [" ".join(sentences)]

    def sections(self) -> list[Section]:
        if not (pairs := self._pairs()):
            return []
        setting = self.setting
        what = (
            f"{'Area' if setting.totals_in_area else 'Size'} of each class ({setting.total_unit})"
        )
        table = estimate_table([total for total, _ in pairs], setting)
        mapped = ["Mapped", *(beside(size, total.se or size / 10) for total, size in pairs)]
        header, *rows = (
            [row[0], shown, *row[2:6]] for row, shown in zip((table.header, *table.rows), mapped)
        )
        plotted = [
            (total.category or "", total.estimate, *total.interval(setting.confidence))
            for total, _ in pairs[:_MOST_PLOTTED]
        ]
        marks = [size for _, size in pairs[:_MOST_PLOTTED]]
        caption = (
            f"Dots are estimates, and lines their {setting.level} confidence intervals. Orange "
            "bars are what the map shows."
        )
        chart = Figure(figures.interval_plot(plotted, what, marks=marks), caption)
        return [Section(what, [Table(header, rows, note=f"{_NOTE} {table.note}".strip()), chart])]
