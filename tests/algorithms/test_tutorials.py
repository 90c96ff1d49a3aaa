"""Each model and the script on its tutorial's page, against the example county's true values."""

import re

import pytest
import tutorials
from layers import Log, rows, run
from tutorials import NUMBER, as_written

from quadrat.algorithms.example_data import RASTERS, VECTORS
from quadrat.algorithms.models import TAGS

CARBON = {"carbon mean": ("mean", None), "carbon total": ("total", None)}
# By model: the statistic and domain of each quantity.
QUANTITIES = {
    "crop_acreage": {"wheat area": ("total", None)},
    "map_validation": {
        "soil map mean error on land": ("me", None),
        "soil map RMSE on land": ("rmse", None),
    },
    "land_cover_accuracy": {
        "crop map overall accuracy": ("overall_accuracy", None),
        "wheat area": ("total", "1"),
        "maize area": ("total", "2"),
    },
    "soil_grid": CARBON,
    "monitoring": {"carbon mean": ("mean", None), "carbon trend": ("trend", None)},
    "forest_inventory": {"timber mean": ("mean", None), "timber total": ("total", None)},
    "soil_composites": CARBON,
}
LAYERS = {f"{label} (simulated)": name for name, label in {**RASTERS, **VECTORS}.items()}


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    return run("exampledata", OUTPUT=tmp_path_factory.mktemp("county"))


@pytest.fixture(scope="module")
def truth(county):
    return {row["quantity"]: row["value"] for row in rows(county["TRUTH"]) if row["year"] == 2025}


def run_model(provider, stem, county, log=None, **changes):
    """As on its page, with every layer asked for. Returns its outputs by their titles."""
    import processing

    model = provider.algorithm(f"{stem}_model")
    (step,) = tutorials.steps(stem)
    values = {**step.values(lambda name: county[LAYERS[name]]), **changes}
    titles = {one.name(): one.description() for one in model.destinationParameterDefinitions()}
    values.update({name: "TEMPORARY_OUTPUT" for name in titles if "eport" not in name})
    results = processing.run(model.id(), values, feedback=log or Log())
    return {title: results[name] for name, title in titles.items() if results.get(name) is not None}


def estimates(stem, outputs):
    """In a monitoring survey, of the last time."""
    table = {(row["statistic"], row["domain"]): row for row in rows(outputs["Estimates"])}
    return {quantity: table[key] for quantity, key in QUANTITIES[stem].items()}


@pytest.mark.parametrize("stem", TAGS)
def test_the_model_and_its_script_agree_and_find_the_true_values(
    stem, provider, county, truth, capsys
):
    (script,) = re.findall(r"```python\n(.*?)```", tutorials.page(stem), re.S)
    exec(script, names := {})
    # A raster layer that outlives QGIS crashes its exit.
    names.clear()
    printed = capsys.readouterr().out
    for estimate, se, true in re.findall(rf": {NUMBER} ± {NUMBER}, truly {NUMBER}", printed):
        assert abs(float(estimate) - float(true)) < 3 * float(se)
    assert printed.count("truly") == (6 if stem == "forest_inventory" else 0)

    for quantity, row in estimates(stem, run_model(provider, stem, county)).items():
        assert abs(row["estimate"] - truth[quantity]) < 3 * row["se"], quantity
        line = re.search(rf"{quantity}: {NUMBER}.*standard error {NUMBER}", printed)
        assert [row["estimate"], row["se"]] == [as_written(text) for text in line.groups()]
        true, se = tutorials.quoted(stem, quantity)
        assert truth[quantity] == as_written(true)
        assert row["se"] == pytest.approx(float(se.replace(",", "")), rel=0.4)


def test_the_true_timber_is_that_of_its_raster(county, truth):
    means = run("addrastermean", INPUT=county["DISTRICTS"], RASTER=county["TRUE_TIMBER"])
    districts = rows(means["OUTPUT"])
    assert [row["true_timber"] for row in districts] == pytest.approx(
        [row["mean"] for row in districts], abs=0.3
    )
    hectares = [one.geometry().area() / 1e4 for one in means["OUTPUT"].getFeatures()]
    total = sum(row["mean"] * size for row, size in zip(districts, hectares))
    assert total == pytest.approx(truth["timber total"], rel=2e-3)


@pytest.mark.parametrize("stem", TAGS)
def test_without_true_values_a_model_stops_at_its_sample(stem, provider, county):
    spare = provider.algorithm(f"{stem}_model").parameterDefinition("RESERVES") is not None
    quick = {"CELL_SIZE": 500, "DEM": None, "CORES": 4, "BAGS": 24}
    outputs = run_model(provider, stem, county, TRUTH=None, TRUTH_BAND=None, RESERVES=2, **quick)
    assert "Estimates" not in outputs
    sample = rows(outputs["Sample"])
    assert len(sample) > 90
    assert {row["q_reserve"] for row in sample} == ({0, 1, 2} if spare else {0})


def test_a_models_title_and_unit_reach_its_report_or_get_a_warning(provider, county, tmp_path):
    given = {"TITLE": "Carbon <2025>", "estimate:Report": str(tmp_path / "report.html")}
    run_model(provider, "soil_grid", county, **given)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<h1>Carbon &lt;2025&gt;</h1>" in page
    assert "t/ha" in page
    run_model(provider, "soil_grid", county, log := Log(), TRUTH=None, TRUTH_BAND=None, **given)
    assert ["stops at the sample" in warning for warning in log.warnings] == [True, True]


@pytest.mark.parametrize("stem", TAGS)
def test_a_tutorial_names_the_model_as_the_toolbox_does(stem, provider):
    model = provider.algorithm(f"{stem}_model")
    assert tutorials.page(stem).startswith(f"# {model.displayName()}\n")
    assert [step.algorithm.id() for step in tutorials.steps(stem)] == [model.id()]


def test_a_supplemented_panel_repeats_with_its_seed_and_hides_the_trend(provider, county, truth):
    changes = {"DESIGN": 3, "SIZE": 300, "TIMES": "2025,2005,2015,2010,2020"}
    outputs, again = (run_model(provider, "monitoring", county, **changes) for _ in range(2))
    assert rows(outputs["Sample"]) == rows(again["Sample"])
    assert outputs["Sample"].featureCount() == 500
    trend = estimates("monitoring", outputs)["carbon trend"]
    assert trend["se"] == pytest.approx(0.1, rel=0.4)
    assert abs(trend["estimate"] - truth["carbon trend"]) < 3 * trend["se"]
