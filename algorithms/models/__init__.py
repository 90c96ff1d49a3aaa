"""Whole surveys as models. Edit the files in the model designer of the oldest QGIS supported."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingProvider,
)

from .. import compat, manual
from ..parameters import tr
from ..sampling.assign_composites import AssignComposites
from ..sampling.assign_panels import AssignPanels

FOLDER = Path(__file__).parent
TAGS = {
    "crop_acreage": "area frame,segments,psu,wheat",
    "map_validation": "soil map,rmse,travel time,roads",
    "land_cover_accuracy": "error matrix,classification,class areas",
    "soil_grid": "systematic,carbon,stock",
    "monitoring": "panels,trend,change,permanent plots",
    "forest_inventory": "double sampling,lidar,timber,volume,regression",
    "soil_composites": "bulking,cores,bags,laboratory,stock",
}
NEXT_AFTER_THE_SAMPLE = {
    "crop_acreage": (
        "Next, run Export for field work. When the data are back, run Join field data, and then "
        "Estimate with each value as an amount in the whole unit."
    ),
    "map_validation": (
        "Next, run Export for field work. When the data are back, run Join field data, and then "
        "Validate map."
    ),
    "land_cover_accuracy": (
        "Next, run Prepare labels and Merge labels to label the sites from imagery, or Export for "
        "field work and Join field data to visit them. Then run Assess accuracy."
    ),
    "soil_grid": (
        "Next, run Export for field work. When the data are back, run Join field data, and then "
        "Estimate and Grid variance."
    ),
    "monitoring": AssignPanels.NEXT,
    "forest_inventory": (
        "Next, run Export for field work. When the data are back, run Join field data on the "
        "whole sample, and then Estimate with the regression estimator and height_1 as the "
        "auxiliary."
    ),
    "soil_composites": AssignComposites.NEXT,
}
NEXT_AFTER_PRACTICE = (
    "Next, open the report and compare its intervals with the true values. For a real survey, run "
    "the model on your own area with the input for practice left empty: it then stops at the "
    "sample."
)


class ShippedModel(QgsProcessingModelAlgorithm):
    """A model with an id of its own: QGIS would use its title, spaces and all."""

    def __init__(self, stem: str) -> None:
        super().__init__()
        self._stem = stem
        _load(self, stem)

    def createInstance(self) -> ShippedModel:
        return ShippedModel(self._stem)

    def name(self) -> str:
        return f"{self._stem}_model"

    def groupId(self) -> str:
        return "models"

    def group(self) -> str:
        return tr("7 Whole surveys (models)")

    def tags(self) -> list[str]:
        return tr(f"model,template,tutorial,{TAGS[self._stem]}").split(",")

    def helpUrl(self) -> str:
        return manual.url(manual.model_page(self._stem))

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback | None,
    ) -> dict[str, Any]:
        # For an input that a script leaves out, QGIS would use the step's default, not the model's.
        inputs = (one for one in self.parameterDefinitions() if not one.isDestination())
        defaults = {
            one.name(): one.defaultValue()
            for one in inputs
            if compat.is_null(parameters.get(one.name()))
        }
        results = super().processAlgorithm({**parameters, **defaults}, context, feedback)
        if feedback is not None and not feedback.isCanceled():
            practised = "estimate" in results.get("CHILD_RESULTS", {})
            for name in () if practised else ("UNIT", "TITLE"):
                if parameters.get(name) and (unused := self.parameterDefinition(name)):
                    text = tr("'{}' has no effect, because the model stops at the sample.")
                    feedback.pushWarning(text.format(unused.description()))
            feedback.pushInfo(
                tr(NEXT_AFTER_PRACTICE if practised else NEXT_AFTER_THE_SAMPLE[self._stem])
            )
        return results

    def editable_copy(self) -> QgsProcessingModelAlgorithm:
        """It has no file, so saving it asks for one and cannot change the plugin's."""
        copy = QgsProcessingModelAlgorithm()
        _load(copy, self._stem)
        return copy


def _load(model: QgsProcessingModelAlgorithm, stem: str) -> None:
    model.fromFile(str(FOLDER / f"{stem}.model3"))
    # The designer calls a step invalid if it lacks a parameter, even a new one with a default.
    for step_id in model.childAlgorithms():
        step = model.childAlgorithm(step_id)
        given = step.parameterSources()
        for parameter in step.algorithm().parameterDefinitions() if step.algorithm() else []:
            name, default = parameter.name(), parameter.defaultValue()
            if not (name in given or parameter.isDestination() or compat.is_null(default)):
                source = QgsProcessingModelChildParameterSource.fromStaticValue(default)
                step.addParameterSources(name, [source])


def add_models(provider: QgsProcessingProvider) -> None:
    """A model finds its steps through the registry, so it loads only once they are there."""
    registry = QgsApplication.processingRegistry()
    if registry.providerById(provider.id()) is provider and registry.providerById("native"):
        for stem in TAGS:
            if provider.algorithm(f"{stem}_model") is None:
                provider.addAlgorithm(ShippedModel(stem))
