"""The map behind a raster of strata with a buffer, which alone knows the classes in the buffer."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from qgis.core import QgsRasterLayer
from qgis.PyQt import sip

from ...core import QuadratError
from .raster import Raster
from .snapshot import RasterSnapshot


@contextmanager
def original_map(strata: Raster) -> Iterator[Raster | None]:
    """Where it was, or else beside the strata. None if there is no such file."""
    found = None
    if (note := strata.buffer) and strata.files:
        places = Path(note.file), Path(strata.files[0]).parent / Path(note.file).name
        if file := next(filter(Path.is_file, places), None):
            layer = QgsRasterLayer(str(file), file.stem, "gdal")
            if layer.isValid():
                # The user may have given the map its CRS in the project only.
                layer.setCrs(strata.crs)
                with suppress(QuadratError):
                    found = Raster(RasterSnapshot(layer), note.band, lambda _: None)
                    found.keep(note.classes.values())
            sip.delete(layer)
    if found is None:
        yield None
    else:
        with closing(found):
            yield found
