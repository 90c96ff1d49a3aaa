import os

import numpy as np
import pyproj
import pytest
import reference
import shapely
from layers import Log, cells, column, geometries, layer, opened, output, refused, rows, wkb
from qgis.core import QgsCoordinateReferenceSystem, QgsRasterRange
from rasters import loaded, moved, north_up, pixels, tiff
from shapes import TRUE_M2, UTM, box, geodesic_area

from quadrat.core.geometry import polygons

HECTARE = 1e4 * TRUE_M2
# Pixels of 40 m under two cells of 100 m, whose shared edge halves the third.
STRIPES = np.tile(np.array([3, 0, 7, 0, 0], dtype=np.uint8), (3, 1))
PLACE = north_up(0, 110, 40)


def test_cut_pixels_count_by_share(tmp_path):
    raster = tiff(tmp_path / "map.tif", [0 * STRIPES, STRIPES], PLACE)
    frame, log = cells(2, name_=["a", "b"]), Log()
    result = output("addcover", log, INPUT=frame, RASTER=raster, BAND=2, CLASSES=" 3, 7")
    assert result.fields().names() == ["name_", "cover_m2", "cover_pct", "nodata_m2"]
    assert column(result, "cover_pct") == pytest.approx([60, 20])
    assert column(result, "cover_m2") == pytest.approx([0.6 * HECTARE, 0.2 * HECTARE])
    assert column(result, "nodata_m2") == [0, 0]
    assert wkb(result) == wkb(frame)
    assert not log.warnings


@pytest.mark.parametrize("kind", ["flag", "nan", "mask", "set in QGIS"])
def test_nodata_is_reported(tmp_path, kind):
    values = np.where(STRIPES == 7, np.nan, STRIPES) if kind == "nan" else STRIPES
    more = {"flag": {"nodata": 7}, "mask": {"mask": STRIPES != 7}}.get(kind, {})
    raster, log = loaded(tiff(tmp_path / "map.tif", values, PLACE, **more), "map"), Log()
    if kind == "set in QGIS":
        raster.dataProvider().setUserNoDataValue(1, [QgsRasterRange(7, 7)])
    result = output("addcover", log, INPUT=cells(3), RASTER=raster, CLASSES="3,7")
    assert column(result, "cover_pct") == pytest.approx([40, 0, 0])
    assert column(result, "nodata_m2") == pytest.approx(np.array([0.2, 0.2, 1]) * HECTARE)
    assert log.warned("no data in raster 'map'", "3 units", "1 of them wholly", "beyond its edge")
    assert log.warned("Class 7", "nodata value" if kind == "flag" else "occurs in no unit")
    assert not log.warned("Class 3")


def test_the_layers_own_settings_hold(tmp_path):
    path = tiff(tmp_path / "map.tif", STRIPES, PLACE, crs=None, nodata=0, scale=0.1)
    raster = loaded(path, "map")
    raster.setCrs(QgsCoordinateReferenceSystem(UTM))
    raster.dataProvider().setUseSourceNoDataValue(1, False)
    result = output("addcover", INPUT=cells(2), RASTER=raster, CLASSES="0,0.3")
    assert column(result, "cover_pct") == pytest.approx([80, 80])


def test_a_rotated_raster(tmp_path):
    west, _, _, south, _, _ = north_up(0, 0, 1)
    diamond = tiff(tmp_path / "map.tif", np.ones((1, 1)), (west + 50, 50, -50, south, 50, 50))
    (row,) = rows(output("addcover", INPUT=cells(1), RASTER=diamond, CLASSES="1"))
    assert (row["cover_pct"], row["nodata_m2"]) == pytest.approx((50, HECTARE / 2))


@pytest.mark.parametrize("source", ["RASTER", "COVER"])
def test_cover_in_degrees_on_a_frame_in_mercator(tmp_path, source):
    north = shapely.box(0, 40, 10, 80)
    frame = layer([moved(shapely.box(0, 0, 10, 80), 4326, 3857)], crs="EPSG:3857")
    values = np.repeat([[1, 1], [0, 0]], 400, axis=0).astype(np.uint8)
    given = {
        "RASTER": tiff(tmp_path / "map.tif", values, (0, 5, 0, 80, 0, -0.1), "EPSG:4326"),
        "COVER": layer([north, shapely.box(-5, 50, 5, 60)], crs="EPSG:4326"),
    }
    result = output("addcover", INPUT=frame, CLASSES="1", **{source: given[source]})
    assert column(result, "cover_m2") == pytest.approx([geodesic_area(north)], rel=1e-4)


def test_a_frame_across_the_antimeridian(tmp_path):
    values = np.zeros((40, 360), dtype=np.uint8)
    values[:, 0] = 1
    raster = tiff(tmp_path / "map.tif", values, (-180, 1, 0, 0, 0, -1), "EPSG:4326")
    frame = layer([moved(shapely.box(179.7, -17, 180.1, -16.9), 4326, 3832)], crs="EPSG:3832")
    (row,) = rows(output("addcover", INPUT=frame, RASTER=raster, CLASSES="1"))
    assert (row["cover_pct"], row["nodata_m2"]) == pytest.approx((25, 0), abs=1e-3)


def test_polygons_that_overlap_and_a_unit_without_geometry():
    frame, log = layer([box(0, 0, 100, 100), None, box(100, 0, 200, 100)]), Log()
    cover = layer([box(0, 0, 30, 100), box(10, -50, 50, 150)])
    result = output("addcover", log, INPUT=frame, COVER=cover, CLASSES="1")
    assert column(result, "cover_pct") == [pytest.approx(50), None, 0]
    assert column(result, "cover_m2") == [pytest.approx(HECTARE / 2), None, 0]
    assert log.warned("no area", "feature 2")
    assert log.warned("CLASSES", "not used")


def test_whole_cells_count_only_the_study_area_when_it_is_given():
    area, cover = layer([box(0, 0, 140, 100)]), layer([box(120, 0, 300, 100)])
    frame, log = output("createframe", INPUT=area, CELL_SIZE=100, EDGE=1), Log()
    whole = output("addcover", log, INPUT=frame, COVER=cover)
    assert column(whole, "cover_pct") == pytest.approx([0, 80])
    assert log.warned("stick out", "1 unit (feature 2)", "AREA")

    log = Log()
    inside = output("addcover", log, INPUT=frame, COVER=cover, AREA=area)
    assert column(inside, "cover_m2") == pytest.approx([0, 0.2 * HECTARE])
    assert column(inside, "cover_pct") == pytest.approx([0, 50])
    assert not log.warnings

    other = output("addcover", log, INPUT=frame, COVER=cover, AREA=layer([box(150, 0, 200, 100)]))
    assert column(other, "cover_pct") == [None, 100]
    assert column(other, "cover_m2") == pytest.approx([0, HECTARE / 2])
    assert log.warned("is not the frame's area_m2")
    assert log.warned("Outside", "feature 1")


@pytest.fixture(scope="module")
def zion_shrub_m2():
    """Each run of class 52 in a row as a box, cut by GEOS and measured by GeographicLib."""
    values, (west, width, _, north, _, height) = pixels(reference.path("zion_landcover.tif"))
    boundary = geometries(opened(reference.path("zion_boundary.gpkg")))[0]
    row, col = np.nonzero(np.diff(values == 52, prepend=False, append=False))
    x, y = west + width * col, north + height * row[::2]
    runs = shapely.box(x[::2], y + height, x[1::2], y)
    shapely.prepare(boundary)
    runs = runs[shapely.intersects(boundary, runs)]
    cut = ~shapely.contains(boundary, runs)
    runs[cut] = polygons.intersection(runs[cut], boundary)
    parts = moved(polygons.single_polygons(runs)[0], 26912, 4269)
    geod = pyproj.Geod(ellps="GRS80")
    return sum(abs(geod.polygon_area_perimeter(*shapely.get_coordinates(p).T)[0]) for p in parts)


@pytest.mark.parametrize(
    "layout", [{}, {"EDGE": 1, "SHAPE": 1}, {"UNITS": 1, "CELL_SIZE": 0.5}], ids=str
)
def test_cover_over_zion_is_the_class_area_in_the_boundary(zion_shrub_m2, layout):
    boundary, raster = map(reference.path, ("zion_boundary.gpkg", "zion_landcover.tif"))
    frame, log = output("createframe", INPUT=boundary, **{"CELL_SIZE": 700, **layout}), Log()
    area = boundary if "EDGE" in layout else None
    result = output("addcover", log, INPUT=frame, RASTER=raster, CLASSES="52", AREA=area)
    assert sum(column(result, "cover_m2")) == pytest.approx(zion_shrub_m2, rel=1e-5)
    shares = np.divide(column(result, "cover_m2"), column(result, "area_m2"))
    assert column(result, "cover_pct") == pytest.approx(100 * shares, abs=1e-3)
    assert not log.warnings


@pytest.mark.parametrize(
    ("words", "raster", "parameters"),
    [
        (["either", "COVER", "RASTER"], {}, {"RASTER": None}),
        (["not both"], {}, {"COVER": [box(0, 0, 9, 9)]}),
        (["needs", "CLASSES"], {}, {"CLASSES": ""}),
        *((["as in 3,7"], {}, {"CLASSES": text}) for text in ("wheat", "3;7", "3-7", "3,,7", " ")),
        (["no band 2", "1 band"], {}, {"BAND": 2}),
        (["'map' has no CRS"], {"crs": None}, {}),
        (["'map' does not say where", "Georeference"], {"geotransform": None}, {}),
        (["'map' does not overlap", "CRS"], {"geotransform": north_up(200, 110, 40)}, {}),
        (["same region"], {"crs": "+proj=ortho +lat_0=-45 +lon_0=-170 +datum=WGS84"}, {}),
        (["only nodata"], {"mask": STRIPES > 9}, {}),
        (["does not overlap"], {}, {"RASTER": None, "COVER": [box(200, 0, 300, 9)]}),
        (["does not overlap"], {}, {"AREA": [box(900, 0, 990, 9)]}),
        (["polygons are needed"], {}, {"INPUT": [shapely.Point(0, 0)]}),
    ],
)
def test_bad_input(tmp_path, words, raster, parameters):
    path = tiff(tmp_path / "map.tif", STRIPES, **{"geotransform": PLACE, **raster})
    given = {k: layer(v) if isinstance(v, list) else v for k, v in parameters.items()}
    usual = {"INPUT": cells(2), "RASTER": loaded(path, "map"), "CLASSES": "3"}
    refused(words, "addcover", OUTPUT=tmp_path / "out.gpkg", **{**usual, **given})
    assert not (tmp_path / "out.gpkg").exists()


def test_cover_without_a_crs_is_refused():
    cover = layer([box(0, 0, 9, 9)], crs=None, name="fields")
    refused(["'fields' has no CRS"], "addcover", INPUT=cells(1), COVER=cover)


def test_a_truncated_raster_is_refused(tmp_path):
    path = tiff(tmp_path / "map.tif", np.ones((500, 500), np.uint8), north_up(0, 100, 0.2))
    raster = loaded(path, "map")
    os.truncate(path, 100_000)
    refused(["'map' cannot be read"], "addcover", INPUT=cells(1), RASTER=raster, CLASSES="1")


def test_units_without_ground_on_a_raster_in_another_crs(tmp_path):
    raster = tiff(tmp_path / "map.tif", np.ones((2, 2)), (0, 5, 0, 50, 0, -5), "EPSG:4326")
    frame = layer([box(0, 0, 100, 100), None, box(500, 0, 600, 100)])
    area = layer([box(0, 0, 50, 100)])
    result = output("addcover", INPUT=frame, RASTER=raster, CLASSES="1", AREA=area)
    assert column(result, "cover_m2") == [pytest.approx(HECTARE / 2), None, 0]
    assert column(result, "nodata_m2") == [0, None, 0]
