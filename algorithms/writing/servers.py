"""Tables on a database server, and whatever else only a provider of QGIS can write."""

from __future__ import annotations

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from qgis.core import (
    QgsDataSourceUri,
    QgsFeatureSink,
    QgsProcessingContext,
    QgsProcessingUtils,
)
from qgis.PyQt import sip

from ...core.progress import Progress, silent
from ..convert.places import SERVER_ERRORS, Link, connection
from ..convert.sql import literal, quoted
from .change import Change
from .drafts import HeldDraft
from .failures import require

_ROWS_AT_ONCE = 5000


class Upload(Change):
    """Where no table can be swapped: QGIS drops the old one, then writes the new one."""

    def __init__(self, draft: HeldDraft, context: QgsProcessingContext) -> None:
        self.title, self._draft, self._context = draft.destination.title, draft, context

    def apply(self) -> None:
        _upload(self._draft, self._draft.destination.text, self._context, silent)


class PostgresSwap(Change):
    """Uploads tables of one database under other names, then renames them in one transaction."""

    def __init__(
        self, title: str, drafts: Sequence[HeldDraft], context: QgsProcessingContext
    ) -> None:
        self.title, self._context = title, context
        self._drafts = {f"quadrat_incomplete_{secrets.token_hex(4)}": one for one in drafts}
        self._link = Link("postgres", drafts[0].destination.uri)

    def prepare(self, progress: Progress) -> None:
        for name, draft in self._drafts.items():
            old = QgsDataSourceUri(draft.destination.uri)
            new = QgsDataSourceUri(old)
            new.setDataSource(old.schema(), name, old.geometryColumn(), "", old.keyColumn())
            _upload(draft, f"postgres://{new.uri(False)}", self._context, progress)
            count = self._run(f"SELECT count(*) FROM {_table(draft, name)}")  # nosec B608
            require(int(count[0][0]) == len(draft.features), "not all rows arrived")
        # A rehearsal, since a view or a missing right can forbid it.
        self._run(f"{self._swap()} ROLLBACK")

    def apply(self) -> None:
        self._run(self._swap())
        for name, draft in self._drafts.items():
            table = draft.destination.table
            # Only for tidiness, and the new names may be taken.
            with suppress(OSError):
                for (part,) in self._run(
                    f"SELECT relname::text FROM pg_class WHERE relname LIKE {literal(f'{name}%')}"  # nosec B608
                ):
                    tidy = quoted(part.replace(name, table))
                    self._run(f"ALTER TABLE {_table(draft, part)} RENAME TO {tidy}")

    def undo(self) -> None:
        for name, draft in self._drafts.items():
            with suppress(OSError):
                self._run(f"DROP TABLE IF EXISTS {_table(draft, name)}")

    def _swap(self) -> str:
        """Statements that are sent together form one transaction."""
        return "SET LOCAL lock_timeout = '10s';" + "".join(
            f"DROP TABLE IF EXISTS {_table(draft, draft.destination.table)};"
            f"ALTER TABLE {_table(draft, name)} RENAME TO {quoted(draft.destination.table)};"
            for name, draft in self._drafts.items()
        )

    def _run(self, statements: str) -> list[list[str]]:
        with _provider_errors():
            return connection(self._link).executeSql(statements)


def _table(draft: HeldDraft, name: str) -> str:
    schema = QgsDataSourceUri(draft.destination.uri).schema()
    return ".".join(map(quoted, filter(None, (schema, name))))


@contextmanager
def _provider_errors() -> Iterator[None]:
    try:
        yield
    except SERVER_ERRORS as error:
        # QGIS quotes the whole statement or address before the server's own words.
        _, _, reason = str(error).rpartition("ERROR:")
        raise OSError(" ".join(reason.partition("HINT:")[0].split()).rstrip("] ")) from None


def _upload(draft: HeldDraft, text: str, context: QgsProcessingContext, progress: Progress) -> None:
    options, rows = dict(draft.destination.options), draft.features
    with _provider_errors():
        sink, _ = QgsProcessingUtils.createFeatureSink(text, context, *draft.schema, options)
        try:
            for start in range(0, len(rows), _ROWS_AT_ONCE):
                progress(start / len(rows))
                some = rows[start : start + _ROWS_AT_ONCE]
                added = sink.addFeatures(some, QgsFeatureSink.Flag.FastInsert)
                require(added and sink.flushBuffer(), sink.lastError() or "a row was refused")
        finally:
            sip.delete(sink)
