"""Whole surveys, from polygons to an estimate."""

import numpy as np
import pytest
import reference
import shapes
from layers import column, estimates, layer, opened, output, rows, run
from osgeo import gdal
from qgis.core import QgsVectorLayer


def assert_near(row, truth):
    assert abs(row["estimate"] - truth) < 3.5 * row["se"] < abs(truth)


def calculated(source, name, formula):
    return output(
        "native:fieldcalculator", INPUT=source, FIELD_NAME=name, FIELD_TYPE=0, FORMULA=formula
    )


def stratified_sample(frame, field, size, **parameters):
    strata = output("stratify", INPUT=frame, FIELD=field, FIELD_NAME="h")
    allocation = {"STRATA_FIELD": "h", "ALLOCATION": 2, "PRIOR_FIELD": field}
    return output("drawsample", INPUT=strata, SIZE=size, SEED=1, **allocation, **parameters)


def test_zion():
    frame = output("createframe", INPUT=reference.path("zion_boundary.gpkg"), CELL_SIZE=500)
    area = sum(column(frame, "area_m2"))
    assert area == pytest.approx(601.8e6, rel=1e-3)
    total = estimates(stratified_sample(frame, "area_m2", 60), ["area_m2"])["area_m2", "total"]
    assert_near(total, area)


@pytest.mark.parametrize(
    ("file", "prior", "field", "statistic", "truth"),
    [
        ("voorst_frame.gpkg", "z", "z", "mean", 81.12933),
        ("kandahar_frame.gpkg", "agri", "poppy", "total", 63037.91),
    ],
)
def test_real_frames(file, prior, field, statistic, truth):
    sample = stratified_sample(reference.path(file), prior, 150)
    assert_near(estimates(sample, [field])[field, statistic], truth)


@pytest.mark.parametrize("geometry", [0, 2])
@pytest.mark.parametrize("step", ["calculator", "sort", "gpkg", "shp", "csv", "csv layer", "xlsx"])
def test_the_design_survives(step, geometry, tmp_path):
    frame = output("createframe", INPUT=layer([shapes.star(30, 3e5)]), CELL_SIZE=20_000)
    sample = stratified_sample(
        calculated(frame, "y", "sqrt(row * col)"), "y", 31, GEOMETRY=geometry
    )
    expected = estimates(sample, ["y"], DOMAIN_FIELD="h")
    if step == "calculator":
        sample = calculated(sample, "twice", "2 * y")
    elif step == "sort":
        sample = output("native:orderbyexpression", INPUT=sample, EXPRESSION="col")
    else:
        path = tmp_path / f"sample.{step.split()[0]}"
        sample = output("native:savefeatures", INPUT=sample, OUTPUT=path)
        if step == "csv layer":
            sample = QgsVectorLayer(f"{path.as_uri()}?geomType=none", "sample", "delimitedtext")
    found = estimates(sample, ["y"], DOMAIN_FIELD="h")
    assert list(found) == list(expected)
    for key, row in found.items():
        assert row == pytest.approx(expected[key], rel=1e-10)


@pytest.fixture(scope="module")
def county(tmp_path_factory):
    return run("exampledata", OUTPUT=tmp_path_factory.mktemp("county"))


def pixels(path, band=1):
    raster = gdal.Open(path)
    return raster.GetRasterBand(band).ReadAsArray().astype(float)


def test_a_survey_of_the_example_county_finds_its_true_values(county):
    frame = output("createframe", INPUT=county["BOUNDARY"], CELL_SIZE=200)
    sample = output("drawsample", INPUT=frame, SIZE=800, GEOMETRY=2, SEED=1)
    for prefix, raster in (("carbon", "TRUE_CARBON"), ("cover", "TRUE_COVER")):
        sample = output(
            "native:rastersampling", INPUT=sample, RASTERCOPY=county[raster], COLUMN_PREFIX=prefix
        )
    truth = {(row["quantity"], row["year"]): row["value"] for row in rows(county["TRUTH"])}
    carbon = estimates(sample, ["carbon1", "carbon5"])
    assert_near(carbon["carbon1", "mean"], truth["carbon mean", 2005])
    assert_near(carbon["carbon5", "total"], truth["carbon total", 2025])
    cover = estimates(sample, ["cover1"], AS_CLASSES=True)
    assert_near(cover["cover1=1", "total"], truth["wheat area", 2025])
    classes_ha = sum(value for (name, _), value in truth.items() if name.endswith("area"))
    assert classes_ha == pytest.approx(sum(column(frame, "area_m2")) / 1e4, rel=1e-3)


def test_the_county_is_spatially_correlated_and_its_maps_are_imperfect(county):
    carbon = pixels(county["TRUE_CARBON"], 5)
    near, far = (np.corrcoef(carbon[:-lag].ravel(), carbon[lag:].ravel())[0, 1] for lag in (1, 120))
    assert near > 0.85 > 0.7 > far
    assert 0.5 < np.corrcoef(carbon.ravel(), pixels(county["SOIL_MAP"]).ravel())[0, 1] < 0.95
    assert 0.8 < (pixels(county["TRUE_COVER"]) == pixels(county["CROP_MAP"])).mean() < 0.95
    assert opened(county["ROADS"]).featureCount() > 10
    assert "Simulated" in gdal.Open(county["DEM"]).GetMetadataItem("TIFFTAG_IMAGEDESCRIPTION")


def test_the_county_follows_its_seed(county, tmp_path):
    same = run("exampledata", OUTPUT=tmp_path / "same", SEED=county["SEED_USED"])
    other = run("exampledata", OUTPUT=tmp_path / "other", SEED=2)
    assert rows(same["TRUTH"]) == rows(county["TRUTH"]) != rows(other["TRUTH"])
