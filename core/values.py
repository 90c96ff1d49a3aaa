"""Numbers from table cells, which a CSV or a spreadsheet may have turned into text."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping
from numbers import Real
from typing import Any, Callable

import numpy as np

from . import notations, numerals
from .arrays import Floats, Ints, Values
from .errors import QuadratError, counted
from .numerals import NUMBER as NUMBER
from .numerals import Decimal

RowNamer = Callable[[int], str]

_NODATA = 1e38
_NODATA_CODES = (
    -9999,
    -99999,
    -999999,
    -9999.9,
    -9999.99,
    -32768,
    -32767,
    -2147483648,
    -2147483647,
)
_CODES_IF_FAR_OUT = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99),
    *(999, 999.9, 9999, 99999, 999999, 32767, 65535),
)
_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "nan", "null", "-", "--", "–", "—"})
_NUMBER_LIKE = re.compile(
    r"[<>≤≥~+-]?=?\s*[.,]?[0-9][0-9.,'\s]*(?:[eE][+-]?[0-9]+)?%?|#[A-Z/0]{3,8}[!?]|[+-]?[Ii]nf"
)
_WITH_UNIT = re.compile(r"[+-]?[0-9][0-9.,]* ?([^\s0-9.,:/-][^\s0-9]{0,7}[23]?)")
_RANGE = re.compile(r"[0-9][0-9.,]*%? ?(?:[-–]|to) ?[0-9][0-9.,]*[^0-9]*")
_DATE = re.compile(r"[0-9]{4}[-/][0-9]{2}[-/][0-9]{2}")
_YEAR = re.compile(r"(?:19|20)[0-9]{2}(?:[.,][0-9]+)?")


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


def is_zero(value: Any) -> bool:
    return numerals.readings(value) == [0] if isinstance(value, str) else bool(value == 0)


def distinct_texts(values: Values) -> set[str]:
    """The text cells that have a value, without outer spaces."""
    if not any(issubclass(kind, str) for kind in set(map(type, values))):
        return set()
    texts = {value for value in values if isinstance(value, str)}
    return {text.strip() for text in texts if not is_missing(text)}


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
    if notations.is_below_limit(text):
        return (
            "That marks a value below a detection limit. Enter a number for such values, such as "
            "half the limit: left empty, they would make the mean too high."
        )
    if _DATE.fullmatch(text):
        return (
            "A spreadsheet that expects decimal commas turns a number such as 1.5 into a date. "
            "Use the file from before it was opened there, or enter the numbers again."
        )
    if text.endswith("%") and numerals.readings(text[:-1]):
        return "Give the percent sign to all numbers or to none, and use one decimal mark."
    if notations.are_codes([text]):
        return "It may list several choices. If it is one number, remove the spaces."
    if numerals.EITHER_WAY.fullmatch(text):
        return (
            "Its mark can stand for decimals or for thousands. Say which with the option DECIMAL, "
            "and use one decimal mark throughout."
        )
    if numerals.mark_shown(text) != "unknown":
        return "Other rows have another decimal mark. Use the same one throughout."
    return "Enter a plain number there, or empty the cell if the value is missing."


def _from_text(values: list[Any], decimal: Decimal) -> Floats:
    texts = {value for value in values if isinstance(value, str)}
    has_numbers = any(isinstance(value, Real) and abs(float(value)) > 0 for value in values)
    bare = {} if has_numbers else notations.percentages(texts)
    # A sign by itself is no missing value.
    cells = {text: text if is_missing(bare.get(text)) else bare[text] for text in texts}
    mark = numerals.column_mark(map(numerals.tidy, cells.values()), decimal)
    read = {text: _number(cell, mark) for text, cell in cells.items()}
    if notations.are_choices(distinct_texts(list(texts))):
        read.update({text: math.inf for text in texts if " " in text.strip()})
    return np.array(
        [read[v] if isinstance(v, str) else _number(v, mark) for v in values], dtype=float
    )


def to_numbers(
    values: Values, name_row: RowNamer = row_number, *, decimal: Decimal = "unknown"
) -> Floats:
    """The values as floats, NaN where missing. Anything else is refused, never guessed.

    `decimal` settles text such as 1,234 where the other values do not.
    A column of 25% and 50% is 25 and 50.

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
            numbers = _from_text(values, decimal)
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


def lost_decimals(numbers: Floats) -> Ints:
    """The rows that seem to have been 1.213 before a spreadsheet read the point as for thousands.

    That befalls just the numbers from 1 to 1000 with three decimals. They become whole, and a
    thousand times as large as those that were spared.

    >>> lost_decimals(np.array([1304, 1.33, 1265])).tolist()
    [0, 2]
    """
    size = np.abs(numbers)
    is_large = size >= 1000
    large, spared = size[is_large], size[(size > 0) & ~is_large]
    if not (len(large) and large.max() < 1e6 and (large % 1 == 0).all() and (large % 10).any()):
        return np.empty(0, dtype=int)
    whole, in_hundredths, in_thousandths = (
        np.isclose(spared, spared.round(decimals), rtol=1e-7, atol=0) for decimals in (0, 2, 3)
    )
    fits = (
        not whole.all()
        and not (in_thousandths & ~in_hundredths & (spared > 1)).any()
        and large.min() > 3 * spared.max()
        and 100 < np.median(large) / np.median(spared) < 10_000
    )
    return np.flatnonzero(is_large & fits)


def _text_counts(values: Values) -> Counter[str]:
    counts: Counter[str] = Counter()
    for value, count in Counter(values).items():
        if not is_missing(value):
            counts[numerals.tidy(str(value))] += count
    return counts


def _has_limits(counts: Mapping[str, int]) -> bool:
    """Whether some values are below a limit. Not where ND is a state, or <5 comes before 5-10."""
    marks = set(filter(notations.is_below_limit, counts))
    if not marks or any(map(_RANGE.fullmatch, counts)):
        return False
    numbers = set(filter(_NUMBER_LIKE.fullmatch, counts))
    words = sum(counts[text] for text in counts.keys() - marks - numbers)
    is_plain = bool(numbers) or any("<" in mark for mark in marks)
    return not words or (is_plain and 2 * words < sum(counts.values()))


def holds_no_number(values: Values) -> bool:
    """Whether no cell is a number, a percentage or a value below a limit.

    >>> holds_no_number(["35.2 secs", "49.79 9.24"]), holds_no_number(["35.2 secs", "8"])
    (True, False)
    """
    counts = _text_counts(values)
    has_numbers = any(numerals.readings(text.removesuffix("%")) for text in counts)
    return not (has_numbers or _has_limits(counts))


def holds_classes(values: Values) -> bool:
    """Whether a column holds class names rather than numbers, some perhaps mistyped.

    >>> holds_classes(["wheat", "maize", "3"]), holds_classes(["1.5", "lost", "lost", "none"])
    (True, False)
    """
    if {*map(type, values)} <= {int, float, type(None)}:
        return False
    if notations.are_choices(distinct_texts(values)):
        return True
    counts = _text_counts(values)
    if _has_limits(counts):
        return False
    numbers = set(filter(_NUMBER_LIKE.fullmatch, counts))
    plain = list(filter(numerals.readings, numbers))
    if not plain and any(map(_RANGE.fullmatch, counts)):
        return True
    # A spreadsheet makes dates of numbers such as 1.5.
    if not all(map(_YEAR.fullmatch, plain)):
        numbers.update(filter(_DATE.fullmatch, counts))
    units = {text: found[1] for text in counts if (found := _WITH_UNIT.fullmatch(text))}
    if len(set(units.values())) == 1 and len(units) > 1:
        numbers |= units.keys()
    words = counts.keys() - numbers
    return (
        len(words) > len(numbers)
        and sum(counts[word] for word in words) > sum(counts[number] for number in numbers)
        and not any(numerals.mark_shown(number) != "unknown" for number in numbers)
    )


def check_costs(costs: Floats, name_row: RowNamer = row_number) -> None:
    unusable = np.flatnonzero(~(costs > 0))
    if len(unusable):
        raise QuadratError(
            "every unit needs a cost above 0, but it is empty, zero or negative for "
            f"{name_rows(unusable, name_row)}. Enter those costs, or filter the units out of "
            "the frame if they are no part of the population."
        )
