"""For `declaredesign`: fields that tell of another design than the one that was chosen."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TYPE_CHECKING

from .. import field_roles
from ..deferred import core, jobs, np, reading
from . import declared_sizes, sizes

if TYPE_CHECKING:
    from ...core.design import Design

_WEIGHT = re.compile(r"(?!q_)(.*[_. ])?(weights?|wgt|wt|pw|expns)([_. ].*)?", re.IGNORECASE)
_CLUSTER = re.compile(r"q_psu|q_bulk|(cluster|tract|psu)([_. ]?(id|no|nr))?", re.IGNORECASE)


def fields(layer: reading.Source) -> list[str]:
    return [n for n in layer.fields.names() if _WEIGHT.fullmatch(n) or _CLUSTER.fullmatch(n)]


def warn(job: jobs.Job, table: reading.Table, design: Design) -> None:
    used = set(map(table.layer.find_field, job.fields_of("INPUT")))
    if table.layer.find_field("q_phase") and not job.given("PHASE_FIELD"):
        job.warn(
            f"{table.layer.title} has a second phase, and the output has none. Give q_phase as "
            f"{job.label('PHASE_FIELD')} and q_phase_h as {job.label('PHASE_STRATA_FIELD')}: "
            "otherwise estimates are biased if its strata were measured at different rates."
        )
    if used.isdisjoint(field_roles.strata(table.layer.fields)):
        risk = "If the sample was drawn in them, estimates without them can be biased."
        sizes.warn_of_unused_strata(job, table.layer, risk=risk)
    for field in (field for field in fields(table.layer) if field not in used):
        if _WEIGHT.fullmatch(field):
            if not (job.given("WEIGHT_FIELD") or job.given("PROB_FIELD")):
                _warn_of_weights(job, table, design, field)
        elif not design.kind.two_stage:
            groups = core.labels.group(table.values(field))
            if 1 < len(groups.labels) < len(table):
                remedy = f"If they were drawn together, choose clusters as {job.label('DESIGN')}"
                if field.lower() == "q_bulk":
                    remedy = f"Give one row for each bag, as by {job.label('REPEATED')}"
                job.warn(
                    f"Several rows share a value of '{field}', and each counts as a site of its "
                    f"own. {remedy}: otherwise standard errors are too small."
                )


def _warn_of_weights(job: jobs.Job, table: reading.Table, design: Design, field: str) -> None:
    """Beside a size, only numbers that add up to it are more likely weights than kilograms."""
    with suppress(core.QuadratError):
        weight = core.values.to_numbers(table.values(field))
        in_unit = weight.sum() * declared_sizes.unit(job)[1]
        fits = np.isnan(design.size) or abs(in_unit / design.size - 1) < 0.1
        if fits and (weight > 0).all() and np.ptp(np.log(weight / design.weight)) > 0.05:
            job.warn(
                f"Field '{field}' is not used. If it holds survey weights, give it as "
                f"{job.label('WEIGHT_FIELD')}: otherwise even the means are wrong."
            )
