"""The outline and the scale bar of a report's maps."""

import pytest
import shapely
from layers import Log, cells, layer, output, run
from pages import Page, size_by_scale_bar


def declared(xy, crs):
    sites = layer(shapely.points(xy), crs, y=[float(row) for row in range(len(xy))])
    return output("declaredesign", INPUT=sites, POPULATION_SIZE=100, SIZE_UNIT=1)


# In km on WGS 84, a degree at 60° is 55.8 along the parallel and 111.4 along the meridian.
@pytest.mark.parametrize(
    ("crs", "xy", "size"),
    [
        ("EPSG:4326", [(10, 60), (11, 60), (10.5, 60.5), (10.5, 59.5)], (55.8, 111.4)),
        ("EPSG:4326", [(179.5, 60), (-179.5, 60), (180, 60.5), (180, 59.5)], (55.8, 111.4)),
        ("EPSG:4326", [(0, -89), (90, -89), (180, -89), (-90, -89), (0, -89.9)], (223.4, 223.4)),
        # Web Mercator doubles lengths at 60°.
        ("EPSG:3857", [(0, 8.4e6), (4e4, 8.4e6), (2e4, 8.39e6), (2e4, 8.41e6)], (20.05, 10.01)),
    ],
    ids=["north", "antimeridian", "pole", "mercator"],
)
def test_the_scale_bar_is_true_on_the_ground(tmp_path, crs, xy, size):
    page = Page("estimate", tmp_path, INPUT=declared(xy, crs), FIELDS=["y"])
    assert size_by_scale_bar(page.figures[-1]) == pytest.approx(size, rel=0.01)
    assert "not the study area's boundary" in page.text


@pytest.mark.parametrize("xy", [[(5, 52), (5, 52)], [(5, 52), (5, 53)]])
def test_sites_that_enclose_nothing_get_no_outline(tmp_path, xy):
    page = Page("estimate", tmp_path, INPUT=declared(xy, "EPSG:4326"), FIELDS=["y"])
    assert "Site" in page.labels
    assert "dashed" not in page.all("figcaption")[-1]


def test_a_boundary_is_drawn_whatever_its_crs(tmp_path):
    sample = declared([(0.2, 60.1), (0.3, 60.2), (0.4, 60.1)], "EPSG:4326")
    # From 0° to 1° east, and from 60° to 60.5° north.
    boundary = layer([shapely.box(0, 8_399_738, 111_319, 8_511_909)], "EPSG:3857")
    given = {"INPUT": sample, "FIELDS": ["y"], "OUTLINE": boundary}
    page = Page("estimate", tmp_path, **given)
    assert size_by_scale_bar(page.figures[-1]) == pytest.approx((55.8, 55.7), rel=0.01)
    assert "Study area" in page.labels
    log = Log()
    run("estimate", log, **given)
    assert log.warned("OUTLINE", "without a report")


def test_the_map_of_small_areas_has_a_scale(tmp_path):
    y = [float(row * 7 % 11) for row in range(60)]
    frame = cells(60, y=y, x=range(60), zone=["west"] * 30 + ["east"] * 30)
    given = {"FIELD": "y", "DOMAIN_FIELD": "zone", "AUX_FIELDS": ["x"], "FRAME": frame}
    sample = output("drawsample", INPUT=frame, SIZE=20, SEED=1)
    page = Page("estimatesmallareas", tmp_path, INPUT=sample, UNIT="t", **given)
    width, _ = size_by_scale_bar(page.figures[0], "PathCollection_1")
    assert width == pytest.approx(6, rel=0.01)
    assert page.labels.count("Mean of y (t)") == 2
