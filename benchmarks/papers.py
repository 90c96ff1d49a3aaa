"""The experiments of docs/how-to/repeat-the-papers.md, on simulated populations."""

from __future__ import annotations

import argparse

import numpy as np

from ..core import estimation, labels, planning, sampling
from ..core.arrays import Floats
from ..core.design import Network, Variogram, declare
from ..core.estimation.options import Options
from ..core.estimation.summary import repeated_means
from ..core.strata import stratify
from .command_line import print_head, print_row


def main(argv: list[str]) -> int:
    parts = {"grids": _grids, "costs": _costs, "crops": _crops, "trends": _trends, "skew": _skew}
    parser = argparse.ArgumentParser(prog="scripts/benchmark papers", description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--repeats", type=int, default=2000)
    arguments = parser.parse_args(argv)
    for name in [arguments.only] if arguments.only else parts:
        parts[name](arguments.repeats, np.random.default_rng(1))
    return 0


def _fields(side: int, variogram: Variogram, count: int, rng: np.random.Generator) -> Floats:
    """On a square of cells one metre wide, row by row."""
    cells = np.indices((side, side)).reshape(2, -1).T.astype(float)
    return planning.gaussian_fields(cells, variogram, fields=count, rng=rng)


def _grids(repeats: int, rng: np.random.Generator) -> None:
    side, methods = 160, ("simple", "paired", "geary", "moran", "model", "gradient")
    row, col = np.indices((side, side)).reshape(2, -1)
    print("\nGrids: the average estimated variance over the average true one\n")
    print_head("range", "nugget", "points", *methods)
    for reach, nugget in ((16, 0), (16, 0.5), (16, 0.8), (48, 0)):
        model = Variogram("exponential", nugget, 1 - nugget, reach)
        fields = _fields(side, model, max(repeats // 10, 2), rng)
        for across in (10, 20):
            step = side // across
            means = fields.reshape(-1, across, step, across, step).mean(axis=(1, 3))
            true = means.var(axis=(1, 2)).mean()
            grid = sampling.systematic_grid(
                labels.single_group(side**2), across**2, row, col, rng=rng
            )
            found = (
                repeated_means(grid.design, fields[:, grid.index], Options(variance=method))
                for method in methods
            )
            ratios = (np.mean([mean.se**2 for mean in each]) / true for each in found)
            print_row(str(reach), f"{nugget:.0%}", str(across**2), *(f"{r:.2f}" for r in ratios))


def _costs(repeats: int, rng: np.random.Generator) -> None:
    squares, exponential = rng.normal(size=10_000) ** 2, rng.exponential(size=10_000)
    print("\nCosts: the variance, and the 95th percentile of cost, over simple random sampling's\n")
    print_head("cost", "its CV", "Hájek", "Hansen-Hurwitz", "cost strata")
    for name, cost in (("exponential", exponential), ("that plus its mean", 1 + exponential)):
        comparison = planning.compare_designs(
            planning.KnownFrame(squares, cost=cost),
            100,
            designs=["inverse_cost", "cost_strata"],
            repeats=5 * repeats,
            rng=rng,
        )
        simple = comparison.simple
        cells = (
            f"{o.variance / simple.variance:.2f}; {o.cost_p95 / simple.cost_p95:.2f}"
            for o in comparison.outcomes
        )
        print_row(name, f"{cost.std() / cost.mean():.1f}", *cells)


def _crops(repeats: int, rng: np.random.Generator) -> None:
    (pattern,) = _fields(40, Variogram("exponential", 0, 1, 5), 1, rng)
    mapped = np.clip(45 + 20 * pattern, 0, 100)
    ground = np.clip(mapped + rng.normal(0, 16, len(mapped)), 0, 100)
    squared = np.corrcoef(mapped, ground)[0, 1] ** 2
    print(f"\nCrops: CV in % with 40 units; the map explains {squared:.0%} of the ground\n")
    counts = range(2, 9)
    print_head("estimated", "simple", "ratio", "regression", *(f"{n} strata" for n in counts))
    for name, values in (("the map", mapped), ("the ground", ground)):
        strata = {
            str(n): labels.group(stratify(mapped, n, method="equal interval").stratum)
            for n in counts
        }
        frames = (
            ("simple", planning.KnownFrame(values, auxiliary=mapped)),
            ("stratified", planning.KnownFrame(values, strata, prior=mapped)),
        )
        outcomes = [
            outcome
            for design, frame in frames
            for outcome in planning.compare_designs(
                frame, 40, designs=[design], repeats=repeats, rng=rng
            ).outcomes
            if outcome.allocation in (None, "proportional")
        ]
        print_row(name, *(f"{outcome.cv_pct:.1f}" for outcome in outcomes))


def _in_time(series: Floats) -> Floats:
    """Independent rows become times with a correlation of 0.8 from one to the next."""
    for time in range(1, len(series)):
        series[time] = 0.8 * series[time - 1] + 0.6 * series[time]
    return series


def _skew(repeats: int, rng: np.random.Generator) -> None:
    series = np.exp(_in_time(_fields(60, Variogram("exponential", 0, 1, 5), 5, rng)))
    print("\nLognormal values in a supplemented panel of 20: the mean at the last time\n")
    print_head("estimator", "bias", "coverage")
    comparison = planning.compare_panels(
        series, range(5), 20, small_panels=True, repeats=repeats, rng=rng
    )
    for o in comparison.outcomes:
        if (o.design, o.target) == ("supplemented panel", "mean"):
            print_row(o.estimator, f"{o.bias / comparison.truth['mean']:.0%}", f"{o.coverage:.0%}")


def _trends(repeats: int, rng: np.random.Generator) -> None:
    series = _in_time(_fields(60, Variogram("exponential", 0, 1, 5), 5, rng))
    print("\nPanels: the trend's standard error, and its coverage, with 20 sites at 5 times\n")
    print_head("design", "estimator", "standard error", "coverage")
    comparison = planning.compare_panels(
        series, range(5), 20, small_panels=True, repeats=repeats, rng=rng
    )
    for o in comparison.outcomes:
        if o.target == "trend":
            print_row(o.design, o.estimator, f"{o.variance**0.5:.3f}", f"{o.coverage:.0%}")

    print("\nHybrid: the average standard error, and the coverage of the process's trend of 0\n")
    print_head("deviation of a time's mean", "population", "hybrid")
    network = Network.repeated(declare(20), range(5))
    for deviation in (0, 0.5):
        found = np.empty((max(repeats // 4, 2), 2, 2))
        for one in found:
            values = _in_time(rng.normal(size=(5, 20))) + rng.normal(0, deviation, (5, 1))
            slopes = (
                estimation.trend(network, values.ravel()).summary.find("trend"),
                estimation.trend(network, values.ravel(), model="hybrid").summary.find("trend"),
            )
            one[:] = [(slope.se, np.prod(slope.interval()) < 0) for slope in slopes]
        print_row(f"{deviation:g}", *(f"{se:.3f}; {held:.0%}" for se, held in found.mean(axis=0)))
