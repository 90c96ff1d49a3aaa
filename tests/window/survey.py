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
    toolbox_entries,
)
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QComboBox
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
    result = yield from run_dialog("estimate", INPUT=measured["OUTPUT"], FIELDS=["cover_m2"])
    seen["wheat"] = {name: result[name] for name in ("TOTAL", "TOTAL_SE")}
    seen["report"] = Path(result["OUTPUT_HTML"]).read_text(encoding="utf-8")
    seen["strata"] = [one.label() for one in loaded(strata["OUTPUT"]).renderer().categories()]

    points = loaded(sample["OUTPUT"])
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
    seen["entered"] = [row["q_status"] for row in table(points) if row["q_status"]]


def scenario():
    registry = QgsApplication.processingRegistry()
    iface.mainWindow().resize(1400, 860)
    seen["installed before"] = registry.providerById("quadrat") is not None
    yield from install(next(FOLDER.glob("*.zip")))
    seen["toolbox"] = sorted(toolbox_entries())

    county = yield from run_dialog("exampledata", OUTPUT=str(FOLDER / "county"))
    seen["truth"] = table(loaded(county["TRUTH"]))
    county = {name: loaded(county[name]) for name in ("BOUNDARY", "CROP_MAP", "TRUE_COVER")}
    yield from main_chain(county)
    seen["layers"] = [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]
    yield from drawn()
    photograph(iface.mainWindow(), "window")

    # Areas of cells in degrees need pyproj, which has crashed on its second use in a thread.
    seen["twice"] = []
    for _ in range(2):
        frame = yield from run_dialog("createframe", INPUT=county["BOUNDARY"], CELL_SIZE=1, UNITS=1)
        seen["twice"].append(sum(row["area_m2"] for row in table(loaded(frame["OUTPUT"]))))

    model = yield from run_dialog(
        "crop_acreage_model",
        AREA=county["BOUNDARY"],
        MAP=county["CROP_MAP"],
        TRUTH=county["TRUE_COVER"],
        SEED=1,
    )
    seen["model estimates"] = table(loaded(model["estimate:Estimates"]))
    seen["model sample"] = loaded(model["draw:Sample"]).labelsEnabled()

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
