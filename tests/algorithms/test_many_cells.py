"""Frames with enough cells to be read as corners, among units that are no plain cells."""

import numpy as np
import pytest
import shapely
from layers import Log, column, layer, output, selected
from rasters import moved, north_up, tiff
from shapes import TRUE_M2, UTM, box, placed

from quadrat.algorithms.convert import wkb
from quadrat.algorithms.convert.cells import to_wkb

CELLS = [box(100 * n, 0, 100 * n + 100, 100) for n in range(40)]
BOW_TIE = placed(shapely.Polygon([(0, 0), (100, 100), (100, 0), (0, 100)]))
DART = placed(shapely.Polygon([(0, 0), (100, 0), (25, 25), (0, 100)]))


def test_only_closed_convex_rings_are_taken_for_cells():
    shapes = to_wkb([*CELLS, BOW_TIE, DART, None, CELLS[0].exterior]).tolist()
    unclosed = shapes[0][:-8] + np.float64(1).tobytes()
    assert wkb.to_mosaic([*shapes, unclosed]).other_rows.tolist() == [40, 41, 42, 43, 44]


@pytest.mark.parametrize("crs", [UTM, "EPSG:4326", "EPSG:3857"])
def test_each_unit_gets_its_own_mean_in_any_crs_and_order(crs, tmp_path):
    units = [moved(unit, UTM, crs) for unit in (*CELLS[:20], BOW_TIE, DART, *CELLS[20:])]
    raster = tiff(
        tmp_path / "x.tif", np.tile(np.arange(42.0) - 1, (3, 1)), north_up(-100, 200, 100)
    )
    frame, log = layer(units, crs, place=[*range(20), 0, 0, *range(20, 40)]), Log()
    result = output("addrastermean", log, INPUT=selected(frame, [*range(2, 43)]), RASTER=raster)
    assert result.featureCount() == 41
    assert column(result, "mean") == pytest.approx(column(result, "place"), abs=1e-5)
    assert log.warned("Repaired 1 invalid polygon", "feature 21")


def test_a_study_area_cuts_some_cells_and_leaves_others_whole():
    units = [box(x, y, x + 100, y + 100) for y in range(0, 500, 100) for x in range(0, 3000, 100)]
    area, cover = layer([box(0, 0, 2950, 400)]), layer([box(50, 0, 4000, 1000)])
    result = output("addcover", INPUT=layer(units), AREA=area, COVER=cover)
    hectares = np.array(column(result, "cover_m2")).reshape(5, 30) / TRUE_M2 / 1e4
    assert hectares[:4] == pytest.approx(np.tile([0.5, *[1] * 28, 0.5], (4, 1)), rel=1e-5)
    assert not hectares[4].any()


def test_a_cell_drawn_the_long_way_round_the_globe_is_still_noticed():
    units, log = [shapely.box(n, 0, n + 0.5, 0.5) for n in range(20)], Log()
    frame = layer([*units, shapely.box(-179, -60, 179, 60)], "EPSG:4326")
    output("addcover", log, INPUT=frame, COVER=layer(units[:1], "EPSG:4326"))
    assert log.warned("feature 21", "over half the globe")
