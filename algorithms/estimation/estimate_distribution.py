"""quadrat:estimatedistribution"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, reading, report
from ..parameters import Form, Start
from . import common, meanings
from .estimate import VARIANCES
from .estimator import Estimator, Findings

if TYPE_CHECKING:
    from ...core.progress import Progress

_USUAL_PERCENTILES = "5,25,50,75,95"


class EstimateDistribution(Estimator):
    ID = "estimatedistribution"
    TITLE = "Estimate distribution"
    GROUP = "estimation"
    TAGS = "median,percentile,quantile,threshold,exceedance,cdf,cumulative,share below"
    HELP = (
        "Estimates the median and other percentiles of a measured number, and the share of the "
        "population at or below a threshold, each with its confidence interval, under the design "
        "that the sample carries.",
        "Percentile 25 is the value that a quarter of the population does not exceed. A threshold "
        "asks the reverse, such as how much of the land has a pH of 5.5 or less.",
        "Say what the values are. For an amount in the whole unit, shares are of the units. For a "
        "density or a level, and for points, they are of the land.",
        "Percentiles near 0 or 100 need a large sample. A limit that the sample cannot set is "
        "left empty. Composite samples give no percentiles, because mixing hides the spread.",
        "You get a table, and a report that plots the distribution.",
    )
    NEXT = "Next, read the results and any warnings. For the mean and the total, run Estimate."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.field("FIELDS", "Measured fields", numeric=True, allowMultiple=True)
        meanings.declare(form)
        common.declare_domains(form)
        form.text(
            "PERCENTILES",
            "Percentiles, separated by commas",
            _USUAL_PERCENTILES,
            optional=True,
            help="Between 0 and 100. The median is 50.",
        )
        form.text(
            "THRESHOLDS",
            "Thresholds, separated by commas",
            optional=True,
            help="Each gives the share at or below it. Write decimals with a point, as in 5.5.",
        )
        form.choice("VARIANCE", "Variance method", VARIANCES, advanced=True)
        common.declare(form, area_unit_advanced=True)
        form.figure("MEDIAN", "Median of the first field, if percentile 50 is asked for")
        form.figure("SHARE_BELOW", "Its share at or below the lowest threshold")

    def check(self, job: jobs.Job) -> None:
        job.require("FIELDS", "A distribution")
        with reading.naming(f"In {job.label('PERCENTILES')}"):
            core.estimation.distributions.check_request(**_request(job))

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        return job.texts("FIELDS"), [job.text("DOMAIN_FIELD")]

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        design, table, request = visits.design, visits.table, _request(job)
        choice, domains = meanings.read(job, design, table), common.domains(job, table)
        options = replace(
            common.options(job, table),
            variance=job.choice("VARIANCE", VARIANCES),
            meaning=choice.meaning,
        )
        _warn_of_shares(job, request["percentiles"])
        found = {}
        for place, field in enumerate(measured):
            shares = (step / len(measured) for step in (place, place + 1))
            options = replace(options, progress=core.progress.part(progress, *shares))
            estimate = partial(
                core.estimation.distribution,
                design,
                table.numbers(field),
                confidence=common.confidence(job),
                **request,
            )
            with table.layer.about(field):
                found[field] = estimate(domains=domains, **vars(choice.at_first(options)))
            choice.otherwise(job, field, partial(_summary, estimate), options)

        setting, domain_field = (
            choice.told(common.setting(job, visits, with_totals=False)),
            job.text("DOMAIN_FIELD"),
        )
        summaries = {field: distribution.summary for field, distribution in found.items()}
        first = summaries.get(table.layer.field(job.texts("FIELDS")[0]))
        return Findings(
            summaries,
            [report.distribution_headline(field, one, setting) for field, one in found.items()],
            lambda: report.distribution_page(found, setting, domain_field),
            _figures(first) if first else {},
        )


def _request(job: jobs.Job) -> dict[str, Any]:
    names = ("PERCENTILES", "THRESHOLDS")
    return {n.lower(): job.listed_numbers(n) if job.text(n).strip() else [] for n in names}


def _warn_of_shares(job: jobs.Job, percentiles: list[float]) -> None:
    if percentiles and max(percentiles) < 1:
        job.warn(
            f"{job.label('PERCENTILES')} are read as percentages, and all lie below 1. For the "
            "median, enter 50."
        )


def _summary(estimate: Any, **options: Any) -> core.estimation.Summary:
    distribution: core.estimation.Distribution = estimate(**options)
    return distribution.summary


def _figures(summary: core.estimation.Summary) -> dict[str, float | None]:
    overall = [e for e in summary.estimates if e.domain is None and not math.isnan(e.estimate)]
    medians = (e.estimate for e in overall if (e.statistic, e.at) == ("percentile", 50))
    shares = (e.estimate for e in overall if e.statistic == "share_below")
    return {"MEDIAN": next(medians, None), "SHARE_BELOW": next(shares, None)}
