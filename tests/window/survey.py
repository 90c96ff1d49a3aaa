"""A first hour with the plugin. `qgis --code` runs this in a folder that holds the ZIP."""

from pathlib import Path

import tutorials
from driver import (
    FOLDER,
    Browser,
    choose,
    drawn,
    install,
    layer_named,
    loaded,
    open_model,
    open_step,
    play,
    press_run,
    run_dialog,
    seen,
    toolbox_entries,
)
from processing.core.ProcessingResults import resultsList
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtWidgets import QComboBox, QDialogButtonBox
from qgis.utils import iface, loadPlugin, startPlugin, unloadPlugin


def table(layer):
    return [dict(zip(layer.fields().names(), row.attributes())) for row in layer.getFeatures()]


def layer_names():
    return [node.name() for node in QgsProject.instance().layerTreeRoot().findLayers()]


def getting_started():
    with Browser() as pages:
        yield from choose("Quadrat", "Getting Started")
        yield from drawn()
        yield from choose("Quadrat", "Manual")
    seen["menu pages"] = pages
    seen["county"] = layer_names()
    county, view = layer_named("Boundary (simulated)").extent(), iface.mapCanvas().extent()
    seen["county in view"] = view.contains(county) and view.area() < 10 * county.area()
    seen["truth"] = table(layer_named("True values (simulated)"))


def press_help(dialog):
    with Browser() as pages:
        dialog.buttonBox().button(QDialogButtonBox.StandardButton.Help).click()
    seen.setdefault("help pages", []).extend(pages)


def first_survey():
    for step in tutorials.steps("first-survey"):
        dialog = yield from open_step(step)
        if step.algorithm.name() == "estimate":
            press_help(dialog)
        results = yield from press_run(dialog)
    seen["first estimates"] = table(loaded(results["OUTPUT"]))
    seen["first report"] = Path(results["OUTPUT_HTML"]).read_text(encoding="utf-8")
    seen["cells"] = layer_named("Frame (200 m)").featureCount()


def with_a_crew(strata):
    """On from the tutorial's strata, with a plan, a saved sample and a field sheet."""
    seen["strata"] = [one.label() for one in strata.renderer().categories()]
    stratified = {"INPUT": strata, "STRATA_FIELD": "stratum"}
    target = {"SIZE": 60, "RELATIVE_ERROR": None}
    plan = yield from run_dialog("samplesize", PRIOR_FIELD="mapped", **target, **stratified)
    file = str(FOLDER / "sample.gpkg")
    sample = yield from run_dialog(
        "drawsample", PLAN=plan["OUTPUT"], GEOMETRY=2, SEED=1, OUTPUT=file, **stratified
    )
    points = loaded(sample["OUTPUT"])
    truth = layer_named("True soil carbon, t/ha (simulated)").dataProvider()
    lines = [
        f"{site['q_id']},{truth.sample(site.geometry().asPoint(), 5)[0]:.1f}"
        for site in points.getFeatures()
    ]
    (sheet := FOLDER / "sheet.csv").write_text("\n".join(["q_id,carbon", *lines]))
    joined = yield from run_dialog("joinfielddata", INPUT=points, DATA=str(sheet))
    result = yield from run_dialog("estimate", INPUT=joined["OUTPUT"], FIELDS=["carbon"])
    seen["crew's mean"] = result["MEAN"], result["MEAN_SE"]
    yield from enter_a_status(points)


def enter_a_status(points):
    before = table(points)
    points.startEditing()
    form = iface.getFeatureForm(points, next(points.getFeatures()))
    form.show()
    yield
    status = form.findChild(QComboBox, "q_status")
    seen["statuses"] = [status.itemText(entry) for entry in range(status.count())]
    status.setCurrentText("missed")
    form.accept()
    points.commitChanges()
    pairs = zip(before, table(points))
    seen["entered"] = [[k, new[k]] for old, new in pairs for k in old if old[k] != new[k]]


def whole_survey():
    (step,) = tutorials.steps("map-validation")
    dialog = yield from open_step(step, SIZE=60, RESERVES=3, DEM=None)
    press_help(dialog)
    model = yield from press_run(dialog)
    seen["report listed"] = resultsList.getResults()[-1].filename == model["estimate:Report"]
    seen["model estimates"] = table(loaded(model["estimate:Estimates"]))
    sample = loaded(model["draw:Sample"])
    seen["model legend"] = [rule.label() for rule in sample.renderer().rootRule().children()]


def scenario():
    registry = QgsApplication.processingRegistry()
    iface.mainWindow().resize(1400, 900)
    seen["installed before"] = registry.providerById("quadrat") is not None
    yield from install(next(FOLDER.glob("*.zip")))
    seen["toolbox"] = sorted(toolbox_entries())

    yield from getting_started()
    yield from first_survey()
    yield from with_a_crew(layer_named("Stratified frame (mapped)"))
    yield from whole_survey()
    seen["layers"] = layer_names()
    yield from drawn()

    # Areas of cells in degrees need pyproj, which has crashed on its second use in a thread.
    seen["twice"], boundary = [], layer_named("Boundary (simulated)")
    for _ in range(2):
        frame = yield from run_dialog("createframe", INPUT=boundary, CELL_SIZE=1, UNITS=1)
        seen["twice"].append(sum(row["area_m2"] for row in table(loaded(frame["OUTPUT"]))))

    seen["designer"] = {}
    for name in [name for name in seen["toolbox"] if name.endswith("_model")]:
        designer = yield from open_model(name)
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

    QgsProject.instance().removeMapLayer(layer_named("Roads (simulated)"))
    with Browser():
        yield from choose("Quadrat", "Getting Started")
        yield from drawn()
    seen["county again"] = [name for name in layer_names() if name in seen["county"]]


play(scenario)
