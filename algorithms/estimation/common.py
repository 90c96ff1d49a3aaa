"""What all estimators share: their options and their one tidy table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Callable, Optional

from ..deferred import core, jobs, np, reading, report
from ..parameters import Form
from . import meanings, outlines

if TYPE_CHECKING:
    ByTime = Mapping[Optional[float], Mapping[str, core.estimation.Summary]]
    """Each variable's estimates, under the time None unless the sample has several."""

AREA_UNITS = {
    "Hectare": ("ha", 1e4),
    "m²": ("m²", 1.0),
    "km²": ("km²", 1e6),
    "Acre": ("acres", 4046.8564224),
}
ESTIMATORS = {
    "The design's own": "own",
    "Horvitz-Thompson or Hansen-Hurwitz": "ht",
    "Hájek": "hajek",
}
LONELY: dict[str, core.design.routine.Lonely] = {
    "Collapse with a neighbour, and warn": "collapse",
    "Stop": "stop",
}
INTERVALS = {"Allow for skew and rare finds": "corrected", "Textbook": "textbook"}


def declare_confidence(form: Form) -> None:
    form.number(
        "CONFIDENCE", "Confidence level (%)", 95, minValue=50, maxValue=99.999, advanced=True
    )


def confidence(job: jobs.Job) -> float:
    percent = job.number("CONFIDENCE")
    if not 50 <= percent < 100:
        raise core.QuadratError(f"{job.label('CONFIDENCE')} must be a percentage such as 95.")
    return percent / 100


def declare_interval(form: Form) -> None:
    form.choice(
        "INTERVAL",
        "Confidence intervals",
        INTERVALS,
        advanced=True,
        help="Textbook intervals are Student's, and Wilson's for proportions. They miss too often "
        "where a few sites hold most of the total. Estimates and standard errors are the same.",
    )


def declare_domains(form: Form) -> None:
    form.field(
        "DOMAIN_FIELD",
        "Also estimate for each group in this field (domains)",
        optional=True,
        help="Such as a district or a land use. Use this, and not a filter on the sample, which "
        "gives wrong totals.",
    )


def declare_unit(form: Form, *, advanced: bool = False) -> None:
    form.text(
        "UNIT",
        "Unit of the values, for the report",
        optional=True,
        advanced=advanced,
        help="Such as t/ha. It is written beside the numbers of every measured field, and "
        "converts nothing. Left empty, it is read from a name such as carbon_t_ha.",
    )


def unit(job: jobs.Job) -> str:
    return job.text("UNIT").strip() if job.algorithm.parameterDefinition("UNIT") else ""


def declare(form: Form, *, area_unit_advanced: bool = False, of_numbers: bool = True) -> None:
    if of_numbers:
        declare_unit(form)
    declare_confidence(form)
    form.choice(
        "AREA_UNIT",
        "Densities are per",
        AREA_UNITS,
        advanced=area_unit_advanced,
        help="For values at points, and for units whose values are a density. It is also the unit "
        "of class areas.",
    )
    form.choice("LONELY", "If a stratum has one observation", LONELY, advanced=True)
    declare_interval(form)
    outlines.declare(form)
    form.output("OUTPUT", "Estimates")
    form.report()


def options(job: jobs.Job, sample: reading.Table) -> core.estimation.Options:
    """Those that every estimator has. The core's functions take them as `**vars(options)`."""
    return core.estimation.Options(
        name_row=sample.name_row,
        lonely=job.choice("LONELY", LONELY),
        interval=job.choice("INTERVAL", INTERVALS),
        area_unit_m2=job.choice("AREA_UNIT", AREA_UNITS)[1],
    )


def domains(job: jobs.Job, sample: reading.Table) -> core.labels.Groups | None:
    field = job.text("DOMAIN_FIELD")
    return sample.groups(field) if field else None


def setting(job: jobs.Job, visits: reading.Round, *, with_totals: bool = True) -> report.Setting:
    name, (extent, m2) = visits.table.layer.name, job.choice("AREA_UNIT", AREA_UNITS)
    if visits.design.measure is core.design.Measure.LENGTH:
        extent, m2 = "km", core.design.rows.KM
    given = name, visits.design, confidence(job), extent, m2, visits.seed, visits.lon_lat
    named = unit(job) or core.unit_names.of_fields(_measured(job))
    found = report.Setting(*given, unit=named, outline=outlines.of_study_area(job, visits))
    if with_totals and named:
        _check_density(job, found, "The values")
    elif with_totals:
        for field in _measured(job):
            own = replace(found, unit=core.unit_names.in_name(field))
            _check_density(job, own, f"The values of '{field}'")
    return found


def _measured(job: jobs.Job) -> list[str]:
    has = job.algorithm.parameterDefinition
    return job.texts("FIELDS") if has("FIELDS") else [job.text("FIELD")] if has("FIELD") else []


def _check_density(job: jobs.Job, setting: report.Setting, values: str) -> None:
    """A unit such as t/ha shows what the values are, and so whether their total is right."""
    density = core.unit_names.split_density(setting.unit)
    if not job.algorithm.parameterDefinition("VALUES") or (kind := meanings.kind(job)) == "level":
        return
    if density is None:
        if kind == "implied" and report.belies_totals(setting):
            job.warn(
                f"Values in {setting.unit} are a level, whose total means nothing. Choose a level "
                f"under {job.label('VALUES')}."
            )
    elif kind != "density" and not setting.in_area:
        job.warn(
            f"{values} are in {setting.unit}, a density, but were taken as amounts in the whole "
            f"unit, so any total is wrong. Choose a density under {job.label('VALUES')}."
        )
    elif density[1] != setting.per:
        job.warn(
            f"{values} are in {setting.unit}, but totals take them to be per {setting.per}, and "
            f"so are wrong. Change {job.label('AREA_UNIT')}, or convert the values."
        )


def write_report(job: jobs.Job, page: Callable[[], report.Page]) -> None:
    seed, title = job.results.get("SEED_USED"), job.text("TITLE").strip()
    if not job.outputs.wants("OUTPUT_HTML"):
        job.ignore(["TITLE"], "without a report")

    def text() -> str:
        made = page()
        return report.render(replace(made, title=title or made.title), job.warnings, seed)

    job.outputs.write_text("OUTPUT_HTML", text)


def warn(job: jobs.Job, by_time: ByTime, *, named: bool = True) -> None:
    """Each warning once, with the variables and times that it concerns."""
    found = (summary for summaries in by_time.values() for summary in summaries.values())
    if unit(job) and all(summary.estimates[0].category is not None for summary in found):
        job.ignore(["UNIT"], "for classes")
    concerned: dict[tuple[str, str], list[str]] = {}
    for time, summaries in by_time.items():
        variables: dict[str, list[str]] = {}
        for variable, summary in summaries.items():
            for warning in summary.warnings:
                variables.setdefault(warning, []).append(variable)
        for warning, names in variables.items():
            times = concerned.setdefault((core.errors.quoted(names), warning), [])
            times += [] if time is None else [core.times.describe(time)]
    for (about, warning), times in concerned.items():
        when = f"time {core.errors.listing(times)}" * bool(times)
        if named:
            job.warn(f"{about}{f' at {when}' * bool(when)}: {warning}")
        else:
            job.warn(f"At {when}: {warning}" if when else warning)


def write_estimates(job: jobs.Job, by_time: ByTime) -> None:
    """Write OUTPUT from each variable's estimates."""
    rows = [
        (name, estimate if time is None else replace(estimate, time=time))
        for time, summaries in by_time.items()
        for name, summary in summaries.items()
        for estimate in summary.estimates
    ]
    estimates = [estimate for _, estimate in rows]
    level = confidence(job)
    low, high = np.array([estimate.interval(level) for estimate in estimates]).T

    def column(name: str, kind: type) -> Any:
        return np.array([getattr(estimate, name) for estimate in estimates], dtype=kind)

    variables = [name if e.category is None else f"{name}={e.category}" for name, e in rows]
    columns = {
        "variable": np.array(variables, dtype=object),
        "domain": column("domain", object),
        "time": column("time", float),
        "statistic": column("statistic", object),
        "estimate": column("estimate", float),
        "se": column("se", float),
        "cv_pct": column("cv_pct", float),
        "ci_low": np.where(np.isinf(low), np.nan, low),
        "ci_high": np.where(np.isinf(high), np.nan, high),
        "df": column("df", int),
        "n": column("n", int),
        "deff": column("deff", float),
        "method": column("method", object),
        "interval": column("interval_type", object),
        "few_finds": column("few_finds", int),
    }
    for name, kind in (("at", float), ("versus", object)):
        if any(getattr(estimate, name) is not None for estimate in estimates):
            columns[name] = column(name, kind)
    jobs.write_table(job, "OUTPUT", columns)
