"""Bias, estimated over true variance, and coverage of the 95% interval, by repeated sampling.

`means` is every design, estimator and default variance method. `others` is totals, domains,
proportions and map errors. `panels` and `hybrid` are the trends of monitoring.
"""

from __future__ import annotations

import argparse
import os
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np
import shapely

from ..core import QuadratError, estimation, planning, sampling
from ..core.arrays import Ints
from ..core.design import Design
from ..core.estimation import Estimate, hybrid
from ..core.planning.candidates import DESIGNS, Draw, KnownFrame, candidates
from .command_line import print_head, print_row
from .populations import Population, populations

SIZES = (40, 200)
_APPROXIMATE = ("successive", "paired", "neighbour")
_HEAD = ("bias %", "variance ratio", "coverage %", "warned %")
_Draw = Callable[[np.random.Generator], tuple[Design, Ints]]


def main(argv: list[str]) -> int:
    parts = {"means": _means, "others": _others, "panels": _panels}
    parser = argparse.ArgumentParser(prog="scripts/benchmark coverage", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"by default all: {', '.join(parts)}, hybrid")
    parser.add_argument("--repeats", type=int, default=2000)
    parser.add_argument("--population", help="only the one with this name")
    arguments = parser.parse_args(argv)
    if unknown := set(arguments.parts) - {*parts, "hybrid"}:
        parser.error(f"there is no part '{unknown.pop()}'")
    os.environ["GDAL_PAM_ENABLED"] = "NO"
    for population in populations():
        for name in filter(parts.__contains__, arguments.parts or parts):
            if arguments.population in (None, population.name):
                parts[name](population, arguments.repeats)
    if "hybrid" in (arguments.parts or ["hybrid"]):
        _hybrid(arguments.repeats)
    return 0


def _generator(*case: object) -> np.random.Generator:
    """A case's figures are the same whatever else is run."""
    return np.random.default_rng(zlib.crc32(repr(case).encode()))


def _figures(found: Sequence[Estimate], truth: float) -> tuple[list[str], float]:
    """The cells under `_HEAD`, and the coverage in percent."""
    estimates, errors, lows, highs = np.array([(e.estimate, e.se, *e.interval()) for e in found]).T
    covered = 100 * float(np.mean((lows <= truth) & (truth <= highs)))
    cells = [
        f"{100 * (estimates.mean() / truth - 1):.1f}",
        f"{np.nanmean(errors**2) / estimates.var(ddof=1):.2f}",
        f"{covered:.1f}",
        f"{100 * np.mean([bool(estimate.warnings) for estimate in found]):.0f}",
    ]
    return cells, covered


def _draws(frame: KnownFrame, size: int) -> Iterator[tuple[str, tuple[str, ...], _Draw]]:
    for design in DESIGNS:
        for candidate in candidates(frame, design, ssus_per_psu=3, cost_strata=4):
            name = ", ".join(filter(None, (design, candidate.allocation, candidate.variant)))
            yield name, candidate.estimators, partial(_of_units, candidate.prepare(size))
    yield from _point_draws(frame, size)


def _of_units(draw: Draw, rng: np.random.Generator) -> tuple[Design, Ints]:
    drawn = draw(rng)
    return drawn.design, drawn.index


def _point_draws(frame: KnownFrame, size: int) -> Iterator[tuple[str, tuple[str, ...], _Draw]]:
    """Points in the area of the cells, each with its cell's value."""
    row, col = np.asarray(frame.row), np.asarray(frame.col)
    unit = np.zeros((row.max() + 1, col.max() + 1), dtype=int)
    unit[row, col] = np.arange(len(row))
    filled = np.zeros((len(unit), unit.shape[1] + 1), dtype=int)
    filled[row, col] = 1
    (line, start), (_, end) = (np.nonzero(np.diff(filled, prepend=0) == s) for s in (1, -1))
    area = shapely.union_all(shapely.box(start, line, end, line + 1))
    zones = sampling.Zones({"all": area}, "EPSG:6933")
    selections: dict[str, Callable[..., sampling.PointSample]] = {
        "simple": zones.simple,
        "square grid": zones.grid,
        "triangular grid": partial(zones.grid, triangular=True),
        "balanced": zones.balanced,
    }

    def draw(name: str, rng: np.random.Generator) -> tuple[Design, Ints]:
        sample = selections[name](size, rng=rng)
        x, y = sample.points.astype(int).T
        return sample.design, unit[y, x]

    for name in selections:
        yield f"points, {name}", ("own",), partial(draw, name)


def _means(population: Population, repeats: int) -> None:
    frame, mapped = population.frame, np.asarray(population.frame.auxiliary)
    print(f"\n{population.name}: the mean\n")
    print_head("design", "estimator", *(f"{n}: {head}" for n in SIZES for head in _HEAD), "met")
    for (name, estimators, small), (_, _, large) in zip(*(_draws(frame, n) for n in SIZES)):
        found: dict[tuple[str, int], list[Estimate]] = defaultdict(list)
        for size, draw in zip(SIZES, (small, large)):
            rng = _generator(population.name, name, size)
            for _ in range(repeats):
                design, index = draw(rng)
                known = {"x": (mapped[index], float(mapped.sum()))}
                for estimator in estimators:
                    options = {"estimator": estimator, "auxiliary": known}
                    mean = estimation.mean(design, frame.values[index], **options)
                    found[estimator, size].append(mean)
        for estimator in estimators:
            (few, _), (many, covered) = (
                _figures(found[estimator, size], float(frame.values.mean())) for size in SIZES
            )
            approximate = found[estimator, SIZES[1]][0].method in _APPROXIMATE
            is_met = covered >= 92 if approximate else 93 <= covered <= 97
            print_row(name, estimator, *few, *many, "yes" if is_met else "no")


def _others(population: Population, repeats: int) -> None:
    """Under stratified sampling. The domain is the western third, the class the highest tenth."""
    frame, x = population.frame, np.asarray(population.frame.position)[:, 0]
    values, strata = frame.values, frame.strata["strata"]
    west, high = x < np.quantile(x, 1 / 3), values > np.quantile(values, 0.9)
    mapped = np.asarray(frame.auxiliary) * values.mean() / np.mean(np.asarray(frame.auxiliary))
    truth = {
        "domain mean": values[west].mean(),
        "domain total": values[west].sum(),
        "proportion": high.mean(),
        "mae": np.abs(mapped - values).mean(),
        "rmse": np.mean((mapped - values) ** 2) ** 0.5,
    }
    found: dict[tuple[str, int], list[Estimate]] = defaultdict(list)
    for size in SIZES:
        rng, plan = _generator(population.name, size), planning.allocate(strata, size).sizes
        for _ in range(repeats):
            sample = sampling.simple(strata, plan, rng=rng)
            design, index = sample.design, sample.index
            by_domain = estimation.summarise(design, values[index], domains=west[index])
            quality = estimation.map_quality(design, values[index], mapped[index])
            shares = estimation.class_shares(design, high[index], domains=None)
            for name, summary, statistic, where in (
                ("domain mean", by_domain, "mean", {"domain": "true"}),
                ("domain total", by_domain, "total", {"domain": "true"}),
                ("proportion", shares, "proportion", {"category": "true"}),
                ("mae", quality, "mae", {}),
                ("rmse", quality, "rmse", {}),
            ):
                try:
                    estimate = summary.find(statistic, **where)  # type: ignore[arg-type]
                except QuadratError:
                    # A class that the sample never met has no row: that counts as a miss.
                    estimate = Estimate(statistic, 0.0, 0.0, 1, 0)
                found[name, size].append(replace(estimate, warnings=summary.warnings))
    print(f"\n{population.name}: other statistics, under stratified sampling\n")
    print_head("statistic", *(f"{n}: {head}" for n in SIZES for head in _HEAD))
    for name, value in truth.items():
        print_row(name, *(cell for n in SIZES for cell in _figures(found[name, n], value)[0]))


def _panels(population: Population, repeats: int) -> None:
    if (series := population.series) is None:
        return
    print(f"\n{population.name}: the trend over {len(series)} times\n")
    sizes, times = (40, 100, 200), np.arange(len(series))
    print_head("design", "estimator", *(f"{n} per time: coverage %" for n in sizes))
    comparisons = [
        planning.compare_panels(series, times, n, repeats=repeats, rng=_generator(n)) for n in sizes
    ]
    for outcomes in zip(*(comparison.outcomes for comparison in comparisons)):
        if (first := outcomes[0]).target == "trend":
            print_row(first.design, first.estimator, *(f"{100 * o.coverage:.1f}" for o in outcomes))


def _hybrid(repeats: int) -> None:
    """Series from the model: slope 0.5, process variance 1, sampling variance 0.25, half shared."""
    print("\nThe hybrid trend on simulated series\n")
    print_head(
        *("times", "true ρ", "fitted model", "mean slope", "median σ²", "median ρ"),
        *("slope: coverage %", "forecast: coverage %"),
    )
    cases = ((0.0, False), (0.6, False), (0.6, True))
    for count, (rho, fitted) in ((count, case) for count in (5, 20, 50) for case in cases):
        rng, times = _generator(count, rho), np.arange(count + 1.0)
        process, errors = rho ** np.abs(times[:, None] - times), (1 + np.eye(count)) / 8
        terms, rows = np.column_stack([np.ones(count + 1), times]), []
        for means in rng.multivariate_normal(0.5 * times, process, repeats):
            z = means[:-1] + rng.multivariate_normal(np.zeros(count), errors)
            model = hybrid.fit(hybrid.Series(times[:-1], z, errors, fitted), terms[:-1])
            slope = model.coefficients[1], sum(model.variances(np.array([0.0, 1.0])))
            covered = []
            for (value, variance), truth in (
                (slope, 0.5),
                (model.predict(count, terms[-1]), means[-1]),
            ):
                low, high = Estimate("", value, variance**0.5, count - 2, 0).interval()
                covered.append(low <= truth <= high)
            rows.append((slope[0], model.variance, model.neighbours, *covered))
        mean, median = np.mean(rows, axis=0), np.median(rows, axis=0)
        print_row(
            *(str(count), f"{rho:g}", "autocorrelated" if fitted else "independent"),
            *(f"{mean[0]:.3f}", f"{median[1]:.2f}", f"{median[2]:.2f}" if fitted else ""),
            *(f"{100 * share:.1f}" for share in mean[3:]),
        )
