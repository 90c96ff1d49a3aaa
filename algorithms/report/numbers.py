"""Numbers rounded to the digits that their standard error supports."""

from __future__ import annotations

import math

UNKNOWN = "–"


def beside(value: float, se: float) -> str:
    """`value` to the second significant digit of `se`, or to six digits if that is 0 or unknown.

    >>> beside(538279.96, 36528.4), beside(71.5037, 4.852), beside(0.25, 0)
    ('538,000', '71.5', '0.25')
    """
    if not se > 0:
        return plain(value, 6)
    return _to_decimals(value, 1 - math.floor(math.log10(se)))


def plain(value: float, digits: int = 3) -> str:
    """To `digits` significant digits, keeping all those before the decimal point."""
    if not math.isfinite(value) or value == 0:
        return _to_decimals(value, 0)
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = _to_decimals(value, decimals)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def _to_decimals(value: float, decimals: int) -> str:
    if not math.isfinite(value):
        return UNKNOWN
    if decimals > 12 or abs(value) >= 1e15:
        return f"{value:.6g}"
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}"
