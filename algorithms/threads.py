"""Python in the Qt threads that run algorithms in the background."""

from __future__ import annotations

import ctypes
import threading
from contextlib import suppress

_this_thread = threading.local()


def keep_thread_state() -> None:
    """Let this thread's Python state outlive the run.

    Python frees it when a run ends, and Qt then reuses the thread. But pybind11, which scipy and
    matplotlib are built with, remembers the state that first imported it, and a later run on the
    freed one aborts QGIS. An `Ensure` without its `Release` keeps it, at a few hundred bytes.
    """
    if not hasattr(_this_thread, "kept"):
        _this_thread.kept = True
        # Not every Python that is embedded in a program exports its functions.
        with suppress(AttributeError):
            ctypes.pythonapi.PyGILState_Ensure()
