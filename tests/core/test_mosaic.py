"""Cells that are held as corners give what their geometries give."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity
from shapes import AWKWARD, EAST, NORTH, UTM, box, star

from quadrat.core.frames import Band, cover, polygon_cover, raster_cover, raster_means
from quadrat.core.geometry import coverage, geodesy, points, polygons
from quadrat.core.geometry.mosaic import Mosaic


def grid(size=100.0, angle=0.0, height=1.0, across=14):
    west, south = (size * index.ravel() for index in np.indices((across, across)))
    cells = [
        box(x, y * height, x + size, (y + size) * height) for x, y in zip(west, south.tolist())
    ]
    return polygons.as_array([affinity.rotate(c, angle, (EAST, NORTH)) for c in cells])


def mixed(size, angle):
    cells = grid(size, angle, across=5)
    cells[::3] = shapely.reverse(cells[::3])
    rest = polygons.as_array([*AWKWARD.values(), None, shapely.Polygon()])
    return np.random.default_rng(1).permutation(np.append(cells, rest))


@pytest.mark.parametrize(("size", "angle"), [(0.37, 0), (137.3, 17), (4000, 0), (30_000, 80)])
def test_a_mosaic_measures_as_geos_does(size, angle):
    shapes = mixed(size, angle)
    mosaic, filled = Mosaic.of(shapes), shapely.get_num_coordinates(shapes) > 0
    assert 25 <= mosaic.is_cell.sum() < filled.sum()
    assert shapely.equals(mosaic.geometries()[filled], shapes[filled]).all()
    np.testing.assert_array_equal(mosaic.bounds, shapely.bounds(shapes))
    assert (shapely.total_bounds(mosaic.outermost()) == shapely.total_bounds(shapes)).all()
    np.testing.assert_allclose(mosaic.planar_areas(), shapely.area(shapes), 1e-12)
    np.testing.assert_allclose(mosaic.true_areas(UTM), geodesy.true_areas(shapes, UTM), 1e-12)
    # To the last digit, on which the strata of a seed depend.
    centres = shapely.get_coordinates(points.central_points(shapes[filled]))
    assert (mosaic.central_points()[filled] == centres).all()
    assert np.isnan(mosaic.central_points()[~filled]).all()


@settings(max_examples=15)
@given(
    seed=st.integers(0, 999),
    angle=st.sampled_from([0, 0, 30]),
    height=st.sampled_from([1, 1, 0.4, 1.7]),
)
def test_a_scan_settles_cells_as_an_overlay_does(seed, angle, height):
    units = np.append(grid(100, angle, height), polygons.as_array([box(0, 0, 900, 900), None]))
    fields = [star(9, 900, seed), star(5, 400, seed + 1), box(300, 300, 700, 1100)]
    fields = polygons.repair(
        polygons.as_array([*fields, AWKWARD["hole with an island, and a small part"]])
    )[0]
    expected = shapely.area(polygons.intersection(units, shapely.union_all(fields)))
    shares = np.nan_to_num(expected / shapely.area(units))
    np.testing.assert_allclose(polygon_cover(units, fields, UTM), shares, atol=1e-6)
    parts = cover.parts_under(Mosaic.of(units), fields).planar_areas()
    np.testing.assert_allclose(parts, np.nan_to_num(expected), atol=1e-4)


def test_only_the_cells_on_an_edge_get_an_overlay():
    units, field = grid(), polygons.as_array(box(250, 200, 700, 900))
    is_whole, rows = cover._sifted(Mosaic.of(units), field, lambda _: None)
    assert (is_whole.sum(), len(rows)) == (4 * 7, 7)


@settings(max_examples=15)
@given(
    seed=st.integers(0, 999),
    pixel=st.sampled_from([10, 13.7, 21]),
    flip=st.sampled_from([1, -1]),
    window=st.sampled_from([40, 1024]),
)
def test_belts_of_upright_cells_sum_as_single_rows_do(seed, pixel, flip, window):
    """The raster ends inside the frame on each side."""
    rng, side = np.random.default_rng(seed), int(1250 / pixel)
    values = np.ma.masked_less(rng.integers(5, size=(side, side)), 1)
    top = NORTH + 53 + (flip > 0) * side * pixel
    band = Band.from_array(values, (EAST + 71, pixel, 0, top, 0, -flip * pixel), UTM)
    units = grid()
    units[::31] = shapely.buffer(shapely.centroid(units[::31]), 80, quad_segs=2)
    found, kinds, in_belts = [], set(), coverage._in_belts

    def noted(*arguments):
        kinds.add(type(made := in_belts(*arguments)))
        return made

    for way in (noted, lambda *_: None):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(coverage, "WINDOW", window)
            patch.setattr(coverage, "_in_belts", way)
            means = raster_means(units, band, with_sd=True)
            found.append(
                [means.mean, means.sd, means.nodata, raster_cover(units, band, [2]).covered]
            )
    assert coverage._InBelts in kinds
    np.testing.assert_allclose(*found, atol=1e-6)
