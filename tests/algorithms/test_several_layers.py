"""A parameter that takes several layers."""

import pytest
from layers import Log, cells, output
from qgis.core import QgsProcessing, QgsProcessingContext, QgsProcessingException, QgsProject

from quadrat.algorithms.base import Algorithm
from quadrat.algorithms.deferred import jobs, np


class Count(Algorithm):
    ID = TITLE = TAGS = NEXT = "count"
    GROUP, HELP = "start", ("",)

    def declare(self, form):
        form.layers("LAYERS", "Layers", QgsProcessing.SourceType.TypeMapLayer)
        form.output("OUTPUT", "Counts")

    def execute(self, job):
        counts = [len(job.layer(one.key).read()) for one in job.members("LAYERS")]
        jobs.write_table(job, "OUTPUT", {"n": np.array(counts)})
        return {"COUNTS": counts}


def counts(layers, destination="memory:", meanwhile=lambda: None):
    algorithm, context = Count().create(), QgsProcessingContext()
    context.setProject(QgsProject.instance())
    parameters = {"LAYERS": layers, "OUTPUT": destination}
    assert algorithm.prepareAlgorithm(parameters, context, Log())
    meanwhile()
    return algorithm.processAlgorithm(parameters, context, Log())["COUNTS"]


def saved(path, count):
    return output("native:savefeatures", INPUT=cells(count, v=range(count)), OUTPUT=path)


def test_layers_and_paths_are_read_in_order_even_once_removed(tmp_path):
    project = QgsProject.instance()
    given = [project.addMapLayer(cells(3)), saved(tmp_path / "a.gpkg", 2)]
    assert counts(given, meanwhile=project.removeAllMapLayers) == [3, 2]
    assert counts(given[1]) == [2]


def test_a_layer_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(QgsProcessingException, match=r"gone\.gpkg' cannot be opened"):
        counts([saved(tmp_path / "a.gpkg", 2), str(tmp_path / "gone.gpkg")])


def test_none_is_overwritten(tmp_path):
    given = [saved(tmp_path / name, 2) for name in ("a.gpkg", "b.gpkg")]
    with pytest.raises(QgsProcessingException, match="would overwrite"):
        counts(given, given[1])
