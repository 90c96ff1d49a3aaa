from collections import Counter

import numpy as np
import pytest
import reference
import shapely
import shapes
from layers import Log, cells, column, estimates, geometries, layer, output, refused, rows, run, wkb
from qgis.core import QgsVectorLayer
from scipy.spatial import cKDTree
from simulation import assert_frequency

SIMPLE, SQUARE, TRIANGULAR, BALANCED = range(4)


def coordinates(sample):
    return shapely.get_coordinates(geometries(sample))


@pytest.mark.parametrize("method", range(4))
@pytest.mark.parametrize(
    ("crs", "east", "north", "at_40"),
    [("EPSG:4326", 10, 80, 40), ("EPSG:3857", 1113194.908, 15538711.096, 4865942.280)],
)
def test_points_are_uniform_in_true_area(crs, east, north, at_40, method):
    sample = output(
        "drawpoints",
        INPUT=layer([shapely.box(0, 0, east, north)], crs),
        METHOD=method,
        SIZE=4000,
        SEED=1,
    )
    area = shapes.geodesic_area(shapely.box(0, 0, 10, 80))
    assert sample.crs().authid() == crs
    northern = coordinates(sample)[:, 1] > at_40
    assert_frequency(
        northern.sum(), len(northern), shapes.geodesic_area(shapely.box(0, 40, 10, 80)) / area
    )
    assert sum(column(sample, "q_weight")) == pytest.approx(
        area, rel=0.01 if method in (1, 2) else 1e-5
    )


def test_a_box_in_degrees_gets_a_grid_of_100_metres():
    box = layer([shapely.box(5, 52, 5.1, 52.1)], "EPSG:4326")
    sample = output("drawpoints", INPUT=box, METHOD=SQUARE, SPACING=100)
    xy = coordinates(output("native:reprojectlayer", INPUT=sample, TARGET_CRS="EPSG:28992"))
    assert cKDTree(xy).query(xy, k=2)[0][:, 1] == pytest.approx(100, rel=1e-3)
    assert column(sample, "q_weight")[0] == pytest.approx(1e4, rel=1e-5)


@pytest.mark.parametrize("method", [SIMPLE, BALANCED])
def test_a_thin_strip_gets_exactly_its_points(method):
    strip = shapes.AWKWARD["diagonal strip"]
    points = geometries(output("drawpoints", INPUT=layer([strip]), METHOD=method, SIZE=50))
    assert strip.contains(points).tolist() == [True] * 50


@pytest.mark.parametrize("method", [SIMPLE, TRIANGULAR, BALANCED])
@pytest.mark.parametrize("country", ["FJI", "ATA"])
def test_across_the_antimeridian_and_at_the_pole(country, method):
    countries = QgsVectorLayer(reference.path("awkward_countries.gpkg"))
    countries.setSubsetString(f"iso3 = '{country}'")
    sample = output("drawpoints", INPUT=countries, METHOD=method, SIZE=600, SEED=1)
    (shape,), xy = geometries(countries), coordinates(sample)
    assert shapely.distance(shape, shapely.points(xy[::6])).max() < 1e-3
    assert (xy[:, 0] < 0).any()
    assert (xy[:, 0] > 0).any()
    area = estimates(sample, ["q_strata"], AREA_UNIT=2)["q_strata", "total"]["estimate"]
    assert area == pytest.approx(rows(countries)[0]["area_km2"], rel=1e-3)


@pytest.mark.parametrize("method", range(4))
def test_strata_attributes_and_exclusions(method):
    plots = cells(4, soil=list("AABC"), plot=[1, 2, 3, 4])
    lakes, log = layer([shapes.box(0, 0, 50, 100), shapes.box(300, -9, 409, 109)]), Log()
    draw = {
        "INPUT": plots,
        "STRATA_FIELD": "soil",
        "EXCLUDE": lakes,
        "SIZE": 50,
        "METHOD": method,
        "SEED": 1,
    }
    sample = output("drawpoints", log, **draw)
    east = coordinates(sample)[:, 0] - shapes.EAST
    assert east.min() > 50
    assert column(sample, "plot") == (east // 100 + 1).tolist()
    assert column(sample, "soil") == column(sample, "q_stratum")
    assert sorted(set(column(sample, "q_size"))) == pytest.approx(
        [1e4 * shapes.TRUE_M2, 1.5e4 * shapes.TRUE_M2]
    )
    assert log.warned("No area is left of stratum 'C'")
    assert wkb(output("drawpoints", **draw)) == wkb(sample)
    if method in (SIMPLE, BALANCED):
        assert Counter(column(sample, "soil")) == {"A": 30, "B": 20}


def test_equal_strata_get_different_positions_and_a_plan_sets_their_sizes():
    plan = layer(stratum=range(10), n=[2] * 9 + [3])
    sample = output("drawpoints", INPUT=cells(10, h=range(10)), STRATA_FIELD="h", PLAN=plan, SEED=1)
    assert len(np.unique((coordinates(sample)[:, 0] % 100).round(6))) == 21


def test_an_overlap_counts_once_unless_its_strata_differ():
    squares = layer([shapes.box(0, 0, 200, 100), shapes.box(100, 0, 300, 100)], h=["x", "y"])
    sample = output("drawpoints", INPUT=squares, SIZE=3000, SEED=1)
    assert_frequency(
        np.bincount(((coordinates(sample)[:, 0] - shapes.EAST) // 100).astype(int)), 3000, 1 / 3
    )
    refused(["'x' and 'y' overlap"], "drawpoints", INPUT=squares, SIZE=9, STRATA_FIELD="h")


def test_a_grid_warns_of_a_stratum_that_it_may_miss():
    areas, log = (
        layer([shapes.box(0, 0, 900, 900), shapes.box(900, 0, 1050, 150)], h=["a", "b"]),
        Log(),
    )
    run("drawpoints", log, INPUT=areas, STRATA_FIELD="h", METHOD=SQUARE, SPACING=100)
    assert log.warned("under four", "'b'")


@pytest.mark.parametrize(
    ("words", "parameters"),
    [
        (
            ["No point of the grid", "smaller spacing"],
            {"METHOD": SQUARE, "SPACING": 1e6, "SEED": 1},
        ),
        (["limit is 5,000,000", "0.0452 m"], {"METHOD": SQUARE, "SPACING": 0.001}),
        (["spacing above 0"], {"METHOD": SQUARE, "SPACING": 0}),
        (["SPACING", "for grids"], {"SPACING": 10, "SIZE": 5}),
        (["SIZE"], {}),
        (["from 2 up"], {"SIZE": 1}),
        (["up to 5,000,000"], {"SIZE": 10**9}),
    ],
)
def test_bad_input(words, parameters):
    refused(words, "drawpoints", INPUT=cells(1), **parameters)
