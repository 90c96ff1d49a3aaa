"""quadrat:preparelabels"""

from __future__ import annotations

from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import jobs
from ..parameters import Form, Start

_USUAL_OVERLAP, _MOST_LABELLERS = 10, 100


class PrepareLabels(Algorithm):
    ID = "preparelabels"
    TITLE = "Prepare labels"
    GROUP = "fieldwork"
    TAGS = "interpretation,blind,reference,imagery,land cover,accuracy assessment,response design"
    HELP = (
        "Makes a layer in which people label a sample from imagery, without seeing what the map "
        "says.",
        "The sites come in a random order that starts with two from every stratum. Wherever a "
        "labeller stops after those, the sites that are done are a valid sample.",
        "Several labellers each get their own part, and some sites go to two of them to measure "
        "their agreement. Each works in a copy of the file. Sites that already have a class in "
        "the sample's field 'reference' are left out, so an enlarged sample lists only the rest.",
    )
    NEXT = (
        "Next, save the layer as a GeoPackage and choose Plugins ▸ Quadrat ▸ Label Sites, or fill "
        "in the layer's form. Then run Merge labels."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.raster(
            "MAP",
            "Map, for class names and pixel outlines",
            optional=True,
            help="Its values at the sites are not written.",
        )
        form.band("BAND", "Band of the map", of="MAP", advanced=True)
        form.text(
            "CLASSES",
            "Classes, as in 1=Forest,2=Water",
            optional=True,
            help="Use the map's codes. By default, the classes of the map or of the sample.",
        )
        form.integer("LABELLERS", "Labellers", 1, minValue=1, maxValue=_MOST_LABELLERS)
        form.number(
            "OVERLAP_PCT",
            "Sites labelled twice (%)",
            _USUAL_OVERLAP,
            maxValue=100,
            help="With two or more labellers.",
        )
        form.seed()
        form.output("OUTPUT", "Labels", compat.ANY_GEOMETRY)
        form.figure("SITE_COUNT", "Sites to label")

    def check(self, job: jobs.Job) -> None:
        from ..labelling import classes

        classes.typed(job)
        if job.integer("LABELLERS") == 1 and job.number("OVERLAP_PCT") not in (0, _USUAL_OVERLAP):
            job.ignore(["OVERLAP_PCT"], "with one labeller")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        from ..labelling import prepare

        return prepare.run(job)
