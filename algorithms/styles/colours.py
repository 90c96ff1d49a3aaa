"""Colours that colour-blind readers can tell apart. QGIS's own library is not safe in threads."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.core import QgsGradientColorRamp, QgsGradientStop
from qgis.PyQt.QtGui import QColor

INK, SLATE, GREY = "#222222", "#555555", "#999999"
BLUE, ORANGE, WATER = "#0072b2", "#d55e00", "#56b4e9"
VIRIDIS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")
"""From light to dark, like those below: darker is more."""
HEAT = ("#fcfdbf", "#feb078", "#f1605d", "#b73779", "#721f81", "#2c115f")
GREENS = ("#f7fcf5", "#a1d99b", "#238b45", "#00441b")
BROWNS = ("#ffffe5", "#fec44f", "#cc4c02", "#662506")
GREYS = ("#f7f7f7", "#252525")
_OKABE_ITO = ("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00", "#cc79a7")


def ramp(stops: Sequence[str]) -> QgsGradientColorRamp:
    last = len(stops) - 1
    between = [QgsGradientStop(place / last, QColor(stops[place])) for place in range(1, last)]
    return QgsGradientColorRamp(QColor(stops[0]), QColor(stops[-1]), False, between)


def ordered(count: int, stops: Sequence[str] = VIRIDIS) -> list[QColor]:
    gradient = ramp(stops)
    return [gradient.color(place / max(count - 1, 1)) for place in range(count)]


def distinct(count: int) -> list[QColor]:
    """Past the seven hues, they come again darker and then paler."""
    shades = (100, 165, 72)
    return [
        QColor(_OKABE_ITO[place % 7]).darker(shades[place // 7 % len(shades)])
        for place in range(count)
    ]


def for_strata(labels: Sequence[str], *, codes: bool = False) -> list[QColor]:
    """From the labels alone, so that a sample gets the colours of its frame's strata.

    The labels 1, 2, ... are ranks, unless they are `codes` of classes.
    """
    if len(labels) == 1:
        return [QColor(ORANGE)]
    ranked = len(labels) <= 8 and list(labels) == [str(n + 1) for n in range(len(labels))]
    return ordered(len(labels)) if ranked and not codes else distinct(len(labels))
