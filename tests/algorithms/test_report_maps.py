"""The outline and the scale bar of a report's maps."""

import pytest
import shapely
from layers import layer, output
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
