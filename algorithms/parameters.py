"""Short ways to declare parameters and outputs."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProperty,
)
from qgis.PyQt.QtCore import QCoreApplication

from . import compat

LARGEST_INTEGER = 2**31 - 1

Options = Mapping[str, Any]
"""An enum: each label with what it means to the code, in the order that scripts rely on."""

DATE_ORDERS = {"Stop if unclear": "unknown", "Day first": "dmy", "Month first": "mdy"}
DECIMALS = {"Stop if unclear": "unknown", "Point: 1,234.5": "point", "Comma: 1.234,5": "comma"}

BOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

_RARE: dict[str, Any] = {"advanced": True, "optional": True}
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", *BOOK_SUFFIXES)


def tr(text: str) -> str:
    return QCoreApplication.translate("Quadrat", text)


def table_path(source: Any) -> tuple[Path | None, str]:
    """The CSV file or workbook that a source names, if there is one, and the sheet."""
    if not isinstance(source, (str, Path)):
        return None, ""
    text, _, sheet = str(source).partition("|layername=")
    if "|" in sheet or not text.lower().endswith(_TABLE_SUFFIXES) or not os.path.isfile(text):
        return None, ""
    return Path(text), sheet


class Start(NamedTuple):
    """What a parameter starts with in the algorithm's own dialog. Scripts are not affected."""

    value: Any = None
    """A number, or the name of a field."""
    rivals: tuple[str, ...] = ()
    """The inputs that replace that number: filling one of them empties it."""
    role: str = ""
    """The kind of layer, as in `dialogs/layer_roles.py`."""
    strata: bool = False
    """Whether it is the field of strata, if the layer has one."""


def start_of(parameter: QgsProcessingParameterDefinition) -> Start:
    return Start(**parameter.metadata().get("quadrat", {}))


class TableParameter(QgsProcessingParameterFeatureSource):
    """Also takes the files that QGIS cannot open, such as a CSV in UTF-16."""

    def checkValueIsAcceptable(
        self, value: Any, context: QgsProcessingContext | None = None
    ) -> bool:
        source = value.source if isinstance(value, QgsProcessingFeatureSourceDefinition) else value
        if isinstance(source, QgsProperty):
            source = source.staticValue()
        return table_path(source)[0] is not None or super().checkValueIsAcceptable(value, context)


class Form:
    """An algorithm's parameters. Each method takes `optional`, `advanced` and `help`.

    A `suggested` value fills the dialog, but is no default for scripts. `start` is for what
    depends on the project or on other inputs.
    """

    def __init__(self, algorithm: QgsProcessingAlgorithm) -> None:
        self._algorithm = algorithm
        self._takes_a_table = False

    def add(
        self,
        kind: type[QgsProcessingParameterDefinition],
        name: str,
        label: str,
        *,
        advanced: bool = False,
        help: str = "",
        suggested: Any = None,
        start: Start | None = None,
        **arguments: Any,
    ) -> None:
        parameter = kind(name, tr(label), **arguments)
        if advanced:
            parameter.setFlags(parameter.flags() | compat.ADVANCED)
        if suggested is not None:
            parameter.setGuiDefaultValueOverride(suggested)
        if start is not None:
            stated = {key: value for key, value in start._asdict().items() if value}
            parameter.setMetadata({**parameter.metadata(), "quadrat": stated})
        parameter.setHelp(tr(help))
        self._algorithm.addParameter(parameter)

    def layer(self, name: str, label: str, kind: Any = compat.ANY_TABLE, **more: Any) -> None:
        is_table = kind == compat.ANY_TABLE
        self._takes_a_table |= is_table
        parameter = TableParameter if is_table else QgsProcessingParameterFeatureSource
        self.add(parameter, name, label, types=[kind], **more)

    def layers(self, name: str, label: str, kind: Any = compat.ANY_TABLE, **more: Any) -> None:
        self.add(QgsProcessingParameterMultipleLayers, name, label, layerType=kind, **more)

    def raster(self, name: str, label: str, **more: Any) -> None:
        self.add(QgsProcessingParameterRasterLayer, name, label, **more)

    def band(self, name: str, label: str = "Band", *, of: str = "INPUT", **more: Any) -> None:
        more = {"parentLayerParameterName": of, "defaultValue": 1, "optional": True, **more}
        self.add(QgsProcessingParameterBand, name, label, **more)

    def field(
        self, name: str, label: str, *, of: str = "INPUT", numeric: bool = False, **more: Any
    ) -> None:
        kind = compat.NUMERIC_FIELD if numeric else compat.ANY_FIELD
        if not (more.get("optional") or more.get("allowMultiple")):
            # A batch would start with the first field, which is often fid.
            more["suggested"] = ""
        self.add(
            QgsProcessingParameterField, name, label, parentLayerParameterName=of, type=kind, **more
        )

    def strata(self, label: str = "Strata", **more: Any) -> None:
        more.setdefault(
            "help",
            "The field that divides the population into groups, each with a sample of its own. "
            "Leave it empty for none.",
        )
        self.field("STRATA_FIELD", label, optional=True, start=Start(strata=True), **more)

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
        if self._algorithm.parameterDefinition("DATE_ORDER") is None:
            self.choice("DATE_ORDER", "Dates such as 03/04/2025", DATE_ORDERS, advanced=True)

    def table_options(self) -> None:
        """What settles an unclear file. Every algorithm that takes a table has these."""
        if not self._takes_a_table:
            return
        self.text(
            "SHEET",
            "Sheet of a workbook",
            help="Its name or number. Needed if several sheets hold such a table.",
            **_RARE,
        )
        self.text(
            "ENCODING",
            "Encoding of text files",
            help="Such as cp1250, cp1251 or shift_jis. UTF-8 and UTF-16 are always recognised.",
            **_RARE,
        )
        self.choice(
            "DECIMAL",
            "Decimal mark in numbers such as 1,234",
            DECIMALS,
            help="Used only where the other numbers do not show it.",
            advanced=True,
        )
        self.date_order()

    def seed(self, default: int | None = None) -> None:
        advice = "The same seed and input give the same result."
        if default is None:
            advice += " Left empty, a fresh seed is used and logged."
        self.integer("SEED", "Random seed", default, optional=True, help=advice)
        self.figure("SEED_USED", "Seed used")

    def output(self, name: str, label: str, kind: Any = compat.ANY_TABLE, **more: Any) -> None:
        self.add(QgsProcessingParameterFeatureSink, name, label, type=kind, **more)

    def report(self) -> None:
        self.text(
            "TITLE",
            "Title of the report",
            help="By default, it says what the report is about.",
            **_RARE,
        )
        self.add(
            QgsProcessingParameterFileDestination,
            "OUTPUT_HTML",
            f"{tr('Report')}: {self._algorithm.displayName()}",
            fileFilter=tr("HTML files (*.html)"),
            optional=True,
        )

    def figure(self, name: str, label: str) -> None:
        """A number that the algorithm returns."""
        self._algorithm.addOutput(QgsProcessingOutputNumber(name, tr(label)))
