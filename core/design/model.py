"""The design of a sample as one value, checked once."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from enum import Enum, IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, first_rows
from ..errors import QuadratError, counted

CERTAIN = 1 - 1e-9
"""An inclusion probability this near 1 is 1, rounded in a file."""


class Kind(Enum):
    """How the sample was selected. The values are stored in samples and never change."""

    SIMPLE = "simple"
    LIST = "list"
    GRID = "grid"
    BALANCED = "balanced"
    UNEQUAL = "unequal"
    UNEQUAL_REPLACED = "unequal_wr"
    PPS = "pps"
    PPS_REPLACED = "pps_wr"
    INVERSE_COST = "inverse_cost"
    TWO_STAGE = "twostage"
    TWO_STAGE_REPLACED = "twostage_wr"

    @property
    def with_replacement(self) -> bool:
        return self.value.endswith("_wr") or self is Kind.INVERSE_COST

    @property
    def two_stage(self) -> bool:
        return self in (Kind.TWO_STAGE, Kind.TWO_STAGE_REPLACED)


class Measure(Enum):
    """What weights and stratum sizes count. The values are stored in samples."""

    UNITS = "units"
    """Frame units: a value describes a whole unit."""
    AREA = "m2"
    """Square metres: a value describes a point, and no finite sample exhausts the points."""
    UNKNOWN = "relative"
    """Nothing: the population's size is unknown, so there are means and no totals."""


class Status(IntEnum):
    """What the field crew reported for a row."""

    OPEN = 0
    DONE = 1
    MISSED = 2
    OUTSIDE = 3


@dataclass(frozen=True, eq=False)
class Strata:
    """One entry per stratum, in natural label order. An unstratified design has one stratum."""

    labels: tuple[str, ...]
    size: Floats
    """The stratum's size in the design's measure; NaN where unknown."""
    drawn: Ints
    """How many units were drawn; PSUs in two stages."""
    psus: Floats | None = None
    """In two stages, how many PSUs the stratum holds; NaN where unknown."""
    total: float | None = None
    """The population's size, where that is known and the strata's are not."""
    reserves: Ints | None = None
    """How many were drawn as reserves, apart from `drawn`."""
    even: Floats | float = 1.0
    """How much of a systematic or balanced sample's even spread is left, from 0 to 1.

    Missing sites and reserves fall at random, so each lowers it by the ratio of the sample sizes.
    """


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
    psu: Ints | None = None
    """In two stages, the draw of a PSU that the row belongs to, numbered within or over strata."""
    psu_size: Floats | None = None
    """How many SSUs that PSU holds."""
    psu_drawn: Ints | None = None
    """How many of them were drawn."""
    order: Floats | None = None
    """The row's rank in the list of a systematic sample."""
    x: Floats | None = None
    """With `y`, the row's position in metres, for variances that compare neighbours."""
    y: Floats | None = None
    dx: Floats | None = None
    """With `dy`, the spacing of the row's grid. `x` and `y` are then its node, along the grid."""
    dy: Floats | None = None

    def __post_init__(self) -> None:
        if not len(self):
            raise QuadratError("The sample has no rows.")
        for name, values in self._row_arrays().items():
            if np.shape(values) != (len(self),):
                raise QuadratError(f"The design needs one '{name}' for each row.")
        for name in required_arrays(self.kind):
            if getattr(self, name) is None:
                raise QuadratError(f"A '{self.kind.value}' design needs '{name}'.")
        if not np.all(np.isfinite(self.weight) & (self.weight > 0)):
            raise QuadratError("Every weight must be a number above 0.")
        self._check_counts()

    def __len__(self) -> int:
        return len(self.weight)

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
        """How many first-stage units each stratum holds; infinite if points or unknown."""
        if self.strata.psus is not None:
            return np.where(np.isnan(self.strata.psus), np.inf, self.strata.psus)
        if self.measure is Measure.UNITS and not self.kind.two_stage:
            return np.where(np.isnan(self.strata.size), np.inf, self.strata.size)
        return np.full(len(self.strata.labels), np.inf)

    @property
    def certain(self) -> Bools:
        """The rows that unequal probabilities take for certain."""
        unequal = self.kind in (Kind.UNEQUAL, Kind.PPS, Kind.BALANCED)
        return (self.weight * CERTAIN <= 1) & (unequal and self.measure is Measure.UNITS)

    @property
    def size(self) -> float:
        """The population's size in the design's measure; NaN where unknown."""
        return float(self.strata.total or self.strata.size.sum())

    @property
    def position(self) -> Floats:
        if self.x is None or self.y is None:
            raise QuadratError(
                "This variance method compares neighbours, and the sample has no positions "
                "(q_x, q_y). Declare the design with geometry or with coordinate fields."
            )
        return np.column_stack([self.x, self.y])

    def located(self, position: Floats) -> Design:
        return replace(self, x=position[:, 0], y=position[:, 1])

    def needed(self, name: str) -> Any:
        """One of the optional arrays, for code that cannot do without it."""
        values = getattr(self, name)
        if values is None:
            raise QuadratError(f"This '{self.kind.value}' design has no '{name}'.")
        return values

    def has_status(self, status: Status) -> Bools:
        return np.zeros(len(self), dtype=bool) if self.status is None else self.status == status

    def take(self, rows: Ints | Bools) -> Design:
        """The design after all other rows are lost. Weights and drawn counts stay."""
        return replace(self, **{name: values[rows] for name, values in self._row_arrays().items()})

    def describe_stratum(self, stratum: int) -> str:
        """The stratum's label and size, for messages."""
        name = f"stratum '{self.strata.labels[stratum]}'"
        size = self.strata.size[stratum]
        if self.strata.psus is not None and not np.isnan(self.strata.psus[stratum]):
            return f"{name} ({counted(self.strata.psus[stratum], 'PSU')})"
        return name if np.isnan(size) else f"{name} ({describe_size(size, self.measure)})"

    def _row_arrays(self) -> dict[str, Any]:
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
        if self.kind.two_stage:
            ssus = np.bincount(self.primary)[self.primary]
            ssus_drawn, psu_size = self.needed("psu_drawn"), self.needed("psu_size")
            for row in np.flatnonzero((ssus > ssus_drawn) | (ssus_drawn > psu_size)):
                raise QuadratError(
                    f"PSU {self.needed('psu')[row]} of {self.describe_stratum(self.stratum[row])} "
                    f"has {counted(ssus[row], 'row')}, with {ssus_drawn[row]} SSUs drawn out of "
                    f"{psu_size[row]:.0f}. Remove the rows that were added, or check its size."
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


def required_arrays(kind: Kind) -> tuple[str, ...]:
    """The optional arrays of `Design` that a kind of design cannot do without."""
    if kind.two_stage:
        return ("psu", "psu_size", "psu_drawn")
    return {
        Kind.LIST: ("order",),
        Kind.GRID: ("x", "y", "dx", "dy"),
        Kind.BALANCED: ("x", "y"),
    }.get(kind, ())


def describe_size(size: float, measure: Measure, noun: str = "unit") -> str:
    return f"{size / 1e4:,.10g} ha" if measure is Measure.AREA else counted(size, noun)
