"""A first hour with the plugin. `qgis --code` runs this in a folder that holds the ZIP."""

from pathlib import Path

from driver import (
    FOLDER,
    drawn,
    install,
    loaded,
    open_model,
    photograph,
    play,
    run_dialog,
    seen,
    toolbox,
    toolbox_entries,
)
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QComboBox, QDockWidget
from qgis.utils import iface, loadPlugin, startPlugin, unloadPlugin


def table(layer):
    return [dict(zip(layer.fields().names(), row.attributes())) for row in layer.getFeatures()]


def main_chain(county):
    frame = yield from run_dialog("createframe", INPUT=county["BOUNDARY"], CELL_SIZE=250)
    wheat = {"RASTER": county["CROP_MAP"], "CLASSES": "1"}
    mapped = yield from run_dialog("addcover", INPUT=frame["OUTPUT"], **wheat)
    strata = yield from run_dialog("stratify", INPUT=mapped["OUTPUT"], FIELD="cover_pct")
    stratified = {"INPUT": strata["OUTPUT"], "STRATA_FIELD": "stratum"}
    plan = yield from run_dialog("samplesize", PRIOR_FIELD="cover_m2", SIZE=60, **stratified)
    file = str(FOLDER / "sample.gpkg")
    sample = yield from run_dialog(
        "drawsample", PLAN=plan["OUTPUT"], GEOMETRY=1, SEED=1, OUTPUT=file, **stratified
    )
    wheat["RASTER"] = county["TRUE_COVER"]
    measured = yield from run_dialog("addcover", INPUT=sample["OUTPUT"], **wheat)
    lines = [f"{row['q_id']},{row['cover_m2']:.0f}" for row in table(loaded(measured["OUTPUT"]))]
    (sheet := FOLDER / "sheet.csv").write_text("\n".join(["q_id,wheat_m2", *lines]))
    joined = yield from run_dialog("joinfielddata", INPUT=sample["OUTPUT"], DATA=str(sheet))
    result = yield from run_dialog("estimate", INPUT=joined["OUTPUT"], FIELDS=["wheat_m2"])
    seen["wheat"] = {name: result[name] for name in ("TOTAL", "TOTAL_SE")}
    seen["report"] = Path(result["OUTPUT_HTML"]).read_text(encoding="utf-8")
    seen["strata"] = [one.label() for one in loaded(strata["OUTPUT"]).renderer().categories()]

    points = loaded(sample["OUTPUT"])
    before = table(points)
    points.startEditing()
    form = iface.getFeatureForm(points, next(points.getFeatures()))
    form.show()
    yield
    status = form.findChild(QComboBox, "q_status")
    seen["statuses"] = [status.itemText(entry) for entry in range(status.count())]
    status.setCurrentText("missed")
    photograph(form, "form")
    form.accept()
    points.commitChanges()
    pairs = zip(before, table(points))
    seen["entered"] = [[k, new[k]] for old, new in pairs for k in old if old[k] != new[k]]


def whole_survey(county):
    town = county["BASE"].getGeometry(1).asPoint()
    model = yield from run_dialog(
        "map_validation_model",
        AREA=county["BOUNDARY"],
        MAP=county["SOIL_MAP"],
        ROADS=county["ROADS"],
        SPEED_FIELD="speed_kmh",
        BASE=f"{town.x()},{town.y()} [EPSG:32626]",
        BARRIERS=county["LAKES"],
        SIZE=60,
        RESERVES=3,
        SEED=1,
        TRUTH=county["TRUE_CARBON"],
        TRUTH_BAND=5,
    )
    seen["model estimates"] = table(loaded(model["estimate:Estimates"]))
    sample = loaded(model["draw:Sample"])
    seen["model legend"] = [rule.label() for rule in sample.renderer().rootRule().children()]
    yield from pose([sample, county["BASE"], county["ROADS"], county["LAKES"]], county)


def pose(on_top, county):
    """Tidy the window for the README's picture."""
    root, window = QgsProject.instance().layerTreeRoot(), iface.mainWindow()
    for layer in reversed(on_top):
        node = root.findLayer(layer.id())
        root.insertChildNode(0, node.clone())
        node.parent().removeChildNode(node)
    root.findLayer(county["CROP_MAP"].id()).setItemVisibilityChecked(False)
    root.findLayer(county["CROP_MAP"].id()).setExpanded(False)
    view = iface.layerTreeView()
    view.expandRecursively(view.model().index(0, 0), 1)
    view.setCurrentLayer(on_top[0])
    docks = {dock.objectName(): dock for dock in window.findChildren(QDockWidget)}
    for name, dock in docks.items():
        dock.setVisible(name in ("Layers", "ProcessingToolbox"))
    window.resizeDocks([docks["Layers"], toolbox()], [270, 320], Qt.Orientation.Horizontal)
    tree = toolbox().algorithmTree
    model = toolbox_entries()["quadrat:map_validation_model"]
    tree.expandRecursively(model.parent().parent())
    tree.scrollTo(model.parent().parent(), tree.ScrollHint.PositionAtTop)
    iface.messageBar().clearWidgets()
    yield
    iface.mapCanvas().setExtent(county["BOUNDARY"].extent().scaled(1.06))
    yield from drawn()
    photograph(window, "qgis")


def scenario():
    registry = QgsApplication.processingRegistry()
    iface.mainWindow().resize(1400, 900)
    seen["installed before"] = registry.providerById("quadrat") is not None
    yield from install(next(FOLDER.glob("*.zip")))
    seen["toolbox"] = sorted(toolbox_entries())

    county = yield from run_dialog("exampledata", OUTPUT=str(FOLDER / "county"))
    seen["truth"] = table(loaded(county["TRUTH"]))
    county = {name: loaded(path) for name, path in county.items() if "simulated_" in str(path)}
    yield from whole_survey(county)
    yield from main_chain(county)
    seen["layers"] = [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    yield from drawn()
    photograph(iface.mainWindow(), "window")

    # Areas of cells in degrees need pyproj, which has crashed on its second use in a thread.
    seen["twice"] = []
    for _ in range(2):
        frame = yield from run_dialog("createframe", INPUT=county["BOUNDARY"], CELL_SIZE=1, UNITS=1)
        seen["twice"].append(sum(row["area_m2"] for row in table(loaded(frame["OUTPUT"]))))

    seen["designer"] = {}
    for name in [name for name in seen["toolbox"] if name.endswith("_model")]:
        designer = yield from open_model(name)
        photograph(designer, name.split(":")[1])
        seen["designer"][name] = [
            len(designer.model().childAlgorithms()),
            *designer.model().validate(),
        ]
        designer.close()

    unloadPlugin("quadrat")
    seen["toolbox after unloading"] = sorted(toolbox_entries())
    loadPlugin("quadrat")
    startPlugin("quadrat")
    seen["toolbox after reloading"] = sorted(toolbox_entries())


play(scenario)
