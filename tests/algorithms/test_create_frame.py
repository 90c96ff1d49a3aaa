import numpy as np
import pytest
import reference
import shapely
import shapes
from layers import Log, column, geometries, layer, output, refused, rows, run
from qgis.core import QgsVectorLayer

COUNTRIES = range(17)


def total_area(frame):
    return sum(column(frame, "area_m2"))


def degrees(*areas, **columns):
    return layer(list(areas), "EPSG:4326", **columns)


@pytest.mark.parametrize("units", [0, 1], ids=["metres", "arc-minutes"])
@pytest.mark.parametrize("place", COUNTRIES)
def test_frames_of_awkward_countries_have_their_area(place, units):
    countries = QgsVectorLayer(reference.path("awkward_countries.gpkg"))
    country = rows(countries)[place]
    countries.setSubsetString(f"fid = {country['fid']}")
    metres = (country["area_km2"] * 1e6 / 150) ** 0.5
    size = metres / 1852 if units else metres
    frame = output("createframe", INPUT=countries, CELL_SIZE=size, UNITS=units, SHAPE=place % 2)
    assert total_area(frame) / 1e6 == pytest.approx(country["area_km2"], rel=1e-3), country["name"]
    assert shapely.is_valid(geometries(frame)).all()


def test_a_box_in_degrees_gets_cells_of_100_metres():
    area = shapely.box(5, 52, 5.1, 52.1)
    frame = output("createframe", INPUT=degrees(area), CELL_SIZE=100)
    assert np.median(column(frame, "area_m2")) == pytest.approx(1e4, rel=1e-6)
    assert np.median(shapely.length(geometries(frame))) == pytest.approx(400)
    assert total_area(frame) == pytest.approx(shapes.geodesic_area(area), rel=1e-6)


@pytest.mark.parametrize(
    "area",
    [shapely.box(0, 0, 10, 80), shapely.box(-180, -90, 180, 90), shapely.box(170, 0, 190, 9)],
)
def test_long_edges_keep_their_course(area):
    frame = output("createframe", INPUT=degrees(area), CELL_SIZE=500_000)
    west, south, east, north = area.bounds
    expected = shapes.geodesic_area(shapely.box(0, south, 1, north)) * (east - west)
    assert total_area(frame) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "area"),
    [("EPSG:3460", (1.9e6, 3.8e6, 2.3e6, 4.1e6)), ("EPSG:3031", (-2e5, -3e5, 4e5, 1e5))],
    ids=["antimeridian", "pole"],
)
def test_arc_minutes_from_a_projected_layer(crs, area):
    source = layer([shapely.box(*area)], crs)
    in_metres = output("createframe", INPUT=source, CELL_SIZE=1e5)
    in_minutes = output("createframe", INPUT=source, CELL_SIZE=120, UNITS=1)
    assert in_minutes.crs().isGeographic()
    assert total_area(in_minutes) == pytest.approx(total_area(in_metres), rel=1e-5)


@pytest.mark.parametrize(
    ("edge", "count", "drawn_m2"), [(0, 6, 240 * 160), (1, 6, 6e4), (2, 4, 4e4)]
)
def test_edge_rules(edge, count, drawn_m2):
    result = run("createframe", INPUT=layer([shapes.box(0, 0, 240, 160)]), CELL_SIZE=100, EDGE=edge)
    frame = result["OUTPUT"]
    assert frame.fields().names() == ["unit_id", "row", "col", "area_m2"]
    assert frame.crs().authid() == shapes.UTM
    assert result["UNIT_COUNT"] == frame.featureCount() == count
    assert shapely.area(geometries(frame)).sum() == pytest.approx(drawn_m2)
    assert total_area(frame) == pytest.approx((200 if edge == 2 else 240) * 160 * shapes.TRUE_M2)


def test_overlaps_count_once_and_exclusions_may_be_worldwide_in_another_crs():
    area = layer([shapes.box(-500, 0, 200, 400), shapes.box(-200, 0, 500, 400)])
    # The zone's central meridian, 3° east, halves the area.
    lakes = degrees(shapely.box(3, -80, 120, 80), shapely.box(-179, -50, -100, 0))
    frame = output("createframe", INPUT=area, CELL_SIZE=70, EXCLUDE=lakes)
    assert total_area(frame) == pytest.approx(500 * 400 * shapes.TRUE_M2, rel=1e-6)


def test_an_exclusion_elsewhere_is_reported_and_one_everywhere_refused():
    area, log = layer([shapes.box(0, 0, 200, 200)]), Log()
    run("createframe", log, INPUT=area, CELL_SIZE=100, EXCLUDE=degrees(shapely.box(9, 9, 10, 10)))
    assert log.warned("nothing is left out")
    refused(["cover the whole study area"], "createframe", INPUT=area, CELL_SIZE=100, EXCLUDE=area)


def test_a_chosen_crs_and_origin():
    log = Log()
    frame = output(
        "createframe",
        log,
        INPUT=layer([shapes.box(0, 0, 500, 500)]),
        CELL_SIZE=100,
        EDGE=1,
        CRS="EPSG:3857",
        ORIGIN="3,0 [EPSG:4326]",
    )
    assert frame.crs().authid() == "EPSG:3857"
    steps = (shapely.bounds(geometries(frame))[:, 0] - np.radians(3) * 6378137) / 100
    assert steps == pytest.approx(steps.round(), abs=1e-6)
    assert total_area(frame) == pytest.approx(500**2 * shapes.TRUE_M2, rel=1e-6)
    assert log.warned("distorts areas")


def test_invalid_curved_and_3d_polygons():
    east, north = shapes.EAST, shapes.NORTH
    bowtie = shapes.placed(shapely.Polygon([(0, 0), (200, 200), (200, 0), (0, 200)]))
    ring = f"{east} {north} 1 2, {east + 200} {north} 1 2, {east} {north} 1 2"
    log = Log()
    repaired = output("createframe", log, INPUT=layer([bowtie, None]), CELL_SIZE=100)
    assert total_area(repaired) == pytest.approx(2e4 * shapes.TRUE_M2)
    assert log.warned("Repaired 1 invalid polygon", "feature 1")
    assert log.warned("no area", "feature 2")
    circle = layer([f"CurvePolygonZM(CircularStringZM({ring}))"], kind="CurvePolygonZM")
    assert total_area(output("createframe", INPUT=circle, CELL_SIZE=100)) == pytest.approx(
        np.pi * 1e4, rel=2e-3
    )


def test_overlapping_parts_of_one_multipolygon_count_once():
    parts = shapely.MultiPolygon([shapes.box(0, 0, 200, 100), shapes.box(100, 0, 300, 100)])
    frame = output("createframe", INPUT=layer([parts]), CELL_SIZE=100)
    assert total_area(frame) == pytest.approx(3e4 * shapes.TRUE_M2)


@pytest.mark.parametrize("suffix", ["gpkg", "shp"])
def test_a_local_crs_survives_a_file(suffix, tmp_path):
    area = degrees(shapely.box(5, 52, 5.1, 52.1))
    frame = output("createframe", INPUT=area, CELL_SIZE=2000, OUTPUT=tmp_path / f"frame.{suffix}")
    back = output("native:reprojectlayer", INPUT=frame, TARGET_CRS="EPSG:4326")
    assert shapely.total_bounds(geometries(back)) == pytest.approx([5, 52, 5.1, 52.1], abs=1e-6)


def test_a_file_without_a_crs_is_refused(tmp_path):
    area = layer([shapely.box(0, 0, 2, 2)], crs=None)
    saved = output("native:savefeatures", INPUT=area, OUTPUT=tmp_path / "area.gpkg")
    refused(["has no CRS"], "createframe", INPUT=saved, CELL_SIZE=1e4)


@pytest.mark.parametrize(
    ("words", "area", "parameters"),
    [
        (["'test' is empty"], {"geometries": [], "kind": "Polygon"}, {}),
        (["'test' has no CRS", "Assign"], {"crs": None}, {}),
        (["Point", "polygons are needed"], {"geometries": [shapely.Point(0, 0)]}, {}),
        (["outside the world", "right CRS"], {"crs": "EPSG:4326"}, {}),
        (["above 0"], {}, {"CELL_SIZE": 0}),
        (["smallest cell size that fits is 0.0224"], {}, {"CELL_SIZE": 0.001}),
        (["need a projected CRS"], {}, {"CRS": "EPSG:4326"}),
        (["need a geographic CRS"], {}, {"CRS": shapes.UTM, "UNITS": 1}),
        (["has its centre in"], {}, {"CELL_SIZE": 1000, "EDGE": 2}),
        (
            ["do not fit the CRS"],
            {"geometries": [shapely.box(170, 0, 190, 9)], "crs": "EPSG:4326"},
            {"CRS": "EPSG:6933"},
        ),
    ],
)
def test_bad_input(words, area, parameters):
    source = layer(**{"geometries": [shapes.box(0, 0, 100, 100)], **area})
    refused(words, "createframe", **{"INPUT": source, "CELL_SIZE": 10, **parameters})


@pytest.mark.parametrize("units", [0, 1], ids=["metres", "arc-minutes"])
@pytest.mark.parametrize("cut", [False, True])
def test_exclusions_past_the_antimeridian(cut, units):
    area, lake = shapely.box(178, -18, 182, -16), shapely.box(179, -17.5, 181, -16.5)
    lakes = (
        [shapely.box(179, -17.5, 180, -16.5), shapely.box(-180, -17.5, -179, -16.5)]
        if cut
        else [lake]
    )
    frame = output(
        "createframe",
        INPUT=degrees(area),
        EXCLUDE=degrees(*lakes),
        CELL_SIZE=30 if units else 5e4,
        UNITS=units,
    )
    assert total_area(frame) == pytest.approx(
        shapes.geodesic_area(area) - shapes.geodesic_area(lake), rel=1e-5
    )


def test_holes_that_overlap_stay_holes():
    holes = [shapes.box(100, 100, 300, 300).exterior, shapes.box(200, 200, 400, 400).exterior]
    area = shapely.Polygon(shapes.box(0, 0, 500, 500).exterior, holes)
    assert total_area(output("createframe", INPUT=layer([area]), CELL_SIZE=100)) == pytest.approx(
        18e4 * shapes.TRUE_M2
    )


def test_more_bad_input(tmp_path):
    box = degrees(shapely.box(5, 50, 6, 51))
    refused(
        ["GeoJSON cannot store"],
        "createframe",
        INPUT=box,
        CELL_SIZE=2e4,
        OUTPUT=tmp_path / "f.geojson",
    )
    refused(["unknown CRS"], "createframe", INPUT=box, CELL_SIZE=2e4, ORIGIN="5,52 [EPSG:99999]")
    refused(
        ["cannot be placed"], "createframe", INPUT=box, CELL_SIZE=2e4, ORIGIN="5,95 [EPSG:4326]"
    )
    refused(
        ["no polygon with an area"], "createframe", INPUT=layer([None], kind="Polygon"), CELL_SIZE=9
    )
