"""The paper maps: where each site's number stands, and the detail maps that make room for all.

QGIS's own labels leave out what does not fit without saying so, and may touch: 13 and 4 read 134.
Lengths on paper are millimetres, from the top left corner of the map's frame.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from ...arrays import Floats, Ints
from ...progress import Progress, silent

Size = tuple[float, float]
Box = tuple[float, float, float, float]
"""Left, top, right and bottom."""

MOST_SITES, MOST_DETAILS = 1000, 40
TAG_HEIGHT = 3.6

_SYMBOL, _GAP, _EDGE = 1.6, 0.7, 13
"""A symbol's radius, the least room around a number, and that between sites and the frame."""
_NEAR, _FAR = (3.0, 5.0, 8.0), (12.0, 17.0, 23.0)
"""The lengths of lines from site to number. Far ones are for where a larger scale cannot help."""
_MOST_ON_A_MAP = 150
_ANGLES = np.arange(16) * np.pi / 8
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]).round(9)


@dataclass(frozen=True, eq=False)
class Sheet:
    size: Size
    centre: Floats
    scale: float
    """Map units in a millimetre."""
    rows: Ints
    """The sites that this map is for. Its edges may show others."""
    tags: dict[int, Box] = field(default_factory=dict)
    """By row, the box of a site's number. A line leads from its nearest point to the site."""

    @property
    def extent(self) -> list[float]:
        half = np.array(self.size) * self.scale / 2
        return np.concatenate([self.centre - half, self.centre + half]).tolist()

    @property
    def unnumbered(self) -> list[int]:
        return [row for row in self.rows.tolist() if row not in self.tags]

    def on_paper(self, xy: Floats) -> Floats:
        return (xy - self.centre) * [1, -1] / self.scale + np.array(self.size) / 2


def fitted(xy: Floats, rows: Ints, sizes: Sequence[Size], least_span: float) -> Sheet:
    """In the frame that shows these rows largest. A later size must gain a tenth on an earlier."""
    low, high = xy[rows].min(axis=0), xy[rows].max(axis=0)
    span = np.maximum(high - low, least_span)
    scales = [float((span / (np.array(size) - 2 * _EDGE)).max()) for size in sizes]
    best = next(place for place, scale in enumerate(scales) if scale <= 1.1 * min(scales))
    return Sheet(sizes[best], (low + high) / 2, scales[best], rows)


def with_numbers(
    overview: Sheet,
    xy: Floats,
    widths: Floats,
    sizes: Sequence[Size],
    least_span: float,
    progress: Progress = silent,
) -> list[Sheet]:
    """The overview with every site's number, or else without any and followed by detail maps.

    `widths` are those of the numbers' boxes. A map that is too crowded is cut in two. It
    shows less than `least_span` only if it must.
    """
    if len(overview.rows) > MOST_SITES:
        return [overview]
    if not (whole := _numbered(overview, xy, widths, _NEAR)).unnumbered:
        return [whole]

    closest = least_span / 20

    def span(rows: Ints) -> float:
        return float(np.ptp(xy[rows], axis=0).max())

    def detail(rows: Ints) -> Sheet:
        sheet = _numbered(fitted(xy, rows, sizes, least_span), xy, widths, _NEAR)
        if sheet.unnumbered and span(rows) < least_span:
            return _numbered(fitted(xy, rows, sizes, closest), xy, widths, _NEAR)
        return sheet

    def lack(sheet: Sheet) -> int:
        return len(sheet.unnumbered) * (span(sheet.rows) > closest)

    sheets = [detail(overview.rows)]
    while len(sheets) < MOST_DETAILS and any(lacks := list(map(lack, sheets))):
        progress(len(sheets) / MOST_DETAILS)
        worst = int(np.argmax(lacks))
        sheets[worst : worst + 1] = map(detail, _halves(xy, sheets[worst].rows))
    return [
        overview,
        *(_numbered(one, xy, widths, _NEAR + _FAR) if one.unnumbered else one for one in sheets),
    ]


def _halves(xy: Floats, rows: Ints) -> tuple[Ints, Ints]:
    """Across the longer side, at the widest gap near its middle, which spares a cluster."""
    axis = int(np.ptp(xy[rows], axis=0).argmax())
    along = xy[rows, axis] * (-1 if axis else 1)
    order = np.argsort(along, kind="stable")
    share = (along[order] - along.min()) / np.ptp(along)
    cut = int(np.diff(share.clip(0.4, 0.6)).argmax()) + 1
    return rows[order[:cut]], rows[order[cut:]]


def _numbered(sheet: Sheet, xy: Floats, widths: Floats, lengths: Sequence[float]) -> Sheet:
    """Its own sites choose first, and among those the most crowded."""
    if len(sheet.rows) > _MOST_ON_A_MAP:
        return sheet
    paper = sheet.on_paper(xy)
    shown = np.flatnonzero(((paper >= 0) & (paper <= sheet.size)).all(axis=1))
    points = paper[shown]
    apart = np.hypot(*(points[:, None] - points).T)
    symbols = shapely.buffer(shapely.points(points), _SYMBOL, quad_segs=3)
    reach = max(lengths) + widths.max() + TAG_HEIGHT
    drawn = np.full((len(shown), 2), None)
    tags = {}
    for site in np.lexsort((-(apart < 8).sum(axis=1), ~np.isin(shown, sheet.rows))):
        row, point, distance = int(shown[site]), points[site], apart[site]
        others = distance < 2 * reach
        in_the_way = np.concatenate([symbols[distance < reach], drawn[others].ravel()])
        # Where symbols overlap, a line cannot help but start on both.
        is_clear = distance > 1.2 * _SYMBOL
        not_to_cross = np.concatenate(
            [symbols[is_clear & (distance < reach)], drawn[others, 0], drawn[others & is_clear, 1]]
        )
        away = ((point - points) / (distance[:, None] + 1) ** 3).sum(axis=0)
        for box, end in _choices(point, away, widths[row], lengths, sheet.size):
            room = shapely.box(*(box + _GAP * np.array([-1, -1, 1, 1])))
            if shapely.intersects(room, in_the_way).any():
                continue
            line = shapely.linestrings([point, end])
            if not shapely.intersects(line, not_to_cross).any():
                tags[row], drawn[site] = tuple(box.tolist()), (shapely.box(*box), line)
                break
    return replace(sheet, tags=tags)


def _choices(
    point: Floats, away: Floats, width: float, lengths: Sequence[float], frame: Size
) -> list[tuple[Floats, Floats]]:
    """Boxes inside the frame, with the ends of their lines: near ones first, and those `away`."""
    directions = _DIRECTIONS[np.argsort(-_DIRECTIONS @ away, kind="stable")]
    half = np.array([width, TAG_HEIGHT]) / 2
    steps = np.multiply.outer(lengths, directions) + np.sign(directions) * half
    centres = point + steps.reshape(-1, 2)
    low, high = centres - half, centres + half
    fits = ((low > _GAP) & (high < np.array(frame) - _GAP)).all(axis=1)
    return list(zip(np.hstack([low, high])[fits], point.clip(low, high)[fits]))
