"""Balanced samples of a pure gradient, along a square and along a strip of 16 by 1."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np
import shapely

from ...core import estimation, sampling
from .trials import Both, Case, Results, Scope

_SHAPES = {"square": (48, 48), "strip": (192, 12)}


def cases(scope: Scope) -> Iterator[Case]:
    for name, shape in _SHAPES.items():
        for size in scope.sizes:
            yield Case(f"{name}, {size} units", partial(_units, shape, size))
            yield Case(f"{name}, {size} points", partial(_points, shape, size))


def _units(shape: tuple[int, int], size: int, rng: np.random.Generator) -> Results:
    centres = np.indices(shape).reshape(2, -1).T + 0.5
    sample = sampling.balanced(len(centres), size, centres, rng=rng)
    both = Both(estimation.summarise, sample.design, centres[sample.index, 0])
    yield "mean", both.result(shape[0] / 2, "mean")


def _points(shape: tuple[int, int], size: int, rng: np.random.Generator) -> Results:
    sample = sampling.Zones(shapely.box(0, 0, *shape), "EPSG:6933").balanced(size, rng=rng)
    both = Both(estimation.summarise, sample.design, sample.points[:, 0])
    yield "mean", both.result(shape[0] / 2, "mean")
