"""VALUES, BY_AREA and AREA_FIELD, from the draw to the report, against known truths."""

import numpy as np
import pytest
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

AMOUNT, DENSITY, LEVEL = 1, 2, 3
CENTRE, UNIT, RANDOM_POINT = 0, 1, 2
# Strips of 1 to 20 ha, with less per hectare on the larger.
HA = np.arange(1.0, 21)
STOCK = 100 - 2 * HA
# Areas on the map's plane differ this much from true ones.
MAP_SCALE = 2e-3


def strips(**columns):
    ends = 100 * np.cumsum(HA)
    boxes = [shapes.box(end - 100 * ha, 0, end, 100) for end, ha in zip(ends, HA)]
    size = np.where(HA > 10, "large", "small")
    return layer(boxes, y=STOCK, size=size, one=np.ones(20), **columns)


def drawn(size=20, frame=None, **parameters):
    return output("drawsample", INPUT=frame or strips(), SIZE=size, SEED=1, **parameters)


def calculated(source, **formulas):
    for name, formula in formulas.items():
        source = output("native:fieldcalculator", INPUT=source, FIELD_NAME=name, FORMULA=formula)
    return source


def cells_of(size, width=1000, height=500):
    return output("createframe", INPUT=layer([shapes.box(0, 0, width, height)]), CELL_SIZE=size)


def test_tonnes_per_hectare_on_small_cells(tmp_path):
    """50 ha at 80 t/ha hold 4,000 t. Summed over cells of a quarter hectare, they give 16,000."""
    sample, page, log = drawn(30, calculated(cells_of(50), y="80")), tmp_path / "r.html", Log()
    summed = run("estimate", log, INPUT=sample, FIELDS=["y"], OUTPUT_HTML=page)
    assert summed["TOTAL"] == pytest.approx(16_000)
    for text in (" ".join(log.notes), page.read_text(encoding="utf-8")):
        assert "summed over units" in text
        assert "If they are per ha instead, the mean over the land is 80 and the total 4,00" in text
    assert not log.warned("VALUES")
    for unit, tonnes in ((0, 4000), (2, 40)):
        found = run("estimate", log, INPUT=sample, FIELDS=["y"], VALUES=DENSITY, AREA_UNIT=unit)
        assert (found["TOTAL"], found["TOTAL_SE"]) == (pytest.approx(tonnes, rel=MAP_SCALE), 0)
    assert not log.warned("AREA_UNIT")
    run("estimate", log, INPUT=sample, FIELDS=["y"], AREA_UNIT=2)
    assert log.warned("AREA_UNIT", "no effect", "VALUES")


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_a_density_on_unequal_polygons_outlives_them_in_any_format(suffix, tmp_path):
    sample, log = drawn(OUTPUT=tmp_path / f"sample.{suffix}"), Log()
    found = run("estimate", log, INPUT=sample, FIELDS=["y"], VALUES=DENSITY)
    assert found["MEAN"] == pytest.approx(HA @ STOCK / 210, rel=1e-5)
    assert found["TOTAL"] == pytest.approx(HA @ STOCK, rel=MAP_SCALE)
    assert log.warnings == []
    assert run("estimate", log, INPUT=sample, FIELDS=["y"])["MEAN"] == pytest.approx(STOCK.mean())
    assert log.warned("differ much in area", "VALUES")


def test_an_amount_is_summed_without_doubt_and_a_level_has_no_total():
    sample, log = drawn(), Log()
    assert run("estimate", log, INPUT=sample, FIELDS=["y"], VALUES=AMOUNT)["TOTAL"] == STOCK.sum()
    found = estimates(sample, ["y", "size"], log, VALUES=LEVEL)
    assert ("y", "total") not in found
    assert found["y", "mean"]["estimate"] == pytest.approx(HA @ STOCK / 210, rel=1e-5)
    assert found["size=small", "proportion"]["estimate"] == pytest.approx(55 / 210, rel=1e-4)
    assert found["size=small", "total"]["estimate"] == pytest.approx(55, rel=MAP_SCALE)
    assert log.warnings == []


@pytest.mark.parametrize("geometry", [CENTRE, UNIT, RANDOM_POINT])
def test_a_constant_density_has_no_error(geometry):
    found = run("estimate", INPUT=drawn(6, GEOMETRY=geometry), FIELDS=["one"], VALUES=DENSITY)
    assert (found["TOTAL"], found["TOTAL_SE"]) == (pytest.approx(210, rel=MAP_SCALE), 0)


@pytest.mark.parametrize("geometry", [CENTRE, RANDOM_POINT])
@pytest.mark.parametrize("cut", [False, True])
def test_two_stages_know_the_area_inside_whole_psus(geometry, cut):
    area = layer([shapely.Polygon(shapes.box(0, 0, 1900, 1300).exterior.coords[:3])])
    frame = run(
        "createtwostageframe", INPUT=area, PSU_SIZE=400, SSU_SIZE=100, EDGE=1, OUTPUT_SSU="memory:"
    )
    second = {"SSU_SIZE": 100} if cut else {"SSU": frame["OUTPUT_SSU"]}
    parameters = {"SIZE": 6, "SSU_PER_PSU": 5, "GEOMETRY": geometry, "AREA": area, "SEED": 1}
    sample = output("drawtwostage", INPUT=frame["OUTPUT"], **second, **parameters)
    assert "outside" in column(sample, "q_status")
    found = run("estimate", INPUT=calculated(sample, y="2"), FIELDS=["y"], VALUES=DENSITY)
    assert (found["TOTAL"], found["TOTAL_SE"]) == (pytest.approx(19 * 13, rel=MAP_SCALE), 0)


def test_a_plan_for_points_in_unequal_units_meets_its_target():
    rng = np.random.default_rng(1)
    ha = rng.lognormal(0, 0.6, 3000)
    y = rng.normal(80, 20, 3000)
    frame, log = layer(y=y, area_m2=1e4 * ha), Log()
    plan = {"INPUT": frame, "PRIOR_FIELD": "y", "RELATIVE_ERROR": 5}
    size = run("samplesize", log, **plan, VALUES=DENSITY)["SAMPLE_SIZE"]
    assert log.warnings == []
    units = np.array([rng.choice(3000, size, replace=False) for _ in range(2000)])
    totals = ha.sum() * np.average(y[units], weights=ha[units], axis=1)
    assert 196 * totals.std() / (ha @ y) == pytest.approx(5, rel=0.06)
    assert run("samplesize", log, **plan)["SAMPLE_SIZE"] < 0.8 * size
    assert log.warned("differ much in area", "VALUES")


def test_an_area_field_of_its_own_is_estimated_and_one_in_hectares_is_noticed():
    sample, log = drawn(8, strips(sown=5000 * HA, ha=HA)), Log()
    given = {"INPUT": sample, "FIELDS": ["y"], "VALUES": DENSITY}
    sown, y = (np.array(column(sample, name)) for name in ("sown", "y"))
    total = run("estimate", log, **given, AREA_FIELD="sown")["TOTAL"]
    assert (total, log.warnings) == (pytest.approx(20 / 8 * sown @ y / 1e4), [])
    run("estimate", log, **given, AREA_FIELD="ha")
    assert log.warned("'ha' is read as m²")


def test_a_declared_sample_takes_its_polygons_and_a_new_declaration_keeps_the_areas():
    for source in (strips(), drawn()):
        sample = output("declaredesign", INPUT=source, POPULATION_SIZE=40)
        total = run("estimate", INPUT=sample, FIELDS=["y"], VALUES=DENSITY)["TOTAL"]
        assert total == pytest.approx(2 * HA @ STOCK, rel=MAP_SCALE)


def test_the_frame_gives_an_auxiliarys_total_by_area():
    frame, log = strips(mapped=STOCK / 2), Log()
    ratio = {"ESTIMATOR": 3, "AUX_FIELDS": ["mapped"], "FRAME": frame, "VALUES": DENSITY}
    total = run("estimate", log, INPUT=drawn(6, frame), FIELDS=["y"], **ratio)["TOTAL"]
    assert (total, log.warnings) == (pytest.approx(HA @ STOCK, rel=MAP_SCALE), [])


def test_visits_keep_their_areas():
    visits = output("assignpanels", INPUT=drawn(), TIMES="2020,2025", SEED=1)
    visits, log = calculated(visits, z="y * (q_time - 2015) / 5"), Log()
    given = {"INPUT": visits, "FIELDS": ["z"], "QUANTITY": 1}
    trend = run("estimatetrend", **given, VALUES=DENSITY)["TREND"]
    assert trend == pytest.approx(HA @ STOCK / 5, rel=MAP_SCALE)
    assert run("estimatetrend", log, **given)["TREND"] == pytest.approx(STOCK.sum() / 5)
    assert "summed over units" in " ".join(log.notes)
    assert "the trend of the total over the land is 3,05" in " ".join(log.notes)
    last = run("estimate", INPUT=visits, FIELDS=["z"], VALUES=DENSITY)["TOTAL"]
    assert last == pytest.approx(2 * HA @ STOCK, rel=MAP_SCALE)
    wide = calculated(drawn(), y2020="y", y2025="2 * y")
    both = {"INPUT": wide, "FIELDS": ["y2020", "y2025"], "QUANTITY": 1, "VALUES": DENSITY}
    assert run("estimatetrend", **both)["TREND"] == pytest.approx(trend)


def test_every_grid_method_takes_a_density():
    sample = drawn(50, calculated(cells_of(50), y="row + sin(col)"), METHOD=2)
    amounts, densities = (
        rows(output("gridvariance", INPUT=sample, FIELDS=["y"], VALUES=values))
        for values in (AMOUNT, DENSITY)
    )
    assert len(densities) == 14
    for amount, density in zip(amounts, densities):
        factor = 0.25 if amount["statistic"] == "total" else 1
        for name in ("estimate", "se"):
            assert density[name] == pytest.approx(factor * amount[name], rel=MAP_SCALE), density


def test_maps_are_judged_by_area_on_request(tmp_path):
    sample = drawn(frame=strips(mapped=STOCK + HA, claim=["large"] * 20))
    page, log = tmp_path / "r.html", Log()
    numbers = {"INPUT": sample, "OBSERVED_FIELD": "y", "PREDICTED_FIELD": "mapped"}
    classes = {"INPUT": sample, "REFERENCE_FIELD": "size", "MAP_FIELD": "claim"}
    me = rows(output("validatemap", **numbers, BY_AREA=True))[0]
    assert me["estimate"] == pytest.approx(HA @ HA / 210, rel=1e-4)
    table = rows(output("assessaccuracy", **classes, BY_AREA=True, OUTPUT_HTML=page))
    found = {(row["statistic"], row["domain"]): row["estimate"] for row in table}
    assert found["overall_accuracy", None] == pytest.approx(155 / 210, rel=1e-4)
    assert found["total", "small"] == pytest.approx(55, rel=MAP_SCALE)
    assert "Area of each class (ha)" in page.read_text(encoding="utf-8")
    assert rows(output("assessaccuracy", log, **classes))[0]["estimate"] == 0.5
    assert log.warned("differ much in area", "BY_AREA")
    assert "By area, the overall accuracy is 73.8" in " ".join(log.notes)


def test_a_frame_whose_area_is_unknown_is_still_drawn_from():
    without_crs = layer(list(geometries(strips())), crs=None, y=STOCK)
    sample, log = drawn(5, without_crs), Log()
    refused(
        ["area of the units", "AREA_FIELD"], "estimate", INPUT=sample, FIELDS=["y"], VALUES=DENSITY
    )
    mean = run("estimate", log, INPUT=sample, FIELDS=["y"], VALUES=LEVEL)["MEAN"]
    assert mean == pytest.approx(np.mean(column(sample, "y")))
    assert log.warned("Each counts alike")


def test_what_contradicts_the_values_is_refused():
    given = {"INPUT": drawn(5), "FIELDS": ["y"]}
    points = drawn(5, GEOMETRY=RANDOM_POINT)
    refused(["no amount", "VALUES"], "estimate", INPUT=points, FIELDS=["y"], VALUES=AMOUNT)
    refused(["no total", "TRUE_TOTAL"], "estimate", **given, VALUES=LEVEL, TRUE_TOTAL=5)
    twice = {**given, "FIELDS": ["y", "q_weight"], "TIMES": "1,2"}
    refused(["no total", "QUANTITY"], "estimatetrend", **twice, VALUES=LEVEL, QUANTITY=1)
    edited(given["INPUT"], "q_frame_m2", {2: 5.0})
    refused(["q_frame_m2", "q_id 3"], "estimate", **given, VALUES=DENSITY)


def test_each_field_s_name_is_checked_for_a_density():
    names = "carbon_t_ha", "litter_kg_m2", "trees_m2"
    frame = cells(12, **dict.fromkeys(names, range(1, 13)))
    sample = output("drawsample", INPUT=frame, SIZE=12)
    run("estimate", log := Log(), INPUT=sample, FIELDS=["trees_m2"])
    assert log.warnings == []
    run("estimate", log, INPUT=sample, FIELDS=["trees_m2", "carbon_t_ha"])
    assert log.warned("'carbon_t_ha'", "taken as amounts")
    run("estimate", log := Log(), INPUT=sample, FIELDS=list(names[:2]), VALUES=2)
    assert log.warned("'litter_kg_m2'", "to be per ha")
    assert not log.warned("'carbon_t_ha'")
