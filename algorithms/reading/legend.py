"""The names that a raster file gives its classes."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from osgeo import gdal, ogr

from ...core.labels import label

_NAME = re.compile("name|label|naam|nom", re.IGNORECASE)
_CLASS = re.compile("class|klass|clase|cover|categ|legend", re.IGNORECASE)
_DESCRIPTION = re.compile("desc", re.IGNORECASE)
_OTHER = re.compile(
    r"code|abbr|colou?r|rgb|hex|file|source|author|note|comment|remark|(\b|_)(id|cd)$",
    re.IGNORECASE,
)
# Codes such as 41, F2 and FOR have none of these.
_WORD = re.compile(r"[a-z]{2}|[A-Z]{5}|[^\x00-\x7f]")
_HEX_COLOUR = re.compile(r"#[0-9a-f]{6,8}", re.IGNORECASE)

_Table = tuple[Sequence[Any], Mapping[str, Sequence[str]]]
"""Each row's pixel value, and the text columns by title."""


def without_codes(texts: Mapping[float, str]) -> dict[float, str]:
    """A style's labels. The number in "1 - 10 years" stays, as do those in "2 crops", "3 crops"."""
    rest = {
        value: re.sub(rf"^{re.escape(label(value))}(\s+[-:]?\s*|$)", "", text)
        for value, text in texts.items()
    }
    names = {value: name for value, name in rest.items() if name}
    if len(set(names.values())) < len({texts[value] for value in names}):
        return {value: texts[value] for value in names}
    return {value: texts[value] if name[0].isdigit() else name for value, name in names.items()}


def class_names(band: gdal.Band, files: Sequence[str]) -> dict[float, str]:
    """By stored value: from an Esri table beside it, the attribute table or the category names."""
    categories = _decoded(band.GetCategoryNames() or [])
    # The Esri table comes first, as a recent GDAL offers its own reading of it as the next.
    return (
        _named(*_esri_table(Path(f"{files[0]}.vat.dbf")) if files else ([], {}))
        or _named(*_attribute_table(band.GetDefaultRAT()))
        or _named(range(len(categories)), {"": categories})
    )


def _named(values: Sequence[Any], columns: Mapping[str, Sequence[str]]) -> dict[float, str]:
    if not columns:
        return {}
    names = columns[max(columns, key=lambda title: _fitness(title, columns[title]))]
    return {float(value): name for value, name in zip(values, names) if value is not None and name}


def _fitness(title: str, cells: Sequence[str]) -> tuple[int, ...]:
    """How much a column looks like the classes' names, rather than their codes or groups."""
    names = set(cells) - {""}
    words = sum(bool(_WORD.search(name)) and not _HEX_COLOUR.fullmatch(name) for name in names)
    return (
        bool(names),
        2 * words > len(names),
        len(names) > 1,
        not _OTHER.search(title),
        bool(_NAME.search(title) or _CLASS.search(title)),
        len(names),
        bool(_NAME.search(title)),
        bool(_DESCRIPTION.search(title)),
        words,
    )


def _decoded(cells: Sequence[str | bytes | None], stated: str = "") -> list[str]:
    """UTF-8 if all of it is, whatever is stated; else the stated code page, or Windows-1252."""
    # Bytes that are not UTF-8 arrive as surrogates or as bytes.
    raw = [c if isinstance(c, bytes) else (c or "").encode(errors="surrogateescape") for c in cells]
    # GDAL calls Esri's "ANSI" ISO-8859-1, which lacks the dashes and quotes of Windows-1252.
    for encoding in ("utf-8", "" if stated.upper() == "ISO-8859-1" else stated):
        with suppress(UnicodeError, LookupError):
            return [cell.decode(encoding).strip() for cell in raw]
    # A full field can end in the middle of a character.
    is_cut = stated.upper() == "UTF-8" and not b" ".join(raw).decode(errors="ignore").isascii()
    return [cell.decode("utf-8" if is_cut else "cp1252", errors="replace").strip() for cell in raw]


def _attribute_table(table: Any) -> _Table:
    if table is None:
        return [], {}
    places, rows = range(table.GetColumnCount()), range(table.GetRowCount())
    titles = _decoded([table.GetNameOfCol(place) for place in places])
    texts = [p for p in places if table.GetUsageOfCol(p) == gdal.GFU_Name] or [
        p for p in places if table.GetTypeOfCol(p) == gdal.GFT_String
    ]
    if not texts:
        return [], {}
    low, high, value = map(table.GetColOfUsage, (gdal.GFU_Min, gdal.GFU_Max, gdal.GFU_MinMax))
    if value < 0:
        value = next((p for p in places if titles[p].lower() == "value"), -1)
    if value >= 0:
        values = [table.GetValueAsDouble(row, value) for row in rows]
    elif min(low, high) >= 0:
        # The name of a range of values is not that of any one class.
        spans = [[table.GetValueAsDouble(row, end) for end in (low, high)] for row in rows]
        values = [first if first == last else None for first, last in spans]
    else:
        binned, start, step = table.GetLinearBinning()
        values = [start + row * step if binned else row for row in rows]
    return values, {
        titles[p]: _decoded([table.GetValueAsString(row, p) for row in rows]) for p in texts
    }


def _esri_table(path: Path) -> _Table:
    source = None
    with suppress(RuntimeError):
        # Without an encoding, GDAL leaves the bytes as they are.
        if path.is_file():
            source = gdal.OpenEx(str(path), gdal.OF_VECTOR, open_options=["ENCODING="])
    if source is None:
        return [], {}
    table = source.GetLayer()
    stated = (
        table.GetMetadataItem("ENCODING_FROM_CPG", "SHAPEFILE")
        or table.GetMetadataItem("ENCODING_FROM_LDID", "SHAPEFILE")
        or ""
    )
    fields, value = table.schema, table.GetLayerDefn().GetFieldIndex("value")
    titles = _decoded([field.name for field in fields], stated)
    texts = [p for p, field in enumerate(fields) if field.type == ogr.OFTString and p != value]
    rows = list(table) if texts and value >= 0 else []
    return [row.GetFieldAsDouble(value) for row in rows], {
        titles[p]: _decoded([row.GetFieldAsString(p) for row in rows], stated) for p in texts
    }
