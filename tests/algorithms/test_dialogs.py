"""What a dialog starts with, and how that follows the user's choices."""

import pytest
from layers import Log, cells, layer, output, run
from qgis.core import QgsApplication, QgsProject
from qgis.PyQt import sip
from shapely import LineString
from shapes import box

from quadrat.algorithms import compat
from quadrat.algorithms.provider import ALGORITHMS
from quadrat.algorithms.styles.looks import Look

STRATA = ["a"] * 6 + ["b"] * 6


def algorithm(name):
    return QgsApplication.processingRegistry().createAlgorithmById(f"quadrat:{name}")


def shown(made, name=None):
    made.setName(name or made.name())
    return QgsProject.instance().addMapLayer(made)


def frame(**columns):
    return cells(12, fid=range(12), unit_id=range(1, 13), y=range(12), **columns)


def sample():
    return output("drawsample", INPUT=frame(), SIZE=6, SEED=1)


class Dialog:
    def __init__(self, name):
        self.window = algorithm(name).createCustomParametersWidget(None)
        self.panel = self.window.mainWidget()

    def __getitem__(self, name):
        value = self.panel.wrappers[name].parameterValue()
        return None if compat.is_null(value) or value in ("", []) else value

    def __setitem__(self, name, value):
        self.panel.wrappers[name].setParameterValue(value, self.panel.processing_context)


@pytest.fixture
def dialog(monkeypatch, qgis_iface):
    """Opens dialogs, beside a project in which no layer is selected."""
    monkeypatch.setattr("processing.gui.ParametersPanel.iface", None)
    monkeypatch.setattr(qgis_iface, "activeLayer", lambda: None)
    made = []
    yield lambda name: made.append(Dialog(name)) or made[-1]
    for one in made:
        one.panel.layerRegistryChanged = lambda layers: None
        sip.delete(one.window)


def required_fields(name):
    found = algorithm(name)
    return [
        one.name()
        for one in found.parameterDefinitions()
        if one.type() == "field" and not (one.flags() & compat.OPTIONAL or one.allowMultiple())
    ]


def test_no_dialog_starts_with_a_key_or_a_design_column_as_its_variable(dialog):
    first, other = shown(sample()), shown(sample(), "other")
    asking = {kind.ID: names for kind in ALGORITHMS if (names := required_fields(kind.ID))}
    assert {"stratify", "validatemap", "assessaccuracy"} <= asking.keys()
    for name, fields in asking.items():
        opened = dialog(name)
        assert {opened[field] for field in fields} == {None}, name
        for chosen in (first, other):
            opened["INPUT"] = chosen.id()
            assert {opened[field] for field in fields} == {None}, name


def test_nor_does_a_batch(monkeypatch):
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    monkeypatch.setattr("processing.gui.BatchPanel.iface", None)
    units = shown(frame())
    window = BatchAlgorithmDialog(algorithm("stratify"))
    panel = window.mainWidget()
    source, field = panel.wrappers[0][:2]
    source.setParameterValue(units.id(), panel.processing_context)
    assert not field.parameterValue()
    sip.delete(window)


def test_the_merged_labels_are_the_reference(dialog):
    shown(output("drawsample", INPUT=frame(reference=STRATA), SIZE=6))
    assert dialog("assessaccuracy")["REFERENCE_FIELD"] == "reference"


def test_strata_follow_the_frame_and_a_choice_outlasts_new_layers(dialog):
    plain, stratified = shown(frame(), "m"), shown(frame(stratum=STRATA), "n")
    draw = dialog("drawsample")
    for chosen, expected in ((stratified, "stratum"), (plain, None), (stratified, "stratum")):
        draw["INPUT"] = chosen.id()
        assert draw["STRATA_FIELD"] == expected
    for choice in ("y", None):
        draw["STRATA_FIELD"] = choice
        shown(frame(), "a")
        assert draw["STRATA_FIELD"] == choice


def test_strata_of_any_name_are_known_once_loaded(dialog):
    zones = output("compactstrata", INPUT=frame(), STRATA=2, FIELD_NAME="zone")
    Look("strata", "zone").apply(shown(zones))
    assert dialog("drawsample")["STRATA_FIELD"] == "zone"
    assert dialog("comparedesigns")["STRATA_FIELDS"] == ["zone"]
    run("drawsample", log := Log(), INPUT=zones, SIZE=4)
    assert log.warned("'zone'", "not used")


@pytest.mark.parametrize(
    ("name", "prefilled", "rival"),
    [
        ("samplesize", "RELATIVE_ERROR", "STANDARD_ERROR"),
        ("samplesize", "RELATIVE_ERROR", "DETECT"),
        ("twostagesize", "RELATIVE_ERROR", "BUDGET"),
        ("planaccuracy", "STANDARD_ERROR", "SIZE"),
        ("drawpoints", "SIZE", "SPACING"),
        ("drawsample", "SIZE", "PLAN"),
    ],
)
def test_a_prefilled_value_gives_way_and_a_typed_one_stays(dialog, name, prefilled, rival):
    plans = [shown(layer(stratum=["all"], n=[4])).id() for _ in range(2)]
    first, second = plans if rival == "PLAN" else (30, 40)
    opened = dialog(name)
    shown(frame(), "a")
    assert opened[prefilled] > 0
    opened[rival] = first
    assert opened[prefilled] is None
    opened[prefilled], opened[rival] = 7, second
    assert opened[prefilled] == 7


def test_each_input_starts_with_a_layer_of_its_kind(dialog):
    shown(layer([box(0, 0, 9, 9)]), "a lake")
    county, units = shown(layer([box(0, 0, 1200, 100)]), "county"), shown(frame(), "frame")
    sites, sheet = shown(sample(), "sample"), shown(layer(q_id=[1], y=[2.0]), "sheet")
    assert dialog("createframe")["INPUT"] == county.id()
    assert dialog("drawsample")["INPUT"] == units.id()
    join = dialog("joinfielddata")
    assert (join["INPUT"], join["DATA"]) == (sites.id(), sheet.id())


def test_a_selected_sample_is_not_its_own_field_data(dialog, monkeypatch, qgis_iface):
    sites = shown(sample())
    monkeypatch.setattr(qgis_iface, "activeLayer", lambda: sites)
    join = dialog("joinfielddata")
    assert (join["INPUT"], join["DATA"]) == (sites.id(), None)


def test_a_selected_layer_stays_if_it_may_fit(dialog, monkeypatch, qgis_iface):
    shown(frame(), "frame")
    parcels = shown(cells(5, owner=list("abcde")), "parcels")
    monkeypatch.setattr(qgis_iface, "activeLayer", lambda: parcels)
    assert dialog("drawsample")["INPUT"] == parcels.id()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("drawsample", {"SIZE": 4}),
        ("drawpoints", {"SIZE": 4}),
        ("drawonlines", {"SIZE": 4}),
        ("drawtwostage", {"SIZE": 4, "SSU_SIZE": 50}),
        ("drawsecondphase", {"SIZE": 4}),
        ("declaredesign", {}),
        ("samplesize", {"SIZE": 4, "PRIOR_FIELD": "y"}),
        ("comparedesigns", {"SIZE": 4, "FIELD": "y", "DESIGNS": [0, 1], "REPEATS": 20}),
    ],
)
def test_strata_that_are_left_unused_get_a_warning(name, values):
    units = frame(stratum=STRATA)
    if name == "drawonlines":
        units = layer([LineString([(0, y), (99, y)]) for y in range(12)], stratum=STRATA)
    elif name == "drawsecondphase":
        units = output("stratify", INPUT=sample(), FIELD="y", STRATA=2)
    chosen = {"STRATA_FIELD": "stratum"}
    if name == "comparedesigns":
        chosen = {"STRATA_FIELDS": ["stratum"]}
    elif name == "declaredesign":
        chosen |= {"STRATA_TABLE": layer(stratum=["a", "b"], size=[50, 90])}
    for more in ({}, chosen):
        run(name, log := Log(), INPUT=units, **values, **more)
        assert log.warned("strata in field 'stratum'", "not used") == (not more)


def test_a_second_phase_does_not_warn_of_the_strata_of_the_first():
    first = output("drawsample", INPUT=frame(stratum=STRATA), STRATA_FIELD="stratum", SIZE=8)
    run("drawsecondphase", log := Log(), INPUT=first, SIZE=4)
    assert not log.warned("'stratum'")


def test_a_two_stage_draw_says_when_it_departs_from_its_plan():
    units = {"INPUT": frame(), "SSU_SIZE": 25, "SEED": 1}
    pilot = output("drawtwostage", **units, SIZE=8)
    planned = run("twostagesize", INPUT=pilot, FIELD="q_id", BUDGET=40)
    each = planned["SSU_PER_PSU"]
    for count in (each, each + 1):
        run("drawtwostage", log := Log(), **units, PLAN=planned["OUTPUT"], SSU_PER_PSU=count)
        assert log.warned(f"plan is for {each} SSUs") == (count != each)


def test_a_cover_after_a_mean_is_a_clean_run():
    units, cover = cells(2, nodata_m2=[0.0, 0.0]), layer([box(0, 0, 50, 50)])
    covered = output("addcover", first := Log(), INPUT=units, COVER=cover)
    run("addcover", second := Log(), INPUT=covered, COVER=cover)
    assert first.warnings == []
    assert second.warned("replaces", "cover_m2")


def test_what_the_values_are_follows_their_unit_until_the_user_says(dialog):
    shown(output("drawsample", INPUT=frame(soc_kg_m2=range(12)), SIZE=6, SEED=1))
    form = dialog("estimate")
    form["FIELDS"] = ["soc_kg_m2"]
    assert (form["VALUES"], form["AREA_UNIT"]) == (2, 1)
    form["FIELDS"] = ["y"]
    assert (form["VALUES"], form["AREA_UNIT"]) == (0, 0)
    form["UNIT"] = "g/kg"
    assert form["VALUES"] == 3
    form["VALUES"] = 1
    form["UNIT"] = "t/ha"
    assert form["VALUES"] == 1


@pytest.mark.parametrize("name", ["estimate", "samplesize"])
def test_a_run_from_the_history_keeps_what_its_values_were(dialog, name):
    form = dialog(name)
    form.window.setParameters({"VALUES": 0, "UNIT": "kg/m2"})
    assert (form["VALUES"], form["UNIT"]) == (0, "kg/m2")
