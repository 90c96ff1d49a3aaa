"""Adds the provider and the menu to QGIS, and takes them away again."""

from __future__ import annotations

from contextlib import suppress
from typing import Any, Callable

from qgis.core import QgsApplication

from .algorithms import QuadratProvider, batch_reports, requirements


class QuadratPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: QuadratProvider | None = None
        self._on_unload: list[Callable[[], None]] = []

    def initProcessing(self) -> None:
        if self.provider is None:
            provider = QuadratProvider()
            if QgsApplication.processingRegistry().addProvider(provider):
                self.provider = provider

    def initGui(self) -> None:
        from .algorithms.dialogs import growing_forms
        from .algorithms.labelling.menu import LabellingMenu
        from .algorithms.menu import HelpMenu

        self.initProcessing()
        with suppress(ImportError):
            from .algorithms.models import action

            self._on_unload.append(action.offer())
        self._on_unload.append(batch_reports.repair())
        self._on_unload.append(growing_forms.watch())
        if self.iface is not None:
            self._on_unload.append(HelpMenu(self.iface).remove)
            self._on_unload.append(LabellingMenu(self.iface).remove)
        if advice := requirements.advice():
            self.iface.messageBar().pushWarning("Quadrat", advice)

    def unload(self) -> None:
        while self._on_unload:
            self._on_unload.pop()()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("quadrat")
            self.provider = None
