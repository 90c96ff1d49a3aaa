"""Adds the provider to QGIS and takes it away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms import QuadratProvider, requirements


class QuadratPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: QuadratProvider | None = None
        self.actions: list[Any] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            provider = QuadratProvider()
            if QgsApplication.processingRegistry().addProvider(provider):
                self.provider = provider

    def initGui(self) -> None:
        from processing.gui.ProviderActions import ProviderContextMenuActions

        from .algorithms.models.action import OpenModelAction

        self.initProcessing()
        self.actions = [OpenModelAction()]
        ProviderContextMenuActions.registerProviderContextMenuActions(self.actions)
        if advice := requirements.advice():
            self.iface.messageBar().pushWarning("Quadrat", advice)

    def unload(self) -> None:
        if self.actions:
            from processing.gui.ProviderActions import ProviderContextMenuActions

            ProviderContextMenuActions.deregisterProviderContextMenuActions(self.actions)
            self.actions = []
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("quadrat")
            self.provider = None
