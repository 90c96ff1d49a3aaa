"""Reading spreadsheets."""

from __future__ import annotations

from pathlib import Path
from typing import Any, ClassVar

from osgeo import gdal, ogr

from ...core.tables import books
from .. import inputs
from ..measure import Measurement, measured
from .case import Answer, Case, Check


class _ReadsWorkbook:
    """The peer is GDAL with its guesses at headers and types switched off."""

    title = "50,000 rows of 10 cells, core"
    peer_title = "GDAL, as text"
    target: ClassVar[float] = 1 / 3
    driver: ClassVar[str]

    def book(self) -> Path:
        raise NotImplementedError

    def prepare(self) -> None:
        self.book()

    def ours(self) -> Measurement:
        with measured() as found:
            rows = books.read_sheet(self.book().read_bytes()).rows
        found.answer["rows"] = [cells for _, cells in rows]
        return found

    def peer(self) -> Measurement:
        gdal.SetConfigOption(f"OGR_{self.driver}_HEADERS", "DISABLE")
        gdal.SetConfigOption(f"OGR_{self.driver}_FIELD_TYPES", "STRING")
        with measured() as found:
            book = ogr.Open(str(self.book()))
            columns = range((sheet := book.GetLayer(0)).GetLayerDefn().GetFieldCount())
            found.answer["rows"] = [list(map(row.GetFieldAsString, columns)) for row in sheet]
        return found

    def checks(self, ours: Answer, peer: Answer) -> list[Check]:
        def values(answer: Answer) -> list[Any]:
            return [c if c[0].isalpha() else float(c) for row in answer["rows"] for c in row]

        return [(values(ours) == values(peer), f"all cells of {len(peer['rows']):,} rows")]


class ReadXlsx(_ReadsWorkbook, Case):
    driver = "XLSX"

    def book(self) -> Path:
        return inputs.xlsx(self.folder, 50_000)


class ReadOds(_ReadsWorkbook, Case):
    driver = "ODS"

    def book(self) -> Path:
        return inputs.ods(self.folder, 50_000)
