"""Does the tutorials in the QGIS window, and takes each picture that their pages show.

The end of a picture's name says what it is of: a step's `dialog`, `map`, `table` or `report`.
"""

from __future__ import annotations

import shutil
from collections.abc import Generator
from typing import Any

import tutorials
from driver import (
    FOLDER,
    Browser,
    choose,
    drawn,
    install,
    layer_named,
    open_step,
    photograph,
    play,
    press_run,
    run_dialog,
    toolbox,
    toolbox_entries,
)
from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QDockWidget,
    QScrollArea,
    QSplitter,
    QTableView,
    QToolBar,
)
from qgis.utils import iface

Scene = Generator[Any, None, None]
WIDTH = 860


def arrange(width: int, height: int, with_toolbox: bool = False) -> Scene:
    """Only the layers and the map, so that both can be read in a small picture."""
    window = iface.mainWindow()
    for bar in [*window.findChildren(QToolBar), window.statusBar()]:
        if bar.parent() is window:
            bar.hide()
    docks = {dock.objectName(): dock for dock in window.findChildren(QDockWidget)}
    for name, dock in docks.items():
        dock.setVisible(name == "Layers")
    shown = [docks["Layers"], *([toolbox()] if with_toolbox else [])]
    iface.messageBar().clearWidgets()
    yield
    window.resize(width, height)
    yield
    window.resizeDocks(shown, [310] * len(shown), Qt.Orientation.Horizontal)
    yield


def show_county() -> Scene:
    iface.mapCanvas().setExtent(layer_named("Boundary (simulated)").extent().scaled(1.06))
    yield from drawn()


def new_county() -> Scene:
    QgsProject.instance().clear()
    with Browser():
        yield from choose("Quadrat", "Getting Started")


def tick(name: str, ticked: bool) -> None:
    node = QgsProject.instance().layerTreeRoot().findLayer(layer_named(name).id())
    node.setItemVisibilityChecked(ticked)
    node.setExpanded(ticked)


def map_picture(name: str) -> Scene:
    yield from arrange(WIDTH, 560)
    nodes = QgsProject.instance().layerTreeRoot().findLayers()
    newest = next(node for node in nodes if node.layer().isSpatial())
    newest.setExpanded(True)
    iface.layerTreeView().scrollToTop()
    yield from show_county()
    photograph(iface.mainWindow(), name)
    newest.setExpanded(False)


def dialog_picture(dialog: Any, name: str) -> Scene:
    """Just tall enough for all its inputs and its first output."""
    dialog.resize(WIDTH, 300)
    dialog.findChild(QSplitter).setSizes([600, WIDTH - 600])
    yield
    inputs = dialog.mainWidget().findChild(QScrollArea)
    first = dialog.algorithm().destinationParameterDefinitions()[0]
    output = dialog.mainWidget().wrappers[first.name()].wrappedWidget()
    bottom = output.mapTo(inputs, output.rect().bottomLeft()).y()
    dialog.resize(WIDTH, dialog.height() + bottom + 6 - inputs.height())
    dialog.runButton().setFocus()
    yield
    photograph(dialog, name)


def table_picture(layer: Any, name: str) -> Scene:
    """Its last columns, which are the new ones."""
    window = iface.showAttributeTable(layer)
    window.resize(WIDTH, 300)
    yield
    bar = window.findChild(QTableView).horizontalScrollBar()
    bar.setValue(bar.maximum())
    yield
    photograph(window, name)
    window.close()


def tutorial(page: str) -> Scene:
    yield from new_county()
    if "images/county.png" in tutorials.page(page):
        yield from map_picture("county")
    tick("Crop map (simulated)", False)
    for step in tutorials.steps(page):
        names = {name.rpartition("-")[2]: name for name in step.pictures}
        dialog = yield from open_step(step)
        yield from dialog_picture(dialog, names["dialog"])
        results = yield from press_run(dialog)
        if "map" in names:
            yield from map_picture(names["map"])
        if "table" in names:
            layer = QgsProject.instance().mapLayer(results["OUTPUT"])
            yield from table_picture(layer, names["table"])
        if "report" in names:
            report = results.get("OUTPUT_HTML") or results["estimate:Report"]
            shutil.copy(report, FOLDER / f"{names['report']}.html")


def whole_window() -> Scene:
    """The README's picture."""
    yield from new_county()
    (step,) = tutorials.steps("map-validation")
    yield from press_run((yield from open_step(step)))
    root = QgsProject.instance().layerTreeRoot()
    sample = next(one.layer() for one in root.findLayers() if one.name().startswith("Sample"))
    setting = [layer_named(f"{name} (simulated)") for name in ("Lakes", "Roads", "Base")]
    for layer in [*setting, sample]:
        node = root.findLayer(layer.id())
        root.insertChildNode(0, node.clone())
        node.parent().removeChildNode(node)
    tick("Crop map (simulated)", False)
    iface.setActiveLayer(sample)
    yield from arrange(1200, 700, with_toolbox=True)
    tree = toolbox().algorithmTree
    provider = toolbox_entries()[step.algorithm.id()].parent().parent()
    tree.expandRecursively(provider)
    tree.scrollTo(provider, tree.ScrollHint.PositionAtTop)
    yield from show_county()
    photograph(iface.mainWindow(), "qgis")


def labelling() -> Scene:
    """The panel, some sites into the work. The true land cover stands in for imagery."""
    yield from new_county()
    crops, truth = (layer_named(f"{name} (simulated)") for name in ("Crop map", "True land cover"))
    sample = yield from run_dialog("drawfromraster", INPUT=crops, SIZE=40, SEED=1)
    file = str(FOLDER / "labels.gpkg")
    yield from run_dialog("preparelabels", INPUT=sample["OUTPUT"], MAP=crops, SEED=1, OUTPUT=file)
    yield from arrange(1000, 600)
    window = iface.mainWindow()
    yield from choose("Quadrat", "Label Sites…")
    tick(truth.name(), True)
    for _ in range(12):
        code, _ = truth.dataProvider().sample(iface.mapCanvas().center(), 1)
        QTest.keyClick(window.focusWidget(), f"{code:.0f}")
        yield
    window.findChild(QDockWidget, "Layers").hide()
    window.resize(WIDTH, 600)
    yield
    yield from drawn()
    photograph(window, "labelling")
    window.findChild(QDockWidget, "QuadratLabelSites").close()


def scenario() -> Scene:
    yield from install(next(FOLDER.glob("*.zip")))
    others = {"qgis": whole_window, "labelling": labelling}
    pages = sorted(one.stem for one in tutorials.FOLDER.glob("*.md") if one.stem != "README")
    for name in (FOLDER / "scenes.txt").read_text(encoding="utf-8").split() or [*pages, *others]:
        yield from others[name]() if name in others else tutorial(name)


play(scenario)
