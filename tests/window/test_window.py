"""The real QGIS window, under Xvfb."""

from pathlib import Path

import chain
import pytest
from launch import in_window

from quadrat.algorithms.models import TAGS
from quadrat.algorithms.provider import ALGORITHMS

HERE = Path(__file__).parent
MODELS = [f"quadrat:{stem}_model" for stem in TAGS]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return in_window(HERE / "survey.py", tmp_path_factory.mktemp("window"))


@pytest.fixture(scope="module")
def chained(tmp_path_factory):
    return in_window(HERE / "chained.py", tmp_path_factory.mktemp("chained"))


def true_hectares(seen, *classes):
    areas = {row["quantity"]: row["value"] for row in seen["truth"] if row["unit"] == "ha"}
    return sum(areas[f"{name} area"] for name in classes) if classes else sum(areas.values())


def test_the_zip_fills_the_toolbox_of_an_empty_profile_and_unloading_empties_it(seen):
    assert not seen["installed before"]
    assert seen["toolbox"] == sorted([*(f"quadrat:{one.ID}" for one in ALGORITHMS), *MODELS])
    assert seen["toolbox after unloading"] == []
    assert seen["toolbox after reloading"] == seen["toolbox"]


def test_the_main_chain_of_dialogs_finds_the_true_wheat_area(seen):
    total, se = seen["wheat"]["TOTAL"] / 1e4, seen["wheat"]["TOTAL_SE"] / 1e4
    assert abs(total - true_hectares(seen, "wheat")) < 3 * se < total / 3
    assert "wheat_m2" in seen["report"]


def test_layers_arrive_named_and_styled_and_the_form_takes_a_status(seen):
    assert {"Frame (250 m)", "Stratified frame (cover_pct)", "Sample (n = 60)"} <= set(
        seen["layers"]
    )
    assert seen["strata"] == ["1", "2", "3", "4"]
    assert seen["statuses"] == ["", "done", "missed", "outside"]
    assert seen["entered"] == [["q_status", "missed"]]


def test_an_algorithm_runs_twice_in_the_background(seen):
    assert all(run["in background"] for run in seen["runs"] if run["name"] == "createframe")
    assert seen["twice"] == [pytest.approx(true_hectares(seen) * 1e4, rel=1e-3)] * 2


def test_a_model_runs_from_its_dialog(seen):
    (rmse,) = (row for row in seen["model estimates"] if row["statistic"] == "rmse")
    (true,) = (row["value"] for row in seen["truth"] if row["quantity"] == "soil map RMSE on land")
    assert abs(rmse["estimate"] - true) < 3 * rmse["se"] < true / 2
    assert seen["model legend"] == ["Main sample", "Reserves"]


@pytest.mark.parametrize("model", MODELS)
def test_each_model_opens_in_the_designer_without_problems(seen, model):
    steps, valid, problems = seen["designer"][model]
    assert steps >= 4
    assert (valid, problems) == (True, [])


def test_the_chain_has_every_algorithm():
    assert sorted(chain.STEPS) == sorted(one.ID for one in ALGORITHMS)


@pytest.mark.parametrize("step", chain.STEPS)
def test_a_batch_and_a_model_give_what_a_script_gives(chained, step):
    assert chained["model problems"] == []
    # An export is a folder to hand over, and adds no layer to the project.
    assert (chained["loaded by batch"][step] >= 2) == (step != "exportfieldwork")
    assert chained["script"][step]
    for way in ("row 1", "row 2", "model"):
        assert chained[way][step] == chained["script"][step], way


def test_a_batch_with_reports_ends_well_and_lists_them(chained):
    assert {"estimate_1.html", "samplesize_1.html"} <= set(chained["reports listed"])


def test_every_column_of_a_result_table_has_a_heading(chained):
    assert len(chained["without alias"]) >= 9
    assert {step: names for step, names in chained["without alias"].items() if names} == {}


@pytest.mark.parametrize("model", MODELS)
def test_a_model_runs_in_a_batch_and_as_a_copy_saved_by_the_designer(chained, model):
    in_batch, of_copy = chained["shipped"][model]
    assert in_batch
    assert of_copy == in_batch


def test_sites_are_labelled_by_keyboard_with_a_break_then_merged_and_assessed(tmp_path):
    seen = in_window(HERE / "labelling.py", tmp_path)
    assert seen["without a layer"] == [
        "There is no layer to label. Add one, or make it with Prepare labels.",
        True,
    ]
    assert seen["entries on layers"] == [0, 1]
    hidden = set(seen["shown after closing"]) - set(seen["shown while labelling"])
    assert hidden == {"crops", "sample"}
    assert seen["resumed at"] == ["Site 22", "21 of 40 done"]
    assert seen["left after unloading"] == [None]
    assert seen["in the form"] == [
        "position",
        "labeller",
        "reference",
        "unsure",
        "note",
        "q_status",
    ]
    assert seen["after reloading"] == "Site 27"
    assert seen["counts"] == [25, 1, 14]
    assert [given == true for given, true in seen["labels"]] == [True] * 25
    assert "40 sites: 25 labelled, 1 unsure without a class, 14 unlabelled" in seen["report"]
