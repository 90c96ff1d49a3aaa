"""The parameters that all draws share: strata, and a size with its allocation or a plan."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .. import field_roles
from ..deferred import core, jobs, np, reading
from ..parameters import Form, Start
from . import plans

if TYPE_CHECKING:
    from ...core.arrays import Floats
    from ...core.labels import Groups

ALLOCATIONS = {
    "Proportional to the stratum's size": "proportional",
    "Equal": "equal",
    "Neyman: more where the prior varies": "neyman",
    "Cost-optimal: fewer where visits are dear": "cost-optimal",
    "Guarded Neyman: as Neyman, but starves no stratum (best with a prior)": "guarded-neyman",
}


AREA_ALLOCATIONS = {"Proportional to the stratum's area": "proportional", "Equal": "equal"}
NEXT = (
    "Next, run Export for field work. When the data are back, run Join field data, and then "
    "Estimate."
)
"""After a draw."""


def declare_size(
    form: Form, label: str = "Sample size", suggested: int = 50, rivals: tuple[str, ...] = ()
) -> None:
    form.integer(
        "SIZE",
        label,
        optional=True,
        start=Start(suggested, ("PLAN", *rivals)),
        help="In all strata together, without reserves. Not used with a plan.",
    )
    form.layer(
        "PLAN",
        "Plan, instead of a size and allocation",
        optional=True,
        help="The table that a planning algorithm made, or any with the columns stratum and n.",
    )


def declare(form: Form, *, prior_advanced: bool = False) -> None:
    form.strata()
    declare_allocation(form, prior_advanced=prior_advanced)
    _declare_reserves(form)
    form.figure("EXPECTED_COST", "Expected cost, if costs are known")
    form.figure("ACTUAL_COST", "Cost of this sample, if costs are known")


def declare_for_areas(form: Form, size: str = "area") -> None:
    """For draws without a frame. For other allocations, `samplesize` makes a plan."""
    options = {label.replace("area", size): method for label, method in AREA_ALLOCATIONS.items()}
    form.choice("ALLOCATION", "Allocation among strata", options)
    _declare_reserves(form)


def _declare_reserves(form: Form) -> None:
    form.integer(
        "RESERVES",
        "Reserves per stratum",
        0,
        help="Further sites, to be used in the order of q_reserve when others are missed or turn "
        "out to lie outside.",
    )
    form.figure("SAMPLE_SIZE", "Sample size, without reserves")


def declare_allocation(form: Form, *, prior_advanced: bool = False) -> None:
    form.choice(
        "ALLOCATION",
        "Allocation among strata",
        ALLOCATIONS,
        help="With a prior, choose guarded Neyman. It gives no stratum under half its proportional "
        "share, so the sample still finds what the prior misses.",
    )
    form.field(
        "PRIOR_FIELD",
        "Prior: a field like the one you will measure",
        numeric=True,
        optional=True,
        advanced=prior_advanced,
        help="An older map, for instance. Neyman, guarded Neyman and cost-optimal allocation "
        "follow its spread.",
    )
    form.field(
        "COST_FIELD",
        "Cost of visiting a unit",
        numeric=True,
        optional=True,
        advanced=True,
    )


def check(job: jobs.Job, *, of_frame: bool = True) -> None:
    core.sampling.sample.reserves_by_stratum(job.integer("RESERVES"), np.ones(1, dtype=int))
    check_size(job, of_frame=of_frame)


def check_size(job: jobs.Job, *, of_frame: bool = True) -> None:
    if job.given("PLAN"):
        return
    job.require("SIZE", "A draw without a plan")
    core.sampling.sample.check_rows(job.integer("SIZE"))
    allocation(job, ALLOCATIONS if of_frame else AREA_ALLOCATIONS)


def allocation(job: jobs.Job, options: dict[str, str] = ALLOCATIONS) -> Any:
    """The chosen one, if it has the fields that it needs."""
    method = job.choice("ALLOCATION", options)
    if method in ("neyman", "guarded-neyman"):
        job.require("PRIOR_FIELD", "Neyman allocation")
    if method == "cost-optimal":
        job.require("COST_FIELD", "Cost-optimal allocation")
    return method


def fields(job: jobs.Job) -> list[str]:
    """The frame's fields that `strata` and `read` need."""
    return [job.text(name) for name in ("STRATA_FIELD", "PRIOR_FIELD", "COST_FIELD")]


def strata(job: jobs.Job, frame: reading.Table) -> Groups:
    if frame.layer.find_field("q_design"):
        job.warn(
            f"The frame, {frame.layer.title}, is itself a sample. What follows from it describes "
            "only its rows, not the population that they were drawn from."
        )
    if not (field := job.text("STRATA_FIELD")):
        # A sample that is added to has settled its strata.
        if not (job.given("EXISTING") or frame.layer.find_field("q_design")):
            warn_of_unused_strata(job, frame.layer)
        return core.labels.single_group(len(frame))
    groups = frame.groups(field)
    if unlabelled := len(groups.rows_without_label()):
        job.warn(
            f"The stratum '{core.labels.EMPTY}' holds the {core.errors.counted(unlabelled, 'unit')}"
            f" of {frame.layer.title} where '{field}' is empty."
        )
    return groups


def warn_of_unused_strata(
    job: jobs.Job, layer: reading.Source, name: str = "STRATA_FIELD", risk: str = ""
) -> None:
    if not job.given(name) and (found := field_roles.strata(layer.fields)):
        job.warn(
            f"The strata in field '{found[-1]}' of {layer.title} are not used. To use them, "
            f"choose that field as {job.label(name)}. {risk}".strip()
        )


def checked_costs(job: jobs.Job, frame: reading.Table) -> Floats:
    cost = frame.numbers(job.text("COST_FIELD"))
    with frame.layer.about(job.text("COST_FIELD")):
        core.values.check_costs(cost, frame.name_row)
    return cost


def read(
    job: jobs.Job, frame: reading.Table, groups: Groups, *, replacement: bool = False
) -> dict[str, Any]:
    """The sample size of each stratum."""
    plans.check_units(job, len(frame))
    size = plans.requested(job, groups.labels, job.given("STRATA_FIELD"))
    if isinstance(size, dict):
        return size
    method = allocation(job)
    prior = cost = None
    if method not in core.planning.allocation.BY_PRIOR:
        job.ignore(["PRIOR_FIELD"], f"by {method} allocation")
    elif job.given("PRIOR_FIELD"):
        prior = frame.numbers(job.text("PRIOR_FIELD"))
    if method == "cost-optimal":
        cost = checked_costs(job, frame)
    with frame.layer.about():
        allocated = core.planning.allocate(
            groups,
            size,
            method=method,
            prior=prior,
            cost=cost,
            replacement=replacement,
        )
    job.warn(*allocated.warnings)
    return allocated.sizes


def read_for_areas(
    job: jobs.Job,
    labels: Sequence[str],
    areas: Floats,
    *,
    stratified: bool,
    most: Floats | None = None,
    minimum: int = 2,
) -> dict[str, Any]:
    """The sample size of each stratum, from `minimum` up to `most` unless there is a plan."""
    size = plans.requested(job, labels, stratified)
    if isinstance(size, dict):
        return size
    sharing = core.planning.allocation
    share = sharing.shares(job.choice("ALLOCATION", AREA_ALLOCATIONS), areas, None, None)
    most = np.full(len(areas), np.inf) if most is None else most
    return dict(zip(labels, sharing.whole_sizes(size, share, most, minimum).tolist()))


def log(job: jobs.Job, design: core.design.Design) -> None:
    for stratum, drawn in enumerate(design.strata.drawn[:50]):
        job.info(f"Drew {drawn:,} from {design.describe_stratum(stratum)}.")
    log_reserves(job, design)


def log_reserves(job: jobs.Job, design: core.design.Design) -> None:
    if not (wanted := job.integer("RESERVES")):
        return
    spare = (
        np.zeros_like(design.present) if design.strata.reserves is None else design.strata.reserves
    )
    job.info(
        f"Reserves: {np.sum(spare):,}. Use them within their stratum, in the order of q_reserve."
    )
    if len(short := np.flatnonzero(spare < wanted)):
        names = core.errors.listing(map(design.describe_stratum, short))
        job.warn(f"Too few units are left for {core.errors.counted(wanted, 'reserve')} in {names}.")


def costs(
    job: jobs.Job, frame: reading.Table, sample: core.sampling.Sample
) -> dict[str, float | None]:
    """The outputs EXPECTED_COST and ACTUAL_COST. A unit drawn twice counts twice."""
    unknown: dict[str, float | None] = {"EXPECTED_COST": None, "ACTUAL_COST": None}
    if not (field := job.text("COST_FIELD")):
        return unknown
    cost = frame.numbers(field)
    if len(empty := np.flatnonzero(np.isnan(cost))):
        job.warn(
            f"The sample's cost is unknown: '{field}' is empty in "
            f"{core.values.name_rows(empty, frame.name_row)}. Those units can still be drawn."
        )
        return unknown
    expected = float(sample.inclusion @ cost)
    actual = float(cost[sample.index[sample.design.main]].sum())
    job.info(f"Expected cost: {expected:,.6g}. Actual cost of this sample: {actual:,.6g}.")
    return {"EXPECTED_COST": expected, "ACTUAL_COST": actual}
