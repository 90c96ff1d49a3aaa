"""The report of `gridvariance`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.estimation import GridSummary
from . import figures, meaning, methods
from .listings import estimate_table
from .numbers import plain
from .page import Figure, Page, Part, Section
from .sample import sample_section
from .setting import Setting
from .wording import with_interval

_WHY = {
    "paired": "Paired neighbours needs no model, and is what Brus and Saby (2016) "
    "recommend. Allowing for a gradient across the area would not double its variance.",
    "gradient": "There is a steady gradient across the area. Paired neighbours cannot see it, and "
    "gives under half of this variance.",
}
_NOTE = (
    "simple is usually too large, and moran far too small. model is as good as paired when the "
    "nugget is small. gradient is paired plus the effect of a steady trend across the area."
)
_MOST_DRAWN = 5000


def grid_headline(field: str, result: GridSummary, setting: Setting) -> str:
    mean = next(
        estimate
        for estimate in result.summary.estimates
        if (estimate.method, estimate.statistic, estimate.domain)
        == (result.recommended, "mean", None)
    )
    return (
        f"Publish the figure of the method '{result.recommended}': the mean of {field} is "
        f"{with_interval(mean, setting)}. {_WHY[result.recommended]}"
        + meaning.of_values(field, result.summary, setting)
    )


def grid_page(results: Mapping[str, GridSummary], setting: Setting, domain_field: str) -> Page:
    sections = []
    for field, result in results.items():
        domains = dict.fromkeys(e.domain for e in result.summary.estimates)
        place = {domain: number for number, domain in enumerate(domains)}
        estimates = sorted(result.summary.estimates, key=lambda e: (e.statistic, place[e.domain]))
        means = [e for e in estimates if e.statistic == "mean" and e.domain is None]
        rows = [(e.method, e.estimate, *e.interval(setting.confidence)) for e in means]
        caption = f"The {setting.level} confidence interval by each method."
        parts: list[Part] = [
            Figure(figures.interval_plot(rows, f"Mean of {field}"), caption),
            *_variogram(result),
            _pairs(result),
            estimate_table(estimates, setting, domain_field, _NOTE, with_method=True),
        ]
        sections.append(Section(field, parts))
    summaries = {field: result.summary for field, result in results.items()}
    sections.append(sample_section(setting, summaries))
    headlines = [grid_headline(field, result, setting) for field, result in results.items()]
    first = next(iter(results.values()))
    described = methods.describe(setting, first.summary, variance=first.recommended)
    return Page(f"Grid variances for {setting.layer}", headlines, sections, described)


def _variogram(result: GridSummary) -> list[Figure]:
    model = result.variogram
    if result.sample_variogram is None or model is None or not len(result.sample_variogram[0]):
        return []
    distance, gamma = result.sample_variogram
    along = np.linspace(0, 1.05 * distance.max(), 120)
    with figures.canvas(3) as figure:
        axes = figure.subplots()
        axes.plot(distance, gamma, "o", color=figures.BLUE, markersize=4)
        axes.plot(along, model(along), color=figures.ORANGE)
        axes.set(xlabel="Distance (m)", ylabel="Semivariance", xlim=(0, None), ylim=(0, None))
        axes.grid()
        figures.plain_ticks(axes.xaxis)
        figures.plain_ticks(axes.yaxis)
        plot = figures.data_uri(figure)
    described = f"a pure nugget of {plain(model.nugget)}"
    if model.sill:
        described = (
            f"{model.shape}, with nugget {plain(model.nugget)}, partial sill {plain(model.sill)} "
            f"and range parameter {plain(model.range)} m"
        )
    return [Figure(plot, f"The sample variogram, and the model: {described}.")]


def _pairs(result: GridSummary) -> Figure:
    order = np.argsort(result.pair, kind="stable")[:_MOST_DRAWN]
    xy, pair = result.position[order], result.pair[order]
    # One line with a gap after each pair keeps the file small.
    links = np.insert(xy, np.flatnonzero(np.diff(pair)) + 1, np.nan, axis=0)
    width, height = np.ptp(xy, axis=0)
    with figures.canvas(float(np.clip(8 * height / (width or 1), 1.2, 5))) as figure:
        axes = figure.subplots()
        axes.plot(*links.T, color=figures.ORANGE, linewidth=1.5)
        axes.plot(*xy.T, "o", color=figures.INK, markersize=3 if len(xy) < 600 else 1)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_axis_off()
        plot = figures.data_uri(figure)
    some = f" These are the first {_MOST_DRAWN:,} points." * (len(result.pair) > _MOST_DRAWN)
    return Figure(plot, f"The pairs of neighbours, seen along the grid's own axes.{some}")
