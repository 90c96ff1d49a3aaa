"""The errors that the core raises, and the wording that messages share."""

from __future__ import annotations

from collections.abc import Iterable


class QuadratError(ValueError):
    """Input that cannot give a right result. The message names the cause and the way out."""


class Cancelled(QuadratError):
    """Raised by a progress callback to stop the work."""

    def __init__(self) -> None:
        super().__init__("Cancelled.")


def listing(items: Iterable[object], *, most: int = 8) -> str:
    """Name the first few items and count the rest.

    >>> listing([1, 2, 3, 4], most=2)
    '1, 2 and 2 more'
    """
    names = [str(item) for item in items]
    if len(names) > most:
        return f"{', '.join(names[:most])} and {len(names) - most:,} more"
    return ", ".join(names)


def quoted(labels: Iterable[object]) -> str:
    return listing(f"'{label}'" for label in labels)


def counted(count: float, noun: str, plural: str = "") -> str:
    """A count with its noun.

    >>> counted(1, "row"), counted(1200, "stratum", "strata")
    ('1 row', '1,200 strata')
    """
    return f"{count:,.0f} {noun if count == 1 else plural or noun + 's'}"
