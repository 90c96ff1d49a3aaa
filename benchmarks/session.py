"""A QGIS without a window, with Quadrat and the native algorithms."""

from __future__ import annotations

import sys
from functools import cache
from pathlib import Path
from typing import Any

from qgis.analysis import QgsNativeAlgorithms
from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback


class Failed(Exception):
    """Unlike QGIS's own, it can pass from one process to another."""


@cache
def application() -> QgsApplication:
    started = QgsApplication([], False)
    started.initQgis()
    sys.path.append(str(Path(QgsApplication.pkgDataPath()) / "python" / "plugins"))
    return started


@cache
def start() -> list[Any]:
    """The cache keeps the providers alive."""
    from ..algorithms import QuadratProvider

    registry = application().processingRegistry()
    providers = [QgsNativeAlgorithms(), QuadratProvider()]
    for provider in providers:
        registry.addProvider(provider)
    return providers


def run(algorithm: str, feedback: Any = None, **parameters: Any) -> dict[str, Any]:
    start()
    import processing

    name = algorithm if ":" in algorithm else f"quadrat:{algorithm}"
    values = {key: str(v) if isinstance(v, Path) else v for key, v in parameters.items()}
    try:
        return processing.run(name, values, feedback=feedback or QgsProcessingFeedback(False))
    except QgsProcessingException as error:
        raise Failed(f"{name}: {error}") from None
