import base64
import re
from xml.etree import ElementTree

import pytest
import reference
from layers import Log, edited, estimates, layer, output, refused, run, selected
from scipy import stats


def declared(strata="AAAB", **columns):
    sample = layer(h=list(strata), N=[30] * len(strata), **columns)
    return output("declaredesign", INPUT=sample, STRATA_FIELD="h", SIZE_FIELD="N")


def assert_as_in_r(file, case, row):
    reference.assert_as_in_r(file, case, row["statistic"], row["estimate"], row["se"], row["df"])


def test_a_simple_sample_matches_r():
    sample = output("declaredesign", INPUT=reference.path("wheat.csv"), POPULATION_SIZE=5783)
    assert_as_in_r("wheat.csv", "simple", estimates(sample, ["ground_m2"])["ground_m2", "total"])


def test_stratified_samples_and_their_domains_match_r():
    sizes = {"STRATA_FIELD": "stratum", "SIZE_FIELD": "N_h"}
    file = "kandahar_stratified.csv"
    sample = output("declaredesign", INPUT=reference.path(file), **sizes)
    assert_as_in_r(file, "simple", estimates(sample, ["poppy"])["poppy", "total"])

    file = "voorst_stratified.csv"
    sample = output("declaredesign", INPUT=reference.path(file), **sizes)
    table = estimates(sample, ["z"], DOMAIN_FIELD="side")
    assert len(table) == 6
    for row in table.values():
        assert_as_in_r(file, f"z in {row['domain']}" if row["domain"] else "z", row)


def test_the_table_and_the_outputs():
    values = [2.0, 4.0, 6.0, 8.0]
    sample = output("declaredesign", INPUT=layer(y=values, z=[1, 0, 0, 0]), POPULATION_SIZE=100)
    se = stats.sem(values) * 0.96**0.5
    low, high = stats.t.interval(0.9, 3, 5, se)
    row = estimates(sample, ["y"], CONFIDENCE=90)["y", "mean"]
    expected = {"variable": "y", "domain": None, "time": None, "statistic": "mean", "estimate": 5}
    expected |= {"se": se, "cv_pct": 20 * se, "ci_low": low, "ci_high": high, "df": 3, "n": 4}
    expected |= {"deff": 1, "method": "simple", "interval": "skewed", "few_finds": 0}
    assert list(row) == list(expected)
    assert row == pytest.approx(expected)
    result = run("estimate", INPUT=sample, FIELDS=["y", "z"])
    figures = [result[name] for name in ("MEAN", "MEAN_SE", "TOTAL", "TOTAL_SE")]
    assert figures == pytest.approx([5, se, 500, 100 * se])


@pytest.mark.parametrize(("unit", "area"), [(0, 100), (1, 1e6), (2, 1), (3, 247.10538)])
def test_point_values_are_per_the_area_unit(unit, area):
    points = layer(y=[1.0, 3.0, 2.0, 2.0], use=["crop", "crop", "crop", "wood"])
    sample = output("declaredesign", INPUT=points, POPULATION_SIZE=100, SIZE_UNIT=1)
    table = estimates(sample, ["y", "use"], AREA_UNIT=unit)
    assert table["y", "total"]["estimate"] == pytest.approx(2 * area)
    assert table["use=wood", "total"]["estimate"] == pytest.approx(area / 4)
    assert table["use=wood", "proportion"]["estimate"] == 0.25


def test_numbers_as_text_are_numbers_unless_they_are_class_codes():
    sample = declared("AAAA", y=["1", " 1.0", "4", " "])
    assert estimates(sample, ["y"])["y", "mean"]["estimate"] == 2
    codes = estimates(sample, ["y"], AS_CLASSES=True)
    assert codes["y=1", "proportion"]["estimate"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    "values",
    [
        ["1.5", "2.5", "lost", "3"],
        ["1.5", "2.5", "2,5", "3"],
        ["", "", "lost", "1"],
        ["", "", "3 kg", "4 kg"],
    ],
)
def test_a_mistyped_number_does_not_turn_the_field_into_classes(values):
    refused(["q_id 3 holds", "AS_CLASSES"], "estimate", INPUT=declared(y=values), FIELDS=["y"])


def test_lonely_strata():
    sample, log = declared(y=[1, 2, 3, 10]), Log()
    mean = estimates(sample, ["y"], log)["y", "mean"]
    assert (mean["estimate"], mean["se"]) == pytest.approx((6, 2.0255), abs=5e-5)
    assert log.warned("stratum 'B'")
    refused(["stratum 'B'"], "estimate", INPUT=sample, FIELDS=["y"], LONELY=1)


def test_a_single_observation_has_null_for_what_it_cannot_give(tmp_path):
    mean = estimates(declared("A", y=[4]), ["y"], OUTPUT_HTML=tmp_path / "r.html")["y", "mean"]
    assert [mean[name] for name in ("estimate", "se", "ci_low", "deff")] == [4, None, None, None]
    assert "no standard error" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_each_field_has_its_own_empty_values():
    log = Log()
    table = estimates(declared("AAAA", y=[1.0, None, 2.0, 6.0], z=[1, 2, 3, 4]), ["y", "z"], log)
    assert (table["y", "total"]["estimate"], table["y", "total"]["n"]) == (pytest.approx(90), 3)
    assert table["z", "total"]["n"] == 4
    assert log.warned("'y'", "1 site has no value")
    assert not log.warned("'z'")


def test_rows_without_a_domain_form_one_so_that_totals_add_up():
    table = estimates(
        declared("AAAA", y=[1, 2, 3, 6], d=["a", "a", None, None]), ["y"], DOMAIN_FIELD="d"
    )
    assert table["y", "total", "(empty)"]["estimate"] == pytest.approx(9 * 7.5)


def test_a_selection_left_on_is_noticed():
    log = Log()
    estimates(selected(declared("AAABB", y=range(5)), [1, 2, 4, 5]), ["y"], log)
    assert log.warned("1 row drawn but no longer in the sample")
    only_a = selected(declared("AAABB", y=range(5)), [1, 2, 3])
    refused([r"stratum 'B' \(30 units\)"], "estimate", INPUT=only_a, FIELDS=["y"])


def test_bad_input():
    refused(["layer 'test'", "declaredesign"], "estimate", INPUT=layer(y=[1, 2]), FIELDS=["y"])
    refused(["no field 'w'"], "estimate", INPUT=declared(y=range(4)), FIELDS=["w"])
    refused(["no row has a value"], "estimate", INPUT=declared(y=[None] * 4), FIELDS=["y"])
    unobserved = edited(declared("AABBCC", y=range(6)), "q_status", {2: "missed", 3: "missed"})
    refused([r"stratum 'B' \(30 units\)"], "estimate", INPUT=unobserved, FIELDS=["y"])


def test_the_report_is_self_contained_and_keeps_text_as_text(tmp_path):
    hostile = ["<script>x</script>", "$a^$", "耕地 & O'Brien", '"']
    sample = declared(y=[1, 2, 3, 10], use=hostile)
    run(
        "estimate",
        INPUT=sample,
        FIELDS=["y", "use"],
        DOMAIN_FIELD="use",
        OUTPUT_HTML=tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "The mean of y is estimated at 6.0 (95% confidence interval" in page
    assert "Only one site is observed in stratum &#39;B&#39;" in page
    assert "4 units was drawn by simple random sampling within 2 strata" in page
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "http" not in re.sub(r'src="data:[^"]*"', "", page)
    plots = [base64.b64decode(uri) for uri in re.findall(r'base64,([^"]*)"', page)]
    assert len(plots) == 2
    assert set(hostile) <= {text.strip() for text in ElementTree.fromstring(plots[0]).itertext()}


def test_a_class_that_looks_like_a_missing_value_is_named():
    sample, log = declared("AAAA", region=["EU", "NA", "AS", "EU"]), Log()
    assert estimates(sample, ["region"], log)["region=EU", "proportion"]["n"] == 3
    assert log.warned("'NA' is read as missing")
    assert (
        estimates(sample, ["region"], AS_CLASSES=True)["region=NA", "proportion"]["estimate"]
        == 0.25
    )
