"""Copying all rows of an input GeoPackage into a new one in SQL, with columns added.

The input's values never become Python objects, which makes it about twice as quick. It goes
through GDAL's SQLite, since QGIS has the input open.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from ...core.arrays import Ints
from ...core.progress import Progress
from ..convert.sql import literal, quoted
from .dataset import Dataset
from .package_table import restamped

_ROWS_AT_ONCE = 50_000


class Original(NamedTuple):
    path: Path
    table: str
    key: str
    shape: str
    """The name of the geometry's column."""
    fields: Sequence[str]


class Demands(NamedTuple):
    """What a row must be like to be copied as it stands."""

    widths: Mapping[str, int]
    """The most characters in the input's text fields."""
    shape_bytes: Mapping[int, bytes]
    """What a geometry holds at each offset."""


def copy(
    target: Path,
    into: str,
    srs: int,
    original: Original,
    demands: Demands,
    added: Path,
    fids: Ints,
    progress: Progress,
) -> bool:
    """Whether the input has just the rows with the sorted `fids`, and all could be copied.

    `into` is a table with its columns: those of the input, the added ones, and the geometry. The
    file `added` has a table `added`, with the key `id` and the new values.
    """
    source, key = f"input.{quoted(original.table)}", f"s.{quoted(original.key)}"
    fits = [f"NOT coalesce(length(s.{quoted(n)}) > {w}, 0)" for n, w in demands.widths.items()]
    fits += [
        f"substr(s.{quoted(original.shape)}, {at + 1}, {len(held)}) = x'{held.hex()}'"
        for at, held in demands.shape_bytes.items()
    ]
    with Dataset(target, update=True) as file:
        file.run("PRAGMA journal_mode = MEMORY")
        file.run("PRAGMA synchronous = OFF")
        file.run(f"ATTACH DATABASE {literal(str(original.path))} AS input")
        file.run(f"ATTACH DATABASE {literal(str(added))} AS new")
        if file.values(f"SELECT count(*) FROM {source}") != [str(len(fids))]:  # nosec B608
            return False
        _, *new = file.values("SELECT name FROM pragma_table_info('added', 'new')")
        values = [f"s.{quoted(name)}" for name in original.fields] + [f"a.{name}" for name in new]
        values.append(restamped(f"s.{quoted(original.shape)}", srs))
        for start in range(0, len(fids), _ROWS_AT_ONCE):
            progress(start / len(fids))
            ids = fids[start : start + _ROWS_AT_ONCE]
            file.run(
                f"INSERT INTO main.{into} SELECT {', '.join(values)} FROM {source} s "  # nosec B608
                f"CROSS JOIN new.added a ON a.id = {key} "
                f"WHERE {key} BETWEEN {ids[0]} AND {ids[-1]} AND {' AND '.join(fits)} "
                f"ORDER BY {key}"
            )
            if file.values("SELECT changes()") != [str(len(ids))]:
                return False
    return True
