"""The bar moves through each long step, and never back."""

import numpy as np
import pytest
import shapely
from layers import Log, layer, opened, output, run
from osgeo import ogr
from qgis.core import QgsFeatureRequest, QgsRectangle
from shapes import box

from quadrat.algorithms.writing import geopackage


def bar_of(algorithm, **parameters):
    log, bar = Log(), [0.0]
    log.progressChanged.connect(bar.append)
    run(algorithm, log, **parameters)
    assert bar == sorted(bar)
    return np.array(bar)


@pytest.fixture(scope="module")
def frame():
    """Units of two sizes, so that an estimate has a second reading, per area."""
    units = [box(100 * n, 0, 100 * n + 50 * (1 + n % 2), 100) for n in range(200)]
    crops = {f"crop{year}": [f"class {n * year % 7}" for n in range(200)] for year in (2020, 2025)}
    return layer(units, area_m2=shapely.area(units).tolist(), y=range(200), **crops)


@pytest.fixture(scope="module")
def sample(frame):
    return output("drawsample", INPUT=frame, SIZE=60, METHOD=3, GEOMETRY=1, SEED=1)


def test_both_readings_of_a_local_variance_move_the_bar(sample):
    bar = bar_of("estimate", INPUT=sample, FIELDS=["y"], VARIANCE=11)
    assert ((bar > 20) & (bar < 55)).sum() == ((bar > 55) & (bar < 90)).sum() > 2


def test_each_class_of_a_trend_moves_the_bar(sample):
    bar = bar_of("estimatetrend", INPUT=sample, FIELDS=["crop2020", "crop2025"], TIMES="2020,2025")
    assert np.diff(bar[(bar >= 30) & (bar <= 90)]).max() < 5
    assert bar[bar <= 90].max() > 85


def test_the_checks_and_the_rows_of_an_enlarged_sample_move_the_bar(frame, sample):
    bar = bar_of("drawsample", INPUT=frame, EXISTING=sample, SIZE=80, METHOD=3, GEOMETRY=1)
    assert ((bar > 15) & (bar < 30)).sum() > 4
    assert ((bar > 88) & (bar < 96)).sum() > 10


@pytest.mark.parametrize("in_bulk", [True, False])
def test_exported_sites_are_indexed_either_way(sample, in_bulk, tmp_path, monkeypatch):
    if not in_bulk:
        monkeypatch.setattr(geopackage, "_MOST_VARIABLES", 2)
    run("exportfieldwork", INPUT=sample, OUTPUT=tmp_path, FORMATS=[0], MEASURE="soc")
    window = QgsRectangle(*box(0, 0, 9975, 100).bounds)
    expected = sum(row["y"] < 100 for row in sample.getFeatures())
    for name in ("sites", "outlines"):
        written = opened(f"{tmp_path / name}.gpkg|layername={name}")
        file = ogr.Open(f"{tmp_path / name}.gpkg")
        assert file.GetLayerByName(name).TestCapability(ogr.OLCFastSpatialFilter)
        assert len(list(written.getFeatures(QgsFeatureRequest(window)))) == expected
