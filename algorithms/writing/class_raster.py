"""A GeoTIFF of named and coloured classes, written a window at a time. A failure raises OSError."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from numpy.typing import NDArray
from osgeo import gdal

from ...core.geometry.pixels import Band
from .failures import gdal_errors, require

Classes = Mapping[int, tuple[str, str]]
"""By code, a name and a colour such as #0072b2."""

_OPTIONS = ("TILED=YES", "COMPRESS=DEFLATE", "BIGTIFF=IF_SAFER")
# Fewer bits keep a legend from having 256 entries, but are slow to write and to read.
_MOST_PACKED_PIXELS = 25_000_000
_COLUMNS = (
    ("Value", gdal.GFT_Integer, gdal.GFU_MinMax),
    ("Name", gdal.GFT_String, gdal.GFU_Name),
    ("Red", gdal.GFT_Integer, gdal.GFU_Red),
    ("Green", gdal.GFT_Integer, gdal.GFU_Green),
    ("Blue", gdal.GFT_Integer, gdal.GFU_Blue),
)


class ClassRaster:
    """`write` its windows and `finish` it. Always `close` it. What is not written is nodata."""

    def __init__(self, path: Path, grid: Band, classes: Classes, nodata: int) -> None:
        self._path, self._grid, self._classes, self._nodata = path, grid, classes, nodata
        self._raster: Any = None

    @gdal_errors()
    def create(self, description: str, metadata: Mapping[str, str]) -> None:
        (height, width), bits = self._grid.shape, self._nodata.bit_length()
        is_small = height * width <= _MOST_PACKED_PIXELS
        more = [f"NBITS={bits}"] if is_small else ["ZLEVEL=1"]
        kind = gdal.GDT_Byte if bits <= 8 else gdal.GDT_UInt16
        self._raster = gdal.GetDriverByName("GTiff").Create(
            str(self._path), width, height, 1, kind, [*_OPTIONS, *more]
        )
        require(self._raster is not None)
        self._raster.SetGeoTransform(self._grid.geotransform)
        self._raster.SetProjection(self._grid.crs)
        for key, text in {"TIFFTAG_IMAGEDESCRIPTION": description, **metadata}.items():
            self._raster.SetMetadataItem(key, text)
        colours, band = gdal.ColorTable(), self._raster.GetRasterBand(1)
        for code, (_, colour) in self._classes.items():
            colours.SetColorEntry(code, _rgb(colour))
        band.SetDescription("stratum")
        band.SetNoDataValue(self._nodata)
        band.SetRasterColorTable(colours)

    @gdal_errors()
    def write(self, rows: slice, cols: slice, codes: NDArray[Any]) -> None:
        band = self._raster.GetRasterBand(1)
        require(band.WriteArray(codes, cols.start, rows.start) in (gdal.CE_None, None))
        require(band.FlushCache() in (gdal.CE_None, None))

    @gdal_errors()
    def finish(self, classes: Classes) -> None:
        """`classes` are those that have pixels. Their names go to a file beside it."""
        band, table = self._raster.GetRasterBand(1), gdal.RasterAttributeTable()
        for column in _COLUMNS:
            table.CreateColumn(*column)
        for row, (code, (name, colour)) in enumerate(classes.items()):
            for place, cell in enumerate((code, name, *_rgb(colour))):
                table.SetValueAsString(row, place, str(cell))
        band.SetDefaultRAT(table)
        band.SetCategoryNames([classes.get(code, ("",))[0] for code in range(self._nodata)])
        # The file is complete once nothing refers to it.
        band = self._raster = None
        written = gdal.OpenEx(str(self._path), gdal.OF_RASTER)
        require(written is not None, "it cannot be read back")
        height, width = self._grid.shape
        require(written.ReadRaster(0, height - 1, width, 1) is not None, "it cannot be read back")

    def close(self) -> None:
        with suppress(OSError), gdal_errors():
            self._raster = None


def _rgb(colour: str) -> tuple[int, ...]:
    return tuple(bytes.fromhex(colour[1:]))
