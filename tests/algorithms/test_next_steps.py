"""Each run's log ends with what to do next."""

import re

import numpy as np
import pytest
import rasters
from layers import Log, cells, layer, output, run
from shapes import box

from quadrat.algorithms import models
from quadrat.algorithms.provider import ALGORITHMS

_NO_ALGORITHMS = ("Plugins ▸ Quadrat ▸ Label Sites", "GeoPackage", "Advanced", "PSUs")


def wordings(kind):
    return [getattr(kind, name) for name in dir(kind) if name.startswith("NEXT")]


def unknown_names(text, provider):
    """Quoted labels that no algorithm in the text has, and capitals that start no title."""
    algorithms = sorted(provider.algorithms(), key=lambda one: -len(one.displayName()))
    quoted, labels = re.findall(r" '(.+?)'[ .,]", text), set()
    for label in quoted:
        text = text.replace(f"'{label}'", "")
    for one in algorithms:
        text, count = re.subn(rf"{re.escape(one.displayName())}\b", "it", text)
        labels |= {p.description() for p in one.parameterDefinitions() if count}
    for name in _NO_ALGORITHMS:
        text = text.replace(name, "it")
    return [*(set(quoted) - labels), *re.findall(r"(?<!\.) ([A-Z]\w*)", text)]


def test_every_next_step_names_only_what_exists(provider):
    assert models.NEXT_AFTER_THE_SAMPLE.keys() == models.TAGS.keys()
    texts = [*models.NEXT_AFTER_THE_SAMPLE.values(), models.NEXT_AFTER_PRACTICE]
    for kind in ALGORITHMS:
        assert provider.algorithm(kind.ID).shortHelpString().endswith(kind.NEXT)
        assert "Next," not in " ".join(kind.HELP), kind.ID
        texts += wordings(kind)
    for text in texts:
        assert text.startswith("Next, ")
        assert unknown_names(text, provider) == [], text


def test_a_wrong_name_is_noticed(provider):
    text = "Next, run Draw samples, then Stratify with 'Layers'."
    assert unknown_names(text, provider) == ["Layers", "Draw"]


def last_line(name, **values):
    run(name, log := Log(), **values)
    assert not log.warned("Next,")
    assert sum(note.startswith("Next, ") for note in log.notes) == 1
    # QGIS itself adds the results.
    return [note for note in log.notes if not note.startswith("Results: ")][-1]


def test_a_plan_names_the_draw_that_takes_it():
    frame = cells(9, y=range(9))
    assert "Draw sample on the same frame" in last_line("samplesize", INPUT=frame, SIZE=4)
    assert "enter this number" in last_line("samplesize", SD=2, STANDARD_ERROR=1)
    table = {"INPUT": layer(stratum=["a"], area_m2=[9.0], sd=[1.0], mean=[2.0])}
    assert "Draw sample from raster" in last_line("samplesize", **table, SIZE=4)


def test_strata_lead_to_the_draw_that_fits_their_layer():
    frame = cells(9, y=range(9))
    for units, draw in (
        (frame, "Draw sample"),
        (cells(9, y=range(9), n_ssu=[4] * 9), "Draw two-stage sample"),
        (output("drawsample", INPUT=frame, SIZE=8), "Draw second phase"),
    ):
        assert draw in last_line("stratify", INPUT=units, FIELD="y", STRATA=2)


def test_classes_lead_to_labelling_and_numbers_to_the_field(tmp_path):
    raster = rasters.tiff(tmp_path / "map.tif", np.eye(3, dtype="u1"), rasters.north_up(0, 30, 10))
    assert "Prepare labels" in last_line("drawfromraster", INPUT=raster, SIZE=4)
    assert "Validate map" in last_line("drawfromraster", INPUT=raster, SIZE=4, STRATIFY=False)


@pytest.mark.parametrize("practice", [False, True])
def test_a_model_gives_one_next_step_and_its_steps_none(practice, tmp_path):
    values = {"AREA": layer([box(0, 0, 600, 600)]), "SPACING": 100, "SEED": 1}
    if practice:
        truth = np.random.default_rng(1).random((6, 6))
        values["TRUTH"] = rasters.tiff(tmp_path / "y.tif", truth, rasters.north_up(0, 600, 100))
    outputs = ("draw:Sample", "estimate:Estimates", "variance:Variance methods")
    line = last_line("soil_grid_model", **values, **dict.fromkeys(outputs, "memory:"))
    assert ("true values" if practice else "Join field data") in line
