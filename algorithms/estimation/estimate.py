"""quadrat:estimate"""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Callable

from ..deferred import core, jobs, reading, report
from ..parameters import Form, Start
from . import auxiliaries, common, meanings, measured_field
from .estimator import Estimator, Findings

if TYPE_CHECKING:
    from ...core.progress import Progress

ESTIMATORS = {**common.ESTIMATORS, "Ratio": "ratio", "Regression": "regression"}
VARIANCES = {
    "The design's own": "own",
    "Simple random": "simple",
    "Paired neighbours (grids)": "paired",
    "Geary (grids)": "geary",
    "Moran (grids; far too small)": "moran",
    "Matérn (square grids)": "matern",
    "Model-based (grids)": "model",
    "Successive differences (lists)": "successive",
    "Nearest neighbour (balanced samples and grids)": "neighbour",
    "Spatial correlation (Chen; too small)": "correlation",
    "Paired plus gradient (grids)": "gradient",
    "Local neighbourhood (balanced samples and grids)": "local",
}


class Estimate(Estimator):
    ID = "estimate"
    TITLE = "Estimate"
    GROUP = "estimation"
    TAGS = "mean,total,proportion,standard error,confidence interval,domain,ratio,difference,survey"
    HELP = (
        "Estimates means, totals and class proportions, each with its standard error and "
        "confidence interval, under the design that the sample carries.",
        "A field of numbers gives a mean and a total. A field of text gives the proportion and "
        "the total of each class. For results by region or land use, choose a domain field, and "
        "do not filter the sample.",
        meanings.HELP,
        "A map of the same quantity can lower the standard error: under Advanced, choose the "
        "regression estimator, with the mapped value as an auxiliary.",
        "Empty values count as missing at random within their stratum. Enter 0 where none was "
        "found. For a sample that was drawn elsewhere, run Declare design first.",
        "You get a table, and a report with a methods paragraph. A monitoring sample gives "
        "results for each time.",
    )
    NEXT = (
        "Next, read the results and any warnings. If an interval is too wide, run Post-stratify, "
        "use a map as an auxiliary, or add sites to the sample."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.field(
            "FIELDS",
            "Measured fields",
            allowMultiple=True,
            help="Numbers give a mean and a total. Text gives the share of each class.",
        )
        meanings.declare(form)
        form.field(
            "PER_FIELD",
            "Also estimate the ratio to this measured field",
            numeric=True,
            optional=True,
            help="Such as timber volume per hectare of forest, when the forest in each plot was "
            "measured too. The ratio is one total over the other.",
        )
        common.declare_domains(form)
        form.flag(
            "COMPARE_DOMAINS",
            "Compare the domains",
            help="Gives each domain's difference from the first in alphabetical or numerical "
            "order, with its confidence interval. Overlapping intervals do not show that domains "
            "are alike.",
        )
        measured_field.declare(form)
        form.choice(
            "ESTIMATOR",
            "Estimator",
            ESTIMATORS,
            advanced=True,
            help="Keep the design's own, unless you have an auxiliary for a ratio or a regression.",
        )
        auxiliaries.declare(form)
        form.choice("VARIANCE", "Variance method", VARIANCES, advanced=True)
        form.number(
            "TRUE_TOTAL",
            "Known total of the first field, to compare with",
            minValue=-sys.float_info.max,
            optional=True,
            advanced=True,
        )
        common.declare(form)
        form.figure("MEAN", "Mean of the first field")
        form.figure("MEAN_SE", "Standard error of the mean")
        form.figure("TOTAL", "Total of the first field")
        form.figure("TOTAL_SE", "Standard error of the total")
        form.figure("RATIO", "Ratio of the first field")
        form.figure("RATIO_SE", "Standard error of the ratio")

    def check(self, job: jobs.Job) -> None:
        job.require("FIELDS", "An estimate")
        if job.flag("COMPARE_DOMAINS"):
            job.require("DOMAIN_FIELD", job.label("COMPARE_DOMAINS"))
        if meanings.kind(job) == "level" and job.given("TRUE_TOTAL"):
            raise core.QuadratError(
                f"A level has no total to compare with {job.label('TRUE_TOTAL')}. Leave that "
                f"empty, or change {job.label('VALUES')}."
            )
        if (estimator := job.choice("ESTIMATOR", ESTIMATORS)) in ("ratio", "regression"):
            if not job.given("AUX_CLASSES"):
                job.require("AUX_FIELDS", f"The {estimator} estimator")
            auxiliaries.check(job)

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        others = [job.text("DOMAIN_FIELD"), job.text("PER_FIELD"), *auxiliaries.fields(job)]
        return job.texts("FIELDS"), others

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        design, table, first = visits.design, visits.table, _first_field(job, visits)
        choice = meanings.read(job, design, table)
        domains, options = common.domains(job, table), _options(job, design, table, choice.meaning)
        by_domain = {"domains": domains, "compare": job.flag("COMPARE_DOMAINS")}
        if domains is not None and options.estimator not in ("ratio", "regression"):
            _hint_at_first_phase(job, design, domains)
        summaries = {}
        for place, field in enumerate(measured):
            shares = (step / len(measured) for step in (place, place + 1))
            options = replace(options, progress=core.progress.part(progress, *shares))
            if options.variance == "correlation":
                options = replace(options, correlation=auxiliaries.frame_correlation(job, field))
            estimate = _estimator(job, visits, field)
            with table.layer.about(field):
                summaries[field] = estimate(**by_domain, **vars(choice.at_first(options)))
            if job.given("PER_FIELD"):
                more = {**vars(options), **by_domain, "progress": job.check_cancelled}
                summaries[field] = _with_ratios(job, visits, field, summaries[field], more)
            choice.otherwise(job, field, estimate, options)
        if job.given("TRUE_TOTAL") and (summary := summaries.get(first)):
            with table.layer.about(first):
                error = summary.find("total").relative_error(job.number("TRUE_TOTAL"))
            summaries[first] = replace(summary, estimates=(*summary.estimates, error))

        setting, domain_field = choice.told(common.setting(job, visits)), job.text("DOMAIN_FIELD")
        setting = replace(setting, divisor=job.text("PER_FIELD"))
        return Findings(
            summaries,
            [report.headline(field, summary, setting) for field, summary in summaries.items()],
            lambda: report.estimates_page(summaries, setting, domain_field),
            _first_figures(summaries[first]) if first in summaries else {},
        )


def _hint_at_first_phase(job: jobs.Job, design: core.design.Design, domains: Any) -> None:
    if core.design.adjustments.phases.knows_more_of(design, core.labels.group(domains)):
        job.info(
            "The whole first phase has a domain, but the domains' sizes are estimated from the "
            "measured rows alone. For more precise totals, choose the regression estimator, and "
            f"give the domain's field also as {job.label('AUX_CLASSES')}."
        )


def _with_ratios(
    job: jobs.Job,
    visits: reading.Round,
    field: str,
    summary: core.estimation.Summary,
    options: dict[str, Any],
) -> core.estimation.Summary:
    """Each domain's ratio follows its other estimates."""
    table, per = visits.table, visits.table.layer.field(job.text("PER_FIELD"))
    if summary.estimates[0].category is not None:
        job.warn(f"{job.label('PER_FIELD')} is not used for '{field}', which holds classes.")
        return summary
    if field == per:
        if len(job.texts("FIELDS")) == 1:
            job.ignore(["PER_FIELD"], "for the measured field itself")
        return summary
    reading.outcomes.warn_of_unconfirmed_zeros(table, [per])
    values, divisors = table.numbers(field), table.numbers(per)
    with reading.naming(f"In the ratio of '{field}' to '{per}' of {table.layer.title}"):
        ratios = core.estimation.ratio(visits.design, values, divisors, **options)
    estimates = [*summary.estimates, *ratios.estimates]
    places = {name: i for i, name in enumerate(dict.fromkeys(e.domain for e in estimates))}
    return replace(
        summary,
        estimates=tuple(sorted(estimates, key=lambda estimate: places[estimate.domain])),
        warnings=tuple(dict.fromkeys([*summary.warnings, *ratios.warnings])),
    )


def _first_field(job: jobs.Job, visits: reading.Round) -> str:
    return visits.table.layer.field(job.texts("FIELDS")[0])


def _options(
    job: jobs.Job,
    design: core.design.Design,
    table: reading.Table,
    meaning: core.estimation.Meaning,
) -> core.estimation.Options:
    options = replace(
        common.options(job, table),
        estimator=job.choice("ESTIMATOR", ESTIMATORS),
        variance=job.choice("VARIANCE", VARIANCES),
        meaning=meaning,
        # It keeps a grid's pairs for all fields and readings.
        grid=core.design.variance.spatial.GridOptions(),
    )
    if options.estimator in ("ratio", "regression"):
        known = auxiliaries.read(job, design, table, options)
        return replace(options, auxiliary=known, g_weights=job.flag("G_WEIGHTS"))
    unused = auxiliaries.PARAMETERS + ["FRAME"] * (options.variance != "correlation")
    unused += ["G_WEIGHTS"] * job.flag("G_WEIGHTS")
    job.ignore(unused, "unless the estimator is ratio or regression")
    return options


def _estimator(
    job: jobs.Job, visits: reading.Round, field: str
) -> Callable[..., core.estimation.Summary]:
    """The function that estimates from the field's classes or numbers, given the options."""
    if (classes := measured_field.classes(job, visits.table, field)) is not None:
        return partial(core.estimation.class_shares, visits.design, classes)
    measured_field.warn_of_text(job, visits.table, field)
    numbers = measured_field.numbers(job, visits.table, field)
    return partial(core.estimation.summarise, visits.design, numbers)


def _first_figures(summary: core.estimation.Summary) -> dict[str, float | None]:
    """None where there is no such number, as for a field of classes."""
    figures: dict[str, float | None] = dict.fromkeys(
        name + suffix for name in ("MEAN", "TOTAL", "RATIO") for suffix in ("", "_SE")
    )
    for found in summary.estimates:
        name = found.statistic.upper()
        if name in figures and found.domain is None and found.category is None:
            figures[name] = None if math.isnan(found.estimate) else found.estimate
            figures[f"{name}_SE"] = None if math.isnan(found.se) else found.se
    return figures
