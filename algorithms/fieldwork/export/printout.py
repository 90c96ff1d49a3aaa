"""The PDF: the maps and the rules, then the list of sites with room to write."""

from __future__ import annotations

import textwrap
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsLayout, QgsLayoutFrame, QgsLayoutItemTextTable, QgsLayoutTableColumn
from qgis.PyQt.QtGui import QColor

from ....core.errors import quoted
from ....core.fieldwork.export.campaign import CAPTIONS, Campaign, as_text
from ....core.fieldwork.export.measures import LATITUDE, TIME
from ....core.geometry import geodesy
from ....core.progress import Progress, part
from ...convert.crs import crs_text
from ...job import Job
from ...parameters import tr
from ...styles import colours
from ...writing.failures import require
from . import map_pages, paper
from .field_map import FieldMap
from .paper import HEIGHT, MARGIN, TOP, WIDTH, Page, add_heading, add_text, format_of, place

MOST_SITES = 5000

# In millimetres.
_INNER, _BODY = WIDTH - 2 * MARGIN, HEIGHT - TOP - MARGIN
_ROWS_PER_PAGE, _PADDING, _LINE = 20, 1.8, 0.15
_TABLE_POINTS, _WIDEST_GIVEN, _LEAST_BLANK = 9, 55, 13
_KEY_TOP = 178
_KEY_LINES, _LINES_PER_PAGE, _LETTERS_PER_LINE = 4, 32, 120

_X, _Y = "q_x", "q_y"
_CAPTIONS = {**CAPTIONS, _X: "X", _Y: "Y", TIME: "Date, time", LATITUDE: "Position visited"}
_VISIT = {TIME: 1.6, LATITUDE: 2.8}
"""Blank columns, with their widths in those of a number."""

_length = partial(paper.length, points=_TABLE_POINTS)
_fitted = partial(paper.fitted, points=_TABLE_POINTS)


def write(
    job: Job, path: Path, field_map: FieldMap, campaign: Campaign, progress: Progress
) -> None:
    """It restyles the map's layers for paper."""
    given = _given(campaign, field_map)
    widths, left_out = _columns(campaign, given)
    key, key_pages = _key(campaign, widths)

    def sites(title: str, rows: list[int], layout: QgsLayout) -> None:
        add_heading(layout, f"{title}: {campaign.heading}", _about_positions(field_map, widths))
        _table(layout, campaign, given, widths, rows)
        add_text(layout, key, 8.5, (MARGIN, _KEY_TOP, _INNER - 20, 26))

    def choices(text: str, layout: QgsLayout) -> None:
        add_heading(layout, f"{tr('Choices')}: {campaign.heading}", "")
        add_text(layout, text, 9, (MARGIN, TOP, _INNER, _BODY))

    pages, warnings = map_pages.pages(field_map, campaign, part(progress, 0, 0.2))
    pages += [Page(partial(sites, title, rows)) for title, rows in _pages(campaign)]
    pages += [Page(partial(choices, text)) for text in key_pages]
    paper.print_pages(path, field_map.project, campaign.heading, pages, part(progress, 0.2, 1))
    job.warn(*warnings)
    if asked := [name for name in left_out if name not in (_X, _Y, *_VISIT)]:
        job.warn(
            f"The PDF's list has no room for {quoted(asked)}. To write those on paper, print "
            "the spreadsheet."
        )
    if others := [_caption(campaign, name) for name in left_out if name not in asked]:
        job.info(f"Beside what is to be measured, the PDF's list cannot hold {quoted(others)}.")
    cells = (cell for values in given.values() for cell in values if isinstance(cell, str))
    if letters := paper.unprintable([campaign.heading, *widths, key, *key_pages, *cells]):
        job.warn(
            f"No font on this computer has {quoted(letters)}, so the PDF shows boxes there. "
            "Install a font for that script."
        )


def _key(campaign: Campaign, widths: dict[str, float]) -> tuple[str, list[str]]:
    """What to write in the blank columns: under each list, and if that is too long on pages."""
    statuses = "Status: done / missed / outside."
    if campaign.has_reserves:
        statuses += "   R1: reserve number 1."
    if LATITUDE in widths:
        statuses += "   Position visited: latitude and longitude."
    lists = [f"{one.name}: {' / '.join(one.choices)}." for one in campaign.measures if one.choices]
    if _length(key := "   ".join([statuses, *lists])) <= _KEY_LINES * _INNER:
        return key, []
    lines = [line for text in lists for line in (*textwrap.wrap(text, _LETTERS_PER_LINE), "")]
    starts = range(0, len(lines) - 1, _LINES_PER_PAGE)
    pages = ["\n".join(lines[start : start + _LINES_PER_PAGE]) for start in starts]
    return f"{statuses}   {tr('The other choices are listed at the end.')}", pages


def _about_positions(field_map: FieldMap, widths: dict[str, float]) -> str:
    if not field_map.layers:
        return ""
    crs, text = field_map.project.crs(), tr("Latitude and longitude are decimal degrees of WGS 84.")
    name = f"{crs.description()} ({crs.authid()})" if crs.authid() else tr("the sample's own CRS")
    return f"{text} {tr('X and Y are in')} {name}." if _X in widths else text


def _pages(campaign: Campaign) -> list[tuple[str, list[int]]]:
    """Reserves start a page of their own, so that nobody just works down the list."""
    ranks, pages = campaign.columns["q_reserve"], []
    for title, are_spare in (("Main sample", False), ("Reserves, in their order", True)):
        rows = [row for row, rank in enumerate(ranks) if bool(rank) == are_spare]
        starts = range(0, len(rows), _ROWS_PER_PAGE)
        pages += [(tr(title), rows[start : start + _ROWS_PER_PAGE]) for start in starts]
    return pages


def _given(campaign: Campaign, field_map: FieldMap) -> dict[str, list[Any]]:
    sites = campaign.with_ranks([as_text(site) for site in campaign.columns[campaign.key]])
    given: dict[str, list[Any]] = {campaign.key: sites, **campaign.shown}
    given.pop("q_reserve", None)
    if field_map.has_sample_crs:
        digits = 0 if geodesy.axes(crs_text(field_map.project.crs())).unit <= 1 else 3
        for name, values in zip((_X, _Y), field_map.xy.T.tolist()):
            pairs = zip(values, campaign.columns["q_lat"])
            given[name] = [None if lat is None else f"{value:.{digits}f}" for value, lat in pairs]
    return {**given, "q_status": campaign.columns["q_status"]}


def _caption(campaign: Campaign, name: str) -> str:
    """The id has its column's name, for whoever types the page in."""
    return f"{tr('Site')} ({name})" if name == campaign.key else tr(_CAPTIONS.get(name, name))


def _cell(name: str, value: Any) -> str:
    if name in ("q_lat", "q_lon") and value is not None:
        return f"{value:.6f}"
    return as_text(value)


def _columns(campaign: Campaign, given: dict[str, list[Any]]) -> tuple[dict[str, float], list[str]]:
    """The width of each column's text. What the user asked for goes first, and shares the rest."""
    widths: dict[str, float] = {}
    room, left_out = float(_INNER), []
    measures = {one.name: 2 if one.kind == "text" else 1 for one in campaign.measures}
    blank = {**measures, **_VISIT}

    def need(name: str) -> float:
        texts = {_cell(name, value) for value in given.get(name, ())}
        texts.update(["outside  "] if name == "q_status" else [])
        text = max([_length(_caption(campaign, name), bold=True), *map(_length, texts)]) + 0.5
        return min(max(text, _LEAST_BLANK * blank.get(name, 0)), _WIDEST_GIVEN)

    own = [name for name in given if name not in (*campaign.extras, _X, _Y)]
    groups = [[name] for name in (*own, *campaign.extras, *measures)]
    for names in [*groups, [name for name in (_X, _Y) if name in given], [TIME], [LATITUDE]]:
        needs = {name: need(name) for name in names}
        if (whole := sum(needs.values()) + len(names) * (2 * _PADDING + _LINE)) <= room:
            widths, room = widths | needs, room - whole
        else:
            left_out += names
    shares = {name: share for name, share in measures.items() if name in widths}
    for name, share in shares.items():
        widths[name] += room * share / sum(shares.values())
    return {name: widths[name] for name in (*given, *blank) if name in widths}, left_out


def _table(
    layout: QgsLayout,
    campaign: Campaign,
    given: dict[str, list[Any]],
    widths: dict[str, float],
    rows: list[int],
) -> None:
    table = QgsLayoutItemTextTable(layout)
    layout.addMultiFrame(table)
    table.setHeaderTextFormat(format_of(_TABLE_POINTS, bold=True))
    table.setContentTextFormat(format_of(_TABLE_POINTS))
    table.setCellMargin(_PADDING)
    table.setGridStrokeWidth(_LINE)
    table.setGridColor(QColor(colours.GREY))
    columns = []
    for name, width in widths.items():
        columns.append(QgsLayoutTableColumn(_fitted(_caption(campaign, name), width, bold=True)))
        columns[-1].setWidth(width)
    table.setColumns(columns)
    table.setContents(
        [
            [
                _fitted(_cell(name, given[name][row]), width) if name in given else ""
                for name, width in widths.items()
            ]
            for row in rows
        ]
    )
    frame = QgsLayoutFrame(layout, table)
    place(frame, (MARGIN, TOP, _INNER, _BODY))
    table.addFrame(frame)
    require(table.totalSize().height() <= _BODY + 0.01, "the list of sites does not fit its page")
