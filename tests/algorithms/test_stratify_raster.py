from pathlib import Path

import numpy as np
import pytest
import reference
import shapely
from labelled import fill
from layers import Log, column, estimates, layer, output, refused, rows, run
from osgeo import gdal
from rasters import described, moved, north_up, pixels, tiff
from shapes import TRUE_M2, UTM, box

from quadrat.algorithms.labelling.columns import Legend

OPTIMAL, QUANTILE, K_MEANS, CROSS, BUFFER = range(5)
PLACE = north_up(0, 100, 10)
VALUES = np.random.default_rng(1).gamma(2, 30, (10, 10)).astype(np.float32)
# From west to east: 60 pixels of class 0, 30 of class 1 and 10 of class 7.
MAP = np.tile(np.array([0] * 6 + [1] * 3 + [7], dtype=np.uint8), (10, 1))


@pytest.fixture
def stratified(tmp_path):
    def make(*rasters, log=None, **more):
        more = {"OUTPUT": tmp_path / "strata.tif", "OUTPUT_TABLE": "memory:", **more}
        result = run("stratifyraster", log, INPUT=list(map(str, rasters)), **more)
        return pixels(result["OUTPUT"])[0], rows(result["OUTPUT_TABLE"])

    return make


def of(table, name):
    return [row[name] for row in table]


@pytest.mark.parametrize(("method", "of_a_frame"), [(OPTIMAL, 0), (QUANTILE, 4)])
def test_strata_are_those_of_a_frame(tmp_path, stratified, method, of_a_frame):
    log, frame = Log(), layer(z=VALUES.ravel().astype(float))
    codes, table = stratified(tiff(tmp_path / "z.tif", VALUES, PLACE), log=log, METHOD=method)
    expected = column(output("stratify", INPUT=frame, FIELD="z", METHOD=of_a_frame), "stratum")
    assert codes.ravel().tolist() == expected
    assert of(table, "stratum") == [1, 2, 3, 4]
    for row in table:
        own = VALUES[codes == row["stratum"]].astype(float)
        found = row["area_m2"], row["mean"], row["sd"]
        assert found == pytest.approx((len(own) * 100 * TRUE_M2, own.mean(), own.std()))
    assert not log.warnings


def test_the_file_is_tiled_compressed_named_and_coloured(tmp_path, stratified):
    values = np.where(MAP == 7, -5, 10 * MAP.astype(np.int16))
    values[0, 0] = 99
    _, table = stratified(tiff(tmp_path / "z.tif", values, PLACE, nodata=99), STRATA=3)
    names = ["below 0", "from 0 to 10", "from 10"]
    assert (of(table, "name"), of(table, "pixels")) == (names, [10, 59, 30])
    file = gdal.Open(str(tmp_path / "strata.tif"))
    band = file.GetRasterBand(1)
    assert file.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE") == "DEFLATE"
    assert (band.GetBlockSize(), file.GetGeoTransform()) == ([256, 256], PLACE)
    assert file.GetSpatialRef().GetAuthorityCode(None) == UTM.split(":")[1]
    assert band.ReadAsArray()[0, 0] == band.GetNoDataValue()
    assert len({band.GetColorTable().GetColorEntry(code) for code in (1, 2, 3)}) == 3
    log = Log()
    sample = output("drawfromraster", log, INPUT=tmp_path / "strata.tif", SIZE=9)
    assert set(column(sample, "map_name")) == set(names)
    assert not log.warnings


def test_a_mosaic_with_a_gap_and_a_mask(tmp_path, stratified):
    tiles = [
        tiff(tmp_path / f"{west}.tif", VALUES, north_up(west, 100, 10), nodata=-1)
        for west in (0, 21_000)
    ]
    gdal.BuildVRT(str(tmp_path / "all.vrt"), tiles).FlushCache()
    mask = layer([box(0, 0, 50, 100), box(21_050, 0, 21_100, 100)])
    codes, table = stratified(tmp_path / "all.vrt", MASK=mask, METHOD=QUANTILE)
    assert of(table, "pixels") == [25] * 4
    ranks = VALUES.ravel().argsort().argsort().reshape(10, 10) // 25 + 1
    assert (np.hstack([codes[:, :5], codes[:, -5:]]) == ranks).all()
    assert (codes[:, 5:-5] == 5).all()


def test_k_means_takes_every_band_at_one_scale(tmp_path, stratified):
    noise = np.random.default_rng(2).normal(0, 0.02, (2, 10, 10))
    east, south = MAP > 0, np.arange(10)[:, None] >= 5
    bands = tiff(tmp_path / "two.tif", [1e4 * (east + noise[0]), south + noise[1]], PLACE)
    codes, table = stratified(bands, METHOD=K_MEANS)
    assert len(set(zip(codes.ravel(), (2 * east + south).ravel()))) == 4
    assert of(table, "pixels") == [30, 30, 20, 20]
    assert of(table, "mean") == pytest.approx([0, 0, 1e4, 1e4], abs=200)
    assert (stratified(bands, METHOD=K_MEANS, BAND=2, STRATA=2)[0] == 1 + south).all()


def test_crossing_aligns_a_raster_in_degrees(tmp_path, stratified):
    cover = described(tiff(tmp_path / "cover.tif", MAP, PLACE), CategoryNames=["sand", "clay"])
    west, north = shapely.get_coordinates(moved(box(0, 0, 1, 70), UTM, "EPSG:4326")).max(axis=0)
    # Belts of 0.00027 degrees, which are 30 m, from 70 m southwards.
    belts = np.repeat([[5], [6], [6]], 20, axis=1).astype(np.int16)
    place = (west - 0.001, 0.00027, 0, north, 0, -0.00027)
    zones, log = tiff(tmp_path / "zones.tif", belts, place, "EPSG:4326"), Log()
    prior = tiff(tmp_path / "z.tif", VALUES, PLACE)
    codes, table = stratified(cover, zones, log=log, METHOD=CROSS, PRIOR_RASTER=prior)
    assert of(table, "name") == [f"{a} × {b}" for a in ("sand", "clay", 7) for b in (5, 6)]
    assert of(table, "pixels") == [18, 24, 9, 12, 3, 4]
    assert table[1]["mean"] == pytest.approx(VALUES[6:, :6].mean())
    assert (codes[:3] == 7).all()
    assert len(log.warnings) == 1
    assert "30 pixels (30%) where raster 'zones' has no data" in log.warnings[0]


def test_a_buffer_keeps_the_classes_and_their_codes(tmp_path, stratified):
    codes, table = stratified(tiff(tmp_path / "m.tif", MAP, PLACE), METHOD=BUFFER, CLASSES="1")
    assert (codes == [0, 0, 0, 0, 8, 8, 1, 1, 1, 8]).all()
    assert of(table, "name") == ["0", "1", "Buffer stratum around 1"]
    assert of(table, "mean") == of(table, "sd") == [None] * 3
    signed, log = tiff(tmp_path / "s.tif", MAP.astype(np.int16) - 1, PLACE), Log()
    codes, _ = stratified(signed, log=log, METHOD=BUFFER, CLASSES="6,0.5", WIDTH=1, STRATA=3)
    assert (codes == [1] * 6 + [2, 2, 4, 3]).all()
    for words in ("(STRATA) is not used", "the class 0.5", "numbered from 1"):
        assert any(words in warning for warning in log.warnings)


def offered(labels):
    return {one.code: one.name for one in Legend.read(column(labels, "q_legend")).classes}


@pytest.mark.parametrize("lowest", [0, -1])
def test_from_a_buffer_to_the_map_s_accuracy_by_default(tmp_path, stratified, lowest):
    """The map misses class 7 in the column beside it, which the buffer holds."""
    classes, log = MAP.astype(np.int16) + lowest, Log()
    rare, strata = 7 + lowest, tmp_path / "strata.tif"
    stratified(tiff(tmp_path / "m.tif", classes, PLACE), METHOD=BUFFER, CLASSES=str(rare))
    plan = output("planaccuracy", log, INPUT=strata, SIZE=100)
    assert [area is None for area in column(plan, "area_h_ha")] == [False, False, False, True]
    sample = output("drawfromraster", log, INPUT=strata, PLAN=plan, SEED=1)
    east = {row["q_id"]: (row["q_unit"] - 1) % 10 for row in rows(sample)}
    assert column(sample, "map_class") == [classes[0, place] for place in east.values()]
    for given in ({"MAP": strata}, {}):
        labels = output("preparelabels", log, INPUT=sample, **given)
        assert list(offered(labels)) == [str(code) for code in np.unique(classes)]
    truth = np.where(np.arange(10) == 8, rare, classes[0])
    fill(labels, lambda row: int(truth[east[row["q_id"]]]))
    labelled = output("mergelabels", log, INPUT=sample, LABELS=labels)
    found = rows(output("assessaccuracy", log, INPUT=labelled, REFERENCE_FIELD="reference"))
    assert [r["estimate"] for r in found if r["statistic"].startswith("overall")] == pytest.approx(
        [0.9]
    )
    assert not log.warnings


@pytest.mark.parametrize("later", [None, MAP[:, ::-1]])
def test_a_buffer_is_never_assessed_as_a_class_of_the_map(tmp_path, stratified, later):
    stratified(first := tiff(tmp_path / "m.tif", MAP, PLACE), METHOD=BUFFER, CLASSES="7")
    original, log = str(Path(first).rename(tmp_path / "moved.tif")), Log()
    if later is not None:
        tiff(tmp_path / "m.tif", later, PLACE)
    sample = output("drawfromraster", log, INPUT=tmp_path / "strata.tif", SIZE=20, SEED=1)
    assert log.warned("m.tif", "or has changed")
    assert list(offered(output("preparelabels", INPUT=sample))) == ["0", "1", "7"]
    sample = output("native:rastersampling", INPUT=sample, RASTERCOPY=original, COLUMN_PREFIX="z")
    refused(["original map"], "assessaccuracy", INPUT=sample, REFERENCE_FIELD="z1")
    found = rows(output("assessaccuracy", INPUT=sample, REFERENCE_FIELD="z1", MAP=original))
    assert [r["estimate"] for r in found if r["statistic"].startswith("overall")] == [1]


def test_crossed_strata_are_not_taken_for_a_map_s_classes(tmp_path, stratified):
    original = tiff(tmp_path / "m.tif", MAP, PLACE)
    stratified(original, tiff(tmp_path / "zones.tif", MAP.T, PLACE), METHOD=CROSS)
    sample = output("drawfromraster", INPUT=tmp_path / "strata.tif", SIZE=50, SEED=1)
    sample = output("native:rastersampling", INPUT=sample, RASTERCOPY=original, COLUMN_PREFIX="z")
    for algorithm, more in (("preparelabels", {}), ("assessaccuracy", {"REFERENCE_FIELD": "z1"})):
        run(algorithm, by_default := Log(), INPUT=sample, **more)
        run(algorithm, with_map := Log(), INPUT=sample, MAP=original, **more)
        assert by_default.warned("crossed strata")
        assert not with_map.warned("crossed strata")


@pytest.mark.parametrize(
    ("names", "more", "words"),
    [
        (["z", "map"], {}, "takes one raster"),
        (["map"], {"METHOD": CROSS}, "at least two"),
        (["map", "z"], {"METHOD": CROSS}, "'z' has values such as"),
        (["map", "far"], {"METHOD": CROSS}, "'far' has none there"),
        (["map"], {"METHOD": BUFFER}, "CLASSES"),
        (["map"], {"METHOD": BUFFER, "CLASSES": "3"}, "class 3. Choose from 0, 1, 7"),
        (["empty"], {}, "'empty' has only nodata"),
        (["z"], {"BAND": 2}, "no band 2"),
    ],
)
def test_refusals_leave_the_earlier_file(tmp_path, names, more, words):
    tiff(tmp_path / "z.tif", VALUES, PLACE)
    tiff(tmp_path / "map.tif", MAP, PLACE)
    tiff(tmp_path / "far.tif", MAP, north_up(5000, 0, 10))
    tiff(tmp_path / "empty.tif", np.nan * VALUES, PLACE)
    (earlier := tmp_path / "strata.tif").write_text("earlier")
    rasters = [str(tmp_path / f"{name}.tif") for name in names]
    refused([words], "stratifyraster", INPUT=rasters, OUTPUT=earlier, **more)
    assert earlier.read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 5


def test_no_input_is_overwritten(tmp_path):
    raster = tiff(tmp_path / "z.tif", VALUES, PLACE)
    refused(["would overwrite"], "stratifyraster", INPUT=[raster], OUTPUT=raster)


def test_from_a_map_to_an_estimate_on_voorst(tmp_path):
    som, log = reference.path("voorst_som.tif"), Log()
    made = run(
        "stratifyraster", log, INPUT=[som], OUTPUT=tmp_path / "s.tif", OUTPUT_TABLE="memory:"
    )
    plan = run("samplesize", log, INPUT=made["OUTPUT_TABLE"], RELATIVE_ERROR=2)
    sample = output("drawfromraster", log, INPUT=made["OUTPUT"], PLAN=plan["OUTPUT"], SEED=1)
    sample = output("native:rastersampling", INPUT=sample, RASTERCOPY=som, COLUMN_PREFIX="z")
    found = estimates(sample, ["z1"])["z1", "mean"]
    assert found["se"] == pytest.approx(plan["EXPECTED_SE"], rel=0.2)
    assert abs(found["estimate"] - 81.12933) < 3 * found["se"]
    assert not log.warnings
