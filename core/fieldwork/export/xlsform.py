"""An XLSForm for ODK and KoboToolbox: one submission for each site."""

from __future__ import annotations

import re
import zlib
from collections.abc import Mapping, Sequence

from ... import statuses
from ...errors import QuadratError
from ...progress import Progress, part, silent
from .campaign import CAPTIONS, STATUS_HINT, Campaign, as_text, cell_text
from .measures import POSITION, TIME, Measure
from .xlsx import Column, Sheet, workbook

Row = Mapping[str, str]

_TYPES = {"number": "decimal", "integer": "integer", "text": "text"}
# Letters as XML names them, less the marks at which an export splits a group from its question.
_LETTERS = "A-Za-z_À-ÖØ-öø-˿Ͱ-ͽͿ-῿Ⰰ-⿯\u3001-\ud7ff"
_TAKEN = (POSITION, "meta", "data", "name", "instanceid", "instancename", "formhub")
_REFERENCE = re.compile(r"(?<=\$)(?=\{)|(?<=instance)(?=\()")
_TAG = re.compile(r"(?<=<)(?=[A-Za-z/!])|(?<=\])(?=\()")
_NO_WIDTH = "\u200b"
_PROGRESS_ROWS = 2000


def question_names(measures: Sequence[Measure]) -> dict[str, str]:
    """By measurement, the name that a form allows for it.

    >>> question_names([Measure("pH (water)"), Measure("höhe"), Measure("2nd")])
    {'pH (water)': 'pH_water', 'höhe': 'höhe', '2nd': '_2nd'}
    """
    names, taken = {}, set(_TAKEN)
    own = {measure.name.casefold() for measure in measures}
    for measure in measures:
        name = "_".join(re.findall(f"[{_LETTERS}0-9]+", measure.name)) or "value"
        name = "_" * name[0].isdigit() + name
        while name.casefold() in taken or (name != measure.name and name.casefold() in own):
            name += "_"
        taken.add(name.casefold())
        names[measure.name] = name
    return names


def xlsform(campaign: Campaign, progress: Progress = silent) -> bytes:
    carried = _carried(campaign, part(progress, 0, 0.1))
    survey, choices = (
        _survey(campaign, carried),
        _choices(campaign, carried, part(progress, 0.1, 0.3)),
    )
    settings = {
        "form_title": _REFERENCE.sub(_NO_WIDTH, campaign.heading),
        # A server takes a form of the same id for a new version, and pools their submissions.
        "form_id": f"quadrat_{campaign.stamp}",
        "version": str(zlib.crc32(repr((survey, choices)).encode())),
        "instance_name": f"concat('site ', ${{{campaign.key}}})",
        "clean_text_values": "no",
    }
    tables: dict[str, list[Row]] = {"survey": survey, "choices": choices, "settings": [settings]}
    return workbook({name: _sheet(rows) for name, rows in tables.items()}, part(progress, 0.4, 1))


def _carried(campaign: Campaign, progress: Progress) -> dict[str, list[str]]:
    """What a submission takes over from the site that was chosen."""
    columns = campaign.carried(question_names(campaign.measures))
    columns |= {name: campaign.shown[name] for name in ("q_lat", "q_lon") if campaign.placed}
    texts = {}
    for place, (name, cells) in enumerate(columns.items()):
        progress(place / len(columns))
        texts[name] = [cell_text(name, cell) for cell in cells]
    return {
        name: cells
        for name, cells in texts.items()
        if name != "q_id" and not any(map(_REFERENCE.search, cells))
    }


def _survey(campaign: Campaign, carried: Mapping[str, list[str]]) -> list[Row]:
    is_done, names = "${q_status} = 'done'", question_names(campaign.measures)
    site = {"type": "select_one sites", "name": "q_id", "label": "Site", "required": "yes"}
    if campaign.has_reserves:
        site["hint"] = campaign.rules[1]
    # Older converters keep a list's further columns only if it has a filter.
    rows: list[Row] = [{**site, "appearance": "minimal autocomplete", "choice_filter": "true()"}]
    for name in carried:
        lookup = f"instance('sites')/root/item[name = ${{q_id}}]/{name}"
        rows.append({"type": "calculate", "name": name, "calculation": lookup})
    status = {"type": "select_one statuses", "name": "q_status", "label": CAPTIONS["q_status"]}
    rows.append({**status, "hint": STATUS_HINT, "required": "yes"})
    for number, measure in enumerate(campaign.measures, start=1):
        row = {"type": _TYPES.get(measure.kind, f"select_one list{number}")}
        row |= {"name": names[measure.name], "label": _label(measure.name)}
        # A note can say why a site was missed.
        rows.append(row if measure.kind == "text" else {**row, "relevant": is_done})
    place = {"type": "geopoint", "name": POSITION, "label": "Position visited"}
    if "q_lat" in carried:
        place["hint"] = "Planned: ${q_lat}, ${q_lon}"
    return [*rows, {**place, "relevant": is_done}, {"type": "start", "name": TIME}]


def _choices(campaign: Campaign, carried: Mapping[str, list[str]], progress: Progress) -> list[Row]:
    rows: list[Row] = [
        {"list_name": "statuses", "name": word, "label": word} for word in statuses.WORDS[1:]
    ]
    for number, measure in enumerate(campaign.measures, start=1):
        rows += (
            {"list_name": f"list{number}", "name": _value(choice), "label": _label(choice)}
            for choice in measure.choices
        )
    for row, name in enumerate(campaign.names):
        if row % _PROGRESS_ROWS == 0:
            progress(row / len(campaign))
        site = {"list_name": "sites", "name": _value(as_text(campaign.columns["q_id"][row]))}
        site["label"] = _label(f"{name}: {campaign.describe(row)}")
        site |= {name: cells[row] for name, cells in carried.items()}
        if "q_stratum" in campaign.shown:
            site["stratum"] = _REFERENCE.sub(_NO_WIDTH, as_text(campaign.shown["q_stratum"][row]))
        if site.get("q_lat"):
            site["geometry"] = f"{site['q_lat']} {site['q_lon']} 0 0"
        rows.append(site)
    return rows


def _value(text: str) -> str:
    """It comes back as the answer, and so cannot be altered."""
    if "${" in text:
        raise QuadratError(f"An ODK or Kobo form would take the ${{ in '{text}' for a reference.")
    return text


def _label(text: str) -> str:
    """Apps read references, HTML and Markdown in a label."""
    text = _TAG.sub(_NO_WIDTH, _REFERENCE.sub(_NO_WIDTH, text))
    for mark in "*_":
        if text.count(mark) > 1:
            text = text.replace(mark, f"\\{mark}")
    return "\\" * text.startswith("#") + text


def _sheet(rows: Sequence[Row]) -> Sheet:
    names = dict.fromkeys(name for row in rows for name in row)
    return Sheet([Column(name, [row.get(name) for row in rows]) for name in names])
