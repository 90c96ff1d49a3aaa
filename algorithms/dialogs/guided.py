"""An algorithm's usual dialog, whose prefilled values follow what the user chooses.

Each parameter's `Start` says how. The model designer and the batch dialog are left as they are.
"""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingParameterDefinition,
    QgsProcessingParameters,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject
from qgis.PyQt.QtWidgets import QComboBox, QLabel, QScrollArea, QWidget

from .. import compat, field_roles, requirements
from ..deferred import core
from ..estimation import common, meanings
from ..parameters import Start, start_of
from . import layer_roles


def dialog(algorithm: QgsProcessingAlgorithm, parent: QWidget | None) -> QWidget | None:
    """It owns `algorithm`. With None, QGIS makes its plain dialog."""
    try:
        from processing.gui.AlgorithmDialog import AlgorithmDialog
    except ImportError:
        return None
    from qgis.utils import iface

    for parameter in algorithm.parameterDefinitions():
        # QGIS would go back to it whenever a layer is added to the project.
        if parameter.type() == "field":
            parameter.setGuiDefaultValueOverride(None)
    made = AlgorithmDialog(algorithm, parent=parent)
    panel = made.mainWidget()
    for parameter in algorithm.parameterDefinitions():
        start, wrapper = start_of(parameter), panel.wrappers.get(parameter.name())
        layer = layer_roles.best(start.role, iface and iface.activeLayer()) if start.role else None
        if layer is not None:
            wrapper.setParameterValue(layer.id(), panel.processing_context)
        elif start.role and parameter.name() != "INPUT":
            # QGIS gives each input the selected layer, which can only be meant as the main one.
            wrapper.wrappedWidget().findChild(QComboBox).setCurrentIndex(-1)
        if start.rivals:
            _Suggestion(panel, parameter, start)
        if parameter.type() == "field" and (start.strata or _needs_one_field(parameter)):
            _FieldChoice(panel, parameter, start)
    if {"VALUES", "UNIT"} <= panel.wrappers.keys() and not requirements.advice():
        _Meaning(panel)
    _fit_width(panel)
    return made


def _fit_width(panel: Any) -> None:
    """One long option would push the buttons of all inputs out of sight."""
    for box in panel.findChildren(QComboBox):
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    for label in panel.findChildren(QLabel):
        label.setWordWrap(True)
    if area := panel.findChild(QScrollArea):
        needed = area.widget().minimumSizeHint() + area.verticalScrollBar().sizeHint()
        area.setMinimumWidth(needed.width() + 2 * area.frameWidth())


def _needs_one_field(parameter: QgsProcessingParameterDefinition) -> bool:
    return not (parameter.flags() & compat.OPTIONAL or parameter.allowMultiple())


class _Follower(QObject):
    """It lives as long as the panel."""

    def __init__(
        self, panel: Any, parameter: QgsProcessingParameterDefinition, start: Start
    ) -> None:
        super().__init__(panel)
        self._wrapper, self._start = panel.wrappers[parameter.name()], start
        self._context = panel.processing_context

    def _set(self, value: Any) -> None:
        self._wrapper.setParameterValue(value, self._context)


class _Suggestion(_Follower):
    """A prefilled number that goes away when another input takes its place."""

    def __init__(
        self, panel: Any, parameter: QgsProcessingParameterDefinition, start: Start
    ) -> None:
        super().__init__(panel, parameter, start)
        self._set(start.value)
        for name in start.rivals:
            panel.wrappers[name].widgetValueHasChanged.connect(self._give_way)

    def _give_way(self, rival: Any) -> None:
        value = rival.parameterValue()
        is_given = not compat.is_null(value) and value != ""
        if is_given and self._wrapper.parameterValue() == self._start.value:
            self._set(None)


class _FieldChoice(_Follower):
    """For each new layer, the field that is meant for this input, or none. QGIS takes the first."""

    def __init__(
        self, panel: Any, parameter: QgsProcessingParameterDefinition, start: Start
    ) -> None:
        super().__init__(panel, parameter, start)
        self._is_list = parameter.allowMultiple()
        self._source: str | None = None
        owner = panel.wrappers[parameter.parentLayerParameterName()]
        owner.widgetValueHasChanged.connect(self._follow)
        self._follow(owner)

    def _follow(self, owner: Any) -> None:
        layer = QgsProcessingParameters.parameterAsVectorLayer(
            owner.parameterDefinition(), owner.parameterValue(), self._context
        )
        source = layer.source() if layer else ""
        # The signal also comes when other layers are added or removed.
        if source != self._source:
            self._source, names = source, self._meant(layer) if layer else []
            self._set((names if self._is_list else names[-1]) if names else None)

    def _meant(self, layer: QgsVectorLayer) -> list[str]:
        if self._start.strata:
            return field_roles.strata(layer.fields())
        return [name for name in layer.fields().names() if name == self._start.value]


class _Meaning(QObject):
    """Sets what the values are from their unit or their field's name, until the user has set it."""

    def __init__(self, panel: Any) -> None:
        super().__init__(panel)
        self._wrappers, self._context = panel.wrappers, panel.processing_context
        self._own = {name: 0 for name in ("VALUES", "AREA_UNIT") if name in panel.wrappers}
        self._fields = panel.wrappers.get("FIELDS") or panel.wrappers.get("FIELD")
        for wrapper in filter(None, (self._fields, panel.wrappers["UNIT"])):
            wrapper.widgetValueHasChanged.connect(self._follow)
        self._set_all, panel.setParameters = panel.setParameters, self._restore

    def _restore(self, stored: dict[str, Any]) -> None:
        """What an earlier run chose, as the history gives it back, is the user's choice."""
        self._own = {name: option for name, option in self._own.items() if name not in stored}
        self._set_all(stored)

    def _follow(self) -> None:
        fields = (self._fields and self._fields.parameterValue()) or []
        fields = [fields] if isinstance(fields, str) else fields
        unit = (self._wrappers["UNIT"].parameterValue() or "").strip()
        kind, per = "implied", ""
        if unit or fields:
            unit = unit or core.unit_names.of_fields(fields)
            if density := core.unit_names.split_density(unit):
                kind, per = "density", density[1]
            elif core.unit_names.is_level(unit):
                kind = "level"
        extents = [name.removesuffix("s") for name, _ in common.AREA_UNITS.values()]
        self._suggest("VALUES", list(meanings.VALUES.values()).index(kind))
        self._suggest("AREA_UNIT", extents.index(per) if per in extents else 0)

    def _suggest(self, name: str, option: int) -> None:
        if name in self._own and self._wrappers[name].parameterValue() == self._own[name]:
            self._own[name] = option
            self._wrappers[name].setParameterValue(option, self._context)
