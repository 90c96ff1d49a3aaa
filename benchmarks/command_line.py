"""The arguments and the heading that the modes for speed share."""

from __future__ import annotations

import argparse
import os
import platform
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import scipy
import shapely
from osgeo import gdal
from qgis.core import Qgis


def parse(
    mode: str, about: str | None, names: Iterable[str], argv: list[str]
) -> argparse.Namespace:
    """`cases` becomes the names that start with any of those given."""
    known = list(names)
    parser = argparse.ArgumentParser(prog=f"scripts/benchmark {mode}", description=about)
    starts = ", ".join(dict.fromkeys(name.split()[0].rstrip(",:") for name in known))
    parser.add_argument("cases", nargs="*", help=f"by default all: {starts}")
    parser.add_argument("--repeats", type=int, default=1, help="runs to take the quickest of")
    parser.add_argument("--folder", type=Path, help="keeps the inputs for the next run")
    arguments = parser.parse_args(argv)
    for case in arguments.cases:
        if not any(name.startswith(case) for name in known):
            parser.error(f"there is no case '{case}'; choose from {starts}")
    if arguments.repeats < 1:
        parser.error("--repeats must be at least 1")
    arguments.cases = [name for name in known if name.startswith(tuple(arguments.cases or [""]))]
    return arguments


@contextmanager
def workplace(folder: Path | None) -> Iterator[Path]:
    """The folder for inputs and outputs, after a line on the machine."""
    print(
        f"QGIS {Qgis.QGIS_VERSION}, GDAL {gdal.__version__}, Python {platform.python_version()}, "
        f"numpy {np.__version__}, scipy {scipy.__version__}, shapely {shapely.__version__}; "
        f"{os.cpu_count()} processors with a load of {os.getloadavg()[0]:.1f}\n"
    )
    with tempfile.TemporaryDirectory() as scratch:
        # No profile of the user's, and no histogram kept from the run before.
        os.environ.update(QGIS_CUSTOM_CONFIG_PATH=scratch, GDAL_PAM_ENABLED="NO")
        chosen = (folder or Path(scratch)).resolve()
        chosen.mkdir(parents=True, exist_ok=True)
        yield chosen


def print_row(*cells: str) -> None:
    print("| " + " | ".join(cells) + " |", flush=True)


def print_head(*cells: str) -> None:
    print_row(*cells)
    print("|---" * len(cells) + "|")
