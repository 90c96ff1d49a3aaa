"""What a report says of the differences between domains."""

from __future__ import annotations

from ...core.errors import listing
from ...core.estimation import Estimate, Summary
from .listings import BRIEF, estimate_table, interval_figure
from .page import Part
from .setting import Setting
from .wording import with_interval

_UNCLEAR = "not clearly different"
_DIFFERENCES = (
    "A difference is clear if its interval leaves out 0. One that is not clear may still exist: "
    "the interval shows how large it could be."
)
_MANY_DIFFERENCES = " Each interval holds by itself, so among many, one can be clear by chance."


def compared(summary: Summary, setting: Setting) -> str:
    """Which domains differ from the first, in plain words."""
    sentences = []
    for statistic, what in (("difference", "mean"), ("ratio_difference", "ratio")):
        if not (found := [e for e in summary.estimates if e.statistic == statistic]):
            continue
        first, verdicts = found[0], [_verdict(estimate, setting) for estimate in found]
        if len(found) == 1:
            what = what if first.category is None else "share"
            than = "from that" if verdicts[0] == _UNCLEAR else "than"
            opening = f"The {what} in {first.domain} is {verdicts[0]} {than} in {first.versus}"
            if not verdicts[0]:
                opening = f"For the {what} in {first.domain} less that in {first.versus}"
            sentences.append(f"{opening}: the difference is {with_interval(first, setting)}.")
            continue
        names = [" in ".join(filter(None, (e.category, e.domain))) for e in found]
        what, where = (what, "in") if first.category is None else ("share", "for")
        clear = [
            f"{verdict} {where} {listing(chosen)}"
            for verdict in ("higher", "lower")
            if (chosen := [name for name, own in zip(names, verdicts) if own == verdict])
        ]
        if clear:
            others = " No other difference is clear." * (_UNCLEAR in verdicts)
            clearly = f"the {what} is clearly {', and '.join(clear)}.{others}"
            sentences.append(f"Compared with {first.versus}, {clearly}")
        else:
            sentences.append(f"No domain's {what} differs clearly from that in {first.versus}.")
    return "".join(f" {sentence}" for sentence in sentences)


def _verdict(difference: Estimate, setting: Setting) -> str:
    """Empty without an interval."""
    low, high = difference.interval(setting.confidence)
    return "higher" if low > 0 else "lower" if high < 0 else _UNCLEAR * (low <= high)


def difference_parts(
    field: str, summary: Summary, setting: Setting, domain_field: str
) -> list[Part]:
    parts: list[Part] = []
    for statistic, what in (
        ("difference", f"mean of {field}"),
        ("ratio_difference", f"{field} per {setting.divisor}"),
    ):
        if found := [e for e in summary.estimates if e.statistic == statistic]:
            what = what if found[0].category is None else "share (percentage points)"
            note = _DIFFERENCES + _MANY_DIFFERENCES * (len(found) > 1)
            label = f"Difference from {found[0].versus} in {what}"
            note, columns = "" if parts else note, (*BRIEF, "n", "df")
            parts.append(estimate_table(found, setting, domain_field, note, columns=columns))
            parts.append(interval_figure(found, label, setting, reference=0))
    return parts
