"""quadrat:comparedesigns"""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from ..base import Algorithm
from ..deferred import core, jobs, np, reading, report
from ..estimation import common, grid_variance
from ..parameters import Form, Start
from ..sampling import sizes, unit_methods

DESIGNS = {
    "Simple random": "simple",
    "Stratified": "stratified",
    "Systematic in a list": "list",
    "Systematic in a grid": "grid",
    "Spatially balanced": "balanced",
    "Proportional to size": "pps",
    "Inverse root cost": "inverse_cost",
    "Access cost strata": "cost_strata",
    "Two-stage": "twostage",
}
TEXT_COLUMNS = ("design", "strata", "allocation", "estimator", "method")
NUMBER_COLUMNS = (
    *("n", "bias", "variance", "rel_err", "cv_pct", "var_ratio", "coverage", "gain_pct"),
    *("cost_mean", "cost_var", "cost_p95"),
)
DOMAIN_COLUMNS: dict[str, type] = {"domain": object, "usable": float}


class CompareDesigns(Algorithm):
    ID = "comparedesigns"
    TITLE = "Compare designs"
    GROUP = "planning"
    TAGS = "simulation,monte carlo,efficiency,which design,cost,gain,coverage"
    HELP = (
        "Tries sampling designs thousands of times on your own frame, and says which estimates "
        "the mean best.",
        "It needs a field that is known everywhere and resembles what you will measure, such as "
        "last year's map or a vegetation index. Every design that the other inputs allow is "
        "compared: strata, an auxiliary, costs and PSUs each add some.",
        "Neyman allocation follows a prior. Give one that is as imperfect as yours will be, such "
        "as the map of the year before. Without it the field is its own prior, which flatters "
        "Neyman.",
        "With costs, designs are compared at the same expected cost; otherwise at the same size. "
        "Strata or an auxiliary made from the field itself look better here than they will be on "
        "the ground. Designs that favour cheap units can lose where the field varies more with "
        "cost.",
    )
    NEXT = (
        "Next, run Sample size for a simple or stratified design, or draw the design that you "
        "choose with Draw sample or Draw two-stage sample."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Frame", start=Start(role="frame"))
        form.field(
            "FIELD",
            "Field that is known everywhere",
            numeric=True,
            help="It stands in for what you will measure, as last year's map can.",
        )
        form.integer("SIZE", "Sample size", 50, minValue=2)
        form.field(
            "STRATA_FIELDS",
            "Stratifications to try",
            allowMultiple=True,
            optional=True,
            start=Start(strata=True),
            help="Fields of strata, as from Stratify. Each is tried on its own.",
        )
        form.field(
            "PRIOR_FIELD",
            "Prior that allocations follow, such as an older map",
            numeric=True,
            optional=True,
        )
        form.field(
            "AUX_FIELD",
            "Auxiliary, for ratio, regression and draws by size",
            numeric=True,
            optional=True,
            help="Another field that is known everywhere, and that estimates may lean on.",
        )
        form.field("COST_FIELD", "Cost of visiting a unit", numeric=True, optional=True)
        form.field(
            "DOMAIN_FIELD",
            "Also compare for each group in this field (domains)",
            optional=True,
            help="The advice stays that for the mean of the whole frame.",
        )
        form.field("PSU_FIELD", "Each unit's PSU, for two stages", optional=True, advanced=True)
        form.integer("SSU_PER_PSU", "SSUs per PSU", 3, minValue=1, advanced=True)
        form.choices(
            "DESIGNS", "Designs (by default all that are possible)", DESIGNS, advanced=True
        )
        form.integer("COST_STRATA", "Number of access cost strata", 4, minValue=2, advanced=True)
        grid_variance.declare_weights(form)
        form.flag("EQUAL_SIZE", "Compare at equal size, even with costs", advanced=True)
        form.integer("REPEATS", "Repeats", 2000, minValue=20, maxValue=1_000_000, advanced=True)
        common.declare_unit(form, advanced=True)
        common.declare_confidence(form)
        common.declare_interval(form)
        form.seed()
        form.output("OUTPUT", "Comparison of designs")
        form.report()

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, field, confidence = job.layer("INPUT"), job.text("FIELD"), common.confidence(job)
        designs = job.choices("DESIGNS", DESIGNS)
        if not job.given("STRATA_FIELDS") or "stratified" not in (designs or DESIGNS.values()):
            job.ignore(["PRIOR_FIELD"], "without a stratified design to compare")
        if "stratified" in (designs or DESIGNS.values()):
            sizes.warn_of_unused_strata(job, layer, "STRATA_FIELDS")
        frame = _known_frame(
            job, layer, spatial={"grid", "balanced"} & {*(designs or DESIGNS.values())}
        )
        binary = job.choice("WEIGHTS", grid_variance.WEIGHTS)
        with layer.about():
            comparison = core.planning.compare_designs(
                frame,
                job.integer("SIZE"),
                designs=designs,
                repeats=job.integer("REPEATS"),
                equal_cost=not job.flag("EQUAL_SIZE"),
                ssus_per_psu=job.integer("SSU_PER_PSU"),
                cost_strata=job.integer("COST_STRATA"),
                confidence=confidence,
                interval=job.choice("INTERVAL", common.INTERVALS),
                binary_weights=binary,
                rng=job.random(),
                progress=job.progress(10, 98),
            )
        job.warn(*comparison.warnings)
        if binary and not any(outcome.design == "grid" for outcome in comparison.outcomes):
            job.ignore(["WEIGHTS"], "without a grid to compare")
        prior = job.text("PRIOR_FIELD")
        job.info(report.comparison_headline(comparison))
        if remark := report.allocation_remark(comparison, field, prior):
            job.info(remark)
        kinds = {**dict.fromkeys(TEXT_COLUMNS, object), **dict.fromkeys(NUMBER_COLUMNS, float)}
        kinds |= {"variant": object, **(DOMAIN_COLUMNS if comparison.by_domain else {})}
        outcomes = (*comparison.outcomes, *comparison.by_domain)
        columns: dict[str, Any] = {
            name: np.array([getattr(outcome, name) for outcome in outcomes], dtype=kind)
            for name, kind in kinds.items()
        }
        jobs.write_table(job, "OUTPUT", columns)
        common.write_report(
            job,
            lambda: report.comparison_page(
                layer.name, field, comparison, confidence, prior, common.unit(job)
            ),
        )
        return {}


def _known_frame(
    job: jobs.Job, layer: reading.Layer, spatial: set[str]
) -> core.planning.KnownFrame:
    names = ("FIELD", "PRIOR_FIELD", "AUX_FIELD", "COST_FIELD", "PSU_FIELD", "DOMAIN_FIELD")
    fields = [job.text(name) for name in names]
    fields += [*job.texts("STRATA_FIELDS"), *filter(layer.find_field, ("row", "col"))]
    with_geometry = bool(spatial) and layer.has_geometry
    table = layer.read(fields, geometry=with_geometry, progress=job.progress(0, 10))
    known: dict[str, Any] = {"strata": {f: table.groups(f) for f in job.texts("STRATA_FIELDS")}}
    if job.given("PRIOR_FIELD"):
        known["prior"] = table.numbers(job.text("PRIOR_FIELD"))
    if job.given("AUX_FIELD"):
        known["auxiliary"] = table.numbers(job.text("AUX_FIELD"), complete=True)
        known["auxiliary_name"] = job.text("AUX_FIELD")
    if job.given("COST_FIELD"):
        known["cost"] = sizes.checked_costs(job, table)
    if job.given("PSU_FIELD"):
        known["psu"] = table.groups(job.text("PSU_FIELD"), complete=True)
    known["domains"] = common.domains(job, table)
    if with_geometry:
        known["position"] = unit_methods.locate(job, table, table.geometries)
    if "grid" in spatial:
        # A frame that is no grid is no fault here: the comparison says so if a grid was asked for.
        with suppress(core.QuadratError):
            known["row"], known["col"] = unit_methods.rows_and_columns(table)
    if "row" in known:
        known["cell"] = unit_methods.cell_size(job, table, known["row"], known["col"])
    return core.planning.KnownFrame(table.numbers(job.text("FIELD"), complete=True), **known)
