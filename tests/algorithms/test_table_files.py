"""Each form of file, for each kind of table, gives the result of the same table in memory."""

import csv

import pytest
from forms import FORMS, delimited, ods, xlsx
from layers import (
    Log,
    column,
    estimates,
    geometries,
    layer,
    opened,
    output,
    refused,
    rows,
    selected,
)
from qgis.core import QgsProject, QgsVectorLayer

from quadrat.algorithms.parameters import TableParameter

YIELDS = [1250.5, 2.25, 30.0, 4.5, None, 6.75, 7.0, 8.5]


def written(folder, name, data):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return folder / name


def grid(source):
    found = rows(source)
    return [list(found[0]), *(list(row.values()) for row in found)]


def frame(a="A", b="B"):
    return layer(use=[a] * 7 + [b] * 5, x=[1000.5 * row for row in range(12)])


def declared(a="A", b="B", **columns):
    sample = layer(use=[a] * 4 + [b] * 4, size=[1200] * 4 + [35] * 4, **columns)
    return output("declaredesign", INPUT=sample, STRATA_FIELD="use", SIZE_FIELD="size")


def total(sample, **options):
    found = estimates(sample, ["y"], DOMAIN_FIELD="use", **options)
    return {key[1:]: (row["estimate"], row["se"]) for key, row in found.items()}


def drawn(**parameters):
    sample = output("drawsample", STRATA_FIELD="use", SEED=1, **parameters)
    return [column(sample, name) for name in ("q_unit", "q_stratum", "q_weight")]


@pytest.fixture(params=FORMS)
def form(request, tmp_path):
    """A function that saves a table, and two labels that its encoding can hold."""
    name = request.param
    labels = ("forêt", "prés salés") if "windows" in name else ("耕地", 'O\'Brien; "林地"')
    return lambda table: written(tmp_path, name, FORMS[name](table)), labels


def test_a_sample(form):
    save, labels = form
    sample = declared(*labels, y=YIELDS)
    found = total(save(grid(sample)))
    assert found == total(sample)
    assert found["total",][0] == pytest.approx(300 * 1287.25 + 35 * 22.25 / 3)


def test_a_plan(form):
    save, (a, b) = form
    plan = save([["stratum", "n"], [a, 3], [b, 2]])
    expected = drawn(INPUT=frame(a, b), PLAN=layer(stratum=[a, b], n=[3, 2]))
    assert drawn(INPUT=frame(a, b), PLAN=plan) == expected


def test_sizes_of_strata(form):
    save, (a, b) = form
    sizes = save([["stratum", "size"], [a, 12000], [b, 50]])
    sample = output(
        "declaredesign", INPUT=layer(h=[a, a, b, b]), STRATA_FIELD="h", STRATA_TABLE=sizes
    )
    assert column(sample, "q_weight") == [6000, 6000, 25, 25]


def test_a_frame(form):
    save, labels = form
    options = {"SIZE": 7, "ALLOCATION": 2, "PRIOR_FIELD": "x"}
    assert drawn(INPUT=save(grid(frame(*labels))), **options) == drawn(
        INPUT=frame(*labels), **options
    )


def test_a_field_sheet(form):
    save, labels = form
    status = [None] * 4 + ["Missed"] + [None] * 3
    sheet = zip(["001", "2.0", *"345678"], YIELDS, labels * 4, status)
    joined = output(
        "joinfielddata", INPUT=declared(), DATA=save([["q_id", "y", "2025", "status"], *sheet])
    )
    found = [{name.lower(): value for name, value in row.items()} for row in rows(joined)]
    assert [row["y"] for row in found] == YIELDS
    assert [row["2025"] for row in found] == [*labels] * 4
    assert [row["q_status"] for row in found] == ["done"] * 4 + ["missed"] + ["done"] * 3


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "csv"])
@pytest.mark.parametrize("method", [0, 1, 4, 5])
def test_a_sample_that_went_through_a_spreadsheet_gives_the_same_estimate(method, suffix, tmp_path):
    units = layer(use=["1-2"] * 40 + ["=1+1"] * 31, y=[1.1**row / 7 for row in range(71)])
    draw = {"INPUT": units, "SIZE": 17, "STRATA_FIELD": "use", "METHOD": method, "SEED": 2}
    draw["SIZE_FIELD"] = "y" if method > 3 else None
    expected = total(output("drawsample", **draw))
    found = total(output("drawsample", **draw, OUTPUT=tmp_path / f"sample.{suffix}"))
    assert list(found) == list(expected)
    for key, figures in found.items():
        assert figures == pytest.approx(expected[key], rel=1e-12, abs=1e-9)


def test_our_csv_keeps_text_from_a_spreadsheet_and_reads_back(tmp_path):
    labels = ["=1+1", "1-2", "MAR1", "@home", "<b>", "O'Brien", '"', "耕地", "007", "1,5"]
    sample = layer(**{"=a": labels, "y": [row / 3 for row in range(10)]})
    path = tmp_path / "sample.csv"
    output("declaredesign", INPUT=sample, OUTPUT=path)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")
    with path.open(encoding="utf-8-sig", newline="") as file:
        first = [cells[0] for cells in csv.reader(file)]
    assert first == ["'=a", "'=1+1", "'1-2", "'MAR1", "'@home", *labels[4:9], "'1,5"]
    again = output("declaredesign", INPUT=path)
    assert [column(again, name) for name in ("=a", "y")] == [labels, column(sample, "y")]


def test_strata_and_classes_in_another_case_are_the_same(tmp_path):
    sample = declared(y=YIELDS, crop=["wheat", "Wheat ", "wheat", "WHEAT"] + ["maize"] * 4)
    table, log = grid(sample), Log()
    table[2][table[0].index("q_stratum")] = "a"
    table[3][table[0].index("q_next")] = "b"
    path = written(tmp_path, "sample.csv", delimited(table))
    assert total(path) == total(sample)
    assert estimates(path, ["crop"], log)["crop=wheat", "total"]["estimate"] == pytest.approx(1200)
    assert log.warned("'Wheat' as 'wheat'")


def test_what_is_unclear_is_refused_with_the_row_and_the_option(tmp_path):
    sizes = written(tmp_path, "sizes.csv", 'Sizes\nstratum,size\nA,40\nB,"1,234"\n')
    declare = {"INPUT": layer(h=list("AABB")), "STRATA_FIELD": "h", "STRATA_TABLE": sizes}
    refused(["'size'", "'sizes'", "row 4 holds '1,234'", "DECIMAL"], "declaredesign", **declare)
    assert column(output("declaredesign", **declare, DECIMAL=1), "q_weight")[-1] == 617
    declare["INPUT"] = layer(h=["лес", "лес"])
    written(tmp_path, "sizes.csv", "stratum;size\nлес;40".encode("cp1251"))
    refused(["sizes.csv", "row 2", "'лес' in cp1251", "ENCODING"], "declaredesign", **declare)
    refused(["ENCODING names no encoding"], "declaredesign", **declare, ENCODING="russian")
    assert column(output("declaredesign", **declare, ENCODING="windows-1251"), "q_weight") == [
        20,
        20,
    ]


def test_the_decimal_option_also_reads_text_in_a_layer():
    sample = output("declaredesign", INPUT=layer(y=["1,250", "2,750"]))
    refused(["q_id 1 holds '1,250'", "DECIMAL"], "estimate", INPUT=sample, FIELDS=["y"])
    assert estimates(sample, ["y"], DECIMAL=2)["y", "mean"]["estimate"] == 2


def test_a_nodata_code_is_named():
    log = Log()
    estimates(output("declaredesign", INPUT=layer(y=[2, -9999, 3])), ["y"], log)
    assert log.warned("'y'", "-9999 in q_id 2", "no data")


@pytest.mark.parametrize(("suffix", "write"), [("xlsx", xlsx), ("ods", ods)])
def test_the_choice_of_sheet(suffix, write, tmp_path):
    plans = {name: [["stratum", "n"], ["A", n], ["B", 2]] for name, n in (("Old", 2), ("New", 4))}
    book = written(tmp_path, f"book.{suffix}", write(Units=grid(frame()), **plans))
    draw = {"INPUT": book, "STRATA_FIELD": "use"}
    refused(["'Old', 'New'", "SHEET"], "drawsample", **draw, PLAN=book)
    refused(["no sheet 'Next'", "'Units'"], "drawsample", **draw, PLAN=book, SHEET="Next")
    named = f"{book}|layername=New"
    for choice in ({"SHEET": "new"}, {"SHEET": "3"}, {"PLAN": named}, {"PLAN": opened(named)}):
        assert len(rows(output("drawsample", **{**draw, "PLAN": book, **choice}))) == 6


@pytest.mark.parametrize("name", ["t.xlsx", "t.ods", "t.csv", "t.txt"])
@pytest.mark.parametrize("content", [b"", xlsx([["a"], [1]])[:300]])
def test_an_empty_or_damaged_file_is_named(name, content, tmp_path):
    refused([name], "drawsample", INPUT=written(tmp_path, name, content), SIZE=2)


def test_a_file_that_qgis_cannot_open_is_not_overwritten(tmp_path):
    path = written(tmp_path, "t.csv", delimited(grid(frame()), encoding="utf-16"))
    refused(["would overwrite"], "drawsample", INPUT=path, SIZE=2, OUTPUT=path)


def loaded(path, options="geomType=none"):
    return QgsVectorLayer(f"{path.as_uri()}?{options}", "loaded", "delimitedtext")


def population(source, size, log=None):
    sample = output("drawsample", log, INPUT=source, SIZE=size)
    return output("native:orderbyexpression", INPUT=sample, EXPRESSION="q_unit")


@pytest.mark.parametrize("load", [opened, loaded])
def test_a_loaded_file_is_read_anew_unless_rows_were_chosen(load, tmp_path):
    data = "code,use\n007,forêt\n07,pré\n7,pré\n8,pré\n".encode("cp1252")
    source = load(written(tmp_path, "t.csv", data))
    whole = population(source, 4)
    assert column(whole, "code") == ["007", "07", "7", "8"]
    assert column(whole, "use")[0] == "forêt"
    ids = [feature.id() for feature in source.getFeatures()]
    assert column(population(selected(source, ids[:2]), 2), "q_weight") == [1, 1]
    assert column(population(source.id(), 2), "q_weight") == [2, 2]
    assert source.setSubsetString("code <> '8'")
    assert column(population(source, 2), "q_weight") == [1.5, 1.5]
    QgsProject.instance().removeAllMapLayers()


def test_unsaved_edits_of_a_csv_count(tmp_path):
    source = opened(written(tmp_path, "t.csv", "id,x\n1,5\n2,6\n"))
    source.startEditing()
    source.changeAttributeValue(2, 1, "9")
    assert column(population(source, 2), "x") == ["5", "9"]
    source.rollBack()


def test_delimited_text_keeps_its_points_and_its_codes(tmp_path):
    text, points = "code,x,y\n007,10,20\n\n08,30,40\n", "xField=x&yField=y&crs=EPSG:32631"
    sample = population(loaded(written(tmp_path, "t.csv", text), points), 2)
    assert column(sample, "code") == ["007", "08"]
    assert [(point.x, point.y) for point in geometries(sample)] == [(10, 20), (30, 40)]
    assert sample.crs().authid() == "EPSG:32631"
    log = Log()
    population(loaded(written(tmp_path, "u.csv", text + "9,3O,50\n"), points), 2, log)
    assert log.warned("2 features", "3 rows")


def test_a_layout_that_was_set_in_qgis_holds(tmp_path):
    source = loaded(written(tmp_path, "t.csv", "a,b\nc,d\n"), "geomType=none&useHeader=no")
    assert column(population(source, 2), "field_1") == ["a", "c"]


def test_every_algorithm_that_takes_a_table_has_the_options(provider):
    for algorithm in provider.algorithms():
        parameters = {one.name(): one for one in algorithm.parameterDefinitions()}
        if any(isinstance(one, TableParameter) for one in parameters.values()):
            assert {"SHEET", "ENCODING", "DECIMAL", "DATE_ORDER"} <= parameters.keys()
    assert provider.algorithm("drawpoints").parameterDefinition("ENCODING")
    assert not provider.algorithm("createframe").parameterDefinition("ENCODING")
