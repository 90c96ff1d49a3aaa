"""QGIS layouts printed into one PDF.

Each page is a layout of its own: one of many pages takes time by their square, and cannot be
cancelled.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Callable, NamedTuple

from qgis.core import (
    QgsLayout,
    QgsLayoutExporter,
    QgsLayoutItem,
    QgsLayoutItemLabel,
    QgsLayoutItemPage,
    QgsLayoutPoint,
    QgsLayoutSize,
    QgsProject,
    QgsTextFormat,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QMarginsF, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import (
    QColor,
    QFont,
    QFontMetricsF,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QPen,
)

from ....core.progress import Progress
from ... import compat
from ...styles import colours
from ...writing.failures import require

WIDTH, HEIGHT, MARGIN, TOP = 297, 210, 14, 28
"""A4 across, and where the room under a heading starts, in millimetres."""

_DPI = 200
_DOTS_PER_MM, _MM_PER_POINT = _DPI / 25.4, 25.4 / 72


class Ink:
    """Draws on a printed page, in millimetres. A layout item for each mark would be slow."""

    def __init__(self, painter: QPainter) -> None:
        self._painter = painter

    def line(self, start: Iterable[float], end: Iterable[float]) -> None:
        self._pen(0.2)
        self._painter.drawLine(_dot(start), _dot(end))

    def frame(self, box: Sequence[float]) -> None:
        """From its left, top, right and bottom."""
        self._pen(0.2, Qt.PenStyle.DashLine)
        self._painter.setBrush(Qt.BrushStyle.NoBrush)
        self._painter.drawRect(QRectF(_dot(box[:2]), _dot(box[2:])))

    def tag(self, text: str, points: float, box: Sequence[float]) -> None:
        area = QRectF(_dot(box[:2]), _dot(box[2:]))
        self._pen(0.12)
        self._painter.setBrush(QColor("white"))
        self._painter.drawRect(area)
        self._painter.setFont(font_of(points))
        self._painter.drawText(area, Qt.AlignmentFlag.AlignCenter, text)

    def _pen(self, width: float, style: Qt.PenStyle = Qt.PenStyle.SolidLine) -> None:
        self._painter.setPen(QPen(QColor(colours.INK), width * _DOTS_PER_MM, style))


def _dot(point: Iterable[float]) -> QPointF:
    x, y = point
    return QPointF(x * _DOTS_PER_MM, y * _DOTS_PER_MM)


class Page(NamedTuple):
    fill: Callable[[QgsLayout], None]
    """Puts the items on an empty page."""
    finish: Callable[[Ink], None] | None = None
    """Draws over them."""
    is_upright: bool = False


def _paper(page: Page) -> QPageLayout:
    turn = (
        QPageLayout.Orientation.Portrait if page.is_upright else QPageLayout.Orientation.Landscape
    )
    return QPageLayout(QPageSize(QPageSize.PageSizeId.A4), turn, QMarginsF())


def print_pages(
    path: Path, project: QgsProject, title: str, pages: Sequence[Page], progress: Progress
) -> None:
    file, painter = QPdfWriter(str(path)), QPainter()
    try:
        file.setTitle(title)
        file.setResolution(_DPI)
        file.setPageLayout(_paper(pages[0]))
        require(painter.begin(file), f"{path.name} cannot be made")
        for done, page in enumerate(pages):
            progress(done / len(pages))
            if done:
                file.setPageLayout(_paper(page))
                file.newPage()
            _print(painter, project, page, f"{done + 1} / {len(pages)}")
    finally:
        if painter.isActive():
            painter.end()
        sip.delete(file)
    require(b"%%EOF" in path.read_bytes()[-32:], f"{path.name} was cut short")


def _print(painter: QPainter, project: QgsProject, page: Page, number: str) -> None:
    layout = QgsLayout(project)
    try:
        layout.undoStack().blockCommands(True)
        layout.renderContext().setDpi(_DPI)
        layout.renderContext().setTextRenderFormat(compat.TEXT_AS_TEXT)
        sheet = QgsLayoutItemPage(layout)
        width, height = (HEIGHT, WIDTH) if page.is_upright else (WIDTH, HEIGHT)
        sheet.setPageSize(QgsLayoutSize(width, height))
        layout.pageCollection().addPage(sheet)
        foot = add_text(layout, number, 8, (MARGIN, height - MARGIN + 1, width - 2 * MARGIN, 5))
        foot.setHAlign(Qt.AlignmentFlag.AlignRight)
        page.fill(layout)
        QgsLayoutExporter(layout).renderPage(painter, 0)
        if page.finish:
            painter.save()
            page.finish(Ink(painter))
            painter.restore()
    finally:
        sip.delete(layout)


def font_of(points: float, *, bold: bool = False) -> QFont:
    font = QFont("Arial")
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPointSizeF(points)
    font.setBold(bold)
    return font


def place(item: QgsLayoutItem, box: Sequence[float]) -> None:
    """At the left, top, width and height."""
    item.attemptResize(QgsLayoutSize(*box[2:]))
    item.attemptMove(QgsLayoutPoint(*box[:2]))


def add_text(
    layout: QgsLayout, text: str, points: float, box: Sequence[float], *, bold: bool = False
) -> QgsLayoutItemLabel:
    label = QgsLayoutItemLabel(layout)
    layout.addLayoutItem(label)
    # A label runs what stands between [% and %], and puts a date for $CURRENT_DATE.
    label.setText(text.replace("[%", "[\u200b%").replace("$CURRENT", "$\u200bCURRENT"))
    label.setHAlign(Qt.AlignmentFlag.AlignLeft)
    compat.set_label_font(label, font_of(points, bold=bold))
    place(label, box)
    return label


def add_heading(layout: QgsLayout, title: str, below: str) -> None:
    width = layout.pageCollection().maximumPageWidth() - 2 * MARGIN
    title = fitted(title, width, points=15, bold=True)
    add_text(layout, title, 14, (MARGIN, MARGIN - 2, width, 8), bold=True)
    add_text(layout, fitted(below, width, points=9), 8.5, (MARGIN, MARGIN + 6, width, 6))


def format_of(points: float, *, bold: bool = False) -> QgsTextFormat:
    return QgsTextFormat.fromQFont(font_of(points, bold=bold))


def _metrics(*, bold: bool) -> QFontMetricsF:
    """In hundredths of the font's size."""
    font = font_of(10, bold=bold)
    font.setPixelSize(100)
    return QFontMetricsF(font)


def length(text: str, points: float, *, bold: bool = False) -> float:
    return _metrics(bold=bold).horizontalAdvance(text) * points * _MM_PER_POINT / 100


def fitted(text: str, width: float, points: float, *, bold: bool = False) -> str:
    """Cut in the middle, since labels often differ only at their end."""
    room = 100 * width / (points * _MM_PER_POINT)
    return _metrics(bold=bold).elidedText(
        " ".join(text.split()), Qt.TextElideMode.ElideMiddle, room
    )


def unprintable(texts: Iterable[str]) -> list[str]:
    """The letters that no font has."""
    font, letters = _metrics(bold=False), set("".join(texts))
    return sorted(one for one in letters if one.isalpha() and not font.inFontUcs4(ord(one)))
