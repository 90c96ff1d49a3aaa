"""Progress reporting. A callback gets the share done, and raises `Cancelled` to stop."""

from __future__ import annotations

from typing import Callable

Progress = Callable[[float], None]


def silent(share: float) -> None:
    """The callback for callers who do not watch."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """A callback for a step that fills the stretch from `start` to `end` of `progress`."""
    return lambda share: progress(start + (end - start) * share)
