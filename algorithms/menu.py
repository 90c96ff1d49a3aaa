"""The way in: Getting Started and Manual in the Plugins menu."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import (
    QgsApplication,
    QgsMapLayer,
    QgsProcessingException,
    QgsProject,
    QgsReferencedRectangle,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QApplication, QDockWidget

from . import manual
from .base import ICONS
from .example_data import RASTERS, VECTORS
from .parameters import tr

MENU = "&Quadrat"
_OUTPUT = "quadrat/getting_started"


def _county() -> dict[str, QgsMapLayer]:
    """The layers that Getting Started has put in the project, by their outputs' names."""
    layers = QgsProject.instance().mapLayers().values()
    return {name: one for one in layers if (name := one.customProperty(_OUTPUT)) and one.isValid()}


class HelpMenu:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        start = QIcon(str(ICONS / "start.svg"))
        book = QgsApplication.getThemeIcon("/mActionHelpContents.svg")
        self._actions = [
            self._add("GettingStarted", tr("Getting Started"), start, self._start),
            self._add("Manual", tr("Manual"), book, lambda: self._open(manual.CONTENTS)),
        ]

    def _add(self, name: str, text: str, icon: QIcon, act: Callable[[], None]) -> QAction:
        action = QAction(icon, text, self._iface.mainWindow())
        action.setObjectName(f"Quadrat{name}")
        action.triggered.connect(lambda: act())
        self._iface.addPluginToMenu(MENU, action)
        return action

    def _start(self) -> None:
        try:
            if _county().keys() != {*RASTERS, *VECTORS}:
                self._load_county()
        except QgsProcessingException as error:
            self._iface.messageBar().pushWarning("Quadrat", str(error))
        else:
            # The first layers of a project set the canvas's CRS and extent, a moment later.
            QTimer.singleShot(0, self._show_county)
        self._open(manual.FIRST_TUTORIAL)

    def _load_county(self) -> None:
        import processing

        project, present = QgsProject.instance(), _county()
        QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
        try:
            results = processing.runAndLoadResults(
                "quadrat:exampledata", {"OUTPUT": "TEMPORARY_OUTPUT"}
            )
        finally:
            QApplication.restoreOverrideCursor()
        loaded = {layer.source(): layer for layer in project.mapLayers().values()}
        for name, path in results.items():
            if path in loaded and name in present:
                project.removeMapLayer(loaded[path])
            elif path in loaded:
                loaded[path].setCustomProperty(_OUTPUT, name)

    def _show_county(self) -> None:
        if boundary := _county().get("BOUNDARY"):
            extent = boundary.extent()
            extent.scale(1.05)
            canvas = self._iface.mapCanvas()
            canvas.setReferencedExtent(QgsReferencedRectangle(extent, boundary.crs()))
            canvas.refresh()
        if toolbox := self._iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox"):
            toolbox.show()

    def _open(self, page: str) -> None:
        if not QDesktopServices.openUrl(QUrl(manual.url(page))):
            advice = tr("No browser opened. Open this file in one: {}")
            self._iface.messageBar().pushWarning("Quadrat", advice.format(manual.path(page)))

    def remove(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(MENU, action)
            sip.delete(action)
