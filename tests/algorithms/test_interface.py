"""What scripts and saved models rely on. An entry may be added here, never removed or changed."""

import importlib.util
import json
import re

import numpy as np
import pytest
import rasters
import reference
import shapely
from layers import layer, opened, output, run
from qgis.core import QgsApplication
from reference import ROOT
from shapes import box

from quadrat.algorithms.provider import ALGORITHMS

_spec = importlib.util.spec_from_file_location("pages", ROOT / "scripts" / "reference.py")
pages = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(pages)

ESTIMATES = "variable domain time statistic estimate se cv_pct ci_low ci_high df n deff method"
SAMPLE = "q_id q_unit q_design q_stratum q_weight q_reserve q_status q_lat q_lon"
LABELS = "q_id position labeller reference unsure note q_status q_key q_legend"
CELLS = "unit_id row col area_m2"
COLUMNS = {
    "createframe OUTPUT": CELLS,
    "createtwostageframe OUTPUT": f"{CELLS} n_ssu",
    "createtwostageframe OUTPUT_SSU": "unit_id psu_id area_m2",
    "addcover OUTPUT": "cover_m2 cover_pct nodata_m2",
    "addrastermean OUTPUT": "mean nodata_m2",
    "planaccuracy OUTPUT": "stratum name pixels area_m2 area_ha accuracy n accuracy_h area_h_ha "
    "area_h_pct",
    "accesscost OUTPUT": "cost_car cost_hike cost",
    "stratifyraster OUTPUT_TABLE": "stratum name pixels area_m2 area_ha mean sd",
    "stratify OUTPUT": "stratum",
    "stratify OUTPUT_TABLE": "stratum lower upper units mean sd",
    "compactstrata OUTPUT": "stratum",
    "samplesize OUTPUT": "stratum units sd cost n",
    "simulatefield OUTPUT": "sim_1",
    "twostagesize OUTPUT": "stratum n ssus",
    "comparedesigns OUTPUT": "design strata allocation estimator method n bias variance rel_err "
    "cv_pct var_ratio coverage gain_pct cost_mean cost_var cost_p95 variant",
    "comparepanels OUTPUT": "design estimator target bias variance coverage n sites",
    "drawsample OUTPUT": SAMPLE,
    "drawpoints OUTPUT": SAMPLE,
    "drawonlines OUTPUT": SAMPLE,
    "drawfromraster OUTPUT": f"{SAMPLE} map_class",
    "drawfromraster OUTPUT_TABLE": "stratum name pixels area_m2 area_ha n",
    "drawtwostage OUTPUT": f"{SAMPLE} q_psu",
    "drawtwostage OUTPUT_PSU": f"{SAMPLE} q_psu",
    "assignpanels OUTPUT": f"{SAMPLE} q_site q_panel q_time",
    "drawsecondphase OUTPUT": f"{SAMPLE} q_phase",
    "assigncomposites OUTPUT": f"{SAMPLE} q_bulk",
    "poststratify OUTPUT": f"{SAMPLE} q_post",
    "declaredesign OUTPUT": SAMPLE,
    "joinfielddata OUTPUT": SAMPLE,
    "preparelabels OUTPUT": LABELS,
    "mergelabels OUTPUT": f"{SAMPLE} reference ref_name ref_state ref_note",
    "mergelabels OUTPUT_DISPUTED": f"{LABELS} answers",
    "estimate OUTPUT": ESTIMATES,
    "estimatedistribution OUTPUT": f"{ESTIMATES} at",
    "estimatesmallareas OUTPUT": ESTIMATES,
    "estimatesmallareas OUTPUT_AREAS": "domain mean se ci_low ci_high total total_se n method",
    "gridvariance OUTPUT": ESTIMATES,
    "validatemap OUTPUT": ESTIMATES,
    "assessaccuracy OUTPUT": ESTIMATES,
    "assessaccuracy OUTPUT_MATRIX": "map reference count proportion",
    "estimatetrend OUTPUT": ESTIMATES,
}


def algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"quadrat:{name}")


def test_nothing_in_the_stored_interface_is_removed_or_changed():
    stored, now = json.loads(pages.INTERFACE.read_text(encoding="utf-8")), pages.interface()
    assert {name: now.get(name) for name in stored} == stored
    assert sorted(now.keys() - stored.keys()) == [], "Run scripts/reference to store what is new."


def test_the_reference_pages_are_current():
    for path, text in pages.pages().items():
        assert path.read_text(encoding="utf-8") == text, "Run scripts/reference."


def test_every_output_has_its_columns(tmp_path):
    area = layer([box(0, 0, 1200, 1200)])
    frame = output("createframe", INPUT=area, CELL_SIZE=100)
    stages = {"INPUT": output("createtwostageframe", INPUT=area, PSU_SIZE=300, SSU_SIZE=100)}
    stages |= {"SIZE": 6, "SSU_SIZE": 100, "SEED": 1}
    grid = {"INPUT": output("drawsample", INPUT=frame, METHOD=2, SIZE=36, SEED=1)}
    road = layer([shapely.LineString(box(0, 0, 1200, 1200).exterior.coords[:2])])
    raster = rasters.tiff(tmp_path / "map.tif", np.eye(3, dtype="u1"), rasters.north_up(0, 30, 10))
    parameters = {
        "createframe": {"INPUT": area},
        "createtwostageframe": {"INPUT": area},
        "addcover": {"COVER": area},
        "addrastermean": {"RASTER": raster},
        "planaccuracy": {"INPUT": raster, "SIZE": 9},
        "accesscost": {"ROADS": road, "RESOLUTION": 50},
        "stratify": {"FIELD": "row"},
        "stratifyraster": {"INPUT": [raster], "OUTPUT": tmp_path / "strata.tif"},
        "compactstrata": {"STRATA": 2},
        "samplesize": {"SIZE": 9},
        "twostagesize": {"INPUT": output("drawtwostage", **stages), "FIELD": "unit_id"},
        "simulatefield": {"RANGE": 300},
        "comparedesigns": {"FIELD": "row", "DESIGNS": [0], "REPEATS": 20},
        "comparepanels": {"FIELDS": ["row", "col"], "REPEATS": 20},
        "drawsample": {"SIZE": 4},
        "drawpoints": {"SIZE": 4},
        "drawonlines": {"INPUT": road, "SIZE": 4},
        "drawfromraster": {"INPUT": raster, "SIZE": 4},
        "drawtwostage": stages,
        "assignpanels": {**grid, "TIMES": "1,2"},
        "drawsecondphase": {**grid, "SIZE": 9},
        "assigncomposites": grid,
        "poststratify": {
            **grid,
            "FIELD": "q_stratum",
            "STRATA_TABLE": layer(stratum=["all"], size=[144]),
        },
        "declaredesign": {},
        "joinfielddata": {**grid, "DATA": layer(q_id=[1], y=[2.0])},
        "preparelabels": grid,
        "mergelabels": {**grid, "LABELS": [output("preparelabels", **grid)]},
        "estimate": {**grid, "FIELDS": ["row"]},
        "estimatedistribution": {**grid, "FIELDS": ["row"]},
        "estimatesmallareas": {**grid, "FIELD": "area_m2", "DOMAIN_FIELD": "row", "FRAME": frame}
        | {"AUX_FIELDS": ["col"]},
        "gridvariance": {**grid, "FIELDS": ["row"]},
        "validatemap": {**grid, "OBSERVED_FIELD": "row", "PREDICTED_FIELD": "col"},
        "assessaccuracy": {**grid, "REFERENCE_FIELD": "row", "MAP_FIELD": "col"},
        "estimatetrend": {**grid, "FIELDS": ["row", "col"]},
    }
    assert {*parameters, "exampledata", "exportfieldwork"} == {kind.ID for kind in ALGORITHMS}
    for name, values in parameters.items():
        sinks = [p.name() for p in algorithm(name).parameterDefinitions() if p.type() == "sink"]
        results = run(name, **{"INPUT": frame, **values, **dict.fromkeys(sinks, "memory:")})
        for sink in sinks:
            found = opened(results[sink]).fields().names()
            assert set(COLUMNS[f"{name} {sink}"].split()) <= set(found), (name, sink, found)


def specification(name):
    """Each algorithm's row. It is test data, so the test skips where that is absent."""
    with open(reference.path(name), encoding="utf-8") as file:
        return re.findall(r"^\| `([a-z]+)` \| (.+) \|$", file.read(), re.M)


def test_everything_in_the_toolbox_specification_exists():
    specified = specification("TOOLBOX.md")
    assert specified
    for name, row in specified:
        found = algorithm(name)
        names = {p.name() for p in (*found.parameterDefinitions(), *found.outputDefinitions())}
        wanted = set(re.findall(r"`\[?([A-Z][A-Z_]+)", row))
        if name.startswith("draw"):
            wanted |= {"SIZE", "ALLOCATION", "PLAN", "RESERVES", "SAMPLE_SIZE", "SEED", "SEED_USED"}
        if found.groupId() in ("planning", "estimation"):
            wanted |= {"CONFIDENCE", "OUTPUT_HTML"}
            wanted |= {"AREA_UNIT", "LONELY"} if found.groupId() == "estimation" else set()
        assert wanted - names == set(), name
        for parameter, options in re.findall(r"`([A-Z_]+) \{(.+?)\}", row):
            assert len(found.parameterDefinition(parameter).options()) >= len(options.split(", "))
        for parameter, default in re.findall(r"`([A-Z_]+) = (\w+)`", row):
            assert str(found.parameterDefinition(parameter).defaultValue()).lower() == default


def test_every_report_takes_a_title():
    reports = [
        kind.ID for kind in ALGORITHMS if algorithm(kind.ID).parameterDefinition("OUTPUT_HTML")
    ]
    assert len(reports) > 10
    assert [name for name in reports if not algorithm(name).parameterDefinition("TITLE")] == []


def test_every_addition_in_the_specification_is_in_the_stored_interface():
    specified = specification("ADDITIONS.md")
    stored = json.loads(pages.INTERFACE.read_text(encoding="utf-8"))
    assert len(specified) > 30
    for name, row in specified:
        for one in set(re.findall(r"`\[?([A-Z][A-Z_]+)[]` ]", row)):
            assert {f"{name} {one}", f"{name} returns {one}"} & stored.keys(), (name, one)
        for parameter, options in re.findall(r"`([A-Z_]+) \{(.+?)\}", row):
            assert f"{name} {parameter} {options.count(', ')}" in stored
        for parameter, default in re.findall(r"`([A-Z_]+) = (\w+)`", row):
            assert str(stored[f"{name} {parameter}"][1]).lower().removesuffix(".0") == default


@pytest.mark.parametrize("kind", ALGORITHMS, ids=lambda kind: kind.ID)
def test_a_dialog_starts_short_and_explains_itself(kind):
    found = algorithm(kind.ID)
    inputs = [p for p in found.parameterDefinitions() if not p.isDestination()]
    assert sum(not p.flags() & pages.compat.ADVANCED for p in inputs) <= 13
    assert len(found.tags()) >= 4
