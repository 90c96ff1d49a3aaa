"""What a report says of a second phase, post-strata and composites."""

from __future__ import annotations

import numpy as np

from ...core import labels
from ...core.arrays import first_rows, group_sums
from ...core.design import Design
from ...core.design.adjustments import composites, phase_columns, phases, poststrata
from ...core.design.kinds.rules import Rules
from ...core.errors import counted
from ...core.estimation import Summary
from .page import Table
from .setting import Setting

_FROM_FIRST_PHASE = {
    "ratio": "Totals are the first phase's estimate of the auxiliary's total times the ratio of "
    "the second phase's weighted sums (two-phase ratio estimator; Särndal et al. 1992).",
    "regression": "Totals come from a weighted regression in the second phase, on auxiliaries "
    "whose totals were estimated from the first (two-phase regression estimator; Särndal et al. "
    "1992).",
}


def draw(design: Design) -> list[str]:
    """Sentences that follow that of the first draw."""
    sentences = []
    if phases.PHASES.is_in(design):
        whole = design.kind.two_stage and phase_columns.whole_units(design)
        unit = design.primary if whole else np.arange(len(design))
        pool = design.needed(phase_columns.CANDIDATES.name) > 0
        chosen = pool & (design.needed(phase_columns.PHASE.name) == 2)
        m, n = (len(np.unique(unit[rows])) for rows in (chosen, pool))
        noun = design.rules.full_noun if whole else "site"
        count = design.needed(phase_columns.STRATA.name)[0]
        sentences.append(
            f"In a second phase, {m:,} of {counted(n, noun)} were drawn by simple random sampling"
            f"{f' within {count:,} strata' * int(count > 1)}, and only those were measured."
        )
    if composites.COMPOSITES.is_in(design):
        bags = counted(len(np.unique(design.needed(composites.BAG.name))), "composite")
        where = " within the strata"
        if composites.is_across(design):
            where = " with equally many cores from every stratum"
        where *= len(design.strata.labels) > 1
        sentences.append(f"The cores were pooled at random into {bags}{where}, each analysed once.")
    return sentences


def estimator(design: Design, summary: Summary, usual: str) -> str:
    """In place of the `usual` sentence on the estimator."""
    sentences = [usual]
    is_plain = summary.estimator in ("ht", "hajek")
    if summary.from_first_phase:
        sentences = [_FROM_FIRST_PHASE[summary.estimator]]
    elif phases.PHASES.is_in(design):
        own = " of their second-phase stratum" * int(
            design.needed(phase_columns.STRATA.name)[0] > 1
        )
        sentences = [
            "Sites were weighted by their inverse probabilities of selection, and the measured "
            f"ones took on the weight of all{own} (two-phase estimator; Särndal et al. 1992).",
            *[usual] * (not is_plain),
        ]
    elif composites.COMPOSITES.is_in(design):
        weighted = "Each composite is one observation, with the summed weight of its cores."
        sentences = [weighted, *[usual] * (not is_plain)]
    return " ".join(filter(None, [*sentences, scaling(design)]))


def scaling(design: Design) -> str:
    if not poststrata.POST_STRATA.is_in(design):
        return ""
    count = counted(design.needed(poststrata.COUNT.name)[0], "post-stratum", "post-strata")
    return (
        f"The weights were scaled to the known sizes of {count} (post-stratification; Särndal "
        "et al. 1992)."
    )


def rules(design: Design) -> Rules:
    """Those of the units that variances are taken between."""
    return composites.BagRules() if composites.COMPOSITES.is_in(design) else design.rules


def variance_scope(design: Design) -> str:
    """What follows the wording of the variance method."""
    across = composites.COMPOSITES.is_in(design) and composites.is_across(design)
    text = ", within strata" * (len(design.strata.labels) > 1 and not across)
    if phases.PHASES.is_in(design):
        text += (
            ", applied without a finite population correction to each site's prediction plus, if "
            "measured, its residual over its chance of being measured"
        )
    return text


def tables(setting: Setting) -> list[Table]:
    design, found = setting.design, []
    if phases.PHASES.is_in(design) and design.needed(phase_columns.STRATA.name)[0] > 1:
        pool = design.needed(phase_columns.CANDIDATES.name) > 0
        strata = labels.group(design.needed(phase_columns.STRATUM.name)[pool])
        first = np.flatnonzero(pool)[first_rows(strata.codes)]
        counts = (
            design.needed(column.name)[first]
            for column in (phase_columns.CANDIDATES, phase_columns.CHOSEN)
        )
        rows = [[name, f"{n:,}", f"{m:,}"] for name, n, m in zip(strata.labels, *counts)]
        found.append(Table(["Second-phase stratum", "First-phase rows", "Second-phase rows"], rows))
    if poststrata.POST_STRATA.is_in(design):
        names, sizes = poststrata.sizes_of(design)
        number = design.needed(poststrata.NUMBER.name)[design.main]
        count = np.bincount(number, minlength=len(names) + 1)[1:]
        weight = group_sums(design.weight[design.main], number, len(names) + 1)[1:]
        shares = ([f"{share:.1%}" for share in part / part.sum()] for part in (sizes, weight))
        rows = [
            [name, setting.size_text(size), share, by_sample, f"{n:,}"]
            for name, size, share, by_sample, n in zip(names, sizes, *shares, count)
        ]
        header = ["Post-stratum", f"Size ({setting.size_unit})", "Share", "Share as drawn", "Rows"]
        terms = {
            "Post-stratum": "a class of known size that the weights were scaled to",
            "Share as drawn": "its share according to the sample, before that",
        }
        found.append(Table(header, rows, terms=terms))
    return found
