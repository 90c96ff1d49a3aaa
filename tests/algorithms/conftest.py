import pytest
from qgis.core import QgsApplication, QgsProject

from quadrat.algorithms import QuadratProvider


@pytest.fixture(scope="session", autouse=True)
def provider(qgis_processing):
    provider = QuadratProvider()
    QgsApplication.processingRegistry().addProvider(provider)
    return provider


@pytest.fixture(autouse=True)
def empty_project():
    yield
    QgsProject.instance().removeAllMapLayers()
