from collections import Counter

import numpy as np
import pytest
import shapely
import shapes
from scipy import stats
from simulation import assert_centred, assert_frequency, coverage

from quadrat.core import estimation, sampling
from quadrat.core.geometry import points, polygons


def scatter(shape, count, crs=shapes.UTM):
    which, rng = np.zeros(count, dtype=int), np.random.default_rng(1)
    return points.random_points(polygons.as_array(shape), which, crs, rng=rng)


def test_every_possible_stratified_sample_is_equally_likely():
    rng = np.random.default_rng(1)
    draws = (sampling.simple(list("ababbab"), {"a": 2, "b": 2}, rng=rng) for _ in range(3600))
    counts = Counter(frozenset(sample.index.tolist()) for sample in draws)
    assert len(counts) == 3 * 6
    assert stats.chisquare(list(counts.values())).pvalue > 0.001


def test_selection_has_no_trend_with_frame_order():
    rng = np.random.default_rng(2)
    drawn = np.concatenate([sampling.simple(10_000, 5000, rng=rng).index for _ in range(200)])
    assert_frequency(np.bincount(drawn // 100), 200 * 100, 0.5)
    assert_frequency(np.bincount(drawn % 100), 200 * 100, 0.5)


@pytest.mark.parametrize("name", shapes.AWKWARD)
def test_random_points_are_inside_and_centred_on_the_centroid(name):
    shape = shapes.AWKWARD[name]
    xy = scatter(shape, 3000)
    assert polygons.contains_points(shape, xy).all()
    assert_centred(xy[:, 0], shape.centroid.x)
    assert_centred(xy[:, 1], shape.centroid.y)


def test_parts_get_points_by_their_area():
    xy = scatter(shapes.AWKWARD["hole with an island, and a small part"], 20_000)
    assert_frequency(polygons.contains_points(shapes.SMALL_PART, xy).sum(), 20_000, 0.01)
    assert_frequency(polygons.contains_points(shapes.ISLAND, xy).sum(), 20_000, 0.04)


@pytest.mark.parametrize(
    ("crs", "east", "north", "at_40"),
    [("EPSG:4326", 10, 80, 40), ("EPSG:3857", 1113194.908, 15538711.096, 4865942.280)],
)
def test_random_points_are_uniform_in_true_area(crs, east, north, at_40):
    share = shapes.geodesic_area(shapely.box(0, 40, 10, 80)) / shapes.geodesic_area(
        shapely.box(0, 0, 10, 80)
    )
    assert share == pytest.approx(0.35, abs=0.005)
    assert_frequency(
        (scatter(shapely.box(0, 0, east, north), 20_000, crs)[:, 1] > at_40).sum(), 20_000, share
    )


def test_points_in_40_of_50_unequal_units_are_unbiased_and_cover():
    edges = np.cumsum([0, *np.tile([80, 120], 25)])
    units = [shapes.box(west, 0, east, 100) for west, east in zip(edges, edges[1:])]
    rng = np.random.default_rng(3)
    totals, means = [], []
    for _ in range(500):
        drawn = sampling.simple(50, 40, rng=rng)
        sample = sampling.random_point_in_units(drawn, 50, units, shapes.UTM, rng=rng)
        northing = sample.points[:, 1] - shapes.NORTH
        totals.append(estimation.total(sample.design, northing).estimate)
        means.append(estimation.mean(sample.design, northing))
    assert_centred(totals, 50 * 5000 * 100 * shapes.TRUE_M2)
    assert 0.92 < coverage(means, 50) < 0.98
