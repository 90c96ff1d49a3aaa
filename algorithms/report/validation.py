"""The report of `validatemap`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Floats
from ...core.design import Status
from ...core.estimation import Summary
from . import figures, meaning, methods
from .listings import estimate_table, interval_figure
from .page import Figure, Page, Part, Section
from .sample import sample_section
from .setting import Setting
from .wording import with_interval

_LEGEND = (
    "An error is the map minus the observation. me is the mean error, mae the mean absolute error, "
    "mse the mean squared error and rmse its root. mec is the model efficiency: 1 for a perfect "
    "map, and 0 for one no better than the mean. r2 is the squared correlation."
)


def validation_headlines(summaries: Mapping[str, Summary], setting: Setting) -> list[str]:
    sentences = []
    for name, summary in summaries.items():
        low, high = summary.find("me").interval(setting.confidence)
        verdict = "too high" if low > 0 else "too low" if high < 0 else ""
        bias = f"it is {verdict} on average" if verdict else "there is no clear bias"
        rmse, me = (with_interval(summary.find(s), setting) for s in ("rmse", "me"))
        sentences.append(
            f"The root mean squared error of {name} is {rmse}. Its mean error is {me}: {bias}."
            + meaning.of_map(name, "rmse", "root mean squared error", setting)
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
        plot = figures.scatter_plot(
            maps[name][shown], observed[shown], (0, 1), f"Predicted: {name}", f"Observed: {field}"
        )
        parts: list[Part] = [
            estimate_table(summary.estimates, setting, domain_field, "" if sections else _LEGEND),
            Figure(plot, "Observed against predicted. On the line, the map is right."),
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
    return Page(f"Map validation with {setting.layer}", headlines, sections, described)
