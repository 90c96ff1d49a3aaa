"""Works the real QGIS window from inside. A scenario is a generator that yields what it awaits."""

import inspect
import json
import os
import sys
import traceback
from pathlib import Path

import processing
import pyplugin_installer
from qgis.core import QgsApplication, QgsProject
from qgis.gui import QgsMessageViewer
from qgis.PyQt.QtCore import QObject, QTimer, QUrl, pyqtSlot
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMessageBox, QTextEdit
from qgis.utils import iface

FOLDER = Path.cwd()
seen = {"errors": []}
"""What the scenario observed. It goes to seen.json."""
_watchdog = QTimer()


def play(scenario):
    """Run it, then leave QGIS as a user would, so that a crash on the way out shows."""
    steps = scenario()

    def advance(awaited=None):
        # A dialog handles events while it logs, and must not be closed from under itself.
        interrupting = len(inspect.stack(0)) > 2
        try:
            if not interrupting and (awaited is None or awaited()):
                awaited = next(steps)
        except StopIteration:
            stop(at_once=False)
        else:
            QTimer.singleShot(50, lambda: advance(awaited))

    sys.excepthook = fail
    _watchdog.timeout.connect(refuse_message_box)
    _watchdog.start(500)
    QTimer.singleShot(0, lambda: advance())


def refuse_message_box():
    box = QApplication.activeModalWidget()
    if isinstance(box, (QMessageBox, QgsMessageViewer)):
        text = (
            box.text() if isinstance(box, QMessageBox) else box.findChild(QTextEdit).toPlainText()
        )
        seen["errors"].append(f"A message box opened: {text}")
        stop(at_once=True)


def fail(*exception):
    seen["errors"].append("".join(traceback.format_exception(*exception)))
    stop(at_once=True)


def stop(at_once):
    (FOLDER / "seen.json").write_text(json.dumps(seen, default=str), encoding="utf-8")
    if at_once:
        os._exit(0)
    QgsProject.instance().clear()
    iface.actionExit().trigger()


def install(archive):
    pyplugin_installer.instance().installFromZipFile(str(archive))
    yield lambda: QgsApplication.processingRegistry().providerById("quadrat")


class Browser(QObject):
    """Notes the files that QGIS would open in the user's browser."""

    def __init__(self):
        super().__init__()
        self.pages = []

    def __enter__(self):
        QDesktopServices.setUrlHandler("file", self, "open")
        return self.pages

    def __exit__(self, *_):
        QDesktopServices.unsetUrlHandler("file")

    @pyqtSlot(QUrl)
    def open(self, url):
        self.pages.append(url.toLocalFile())


def choose(*path):
    """Trigger an entry of the Plugins menu, by the words that it shows."""
    menu = iface.pluginMenu()
    for text in path:
        (action,) = (one for one in menu.actions() if one.text().replace("&", "") == text)
        menu = action.menu()
    action.trigger()
    yield


def open_dialog(algorithm, values):
    dialog = processing.createAlgorithmDialog(algorithm, values)
    dialog.show()
    yield
    return dialog


def open_step(step, **changes):
    """The dialog of a tutorial's step, filled in from its table."""
    values = {**step.values(layer_named), **changes}
    return (yield from open_dialog(step.algorithm.id(), values))


def run_dialog(name, **values):
    """Fill in the algorithm's dialog and press Run. Returns the results."""
    dialog = yield from open_dialog(f"quadrat:{name}", values)
    return (yield from press_run(dialog))


def press_run(dialog):
    name = dialog.algorithm().name()
    finished = []
    dialog.algorithmFinished.connect(lambda succeeded, _: finished.append(succeeded))
    dialog.runButton().click()
    in_background = not finished
    yield lambda: finished
    if not finished[0]:
        raise RuntimeError(f"{name} failed:\n{log_of(dialog)}")
    seen.setdefault("runs", []).append({"name": name, "in background": in_background})
    results = dialog.results()
    dialog.close()
    return results


def log_of(dialog):
    return dialog.findChild(QTextEdit, "txtLog").toPlainText()


def loaded(source):
    """The project's layer for an algorithm's result."""
    project = QgsProject.instance()
    by_source = (one for one in project.mapLayers().values() if one.source() == source)
    return project.mapLayer(source) or next(by_source)


def layer_named(name):
    layers = QgsProject.instance().mapLayers().values()
    found = [one for one in layers if one.name() == name]
    assert len(found) == 1, f"'{name}' is not one of {[one.name() for one in layers]}"
    return found[0]


def toolbox():
    dock = iface.mainWindow().findChild(QDockWidget, "ProcessingToolbox")
    dock.show()
    return dock


def toolbox_entries():
    """Each algorithm of ours that the toolbox shows, with its place in the tree."""
    tree = toolbox().algorithmTree

    def walk(parent):
        for row in range(tree.model().rowCount(parent)):
            index = tree.model().index(row, 0, parent)
            if (algorithm := tree.algorithmForIndex(index)) is not None:
                yield algorithm.id(), index
            yield from walk(index)

    return {name: index for name, index in walk(tree.rootIndex()) if name.startswith("quadrat:")}


def open_model(name):
    """Choose our entry in the toolbox's context menu. Returns the model designer."""
    from processing.gui.ProviderActions import ProviderContextMenuActions
    from processing.modeler.ModelerDialog import ModelerDialog

    algorithm = toolbox().algorithmTree.algorithmForIndex(toolbox_entries()[name])
    menu = {action.name: action for action in ProviderContextMenuActions.actions}
    action = menu["Open a Copy in the Model Designer…"]
    action.setData(algorithm, toolbox())
    if action.isEnabled():
        action.execute()
    yield
    windows = QApplication.topLevelWidgets()
    return next(one for one in windows if isinstance(one, ModelerDialog) and one.isVisible())


def drawn():
    """Wait for the map."""
    canvas, done = iface.mapCanvas(), []
    yield lambda: not canvas.isDrawing()
    canvas.mapCanvasRefreshed.connect(note := lambda: done.append(True))
    canvas.refresh()
    yield lambda: done and not canvas.isDrawing()
    canvas.mapCanvasRefreshed.disconnect(note)


def photograph(widget, name):
    widget.grab().save(str(FOLDER / f"{name}.png"))
