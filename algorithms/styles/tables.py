"""Attribute tables and forms."""

from __future__ import annotations

from qgis.core import QgsEditorWidgetSetup, QgsValueMapFieldFormatter, QgsVectorLayer

from ...core.design.columns import NAMES
from ..parameters import tr

STATUSES = ("done", "missed", "outside")
_FOR_THE_CREW = ("q_id", "q_stratum", "q_psu", "q_reserve", "q_site", "q_panel", "q_time")
ALIASES = {
    "variable": "Variable",
    "domain": "Domain",
    "time": "Time",
    "statistic": "Statistic",
    "estimate": "Estimate",
    "se": "Standard error",
    "cv_pct": "CV (%)",
    "ci_low": "Lower limit",
    "ci_high": "Upper limit",
    "df": "Degrees of freedom",
    "n": "Sample size",
    "deff": "Design effect",
    "method": "Variance method",
    "map": "Map class",
    "reference": "Reference class",
    "count": "Sample rows",
    "proportion": "Share of population",
    "stratum": "Stratum",
    "name": "Class name",
    "lower": "From",
    "upper": "To",
    "units": "Units",
    "pixels": "Pixels",
    "area_m2": "Area (m²)",
    "area_ha": "Area (ha)",
    "mean": "Mean",
    "sd": "Standard deviation",
    "cost": "Cost per unit",
    "design": "Design",
    "variant": "Variant",
    "strata": "Strata",
    "allocation": "Allocation",
    "estimator": "Estimator",
    "target": "Target",
    "bias": "Bias",
    "variance": "Variance",
    "rel_err": "Average error (%)",
    "var_ratio": "Estimated / true variance",
    "coverage": "Interval coverage",
    "gain_pct": "Gain over simple random (%)",
    "cost_mean": "Average cost",
    "cost_var": "Variance of cost",
    "cost_p95": "Cost, 95th percentile",
}


def results(layer: QgsVectorLayer) -> None:
    for index, name in enumerate(layer.fields().names()):
        if name in ALIASES:
            layer.setFieldAlias(index, tr(ALIASES[name]))


def sample(layer: QgsVectorLayer, title_field: str) -> None:
    """The status is a drop-down, and the form locks or hides the other design columns."""
    form = layer.editFormConfig()
    for index, name in enumerate(layer.fields().names()):
        if name == "q_status":
            # Each label is its value, because an export to a spreadsheet writes the labels.
            options = [{"": QgsValueMapFieldFormatter.NULL_VALUE}]
            options += [{status: status} for status in STATUSES]
            layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": options}))
        elif name in NAMES:
            form.setReadOnly(index, True)
            if name not in _FOR_THE_CREW:
                layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("Hidden", {}))
    layer.setEditFormConfig(form)
    layer.setDisplayExpression(f'"{title_field}"')
