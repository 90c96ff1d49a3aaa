"""Copying a table from one GeoPackage into another in SQL, with its index as it stands.

That is several times as quick as GDAL's copy, which builds the index anew.
"""

from __future__ import annotations

import struct

from osgeo import ogr

from ...core.progress import Progress
from ..convert.sql import literal, quoted
from .dataset import Dataset
from .failures import gdal_errors, require

_ROWS_AT_ONCE = 100_000
_ORDERED = ("gpkg_contents", "gpkg_geometry_columns")
_CATALOGUES = (*_ORDERED, "gpkg_extensions", "gpkg_ogr_contents", "gpkg_data_columns")


def copy_table(
    target: Dataset, source: Dataset, schema: str, table: str, progress: Progress
) -> None:
    """Inside a transaction of `target`, to which `source` is attached as `schema`."""
    own = f"lower(table_name) = lower({literal(table)})"
    present = set(target.values("SELECT name FROM main.sqlite_master"))
    # A path without a table's name opens the first one, so a table keeps its place.
    places = {
        name: target.values(f"SELECT rowid + 0 FROM main.{name} WHERE {own}")  # nosec B608
        for name in present.intersection(_ORDERED)
    }
    target.drop(table)
    layer = source.layer(table)
    require(layer is not None, f"its table '{table}' is missing")
    shape = layer.GetGeometryColumn() if layer is not None else ""
    srs = _srs_id(target, layer, table) if shape else 0

    index = f"rtree_{table}_{shape}"
    definitions = source.run(
        f"SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL AND "  # nosec B608
        f"tbl_name IN ({literal(table)}, {literal(index)}) ORDER BY rowid"
    )
    for kind, _, definition in definitions:
        if kind == "table":
            target.run(definition)
    _copy_rows(target, source, schema, table, {shape: restamped(quoted(shape), srs)}, progress)
    if any(name == index for _, name, _ in definitions):
        target.run(f"DELETE FROM main.{quoted(f'{index}_node')}")  # nosec B608
        for part in ("node", "rowid", "parent"):
            _copy_rows(target, source, schema, f"{index}_{part}", {}, lambda _: progress(1))

    _copy_catalogues(target, source, schema, own, srs)
    for name, found in places.items():
        for place in found:
            target.run(f"UPDATE main.{name} SET rowid = {int(place)} WHERE {own}")  # nosec B608
    for kind, _, definition in definitions:
        if kind != "table":
            target.run(definition)


def _srs_id(target: Dataset, layer: ogr.Layer, table: str) -> int:
    """GDAL finds or registers the CRS, and with it any extension that it needs."""
    with gdal_errors():
        made = target.gdal.CreateLayer(
            table, layer.GetSpatialRef(), ogr.wkbPoint, ["SPATIAL_INDEX=NO", "IDENTIFIER=quadrat:"]
        )
        require(made is not None and made.SyncToDisk() == ogr.OGRERR_NONE)
    (srs,) = target.values(
        f"SELECT srs_id FROM main.gpkg_geometry_columns WHERE table_name = {literal(table)}"  # nosec B608
    )
    target.drop(table)
    return int(srs)


def restamped(column: str, srs: int) -> str:
    """A geometry's header holds the id of its CRS, which the two files can number differently."""
    stamp = f"x'{struct.pack('<i', srs).hex()}'"
    return (
        f"CASE WHEN substr({column}, 5, 4) = {stamp} THEN {column} ELSE "
        f"CAST(substr({column}, 1, 4) || {stamp} || substr({column}, 9) AS BLOB) END"
    )


def _columns(file: Dataset, table: str) -> list[str]:
    return file.values(f"SELECT name FROM pragma_table_info({literal(table)}, 'main')")  # nosec B608


def _copy_rows(
    target: Dataset,
    source: Dataset,
    schema: str,
    table: str,
    changed: dict[str, str],
    progress: Progress,
) -> None:
    name = quoted(table)
    values = ", ".join(changed.get(column, quoted(column)) for column in _columns(source, table))
    (count,) = map(int, source.values(f"SELECT count(*) FROM {name}"))  # nosec B608
    rest = "1"
    for done in range(0, count, _ROWS_AT_ONCE):
        progress(done / count)
        target.run(
            f"INSERT INTO main.{name} SELECT {values} FROM {schema}.{name} WHERE {rest} "  # nosec B608
            f"ORDER BY _rowid_ LIMIT {_ROWS_AT_ONCE}"
        )
        (last,) = target.values(f"SELECT max(_rowid_) || '' FROM main.{name}")  # nosec B608
        rest = f"_rowid_ > {int(last)}"
    copied = target.values(f"SELECT count(*) FROM main.{name}")  # nosec B608
    require(copied == [str(count)], "not all rows arrived")


def _copy_catalogues(target: Dataset, source: Dataset, schema: str, own: str, srs: int) -> None:
    present = target.values("SELECT name FROM main.sqlite_master")
    for name, definition in source.run("SELECT name, sql FROM sqlite_master ORDER BY rowid"):
        if name not in _CATALOGUES or not source.run(f"SELECT 1 FROM {name} WHERE {own}"):  # nosec B608
            continue
        if name not in present:
            target.run(definition)
        changed = {
            "srs_id": str(srs),
            # Another table may have this one's name as its title, and titles must differ.
            "identifier": "(SELECT s.identifier EXCEPT SELECT identifier FROM main.gpkg_contents)",
        }
        columns = _columns(source, name)
        values = ", ".join(changed.get(column, quoted(column)) for column in columns)
        target.run(f"DELETE FROM main.{name} WHERE {own}")  # nosec B608
        target.run(
            f"INSERT INTO main.{name} ({', '.join(map(quoted, columns))}) "  # nosec B608
            f"SELECT {values} FROM {schema}.{name} s WHERE {own}"
        )
