"""Systematic, balanced and unequal designs, and the estimators that use auxiliaries."""

import numpy as np
import pytest
import reference
import shapely
import shapes
from layers import (
    Log,
    cells,
    column,
    edited,
    estimates,
    geometries,
    layer,
    output,
    refused,
    rows,
    run,
)

LIST, GRID, BALANCED, PPS_REPLACED, PPS, INVERSE_COST = range(1, 7)
RATIO, REGRESSION = 3, 4


def assert_as_in_r(file, case, row):
    reference.assert_as_in_r(file, case, row["statistic"], row["estimate"], row["se"], row["df"])


def square_frame():
    frame = output("createframe", INPUT=layer([shapes.box(0, 0, 1200, 1200)]), CELL_SIZE=100)
    return output(
        "native:fieldcalculator", INPUT=frame, FIELD_NAME="y", FORMULA="2 + sin(row * col)"
    )


def test_a_list_follows_its_order_field_and_uses_successive_differences():
    frame = layer(y=np.random.default_rng(1).permutation(60) ** 2)
    sample = output("drawsample", INPUT=frame, METHOD=LIST, ORDER_FIELD="y", SIZE=6, SEED=1)
    y = np.array(column(sample, "y"))
    assert np.diff(np.sqrt(y)).tolist() == [10] * 5
    shuffled = output("native:orderbyexpression", INPUT=sample, EXPRESSION="y % 7")
    mean = estimates(shuffled, ["y"])["y", "mean"]
    assert (mean["se"] ** 2, mean["method"]) == (
        pytest.approx(0.9 * (np.diff(y) ** 2).sum() / 60),
        "successive",
    )
    declared = output(
        "declaredesign", INPUT=shuffled, DESIGN=1, ORDER_FIELD="y", POPULATION_SIZE=60
    )
    assert estimates(declared, ["y"], VARIANCE=7)["y", "mean"] == pytest.approx(mean)


@pytest.mark.parametrize("with_fields", [True, False])
def test_a_grid_takes_every_ath_row_and_bth_column(with_fields):
    frame = square_frame()
    if not with_fields:
        frame = output("native:deletecolumn", INPUT=frame, COLUMN=["row", "col"])
    sample = output("drawsample", INPUT=frame, METHOD=GRID, SIZE=16, SEED=2)
    for axis in shapely.get_coordinates(geometries(sample)).T:
        assert np.diff(np.unique(axis.round(3))).tolist() == [300] * 3
    assert {(row["q_weight"], row["q_dx"], row["q_dy"]) for row in rows(sample)} == {(9, 300, 300)}
    y, log = np.array(column(sample, "y")), Log()
    simple = estimates(sample, ["y"], log, VARIANCE=1)
    assert simple["y", "total"]["estimate"] == pytest.approx(144 * y.mean())
    assert simple["y", "mean"]["se"] ** 2 == pytest.approx(8 / 9 * y.var(ddof=1) / 16)
    assert log.warned("usually too large")
    paired = estimates(sample, ["y"])["y", "mean"]
    assert (paired["method"], paired["df"]) == ("paired", 8)


@pytest.mark.parametrize("geometry", [0, 2])
@pytest.mark.parametrize("method", range(7))
def test_every_design_gives_the_same_estimate_from_a_sorted_csv(method, geometry, tmp_path):
    fields = {"SIZE_FIELD": "row"} if method in (PPS, PPS_REPLACED) else {"COST_FIELD": "row"}
    frame = output("stratify", INPUT=square_frame(), FIELD="col", STRATA=2)
    sample = output(
        "drawsample",
        INPUT=frame,
        METHOD=method,
        SIZE=32,
        STRATA_FIELD="stratum",
        GEOMETRY=geometry,
        SEED=1,
        **fields,
    )
    saved = output(
        "native:orderbyexpression", INPUT=sample, EXPRESSION="y", OUTPUT=tmp_path / "s.csv"
    )
    total = estimates(sample, ["y"])["y", "total"]
    assert estimates(saved, ["y"])["y", "total"] == pytest.approx(total, rel=1e-9)
    assert abs(total["estimate"] - sum(column(frame, "y"))) < 4 * total["se"]


@pytest.mark.parametrize(
    ("position", "method"), [(1, "simple"), (3, "geary"), (4, "moran"), (5, "matern")]
)
def test_a_declared_grid_matches_r(position, method):
    grid = {"DESIGN": 2, "X_FIELD": "s1", "Y_FIELD": "s2", "POPULATION_SIZE": 470.5, "SIZE_UNIT": 1}
    sample = output("declaredesign", INPUT=reference.path("voorst_grid.csv"), **grid)
    mean = estimates(sample, ["z"], VARIANCE=position)["z", "mean"]
    assert mean["method"] == method
    assert_as_in_r("voorst_grid.csv", method, mean)


def test_a_grid_is_found_after_reprojection_to_degrees():
    sample = output("drawsample", INPUT=square_frame(), METHOD=GRID, SIZE=36, SEED=2)
    in_degrees = output("native:reprojectlayer", INPUT=sample, TARGET_CRS="EPSG:4326")
    declared = output("declaredesign", INPUT=in_degrees, DESIGN=2, POPULATION_SIZE=144)
    assert column(declared, "q_dx") == pytest.approx([200] * 36, rel=1e-3)
    assert estimates(declared, ["y"], VARIANCE=3)["y", "mean"] == pytest.approx(
        estimates(sample, ["y"], VARIANCE=3)["y", "mean"]
    )


def test_declared_draws_with_replacement_match_r():
    file = "kandahar_pps.csv"
    sample = output(
        "declaredesign", INPUT=reference.path(file), DESIGN=4, PROB_FIELD="p", POPULATION_SIZE=965
    )
    assert_as_in_r(
        file, "hansen-hurwitz", estimates(sample, ["poppy"], ESTIMATOR=1)["poppy", "total"]
    )
    assert_as_in_r(file, "hajek", estimates(sample, ["poppy"], ESTIMATOR=2)["poppy", "mean"])
    log = Log()
    run(
        "declaredesign",
        log,
        INPUT=reference.path(file),
        DESIGN=5,
        PROB_FIELD="p",
        POPULATION_SIZE=965,
    )
    assert log.warned("far from the population's size")


def test_a_draw_with_replacement_keeps_every_draw_and_logs_its_cost(tmp_path):
    frame = output("native:savefeatures", INPUT=cells(2, cost=[1, 4]), OUTPUT=tmp_path / "f.gpkg")
    log = Log()
    result = run(
        "drawsample",
        log,
        INPUT=frame,
        METHOD=INVERSE_COST,
        COST_FIELD="cost",
        SIZE=30,
        OUTPUT=tmp_path / "s.gpkg",
    )
    assert sorted(set(zip(*(column(result["OUTPUT"], n) for n in ("q_unit", "q_weight"))))) == [
        (1, 0.05),
        (2, 0.1),
    ]
    assert len(rows(result["OUTPUT"])) == 30
    assert (result["EXPECTED_COST"], result["ACTUAL_COST"]) == pytest.approx(
        (60, sum(column(result["OUTPUT"], "cost")))
    )
    assert any("Expected cost: 60" in note for note in log.notes)


def test_bad_designs():
    frame = cells(6, size=[1.0, 0.0, None, 2.0, 3.0, 4.0])
    refused(
        ["field 'size'", "feature 2, feature 3"],
        "drawsample",
        INPUT=frame,
        SIZE=2,
        METHOD=PPS,
        SIZE_FIELD="size",
    )
    refused(
        ["field 'size'", "feature 2, feature 3"],
        "drawsample",
        INPUT=frame,
        SIZE=2,
        METHOD=INVERSE_COST,
        COST_FIELD="size",
    )
    refused(["SIZE_FIELD"], "drawsample", INPUT=frame, SIZE=2, METHOD=PPS_REPLACED)
    refused(
        ["empty in feature 3"], "drawsample", INPUT=frame, SIZE=2, METHOD=LIST, ORDER_FIELD="size"
    )
    scattered = layer(shapely.points(np.random.default_rng(1).random((40, 2)) * 1000))
    refused(["regular grid", "Create frame"], "drawsample", INPUT=scattered, SIZE=4, METHOD=GRID)
    refused(["no square, rectangular"], "declaredesign", INPUT=scattered, DESIGN=2)
    refused(["X_FIELD"], "declaredesign", INPUT=layer(y=[1, 2]), DESIGN=3)
    refused(
        ["row 2", "not percentages"],
        "declaredesign",
        INPUT=layer(p=[0.5, 50.0]),
        DESIGN=5,
        PROB_FIELD="p",
    )


@pytest.mark.parametrize(("estimator", "case"), [(RATIO, "ratio"), (REGRESSION, "regression")])
def test_ratio_and_regression_match_r(estimator, case, tmp_path):
    wheat = output("declaredesign", INPUT=reference.path("wheat.csv"), POPULATION_SIZE=5783)
    typed = {
        "AUX_FIELDS": ["mapped_m2"],
        "AUX_TOTAL": "1488994796",
        "OUTPUT_HTML": tmp_path / "r.html",
    }
    table = estimates(wheat, ["ground_m2"], ESTIMATOR=estimator, TRUE_TOTAL=1490158000, **typed)
    assert_as_in_r("wheat.csv", case, table["ground_m2", "total"])
    assert table["ground_m2", "mean"]["estimate"] == pytest.approx(
        table["ground_m2", "total"]["estimate"] / 5783
    )
    # Chen and others (2013), Table 3.2 and section 3.2.2.
    error = table["ground_m2", "relative_error"]["estimate"]
    assert error == pytest.approx({RATIO: 11.01, REGRESSION: 13.11}[estimator], abs=0.005)
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "F = 15.21" in page
    assert {RATIO: "is 1.111", REGRESSION: "b = 1.0"}[estimator] in page

    file = "kandahar_stratified.csv"
    poppy = output(
        "declaredesign", INPUT=reference.path(file), STRATA_FIELD="stratum", SIZE_FIELD="N_h"
    )
    summed = {"AUX_FIELDS": ["agri"], "FRAME": reference.path("kandahar_frame.gpkg")}
    assert_as_in_r(
        file, case, estimates(poppy, ["poppy"], ESTIMATOR=estimator, **summed)["poppy", "total"]
    )


def test_a_frames_total_is_over_its_area_for_a_sample_of_points():
    frame = layer([shapes.box(0, 0, 100, 100), shapes.box(100, 0, 400, 100)], x=[2, 4], y=[6, 12])
    sample = output("drawsample", INPUT=frame, SIZE=2, GEOMETRY=2)
    total = estimates(sample, ["y"], ESTIMATOR=RATIO, AUX_FIELDS=["x"], FRAME=frame)["y", "total"]
    assert total["estimate"] == pytest.approx(42 * shapes.TRUE_M2)


def test_bad_auxiliaries():
    frame = cells(9, x=np.arange(9.0), y=range(9))
    ratio = {
        "INPUT": output("drawsample", INPUT=frame, SIZE=4),
        "FIELDS": ["y"],
        "ESTIMATOR": RATIO,
    }
    refused(["AUX_FIELDS"], "estimate", **ratio)
    refused(["'x' needs its total"], "estimate", **ratio, AUX_FIELDS=["x"])
    refused(
        ["3 numbers for 1 auxiliary"], "estimate", **ratio, AUX_FIELDS=["x"], AUX_TOTAL="1,488,994"
    )
    refused(["'many' is none"], "estimate", **ratio, AUX_FIELDS=["x"], AUX_TOTAL="many")
    log = Log()
    run("estimate", log, **ratio, AUX_FIELDS=["x"], FRAME=cells(8, x=range(8)))
    assert log.warned("has 8 units", "stands for 9 units")
    refused(
        ["empty in 1 unit", "feature 3"],
        "estimate",
        **ratio,
        AUX_FIELDS=["x"],
        FRAME=edited(frame, "x", {2: None}),
    )


def test_the_spatial_correlation_method_always_warns():
    frame, log = cells(8, y=[0, 0, 0, 0, 1, 1, 1, 1]), Log()
    sample = output("drawsample", INPUT=frame, SIZE=5, SEED=1)
    plain = estimates(sample, ["y"])["y", "mean"]["se"]
    reduced = estimates(sample, ["y"], log, VARIANCE=9, FRAME=frame)["y", "mean"]["se"]
    assert reduced**2 == pytest.approx(plain**2 * (1 - 5 / 7))
    assert log.warned("nothing in the design earns that reduction")
    assert estimates(sample, ["y"], VARIANCE=9)["y", "mean"]["se"] < plain
