"""The design of a sample as one value, checked once."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Bools, Floats, Ints, first_rows
from ..errors import QuadratError, counted, listing
from .kinds import Kind
from .kinds.rules import Rules
from .rows import CERTAIN, Measure, Status, Strata, describe_size


@dataclass(frozen=True, eq=False)
class Design:
    """All that estimation needs to know about a sample. Each array has one entry per row.

    A design may have fewer rows than were drawn: estimation treats the lost ones as missing.
    """

    kind: Kind
    measure: Measure
    strata: Strata
    stratum: Ints
    """The row's place in `strata`."""
    weight: Floats
    status: Ints | None = None
    reserve: Ints | None = None
    """0 in the main sample; a reserve's place in its stratum's order of use."""
    beyond: Ints | None = None
    """1 for a row that was known to lie outside when it was drawn, and so cannot be missed."""
    arrays: Mapping[str, Any] = field(default_factory=dict)
    """By name, the columns that the kind needs, and the rows' position where that is known."""
    ids: NDArray[np.object_] | None = None
    """Each row's q_id, for messages, if the design was read from a sample."""

    def __post_init__(self) -> None:
        if not len(self):
            raise QuadratError("The sample has no rows.")
        for name, values in {**self._common_arrays(), **self.arrays}.items():
            if np.shape(values) != (len(self),):
                raise QuadratError(f"The design needs one '{name}' for each row.")
        for column in (*self.rules.columns, *self.rules.positions):
            if column.name not in self.arrays:
                raise QuadratError(f"A '{self.kind.value}' design needs '{column.name}'.")
        if not np.all(np.isfinite(self.weight) & (self.weight > 0)):
            raise QuadratError("Every weight must be a number above 0.")
        self._check_counts()
        self.rules.check(self)

    def __len__(self) -> int:
        return len(self.weight)

    @property
    def rules(self) -> Rules:
        return self.kind.rules

    @cached_property
    def primary(self) -> Ints:
        """The row's first-stage unit, numbered from 0: its PSU, or else the row itself."""
        if not self.kind.two_stage:
            return np.arange(len(self))
        psu = np.unique(self.needed("psu"), return_inverse=True)[1]
        return np.unique(self.stratum * len(self) + psu, return_inverse=True)[1]

    @cached_property
    def primary_row(self) -> Ints:
        """One row of each first-stage unit."""
        return first_rows(self.primary) if self.kind.two_stage else self.primary

    @cached_property
    def present(self) -> Ints:
        """How many first-stage units of each stratum's main sample have rows."""
        if self.reserve is None and not self.kind.two_stage:
            return np.bincount(self.stratum, minlength=len(self.strata.labels))
        rows = self.primary_row[self.main[self.primary_row]]
        return np.bincount(self.stratum[rows], minlength=len(self.strata.labels))

    @property
    def main(self) -> Bools:
        """The rows that are no reserves."""
        return np.ones(len(self), dtype=bool) if self.reserve is None else self.reserve == 0

    @property
    def known_outside(self) -> Bools:
        """The rows that lie outside and need no visit to show it."""
        if self.beyond is None:
            return np.zeros(len(self), dtype=bool)
        return self.has_status(Status.OUTSIDE) & (self.beyond == 1)

    @cached_property
    def first_stage_size(self) -> Floats:
        """How many first-stage units each stratum holds; infinite if points or unknown.

        Pixels count as points, except in a stratum that has a row for every one.
        """
        if (pixels := self.strata.pixels) is not None:
            return np.where(self.strata.drawn == pixels, pixels, np.inf)
        if self.strata.psus is not None:
            return np.where(np.isnan(self.strata.psus), np.inf, self.strata.psus)
        if self.measure is Measure.UNITS and not self.kind.two_stage:
            return np.where(np.isnan(self.strata.size), np.inf, self.strata.size)
        return np.full(len(self.strata.labels), np.inf)

    @property
    def certain(self) -> Bools:
        """The rows that unequal probabilities take for certain."""
        possible = self.rules.unequal_inclusion and self.measure is Measure.UNITS
        return (self.weight * CERTAIN <= 1) & possible

    @property
    def size(self) -> float:
        """The population's size in the design's measure; NaN where unknown."""
        return float(self.strata.total or self.strata.size.sum())

    @property
    def x(self) -> Floats | None:
        return self.arrays.get("x")

    @property
    def y(self) -> Floats | None:
        return self.arrays.get("y")

    @property
    def position(self) -> Floats:
        if self.x is None or self.y is None:
            raise QuadratError(
                "This variance method compares neighbours, and the sample has no positions "
                "(q_x, q_y). Declare the design with geometry or with coordinate fields."
            )
        return np.column_stack([self.x, self.y])

    def located(self, position: Floats) -> Design:
        return replace(self, arrays={**self.arrays, "x": position[:, 0], "y": position[:, 1]})

    def needed(self, name: str) -> Any:
        """One of `arrays`, for code that cannot do without it."""
        if name not in self.arrays:
            raise QuadratError(f"This '{self.kind.value}' design has no '{name}'.")
        return self.arrays[name]

    def has_status(self, status: Status) -> Bools:
        return np.zeros(len(self), dtype=bool) if self.status is None else self.status == status

    def take(self, rows: Ints | Bools) -> Design:
        """The design after all other rows are lost. Weights and drawn counts stay."""
        common = {name: values[rows] for name, values in self._common_arrays().items()}
        return replace(self, arrays={k: v[rows] for k, v in self.arrays.items()}, **common)

    def as_drawn(self, weight: Floats, strata: Strata) -> Design:
        """These rows as a whole sample, from which no unit of any stage is lost."""
        arrays = {**self.arrays, **self.rules.recounted(self)}
        strata = replace(strata, drawn=self.present)
        return replace(self, strata=strata, weight=weight, arrays=arrays)

    def describe_stratum(self, stratum: int) -> str:
        """The stratum's label and size, for messages."""
        name = f"stratum '{self.strata.labels[stratum]}'"
        size = self.strata.size[stratum]
        if self.strata.psus is not None and not np.isnan(self.strata.psus[stratum]):
            return f"{name} ({counted(self.strata.psus[stratum], 'PSU')})"
        return name if np.isnan(size) else f"{name} ({describe_size(size, self.measure)})"

    def name_rows(self, flagged: Bools) -> str:
        """For messages, after a noun: " (q_id 7, 64)". Empty if there are no ids."""
        if self.ids is None or not flagged.any():
            return ""
        ids = sorted(self.ids[flagged], key=lambda one: (len(one), one))
        return f" (q_id {listing(ids, most=12)})"

    def _common_arrays(self) -> dict[str, Any]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def _check_counts(self) -> None:
        drawn = self.strata.drawn
        for stratum in np.flatnonzero(self.present > drawn):
            raise QuadratError(
                f"In {self.describe_stratum(stratum)}, {drawn[stratum]} were drawn but the sample "
                f"holds {self.present[stratum]}. Remove the rows that were added."
            )
        if self.reserve is not None:
            self._check_reserves(self.reserve)
        if not self.kind.with_replacement:
            for stratum in np.flatnonzero(drawn > self.first_stage_size):
                raise QuadratError(
                    f"The sample holds {drawn[stratum]} from {self.describe_stratum(stratum)}, "
                    "which is more than there are. Check the size and its unit."
                )

    def _check_reserves(self, reserve: Ints) -> None:
        rows = self.primary_row[reserve[self.primary_row] != 0]
        places, counts = np.unique([self.stratum[rows], reserve[rows]], axis=1, return_counts=True)
        stratum, rank = places
        drawn = 0 if self.strata.reserves is None else self.strata.reserves[stratum]
        for place in np.flatnonzero((counts > 1) | (rank < 0) | (rank > drawn)):
            found = "occurs more than once" if counts[place] > 1 else "was never drawn"
            raise QuadratError(
                f"Reserve {rank[place]} of {self.describe_stratum(stratum[place])} {found}. Remove "
                "the rows that were added, or restore q_reserve."
            )
