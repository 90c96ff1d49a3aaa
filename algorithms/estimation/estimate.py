"""quadrat:estimate"""

from __future__ import annotations

import math
from typing import Any

from ..base import Algorithm
from ..deferred import core, io, report
from ..parameters import Form
from . import common

ESTIMATORS = {
    "The design's own": "own",
    "Horvitz-Thompson or Hansen-Hurwitz": "ht",
    "Hájek": "hajek",
}


class Estimate(Algorithm):
    ID = "estimate"
    TITLE = "Estimate"
    GROUP = "estimation"
    TAGS = "mean,total,proportion,standard error,confidence interval,domain,survey,statistics"
    HELP = (
        "Estimates means, totals and class proportions, each with its standard error and "
        "confidence interval, under the design that the sample carries.",
        "A field of numbers gives a mean and a total. A field of text gives the proportion and "
        "the total of each class. For results by region or land use, choose a domain field: "
        "filtering the sample instead gives wrong totals.",
        "Empty values count as missing at random within their stratum. Enter 0 where none was "
        "found. For a sample that was drawn elsewhere, run Declare design first.",
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample")
        form.field("FIELDS", "Measured fields", allowMultiple=True)
        form.field("DOMAIN_FIELD", "Also estimate for each value of (domains)", optional=True)
        form.flag(
            "AS_CLASSES",
            "Treat numbers as class codes",
            advanced=True,
            help="Gives the proportion of each value, not the mean.",
        )
        form.choice("ESTIMATOR", "Estimator", ESTIMATORS, advanced=True)
        common.declare(form)
        form.figure("MEAN", "Mean of the first field")
        form.figure("MEAN_SE", "Standard error of the mean")
        form.figure("TOTAL", "Total of the first field")
        form.figure("TOTAL_SE", "Standard error of the total")

    def execute(self, job: io.Job) -> dict[str, Any]:
        job.require("FIELDS", "An estimate")
        layer, domain_field = job.layer("INPUT"), job.text("DOMAIN_FIELD")
        fields = list(dict.fromkeys(map(layer.field, job.texts("FIELDS"))))
        design, table = io.read_design(layer, [*fields, domain_field], job.progress(0, 30))
        options = common.options(job)
        options["estimator"] = job.choice("ESTIMATOR", ESTIMATORS)
        if domain_field:
            options["domains"] = table.groups(domain_field)

        summaries = {}
        for place, field in enumerate(fields):
            start, end = (30 + 60 * step / len(fields) for step in (place, place + 1))
            options["progress"] = job.progress(start, end)
            summaries[field] = _summarise(job, design, table, field, options)
        _warn(job, summaries)

        rows = [(field, e) for field, summary in summaries.items() for e in summary.estimates]
        common.write_estimates(job, rows)
        setting = report.Setting(
            layer.name, design, common.confidence(job), *job.choice("AREA_UNIT", common.AREA_UNITS)
        )
        for field, summary in summaries.items():
            job.info(report.headline(field, summary, setting))
        job.outputs.write_text(
            "OUTPUT_HTML",
            lambda: report.estimates_page(summaries, setting, domain_field, job.warnings),
        )
        return _first_figures(summaries[fields[0]])


def _summarise(
    job: io.Job, design: core.design.Design, table: io.Table, field: str, options: dict[str, Any]
) -> core.estimation.Summary:
    values = table.values(field)
    if job.flag("AS_CLASSES") or core.values.holds_classes(values):
        with table.layer.about(field):
            return core.estimation.class_shares(design, values, **options)
    try:
        numbers = table.numbers(field)
    except core.QuadratError as error:
        raise core.QuadratError(
            f"{error} If the values are classes, tick {job.label('AS_CLASSES')}."
        ) from None
    with table.layer.about(field):
        return core.estimation.summarise(design, numbers, **options)


def _warn(job: io.Job, summaries: dict[str, core.estimation.Summary]) -> None:
    """Each warning once, with the fields that it concerns."""
    concerned: dict[str, list[str]] = {}
    for field, summary in summaries.items():
        for warning in summary.warnings:
            concerned.setdefault(warning, []).append(field)
    for warning, fields in concerned.items():
        job.warn(f"{core.errors.quoted(fields)}: {warning}")


def _first_figures(summary: core.estimation.Summary) -> dict[str, float | None]:
    """None where there is no such number, as for a field of classes."""
    figures: dict[str, float | None] = dict.fromkeys(["MEAN", "MEAN_SE", "TOTAL", "TOTAL_SE"])
    for found in summary.estimates:
        name = found.statistic.upper()
        if name in figures and found.domain is None and found.category is None:
            figures[name] = found.estimate
            figures[f"{name}_SE"] = None if math.isnan(found.se) else found.se
    return figures
