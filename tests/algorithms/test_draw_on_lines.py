"""drawonlines, and drawpoints with CLUSTER."""

import numpy as np
import pyproj
import pytest
import reference
import release
import shapely
from folders import saved
from layers import (
    Log,
    column,
    edited,
    estimates,
    geometries,
    layer,
    output,
    refused,
    rows,
    run,
    wkb,
)
from rasters import moved
from shapes import TRUE_M2, box, placed

GEOD = pyproj.Geod(ellps="WGS84")
RIVERS = [placed(shapely.LineString(xy)) for xy in ([(0, 0), (3000, 0)], [(3000, 0), (3000, 1000)])]
TRACT = "0 0,100 0,100 100"


def on_lines(log=None, **options):
    source = layer(RIVERS, order=["main", "side"])
    return output("drawonlines", log, **{"INPUT": source, "SIZE": 8, "SEED": 1, **options})


def fields():
    return layer([box(0, 0, 900, 600), box(900, 0, 1200, 600)], zone="ab")


def in_clusters(log=None, **options):
    usual = {"INPUT": fields(), "SIZE": 8, "SEED": 1, "CLUSTER": TRACT}
    return output("drawpoints", log, **{**usual, **options})


@pytest.mark.parametrize(("method", "tag"), [(0, "simple"), (1, "list"), (2, "balanced")])
def test_points_lie_on_their_line_and_stand_for_metres(method, tag):
    log, reserves = Log(), int(tag != "list")
    sample = on_lines(log, METHOD=method, STRATA_FIELD="order", RESERVES=reserves)
    assert column(sample, "order") == ["main"] * (6 + reserves) + ["side"] * (2 + reserves)
    for row, point in zip(rows(sample), geometries(sample)):
        assert RIVERS[row["order"] == "side"].distance(point) < 1e-6
        assert (row["q_design"], row["q_weight"]) == (f"{tag}-m-v2", pytest.approx(500 / 0.9996))
    assert (log.warnings, "The lines are 4.0016 km long." in log.notes) == ([], True)


def test_totals_are_per_km_and_classes_in_km():
    sample = on_lines(STRATA_FIELD="order", PLAN=layer(stratum=["main", "side"], n=[3, 5]))
    found = estimates(sample, ["q_drawn", "order"])
    assert found["q_drawn", "total"]["estimate"] == pytest.approx((3 * 3 + 5) / 0.9996)
    lengths = [
        row["estimate"] for key, row in found.items() if "side" in str(key) and "total" in key
    ]
    assert lengths == [pytest.approx(1 / 0.9996)]


def test_a_report_says_how_the_lines_were_sampled(tmp_path):
    page = tmp_path / "report.html"
    run("estimate", INPUT=on_lines(METHOD=1), FIELDS=["q_id"], OUTPUT_HTML=page)
    assert "at equal steps along the lines, from a population of 4" in page.read_text("utf-8")


def test_a_real_river_has_its_geodesic_length_in_any_crs():
    river = reference.path("illinois_river.gpkg")
    degrees = output("native:reprojectlayer", INPUT=river, TARGET_CRS="EPSG:4269")
    truth = sum(map(pyproj.Geod(ellps="GRS80").geometry_length, geometries(degrees)))
    for source in (river, degrees):
        sample = output("drawonlines", INPUT=source, METHOD=2, SIZE=20, STRATA_FIELD="STATE_NAME")
        assert sum(column(sample, "q_weight")) == pytest.approx(truth, rel=1e-7)


def test_curves_and_heights_are_read_as_the_map_shows_them():
    arc = "CircularStringZ(500000 5000000 0, 500100 5000100 900, 500200 5000000 0)"
    sample = on_lines(INPUT=layer([arc], kind="CircularStringZ"))
    assert sum(column(sample, "q_weight")) == pytest.approx(100 * np.pi / 0.9996, rel=1e-4)


def test_unfit_lines_are_refused():
    refused(["Polygon geometries", "lines are needed"], "drawonlines", INPUT=fields(), SIZE=4)
    refused(["no CRS"], "drawonlines", INPUT=layer(RIVERS, crs=None), SIZE=4)
    refused(["outside the world"], "drawonlines", INPUT=layer(RIVERS, crs="EPSG:4326"), SIZE=4)
    empty = layer([None], kind="LineString")
    refused(["layer 'test'", "no line has a length"], "drawonlines", INPUT=empty, SIZE=4)
    refused(["no reserves"], "drawonlines", INPUT=layer(RIVERS), SIZE=4, METHOD=1, RESERVES=1)


@pytest.mark.parametrize("method", [0, 1, 3])
def test_a_cluster_has_its_plots_inside_its_stratum(method):
    log, offsets = Log(), np.array([(0, 0), (100, 0), (100, 100)])
    options = {"INPUT": fields(), "STRATA_FIELD": "zone", "METHOD": method, "SEED": 1}
    results = run("drawpoints", log, SIZE=24, CLUSTER=TRACT, RESERVES=int(method != 1), **options)
    table, xy = rows(results["OUTPUT"]), shapely.get_coordinates(geometries(results["OUTPUT"]))
    zones = dict(zip("ab", geometries(fields())))
    for row, place in zip(table, xy):
        plots = shapely.points(place - offsets[row["q_plot"] - 1] + offsets)
        inside = np.flatnonzero(shapely.contains(zones[row["zone"]], plots)) + 1
        assert [r["q_plot"] for r in table if r["q_psu"] == row["q_psu"]] == inside.tolist()
    main = [row for row in table if not row["q_reserve"]]
    assert results["SAMPLE_SIZE"] == len({row["q_psu"] for row in main})
    assert results["SAMPLE_SIZE"] == 24 or method == 1
    assert (results["PLOT_COUNT"], log.warnings) == (len(main), [])
    assert sum(row["q_weight"] for row in main) == pytest.approx(72e4 * TRUE_M2, rel=1e-6)


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:3857", "ESRI:54008", "EPSG:2263"])
def test_plots_are_true_metres_apart_in_any_crs(crs):
    area = moved(shapely.box(-74, 40.7, -73.9, 40.8), "EPSG:4326", crs)
    sample = in_clusters(INPUT=layer([area], crs=crs), CLUSTER="0 0,0 50", SIZE=2)
    first, second = rows(sample)[:2]
    bearing, _, metres = GEOD.inv(first["q_lon"], first["q_lat"], second["q_lon"], second["q_lat"])
    assert (bearing, metres) == (pytest.approx(0, abs=0.5), pytest.approx(50, rel=2e-3))


def test_clusters_are_added_to_with_their_own_layout():
    first, log = in_clusters(STRATA_FIELD="zone", RESERVES=1), Log()
    options = {"STRATA_FIELD": "zone", "SIZE": 16, "EXISTING": first}
    second, count = in_clusters(log, **options), first.featureCount()
    assert (wkb(second)[:count], log.warnings) == (wkb(first), [])
    assert column(second, "q_psu")[:count] == column(first, "q_psu")
    assert set(column(second, "q_psu")) == set(range(1, 17))
    assert len(set(wkb(second))) == second.featureCount()
    assert sum(column(second, "q_weight")) == pytest.approx(72e4 * TRUE_M2, rel=1e-6)
    assert estimates(second, ["q_id"])["q_id", "mean"]["df"] == 14
    for other, words in (
        (None, "has clusters"),
        ("0 0,90 0,100 100", "other plots"),
        (f"{TRACT},0 100", "other plots"),
    ):
        refused([words, "CLUSTER"], "drawpoints", INPUT=fields(), CLUSTER=other, **options)


def test_spread_clusters_are_reported_and_added_to_as_they_were_drawn(tmp_path):
    page, log = tmp_path / "report.html", Log()
    grid, balanced = in_clusters(METHOD=1), in_clusters(METHOD=3, RESERVES=1)
    larger = in_clusters(log, METHOD=3, SIZE=16, EXISTING=balanced)
    assert (wkb(larger)[: balanced.featureCount()], log.warnings) == (wkb(balanced), [])
    for sample, words, method in ((grid, "on a grid", "paired"), (larger, "balanced", "neighbour")):
        assert estimates(sample, ["q_id"], OUTPUT_HTML=page)["q_id", "mean"]["method"] == method
        assert words in page.read_text(encoding="utf-8")
    more = {"CLUSTER": TRACT, "SIZE": 30, "EXISTING": grid}
    refused(["on a grid", "cannot be added to"], "drawpoints", INPUT=fields(), **more)
    in_clusters(log, METHOD=1, SPACING=120, SIZE=None)
    assert log.warned("100 m wide and only 120 m apart")


@pytest.mark.parametrize(("panels", "method"), [(0, "paired"), (2, "clusters")])
def test_a_grid_of_clusters_is_monitored(panels, method):
    given = {"INPUT": in_clusters(METHOD=1, SIZE=40), "DESIGN": panels, "TIMES": "1,2,3,4"}
    visits = output("assignpanels", SEED=1, **given)
    found = rows(
        output("estimatetrend", INPUT=edited(visits, "q_status", {3: "missed"}), FIELDS=["q_id"])
    )
    each = rows(output("estimate", INPUT=visits, FIELDS=["q_id"]))
    of_trend, alone = (
        [row for row in some if row["statistic"] == "mean"] for some in (found, each)
    )
    assert [row["se"] for row in of_trend] == pytest.approx([row["se"] for row in alone])
    assert [row["method"] for row in alone] == [method] * 4


def test_they_survive_files_and_the_first_release_refuses_them(tmp_path):
    samples = [*(on_lines(METHOD=method) for method in range(3)), in_clusters()]
    for number, sample in enumerate(samples):
        expected = estimates(sample, ["q_id"])["q_id", "total"]
        for suffix in ("shp", "csv"):
            found = estimates(saved(sample, tmp_path / f"{number}.{suffix}"), ["q_id"])
            for name in ("estimate", "se", "df"):
                assert found["q_id", "total"][name] == pytest.approx(expected[name], rel=1e-9)
    script = """
import json, sys
from core import QuadratError, design
for rows in json.load(sys.stdin):
    try:
        print(design.from_columns({name: [row[name] for row in rows] for name in rows[0]}))
    except QuadratError as error:
        print(error)
"""
    printed = release.printed(script, list(map(rows, samples)), tmp_path)
    assert ["Update the plugin" in line for line in printed] == [True] * 4
