"""Times as decimal years, from years or from the usual spellings of dates."""

from __future__ import annotations

import calendar
import datetime
import re
from typing import Any, Literal

import numpy as np

from .arrays import Floats, Values
from .errors import QuadratError
from .values import NUMBER, RowNamer, is_missing, row_number

DateOrder = Literal["unknown", "dmy", "mdy"]

HALF_A_DAY = 0.5 / 366
"""Times this near each other are one: files round them."""

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_CLOCK = re.compile(r"[t ]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]m|z|[+-]\d\d(:?\d\d)?)?$")
_PIECES = re.compile(r"[0-9]{1,8}(?![0-9])|[a-z]+|[0-9]+")
_ORDINALS = ("st", "nd", "rd", "th", "of")
# A spreadsheet counts days from 1900, which puts 1927 to 2099 here.
_DAY_COUNTS = (10_000, 73_050)


def to_years(
    values: Values, name_row: RowNamer = row_number, *, order: DateOrder = "unknown"
) -> Floats:
    """Numbers stay as they are, and NaN stands for a missing time.

    Whether 03/04/2025 is in March is taken from `order`, or from another date in `values` that
    can be read only one way.

    >>> to_years([2020, "2021-07-02", "1 Jan 2024", "31/12/2022", None]).round(3).tolist()
    [2020.0, 2021.499, 2024.0, 2022.997, nan]
    """
    first_row: dict[Any, int] = {}
    cells = [None if is_missing(value) else value for value in values]
    for row, value in enumerate(cells):
        if value is not None:
            first_row.setdefault(value, row)
    readings = {value: _readings(value, name_row(row)) for value, row in first_row.items()}
    orders = {"dmy", "mdy"} if order == "unknown" else {order}
    for value, reading in readings.items():
        if not (orders := orders & reading.keys()):
            raise QuadratError(
                f"{name_row(first_row[value])} holds '{value}', which has day and month in "
                "another order than the other dates or the option DATE_ORDER. Write dates as "
                "2025-04-03."
            )
    years = {None: np.nan}
    for value, reading in readings.items():
        years[value], *others = {reading[possible] for possible in orders}
        if others:
            raise QuadratError(
                f"{name_row(first_row[value])} holds '{value}', which can be read with the day or "
                "with the month first. Say which with the option DATE_ORDER, or write dates as "
                "2025-04-03."
            )
    return np.array([years[value] for value in cells], dtype=float)


def describe(time: float) -> str:
    """A time as its users wrote it.

    >>> [describe(time) for time in (2020.0, 2020.5, *to_years(["2021-03-04"]))]
    ['2020', '2020.5', '2021-03-04']
    """
    if 1000 < time < 9999 and abs(time - round(time, 3)) > 1e-9:
        days = time % 1 * (365 + calendar.isleap(int(time)))
        if abs(days - round(days)) < 1e-3:
            return iso_date(time)
    return f"{time:.10g}"


def is_date(text: str) -> bool:
    """Whether this is a day, a month and a year, however it is to be read, and no time of day."""
    pieces = [piece for piece in _PIECES.findall(text.casefold()) if piece not in _ORDINALS]
    return len(pieces) == 3 and ":" not in text and bool(_dates(text.casefold()))


def iso_date(time: float) -> str:
    year = int(time)
    days = round((time - year) * (365 + calendar.isleap(year)))
    return str(datetime.date(year, 1, 1) + datetime.timedelta(days))


def _readings(value: Any, row: str) -> dict[str, float]:
    """The decimal year under each order of day and month that makes sense."""
    text = _CLOCK.sub("", str(value).strip().casefold())
    if re.fullmatch(r"[0-9]{4},[0-9]+", text):
        text = text.replace(",", ".")
    elif re.fullmatch(r"(0[1-9]|1[0-2])\.(19|20)[0-9]{2}", text):
        text = text.replace(".", "/")
    if NUMBER.fullmatch(text) and not re.fullmatch(r"(1[89]|20)[0-9]{6}(\.0)?", text):
        if _DAY_COUNTS[0] <= float(text) <= _DAY_COUNTS[1] or not np.isfinite(float(text)):
            raise QuadratError(
                f"{row} holds '{value}', which is no year and may be a spreadsheet's count of "
                "days. Format those cells as dates, or give years."
            )
        return dict.fromkeys(("dmy", "mdy"), float(text))
    readings = {}
    for order, (year, month, day) in _dates(text).items():
        try:
            days = (datetime.date(year, month, day) - datetime.date(year, 1, 1)).days
        except (ValueError, OverflowError):
            continue
        readings[order] = year + days / (365 + calendar.isleap(year))
    if not readings:
        raise QuadratError(
            f"{row} holds '{value}', which is neither a year nor a date with a four-digit year. "
            "Write it as 2025 or 2025-04-03."
        )
    return readings


def _dates(text: str) -> dict[str, tuple[int, int, int]]:
    if NUMBER.fullmatch(text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:8]}"
    pieces = [piece for piece in _PIECES.findall(text) if piece not in _ORDINALS]
    numbers = [piece for piece in pieces if piece.isdigit()]
    months = [
        place + 1
        for piece in pieces
        for place, name in enumerate(_MONTHS)
        if len(piece) >= 3 and name.startswith(piece)
    ]
    years = [int(number) for number in numbers if len(number) == 4]
    short = [int(number) for number in numbers if len(number) <= 2]
    if len(years) != 1 or len(pieces) != 1 + len(short) + len(months) or len(pieces) not in (2, 3):
        return {}
    if len(pieces) == 3 and not months and len(numbers[0]) != 4:
        if len(numbers[2]) != 4:
            return {}
        return {"dmy": (years[0], short[1], short[0]), "mdy": (years[0], short[0], short[1])}
    if len(months) > 1 or ("," in text and not months):
        return {}
    month, day, *_ = *months, *short, 1
    return dict.fromkeys(("dmy", "mdy"), (years[0], month, day))
