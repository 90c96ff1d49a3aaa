"""Titles, units and plain words, and the class areas that open an accuracy report."""

import re

import pytest
from layers import Log, cells, layer, output, rows, run
from pages import Page


def points(**columns):
    return output("declaredesign", INPUT=layer(**columns), POPULATION_SIZE=100, SIZE_UNIT=1)


def test_a_title_and_a_unit_stay_text(tmp_path):
    given = {"INPUT": points(y=[2.0, 4, 6, 8]), "FIELDS": ["y"], "TITLE": "<b>Farm</b> & co"}
    text = Page("estimate", tmp_path, UNIT="t <C>/ha", **given).source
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
    page = Page("assessaccuracy", tmp_path, INPUT=sample, REFERENCE_FIELD="true")
    first = r"\s*Class 2 Crop covers an estimated 700 ha \(.*?\)\. The map shows 400 ha"
    assert re.match(first, page.answers)
    assert "too much of class '1 Wood'" in page.answers
    assert "map_class" not in page.answers + page.all("h1")[0]
    assert page.all("h2")[0] == "Area of each class (ha)"
    assert re.findall(r'class="number right">(.*?)<', page.source) == ["25", "50", "30.00", "40.00"]
    # The map calls 25 sites of crop a wood, and no wood a crop.
    headings = "".join(page.all("tr"))
    assert "On the ground (reference)On the map1 Wood2 CropAll1 Wood2525502 Crop05050" in headings


@pytest.mark.parametrize(
    ("unit", "total"),
    [("t", ["total (t)"]), ("m²", ["total (m²)"]), ("km/h", ["total"])]
    + [(unit, []) for unit in ("t/ha", "t/ha/yr", "%", "mg kg-1", "°C", "pH", "ppm")],
)
def test_only_an_amount_gives_its_unit_to_a_sum_over_units(tmp_path, unit, total):
    sample = output("declaredesign", INPUT=layer(y=[2.0, 4, 6, 8]), POPULATION_SIZE=100)
    page = Page("estimate", tmp_path, INPUT=sample, FIELDS=["y"], UNIT=unit)
    statistics = [cell for cell in page.all("td") if cell.startswith(("mean", "total"))]
    assert statistics == [f"mean ({unit})", *total]
    assert f"Mean of y ({unit})" in page.labels


def test_a_total_that_its_unit_belies_is_no_answer(tmp_path):
    # Four cells of 1 ha with 5 t/ha each, out of nine.
    sample = output("drawsample", INPUT=cells(9, y=[5.0] * 9), SIZE=4, SEED=1)
    page = Page("estimate", tmp_path, INPUT=sample, FIELDS=["y"], UNIT="t/ha")
    assert page.all("h1") == ["Mean of y"]
    assert "The total is" not in page.answers
    assert re.search(r"over the land is 5 t/ha and the total 45(\.0*)? t:", page.answers)
    page = Page("estimate", tmp_path, INPUT=points(y=[2.0, 4, 6, 8]), FIELDS=["y"], UNIT="g/kg")
    assert "total" not in page.answers


@pytest.mark.parametrize(
    ("algorithm", "given", "labels", "cell"),
    [
        ("estimatedistribution", {"FIELDS": ["a"]}, ["a (t/ha)"], "percentile 50 (t/ha)"),
        (
            "validatemap",
            {"OBSERVED_FIELD": "a", "PREDICTED_FIELD": "b"},
            ["Observed: a (t/ha)", "On the map: b (t/ha)"],
            "mean squared error, in (t/ha)²",
        ),
        (
            "estimatetrend",
            {"FIELDS": ["a", "b"], "TIMES": "2020,2022", "QUANTITY": 1},
            ["Total of a to b (t)"],
            "change, last minus first (t)",
        ),
    ],
)
def test_a_unit_reaches_figures_and_tables(tmp_path, algorithm, given, labels, cell):
    sample = points(a=[2.0, 4, 6, 8], b=[3.0, 7, 8, 10])
    page = Page(algorithm, tmp_path, INPUT=sample, UNIT="t/ha", **given)
    assert set(labels) <= set(page.labels)
    assert cell in page.all("td")


def test_a_heading_is_explained_once(tmp_path):
    sample = points(a=[2.0, 4, 6, 8], b=[3.0, 7, 8, 10])
    page = Page("estimate", tmp_path, INPUT=sample, FIELDS=["a", "b"])
    assert page.all("h1") == ["Mean and total of a, b"]
    assert page.all("strong")[:6] == ["Within %", "SE", "CV %", "n", "df", "Design effect"]
    assert (page.all("th").count("SE"), page.all("strong").count("SE")) == (2, 1)
    assert "not quite the mean" not in page.text


@pytest.mark.parametrize(
    ("algorithm", "given", "words"),
    [
        ("samplesize", {"PRIOR_FIELD": "a", "SIZE": 4}, "Standard deviation (kg)"),
        ("comparedesigns", {"FIELD": "a", "SIZE": 4, "DESIGNS": [0]}, "Mean of a (kg)"),
        ("comparepanels", {"FIELDS": ["a", "b"], "TIMES": "1,2", "SIZE": 4}, "Standard error (kg)"),
    ],
)
def test_a_plan_takes_a_unit_and_a_title(tmp_path, algorithm, given, words):
    frame = layer(a=range(40), b=[row * 7 % 11 for row in range(40)])
    given = {"INPUT": frame, "REPEATS": 20, "SEED": 1, **given}
    page = Page(algorithm, tmp_path, UNIT="kg", TITLE="Farm", **given)
    assert words in page.all("th") + page.labels
    assert page.all("h1") == page.all("title") == ["Farm"]


def test_a_unit_that_does_not_fit_gets_a_warning():
    sample = points(y=[2.0, 4, 6, 8], crop=list("aabb"))
    for given, words in (
        ({"FIELDS": ["crop"], "UNIT": "t"}, ("UNIT", "for classes")),
        ({"FIELDS": ["y"], "UNIT": "g/kg"}, ("a level", "VALUES")),
        ({"FIELDS": ["y"], "UNIT": "g/kg", "VALUES": 3}, ()),
    ):
        log = Log()
        run("estimate", log, INPUT=sample, **given)
        assert log.warned(*words) == bool(words)


def test_a_field_named_as_a_density_gives_no_total_of_amounts(tmp_path):
    frame = cells(4, **{"C stock (t/ha)": [60.0, 70, 90, 100]})
    sample, log = output("drawsample", INPUT=frame, SIZE=3, SEED=1), Log()
    given = {"FIELDS": ["C stock (t/ha)"], "OUTPUT_HTML": tmp_path / "a.html", "INTERVAL": 1}
    mean, _ = rows(output("estimate", log, INPUT=sample, **given))
    assert log.warned("t/ha, a density", "VALUES")
    text = given["OUTPUT_HTML"].read_text(encoding="utf-8")
    assert "<td>total" not in text
    # With 2 degrees of freedom, Student's t is 4.303.
    assert f">{430.3 * mean['se'] / mean['estimate']:.0f}</td>" in text
