"""Spatially balanced samples by the local pivotal method (Grafström and others 2012)."""

from __future__ import annotations

from functools import partial

import numpy as np

from ..arrays import Floats, Ints, Values
from ..design import Kind
from ..overlap import watched
from ..progress import Progress, part, silent
from ..values import RowNamer, row_number
from .sample import (
    Frame,
    Sample,
    Sizes,
    frame_strata,
    refuse_reserves,
    reserves_by_stratum,
    sample_of,
    sizes_by_stratum,
)
from .unequal import inclusion_probabilities, positive_sizes

_DECIDED = 1e-9
_CELLS_PER_POINT = 40
_POINTS_AT_ONCE = 100_000


def balanced(
    frame: Frame,
    sizes: Sizes,
    position: Floats,
    *,
    size: Values | None = None,
    reserves: int = 0,
    rng: np.random.Generator,
    name_row: RowNamer = row_number,
    progress: Progress = silent,
) -> Sample:
    """Spread each stratum's sample evenly over the units' `position`, in metres.

    Inclusion probabilities are equal, or proportional to `size`, and exact.

    >>> line = np.column_stack([[0, 1, 50, 51], np.zeros(4)])
    >>> sorted((balanced(4, 2, line, rng=np.random.default_rng(1)).index // 2).tolist())
    [0, 1]
    """
    groups = frame_strata(frame)
    drawn = sizes_by_stratum(groups, sizes)
    inclusion = (drawn / groups.counts)[groups.codes]
    measure = None if size is None else positive_sizes(size, name_row)
    if size is not None:
        refuse_reserves(reserves, "A balanced sample with unequal probabilities")
    spare = reserves_by_stratum(reserves, drawn, groups.counts)
    picks = []
    for stratum, members in enumerate(groups.members):
        if measure is not None:
            inclusion[members] = inclusion_probabilities(measure[members], drawn[stratum])
        step = part(progress, stratum / len(drawn), (stratum + 1) / len(drawn))
        chosen = pivot(position[members], inclusion[members], int(drawn[stratum]), rng, step)
        picks.append(rng.permutation(members[chosen]))
        if spare[stratum]:
            picks.append(rng.choice(np.delete(members, chosen), spare[stratum], replace=False))
    index = np.concatenate(picks)
    x, y = position[index].T
    return sample_of(
        Kind.BALANCED, groups, index, None if size is None else inclusion, spare, x=x, y=y
    )


def pivot(xy: Floats, p: Floats, n: int, rng: np.random.Generator, progress: Progress) -> Ints:
    """All mutual nearest neighbours compete for their probability, until each is 0 or 1."""
    lowest = np.array([axis.min() for axis in xy.T])
    extent = float(max(axis.max() - low for axis, low in zip(xy.T, lowest))) or 1.0
    # Unseen beside real distances, but it settles every tie at random.
    xy = (xy - lowest) / extent + rng.uniform(0, 1e-9, xy.shape)
    progress(0.02)
    p, progress = _merged(xy, p, n, rng), part(progress, 0.05, 1)
    undecided = np.flatnonzero((p > 0) & (p < 1 - _DECIDED))
    at_first = len(undecided)
    while len(undecided) > 1:
        # A round decides over a fifth of those left.
        step = part(progress, 1 - len(undecided) / at_first, 1 - 0.8 * len(undecided) / at_first)
        places, two = np.arange(len(undecided)), _two_nearest(xy.take(undecided, axis=0), step)
        nearest = np.where(two[:, 0] == places, two[:, 1], two[:, 0])
        mutual = np.flatnonzero((nearest[nearest] == places) & (places < nearest))
        if not len(mutual):
            mutual = places[:1]
        i, j = undecided[mutual], undecided[nearest[mutual]]
        both = p[i] + p[j]
        high = np.minimum(both, 1)
        low = both - high
        first_wins = rng.random(len(i)) * (high - low) < p[i] - low
        p[i], p[j] = np.where(first_wins, high, low), np.where(first_wins, low, high)
        undecided = undecided[(p[undecided] > 0) & (p[undecided] < 1 - _DECIDED)]
    return np.argpartition(-p, n - 1)[:n]


def _two_nearest(points: Floats, progress: Progress) -> Ints:
    from scipy.spatial import cKDTree

    build = partial(cKDTree, points, balanced_tree=False, compact_nodes=False)
    is_slow = len(points) > 10 * _POINTS_AT_ONCE
    tree = watched(build, part(progress, 0, 0.3)) if is_slow else build()
    two = np.empty((len(points), 2), dtype=np.int64)
    for start in range(0, len(points), _POINTS_AT_ONCE):
        progress(0.3 + 0.7 * start / len(points))
        # In the tree's own order, one search finds the last one's nodes in the cache.
        rows = tree.indices[start : start + _POINTS_AT_ONCE]
        two[rows] = tree.query(points.take(rows, axis=0), k=2)[1]
    return two


def _merged(xy: Floats, p: Floats, n: int, rng: np.random.Generator) -> Floats:
    """On a large frame, each small cell gives all its probability to one unit, drawn by it."""
    wanted, shift = _CELLS_PER_POINT * n, rng.random(2)
    if len(p) < 3 * wanted:
        return p.copy()
    across = wanted**0.5
    for _ in range(12):
        col, row = (xy * across + shift).astype(np.int64).T
        cell = _ranks(col * (row.max() + 1) + row)
        if (occupied := cell.max() + 1) >= 0.7 * wanted:
            break
        across *= min((wanted / occupied) ** 0.5, 3.5)
    # The least of exponential times at rates p falls to a unit in proportion to p.
    wait = rng.exponential(size=len(p)) / p
    least, lower = np.empty(occupied), np.arange(len(p))
    while len(lower):
        # Of several times for one cell only one is stored, so the lower ones try again.
        least[cell[lower]] = wait[lower]
        lower = lower[wait[lower] < least[cell[lower]]]
    survives = wait == least[cell]
    cell_sum = np.bincount(cell, weights=p)[cell]
    return np.where(cell_sum <= 1, cell_sum * survives, p)


def _ranks(keys: Ints) -> Ints:
    """Each key's place among the distinct ones. Small keys need no sort."""
    if keys.max() > 4 * len(keys):
        return np.unique(keys, return_inverse=True)[1]
    return (np.cumsum(np.bincount(keys) > 0) - 1)[keys]
