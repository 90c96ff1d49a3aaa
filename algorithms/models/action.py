"""The toolbox offers Edit Model only for the user's own models, so ours get an entry too."""

from __future__ import annotations

from processing.gui.ContextAction import ContextAction
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QAction

from ..parameters import tr
from . import ShippedModel


class OpenModelAction(ContextAction):
    def __init__(self) -> None:
        super().__init__()
        self.name = tr("Open a Copy in the Model Designer…")

    def isEnabled(self) -> bool:
        return isinstance(self.itemData, ShippedModel)

    def execute(self) -> None:
        from processing.modeler.ModelerDialog import ModelerDialog

        dialog = ModelerDialog.create(self.itemData.editable_copy())
        own_models = QgsApplication.processingRegistry().providerById("model")
        dialog.update_model.connect(own_models.refreshAlgorithms)
        dialog.show()
        dialog.findChild(QAction, "mActionZoomToItems").trigger()
