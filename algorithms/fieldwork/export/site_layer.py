"""The layer that the crew edits: its file, its symbols and its form."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsAttributeEditorContainer,
    QgsAttributeEditorField,
    QgsCoordinateReferenceSystem,
    QgsDefaultValue,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFieldConstraints,
    QgsFields,
    QgsPalLayerSettings,
    QgsRuleBasedRenderer,
    QgsValueMapFieldFormatter,
    QgsVectorLayer,
    QgsVectorLayerSimpleLabeling,
)
from qgis.PyQt.QtCore import QDateTime

from ....core import statuses
from ....core.arrays import Floats
from ....core.fieldwork.export.campaign import CAPTIONS, Campaign
from ....core.fieldwork.export.measures import LATITUDE, LONGITUDE, TIME, Measure
from ....core.fieldwork.export.waypoints import COLOURS
from ....core.progress import Progress
from ... import compat
from ...convert import wkb
from ...convert.cells import Cells
from ...parameters import tr
from ...styles import maps, symbols
from ...writing import excerpts
from ...writing.drafts import Schema

STATES = {
    "open": "To visit",
    "reserve": "Reserve (R1 first)",
    "done": "Done",
    "missed": "Missed",
    "outside": "Outside",
}

_TYPES = {"number": float, "integer": int, "text": str, "choice": str}
_SHAPES = {"done": "diamond", "missed": "triangle", "outside": "cross_fill"}
# QField has the first, and sets the second only while the map follows it. Mergin has the second.
_HERE = "coalesce(@gnss_coordinate, @position_coordinate)"
_QFIELD_LOCKS = ("geometry", "geometry_editing", "feature_addition", "feature_deletion")


def write(
    path: Path,
    campaign: Campaign,
    xy: Floats,
    crs: QgsCoordinateReferenceSystem,
    progress: Progress,
) -> None:
    empty = [None] * len(campaign)
    given = {**campaign.shown, "q_reserve": campaign.columns["q_reserve"], **campaign.carried()}
    columns = {
        campaign.key: Cells.of(given.pop(campaign.key)),
        **{one.name: Cells(_TYPES[one.kind], empty) for one in campaign.measures},
        "q_status": Cells(str, campaign.columns["q_status"]),
        LATITUDE: Cells(float, empty),
        LONGITUDE: Cells(float, empty),
        TIME: Cells(QDateTime, empty),
        **{name: Cells.of(cells) for name, cells in given.items()},
    }
    fields, points, placed = QgsFields(), wkb.from_points(xy), set(campaign.placed)
    for name, cells in columns.items():
        fields.append(compat.new_field(name, cells.kind))
    shapes = [point if row in placed else None for row, point in enumerate(points)]
    values = [cells.values for cells in columns.values()]
    excerpts.write_columns(
        path, Schema(fields, compat.WkbType.Point, crs), values, shapes, progress
    )


def style(layer: QgsVectorLayer, campaign: Campaign) -> None:
    _colour_by_status(layer, campaign)
    _label(layer, campaign)
    _lay_out_form(layer, campaign)
    for measure in campaign.measures:
        _set_widget(layer, measure.name, *_widget(measure))
    _set_widget(layer, "q_status", *_drop_down(statuses.WORDS[1:]))
    _record_visit(layer, campaign)
    for lock in _QFIELD_LOCKS:
        layer.setCustomProperty(f"QFieldSync/is_{lock}_locked", True)
    layer.setCustomProperty("QFieldSync/action", "copy")
    layer.setCustomProperty("QFieldSync/cloud_action", "offline")


def _is_measured(campaign: Campaign) -> str:
    """A note may only say why the site was missed."""
    names = [one.name for one in campaign.measures if one.kind != "text"]
    values = ", ".join([*map(QgsExpression.quotedColumnRef, names), "NULL"])
    return f"(coalesce({values}) IS NOT NULL)"


def _state(campaign: Campaign) -> str:
    rest = """if("q_reserve" > 0, 'reserve', 'open')"""
    return f"""coalesce(nullif("q_status", ''), if({_is_measured(campaign)}, 'done', {rest}))"""


def _colour_by_status(layer: QgsVectorLayer, campaign: Campaign) -> None:
    root = QgsRuleBasedRenderer.Rule(None)
    for state, title in STATES.items():
        if state == "reserve":
            symbol = symbols.reserve(layer, COLOURS["open"])
        else:
            symbol = symbols.site(layer, COLOURS[state])
        # Shapes tell them apart on a page in black and white.
        if state in _SHAPES:
            for part in symbol.symbolLayers():
                part.setShape(part.decodeShape(_SHAPES[state])[0])
            symbol.setSize(3.2)
        if state != "reserve" or campaign.has_reserves:
            condition = f"{_state(campaign)} = '{state}'"
            root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, condition, tr(title)))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _label(layer: QgsVectorLayer, campaign: Campaign) -> None:
    name = """'site ' || "q_site\"""" if campaign.visit else '"q_id"'
    rank = """if("q_reserve" > 0, ' (R' || "q_reserve" || ')', '')"""
    maps.label(layer)
    settings = QgsPalLayerSettings(layer.labeling().settings())
    settings.fieldName, settings.isExpression = f"concat({name}, {rank})", True
    settings.placement, settings.yOffset, settings.dist = compat.LABEL_AROUND_POINT, 0, 1.5
    layer.setLabeling(QgsVectorLayerSimpleLabeling(settings))
    layer.setLabelsEnabled(True)
    stratum = """, ', ' || "q_stratum\"""" if "q_stratum" in campaign.shown else ""
    layer.setDisplayExpression(f"concat({name}, {rank}{stratum})")


def _lay_out_form(layer: QgsVectorLayer, campaign: Campaign) -> None:
    """One page, which starts with the measurements."""
    form, fields = layer.editFormConfig(), layer.fields()
    entered = [*(one.name for one in campaign.measures), "q_status"]
    groups = {
        "Record": entered,
        "Visit": [LATITUDE, LONGITUDE, TIME],
        "Site": [campaign.key, *campaign.shown],
    }
    form.setLayout(compat.DESIGNED_FORM)
    form.clearTabs()
    for title, names in groups.items():
        box = QgsAttributeEditorContainer(tr(title), form.invisibleRootContainer())
        compat.make_group_box(box)
        for name in names:
            box.addChildElement(QgsAttributeEditorField(name, fields.indexOf(name), box))
        form.addTab(box)
    captions = {campaign.key: "Site", **CAPTIONS}
    for index, name in enumerate(fields.names()):
        form.setReadOnly(index, name not in (*entered, *groups["Visit"]))
        if not any(name in names for names in groups.values()):
            _set_widget(layer, name, "Hidden", {})
        elif name in captions:
            layer.setFieldAlias(index, tr(captions[name]))
    layer.setEditFormConfig(form)


def _set_widget(layer: QgsVectorLayer, name: str, kind: str, setup: dict[str, Any]) -> None:
    layer.setEditorWidgetSetup(layer.fields().indexOf(name), QgsEditorWidgetSetup(kind, setup))


def _widget(measure: Measure) -> tuple[str, dict[str, Any]]:
    """No spin box: one tap on its arrow would turn no value into a number."""
    if measure.choices:
        return _drop_down(measure.choices)
    return "TextEdit", {}


def _drop_down(choices: Sequence[str]) -> tuple[str, dict[str, Any]]:
    options = [{"": QgsValueMapFieldFormatter.NULL_VALUE}, *({one: one} for one in choices)]
    return "ValueMap", {"map": options}


def _record_visit(layer: QgsVectorLayer, campaign: Campaign) -> None:
    """Once, when a site is first saved as measured. Clearing the site clears them too."""
    fields, state = layer.fields(), _state(campaign)
    for name, value, condition in (
        (LATITUDE, f"y({_HERE})", f"{state} = 'done'"),
        (LONGITUDE, f"x({_HERE})", f"{state} = 'done'"),
        (TIME, "now()", f"{state} NOT IN ('open', 'reserve')"),
    ):
        expression = f'if({condition}, coalesce("{name}", {value}), NULL)'
        layer.setDefaultValueDefinition(fields.indexOf(name), QgsDefaultValue(expression, True))
    shown = "yyyy-MM-dd HH:mm"
    setup = {"allow_null": True, "calendar_popup": True, "display_format": shown}
    _set_widget(layer, TIME, "DateTime", {**setup, "field_iso_format": True})
    for name in (LATITUDE, LONGITUDE):
        _set_widget(layer, name, "TextEdit", {})
    status = fields.indexOf("q_status")
    layer.setConstraintExpression(
        status,
        f"""NOT {_is_measured(campaign)} OR coalesce("q_status", '') = 'done'""",
        tr("A site with measurements should be done."),
    )
    layer.setFieldConstraint(
        status,
        QgsFieldConstraints.Constraint.ConstraintExpression,
        QgsFieldConstraints.ConstraintStrength.ConstraintStrengthSoft,
    )
