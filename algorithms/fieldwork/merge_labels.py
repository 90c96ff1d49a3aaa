"""quadrat:mergelabels"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import jobs
from ..parameters import Form, Start


class MergeLabels(Algorithm):
    ID = "mergelabels"
    TITLE = "Merge labels"
    GROUP = "fieldwork"
    TAGS = "interpretation,reference,agreement,disputes,land cover,accuracy assessment,join"
    HELP = (
        "Adds the answers in layers from Prepare labels to their sample, as the field 'reference'.",
        "Give every labeller's copy. A site on which labellers differ gets no class yet. It goes "
        "into a layer of disputes for labeller 0, whose word is final: have that labelled, and "
        "merge again with it among the labels.",
        "An unsure labeller's best guess is used. Unsure, disputed and unlabelled sites are "
        "counted here and again in Assess accuracy. Labels of another sample are refused.",
    )
    NEXT = (
        "Next, run Assess accuracy on the labelled sample, with the field reference as 'Reference "
        "(true) classes'."
    )
    NEXT_WITHOUT_LABELS = (
        "Next, label the sites with Plugins ▸ Quadrat ▸ Label Sites, and run Merge labels again."
    )
    NEXT_WITH_DISPUTES = (
        "Next, have the layer of disputes labelled, and run Merge labels again with it among the "
        "'Labels'. Then run Assess accuracy."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.layers(
            "LABELS", "Labels", help="The layers from Prepare labels, as the labellers saved them."
        )
        form.flag(
            "REVIEW_UNSURE",
            "List unsure sites with the disputes",
            help="Labeller 0 then decides those too.",
        )
        form.output("OUTPUT", "Labelled sample")
        form.output("OUTPUT_DISPUTED", "Disputes", compat.ANY_GEOMETRY, optional=True)
        form.report()
        form.figure("AGREEMENT", "Share of the sites labelled twice that agree")
        form.figure("LABELLED", "Sites with a class")
        form.figure("UNSURE", "Unsure sites, with or without a best guess")
        form.figure("DISPUTED", "Disputed sites")
        form.figure("UNLABELLED", "Unlabelled sites")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        from ..labelling import merge

        return merge.run(job)

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        if results["DISPUTED"]:
            return self.NEXT_WITH_DISPUTES
        return self.NEXT if results["LABELLED"] else self.NEXT_WITHOUT_LABELS
