"""Quadrat: spatial survey sampling for QGIS. `quadrat.core` also works without QGIS."""

from __future__ import annotations

from typing import Any

__version__ = "0.2.0"


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin import QuadratPlugin

    return QuadratPlugin(iface)
