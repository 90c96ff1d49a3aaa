"""What the labeller sees on the map: the site's outline, and no layer that gives the class away."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsCsException,
    QgsGeometry,
    QgsMapLayer,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.gui import QgsMapCanvas, QgsRubberBand
from qgis.PyQt import sip
from qgis.PyQt.QtGui import QColor

from .columns import is_labelling

_OUTLINES_ACROSS = 15
_SCALE_OF_POINTS = 2500


class Sight:
    def __init__(self, canvas: QgsMapCanvas) -> None:
        self._canvas = canvas
        self._band: QgsRubberBand | None = None
        self._hidden: list[str] = []

    def show(self, shape: QgsGeometry, layer: QgsVectorLayer, *, zoom: bool) -> bool:
        """Centre the map on it, at the user's scale unless `zoom`. False if it has no place."""
        self.clear()
        canvas, shape = self._canvas, QgsGeometry(shape)
        transform = canvas.mapSettings().layerTransform(layer)
        try:
            if transform.isValid():
                shape.transform(transform)
        except QgsCsException:
            return False
        box = shape.boundingBox()
        if shape.isEmpty() or not box.isFinite():
            return False
        self._band = band = QgsRubberBand(canvas, shape.type())
        band.setToGeometry(shape, None)
        band.setFillColor(QColor(0, 0, 0, 0))
        band.setStrokeColor(QColor("yellow"))
        band.setSecondaryStrokeColor(QColor("black"))
        band.setWidth(2)
        band.setIcon(QgsRubberBand.IconType.ICON_CIRCLE)
        band.setIconSize(16)

        view, side = canvas.extent(), max(box.width(), box.height())
        canvas.setCenter(box.center())
        if side and (zoom or side > min(view.width(), view.height())):
            canvas.setExtent(box.buffered(side * (_OUTLINES_ACROSS - 1) / 2 if zoom else side))
        elif zoom:
            # A map that has shown nothing yet has no extent to move.
            canvas.setExtent(box.buffered(0.001))
            canvas.zoomScale(_SCALE_OF_POINTS)
        canvas.refresh()
        return True

    def clear(self) -> None:
        if self._band is not None and not sip.isdeleted(self._band):
            self._canvas.scene().removeItem(self._band)
            sip.delete(self._band)
        self._band = None

    def hide_telltales(self, map_file: str) -> list[str]:
        """Returns the names of the layers that it switched off."""
        nodes = QgsProject.instance().layerTreeRoot().findLayers()
        nodes = [node for node in nodes if node.isVisible() and _tells(node.layer(), map_file)]
        for node in nodes:
            node.setItemVisibilityChecked(False)
        self._hidden += [node.layerId() for node in nodes]
        return [node.name() for node in nodes]

    def restore(self) -> None:
        self.clear()
        root = QgsProject.instance().layerTreeRoot()
        for node in filter(None, map(root.findLayer, self._hidden)):
            node.setItemVisibilityChecked(True)
        self._hidden = []


def _tells(layer: QgsMapLayer | None, map_file: str) -> bool:
    """A sample, the map, or any other raster that is drawn as classes.

    So does a labelling layer: its sites crowd where the map has a rare class.
    """
    if is_labelling(layer):
        return True
    if isinstance(layer, QgsVectorLayer):
        return any(layer.fields().lookupField(name) >= 0 for name in ("q_stratum", "map_class"))
    if not isinstance(layer, QgsRasterLayer):
        return False
    is_the_map = bool(map_file) and Path(layer.source().partition("|")[0]).name == map_file
    return is_the_map or isinstance(layer.renderer(), QgsPalettedRasterRenderer)
