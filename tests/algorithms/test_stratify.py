import pytest
from layers import Log, cells, column, layer, output, refused, rows, run, wkb

VALUES = [1.0, 2.0, 3.0, 4.0, 12.0, 14.0, 50.0, 100.0]


@pytest.mark.parametrize(
    ("method", "expected"),
    [(0, [6, 2]), (1, [6, 2]), (2, [4, 4]), (3, [7, 1]), (4, [4, 4])],
)
def test_methods_by_position(method, expected):
    frame = output("stratify", INPUT=layer(x=VALUES), FIELD="x", STRATA=2, METHOD=method)
    assert [column(frame, "stratum").count(h) for h in (1, 2)] == expected


def test_the_table_describes_each_stratum_and_nulls_get_their_own():
    frame, log = cells(5, x=[1.0, 3.0, None, 20.0, 24.0], Stratum=list("abcde")), Log()
    result = run("stratify", log, INPUT=frame, FIELD="x", STRATA=2, OUTPUT_TABLE="memory:")
    assert result["OUTPUT"].fields().names() == ["x", "stratum"]
    assert column(result["OUTPUT"], "stratum") == [1, 1, 3, 2, 2]
    assert wkb(result["OUTPUT"]) == wkb(frame)
    assert rows(result["OUTPUT_TABLE"]) == [
        {"stratum": 1, "lower": 1, "upper": 3, "units": 2, "mean": 2, "sd": 2**0.5},
        {"stratum": 2, "lower": 20, "upper": 24, "units": 2, "mean": 22, "sd": 8**0.5},
        {"stratum": 3, "lower": None, "upper": None, "units": 1, "mean": None, "sd": None},
    ]
    assert log.warned("Stratum 3 holds the 1 unit without a value")
    assert log.warned("replaces", "Stratum")


def test_too_few_values_give_fewer_strata_and_a_warning():
    log = Log()
    frame = output("stratify", log, INPUT=layer(x=[5, 5, 9]), FIELD="x", FIELD_NAME="h")
    assert column(frame, "h") == [1, 1, 2]
    assert log.warned("only 2 distinct values")


@pytest.mark.parametrize(
    ("words", "values", "parameters"),
    [
        (["field 'x' of layer 'test'", "row 1 holds 'clay'"], ["clay", "sand"], {}),
        (["no unit has a value"], [None, None], {}),
        (["is empty"], [], {}),
        (["no field 'y'", "Its fields are: x"], [1, 2], {"FIELD": "y"}),
        (["bin width"], [1, 2], {"METHOD": 2, "BIN_WIDTH": 0}),
        (["FIELD_NAME"], [1, 2], {"FIELD_NAME": " "}),
    ],
)
def test_bad_input(words, values, parameters):
    refused(words, "stratify", **{"INPUT": layer(x=values), "FIELD": "x", **parameters})
