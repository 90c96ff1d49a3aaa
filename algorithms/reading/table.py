"""Columns that were read from a layer, as numbers, labels or times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import QuadratError, labels, notations, times
from ...core.arrays import Floats, Geometries, Ints
from ...core.errors import counted, listing, quoted
from ...core.geometry.mosaic import Mosaic
from ...core.tables.sheet import ungrouped
from ...core.values import (
    distinct_texts,
    is_missing,
    lost_decimals,
    name_rows,
    nodata_rows,
    to_numbers,
)
from .source import Source

_NO_MOSAIC = Mosaic.of(np.empty(0, dtype=object))


@dataclass(frozen=True, eq=False)
class Table:
    """Some columns of a layer, in the order of its feature ids, so that a seed repeats."""

    layer: Source
    fids: Ints
    columns: dict[str, list[Any]]
    geometries: Geometries
    row_numbers: Sequence[int] = ()
    """In a file, as a spreadsheet shows them."""
    mosaic: Mosaic = _NO_MOSAIC
    """In place of `geometries`, if it was asked for."""

    def __len__(self) -> int:
        return len(self.fids)

    def values(self, field: str) -> list[Any]:
        return self.columns[self.layer.field(field)]

    def name_row(self, row: int) -> str:
        for name, values in self.columns.items():
            if ungrouped(name) == "q_id" and values[row] is not None:
                return f"q_id {labels.label(values[row])}"
        return self.name_place(row)

    def name_place(self, row: int) -> str:
        """Where a row is found, whatever its q_id."""
        if self.row_numbers:
            return f"row {self.row_numbers[row]}"
        return f"{'feature' if self.layer.has_geometry else 'row'} {self.fids[row]}"

    def name_both(self, row: int) -> str:
        name, place = self.name_row(row), self.name_place(row)
        return place if name == place else f"{place} ({name})"

    def numbers(self, field: str, *, complete: bool = False) -> Floats:
        """NaN where empty, unless `complete` refuses that."""
        values = self.values(field)
        with self.layer.about(field):
            numbers = to_numbers(
                values,
                self.name_both if self.row_numbers else self.name_row,
                decimal=self.layer.decimal,
            )
            if complete:
                self._refuse_empty(np.flatnonzero(np.isnan(numbers)))
        self.remark_on_numbers(field, numbers)
        return numbers

    def holds_percentages(self, field: str) -> bool:
        return bool(notations.percentages(distinct_texts(self.values(field))))

    def sizes(self, field: str, *, complete: bool = False) -> Floats:
        """Counts or areas, for which a share is no substitute."""
        if self.holds_percentages(field):
            with self.layer.about(field):
                raise QuadratError("there are percentages. Enter the counts or areas themselves.")
        return self.numbers(field, complete=complete)

    def probabilities(self, field: str) -> Floats:
        """In every row. Here 5% is 0.05."""
        if not self.holds_percentages(field):
            return self.numbers(field, complete=True)
        with self.layer.about(field):
            percent = to_numbers(self.values(field), self.name_row, decimal=self.layer.decimal)
            self._refuse_empty(np.flatnonzero(np.isnan(percent)))
        return percent / 100

    def remark_on_numbers(self, field: str, numbers: Floats) -> None:
        """Say where the `numbers` that were read from a field may not be what was meant."""
        place, texts = f"Field '{field}' of {self.layer.title}", distinct_texts(self.values(field))
        if notations.percentages(texts):
            self.layer.note(f"{place} holds percentages: 25% is read as 25.")
        if notations.may_be_choices(texts):
            self.layer.warn(
                f"{place} holds '{max(sorted(texts), key=len)}', which is read as one number. If "
                "it lists several choices, treat the field as text or classes. If not, remove the "
                "spaces."
            )
        if len(rows := lost_decimals(numbers)):
            self.layer.warn(
                f"{place} holds {counted(len(rows), 'whole number')} about 1,000 times the others: "
                f"{name_rows(rows, self.name_row)}. A spreadsheet with another decimal mark may "
                f"have taken {numbers[rows[0]] / 1000:.3f} for {numbers[rows[0]]:.0f}, reading "
                "the mark as one between thousands. If so, the results are wrong: use the file "
                "from before it was opened there, or divide those numbers by 1,000."
            )
        self.warn_of_nodata(field, numbers)

    def warn_of_nodata(self, field: str, numbers: Floats) -> None:
        if len(rows := nodata_rows(numbers)):
            codes = listing(f"{code:.10g}" for code in np.unique(numbers[rows]))
            self.layer.warn(
                f"Field '{field}' of {self.layer.title} holds {codes} in "
                f"{name_rows(rows, self.name_row)}, which counts as a value. If it is a code for "
                "no data, empty those cells."
            )

    def warn_of_missing_marks(self, field: str, remedy: str) -> None:
        """For a field of classes, where NA may be one of them."""
        texts = {value.strip() for value in self.values(field) if isinstance(value, str)}
        if marks := sorted(text for text in texts if text and is_missing(text)):
            self.layer.warn(
                f"In '{field}', {quoted(marks)} is read as missing. If it is a class, {remedy}."
            )

    def times(self, field: str, order: times.DateOrder = "unknown") -> Floats:
        """Decimal years, in every row."""
        with self.layer.about(field):
            years = times.to_years(self.values(field), self.name_row, order=order)
            self._refuse_empty(np.flatnonzero(np.isnan(years)))
        return years

    def groups(self, field: str, *, complete: bool = False) -> labels.Groups:
        groups = self.respelled(field, labels.group(self.values(field)))
        with self.layer.about(field):
            if complete:
                self._refuse_empty(groups.rows_without_label())
        if similar := labels.look_alikes(groups.labels):
            self.layer.warn(
                f"In field '{field}' of {self.layer.title}, {quoted(similar)} count as different "
                "labels. If they are one, spell them alike."
            )
        return groups

    def respelled(self, field: str, groups: labels.Groups) -> labels.Groups:
        """With one spelling of words that differ only in capitals or spaces."""
        if not (spellings := labels.respellings(groups)):
            return groups
        pairs = listing(f"'{found}' as '{usual}'" for found, usual in spellings.items())
        self.layer.warn(
            f"In field '{field}' of {self.layer.title}, spellings are read as one label: {pairs}. "
            "If they differ, rename them."
        )
        return labels.respelled(groups, spellings)

    def _refuse_empty(self, rows: Ints) -> None:
        if len(rows):
            raise QuadratError(f"it is empty in {name_rows(rows, self.name_row)}. Fill it in.")
