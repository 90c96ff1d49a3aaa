"""Plans from typed numbers, a prior raster and a classified map, and a raster's mean in a frame."""

import re
from collections import Counter

import numpy as np
import pytest
import rasters
import reference
import shapely
from layers import Log, cells, column, layer, opened, output, refused, rows, run
from shapes import box

AT_THE_BOXES = rasters.north_up(0, 100, 10)


@pytest.fixture
def classes(tmp_path):
    values = np.repeat([1, 2, 7, 9], [8000, 1900, 80, 20]).reshape(100, 100).astype("u1")
    return rasters.tiff(tmp_path / "map.tif", values, AT_THE_BOXES)


@pytest.fixture
def slope(tmp_path):
    """Ten columns of 10 m that hold -4 to 5. The last has no data."""
    values = np.tile(np.arange(-4.0, 6), (10, 1))
    values[:, 9] = np.nan
    return rasters.tiff(tmp_path / "slope.tif", values, AT_THE_BOXES)


def test_an_accuracy_plan_is_drawn_as_it_is(classes, tmp_path):
    log, page = Log(), tmp_path / "plan.html"
    given = {"INPUT": classes, "IGNORE": "7"}
    result = run("planaccuracy", log, STANDARD_ERROR=2, OUTPUT_HTML=page, **given)
    plan = {row["stratum"]: row for row in rows(result["OUTPUT"])}
    assert (list(plan), plan["9"]["n"], plan["9"]["accuracy_h"]) == (["1", "2", "9"], 20, 0)
    assert plan["2"]["accuracy_h"] == pytest.approx(196 * 0.4 / plan["2"]["n"] ** 0.5, rel=1e-4)
    assert result["SAMPLE_SIZE"] == pytest.approx((0.4 * 9900 / 9920 / 0.02) ** 2 + 20, abs=1.5)
    assert 1.99 < result["EXPECTED_SE"] <= 2
    assert "Olofsson, P." in page.read_text(encoding="utf-8")
    sample = output("drawfromraster", log, PLAN=result["OUTPUT"], SEED=1, **given)
    assert Counter(column(sample, "q_stratum")) == {name: row["n"] for name, row in plan.items()}
    assert log.warnings == []
    output("drawfromraster", log, PLAN=result["OUTPUT"], MINIMUM=50, **given)
    assert log.warned("MINIMUM", "not used with a plan")
    output("drawfromraster", log, PLAN=result["OUTPUT"], ALLOCATION=1, **given)
    assert log.warned("ALLOCATION", "not used with a plan")


@pytest.mark.parametrize("accuracies", [[95, 60], [0.95, 0.6], ["95%", "60%"]])
def test_accuracies_by_class_and_a_class_s_area(classes, accuracies):
    log, table = Log(), layer(**{"Class": [1, 5], "accuracy": accuracies})
    target = {"RELATIVE_ERROR": 10, "TARGET_CLASS": "2"}
    plan = rows(output("planaccuracy", log, INPUT=classes, ACCURACIES=table, **target))
    assert [row["accuracy"] for row in plan] == pytest.approx([95, 80, 80, 80])
    assert 9.9 < plan[1]["area_h_pct"] <= 10
    assert log.warned("the class '5'", "1, 2, 7, 9")


def test_a_map_that_omits_more_needs_more_sites(classes):
    target = {"INPUT": classes, "RELATIVE_ERROR": 30, "TARGET_CLASS": "7"}
    plain, same, more = (
        run("planaccuracy", ACCURACIES=layer(stratum=[7], accuracy=[80], producers=[p]), **target)
        for p in (None, 80, 50)
    )
    assert plain["SAMPLE_SIZE"] == same["SAMPLE_SIZE"] < more["SAMPLE_SIZE"]


def test_bad_accuracy_plans_are_refused(classes):
    for words, given in (
        ("exactly one", {}),
        ("TARGET_CLASS", {"RELATIVE_ERROR": 10}),
        ("the class '4'", {"RELATIVE_ERROR": 10, "TARGET_CLASS": "4"}),
        ("such as 80", {"SIZE": 200, "ACCURACY": 0.8}),
        ("need 110.*MINIMUM.*to 12", {"SIZE": 100}),
        ("row 2", {"SIZE": 200, "ACCURACIES": layer(stratum=[1, 2], accuracy=[80.0, 0.8])}),
    ):
        refused([words], "planaccuracy", INPUT=classes, **given)


def test_typed_numbers_need_no_layer(tmp_path):
    log, page = Log(), tmp_path / "plan.html"
    assert run("samplesize", log, SD=20, MEAN=50, RELATIVE_ERROR=10)["SAMPLE_SIZE"] == 62
    assert run("samplesize", log, PROPORTION=0.5, RELATIVE_ERROR=10)["SAMPLE_SIZE"] == 385
    result = run("samplesize", log, SD=1, DETECT=1, CORRELATION=0.5, OUTPUT_HTML=page)
    assert (result["SAMPLE_SIZE"], log.warnings) == (10, [])
    assert 80 <= result["EXPECTED_POWER"] < 81
    assert "chance of detecting" in page.read_text(encoding="utf-8")
    run("samplesize", log, SD=1, SIZE=9, POWER=90)
    assert log.warned("POWER", "not used without")


def test_contradictory_sources_are_refused(slope):
    frame = layer([box(0, 0, 50, 50)], y=[1.0])
    for words, given in (
        ("INPUT.*SD", {}),
        ("MEAN", {"SD": 1}),
        ("SD.*INPUT", {"SD": 1, "INPUT": frame}),
        ("enter 0.25", {"PROPORTION": 25}),
        ("PRIOR_FIELD", {"INPUT": frame, "PRIOR_RASTER": slope, "PRIOR_FIELD": "y"}),
        ("COST_FIELD", {"INPUT": frame, "PRIOR_FIELD": "y", "INVERSE_COST": True}),
    ):
        refused([words], "samplesize", RELATIVE_ERROR=5, **given)


def test_a_prior_raster_gives_each_stratum_its_deviation(slope):
    shapes = [box(0, 0, 20, 100), box(10, 0, 30, 100), box(30, 0, 100, 100), box(200, 0, 210, 100)]
    zones, log = layer(shapes, zone=["a", "a", "b", "c"]), Log()
    given = {"INPUT": zones, "STRATA_FIELD": "zone"}
    plan = output("samplesize", log, PRIOR_RASTER=slope, SIZE=110, MINIMUM=15, **given)
    assert column(plan, "sd") == pytest.approx([np.std(range(n)) for n in (3, 6, 9)], rel=1e-6)
    assert column(plan, "n") == pytest.approx([95 * 0.3, 95 * 0.7, 15], abs=0.51)
    assert log.warned("no data for 18%")
    assert log.warned("'c' has no data")
    assert run("drawpoints", PLAN=plan, SEED=1, **given)["SAMPLE_SIZE"] == 110


def test_the_voorst_raster_plans_as_its_table_does():
    strata = {"INPUT": reference.path("voorst_strata.gpkg"), "STRATA_FIELD": "stratum"}
    plan = output("samplesize", PRIOR_RASTER=reference.path("voorst_som.tif"), SIZE=50, **strata)
    voorst = reference.columns("voorst.csv")
    expected = [voorst["z"][voorst["stratum"] == name].std() for name in column(plan, "stratum")]
    assert column(plan, "sd") == pytest.approx(expected, rel=1e-4)


def test_a_table_of_raster_strata_needs_no_fields_named():
    table = layer(stratum=[1, 2], area_m2=[3e6, 1e6], mean=[10.0, 30.0], sd=[2.0, 6.0])
    result = run("samplesize", INPUT=table, ALLOCATION=2, STANDARD_ERROR=0.3)
    assert column(result["OUTPUT"], "n") == [50, 50]
    classes = layer(stratum=[1, 2], area_m2=[3e6, 1e6], mean=[None] * 2, sd=[None] * 2)
    assert column(output("samplesize", INPUT=classes, SIZE=40), "n") == [30, 10]
    refused(["needs the variation"], "samplesize", INPUT=classes, STANDARD_ERROR=1)


def test_strata_that_were_cut_from_the_prior_are_doubted():
    rng, log = np.random.default_rng(1), Log()
    mapped = rng.normal(50, 10, 2000)
    made = run("stratify", INPUT=layer(z=mapped), FIELD="z", OUTPUT_TABLE="memory:")
    given = {"INPUT": made["OUTPUT"], "PRIOR_FIELD": "z", "SIZE": 40}
    plan = run("samplesize", log, STRATA_FIELD="stratum", **given)
    (note,) = (note for note in log.notes if "promises too much" in note)
    # The ground is the map plus errors that vary as much.
    expected = np.hypot(plan["EXPECTED_SE"], 10 / 40**0.5)
    assert float(note.split("would be ")[1][:3]) == pytest.approx(expected, abs=0.1)
    from_table = run("samplesize", INPUT=made["OUTPUT_TABLE"], SIZE=40)
    assert from_table["EXPECTED_SE"] == pytest.approx(plan["EXPECTED_SE"])
    run("samplesize", log := Log(), **given)
    assert not any("promises too much" in note or "skewed" in note for note in log.notes)
    run("samplesize", log, INPUT=layer(z=np.exp(mapped / 10)), PRIOR_FIELD="z", SIZE=40)
    assert any("wider than planned" in note for note in log.notes)


def test_a_raster_s_mean_counts_cut_pixels_by_their_share(slope, tmp_path):
    x, y = box(0, 0, 1, 1).bounds[:2]
    wedge = shapely.Polygon([(x, y), (x + 20, y), (x, y + 20)])
    shapes = [box(5, 0, 20, 7), box(41, 1, 42, 2), wedge, box(80, 0, 95, 10), box(92, 0, 120, 10)]
    log = Log()
    given = {"RASTER": slope, "FIELD_NAME": "old map", "OUTPUT": tmp_path / "frame.gpkg"}
    found = output("addrastermean", log, INPUT=layer(shapes), **given)
    assert column(found, "old map") == pytest.approx([-10 / 3, 0, -3.75, 4, None], abs=1e-6)
    assert column(found, "nodata_m2") == pytest.approx([0, 0, 0, 50, 280], rel=1e-3)
    assert log.warned("most of 1 unit (feature 5)")
    styled = opened(found)
    lowest = min(limits.lowerValue() for limits in styled.renderer().ranges())
    assert lowest < -3.75, "an empty mean is drawn apart from the negative ones"
    refused(["does not overlap"], "addrastermean", INPUT=layer([box(500, 0, 600, 9)]), RASTER=slope)


def test_the_voorst_frame_gets_its_own_values_back():
    given = {
        "INPUT": reference.path("voorst_frame.gpkg"),
        "RASTER": reference.path("voorst_som.tif"),
    }
    log = Log()
    found = rows(output("addrastermean", log, **given))
    assert [row["mean"] for row in found] == pytest.approx([row["z"] for row in found], rel=1e-6)
    assert log.warnings == []


def test_the_plan_for_a_share_is_told_in_percentage_points():
    run("samplesize", log := Log(), PROPORTION=0.2, SIZE=100)
    # 1.96 times the root of 0.2 × 0.8 / 100 is 0.078.
    assert any("share of 20% to within ±7.8 percentage points" in note for note in log.notes)


def test_a_draw_must_be_from_the_population_of_its_plan(classes):
    south, log = layer([box(0, -900, 1000, -400)]), Log()
    plan = output("planaccuracy", INPUT=classes, MASK=south, SIZE=200)
    refused(
        ["made for 5,000 pixels", "from 10,000", "MASK"], "drawfromraster", INPUT=classes, PLAN=plan
    )
    output("drawfromraster", log, INPUT=classes, PLAN=plan, MASK=south)
    assert log.warnings == []
    kept = "stratum", "n", "pixels", "accuracy_h"
    as_text = layer(**{name: list(map(str, column(plan, name))) for name in kept})
    refused(["made for 5,000 pixels"], "drawfromraster", INPUT=classes, PLAN=as_text)
    output("drawfromraster", log, INPUT=classes, PLAN=plan, MASK=layer([box(0, -900, 1000, -300)]))
    assert log.warned("made for 5,000 pixels", "from 6,000")

    small, large = (output("createframe", INPUT=south, CELL_SIZE=size) for size in (100, 50))
    output("drawsample", log, INPUT=large, PLAN=output("samplesize", INPUT=small, SIZE=9))
    assert log.warned("made for 50 units", "has 200")


def test_a_plan_foretells_how_far_a_rare_class_s_interval_reaches(classes):
    plan = output("planaccuracy", log := Log(), INPUT=classes, SIZE=150)
    (reach,) = re.findall(r"Class 7, 9 may hide.* about ([\d.]+) ha above", " ".join(log.notes))
    sample = output("drawfromraster", INPUT=classes, PLAN=plan, SEED=1)
    table = rows(output("assessaccuracy", INPUT=sample, REFERENCE_FIELD="map_class", MAP=classes))
    (total,) = (row for row in table if (row["statistic"], row["domain"]) == ("total", "9"))
    assert total["ci_high"] - total["estimate"] == pytest.approx(float(reach), rel=0.1)


def test_a_draw_shares_a_plan_without_strata_among_its_own():
    plan, log = output("samplesize", SD=20, MEAN=50, RELATIVE_ERROR=10), Log()
    halves = layer([box(0, 0, 100, 100), box(100, 0, 200, 100)], half=["a", "b"])
    frame = cells(100, half=["a", "b"] * 50)
    for name, source in (("drawpoints", halves), ("drawsample", frame)):
        sample = output(name, log, INPUT=source, STRATA_FIELD="half", PLAN=plan)
        assert Counter(column(sample, "q_stratum")) == {"a": 31, "b": 31}
    assert log.warnings == []
    given = {"STRATA_FIELD": "half", "PLAN": plan}
    census = output("drawsample", INPUT=frame, SIZE=100)
    second = rows(output("drawsecondphase", INPUT=census, **given))
    assert Counter(row["half"] for row in second if row["q_phase"] == 2) == {"a": 31, "b": 31}
    for name, source in (("drawsample", frame), ("drawsecondphase", census)):
        refused(["PRIOR_FIELD"], name, INPUT=source, ALLOCATION=2, **given)
        refused(["COST_FIELD"], name, INPUT=source, ALLOCATION=3, **given)


def test_a_plan_without_strata_keeps_the_least_size_of_a_class(classes):
    plan, log = layer(stratum=["all"], n=[60]), Log()
    sample = output("drawfromraster", log, INPUT=classes, PLAN=plan, MINIMUM=10)
    assert min(Counter(column(sample, "q_stratum")).values()) == 10
    assert log.warnings == []


def test_a_plan_holds_for_the_same_land_in_smaller_pixels(classes, tmp_path):
    values = np.repeat([1, 2, 7, 9], [32000, 7600, 320, 80]).reshape(200, 200).astype("u1")
    finer = rasters.tiff(tmp_path / "finer.tif", values, rasters.north_up(0, 100, 5))
    plan, log = output("planaccuracy", INPUT=classes, SIZE=200), Log()
    assert run("drawfromraster", log, INPUT=finer, PLAN=plan)["SAMPLE_SIZE"] == 200
    assert log.warnings == []


def test_a_workbook_is_read_once_in_a_run(tmp_path):
    frame, log = cells(100), Log()
    plan = run("samplesize", INPUT=frame, SIZE=9, OUTPUT=tmp_path / "plan.xlsx")["OUTPUT"]
    assert output("drawsample", log, INPUT=frame, PLAN=plan).featureCount() == 9
    assert sum(note.startswith("Reading sheet") for note in log.notes) == 1
