"""The attribute tables of results."""

from __future__ import annotations

import math
import sys

from qgis.core import (
    QgsEditorWidgetSetup,
    QgsFeatureRequest,
    QgsVectorLayer,
)

from ..parameters import tr

_DIGITS, _MOST_DECIMALS, _MOST_ROWS = 4, 8, 2000
_EXACT = ("at", "time", "domain", "stratum", "map", "reference", "lower", "upper")
"""Labels and limits: rounded, two of them could look the same."""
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
    "interval": "Kind of interval",
    "few_finds": "Rests on few finds",
    "at": "Percentile or threshold",
    "versus": "Compared with",
    "map": "Map class",
    "reference": "Reference class",
    "count": "Sample rows",
    "proportion": "Share of population",
    "stratum": "Stratum",
    "name": "Class name",
    "lower": "From",
    "upper": "To",
    "units": "Units",
    "ssus": "SSUs per PSU",
    "pixels": "Pixels",
    "area_m2": "Area (m²)",
    "area_ha": "Area (ha)",
    "mean": "Mean",
    "total": "Total",
    "total_se": "Standard error of the total",
    "accuracy": "Expected user's accuracy (%)",
    "accuracy_h": "Accuracy ± (points)",
    "area_h_ha": "Area ± (ha)",
    "area_h_pct": "Area ± (%)",
    "sd": "Standard deviation",
    "cost": "Cost per unit",
    "design": "Design",
    "variant": "Variant",
    "strata": "Strata",
    "allocation": "Allocation",
    "estimator": "Estimator",
    "target": "Target",
    "sites": "Sites over all times",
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
    """Headings in words, and numbers short enough for their cells. The values keep all digits."""
    rows = [row.attributes() for row in layer.getFeatures(QgsFeatureRequest().setLimit(_MOST_ROWS))]
    table = layer.attributeTableConfig()
    columns = table.columns()
    for column in columns:
        if (index := layer.fields().indexOf(column.name)) < 0:
            continue
        if column.name in ALIASES:
            layer.setFieldAlias(index, tr(ALIASES[column.name]))
        values = [row[index] for row in rows]
        sizes = [abs(x) for x in values if isinstance(x, float) and x and math.isfinite(x)]
        shown = [layer.attributeDisplayName(index), *(x for x in values if isinstance(x, str))]
        if sizes and len(rows) < _MOST_ROWS and column.name not in _EXACT:
            decimals = max(0, _DIGITS - 1 - math.floor(math.log10(min(sizes))))
            if decimals <= _MOST_DECIMALS:
                limits = {"Min": -sys.float_info.max, "Max": sys.float_info.max, "AllowNull": True}
                setup = QgsEditorWidgetSetup("Range", {**limits, "Precision": decimals})
                layer.setEditorWidgetSetup(index, setup)
                shown.append(f"{max(sizes):,.{decimals}f}")
        column.width = min(30 + 8 * max(map(len, shown)), 260) if shown[1:] or not sizes else -1
    table.setColumns(columns)
    layer.setAttributeTableConfig(table)
