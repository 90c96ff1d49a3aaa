"""What the report of `estimatetrend` says of all classes together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core.design import Measure
from ...core.errors import listing
from ...core.estimation import Estimate, Trend
from ...core.times import describe
from . import figures, meaning
from .listings import estimate_table, interval_figure, without
from .page import Figure, Part
from .setting import Setting
from .wording import POINTS, with_interval

MOST_SHOWN = len(figures.COLOURS)
_SIGNS = {
    **dict.fromkeys(("change", "trend", "step", "coefficient"), POINTS),
    **dict.fromkeys(("spacetime_mean", "intercept", "forecast", "asymptote"), "%"),
}
_NET = "Changes are net: what a class gained at some sites and lost at others cancels."


def in_percent(setting: Setting, trends: Sequence[Trend]) -> Setting:
    are_shares = trends[0].summary.estimates[0].statistic == "proportion"
    return replace(setting, signs=_SIGNS) if are_shares else setting


def quantity(trend: Trend, setting: Setting) -> str:
    if trend.summary.estimates[0].statistic == "proportion":
        return "share"
    if setting.design.measure is Measure.LENGTH:
        return "length"
    return "area" if setting.totals_in_area else "number"


def unit(setting: Setting) -> str:
    return "%" if setting.signs else setting.total_unit


def _all(trends: Sequence[Trend], statistic: str) -> list[Estimate]:
    return [e for trend in trends for e in trend.summary.estimates if e.statistic == statistic]


def headline(field: str, trends: Sequence[Trend], setting: Setting) -> str:
    """`setting` comes from `in_percent`, here and below."""
    changes, times = _all(trends, "change"), list(trends[0].by_time)
    limits = [(change.category, *change.interval(setting.confidence)) for change in changes]
    moves = {
        "rose": [name for name, low, _ in limits if low > 0],
        "fell": [name for name, _, high in limits if high < 0],
    }
    clear = " and ".join(f"{verb} for {listing(names)}" for verb, names in moves.items() if names)
    what = quantity(trends[0], setting)
    text = f"From {describe(times[0])} to {describe(times[-1])}, "
    if clear:
        text += f"among the classes of {field} the {what} clearly {clear}."
    else:
        text += f"no class of {field} shows a clear change in its {what}."
    largest = max(changes, key=lambda change: round(abs(change.estimate), 12))
    in_unit = "" if setting.signs else f", in {unit(setting)},"
    text += (
        f" The largest change{in_unit} is that of {largest.category}: "
        f"{with_interval(largest, setting)}."
    )
    for slope in (e for e in _all(trends, "trend") if e.category == largest.category):
        if len(times) > 2:
            per = "year" if times[0] > 1000 else "unit of time"
            text += f" Its trend per {per} is {with_interval(slope, setting)}."
    return text + meaning.of_class_change(field, largest, setting)


def overview(field: str, trends: Sequence[Trend], setting: Setting) -> list[Part]:
    changes, times = _all(trends, "change"), list(trends[0].by_time)
    what = f"{quantity(trends[0], setting)} ({unit(setting).replace('%', 'percentage points')})"
    table = estimate_table([*changes, *_all(trends, "trend")], setting, note=_NET)
    period = f"from {describe(times[0])} to {describe(times[-1])}"
    return [
        _courses(field, trends, setting),
        interval_figure(changes, f"Change in {what} {period}", setting, reference=0),
        without(table, "CV %", "n"),
    ]


def _courses(field: str, trends: Sequence[Trend], setting: Setting) -> Figure:
    times, scale = np.array(list(trends[0].by_time)), 100 if setting.signs else 1
    shown, lines, names = trends[:MOST_SHOWN], [], []
    with figures.canvas(3.8) as figure:
        axes = figure.subplots()
        for place, (trend, colour) in enumerate(zip(shown, figures.COLOURS)):
            levels = trend.summary.estimates[: len(times)]
            found = [(e.estimate, *e.interval(setting.confidence)) for e in levels]
            value, low, high = scale * np.array(found).T
            # Side by side, so that the bars do not hide each other.
            at = times + (place - (len(shown) - 1) / 2) * 0.008 * np.ptp(times)
            axes.vlines(at, low, high, color=colour, linewidth=1.2)
            lines += axes.plot(at, value, "o-", color=colour, markersize=4, linewidth=1.5)
            # A label that starts with an underscore would be left out.
            names.append(" " + figures.literal(levels[0].category or "", 25))
        what = f"{quantity(trends[0], setting).capitalize()} ({unit(setting)})"
        axes.set(xlabel="Time", ylabel=what)
        axes.set_ylim(bottom=0)
        axes.grid(axis="y")
        figures.time_ticks(axes.xaxis, times.tolist())
        figures.plain_ticks(axes.yaxis)
        title = figures.literal(field, 25)
        axes.legend(
            lines, names, title=title, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
        plot = figures.data_uri(figure)
    caption = f"Each class at each time. Bars are {setting.level} confidence intervals."
    if len(shown) < len(trends):
        caption += f" These are the first {len(shown)} of {len(trends)}; the output table has all."
    return Figure(plot, caption)
