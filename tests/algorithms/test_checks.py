"""Choices and sizes that are refused before any layer is read."""

import pytest
from layers import Log, cells, refused, run
from qgis.core import QgsApplication, QgsProcessingContext

CONTRADICTIONS = [
    ("drawsample", {"SIZE": 4, "METHOD": 1, "RESERVES": 1}, "no reserves"),
    ("drawsample", {"SIZE": 4, "METHOD": 2, "RESERVES": 1}, "no reserves"),
    ("drawsample", {"SIZE": 4, "METHOD": 5, "SIZE_FIELD": "y", "RESERVES": 1}, "no reserves"),
    ("drawsample", {"SIZE": 4, "ALLOCATION": 2}, "PRIOR_FIELD"),
    ("drawsample", {"SIZE": 5_000_001}, "up to 5,000,000 rows"),
    ("drawsample", {"SIZE": 4, "RESERVES": 1_000_001}, "0 to 1,000,000 reserves"),
    ("drawpoints", {"SIZE": 4, "METHOD": 1, "RESERVES": 1}, "no reserves"),
    ("drawpoints", {"SPACING": 4}, "is for grids"),
    ("drawtwostage", {"SIZE": 4}, "either"),
    ("addcover", {}, "either"),
    ("createtwostageframe", {"PSU_SIZE": 1000, "SSU_SIZE": 300}, "multiple"),
    ("samplesize", {"SIZE": 4, "BUDGET": 9}, "exactly one"),
    ("twostagesize", {"FIELD": "y", "RELATIVE_ERROR": 4, "BUDGET": 9}, "not both"),
    ("declaredesign", {"POPULATION_SIZE": 9, "SIZE_FIELD": "y"}, "more than one way"),
    ("assignpanels", {"TIMES": ",".join(map(str, range(501)))}, "limit is 500"),
    ("estimate", {"FIELDS": ["y"], "ESTIMATOR": 3}, "AUX_FIELDS"),
    ("validatemap", {"OBSERVED_FIELD": "y"}, "Give the map"),
    ("gridvariance", {"FIELDS": ["y"], "SILL": 1}, "RANGE"),
    ("estimatetrend", {"FIELDS": ["y"], "SHAPE": 1}, "hybrid"),
]


@pytest.mark.parametrize(("name", "parameters", "words"), CONTRADICTIONS)
def test_contradictions_are_caught_before_the_run(name, parameters, words):
    algorithm = QgsApplication.processingRegistry().createAlgorithmById(f"quadrat:{name}")
    values = {"INPUT": cells(3, y=[1, 2, 3]), "OUTPUT": "memory:", **parameters}
    accepted, message = algorithm.checkParameterValues(values, QgsProcessingContext())
    assert not accepted
    assert words in message


@pytest.mark.parametrize(("name", "megabytes"), [("frame.csv", 251), ("frame.xlsx", 51)])
def test_a_file_that_is_too_large_is_refused_unread(name, megabytes, tmp_path):
    with open(tmp_path / name, "wb") as file:
        file.truncate(megabytes * 10**6)
    refused(
        [name, f"{megabytes - 1} MB", "GeoPackage"], "drawsample", INPUT=tmp_path / name, SIZE=2
    )


def test_a_field_left_at_the_dialogs_first_entry_is_pointed_out():
    log = Log()
    run("stratify", log, INPUT=cells(8, fid=range(8)), FIELD="fid")
    assert log.warned("FIELD", "only numbers the features")
