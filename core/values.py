"""Numbers from table cells, which a CSV or a spreadsheet may have turned into text."""

from __future__ import annotations

import math
import re
from collections import Counter
from numbers import Real
from typing import Any, Callable

import numpy as np

from . import numerals
from .arrays import Floats, Ints, Values
from .errors import QuadratError, counted
from .numerals import NUMBER as NUMBER
from .numerals import Decimal

RowNamer = Callable[[int], str]

_NODATA = 1e38
_NODATA_CODES = (-9999, -99999, -999999, -9999.9, -32768, -32767, -2147483648, -2147483647)
_CODES_IF_FAR_OUT = (-99, -99.9, -999, -999.9, 999, 999.9, 9999, 99999, 999999, 32767, 65535)
_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "-", "--", "–", "—"})
_NUMBER_LIKE = re.compile(
    r"[<>≤≥~+-]?=?\s*[.,]?[0-9][0-9.,'\s]*(?:[eE][+-]?[0-9]+)?%?|#[A-Z/0]{3,8}[!?]|[+-]?[Ii]nf"
)
_WITH_UNIT = re.compile(r"[+-]?[0-9][0-9.,]* ?([^\s0-9.,:/-][^\s0-9]{0,7}[23]?)")


def row_number(row: int) -> str:
    return f"row {row + 1}"


def name_rows(rows: Ints, name_row: RowNamer = row_number) -> str:
    """The first few rows by name, and the count of the rest."""
    named = ", ".join(name_row(int(row)) for row in rows[:5])
    return f"{named} and {len(rows) - 5:,} more" if len(rows) > 5 else named


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() in _MISSING
    return value is None or (isinstance(value, (float, int, Real)) and math.isnan(value))


def _number(value: Any, mark: Decimal) -> float:
    """NaN where the value is missing, and infinity where it is no number."""
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, str):
        text = numerals.tidy(value)
        unclear = mark == "unknown" and numerals.EITHER_WAY.fullmatch(text)
        # Where the mark is unknown, the unclear number is the one to name.
        own = numerals.mark_shown(text) if mark == "unknown" else mark
        if not unclear and (plain := numerals.plain(text, own)):
            return float(plain)
    return math.nan if is_missing(value) else math.inf


def _advice(value: Any) -> str:
    text = numerals.tidy(str(value))
    if numerals.EITHER_WAY.fullmatch(text):
        return (
            "Its mark can stand for decimals or for thousands. Say which with the option DECIMAL, "
            "and use one decimal mark throughout."
        )
    if numerals.mark_shown(text) != "unknown":
        return "Other rows have another decimal mark. Use the same one throughout."
    return "Enter a plain number there, or empty the cell if the value is missing."


def to_numbers(
    values: Values, name_row: RowNamer = row_number, *, decimal: Decimal = "unknown"
) -> Floats:
    """The values as floats, NaN where missing. Anything else is refused, never guessed.

    `decimal` settles text such as 1,234 where the other values do not.

    >>> to_numbers([1, " 2,5", None, "NA", "1 200"]).tolist()
    [1.0, 2.5, nan, nan, 1200.0]
    """
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        numbers = np.ma.filled(values.astype(float), np.nan)
    else:
        values = list(values)
        if set(map(type, values)) <= {int, float, type(None)}:
            numbers = np.array(values, dtype=float)
        else:
            texts = {value for value in values if isinstance(value, str)}
            mark = numerals.column_mark(map(numerals.tidy, texts), decimal)
            read = {text: _number(text, mark) for text in texts}
            numbers = np.array(
                [read[v] if isinstance(v, str) else _number(v, mark) for v in values], dtype=float
            )
    bad = np.flatnonzero(np.isinf(numbers))
    if len(bad):
        others = f" (and {counted(len(bad) - 1, 'other row')})" if len(bad) > 1 else ""
        raise QuadratError(
            f"numbers are needed, but {name_row(int(bad[0]))} holds '{values[bad[0]]}'{others}. "
            f"{_advice(values[bad[0]])}"
        )
    for row in np.flatnonzero(np.abs(numbers) >= _NODATA):
        raise QuadratError(
            f"{name_row(int(row))} holds {numbers[row]:.4g}, which is a raster's code for no data. "
            "Empty those cells."
        )
    return numbers


def nodata_rows(numbers: Floats) -> Ints:
    """The rows that hold a usual code for no data, such as -9999, or 999 far above the rest.

    >>> nodata_rows(np.array([3, -9999, 999, 5])).tolist(), nodata_rows(np.array([800, 999])).size
    ([1, 2], 0)
    """
    sure, perhaps = np.isin(numbers, _NODATA_CODES), np.isin(numbers, _CODES_IF_FAR_OUT)
    others = numbers[~sure & ~perhaps & ~np.isnan(numbers)]
    if not len(others):
        return np.flatnonzero(sure)
    low, high = min(others.min(), 0), max(others.max(), 0)
    return np.flatnonzero(
        (sure & (numbers < low)) | (perhaps & ((numbers < 3 * low) | (numbers > 3 * high)))
    )


def holds_classes(values: Values) -> bool:
    """Whether a column holds class names rather than numbers, some perhaps mistyped.

    >>> holds_classes(["wheat", "maize", "3"]), holds_classes(["1.5", "lost", "lost", "none"])
    (True, False)
    """
    counts = Counter(values)
    texts = {v: numerals.tidy(str(v)) for v in counts if not is_missing(v)}
    numbers = {value for value, text in texts.items() if _NUMBER_LIKE.fullmatch(text)}
    units = {
        value: found[1] for value, text in texts.items() if (found := _WITH_UNIT.fullmatch(text))
    }
    if len(set(units.values())) == 1 and len(units) > 1:
        numbers |= units.keys()
    words = texts.keys() - numbers
    return (
        len(words) > len(numbers)
        and sum(counts[word] for word in words) > sum(counts[number] for number in numbers)
        and not any(numerals.mark_shown(texts[number]) != "unknown" for number in numbers)
    )


def check_costs(costs: Floats, name_row: RowNamer = row_number) -> None:
    unusable = np.flatnonzero(~(costs > 0))
    if len(unusable):
        raise QuadratError(
            "every unit needs a cost above 0, but it is empty, zero or negative for "
            f"{name_rows(unusable, name_row)}. Enter those costs, or filter the units out of "
            "the frame if they are no part of the population."
        )
