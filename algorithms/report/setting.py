"""The sample behind a report."""

from __future__ import annotations

from dataclasses import dataclass

from ...core.arrays import Floats
from ...core.design import Design, Measure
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

    @property
    def in_area(self) -> bool:
        return self.design.measure is Measure.AREA

    @property
    def size_unit(self) -> str:
        if self.in_area:
            return self.area_unit
        return "SSUs" if self.design.kind.two_stage else "units"

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}%"

    def size_text(self, size: float) -> str:
        return plain(size / self.area_unit_m2 if self.in_area else size, 5)
