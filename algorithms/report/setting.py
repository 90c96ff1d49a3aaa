"""The sample behind a report."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Callable

from ...core.arrays import Floats, Geometries
from ...core.design import Design, Measure
from ...core.estimation import Meaning, Summary
from .numbers import plain


@dataclass(frozen=True, eq=False)
class Setting:
    layer: str
    design: Design
    confidence: float
    area_unit: str
    area_unit_m2: float
    seed: str
    lon_lat: Floats | None
    meaning: Meaning = field(default_factory=Meaning)
    per_area: Mapping[str, Summary] = field(default_factory=dict)
    """By variable, what a density would give, where the user has not said what values are."""
    divisor: str = ""
    """The field that ratios are to."""
    signs: Mapping[str, str] = field(default_factory=dict)
    """Further statistics to show times 100, each with what follows its number."""
    unit: str = ""
    """That of the values, as the user typed it."""
    quantity: str = "mean"
    """What a change or a trend is of: the "mean" or the "total"."""
    outline: Callable[[], Geometries | None] = lambda: None
    """Reads the study area in longitude and latitude, if the user gave it."""
    name_stratum: Callable[[str], str] = str

    @property
    def by_area(self) -> bool:
        """Whether rows are units that count by their area."""
        return self.meaning.is_of_land and self.meaning.area_m2 is not None

    @property
    def totals_in_area(self) -> bool:
        return self.in_area or self.by_area

    @property
    def total_unit(self) -> str:
        """That of a class's total."""
        return self.area_unit if self.totals_in_area else self.size_unit

    @property
    def per(self) -> str:
        return self.area_unit.removesuffix("s")

    @property
    def in_area(self) -> bool:
        """Whether rows are points in an area, or on lines, for which `area_unit` is km."""
        return self.design.measure.of_points

    @property
    def size_unit(self) -> str:
        if self.in_area:
            return self.area_unit
        return f"{self.design.rules.row_noun}s" if self.design.kind.two_stage else "units"

    @property
    def extent(self) -> str:
        """What a class's total is."""
        if self.design.measure is Measure.LENGTH:
            return "length"
        return "area" if self.totals_in_area else "size"

    @property
    def population(self) -> str:
        """What shares are of."""
        return f"the {self.extent}" if self.totals_in_area else "the population"

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def size_text(self, size: float) -> str:
        return plain(size / self.area_unit_m2 if self.in_area else size, 4)
