import re
from pathlib import Path

import numpy as np
import pyproj
import pytest
import reference
import shapely
from layers import Log, column, geometries, layer, output, refused, rows, run, wkb
from osgeo import gdal
from rasters import loaded, moved, north_up, pixels, tiff
from shapes import EAST, NORTH, UTM, box, placed

# There and back at the default speeds.
CAR, FOOT = 120 / 40_000, 120 / 4000
ROAD = placed(shapely.LineString([(0, 5), (2000, 5)]))
SPOTS = placed(shapely.MultiPoint([(1005, 5), (1505, 605)])).geoms
BASE = f"{EAST},{NORTH + 5}"
AROUND = north_up(-1000, 2000, 50)
NORTHING = np.repeat(1975 - 50 * np.arange(60.0), 80).reshape(60, 80)


def line(*xy):
    return placed(shapely.LineString(xy))


def usual(**changes):
    inputs = {"INPUT": layer(list(SPOTS), name="units"), "ROADS": layer([ROAD], name="roads")}
    return {**inputs, "RESOLUTION": 10, **changes}


def test_columns_raster_and_log(tmp_path):
    log, given = Log(), usual(BASE=BASE, SITE_MINUTES=12, OUTPUT_RASTER=tmp_path / "cost.tif")
    result = run("accesscost", log, **given)
    on_road, off_road = rows(result["OUTPUT"])
    drive = 1005 * CAR
    assert on_road == pytest.approx({"cost_car": drive, "cost_hike": 0, "cost": drive + 12})
    assert off_road["cost"] == pytest.approx(1505 * CAR + 600 * FOOT + 12, rel=0.01)
    assert off_road["cost"] == pytest.approx(off_road["cost_car"] + off_road["cost_hike"] + 12)
    assert wkb(result["OUTPUT"]) == wkb(given["INPUT"])
    assert (result["UNREACHABLE"], result["RESOLUTION_USED"], log.warnings) == (0, 10, [])
    values, transform = pixels(result["OUTPUT_RASTER"])
    assert transform == north_up(1000, 610, 10)
    assert [values[-1, 0], values[0, -1]] == pytest.approx([on_road["cost"], off_road["cost"]])


def test_without_a_base_driving_is_free_and_a_resolution_is_chosen():
    log = Log()
    result = run("accesscost", log, **usual(RESOLUTION=None))
    assert column(result["OUTPUT"], "cost_car") == [0, 0]
    assert column(result["OUTPUT"], "cost") == pytest.approx([30, 30 + 600 * FOOT], abs=0.1)
    assert any(f"Resolution: {result['RESOLUTION_USED']:g} m" in note for note in log.notes)
    assert not result.get("OUTPUT_RASTER")


def test_speeds_by_road_and_roads_out_of_reach():
    paths = [line((x, 5), (x + 400, 5)) for x in (0, 400, 800)] + [line((0, 900), (250, 900)), None]
    roads, log = layer(paths, name="roads", kmh=[80.0, 0.0, None, 50.0, 50.0]), Log()
    result = output("accesscost", log, **usual(ROADS=roads, BASE=BASE, SPEED_FIELD="kmh"))
    assert column(result, "cost_car")[0] == pytest.approx(400 * CAR / 2 + 605 * CAR, abs=0.02)
    assert log.warned("'kmh'", "empty or zero for 2 roads: feature 2, feature 3", "40 km/h")
    assert log.warned("No car can get", "0.25 km of the 1.45 km", "feature 4")
    assert log.warned("Left out 1 line", "feature 5")


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "EPSG:6933", "+proj=utm +zone=31 +datum=WGS84 +units=ft"]
)
def test_lengths_are_true_in_any_crs(crs):
    frame = layer([moved(spot, UTM, crs) for spot in SPOTS], crs=crs.replace("+p", "PROJ:+p"))
    roads = layer([moved(ROAD, UTM, 3035)], crs="EPSG:3035")
    result = output("accesscost", **usual(INPUT=frame, ROADS=roads, BASE=f"{BASE} [{UTM}]"))
    assert column(result, "cost_car")[0] == pytest.approx(1005 / 0.9996 * CAR, rel=0.005)
    assert column(result, "cost_hike")[1] == pytest.approx(600 / 0.9996 * FOOT, rel=0.01)


def test_across_the_antimeridian():
    frame = layer([shapely.Point(x, -17) for x in (179.99, -179.99)], crs="EPSG:4326")
    road = layer([shapely.LineString([(179.99, -17.01), (179.99, -16.99)])], crs="EPSG:4326")
    result = output("accesscost", **usual(INPUT=frame, ROADS=road))
    metres = pyproj.Geod(ellps="WGS84").inv(179.99, -17, -179.99, -17)[2]
    assert column(result, "cost_hike") == pytest.approx([0, metres * FOOT], abs=0.2)


def test_dem_friction_and_barriers_in_other_crss(tmp_path):
    dem = tiff(tmp_path / "dem.tif", 300 + 0.1 * NORTHING, AROUND)
    gdal.Warp(str(tmp_path / "warped.tif"), dem, dstSRS="EPSG:4326", resampleAlg="bilinear")
    friction = tiff(
        tmp_path / "friction.tif", np.full((1, 1), 1.5), (0, 1e6, 0, 6e6, 0, -1e6), "EPSG:3857"
    )
    pond = layer([moved(box(1000, 0, 1010, 10), UTM, 4326)], crs="EPSG:4326")
    given = usual(DEM=tmp_path / "warped.tif", FRICTION=friction, BARRIERS=pond)
    up_and_down = (np.exp(3.5 * 0.15) + np.exp(3.5 * 0.05)) / 2 / np.exp(3.5 * 0.05)
    expected = [None, pytest.approx(600 * FOOT * 1.5 * up_and_down, rel=0.005)]
    assert column(output("accesscost", **given), "cost_hike") == expected


@pytest.mark.parametrize(
    ("filler", "words"), [(np.nan, "no data"), (0, "zeros"), (-32768, "not metres on Earth")]
)
def test_a_dem_that_covers_only_part_is_flat_beyond(tmp_path, filler, words):
    dem, log = tiff(tmp_path / "dem.tif", np.where(NORTHING > 300, filler, 400.0), AROUND), Log()
    result = output("accesscost", log, **usual(DEM=loaded(dem, "dem")))
    assert column(result, "cost_hike")[1] == pytest.approx(600 * FOOT)
    assert log.warned("raster 'dem'", words)
    assert log.warned("1 unit: feature 2", "taken as flat")


def test_friction_without_data_is_one(tmp_path):
    raster, log = tiff(tmp_path / "f.tif", np.where(NORTHING > 300, 9, 2), AROUND, nodata=9), Log()
    result = output("accesscost", log, **usual(FRICTION=raster))
    assert column(result, "cost_hike")[1] == pytest.approx((2 * 295 + 305) * FOOT)
    assert log.warned("taken as 1")


def test_unreachable_units_are_null_and_counted(tmp_path):
    lake, log = box(200, 200, 800, 800) - box(400, 400, 600, 600), Log()
    units = [box(450, 450, 550, 550), box(210, 210, 260, 260), None, box(450, 100, 550, 400)]
    given = usual(INPUT=layer(units), BARRIERS=layer([lake]), OUTPUT_RASTER=tmp_path / "cost.tif")
    result = run("accesscost", log, **given)
    assert column(result["OUTPUT"], "cost") == [
        None,
        None,
        None,
        pytest.approx(30 + 145 * FOOT, abs=0.1),
    ]
    assert column(result["OUTPUT"], "cost_car") == [None, None, None, 0]
    assert result["UNREACHABLE"] == 3
    assert log.warned("2 units", "barrier", "feature 1, feature 2")
    assert log.warned("without a geometry", "feature 3")
    raster = gdal.Open(result["OUTPUT_RASTER"])
    has_cost = raster.GetRasterBand(1).GetMaskBand().ReadAsArray() > 0
    assert has_cost[-5].all()
    assert not has_cost[:30].any()


def test_the_grid_reaches_a_far_road_and_round_a_long_barrier():
    frame, log = layer([placed(shapely.Point(1005, 6005))]), Log()
    result = output("accesscost", log, **usual(INPUT=frame, RESOLUTION=25))
    assert column(result, "cost_hike") == pytest.approx([6000 * FOOT], rel=0.005)
    assert log.warned("6.0 km from any unit")

    wall = layer([box(-9000, 300, 4000, 301)])
    result = output("accesscost", **usual(BARRIERS=wall))
    detour = np.hypot(2000, 295) + np.hypot(2495, 305)
    assert column(result, "cost_hike")[1] == pytest.approx(detour * FOOT, rel=0.03)


def test_a_quick_road_outside_the_frame_beats_a_slow_one_through_it():
    paths = [line((-9000, 5), (1005, 5)), line((-9000, 5), (-9000, 1505), (1005, 1505))]
    roads, frame = layer(paths, kmh=[5, 100]), layer([SPOTS[0]])
    given = usual(INPUT=frame, ROADS=roads, SPEED_FIELD="kmh", BASE=f"{EAST - 9000},{NORTH + 5}")
    (row,) = rows(output("accesscost", **{**given, "RESOLUTION": 25}))
    assert row["cost"] == pytest.approx(30 + 11_505 * CAR * 0.4 + 1500 * FOOT, rel=0.01)


def test_a_base_off_the_road_is_named():
    log = Log()
    result = output("accesscost", log, **usual(BASE=f"{EAST},{NORTH - 395}"))
    assert column(result, "cost_hike")[0] == pytest.approx(400 * FOOT)
    assert log.warned("BASE", "400 m from the nearest road")


def test_swellendam_is_dearer_with_its_mountains_but_not_with_its_margins():
    package, log = reference.path("swellendam.gpkg"), Log()
    area = layer([shapely.box(20.05, -34.35, 20.9, -33.75)], crs="EPSG:4326")
    given = {
        "INPUT": output("createframe", INPUT=area, CELL_SIZE=2000),
        "ROADS": f"{package}|layername=roads",
        "BASE": "20.44,-34.025 [EPSG:4326]",
        "RESOLUTION": 200,
    }
    flat = column(output("accesscost", **given), "cost")
    hilly = output("accesscost", log, DEM=reference.path("swellendam_dem.tif"), **given)
    ratio = np.divide(column(hilly, "cost"), flat)
    assert 1 - 1e-9 <= ratio.min() < 1.05
    assert 1.5 < ratio.max() < 4
    assert log.warned("zeros")
    assert log.warned("taken as flat")


def test_ontario_walks_are_the_distances_to_the_nearest_road():
    stands, roads = (f"{reference.path('ontario.gpkg')}|layername={n}" for n in ("stands", "roads"))
    points = output("native:pointonsurface", INPUT=stands, ALL_PARTS=False)
    result = output("accesscost", INPUT=points, ROADS=roads, RESOLUTION=20)
    with np.errstate(invalid="ignore"):
        straight = FOOT * shapely.distance(geometries(points), shapely.union_all(geometries(roads)))
    hike = np.array(column(result, "cost_hike"))
    assert (hike >= straight - 1e-9).all()
    assert (hike <= 1.03 * straight + 20 * FOOT).all()


@pytest.mark.parametrize(
    ("words", "changes"),
    [
        (["WALK_SPEED", "above 0"], lambda: {"WALK_SPEED": 0}),
        (["CAR_SPEED", "above 0"], lambda: {"CAR_SPEED": 0}),
        (["resolution must be above 0"], lambda: {"RESOLUTION": 0}),
        (["limit is 25,000,000", r"resolution of [\d.]+ m fits"], lambda: {"RESOLUTION": 0.01}),
        (["No road", "50 km", "'units'"], lambda: {"ROADS": layer([line((9e4, 0), (9e4, 9))])}),
        (["No road", "50 km"], lambda: {"ROADS": layer([line((0, 9e5), (9, 9e5))])}),
        (["BASE", "20,005 m from the nearest"], lambda: {"BASE": f"{EAST},{NORTH - 20_000}"}),
        (["has no lines"], lambda: {"ROADS": layer([box(0, 0, 9, 9)])}),
        (["no line with a length"], lambda: {"ROADS": layer([line((0, 0), (0, 0))])}),
        (["is empty"], lambda: {"ROADS": layer([], kind="LineString")}),
        (["'r' has no CRS"], lambda: {"ROADS": layer([ROAD], crs=None, name="r")}),
        (["outside the world"], lambda: {"ROADS": layer([ROAD], crs="EPSG:4326")}),
        (["no geometries"], lambda: {"INPUT": layer(x=[1])}),
        (["polygons are needed"], lambda: {"BARRIERS": layer([ROAD])}),
        (
            ["'v'", "negative in feature 1"],
            lambda: {"ROADS": layer([ROAD], v=[-5]), "SPEED_FIELD": "v", "BASE": BASE},
        ),
    ],
)
def test_bad_input(words, changes):
    refused(words, "accesscost", **usual(**changes()))


@pytest.mark.parametrize(
    ("words", "name", "values", "crs"),
    [
        (["'r' has no data where layer 'units' lies"], "DEM", 100, "EPSG:32632"),
        (["'r' has no data"], "DEM", 100, "+proj=ortho +lat_0=-45 +lon_0=-170 +datum=WGS84"),
        (["'r' has no CRS"], "DEM", 100, None),
        (["raster 'r'", "above 0", "some is 0"], "FRICTION", 0, UTM),
    ],
)
def test_bad_rasters(tmp_path, words, name, values, crs):
    raster = loaded(tiff(tmp_path / "r.tif", np.full((60, 80), values), AROUND, crs), "r")
    refused(words, "accesscost", **usual(**{name: raster}))


def test_the_raster_never_overwrites_an_input(tmp_path):
    dem = tiff(tmp_path / "dem.tif", NORTHING + 2000, AROUND)
    before, mosaic = Path(dem).read_bytes(), str(tmp_path / "mosaic.vrt")
    gdal.BuildVRT(mosaic, [dem]).FlushCache()
    for source in (dem, mosaic):
        refused(["would overwrite"], "accesscost", **usual(DEM=source, OUTPUT_RASTER=dem))
    assert Path(dem).read_bytes() == before
    refused([re.escape(".tif")], "accesscost", **usual(OUTPUT_RASTER=tmp_path / "cost.png"))


@pytest.mark.parametrize("percent", [45, 90])
def test_cancelling_leaves_no_file(tmp_path, percent):
    log = Log()
    log.progressChanged.connect(lambda done: done >= percent and log.cancel())
    outputs = {"OUTPUT": tmp_path / "frame.gpkg", "OUTPUT_RASTER": tmp_path / "cost.tif"}
    refused(["Cancelled"], "accesscost", log, **usual(**outputs))
    assert not list(tmp_path.iterdir())


def test_curved_roads_with_heights_and_a_frame_of_lines():
    arc = (
        f"CircularStringZ ({EAST} {NORTH} 1, {EAST + 500} {NORTH + 500} 9, {EAST + 1000} {NORTH} 1)"
    )
    roads, frame = layer([arc], kind="CircularStringZ"), layer([line((1000, -200), (1000, -400))])
    result = output("accesscost", **usual(INPUT=frame, ROADS=roads, BASE=f"{EAST},{NORTH}"))
    assert column(result, "cost") == pytest.approx([30 + 500 * np.pi * CAR + 300 * FOOT], abs=0.3)
