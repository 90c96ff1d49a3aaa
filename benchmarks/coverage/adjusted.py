"""Second phases, post-strata and composites. The class is the top tenth, the domain the west."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any, Callable

import numpy as np

from ...core import estimation, labels, planning, sampling
from ...core.arrays import Floats, Ints
from ...core.design import Design, poststratify
from ...core.design.adjustments import composites, poststrata
from ...core.planning.candidates import KnownFrame
from .trials import Both, Case, Results, Scope

# The first phase is up to this many times the second. Bags cross this many strata.
_PHASES, _BELTS = 5, 10
# The side, in cells, of the blocks within which a population is shuffled.
_BLOCK = 4


def cases(scope: Scope) -> Iterator[Case]:
    for population, size in scope():
        trials = _Trials(population.frame, size)
        named: dict[str, Callable[[np.random.Generator], Results]] = {
            "post-strata": partial(trials.post_strata, False),
            "post-strata, grid": partial(trials.post_strata, True),
            "post-strata, grid, shuffled": partial(trials.post_strata, True, shuffled=True),
            "two phases, strata": trials.phase_strata,
            "two phases, auxiliary": trials.phase_auxiliary,
            "composites within": trials.bags_within,
            "composites across": trials.bags_across,
        }
        for name, trial in named.items():
            yield Case(f"{population.name}, {size}, {name}", trial)


class _Trials:
    """Post-strata and the strata of a second phase are those of the auxiliary."""

    def __init__(self, frame: KnownFrame, size: int) -> None:
        self._frame, self._size, self._strata = frame, size, frame.strata["strata"]
        self._y, self._x = frame.values, np.asarray(frame.auxiliary)
        self._first = min(_PHASES * size, len(self._y) // 2)
        east = np.asarray(frame.position)[:, 0]
        self._west, self._high = (
            east < np.quantile(east, 1 / 3),
            self._y > np.quantile(self._y, 0.9),
        )
        self._belts = labels.group(np.argsort(np.argsort(east)) * _BELTS // len(east))

    def post_strata(
        self, on_grid: bool, rng: np.random.Generator, shuffled: bool = False
    ) -> Results:
        if on_grid:
            frame = self._frame
            row, col = np.asarray(frame.row), np.asarray(frame.col)
            sample = sampling.systematic_grid(
                len(self._y), self._size, row, col, cell=frame.cell, rng=rng
            )
        else:
            sample = sampling.simple(len(self._y), self._size, rng=rng)
        index = self._shuffled_in_blocks(rng)[sample.index] if shuffled else sample.index
        classes = self._merged(self._strata.codes[index])
        sizes = dict(enumerate(np.bincount(classes, self._strata.counts)))
        design = poststratify(sample.design, classes[self._strata.codes[index]], sizes)
        yield from self._results(design, index, self._y[index], all_three=not on_grid)

    def phase_strata(self, rng: np.random.Generator) -> Results:
        first = sampling.simple(len(self._y), self._first, rng=rng)
        strata, prior = self._strata.codes[first.index], self._x[first.index]
        plan = planning.allocate(strata, self._size, method="guarded-neyman", prior=prior)
        design = sampling.second_phase(first.design, plan.sizes, strata=strata, rng=rng)
        yield from self._results(design, first.index, self._measured(design, first.index), True)

    def phase_auxiliary(self, rng: np.random.Generator) -> Results:
        first = sampling.simple(len(self._y), self._first, rng=rng)
        design = sampling.second_phase(first.design, self._size, rng=rng)
        y, auxiliary = self._measured(design, first.index), {"x": (self._x[first.index], None)}
        for name in ("ratio", "regression"):
            both = Both(estimation.summarise, design, y, estimator=name, auxiliary=auxiliary)
            yield f"{name} mean", both.result(self._y.mean(), "mean")

    def bags_within(self, rng: np.random.Generator) -> Results:
        plan = planning.allocate(self._strata, self._size).sizes
        yield from self._bagged(sampling.simple(self._strata, plan, rng=rng), 3, False, rng)

    def bags_across(self, rng: np.random.Generator) -> Results:
        bags = self._size // len(self._belts.labels)
        sample = sampling.simple(self._belts, dict.fromkeys(self._belts.labels, bags), rng=rng)
        yield from self._bagged(sample, bags, True, rng)

    def _bagged(self, sample: sampling.Sample, bags: int, across: bool, rng: Any) -> Results:
        design = sampling.assign_composites(sample.design, bags, across=across, rng=rng)
        y = composites.bag_means(design, self._y[sample.index])
        yield from self._results(design, sample.index, y, all_three=False)

    def _shuffled_in_blocks(self, rng: np.random.Generator) -> Ints:
        """Each cell's unit in a population like this one, for which a grid has other samples."""
        blocks = np.asarray(self._frame.row) // _BLOCK, np.asarray(self._frame.col) // _BLOCK
        unit = np.empty(len(self._y), dtype=int)
        unit[np.lexsort(blocks)] = np.lexsort((rng.random(len(unit)), *blocks))
        return unit

    def _merged(self, codes: Ints) -> Ints:
        """As the algorithm advises: a class that is too small, or empty, joins the one below."""
        classes = np.arange(len(self._strata.labels))
        for code in classes[::-1].tolist():
            share = self._strata.counts[classes == code].sum() / len(self._y)
            if share * self._size < poststrata.FEW or code not in classes[codes]:
                classes[classes == code] = code - 1 if code else classes[classes > 0].min()
        return classes

    def _measured(self, design: Design, index: Ints) -> Floats:
        return np.where(design.needed("phase") == 2, self._y[index], np.nan)

    def _results(self, design: Design, index: Ints, y: Floats, all_three: bool) -> Results:
        numbers = Both(
            estimation.summarise, design, y, domains=self._west[index] if all_three else None
        )
        yield "mean", numbers.result(self._y.mean(), "mean")
        if all_three:
            yield "domain total", numbers.result(self._y[self._west].sum(), "total", domain="true")
            shares = Both(
                estimation.class_shares, design, np.where(np.isnan(y), np.nan, self._high[index])
            )
            yield "proportion", shares.result(self._high.mean(), "proportion", category="1")
