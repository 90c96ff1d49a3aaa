"""Renderers and labels. Users' field names and values reach an expression only through quoting."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Callable

from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsColorRampShader,
    QgsExpression,
    QgsFeatureRequest,
    QgsGraduatedSymbolRenderer,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsRasterLayer,
    QgsRasterShader,
    QgsRendererCategory,
    QgsRendererRange,
    QgsRuleBasedRenderer,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsSymbol,
    QgsSymbolLayerUtils,
    QgsTextBufferSettings,
    QgsTextFormat,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtGui import QColor

from .. import compat
from ..parameters import tr
from . import colours, symbols

_MOST_CLASSES = 200
_MOST_LABELS = 5000
_Rule = QgsRuleBasedRenderer.Rule
_Maker = Callable[[QgsVectorLayer, Any], QgsSymbol]
Legend = Mapping[int, tuple[str, str]]
"""By class, its name and colour."""


def outlines(layer: QgsVectorLayer, colour: str, width: float) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(symbols.outline(layer, colour, width)))


def plain(layer: QgsVectorLayer, colour: str, make: _Maker = symbols.site) -> None:
    layer.setRenderer(QgsSingleSymbolRenderer(make(layer, colour)))


def strata(layer: QgsVectorLayer, field: str) -> None:
    field = _stored_name(layer, field)
    if not (values := _values(layer, field)):
        plain(layer, colours.GREY, symbols.unit)
        return
    _categorize(layer, field, _classes(values), symbols.stratum)


def amounts(
    layer: QgsVectorLayer,
    field: str,
    stops: Sequence[str],
    unit: str,
    empty: str,
    make: _Maker = symbols.unit,
) -> None:
    """Classes with round limits. NULL is called `empty`."""
    field = _stored_name(layer, field)
    index = layer.fields().lookupField(field)
    extremes = layer.minimumAndMaximumValue(index)
    if not all(isinstance(x, (int, float)) and math.isfinite(x) for x in extremes):
        plain(layer, colours.GREY, symbols.unit)
        return
    # A cover of 100.0000001% needs no class of its own.
    low, high = (float(f"{x:.6g}") for x in extremes)
    breaks = QgsSymbolLayerUtils.prettyBreaks(low, high, 5) if low < high else []
    limits = [low, *(x for x in breaks if low < x < high), high]
    ranges = []
    for place, colour in enumerate(colours.ordered(len(limits) - 1, stops)):
        lower, upper = limits[place : place + 2]
        label = f"{_short(lower)} – {_short(upper)} {unit}"
        lower = extremes[0] if place == 0 else lower
        upper = extremes[1] if place == len(limits) - 2 else upper
        ranges.append(QgsRendererRange(lower, upper, make(layer, colour), label.strip()))
    column = QgsExpression.quotedColumnRef(field)
    if _has(layer, f"{column} IS NULL"):
        # Graduated renderers leave NULL undrawn, and those units would seem not to exist.
        below = min(math.floor(extremes[0]), 0) * 2 - 1
        field = f"coalesce({column}, {below})"
        ranges.append(QgsRendererRange(below, below, symbols.unit(layer, colours.GREY), empty))
    renderer = QgsGraduatedSymbolRenderer(field, ranges)
    renderer.setSourceColorRamp(colours.ramp(stops))
    layer.setRenderer(renderer)


def sample(layer: QgsVectorLayer, legend: Legend) -> None:
    """`legend` is that of the map whose classes are the strata."""
    field, values = "q_stratum", _values(layer, "q_stratum")
    prefix, codes = "", layer.fields().lookupField("map_class") >= 0
    if len(values) == 1 and len(panels := _values(layer, "q_panel")) > 1:
        field, values, prefix, codes = "q_panel", panels, tr("Panel") + " ", True
    for own, title in (("q_bulk", tr("Bag") + " "), ("q_post", "")):
        if found := _values(layer, own):
            field, values, prefix, codes = own, found, title, True
    classes = [(value, prefix + text, colour) for value, text, colour in _classes(values, codes)]
    if field == "q_stratum":
        looks = {str(code): look for code, look in legend.items()}
        classes = [_as_on_map(*one, *looks.get(str(one[0]), ("", ""))) for one in classes]
    if layer.fields().lookupField("q_phase") >= 0:
        _by_phase(layer)
    elif _has_reserves(layer):
        _by_reserve(layer, field, classes, symbols.site, symbols.reserve)
    elif len(classes) > 1:
        _categorize(layer, field, classes, symbols.site)
    else:
        plain(layer, colours.ORANGE)
    label(layer)


def _as_on_map(
    value: Any, text: str, usual: QColor, name: str, colour: str
) -> tuple[Any, str, QColor]:
    return value, _titled(text, name), QColor(colour) if colour else usual


def drawn_psus(layer: QgsVectorLayer) -> None:
    def main(layer: QgsVectorLayer, _: Any) -> QgsSymbol:
        return symbols.outline(layer, colours.INK, 0.6)

    def spare(layer: QgsVectorLayer, _: Any) -> QgsSymbol:
        return symbols.outline(layer, colours.INK, 0.6, "dot")

    if _has_reserves(layer):
        _by_reserve(layer, "", [], main, spare)
    else:
        plain(layer, colours.INK, main)


def label(layer: QgsVectorLayer) -> None:
    buffer, text, settings = QgsTextBufferSettings(), QgsTextFormat(), QgsPalLayerSettings()
    buffer.setEnabled(True)
    buffer.setSize(0.6)
    text.setBuffer(buffer)
    text.setSize(8)
    text.setColor(QColor(colours.INK))
    settings.setFormat(text)
    # A site's visits have a q_id each, and its own number must not be taken for one of those.
    settings.isExpression = layer.fields().lookupField("q_site") >= 0
    site = QgsExpression.quotedString(tr("site") + " ")
    settings.fieldName = f'{site} || "q_site"' if settings.isExpression else "q_id"
    if layer.fields().lookupField("q_phase") >= 0:
        settings.isExpression = True
        settings.fieldName = f'CASE WHEN "q_phase" = 2 THEN {settings.fieldName} END'
    if layer.geometryType() == compat.LINE_GEOMETRY:
        settings.placement = compat.LABEL_ALONG_LINE
    else:
        # With one place to go, the labels of a site's visits collide and one is drawn.
        settings.placement = compat.LABEL_OVER_POINT
        settings.yOffset = -2.9
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(layer.featureCount() <= _MOST_LABELS)


def surface(layer: QgsRasterLayer, stops: Sequence[str], band: int = 1) -> None:
    cut = layer.dataProvider().cumulativeCut(band, 0.01, 0.99, layer.extent(), 250_000)
    low, high = (float(f"{x:.3g}") for x in cut)
    if not low < high:
        return
    ramp = QgsColorRampShader(low, high, colours.ramp(stops))
    steps = [low + (high - low) * place / (len(stops) - 1) for place in range(len(stops))]
    item = QgsColorRampShader.ColorRampItem
    ramp.setColorRampItemList([item(x, QColor(c), _short(x)) for x, c in zip(steps, stops)])
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)


def named_classes(layer: QgsRasterLayer, names: Mapping[int, tuple[str, Sequence[int]]]) -> None:
    coloured_classes(layer, {c: (name, QColor(*rgb).name()) for c, (name, rgb) in names.items()})


def coloured_classes(layer: QgsRasterLayer, legend: Legend) -> None:
    classes = [
        QgsPalettedRasterRenderer.Class(code, QColor(colour), _titled(str(code), name))
        for code, (name, colour) in legend.items()
    ]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))


def _titled(code: str, name: str) -> str:
    """A legend gives each code too, because algorithms ask for that."""
    return code if name in ("", code) else f"{code} {_inert(name)}"


def _inert(text: str) -> str:
    """A legend would run what stands between [% and %] as an expression."""
    return text.replace("[%", "[\u200b%")


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 100 else f"{number:.3g}"


def _stored_name(layer: QgsVectorLayer, field: str) -> str:
    """A Shapefile cuts names to 10 bytes."""
    fields = layer.fields()
    cut = field.encode()[:10].decode(errors="ignore")
    index = next((i for i in map(fields.lookupField, (field, cut)) if i >= 0), -1)
    return fields.at(index).name() if index >= 0 else ""


def _values(layer: QgsVectorLayer, field: str) -> list[Any]:
    """In natural order. None at all if the field is absent or has too many for a legend."""
    index = layer.fields().lookupField(field)
    if index < 0:
        return []
    if "'" in field + layer.source().partition("|")[2]:
        # QGIS misquotes such a field or table in its query of a GeoPackage.
        request = QgsFeatureRequest().setSubsetOfAttributes([index]).setFlags(compat.NO_GEOMETRY)
        found = {row[index] for row in layer.getFeatures(request) if not compat.is_null(row[index])}
    else:
        found = layer.uniqueValues(index, _MOST_CLASSES + 1)
    if len(found) > _MOST_CLASSES:
        return []

    def natural(value: Any) -> list[Any]:
        pieces = re.split(r"([0-9]+)", str(value).casefold())
        return [int(piece) if place % 2 else piece for place, piece in enumerate(pieces)]

    return sorted((v for v in found if not compat.is_null(v)), key=lambda v: (natural(v), str(v)))


def _classes(values: list[Any], codes: bool = False) -> list[tuple[Any, str, QColor]]:
    labels = [str(value) for value in values]
    return list(zip(values, map(_inert, labels), colours.for_strata(labels, codes=codes)))


def _has(layer: QgsVectorLayer, condition: str) -> bool:
    request = QgsFeatureRequest().setFilterExpression(condition).setFlags(compat.NO_GEOMETRY)
    return bool(list(layer.getFeatures(request.setLimit(1))))


def _has_reserves(layer: QgsVectorLayer) -> bool:
    return layer.fields().lookupField("q_reserve") >= 0 and _has(layer, '"q_reserve" > 0')


def _categorize(
    layer: QgsVectorLayer, field: str, classes: list[tuple[Any, str, QColor]], make: _Maker
) -> None:
    categories = [QgsRendererCategory(v, make(layer, colour), text) for v, text, colour in classes]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))


def _by_phase(layer: QgsVectorLayer) -> None:
    root, is_main = _Rule(None), 'coalesce("q_reserve", 0) = 0'
    for title, condition, symbol in (
        ("Second phase", '"q_phase" = 2', symbols.site(layer, colours.ORANGE)),
        ("First phase only", f'"q_phase" = 1 AND {is_main}', symbols.unit(layer, colours.GREY)),
        ("Reserves", f'"q_phase" = 1 AND NOT {is_main}', symbols.reserve(layer, colours.ORANGE)),
    ):
        if _has(layer, condition):
            root.appendChild(_Rule(symbol, filterExp=condition, label=tr(title)))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _by_reserve(
    layer: QgsVectorLayer,
    field: str,
    classes: list[tuple[Any, str, QColor]],
    main: _Maker,
    spare: _Maker,
) -> None:
    """Two groups in the legend, so that one tick hides the reserves."""
    root, column = _Rule(None), QgsExpression.quotedColumnRef(field)
    for title, condition, make in (
        ("Main sample", 'coalesce("q_reserve", 0) = 0', main),
        ("Reserves", '"q_reserve" > 0', spare),
    ):
        symbol = None if len(classes) > 1 else make(layer, colours.ORANGE)
        group = _Rule(symbol, filterExp=condition, label=tr(title))
        for value, text, colour in classes if symbol is None else []:
            # `=` would take the labels 01 and 1 for the same number.
            match = f"array_contains(array({QgsExpression.quotedValue(value)}), {column})"
            group.appendChild(_Rule(make(layer, colour), filterExp=match, label=text))
        root.appendChild(group)
    layer.setRenderer(QgsRuleBasedRenderer(root))
