"""Several estimates as a table or a chart."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...core.estimation import Estimate
from . import figures
from .numbers import UNKNOWN, beside, plain
from .page import Figure, Table
from .setting import Setting
from .units import bracketed, unit_of
from .wording import plotted, rounded

MOST_PLOTTED = 40
BRIEF = ("Estimate", "interval", "SE")
_ALL = ("Estimate", "interval", "Within %", "SE", "CV %", "n", "df", "Design effect")
_TERMS = {
    "Within %": "how far the interval reaches from the estimate, as a percentage of it",
    "SE": "the standard error, or how far such an estimate typically lies from the truth",
    "CV %": "the standard error as a percentage of the estimate",
    "n": "the number of observations",
    "df": "degrees of freedom, or how much data the standard error rests on",
    "Design effect": "the variance over that of a simple random sample of the same size; below 1, "
    "the design did better",
}
_FEW_FINDS = (
    "Rests on few finds: in some strata the sample met this hardly ever, or hardly ever lacked "
    "it. The interval allows for what they may hide, and the standard error does not, so quote "
    "the interval. More sites in those strata would narrow it."
)
_TITLES = {
    "proportion": "share",
    "relative_error": "distance from the known total (%)",
    "me": "mean error",
    "mae": "mean absolute error",
    "mse": "mean squared error",
    "rmse": "root mean squared error",
    "mec": "model efficiency",
    "r2": "squared correlation",
    "mse_difference": "mean squared error less the other map's",
}

Labels = Sequence[tuple[str, Sequence[str]]]
"""Columns of text, each with its heading."""


def estimate_table(
    estimates: Sequence[Estimate],
    setting: Setting,
    domain_field: str = "",
    note: str = "",
    *,
    with_method: bool = False,
    columns: Sequence[str] = _ALL,
) -> Table:
    labels = [(domain_field, [_domain_name(e) for e in estimates])] * bool(domain_field)
    if any(estimate.category is not None for estimate in estimates):
        labels.append(("Class", [e.category or "" for e in estimates]))
    if with_method:
        labels.append(("Method", [e.method for e in estimates]))
    titles = [bracketed(_title(e, setting), unit_of(e, setting)) for e in estimates]
    return labelled_table([*labels, ("Statistic", titles)], estimates, setting, note, columns)


def labelled_table(
    labels: Labels,
    estimates: Sequence[Estimate],
    setting: Setting,
    note: str = "",
    columns: Sequence[str] = _ALL,
) -> Table:
    if all(math.isnan(estimate.deff) for estimate in estimates):
        columns = [name for name in columns if name != "Design effect"]
    if not any(map(_has_margin, estimates)):
        columns = [name for name in columns if name != "Within %"]
    rows = [
        [*texts, *map(_cells(estimate, setting).__getitem__, columns)]
        for estimate, *texts in zip(estimates, *(cells for _, cells in labels))
    ]
    header = [f"{setting.level} {name}" if name == "interval" else name for name in columns]
    terms = {name: _TERMS[name] for name in columns if name in _TERMS}
    marks = [f"† {_FEW_FINDS}"] * any(estimate.few_finds for estimate in estimates)
    header = [*(heading for heading, _ in labels), *header]
    return Table(header, rows, len(labels), note, terms=terms, footnotes=marks)


def _cells(estimate: Estimate, setting: Setting) -> dict[str, str]:
    value, se, interval = rounded(estimate, setting)
    deff, mark = estimate.deff, " †" * estimate.few_finds
    return {
        "Estimate": value,
        "interval": interval + mark,
        "Within %": _margin(estimate, setting),
        "SE": se + mark,
        "CV %": beside(estimate.cv_pct, 10 if estimate.cv_pct >= 100 else 1),
        "n": f"{estimate.n:,}",
        "df": f"{estimate.df:,}",
        "Design effect": beside(deff, 0.1) if deff < 100 else plain(deff),
    }


def _has_margin(estimate: Estimate) -> bool:
    """Beside a share, it would be taken for percentage points."""
    return estimate.statistic in ("mean", "total", "ratio")


def _margin(estimate: Estimate, setting: Setting) -> str:
    """What a plan calls the relative error, for the farther limit."""
    value, low, high = plotted(estimate, setting)
    if not (_has_margin(estimate) and value and math.isfinite(high - low)):
        return UNKNOWN
    percent = 100 * max(high - value, value - low) / abs(value)
    return "over 100" if percent > 100 else plain(percent, 2)


def _title(estimate: Estimate, setting: Setting) -> str:
    if estimate.statistic == "percentile":
        return f"percentile {estimate.at:.10g}"
    if estimate.at is not None:
        return f"share at or below {plain(estimate.at, 10)} {setting.unit}".rstrip()
    titles = {
        **_TITLES,
        "ratio": f"ratio to {setting.divisor}",
        "difference": f"difference from {estimate.versus}",
        "ratio_difference": f"ratio less that in {estimate.versus}",
    }
    return titles.get(estimate.statistic, estimate.statistic)


def interval_figure(
    estimates: Sequence[Estimate], what: str, setting: Setting, reference: float | None = None
) -> Figure:
    has_domains = any(estimate.domain is not None for estimate in estimates)
    classes, rows = estimates[0].category is not None, []
    for estimate in estimates[:MOST_PLOTTED]:
        names = [_domain_name(estimate)] * (has_domains or not classes)
        label = ": ".join(names + [estimate.category or ""] * classes)
        rows.append((label, *plotted(estimate, setting)))
    plot = figures.interval_plot(rows, what, unit_of(estimates[0], setting), reference)
    return Figure(plot, interval_caption(len(estimates), setting))


def interval_caption(count: int, setting: Setting) -> str:
    caption = f"Dots are estimates, and lines their {setting.level} confidence intervals."
    return caption + f" These are the first {MOST_PLOTTED} of {count:,}." * (count > MOST_PLOTTED)


def _domain_name(estimate: Estimate) -> str:
    return "Whole population" if estimate.domain is None else estimate.domain
