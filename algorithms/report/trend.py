"""The report of `estimatetrend`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.design import Network
from ...core.errors import counted, listing
from ...core.estimation import Estimate, Trend
from ...core.times import describe
from . import amendments, class_trends, figures, meaning, methods
from .listings import BRIEF, labelled_table
from .page import Figure, Page, Part, Section, Table
from .sample import FIELDWORK_TERMS, fieldwork, fieldwork_header, sample_page
from .sample_map import sample_map
from .setting import Setting
from .units import bracketed, unit_of
from .wording import plotted, with_interval

_DEFINITIONS = (
    "The trend as a population parameter answers how fast the true means changed over the sampled "
    "times; its only error is from sampling, and it says nothing about other times. The hybrid, or "
    "underlying, trend answers how fast the process is changing; it also counts the true means' "
    "scatter around the line, such as wet and dry years, so use it to generalise or forecast."
)
_NAMES = {
    "change": "change, last minus first",
    "spacetime_mean": "average over the times",
    "intercept": "fitted value at the first time",
    "rate": "rate of levelling off",
    "trend_variance_process": "trend's variance from the process",
    "trend_variance_sampling": "trend's variance from sampling",
    "process_variance": "process variance",
    "autocorrelation": "autocorrelation over one unit of time",
}
_MODELS = {
    "hybrid": "independent process errors",
    "autocorrelated": "process errors whose correlation falls exponentially with time",
}
_MOST_PANELS = 25


def _by_name(trend: Trend) -> dict[str, Estimate]:
    return {estimate.statistic: estimate for estimate in trend.summary.estimates}


def _levels(trend: Trend) -> Sequence[Estimate]:
    return trend.summary.estimates[: len(trend.by_time)]


def trend_headline(field: str, trends: Sequence[Trend], setting: Setting) -> str:
    setting = class_trends.for_trends(setting, trends)
    if _levels(trend := trends[0])[0].category is not None:
        return class_trends.headline(field, trends, setting)
    found, times = _by_name(trend), list(trend.by_time)
    what = f"the {_levels(trend)[0].statistic} of {field}"
    period = f"From {describe(times[0])} to {describe(times[-1])}"
    change = with_interval(found["change"], setting)
    if "asymptote" in found:
        text = f"{period}, {what} levels off towards {with_interval(found['asymptote'], setting)}."
        text += f" The change from first to last is {change}."
    else:
        main = found.get("trend") or found["step"]
        low, high = main.interval(setting.confidence)
        verdict = "a rise" if low > 0 else "a fall" if high < 0 else f"no clear {main.statistic}"
        kind = "underlying trend" if main.method in _MODELS else "trend"
        kind = f"{kind} per {class_trends.time_unit(trend)}" if "trend" in found else "step"
        slope, text = (
            f"{kind} is {with_interval(main, setting)}",
            f"{period}, {what} shows {verdict}",
        )
        if len(times) == 2:
            text += f": the change is {change}. The {slope}."
        else:
            text += f": the {slope}. The change from first to last is {change}."
    if forecast := found.get("forecast"):
        text += f" The forecast for {_time(forecast)} is {with_interval(forecast, setting)}."
    named = next(name for name in ("asymptote", "trend", "step") if name in found)
    title = f"the {named} of the {setting.quantity}"
    return text + meaning.of_figure(field, [found[named]], title, setting)


def trend_page(trends: Mapping[str, Sequence[Trend]], network: Network, setting: Setting) -> Page:
    """A field has one trend, or one for each class. `setting` is that of the first time."""
    sections = []
    for field, found in trends.items():
        shown = class_trends.for_trends(setting, found)
        if _levels(found[0])[0].category is None:
            sections.append(Section(field, _details(field, found[0], shown)))
            continue
        sections.append(Section(field, class_trends.overview(field, found, shown)))
        for trend in found[: class_trends.MOST_SHOWN]:
            name = f"{field} = {_levels(trend)[0].category}"
            sections.append(Section(name, _details(name, trend, shown)))
    first = next(iter(trends.values()))[0]
    sections += [
        Section("Which trend?", [_DEFINITIONS]),
        Section("Visits", [_pattern(first, setting), _fieldwork(first, network, setting)]),
        Section(f"Sample at time {describe(next(iter(first.by_time)))}", sample_map(setting)),
    ]
    answers = [trend_headline(field, found, setting) for field, found in trends.items()]
    times = list(first.by_time)
    title = f"Change in {listing(trends, most=3)}, {describe(times[0])} to {describe(times[-1])}"
    page = sample_page(title, setting, answers, sections, _methods(first, setting))
    return replace(page, source=f"From {_sites(first, setting)}, observed at {len(times)} times")


def _sites(trend: Trend, setting: Setting) -> str:
    count = sum(count for count, _ in trend.panels)
    return counted(count, amendments.rules(setting.design).full_noun)


def _details(field: str, trend: Trend, setting: Setting) -> list[Part]:
    levels = _levels(trend)
    overall = [_rounded(e) for e in trend.summary.estimates[len(levels) :]]
    titles = [bracketed(_title(e, trend), unit_of(e, setting)) for e in overall]
    by_time = labelled_table([("Time", [_time(e) for e in levels])], levels, setting)
    return [
        _course(field, trend, setting),
        replace(by_time, caption=f"{bracketed(*_quantity(trend, setting))} at each time"),
        labelled_table([("Statistic", titles)], overall, setting, columns=(*BRIEF, "df")),
    ]


def _quantity(trend: Trend, setting: Setting) -> tuple[str, str]:
    """What is followed over time, and its unit."""
    if (level := _levels(trend)[0]).category is not None:
        return class_trends.quantity(setting).capitalize(), class_trends.unit(setting)
    return level.statistic.capitalize(), unit_of(level, setting)


def _time(estimate: Estimate) -> str:
    return "" if estimate.time is None else describe(estimate.time)


def _rounded(estimate: Estimate) -> Estimate:
    """Variances and correlations have no standard error to be rounded by."""
    if estimate.se >= 0:
        return estimate
    return replace(estimate, estimate=float(f"{estimate.estimate:.3g}"))


def _title(estimate: Estimate, trend: Trend) -> str:
    if estimate.statistic == "trend":
        return f"trend per {class_trends.time_unit(trend)}"
    if estimate.statistic == "coefficient":
        return f"coefficient of {estimate.domain}"
    return f"{_NAMES.get(estimate.statistic, estimate.statistic)} {_time(estimate)}".strip()


def _arrays(estimates: Sequence[Estimate], setting: Setting) -> Any:
    return np.array([(e.time, *plotted(e, setting)) for e in estimates]).T


def _course(field: str, trend: Trend, setting: Setting) -> Figure:
    levels, found = _levels(trend), _by_name(trend)
    name, unit = _quantity(trend, setting)
    marks = [(levels, figures.INK, "o", f"{name} at each time")]
    if "forecast" in found:
        marks.append(([found["forecast"]], figures.ORANGE, "D", "Forecast"))
    with figures.canvas(3.8) as figure:
        axes = figure.subplots()
        time, value, low, high = _arrays(trend.line, setting)
        axes.fill_between(time, low, high, color=figures.BLUE, alpha=0.15, linewidth=0)
        axes.plot(time, value, color=figures.BLUE, linewidth=2, label="Trend")
        for estimates, colour, marker, label in marks:
            time, value, low, high = _arrays(estimates, setting)
            axes.vlines(time, low, high, color=colour, linewidth=1.2)
            axes.plot(time, value, marker, color=colour, markersize=5, label=label)
        axes.set(xlabel="Time", ylabel=figures.label(f"{name} of {field}", unit, 35))
        axes.grid(axis="y")
        figures.time_ticks(axes.xaxis, list(trend.by_time))
        figures.plain_ticks(axes.yaxis)
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncol=3, frameon=False)
        plot = figures.data_uri(figure)
    return Figure(plot, f"Bars and band are {setting.level} confidence intervals.")


def _pattern(trend: Trend, setting: Setting) -> Figure:
    least = sorted((count for count, _ in trend.panels), reverse=True)[:_MOST_PANELS][-1]
    panels = [panel for panel in trend.panels if panel[0] >= least][:_MOST_PANELS]
    panels.sort(key=lambda panel: panel[1])
    noun = amendments.rules(setting.design).noun
    with figures.canvas(0.7 + 0.22 * len(panels)) as figure:
        axes = figure.subplots()
        for place, (_, times) in enumerate(panels):
            axes.plot(times, [place] * len(times), "o-", color=figures.BLUE, linewidth=0.7)
        axes.set_yticks(range(len(panels)), [counted(count, noun) for count, _ in panels])
        axes.set(xlabel="Time", ylim=(len(panels) - 0.4, -0.6))
        axes.spines["left"].set_visible(False)
        axes.tick_params(axis="y", length=0)
        figures.time_ticks(axes.xaxis, list(trend.by_time))
        plot = figures.data_uri(figure)
    caption = f"The panels as observed: each row is the {noun}s with values at the same times."
    if len(panels) < len(trend.panels):
        caption += f" These are the largest {len(panels)} of {len(trend.panels):,}."
    return Figure(plot, caption)


def _fieldwork(trend: Trend, network: Network, setting: Setting) -> Table:
    designs, rows = dict(zip(network.times.tolist(), network.designs)), []
    for time, summary in trend.by_time.items():
        for label, counts in zip(designs[time].strata.labels, fieldwork(designs[time], summary)):
            rows.append([describe(time), label, *(f"{count:,}" for count in counts)])
    header = ["Time", "Stratum", *fieldwork_header(setting.design)]
    return Table(header, rows, 2, f"From the layer '{setting.layer}'.", terms=FIELDWORK_TERMS)


def _methods(trend: Trend, setting: Setting) -> str:
    found, times = _by_name(trend), list(trend.by_time)
    sites, panels = _sites(trend, setting), counted(len(trend.panels), "panel")
    first = methods.draw(setting)
    text = (
        f"In all, {sites} in {panels} were observed at "
        f"{len(times)} times from {describe(times[0])} to {describe(times[-1])}. At the first "
        f"time, {first[0].lower()}{first[1:]} {methods.analysis(setting, trend.by_time[times[0]])} "
    )
    if any(summary.fieldwork.missed.any() for summary in trend.by_time.values()):
        text += "Missed visits were taken to be missing at random within their stratum and time. "
    if found["change"].form.name == "rare":
        text += (
            "Each class was analysed as a variable of 0 and 1. Intervals over several times allow "
            "for one more site that gains the class and one more that loses it. "
        )
    if found["change"].method == "gls":
        text += "The panels' estimates were combined by generalised least squares. "
    if "process_variance" not in found:
        return text + (
            "The trend is the least-squares slope of the population's values on time, and its "
            "standard error allows for the covariance of revisits (Brus and de Gruijter 2011)."
        )
    shape = "a step" if "step" in found else "a straight line"
    shape = "an exponential approach to an asymptote" if "asymptote" in found else shape
    shape += " and covariates" * ("coefficient" in found)
    return text + (
        f"The estimates were modelled as {shape}, plus "
        f"{_MODELS[found['process_variance'].method]}, plus sampling errors with their "
        "design-based covariance. The process variance was estimated by restricted maximum "
        "likelihood, and the coefficients by generalised least squares (Brus and de Gruijter 2012)."
        + " The coefficients' intervals come from the profile of that likelihood."
        * (found["intercept"].form.name == "profile")
    )
