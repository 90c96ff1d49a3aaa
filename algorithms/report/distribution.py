"""The report of `estimatedistribution`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...core.errors import listing
from ...core.estimation import Distribution, Estimate
from ...core.estimation.distributions import Curve
from . import figures, meaning, methods
from .listings import estimate_table, interval_figure
from .numbers import plain
from .page import Figure, Page, Part, Section
from .sample import sample_page, sample_section
from .setting import Setting
from .units import followed
from .wording import plotted, rounded, with_interval

_MOST_STEPS, _MOST_IN_HEADLINE = 1000, 3
_LEGEND = (
    "A percentile is the least observed value that this percentage of the population does not "
    "exceed; percentile 50 is the median."
)
_OPEN_LIMITS = " Where an interval is open, the sample is too small to set that limit."


def distribution_page(
    found: Mapping[str, Distribution], setting: Setting, domain_field: str
) -> Page:
    sections: list[Section] = []
    for field, distribution in found.items():
        estimates = distribution.summary.estimates
        is_open = any(math.isnan(sum(e.interval(setting.confidence))) for e in estimates)
        parts: list[Part] = [_overall_figure(field, distribution, setting)]
        if percentiles := [e for e in estimates if e.statistic == "percentile"]:
            note = _LEGEND + _OPEN_LIMITS * is_open
            parts.append(estimate_table(percentiles, setting, domain_field, note))
        if shares := [e for e in estimates if e.statistic == "share_below"]:
            parts.append(estimate_table(shares, setting, domain_field))
        if len(distribution.curves) > 1:
            parts.append(_domains_figure(field, distribution, setting))
            if medians := [e for e in percentiles if e.at == 50]:
                parts.append(interval_figure(medians, f"Median of {field}", setting))
        sections.append(Section(field, parts))
    summaries = {field: distribution.summary for field, distribution in found.items()}
    sections.append(sample_section(setting, summaries))
    answers = [distribution_headline(field, one, setting) for field, one in found.items()]
    title = f"Distribution of {listing(found, most=3)}"
    return sample_page(
        title, setting, answers, sections, _methods(next(iter(found.values())), setting)
    )


def distribution_headline(field: str, distribution: Distribution, setting: Setting) -> str:
    """The result for the whole population in plain words."""
    percentiles, shares = (_overall(distribution, name) for name in ("percentile", "share_below"))
    population, sentences = setting.population, []
    if percentiles:
        main = min(percentiles, key=lambda estimate: abs(_at(estimate) - 50))
        name = "The median" if main.at == 50 else f"Percentile {main.at:g}"
        part = "half" if main.at == 50 else f"{main.at:g}%"
        sentences.append(
            f"{name} of {field} is estimated at {with_interval(main, setting)}: at least {part} "
            f"of {population} has that value or less."
        )
    if len(percentiles) > 1:
        low, high = percentiles[0], percentiles[-1]
        least, most = (rounded(estimate, setting).value for estimate in (low, high))
        sentences.append(
            f"About {_at(high) - _at(low):g}% lies between {least} and "
            f"{followed(most, setting.unit)} (percentiles {low.at:g} and {high.at:g})."
        )
    sentences += [
        f"The share of {population} with {field} at or below "
        f"{followed(plain(_at(share), 10), setting.unit)} is {with_interval(share, setting)}."
        for share in shares[:_MOST_IN_HEADLINE]
    ]
    first = main if percentiles else shares[0]
    title = "the median" if first.at == 50 else "that percentile"
    remark = meaning.of_figure(field, [first], title if percentiles else "that share", setting)
    return " ".join(sentences) + remark


def _at(estimate: Estimate) -> float:
    return estimate.at or 0.0


def _overall(distribution: Distribution, statistic: str) -> list[Estimate]:
    estimates = distribution.summary.estimates
    return [e for e in estimates if e.domain is None and e.statistic == statistic]


def _step(axes: Any, curve: Curve, **style: Any) -> Any:
    """Thinned evenly along both axes, so that a long tail keeps its shape."""
    values, shares = curve.values, curve.shares
    if len(values) > _MOST_STEPS:
        evenly = [v.searchsorted(np.linspace(v[0], v[-1], _MOST_STEPS)) for v in (values, shares)]
        kept = np.unique(evenly)
        values, shares = values[kept], shares[kept]
    x, y = np.append(values[0], values), np.append(0, 100 * shares)
    return axes.step(x, y, where="post", **style)[0]


def _finish(figure: Any, axes: Any, field: str, setting: Setting) -> str:
    axes.set(xlabel=figures.label(field, setting.unit), ylim=(-2, 102), yticks=range(0, 101, 25))
    axes.set_ylabel(f"Share of {setting.population} at or below (%)")
    axes.grid()
    figures.plain_ticks(axes.xaxis)
    return figures.data_uri(figure)


def _overall_figure(field: str, distribution: Distribution, setting: Setting) -> Figure:
    curve = distribution.curves[None]
    with figures.canvas(3.8) as figure:
        axes = figure.subplots()
        _step(axes, curve, color=figures.BLUE, linewidth=1.6, label="Estimated distribution")
        if percentiles := _overall(distribution, "percentile"):
            at, value, low, high = _arrays(percentiles, setting)
            for limit, end in ((low, curve.values[0]), (high, curve.values[-1])):
                is_open = np.isnan(limit)
                axes.hlines(at[~is_open], value[~is_open], limit[~is_open], color=figures.INK)
                axes.hlines(at[is_open], value[is_open], end, color=figures.INK, linestyle=":")
            axes.plot(value, at, "o", color=figures.INK, markersize=5, label="Percentiles")
        if shares := _overall(distribution, "share_below"):
            at, value, low, high = _arrays(shares, setting)
            axes.vlines(at, low, high, color=figures.ORANGE)
            axes.plot(at, value, "D", color=figures.ORANGE, markersize=5, label="Thresholds")
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, frameon=False)
        plot = _finish(figure, axes, field, setting)
    caption = (
        f"For each value, the curve shows how much of {setting.population} lies at or below it. "
        f"Bars are {setting.level} confidence intervals"
    )
    is_open = any(math.isnan(sum(e.interval(setting.confidence))) for e in percentiles)
    return Figure(plot, caption + ", dotted where they are open" * is_open + ".")


def _arrays(estimates: Sequence[Estimate], setting: Setting) -> Any:
    return np.array([(e.at, *plotted(e, setting)) for e in estimates]).T


def _domains_figure(field: str, distribution: Distribution, setting: Setting) -> Figure:
    curves = [(label, curve) for label, curve in distribution.curves.items() if label is not None]
    shown = list(zip(curves, figures.COLOURS))
    with figures.canvas(3.8) as figure:
        axes = figure.subplots()
        lines = [_step(axes, curve, color=colour, linewidth=1.5) for (_, curve), colour in shown]
        figures.legend_beside(axes, lines, [label for (label, _), _ in shown])
        plot = _finish(figure, axes, field, setting)
    caption = "Each domain by itself. A curve further to the right has higher values."
    if len(shown) < len(curves):
        caption += f" These are the first {len(shown)} of {len(curves):,}."
    return Figure(plot, caption)


def _methods(distribution: Distribution, setting: Setting) -> str:
    more = "The distribution function was estimated as the weighted share at or below each value."
    if _overall(distribution, "percentile"):
        more += (
            " A percentile is the least observed value at which it reaches that percentage, and "
            "its limits are the percentiles at the limits of that share (Woodruff 1952)."
        )
    return methods.describe(setting, distribution.summary, more=more)
