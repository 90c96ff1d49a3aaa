"""Reading one band of a raster, a window at a time."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from contextlib import AbstractContextManager, suppress
from typing import Any, Callable

import numpy as np
from osgeo import gdal
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProviderRegistry,
)

from ...core import QuadratError
from ...core.errors import counted
from ...core.geometry.nodata import Stored, Unflagged
from ...core.geometry.pixels import Band, Block
from ...core.strata.raster import buffer_note
from ..convert.crs import crs_text, is_defined
from .legend import class_names, without_codes
from .snapshot import RasterSnapshot
from .source import naming
from .stored_band import StoredBand

_NO_CLASS = re.compile("no.?data|fill|missing|background|null|void|outside", re.IGNORECASE)


class Raster:
    """A raster parameter with the CRS, nodata and scaling that QGIS shows for it.

    GDAL reads the pixels, because QGIS would resample a rotated raster.
    """

    def __init__(self, layer: RasterSnapshot, number: int, warn: Callable[[str], None]) -> None:
        self.name, self.palette = layer.name, layer.palette if number == layer.palette_band else {}
        self.title = f"raster '{layer.name}'"
        self.crs: QgsCoordinateReferenceSystem = layer.crs
        self._dataset: Any = _open(layer.link.uri) if layer.link.provider == "gdal" else None
        if self._dataset is None:
            raise QuadratError(
                f"The pixels of {self.title} cannot be read from its source. Export it to a "
                "GeoTIFF and use that."
            )
        self.files: list[str] = self._dataset.GetFileList() or []
        """All that it reads from, such as the tiles of a virtual raster."""
        self._check(number)
        self.number, self._warn = number, warn
        self._stored = StoredBand(self._dataset, number, layer)
        self.nodata = self._stored.nodata
        self._unflagged = Unflagged(self._stored.glimpse)
        self._kept: list[tuple[float, float]] = []
        # A flag that is switched off in the layer's properties says that the value is meant.
        flag = self._dataset.GetRasterBand(number).GetNoDataValue()
        if flag is not None and self.nodata is None:
            self.keep([self._stored.scaled(np.float64(flag))])
        if doubt := self._stored.colours.doubt(self.title):
            warn(doubt)

    @property
    def band(self) -> Band:
        shape = self._dataset.RasterYSize, self._dataset.RasterXSize
        return Band(shape, self._dataset.GetGeoTransform(), crs_text(self.crs), self._read)

    @property
    def data_bands(self) -> list[int]:
        """The numbers of all the file's bands but its alpha band."""
        numbers = range(1, self._dataset.RasterCount + 1)
        return [number for number in numbers if number != self._stored.colours.alpha]

    @property
    def unit(self) -> str:
        """Of the band's values, as the file words it; mostly empty."""
        return self._dataset.GetRasterBand(self.number).GetUnitType().strip()

    @property
    def file_crs(self) -> str:
        """The layer may have another, or lack this one's vertical part."""
        return self._dataset.GetProjection()

    @property
    def buffer(self) -> buffer_note.BufferNote | None:
        """If it holds strata with a buffer, from `stratifyraster`."""
        return buffer_note.BufferNote.read(self._dataset.GetMetadataItem(buffer_note.KEY))

    def keep(self, values: Iterable[float]) -> None:
        """The user named these, so they are never taken for unflagged nodata."""
        self._kept += [(v - 1e-7 * abs(v), v + 1e-7 * abs(v)) for v in values]

    def keep_beyond(self, low: float, high: float) -> None:
        """Like `keep`, for a caller with a rule of its own for all that lies outside a range."""
        self._kept += [(-math.inf, low), (high, math.inf)]

    def class_names(self) -> dict[float, str]:
        """By pixel value, where the file names its classes."""
        names = class_names(self._dataset.GetRasterBand(self.number), self.files)
        return {
            float(self._stored.scaled(np.float64(value))): name for value, name in names.items()
        }

    def legend(self) -> dict[float, str]:
        """Its class names, or else the labels of its style, without a code in front."""
        return self.class_names() or without_codes(
            {value: text for value, (text, _) in self.palette.items()}
        )

    def close(self) -> None:
        self._dataset = None
        self._stored.close()

    def about(self) -> AbstractContextManager[None]:
        """Errors inside this block name the raster."""
        return naming(f"In {self.title}")

    def _check(self, number: int) -> None:
        count = self._dataset.RasterCount
        if not 1 <= number <= count:
            raise QuadratError(
                f"{self.title} has no band {number}: it has {counted(count, 'band')}, numbered "
                "from 1. Choose one of those."
            )
        if not is_defined(self.crs):
            raise QuadratError(
                f"{self.title} has no CRS, so its place on the map is unknown. Set one in the "
                "layer's properties or with 'Assign projection'."
            )
        steps = self._dataset.GetGeoTransform(can_return_null=True)
        if steps is None or steps[1] * steps[5] == steps[2] * steps[4]:
            raise QuadratError(
                f"{self.title} does not say where its pixels lie. Georeference it, or if it has "
                "control points, run 'Warp' on it."
            )
        if gdal.DataTypeIsComplex(self._dataset.GetRasterBand(number).DataType):
            raise QuadratError(f"{self.title} holds complex numbers. Choose a band of real ones.")

    def _read(self, rows: slice, cols: slice) -> Block:
        values, valid = self._stored.read(rows, cols)
        return self._stored.scaled(values), self._unflagged.valid(values, valid, self._leaves_out)

    def _leaves_out(self, code: Stored, has_neighbours: bool) -> bool:
        """Whether a value that looks like unflagged nodata is taken so, which is a warning."""
        stored, shown = str(code).removesuffix(".0"), self._stored.scaled(code)
        name = self.class_names().get(float(shown))
        is_class = name is not None and not _NO_CLASS.search(name)
        if is_class or any(low <= float(shown) <= high for low, high in self._kept):
            return False
        self._warn(
            f"The {self.title} holds {stored}, a usual code for no data, without flagging it. "
            f"Those pixels are taken as nodata. To confirm that, {how_to_flag(shown)}. If it is a "
            "real value, give those pixels another."
        )
        if has_neighbours:
            self._warn(
                f"The {self.title} also has values near {stored}, which count as data. If it was "
                "resampled, they are blends with that code: flag it in the original, and resample "
                "again."
            )
        return True


def how_to_flag(value: object) -> str:
    """The remedy for unflagged nodata, as part of a sentence."""
    return (
        f"enter {str(value).removesuffix('.0')} as an additional no data value under Transparency "
        "in the layer's properties"
    )


def _source_parts(source: str) -> dict[str, Any]:
    return QgsProviderRegistry.instance().decodeUri("gdal", source)


def _open(source: str) -> Any:
    options = _source_parts(source).get("openOptions") or []
    with suppress(RuntimeError):
        return gdal.OpenEx(source.split("|option:")[0], gdal.OF_RASTER, open_options=options)
    return None
