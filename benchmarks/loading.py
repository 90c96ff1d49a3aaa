"""What the plugin adds to the start of QGIS, and what its first run has to load."""

from __future__ import annotations

import sys
import time
from importlib import import_module

HEAVY = ("numpy", "scipy", "shapely", "pyproj", "matplotlib", "jinja2")
TARGET_SECONDS = 0.1


def report(repeats: int) -> str:
    from .measure import output_of

    # Not `measure.apart`, whose processes have loaded the libraries before they begin.
    runs = [output_of(sys.executable, "-m", __name__).split() for _ in range(max(repeats, 3))]
    wall, cpu, first_use, *loaded = min(runs, key=lambda words: float(words[0]))
    is_met = float(wall) < TARGET_SECONDS and not loaded
    return (
        f"load: {wall} s ({cpu} CPU s), with {', '.join(loaded) or 'no library'} loaded; target "
        f"{TARGET_SECONDS} s {'met' if is_met else 'missed'}. The libraries take {first_use} s."
    )


def _load() -> None:
    from qgis.analysis import QgsNativeAlgorithms
    from qgis.core import QgsApplication

    from .. import classFactory

    application = QgsApplication([], False)
    application.initQgis()
    # The models load only beside QGIS's own algorithms.
    application.processingRegistry().addProvider(
        QgsNativeAlgorithms(application.processingRegistry())
    )
    # QGIS has loaded Processing by then.
    sys.path.append(f"{QgsApplication.pkgDataPath()}/python/plugins")
    import_module("processing.gui.ProviderActions")
    before, wall, cpu = set(sys.modules), time.perf_counter(), time.process_time()
    plugin = classFactory(None)
    plugin.initGui()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    loaded = [name for name in HEAVY if name in set(sys.modules) - before]
    start = time.perf_counter()
    for library in import_module(".measure", __package__).LIBRARIES:
        import_module(library)
    print(f"{wall:.3f} {cpu:.3f} {time.perf_counter() - start:.2f}", *loaded)
    plugin.unload()
    application.exitQgis()


if __name__ == "__main__":
    _load()
