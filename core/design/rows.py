"""What every design is made of, whatever its kind."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, IntEnum
from typing import Any, NamedTuple, Protocol

from ..arrays import Floats, Ints
from ..errors import counted

CERTAIN = 1 - 1e-9
"""An inclusion probability this near 1 is 1, rounded in a file."""
KM = 1000.0
"""In metres."""


class Measure(Enum):
    """What weights and stratum sizes count. The values are stored in samples."""

    UNITS = "units"
    """Frame units: a value describes a whole unit."""
    AREA = "m2"
    """Square metres: a value describes a point, and no finite sample exhausts the points."""
    LENGTH = "m"
    """Metres of line: a value describes a point on it, and estimates are per km."""
    UNKNOWN = "relative"
    """Nothing: the population's size is unknown, so there are means and no totals."""

    @property
    def of_points(self) -> bool:
        return self in (Measure.AREA, Measure.LENGTH)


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
    pixels: Floats | None = None
    """In a sample of pixels, how many the stratum holds."""


class Column(NamedTuple):
    """An array with an entry per row that a kind or an amendment needs, and where it is stored."""

    name: str
    stored: str
    type: type
    """int, float, or str for labels."""
    sealed: bool = True
    """Whether q_check holds its nearest whole number. It never holds labels."""
    may_be_empty: bool = False
    """Of a float, which is NaN then."""


X = Column("x", "q_x", float)
"""With `Y`, the row's position in metres. Any design may have them."""
Y = Column("y", "q_y", float)


class Rows(Protocol):
    """A `Design`, as far as its kind and its variance methods see it."""

    @property
    def measure(self) -> Measure: ...
    @property
    def strata(self) -> Strata: ...
    @property
    def stratum(self) -> Ints: ...
    @property
    def weight(self) -> Floats: ...
    @property
    def primary(self) -> Ints: ...
    @property
    def primary_row(self) -> Ints: ...
    @property
    def present(self) -> Ints: ...
    @property
    def first_stage_size(self) -> Floats: ...
    @property
    def position(self) -> Floats: ...
    def needed(self, name: str) -> Any: ...
    def describe_stratum(self, stratum: int) -> str: ...


def describe_size(size: float, measure: Measure, noun: str = "unit") -> str:
    if measure not in (Measure.AREA, Measure.LENGTH):
        return counted(size, noun)
    divisor, unit = (KM, "km") if measure is Measure.LENGTH else (1e4, "ha")
    # Seven digits still tell apart two sizes that a check refuses as different.
    rounded = float(f"{size / divisor:.7g}")
    return f"{rounded:,.12g} {unit}"
