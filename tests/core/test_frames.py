import re
import tracemalloc

import numpy as np
import pytest
import shapely
import shapes
from hypothesis import given
from hypothesis import strategies as st

from quadrat.core import QuadratError
from quadrat.core.frames import Grid, Layout, choose_crs, grid
from quadrat.core.geometry import antimeridian, geodesy, polygons


def built(area, layout, crs=shapes.UTM, **options):
    batches = list(Grid(area, crs, layout, **options).cells())
    names = ("unit_id", "row", "col", "area_m2", "geometry")
    return {name: np.concatenate([getattr(cells, name) for cells in batches]) for name in names}


def every_cell_near(area, layout):
    lattice = Grid(area, shapes.UTM, layout).lattice
    (west, south), (east, north) = lattice.coordinates(np.reshape(area.bounds, (2, 2))).astype(int)
    row, col = np.mgrid[south - 2 : north + 3, west - 2 : east + 3]
    return lattice.polygons(row.ravel(), col.ravel())


@pytest.mark.parametrize("shape", ["square", "hexagon"])
@pytest.mark.parametrize("name", shapes.AWKWARD)
def test_clipped_cells_tile_the_area(name, shape):
    area = shapes.AWKWARD[name]
    frame = built(area, Layout(100, shape=shape))
    assert shapely.is_valid(frame["geometry"]).all()
    assert shapely.union_all(frame["geometry"]).symmetric_difference(area).area < 1e-6 * area.area
    assert frame["area_m2"].sum() == pytest.approx(area.area * shapes.TRUE_M2, rel=2e-6)
    assert frame["area_m2"].min() > 1e-6
    assert frame["unit_id"].tolist() == list(range(1, len(frame["row"]) + 1))
    assert len(set(zip(frame["row"], frame["col"]))) == len(frame["row"])


@given(st.integers(0, 10**6), st.sampled_from(["square", "hexagon"]), st.integers(40, 150))
def test_whole_cells_are_those_that_testing_every_cell_finds(seed, shape, size):
    area = shapes.star(14, 700, seed) - shapes.star(6, 180, seed)
    cells = every_cell_near(area, Layout(size, shape=shape))
    inside = shapely.area(polygons.intersection(cells, area))
    for edge, kept in (("overlap", inside > 0), ("centre", area.contains(shapely.centroid(cells)))):
        frame = built(area, Layout(size, shape=shape, edge=edge))
        assert sorted(shapely.bounds(frame["geometry"]).tolist()) == sorted(
            shapely.bounds(cells[kept]).tolist()
        )
        assert frame["area_m2"].sum() == pytest.approx(
            inside[kept].sum() * shapes.TRUE_M2, rel=1e-6
        )
    assert shapely.area(cells) == pytest.approx(size**2)


def test_bands_and_batches_do_not_change_the_frame(monkeypatch):
    area, layout = shapes.AWKWARD["ragged coast"], Layout(100, shape="hexagon")
    whole = built(area, layout)
    monkeypatch.setattr("quadrat.core.frames.scan._CROSSINGS_PER_BAND", 300)
    monkeypatch.setattr(grid, "_BATCH", 7)
    in_pieces = built(area, layout)
    for name in ("unit_id", "row", "col", "area_m2"):
        assert in_pieces[name] == pytest.approx(whole[name], rel=1e-6, abs=1e-4)


def test_rows_count_from_the_north_west_and_edges_follow_the_origin():
    layout = Layout(100, edge="overlap", origin=(30, 10))
    frame = built(shapes.box(40, 20, 220, 200), layout)
    assert list(zip(frame["row"], frame["col"])) == [(1, 1), (1, 2), (2, 1), (2, 2)]
    assert frame["geometry"][0].equals(shapes.box(30, 110, 130, 210))


def test_centres_on_the_boundary_count_on_one_side_only():
    assert len(built(shapes.box(50, 50, 450, 350), Layout(100, edge="centre"))["row"]) == 12


def test_arc_minutes_leave_no_slivers_and_have_true_areas():
    frame = built(shapely.box(0.1, 60.1, 0.7, 60.4), Layout(6, "arc-minutes"), "EPSG:4326")
    expected = [shapes.geodesic_area(cell, 0.001) for cell in frame["geometry"]]
    assert len(expected) == 18
    assert frame["area_m2"] == pytest.approx(expected, rel=1e-6)


def test_whole_cells_end_at_the_pole():
    layout = Layout(7 * 60, "arc-minutes", edge="overlap")
    frame = built(shapely.box(-180, -90, 180, 90), layout, "EPSG:4326")
    assert shapely.total_bounds(frame["geometry"])[[1, 3]].tolist() == [-90, 90]
    assert frame["area_m2"].sum() == pytest.approx(510_065_621.7e6, rel=1e-6)


def test_sizes_are_metres_in_a_crs_of_feet():
    area = shapely.box(6e6, 2e6, 6.002e6, 2.002e6)
    frame = built(area, Layout(100, edge="overlap"), "EPSG:2227")
    assert frame["area_m2"].max() == pytest.approx(1e4, rel=1e-3)


@pytest.mark.parametrize(
    ("crs", "area", "kept"),
    [
        (shapes.UTM, shapes.box(0, 0, 1e4, 1e4), True),
        (shapes.UTM, shapes.box(0, 0, 1e6, 1e4), False),
        ("EPSG:3857", shapely.box(0, 6e6, 1e4, 6.01e6), False),
        ("EPSG:4326", shapely.box(5, 52, 5.1, 52.1), False),
    ],
)
def test_a_crs_is_kept_only_where_it_keeps_areas(crs, area, kept):
    assert (choose_crs(area, crs) == crs) == kept


def test_true_areas_of_the_globe_and_of_a_square_metre():
    globe = geodesy.true_areas(polygons.as_array(shapely.box(-180, -90, 180, 90)), "EPSG:4326")
    assert globe[0] == pytest.approx(510_065_621.7e6, rel=1e-6)
    plot = geodesy.true_areas(polygons.as_array(shapes.box(0, 0, 1, 1)), shapes.UTM)
    assert plot[0] == pytest.approx(shapes.TRUE_M2, rel=1e-6)


def test_rings_are_cut_at_the_antimeridian_and_closed_over_a_pole():
    across = shapely.Polygon([(170, 0), (-170, 0), (-170, 10), (170, 10)])
    around = shapely.Polygon([(longitude, 80) for longitude in range(-170, 180, 20)])
    first, second = antimeridian.split(polygons.as_array([across, around]))
    assert first.equals(shapely.box(170, 0, 180, 10) | shapely.box(-180, 0, -170, 10))
    assert second.equals(shapely.box(-180, 80, 180, 90))


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def test_a_thin_or_scattered_area_does_not_pay_for_its_bounding_box():
    far_apart = shapely.MultiPolygon(
        [shapes.box(0, 0, 20, 20), shapes.box(1e5, 1e6, 1e5 + 20, 1e6 + 20)]
    )
    assert peak_megabytes(lambda: built(far_apart, Layout(1))) < 20
    assert peak_megabytes(lambda: built(shapes.AWKWARD["diagonal strip"], Layout(2))) < 20


@pytest.mark.parametrize("shape", ["square", "hexagon"])
@pytest.mark.parametrize(
    ("area", "size"),
    [
        (shapes.box(0, 0, 5e4, 5e4), 10),
        (shapes.box(0, 0, 5e4, 5e4), 1e-9),
        (shapes.star(300, 5e4), 5),
        (shapes.placed(shapely.Polygon([(0, 0), (3e5, 3e3), (3e5, 3e3 + 1e-3)])), 0.005),
    ],
)
def test_too_many_cells_are_refused_with_the_smallest_size_that_fits(area, size, shape):
    def refusal(size):
        with pytest.raises(QuadratError, match="20,000,000") as error:
            Grid(area, shapes.UTM, Layout(size, shape=shape))
        return float(re.search(r"fits is (\S+) metres", str(error.value))[1])

    assert peak_megabytes(lambda: refusal(size)) < 100
    fitting = refusal(size)
    assert next(Grid(area, shapes.UTM, Layout(fitting, shape=shape)).cells()).unit_id[0] == 1
    assert refusal(fitting * 0.98) == pytest.approx(fitting, rel=0.02)
