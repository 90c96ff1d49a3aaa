"""The quick ways with many polygons give what one plain call to GEOS gives."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from quadrat.core.frames.lattice import Lattice
from quadrat.core.geometry import geodesy, overlay, polygons

seeds = given(st.integers(0, 10**6))
few = settings(max_examples=15)


def ponds(seed, count=300):
    """Squares on a lattice, so that many touch at a corner or overlap, and rings round islands."""
    rng = np.random.default_rng(seed)
    x, y = rng.integers(-5, 105, (2, count))
    size = rng.integers(1, 4, count)
    shapes = shapely.box(x, y, x + size, y + size)
    shapes[:20] = shapely.difference(shapely.buffer(shapes[:20], 1, quad_segs=1), shapes[:20])
    return shapes


LAND = shapely.box(0, 0, 100, 100) - shapely.box(40, -1, 42, 101) - shapely.box(60, 60, 70, 70)


def assert_same(found, expected):
    assert shapely.is_valid(found).all()
    with np.errstate(invalid="ignore"):
        assert np.max(shapely.area(shapely.symmetric_difference(found, expected))) < 1e-9


@few
@given(st.integers(0, 10**6), st.sampled_from([2, 20]), st.sampled_from([100, 700]))
def test_a_union_in_clusters(seed, batch, count):
    shapes = ponds(seed, count)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(polygons, "_UNION_BATCH", batch)
        assert_same(polygons.union(shapes), shapely.union_all(shapes))


@few
@seeds
def test_subtracting_many_polygons(seed):
    areas = polygons.as_array([LAND, shapely.box(0, 0, 9, 9), shapely.box(500, 0, 509, 9)])
    expected = polygons.difference(areas, shapely.union_all(ponds(seed)))
    assert_same(overlay.subtract(areas, ponds(seed)), expected)


@few
@seeds
def test_clipping_to_an_area_with_many_holes(seed):
    area = LAND - shapely.union_all(ponds(seed))
    assert shapely.get_num_interior_rings(shapely.get_parts(area)).sum() > 50
    cells = Lattice(9.5).polygons(*np.divmod(np.arange(144), 12))
    expected = polygons.multipolygons(polygons.intersection(cells, area))
    assert_same(overlay.Clipper(area)(cells), expected)


def test_rings_are_told_apart_where_they_share_their_first_vertex():
    shapes = shapely.from_wkt(
        [
            "POLYGON ((0 0, 9 0, 9 9, 0 9, 0 0), (0 0, 2 1, 1 2, 0 0))",
            "POLYGON EMPTY",
            "MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0)))",
            None,
            "MULTIPOLYGON (((0 0, 1 0, 0 1, 0 0)), ((0 0, -1 0, 0 -1, 0 0)))",
            "GEOMETRYCOLLECTION (POINT (7 7), POLYGON ((0 0, 1 0, 0 1, 0 0)))",
        ]
    )
    for count, owners in ((5, [0, 0, 2, 4, 4]), (6, [0, 0, 2, 4, 4, 5])):
        xy, ring, owner, hole = polygons.ring_vertices(shapes[:count])
        assert owner.tolist() == owners
        assert np.bincount(ring).tolist() == [5] + [4] * (len(owners) - 1)
        assert np.flatnonzero(hole).tolist() == [1]
        assert len(xy) == len(ring)


@pytest.mark.parametrize("hexagons", [False, True])
@pytest.mark.parametrize(
    ("crs", "size"), [("EPSG:3857", 100), ("EPSG:3857", 9e4), ("EPSG:4326", 0.01)]
)
def test_shared_corners_give_the_cells_and_areas_of_polygons(hexagons, crs, size):
    lattice = Lattice(size, hexagons, (0, 50 if crs == "EPSG:4326" else 6e6))
    row, col = np.random.default_rng(1).integers(-6, 6, (2, 90))
    expected, rows = lattice.polygons(row, col), np.array([7, 3, 80, 7, 1])
    expected[[3, 50]] = shapely.buffer(expected[[3, 50]], -size / 9)
    tiles = lattice.tiles(row, col).with_cut(np.array([3, 50]), expected[[3, 50]])
    assert shapely.equals_exact(tiles[rows].geometries(), expected[rows]).all()
    assert tiles.true_areas(crs) == pytest.approx(geodesy.true_areas(expected, crs), rel=1e-12)
