"""What is known about a table before it is read, and what comes out."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..numerals import Decimal
from ..times import DateOrder


@dataclass(frozen=True)
class Reading:
    """The options settle only what the table itself leaves open."""

    encoding: str = ""
    decimal: Decimal = "unknown"
    date_order: DateOrder = "unknown"
    expected: Collection[str] = ()
    """Names that the header may hold, by which it is told from a title."""


class Row(NamedTuple):
    number: int
    """As a spreadsheet shows it."""
    cells: Sequence[str]


@dataclass(frozen=True, eq=False)
class Sheet:
    columns: dict[str, list[Any]]
    """Each holds one of int, float and str, and None where it is empty."""
    row_numbers: list[int]
    notes: list[str]
    warnings: list[str]


def name_key(name: str) -> str:
    """A column's name whatever its letter case and stray spaces."""
    return " ".join(name.casefold().split())
