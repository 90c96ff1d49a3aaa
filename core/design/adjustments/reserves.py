"""Reserves: further draws, which join the sample in their order as far as they are used."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Bools, Ints, group_rows
from ...errors import QuadratError, counted, listing
from ..model import Design
from ..rows import Status


def hold_back(design: Design, reserves: Ints) -> Design:
    """Make reserves of each stratum's last first-stage units, which must be in random order."""
    if not reserves.any():
        return design
    if not design.rules.extendable:
        raise QuadratError(f"A '{design.kind.value}' design can have no reserves.")
    main = design.strata.drawn - reserves
    stratum = design.stratum[design.primary_row]
    rank = np.empty(len(stratum), dtype=int)
    for units, count in zip(group_rows(stratum, len(main)), main):
        rank[units] = np.maximum(np.arange(1, len(units) + 1) - count, 0)
    return replace(
        design,
        strata=replace(design.strata, drawn=main, reserves=reserves),
        weight=design.weight * (design.strata.drawn / main)[design.stratum],
        reserve=rank[design.primary],
    )


def call_up(design: Design, has_value: Bools) -> tuple[Design, Ints, tuple[str, ...]]:
    """The main sample and the used reserves as one draw; their rows in `design`; warnings."""
    if design.reserve is None:
        return design, np.arange(len(design)), ()
    rank, count = design.reserve, len(design.strata.labels)
    # A status that the draw gave says nothing of a visit.
    spare = (rank > 0) & ~design.known_outside
    is_open = spare & design.has_status(Status.OPEN) if design.status is not None else spare
    visited, warnings = spare & ~is_open, []
    if _is_measurement(design, has_value, visited, is_open):
        visited = visited | (is_open & has_value)
    elif len(unclear := np.setdiff1d(design.primary[is_open & has_value], design.primary[visited])):
        warnings.append(
            f"Left out {counted(len(unclear), 'reserve')} with a value but no status"
            f"{design.name_rows(np.isin(design.primary, unclear))}, because the value may have "
            "come from the frame. If a reserve was visited, give it the status 'done'. If none "
            "was, nothing needs to be done."
        )
    used = np.isin(design.primary, design.primary[visited])
    passed = (rank > 0) & (rank <= _last(design, used)[design.stratum])
    used |= passed & ~np.isin(design.primary, design.primary[spare])
    used_units = np.bincount(design.stratum[design.primary_row], used[design.primary_row], count)
    if len(skipped := np.flatnonzero(_last(design, used) > used_units)):
        warnings.append(
            f"A reserve was skipped{design.name_rows(passed & ~used)} in "
            f"{listing(map(design.describe_stratum, skipped))}: it has no data, but a later one "
            "has. Choosing among reserves can bias the estimate. If it could not be visited, give "
            "it the status 'missed'. If the crew kept to the order, check that the field data "
            "were joined to the sample that the crew had, and not to another draw."
        )
    rows = np.flatnonzero((rank == 0) | used)
    drawn = design.strata.drawn + used_units.astype(int)
    share = design.strata.drawn / np.maximum(drawn, 1)
    kept = design.take(rows)
    strata = replace(design.strata, drawn=drawn, reserves=None, even=design.strata.even * share)
    joined = replace(kept, strata=strata, weight=kept.weight * share[kept.stratum], reserve=None)
    return joined, rows, tuple(warnings)


def _ranks(design: Design) -> Ints:
    return np.zeros(len(design), dtype=int) if design.reserve is None else design.reserve


def _last(design: Design, used: Bools) -> Ints:
    """The highest rank among these rows in each stratum."""
    last = np.zeros(len(design.strata.labels), dtype=int)
    np.maximum.at(last, design.stratum[used], _ranks(design)[used])
    return last


def _is_measurement(design: Design, has_value: Bools, visited: Bools, is_open: Bools) -> bool:
    """A frame's attribute is also filled where nobody went, apart from scattered gaps."""
    unconfirmed = has_value[is_open | design.has_status(Status.MISSED)]
    if unconfirmed.all():
        return False
    taken = np.isin(design.primary, design.primary[visited | (is_open & has_value)])
    gaps = is_open & ~taken & (_ranks(design) < _last(design, taken)[design.stratum])
    return not (gaps.any() and unconfirmed.mean() > 0.5)
