import pytest
import shapes
from layers import Log, column, edited, estimates, layer, output, refused, run


def sample():
    return layer(h=list("AABBB"), N=[10, 10, 60, 60, 60], y=[1.0, 3.0, 5.0, 6.0, 10.0])


def weights(**parameters):
    return column(output("declaredesign", INPUT=sample(), **parameters), "q_weight")


def test_sizes_from_a_number_a_field_or_a_table():
    assert weights(POPULATION_SIZE=50) == [10] * 5
    assert weights(STRATA_FIELD="h", SIZE_FIELD="N") == [5, 5, 20, 20, 20]
    table = layer(stratum=["B", "A", "C"], size=[60, 10, 0])
    assert weights(STRATA_FIELD="h", STRATA_TABLE=table) == [5, 5, 20, 20, 20]


@pytest.mark.parametrize(("unit", "m2"), [(1, 1e4), (2, 1), (3, 1e6)])
def test_sizes_as_areas(unit, m2):
    assert weights(POPULATION_SIZE=2.5, SIZE_UNIT=unit) == [m2 / 2] * 5


def test_sizes_from_polygons_count_overlaps_once():
    areas = [shapes.box(0, 0, 200, 100), shapes.box(100, 0, 300, 100), shapes.box(300, 0, 900, 100)]
    expected = [weight * shapes.TRUE_M2 for weight in [1.5e4] * 2 + [2e4] * 3]
    assert weights(STRATA_FIELD="h", AREA=layer(areas, h=list("AAB"))) == pytest.approx(expected)
    zones = layer(areas, zone=list("AAB"))
    assert weights(STRATA_FIELD="h", AREA=zones, AREA_STRATA_FIELD="zone") == pytest.approx(
        expected
    )
    assert weights(AREA=zones) == pytest.approx([9e4 / 5 * shapes.TRUE_M2] * 5)
    refused(["AREA_STRATA_FIELD"], "declaredesign", INPUT=sample(), STRATA_FIELD="h", AREA=zones)
    overlapping = layer(areas, h=list("ABB"))
    refused(
        ["'A' and 'B' overlap"], "declaredesign", INPUT=sample(), STRATA_FIELD="h", AREA=overlapping
    )


def test_without_a_size_means_are_estimated_and_totals_are_not():
    log = Log()
    result = run("estimate", log, INPUT=output("declaredesign", INPUT=sample()), FIELDS=["y"])
    assert (result["MEAN"], result["MEAN_SE"]) == pytest.approx((5, (11.5 / 5) ** 0.5))
    assert (result["TOTAL"], column(result["OUTPUT"], "statistic")) == (None, ["mean"])
    assert log.warned("Totals are left out")


def test_declaring_again_keeps_the_crews_ids_and_statuses():
    first = edited(output("declaredesign", INPUT=sample()), "q_status", {4: " Outside"})
    edited(first, "q_id", {0: 77})
    second = output("declaredesign", INPUT=first, POPULATION_SIZE=50)
    assert column(second, "q_id") == [77, 2, 3, 4, 5]
    assert estimates(second, ["y"])["y", "total"]["estimate"] == pytest.approx(150)


@pytest.mark.parametrize(
    ("words", "parameters"),
    [
        (["2 strata", "size for each"], {"STRATA_FIELD": "h"}),
        (["2 strata", "size for each"], {"STRATA_FIELD": "h", "POPULATION_SIZE": 70}),
        (["more than one way"], {"SIZE_FIELD": "N", "POPULATION_SIZE": 70}),
        (["size 10 in row 1 and 60 in row 3"], {"SIZE_FIELD": "N"}),
        (["more than there are"], {"POPULATION_SIZE": 4}),
        (["no count of units"], {"POPULATION_SIZE": 47.5}),
        (["above 0"], {"POPULATION_SIZE": 0}),
        (["numbers are needed"], {"SIZE_FIELD": "h"}),
    ],
)
def test_bad_sizes(words, parameters):
    refused(words, "declaredesign", INPUT=sample(), **parameters)


def test_strata_and_their_table_must_agree():
    def with_table(words, source, **table):
        refused(words, "declaredesign", INPUT=source, STRATA_FIELD="h", STRATA_TABLE=layer(**table))

    with_table([r"stratum 'C' \(25 units\)"], sample(), stratum=list("ABC"), size=[10, 60, 25])
    with_table(["No size is given for stratum 'B'"], sample(), stratum=["A"], size=[10])
    with_table(
        ["field 'h'", "empty in row 2"], edited(sample(), "h", {1: None}), stratum=["A"], size=[9]
    )


def test_declaring_over_other_weights_is_reported():
    frame, log = layer([shapes.box(0, 0, 10, 10), shapes.box(10, 0, 100, 100)]), Log()
    run(
        "declaredesign",
        log,
        INPUT=output("drawsample", INPUT=frame, SIZE=2, GEOMETRY=2),
        AREA=frame,
    )
    assert log.warned("not in proportion", "biased")


def test_points_outside_their_stratums_polygons_are_named():
    squares = [shapes.box(0, 0, 100, 100), shapes.box(100, 0, 200, 100)]
    points, log = layer([square.centroid for square in squares], h=list("BA")), Log()
    run("declaredesign", log, INPUT=points, STRATA_FIELD="h", AREA=layer(squares, h=list("AB")))
    assert log.warned("Not inside", "feature 1, feature 2")
    refused(
        ["STRATA_FIELD"],
        "declaredesign",
        INPUT=points,
        AREA=layer(squares, h=list("AB")),
        AREA_STRATA_FIELD="h",
    )


def test_a_mistyped_label_that_repeats_a_size_is_noticed():
    log = Log()
    mistyped = edited(sample(), "h", {4: "B."})
    run("declaredesign", log, INPUT=mistyped, STRATA_FIELD="h", SIZE_FIELD="N")
    assert log.warned("'B.'", "counts twice")
