"""The report of `gridvariance`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.estimation import GridSummary, Summary
from . import figures, maps, methods
from .estimates import headline, title_of
from .listings import estimate_table
from .numbers import plain
from .page import Figure, Page, Part, Section
from .sample import sample_page, sample_section
from .setting import Setting
from .units import squared

_WHY = {
    "paired": "Paired neighbours needs no model, and is what Brus and Saby (2016) "
    "recommend. Allowing for a gradient across the area would not double its variance.",
    "gradient": "There is a steady gradient across the area. Paired neighbours cannot see it, and "
    "gives under half of this variance.",
}
_NOTE = (
    "A grid has no exact standard error, so each method approximates it. simple ignores the grid, "
    "and is usually too large. paired and matern compare neighbours in pairs and in fours. geary "
    "and moran correct simple for the likeness of neighbours, and moran is far too small. model "
    "uses the variogram, and is as good as paired when the nugget is small. gradient is paired "
    "plus the effect of a steady trend across the area."
)
_MOST_DRAWN = 5000


def grid_headline(field: str, result: GridSummary, setting: Setting) -> str:
    return (
        f"{headline(field, _recommended(result), setting)} Of the ways to find a grid's interval, "
        f"this is the one to publish ('{result.recommended}')."
    )


def _recommended(result: GridSummary) -> Summary:
    own = tuple(e for e in result.summary.estimates if e.method == result.recommended)
    return replace(result.summary, estimates=own)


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
            f"Publish the figure of the method '{result.recommended}'. {_WHY[result.recommended]}",
            Figure(figures.interval_plot(rows, f"Mean of {field}", setting.unit), caption),
            estimate_table(estimates, setting, domain_field, _NOTE, with_method=True),
            *_variogram(result, squared(setting.unit)),
            _pairs(result, in_metres=setting.lon_lat is not None),
        ]
        sections.append(Section(field, parts))
    summaries = {field: result.summary for field, result in results.items()}
    sections.append(sample_section(setting, summaries))
    headlines = [grid_headline(field, result, setting) for field, result in results.items()]
    first = next(iter(results.values()))
    described = methods.describe(setting, first.summary, variance=first.recommended)
    title = f"{title_of(summaries, setting)}, from a grid"
    return sample_page(title, setting, headlines, sections, described)


def _variogram(result: GridSummary, unit: str) -> list[Figure]:
    model = result.variogram
    if result.sample_variogram is None or model is None or not len(result.sample_variogram[0]):
        return []
    distance, gamma = result.sample_variogram
    along = np.linspace(0, 1.05 * distance.max(), 120)
    with figures.canvas(3) as figure:
        axes = figure.subplots()
        axes.plot(distance, gamma, "o", color=figures.BLUE, markersize=4)
        axes.plot(along, model(along), color=figures.ORANGE)
        axes.set(xlabel="Distance (m)", xlim=(0, None), ylim=(0, None))
        axes.set_ylabel(figures.label("Semivariance", unit))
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
    caption = "The variogram: how much values differ with distance. The line is the model"
    return [Figure(plot, f"{caption}: {described}.")]


def _pairs(result: GridSummary, *, in_metres: bool) -> Figure:
    order = np.argsort(result.pair, kind="stable")[:_MOST_DRAWN]
    xy, pair = result.position[order], result.pair[order]
    # One line with a gap after each pair keeps the file small.
    links = np.insert(xy, np.flatnonzero(np.diff(pair)) + 1, np.nan, axis=0)
    bounds = maps.bounds_of(xy)
    with figures.canvas(maps.height(bounds)) as figure:
        axes = figure.subplots()
        maps.draw_outline(axes, maps.hull(xy), "", dashed=True)
        axes.plot(*links.T, color=figures.ORANGE, linewidth=1.5)
        axes.plot(*xy.T, "o", color=figures.INK, markersize=3 if len(xy) < 600 else 1)
        maps.finish(axes, bounds, in_metres=in_metres)
        plot = figures.data_uri(figure, is_map=True)
    some = f" These are the first {_MOST_DRAWN:,} points." * (len(result.pair) > _MOST_DRAWN)
    return Figure(plot, f"The pairs of neighbours, seen along the grid's own axes.{some}")
