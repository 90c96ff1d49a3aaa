"""What the report of `estimatetrend` says of all classes together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.errors import listing
from ...core.estimation import Estimate, Trend
from ...core.times import describe
from . import figures, meaning
from .listings import BRIEF, estimate_table, interval_figure
from .page import Figure, Part
from .setting import Setting
from .wording import POINTS, plotted, with_interval

MOST_SHOWN = len(figures.COLOURS)
_SIGNS = {
    **dict.fromkeys(("change", "trend", "step", "coefficient"), POINTS),
    **dict.fromkeys(("spacetime_mean", "intercept", "forecast", "asymptote"), "%"),
}
_NET = "Changes are net: what a class gained at some sites and lost at others cancels."


def for_trends(setting: Setting, trends: Sequence[Trend]) -> Setting:
    """Says what changes are of, and shows those of shares in percentage points."""
    statistic = trends[0].summary.estimates[0].statistic
    return replace(setting, quantity=statistic, signs=_SIGNS if statistic == "proportion" else {})


def time_unit(trend: Trend) -> str:
    return "year" if next(iter(trend.by_time)) > 1000 else "unit of time"


def quantity(setting: Setting) -> str:
    return "share" if setting.signs else setting.extent


def unit(setting: Setting) -> str:
    return "%" if setting.signs else setting.total_unit


def _all(trends: Sequence[Trend], statistic: str) -> list[Estimate]:
    return [e for trend in trends for e in trend.summary.estimates if e.statistic == statistic]


def headline(field: str, trends: Sequence[Trend], setting: Setting) -> str:
    """`setting` comes from `for_trends`, here and below."""
    changes, times = _all(trends, "change"), list(trends[0].by_time)
    limits = [(change.category, *change.interval(setting.confidence)) for change in changes]
    moves = {
        "rose": [name for name, low, _ in limits if low > 0],
        "fell": [name for name, _, high in limits if high < 0],
    }
    clear = " and ".join(f"{verb} for {listing(names)}" for verb, names in moves.items() if names)
    what = quantity(setting)
    text = f"From {describe(times[0])} to {describe(times[-1])}, "
    if clear:
        text += f"among the classes of {field} the {what} clearly {clear}."
    else:
        text += f"no class of {field} shows a clear change in its {what}."
    largest = max(changes, key=lambda change: round(abs(change.estimate), 12))
    text += f" The largest change is that of {largest.category}: {with_interval(largest, setting)}."
    for slope in (e for e in _all(trends, "trend") if e.category == largest.category):
        if len(times) > 2:
            text += f" Its trend per {time_unit(trends[0])} is {with_interval(slope, setting)}."
    return text + meaning.of_figure(field, [largest], "that change", setting)


def overview(field: str, trends: Sequence[Trend], setting: Setting) -> list[Part]:
    changes, times = _all(trends, "change"), list(trends[0].by_time)
    what = quantity(setting) + " (percentage points)" * bool(setting.signs)
    shown, note = (
        [*changes, *_all(trends, "trend")],
        f"{_NET} Trends are per {time_unit(trends[0])}.",
    )
    period = f"from {describe(times[0])} to {describe(times[-1])}"
    return [
        _courses(field, trends, setting),
        interval_figure(changes, f"Change in {what} {period}", setting, reference=0),
        estimate_table(shown, setting, note=note, columns=(*BRIEF, "df")),
    ]


def _courses(field: str, trends: Sequence[Trend], setting: Setting) -> Figure:
    times = np.array(list(trends[0].by_time))
    shown, lines, names = trends[:MOST_SHOWN], [], []
    with figures.canvas(3.8) as figure:
        axes = figure.subplots()
        for place, (trend, colour) in enumerate(zip(shown, figures.COLOURS)):
            levels = trend.summary.estimates[: len(times)]
            value, low, high = np.array([plotted(e, setting) for e in levels]).T
            # Side by side, so that the bars do not hide each other.
            at = times + (place - (len(shown) - 1) / 2) * 0.008 * np.ptp(times)
            axes.vlines(at, low, high, color=colour, linewidth=1.2)
            lines += axes.plot(at, value, "o-", color=colour, markersize=4, linewidth=1.5)
            names.append(levels[0].category or "")
        what = f"{quantity(setting).capitalize()} ({unit(setting)})"
        axes.set(xlabel="Time", ylabel=what)
        axes.set_ylim(bottom=0)
        axes.grid(axis="y")
        figures.time_ticks(axes.xaxis, times.tolist())
        figures.plain_ticks(axes.yaxis)
        figures.legend_beside(axes, lines, names, field)
        plot = figures.data_uri(figure)
    caption = f"Each class at each time. Bars are {setting.level} confidence intervals."
    if len(shown) < len(trends):
        caption += f" These are the first {len(shown)} of {len(trends)}; the output table has all."
    return Figure(plot, caption)
