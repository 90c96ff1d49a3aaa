"""Labelling by keyboard, with a break, and on to the accuracy of the map."""

from pathlib import Path

from driver import FOLDER, install, loaded, play, run_dialog, seen, toolbox
from qgis.core import QgsProject, QgsRaster, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QAction, QComboBox, QDockWidget, QWidget
from qgis.utils import iface, loadPlugin, startPlugin, unloadPlugin

ENTRY = "Label Sites…"


def panel():
    return iface.mainWindow().findChild(QDockWidget, "QuadratLabelSites")


def entries(menu):
    """Those that open the panel, also in submenus."""
    inner = [found for one in menu.actions() if one.menu() for found in entries(one.menu())]
    return [one for one in menu.actions() if one.text() == ENTRY] + inner


def entries_of(layer):
    iface.setActiveLayer(layer)
    return entries(iface.layerTreeView().menuProvider().createContextMenu())


def press(key):
    QTest.keyClick(iface.mainWindow().focusWidget(), key)


def true_class(truth, place):
    found = truth.dataProvider().identify(place, QgsRaster.IdentifyFormat.IdentifyFormatValue)
    return f"{found.results()[1]:.0f}"


def label(count, truth):
    """As a person would: by what lies in the middle of the map."""
    for _ in range(count):
        press(true_class(truth, iface.mapCanvas().center()))
        yield


def shown():
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    return sorted(node.name() for node in nodes if node.isVisible())


def scenario():
    import processing

    yield from install(next(FOLDER.glob("*.zip")))
    window, project = iface.mainWindow(), QgsProject.instance()
    window.resize(1200, 760)
    entries(iface.pluginMenu())[0].trigger()
    seen["without a layer"] = iface.messageBar().currentItem().text(), panel() is None
    iface.messageBar().clearWidgets()

    county = processing.run("quadrat:exampledata", {"OUTPUT": str(FOLDER / "county")})
    truth = QgsRasterLayer(county["TRUE_COVER"])
    project.addMapLayer(QgsRasterLayer(county["SOIL_MAP"], "imagery"))
    crops = project.addMapLayer(QgsRasterLayer(county["CROP_MAP"], "crops"))
    draw = {"INPUT": crops, "SIZE": 40, "SEED": 1, "OUTPUT": str(FOLDER / "sample.gpkg")}
    sample = processing.run("quadrat:drawfromraster", draw)["OUTPUT"]
    points = project.addMapLayer(QgsVectorLayer(sample, "sample"))
    file = str(FOLDER / "labels.gpkg")
    yield from run_dialog("preparelabels", INPUT=points, MAP=crops, SEED=1, OUTPUT=file)
    seen["entries on layers"] = [len(entries_of(one)) for one in (points, loaded(file))]
    toolbox()
    window.findChild(QDockWidget, "ResultsViewer").show()
    yield
    entries_of(loaded(file))[0].trigger()
    yield
    buttons = [*panel().form.classes.values(), panel().form.zoom]
    seen["buttons in full view"] = [b.visibleRegion().boundingRect() == b.rect() for b in buttons]
    seen["heights"] = panel().height(), window.height()
    toolbox().raise_()
    yield
    QTest.keyClick(iface.mapCanvas(), "1")
    seen["behind another tab"] = panel().form.progress.text()
    entries_of(loaded(file))[0].trigger()
    yield
    seen["shown while labelling"] = shown()
    yield from label(12, truth)
    iface.mapCanvas().setFocus()
    yield from label(8, truth)
    press("u")
    yield
    press(Qt.Key.Key_Return)
    panel().close()
    seen["shown after closing"] = shown()

    # Another day: only the file is left.
    project.clear()
    labels = project.addMapLayer(QgsVectorLayer(file, "labels"))
    entries(iface.pluginMenu())[0].trigger()
    seen["resumed at"] = panel().form.heading.text(), panel().form.progress.text()
    yield from label(4, truth)
    unloadPlugin("quadrat")
    yield
    actions = [one for one in window.findChildren(QAction) if one.text() == ENTRY]
    seen["left after unloading"] = [panel(), *actions, *entries_of(labels)]
    QTest.keyClick(iface.mapCanvas(), "1")

    labels.startEditing()
    row = next(labels.getFeatures('"position" = 26'))
    form = iface.getFeatureForm(labels, row)
    form.show()
    yield
    choices = form.findChild(QComboBox, "reference")
    choices.setCurrentIndex(
        choices.findData(true_class(truth, row.geometry().boundingBox().center()))
    )
    names = labels.fields().names()
    seen["in the form"] = [name for name in names if form.findChild(QWidget, name)]
    form.accept()
    labels.commitChanges()

    loadPlugin("quadrat")
    startPlugin("quadrat")
    entries_of(labels)[0].trigger()
    seen["after reloading"] = panel().form.heading.text()
    merged = yield from run_dialog("mergelabels", INPUT=sample, LABELS=[labels])
    seen["merged layers"] = [one.name() for one in project.mapLayers().values()]
    seen["counts"] = [merged[name] for name in ("LABELLED", "UNSURE", "UNLABELLED")]
    seen["labels"] = [
        (str(site["reference"]), true_class(truth, site.geometry().asPoint()))
        for site in loaded(merged["OUTPUT"]).getFeatures('"reference" IS NOT NULL')
    ]
    result = yield from run_dialog(
        "assessaccuracy", INPUT=merged["OUTPUT"], REFERENCE_FIELD="reference"
    )
    seen["report"] = Path(result["OUTPUT_HTML"]).read_text(encoding="utf-8")
    # The panel is still open as QGIS clears the project and ends.


play(scenario)
