"""Columns that were read from a layer, as numbers, labels or times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core import QuadratError, labels, times
from ...core.arrays import Floats, Geometries, Ints
from ...core.errors import quoted
from ...core.values import name_rows, to_numbers

if TYPE_CHECKING:
    from .layer import Layer


@dataclass(frozen=True, eq=False)
class Table:
    """Some columns of a layer, in the order of its feature ids, so that a seed repeats."""

    layer: Layer
    fids: Ints
    columns: dict[str, list[Any]]
    geometries: Geometries

    def __len__(self) -> int:
        return len(self.fids)

    def values(self, field: str) -> list[Any]:
        return self.columns[self.layer.field(field)]

    def name_row(self, row: int) -> str:
        for name, values in self.columns.items():
            if name.lower() == "q_id" and values[row] is not None:
                return f"q_id {labels.label(values[row])}"
        return f"{'feature' if self.layer.has_geometry else 'row'} {self.fids[row]}"

    def numbers(self, field: str, *, complete: bool = False) -> Floats:
        """NaN where empty, unless `complete` refuses that."""
        values = self.values(field)
        with self.layer.about(field):
            numbers = to_numbers(values, self.name_row)
            if complete:
                self._refuse_empty(np.flatnonzero(np.isnan(numbers)))
        return numbers

    def times(self, field: str, order: times.DateOrder = "unknown") -> Floats:
        """Decimal years, in every row."""
        with self.layer.about(field):
            years = times.to_years(self.values(field), self.name_row, order=order)
            self._refuse_empty(np.flatnonzero(np.isnan(years)))
        return years

    def groups(self, field: str, *, complete: bool = False) -> labels.Groups:
        groups = labels.group(self.values(field))
        with self.layer.about(field):
            if complete:
                self._refuse_empty(groups.rows_without_label())
        if similar := labels.look_alikes(groups.labels):
            self.layer.warn(
                f"In field '{field}' of {self.layer.title}, {quoted(similar)} count as different "
                "labels. If they are one, spell them alike."
            )
        return groups

    def _refuse_empty(self, rows: Ints) -> None:
        if len(rows):
            raise QuadratError(f"it is empty in {name_rows(rows, self.name_row)}. Fill it in.")
