"""What holds for every algorithm's reading and writing."""

import pytest
import shapely
import shapes
from layers import Log, cells, column, layer, opened, output, refused, rows, selected
from qgis.core import QgsFeature, QgsVectorLayer


def saved(source, path):
    return output("native:savefeatures", INPUT=source, OUTPUT=path)


def population(frame, size, name="x"):
    sample = output("drawsample", INPUT=frame, SIZE=size)
    assert column(sample, "q_weight") == [1] * size
    return sorted(column(sample, name))


@pytest.fixture
def sparse_ids(tmp_path):
    return opened(saved(cells(3, fid=[5, 17, 900], x=[1, 2, 3]), tmp_path / "frame.gpkg"))


def test_feature_ids_with_gaps_filters_and_selections(sparse_ids):
    assert population(sparse_ids, 3, "q_unit") == [5, 17, 900]
    assert population(selected(sparse_ids, [900, 5]), 2, "q_unit") == [5, 900]
    sparse_ids.setSubsetString("x > 1")
    assert population(sparse_ids, 2, "q_unit") == [17, 900]


def test_unsaved_edits_count_and_stay_unsaved(sparse_ids, tmp_path):
    sparse_ids.startEditing()
    sparse_ids.deleteFeature(5)
    sparse_ids.changeAttributeValue(17, 1, 20)
    added = QgsFeature(sparse_ids.fields())
    added["x"] = 4
    sparse_ids.addFeature(added)
    assert population(sparse_ids, 3) == [3, 4, 20]
    strata = output("stratify", INPUT=sparse_ids, FIELD="x", STRATA=2, OUTPUT=tmp_path / "out.gpkg")
    assert {row["x"]: row["stratum"] for row in rows(strata)} == {3: 1, 4: 1, 20: 2}
    assert sparse_ids.isModified()
    sparse_ids.rollBack()


def test_a_selection_gives_the_same_draw_as_a_filter():
    frame = cells(300, x=range(300))
    by_selection = output(
        "drawsample", INPUT=selected(frame, list(range(2, 301, 2))), SIZE=9, SEED=4
    )
    frame.removeSelection()
    frame.setSubsetString("x % 2 = 1")
    assert rows(output("drawsample", INPUT=frame, SIZE=9, SEED=4)) == rows(by_selection)


@pytest.mark.parametrize("fids", [[1, 1, 2], ["a", "b", "c"], ["1", "2", "3"]])
def test_a_field_called_fid_loses_no_row_in_a_geopackage(fids, tmp_path):
    frame = layer(fid=fids, x=[1, 2, 3])
    result = output("stratify", INPUT=frame, FIELD="x", OUTPUT=tmp_path / "out.gpkg")
    assert column(result, "input_fid") == fids


def test_a_row_that_the_format_refuses_stops_the_run_and_leaves_no_file(tmp_path):
    mixed = layer([shapely.Point(0, 0), shapely.MultiPoint([(1, 1), (2, 2)])], x=[1, 2])
    refused(
        ["Row 2", "could not be written"],
        "stratify",
        INPUT=mixed,
        FIELD="x",
        OUTPUT=tmp_path / "out.shp",
    )
    assert list(tmp_path.iterdir()) == []


def test_an_input_is_never_overwritten(sparse_ids, tmp_path):
    path = tmp_path / "frame.gpkg"
    for target in (path, tmp_path / "frame", f"ogr:dbname='{path}' table=\"frame\" (geom)"):
        for source in (sparse_ids, path):
            refused(["would overwrite"], "stratify", INPUT=source, FIELD="x", OUTPUT=target)
    beside = f"ogr:dbname='{path}' table=\"strata\" (geom)"
    output("stratify", INPUT=f"{path}|layername=frame", FIELD="x", OUTPUT=beside)
    assert (
        column(f"{path}|layername=frame", "x")
        == column(f"{path}|layername=strata", "x")
        == [1, 2, 3]
    )


def test_two_outputs_cannot_share_a_file(tmp_path):
    path = tmp_path / "out.gpkg"
    refused(
        ["would overwrite"],
        "stratify",
        INPUT=layer(x=[1, 2]),
        FIELD="x",
        OUTPUT=path,
        OUTPUT_TABLE=path,
    )
    assert not path.exists()


def cancelling_at(percent):
    log = Log()
    log.progressChanged.connect(lambda done: done > percent and log.cancel())
    return log


@pytest.mark.parametrize("suffix", ["gpkg", "shp", "csv"])
def test_a_cancelled_run_leaves_no_output(suffix, tmp_path):
    frame, target = layer([shapely.Point(0, 0)] * 9000, x=range(9000)), tmp_path / f"out.{suffix}"
    refused(["Cancelled"], "stratify", cancelling_at(50), INPUT=frame, FIELD="x", OUTPUT=target)
    assert list(tmp_path.iterdir()) == []


def test_a_cancelled_run_removes_only_its_own_table_from_a_geopackage(tmp_path):
    path = saved(cells(3, x=[1, 2, 3]), tmp_path / "frame.gpkg")
    refused(
        ["Cancelled"],
        "createframe",
        cancelling_at(70),
        INPUT=layer([shapes.box(0, 0, 2300, 2300)]),
        CELL_SIZE=10,
        OUTPUT=f"ogr:dbname='{path}' table=\"cells\" (geom)",
    )
    assert not QgsVectorLayer(f"{path}|layername=cells").isValid()
    assert column(f"{path}|layername=frame", "x") == [1, 2, 3]


def test_an_output_that_cannot_be_created_is_named(tmp_path):
    (tmp_path / "file").touch()
    sample = output("declaredesign", INPUT=layer(y=[1, 2]))
    refused(["OUTPUT"], "estimate", INPUT=sample, FIELDS=["y"], OUTPUT=tmp_path / "file" / "t.gpkg")
    table, page = tmp_path / "t.csv", tmp_path / "file" / "r.html"
    refused(["OUTPUT_HTML"], "estimate", INPUT=sample, FIELDS=["y"], OUTPUT=table, OUTPUT_HTML=page)
    assert not table.exists()


def test_a_field_called_geom_reaches_a_geopackage(tmp_path):
    result = output(
        "stratify", INPUT=cells(2, geom=[4, 5]), FIELD="geom", OUTPUT=tmp_path / "o.gpkg"
    )
    assert column(result, "input_geom") == [4, 5]
