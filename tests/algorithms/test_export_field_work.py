"""Export for field work: each format read by other people's code, filled in and joined."""

import html
import re
import shutil
import subprocess
import zipfile
from xml.etree import ElementTree

import crews
import numpy as np
import pytest
import rasters
import shapely
from crews import KML
from folders import precious, tables, unchanged
from layers import Log, cells, column, edited, estimates, layer, opened, output, refused, rows, run
from osgeo import gdal
from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsProject,
    QgsRasterLayer,
    QgsRasterRange,
    QgsSingleSymbolRenderer,
)
from shapes import box

from quadrat.algorithms.fieldwork.export import background, printout
from quadrat.core.fieldwork.export import map_sheets

PROJECT, GPX, KML_FILE, SHEET, PDF, FORM, CEO = range(7)
STRATA = ['=R&D "a", <5 m', "O'Neil [% 1+1 %] Ωμέγα"]
CROPS = ["=wheat", 'maize & "beans"', "小麦"]
MEASURE = f"soc,höhe:integer,crop:{'/'.join(CROPS)},note:text,trees:0/1/2+"


@pytest.fixture(scope="module")
def sample():
    frame = cells(40, zone=STRATA * 20, owner=[f"@{n}" for n in range(40)])
    draw = {"STRATA_FIELD": "zone", "SIZE": 10, "RESERVES": 2, "GEOMETRY": 1, "SEED": 3}
    return output("drawsample", INPUT=frame, **draw)


def export(sample, folder, formats=None, log=None, **more):
    more = {"MEASURE": MEASURE, "FORMATS": formats, **more}
    return run("exportfieldwork", log, INPUT=sample, OUTPUT=folder, **more)


@pytest.fixture(scope="module")
def exported(sample, tmp_path_factory):
    """All formats, zipped and unpacked elsewhere."""
    root, log = tmp_path_factory.mktemp("export"), Log()
    results = export(sample, root / "first", log=log, TITLE=STRATA[1], FIELDS=["owner"])
    assert [text for text in log.warnings if not text.startswith("No font")] == []
    paths = {results[name] for name in results if name != "OUTPUT"}
    assert len(paths) == 8
    assert paths <= set(map(str, (root / "first").iterdir()))
    archive = shutil.make_archive(root / "crew", "zip", root / "first")
    shutil.rmtree(root / "first")
    shutil.unpack_archive(archive, root / "moved")
    return root / "moved"


@pytest.fixture
def folder(exported, tmp_path):
    return shutil.copytree(exported, tmp_path / "crew's & co")


def answers(sample):
    """The first site is missed, and its stratum's first reserve steps in."""
    first, *others = rows(sample)
    found = {first["q_id"]: {"q_status": "missed", "note": "=locked gate"}}
    for n, row in enumerate(others):
        if not row["q_reserve"] or (row["q_reserve"], row["q_stratum"]) == (1, first["q_stratum"]):
            found[row["q_id"]] = {"soc": n**2 / 8, "höhe": 100 - n, "crop": CROPS[n % 3]}
            found[row["q_id"]]["trees"] = ["0", "1", "2+"][n % 3]
    return found


def as_table(found):
    names = dict.fromkeys(name for row in found.values() for name in row)
    return layer(q_id=list(found), **{n: [row.get(n) for row in found.values()] for n in names})


def figures(sample, fields):
    return {key: (row["estimate"], row["se"]) for key, row in estimates(sample, fields).items()}


@pytest.fixture(scope="module")
def direct(sample):
    joined = output(
        "joinfielddata", INPUT=sample, DATA=as_table(answers(sample)), TEXT_FIELDS="trees"
    )
    return joined, figures(joined, ["soc", "crop"])


APPS = ("in_project", "in_spreadsheet", "in_odk", "in_kobo", "in_ceo", "in_kml")


@pytest.mark.parametrize("app", APPS)
def test_what_comes_back_joins_without_options_and_gives_the_same_estimate(
    app, sample, folder, direct
):
    data, log = getattr(crews, app)(folder, answers(sample)), Log()
    results = run("joinfielddata", log, INPUT=sample, DATA=data)
    assert [text for text in log.warnings if "were not analysed" not in text] == []
    assert (results["UNMATCHED"], results["MISSING"]) == (0, 0)
    # GDAL reads the names of a KML file's fields as plain letters.
    for name in (
        "q_status",
        "soc",
        "crop",
        "note",
        "trees",
        "owner",
        *["höhe"] * (app != "in_kml"),
    ):
        assert column(results["OUTPUT"], name) == column(direct[0], name), name
    assert not [name for name in results["OUTPUT"].fields().names() if "q_text" in name]
    assert figures(results["OUTPUT"], ["soc", "crop"]) == direct[1]
    other = output("drawsample", INPUT=cells(40, x=range(40)), SIZE=14, SEED=4)
    refused(["another draw"], "joinfielddata", INPUT=other, DATA=data)


def pinned(sample):
    return {str(row["q_id"]): row for row in rows(sample)}


def test_gpx_has_a_named_waypoint_at_each_site(sample, exported):
    gpx = pytest.importorskip("gpxpy").parse((exported / "sites.gpx").read_text("utf-8"))
    sites = pinned(sample)
    assert (gpx.version, gpx.name) == ("1.1", STRATA[1])
    assert sorted(point.name for point in gpx.waypoints) == sorted(sites)
    for point in gpx.waypoints:
        site = sites[point.name]
        assert (point.latitude, point.longitude) == (site["q_lat"], site["q_lon"])
        role = f"reserve {site['q_reserve']}" if site["q_reserve"] else "main sample"
        assert point.comment == f"{role}, stratum {site['q_stratum']}, owner: {site['owner']}"
        assert point.symbol == ("Flag, Blue" if site["q_reserve"] else "Flag, Red")


def test_a_gpx_that_comes_back_gives_positions_and_no_status(sample, folder):
    gpx = pytest.importorskip("gpxpy").parse((folder / "sites.gpx").read_text("utf-8"))
    gpx.waypoints[1].latitude -= 0.001
    (folder / "back.gpx").write_text(gpx.to_xml(), "utf-8")
    results = run("joinfielddata", INPUT=sample, DATA=folder / "back.gpx")
    assert set(column(results["OUTPUT"], "q_status")) == {None}
    # A thousandth of a degree of latitude at 45° is 111.1 m.
    assert column(results["OUTPUT"], "offset_m") == [None, 111.1, *[None] * 12]
    assert results["MOVED"] == 1


def test_kml_has_a_styled_placemark_at_each_site(sample, exported):
    root, sites = ElementTree.parse(exported / "sites.kml"), pinned(sample)
    styles = {f"#{style.get('id')}" for style in root.iter(f"{KML}Style")}
    for mark in root.iter(f"{KML}Placemark"):
        site = sites.pop(mark.findtext(f"{KML}name"))
        place = mark.findtext(f"{KML}Point/{KML}coordinates").split(",")
        assert list(map(float, place)) == [site["q_lon"], site["q_lat"]]
        shown_as_html = mark.findtext(f"{KML}description")
        assert "<" not in shown_as_html
        assert site["q_stratum"] in html.unescape(shown_as_html)
        assert mark.findtext(f"{KML}styleUrl") in styles
    assert not sites


def test_the_spreadsheet_has_drop_downs_and_no_formula(sample, exported):
    book = pytest.importorskip("openpyxl").load_workbook(exported / "field_sheet.xlsx")
    assert "f" not in {cell.data_type for tab in book for row in tab.rows for cell in row}
    sheet = book.active
    columns = {head.value: rest for head, *rest in sheet.columns}
    assert "q_weight" not in columns
    order = [(a.value, b.value) for a, b in zip(columns["q_stratum"], columns["q_reserve"])]
    assert order[10:] == [(name, rank) for name in STRATA for rank in (1, 2)]

    def rule(name):
        rules = sheet.data_validations.dataValidation
        (found,) = (one for one in rules if all(c.coordinate in one for c in columns[name]))
        return found

    assert (rule("q_status").type, rule("q_status").formula1) == ("list", '"done,missed,outside"')
    tab, span = rule("crop").formula1.split("!")
    assert [cell.value for (cell,) in book[tab][span.replace("$", "")]] == CROPS
    assert [rule(name).type for name in ("soc", "höhe", "q_id")] == ["decimal", "whole", "custom"]


def test_the_form_converts_without_a_warning_and_lists_the_sites(sample, exported):
    form, warnings = crews.xform(exported)
    assert warnings == []
    assert [(one["name"], one["label"]) for one in crews.choices(form, "list3")] == [
        (crop, crop) for crop in CROPS
    ]
    sites = pinned(sample)
    for choice in crews.choices(form, "sites"):
        site = sites.pop(choice["name"])
        assert site["q_stratum"] in choice["label"]
        assert choice["geometry"] == f"{site['q_lat']} {site['q_lon']} 0 0"
    assert not sites
    binds = ElementTree.fromstring(form).findall(".//bind", crews.XFORMS)
    types = {bind.get("nodeset")[6:]: bind.get("type") for bind in binds}
    wanted = {"soc": "decimal", "höhe": "int", "position": "geopoint", "visited_at": "dateTime"}
    assert wanted.items() <= types.items()


def test_names_that_a_form_would_run_or_refuse_are_made_harmless(tmp_path):
    frame = cells(4, zone=["${q_id}", "<b>instance('x')/y *a*"] * 2)
    sample, log = output("drawsample", INPUT=frame, STRATA_FIELD="zone", SIZE=4), Log()
    export(sample, tmp_path, [FORM], log, MEASURE="=pH (${x}),name,2nd", TITLE="${q_id}")
    form, warnings = crews.xform(tmp_path)
    assert warnings == []
    labels = [one["label"].replace("\u200b", "") for one in crews.choices(form, "sites")]
    assert labels[0].endswith("stratum ${q_id}")
    assert labels[-1].endswith(r"stratum <b>instance('x')/y \*a\*")
    assert any("'=pH (${x})' as 'pH_x'" in note for note in log.notes)


def test_the_plot_file_starts_as_ceo_demands_and_hides_the_stratum(sample, exported):
    text, sites = (exported / "ceo_plots.csv").read_text("ascii"), pinned(sample)
    assert re.match(r"LON,LAT,PLOTID(,[a-z_]+)*\n", text)
    assert "Neil" not in text
    for plot in crews.plots_of(exported):
        site = sites.pop(plot["plotid"])
        assert (float(plot["lon"]), float(plot["lat"])) == (site["q_lon"], site["q_lat"])
    assert not sites


def printed(folder):
    if not shutil.which("pdftotext"):
        pytest.skip("Poppler is not installed.")
    command = ["pdftotext", "-raw", folder / "field_sheet.pdf", "-"]
    text = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    return ["".join(page.replace("\u200b", "").split()) for page in text.split("\f")[:-1]]


def test_the_pdf_has_the_map_the_rule_and_every_site(sample, exported):
    overview, main, reserves = printed(exported)
    for words in (
        STRATA[1],
        "10 sites and 4 reserves",
        "lowest reserve number in the same stratum",
    ):
        assert "".join(words.split()) in overview
    for site in rows(sample):
        rank = f"(R{site['q_reserve']})" if site["q_reserve"] else ""
        line = f"{site['q_id']}{rank}{site['q_stratum']}{site['q_lat']:.6f}{site['q_lon']:.6f}"
        assert "".join(line.split()) in (reserves if rank else main)


def strip_of(count):
    xy = np.random.default_rng(4).random((count, 2)) * [6000, 1000] + [201_000, 464_000]
    return xy, layer(list(shapely.points(xy)), "EPSG:28992", q_id=range(1001, 1001 + count))


def test_a_crowded_strip_gets_detail_maps_with_every_number_and_its_own_coordinates(tmp_path):
    (xy, sites), log = strip_of(137), Log()
    export(sites, tmp_path, [PDF], log, MEASURE="carbon (t/ha),note:text")
    assert not log.warnings
    pages = printed(tmp_path)
    assert "Thenumbersareonthedetailmaps" in pages[0]
    details = [number for number, page in enumerate(pages, 1) if "Detailmap,page" in page]
    assert all(f"page{number}" in pages[0] for number in details)
    command = ["pdftotext", "-f", "2", "-l", str(details[-1]), tmp_path / "field_sheet.pdf", "-"]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert set(map(str, range(1001, 1138))) <= set(words)
    first = pages[details[-1]]
    for words in ("EPSG:28992", "Date,time", "Positionvisited", "{:.0f}{:.0f}".format(*xy[0])):
        assert words in first


def test_what_the_pdf_has_no_room_for_is_said(tmp_path, monkeypatch):
    monkeypatch.setattr(map_sheets, "MOST_SITES", 4)
    log = Log()
    export(strip_of(5)[1], tmp_path, [PDF], log, MEASURE=",".join("abcdefgh"))
    assert log.warned("no room for the numbers of 5 sites", "1001")
    assert len(log.warnings) == 1
    assert any("cannot hold" in note and "'Position visited'" in note for note in log.notes)
    assert "5siteswithoutanumber" in printed(tmp_path)[0]


def states(sites):
    """By the legend's rules, the ids that are drawn as each."""
    return {
        rule.label(): sorted(
            site["q_id"]
            for site in sites.getFeatures(QgsFeatureRequest(QgsExpression(rule.filterExpression())))
        )
        for rule in sites.renderer().rootRule().children()
    }


def test_the_moved_project_shows_status_reserves_and_outlines(sample, folder):
    found = answers(sample)
    crews.in_project(folder, {1: found[1], 2: found[2], 3: {"q_status": "outside"}})
    assert b"/first" not in zipfile.ZipFile(folder / "field_work.qgz").read("field_work.qgs")
    with crews.project_in(folder) as project:
        sites, outlines = project.layerTreeRoot().layerOrder()
        assert states(sites) == {
            "To visit": [4, 5, 8, 9, 10, 11, 12],
            "Reserve (R1 first)": [6, 7, 13, 14],
            "Done": [2],
            "Missed": [1],
            "Outside": [3],
        }
        context = QgsExpressionContext()
        context.setFeature(next(sites.getFeatures('"q_id" = 7')))
        assert QgsExpression(sites.labeling().settings().fieldName).evaluate(context) == "7 (R2)"
        assert outlines.readOnly()
        assert [unit.geometry().area() for unit in outlines.getFeatures()] == [10_000] * 14
        assert project.viewSettings().defaultViewExtent().contains(outlines.extent())


def test_the_form_starts_with_the_measurements_and_locks_the_rest(folder):
    # Without the project, from the style in the GeoPackage.
    sites = opened(folder / "sites.gpkg")
    form, names = sites.editFormConfig(), sites.fields().names()
    shown = [field.name() for box in form.tabs() for field in box.children()]
    entered = [
        "soc",
        "höhe",
        "crop",
        "note",
        "trees",
        "q_status",
        "visited_lat",
        "visited_lon",
        "visited_at",
    ]
    assert shown[:10] == [*entered, "q_id"]
    assert [name for at, name in enumerate(names) if not form.readOnly(at)] == entered
    assert not {"q_weight", "q_design", "q_check"} & set(names)
    options = sites.editorWidgetSetup(names.index("crop")).config()["map"]
    assert options[1:] == [{crop: crop} for crop in CROPS]


def test_position_and_time_are_recorded_once_and_only_at_a_visit(folder):
    first = {1: {"soc": 0.0}, 2: {"q_status": "missed"}, 3: {"note": "ask first"}, 4: {"soc": 1.0}}
    crews.in_project(folder, first, "position_coordinate", north=0.001)
    data = crews.in_project(folder, {1: {"soc": 2.0}, 4: {"soc": None}}, north=0.5)
    measured, missed, noted, cleared = rows(data)[:4]
    assert measured["visited_lat"] == pytest.approx(measured["q_lat"] + 0.001, abs=1e-9)
    assert measured["visited_lon"] == pytest.approx(measured["q_lon"], abs=1e-9)
    assert measured["visited_at"].isValid()
    assert (missed["visited_lat"], missed["visited_at"].isValid()) == (None, True)
    assert {row[name] for row in (noted, cleared) for name in ("visited_lat", "visited_at")} == {
        None
    }


def test_backgrounds_are_cut_out_copied_and_keep_their_look(sample, tmp_path, monkeypatch):
    pixels = np.arange(90_000, dtype="i4").reshape(300, 300)
    path = rasters.tiff(tmp_path / "a.tif", pixels, rasters.north_up(-1e4, 1e4, 100))
    picture = QgsRasterLayer(str(path), "Höhe / m")
    picture.dataProvider().setUserNoDataValue(1, [QgsRasterRange(5, 5)])
    shapes = [box(0, 0, 500, 500), box(600, 0, 900, 500), box(9e4, 0, 9.1e4, 500)]
    farms = layer(shapes, name="Höhe / m", fid=[1, 1, 2], geom=["a", "b", "c"])
    farms.setRenderer(QgsSingleSymbolRenderer(QgsFillSymbol.createSimple({"color": "#123456"})))
    plain = str(precious(tmp_path / "plain.shp"))
    far, log = layer(shapes[2:], name="Far", x=[1]), Log()
    export(sample, tmp_path / "out", [PROJECT], log, BACKGROUND=[farms, far, picture, plain])
    assert len(log.warnings) == 1
    assert log.warned("'Far'", "nothing near the sites")

    monkeypatch.setattr(background, "MOST_PIXELS", 900)
    export(sample, tmp_path / "small", [PDF], log, BACKGROUND=[picture])
    assert log.warned("over 900 pixels")
    assert {one.name for one in (tmp_path / "small").iterdir()} == {
        "field_sheet.pdf",
        "checksums.json",
    }
    (tmp_path / "a.tif").unlink()
    with crews.project_in((tmp_path / "out").rename(tmp_path / "moved")) as project:
        _, _, vector, raster, unstyled = project.layerTreeRoot().layerOrder()
        assert unstyled.renderer().symbol().color().alpha() == 0
        assert [(row["fid"], row["geom"]) for row in rows(vector)] == [(1, "a"), (1, "b")]
        assert vector.renderer().symbol().color().name() == "#123456"
        assert (vector.name(), vector.readOnly()) == ("Höhe / m", True)
        assert raster.width() < 100
        under = vector.getGeometry(1).centroid().asPoint()
        assert raster.dataProvider().sample(under, 1) == (pixels[97, 102], True)
        assert [span.min() for span in raster.dataProvider().userNoDataValues(1)] == [5]


def test_an_mbtiles_file_moves_with_the_folder(sample, tmp_path):
    picture = np.full((20, 20), 9, dtype="u1")
    path = rasters.tiff(tmp_path / "a.tif", picture, rasters.north_up(0, 200, 200))
    gdal.Translate(str(tiles := tmp_path / "a.mbtiles"), str(path))
    given = QgsRasterLayer(f"type=mbtiles&url={tiles.as_uri()}", "Tiles", "wms")
    export(sample, tmp_path / "o ut", [PROJECT], BACKGROUND=[given])
    tiles.unlink()
    with crews.project_in((tmp_path / "o ut").rename(tmp_path / "moved")) as project:
        (found,) = project.mapLayersByName("Tiles")
        assert found.isValid()
        assert "moved" in found.source()


@pytest.mark.parametrize(
    ("app", "kind", "name"),
    [("in_project", PROJECT, "sites.gpkg"), ("in_spreadsheet", SHEET, "field_sheet.xlsx")],
)
def test_a_file_with_data_is_never_overwritten(app, kind, name, sample, folder):
    getattr(crews, app)(folder, {1: {"soc": 3.5}})
    with unchanged(folder):
        again = {"INPUT": sample, "FORMATS": [GPX, kind], "OUTPUT": folder}
        refused([f"overwrite {name} in", "another folder"], "exportfieldwork", **again)


def test_a_file_of_unknown_origin_is_never_overwritten(sample, folder):
    (folder / "checksums.json").unlink()
    with unchanged(folder):
        refused(["sites.gpx"], "exportfieldwork", INPUT=sample, FORMATS=[GPX], OUTPUT=folder)


def test_unsaved_entries_are_never_overwritten(sample, folder):
    sites = QgsProject.instance().addMapLayer(opened(folder / "sites.gpkg"))
    sites.startEditing()
    sites.changeAttributeValue(1, sites.fields().indexOf("soc"), 3.5)
    refused(["unsaved edits"], "exportfieldwork", INPUT=sample, FORMATS=[PROJECT], OUTPUT=folder)


def test_an_unused_export_is_replaced_and_all_else_stays(sample, folder):
    crews.in_project(folder, {})
    precious(folder / "sites.gpkg", "photos")
    sheet = crews.in_spreadsheet(folder, {1: {"soc": 3.5}}).read_bytes()
    other, log = output("drawsample", INPUT=cells(9, x=range(9)), SIZE=3), Log()
    export(other, folder, [PROJECT, GPX], log, MEASURE="ph")
    assert column(f"{folder / 'sites.gpkg'}|layername=sites", "ph") == [None] * 3
    assert sorted(tables(folder / "sites.gpkg")) == ["photos", "sites"]
    assert (folder / "field_sheet.xlsx").read_bytes() == sheet
    assert log.warned("field_sheet.xlsx", "other sites")
    export(other, folder, [PROJECT], MEASURE="soc")


@pytest.fixture(scope="module")
def network():
    sites = output("drawsample", INPUT=cells(30, x=range(30)), SIZE=12, SEED=1)
    return output("assignpanels", INPUT=sites, TIMES="2020,2025,2030", DESIGN=3, SEED=1)


@pytest.mark.parametrize("app", ["in_project", "in_spreadsheet", "in_odk", "in_ceo"])
def test_a_visit_shows_site_numbers_and_its_data_reach_that_visit(app, network, tmp_path):
    due = {row["q_id"]: row["q_site"] for row in rows(network) if row["q_time"] == 2025}
    assert list(due) != list(due.values())
    kinds = [GPX, SHEET, FORM, CEO] if app != "in_project" else [GPX, PROJECT]
    export(network, tmp_path, kinds, MEASURE="y", VISIT="2025-06-01")
    names = re.findall("<wpt.*?<name>(.*?)<", (tmp_path / "sites.gpx").read_text())
    assert names == [f"site {site}" for site in sorted(due.values())]
    data, log = getattr(crews, app)(tmp_path, {i: {"y": s + 0.5} for i, s in due.items()}), Log()
    for row in rows(output("joinfielddata", log, INPUT=network, DATA=data)):
        assert row["y"] == (row["q_site"] + 0.5 if row["q_time"] == 2025 else None)
    assert [text for text in log.warnings if not text.startswith("No data or status")] == []
    assert run("joinfielddata", INPUT=network, DATA=tmp_path / "sites.gpx")["UNMATCHED"] == 0


@pytest.mark.parametrize("visit", [None, "2024"])
def test_a_monitoring_sample_needs_one_of_its_times(visit, network, tmp_path):
    given = {"INPUT": network, "VISIT": visit, "OUTPUT": tmp_path}
    refused(["VISIT", "2020, 2025, 2030"], "exportfieldwork", **given)


def test_parameters_without_effect_and_namesakes_give_warnings(sample, tmp_path):
    log = Log()
    export(sample, tmp_path, [GPX], log, MEASURE="Owner", VISIT="2025", BACKGROUND=[cells(1)])
    assert log.warned("VISIT", "no monitoring sample")
    assert log.warned("BACKGROUND", "not used")
    assert log.warned("'owner'", "mixed")


def test_a_sample_without_positions_gets_the_formats_that_need_none(tmp_path):
    listed, log = output("drawsample", INPUT=layer(x=range(9)), SIZE=3), Log()
    classes = "/".join(f"class {n}" for n in range(200))
    wanted = ",".join([f"kind:{classes}", *(f"y{n}" for n in range(14))])
    results = export(listed, tmp_path, log=log, MEASURE=wanted)
    assert set(results) == {"OUTPUT", "OUTPUT_SHEET", "OUTPUT_PDF", "OUTPUT_FORM"}
    assert log.warned("no positions", "'GPX'")
    assert log.warned("no room for", "'y13'")
    overview, _, key = printed(tmp_path)
    assert "Therearenoreserves" in overview
    assert classes.replace(" ", "") in key
    refused(
        ["no positions", "'KML'"], "exportfieldwork", INPUT=listed, FORMATS=[2], OUTPUT=tmp_path
    )


def test_a_position_that_is_lost_or_disagrees_with_the_geometry_is_named(tmp_path):
    points = [shapely.Point(179.999, -17), shapely.Point(-179.999, -17), None]
    given = {"q_id": [1, 2, 3], "q_lat": [-17.01, None, None], "q_lon": [179.999, None, None]}
    sites, log = layer(points, "EPSG:4326", **given), Log()
    export(sites, tmp_path, [PROJECT, CEO, PDF], log)
    assert log.warned("q_id 1", "1,112 m")
    assert log.warned("no position for q_id 3")
    assert [(p["lat"], p["lon"]) for p in crews.plots_of(tmp_path)] == [
        ("-17.01", "179.999"),
        ("-17.0", "-179.999"),
    ]
    with crews.project_in(tmp_path) as project:
        assert project.mapLayersByName("Sites")[0].featureCount() == 3
        assert 200 < project.viewSettings().defaultViewExtent().width() < 1000
    assert re.search(r"0[0-9]+mGridnorth", printed(tmp_path)[0])


def test_statuses_are_carried_and_only_the_second_phase_goes_out(tmp_path):
    sites = cells(3, q_id=[1, 2, 3], q_phase=[2, 1, 2], q_status=["Outside", None, None])
    data = export(edited(sites, "q_id", {2: 7}), tmp_path, [SHEET])["OUTPUT_SHEET"]
    assert [(row["q_id"], row["q_status"]) for row in rows(f"{data}|layername=Sites")] == [
        (1, "outside"),
        (7, None),
    ]


def test_bad_input_is_refused(sample, tmp_path, monkeypatch):
    def stops(words, **given):
        refused(words, "exportfieldwork", **{"INPUT": sample, "OUTPUT": tmp_path, **given})

    stops(["no q_id", "Declare design"], INPUT=cells(2, x=[1, 2]))
    stops(["q_id 4 occurs more than once"], INPUT=cells(2, q_id=[4, 4]))
    stops(["MEASURE", "'crop:wheat' is unclear"], MEASURE="crop:wheat")
    stops(["'owner' is in both"], MEASURE="owner", FIELDS=["owner"])
    stops(["'test'", "no CRS"], BACKGROUND=[layer([box(0, 0, 9, 9)], None)], FORMATS=[PROJECT])
    monkeypatch.setattr(printout, "MOST_SITES", 13)
    stops(["more than 13 sites"], FORMATS=[PDF])
    assert not list(tmp_path.iterdir())
