"""Which libraries are missing or too old, found without the cost of importing them."""

from __future__ import annotations

import re
import sys
from importlib import import_module, metadata, util

OLDEST = {
    "numpy": "1.20",
    "scipy": "1.7",
    "shapely": "2.0",
    "pyproj": "3.2",
    "matplotlib": "3.5",
    "jinja2": "2.11",
}

_satisfied: set[str] = set()


def _release(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"[0-9]+", version)[:2])


def _installed_version(library: str) -> str | None:
    try:
        if library not in sys.modules:
            if util.find_spec(library) is None:
                return None
            try:
                version = metadata.version(library) or ""
                if _release(version) >= _release(OLDEST[library]):
                    return version
            except metadata.PackageNotFoundError:
                pass
        # Metadata can be absent or left over from another copy; the module has the last word.
        return str(getattr(import_module(library), "__version__", "0"))
    except ImportError:
        return None


def advice() -> str:
    """What to install and how; empty if nothing is lacking."""
    lacking = {}
    for library, oldest in OLDEST.items():
        if library not in _satisfied:
            version = _installed_version(library)
            if version is not None and _release(version) >= _release(oldest):
                _satisfied.add(library)
            else:
                lacking[library] = f"{version} is installed" if version else "it is not installed"
    if not lacking:
        return ""
    needs = " and ".join(f"{name} {OLDEST[name]} or later ({why})" for name, why in lacking.items())
    return f"Quadrat needs {needs}. {_how_to_install(list(lacking))} Then restart QGIS."


def _how_to_install(libraries: list[str]) -> str:
    packages = " ".join(f'"{name}>={OLDEST[name]}"' for name in libraries)
    if "numpy" not in libraries:
        # Left free, pip may bring a newer numpy, which breaks the scipy and GDAL of QGIS.
        packages += f' "numpy=={_installed_version("numpy")}"'
    if sys.platform == "win32":
        return f"In the OSGeo4W Shell, run: python -m pip install {packages}."
    if sys.platform == "darwin":
        return f"Install a current QGIS, or with its own Python run: pip install {packages}."
    # A system this old has a GEOS that parts of shapely 2.1 crash on, in other plugins too.
    packages = packages.replace('"shapely>=2.0"', '"shapely>=2.0,<2.1"')
    return (
        f"Install {' '.join(f'python3-{name}' for name in libraries)} with your package manager. "
        f"If that is too old, run: /usr/bin/python3 -m pip install --user {packages} "
        "(with --break-system-packages if pip asks for it)."
    )
