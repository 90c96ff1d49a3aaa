"""The panel on a map canvas of its own. tests/window has it in the real window."""

import shutil

import pytest
from labelled import drawn, land
from layers import column, opened, output, rows
from qgis.core import QgsCoordinateReferenceSystem, QgsProject
from qgis.gui import QgsMapCanvas
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtGui import QKeyEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication

from quadrat.algorithms.labelling.panel import Panel

BACK, ENTER = "\b", "\r"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return drawn(land(tmp_path_factory.mktemp("land")), "memory:", SIZE=6)


@pytest.fixture
def canvas():
    made = QgsMapCanvas()
    made.setRenderFlag(False)
    made.show()
    made.setDestinationCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    yield made
    sip.delete(made)


@pytest.fixture
def panel(canvas):
    made = Panel(canvas)
    yield made
    made.stop()
    sip.delete(made)


def labels(sample, path="memory:", **options):
    made = output("preparelabels", INPUT=sample, OUTPUT=path, SEED=1, **options)
    return QgsProject.instance().addMapLayer(opened(made))


def press(widget, keys):
    special = {BACK: Qt.Key.Key_Backspace, ENTER: Qt.Key.Key_Return}
    for key in keys:
        QTest.keyClick(widget, special.get(key, key))


def answers(source):
    return [(row["reference"], row["unsure"], row["q_status"]) for row in rows(source)]


def test_each_key_is_in_the_file_at_once(panel, canvas, sample, tmp_path):
    panel.start(layer := labels(sample, tmp_path / "a.gpkg"))
    press(panel.form, f"1u2u{ENTER}")
    press(canvas, "m")
    press(panel.form.other, f"Bog 1{ENTER}")
    assert answers(shutil.copy(tmp_path / "a.gpkg", tmp_path / "b.gpkg")) == [
        *(("1", 0, "done"), ("2", 1, "done"), (None, 1, None), (None, 0, "missed")),
        *(("Bog 1", 0, "done"), (None, 0, None)),
    ]
    assert (panel.form.heading.text(), panel.form.progress.text()) == ("Site 6", "5 of 6 done")
    site = next(row for row in rows(sample) if row["q_id"] == column(layer, "q_id")[5])
    assert [*canvas.center()] == pytest.approx([site["q_lon"], site["q_lat"]], abs=1e-6)
    press(panel.form, f"{BACK * 9}3")
    assert (column(layer, "reference")[0], panel.form.heading.text()) == ("3", "Site 6")
    press(panel.form, "21")
    assert panel.form.heading.text() == "All sites are done"
    assert column(layer, "reference")[5] == "2"


@pytest.mark.parametrize(
    "codes",
    [
        "11,21,22,23,31,41,42,43,52,71,81,82,90,95",
        "1,2,10,11,111,wood",
        "3.1,31,-1,1,M1,U1,1n",
    ],
)
def test_a_code_that_is_typed_saves_its_own_class_and_only_at_enter(panel, canvas, sample, codes):
    panel.start(layer := labels(sample, CLASSES=codes))
    for code in filter(lambda one: one != "wood", codes.split(",")):
        before = answers(layer)
        press(panel.form, code[0])
        press(canvas, code[1:])
        assert answers(layer) == before
        press(panel.form, ENTER + BACK)
        assert answers(layer) == [(code, 0, "done"), *[(None, 0, None)] * 5]


def test_a_slip_in_a_code_is_erased_or_queried(panel, sample):
    panel.start(layer := labels(sample, CLASSES="22=Town,31=Rock,42=Pine"))
    assert panel.form.classes["42"].text() == "[42]  Pine"
    press(panel.form, f"43{BACK}2u{ENTER}")
    press(panel.form, f"422{ENTER}")
    assert "422 is not in the list" in panel.form.alert.text()
    QTest.keyClick(panel.form, Qt.Key.Key_Escape)
    assert "422" not in panel.form.alert.text()
    press(panel.form, f"31{ENTER}11{ENTER}{ENTER}4")
    panel.form.classes["22"].click()
    press(panel.form.other, f"rock{ENTER}")
    assert column(layer, "reference") == ["42", "31", "11", "22", "31", None]
    assert column(layer, "unsure") == [1, 0, 0, 0, 0, 0]


def test_no_letter_stands_for_a_class_of_a_long_list_of_words(panel, sample):
    panel.start(layer := labels(sample, CLASSES="A,B,C,D,E,F,G,H,I,J,K,L"))
    assert panel.form.classes["L"].text() == "[11]  L"
    press(panel.form, f"ab11{ENTER}")
    assert column(layer, "reference") == ["L", *[None] * 5]


def test_it_says_what_was_saved_last_and_backspace_leads_there(panel, sample):
    def said(keys):
        press(panel.form, keys)
        return panel.form.saved.text().partition("\n")[0], panel.form.heading.text()

    panel.start(labels(sample))
    assert said("") == ("", "Site 1")
    assert said("1") == ("Saved for site 1: 1 Forest", "Site 2")
    assert said("u2") == ("Saved for site 2: 2 Crop, unsure", "Site 3")
    assert said("m") == ("Saved for site 3: no imagery", "Site 4")
    assert said(f"{BACK * 3}3") == ("Saved for site 1: 3 Water", "Site 4")
    assert said(BACK) == ("", "Site 1")


def test_other_sites_are_hidden_only_while_it_is_open(panel, sample):
    layers = [labels(sample), labels(sample)]
    nodes = [QgsProject.instance().layerTreeRoot().findLayer(one.id()) for one in layers]
    panel.start(layers[0])
    assert [node.isVisible() for node in nodes] == [False, False]
    panel.close()
    assert [node.isVisible() for node in nodes] == [True, True]


def test_no_site_is_skipped_or_labelled_by_a_held_key(panel, sample):
    panel.start(layer := labels(sample))
    press(panel.form, f"{ENTER}9")
    held = QKeyEvent(QEvent.Type.KeyPress, Qt.Key.Key_1, Qt.KeyboardModifier.NoModifier, "1", True)
    QApplication.sendEvent(panel.form, held)
    QTest.keyClick(panel.form, "1", Qt.KeyboardModifier.ControlModifier)
    assert (panel.form.heading.text(), set(column(layer, "reference"))) == ("Site 1", {None})
    assert "temporary" in panel.form.alert.text()


def test_a_note_stays_with_its_site_however_it_is_left(panel, sample):
    panel.start(layer := labels(sample))
    press(panel.form.note, f"1 unclear{ENTER}")
    press(panel.form, "1")
    press(panel.form.note, "second")
    panel.form.classes["2"].click()
    press(panel.form.note, "third")
    panel.close()
    assert column(layer, "note") == ["1 unclear", "second", "third", None, None, None]


def test_a_labeller_says_who_they_are_and_resumes(panel, sample):
    panel.start(layer := labels(sample, LABELLERS=2, OVERLAP_PCT=0))
    press(panel.form, "1")
    panel.form.labeller.activated.emit(2)
    press(panel.form, "3")
    assert column(layer, "reference") == [None, None, None, "3", None, None]
    panel.close()
    panel.start(layer)
    assert (panel.form.labeller.currentText(), panel.form.heading.text()) == (
        "Labeller 2",
        "Site 2",
    )


def test_an_answer_that_cannot_be_saved_is_not_passed(panel, sample):
    panel.start(layer := labels(sample))
    layer.setReadOnly(True)
    press(panel.form, "1")
    assert "Not saved. The layer is read-only" in panel.form.alert.text()
    layer.setReadOnly(False)
    layer.startEditing()
    layer.deleteFeature(3)
    press(panel.form, "1")
    assert "other edits" in panel.form.alert.text()
    assert (panel.form.heading.text(), panel.form.classes["1"].isChecked()) == ("Site 1", False)
    layer.rollBack(False)
    press(panel.form, "1")
    assert (column(layer, "reference")[0], layer.isEditable()) == ("1", True)
    layer.rollBack()


def test_it_follows_a_file_that_is_prepared_anew(panel, sample, tmp_path):
    panel.start(layer := labels(sample, tmp_path / "a.gpkg"))
    before = column(layer, "q_id")
    output("preparelabels", INPUT=sample, OUTPUT=tmp_path / "a.gpkg", SEED=2)
    assert column(layer, "q_id")[0] != before[0]
    press(panel.form, "1")
    assert "has changed" in panel.form.alert.text()
    assert set(column(layer, "reference")) == {None}
    press(panel.form, "1")
    assert column(layer, "reference")[0] == "1"


def test_it_hides_the_sample_until_its_layer_is_removed(panel, canvas, sample, tmp_path):
    project, before = QgsProject.instance(), len(canvas.scene().items())
    node = project.layerTreeRoot().findLayer(project.addMapLayer(sample.clone()).id())
    panel.start(layer := labels(sample, tmp_path / "a.gpkg"))
    assert (node.isVisible(), len(canvas.scene().items())) == (False, before + 1)
    press(panel.form.note, "lost with the layer")
    project.removeMapLayer(layer)
    press(panel.form, f"1u{BACK}")
    assert (node.isVisible(), len(canvas.scene().items())) == (True, before)
    assert panel.form.heading.text() == "No layer"
