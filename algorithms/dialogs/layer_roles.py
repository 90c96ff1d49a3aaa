"""Which of the project's layers an input starts with."""

from __future__ import annotations

from typing import Callable

from qgis.core import QgsMapLayer, QgsProject, QgsRasterLayer, QgsVectorLayer

from .. import compat, field_roles


def _has(layer: QgsMapLayer, field: str) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.fields().lookupField(field) >= 0


def _is_sample(layer: QgsMapLayer) -> bool:
    return _has(layer, "q_design")


def _is_frame(layer: QgsMapLayer) -> bool:
    return _has(layer, "unit_id") and not _has(layer, "q_id")


def _is_psus(layer: QgsMapLayer) -> bool:
    return _is_frame(layer) and _has(layer, "n_ssu")


def _is_field_data(layer: QgsMapLayer) -> bool:
    return _has(layer, "q_id") and not (_is_sample(layer) or _has(layer, "labeller"))


def _has_lines(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and layer.geometryType() == compat.LINE_GEOMETRY


def _is_not_a_sample(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsVectorLayer) and not _is_sample(layer)


def _has_units(layer: QgsMapLayer) -> bool:
    return _is_not_a_sample(layer) and layer.isSpatial() and layer.featureCount() != 1


def _is_area(layer: QgsMapLayer) -> bool:
    has_polygons = _is_not_a_sample(layer) and layer.geometryType() == compat.POLYGON_GEOMETRY
    return has_polygons and not _has(layer, "unit_id") and not _has(layer, "q_id")


def _is_area_or_strata(layer: QgsMapLayer) -> bool:
    return _is_area(layer) or (_is_frame(layer) and bool(field_roles.strata(layer.fields())))


def _is_raster(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsRasterLayer) and layer.providerType() == "gdal"


def _has_classes(layer: QgsMapLayer) -> bool:
    return _is_raster(layer) and layer.renderer() and layer.renderer().type() == "paletted"


def _has_numbers(layer: QgsMapLayer) -> bool:
    return _is_raster(layer) and not _has_classes(layer)


_Test = Callable[[QgsMapLayer], bool]
_ROLES: dict[str, tuple[_Test, _Test]] = {
    # What surely fits, and what may fit if the user has selected it.
    "sample": (_is_sample, _is_sample),
    "frame": (_is_frame, _has_units),
    "psus": (_is_psus, lambda layer: _has_units(layer) and not _is_frame(layer)),
    "area": (_is_area, _is_area),
    "area or strata": (_is_area, _is_area_or_strata),
    "field data": (_is_field_data, _is_field_data),
    "lines": (_has_lines, _has_lines),
    "classes": (_has_classes, _is_raster),
    "numbers": (_has_numbers, _has_numbers),
}


def best(role: str, selected: QgsMapLayer | None) -> QgsMapLayer | None:
    """The selected layer if it may fit, or else the topmost shown one that surely does.

    Failing that, the only one that could be meant.
    """
    fits, may_fit = _ROLES[role]
    if selected is not None and (fits(selected) or may_fit(selected)):
        return selected
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    nodes = [node for node in nodes if node.layer() and node.layer().isValid()]
    fitting = [node.layer() for node in nodes if fits(node.layer())]
    if shown := [node.layer() for node in nodes if node.isVisible() and fits(node.layer())]:
        # A lake or a district is smaller than the study area.
        return max(shown, key=lambda one: one.extent().area()) if fits is _is_area else shown[0]
    others = fitting or [node.layer() for node in nodes if may_fit(node.layer())]
    return others[0] if len(others) == 1 else None
