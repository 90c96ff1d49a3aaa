"""Planned standard errors and power, over those found in seeded draws from known populations."""

from __future__ import annotations

import argparse
import os
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from osgeo import gdal

from ..core import estimation, labels, planning, sampling
from ..core.arrays import Floats, Ints
from ..core.example import county
from .command_line import print_head, print_row
from .populations import DATA, Population, populations

# Hardly any draw meets what the map omits of such a class, and that makes most of its variance.
_MORE_FOR_RARE_CLASSES = 50


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(prog="scripts/benchmark plans", description=__doc__)
    parser.add_argument("--repeats", type=int, default=2000)
    repeats = parser.parse_args(argv).repeats
    os.environ["GDAL_PAM_ENABLED"] = "NO"
    print("\nAccuracy: the true standard error over the planned one: median (range)\n")
    print_head("map", "errors", "n", "overall", "user's accuracies", "areas", "with producer's")
    for name, errors, mapped, true in _maps():
        print_row(name, errors, *_accuracy(mapped, true, repeats))
    print(
        "\nMeans: the true standard error over the planned one, and the power of a plan for 80%\n"
    )
    print_head("population", "plan", "n", "found")
    for population in populations():
        for row in (*_means(population, repeats), *_change(population, repeats)):
            print_row(population.name, *row)
    return 0


def _maps() -> Iterator[tuple[str, str, Ints, Ints]]:
    rng = np.random.default_rng(1)
    simulated = county.simulate(rng)
    yield (
        "County",
        "its own",
        simulated.crop_map.ravel().astype(int),
        simulated.true_cover.ravel().astype(int),
    )
    if not DATA.exists():
        return
    zion = gdal.Open(str(DATA / "zion_landcover.tif")).ReadAsArray()
    shifted = np.roll(zion, 1, axis=1)
    kept = (zion != 255) & (shifted != 255)
    mapped, swapped = zion[kept], zion[kept]
    yield "Zion", "shifted by a pixel", mapped, shifted[kept]
    chosen = np.flatnonzero(rng.random(len(mapped)) < 0.3)
    swapped[chosen] = swapped[rng.permutation(chosen)]
    yield "Zion", "30% of pixels shuffled", mapped, swapped


def _accuracy(mapped: Ints, true: Ints, repeats: int) -> list[str]:
    classes, stratum, pixels = np.unique(mapped, return_inverse=True, return_counts=True)
    matrix = np.array([np.bincount(stratum[true == one], None, len(classes)) for one in classes]).T
    right, names = np.diag(matrix) / pixels, [str(value) for value in classes]
    plan = partial(planning.plan_accuracy, names, pixels, right, pixels=pixels)
    plain = plan(standard_error=0.015)
    informed = plan(standard_error=0.015, producers=np.diag(matrix) / matrix.sum(axis=0))
    rng, sizes = np.random.default_rng(2), plain.sizes.values()
    # By stratum, draw and true class.
    shares = np.array(
        [
            rng.multivariate_hypergeometric(row, n, _MORE_FOR_RARE_CLASSES * repeats) / n
            for row, n in zip(matrix, sizes)
        ]
    )
    accuracies, areas = np.einsum("hrh->hr", shares), np.einsum("h,hrk->kr", pixels, shares)
    overall = np.std(pixels @ accuracies / pixels.sum()) / plain.overall_se
    pairs = (accuracies, plain.accuracy_se), (areas, plain.area_se), (areas, informed.area_se)
    return [str(plain.size), f"{overall:.2f}", *(_span(*pair) for pair in pairs)]


def _span(estimates: Floats, planned: Floats) -> str:
    """Over the classes that have any error."""
    varies = np.ptp(estimates, axis=1) > 0
    ratios = estimates[varies].std(axis=1) / planned[varies]
    return f"{np.median(ratios):.2f} ({ratios.min():.2f}–{ratios.max():.2f})"


def _means(population: Population, repeats: int) -> Iterator[tuple[str, str, str]]:
    """With the truth as the prior, as a plan supposes."""
    frame, rng = population.frame, np.random.default_rng(3)
    strata, y, cost = frame.strata["strata"], frame.values, np.asarray(frame.cost)
    for name, by_cost in (("guarded Neyman, minimum 10", False), ("inverse root cost", True)):
        known = planning.Population.of_frame(strata, prior=y, cost=cost, inverse_cost=by_cost)
        plan = planning.sample_size(known, method="guarded-neyman", size=150, minimum=10)
        draws = (
            sampling.inverse_root_cost(strata, plan.sizes, cost, rng=rng)
            if by_cost
            else sampling.simple(strata, plan.sizes, rng=rng)
            for _ in range(repeats)
        )
        means = [np.average(y[drawn.index], weights=drawn.design.weight) for drawn in draws]
        yield name, str(plan.size), f"{np.std(means) / plan.se:.2f}"


def _change(population: Population, repeats: int) -> Iterator[tuple[str, str, str]]:
    """The second visit keeps a random part of the values, and has the others shuffled."""
    y, rng = population.frame.values, np.random.default_rng(4)
    known = planning.Population.of_frame(labels.single_group(len(y)), prior=y)
    later, chosen = y.copy(), np.flatnonzero(rng.random(len(y)) < 0.5)
    later[chosen] = y[rng.permutation(chosen)]
    change = planning.Change(0.25 * float(y.std()), 0.8, float(np.corrcoef(y, later)[0, 1]))
    for name, given in (
        ("a change", known),
        ("the same, from the sd", replace(known, skewness=None)),
    ):
        plan, found = planning.sample_size(given, detect=change), 0
        for _ in range(repeats):
            drawn = sampling.simple(len(y), plan.size, rng=rng)
            changes = (later - y)[drawn.index] + change.size
            found += estimation.mean(drawn.design, changes).interval()[0] > 0
        yield name, str(plan.size), f"{found / repeats:.0%}"
