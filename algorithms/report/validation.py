"""The report of `validatemap`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...core.design import Status
from ...core.errors import listing
from ...core.estimation import Summary
from . import figures, meaning, methods
from .listings import estimate_table, interval_figure
from .page import Figure, Page, Part, Section
from .sample import sample_page, sample_section
from .setting import Setting
from .wording import with_interval

_LEGEND = (
    "An error is the map minus the observation. The model efficiency is 1 for a perfect map, and 0 "
    "for one no better than the mean."
)


def validation_headlines(summaries: Mapping[str, Summary], setting: Setting) -> list[str]:
    sentences = []
    for name, summary in summaries.items():
        low, high = summary.find("me").interval(setting.confidence)
        verdict = "too high" if low > 0 else "too low" if high < 0 else ""
        bias = f"On average it is {verdict}" if verdict else "It has no clear bias"
        rmse, me = summary.find("rmse"), with_interval(summary.find("me"), setting)
        sentences.append(
            f"The map {name} is typically off by {with_interval(rmse, setting)}, its root mean "
            f"squared error. {bias}: the map minus the truth averages {me}."
            + meaning.of_figure(name, [rmse], "the typical error", setting, meaning.TICK)
        )
    if len(summaries) == 2:
        (first, summary), (other, _) = summaries.items()
        difference = summary.find("mse_difference")
        low, high = difference.interval(setting.confidence)
        better = first if high < 0 else other if low > 0 else None
        verdict = (
            "The sample cannot tell which is better" if better is None else f"{better} is better"
        )
        sentences.append(
            f"{verdict}: the mean squared error of {first} minus that of {other} is "
            f"{with_interval(difference, setting)}."
        )
    return sentences


def validation_page(
    summaries: Mapping[str, Summary],
    maps: Mapping[str, Floats],
    observations: tuple[str, Floats],
    setting: Setting,
    domain_field: str,
) -> Page:
    field, observed = observations
    left_out = setting.design.has_status(Status.MISSED) | setting.design.has_status(Status.OUTSIDE)
    sections: list[Section] = []
    for name, summary in summaries.items():
        shown = ~(np.isnan(observed) | np.isnan(maps[name]) | left_out)
        x_label = figures.label(f"On the map: {name}", setting.unit)
        y_label = figures.label(f"Observed: {field}", setting.unit, 35)
        plot = figures.scatter_plot(maps[name][shown], observed[shown], (0, 1), x_label, y_label)
        parts: list[Part] = [
            estimate_table(summary.estimates, setting, domain_field, "" if sections else _LEGEND),
            Figure(plot, "Each dot is a site. On the line, the map is right."),
        ]
        if domain_field:
            errors = [estimate for estimate in summary.estimates if estimate.statistic == "rmse"]
            parts.append(interval_figure(errors, f"Root mean squared error of {name}", setting))
        sections.append(Section(name, parts))
    sections.append(sample_section(setting, summaries))
    headlines = validation_headlines(summaries, setting)
    more = (
        "Errors are predicted minus observed values, and the measures of map quality are functions "
        "of their population means (Brus et al. 2011)."
    )
    described = methods.describe(setting, next(iter(summaries.values())), more=more)
    title = f"Accuracy of the map{'s' * (len(maps) > 1)} {listing(maps)}"
    return sample_page(title, setting, headlines, sections, described)
