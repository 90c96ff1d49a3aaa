"""Telling open layers that a run has replaced what they show."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence

from qgis.core import (
    QgsDataProvider,
    QgsDataSourceUri,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QCoreApplication, QObject, QThread, pyqtSignal, pyqtSlot

from ..convert import places
from ..writing.destination import Destination


class _InMainThread(QObject):
    written = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        if application := QCoreApplication.instance():
            self.moveToThread(application.thread())
        self.written.connect(self._reload_project)

    @pyqtSlot(object)
    def _reload_project(self, destinations: Sequence[Destination]) -> None:
        _reload(QgsProject.instance().mapLayers().values(), destinations)


_messengers: list[_InMainThread] = []


def refresh(destinations: Sequence[Destination], context: QgsProcessingContext) -> None:
    """From any thread. The project's layers are reloaded in their own."""
    if not _messengers:
        _messengers.append(_InMainThread())
    lasting = [one for one in destinations if one.provider != "memory"]
    _messengers[0].written.emit(lasting)
    _reload(context.temporaryLayerStore().mapLayers().values(), lasting)


def _reload(layers: Iterable[QgsMapLayer], destinations: Sequence[Destination]) -> None:
    for layer in layers:
        is_ours = layer.thread() == QThread.currentThread() and not layer.isEditable()
        if is_ours and any(_shows(layer, destination) for destination in destinations):
            if layer.providerType() in ("ogr", "gdal"):
                layer.reload()
            else:
                # The others read their fields only once.
                options = QgsDataProvider.ProviderOptions()
                layer.setDataSource(layer.source(), layer.name(), layer.providerType(), options)
            if isinstance(layer, QgsVectorLayer):
                layer.updateFields()
                layer.updateExtents()
            layer.triggerRepaint()


def _shows(layer: QgsMapLayer, destination: Destination) -> bool:
    link = places.Link(layer.providerType(), layer.source())
    if destination.path is None:
        table = QgsDataSourceUri(link.uri).table()
        return bool(table) and (link.provider, table) == (destination.provider, destination.table)
    if not (path := places.decoded(link).get("path")):
        return False
    shown, written = places.in_file(path), places.in_file(destination.path)
    return shown.shares_container(written) or shown.container.startswith(written.container + os.sep)
