"""The files of an export, written into the run's scratch folder."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Callable

from qgis.core import QgsProcessingUtils

from ....core import Cancelled, QuadratError
from ....core.errors import listing, quoted
from ....core.fieldwork.export import field_sheet, plots, waypoints, xlsform
from ....core.fieldwork.export.campaign import Campaign
from ....core.progress import Progress, part
from ...job import Job
from . import field_map, printout
from .earlier import Earlier
from .sites import Sites

FILES = {
    "OUTPUT_PROJECT": "field_work.qgz",
    "OUTPUT_SITES": field_map.SITES,
    "OUTPUT_GPX": "sites.gpx",
    "OUTPUT_KML": "sites.kml",
    "OUTPUT_SHEET": "field_sheet.xlsx",
    "OUTPUT_PDF": "field_sheet.pdf",
    "OUTPUT_FORM": "odk_form.xlsx",
    "OUTPUT_CEO": "ceo_plots.csv",
}

_PLAIN_FILES: dict[str, Callable[[Campaign, Progress], bytes]] = {
    "OUTPUT_GPX": waypoints.gpx,
    "OUTPUT_KML": waypoints.kml,
    "OUTPUT_SHEET": field_sheet.field_sheet,
    "OUTPUT_FORM": xlsform.xlsform,
    "OUTPUT_CEO": plots.plot_file,
}
_NEED_POSITIONS = ("OUTPUT_PROJECT", "OUTPUT_GPX", "OUTPUT_KML", "OUTPUT_CEO")


def fill(job: Job, sites: Sites, chosen: list[str], formats: Mapping[str, str]) -> dict[str, str]:
    """Returns each output's path. With none `chosen`, all are made that suit the sample."""
    campaign, folder = sites.campaign, Path(job.outputs.destination("OUTPUT").text)
    wanted = chosen or list(formats.values())

    def give_up(outputs: list[str], reason: str) -> None:
        titles = quoted(title for title, name in formats.items() if name in outputs)
        if chosen:
            raise QuadratError(
                f"{reason} Change that, or take {titles} out of {job.label('FORMATS')}."
            )
        job.warn(f"{reason} Not exported: {titles}.")
        wanted[:] = [name for name in wanted if name not in outputs]

    if not campaign.placed and (unfit := [name for name in wanted if name in _NEED_POSITIONS]):
        give_up(
            unfit, "The sample has no positions: no q_lat and q_lon, and no geometry with a CRS."
        )
    if "OUTPUT_PDF" in wanted and len(campaign) > printout.MOST_SITES:
        give_up(["OUTPUT_PDF"], f"There are more than {printout.MOST_SITES:,} sites to print.")
    if not campaign.placed:
        job.ignore(["BACKGROUND"], "without positions")
    wanted += ["OUTPUT_SITES"] * ("OUTPUT_PROJECT" in wanted)
    earlier = Earlier(folder, job.label("OUTPUT"), job.check_cancelled)
    earlier.refuse_changed(FILES[name] for name in wanted)

    with job.outputs.aside("OUTPUT") as scratch:
        for place, (name, make) in enumerate(_PLAIN_FILES.items()):
            if name in wanted:
                try:
                    content = make(campaign, job.progress(15 + 6 * place, 21 + 6 * place))
                except Cancelled:
                    raise
                except QuadratError as error:
                    give_up([name], str(error))
                else:
                    (scratch / FILES[name]).write_bytes(content)
        _write_maps(job, sites, wanted, scratch, job.progress(45, 85))
        # QGIS keeps a raster's statistics beside it, and rewrites them unasked.
        files = [p for p in scratch.rglob("*") if p.is_file() and not p.name.endswith(".aux.xml")]
        written = sorted(path.relative_to(scratch).as_posix() for path in files)
        earlier.record(scratch, written, campaign.stamp, job.progress(85, 98))
    # Only now are all names known, and someone may have saved a file meanwhile.
    earlier.refuse_changed(written)
    _remark(job, campaign, wanted, earlier.of_other_sites(campaign.stamp, written))
    job.info(f"Exported {campaign.summary} to {folder}.")
    if Path(QgsProcessingUtils.tempFolder()) in folder.parents:
        job.info("QGIS deletes that folder when it closes. Move it before any data are entered.")
    return {name: str(folder / FILES[name]) for name in wanted}


def _write_maps(
    job: Job, sites: Sites, wanted: list[str], scratch: Path, progress: Progress
) -> None:
    def write(folder: Path) -> str:
        style = ""
        with field_map.made(job, sites, folder, part(progress, 0, 0.5)) as made:
            if "OUTPUT_PROJECT" in wanted:
                style = field_map.save(made, sites.campaign, folder / FILES["OUTPUT_PROJECT"])
            if "OUTPUT_PDF" in wanted:
                path, step = scratch / FILES["OUTPUT_PDF"], part(progress, 0.5, 1)
                printout.write(job, path, made, sites.campaign, step)
        return style

    if "OUTPUT_PROJECT" in wanted:
        field_map.embed_style(scratch, write(scratch))
    elif "OUTPUT_PDF" in wanted:
        with TemporaryDirectory(dir=scratch) as temporary:
            write(Path(temporary))


def _remark(job: Job, campaign: Campaign, wanted: list[str], outdated: list[str]) -> None:
    names = xlsform.question_names(campaign.measures) if "OUTPUT_FORM" in wanted else {}
    if changed := [f"'{old}' as '{new}'" for old, new in names.items() if old != new]:
        job.info(f"An ODK or Kobo form allows only plain names. It returns {listing(changed)}.")
    if twins := [f"{campaign.names[a]} is {campaign.names[b]}" for a, b in campaign.twins.items()]:
        job.info(f"Some units were drawn again, and need one visit only: {listing(twins)}.")
    if outdated := [name for name in outdated if name in FILES.values()]:
        job.warn(
            f"The folder still holds {listing(outdated)} from an export of other sites. Move "
            "that away before a crew gets the folder."
        )
