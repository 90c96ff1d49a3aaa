"""A sample's form and attribute table: first what the user enters, and the rest locked."""

from __future__ import annotations

from qgis.core import (
    QgsAttributeEditorContainer,
    QgsAttributeEditorField,
    QgsEditorWidgetSetup,
    QgsFeatureRequest,
    QgsValueMapFieldFormatter,
    QgsVectorLayer,
)

from ...core import statuses
from ...core.design.columns import NAMES
from .. import compat, field_roles
from ..dialogs.growing_forms import GROWS
from ..parameters import tr

_HEAD = ("q_id", "q_site", "q_time", "q_status")
_OF_THE_SITE = (
    *("q_stratum", "q_panel", "q_psu", "q_plot", "q_reserve", "q_phase", "q_bulk", "q_post"),
    *("q_lat", "q_lon"),
)
_VISIT = """concat("q_id", ' (', round("q_time", 2), ')')"""
_MOST_ROWS = 2000


def apply(layer: QgsVectorLayer) -> None:
    names = layer.fields().names()
    keys = {names[index] for index in layer.primaryKeyAttributes()}
    head, site = ([name for name in group if name in names] for group in (_HEAD, _OF_THE_SITE))
    hidden = [name for name in names if name in NAMES and name not in (*head, *site)]
    others = [name for name in names if name not in (*head, *site, *hidden)]
    entered = _entered(layer, [name for name in others if name not in keys])
    inherited = [name for name in others if name not in entered]

    form = layer.editFormConfig()
    for index, name in enumerate(names):
        form.setReadOnly(index, name not in ("q_status", *entered))
        if name in hidden:
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
        elif name == "q_status":
            layer.setEditorWidgetSetup(index, _status_list())
    form.setLayout(compat.DESIGNED_FORM)
    form.clearTabs()
    tabs = {
        "Observations": [*head, *entered],
        "Site": site,
        "From the frame": [name for name in inherited if name not in keys],
    }
    for title, members in tabs.items():
        if members:
            tab = QgsAttributeEditorContainer(tr(title), form.invisibleRootContainer())
            compat.make_tab(tab)
            for name in members:
                tab.addChildElement(QgsAttributeEditorField(name, names.index(name), tab))
            form.addTab(tab)
    layer.setEditFormConfig(form)
    layer.setCustomProperty(GROWS, True)

    table = layer.attributeTableConfig()
    order = {name: place for place, name in enumerate([*head, *entered, *site, *inherited])}
    table.setColumns(sorted(table.columns(), key=lambda one: order.get(one.name, len(order))))
    layer.setAttributeTableConfig(table)
    # A tap on a monitored site lists all its visits.
    layer.setDisplayExpression(_VISIT if "q_time" in names else '"q_id"')


def _status_list() -> QgsEditorWidgetSetup:
    # Each label is its value, because an export to a spreadsheet writes the labels.
    options = [{"": QgsValueMapFieldFormatter.NULL_VALUE}]
    options += [{status: status} for status in statuses.WORDS[1:]]
    return QgsEditorWidgetSetup("ValueMap", {"map": options})


def _entered(layer: QgsVectorLayer, others: list[str]) -> list[str]:
    """Those that are measured, or may be. A draw puts its columns after the frame's."""
    names = layer.fields().names()
    added = names[layer.fields().lookupField("q_design") :]
    # A join can bring a field that has a frame's name, such as cover_pct.
    later = [name for name in others if name in added and name != "stratum"]
    earlier = [n for n in others if n not in added and not field_roles.is_of_a_frame_or_design(n)]
    request = QgsFeatureRequest().setFlags(compat.NO_GEOMETRY).setLimit(_MOST_ROWS)
    rows = list(layer.getFeatures(request))
    has_data = "q_status" in names and any(row["q_status"] == "done" for row in rows)
    # A declared sample has no frame, and a later step moves the design behind the measurements.
    if "q_seed" not in names or (has_data and not later):
        return [*later, *earlier]
    return [*later, *(name for name in earlier if any(compat.is_null(row[name]) for row in rows))]
