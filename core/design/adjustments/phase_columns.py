"""The columns of a sample in two phases, and what they say of its rows."""

from __future__ import annotations

from typing import Any

import numpy as np

from ... import labels
from ...arrays import Bools, first_rows, group_sums
from ..model import Design
from ..rows import Column
from .amendment import NONE

PHASE = Column("phase", "q_phase", int)
"""2 for a row to be measured, and otherwise 1."""
STRATUM = Column("phase_stratum", "q_phase_h", str)
"""The second phase's stratum. A row without one stands for no other."""
CANDIDATES = Column("phase_candidates", "q_phase_n", int)
"""How many rows that stratum was drawn from. 0 for a row that was not among them."""
CHOSEN = Column("phase_chosen", "q_phase_m", int)
"""How many of them were chosen."""
STRATA = Column("phase_strata", "q_phases", int)


def pool_of(design: Design) -> Bools:
    return design.needed(CANDIDATES.name) > 0


def is_due(design: Design) -> Bools:
    """The rows that were chosen, and the reserves that join them if used."""
    chosen = (design.needed(PHASE.name) == 2) | ~pool_of(design)
    return chosen & (design.needed(STRATUM.name) != NONE)


def arrays_of(second: Bools, names: Any, pool: Bools) -> dict[str, Any]:
    codes = labels.group(names).codes
    return {
        PHASE.name: 1 + second.astype(int),
        STRATUM.name: names,
        CANDIDATES.name: group_sums(pool, codes, 0).astype(int)[codes] * pool,
        CHOSEN.name: group_sums(pool & second, codes, 0).astype(int)[codes] * pool,
        STRATA.name: np.full(len(pool), len(np.unique(codes[pool]))),
    }


def whole_units(design: Design) -> bool:
    """Whether the second phase took first-stage units, and not rows within them."""
    first = design.primary_row[design.primary]
    if design.kind.two_stage:
        pool = np.flatnonzero(pool_of(design))
        unit = np.unique(design.primary[pool], return_inverse=True)[1]
        first[pool] = pool[first_rows(unit)][unit]
        phase, stratum = design.needed(PHASE.name), design.needed(STRATUM.name)
        return bool(((phase == phase[first]) & (stratum == stratum[first]))[pool].all())
    return True
