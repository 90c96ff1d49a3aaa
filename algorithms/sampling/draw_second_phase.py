"""quadrat:drawsecondphase"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import amended, plans, sizes

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.sampling.subsample import Candidates


class DrawSecondPhase(Algorithm):
    ID = "drawsecondphase"
    TITLE = "Draw second phase"
    GROUP = "sampling"
    TAGS = "two-phase,double sampling,subsample,forest inventory,lidar,photo interpretation"
    HELP = (
        "Chooses which sites of a large sample are measured on the ground. Use it when something "
        "cheap is known for all of them, such as a lidar height or a class from a photo.",
        "Classes can be the strata of this draw. Numbers and classes can also be auxiliaries in "
        "Estimate: choose the regression estimator and leave their totals empty, since the whole "
        "sample supplies them.",
        "You get all rows, with q_phase 2 for those to measure. Keep the other rows: they carry "
        "the first phase. Clusters of plots are drawn whole, and the size counts clusters. Rows "
        "that are marked as missed or outside are not drawn, and need no stratum.",
    )
    NEXT = (
        "Next, run Export for field work. When the data are back, run Join field data on this "
        "whole result, and then Estimate."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample of the first phase", start=Start(role="sample"))
        sizes.declare_size(form, "Sites to measure")
        form.strata("Strata, known for every site")
        sizes.declare_allocation(form)
        form.seed()
        form.output("OUTPUT", "Sample in two phases", compat.ANY_GEOMETRY)
        form.figure("SAMPLE_SIZE", "Size of the second phase")

    def check(self, job: jobs.Job) -> None:
        sizes.check_size(job)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer, field = job.layer("INPUT"), job.text("STRATA_FIELD")
        design, table = reading.read_sample(layer, sizes.fields(job), job.progress(0, 50))
        if isinstance(design, core.design.Network):
            raise core.QuadratError(
                f"{layer.title} has a row for each visit. Draw the second phase from the sample "
                "that it was made from, and then run Assign panels."
            )
        amended.warn_of_lost_rows(job, design, table)
        sizes.warn_of_unused_strata(job, layer)
        strata = table.groups(field) if field else None
        with layer.about():
            pool = core.sampling.subsample.Candidates(design, strata, table.name_row)
        planned = _sizes(job, table, pool)
        with layer.about():
            design = pool.draw(planned, amended.generator(job, 2))
        drawn = core.sampling.sample.sizes_by_stratum(pool.strata, planned)
        _log(job, design, pool, drawn)
        more = {"q_seed_ph": job.results["SEED_USED"], **_reopened(job, table, design)}
        amended.write(job, table, design, core.design.adjustments.phases.PHASES, more)
        return {"SAMPLE_SIZE": int(drawn.sum())}


def _reopened(job: jobs.Job, table: reading.Table, design: core.design.Design) -> dict[str, Any]:
    """The first phase's 'done' would tell the crew and the join that a site has been measured."""
    done = design.has_status(core.design.Status.DONE) & (design.needed("phase") == 2)
    # Only its status keeps a reserve in the first phase.
    if len(spare := np.flatnonzero(done & ~design.main)):
        named = core.values.name_rows(spare, table.name_row)
        job.warn(
            f"The second phase includes used reserves: {named}. They keep the status 'done', and "
            "must be measured like the other chosen sites. Give the status 'missed' to any that "
            "is not."
        )
    if not (done := done & design.main).any():
        return {}
    job.info(
        f"The first phase's status 'done' is cleared at {core.errors.counted(done.sum(), 'row')} "
        "with q_phase 2, since those are yet to be measured."
    )
    words = np.array(reading.outcomes.statuses_of(table), dtype=object)
    words[done] = None
    return {"q_status": words}


def _sizes(job: jobs.Job, table: reading.Table, pool: Candidates) -> dict[str, Any]:
    size = plans.requested(job, pool.strata.labels, job.given("STRATA_FIELD"))
    if isinstance(size, dict):
        return size
    method, units = sizes.allocation(job), len(pool.strata.codes)
    if size > units:
        asked = "The plan's size" if job.given("PLAN") else job.label("SIZE")
        raise core.QuadratError(
            f"{asked} is {size:,}, and {table.layer.title} has "
            f"{core.errors.counted(units, pool.noun)} to draw from."
        )

    def per_unit(values: Floats) -> Floats:
        return core.arrays.group_means(values[pool.rows], pool.unit, units)

    prior = cost = None
    if method not in core.planning.allocation.BY_PRIOR:
        job.ignore(["PRIOR_FIELD"], f"by {method} allocation")
    elif job.given("PRIOR_FIELD"):
        prior = per_unit(table.numbers(job.text("PRIOR_FIELD")))
    if method == "cost-optimal":
        cost = table.numbers(job.text("COST_FIELD"))
        with table.layer.about(job.text("COST_FIELD")):
            core.values.check_costs(cost[pool.rows], lambda row: table.name_row(pool.rows[row]))
        cost = per_unit(cost) * np.bincount(pool.unit)
    else:
        job.ignore(["COST_FIELD"], f"by {method} allocation")
    with table.layer.about():
        plan = core.planning.allocate(pool.strata, size, method=method, prior=prior, cost=cost)
    job.warn(*plan.warnings)
    return plan.sizes


def _log(job: jobs.Job, design: core.design.Design, pool: Candidates, drawn: Any) -> None:
    names, counts = np.array(pool.strata.labels), pool.strata.counts
    for name, size, count in list(zip(pool.strata.labels, drawn, counts))[:50]:
        job.info(f"Drew {size:,} of {core.errors.counted(count, pool.noun)} in stratum '{name}'.")
    if aside := (design.main.sum() - design.main[pool.rows].sum()):
        job.info(f"Not drawn from: {core.errors.counted(aside, 'row')} missed or outside.")
    if len(lonely := names[(drawn == 1) & (counts > 1)]):
        job.warn(
            f"Only one is drawn from stratum {core.errors.quoted(lonely.tolist())}. An unbiased "
            "standard error needs two."
        )
    if not job.given("STRATA_FIELD") and len(design.strata.labels) > 1:
        job.info(
            "This draw ignores the sample's own strata. To keep their gain in precision, choose "
            f"q_stratum as {job.label('STRATA_FIELD')}."
        )
