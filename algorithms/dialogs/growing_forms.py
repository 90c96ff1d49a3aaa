"""A field that is added to a sample joins its form. QGIS leaves it out of any designed form."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsAttributeEditorField, QgsMapLayer, QgsProject, QgsVectorLayer
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject

GROWS = "quadrat/growing_form"
"""The custom property of the layers whose first tab takes new fields."""


def watch() -> Callable[[], None]:
    """Returns what ends it."""
    watcher = _Watcher()
    return lambda: sip.delete(watcher)


class _Watcher(QObject):
    def __init__(self) -> None:
        super().__init__()
        project = QgsProject.instance()
        project.layerWasAdded.connect(self._follow)
        for layer in project.mapLayers().values():
            self._follow(layer)

    def _follow(self, layer: QgsMapLayer) -> None:
        if isinstance(layer, QgsVectorLayer):
            layer.attributeAdded.connect(self._add)

    def _add(self, index: int) -> None:
        layer: QgsVectorLayer = self.sender()
        if not (layer.customProperty(GROWS) and layer.fields().exists(index)):
            return
        form, name = layer.editFormConfig(), layer.fields().at(index).name()
        tabs = [tab for tab in form.tabs() if hasattr(tab, "children")]
        if tabs and all(one.name() != name for tab in tabs for one in tab.children()):
            tabs[0].addChildElement(QgsAttributeEditorField(name, index, tabs[0]))
            layer.setEditFormConfig(form)
