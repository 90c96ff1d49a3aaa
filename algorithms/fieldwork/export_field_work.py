"""quadrat:exportfieldwork"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from .. import compat
from ..base import Algorithm
from ..deferred import jobs, reading
from ..estimation import timing
from ..parameters import Form, Start, tr

if TYPE_CHECKING:
    from ...core.fieldwork.export.measures import Measure

FORMATS = {
    "QField or Mergin project": "OUTPUT_PROJECT",
    "GPX": "OUTPUT_GPX",
    "KML": "OUTPUT_KML",
    "Spreadsheet": "OUTPUT_SHEET",
    "Printable PDF": "OUTPUT_PDF",
    "ODK or Kobo form": "OUTPUT_FORM",
    "Collect Earth Online": "OUTPUT_CEO",
}


class ExportFieldWork(Algorithm):
    ID = "exportfieldwork"
    TITLE = "Export for field work"
    GROUP = "fieldwork"
    TAGS = "export,crew,qfield,mergin,gpx,gps,kml,spreadsheet,pdf,odk,kobo,xlsform,collect earth"
    HELP = (
        "Makes a folder for the field crew, with the sites of a sample for a phone, a GPS or "
        "paper, and forms to fill in.",
        "List what is to be measured, as in soc,depth,crop:wheat/maize/other,note:text. Each is a "
        "number, unless choices, integer or text follow a colon. The status, the position visited "
        "and the time are asked for too; the PDF leaves out the last two if it lacks the room.",
        "The folder can be moved or zipped. Background layers are copied into it, as far as they "
        "lie around the sites. Weights are not exported, so a crew cannot harm the design. A file "
        "that has been filled in is never overwritten.",
    )
    NEXT = (
        "Next, give the folder to the crew, and keep the sample. Then run Join field data with it "
        "and the file that comes back: sites.gpkg, the spreadsheet, or the app's export."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.text(
            "MEASURE",
            "What to measure, as in soc,note:text",
            optional=True,
            help="Names with commas between them. After a colon: integer, text, or choices with / "
            "between them. Left empty, there is only a note.",
        )
        form.choices("FORMATS", "Formats, if not all", FORMATS)
        form.layers(
            "BACKGROUND",
            "Background layers",
            compat.ANY_LAYER,
            optional=True,
            help="For the project and the PDF. The first lies on top.",
        )
        form.text(
            "VISIT",
            "Time of the visit, in monitoring",
            optional=True,
            help="One of the sample's years or dates. Only the sites of that time are exported.",
        )
        form.field(
            "FIELDS",
            "Other fields to show the crew",
            allowMultiple=True,
            optional=True,
            advanced=True,
            help="Such as an owner or a place name. A map's prediction could sway the crew.",
        )
        form.text(
            "TITLE", "Title", optional=True, advanced=True, help="Left empty, the sample's name."
        )
        form.add(QgsProcessingParameterFolderDestination, "OUTPUT", "Folder for the crew")
        for label, name in FORMATS.items():
            self.addOutput(QgsProcessingOutputFile(name, tr(label)))
        self.addOutput(QgsProcessingOutputVectorLayer("OUTPUT_SITES", tr("Sites of the project")))

    def check(self, job: jobs.Job) -> None:
        _measures(job)
        timing.one(job, "VISIT")
        formats = job.choices("FORMATS", FORMATS)
        if formats and not {"OUTPUT_PROJECT", "OUTPUT_PDF"}.intersection(formats):
            job.ignore(["BACKGROUND"], "without the project or the PDF")

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        from .export import folder, sites

        found = sites.read(job, _measures(job), job.progress(0, 15))
        return folder.fill(job, found, job.choices("FORMATS", FORMATS), FORMATS)


def _measures(job: jobs.Job) -> list[Measure]:
    from ...core.fieldwork.export import measures

    with reading.naming(f"In {job.label('MEASURE')}"):
        return measures.parse(job.text("MEASURE"))
