"""quadrat:estimatetrend"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from ..base import Algorithm
from ..deferred import core, jobs, np, reading, report
from ..parameters import Form, Start
from . import common, meanings, measured_field, timing, unchanged

QUANTITIES: dict[str, Literal["mean", "total"]] = {"Mean": "mean", "Total": "total"}
MEANS: dict[str, dict[str, bool]] = {
    "Per time": {},
    "Generalised least squares": {"gls": True},
    "Generalised least squares, also on small panels": {"gls": True, "small_panels": True},
}
MODELS = {
    "Population parameter: the times that were sampled": "population",
    "Hybrid: the underlying process": "hybrid",
    "Hybrid with autocorrelation": "autocorrelated",
}
SHAPES = {"Linear": False, "Levelling off": True}


class EstimateTrend(Algorithm):
    ID = "estimatetrend"
    TITLE = "Estimate change and trend"
    GROUP = "estimation"
    TAGS = "monitoring,time series,panel,slope,change,forecast,reml,gls,soil carbon,land cover"
    HELP = (
        "Estimates the mean or total at each time of a monitoring sample, the change and the "
        "trend, with standard errors that allow for revisits.",
        "Give a sample with a row for each visit, from Assign panels or Declare design, and the "
        "measured field. Or give an ordinary sample with one field for each time.",
        "A field of text, such as land cover, gives the change and trend in each class's share. "
        "With the quantity Total it gives those of the class's area.",
        "The trend as a population parameter says how fast the true means changed over these "
        "times. The hybrid trend says how fast the underlying process changes; it counts good and "
        "bad years as error too, needs at least three times, and can forecast.",
        "Generalised least squares sharpens the means of supplemented and rotating panels. It "
        "needs large panels, and otherwise falls back with a warning. You can insist on it for "
        "small panels, to repeat a published analysis, but it can then be far off.",
        "You get a table, and a report that plots the means, the trend and the visits.",
    )
    NEXT = (
        "Next, read the results and any warnings. After a further campaign, run Join field data "
        "on the same sample, and then this again."
    )

    def declare(self, form: Form) -> None:
        rare: dict[str, Any] = {"optional": True, "advanced": True}
        form.layer("INPUT", "Monitoring sample", start=Start(role="sample"))
        form.field("FIELDS", "Measured field, or one for each time", allowMultiple=True)
        timing.declare_field_times(form)
        meanings.declare(form)
        form.choice("QUANTITY", "Quantity", QUANTITIES)
        form.choice(
            "MODEL",
            "Kind of trend",
            MODELS,
            help="Keep the first to describe the times that were sampled. Choose a hybrid to "
            "speak of other years too.",
        )
        measured_field.declare(form)
        form.choice("MEANS", "Estimate of each time", MEANS, advanced=True)
        form.choice("SHAPE", "Hybrid: shape", SHAPES, advanced=True)
        form.text("STEP_TIME", "Hybrid: a step from this year or date on, instead", **rare)
        form.field(
            "COVARIATE_FIELDS",
            "Hybrid: covariates",
            numeric=True,
            allowMultiple=True,
            help="Each has one value for each time, such as that year's rainfall.",
            **rare,
        )
        form.text("FORECAST_TIME", "Hybrid: forecast for this year or date", **rare)
        form.date_order()
        common.declare(form, area_unit_advanced=True)
        form.figure("TREND", "Trend per year or unit of time")
        form.figure("TREND_SE", "Standard error of the trend")

    def check(self, job: jobs.Job) -> None:
        job.require("FIELDS", "A trend")
        covariates: dict[str, Any] = dict.fromkeys(job.texts("COVARIATE_FIELDS"))
        core.estimation.trend_model.TrendModel(covariates=covariates, **_model(job))

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, covariates = job.layer("INPUT"), job.texts("COVARIATE_FIELDS")
        fields = list(dict.fromkeys(map(layer.field, job.texts("FIELDS"))))
        needed = [*fields, *covariates, *meanings.fields(job, layer)]
        sample, table = reading.read_sample(layer, needed, job.progress(0, 20))
        reading.outcomes.warn_of_unconfirmed_zeros(table, fields)
        if isinstance(sample, core.design.Network):
            job.ignore(["TIMES"], "with a row for each visit, where q_time holds the times")
            network, rounds = sample, reading.rounds_of(sample, table)
            series = {field: _values(job, table, [field]) for field in fields}
        else:
            network = _network_of_fields(job, layer, sample, fields)
            rounds = [reading.Round(sample, table, time) for time in network.times.tolist()]
            series = {_common_name(fields): (of_all := _values(job, table, fields))}
            if len(fields) == 2 and not isinstance(of_all, list):
                _point_to_pairs(job, of_all.reshape(2, -1))
        choice = meanings.read(job, network.designs[0], table).take(
            np.arange(len(network)) % len(table)
        )
        options = replace(
            common.options(job, table),
            meaning=choice.meaning,
            name_row=lambda row: table.name_row(row % len(table)),
        )
        request = {
            "quantity": job.choice("QUANTITY", QUANTITIES),
            **job.choice("MEANS", MEANS),
            "covariates": {field: table.numbers(field) for field in covariates},
            **_model(job),
        }

        def estimate(values: Any, **other: Any) -> list[core.estimation.Trend]:
            """One trend, or one for each class."""
            if isinstance(values, list):
                found = core.estimation.class_trends(network, values, **request, **other)
                return list(found.values())
            return [core.estimation.trend(network, values, **request, **other)]

        def summarise(values: Any, **other: Any) -> core.estimation.Summary:
            return _joined(estimate(values, **other))

        trends = {}
        for place, (name, values) in enumerate(series.items()):
            start, end = (30 + 60 * step / len(series) for step in (place, place + 1))
            options = replace(options, progress=job.progress(start, end))
            with layer.about(name if name in fields else ""):
                trends[name] = estimate(values, **vars(choice.at_first(options)))
            unchanged.warn(job, name, _as_numbers(values), network.site)
            choice.otherwise(job, name, partial(summarise, values), options)
        summaries = {name: _joined(found) for name, found in trends.items()}
        common.warn(job, {None: summaries})
        common.write_estimates(job, {None: summaries})
        first = next(iter(trends.values()))[0]
        earliest = next(visits for visits in rounds if visits.time in first.by_time)
        of_totals = request["quantity"] == "total"
        setting = choice.told(common.setting(job, earliest, with_totals=of_totals))
        for name, found in trends.items():
            job.info(report.trend_headline(name, found, setting))
        common.write_report(job, lambda: report.trend_page(trends, network, setting))
        slopes = (
            e for e in first.summary.estimates if (e.statistic, e.category) == ("trend", None)
        )
        for slope in slopes:
            return {"TREND": slope.estimate, "TREND_SE": None if math.isnan(slope.se) else slope.se}
        return {"TREND": None, "TREND_SE": None}


def _values(job: jobs.Job, table: reading.Table, fields: list[str]) -> Any:
    """Field after field: a list of classes, or an array of numbers."""
    if (classes := measured_field.classes(job, table, *fields)) is not None:
        return classes
    if meanings.kind(job) == "level" and job.choice("QUANTITY", QUANTITIES) == "total":
        raise core.QuadratError(
            f"A level has no total. Choose the mean as {job.label('QUANTITY')}, or change "
            f"{job.label('VALUES')}."
        )
    for field in fields:
        measured_field.warn_of_text(job, table, field)
    return np.concatenate([measured_field.numbers(job, table, field) for field in fields])


def _point_to_pairs(job: jobs.Job, values: Any) -> None:
    """A site with one value has nothing to cancel against."""
    known = np.isfinite(values).sum(axis=0)
    if 0 < (single := int((known == 1).sum())) < (known == 2).sum():
        job.info(
            f"One of the two values is empty at {core.errors.counted(single, 'site')}, which can "
            "widen the interval of the change a lot. To use the complete pairs alone, add a field "
            "with their difference and run Estimate on it. The manual's 'Estimate change' says "
            "when that is the better way."
        )


def _as_numbers(values: Any) -> Any:
    if not isinstance(values, list):
        return values
    return np.where([value is None for value in values], np.nan, core.labels.group(values).codes)


def _joined(trends: list[core.estimation.Trend]) -> core.estimation.Summary:
    summaries = [trend.summary for trend in trends]
    return replace(
        summaries[0],
        estimates=tuple(estimate for summary in summaries for estimate in summary.estimates),
        warnings=tuple(dict.fromkeys(text for summary in summaries for text in summary.warnings)),
    )


def _model(job: jobs.Job) -> dict[str, Any]:
    return {
        "model": job.choice("MODEL", MODELS),
        "levelling_off": job.choice("SHAPE", SHAPES),
        "step": timing.one(job, "STEP_TIME"),
        "forecast": timing.one(job, "FORECAST_TIME"),
    }


def _network_of_fields(
    job: jobs.Job, layer: reading.Layer, design: core.design.Design, fields: list[str]
) -> core.design.Network:
    if len(fields) < 2:
        raise core.QuadratError(
            f"{layer.title} has no q_time, so '{fields[0]}' is one time only, and change needs "
            "two. Choose a field for each time. For a row per visit, run 'Declare design' with "
            "the site and time fields first."
        )
    if job.given("COVARIATE_FIELDS"):
        raise core.QuadratError(
            f"{job.label('COVARIATE_FIELDS')} need one value for each time, and so a sample with "
            "a row for each visit. Make one with 'Assign panels' or 'Declare design'."
        )
    return core.design.Network.repeated(design, timing.of_fields(job, fields))


def _common_name(fields: list[str]) -> str:
    """'soc' for soc_2015 and soc_2020."""
    stems = {field.strip("0123456789_-. ") for field in fields}
    return (len(stems) == 1 and stems.pop()) or f"{fields[0]} to {fields[-1]}"
