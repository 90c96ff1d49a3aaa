"""The PDF's first page, with the map and the rules, and the detail maps that follow it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from qgis.core import (
    QgsLayout,
    QgsLayoutItemLegend,
    QgsLayoutItemMap,
    QgsLayoutItemScaleBar,
    QgsLayoutMeasurement,
    QgsLayoutPoint,
    QgsLegendRenderer,
    QgsRasterLayer,
    QgsRectangle,
    QgsUnitTypes,
)

from ....core.errors import counted, listing
from ....core.fieldwork.export import map_sheets
from ....core.fieldwork.export.campaign import Campaign, as_text
from ....core.fieldwork.export.map_sheets import Sheet
from ....core.geometry import geodesy
from ....core.progress import Progress
from ... import compat
from ...convert.crs import crs_text
from ...parameters import tr
from .field_map import FieldMap
from .paper import MARGIN, TOP, Ink, Page, add_heading, add_text, font_of, format_of, length, place

_RASTER_OPACITY, _TAG_POINTS, _LEAST_SPAN_M = 0.55, 8, 100
_SMALLEST_SCALE = 20_000_000
"""On a map of more than a continent, no one scale holds."""


class _Arrangement(NamedTuple):
    """Of the first page, in millimetres."""

    rules: tuple[float, float, float]
    """Left, top and width."""
    legend: tuple[float, float]
    scale: tuple[float, float]
    is_upright: bool = False


# By the size of the map's frame: for a compact area, a wide one and a tall one.
_OVERVIEWS = {
    (186.0, 168.0): _Arrangement((206, TOP, 77), (204, 120), (206, 172)),
    (269.0, 116.0): _Arrangement((MARGIN, 148, 130), (150, 147), (206, 150)),
    (99.0, 255.0): _Arrangement((119, TOP, 77), (117, 120), (119, 259), is_upright=True),
}
_DETAILS = [(269.0, 158.0), (182.0, 245.0)]


def pages(
    field_map: FieldMap, campaign: Campaign, progress: Progress
) -> tuple[list[Page], list[str]]:
    """With warnings. It restyles the map's layers for paper."""
    if not field_map.layers:
        return [Page(partial(_rules, campaign, (MARGIN, TOP, 269), ""))], []
    field_map.layers[0].setLabelsEnabled(False)
    for layer in field_map.layers:
        if isinstance(layer, QgsRasterLayer):
            layer.setOpacity(layer.opacity() * _RASTER_OPACITY)
    maps = _Maps(field_map, campaign, progress)
    overview, *details = maps.sheets
    found = [Page(maps.overview, maps.ink_overview, _OVERVIEWS[overview.size].is_upright)]
    for number, sheet in enumerate(details, start=2):
        is_upright = sheet.size[1] > sheet.size[0]
        found.append(
            Page(partial(maps.detail, sheet, number), partial(maps.tag, sheet), is_upright)
        )
    if not maps.unnumbered:
        return found, []
    return found, [
        f"The PDF's maps have no room for the numbers of {counted(len(maps.unnumbered), 'site')}: "
        f"{listing(campaign.names[row] for row in maps.unnumbered)}. Its list has their positions. "
        f"For numbers on the map, select a part of the sites, at most {map_sheets.MOST_SITES:,}, "
        "and export each part into a folder of its own."
    ]


def _rules(campaign: Campaign, at: Sequence[float], remark: str, layout: QgsLayout) -> None:
    seeds = dict.fromkeys(filter(None, map(as_text, campaign.columns.get("q_seed", ()))))
    drawn = f", drawn with seed {listing(seeds)}" if seeds else ""
    add_heading(layout, campaign.heading, f"{campaign.summary}{drawn}. {remark}")
    left, top, width = at
    title = "Sites and reserves" if campaign.has_reserves else "If a site fails"
    add_text(layout, tr(title), 11, (left, top, width, 7), bold=True)
    rules = "\n\n".join(f"{n}. {rule}" for n, rule in enumerate(campaign.rules, start=1))
    add_text(layout, rules, 10, (left, top + 8, width, min(85, 196 - top)))


class _Maps:
    def __init__(self, field_map: FieldMap, campaign: Campaign, progress: Progress) -> None:
        self._map, self._campaign = field_map, campaign
        self._texts = campaign.with_ranks(campaign.names)
        least = _LEAST_SPAN_M / geodesy.axes(crs_text(field_map.project.crs())).unit
        widths = np.array([length(text, _TAG_POINTS) + 1.4 for text in self._texts])
        xy, rows = field_map.xy, np.array(campaign.placed)
        whole = map_sheets.fitted(field_map.corners, np.arange(2), list(_OVERVIEWS), 2 * least)
        overview = Sheet(whole.size, whole.centre, whole.scale, rows)
        self.sheets = map_sheets.with_numbers(overview, xy, widths, _DETAILS, least, progress)
        self.unnumbered = sorted(set(campaign.placed).difference(*(s.tags for s in self.sheets)))

    def overview(self, layout: QgsLayout) -> None:
        sheet, *details = self.sheets
        at, remarks = _OVERVIEWS[sheet.size], []
        if details:
            remarks.append(tr("The numbers are on the detail maps."))
        if self.unnumbered:
            remarks.append(f"{counted(len(self.unnumbered), 'site')} without a number: see list.")
        _rules(self._campaign, at.rules, " ".join(remarks), layout)
        picture = self._picture(layout, sheet)
        _legend(layout, picture, self._map, at.legend)
        _scale_bar(layout, picture, (at.scale[0] - 1, at.scale[1]))
        add_text(layout, self._north(), 8, (at.scale[0], at.scale[1] + 14, 77, 10))

    def detail(self, sheet: Sheet, number: int, layout: QgsLayout) -> None:
        title = f"{tr('Detail map, page')} {number}: {self._campaign.heading}"
        add_heading(layout, title, self._north())
        _scale_bar(layout, self._picture(layout, sheet), (MARGIN - 1, TOP + sheet.size[1] + 1))

    def ink_overview(self, ink: Ink) -> None:
        """Around the sites of each detail map goes a frame with its page."""
        sheet, *details = self.sheets
        self.tag(sheet, ink)
        corners = []
        for one in details:
            points = sheet.on_paper(self._map.xy[one.rows]) + np.array([MARGIN, TOP])
            corners.append(points.min(axis=0) - 2)
            ink.frame((*corners[-1], *(points.max(axis=0) + 2)))
        for number, (left, top) in enumerate(corners, start=2):
            text = f"{tr('page')} {number}"
            box = (left, top - map_sheets.TAG_HEIGHT, left + length(text, _TAG_POINTS) + 1.4, top)
            ink.tag(text, _TAG_POINTS, box)

    def tag(self, sheet: Sheet, ink: Ink) -> None:
        corner = np.array([MARGIN, TOP])
        for row, box in sheet.tags.items():
            site = sheet.on_paper(self._map.xy[row]) + corner
            low, high = np.reshape(box, (2, 2)) + corner
            ink.line(site, site.clip(low, high))
            ink.tag(self._texts[row], _TAG_POINTS, (*low, *high))

    def _north(self) -> str:
        return f"{tr('Grid north is up.')} {self._map.project.crs().description()}"

    def _picture(self, layout: QgsLayout, sheet: Sheet) -> QgsLayoutItemMap:
        picture = QgsLayoutItemMap(layout)
        layout.addLayoutItem(picture)
        place(picture, (MARGIN, TOP, *sheet.size))
        picture.setCrs(self._map.project.crs())
        picture.setLayers(self._map.layers)
        picture.zoomToExtent(QgsRectangle(*sheet.extent))
        picture.setFrameEnabled(True)
        picture.setFrameStrokeWidth(QgsLayoutMeasurement(0.2))
        return picture


def _legend(
    layout: QgsLayout, picture: QgsLayoutItemMap, field_map: FieldMap, corner: Sequence[float]
) -> None:
    """Of the sites alone: a background's classes could fill pages."""
    legend = QgsLayoutItemLegend(layout)
    legend.setAutoUpdateModel(False)
    layout.addLayoutItem(legend)
    legend.setLinkedMap(picture)
    tree = legend.model().rootGroup()
    for layer in field_map.layers[1:]:
        tree.removeLayer(layer)
    QgsLegendRenderer.setNodeLegendStyle(tree.children()[0], compat.LEGEND_HIDDEN)
    compat.set_legend_font(legend, font_of(10))
    legend.attemptMove(QgsLayoutPoint(*corner))


def _scale_bar(layout: QgsLayout, picture: QgsLayoutItemMap, corner: Sequence[float]) -> None:
    if picture.scale() >= _SMALLEST_SCALE:
        return
    bar = QgsLayoutItemScaleBar(layout)
    layout.addLayoutItem(bar)
    bar.setLinkedMap(picture)
    bar.setStyle("Line Ticks Up")
    unit = compat.KILOMETRES if picture.scale() > 30_000 else compat.METRES
    bar.applyDefaultSize(unit)
    bar.setUnitLabel(QgsUnitTypes.toAbbreviatedString(unit))
    bar.setNumberOfSegmentsLeft(0)
    bar.setNumberOfSegments(2)
    bar.setSegmentSizeMode(compat.BAR_FITS_WIDTH)
    bar.setMinimumBarWidth(25)
    bar.setMaximumBarWidth(62)
    bar.setHeight(1.5)
    bar.setLabelBarSpace(1)
    bar.setTextFormat(format_of(8))
    bar.update()
    bar.attemptMove(QgsLayoutPoint(*corner))
