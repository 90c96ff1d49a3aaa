"""The toolbox offers Edit Model only for the user's own models, so ours get an entry too.

It rests on Python classes of Processing that QGIS 4 is replacing. Where they are gone, this module
does not import, and the plugin goes without the entry.
"""

from __future__ import annotations

from functools import partial
from typing import Any, Callable

from processing.gui.ContextAction import ContextAction
from processing.gui.ProviderActions import ProviderContextMenuActions as Menu
from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QAction

from .. import compat
from ..parameters import tr
from . import ShippedModel


class OpenModelAction(ContextAction):
    """QGIS 3 calls the first two methods, and later versions of QGIS 4 the other two."""

    def __init__(self) -> None:
        super().__init__()
        self.name = tr("Open a Copy in the Model Designer…")

    def isEnabled(self) -> bool:
        return isinstance(getattr(self, "itemData", None), ShippedModel)

    def execute(self) -> None:
        _open_copy(self.itemData)

    def isCompatibleWithAlgorithm(self, provider: str, name: str) -> bool:
        return isinstance(_algorithm(provider, name), ShippedModel)

    def trigger(self, context: Any) -> None:
        _open_copy(_algorithm(context.providerId(), context.algorithmName()))


def _algorithm(provider: str, name: str) -> Any:
    return QgsApplication.processingRegistry().algorithmById(f"{provider}:{name}")


def _open_copy(model: ShippedModel) -> None:
    from processing.modeler.ModelerDialog import ModelerDialog

    dialog = ModelerDialog.create(model.editable_copy())
    own_models = QgsApplication.processingRegistry().providerById("model")
    compat.on_model_saved(dialog, own_models.refreshAlgorithms)
    dialog.show()
    if zoom := dialog.findChild(QAction, "mActionZoomToItems"):
        zoom.trigger()


def offer() -> Callable[[], None]:
    """Returns what takes the entry away again."""
    actions = [OpenModelAction()]
    Menu.registerProviderContextMenuActions(actions)
    # On exit QGIS unloads Processing first, and a new import would give a menu without ours.
    return partial(Menu.deregisterProviderContextMenuActions, actions)
