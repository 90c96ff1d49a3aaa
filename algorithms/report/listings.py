"""Several estimates as a table or a chart."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from ...core.estimation import Estimate
from . import figures
from .numbers import beside, plain
from .page import Figure, Table
from .setting import Setting
from .units import bracketed
from .wording import percent_sign, rounded, span

_MOST_PLOTTED = 40
_FEW_FINDS = (
    "† Rests on few finds: in some strata the sample met this hardly ever, or hardly ever lacked "
    "it. The interval allows for what they may hide, and the standard error does not. More sites "
    "in those strata would narrow it."
)


def _title(estimate: Estimate, setting: Setting) -> str:
    if estimate.statistic == "total" and estimate.category is not None:
        return f"total ({setting.total_unit})"
    if estimate.at is not None:
        name = "percentile" if estimate.statistic == "percentile" else "share at or below"
        return f"{name} {plain(estimate.at, 10)}"
    titles = {
        "relative_error": "relative error (%)",
        "ratio": f"ratio to {setting.divisor}",
        "difference": f"difference from {estimate.versus}",
        "ratio_difference": f"ratio less that in {estimate.versus}",
    }
    return titles.get(estimate.statistic, estimate.statistic)


def estimate_table(
    estimates: Sequence[Estimate],
    setting: Setting,
    domain_field: str = "",
    note: str = "",
    *,
    with_method: bool = False,
) -> Table:
    has_classes = any(estimate.category is not None for estimate in estimates)
    labels = (
        [domain_field] * bool(domain_field)
        + ["Class"] * has_classes
        + ["Method"] * with_method
        + ["Statistic"]
    )
    rows = []
    for estimate in estimates:
        value, se, low, high = rounded(estimate, setting)
        statistic = bracketed(_title(estimate, setting), estimate, setting)
        rows.append(
            [
                *[_domain_name(estimate)] * bool(domain_field),
                *[estimate.category or ""] * has_classes,
                *[estimate.method] * with_method,
                *(statistic, value, se, span(low, high) + " †" * estimate.few_finds),
                *(
                    beside(estimate.cv_pct, 1),
                    f"{estimate.n:,}",
                    f"{estimate.df:,}",
                ),
                beside(estimate.deff, 0.1) if estimate.deff < 100 else plain(estimate.deff),
            ]
        )
    numbers = ["Estimate", "SE", f"{setting.level} interval", "CV %", "n", "df", "Design effect"]
    header = [*labels, *numbers]
    if all(math.isnan(estimate.deff) for estimate in estimates):
        header, rows = header[:-1], [row[:-1] for row in rows]
    if any(estimate.few_finds for estimate in estimates):
        note = f"{note} {_FEW_FINDS}".lstrip()
    return Table(header, rows, len(labels), note)


def without(table: Table, *columns: str) -> Table:
    """Without these columns of numbers."""
    kept = [
        i for i, name in enumerate(table.header) if i < table.text_columns or name not in columns
    ]
    header, *rows = ([row[place] for place in kept] for row in (table.header, *table.rows))
    return replace(table, header=header, rows=rows)


def interval_figure(
    estimates: Sequence[Estimate], what: str, setting: Setting, reference: float | None = None
) -> Figure:
    has_domains = any(estimate.domain is not None for estimate in estimates)
    classes, scale = (
        estimates[0].category is not None,
        100 if percent_sign(estimates[0], setting) else 1,
    )
    rows = []
    for estimate in estimates[:_MOST_PLOTTED]:
        names = [_domain_name(estimate)] * (has_domains or not classes)
        label = ": ".join(names + [estimate.category or ""] * classes)
        limits = (estimate.estimate, *estimate.interval(setting.confidence))
        value, low, high = (number * scale for number in limits)
        rows.append((label, value, low, high))
    caption = f"Dots are estimates, and lines their {setting.level} confidence intervals."
    if len(estimates) > _MOST_PLOTTED:
        caption += f" These are the first {_MOST_PLOTTED} of {len(estimates):,}."
    return Figure(
        figures.interval_plot(rows, bracketed(what, estimates[0], setting), reference), caption
    )


def _domain_name(estimate: Estimate) -> str:
    return "Whole population" if estimate.domain is None else estimate.domain
