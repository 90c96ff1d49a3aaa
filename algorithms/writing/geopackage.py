"""Filling a new GeoPackage in bulk through SQLite, with just what QGIS would have written.

QGIS makes the empty file, so its tables, CRS and triggers are the usual ones. It must be a file
that nothing else has open: Python and GDAL may each have a SQLite of their own.
"""

from __future__ import annotations

import itertools
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from operator import add
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsField
from qgis.PyQt.QtCore import QDate

from ...core import QuadratError
from ...core.arrays import Bools, Floats, Ints
from ...core.progress import Progress, part
from .. import compat
from ..convert import wkb
from ..convert.cells import BATCH_ROWS, Constant, plain_values
from ..convert.sql import quoted
from . import package_rows, rtree

_BOOL, _INT, _LONG = compat.BOOLEAN_FIELD, *compat.WHOLE_FIELDS
_DOUBLE, _TEXT, _DATE = compat.DOUBLE_FIELD, compat.TEXT_FIELD, compat.DATE_FIELD
_HOLDS: dict[int, set[type]] = {
    _BOOL: {bool},
    _INT: {int},
    _LONG: {int},
    _DOUBLE: {float, int},
    _TEXT: {str},
    _DATE: {QDate},
}
_MOST_VARIABLES = 999
_LITTLE_ENDIAN, _WITH_BOX, _EMPTY = 1, 2, 16


def can_hold(fields: Sequence[QgsField], wkb_type: Any) -> bool:
    """Whether QGIS would store these as they stand, under the same names."""
    names = [field.name().lower() for field in fields]
    return (
        (wkb_type in wkb.CODES or wkb_type == compat.WkbType.NoGeometry)
        and all(compat.type_number(field) in _HOLDS and field.precision() <= 0 for field in fields)
        and len(set(names)) == len(names) < _MOST_VARIABLES - 1
        and not {"", "geom"} & set(names)
        and all(
            compat.type_number(f) in (_INT, _LONG)
            for f, name in zip(fields, names)
            if name == "fid"
        )
    )


class GeoPackage:
    """No connection stays open between calls, so a failed run can delete the file."""

    def __init__(self, path: Path, title: str, fields: Sequence[QgsField], wkb_type: Any) -> None:
        self._path, self._title, self._fields, self._wkb_type = path, title, fields, wkb_type
        self._count = 0
        self._ids: list[Ints] = []
        self._boxes: list[Floats] = []
        self._extents: list[Floats] = []
        with self._transaction() as database:
            self._table, self._srs = database.execute(
                "SELECT table_name, srs_id FROM gpkg_contents"
            ).fetchone()
            # They call functions that only GDAL has, to do what `finish` does at once.
            self._triggers = database.execute(
                "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?",
                [self._table],
            ).fetchall()
            for name, _ in self._triggers:
                database.execute(f"DROP TRIGGER {quoted(name)}")

    def add(self, columns: Sequence[list[Any]], shapes: wkb.Shapes) -> None:
        """A column for each field. `shapes` is not used in a table without geometry."""
        stored = {f.name(): self._stored(f, values) for f, values in zip(self._fields, columns)}
        ids = self._count + 1 + np.arange(len(columns[0]))
        for name, values in stored.items():
            if name.lower() == "fid":
                ids = np.array(values, dtype=np.int64)
        if self._wkb_type in wkb.CODES:
            stored["geom"] = self._blobs(shapes, ids)
        with self._transaction() as database:
            target = f"{quoted(self._table)} ({', '.join(map(quoted, stored))})"
            _insert(database, target, list(stored.values()))
        self._count += len(ids)

    def copy(
        self,
        original: package_rows.Original,
        fids: Ints,
        added: Iterable[list[list[Any]]],
        progress: Progress,
    ) -> bool:
        """Fill it with all rows of an input, if they need no conversion. If not, it stays empty.

        The input's fields come first. `added` gives the others, in batches along the sorted `fids`.
        """
        kept = dict(zip(original.fields, self._fields))
        keys = [place for place, f in enumerate(self._fields) if f.name().lower() == "fid"]
        keeps_ids = keys == [place for place, name in enumerate(kept) if name == original.key]
        if (keys and not keeps_ids) or self._wkb_type not in wkb.CODES:
            return False
        is_point = self._wkb_type == compat.WkbType.Point
        demands = package_rows.Demands(
            {
                n: f.length()
                for n, f in kept.items()
                if compat.type_number(f) == _TEXT and f.length() > 0
            },
            {
                0: self._header(0 if is_point else _WITH_BOX)[:4],
                8 if is_point else 40: struct.pack("<BI", 1, wkb.CODES[self._wkb_type]),
            },
        )
        names = ", ".join(quoted(name) for name in (*(f.name() for f in self._fields), "geom"))
        into, side = f"{quoted(self._table)} ({names})", self._path.with_suffix(".added")
        is_copied = False
        try:
            self._put_aside(side, self._fields[len(kept) :], fids, added, part(progress, 0, 0.25))
            # Whatever failed here, the copy row by row names it.
            with suppress(OSError):
                step = part(progress, 0.25, 0.8)
                is_copied = package_rows.copy(
                    self._path, into, self._srs, original, demands, side, fids, step
                )
        finally:
            self._count = 0
            with suppress(FileNotFoundError):
                side.unlink()
        with self._transaction() as database:
            if is_copied:
                ids = fids if keys else np.arange(1, len(fids) + 1)
                self._read_boxes(database, ids, is_point, part(progress, 0.8, 1))
            else:
                database.execute(f"DELETE FROM {quoted(self._table)}")  # nosec B608
                database.execute("DELETE FROM sqlite_sequence")
        return is_copied

    def _put_aside(
        self,
        path: Path,
        fields: Sequence[QgsField],
        fids: Ints,
        batches: Iterable[list[list[Any]]],
        progress: Progress,
    ) -> None:
        with self._transaction(path) as database:
            names = "".join(f", c{place}" for place in range(len(fields)))
            database.execute(f"CREATE TABLE added (id INTEGER PRIMARY KEY{names})")
            for columns in batches:
                progress(self._count / len(fids))
                ids = fids[self._count : self._count + len(columns[0])].tolist()
                _insert(database, "added", [ids, *map(self._stored, fields, columns)])
                self._count += len(ids)

    def _read_boxes(
        self, database: sqlite3.Connection, ids: Ints, is_point: bool, progress: Progress
    ) -> None:
        """From each geometry's header; a point has none, and is its own box."""
        cut = "14, 16" if is_point else "9, 32"
        for start in range(0, len(ids), BATCH_ROWS):
            progress(start / len(ids))
            some = ids[start : start + BATCH_ROWS]
            (joined,) = database.execute(
                "SELECT CAST(group_concat(box, '') AS BLOB) FROM "  # nosec B608
                f"(SELECT substr(geom, {cut}) box FROM {quoted(self._table)} "
                "WHERE _rowid_ BETWEEN ? AND ? ORDER BY _rowid_)",
                some[[0, -1]].tolist(),
            ).fetchone()
            numbers = np.frombuffer(joined, "<f8")
            self._note(some, (numbers.repeat(2) if is_point else numbers).reshape(len(some), 4))
        self._count = len(ids)

    def finish(self, progress: Progress) -> None:
        with self._transaction(durable=True) as database:
            if self._extents:
                self._index(database, progress)
                west, _, south, _ = np.min(self._extents, axis=0).tolist()
                _, east, _, north = np.max(self._extents, axis=0).tolist()
                database.execute(
                    "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ?",
                    [west, south, east, north],
                )
            database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [self._count])
            for _, definition in self._triggers:
                database.execute(definition)

    @contextmanager
    def _transaction(
        self, other: Path | None = None, *, durable: bool = False
    ) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(other or self._path, isolation_level=None)) as database:
                database.execute("PRAGMA journal_mode = MEMORY")
                database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'OFF'}")
                database.execute("BEGIN")
                yield database
                database.execute("COMMIT")
        except (sqlite3.Error, UnicodeError) as error:
            raise QuadratError(
                f"{self._title} could not be written: {error}. Check the free space, or choose "
                "another format."
            ) from None

    def _stored(self, field: QgsField, values: list[Any]) -> list[Any]:
        """What `QgsField.convertCompatible` makes of the values, or refuses."""
        if isinstance(values, Constant):
            return Constant(self._stored(field, values[:1]) * len(values))
        kind = compat.type_number(field)
        allowed = {*_HOLDS[kind], type(None)}
        if not (found := set(map(type, values))) <= allowed:
            values = [None if compat.is_null(value) else value for value in values]
            found = set(map(type, values))
        if not found <= allowed:
            self._refuse(field, values, [type(value) not in allowed for value in values])
        if kind == _INT:
            self._refuse(field, values, np.abs(np.array(values, dtype=float) + 0.5) > 2**31)
        if kind == _TEXT and (width := field.length()) > 0:
            longest = max(map(len, filter(None, values)), default=0)
            if longest > width:
                self._refuse(field, values, [len(value or "") > width for value in values])
        return plain_values(values) if kind == _DATE else values

    def _refuse(self, field: QgsField, values: list[Any], unfit: Any) -> None:
        for row in np.flatnonzero(unfit).tolist():
            raise QuadratError(
                f"Row {self._count + row + 1} of {self._title} could not be written: "
                f"'{values[row]}' does not fit the type or length of field '{field.name()}'. "
                "Change that field with 'Refactor fields'."
            )

    def _blobs(self, shapes: wkb.Shapes, ids: Ints) -> list[bytes]:
        """The GeoPackage standard's header, and then the WKB."""
        code = wkb.CODES[self._wkb_type]
        is_point = self._wkb_type == compat.WkbType.Point
        # QGIS stores an empty geometry for a missing one.
        rest = struct.pack("<dd", np.nan, np.nan) if is_point else bytes(4)
        empty = struct.pack("<BI", 1, code) + rest
        filled: list[Any] = shapes
        if not wkb.are_all(shapes, self._wkb_type):
            filled = [s or empty for s in wkb.promoted(wkb.flattened(shapes), self._wkb_type)]
        bounds = wkb.bounds(filled)
        if is_point:
            headers = [self._header(0)] * len(filled)
        else:
            rows = np.empty(len(filled), [("header", "V8"), ("box", "<f8", 4)])
            rows["header"], rows["box"] = np.void(self._header(_WITH_BOX)), bounds
            headers = wkb.records(rows)
        for row in np.flatnonzero(~self._note(ids, bounds)).tolist():
            headers[row] = self._header(_EMPTY)
        return list(map(add, headers, filled))

    def _header(self, flags: int) -> bytes:
        return struct.pack("<2sBBi", b"GP", 0, _LITTLE_ENDIAN | flags, self._srs)

    def _note(self, ids: Ints, bounds: Floats) -> Bools:
        """Keep the boxes for the index and the extent. Returns which rows have one."""
        sides = np.ascontiguousarray(bounds.T)
        placed = ~np.isnan(sides).any(axis=0)
        if placed.any():
            self._ids.append(ids[placed])
            self._boxes.append(rtree.outer_boxes(bounds.compress(placed, axis=0)))
            sides = sides.compress(placed, axis=1)
            self._extents += [sides.min(axis=1), sides.max(axis=1)]
        return placed

    def _index(self, database: sqlite3.Connection, progress: Progress) -> None:
        prefix = f"rtree_{self._table}_geom_"
        nodes = quoted(f"{prefix}node")
        if not database.execute(f"PRAGMA table_info({nodes})").fetchall():
            return
        (node_bytes,) = database.execute(f"SELECT length(data) FROM {nodes}").fetchone()  # nosec B608
        database.execute(f"DELETE FROM {nodes}")  # nosec B608
        ids, boxes = np.concatenate(self._ids), np.concatenate(self._boxes)
        self._ids, self._boxes = [], []
        for table, *columns in rtree.tables(ids, boxes, node_bytes, progress):
            _insert(database, quoted(prefix + table), columns)


def _insert(database: sqlite3.Connection, target: str, columns: Sequence[list[Any]]) -> None:
    """Many rows to a statement, and a constant column's value once. `target` is quoted."""
    count = len(columns[0])
    is_fixed = [
        count > 1 and (isinstance(c, Constant) or (c[0] == c[-1] and c.count(c[0]) == count))
        for c in columns
    ]
    is_fixed[0] &= not all(is_fixed)
    fixed = [column[0] for column in itertools.compress(columns, is_fixed)]
    width = len(columns) - len(fixed)
    values: list[Any] = [None] * (width * count)
    for place, column in enumerate(c for c, same in zip(columns, is_fixed) if not same):
        values[place::width] = column

    # No numbered marks: from Python 3.12 on, binding each of those searches through all.
    own, marks = itertools.count(1), f"({', '.join('?' * width)})"
    chosen = ", ".join("?" if same else f"column{next(own)}" for same in is_fixed)
    many = min((_MOST_VARIABLES - len(fixed)) // width, 100)
    whole = count // many * many
    for rows, starts in ((many, range(0, whole, many)), (1, range(whole, count))):
        if starts:
            database.executemany(
                f"INSERT INTO {target} SELECT {chosen} FROM (VALUES {', '.join([marks] * rows)})",  # nosec B608
                (fixed + values[start * width : (start + rows) * width] for start in starts),
            )
