from itertools import product

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapes import UTM

from quadrat.core import Cancelled, QuadratError
from quadrat.core.frames import Band
from quadrat.core.geometry.polygons import as_array
from quadrat.core.strata import (
    Barriers,
    CostGrid,
    Roads,
    Terrain,
    access_costs,
    elevation_on,
    friction_on,
    walking,
)
from quadrat.core.strata.barriers import crossed_moves
from quadrat.core.strata.paths import least_costs, two_way_graph
from quadrat.core.strata.terrain import MOVES

GRID = CostGrid.covering(np.array([-1000.0, -1000, 1000, 1000]), 20)
X, Y = np.moveaxis(GRID.to_map(np.moveaxis(np.indices(GRID.shape), 0, -1)), -1, 0)


def lines(*paths):
    return as_array([shapely.LineString(path) for path in paths])


def minutes(metres, speed):
    """There and back."""
    return 2 * np.asarray(metres) / 1000 / speed * 60


def tobler(slope):
    return np.exp(-3.5 * np.abs(slope + 0.05)) / np.exp(-3.5 * 0.05)


def costs(points, paths, speeds=40, *, base=None, barriers=(), snap=10, **terrain):
    walls = Barriers(as_array(list(barriers)))
    roads = Roads(lines(*paths), speeds, base=base, snap=snap, barriers=walls)
    return access_costs(np.array(points, float), roads, Terrain(GRID, 4, barriers=walls, **terrain))


@pytest.mark.parametrize("degrees", [0, 9, 22.5, 36, 45, 100, 231])
@pytest.mark.parametrize(("car", "walk"), [(13, 5), (40, 4)])
def test_the_straight_road_formula(degrees, car, walk):
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    x, d = np.array(list(product([900, 1200, 1500], [-900, -333, 0, 7, 150, 900])), float).T
    points = np.column_stack([x * cos - d * sin, x * sin + d * cos])
    roads = Roads(lines([(0, 0), (1600 * cos, 1600 * sin)]), car, base=(0, 0))
    grid = CostGrid.covering(shapely.total_bounds(shapely.points([*points, (0, 0)])), 10)
    found = access_costs(points, roads, Terrain(grid, walk))
    exact = minutes(x, car) + minutes(np.abs(d), 1) * np.sqrt(1 / walk**2 - 1 / car**2)
    assert (found.car + found.hike >= exact - 1e-9).all()
    assert (found.car + found.hike <= 1.03 * exact + minutes(10, walk)).all()
    assert found.car[d == 0] == pytest.approx(minutes(x[d == 0], car), abs=minutes(5, car))


@pytest.mark.parametrize("slope", [0.02, 0.05, 0.12, -0.25])
def test_a_uniform_slope_follows_tobler_up_and_down(slope):
    found = costs([(10, 910), (10, -890)], [[(-990, 10), (990, 10)]], heights=slope * Y)
    there_and_back = 0.9 / 4 * 60 * (1 / tobler(slope) + 1 / tobler(-slope))
    assert found.hike == pytest.approx([there_and_back] * 2, rel=2e-3)
    assert found.car.tolist() == [0, 0]


def test_walking_along_a_slope_is_flat():
    found = costs([(910, 10)], [[(10, -990), (10, 990)]], heights=0.2 * Y)
    assert found.hike == pytest.approx(minutes([900], 4))


def test_a_steep_slope_is_climbed_in_zigzags():
    found = costs([(10, 510)], [[(-990, 10), (990, 10)]], heights=0.7 * Y)
    climb = np.linspace(0.01, 0.7, 500)
    best = (0.5 * 0.7 / climb / 4 * 60 * (1 / tobler(climb) + 1 / tobler(-climb))).min()
    assert best <= found.hike[0] <= 1.03 * best


def test_no_move_jumps_a_strip_of_friction_one_cell_wide():
    found = costs([(10, 910)], [[(-990, 10), (990, 10)]], friction=np.where(Y == 410, 100.0, 2))
    assert found.hike == pytest.approx(minutes([880 * 2 + 20 * 100], 4))


def test_no_move_jumps_a_ridge_one_cell_wide():
    found = costs([(10, 910)], [[(-990, 10), (990, 10)]], heights=np.where(Y == 410, 40.0, 0))
    assert found.hike[0] > minutes(900, 4) + minutes(40, 4) / tobler(40 / np.hypot(20, 40)) / 2


@given(st.lists(st.integers(-4, 24), min_size=4, max_size=4), st.sampled_from([1, 2, 2.7]))
def test_the_moves_that_a_line_crosses_are_those_that_geos_finds(ends, divisor):
    start, end = np.reshape(ends, (2, 1, 2)) / divisor
    cells = np.moveaxis(np.indices((8, 9)), 0, -1)
    for move in MOVES:
        if (end - start)[0] @ (move[1], -move[0]) == pytest.approx(0):
            continue  # A ring's other edges close the ends of one that runs along the move.
        moves = shapely.linestrings(np.stack([cells, cells + move], axis=2))
        with np.errstate(invalid="ignore"):
            gaps = shapely.distance(moves, shapely.LineString([*start, *end]))
        assert (crossed_moves(start, end, move, (8, 9)) == (gaps < 1e-9)).all()


@settings(max_examples=15)
@given(radius=st.sampled_from([110, 333.3, 610]), sides=st.sampled_from([1, 2, 9]))
def test_a_thin_fence_shuts_in_exactly_what_it_surrounds(radius, sides):
    inner, outer = (shapely.Point(10, 10).buffer(radius + more, sides) for more in (0, 0.01))
    points = np.random.default_rng(sides).uniform(-1, 1, (500, 2)) * (radius + 30)
    found = costs(points, [[(-990, -990), (990, -990)]], barriers=[outer - inner])
    assert (np.isnan(found.hike) == shapely.intersects(outer, shapely.points(points))).all()
    assert (np.isnan(found.car) == np.isnan(found.hike)).all()


def test_a_walk_goes_round_the_end_of_a_wall():
    wall = shapely.box(-2000, 300, 500, 300.1)
    found = costs([(-300, 700)], [[(-990, 0), (990, 0)]], barriers=[wall])
    shortest = minutes(300 + np.hypot(800, 400), 4)
    assert shortest <= found.hike[0] <= 1.03 * shortest + minutes(20, 4)


RIVER = shapely.box(-2000, 300, 2000, 400)
BANK_ROAD = [(-990, 10), (990, 10)]


def test_a_road_over_a_barrier_is_a_bridge():
    points = [(510, 810), (510, 350), (0, 350)]
    assert np.isnan(costs(points, [BANK_ROAD], barriers=[RIVER]).hike).all()
    found = costs(points, [BANK_ROAD, [(510, 10), (510, 510)]], base=(10, 10), barriers=[RIVER])
    assert (found.car[0], found.hike[0]) == pytest.approx((minutes(1000, 40), minutes(300, 4)))
    assert np.isnan(found.hike[1:]).all()


def test_bridges_that_no_car_reaches_are_crossed_on_foot():
    rivers = [RIVER, shapely.box(-2000, 600, 2000, 600.5)]
    bridges = [[(510, 290), (510, 410)], [(510, 590), (510, 610)]]
    found = costs([(510, 810)], [BANK_ROAD, *bridges], base=(10, 10), barriers=rivers)
    assert found.hike[0] == pytest.approx(minutes(800, 4), rel=0.01)
    assert found.car[0] == pytest.approx(minutes(500, 40), rel=0.2)


@pytest.mark.parametrize(
    ("side_road", "metres"),
    [
        ([(500, -300), (500, 900)], 1400),  # crosses without a vertex
        ([(500, 0), (500, 900)], 1400),  # ends on the road
        ([(500, 6), (500, 900)], 1400),  # stops short
        ([(900, 900), (900, 8), (500, 8), (500, 900)], 1400),  # runs beside it
        ([(500, 14), (500, 900)], np.inf),
    ],
)
def test_roads_join_where_they_cross_or_nearly_touch(side_road, metres):
    roads = Roads(lines([(0, 0), (1000, 0)], side_road), 40, base=(0, 0))
    stops = roads.stops(GRID.bounds, 10)
    assert stops.minutes[(stops.xy == (500, 900)).all(axis=1)] == pytest.approx(
        minutes([metres], 40)
    )
    assert roads.cut_off.tolist() == ([1] if metres == np.inf else [])


def test_a_gap_with_a_fence_in_it_stays_open():
    fence = Barriers(as_array(shapely.box(502, -900, 503, 900)))
    paths = lines([(0, 0), (500, 0)], [(505, 0), (900, 0)])
    assert Roads(paths, 40, base=(0, 0), barriers=fence).cut_off_length == pytest.approx(395)
    assert Roads(paths, 40, base=(0, 0)).cut_off_length == 0


def test_a_hairpin_is_driven_round():
    stops = Roads(lines([(0, 0), (99, 0), (500, 0), (500, 5), (99, 5), (99, 50)]), 40, base=(0, 0))
    assert stops.stops(GRID.bounds, 10).minutes.max() == pytest.approx(minutes(951, 40))


@settings(max_examples=25)
@given(st.integers(0, 9999))
def test_driving_times_equal_floyd_warshall_on_lines_noded_by_geos(seed):
    rng = np.random.default_rng(seed)
    paths, speeds = lines(*rng.uniform(-900, 900, (5, 4, 2))), rng.uniform(10, 90, 5)
    pieces = shapely.get_parts(shapely.union_all(paths))
    middles = shapely.line_interpolate_point(pieces, 0.5, normalized=True)
    with np.errstate(invalid="ignore"):
        speed = speeds[shapely.distance(middles[:, None], paths).argmin(axis=1)]
    ends = [complex(*piece.coords[end][:2]) for piece in pieces for end in (0, -1)]
    nodes, ends = np.unique(ends, return_inverse=True)
    table = np.where(np.eye(len(nodes)), 0, np.inf)
    for (a, b), time in zip(ends.reshape(-1, 2), minutes(shapely.length(pieces), speed)):
        table[a, b] = table[b, a] = min(table[a, b], time)
    for via in range(len(nodes)):
        table = np.minimum(table, table[:, [via]] + table[via])
    roads = Roads(paths, speeds, base=(nodes[0].real, nodes[0].imag), snap=0)
    stops = roads.stops(GRID.bounds, 50)
    nearest = np.abs(nodes[:, None] - stops.xy @ (1, 1j)).argmin(axis=1)
    assert stops.minutes[nearest] == pytest.approx(table[0], abs=1e-4)


def test_a_base_off_the_road_walks_to_the_car_or_straight_to_the_unit():
    found = costs([(990, 10), (-490, 410)], [BANK_ROAD], base=(-490, 310))
    assert found.car == pytest.approx(minutes([1480, 0], 40))
    assert found.hike == pytest.approx(minutes([300, 100], 4))


@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), fewest=st.sampled_from([1, 40, 10**6]), even=st.booleans())
def test_rounds_give_the_times_of_dijkstra(seed, fewest, even):
    rng, grid = np.random.default_rng(seed), CostGrid(0, 200, 10, (20, 23))
    rough = {"heights": rng.normal(0, 2, grid.shape), "friction": rng.lognormal(0, 2, grid.shape)}
    wall = Barriers(np.array([shapely.box(101, 0, 103, 170)]))
    terrain = Terrain(grid, 4, barriers=wall, **({} if even else rough))
    walk = walking.Walk(terrain)
    walk.start(rng.uniform(30, 170, (3, 2)), rng.uniform(0, 3, 3), np.arange(3.0))
    cell, move = np.nonzero(np.isfinite(minutes := terrain.moves()))
    ends = np.column_stack([cell, cell + np.dot(MOVES, (23, 1))[move]])
    graph = two_way_graph(ends, minutes[cell, move].astype(float), 20 * 23)
    expected, start = least_costs(graph, walk.total.ravel())
    cars = walk.car.ravel()[start]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(walking, "_FEWEST_CELLS", fewest)
        walk.spread()
    assert walk.total.ravel() == pytest.approx(expected, rel=1e-10)
    assert walk.car.ravel().tolist() == cars.tolist()


def test_strips_give_the_moves_of_the_whole_grid(monkeypatch):
    rng, grid = np.random.default_rng(1), CostGrid(0, 200, 10, (19, 23))
    terrain = Terrain(grid, 4, heights=rng.normal(0, 2, grid.shape))
    whole = terrain.moves()
    monkeypatch.setattr("quadrat.core.strata.terrain._CELLS_AT_ONCE", 50)
    assert terrain.moves().tolist() == whole.tolist()


def test_progress_rises_and_can_cancel():
    roads, terrain, shares = Roads(lines(BANK_ROAD), 40), Terrain(GRID, 4), []
    access_costs(np.zeros((1, 2)), roads, terrain, shares.append)
    assert shares == sorted(shares)

    def cancel(share):
        if share > 0.1:
            raise Cancelled

    with pytest.raises(Cancelled):
        access_costs(np.zeros((1, 2)), roads, terrain, cancel)


@given(width=st.floats(1e3, 3e6), height=st.floats(1e3, 3e6))
def test_the_resolution_that_a_refusal_names_fits(width, height):
    bounds = np.array([0, 0, width, height])
    with pytest.raises(QuadratError, match="fits") as error:
        CostGrid.covering(bounds, 0.1)
    grid = CostGrid.covering(bounds, float(str(error.value).split()[-3]))
    assert 12e6 < np.prod(grid.shape) <= 25e6


def test_heights_are_interpolated_from_a_rotated_raster():
    row, col = np.indices((1500, 1500)) + 0.5
    x, y = -2000 + 1.2 * col + 1.6 * row, -200 + 1.6 * col - 1.2 * row
    band = Band.from_array(500 + 0.1 * x - 0.2 * y, (-2000, 1.2, 1.6, -200, 1.6, -1.2), UTM)
    heights = elevation_on(GRID, band, lambda xy: xy).heights
    known = ~np.isnan(heights)
    assert known.mean() > 0.9
    assert heights[known] == pytest.approx((500 + 0.1 * X - 0.2 * Y)[known], abs=0.3)
    assert np.median(np.abs(heights - (500 + 0.1 * X - 0.2 * Y))[known]) < 1e-4


def test_zeros_are_nodata_below_a_cliff_but_not_at_a_shore():
    values = np.where((Y > 800) & (X > 500), 0, np.maximum(0.05 * (X + 600), 0))
    values[50, 50] = -9999
    found = elevation_on(GRID, Band.from_array(values, GRID.geotransform, UTM), lambda xy: xy)
    assert found.filler[(Y > 800) & (X > 500)].all()
    assert not found.filler[(Y < 770) | (X < 470)].any()
    assert np.argwhere(found.impossible).tolist() == [[50, 50]]
    assert np.isnan(found.heights[found.filler | found.impossible]).all()
    assert (found.heights[X < -620] == 0).all()


def test_friction_is_averaged_over_a_cell():
    stripes = np.tile([1.0, 7, 1], (3 * GRID.shape[0], GRID.shape[1]))
    band = Band.from_array(stripes, (GRID.west, 20 / 3, 0, GRID.north, 0, -20 / 3), UTM)
    assert (friction_on(GRID, band, lambda xy: xy) == 3).all()
