"""The parameters that all draws share: strata, and a size with its allocation or a plan."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..deferred import core, io
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.labels import Groups

ALLOCATIONS = {
    "Proportional to the stratum's size": "proportional",
    "Equal": "equal",
    "Neyman: more where the prior varies": "neyman",
    "Cost-optimal: fewer where visits are dear": "cost-optimal",
}


def declare(form: Form, size_label: str = "Sample size") -> None:
    form.integer("SIZE", size_label, optional=True, help="Needed unless there is a plan.")
    form.field("STRATA_FIELD", "Strata", optional=True)
    declare_allocation(form)
    form.layer(
        "PLAN",
        "Plan, instead of a size and allocation",
        optional=True,
        advanced=True,
        help="A table with the columns stratum and n.",
    )
    form.figure("SAMPLE_SIZE", "Sample size")


def declare_allocation(form: Form) -> None:
    form.choice("ALLOCATION", "Allocation among strata", ALLOCATIONS)
    form.field(
        "PRIOR_FIELD",
        "Prior, for Neyman and cost-optimal allocation",
        numeric=True,
        optional=True,
        help="A field that varies as the one you will measure does, such as an older map.",
    )
    form.field(
        "COST_FIELD",
        "Cost of visiting a unit, for cost-optimal allocation",
        numeric=True,
        optional=True,
        advanced=True,
    )


def fields(job: io.Job) -> list[str]:
    """The frame's fields that `strata` and `read` need."""
    return [job.text(name) for name in ("STRATA_FIELD", "PRIOR_FIELD", "COST_FIELD")]


def strata(job: io.Job, frame: io.Table) -> Groups:
    if not (field := job.text("STRATA_FIELD")):
        return core.labels.single_group(len(frame))
    groups = frame.groups(field)
    if unlabelled := len(groups.rows_without_label()):
        job.warn(
            f"The stratum '{core.labels.EMPTY}' holds the {core.errors.counted(unlabelled, 'unit')}"
            f" of {frame.layer.title} where '{field}' is empty."
        )
    return groups


def read(job: io.Job, frame: io.Table, groups: Groups) -> dict[str, Any]:
    """The sample size of each stratum."""
    if (plan := job.optional_layer("PLAN")) is not None:
        planned: dict[str, Any] = io.read_sizes(plan, "n")
        if job.optional_number("SIZE") != sum(planned.values()):
            job.ignore(["SIZE"], "with a plan")
        if not job.given("STRATA_FIELD"):
            if len(planned) != 1:
                job.require("STRATA_FIELD", f"A plan with {len(planned)} strata")
            return dict(zip(groups.labels, planned.values()))
        return planned

    job.require("SIZE", "A draw without a plan")
    method = job.choice("ALLOCATION", ALLOCATIONS)
    prior = cost = None
    if method == "neyman":
        job.require("PRIOR_FIELD", "Neyman allocation")
    if method not in ("neyman", "cost-optimal"):
        job.ignore(["PRIOR_FIELD"], f"by {method} allocation")
    elif job.given("PRIOR_FIELD"):
        prior = frame.numbers(job.text("PRIOR_FIELD"))
    if method == "cost-optimal":
        job.require("COST_FIELD", "Cost-optimal allocation")
        cost = frame.numbers(job.text("COST_FIELD"))
        with frame.layer.about(job.text("COST_FIELD")):
            core.values.check_costs(cost, frame.name_row)
    else:
        job.ignore(["COST_FIELD"], "by this allocation")
    with frame.layer.about():
        allocated = core.planning.allocate(
            groups, job.integer("SIZE"), method=method, prior=prior, cost=cost
        )
    job.warn(*allocated.warnings)
    return allocated.sizes


def log(job: io.Job, design: core.design.Design) -> None:
    for stratum, drawn in enumerate(design.strata.drawn[:50]):
        job.info(f"Drew {drawn:,} from {design.describe_stratum(stratum)}.")
