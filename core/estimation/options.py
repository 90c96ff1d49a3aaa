"""The options of every estimation function, and the estimator that they select."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Ints, Values, group_sums
from ..design import Design, Kind, Measure
from ..design.spatial import GridOptions
from ..design.variance import Lonely
from ..errors import QuadratError
from ..progress import Progress, silent
from ..values import RowNamer, row_number
from .auxiliary import Auxiliaries, Ratio, Regression
from .expansion import Hajek, HajekByStratum, HorvitzThompson


@dataclass(frozen=True)
class Options:
    estimator: Literal["own", "ht", "hajek", "ratio", "regression"] = "own"
    auxiliary: Mapping[str, tuple[Values, float]] | None = None
    """For ratio and regression: by name, the rows' values and the population's total."""
    variance: str = "own"
    """A method in `design.methods` that fits the design."""
    correlation: float | None = None
    """For the variance method "correlation": its r, if that is known from a frame."""
    grid: GridOptions | None = None
    lonely: Lonely = "collapse"
    area_unit_m2: float = 1.0
    """Where rows are points in an area: what their values are per, and the unit of class areas."""
    name_row: RowNamer = row_number
    progress: Progress = silent

    def unit(self, design: Design) -> float:
        """The unit of totals, in that of the weights."""
        return self.area_unit_m2 if design.measure is Measure.AREA else 1.0

    def expansion(self, design: Design, rows: Ints) -> HorvitzThompson:
        """The estimator of totals for the observed `design`, which it may reweight."""
        if self.estimator == "ht":
            return HorvitzThompson(design, mean_over_known_size=True)
        if design.kind is Kind.GRID and not np.isnan(design.strata.size).any():
            reached = group_sums(design.weight, design.stratum, len(design.strata.labels))
            weight = design.weight * (design.strata.size / reached)[design.stratum]
            design = replace(design, weight=weight)
        if self.estimator in ("ratio", "regression"):
            given = self.auxiliary or {}
            auxiliaries = Auxiliaries.observed(given, rows, self.unit(design), self.name_row)
            return (Ratio if self.estimator == "ratio" else Regression)(design, auxiliaries)
        if self.estimator not in ("own", "hajek"):
            raise QuadratError(f"There is no estimator '{self.estimator}'.")
        if design.kind is Kind.GRID:
            return HajekByStratum(design)
        if self.estimator == "hajek" or design.kind is Kind.INVERSE_COST:
            return Hajek(design)
        follows_size = design.kind in (Kind.PPS, Kind.PPS_REPLACED)
        return HorvitzThompson(design, mean_over_known_size=follows_size)
