"""Numbers from table cells, which a CSV or a spreadsheet may have turned into text."""

from __future__ import annotations

import math
import re
from numbers import Real
from typing import Any, Callable

import numpy as np

from .arrays import Floats, Ints, Values
from .errors import QuadratError, counted

NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")

RowNamer = Callable[[int], str]

_NODATA = 1e38
_MISSING = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "-"})
_NUMBER_LIKE = re.compile(r"[<>≤≥~+−-]?\s*[.,]?[0-9][0-9.,'’\s]*(?:[eE][+-]?[0-9]+)?%?")


def row_number(row: int) -> str:
    return f"row {row + 1}"


def name_rows(rows: Ints, name_row: RowNamer = row_number) -> str:
    """The first few rows by name, and the count of the rest."""
    named = ", ".join(name_row(int(row)) for row in rows[:5])
    return f"{named} and {len(rows) - 5:,} more" if len(rows) > 5 else named


def is_missing(value: Any) -> bool:
    if isinstance(value, str):
        return value.strip().casefold() in _MISSING
    return value is None or (isinstance(value, Real) and math.isnan(value))


def _number(value: Any) -> float:
    """NaN where the value is missing, and infinity where it is no number."""
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, str) and NUMBER.fullmatch(value.strip()):
        return float(value)
    return math.nan if is_missing(value) else math.inf


def to_numbers(values: Values, name_row: RowNamer = row_number) -> Floats:
    """The values as floats, NaN where missing. Anything else is refused, never guessed.

    >>> to_numbers([1, " 2.5", None, "NA"]).tolist()
    [1.0, 2.5, nan, nan]
    """
    if isinstance(values, np.ndarray) and values.dtype.kind in "biuf":
        numbers = np.ma.filled(values.astype(float), np.nan)
    else:
        values = list(values)
        if set(map(type, values)) <= {int, float, type(None)}:
            numbers = np.array(values, dtype=float)
        else:
            numbers = np.array([_number(value) for value in values], dtype=float)
    bad = np.flatnonzero(np.isinf(numbers))
    if len(bad):
        others = f" (and {counted(len(bad) - 1, 'other row')})" if len(bad) > 1 else ""
        raise QuadratError(
            f"numbers are needed, but {name_row(int(bad[0]))} holds '{values[bad[0]]}'{others}. "
            "Write numbers with a decimal point and no other marks, or choose a numeric field."
        )
    for row in np.flatnonzero(np.abs(numbers) >= _NODATA):
        raise QuadratError(
            f"{name_row(int(row))} holds {numbers[row]:.4g}, which is a raster's code for no data. "
            "Empty those cells."
        )
    return numbers


def holds_classes(values: Values) -> bool:
    """Whether a column holds class names rather than numbers, some perhaps mistyped.

    >>> holds_classes(["wheat", "maize", "3"]), holds_classes(["1.5", "2,5", "<0.1", "lost"])
    (True, False)
    """
    present = [value for value in values if not is_missing(value)]
    words = sum(
        isinstance(value, (bool, np.bool_))
        or not (isinstance(value, Real) or _NUMBER_LIKE.fullmatch(str(value).strip()))
        for value in present
    )
    return 2 * words > len(present)


def check_costs(costs: Floats, name_row: RowNamer = row_number) -> None:
    unusable = np.flatnonzero(~(costs > 0))
    if len(unusable):
        raise QuadratError(
            "every unit needs a cost above 0, but it is empty, zero or negative for "
            f"{name_rows(unusable, name_row)}. Enter those costs, or filter the units out of "
            "the frame if they are no part of the population."
        )
