"""`preparelabels` and `mergelabels`, and what `assessaccuracy` says of their labels."""

import csv
import shutil

import numpy as np
import pytest
import rasters
import shapely
from folders import unchanged
from labelled import NAMES, drawn, fill, land, mapped
from layers import Log, cells, column, geometries, layer, opened, output, refused, rows, run
from qgis.core import QgsPalettedRasterRenderer, QgsProject
from qgis.PyQt.QtGui import QColor

from quadrat.algorithms.labelling.columns import Legend


@pytest.fixture(scope="module")
def raster(tmp_path_factory):
    return land(tmp_path_factory.mktemp("land"))


@pytest.fixture(scope="module")
def sample(raster, tmp_path_factory):
    return drawn(raster, tmp_path_factory.mktemp("sample") / "sample.gpkg")


@pytest.fixture(scope="module")
def truth(sample):
    return mapped(sample)


def prepared(sample, log=None, **options):
    return output("preparelabels", log, **{"INPUT": sample, "SEED": 1, **options})


def merged(sample, labels, log=None, **options):
    options = {"OUTPUT_DISPUTED": "memory:", **options}
    return run("mergelabels", log, INPUT=sample, LABELS=labels, **options)


def by_id(source, field):
    return {row["q_id"]: row[field] for row in rows(source)}


def classes(labels):
    return Legend.read(column(labels, "q_legend")).classes


def test_nothing_in_the_layer_or_its_style_gives_the_class_away(sample, raster, truth, tmp_path):
    log = Log()
    labels = opened(prepared(sample, log, MAP=raster, OUTPUT=tmp_path / "labels.gpkg"))
    assert not log.warnings
    assert sorted(ids := column(labels, "q_id")) == sorted(truth)
    assert column(labels, "fid") == column(labels, "position") == list(range(1, 31))
    assert abs(np.corrcoef(range(30), [truth[one] for one in ids])[0, 1]) < 0.3
    varying = {name for name in labels.fields().names() if len(set(column(labels, name))) > 1}
    assert varying == {"fid", "q_id", "position", "q_key"}
    hidden = {one.name() for one in labels.fields() if one.editorWidgetSetup().type() == "Hidden"}
    assert hidden == {"fid", "q_id", "q_key", "q_legend"}
    assert hidden <= {one.name for one in labels.attributeTableConfig().columns() if one.hidden}
    assert "q_id" not in labels.displayExpression()
    assert (labels.renderer().type(), labels.labelsEnabled()) == ("singleSymbol", False)
    choices = labels.fields().field("reference").editorWidgetSetup().config()["map"][1:]
    assert choices == [{"Forest": "1"}, {"Crop": "2"}, {"Water": "3"}]
    assert ids == column(prepared(sample), "q_id") != column(prepared(sample, SEED=2), "q_id")


def test_a_site_is_its_pixel_also_from_another_crs(sample, raster):
    centres = dict(zip(column(sample, "q_id"), shapely.get_coordinates(geometries(sample))))
    degrees = output("native:reprojectlayer", INPUT=sample, TARGET_CRS="EPSG:4326")
    labels = prepared(degrees, MAP=raster)
    for site, shape in zip(column(labels, "q_id"), geometries(labels)):
        x, y = centres[site]
        bounds = rasters.moved(shape, "EPSG:4326", rasters.UTM).bounds
        assert bounds == pytest.approx((x - 5, y - 5, x + 5, y + 5), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (None, {"1": "Forest", "2": "Crop", "3": "Water"}),
        ("3=Wet, or ice, 1=A & B;2=x,", {"3": "Wet, or ice", "1": "A & B", "2": "x"}),
        ("forest, Crop,Water", {name: name for name in ("forest", "Crop", "Water")}),
    ],
)
def test_classes_are_typed_or_come_from_the_sample(sample, text, expected):
    labels = prepared(sample, log := Log(), CLASSES=text)
    assert [one[:2] for one in classes(labels)] == list(expected.items())
    assert not log.warnings


def test_names_and_colours_come_from_the_style_of_a_plain_raster(sample, tmp_path):
    path = rasters.tiff(tmp_path / "a.tif", np.full((1, 1), 7, "u1"), rasters.north_up(0, 300, 300))
    styled = rasters.loaded(path, "map")
    entries = [(7, "#112233", "7 Bog"), (8, "#445566", "Ice"), (9, "#000000", "9")]
    palette = [QgsPalettedRasterRenderer.Class(v, QColor(c), text) for v, c, text in entries]
    styled.setRenderer(QgsPalettedRasterRenderer(styled.dataProvider(), 1, palette))
    assert classes(prepared(sample, MAP=styled)) == (
        ("7", "Bog", "#112233"),
        ("8", "Ice", "#445566"),
    )


def test_doubtful_options_are_refused_or_warned_of(sample, tmp_path):
    for text, words in (("1=a,1=b", "twice"), ("1=a,2", "no class"), ("NA=North", "no class")):
        refused([words], "preparelabels", INPUT=sample, CLASSES=text)
    many = {"CLASSES": ",".join(f"{n}=class {n}" for n in range(30)), "OUTPUT": tmp_path / "a.shp"}
    refused(["too long", "GeoPackage"], "preparelabels", INPUT=sample, **many)
    refused(["Declare design|declaredesign"], "preparelabels", INPUT=cells(3, a=[1, 2, 3]))
    prepared(sample, log := Log(), CLASSES="1=Forest,2=Crop", OVERLAP_PCT=50)
    assert log.warned("The map has '3'")
    assert log.warned("OVERLAP_PCT", "one labeller")


def test_two_labellers_their_disputes_and_the_ruling(sample, raster, truth, tmp_path):
    first = prepared(sample, MAP=raster, LABELLERS=2, OVERLAP_PCT=20, OUTPUT=tmp_path / "a.gpkg")
    second = str(shutil.copy(first, tmp_path / "b.gpkg"))
    ids = column(first, "q_id")
    shared = sorted({one for one in ids if ids.count(one) == 2})
    assert (len(ids), len(shared)) == (36, 6)
    slips = {one: truth[one] % 3 + 1 for one in shared[:2]}
    fill(first, lambda row: truth[row["q_id"]] if row["labeller"] == 1 else None)
    fill(second, lambda row: {**truth, **slips}[row["q_id"]] if row["labeller"] == 2 else None)

    report, log = tmp_path / "report.html", Log()
    result = merged(sample, [first, second], log, OUTPUT_HTML=report)
    assert (result["AGREEMENT"], result["DISPUTED"], result["LABELLED"]) == (4 / 6, 2, 28)
    assert by_id(result["OUTPUT"], "reference") == {**truth, **dict.fromkeys(slips)}
    assert len(log.warnings) == log.warned("Disputed", "2 sites") == 1
    assert "agreed on 4 of the 6 sites labelled twice: 67%" in report.read_text(encoding="utf-8")
    disputes = result["OUTPUT_DISPUTED"]
    assert by_id(disputes, "labeller") == dict.fromkeys(slips, 0)
    assert by_id(disputes, "answers") == {
        one: f"Labeller 1: {NAMES[truth[one]]}; Labeller 2: {NAMES[slips[one]]}" for one in slips
    }
    assert shapely.area(geometries(disputes)) == pytest.approx([100, 100])

    fill(disputes, lambda row: slips[row["q_id"]])
    for start, labels in ((sample, [first, second, disputes]), (result["OUTPUT"], [disputes])):
        again = merged(start, labels, log := Log())
        assert by_id(again["OUTPUT"], "reference") == {**truth, **slips}
        assert (rows(again["OUTPUT_DISPUTED"]), log.warnings) == ([], [])
        states = column(again["OUTPUT"], "ref_state")
        assert [states.count(one) for one in ("labelled", "agreed", "settled")] == [24, 4, 2]


@pytest.mark.parametrize("review", [False, True])
def test_disputes_are_loaded_only_if_there_are_any(sample, review, monkeypatch):
    import processing

    # The stand-in from pytest-qgis lacks what QGIS 3.44 asks of it.
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)
    labels = fill(prepared(sample), lambda row: {"reference": "1", "unsure": row["position"] // 30})
    outputs = {"OUTPUT": "TEMPORARY_OUTPUT", "OUTPUT_DISPUTED": "TEMPORARY_OUTPUT"}
    before = set(QgsProject.instance().mapLayers())
    processing.runAndLoadResults(
        "quadrat:mergelabels",
        {"INPUT": sample, "LABELS": [labels], "REVIEW_UNSURE": review, **outputs},
    )
    added = [one for key, one in QgsProject.instance().mapLayers().items() if key not in before]
    assert sorted(one.featureCount() for one in added) == ([1, 30] if review else [30])


def pairs(source, *fields):
    return {tuple(row[name] for name in fields) for row in rows(source)}


def test_typed_names_reach_the_sample_and_last_through_a_second_round(sample, truth):
    bare = output("native:deletecolumn", INPUT=sample, COLUMN=["map_name"])
    first = prepared(bare, CLASSES="1=Wood,2=Field,3=Lake,4=Bog")
    fill(first, lambda row: {1: 4, 2: 1}.get(row["position"]))
    so_far = merged(bare, [first])["OUTPUT"]
    assert pairs(so_far, "reference", "ref_name") == {(4, "Bog"), (1, "Wood"), (None, None)}
    assert pairs(so_far, "map_class", "map_name") == {(1, "Wood"), (2, "Field"), (3, "Lake")}
    assert [one.name for one in classes(prepared(so_far))] == ["Wood", "Field", "Lake", "Bog"]
    second = fill(prepared(so_far, CLASSES="1,2,3"), lambda row: 1)
    result = merged(so_far, [second])["OUTPUT"]
    assert pairs(result, "reference", "ref_name") == {(4, "Bog"), (1, "Wood")}
    assert "map_name" not in merged(bare, [prepared(bare)])["OUTPUT"].fields().names()


def test_typed_names_arrive_in_the_assessment(sample, truth, tmp_path):
    bare = output("native:deletecolumn", INPUT=sample, COLUMN=["map_name"])
    labels = prepared(bare, CLASSES="1=Wood,2=Field,3=Lake,4=Bog")
    fill(labels, lambda row: 4 if row["position"] == 1 else truth[row["q_id"]])
    start, report = merged(bare, [labels])["OUTPUT"], tmp_path / "a.html"
    run("assessaccuracy", INPUT=start, REFERENCE_FIELD="reference", OUTPUT_HTML=report)
    text = report.read_text(encoding="utf-8")
    assert [name for name in ("Wood", "Field", "Lake", "Bog") if name not in text] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (["Pine", "2", None], ["Pine", "Field", "Lake"]),
        (["1", "2", "Buffer stratum around 2"], None),
        (["1 × 1", "1 × 2", None], None),
    ],
)
def test_the_legend_names_only_mapped_classes_that_have_no_name(sample, old, new):
    cells = ", ".join(f"'{name}'" if name else "NULL" for name in old)
    formula = {"FIELD_NAME": "map_name", "FORMULA": f"array({cells})[map_class - 1]"}
    start = output("native:fieldcalculator", INPUT=sample, FIELD_TYPE=2, **formula)
    result = merged(start, [prepared(start, CLASSES="1=Wood,2=Field,3=Lake")])["OUTPUT"]
    assert pairs(result, "map_class", "map_name") == set(enumerate(new or old, start=1))


def test_unsure_and_unlabelled_sites_are_counted_up_to_the_accuracy(sample, truth, tmp_path):
    def answer(row):
        right = {"reference": str(truth[row["q_id"]])}
        special = {
            7: {"unsure": 1, "note": "<b>haze</b>"},
            8: {**right, "unsure": 1},
            9: {"q_status": "missed"},
            10: {},
        }
        return special.get(row["position"], right) if row["position"] <= 20 else None

    labels, log = fill(prepared(sample), answer), Log()
    at = dict(zip(column(labels, "position"), column(labels, "q_id")))
    result = merged(sample, [labels], log, REVIEW_UNSURE=True)
    counts = [result[name] for name in ("LABELLED", "UNSURE", "UNLABELLED", "AGREEMENT")]
    assert counts == [17, 2, 11, None]
    for place, words in ((7, "without a class"), (8, "guess"), (9, "missed"), (10, "Skipped")):
        assert log.warned(words, f"1 site (q_id {at[place]})")
    assert log.warned("Unlabelled: 11 sites")
    assert by_id(result["OUTPUT"], "ref_note")[at[7]] == "<b>haze</b>"
    assert sorted(column(result["OUTPUT_DISPUTED"], "q_id")) == sorted([at[7], at[8]])

    report, log = tmp_path / "accuracy.html", Log()
    run(
        "assessaccuracy",
        log,
        INPUT=result["OUTPUT"],
        REFERENCE_FIELD="reference",
        OUTPUT_HTML=report,
    )
    assert (
        "Labels of the 30 sites: 16 labelled, 1 unsure with a best guess, 1 unsure without a "
        "class, 1 missed, 11 unlabelled."
    ) in report.read_text(encoding="utf-8")
    stratum = truth[at[7]]
    seen = sum(truth[at[place]] == stratum for place in range(1, 21) if place not in (9, 10))
    worst = 100 * (1 - {1: 15, 2: 10, 3: 5}[stratum] / 30 / seen)
    assert log.warned(f"would be {worst:.1f}% if it were wrong", "100.0% if it were right")
    assert log.warned("At 1 site", "best guess")


def test_reserves_count_only_once_they_are_labelled(raster, tmp_path):
    sample = drawn(raster, "memory:", SIZE=6, RESERVES=2)
    known = mapped(sample)
    labels = fill(prepared(sample), lambda row: known[row["q_id"]] if row["position"] < 9 else None)
    result = merged(sample, [labels], log := Log())
    table = output("assessaccuracy", log, INPUT=result["OUTPUT"], REFERENCE_FIELD="reference")
    assert (result["LABELLED"], result["UNLABELLED"], rows(table)[0]["n"]) == (8, 0, 8)
    assert not [one for one in log.warnings if "eserve" in one or "stand in" in one]


def test_labels_of_another_sample_are_refused(sample, raster):
    other = fill(prepared(drawn(raster, "memory:", SEED=2), MAP=raster), lambda row: 1)
    keyless = output("native:deletecolumn", INPUT=other, COLUMN=["q_key"])
    for labels in (other, keyless):
        refused(["does not belong", "another sample"], "mergelabels", INPUT=sample, LABELS=[labels])
    own = fill(prepared(sample), lambda row: 1)
    assert (
        merged(sample, [output("native:deletecolumn", INPUT=own, COLUMN=["q_key"])])["LABELLED"]
        == 30
    )
    some = output("native:extractbyexpression", INPUT=sample, EXPRESSION="q_id != 4")
    refused(["answers for 1 site", "q_id 4"], "mergelabels", INPUT=some, LABELS=[own])
    refused(["no layer of labels"], "mergelabels", INPUT=sample, LABELS=[sample])
    merged(sample, [layer(q_id=[1], labeller=[1], reference=[1])], log := Log())
    assert log.warned("nothing shows that they belong")


def test_points_of_another_draw_are_refused_though_their_units_are_alike():
    first, second = (
        output("drawpoints", INPUT=cells(9, a=range(9)), SIZE=4, SEED=n) for n in (1, 2)
    )
    refused(["does not belong"], "mergelabels", INPUT=first, LABELS=[prepared(second)])


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({"unsure": ["maybe"]}, "'maybe' in the field 'unsure'"),
        ({"q_status": ["missed"]}, "both a class and the status"),
        ({"q_status": ["cloud"]}, "no status"),
        ({"labeller": [1.5]}, "labeller 1.5"),
    ],
)
def test_an_unclear_answer_is_refused(sample, cells, words):
    sheet = layer(**{"q_id": [3], "labeller": [1], "reference": [1], **cells})
    refused([words, "q_id 3"], "mergelabels", INPUT=sample, LABELS=[sheet])


def test_a_spreadsheet_may_hold_names_in_any_case(sample, truth, tmp_path):
    path = prepared(sample, OUTPUT=tmp_path / "labels.csv")
    with open(path, encoding="utf-8-sig") as file:
        lines = list(csv.DictReader(file))
    for line in lines:
        line["reference"] = f" {NAMES[truth[int(line['q_id'])]].upper()}"
    lines[0]["reference"] = "Bog"
    with open(path, "w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(lines[0]), delimiter=";")
        writer.writeheader()
        writer.writerows(lines)
    found = by_id(merged(sample, [path], log := Log())["OUTPUT"], "reference")
    assert found == {**{k: str(v) for k, v in truth.items()}, int(lines[0]["q_id"]): "Bog"}
    assert len(log.warnings) == log.warned("outside the list", "'Bog'") == 1


@pytest.mark.parametrize(
    "name", ["a.gpkg", "a.gpkg|layername=b", "a.shp", "a.csv", "a.geojson", "a.xlsx"]
)
def test_answers_are_never_overwritten(sample, tmp_path, name):
    path = f"{tmp_path}/{name}"
    prepared(sample, OUTPUT=path)
    labels = opened(prepared(sample, OUTPUT=path, SEED=2))
    labels.startEditing()
    labels.changeAttributeValue(
        next(labels.getFeatures()).id(), labels.fields().indexOf("reference"), "2"
    )
    assert labels.commitChanges()
    del labels
    with unchanged(tmp_path):
        refused(["holds 1 answer"], "preparelabels", INPUT=sample, OUTPUT=path)
        others = {"INPUT": sample, "LABELS": [prepared(sample)], "OUTPUT_DISPUTED": path}
        refused(["holds 1 answer"], "mergelabels", **others)
    result = merged(sample, [path], log := Log())
    assert result["LABELLED"] == 1
    assert log.warned("No site has a class yet in 2 strata")
    assert len(classes(path)) == 3


def test_a_second_round_lists_only_what_is_left(sample, truth):
    first = fill(prepared(sample), lambda row: truth[row["q_id"]] if row["position"] < 13 else None)
    so_far = merged(sample, [first])["OUTPUT"]
    second = fill(prepared(so_far), lambda row: truth[row["q_id"]])
    assert sorted(column(second, "q_id")) == sorted(column(first, "q_id")[12:])
    for start, labels in ((so_far, [second]), (so_far, [first, second]), (sample, [first, second])):
        result = merged(start, labels, log := Log())
        assert (by_id(result["OUTPUT"], "reference"), log.warnings) == (truth, [])
    refused(["no site left", "30 labelled"], "preparelabels", INPUT=result["OUTPUT"])
    merged(so_far, [fill(prepared(sample), lambda row: 1)], log := Log())
    changed = sum(truth[one] != 1 for one in column(first, "q_id")[:12])
    assert log.warned("replace the class", f"{changed} sites")


def test_only_a_second_phase_is_labelled(sample):
    phases = output("drawsecondphase", INPUT=sample, SIZE=9, STRATA_FIELD="map_class", SEED=1)
    labels = fill(prepared(phases), lambda row: 1)
    chosen = {site for site, phase in by_id(phases, "q_phase").items() if phase == 2}
    assert set(column(labels, "q_id")) == chosen
    result = merged(phases, [labels], log := Log())
    assert (result["LABELLED"], result["UNLABELLED"], log.warnings) == (9, 0, [])


@pytest.mark.parametrize("merge_first", [True, False])
def test_an_enlarged_sample_keeps_its_labels_and_lists_the_rest(sample, raster, truth, merge_first):
    first = fill(prepared(sample), lambda row: truth[row["q_id"]] if row["position"] < 21 else None)
    start = merged(sample, [first])["OUTPUT"] if merge_first else sample
    larger = drawn(raster, "memory:", SIZE=45, SEED=2, EXISTING=start)
    larger = larger if merge_first else merged(larger, [first])["OUTPUT"]
    known, log = mapped(larger), Log()
    second = fill(prepared(larger, log), lambda row: known[row["q_id"]])
    assert set(column(second, "q_id")) == set(known) - set(column(first, "q_id")[:20])
    for labels in ([second], [first, second]):
        result = merged(larger, labels, log)
        assert (result["LABELLED"], by_id(result["OUTPUT"], "reference")) == (45, known)
    assert not log.warnings


def test_each_time_of_a_monitoring_sample_is_labelled_on_its_own(sample):
    visits, layers = output("assignpanels", INPUT=sample, TIMES="2020,2025", SEED=1), []
    refused(["Filter it on q_time"], "preparelabels", INPUT=visits)
    for code, year in enumerate((2020, 2025), start=1):
        visits.setSubsetString(f"q_time = {year}")
        layers.append(fill(prepared(visits), lambda row, code=code: code))
    visits.setSubsetString("")
    found = rows(merged(visits, layers)["OUTPUT"])
    assert {(row["q_time"], row["reference"]) for row in found} == {(2020, 1), (2025, 2)}
