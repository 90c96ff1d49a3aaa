"""Simple random sampling without replacement, within strata."""

from __future__ import annotations

import numpy as np

from ..arrays import group_rows
from ..design import Design, Kind, Measure, Strata
from .sample import Frame, Sample, Sizes, frame_strata, lonely_warnings, sizes_by_stratum


def simple(frame: Frame, sizes: Sizes, *, rng: np.random.Generator) -> Sample:
    """Draw units with equal probability within each stratum.

    `frame` is each unit's stratum, or just the number of units.

    >>> simple(100, 4, rng=np.random.default_rng(1)).design.weight.tolist()
    [25.0, 25.0, 25.0, 25.0]
    """
    groups = frame_strata(frame)
    drawn, units = sizes_by_stratum(groups, sizes), groups.counts
    members = group_rows(groups.codes, len(units))
    index = np.concatenate([rng.choice(rows, n, replace=False) for rows, n in zip(members, drawn)])
    stratum = groups.codes[index]
    strata = Strata(groups.labels, units.astype(float), drawn)
    design = Design(Kind.SIMPLE, Measure.UNITS, strata, stratum, (units / drawn)[stratum])
    return Sample(index, design, warnings=lonely_warnings(groups, drawn))
