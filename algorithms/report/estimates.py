"""The report of `estimate`."""

from __future__ import annotations

import math
from collections.abc import Mapping

from ...core.errors import listing
from ...core.estimation import Estimate, Summary
from ...core.estimation.result import Fit
from . import figures, meaning, methods
from .differences import compared, difference_parts
from .listings import estimate_table, interval_figure
from .numbers import plain
from .page import Figure, Page, Part, Section
from .sample import sample_page, sample_section
from .setting import Setting
from .units import belies_totals
from .wording import with_interval

_METHODS = {
    "ratio": "A ratio is the quotient of two estimated totals (Cochran 1977).",
    "difference": "Differences between domains allow for their covariance, have Welch's degrees "
    "of freedom, and combine the limits of both sides (Zou and Donner 2008).",
}


def estimates_page(summaries: Mapping[str, Summary], setting: Setting, domain_field: str) -> Page:
    sections: list[Section] = []
    for field, summary in summaries.items():
        own = [e for e in summary.estimates if e.versus is None]
        if belies_totals(setting):
            own = [e for e in own if e.statistic != "total" or e.category is not None]
        parts: list[Part] = [estimate_table(own, setting, domain_field, _mismatch(own, setting))]
        plotted = [e for e in own if e.statistic in ("mean", "proportion")]
        what = "Mean of {}" if plotted[0].category is None else "Share of each class of {} (%)"
        parts.append(interval_figure(plotted, what.format(field), setting))
        if domain_field and (ratios := [e for e in own if e.statistic == "ratio"]):
            parts.append(interval_figure(ratios, f"{field} per {setting.divisor}", setting))
        if summary.fit is not None:
            parts += _fit_parts(summary.fit, field, summary, setting)
        sections.append(Section(field, parts))
        differences = difference_parts(field, summary, setting, domain_field)
        sections.append(Section(f"{field}: differences between domains", differences))
    sections.append(sample_section(setting, summaries))
    answers = [headline(field, summary, setting) for field, summary in summaries.items()]
    found = {e.statistic for summary in summaries.values() for e in summary.estimates}
    more = " ".join(text for statistic, text in _METHODS.items() if statistic in found)
    described = methods.describe(setting, next(iter(summaries.values())), more=more)
    return sample_page(title_of(summaries, setting), setting, answers, sections, described)


def _mismatch(estimates: list[Estimate], setting: Setting) -> str:
    """For the reader who multiplies the mean by the area."""
    overall = {e.statistic: e.estimate for e in estimates if e.domain is None}
    land = setting.meaning.land_m2 or setting.design.size * setting.in_area
    if not (setting.totals_in_area and land > 0 and {"mean", "total"} <= overall.keys()):
        return ""
    if math.isclose(overall["mean"] * land / setting.area_unit_m2, overall["total"], rel_tol=0.005):
        return ""
    return (
        f"The total is not quite the mean times the {setting.extent} of "
        f"{plain(land / setting.area_unit_m2, 4)} {setting.area_unit}, because it rests on the "
        f"sample's own estimate of that {setting.extent}."
    )


def title_of(summaries: Mapping[str, Summary], setting: Setting) -> str:
    found = {e.statistic for summary in summaries.values() for e in summary.estimates}
    what = "Mean and total" if "total" in found and not belies_totals(setting) else "Mean"
    if "proportion" in found:
        what = "Estimates" if "mean" in found else "Share of each class"
    return f"{what} of {listing(summaries, most=3)}"


def headline(field: str, summary: Summary, setting: Setting) -> str:
    """The result for the whole population in plain words."""
    overall = [estimate for estimate in summary.estimates if estimate.domain is None]
    shares = [estimate for estimate in overall if estimate.statistic == "proportion"]
    if shares:
        return _of_classes(field, overall, setting) + compared(summary, setting)
    sentence = (
        f"The mean of {field} is estimated at {with_interval(summary.find('mean'), setting)}."
    )
    for total in (e for e in overall if e.statistic == "total" and not belies_totals(setting)):
        opening = "The total"
        if setting.totals_in_area:
            opening = f"With values per {setting.per}, the total"
        elif field in setting.per_area:
            opening = "If each value is the amount in its whole unit, the total"
        sentence += f" {opening} is {with_interval(total, setting)}."
    for error in (estimate for estimate in overall if estimate.statistic == "relative_error"):
        sentence += f" It lies {plain(error.estimate)}% from the known total."
    sentence += meaning.of_values(field, summary, setting)
    for ratio in (e for e in overall if e.statistic == "ratio" and not math.isnan(e.estimate)):
        sentence += (
            f" The ratio of {field} to {setting.divisor}, one total over the other, is "
            f"{with_interval(ratio, setting)}."
        )
    return sentence + compared(summary, setting)


def _of_classes(field: str, overall: list[Estimate], setting: Setting) -> str:
    shares = (estimate for estimate in overall if estimate.statistic == "proportion")
    name = max(shares, key=lambda estimate: estimate.estimate).category
    own = [estimate for estimate in overall if estimate.category == name]
    sizes = ", or ".join(with_interval(estimate, setting) for estimate in own)
    text = f"The most common class of {field} is {name}. Its estimated share is {sizes}."
    return text + meaning.of_figure(field, own, "that share", setting)


def _fit_parts(fit: Fit, field: str, summary: Summary, setting: Setting) -> list[Part]:
    (first, slope), *others = fit.slopes.items()
    if summary.estimator == "ratio":
        line = f"The ratio R of {field} to {first} is {plain(slope, 4)}"
    else:
        slopes = ", ".join(f"{plain(b, 4)} for {name}" for name, b in fit.slopes.items())
        line = (
            f"The regression has the intercept {plain(fit.intercept, 4)} and the slope b = {slopes}"
        )
    text = (
        f"{line}. A straight line explains r² = {plain(fit.r2)} of the variance, with F = "
        f"{plain(fit.f, 4)} on {len(fit.slopes)} and {fit.df:,} degrees of freedom."
    )
    y_label = figures.label(field, setting.unit, 35)
    if others:
        x_label = figures.label(f"Fitted {field}", setting.unit)
        plot = figures.scatter_plot(fit.fitted, fit.y, (0, 1), x_label, y_label)
    else:
        x_label = figures.literal(first, 70)
        plot = figures.scatter_plot(fit.x[0], fit.y, (fit.intercept, slope), x_label, y_label)
    return [text, Figure(plot, "The sites, and the line that the estimate rests on.")]
