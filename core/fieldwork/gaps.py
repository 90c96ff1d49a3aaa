"""Sites that the field data list without a value, and reserves that they use too early."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any

from ..values import is_missing

_NEARLY_ALL = 0.8


def without_number(
    columns: Mapping[str, Sequence[Any]], rows: Sequence[int]
) -> dict[str, list[int]]:
    """For each column in which nearly all of these rows have a number, those that have none.

    >>> without_number({"y": [1, 0, None, 2.5, 3], "rare": [1, None, None, None, 2]}, range(5))
    {'y': [2]}
    """
    found = {}
    for name, cells in columns.items():
        others = [row for row in rows if type(cells[row]) not in (int, float)]
        if others and len(rows) - len(others) >= _NEARLY_ALL * len(rows):
            found[name] = [row for row in others if is_missing(cells[row])]
    return {name: empty for name, empty in found.items() if empty}


def reserves_out_of_turn(
    strata: Sequence[Hashable],
    ranks: Sequence[int],
    statuses: Sequence[str | None],
    valueless: Collection[int],
) -> set[int]:
    """The reserves that are done although an earlier one has no status, or no site needed them.

    A site of the main sample without a status may have failed: laboratories list only what came.

    >>> reserves_out_of_turn("aaab", [0, 1, 2, 1], [None, "done", "done", "done"], [])
    {2, 3}
    """
    if not any(ranks):
        return set()
    failed: dict[Hashable, int] = defaultdict(int)
    tried: dict[Hashable, set[int]] = defaultdict(set)
    valueless = set(valueless)
    for row, (stratum, rank, status) in enumerate(zip(strata, ranks, statuses)):
        if status or not rank:
            tried[stratum].add(rank)
            failed[stratum] += status != "done" or row in valueless
    last = {}
    for stratum, used in tried.items():
        first_untried = min(set(range(1, len(used) + 2)) - used)
        last[stratum] = min(failed[stratum], first_untried - 1)
    return {
        row
        for row, (stratum, rank, status) in enumerate(zip(strata, ranks, statuses))
        if status == "done" and rank > last[stratum]
    }
