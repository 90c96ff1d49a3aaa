"""The real QGIS window, under Xvfb."""

from pathlib import Path

import chain
import pytest
import tutorials
from launch import in_window

from quadrat.algorithms.example_data import RASTERS, VECTORS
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


def true_value(seen, quantity):
    (row,) = (row for row in seen["truth"] if (row["quantity"], row["year"]) == (quantity, 2025))
    return row["value"]


def installed_pages(paths):
    """Their names in the manual of the profile's plugin. Each must be there."""
    assert all(Path(path).is_file() for path in paths)
    return [path.partition("/profiles/default/python/plugins/quadrat/help/")[2] for path in paths]


def test_the_zip_fills_the_toolbox_of_an_empty_profile_and_unloading_empties_it(seen):
    assert not seen["installed before"]
    assert seen["toolbox"] == sorted([*(f"quadrat:{one.ID}" for one in ALGORITHMS), *MODELS])
    assert seen["toolbox after unloading"] == []
    assert seen["toolbox after reloading"] == seen["toolbox"]


def test_getting_started_shows_the_county_and_opens_the_first_tutorial(seen):
    labels = [*RASTERS.values(), *VECTORS.values()]
    assert sorted(seen["county"]) == sorted(f"{label} (simulated)" for label in labels)
    assert seen["county in view"]
    assert sorted(seen["county again"]) == sorted(seen["county"]), "only what is missing is added"
    assert installed_pages(seen["menu pages"]) == ["tutorials/first-survey.html", "index.html"]


def test_the_help_buttons_of_an_algorithm_and_a_model_open_their_pages(seen):
    assert installed_pages(seen["help pages"]) == [
        "reference/algorithms/estimate.html",
        "tutorials/map-validation.html",
    ]


@pytest.mark.parametrize("statistic", ["mean", "total"])
def test_the_first_tutorial_gives_the_figures_on_its_page_and_finds_the_truth(seen, statistic):
    (row,) = (row for row in seen["first estimates"] if row["statistic"] == statistic)
    true = true_value(seen, f"carbon {statistic}")
    assert 0.9 * true < row["ci_low"] < true < row["ci_high"] < 1.1 * true
    written = tutorials.quoted("first-survey", f"carbon {statistic}")
    figures = [row["estimate"], row["ci_low"], row["ci_high"], true]
    assert figures == [tutorials.as_written(text) for text in written]
    assert all(text in seen["first report"] for text in written[:3])
    assert f"with {seen['cells']:,} cells" in tutorials.page("first-survey")


def test_a_plan_and_a_field_sheet_lead_through_the_dialogs_to_the_true_mean(seen):
    mean, se = seen["crew's mean"]
    assert abs(mean - true_value(seen, "carbon mean")) < 3 * se < mean / 5


def test_layers_arrive_named_and_styled_and_the_form_takes_a_status(seen):
    assert {"Frame (200 m)", "Stratified frame (mapped)", "Sample (n = 60)"} <= set(seen["layers"])
    assert seen["strata"] == ["1", "2", "3", "4"]
    assert seen["statuses"] == ["", "done", "missed", "outside"]
    assert seen["entered"] == [["q_status", "missed"]]


def test_an_algorithm_runs_twice_in_the_background(seen):
    assert all(run["in background"] for run in seen["runs"] if run["name"] == "createframe")
    hectares = sum(row["value"] for row in seen["truth"] if row["unit"] == "ha")
    assert seen["twice"] == [pytest.approx(hectares * 1e4, rel=1e-3)] * 2


def test_a_model_runs_from_its_dialog(seen):
    (rmse,) = (row for row in seen["model estimates"] if row["statistic"] == "rmse")
    true = true_value(seen, "soil map RMSE on land")
    assert abs(rmse["estimate"] - true) < 3 * rmse["se"] < true / 2
    assert seen["report listed"]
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
    assert hidden == {"crops", "sample", "labels"}
    assert set(seen["buttons in full view"]) == {True}
    assert 500 < seen["heights"][0] < seen["heights"][1] == 760
    assert seen["behind another tab"] == "0 of 40 done"
    assert sorted(seen["merged layers"]) == ["Labelled sample", "labels"]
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
