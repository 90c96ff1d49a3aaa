"""The unit that each statistic has, given that of the values."""

from __future__ import annotations

import re

from ...core.estimation import Estimate
from ...core.unit_names import is_level, split_density
from .setting import Setting

_AS_THE_VALUES = ("mean", "difference", "percentile", "me", "mae", "rmse")
_SQUARED = ("mse", "mse_difference")
_CHANGES = ("trend", "step", "change")
_AS_THE_QUANTITY = (*_CHANGES, "forecast", "asymptote", "intercept", "spacetime_mean")
# Quotients, shares and scales: t/ha, mg kg-1, %, ppm, °C, pH.
_NO_AMOUNT = re.compile(r"[/%‰°⁻]|[-−]\d|\b(per|percent|pp[mbt]|ph|deg\w*)\b", re.IGNORECASE)


def unit_of(estimate: Estimate, setting: Setting, *, by_area: bool = False) -> str:
    """Empty where there is none, or it is not known. With `by_area`, as if units counted by it."""
    statistic, unit = estimate.statistic, setting.unit
    statistic = setting.quantity if statistic in _AS_THE_QUANTITY else statistic
    if estimate.category is not None:
        return (setting.area_unit if by_area else setting.total_unit) * (statistic == "total")
    if statistic == "total" and unit:
        return _of_total(setting, in_area=by_area or setting.totals_in_area)
    if statistic in _SQUARED:
        return squared(unit)
    if unit == "%" and estimate.statistic in (*_CHANGES, "difference"):
        return "percentage points"
    return unit * (statistic in _AS_THE_VALUES)


def _of_total(setting: Setting, *, in_area: bool) -> str:
    if not in_area:
        return "" if _NO_AMOUNT.search(setting.unit) else setting.unit
    density = split_density(setting.unit)
    if density and density[1] == setting.per:
        return density[0]
    return f"{setting.unit} × {setting.area_unit}"


def sums_a_density(setting: Setting) -> bool:
    """Whether the unit shows that totals over units mean nothing."""
    return not setting.totals_in_area and split_density(setting.unit) is not None


def belies_totals(setting: Setting) -> bool:
    """Like `sums_a_density`, and also for a level that the user has not declared as one."""
    return sums_a_density(setting) or (setting.meaning.kind == "implied" and is_level(setting.unit))


def squared(unit: str) -> str:
    return f"{unit}²" if unit.isalpha() else f"({unit})²" * bool(unit)


def bracketed(text: str, unit: str) -> str:
    """For a heading or an axis."""
    if unit.startswith("("):
        return f"{text}, in {unit}"
    return f"{text} ({unit})" if unit and f"({unit})" not in text else text


def followed(number: str, unit: str) -> str:
    return f"{number}{' ' * (unit != '%')}{unit}".rstrip()
