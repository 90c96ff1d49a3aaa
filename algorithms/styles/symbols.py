"""Symbols for a layer's kind of geometry: a frame can be polygons, lines or points."""

from __future__ import annotations

from qgis.core import QgsFillSymbol, QgsLineSymbol, QgsMarkerSymbol, QgsSymbol, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from .. import compat
from .colours import INK

_PALE = 150
"""The opacity of a frame, out of 255. Its sample and the map beneath it show through."""


def _text(colour: QColor | str, alpha: int = 255) -> str:
    red, green, blue, _ = QColor(colour).getRgb()
    return f"{red},{green},{blue},{alpha}"


def _symbol(layer: QgsVectorLayer, fill: str, edge: str, width: float, size: float) -> QgsSymbol:
    style = {"color": fill, "outline_color": edge, "outline_width": str(width)}
    if layer.geometryType() == compat.POLYGON_GEOMETRY:
        return QgsFillSymbol.createSimple(style)
    return QgsMarkerSymbol.createSimple({**style, "name": "circle", "size": str(size)})


def _line(colour: str, width: float, style: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "line_style": style})


def _has_lines(layer: QgsVectorLayer) -> bool:
    return layer.geometryType() == compat.LINE_GEOMETRY


def unit(layer: QgsVectorLayer, colour: QColor | str, alpha: int = _PALE) -> QgsSymbol:
    if _has_lines(layer):
        return _line(_text(colour), 0.4)
    return _symbol(layer, _text(colour, alpha), _text(colour, alpha // 3), 0, 1.6)


def site(layer: QgsVectorLayer, colour: QColor | str) -> QgsSymbol:
    if _has_lines(layer):
        return _line(_text(colour), 0.9)
    return _symbol(layer, _text(colour), _text(INK), 0.3, 2.6)


def reserve(layer: QgsVectorLayer, colour: QColor | str) -> QgsSymbol:
    """Hollow. The centre is white, or the ring would vanish on a stratum of its own colour."""
    if _has_lines(layer):
        return _line(_text(colour), 0.6, "dot")
    return _symbol(layer, _text("white", 220), _text(QColor(colour).darker(125)), 0.55, 2.3)


def outline(layer: QgsVectorLayer, colour: QColor | str, width: float) -> QgsSymbol:
    if _has_lines(layer):
        return _line(_text(colour), width)
    return _symbol(layer, _text(colour, 0), _text(colour), width, 2 + 4 * width)
