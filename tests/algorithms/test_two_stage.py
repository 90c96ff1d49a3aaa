import numpy as np
import pytest
import reference
import shapely
import shapes
from layers import Log, column, estimates, geometries, layer, output, refused, rows, run, wkb

AREA = shapes.star(25, 1500)


def frames(edge=0, area=None, **parameters):
    area = layer([AREA]) if area is None else area
    sizes = {"PSU_SIZE": 500, "SSU_SIZE": 100, "EDGE": edge, "OUTPUT_SSU": "memory:"}
    result = run("createtwostageframe", INPUT=area, **{**sizes, **parameters})
    return result["OUTPUT"], result["OUTPUT_SSU"]


@pytest.mark.parametrize("edge", [0, 1])
def test_the_frames_columns_and_areas(edge):
    psus, ssus = frames(edge)
    assert psus.fields().names() == ["unit_id", "row", "col", "area_m2", "n_ssu"]
    assert ssus.fields().names() == ["unit_id", "psu_id", "area_m2"]
    assert sum(column(psus, "n_ssu")) == ssus.featureCount()
    assert (set(column(psus, "n_ssu")) == {25}) == bool(edge)
    for frame in (psus, ssus):
        assert sum(column(frame, "area_m2")) == pytest.approx(AREA.area * shapes.TRUE_M2, rel=1e-6)


def test_a_national_frame_counts_ssus_without_building_them():
    country = layer([shapes.box(-2e5, 0, 2e5, 4e5)])
    sizes = {"INPUT": country, "PSU_SIZE": 10_000, "SSU_SIZE": 10}
    frame = run("createtwostageframe", **sizes)
    assert (frame["UNIT_COUNT"], frame["SSU_COUNT"]) == (1600, 1_600_000_000)
    sample = output(
        "drawtwostage", INPUT=frame["OUTPUT"], SIZE=4, SSU_PER_PSU=2, SSU_SIZE=10, GEOMETRY=1
    )
    assert column(sample, "q_weight") == [2e8] * 8
    assert shapely.area(geometries(sample)) == pytest.approx(100)
    for edge in (0, 1):
        refused(
            ["20,000,000", "skip the layer of SSUs"],
            "createtwostageframe",
            **sizes,
            EDGE=edge,
            OUTPUT_SSU="memory:",
        )


@pytest.mark.parametrize("method", [0, 1])
@pytest.mark.parametrize("origin", [None, "500037,5000011"])
@pytest.mark.parametrize("edge", [0, 1])
def test_cutting_only_the_drawn_psus_draws_what_the_full_frame_draws(edge, origin, method):
    psus, ssus = frames(edge, ORIGIN=origin)
    draw = {"INPUT": psus, "SIZE": 9, "SSU_PER_PSU": 4, "METHOD": method, "GEOMETRY": 1, "SEED": 3}
    full = output("drawtwostage", SSU=ssus, **draw)
    cut = output("drawtwostage", SSU_SIZE=100, AREA=layer([AREA]) if edge else None, **draw)
    for name in ("q_unit", "q_psu", "q_weight", "q_status", "q_size", "psu_id", "psu_row"):
        assert column(cut, name) == column(full, name)
    assert column(cut, "area_m2") == pytest.approx(column(full, "area_m2"), rel=1e-6)
    assert shapely.bounds(geometries(cut)) == pytest.approx(
        shapely.bounds(geometries(full)), abs=1e-5
    )
    assert [row["q_status"] == "outside" for row in rows(cut)] == [
        a == 0 for a in column(cut, "area_m2")
    ]
    assert ("outside" in column(cut, "q_status")) == bool(edge)


@pytest.mark.parametrize("source", ["layer", "cut"])
@pytest.mark.parametrize("edge", [0, 1])
def test_random_points_estimate_the_study_areas_size(edge, source):
    psus, ssus = frames(edge)
    second = {"SSU": ssus} if source == "layer" else {"SSU_SIZE": 100}
    sample = output(
        "drawtwostage",
        INPUT=psus,
        SIZE=psus.featureCount(),
        SSU_PER_PSU=12,
        GEOMETRY=2,
        SEED=1,
        AREA=layer([AREA]),
        **second,
    )
    assert [status is None for status in column(sample, "q_status")] == AREA.contains(
        geometries(sample)
    ).tolist()
    area = estimates(sample, ["q_strata"], AREA_UNIT=1)["q_strata", "total"]
    assert abs(area["estimate"] - AREA.area) < min(3.5 * area["se"], 0.1 * AREA.area)


def test_whole_psus_without_their_study_area_come_with_a_warning():
    log = Log()
    run("drawtwostage", log, INPUT=frames(1)[0], SIZE=3, SSU_SIZE=100)
    assert log.warned("outside the study area", "AREA")


def test_psus_in_degrees_are_cut_in_metres():
    villages = layer(
        [shapely.box(5, 52, 5.01, 52.01), shapely.box(5.01, 52, 5.03, 52.01)], "EPSG:4326"
    )
    sample = output("drawtwostage", INPUT=villages, SIZE=2, SSU_PER_PSU=999, SSU_SIZE=100)
    assert np.median(column(sample, "area_m2")) == pytest.approx(1e4, rel=1e-6)
    total = estimates(sample, ["area_m2"])["area_m2", "total"]
    assert (total["estimate"], total["se"]) == (
        pytest.approx(shapes.geodesic_area(shapely.box(5, 52, 5.03, 52.01)), rel=1e-5),
        0,
    )


def villages_and_fields(codes=("007", "8", "9", "10"), of=(7, 7, 7, 8, 8, 9, 10, 10, 10, 10)):
    villages = layer(name="villages", code=codes, zone=list("nnss"), people=[5, 6, 7, 8])
    fields = layer(name="fields", village=of, ha=range(len(of)))
    return {"INPUT": villages, "SSU": fields, "PSU_ID_FIELD": "code", "SSU_PSU_FIELD": "village"}


def test_any_two_tables_with_a_key():
    result = run(
        "drawtwostage",
        **villages_and_fields(),
        SIZE=4,
        STRATA_FIELD="zone",
        SSU_PER_PSU=2,
        OUTPUT_PSU="memory:",
    )
    assert (result["SAMPLE_SIZE"], result["PSU_COUNT"]) == (7, 4)
    found = {
        (r["village"], r["zone"], r["psu_people"], r["q_weight"]) for r in rows(result["OUTPUT"])
    }
    assert found == {(7, "n", 5, 1.5), (8, "n", 6, 1), (9, "s", 7, 1), (10, "s", 8, 2)}
    draws = {(row["q_psu"], row["code"]) for row in rows(result["OUTPUT_PSU"])}
    assert draws == {(row["q_psu"], row["psu_code"]) for row in rows(result["OUTPUT"])}
    assert estimates(result["OUTPUT_PSU"], ["people"])["people", "total"]["estimate"] == 26


def test_every_draw_with_replacement_reaches_a_geopackage(tmp_path):
    psus, ssus = (
        output("native:savefeatures", INPUT=frame, OUTPUT=tmp_path / f"{name}.gpkg")
        for name, frame in zip("ab", frames(area=layer([shapes.box(0, 0, 400, 200)]), PSU_SIZE=200))
    )
    outputs = {"OUTPUT": tmp_path / "s.gpkg", "OUTPUT_PSU": tmp_path / "p.gpkg"}
    result = run("drawtwostage", INPUT=psus, SSU=ssus, METHOD=1, SIZE=9, SSU_PER_PSU=3, **outputs)
    assert np.bincount(column(result["OUTPUT"], "q_psu"))[1:].tolist() == [3] * 9
    assert len(wkb(result["OUTPUT_PSU"])) == 9


@pytest.mark.parametrize("suffix", ["shp", "csv"])
def test_a_two_stage_design_survives_a_file(suffix, tmp_path):
    sample = output(
        "drawtwostage", INPUT=frames(1)[0], SIZE=9, SSU_SIZE=100, AREA=layer([AREA]), SEED=1
    )
    saved = output("native:savefeatures", INPUT=sample, OUTPUT=tmp_path / f"s.{suffix}")
    assert estimates(saved, ["area_m2"])["area_m2", "total"] == pytest.approx(
        estimates(sample, ["area_m2"])["area_m2", "total"]
    )


def declared(source, **parameters):
    fields = {
        "STRATA_FIELD": "stratum",
        "SIZE_FIELD": "N_h",
        "PSU_FIELD": "psu",
        "PSU_SIZE_FIELD": "M",
    }
    return output("declaredesign", INPUT=source, DESIGN=6, **{**fields, **parameters})


def test_a_declared_sample_matches_r():
    table = estimates(declared(reference.path("voorst_twostage.csv")), ["z"])
    for case, statistic in (("horvitz-thompson", "total"), ("hajek", "mean")):
        row = table["z", statistic]
        reference.assert_as_in_r(
            "voorst_twostage.csv", case, statistic, row["estimate"], row["se"], row["df"]
        )


def two_strata(psu=(1, 1, 2, 2, 3, 3, 4, 4), held=(5,) * 8):
    return layer(
        stratum=list("aaaabbbb"),
        N_h=[9] * 8,
        psu=psu,
        M=held,
        y=[3, 1, 4, 1, 5, 9, 2, 6],
        x=range(8),
    )


def test_psus_may_be_numbered_anew_in_each_stratum():
    anew = declared(two_strata([1, 1, 2, 2] * 2))
    assert estimates(anew, ["y"]) == estimates(declared(two_strata()), ["y"])


def test_regression_in_two_stages_needs_the_number_of_ssus():
    regression = {"ESTIMATOR": 4, "AUX_FIELDS": ["x"], "AUX_TOTAL": "315"}
    refused(
        ["number of SSUs"], "estimate", INPUT=declared(two_strata()), FIELDS=["y"], **regression
    )
    table = estimates(declared(two_strata(), SSU_COUNT=90), ["y"], **regression)
    assert table["y", "total"]["estimate"] == pytest.approx(90 * 31 / 8)


def test_bad_input():
    refused(
        ["no multiple", "300 or 600"],
        "createtwostageframe",
        INPUT=layer([AREA]),
        PSU_SIZE=500,
        SSU_SIZE=300,
    )
    draw = {"SIZE": 2, "SSU_PER_PSU": 2}
    refused(
        ["no PSU for row 2", "'11'"],
        "drawtwostage",
        **villages_and_fields(of=[7, 11, 8, 9, 10]),
        **draw,
    )
    refused(
        ["'villages'", "no SSU in the PSU of row 3"],
        "drawtwostage",
        **villages_and_fields(of=[7, 8, 10]),
        **draw,
    )
    refused(
        ["'8' occurs more than once"],
        "drawtwostage",
        **villages_and_fields(codes=[7, 8, 8, 9]),
        **draw,
    )
    refused(["either", "SSU_SIZE"], "drawtwostage", INPUT=layer([AREA]), **draw)
    refused(
        ["PSU_ID_FIELD"], "drawtwostage", **{**villages_and_fields(), "PSU_ID_FIELD": None}, **draw
    )
    fields = {"DESIGN": 6, "STRATA_FIELD": "stratum", "SIZE_FIELD": "N_h", "PSU_FIELD": "psu"}
    refused(["PSU_SIZE_FIELD"], "declaredesign", INPUT=two_strata(), **fields)
    refused(
        ["PSU '1' has 2 rows"],
        "declaredesign",
        INPUT=two_strata(held=[1] * 8),
        PSU_SIZE_FIELD="M",
        **fields,
    )
    refused(["PSU_FIELD", "does not fit"], "declaredesign", INPUT=two_strata(), PSU_FIELD="psu")
    refused(
        ["does not fit a 'twostage' design"],
        "estimate",
        INPUT=declared(two_strata()),
        FIELDS=["y"],
        VARIANCE=1,
    )


def test_ssus_or_an_area_that_contradict_the_frame_are_noticed():
    lake = layer([shapes.box(-250, -250, 250, 250)])
    psus, ssus = frames(1, EXCLUDE=lake)
    draw = {"INPUT": psus, "SIZE": psus.featureCount(), "AREA": layer([AREA])}
    refused(["no multiple"], "drawtwostage", SSU_SIZE=150, **draw)
    for more, words in (
        ({"SSU_SIZE": 100}, "does not match"),
        ({"SSU_SIZE": 50, "EXCLUDE": lake}, "n_ssu"),
    ):
        log = Log()
        run("drawtwostage", log, **draw, **more)
        assert [words in warning for warning in log.warnings] == [True]
    ssus.setSubsetString("unit_id % 2 = 0")
    run("drawtwostage", log := Log(), SSU=ssus, **draw)
    assert log.warned("n_ssu")


def test_a_percentage_is_not_summed_over_psus():
    psus, ssus = (
        output("native:fieldcalculator", INPUT=f, FIELD_NAME="x_pct", FORMULA="unit_id")
        for f in frames()
    )
    sample = output("drawtwostage", INPUT=psus, SSU=ssus, SIZE=8, SEED=1)
    ratio = {"ESTIMATOR": 3, "AUX_FIELDS": ["x_pct"], "FRAME": psus}
    refused(["is a percentage"], "estimate", INPUT=sample, FIELDS=["area_m2"], **ratio)


def test_a_psu_that_may_have_been_drawn_twice_is_named():
    sample, log = layer(psu=list("aaaabbcc"), M=[9] * 8, p=[0.1] * 8), Log()
    run(
        "declaredesign",
        log,
        INPUT=sample,
        DESIGN=6,
        PSU_FIELD="psu",
        PSU_SIZE_FIELD="M",
        PROB_FIELD="p",
    )
    assert log.warned("row 1", "each draw its own label")
