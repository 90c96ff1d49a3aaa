import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapes import AWKWARD, EAST, NORTH, UTM, box, geodesic_area, star

from quadrat.core import Cancelled
from quadrat.core.frames import Band, polygon_cover, raster_cover
from quadrat.core.geometry import coverage, polygons

UNITS = polygons.as_array(list(AWKWARD.values()))


def pixel_polygons(shape, t):
    row, col = (index.reshape(-1, 1) for index in np.indices(shape))
    col, row = col + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1])
    corners = [t[0] + t[1] * col + t[2] * row, t[3] + t[4] * col + t[5] * row]
    return shapely.polygons(np.stack(corners, axis=-1))


@given(
    seed=st.integers(0, 999),
    angle=st.sampled_from([0, 0, 0.3, 2.0, np.pi / 2]),
    size=st.sampled_from([100, 137.3, 410]),
    flip=st.sampled_from([1, -1]),
    window=st.sampled_from([4, 1024]),
)
def test_shares_equal_intersection_pixel_by_pixel(seed, angle, size, flip, window):
    values = np.random.default_rng(seed).choice([1, 2, 3, np.nan], (7, 9))
    cos, sin = size * np.cos(angle), size * np.sin(angle)
    transform = (EAST + 100, cos, sin * flip, NORTH + 400, sin, -cos * flip)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(coverage, "WINDOW", window)
        patch.setattr(coverage, "_PIECES_AT_ONCE", 300)
        found = raster_cover(UNITS, Band.from_array(values, transform, UTM), [1, 3])
    cells = pixel_polygons(values.shape, transform)
    shares = shapely.area(polygons.intersection(UNITS[:, None], cells))
    shares /= shapely.area(UNITS)[:, None]
    assert found.covered == pytest.approx(shares @ np.isin(values, [1, 3]).ravel(), abs=1e-6)
    assert found.nodata == pytest.approx(1 - shares @ np.isfinite(values).ravel(), abs=1e-6)
    assert found.beyond == pytest.approx(1 - shares.sum(axis=1), abs=1e-6)


@pytest.mark.parametrize("unit", [(0, 0, 10, 80), (3.2, 39.95, 3.3, 40.03)])
def test_pixels_of_degrees_weigh_by_true_area(unit):
    north = np.repeat([[1], [0]], 4, axis=0)
    band = Band.from_array(north, (0, 10, 0, 80, 0, -10), "EPSG:4326")
    share = raster_cover(polygons.as_array(shapely.box(*unit)), band, [1]).covered[0]
    part = geodesic_area(shapely.box(unit[0], 40, *unit[2:])) / geodesic_area(shapely.box(*unit))
    assert share == pytest.approx(part, abs=1e-4)


@pytest.mark.parametrize("columns", [360, 361])
def test_longitudes_from_0_to_360(columns):
    values = np.zeros((2, columns), dtype=np.uint8)
    values[:, 359] = 1
    band = Band.from_array(values, (0, 1, 0, 1, 0, -1), "EPSG:4326")
    found = raster_cover(polygons.as_array(shapely.box(-0.25, 0, 0.75, 0.5)), band, [1])
    assert (found.covered[0], found.nodata[0]) == pytest.approx((0.25, 0))


def test_a_class_beside_the_units_is_absent():
    values = np.array([[0.1, 5], [0.1, 0.1]], dtype=np.float32)
    band = Band.from_array(values, (EAST, 100, 0, NORTH + 200, 0, -100), UTM)
    unit = polygons.as_array(box(0, 0, 200, 200) - box(100, 100, 200, 200))
    found = raster_cover(unit, band, [0.1, 5, 7])
    assert (found.covered.tolist(), found.absent) == ([1], [5, 7])


def test_a_huge_raster_is_read_in_small_windows_and_only_where_units_are():
    sizes = []

    def read(rows, cols):
        shape = rows.stop - rows.start, cols.stop - cols.start
        sizes.append(np.prod(shape))
        return np.ones(shape, dtype=np.uint8), np.ones(shape, dtype=bool)

    band = Band((100_000, 100_000), (EAST, 1, 0, NORTH, 0, 1), UTM, read)
    units = polygons.as_array([box(0, 0, 2500, 1500), box(99_000, 99_000, 99_010, 99_010)])
    assert raster_cover(units, band, [1]).covered.tolist() == [1, 1]
    assert max(sizes) <= 2**20
    assert sum(sizes) == 2500 * 1500 + 100


@given(st.lists(st.integers(0, 99), min_size=1, max_size=3))
def test_polygons_that_overlap_count_once(seeds):
    cover = polygons.as_array([star(20 + 3 * seed, 700 + 9 * seed, seed) for seed in seeds])
    units = polygons.as_array([*UNITS[:-1], box(-5, -5, 5, 5), None])
    shared = polygons.intersection(units[:-1], shapely.union_all(cover))
    expected = [*shapely.area(shared) / shapely.area(units[:-1]), 0]
    assert polygon_cover(units, cover, UTM) == pytest.approx(expected, abs=1e-5)


def test_both_can_be_cancelled():
    def cancel_late(share):
        if share > 0.04:
            raise Cancelled

    band = Band.from_array(np.ones((9, 9)), (EAST, 100, 0, NORTH, 0, 100), UTM)
    with pytest.raises(Cancelled):
        raster_cover(UNITS, band, [1], cancel_late)
    with pytest.raises(Cancelled):
        polygon_cover(UNITS, UNITS, UTM, cancel_late)
