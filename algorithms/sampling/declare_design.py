"""quadrat:declaredesign"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, reading
from ..parameters import Form
from . import (
    declared_kinds,
    declared_repeats,
    declared_rows,
    declared_sizes,
    declared_table,
    declared_visits,
)
from .declared_kinds import CLUSTERS, DESIGNS


class DeclareDesign(Algorithm):
    ID = "declaredesign"
    TITLE = "Declare design"
    GROUP = "sampling"
    TAGS = "existing sample,weights,svydesign,import,strata,population size,clusters,two phases"
    HELP = (
        "Writes the design onto a sample that was drawn elsewhere, so that Estimate can use it.",
        "Give the survey's weights, or the sizes in one of four ways. With strata, each needs its "
        "size. With neither, means can be estimated and totals cannot. In a two-stage design, "
        "sizes count PSUs.",
        "A grid's spacing and rotation are found from the points, which may be a little off their "
        "nodes. Unequal probabilities need each row's weight or probability, clusters each row's "
        "cluster, and two stages each row's PSU and the number of SSUs in it. Those are under "
        "Advanced, and an error names any that is missing.",
        "For a monitoring network with a row for each visit, give its site and time fields too. "
        "A second phase, several rows of one site and codes for no data are under Advanced.",
        "The design is taken on trust: sites that were chosen by convenience or judgement do not "
        "become a random sample by being declared one.",
    )
    NEXT = (
        "Next, run Estimate on the result. If its measurements are in another file, run Join "
        "field data first."
    )
    NEXT_FOR_VISITS = "Next, run Estimate change and trend on the result."

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample")
        form.choice("DESIGN", "How it was drawn", DESIGNS)
        form.strata(help="If a separate sample was drawn in each of several groups: their field.")
        form.field(
            "WEIGHT_FIELD",
            "Weights, if the survey gives them",
            numeric=True,
            optional=True,
            help="What each row stands for, in the unit of sizes. Sizes are then optional.",
        )
        declared_sizes.declare(form)
        rare: dict[str, Any] = {"optional": True, "advanced": True}
        form.field(
            "PROB_FIELD",
            "Probability",
            numeric=True,
            help="Per draw with replacement, and of inclusion without. In two stages, the PSU's "
            "per draw, if PSUs were drawn with replacement.",
            **rare,
        )
        form.field("ORDER_FIELD", "Order in the list", help="By default, that of the rows.", **rare)
        form.field(
            "PSU_FIELD",
            "The row's cluster or PSU",
            help="A PSU that was drawn twice needs another label for each draw.",
            **rare,
        )
        form.choice(
            "CLUSTERS",
            "Clusters: in the mean",
            CLUSTERS,
            advanced=True,
            help="Rows count alike where a fixed pattern of plots was laid at random, and the edge "
            "cut some off. Clusters count alike where each holds subsamples of one site.",
        )
        form.field("PSU_SIZE_FIELD", "Two stages: number of SSUs in that PSU", numeric=True, **rare)
        form.number("SSU_COUNT", "Two stages: all SSUs of the population, for regression", **rare)
        form.field("X_FIELD", "X in metres, instead of the geometry", numeric=True, **rare)
        form.field("Y_FIELD", "Y in metres", numeric=True, **rare)
        form.field(
            "PHASE_FIELD",
            "Two phases: 2 where measured, otherwise 1",
            help="The design and the sizes then describe the first phase, which is all rows.",
            **rare,
        )
        form.field("PHASE_STRATA_FIELD", "Two phases: the strata of the second", **rare)
        declared_visits.declare(form)
        declared_repeats.declare(form)
        declared_table.declare(form)
        form.output("OUTPUT", "Sample with design", compat.ANY_GEOMETRY)

    def check(self, job: jobs.Job) -> None:
        declared_kinds.check(job)
        declared_visits.check(job)
        declared_sizes.check(job)

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        sample = declared_table.Sample(job)
        rows = sample.table
        if job.given("TIME_FIELD"):
            sample.write(declared_visits.Visits(job, rows).columns(sample.status))
            return {}
        if rows.layer.find_field("q_time"):
            raise core.QuadratError(
                f"{rows.layer.title} has q_time, and so a row for each visit. Give "
                f"{job.label('SITE_FIELD')} and {job.label('TIME_FIELD')}, or revisits would count "
                "as further sites."
            )
        design = replace(declared_kinds.read(job, rows), status=sample.status)
        if job.given("PHASE_FIELD"):
            design = declared_kinds.with_phases(job, rows, design)
        declared_rows.warn_of_other_weights(job, rows, design)
        declared_rows.warn_of_repeated_ids(rows)
        unit = reading.whole_ids(rows, "q_unit")
        columns = core.design.to_columns(
            design, unit=reading.unit_ids(rows) if unit is None else unit
        )
        sample.write({**columns, **declared_rows.kept_columns(rows)})
        return {}

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        return self.NEXT_FOR_VISITS if job.given("TIME_FIELD") else self.NEXT
