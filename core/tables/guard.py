"""Keeping text in a CSV from becoming a formula or a date when a spreadsheet opens it.

Quotes do not prevent that. An apostrophe in front does, and is taken off again on reading.
"""

from __future__ import annotations

import re

from ..numerals import NUMBER, tidy

_MONTH = (
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|m[aä]r(?:ch|z)?|apr(?:il)?|ma[yi]|jun[ei]?|jul[yi]?"
    r"|aug(?:ust)?|sep(?:t|tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
_CONVERTED = re.compile(
    rf"[=+@].*|-.+|true|false|(?=.*[0-9])(?:[0-9\s/.,:%()$€£'年月日-]|{_MONTH}"
    r"|(?<=[0-9])(?:st|nd|rd|th|t(?=[0-9]+:)|z$|\s?[ap]m|\s[ap]$|\+)|\bof\b)+",
    re.IGNORECASE | re.DOTALL,
)
_LONGEST_DATE = 60


def _is_at_risk(text: str) -> bool:
    text = tidy(text.lstrip("' \t\r\n")).replace("＝", "=").replace("＠", "@")
    if NUMBER.fullmatch(text):
        return text.startswith("+")
    return bool(_CONVERTED.fullmatch(text[:_LONGEST_DATE]))


def guarded(text: str) -> str:
    """Plain numbers are left alone.

    >>> [guarded(text) for text in ("=1+1", "1-2", "MAR1", "clay", "-5")]
    ["'=1+1", "'1-2", "'MAR1", 'clay', '-5']
    """
    return f"'{text}" if _is_at_risk(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _is_at_risk(text) else text
