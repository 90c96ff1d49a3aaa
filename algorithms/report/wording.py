"""One estimate as text: rounded, with its unit and its interval."""

from __future__ import annotations

import math

from ...core.estimation import Estimate
from .numbers import UNKNOWN, beside, plain
from .setting import Setting
from .units import unit_of

POINTS = " percentage points"


def with_interval(estimate: Estimate, setting: Setting, unit: str = "") -> str:
    value, se, low, high = rounded(estimate, setting)
    value = f"{value} {unit or unit_of(estimate, setting)}".rstrip()
    if estimate.exact:
        return f"{value} (no sampling error: every unit was observed)"
    if math.isnan(estimate.se) and span(low, high) != UNKNOWN:
        return f"{value} ({setting.level} confidence interval {span(low, high)})"
    if math.isnan(estimate.se):
        return f"{value} (no standard error)"
    limits = span(low, high) + ", resting on few finds" * estimate.few_finds
    return f"{value} (standard error {se}; {setting.level} confidence interval {limits})"


def span(low: str, high: str) -> str:
    if low == UNKNOWN:
        return UNKNOWN if high == UNKNOWN else f"{high} or less"
    return f"{low} or more" if high == UNKNOWN else f"{low} to {high}"


def percent_sign(estimate: Estimate, setting: Setting) -> str:
    """Empty unless it is a share, or a change in one."""
    if estimate.statistic in ("proportion", "share_below"):
        return "%"
    is_difference = estimate.category is not None and estimate.versus is not None
    return POINTS if is_difference else setting.signs.get(estimate.statistic, "")


def rounded(estimate: Estimate, setting: Setting) -> list[str]:
    """The estimate, its standard error and its limits. Proportions are percentages."""
    low, high = estimate.interval(setting.confidence)
    sign = percent_sign(estimate, setting)
    scale, width = 100 if sign else 1, high - low if math.isfinite(high - low) else 0
    precision = (
        0.1 if estimate.statistic == "relative_error" else scale * (estimate.se or width / 4)
    )
    texts = [beside(scale * v, precision) for v in (estimate.estimate, estimate.se, low, high)]
    if estimate.statistic == "percentile" and not precision > 0:
        texts = [plain(v, 4) for v in (estimate.estimate, estimate.se, low, high)]
    signs = [sign, "", "", ""] if sign == POINTS else [sign] * 4
    return [text if text == UNKNOWN else text + sign for text, sign in zip(texts, signs)]
