"""Symbols for a layer's kind of geometry: a frame can be polygons, lines or points."""

from __future__ import annotations

from qgis.core import QgsFillSymbol, QgsLineSymbol, QgsMarkerSymbol, QgsSymbol, QgsVectorLayer
from qgis.PyQt.QtGui import QColor

from .. import compat
from .colours import INK


def _text(colour: QColor | str, alpha: int = 255) -> str:
    red, green, blue, _ = QColor(colour).getRgb()
    return f"{red},{green},{blue},{alpha}"


def _symbol(
    layer: QgsVectorLayer, fill: str, edge: str, width: float, size: float, line: str = "solid"
) -> QgsSymbol:
    style = {"color": fill, "outline_color": edge, "outline_width": str(width)}
    style["outline_style"] = line
    if layer.geometryType() == compat.POLYGON_GEOMETRY:
        return QgsFillSymbol.createSimple(style)
    return QgsMarkerSymbol.createSimple({**style, "name": "circle", "size": str(size)})


def _line(colour: str, width: float, style: str = "solid") -> QgsSymbol:
    return QgsLineSymbol.createSimple({"color": colour, "width": str(width), "line_style": style})


def _has_lines(layer: QgsVectorLayer) -> bool:
    return layer.geometryType() == compat.LINE_GEOMETRY


def unit(layer: QgsVectorLayer, colour: QColor | str) -> QgsSymbol:
    """Opaque: over another map, a colour that shows through would not be the legend's."""
    if _has_lines(layer):
        return _line(_text(colour), 0.4)
    return _symbol(layer, _text(colour), _text(QColor(colour).darker(106)), 0, 1.6)


def area(layer: QgsVectorLayer, colour: QColor | str) -> QgsSymbol:
    """With a border that tells it from a neighbour of the same colour."""
    if layer.geometryType() != compat.POLYGON_GEOMETRY:
        return unit(layer, colour)
    return _symbol(layer, _text(colour), _text("white"), 0.25, 0)


def stratum(layer: QgsVectorLayer, colour: QColor) -> QgsSymbol:
    """Paler than its sample, which has the same hue."""
    parts = (colour.red(), colour.green(), colour.blue())
    return unit(layer, QColor(*(round(0.55 * part + 0.45 * 255) for part in parts)))


def site(layer: QgsVectorLayer, colour: QColor | str) -> QgsSymbol:
    if _has_lines(layer):
        return _line(_text(colour), 0.9)
    symbol = _symbol(layer, _text(colour), _text(INK), 0.3, 2.6)
    # A white rim sets it off from any map. Locked, it stays white if the user picks a colour.
    rim = _symbol(layer, _text("white"), _text("white"), 0.8, 2.6).takeSymbolLayer(0)
    rim.setLocked(True)
    symbol.insertSymbolLayer(0, rim)
    return symbol


def reserve(layer: QgsVectorLayer, colour: QColor | str) -> QgsSymbol:
    """Hollow. The centre is white, or the ring would vanish on a stratum of its own colour."""
    if _has_lines(layer):
        return _line(_text(colour), 0.6, "dot")
    return _symbol(layer, _text("white", 220), _text(QColor(colour).darker(125)), 0.55, 2.3)


def outline(
    layer: QgsVectorLayer, colour: QColor | str, width: float, style: str = "solid"
) -> QgsSymbol:
    if _has_lines(layer):
        return _line(_text(colour), width, style)
    return _symbol(layer, _text(colour, 0), _text(colour), width, 2 + 4 * width, style)
