"""Points on lines and clusters of plots: every place has the same chance."""

import numpy as np
import pyproj
import pytest
import shapely
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from shapes import EAST, NORTH, UTM, box, placed
from simulation import assert_centred, assert_frequency

from quadrat.core import QuadratError, estimation, labels, sampling
from quadrat.core.sampling.clusters import Clusters, layout
from quadrat.core.sampling.on_lines import Lines

GEOD = pyproj.Geod(ellps="WGS84")


def lines_of(paths, crs=UTM, strata=None):
    shapes = [shapely.LineString(path) for path in paths]
    shapes = np.array([placed(shape) for shape in shapes] if crs == UTM else shapes)
    return Lines(shapes, labels.group(strata or ["all"] * len(paths)), crs)


def test_lengths_are_those_on_the_ellipsoid():
    paths = [[(5, 0), (5, 90)], [(0, 60), (10, 60)], [(179, -20), (181, -21)]]
    lengths = lines_of(paths, "EPSG:4326", [1, 2, 3]).lengths
    dense = [shapely.segmentize(shapely.LineString(path), 0.001) for path in paths]
    assert lengths == pytest.approx(list(map(GEOD.geometry_length, dense)), rel=1e-8)
    # The quarter meridian of WGS 84.
    assert lengths[0] == pytest.approx(10_001_965.729, abs=0.05)


def test_points_are_uniform_in_true_length_in_mercator():
    to_mercator = pyproj.Transformer.from_crs(4326, 3857, always_xy=True).transform
    lines = lines_of([[to_mercator(0, 0), to_mercator(0, 80)]], "EPSG:3857")
    north = lines.simple(20_000, rng=np.random.default_rng(1)).points[:, 1]
    edges = np.array([0, 1, 40, 79, 80])
    chance = np.diff([GEOD.line_length([0, 0], [0, edge]) for edge in edges]) / lines.lengths
    counts = np.histogram(north, [to_mercator(0, edge)[1] for edge in edges])[0]
    assert_frequency(counts, 20_000, chance)


@pytest.mark.parametrize("method", ["simple", "systematic", "balanced"])
def test_each_line_gets_its_share_however_short_or_remote(method):
    paths = [
        [(0, 0), (600, 0)],
        [(600, 0), (600, 250)],
        [(600, 0), (700, 0)],
        [(5000, 0), (5050, 0)],
    ]
    lines, rng, counts = lines_of(paths), np.random.default_rng(2), []
    plane = [lambda xy: xy] * (method == "balanced")
    for _ in range(120):
        sample = getattr(lines, method)(7, *plane, rng=rng)
        at_source = (sample.points[:, 0] < EAST + 40).sum()
        counts.append([*np.bincount(sample.line, minlength=4), at_source])
    for found, metres in zip(np.array(counts).T, [600, 250, 100, 50, 40]):
        assert_centred(found, 7 * metres / 1000)
    assert sample.design.weight == pytest.approx(np.full(7, 1000 / 0.9996 / 7))


@seed(1)
@settings(max_examples=30, deadline=None)
@given(
    st.permutations(range(6)), st.lists(st.booleans(), min_size=6, max_size=6), st.integers(2, 30)
)
def test_steps_are_equal_in_any_order_and_direction_of_the_pieces(order, turned, size):
    ends = [0, 30, 100, 450, 460, 800, 1200]
    paths = [[(ends[i], 0), (ends[i] + 5, 0), (ends[i + 1], 0)] for i in order]
    lines = lines_of([path[::-1] if turn else path for path, turn in zip(paths, turned)])
    east = lines.systematic(size, rng=np.random.default_rng(size)).points[:, 0]
    assert np.abs(np.diff(east)) == pytest.approx(np.full(size - 1, 1200 / size), rel=1e-6)


def test_a_stretch_that_is_drawn_twice_counts_once():
    lines = lines_of([[(0, 0), (100, 0), (100, 50)], [(100, 0), (0, 0), (0, 20)], [(7, 7), (7, 7)]])
    assert lines.lengths == pytest.approx([170 / 0.9996])
    assert ["no length" in lines.warnings[0], "0.1 km" in lines.warnings[1]] == [True, True]


L_SHAPE = box(0, 0, 400, 100) | box(0, 0, 100, 300) | box(600, 0, 640, 50)


@pytest.fixture(scope="module")
def clusters():
    return Clusters(sampling.Zones(L_SHAPE, UTM), layout("0 0,80 0,80 60"))


def test_each_plot_falls_on_edges_corners_and_islands_alike(clusters):
    sample = clusters.around(clusters.origins.simple(20_000, rng=np.random.default_rng(3)))
    points = shapely.points(sample.points)
    assert shapely.contains(L_SHAPE, points).all()
    assert sample.design.present.tolist() == [20_000]
    parts = [
        box(0, 0, 10, 300),
        box(370, 70, 400, 100),
        box(600, 0, 640, 50),
        box(150, 30, 250, 70),
    ]
    for plot in range(3):
        own = points[sample.plot == plot]
        counts = [shapely.contains(part, own).sum() for part in parts]
        assert_frequency(counts, len(own), shapely.area(parts) / L_SHAPE.area)
    assert_frequency(np.bincount(sample.plot), len(points), 1 / 3)


@pytest.mark.parametrize("method", ["simple", "grid", "balanced"])
def test_clusters_estimate_the_mean_distance_from_an_edge(clusters, method):
    rng, found = np.random.default_rng(4), []
    for _ in range(25):
        sample = clusters.around(getattr(clusters.origins, method)(60, rng=rng))
        found.append(estimation.mean(sample.design, sample.points[:, 1] - NORTH).estimate)
    assert_centred(found, L_SHAPE.centroid.y - NORTH)
    assert sample.design.weight.sum() == pytest.approx(clusters.zones.areas[0])


def test_spread_clusters_take_the_variance_between_neighbours(clusters):
    rng = np.random.default_rng(5)
    origins = clusters.origins.balanced(30, rng=rng)
    sample = clusters.around(origins)
    y = rng.normal(size=len(sample.points))
    sums = np.bincount(sample.design.primary, y - y.mean()) / len(y)
    apart = np.linalg.norm(origins.points[:, None] - origins.points, axis=2) + 1e9 * np.eye(30)
    expected = np.sum((sums - sums[apart.argmin(axis=1)]) ** 2) / 2
    assert estimation.mean(sample.design, y).se ** 2 == pytest.approx(expected)
    as_if_simple = estimation.mean(sample.design, y, variance="simple")
    assert as_if_simple.se**2 == pytest.approx(30 * sums.var(ddof=1))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0 0", "2 to 1,000 plots"),
        ("0,0 100,0", "'0' is no plot"),
        ("0 0,a b", "'a b' is no plot"),
        ("0 0,-0 0.0", "same place"),
        ("0 0,1e999 0", "100,000 m"),
    ],
)
def test_a_bad_layout_is_refused(text, words):
    with pytest.raises(QuadratError, match=words):
        layout(text)
