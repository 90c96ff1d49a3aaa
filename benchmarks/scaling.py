"""Runs every algorithm at a usual size and at ten times that, and cancels the larger run.

The exit status is 1 if anything grows faster than n log n, or is silent for over a second.
"""

from __future__ import annotations

import math
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

from . import command_line, measure
from .measure import Measurement, apart
from .workloads import WORKLOADS

# Caches and other processes make a run this much slower or quicker.
_NOISE = 1.2
# Less memory than this is lost among what the allocator already holds.
_LEAST_MB = 50
_LONGEST_SILENCE = 1.0


def main(argv: list[str]) -> int:
    arguments = command_line.parse("scaling", __doc__, WORKLOADS, argv)
    within = True
    with command_line.workplace(arguments.folder) as folder:
        command_line.print_head(
            *("case", "usual size", "s (CPU s)", "at 10 ×", "growth", "MB added", "at 10 ×"),
            *("bar still, s", "Cancel unseen, s", "stopped in, s", "fault"),
        )
        for name in arguments.cases:
            usual = WORKLOADS[name].usual
            small, large = (
                min((_run(name, folder, n) for _ in range(arguments.repeats)), key=lambda m: m.cpu)
                for n in (usual, 10 * usual)
            )
            stop = math.nan
            if large.cpu > _LONGEST_SILENCE:
                with _job(name, folder, 10 * usual) as job:
                    stop = apart(measure.cancelled, *job, large.wall / 3)
            faults = _faults(usual, small, large, stop)
            command_line.print_row(
                name,
                f"{usual:,}",
                *(f"{run.wall:.2f} ({run.cpu:.2f})" for run in (small, large)),
                f"{large.cpu / small.cpu:.1f}",
                *(f"{run.added_mb:,.0f}" for run in (small, large)),
                *(f"{s:.2f}" if s >= 0 else "" for s in (large.still, large.unchecked, stop)),
                "; ".join(faults),
            )
            within &= not faults
    return 0 if within else 1


def _parameters(name: str, folder: Path, size: int) -> dict[str, Any]:
    return WORKLOADS[name].parameters(folder, size)


@cache
def _prepared(name: str, folder: Path, size: int) -> dict[str, Any]:
    return apart(_parameters, name, folder, size)


@contextmanager
def _job(name: str, folder: Path, size: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """The algorithm and its parameters. Outputs are named relative to a folder of their own."""
    given = {"OUTPUT": Path("output.gpkg"), **_prepared(name, folder, size)}
    with tempfile.TemporaryDirectory(dir=folder) as outputs:
        placed = {key: outputs / v if isinstance(v, Path) else v for key, v in given.items()}
        yield WORKLOADS[name].algorithm, placed


def _run(name: str, folder: Path, size: int) -> Measurement:
    with _job(name, folder, size) as job:
        return apart(measure.algorithm, *job)


def _faults(usual: int, small: Measurement, large: Measurement, stop: float) -> list[str]:
    most = _NOISE * 10 * math.log(10 * usual) / math.log(max(usual, 2))
    found = {
        "time grows faster than n log n": large.cpu > most * small.cpu,
        "memory grows faster than n log n": large.added_mb > most * max(small.added_mb, _LEAST_MB),
        f"the bar stands still at {large.still_at:.0f}%": large.still > _LONGEST_SILENCE,
        f"Cancel goes unseen at {large.unchecked_at:.0f}%": large.unchecked > _LONGEST_SILENCE,
        "it is slow to stop": stop > _LONGEST_SILENCE,
    }
    return [fault for fault, occurs in found.items() if occurs]
