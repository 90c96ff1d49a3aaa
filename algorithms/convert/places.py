"""Where data are kept, in a form in which an input and an output can be compared."""

from __future__ import annotations

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsDataSourceUri,
    QgsException,
    QgsProcessingException,
    QgsProviderConnectionException,
    QgsProviderRegistry,
)

from .sql import literal, quoted

SERVER_ERRORS = (QgsException, QgsProcessingException, QgsProviderConnectionException)
UNNAMED = "|"
"""Stands for the table that a path without a table's name means."""

_SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")
_PARTS = {
    ".shp": _SHAPEFILE,
    ".tab": (".dat", ".id", ".map", ".ind"),
    ".mif": (".mid",),
    ".gml": (".xsd", ".gfs"),
    ".csv": (".csvt",),
}
_JOURNALS = ("-wal", "-shm", "-journal")
_APPENDED = {
    **dict.fromkeys((".tif", ".tiff"), (".aux.xml", ".ovr", ".msk", ".vat.dbf", ".vat.cpg")),
    **dict.fromkeys((".gpkg", ".sqlite"), _JOURNALS),
}


class Link(NamedTuple):
    """A layer as its provider names it."""

    provider: str
    uri: str


class Place(NamedTuple):
    container: str
    """A file's path, or what tells one database from all others."""
    table: str = ""
    """Empty for all that it holds."""

    def shares_container(self, other: Place) -> bool:
        with suppress(OSError, ValueError):
            return os.path.samefile(self.container, other.container)
        # That fails for a file that is yet to be made, and on some network drives.
        return os.path.normcase(self.container) == os.path.normcase(other.container)

    def overlaps(self, other: Place) -> bool:
        tables = {self.table.lower(), other.table.lower()}
        return (len(tables) == 1 or "" in tables) and self.shares_container(other)


def in_file(path: str | Path, table: str = "") -> Place:
    return Place(os.path.realpath(path), table)


def companions(path: Path) -> list[Path]:
    """The other files that belong to a dataset, whether they exist or not."""
    suffix = path.suffix.lower()
    parts = [part for part in _PARTS.get(suffix, ()) if part != suffix]
    return [
        *(path.with_suffix(spelling) for part in parts for spelling in (part, part.upper())),
        *(Path(f"{path}{more}") for more in _APPENDED.get(suffix, ())),
    ]


def decoded(link: Link) -> dict[str, Any]:
    """The parts of a URI that are set."""
    parts = QgsProviderRegistry.instance().decodeUri(link.provider, link.uri)
    return {key: value for key, value in parts.items() if value}


def connection(link: Link) -> Any:
    """To a link's database, for running SQL."""
    address = QgsDataSourceUri(link.uri).connectionInfo(False)
    metadata = QgsProviderRegistry.instance().providerMetadata(link.provider)
    return metadata.createConnection(address, {})


def on_server(link: Link) -> list[Place]:
    """A database table, or the tables behind a view or query.

    PostgreSQL itself is asked, because one table has many names: by host or by socket, through
    a service, with or without its schema.
    """
    uri = QgsDataSourceUri(link.uri)
    if link.provider == "postgres":
        with suppress(*SERVER_ERRORS):
            return _in_postgres(connection(link), uri)
    return [Place(f"{link.provider} {uri.service()} {uri.host()} {uri.database()}", uri.table())]


def _in_postgres(database: Any, uri: QgsDataSourceUri) -> list[Place]:
    ((server, schema),) = database.executeSql(
        "SELECT extract(epoch FROM pg_postmaster_start_time()) || ' ' || current_database(), "
        "current_schema()::text"
    )
    if uri.table().startswith("("):
        named = database.executeSql("SELECT DISTINCT relname::text FROM pg_class")
        words = [literal(name) for (name,) in named if mentions(uri.table(), name)]
        start = f"relname IN ({', '.join(words) or 'NULL'})"
    else:
        name = ".".join(map(quoted, filter(None, (uri.schema(), uri.table()))))
        start = f"oid = to_regclass({literal(name)})"
    found = database.executeSql(
        f"WITH RECURSIVE used(id) AS (SELECT oid FROM pg_class WHERE {start} UNION "  # nosec B608
        "SELECT d.refobjid FROM used JOIN pg_rewrite r ON r.ev_class = used.id "
        "JOIN pg_depend d ON d.objid = r.oid AND d.refclassid = 'pg_class'::regclass) "
        "SELECT nspname || '.' || relname FROM used JOIN pg_class c ON c.oid = used.id "
        "JOIN pg_namespace n ON n.oid = c.relnamespace"
    )
    tables = [name for (name,) in found] or [f"{uri.schema() or schema}.{uri.table()}"]
    return [Place(f"postgres {server}", table) for table in tables]


def mentions(sql: str, table: str) -> bool:
    return bool(re.search(rf"(?<!\w){re.escape(table)}(?!\w)", sql, re.IGNORECASE))
