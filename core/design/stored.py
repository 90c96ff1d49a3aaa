"""The design columns as they come back from a file, and the damage that they can show."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import labels
from ..arrays import Floats, Ints, Values, first_rows
from ..errors import QuadratError, counted, listing, quoted
from ..values import is_missing, to_numbers
from .rows import Column, Measure, Strata, describe_size

RESTORE = "Restore the design columns from the sample as it was drawn."


class StoredColumns:
    """The design columns as found in a table, with errors that name the column and row."""

    def __init__(self, columns: Mapping[str, Values]) -> None:
        self._columns = {str(name).strip().lower(): columns[name] for name in columns}
        if not any(map(self.has, ("q_design", "q_id", "q_stratum", "q_weight"))):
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
        if repeated := self._ids.repeated:
            raise QuadratError(
                f"q_id {listing(repeated)} occurs more than once. Remove the copied rows; if two "
                "samples were merged, estimate from each by itself."
            )

    def name_row(self, row: int) -> str:
        return f"q_id {self._ids.labels[self._ids.codes[row]]}"

    @property
    def ids(self) -> Any:
        return self._ids.row_labels

    def has(self, column: str) -> bool:
        return column in self._columns

    def take(self, rows: Ints) -> dict[str, Values]:
        places = rows.tolist()
        return {name: [cells[row] for row in places] for name, cells in self._columns.items()}

    def is_complete(self, column: str) -> bool:
        return column in self._columns and not any(map(is_missing, self._columns[column]))

    def raw(self, column: str) -> Values:
        if column not in self._columns:
            raise QuadratError(
                f"The design column {column} is missing. {RESTORE} Or describe the design anew "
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
                raise QuadratError(f"{column} of {self.name_row(row)} is empty. {RESTORE}")
        return numbers

    def constant(self, column: str, group: Ints, *, may_be_empty: bool = False) -> Floats:
        """The one value that the column has in each group of rows."""
        numbers = self.numbers(column, may_be_empty=may_be_empty)
        first = first_rows(group)
        for row in np.flatnonzero(~np.isclose(numbers, numbers[first][group], 1e-9, 0, True)):
            raise QuadratError(
                f"{column} differs between {self.name_row(first[group[row]])} and "
                f"{self.name_row(row)}, which should share it. {RESTORE}"
            )
        return numbers[first]

    def array(self, column: Column) -> Any:
        """For `Design.arrays`."""
        if column.type is not str:
            return self.numbers(column.stored, may_be_empty=column.may_be_empty).astype(column.type)
        groups = labels.group(self.raw(column.stored))
        for row in groups.rows_without_label():
            raise QuadratError(f"{column.stored} of {self.name_row(row)} is empty. {RESTORE}")
        return groups.row_labels

    def tag(self) -> str:
        """The q_design that all rows share."""
        tags = labels.group(
            [tag.lower() for tag in labels.group(self.raw("q_design")).labels]
        ).labels
        if len(tags) > 1:
            raise QuadratError(
                f"q_design differs between rows: {quoted(tags)}. If two samples were merged, "
                f"estimate from each by itself. Otherwise: {RESTORE}"
            )
        if self.has("q_seed") and len(seeds := labels.group(self.raw("q_seed")).labels) > 1:
            raise QuadratError(
                f"q_seed differs between rows ({listing(seeds)}), so they come from different "
                "draws. Estimate from each sample by itself."
            )
        return tags[0]

    def check_all_strata_present(self, strata: Strata, measure: Measure) -> float:
        """Returns the size of the population as it was stored."""
        everywhere = np.zeros(len(self._ids.codes), dtype=int)
        lost = int(self.constant("q_strata", everywhere)[0]) - len(strata.labels)
        total = self.constant("q_total", everywhere, may_be_empty=True)[0]
        lost_size = total - strata.size.sum()
        if lost > 0:
            named = labels.group(self.raw("q_next")).labels
            places = labels.match(named, strata.labels)
            names = [name for name, place in zip(named, places) if place is None]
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
                f", but q_stratum now holds {quoted(strata.labels)}. {RESTORE}"
            )
        # Strata of one size and count differ in nothing else.
        own, following = (labels.group(self.raw(name)).codes for name in ("q_stratum", "q_next"))
        first = first_rows(own)[own]
        for row in np.flatnonzero(following != following[first]):
            raise QuadratError(
                f"q_stratum of {self.name_row(first[row])} or {self.name_row(row)} was changed: "
                f"they share it, and differ in q_next. {RESTORE}"
            )
        if abs(lost_size) > 1e-3 * total:
            raise QuadratError(
                f"The sizes in q_size sum to {strata.size.sum():,.10g}, but q_total is "
                f"{total:,.10g}. {RESTORE}"
            )
        return float(total)
