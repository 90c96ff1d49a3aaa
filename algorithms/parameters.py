"""Short ways to declare parameters and outputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QCoreApplication

from . import compat

LARGEST_INTEGER = 2**31 - 1

Options = Mapping[str, Any]
"""An enum: each label with what it means to the code, in the order that scripts rely on."""

DATE_ORDERS = {"Stop if unclear": "unknown", "Day first": "dmy", "Month first": "mdy"}


def tr(text: str) -> str:
    return QCoreApplication.translate("Quadrat", text)


class Form:
    """An algorithm's parameters. Each method takes `optional`, `advanced` and `help`."""

    def __init__(self, algorithm: QgsProcessingAlgorithm) -> None:
        self._algorithm = algorithm

    def add(
        self,
        kind: type[QgsProcessingParameterDefinition],
        name: str,
        label: str,
        *,
        advanced: bool = False,
        help: str = "",
        **arguments: Any,
    ) -> None:
        parameter = kind(name, tr(label), **arguments)
        if advanced:
            parameter.setFlags(parameter.flags() | compat.ADVANCED)
        parameter.setHelp(tr(help))
        self._algorithm.addParameter(parameter)

    def layer(self, name: str, label: str, kind: Any = compat.ANY_TABLE, **more: Any) -> None:
        self.add(QgsProcessingParameterFeatureSource, name, label, types=[kind], **more)

    def field(
        self, name: str, label: str, *, of: str = "INPUT", numeric: bool = False, **more: Any
    ) -> None:
        kind = compat.NUMERIC_FIELD if numeric else compat.ANY_FIELD
        self.add(
            QgsProcessingParameterField, name, label, parentLayerParameterName=of, type=kind, **more
        )

    def choice(self, name: str, label: str, options: Options, **more: Any) -> None:
        labels = [tr(option) for option in options]
        self.add(QgsProcessingParameterEnum, name, label, options=labels, defaultValue=0, **more)

    def choices(self, name: str, label: str, options: Options, **more: Any) -> None:
        """Any number of the options, or none."""
        more = {"options": [tr(option) for option in options], "optional": True, **more}
        self.add(QgsProcessingParameterEnum, name, label, allowMultiple=True, **more)

    def integer(self, name: str, label: str, default: int | None = None, **more: Any) -> None:
        more = {"minValue": 0, "maxValue": LARGEST_INTEGER, "defaultValue": default, **more}
        self.add(QgsProcessingParameterNumber, name, label, type=compat.INTEGER, **more)

    def number(self, name: str, label: str, default: float | None = None, **more: Any) -> None:
        more = {"minValue": 0, "defaultValue": default, **more}
        self.add(QgsProcessingParameterNumber, name, label, type=compat.DOUBLE, **more)

    def text(self, name: str, label: str, default: str | None = None, **more: Any) -> None:
        self.add(QgsProcessingParameterString, name, label, defaultValue=default, **more)

    def flag(self, name: str, label: str, **more: Any) -> None:
        self.add(QgsProcessingParameterBoolean, name, label, defaultValue=False, **more)

    def date_order(self) -> None:
        self.choice("DATE_ORDER", "Dates such as 03/04/2025", DATE_ORDERS, advanced=True)

    def seed(self, default: int | None = None) -> None:
        advice = "The same seed and input give the same result."
        if default is None:
            advice += " Left empty, a fresh seed is used and logged."
        self.integer("SEED", "Random seed", default, optional=True, help=advice)
        self.figure("SEED_USED", "Seed used")

    def output(self, name: str, label: str, kind: Any = compat.ANY_TABLE, **more: Any) -> None:
        self.add(QgsProcessingParameterFeatureSink, name, label, type=kind, **more)

    def report(self) -> None:
        self.add(
            QgsProcessingParameterFileDestination,
            "OUTPUT_HTML",
            "Report",
            fileFilter=tr("HTML files (*.html)"),
            optional=True,
        )

    def figure(self, name: str, label: str) -> None:
        """A number that the algorithm returns."""
        self._algorithm.addOutput(QgsProcessingOutputNumber(name, tr(label)))
