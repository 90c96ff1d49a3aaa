"""The sentences that say how values were counted, and what the per-area reading would give."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.estimation import Estimate, Summary
from .setting import Setting
from .units import followed, sums_a_density, unit_of
from .wording import rounded

TICK = "tick 'Count each unit by its area'"
_DENSITY = "choose a density under 'Each value is'"
_DENSITY_OR_LEVEL = "choose a density or a level under 'Each value is'"
_BY_AREA = " Each unit counts by its area."
_SUMMED = " Values were summed over units, as amounts in the whole unit"


def of_values(variable: str, summary: Summary, setting: Setting) -> str:
    """For a mean and its total. Empty where there is nothing to mistake."""
    if setting.by_area:
        return _BY_AREA
    other = setting.per_area.get(variable)
    if other is None and setting.meaning.kind != "amount":
        return ""
    has_total = any(estimate.statistic == "total" for estimate in summary.estimates)
    counted = f"{_SUMMED if has_total else ' Each unit counts alike'}, and the mean is per unit."
    if other is None:
        return counted
    mean = _as_density(other.find("mean"), setting)
    totals = [_as_density(e, setting) for e in other.estimates if e.statistic == "total"]
    total = "".join(f" and the total {number}" for number in totals)
    return (
        f"{counted} If they are per {setting.per} instead, the mean over the land is "
        f"{mean}{total}: {_DENSITY}, or a level for that mean alone."
    )


def of_figure(
    variable: str, shown: Sequence[Estimate], title: str, setting: Setting, remedy: str = ""
) -> str:
    """For any other figure, which `shown` gives in one or more forms, such as share and area."""
    if setting.by_area:
        return _BY_AREA
    if (other := setting.per_area.get(variable)) is None:
        return ""
    wanted = [(e.statistic, e.category, e.at, e.domain) for e in shown]
    found = [e for e in other.estimates if (e.statistic, e.category, e.at, e.domain) in wanted]
    are_classes = shown[0].category is not None
    if found and setting.quantity == "total" and not are_classes:
        return (
            f"{_SUMMED}. If they are per {setting.per} instead, {title} over the land is "
            f"{_as_density(found[0], setting)}: {_DENSITY}."
        )
    numbers = ", or ".join(_by_area(estimate, setting) for estimate in found)
    by_area = f" By area, {title} is {numbers}." * bool(found)
    remedy = remedy or (_DENSITY if are_classes else _DENSITY_OR_LEVEL)
    return (
        f" Each unit counts alike, whatever its area.{by_area} For figures that describe the "
        f"land, {remedy}."
    )


def _by_area(estimate: Estimate, setting: Setting) -> str:
    return followed(rounded(estimate, setting).value, unit_of(estimate, setting, by_area=True))


def _as_density(estimate: Estimate, setting: Setting) -> str:
    """The unit that was typed fits this reading only if it is that of a density."""
    if sums_a_density(setting):
        return _by_area(estimate, setting)
    return rounded(estimate, setting).value
