"""TITLE and UNIT, and the class areas that open an accuracy report."""

import re

import pytest
from layers import Log, cells, layer, output, run


def text_of(algorithm, tmp_path, log=None, **parameters):
    run(algorithm, log, OUTPUT_HTML=tmp_path / "report.html", **parameters)
    return (tmp_path / "report.html").read_text(encoding="utf-8")


def points(**columns):
    return output("declaredesign", INPUT=layer(**columns), POPULATION_SIZE=100, SIZE_UNIT=1)


def test_a_title_and_a_unit_stay_text(tmp_path):
    given = {"INPUT": points(y=[2.0, 4, 6, 8]), "FIELDS": ["y"], "TITLE": "<b>Farm</b> & co"}
    text = text_of("estimate", tmp_path, UNIT="t <C>/ha", **given)
    assert "<h1>&lt;b&gt;Farm&lt;/b&gt; &amp; co</h1>" in text
    assert "estimated at 5.0 t &lt;C&gt;/ha (" in text
    assert "the total is 500 t &lt;C&gt; (" in text
    log = Log()
    run("estimate", log, **given)
    assert log.warned("TITLE", "without a report")


@pytest.mark.parametrize(
    ("unit", "given", "total", "warning"),
    [
        ("kg m-2", {"AREA_UNIT": 1}, "5,000,000 kg (", None),
        ("kg/m²", {}, "500 kg/m² × ha (", "AREA_UNIT"),
        ("mm", {}, "500 mm × ha (", None),
    ],
)
def test_a_total_s_unit_follows_from_the_density(unit, given, total, warning):
    log = Log()
    run("estimate", log, INPUT=points(y=[2.0, 4, 6, 8]), FIELDS=["y"], UNIT=unit, **given)
    assert total in " ".join(log.notes)
    assert log.warned(warning) if warning else not log.warnings


def test_a_density_that_is_summed_over_units_is_noticed():
    sample = output("drawsample", INPUT=cells(9, y=range(9)), SIZE=4, SEED=1)
    for values, warns in ((0, True), (1, True), (2, False)):
        log = Log()
        run("estimate", log, INPUT=sample, FIELDS=["y"], UNIT="t/ha", VALUES=values)
        assert log.warned("a density", "VALUES") == warns


@pytest.mark.parametrize(("quantity", "expected"), [(0, "is 2.00 t/ha ("), (1, "is 200 t (")])
def test_a_trend_has_the_unit_of_its_quantity(quantity, expected):
    sample, log = points(a=[2.0, 4, 6, 8], b=[3.0, 7, 8, 10]), Log()
    given = {"FIELDS": ["a", "b"], "TIMES": "2020,2021", "QUANTITY": quantity}
    run("estimatetrend", log, INPUT=sample, UNIT="t/ha", **given)
    assert expected in " ".join(log.notes)


def test_an_accuracy_report_opens_with_mapped_and_true_areas(tmp_path):
    mapped, true = [1] * 50 + [2] * 50, [1] * 25 + [2] * 75
    names = [{1: "Wood", 2: "Crop"}[code] for code in mapped]
    sites = layer(map_class=mapped, map_name=names, true=true, size=[600] * 50 + [400] * 50)
    sizes = {"STRATA_FIELD": "map_class", "SIZE_FIELD": "size", "SIZE_UNIT": 1}
    sample = output("declaredesign", INPUT=sites, **sizes)
    text = text_of("assessaccuracy", tmp_path, INPUT=sample, REFERENCE_FIELD="true")
    assert re.search(
        r"Class 2 Crop covers an estimated 700 ha \(.*?\)\. The map shows 400 ha", text
    )
    assert "too much of class &#39;1 Wood&#39;" in text
    assert re.findall("<h2>(.*?)</h2>", text)[0] == "Area of each class (ha)"
    assert re.findall(r'class="number right">(.*?)<', text) == ["25", "50", "30.00", "40.00"]
