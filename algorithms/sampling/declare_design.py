"""quadrat:declaredesign"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, io
from ..parameters import Form
from . import declared_sizes

DESIGNS = {"Simple random, with or without strata": "simple"}


class DeclareDesign(Algorithm):
    ID = "declaredesign"
    TITLE = "Declare design"
    GROUP = "sampling"
    TAGS = "existing sample,weights,svydesign,import,strata,population size"
    HELP = (
        "Writes the design onto a sample that was drawn elsewhere, so that Estimate can use it.",
        "Give the sizes in one of four ways. With strata, each needs its size. Without any size, "
        "means can be estimated and totals cannot.",
        "The design is taken on trust: sites that were chosen by convenience or judgement do not "
        "become a random sample by being declared one. Next, run Estimate.",
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample")
        form.choice("DESIGN", "How it was drawn", DESIGNS)
        form.field("STRATA_FIELD", "Strata", optional=True)
        declared_sizes.declare(form)
        form.output("OUTPUT", "Sample with design", compat.ANY_GEOMETRY)

    def execute(self, job: io.Job) -> dict[str, Any]:
        job.choice("DESIGN", DESIGNS)
        layer, strata_field = job.layer("INPUT"), job.text("STRATA_FIELD")
        carried = [
            name for name in ("q_id", "q_status", "q_unit", "unit_id") if layer.find_field(name)
        ]
        table = layer.read(
            [strata_field, job.text("SIZE_FIELD"), *carried], progress=job.progress(0, 20)
        )
        strata = core.labels.single_group(len(table))
        if strata_field:
            strata = table.groups(strata_field, complete=True)
        sizes, measure = declared_sizes.read(job, table, strata)
        with layer.about():
            design = core.design.declare(strata, sizes, measure=measure)
            # What the field crew wrote down must outlive a new declaration.
            if "q_status" in carried:
                status = core.design.columns.parse_status(table.values("q_status"), table.name_row)
                design = replace(design, status=status)
        if sizes is None:
            job.warn("No size is given, so means can be estimated and totals cannot.")
        ids = {name: io.whole_ids(table, name) for name in ("q_id", "q_unit")}
        kept = {name: values for name, values in ids.items() if values is not None}
        io.write_sample(job, table, design, more=kept, progress=job.progress(50, 100))
        return {}
