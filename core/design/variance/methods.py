"""What a variance method is, and those that serve several kinds of design."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable, NamedTuple

import numpy as np

from ...arrays import Floats, Ints, group_rows
from ...progress import Progress, part
from ..rows import Rows
from . import local, neighbours, spatial
from .terms import Differences, Term, within_groups


@dataclass(frozen=True, eq=False)
class Units:
    """The first-stage units that were drawn by chance, and share their stratum with others."""

    design: Rows
    index: Ints
    """Their places among all first-stage units."""
    stratum: Ints
    unsampled: Floats
    """1 - f."""
    correlation: float | None
    grid: spatial.GridOptions
    progress: Progress

    @property
    def position(self) -> Floats:
        return self.design.position[self.design.primary_row[self.index]]


class Formula(NamedTuple):
    terms: Sequence[Term]
    lost_df: int = 0
    """Beyond the one that each stratum costs."""
    drift: Sequence[Term] = ()
    """What a steady gradient across the area adds, which the terms do not see."""
    without_pattern: float = 1.0
    """The share of the true variance that the terms find in values without a spatial pattern."""


@dataclass(frozen=True)
class Method:
    """A way to estimate the variance between first-stage units."""

    name: str
    wording: str
    """What a report says that standard errors were obtained from."""
    formula: Callable[[Units], Formula]
    warning: str = ""
    relies_on_spread: bool = False
    """Whether it compares neighbours, and so suits only an evenly spread sample."""
    units_per_df: int = 1
    widens_for_drift: bool = False
    """Whether its formula's drift is close enough to the truth to enter the default interval."""


def within_strata(units: Units) -> Formula:
    return Formula([within_groups(units.index, units.stratum, units.unsampled)])


def by_stratum(units: Units, spacing: Floats | None = None) -> list[spatial.Points]:
    """Each stratum's points. `spacing` has a row for each of the design's."""
    position, found, done = units.position, [], 0
    for members in filter(len, group_rows(units.stratum, len(units.design.strata.labels))):
        rows = units.index[members]
        step = part(units.progress, done / len(units.index), (done + len(rows)) / len(units.index))
        done += len(rows)
        share = float(units.unsampled[members].mean())
        apart = np.ones(2) if spacing is None else spacing[units.design.primary_row[rows[0]]]
        found.append(spatial.Points(rows, position[members], share, apart, units.grid, step))
    return found


def in_pairs(strata: Sequence[spatial.Points]) -> Formula:
    terms = [term for points in strata for term in spatial.paired(points)]
    return Formula(terms, sum(len(points.rows) // 2 - 1 for points in strata))


def _nearest(units: Units) -> Formula:
    first, second, share = neighbours.nearest(units.position, units.stratum)
    factor = units.unsampled[first] * share / 2
    return Formula([Differences(units.index[first], units.index[second], factor)])


def _local(units: Units) -> Formula:
    """Without 1 - f, as it was published. A stratum too small for it counts as simple random."""
    design, small = units.design, np.bincount(units.stratum)[units.stratum] < local.NEIGHBOURS
    terms: list[Term] = []
    if small.any():
        terms += [within_groups(units.index[small], units.stratum[small], units.unsampled[small])]
    if small.all():
        return Formula(terms)
    rows = units.index[~small]
    near = local.neighbourhoods(
        rows, design.position[rows], design.weight[rows], units.stratum[~small], units.progress
    )
    return Formula([*terms, near], without_pattern=near.without_pattern)


SIMPLE = Method("simple", "the formula for simple random sampling", within_strata)
AS_IF_SIMPLE = replace(
    SIMPLE,
    warning="The simple random variance ignores how evenly this sample is spread, so it is "
    "usually too large.",
)
NEIGHBOUR = Method(
    "neighbour",
    "differences between nearest neighbours (Grafström and Schelin 2014)",
    _nearest,
    relies_on_spread=True,
)
PAIRED = Method(
    "paired",
    "the variance within pairs of neighbouring points (Brus and Saby 2016)",
    lambda units: in_pairs(by_stratum(units)),
    relies_on_spread=True,
    units_per_df=2,
)
LOCAL = Method(
    "local",
    "the variance within local neighbourhoods of sites (Stevens and Olsen 2003)",
    _local,
    relies_on_spread=True,
)
