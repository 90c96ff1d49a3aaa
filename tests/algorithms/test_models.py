"""Algorithms as steps of a model, and their place in the toolbox."""

import pytest
import shapes
from layers import Log, layer
from qgis.core import (
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
)
from qgis.core import QgsProcessingModelChildParameterSource as Source


def add_step(model, name, source, **values):
    child = QgsProcessingModelChildAlgorithm(f"quadrat:{name}")
    child.setChildId(name)
    child.addParameterSources("INPUT", [source])
    for parameter, value in values.items():
        child.addParameterSources(
            parameter, [value if isinstance(value, Source) else Source.fromStaticValue(value)]
        )
    model.addChildAlgorithm(child)
    return Source.fromChildOutput(name, "OUTPUT")


def test_a_model_carries_a_plan_and_a_design_from_step_to_step():
    model = QgsProcessingModelAlgorithm("survey", "test")
    model.addModelParameter(
        QgsProcessingParameterFeatureSource("area"), QgsProcessingModelParameter("area")
    )
    frame = add_step(model, "createframe", Source.fromModelParameter("area"), CELL_SIZE=100)
    frame = add_step(model, "stratify", frame, FIELD="col")
    plan = add_step(
        model, "samplesize", frame, STRATA_FIELD="stratum", PRIOR_FIELD="col", STANDARD_ERROR=0.3
    )
    sample = add_step(model, "drawsample", frame, STRATA_FIELD="stratum", PLAN=plan, SEED=1)
    add_step(model, "estimate", sample, FIELDS=["col"])
    area = layer([shapes.box(0, 0, 2000, 1000)])
    import processing

    result = processing.run(model, {"area": area}, feedback=Log())["CHILD_RESULTS"]["estimate"]
    assert result["MEAN_SE"] == pytest.approx(0.3, rel=0.3)
    assert result["MEAN"] == pytest.approx(10.5, abs=3.5 * 0.3)


def test_every_algorithm_has_help_tags_and_an_icon(provider):
    for algorithm in provider.algorithms():
        assert len(algorithm.shortHelpString()) > 200, algorithm.id()
        assert len(algorithm.tags()) > 3, algorithm.id()
        assert not algorithm.icon().pixmap(16, 16).isNull(), algorithm.id()
