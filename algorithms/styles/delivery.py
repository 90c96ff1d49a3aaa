"""Getting a style to its layer: when QGIS loads it, and inside a GeoPackage."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsLayerTreeLayer,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingLayerPostProcessorInterface,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.PyQt.QtXml import QDomDocument

from .. import compat
from ..convert.places import Link, decoded
from ..job import Job
from ..writing import stored_style
from ..writing.failures import blamed_on
from .looks import Look, detail, is_sample, look_of

_MOST_SCANNED = 100_000
"""A larger frame is styled only if it is loaded: choosing its classes reads the whole file."""
_HIDDEN_EXAMPLES = (
    "TRUE_CARBON",
    "TRUE_COVER",
    "TRUE_TIMBER",
    "DEM",
    "SOIL_MAP",
    "CANOPY",
    "DISTRICTS",
)

# QGIS owns a post-processor, but forgets its Python half unless something refers to that.
_waiting: set[_Styler] = set()


def deliver(job: Job, results: dict[str, Any]) -> None:
    """Call it after the commit. It touches no loaded layer, so any thread will do."""
    _waiting.difference_update([one for one in list(_waiting) if sip.isdeleted(one)])
    for output, destination in results.items():
        value = job.parameters.get(output)
        appends = isinstance(value, QgsProcessingOutputLayerDefinition) and value.useRemapping()
        if not isinstance(destination, str) or appends:
            continue
        look = look_of(job, output)
        if job.context.willLoadLayerOnCompletion(destination):
            details = job.context.layerToLoadOnCompletionDetails(destination)
            parameter = job.algorithm.parameterDefinition(output)
            named_by_default = parameter is not None and details.name == parameter.description()
            if named_by_default and (more := detail(job, output, results)):
                details.name = f"{details.name} ({more})"
            if details.postProcessor() is None:
                styler = _Styler(look, job.algorithm.id(), output, not _has_own(destination))
                _waiting.add(styler)
                details.setPostProcessor(styler)


def embed(job: Job, results: dict[str, Any]) -> None:
    """Make each style the default of its GeoPackage table. Call it before the commit."""
    for output, (path, table) in job.outputs.new_packages(results).items():
        options = QgsVectorLayer.LayerOptions(job.context.transformContext(), False)
        options.skipCrsValidation = True
        layer, document = (
            QgsVectorLayer(f"{path}|layername={table}", "", "ogr", options),
            QDomDocument(),
        )
        if layer.isValid() and (
            is_sample(layer) or (layer.isSpatial() and layer.featureCount() <= _MOST_SCANNED)
        ):
            look_of(job, output).apply(layer)
            layer.exportNamedStyle(document)
        # The file is free only once the layer is gone.
        sip.delete(layer)
        if qml := document.toString():
            with blamed_on(f"The style of '{table}' in {path.name}"):
                stored_style.store(path, table, qml)


def _has_own(destination: str) -> bool:
    """Whether the user has saved a default style for it in its GeoPackage."""
    parts = decoded(Link("ogr", destination))
    path = Path(parts.get("path", ""))
    is_package = path.suffix.lower() == ".gpkg"
    return is_package and stored_style.has_own_style(path, parts.get("layerName", ""))


class _Styler(QgsProcessingLayerPostProcessorInterface):
    """QGIS calls it in the main thread, after a dialog, a model or a row of a batch."""

    def __init__(self, look: Look, algorithm: str, output: str, ours: bool) -> None:
        super().__init__()
        self._look, self._algorithm, self._output, self._ours = look, algorithm, output, ours
        self.layer_id, self.height = "", 0

    def postProcessLayer(
        self, layer: QgsMapLayer, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> None:
        # A style that the user chose for this output in the toolbox comes first.
        if not compat.has_chosen_style(self._algorithm, self._output):
            if self._ours:
                self._look.apply(layer)
            else:
                layer.loadDefaultStyle()
            layer.triggerRepaint()
        project = context.project() or QgsProject.instance()
        if (node := project.layerTreeRoot().findLayer(layer.id())) is None:
            return
        if self._algorithm == "quadrat:exampledata" and self._output in _HIDDEN_EXAMPLES:
            node.setItemVisibilityChecked(False)
            node.setExpanded(False)
        self.layer_id, self.height = layer.id(), _height(layer, self._look)
        stylers = [one.postProcessor() for one in context.layersToLoadOnCompletion().values()]
        _stack(node, {one.layer_id: one.height for one in stylers if isinstance(one, _Styler)})


def _height(layer: QgsMapLayer, look: Look) -> int:
    if not isinstance(layer, QgsVectorLayer):
        return 0
    if not layer.isSpatial():
        return 5
    if layer.geometryType() != compat.POLYGON_GEOMETRY:
        return 3 if layer.geometryType() == compat.LINE_GEOMETRY or look.kind == "strata" else 4
    return 2 if look.see_through else 4 if is_sample(layer) or look.kind == "labels" else 1


def _stack(node: QgsLayerTreeLayer, heights: dict[str, int]) -> None:
    """Put it among its run's layers so that none hides another. QGIS 3.22 goes by their paths."""
    group, own = node.parent(), heights[node.layerId()]
    siblings = group.children()
    place = siblings.index(node)
    others = {
        row: heights[other.layerId()]
        for row, other in enumerate(siblings)
        if isinstance(other, QgsLayerTreeLayer) and other.layerId() in heights
    }
    below = [row + 1 for row, height in others.items() if row > place and height > own]
    above = [row for row, height in others.items() if row < place and height < own]
    if below or above:
        # A layer leaves the project with its last node, so the copy goes in first.
        group.insertChildNode(max(below) if below else min(above), node.clone())
        group.removeChildNode(node)
