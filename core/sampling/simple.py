"""Simple random sampling without replacement, within strata."""

from __future__ import annotations

import numpy as np

from ..arrays import Ints
from ..design import Kind
from ..labels import Groups
from .sample import (
    Frame,
    Sample,
    Sizes,
    frame_strata,
    reserves_by_stratum,
    sample_of,
    sizes_by_stratum,
)


def simple(frame: Frame, sizes: Sizes, *, reserves: int = 0, rng: np.random.Generator) -> Sample:
    """Draw units with equal probability within each stratum.

    `frame` is each unit's stratum, or just the number of units. Each stratum gets up to
    `reserves` further units, to replace sites that are missed or outside.

    >>> simple(100, 4, rng=np.random.default_rng(1)).design.weight.tolist()
    [25.0, 25.0, 25.0, 25.0]
    """
    groups = frame_strata(frame)
    drawn = sizes_by_stratum(groups, sizes)
    spare = reserves_by_stratum(reserves, drawn, groups.counts)
    index = simple_units(groups, drawn + spare, rng)
    return sample_of(Kind.SIMPLE, groups, index, spare=spare)


def simple_units(strata: Groups, counts: Ints, rng: np.random.Generator) -> Ints:
    return np.concatenate(
        [
            rows[rng.choice(len(rows), n, replace=False)]
            for rows, n in zip(strata.members, counts.tolist())
        ]
    )


def many_simple_units(strata: Groups, counts: Ints, samples: int, rng: np.random.Generator) -> Ints:
    """A row for each of `samples` independent draws, with the distribution of `simple_units`."""
    return np.hstack(
        [
            rows[_distinct(len(rows), n, samples, rng)]
            for rows, n in zip(strata.members, counts.tolist())
        ]
    )


def _distinct(units: int, n: int, samples: int, rng: np.random.Generator) -> Ints:
    """Draws with replacement, repeated until no unit occurs twice, are simple random samples."""
    if n * n > 2 * units:
        # About a third or fewer would be kept.
        return np.array([rng.choice(units, n, replace=False) for _ in range(samples)])
    drawn, pending = np.empty((samples, n), dtype=int), np.arange(samples)
    while len(pending):
        drawn[pending] = rng.integers(units, size=(len(pending), n))
        pending = pending[~np.diff(np.sort(drawn[pending])).all(axis=1)]
    return drawn
