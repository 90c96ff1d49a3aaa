import numpy as np
import pytest
import reference
import shapely
import shapes
from layers import Log, layer, output, refused, rows, run
from qgis.core import QgsPalettedRasterRenderer
from qgis.PyQt.QtGui import QColor
from rasters import loaded, north_up, tiff

from quadrat.algorithms import compat


def assessed(sample, log=None, **parameters):
    parameters = {"REFERENCE_FIELD": "truth", "OUTPUT_MATRIX": "memory:", **parameters}
    result = run("assessaccuracy", log, INPUT=sample, **parameters)
    table = {(row["statistic"], row["domain"]): row for row in rows(result["OUTPUT"])}
    cells = rows(result["OUTPUT_MATRIX"])
    return table, {(c["map"], c["reference"]): (c["count"], c["proportion"]) for c in cells}


def points(**columns):
    xs = shapes.EAST + 50 + 100 * np.arange(len(columns["truth"]))
    made = layer(shapely.points(xs, shapes.NORTH + 50), **columns)
    return output("declaredesign", INPUT=made, POPULATION_SIZE=60, SIZE_UNIT=1)


def test_olofssons_example_matches_r(tmp_path):
    file, page = "olofsson.csv", tmp_path / "report.html"
    sizes = {"STRATA_FIELD": "map", "SIZE_FIELD": "stratum_ha", "SIZE_UNIT": 1}
    sample = output("declaredesign", INPUT=reference.path(file), **sizes)
    fields = {"REFERENCE_FIELD": "reference", "MAP_FIELD": "map"}
    table, matrix = assessed(sample, OUTPUT_HTML=page, **fields)
    expected = [row for row in reference.rows("expected.csv") if row["file"] == file]
    assert (len(expected), len(table), len(matrix)) == (13, 17, 16)
    for case, statistic in ((row["case"], row["statistic"]) for row in expected):
        row = table[statistic, None if case == "all" else case]
        reference.assert_as_in_r(file, case, statistic, row["estimate"], row["se"])
        assert row["variable"] == "map"
        assert row["ci_low"] < row["estimate"] < row["ci_high"]
    assert matrix["deforestation", "deforestation"] == pytest.approx((66, 0.02 * 66 / 75))
    text = page.read_text(encoding="utf-8")
    for words in (
        "The map is right for an estimated 94.65%",
        '<td class="number right">1.76<',
        "21,200",
    ):
        assert words in text
    in_km2 = assessed(sample, AREA_UNIT=2, **fields)[0]["total", "gain"]
    assert in_km2["estimate"] == pytest.approx(116.861538462)


def test_a_sample_stratified_on_one_map_assesses_another():
    made = layer(
        old=list("xxxxyyyy"),
        size=[900] * 4 + [100] * 4,
        new=list("aaabbbaa"),
        truth=list("aabbbbab"),
    )
    sample = output("declaredesign", INPUT=made, STRATA_FIELD="old", SIZE_FIELD="size")
    table, matrix = assessed(sample, MAP_FIELD="new")
    # Rows weigh 225 and 25. In each stratum three of four are right, so s² = 1/4.
    assert matrix["a", "b"] == pytest.approx((2, 0.25))
    assert matrix["b", "a"] == (0, 0)
    assert table["users_accuracy", "a"]["estimate"] == pytest.approx(475 / 725)
    assert table["producers_accuracy", "b"]["estimate"] == pytest.approx(275 / 525)
    assert table["total", "a"]["estimate"] == pytest.approx(475)
    variance = (0.81 * (1 - 4 / 900) + 0.01 * (1 - 4 / 100)) / 16
    assert table["overall_accuracy", None]["se"] == pytest.approx(variance**0.5)


def test_labels_are_matched_and_classes_on_one_side_keep_their_rows(tmp_path):
    truth, log = ["1", "1.0", " 1", "3", "3", "", None], Log()
    sample = points(truth=truth, map_class=[1.0, 1, 2, 2, 1, 1, 4])
    table, matrix = assessed(sample, log, OUTPUT_HTML=tmp_path / "report.html")
    assert table["overall_accuracy", None]["estimate"] == pytest.approx(0.4)
    assert table["total", "3"]["estimate"] == pytest.approx(24)
    assert table["users_accuracy", "2"]["estimate"] == 0
    assert table["total", "2"]["estimate"] == 0 < table["total", "2"]["ci_high"]
    for key in (("producers_accuracy", "2"), ("users_accuracy", "3"), ("users_accuracy", "4")):
        assert [table[key][name] for name in ("estimate", "se", "ci_low")] == [None] * 3
    assert matrix["1", "1"] == pytest.approx((2, 0.4))
    assert log.warned("2 sites have no value")
    assert log.warned("no producer's accuracy for '2', '4'")


def test_a_raster_in_another_crs_with_nodata(tmp_path):
    codes, log = np.array([[1.1, 255, 1.1, 0, 0]], dtype="f4"), Log()
    path = tiff(tmp_path / "cover.tif", codes, north_up(0, 100, 100), nodata=255)
    sample = points(truth=[1.1, 1.1, 0, 0, 0, 0], map_class=[9] * 6)
    sample = output("native:reprojectlayer", INPUT=sample, TARGET_CRS="EPSG:4326")
    table, _ = assessed(sample, log, MAP=path)
    overall = table["overall_accuracy", None]
    assert (overall["variable"], overall["estimate"], overall["n"]) == ("cover", 0.75, 4)
    # Each point stands for 10 ha, and the two off the map keep theirs.
    assert table["total", "0"]["estimate"] == pytest.approx(30)
    assert log.warned("nodata", "2 rows", "q_id 2, q_id 6")


def test_legends_that_do_not_match_are_pointed_out():
    log = Log()
    assessed(points(truth=["W", "NA", "W"], map_class=["w", "crop", "w"]), log)
    assert log.warned("share no class")
    assert log.warned("'W', 'w'", "letter case")
    assert log.warned("'NA' counts as a class")


def test_a_word_in_other_letter_case_is_the_same_class():
    log, sample = Log(), points(truth=["Wood", "CROP ", "wood"], map_class=["wood", "crop", "crop"])
    table = rows(output("assessaccuracy", log, INPUT=sample, REFERENCE_FIELD="truth"))
    assert table[0]["estimate"] == pytest.approx(2 / 3)
    assert log.warned("'Wood' as 'wood'")


def test_a_large_legend_is_reported_as_a_list(tmp_path):
    classes, page = [f"c{i}" for i in range(20)] * 2, tmp_path / "report.html"
    assessed(points(truth=classes, map_class=classes), OUTPUT_HTML=page)
    text = page.read_text(encoding="utf-8")
    assert text.count('<td>c7</td><td>c7</td><td class="number">2<') == 1
    assert text.index("Share of each class") < text.index("Error matrix")


def test_bad_input_is_refused(tmp_path):
    ndvi = [0.13, 0.52, 0.77]
    path = tiff(tmp_path / "ndvi.tif", np.array([ndvi]), north_up(0, 100, 100))
    sample = points(truth=[1, 2, 2], guess=[1, 1, 2], ndvi=ndvi, blank=[None] * 3)
    for words, parameters in (
        (["raster 'ndvi'", "continuous"], {"MAP": path}),
        (["field 'ndvi'", "continuous"], {"MAP_FIELD": "ndvi"}),
        (["field 'ndvi'", "continuous"], {"MAP_FIELD": "guess", "REFERENCE_FIELD": "ndvi"}),
        (["map_class", "MAP_FIELD"], {}),
        (["not both"], {"MAP": path, "MAP_FIELD": "guess"}),
        (["both field 'truth'"], {"MAP_FIELD": "truth"}),
        (["field 'blank'", "no value at any row"], {"MAP_FIELD": "blank"}),
        (["field 'blank'", "no row has"], {"MAP_FIELD": "guess", "REFERENCE_FIELD": "blank"}),
        (["(?i)declare"], {"INPUT": layer(truth=[1, 2], map_class=[1, 2])}),
    ):
        refused(
            words, "assessaccuracy", **{"INPUT": sample, "REFERENCE_FIELD": "truth", **parameters}
        )


def test_classes_are_named_as_typed_or_by_the_map_s_style_or_the_labels(tmp_path):
    page, styled = tmp_path / "report.html", styled_map(tmp_path, "1 - Bog", "Ice", "3")
    sample = output("drawfromraster", INPUT=styled, SIZE=12, SEED=1)
    sample.addExpressionField("map_class", compat.new_field("reference", int))
    sample.addExpressionField("'Sand ' || map_class", compat.new_field("ref_name", str))
    given = {"REFERENCE_FIELD": "reference", "OUTPUT_HTML": page}
    assessed(sample, log := Log(), CLASSES="2=Snow <white>", **given)
    text = page.read_text(encoding="utf-8")
    for name in ("1 Bog", "2 Snow &lt;white&gt;", "3 Sand 3"):
        assert f"Class {name} covers" in text
        assert f"<td>{name}</td>" in text.partition("<h2>Sample")[2]
    assert "Together, the 3 classes cover 36 ha." in text
    assessed(sample, log, CLASSES="Bog=1x", **given)
    assert log.warned("CLASSES", "no effect")


def styled_map(tmp_path, *names):
    codes = np.repeat([1, 2, 3], 12).reshape(6, 6).astype("u1")
    styled = loaded(tiff(tmp_path / "map.tif", codes, north_up(0, 600, 100)), "map")
    palette = [
        QgsPalettedRasterRenderer.Class(code, QColor("red"), name)
        for code, name in enumerate(names, 1)
    ]
    styled.setRenderer(QgsPalettedRasterRenderer(styled.dataProvider(), 1, palette))
    return styled


@pytest.mark.parametrize(
    "names", [("1 crop", "2 crops", "3 crops"), ("1 - 10 years", "11 - 40 years", "Older")]
)
def test_a_number_that_belongs_to_a_class_s_name_stays(tmp_path, names):
    sample = output("drawfromraster", INPUT=styled_map(tmp_path, *names), SIZE=12, SEED=1)
    assert {(row["map_class"], row["map_name"]) for row in rows(sample)} == {*enumerate(names, 1)}


def test_codes_that_the_labels_use_for_other_classes_than_the_map_get_a_warning():
    codes, on_map = [1, 1, 2, 2], ["Bog", "Bog", "Ice", "Ice"]
    for names, differ in ((on_map[::-1], True), (["bog", "bog", "Snow", "Snow"], False)):
        columns = {"reference": codes, "ref_name": names, "map_class": codes, "map_name": on_map}
        sample = points(truth=codes, **columns)
        assessed(sample, log := Log(), REFERENCE_FIELD="reference")
        assert log.warned("1 is 'Ice' in the labels and 'Bog' on the map") == differ
        assert log.warned("in the labels and") == differ
        if differ:
            given = {"INPUT": sample, "REFERENCE_FIELD": "ref_name"}
            assert rows(output("assessaccuracy", log := Log(), **given))[0]["estimate"] == 0
            assert not log.warned("in the labels and")
