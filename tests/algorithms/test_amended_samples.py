"""Second phases, post-strata and composites, from the draw to the report."""

import html
import re
from collections import Counter

import numpy as np
import pytest
import rasters
import reference
from layers import Log, column, edited, estimates, layer, output, refused, rows, run, selected
from shapes import box

SIDE = 12


@pytest.fixture(scope="module")
def frame():
    """Cells of 100 m. The western third is forest."""
    col, row = np.divmod(np.arange(SIDE**2), SIDE)
    x = 5 + 10 * (col < 4) + (col * 7 + row * 3) % 5
    return layer(
        [box(100 * c, 100 * r, 100 * c + 100, 100 * r + 100) for c, r in zip(col, row)],
        unit_id=np.arange(SIDE**2) + 1,
        cover=np.where(col < 4, "forest", "open"),
        x=x * 1.0,
        y=2.0 * x + (col + row) % 3,
    )


@pytest.fixture
def units(frame):
    return output("drawsample", INPUT=frame, SIZE=48, SEED=1)


@pytest.fixture
def points(frame):
    return output("drawsample", INPUT=frame, SIZE=48, GEOMETRY=2, SEED=1)


@pytest.fixture
def cover_map(tmp_path):
    """It reaches 300 m beyond the frame in the east, where it has a third class."""
    values = np.tile(np.repeat([1, 2, 3], [4, 8, 3]), (SIDE, 1)).astype("u1")
    return rasters.tiff(tmp_path / "cover.tif", values, rasters.north_up(0, 1200, 100))


def polygons(name="cover"):
    return layer([box(0, 0, 400, 1200), box(400, 0, 1200, 1200)], **{name: ["forest", "open"]})


def by_class(table):
    """The mean of y, if a third of the population is forest."""
    forest, other = (
        np.mean([r["y"] for r in table if r["cover"] == c]) for c in ("forest", "open")
    )
    return forest / 3 + 2 * other / 3


def mean_of(sample, field="y", log=None, **options):
    return estimates(sample, [field], log, **options)[field, "mean"]


def report(tmp_path, sample, field="y", **options):
    path = run("estimate", INPUT=sample, FIELDS=[field], OUTPUT_HTML=tmp_path / "r.html", **options)
    with open(path["OUTPUT_HTML"], encoding="utf-8") as file:
        return html.unescape(re.sub(r"\s+", " ", re.sub("<[^>]+>", " ", file.read())))


def test_wyoming_as_in_r():
    acres, log = {"SIZE_UNIT": 4}, Log()
    sample = output(
        "declaredesign",
        INPUT=reference.path("wyoming_plots.csv"),
        STRATA_FIELD="county",
        SIZE_FIELD="county_acres",
        **acres,
    )
    table = reference.path("wyoming_poststrata.csv")
    sample = output("poststratify", log, INPUT=sample, FIELD="post", STRATA_TABLE=table, **acres)
    found = estimates(sample, ["forest", "volume"], AREA_UNIT=3, PER_FIELD="timberland")
    for key, case in (
        (("forest", "total"), "forest acres"),
        (("volume", "ratio"), "volume per timberland acre"),
    ):
        expected = reference.surveyed("wyoming", f"{case}, post-stratified")
        assert (found[key]["estimate"], found[key]["se"]) == pytest.approx(expected, rel=1e-8)
    assert log.warnings == []


def test_every_source_gives_the_same_post_strata(frame, units, points, cover_map):
    table, area = layer(stratum=["forest", "open"], size=[48, 96]), layer([box(0, 0, 1200, 1200)])
    for sample, source in (
        (units, {"FIELD": "cover", "STRATA_TABLE": table}),
        (units, {"FIELD": "cover", "FRAME": frame}),
        (units, {"FRAME": frame, "FRAME_STRATA_FIELD": "cover"}),
        (units, {"FRAME": frame, "RASTER": cover_map}),
        (units, {"FRAME": frame, "AREA": polygons("stratum")}),
        (points, {"FIELD": "cover", "STRATA_TABLE": table, "SIZE_UNIT": 1}),
        (points, {"FIELD": "cover", "AREA": polygons()}),
        (points, {"FIELD": "use", "AREA": polygons("use")}),
        (points, {"FIELD": "cover", "FRAME": frame}),
        (points, {"RASTER": cover_map, "AREA": area}),
    ):
        log = Log()
        found = mean_of(output("poststratify", log, INPUT=sample, **source), log=log)
        assert found["estimate"] == pytest.approx(by_class(rows(sample)), rel=1e-6), source
        assert log.warnings == [], source


def test_post_strata_that_do_not_fit_are_refused(frame, units, points, cover_map):
    table = layer(stratum=["forest", "open"], size=[48, 96])
    for words, options in (
        (["in one way"], {"INPUT": units}),
        (["needs .*FIELD"], {"INPUT": units, "STRATA_TABLE": table}),
        (["is of units", "FRAME"], {"INPUT": units, "RASTER": cover_map}),
        (["an area", "SIZE_UNIT"], {"INPUT": points, "FIELD": "cover", "STRATA_TABLE": table}),
        (["180.* ha in all", "study area"], {"INPUT": points, "RASTER": cover_map}),
        (["cannot use '7'"], {"INPUT": points, "RASTER": cover_map, "MERGE": "2+7"}),
        (["AREA_STRATA_FIELD"], {"INPUT": points, "AREA": polygons()}),
    ):
        refused(words, "poststratify", **options)


def test_a_class_without_sites_can_be_merged(units, tmp_path):
    table = layer(stratum=["forest", "open", "bog"], size=[48, 95, 1])
    options = {"INPUT": units, "FIELD": "cover", "STRATA_TABLE": table}
    refused([r"'bog' \(1 unit\)", "MERGE"], "poststratify", **options)
    assert "forest+bog" in column(output("poststratify", MERGE_SMALL=True, **options), "q_post")
    sample = output("poststratify", MERGE="open + bog", **options)
    assert set(column(sample, "q_post")) == {"forest", "open+bog"}
    assert "scaled to the known sizes of 2 post-strata" in report(tmp_path, sample)
    assert mean_of(sample)["estimate"] == pytest.approx(by_class(rows(units)))


def test_a_class_that_is_not_the_maps_warns(points):
    log, row = Log(), column(points, "cover").index("open")
    run(
        "poststratify",
        log,
        INPUT=edited(points, "cover", {row: "forest"}),
        FIELD="cover",
        AREA=polygons(),
    )
    assert log.warned("not the map's class", f"q_id {row + 1}")


def test_a_site_on_the_edge_of_a_clipped_raster_takes_the_next_pixel(frame, tmp_path):
    sample = output("drawsample", INPUT=frame, SIZE=SIDE**2, GEOMETRY=2, SEED=1)
    values = np.tile(np.repeat([1, 2], [4, 8]), (SIDE, 1)).astype("u1")
    values[0, 0] = 0
    path = rasters.tiff(tmp_path / "clipped.tif", values, rasters.north_up(0, 1200, 100), nodata=0)
    found = output("poststratify", INPUT=sample, RASTER=path)
    assert Counter(column(found, "q_post")) == {"1": 48, "2": 96}


def second_phase(sample, **options):
    """With y in the field `seen` where it is measured."""
    drawn = output("drawsecondphase", INPUT=sample, SEED=1, **{"SIZE": 16, **options})
    chosen = [row for row in rows(drawn) if row["q_phase"] == 2]
    sheet = layer(q_id=[row["q_id"] for row in chosen], seen=[row["y"] for row in chosen])
    log = Log()
    joined = output("joinfielddata", log, INPUT=drawn, DATA=sheet)
    assert log.warnings == []
    return joined, chosen


def test_a_second_phase_in_strata(units, tmp_path):
    sample, chosen = second_phase(units, STRATA_FIELD="cover", ALLOCATION=1)
    assert column(sample, "q_id") == column(units, "q_id")
    assert Counter(row["cover"] for row in chosen) == {"forest": 8, "open": 8}
    first, log = Counter(column(units, "cover")), Log()
    expected = sum(row["y"] * first[row["cover"]] / 8 for row in chosen) / 48
    found = mean_of(sample, "seen", log)
    assert (found["estimate"], found["n"], found["df"]) == (pytest.approx(expected), 16, 14)
    assert log.warnings == []
    assert "16 of 48 sites were drawn by simple random sampling within 2 strata" in report(
        tmp_path, sample, "seen"
    )
    ids = [f.id() for f in sample.getFeatures('"q_phase" = 2')]
    refused(["Only rows with q_phase 2"], "estimate", INPUT=selected(sample, ids), FIELDS=["seen"])


def test_domains_that_the_first_phase_knows_are_pointed_out(units):
    def forest(sample, **options):
        given = {"INPUT": sample, "FIELDS": ["seen"], "DOMAIN_FIELD": "cover", **options}
        found = rows(output("estimate", log := Log(), **given))
        (total,) = (r for r in found if (r["statistic"], r["domain"]) == ("total", "forest"))
        return total, any("For more precise totals" in note for note in log.notes)

    sample, chosen = second_phase(units)
    (plain, hinted), (helped, again) = (
        forest(sample),
        forest(sample, ESTIMATOR=4, AUX_CLASSES=["cover"]),
    )
    size = column(units, "cover").count("forest") * SIDE**2 / 48
    mean = np.mean([row["y"] for row in chosen if row["cover"] == "forest"])
    assert helped["estimate"] == pytest.approx(size * mean)
    assert helped["se"] < 0.7 * plain["se"]
    assert (hinted, again) == (True, False)
    assert not forest(second_phase(units, STRATA_FIELD="cover")[0])[1]


def test_first_phase_data_that_come_after_the_draw_show_no_visit(frame):
    first = output("drawsample", INPUT=frame, SIZE=12, SEED=1)
    sample, log = output("drawsecondphase", INPUT=first, SIZE=6, SEED=1), Log()
    photos = layer(q_id=list(range(1, 13)), height=[9.0] * 12)
    sample = output("joinfielddata", log, INPUT=sample, DATA=photos)
    assert log.warnings == []
    chosen = [row["q_id"] for row in rows(sample) if row["q_phase"] == 2]
    sheet = layer(q_id=chosen[:4], q_status=["done"] * 4, volume=[3.0, 4.0, 8.0, 9.0])
    joined = run("joinfielddata", INPUT=sample, DATA=sheet, ZERO_IF_ABSENT=True)
    assert joined["MISSING"] == 2
    assert mean_of(joined["OUTPUT"], "volume")["estimate"] == pytest.approx(6)


def test_a_site_that_the_first_phase_saw_is_still_to_be_measured(frame):
    first = output("drawsample", INPUT=frame, SIZE=12, RESERVES=1, SEED=1)
    photos = layer(q_id=list(range(1, 13)), height=[9.0] * 12)
    first, log = output("joinfielddata", INPUT=first, DATA=photos), Log()
    sample = output("drawsecondphase", log, INPUT=first, SIZE=6, SEED=1)
    states = Counter((row["q_phase"], row["q_status"]) for row in rows(sample))
    assert states == {(1, "done"): 6, (1, None): 1, (2, None): 6}

    chosen = [row["q_id"] for row in rows(sample) if row["q_phase"] == 2]
    sheet = layer(q_id=chosen[:4], q_status=["done"] * 4, volume=[3.0, 4.0, 8.0, 9.0])
    joined = run("joinfielddata", INPUT=sample, DATA=sheet, ZERO_IF_ABSENT=True)
    assert joined["MISSING"] == 2
    assert mean_of(joined["OUTPUT"], "volume")["estimate"] == pytest.approx(6)

    places = {column(sample, "q_id").index(site): 2.0 * n for n, site in enumerate(chosen)}
    typed = edited(sample, "height", {row: places.get(row) for row in range(13)})
    assert mean_of(typed, "height", log)["estimate"] == pytest.approx(5)
    assert log.warnings == []

    whole = output("drawsecondphase", log, INPUT=edited(first, "q_status", {12: "done"}), SIZE=13)
    assert column(whole, "q_status") == [None] * 12 + ["done"]
    assert log.warned("used reserves: q_id 13")


def test_the_first_phase_supplies_the_auxiliarys_total(frame, units, tmp_path):
    sample, chosen = second_phase(units)
    line = np.polyfit([row["x"] for row in chosen], [row["y"] for row in chosen], 1)
    options = {"ESTIMATOR": 4, "AUX_FIELDS": ["x"]}
    for known, source in ((units, {}), (frame, {"FRAME": frame})):
        found = mean_of(sample, "seen", **options, **source)["estimate"]
        assert found == pytest.approx(np.polyval(line, np.mean(column(known, "x"))))
    assert "two-phase regression estimator" in report(tmp_path, sample, "seen", **options)
    refused(["needs its total"], "estimate", INPUT=units, FIELDS=["y"], **options)


def test_a_second_phase_takes_a_plan_or_a_prior_and_refuses_too_much(units):
    plan = layer(stratum=["forest", "open"], n=[5, 9])
    chosen = second_phase(units, STRATA_FIELD="cover", PLAN=plan, SIZE=14)[1]
    assert Counter(row["cover"] for row in chosen) == {"forest": 5, "open": 9}
    assert len(second_phase(units, STRATA_FIELD="cover", ALLOCATION=4, PRIOR_FIELD="x")[1]) == 16
    refused(["49", "48 rows to draw from"], "drawsecondphase", INPUT=units, SIZE=49)
    refused(["already"], "drawsecondphase", INPUT=second_phase(units)[0], SIZE=4)


def test_a_laboratorys_sheet_gives_the_mean_of_a_field(tmp_path):
    cells = output("createframe", INPUT=reference.path("farmsum.gpkg"), CELL_SIZE=8, EDGE=2)
    strata = output("compactstrata", INPUT=cells, STRATA=6, SEED=1)
    cores = output(
        "drawpoints", INPUT=strata, STRATA_FIELD="stratum", SIZE=24, ALLOCATION=1, SEED=1
    )
    log, carbon = Log(), [31.0, 28.5, 33.0, 30.5]
    sample = output("assigncomposites", log, INPUT=cores, COMPOSITES=4, POOL=1, SEED=1)
    assert set(Counter((r["q_stratum"], r["q_bulk"]) for r in rows(sample)).values()) == {1}
    (sheet := tmp_path / "lab.csv").write_text("q_bulk,carbon\n1,31\n2,28.5\n3,33\n4,30.5\n")
    sample = output("joinfielddata", log, INPUT=sample, DATA=sheet)
    found = mean_of(sample, "carbon", log)
    assert (found["estimate"], found["se"]) == pytest.approx((30.75, np.std(carbon, ddof=1) / 2))
    assert (found["n"], found["df"], log.warnings) == (4, 3, [])
    text = report(tmp_path, sample, "carbon")
    assert "4 composites with equally many cores from every stratum" in text
    assert "from the variance between bags." in text
    assert found["deff"] is None
    assert "design effect" not in text.lower()
    refused(["no percentiles"], "estimatedistribution", INPUT=sample, FIELDS=["carbon"])


def test_post_strata_over_time(points):
    visits = output("assignpanels", INPUT=points, TIMES="2020,2025", DESIGN=1, SEED=1)
    sample = output("poststratify", INPUT=visits, FIELD="cover", AREA=polygons())
    table = rows(output("estimatetrend", INPUT=sample, FIELDS=["y"]))
    expected = [by_class([r for r in rows(visits) if r["q_time"] == t]) for t in (2020, 2025)]
    assert [r["estimate"] for r in table if r["statistic"] == "mean"] == pytest.approx(expected)


def test_composites_over_time(points, tmp_path):
    visits = output("assignpanels", INPUT=points, TIMES="2020,2025", SEED=1)
    sample = output("assigncomposites", INPUT=visits, SEED=1)
    sheet = layer(q_bulk=[1, 2, 3], carbon=[20.0, 25.0, 27.0])
    refused(["same numbers", "VISIT"], "joinfielddata", INPUT=sample, DATA=sheet)
    sample = output("joinfielddata", INPUT=sample, DATA=sheet, VISIT="2020")
    later = layer(q_bulk=[1, 2, 3], q_time=[2025] * 3, carbon=[21.0, 27.0, 30.0])
    sample = output("joinfielddata", INPUT=sample, DATA=later)
    page = tmp_path / "trend.html"
    table = rows(output("estimatetrend", INPUT=sample, FIELDS=["carbon"], OUTPUT_HTML=page))
    assert "3 bags in 1 panel" in page.read_text(encoding="utf-8")
    (change,) = (row for row in table if row["statistic"] == "change")
    assert (change["estimate"], change["se"]) == pytest.approx((2, 1 / np.sqrt(3)))


@pytest.mark.parametrize("kind", ["phase", "post", "bulk"])
def test_a_shapefile_and_a_csv_keep_the_estimate(kind, points, tmp_path):
    if kind == "bulk":
        sheet = layer(q_bulk=[1, 2, 3], seen=[20.0, 25.0, 27.0])
        sample = output("joinfielddata", INPUT=output("assigncomposites", INPUT=points), DATA=sheet)
    else:
        sample = second_phase(points, STRATA_FIELD="cover")[0] if kind == "phase" else points
        sample = output("poststratify", INPUT=sample, FIELD="cover", AREA=polygons())
    field = "y" if kind == "post" else "seen"
    expected = mean_of(sample, field)
    for suffix in ("shp", "csv"):
        copy = output("native:savefeatures", INPUT=sample, OUTPUT=tmp_path / f"copy.{suffix}")
        found = mean_of(copy, field)
        assert (found["estimate"], found["se"]) == pytest.approx(
            (expected["estimate"], expected["se"])
        )
