"""Reserves, statuses and positions from the draw to the report."""

import re

import numpy as np
import pytest
import rasters
from layers import (
    Log,
    cells,
    column,
    edited,
    estimates,
    geometries,
    layer,
    output,
    rows,
    run,
)
from pyproj import Transformer
from shapes import UTM, box

HOSTILE = ["<b>", "=1+1", "O'Brien", '"', "耕地", "$x^$"]


@pytest.fixture
def draws(tmp_path):
    frame, area = cells(600, size=range(1, 601)), layer([box(0, 0, 1000, 1000)])
    raster = rasters.tiff(
        tmp_path / "map.tif", np.ones((8, 8), "u1"), rasters.north_up(5e5, 5e6, 10)
    )
    return {
        "simple": ("drawsample", {"INPUT": frame}),
        "polygons": ("drawsample", {"INPUT": frame, "GEOMETRY": 1}),
        "balanced": ("drawsample", {"INPUT": frame, "METHOD": 3, "GEOMETRY": 2}),
        "pps": ("drawsample", {"INPUT": frame, "METHOD": 4, "SIZE_FIELD": "size"}),
        "cost": ("drawsample", {"INPUT": frame, "METHOD": 6, "COST_FIELD": "size"}),
        "points": ("drawpoints", {"INPUT": area}),
        "balanced points": ("drawpoints", {"INPUT": area, "METHOD": 3}),
        "pixels": ("drawfromraster", {"INPUT": raster}),
        "stages": ("drawtwostage", {"INPUT": frame, "SSU_SIZE": 50, "SSU_PER_PSU": 1}),
    }


def test_every_draw_gives_reserves_and_positions(draws):
    to_degrees = Transformer.from_crs(UTM, "EPSG:4326", always_xy=True)
    for name, (algorithm, parameters) in draws.items():
        result = run(algorithm, SIZE=20, RESERVES=10, SEED=1, **parameters)
        sample = result["OUTPUT"]
        assert result["SAMPLE_SIZE"] == 20, name
        assert column(sample, "q_reserve") == [0] * 20 + list(range(1, 11)), name
        places = [to_degrees.transform(*g.centroid.coords[0][:2]) for g in geometries(sample)]
        stored = list(zip(column(sample, "q_lon"), column(sample, "q_lat")))
        np.testing.assert_allclose(stored, places, atol=1e-7, rtol=0)

        sheet = layer(
            q_id=range(1, 24), y=[None, None, *[2.0] * 21], status=["missed"] * 2 + [None] * 21
        )
        measured = output("joinfielddata", INPUT=sample, DATA=sheet)
        mean = estimates(measured, ["y"], ESTIMATOR=2)["y", "mean"]
        assert (mean["estimate"], mean["n"]) == (pytest.approx(2), 21), name


def test_a_stratum_with_too_few_units_for_its_reserves_is_named():
    log = Log()
    sample = output("drawsample", log, INPUT=cells(6), SIZE=4, RESERVES=5)
    assert column(sample, "q_reserve") == [0, 0, 0, 0, 1, 2]
    assert log.warned("Too few units are left for 5 reserves")


def test_the_report_counts_the_fieldwork_by_stratum_and_keeps_labels_as_text(tmp_path):
    frame, report = cells(120, zone=HOSTILE * 20, y=range(120)), tmp_path / "report.html"
    sample = output("drawsample", INPUT=frame, STRATA_FIELD="zone", SIZE=24, RESERVES=2, SEED=7)
    quoted = [row for row, r in enumerate(rows(sample)) if r["zone"] == "O'Brien"]
    edited(sample, "q_status", dict(zip(quoted, ["missed", "outside", "", "", "done"])))
    found = estimates(sample, ["y"], DOMAIN_FIELD="zone", OUTPUT_HTML=report)
    assert {key[2] for key in found if len(key) == 3} == set(HOSTILE)
    page = report.read_text(encoding="utf-8")
    table = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")]
    assert ["O&#39;Brien", "20", "4", "1", "3", "1", "1"] in table
    assert ["All strata", "120", "24", "1", "23", "1", "1"] in table
    assert "<b>" not in page
    assert all(words in page for words in ("&lt;b&gt;", "耕地", "random seed 7", "Cochran, W.G."))
    assert "Where the sample lies" in page


def test_a_measured_draw_is_not_marked_missed_with_another_draw_of_its_unit():
    log, frame = Log(), cells(1, size=[1])
    sample = output("drawsample", INPUT=frame, METHOD=4, SIZE_FIELD="size", SIZE=2)
    sheet = layer(q_id=[1, 2], y=[None, 2.0], status=["missed", None])
    assert column(output("joinfielddata", log, INPUT=sample, DATA=sheet), "q_status")[1] == "done"
    assert log.warned("draws of one unit", "q_status")
