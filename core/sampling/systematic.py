"""Systematic samples of a frame, with random starts."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..arrays import Ints, Values, group_rows
from ..design import Kind
from ..errors import QuadratError
from .sample import Frame, Sample, Sizes, frame_strata, grid_warnings, sample_of, sizes_by_stratum


def systematic_list(
    frame: Frame, sizes: Sizes, *, order: Values | None = None, rng: np.random.Generator
) -> Sample:
    """Every (N/n)-th unit of each stratum, sorted by `order`. The interval may be a fraction.

    >>> np.diff(systematic_list(12, 4, rng=np.random.default_rng(1)).index).tolist()
    [3, 3, 3]
    """
    groups = frame_strata(frame)
    drawn = sizes_by_stratum(groups, sizes)
    listed = np.arange(len(groups.codes)) if order is None else np.argsort(order, kind="stable")
    picks = []
    for members, n in zip(group_rows(groups.codes[listed], len(drawn)), drawn):
        # In whole n-ths of a unit, so that no rounding can favour one.
        steps = rng.integers(len(members)) + len(members) * np.arange(n, dtype=np.int64)
        picks.append(listed[members[steps // n]])
    index = np.concatenate(picks)
    return sample_of(Kind.LIST, groups, index, order=np.arange(1.0, len(index) + 1))


def systematic_grid(
    frame: Frame,
    sizes: Sizes,
    row: Ints,
    col: Ints,
    *,
    cell: tuple[float, float] = (1.0, 1.0),
    rng: np.random.Generator,
) -> Sample:
    """Every a-th row and b-th column, with a grid of its own in each stratum.

    The sample size is random, and `sizes` only near its expectation. Drawing again for a better
    size would bias the estimates. `cell` is the width and height of a frame cell in metres.
    """
    groups = frame_strata(frame)
    units = groups.counts
    intervals = units / sizes_by_stratum(groups, sizes)
    spans = [(np.ptp(row[rows]) + 1, np.ptp(col[rows]) + 1) for rows in groups.members]
    steps = np.array([grid_steps(k, *span) for k, span in zip(intervals, spans)])
    starts = rng.integers(steps)
    on_grid = (np.column_stack([row, col]) % steps[groups.codes] == starts[groups.codes]).all(
        axis=1
    )
    index = np.flatnonzero(on_grid)
    if not len(index):
        raise QuadratError("The grid fell on no unit of the frame. Choose a larger sample.")
    index = index[np.lexsort((col[index], row[index], groups.codes[index]))]
    a, b = steps[groups.codes[index]].T.astype(float)
    nodes = {"x": col[index] * cell[0], "y": -row[index] * cell[1]}
    nodes.update(dx=b * cell[0], dy=a * cell[1])
    sample = sample_of(Kind.GRID, groups, index, (1 / steps.prod(axis=1))[groups.codes], **nodes)
    sample = replace(sample, design=replace(sample.design, weight=a * b))

    expected = np.where(steps.prod(axis=1) > 1, units / steps.prod(axis=1), np.inf)
    return replace(sample, warnings=(*sample.warnings, *grid_warnings(sample.design, expected)))


def grid_steps(interval: float, rows: float = math.inf, cols: float = math.inf) -> tuple[int, int]:
    """Rows and columns between grid units: their product near `interval`, their ratio near 1.

    Neither exceeds the frame's `rows` or `cols`, or the grid could pass it by.

    >>> grid_steps(100), grid_steps(182), grid_steps(2), grid_steps(50, rows=1)
    ((10, 10), (13, 14), (1, 2), (1, 50))
    """
    root = math.sqrt(interval)
    if min(rows, cols) < root:
        across = int(min(rows, cols))
        along = round(interval / across)
        return (across, along) if rows <= cols else (along, across)
    candidates = [
        (a, b)
        for a in range(max(int(root / 1.8), 1), math.ceil(root) + 1)
        for b in (math.floor(interval / a), math.ceil(interval / a), a)
        if a <= b <= 3 * a
    ]
    a, b = min(
        candidates,
        key=lambda s: abs(math.log(s[0] * s[1] / interval)) + 0.1 * math.log(s[1] / s[0]),
    )
    return (a, b) if b <= cols else (b, a)
