"""The panel's entries in the Plugins menu and in a labelling layer's. It loads on first use."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qgis.core import QgsMapLayer, QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction, QDockWidget

from .. import compat
from ..base import ICONS
from ..menu import MENU
from ..parameters import tr
from .columns import is_labelling

_SIDE = Qt.DockWidgetArea.RightDockWidgetArea


class LabellingMenu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._panel: Any = None
        self._in_menu, self._on_layer = self._action("Menu"), self._action("Layer")
        iface.addPluginToMenu(MENU, self._in_menu)
        iface.addCustomActionForLayerType(self._on_layer, "", compat.VECTOR_LAYER, False)
        project = QgsProject.instance()
        project.layersAdded.connect(self._offer_on)
        self._offer_on(project.mapLayers().values())

    def _action(self, place: str) -> QAction:
        icon = QIcon(str(ICONS / "fieldwork.svg"))
        action = QAction(icon, tr("Label Sites…"), self._iface.mainWindow())
        action.setObjectName(f"QuadratLabelSites{place}")
        action.triggered.connect(self._open)
        return action

    def _offer_on(self, layers: Iterable[QgsMapLayer]) -> None:
        for layer in filter(is_labelling, layers):
            self._iface.addCustomActionForLayer(self._on_layer, layer)

    def _open(self) -> None:
        from .panel import Panel

        layers = QgsProject.instance().layerTreeRoot().findLayers()
        candidates = [self._iface.activeLayer()]
        candidates += [node.layer() for node in layers if _has_rows(node.layer())]
        layer = next(filter(is_labelling, candidates), None)
        if layer is None:
            self._iface.messageBar().pushInfo(
                "Quadrat",
                tr("There is no layer to label. Add one, or make it with Prepare labels."),
            )
            return
        if self._panel is None:
            self._panel = Panel(self._iface.mapCanvas(), self._iface.mainWindow())
            # `iface` would show it under the others first, and the window would outgrow the screen.
            self._panel.hide()
            self._iface.mainWindow().addDockWidget(_SIDE, self._panel)
        self._make_room()
        self._panel.start(layer)

    def _make_room(self) -> None:
        """The docks on its side become tabs. QGIS's own way joins only one, and leaves a stack."""
        window = self._iface.mainWindow()
        docks = [
            dock
            for dock in window.findChildren(QDockWidget)
            if window.dockWidgetArea(dock) == _SIDE and not dock.isFloating()
        ]
        if self._panel in docks:
            others = [dock for dock in docks if dock is not self._panel and dock.isVisible()]
            for dock in [*others[1:], self._panel] if others else []:
                window.tabifyDockWidget(others[0], dock)

    def remove(self) -> None:
        QgsProject.instance().layersAdded.disconnect(self._offer_on)
        self._iface.removePluginMenu(MENU, self._in_menu)
        self._iface.removeCustomActionForLayerType(self._on_layer)
        if self._panel is not None:
            self._panel.stop()
            self._iface.removeDockWidget(self._panel)
        for widget in filter(None, (self._panel, self._in_menu, self._on_layer)):
            sip.delete(widget)
        self._panel = None


def _has_rows(layer: QgsMapLayer | None) -> bool:
    return layer is not None and is_labelling(layer) and layer.featureCount() != 0
