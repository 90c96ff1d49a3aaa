"""A sample's form starts with what the user enters."""

from layers import cells, column, layer, opened, output, run
from qgis.core import QgsProject

from quadrat.algorithms.compat import new_field
from quadrat.algorithms.dialogs import growing_forms
from quadrat.algorithms.styles.looks import Look


def drawn():
    return output("drawsample", INPUT=cells(12, owner=["x"] * 12), SIZE=8, SEED=1)


def joined(sample, ids=(1, 2, 3, 4, 5, 6, 7, 8), **values):
    data = layer(q_id=ids, soc=[1.5 * i for i in ids])
    return output("joinfielddata", INPUT=sample, DATA=data, **values)


def styled(sample):
    Look("results").apply(sample)
    return sample


def tabs(sample):
    return {t.name(): [one.name() for one in t.children()] for t in sample.editFormConfig().tabs()}


def editable(sample):
    form = sample.editFormConfig()
    return {name for index, name in enumerate(sample.fields().names()) if not form.readOnly(index)}


def test_measurements_come_first_and_the_frame_is_locked(tmp_path):
    sample = opened(joined(drawn(), OUTPUT=tmp_path / "sample.gpkg"))
    assert list(tabs(sample)) == ["Observations", "Site", "From the frame"]
    assert tabs(sample)["Observations"] == ["q_id", "q_status", "soc"]
    assert tabs(sample)["From the frame"] == ["owner"]
    assert editable(sample) == {"q_status", "soc"}
    columns = [one.name for one in sample.attributeTableConfig().columns()]
    assert columns[:3] == ["q_id", "q_status", "soc"]


def test_fields_that_may_be_measurements_stay_editable():
    prepared = cells(12, owner=["x"] * 12, soc=[None] * 12)
    assert editable(styled(output("drawsample", INPUT=prepared, SIZE=4))) == {"q_status", "soc"}
    declared = output("declaredesign", INPUT=cells(4, soc=[1.0, 2.0, 3.0, 4.0]))
    assert "soc" in editable(styled(declared))
    sizes = layer(stratum=["x"], size=[12])
    amended = output("poststratify", INPUT=joined(drawn()), FIELD="owner", STRATA_TABLE=sizes)
    assert "soc" in editable(styled(amended))


def test_a_field_that_the_user_adds_joins_the_form(tmp_path):
    run("drawsample", INPUT=cells(9), SIZE=4, OUTPUT=tmp_path / "sample.gpkg")
    end = growing_forms.watch()
    sample = QgsProject.instance().addMapLayer(opened(tmp_path / "sample.gpkg"))
    sample.startEditing()
    sample.addAttribute(new_field("soc", float))
    assert sample.commitChanges()
    end()
    sample.startEditing()
    sample.addAttribute(new_field("unseen", float))
    assert tabs(sample)["Observations"] == ["q_id", "q_status", "soc"]
    assert "soc" in editable(sample)
    sample.rollBack()


def test_the_legend_of_a_measured_second_phase_asks_for_no_measuring():
    phases = output("drawsecondphase", INPUT=drawn(), SIZE=4, SEED=1)
    due = [i for i, phase in zip(column(phases, "q_id"), column(phases, "q_phase")) if phase == 2]
    measured = styled(joined(phases, due))
    rules = measured.renderer().rootRule().children()
    assert [rule.label() for rule in rules] == ["Second phase", "First phase only"]
