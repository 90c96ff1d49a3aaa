"""New files that go into an exported folder. A failure raises OSError."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

from osgeo import gdal
from qgis.core import (
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsFields,
    QgsVectorFileWriter,
)
from qgis.PyQt import sip

from ...core.progress import Progress, part
from ..convert.cells import BATCH_ROWS, to_qgis
from ..convert.wkb import Shapes
from . import geopackage
from .dataset import Dataset
from .drafts import Schema
from .failures import gdal_errors, require
from .fields import free_name

_SMALLEST_OVERVIEW = 512


def write_columns(
    path: Path, schema: Schema, columns: Sequence[list[Any]], shapes: Shapes, progress: Progress
) -> None:
    """`write_features` in bulk where that can be, which spares GDAL's long wait for the index.

    No field may be called fid or geom.
    """
    filled = [(f, cells) for f, cells in zip(schema.fields, columns) if set(cells) != {None}]
    fields = [field for field, _ in filled]

    def batches() -> Iterator[slice]:
        for start in range(0, len(shapes), BATCH_ROWS):
            progress(0.8 * start / len(shapes))
            yield slice(start, start + BATCH_ROWS)

    if not geopackage.can_hold(fields, schema.wkb_type):
        rows = (zip(zip(*(cells[some] for cells in columns)), shapes[some]) for some in batches())
        write_features(path, schema, chain.from_iterable(rows))
        return
    write_features(path, schema, [])
    package = geopackage.GeoPackage(path, path.name, fields, schema.wkb_type)
    for some in batches():
        package.add([cells[some] for _, cells in filled], shapes[some])
    package.finish(part(progress, 0.8, 1))


def write_features(
    path: Path, schema: Schema, rows: Iterable[tuple[Sequence[Any], bytes | None]]
) -> int:
    """A GeoPackage with one table, named after the file. Returns how many rows it got."""
    options, names = QgsVectorFileWriter.SaveVectorOptions(), schema.fields.names()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", path.stem, "UTF-8"
    own = {name.lower() for name in names}
    options.layerOptions = [
        f"{option}={free_name(name, names) if name in own else name}"
        for option, name in (("FID", "fid"), ("GEOMETRY_NAME", "geom"))
    ]
    count, feature = 0, QgsFeature(QgsFields(schema.fields))
    writer = QgsVectorFileWriter.create(
        str(path),
        schema.fields,
        schema.wkb_type,
        schema.crs,
        QgsCoordinateTransformContext(),
        options,
    )
    try:
        require(not writer.errorMessage(), writer.errorMessage())
        for values, shape in rows:
            feature.setAttributes(list(values))
            feature.setGeometry(to_qgis(shape))
            require(writer.addFeature(feature), writer.errorMessage())
            count += 1
    finally:
        sip.delete(writer)
    with Dataset(path) as written:
        table = written.layer(path.stem)
        require(table is not None and table.GetFeatureCount() == count, "not all rows arrived")
    return count


@gdal_errors()
def write_window(
    path: Path,
    source: str,
    bounds: Sequence[float],
    crs: str,
    most_pixels: int,
    progress: Progress,
) -> float:
    """The part of a raster within `bounds`, as a GeoTIFF with overviews.

    Returns how many of its pixels go to a side of a new one, or 0 if none lies there.
    """
    name, *options = source.split("|option:")
    raster = gdal.OpenEx(name, gdal.OF_RASTER, open_options=options)
    require(raster is not None, "its source cannot be opened")
    if raster.GetGeoTransform(can_return_null=True) is None and raster.GetGCPCount():
        raster = gdal.AutoCreateWarpedVRT(raster)
    _, _, width, height = window = _window(raster, bounds)
    if width <= 0 or height <= 0:
        return 0
    step = max(1.0, math.sqrt(width * height / most_pixels))
    size = max(1, int(width / step)), max(1, int(height / step))
    stopped: list[BaseException] = []

    def report(share: float, *_: object) -> int:
        # An exception cannot pass through GDAL.
        try:
            progress(share)
        except Exception as error:
            stopped.append(error)
        return int(not stopped)

    try:
        copy = gdal.Translate(
            str(path),
            raster,
            format="GTiff",
            srcWin=window,
            width=size[0],
            height=size[1],
            outputSRS=crs or None,
            creationOptions=["COMPRESS=DEFLATE", "TILED=YES", "BIGTIFF=IF_SAFER"],
            callback=report,
        )
        require(copy is not None)
        if levels := [2**n for n in range(1, 12) if max(size) / 2**n >= _SMALLEST_OVERVIEW]:
            require(copy.BuildOverviews("NEAREST", levels, report) == gdal.CE_None)
    finally:
        copy = raster = None
        if stopped:
            raise stopped[0]
    return step


def _window(raster: Any, bounds: Sequence[float]) -> list[int]:
    inverse = gdal.InvGeoTransform(raster.GetGeoTransform())
    corners = [gdal.ApplyGeoTransform(inverse, x, y) for x in bounds[::2] for y in bounds[1::2]]
    columns, rows = zip(*corners)
    left, top = max(0, math.floor(min(columns))), max(0, math.floor(min(rows)))
    right = min(raster.RasterXSize, math.ceil(max(columns)))
    bottom = min(raster.RasterYSize, math.ceil(max(rows)))
    return [left, top, right - left, bottom - top]
