"""One estimate as text: rounded, with its unit and its interval."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...core.estimation import Estimate
from .numbers import UNKNOWN, beside, plain
from .setting import Setting
from .units import followed, unit_of

POINTS = " percentage points"
FEW_FINDS = "resting on few finds"
_SHARES = ("proportion", "share_below", "overall_accuracy", "users_accuracy", "producers_accuracy")


class Rounded(NamedTuple):
    """Shares are percentages."""

    value: str
    se: str
    interval: str


def with_interval(estimate: Estimate, setting: Setting) -> str:
    value, _, interval = rounded(estimate, setting)
    if value == UNKNOWN:
        return "unknown"
    value = followed(value, unit_of(estimate, setting))
    if estimate.exact:
        return f"{value} (no sampling error: every unit was observed)"
    if interval == UNKNOWN:
        return f"{value} (no standard error, and so no interval)"
    caution = f", {FEW_FINDS}" * estimate.few_finds
    return f"{value} ({setting.level} confidence interval {interval}{caution})"


def percent_sign(estimate: Estimate, setting: Setting) -> str:
    """Empty unless it is a share, or a change in one."""
    if estimate.statistic in _SHARES:
        return "%"
    is_difference = estimate.category is not None and estimate.versus is not None
    return POINTS if is_difference else setting.signs.get(estimate.statistic, "")


def plotted(estimate: Estimate, setting: Setting) -> tuple[float, float, float]:
    """The estimate and its limits. Shares are percentages."""
    low, high = estimate.interval(setting.confidence)
    scale = 100 if percent_sign(estimate, setting) else 1
    return scale * estimate.estimate, scale * low, scale * high


def precision_of(estimate: Estimate, setting: Setting) -> float:
    """What it is rounded by: its standard error, or failing that its interval."""
    if estimate.statistic == "relative_error":
        return 0.1
    if estimate.se > 0:
        return estimate.se * (100 if percent_sign(estimate, setting) else 1)
    value, low, high = plotted(estimate, setting)
    return min((high - low) / 2, abs(value) or math.inf) if math.isfinite(high - low) else 0


def rounded(estimate: Estimate, setting: Setting) -> Rounded:
    value, low, high = plotted(estimate, setting)
    sign, precision = percent_sign(estimate, setting), precision_of(estimate, setting)
    se = estimate.se * (100 if sign else 1)
    if precision > 0:
        # The far limit of a skewed interval supports fewer digits than the standard error.
        is_wide = 8 * precision < high - low < math.inf
        texts = [beside(value, precision), beside(se, precision)]
        for limit in (low, high):
            texts.append(
                beside(limit, max(precision, abs(limit - value) / 2) if is_wide else precision)
            )
    else:
        texts = [plain(number, 6 if estimate.exact else 3) for number in (value, se, low, high)]
    signs = [sign, "", "", ""] if sign == POINTS else [sign] * 4
    shown = [text if text == UNKNOWN else text + sign for text, sign in zip(texts, signs)]
    return Rounded(shown[0], shown[1], _span(shown[2], shown[3]))


def _span(low: str, high: str) -> str:
    if low == UNKNOWN:
        return UNKNOWN if high == UNKNOWN else f"{high} or less"
    return f"{low} or more" if high == UNKNOWN else f"{low} to {high}"
