"""Adds the provider to QGIS and takes it away again."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication

from .algorithms import QuadratProvider, requirements


class QuadratPlugin:
    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: QuadratProvider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            provider = QuadratProvider()
            if QgsApplication.processingRegistry().addProvider(provider):
                self.provider = provider

    def initGui(self) -> None:
        self.initProcessing()
        if advice := requirements.advice():
            self.iface.messageBar().pushWarning("Quadrat", advice)

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider("quadrat")
            self.provider = None
