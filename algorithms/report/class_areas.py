"""What the map says that each class covers, beside what the sample says."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...core.errors import quoted
from ...core.estimation import Accuracy, Estimate
from . import figures
from .listings import MOST_PLOTTED, interval_caption, labelled_table
from .numbers import beside, plain
from .page import Figure, Section
from .setting import Setting
from .wording import plotted, precision_of, with_interval

_MOST_NAMED = 4
_NOTE = "Report the estimate, not the mapped figure: it is corrected for the map's errors."
_TERMS = {
    "Mapped": "what the map shows; exact if the map's classes were the strata, and otherwise "
    "estimated too",
    "Estimate": "what is there on the ground, according to the sample",
}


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
        pairs, setting, answers = self._pairs(), self.setting, []
        for total, mapped in pairs[:_MOST_NAMED]:
            name = total.category or ""
            name = f"Class {name}" if name[:1].isdigit() else f"'{name}'"
            answers.append(
                f"{name} covers an estimated {with_interval(total, setting)}. The map shows "
                f"{_mapped(total, mapped, setting)} {setting.total_unit}."
            )
        wrong: dict[str, list[str | None]] = {"much": [], "little": []}
        for total, mapped in pairs:
            low, high = total.interval(setting.confidence)
            if not low <= mapped <= high and low <= high and not math.isclose(mapped, low):
                wrong["much" if mapped > high else "little"].append(total.category)
        whole = f"{plain(sum(mapped for _, mapped in pairs), 3)} {setting.total_unit}"
        rest = " The table below has them all." * (len(pairs) > _MOST_NAMED)
        sentences = [f"Together, the {len(pairs)} classes cover {whole}.{rest}"] * (len(pairs) > 1)
        sides = [
            f"too {side} of class{'es' * (len(classes) > 1)} {quoted(classes)}"
            for side, classes in wrong.items()
            if classes
        ]
        sentences += [f"The map clearly shows {', and '.join(sides)}."] * bool(sides)
        return answers + [" ".join(sentences)] * bool(sentences)

    def sections(self) -> list[Section]:
        if not (pairs := self._pairs()):
            return []
        setting, totals = self.setting, [total for total, _ in pairs]
        what = f"{setting.extent.capitalize()} of each class ({setting.total_unit})"
        labels = [
            ("Class", [total.category or "" for total in totals]),
            ("Mapped", [_mapped(*pair, setting) for pair in pairs]),
        ]
        table = labelled_table(
            labels, totals, setting, _NOTE, ("Estimate", "interval", "Within %", "SE")
        )
        table = replace(table, text_columns=1, terms={**_TERMS, **table.terms})
        rows = [(e.category or "", *plotted(e, setting)) for e in totals[:MOST_PLOTTED]]
        plot = figures.interval_plot(rows, what, marks=[size for _, size in pairs[:MOST_PLOTTED]])
        caption = f"{interval_caption(len(pairs), setting)} Orange bars are what the map shows."
        return [Section(what, [table, Figure(plot, caption)])]


def _mapped(total: Estimate, size: float, setting: Setting) -> str:
    """With the digits of the estimate, unless those would hide a small class."""
    return beside(size, min(precision_of(total, setting), size))
