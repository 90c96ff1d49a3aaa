"""A design to and from the ``q_`` columns of a sample. See docs/reference/design-columns.md."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .. import labels, statuses
from ..arrays import Values
from ..errors import QuadratError
from . import amendments, seal, unit_check
from .adjustments.amendment import Amendment
from .kinds import Kind
from .model import Design
from .rows import Column, Measure, Strata, X, Y
from .stored import RESTORE, StoredColumns
from .tag import Tag


def _own_columns(kind: Kind, amended: Iterable[Amendment]) -> list[Column]:
    """Those of `Design.arrays` that are stored."""
    added = (column for amendment in amended for column in amendment.columns)
    return list(dict.fromkeys([*kind.rules.columns, X, Y, *kind.rules.positions, *added]))


AREAS = ("q_area", "q_frame_m2")
"""In m², the row's unit and the whole frame. They serve densities, and are no part of `Design`."""

SEEDS = ("q_seed_ph", "q_seed_blk")
"""Those of a second phase and of composites, for the record."""

NAMES = (
    *("q_id", "q_unit", "q_design", "q_stratum", "q_weight", "q_reserve", "q_status"),
    *("q_size", "q_drawn", "q_psus", "q_strata", "q_total", "q_next", "q_seed"),
    *("q_reserves", "q_check", "q_site", "q_panel", "q_time", "q_times", "q_seed_pan"),
    *("q_pixels", unit_check.COLUMN),
    *("q_beyond", *AREAS, *SEEDS),
    *("q_added", "q_seed_add"),
    *dict.fromkeys(
        column.stored for kind in Kind for column in _own_columns(kind, amendments.AMENDMENTS)
    ),
)
"""Every column that a design may use."""


def to_columns(
    design: Design, *, unit: Values | None = None, seed: int | None = None
) -> dict[str, Any]:
    """The columns that carry `design`, as arrays by name.

    `unit` identifies each row's frame unit. NaN and empty text are to be stored as NULL.
    """
    rows, strata = len(design), design.strata
    ids = np.arange(1, rows + 1)
    names = np.array(strata.labels, dtype=object)
    status = np.zeros(rows, dtype=int) if design.status is None else design.status
    tag = Tag.of(design)
    columns: dict[str, Any] = {
        "q_id": ids,
        "q_unit": ids if unit is None else np.asarray(unit),
        "q_design": np.full(rows, tag.text, dtype=object),
        "q_stratum": names[design.stratum],
        "q_weight": design.weight,
        "q_reserve": np.zeros(rows, dtype=int) if design.reserve is None else design.reserve,
        "q_status": np.array(statuses.WORDS, dtype=object)[status],
        "q_size": strata.size[design.stratum],
        "q_drawn": strata.drawn[design.stratum],
        "q_strata": np.full(rows, len(names)),
        "q_total": np.full(rows, design.size),
        "q_next": np.roll(names, -1)[design.stratum],
        "q_check": seal.write(design),
    }
    if strata.pixels is not None:
        columns["q_pixels"] = strata.pixels[design.stratum].astype(np.int64)
    columns[unit_check.COLUMN] = unit_check.checksums(columns["q_unit"], columns.get("q_pixels"))
    if strata.reserves is not None:
        columns["q_reserves"] = strata.reserves[design.stratum]
    if strata.psus is not None:
        columns["q_psus"] = strata.psus[design.stratum]
    if design.beyond is not None:
        columns["q_beyond"] = design.beyond
    for column in _own_columns(tag.kind, tag.amended):
        if column.name in design.arrays:
            columns[column.stored] = design.arrays[column.name]
    if seed is not None:
        columns["q_seed"] = np.full(rows, seed)
    return columns


def from_columns(columns: Mapping[str, Values]) -> Design:
    """The design that the columns carry. Numbers may have become text on the way.

    >>> from quadrat.core.design import declare
    >>> from_columns(to_columns(declare(4, 100))).weight.tolist()
    [25.0, 25.0, 25.0, 25.0]
    """
    stored = StoredColumns(columns)
    if stored.has("q_time") and len(set(stored.raw("q_time"))) > 1:
        raise QuadratError(
            "this is a monitoring sample, with a row for each visit, and one time is needed here. "
            "Filter it on q_time."
        )
    kind, amended, measure = Tag.read(stored)
    groups = labels.group(stored.raw("q_stratum"))
    strata = Strata(
        groups.labels,
        size=stored.constant("q_size", groups.codes, may_be_empty=True),
        drawn=stored.constant("q_drawn", groups.codes).astype(int),
    )
    if kind.rules.counts_psus:
        strata = replace(strata, psus=stored.constant("q_psus", groups.codes, may_be_empty=True))
    total = stored.check_all_strata_present(strata, measure)
    if measure is Measure.AREA and stored.is_complete("q_pixels"):
        # A release that does not know the column leaves it behind when it declares other strata.
        with suppress(QuadratError):
            strata = replace(strata, pixels=stored.constant("q_pixels", groups.codes))
    if np.isnan(strata.size).any() and total > 0:
        strata = replace(strata, total=total)
    reserve = np.nan_to_num(stored.numbers("q_reserve", may_be_empty=True)).astype(int)
    if reserve.any():
        if not stored.has("q_reserves"):
            raise QuadratError(
                f"{stored.name_row(int(np.flatnonzero(reserve)[0]))} is marked as a reserve, but "
                f"there is no column q_reserves, as in a sample drawn without reserves. {RESTORE}"
            )
        strata = replace(strata, reserves=stored.constant("q_reserves", groups.codes).astype(int))
    weight = stored.numbers("q_weight")
    for row in np.flatnonzero(weight <= 0):
        raise QuadratError(f"q_weight of {stored.name_row(row)} is not above 0. {RESTORE}")
    beyond = stored.numbers("q_beyond").astype(int) if stored.is_complete("q_beyond") else None
    arrays: dict[str, Any] = {
        column.name: stored.array(column)
        for column in _own_columns(kind, amended)
        if column not in (X, Y)
        or column in kind.rules.positions
        or stored.is_complete(column.stored)
    }
    status = statuses.parse(
        stored.raw("q_status"), lambda row: f"q_status of {stored.name_row(row)}"
    )
    ranks = reserve if reserve.any() else None
    design = Design(
        kind, measure, strata, groups.codes, weight, status, ranks, beyond, arrays, stored.ids
    )
    kind.rules.check_stored(design, stored)
    design = _unsealed(design, stored)
    for amendment in amended:
        amendment.check_stored(design, stored)
        amendment.check(design)
    return design


def _unsealed(design: Design, stored: StoredColumns) -> Design:
    """Undo the rounding of weights, and refuse any other change that the seal shows."""
    exact, checksums, positions = seal.read(stored.raw("q_check"))
    for row in np.flatnonzero(~(exact > 0) | np.isinf(exact)):
        raise QuadratError(f"q_check of {stored.name_row(row)} was changed. {RESTORE}")
    # Half a unit in the last place of a whole number, or of three significant digits.
    allowed = np.where(design.weight % 1 == 0, 0.5, 0.05) + 0.005 * design.weight
    for row in np.flatnonzero(~(np.abs(design.weight - exact) <= allowed)):
        raise QuadratError(
            f"q_weight of {stored.name_row(row)} is {design.weight[row]:.10g}, but it was drawn "
            f"with {exact[row]:.10g}, as q_check records. {RESTORE}"
        )
    expected = seal.checksums(design)
    for row in np.flatnonzero(checksums != expected):
        if design.beyond is None and checksums[row] == expected[row] + 1:
            stored.numbers("q_beyond")  # Says that the column is missing or has a gap.
        own = (column.stored for column in seal.sealed_columns(design))
        names = ("q_design", "q_drawn", "q_psus", "q_reserve", *own, "q_beyond")
        sealed = ", ".join(filter(stored.has, names))
        raise QuadratError(
            f"A design column of {stored.name_row(row)} was edited: one of {sealed} no longer "
            f"fits q_check. {RESTORE}"
        )
    for column, moved in seal.moved(design, positions):
        raise QuadratError(
            f"{column} of {stored.name_row(moved)} was changed: it no longer fits "
            f"q_check. {RESTORE} Keep the place actually visited in columns of your own."
        )
    design = replace(design, weight=exact)
    if (size := design.rules.implied_sizes(design)) is not None:
        for row in np.flatnonzero(size != design.strata.size[design.stratum]):
            raise QuadratError(
                f"q_size of {stored.name_row(row)} is not the {size[row]:.0f} that its weight "
                f"stands for. {RESTORE}"
            )
    return design
