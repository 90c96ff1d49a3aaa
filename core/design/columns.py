"""A design to and from the ``q_`` columns of a sample. docs/design-columns.md is the format."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import labels
from ..arrays import Floats, Ints, Values, first_rows
from ..errors import QuadratError, counted, listing, quoted
from ..values import RowNamer, is_missing, to_numbers
from .model import Design, Kind, Measure, Status, Strata, describe_size, required_arrays

FORMAT_VERSION = 1

ROW_COLUMNS: dict[str, tuple[str, type]] = {
    "beyond": ("q_beyond", int),
    "psu": ("q_psu", int),
    "psu_size": ("q_psu_size", float),
    "psu_drawn": ("q_psu_n", int),
    "order": ("q_order", float),
    "x": ("q_x", float),
    "y": ("q_y", float),
    "dx": ("q_dx", float),
    "dy": ("q_dy", float),
}
"""The column and type of each optional array of `Design`."""

NAMES = (
    *("q_id", "q_unit", "q_design", "q_stratum", "q_weight", "q_reserve", "q_status"),
    *("q_size", "q_drawn", "q_psus", "q_strata", "q_total", "q_next", "q_seed"),
    *(column for column, _ in ROW_COLUMNS.values()),
)
"""Every column that a design may use."""

_TAG = re.compile(r"([a-z_]+)-([a-z0-9]+)-v([0-9]{1,6})")
_STATUS_WORDS = ("", "done", "missed", "outside")
_RESTORE = "Restore the design columns from the sample as it was drawn."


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
    tag = f"{design.kind.value}-{design.measure.value}-v{FORMAT_VERSION}"
    columns: dict[str, Any] = {
        "q_id": ids,
        "q_unit": ids if unit is None else np.asarray(unit),
        "q_design": np.full(rows, tag, dtype=object),
        "q_stratum": names[design.stratum],
        "q_weight": design.weight,
        "q_reserve": np.zeros(rows, dtype=int),
        "q_status": np.array(_STATUS_WORDS, dtype=object)[status],
        "q_size": strata.size[design.stratum],
        "q_drawn": strata.drawn[design.stratum],
        "q_strata": np.full(rows, len(names)),
        "q_total": np.full(rows, design.size),
        "q_next": np.roll(names, -1)[design.stratum],
    }
    if strata.psus is not None:
        columns["q_psus"] = strata.psus[design.stratum]
    for name, (column, _) in ROW_COLUMNS.items():
        if getattr(design, name) is not None:
            columns[column] = getattr(design, name)
    if seed is not None:
        columns["q_seed"] = np.full(rows, seed)
    return columns


def from_columns(columns: Mapping[str, Values]) -> Design:
    """The design that the columns carry. Numbers may have become text on the way.

    >>> from quadrat.core.design import declare
    >>> from_columns(to_columns(declare(4, 100))).weight.tolist()
    [25.0, 25.0, 25.0, 25.0]
    """
    stored = _StoredColumns(columns)
    kind, measure = stored.tag()
    groups = labels.group(stored.raw("q_stratum"))
    strata = Strata(
        groups.labels,
        size=stored.constant("q_size", groups.codes, may_be_empty=True),
        drawn=stored.constant("q_drawn", groups.codes).astype(int),
        psus=stored.constant("q_psus", groups.codes, may_be_empty=True) if kind.two_stage else None,
    )
    total = stored.check_all_strata_present(strata, measure)
    if np.isnan(strata.size).any() and total > 0:
        strata = replace(strata, total=total)
    for row in np.flatnonzero(np.nan_to_num(stored.numbers("q_reserve", may_be_empty=True))):
        raise QuadratError(
            f"{stored.name_row(row)} is marked as a reserve, but this sample was drawn without "
            f"reserves. {_RESTORE}"
        )
    weight = stored.numbers("q_weight")
    for row in np.flatnonzero(weight <= 0):
        raise QuadratError(f"q_weight of {stored.name_row(row)} is not above 0. {_RESTORE}")
    optional: dict[str, Any] = {
        name: stored.numbers(column).astype(number_type)
        for name, (column, number_type) in ROW_COLUMNS.items()
        if name in required_arrays(kind)
        or (name in ("beyond", "x", "y") and stored.is_complete(column))
    }
    status = parse_status(stored.raw("q_status"), stored.name_row)
    design = Design(kind, measure, strata, groups.codes, weight, status, **optional)
    if kind is Kind.GRID:
        for column in ("q_dx", "q_dy"):
            if not (stored.constant(column, groups.codes) > 0).all():
                raise QuadratError(f"{column} must be above 0. {_RESTORE}")
    if kind.two_stage:
        stored.constant("q_psu_size", design.primary)
        stored.constant("q_psu_n", design.primary)
    return _with_exact_weights(design, stored)


def parse_status(values: Values, name_row: RowNamer) -> Ints:
    """The `Status` of each row, from what the field crew typed."""
    groups = labels.group(values)
    words = ["" if text == labels.EMPTY else text.casefold() for text in groups.labels]
    for code, word in enumerate(words):
        if word not in _STATUS_WORDS:
            raise QuadratError(
                f"q_status of {name_row(int(np.argmax(groups.codes == code)))} is "
                f"'{groups.labels[code]}'. Enter done, missed or outside, or leave it empty."
            )
    return np.array([Status(_STATUS_WORDS.index(word)) for word in words], dtype=int)[groups.codes]


def _with_exact_weights(design: Design, stored: _StoredColumns) -> Design:
    """Where sizes and counts fix the weights, undo rounding and refuse any other change."""
    if design.measure is not Measure.UNITS:
        return design
    exact = (design.first_stage_size / design.strata.drawn)[design.stratum]
    if design.kind is Kind.TWO_STAGE:
        exact = exact * design.needed("psu_size") / design.needed("psu_drawn")
    elif design.kind not in (Kind.SIMPLE, Kind.LIST):
        return design
    # Half a unit in the last place of a whole number, or of three significant digits.
    allowed = np.where(design.weight % 1 == 0, 0.5, 0.05) + 0.005 * design.weight
    for row in np.flatnonzero(~(np.abs(design.weight - exact) <= allowed)):
        raise QuadratError(
            f"q_weight of {stored.name_row(row)} is {design.weight[row]:.10g}, but the sizes and "
            f"counts of its stratum give {exact[row]:.10g}. {_RESTORE}"
        )
    return replace(design, weight=exact)


class _StoredColumns:
    """The design columns as found in a table, with errors that name the column and row."""

    def __init__(self, columns: Mapping[str, Values]) -> None:
        self._columns = {str(name).strip().lower(): columns[name] for name in columns}
        if not any(name in self._columns for name in NAMES):
            raise QuadratError(
                "there is no sampling design (no q_design column), and without one the "
                "standard error would be a guess. If the sample was drawn elsewhere, run "
                "'Declare design' (quadrat:declaredesign) on it first."
            )
        self._ids = labels.group(self.raw("q_id"))
        if not len(self._ids.codes):
            raise QuadratError("The sample has no rows.")
        if len(unnumbered := self._ids.rows_without_label()):
            raise QuadratError(
                f"q_id is empty in row {listing(unnumbered + 1)}. Rows that were not drawn are "
                "no part of the sample: remove them."
            )
        if (self._ids.counts > 1).any():
            repeated = (self._ids.labels[code] for code in np.flatnonzero(self._ids.counts > 1))
            raise QuadratError(
                f"q_id {listing(repeated)} occurs more than once. Remove the copied rows; if two "
                "samples were merged, estimate from each by itself."
            )

    def name_row(self, row: int) -> str:
        return f"q_id {self._ids.labels[self._ids.codes[row]]}"

    def is_complete(self, column: str) -> bool:
        return column in self._columns and not any(map(is_missing, self._columns[column]))

    def raw(self, column: str) -> Values:
        if column not in self._columns:
            raise QuadratError(
                f"The design column {column} is missing. {_RESTORE} Or describe the design anew "
                "with 'Declare design' (quadrat:declaredesign)."
            )
        return self._columns[column]

    def numbers(self, column: str, *, may_be_empty: bool = False) -> Floats:
        raw = self.raw(column)
        try:
            numbers = to_numbers(raw, self.name_row)
        except QuadratError as error:
            raise QuadratError(f"In the design column {column}, {error}") from None
        if not may_be_empty:
            for row in np.flatnonzero(np.isnan(numbers)):
                raise QuadratError(f"{column} of {self.name_row(row)} is empty. {_RESTORE}")
        return numbers

    def constant(self, column: str, group: Ints, *, may_be_empty: bool = False) -> Floats:
        """The one value that the column has in each group of rows."""
        numbers = self.numbers(column, may_be_empty=may_be_empty)
        first = first_rows(group)
        for row in np.flatnonzero(~np.isclose(numbers, numbers[first][group], 1e-9, 0, True)):
            raise QuadratError(
                f"{column} differs between {self.name_row(first[group[row]])} and "
                f"{self.name_row(row)}, which should share it. {_RESTORE}"
            )
        return numbers[first]

    def tag(self) -> tuple[Kind, Measure]:
        tags = labels.group([labels.label(tag).lower() for tag in self.raw("q_design")]).labels
        if len(tags) > 1:
            raise QuadratError(
                f"q_design differs between rows: {quoted(tags)}. If two samples were merged, "
                f"estimate from each by itself. Otherwise: {_RESTORE}"
            )
        parts = _TAG.fullmatch(tags[0])
        if parts and int(parts[3]) > FORMAT_VERSION:
            raise QuadratError(
                f"The sample is in format version {parts[3]}, from a later release of Quadrat; "
                f"this one reads up to version {FORMAT_VERSION}. Update the plugin."
            )
        try:
            return Kind(parts and parts[1]), Measure(parts and parts[2])
        except ValueError:
            raise QuadratError(
                f"q_design '{tags[0]}' is no design that this release knows. Update the plugin, "
                f"or if the column was edited: {_RESTORE}"
            ) from None

    def check_all_strata_present(self, strata: Strata, measure: Measure) -> float:
        """Returns the size of the population as it was stored."""
        everywhere = np.zeros(len(self._ids.codes), dtype=int)
        lost = int(self.constant("q_strata", everywhere)[0]) - len(strata.labels)
        total = self.constant("q_total", everywhere, may_be_empty=True)[0]
        lost_size = total - strata.size.sum()
        if lost > 0:
            following = labels.group(self.raw("q_next")).labels
            places = labels.match(following, strata.labels)
            names = [name for name, place in zip(following, places) if place is None]
            others = f" and {lost - len(names)} more" if lost > len(names) else ""
            size = "" if np.isnan(lost_size) else f" ({describe_size(lost_size, measure)})"
            raise QuadratError(
                f"No row is left of stratum {quoted(names)}{others}{size}, so nothing stands for "
                "that part of the population. Clear any filter or selection, or restore the "
                "rows. To estimate for a part of the population, use a domain field."
            )
        if lost < 0:
            raise QuadratError(
                f"The sample was drawn in {counted(len(strata.labels) + lost, 'stratum', 'strata')}"
                f", but q_stratum now holds {quoted(strata.labels)}. {_RESTORE}"
            )
        if abs(lost_size) > 1e-3 * total:
            raise QuadratError(
                f"The sizes in q_size sum to {strata.size.sum():,.10g}, but q_total is "
                f"{total:,.10g}. {_RESTORE}"
            )
        return float(total)
