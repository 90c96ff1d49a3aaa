import re

import numpy as np
import pytest
import reference
import shapely
from layers import Log, cells, column, geometries, layer, output, refused, run
from rasters import moved
from shapes import EAST, NORTH, UTM


def test_fifty_equal_strata_on_voorst():
    result = run("compactstrata", INPUT=reference.path("voorst_frame.gpkg"), STRATA=50, SEED=1)
    stratum = np.array(column(result["OUTPUT"], "stratum"))
    xy = shapely.get_coordinates(shapely.centroid(geometries(result["OUTPUT"])))
    assert sorted(np.bincount(stratum)[1:]) == [150] * 22 + [151] * 28
    centres = np.array([xy[stratum == h].mean(axis=0) for h in range(1, 51)])
    assert result["MSSD"] == pytest.approx(((xy - centres[stratum - 1]) ** 2).sum(axis=1).mean())
    assert result["MSSD"] <= 19_300


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857", "ESRI:54008", "feet"])
def test_distances_are_metres_in_any_crs(crs):
    xy = 100 * np.indices((8, 8)).reshape(2, -1).T + [EAST, NORTH]
    source = UTM
    if crs == "feet":
        xy, source, crs = xy - [EAST - 585_000, NORTH - 4_510_000], "EPSG:32618", "EPSG:2263"
    frame = layer(moved(shapely.points(xy), source, crs), crs, name="frame", z=range(64))
    result = run("compactstrata", INPUT=frame, STRATA=4, SEED=1, FIELD_NAME="block")
    assert result["MSSD"] == pytest.approx(100**2 * (4**2 - 1) / 6, rel=0.005)
    blocks = np.reshape(column(result["OUTPUT"], "block"), (2, 4, 2, 4))
    assert not np.ptp(blocks, axis=(1, 3)).any()
    assert column(result["OUTPUT"], "z") == list(range(64))


def test_the_log_gives_a_large_distance_without_an_exponent():
    frame = layer(shapely.points([[EAST - 2000, NORTH], [EAST + 2000, NORTH]]))
    run("compactstrata", log := Log(), INPUT=frame, STRATA=1, SEED=1)
    assert any(re.search(r"MSSD 4,00\d,\d{3} m²", note) for note in log.notes)


def test_the_seed_repeats_and_sizes_can_be_free():
    xy = np.random.default_rng(0).normal(0, 100, (200, 2)) + np.array([EAST, NORTH])
    frame = {"INPUT": layer(shapely.points(xy)), "STRATA": 20, "EQUAL_SIZE": False}
    first = run("compactstrata", **frame)
    stratum = column(first["OUTPUT"], "stratum")
    assert column(output("compactstrata", SEED=first["SEED_USED"], **frame), "stratum") == stratum
    assert np.ptp(np.bincount(stratum)[1:]) > 1


def test_bad_input_is_refused():
    point = shapely.Point(EAST, NORTH)
    for words, frame in (
        (["no CRS"], layer([point] * 2, crs=None)),
        (["no geometry in feature 2"], layer([point, None, point])),
        (["layer 'test'", "1 to 2"], cells(2)),
        (["1 different position"], layer([point] * 5)),
        (["no geometries"], layer(z=[1, 2, 3])),
    ):
        refused(words, "compactstrata", INPUT=frame, STRATA=3)
    refused(["FIELD_NAME"], "compactstrata", INPUT=cells(3), STRATA=2, FIELD_NAME="fid")
