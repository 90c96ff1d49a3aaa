"""The packages that need numpy and shapely, imported when an algorithm first uses them.

So QGIS starts quickly, and the plugin still loads where a library is missing.
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any


class _Deferred:
    def __init__(self, module: str) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        module = import_module(self._module, __package__)
        if name.startswith("_") or hasattr(module, name):
            found = getattr(module, name)
        else:
            found = import_module(f".{name}", module.__name__)
        # Kept, as loops over rows come here too.
        setattr(self, name, found)
        return found


if TYPE_CHECKING:
    import numpy as np

    from .. import core
    from . import io, report
else:
    np, core, io, report = map(_Deferred, ("numpy", "..core", ".io", ".report"))

__all__ = ["core", "io", "np", "report"]
