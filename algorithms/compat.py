"""Everything that differs between QGIS 3.22, later 3.x and QGIS 4."""

from __future__ import annotations

from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsAttributeEditorContainer,
    QgsCoordinateReferenceSystem,
    QgsEditFormConfig,
    QgsFeatureRequest,
    QgsField,
    QgsLayoutItemLabel,
    QgsLayoutItemLegend,
    QgsLegendStyle,
    QgsMapLayer,
    QgsPalLayerSettings,
    QgsProcessing,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterField,
    QgsProcessingParameterNumber,
    QgsProject,
    QgsRenderContext,
    QgsScaleBarSettings,
    QgsTextFormat,
    QgsUnitTypes,
    QgsWkbTypes,
)
from qgis.PyQt import QtCore
from qgis.PyQt.QtGui import QFont

_VERSION = Qgis.QGIS_VERSION_INT

if _VERSION >= 33000:
    WkbType = Qgis.WkbType
    POLYGON_GEOMETRY = Qgis.GeometryType.Polygon
    LINE_GEOMETRY = Qgis.GeometryType.Line
    POINT_GEOMETRY = Qgis.GeometryType.Point
    VECTOR_LAYER = Qgis.LayerType.Vector
else:
    WkbType = QgsWkbTypes.Type
    POLYGON_GEOMETRY = QgsWkbTypes.GeometryType.PolygonGeometry
    LINE_GEOMETRY = QgsWkbTypes.GeometryType.LineGeometry
    POINT_GEOMETRY = QgsWkbTypes.GeometryType.PointGeometry
    VECTOR_LAYER = QgsMapLayer.LayerType.VectorLayer

_placement = Qgis.LabelPlacement if _VERSION >= 32600 else QgsPalLayerSettings.Placement
LABEL_OVER_POINT, LABEL_ALONG_LINE = _placement.OverPoint, _placement.Line
LABEL_AROUND_POINT = _placement.AroundPoint


def _moved(new: str, owner: Any, old: str) -> Any:
    """A member of an enum that has moved into `Qgis`, in whichever version that was."""
    enum, member = new.split(".")
    return getattr(getattr(Qgis, enum), member) if hasattr(Qgis, enum) else getattr(owner, old)


TEXT_AS_TEXT = _moved("TextRenderFormat.AlwaysText", QgsRenderContext, "TextFormatAlwaysText")
METRES = _moved("DistanceUnit.Meters", QgsUnitTypes, "DistanceMeters")
KILOMETRES = _moved("DistanceUnit.Kilometers", QgsUnitTypes, "DistanceKilometers")
DESIGNED_FORM = _moved("AttributeFormLayout.DragAndDrop", QgsEditFormConfig, "TabLayout")
BAR_FITS_WIDTH = _moved(
    "ScaleBarSegmentSizeMode.FitWidth", QgsScaleBarSettings, "SegmentSizeFitWidth"
)
LEGEND_HIDDEN = _moved("LegendComponent.Hidden", QgsLegendStyle, "Hidden")
_LEGEND_LABEL = _moved("LegendComponent.SymbolLabel", QgsLegendStyle, "SymbolLabel")

BATCH_OMITS_TIME = _VERSION < 34000

READ_FIELD_NAMES = "parameterAsStrings" if _VERSION >= 33200 else "parameterAsFields"

if _VERSION >= 33600:
    ANY_LAYER = Qgis.ProcessingSourceType.MapLayer
    ANY_TABLE = Qgis.ProcessingSourceType.Vector
    ANY_GEOMETRY = Qgis.ProcessingSourceType.VectorAnyGeometry
    POLYGONS = Qgis.ProcessingSourceType.VectorPolygon
    RASTERS = Qgis.ProcessingSourceType.Raster
    LINES = Qgis.ProcessingSourceType.VectorLine
    INTEGER = Qgis.ProcessingNumberParameterType.Integer
    DOUBLE = Qgis.ProcessingNumberParameterType.Double
    ANY_FIELD = Qgis.ProcessingFieldParameterDataType.Any
    NUMERIC_FIELD = Qgis.ProcessingFieldParameterDataType.Numeric
    ADVANCED = Qgis.ProcessingParameterFlag.Advanced
    HIDDEN = Qgis.ProcessingParameterFlag.Hidden
    OPTIONAL = Qgis.ProcessingParameterFlag.Optional
    NO_GEOMETRY = Qgis.FeatureRequestFlag.NoGeometry
    WKT2 = Qgis.CrsWktVariant.Preferred
else:
    ANY_LAYER = QgsProcessing.SourceType.TypeMapLayer
    ANY_TABLE = QgsProcessing.SourceType.TypeVector
    ANY_GEOMETRY = QgsProcessing.SourceType.TypeVectorAnyGeometry
    POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
    RASTERS = QgsProcessing.SourceType.TypeRaster
    LINES = QgsProcessing.SourceType.TypeVectorLine
    INTEGER = QgsProcessingParameterNumber.Type.Integer
    DOUBLE = QgsProcessingParameterNumber.Type.Double
    ANY_FIELD = QgsProcessingParameterField.DataType.Any
    NUMERIC_FIELD = QgsProcessingParameterField.DataType.Numeric
    ADVANCED = QgsProcessingParameterDefinition.Flag.FlagAdvanced
    HIDDEN = QgsProcessingParameterDefinition.Flag.FlagHidden
    OPTIONAL = QgsProcessingParameterDefinition.Flag.FlagOptional
    NO_GEOMETRY = QgsFeatureRequest.Flag.NoGeometry
    WKT2 = QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED

if _VERSION >= 33800:
    _meta = QtCore.QMetaType.Type
    _FIELD_TYPES = {int: _meta.LongLong, float: _meta.Double, str: _meta.QString}
    _FIELD_TYPES[QtCore.QDateTime] = _meta.QDateTime
else:
    _variant = QtCore.QVariant.Type  # type: ignore[attr-defined]  # Qt 5 only
    _FIELD_TYPES = {int: _variant.LongLong, float: _variant.Double, str: _variant.String}
    _FIELD_TYPES[QtCore.QDateTime] = _variant.DateTime

# Qt's numbers for its types, which QVariant and QMetaType share.
BOOLEAN_FIELD, DOUBLE_FIELD, JSON_FIELD, TEXT_FIELD, DATE_FIELD = 1, 6, 8, 10, 14
WHOLE_FIELDS, LIST_FIELDS = (2, 4), (9, 11)


def type_number(field: QgsField) -> int:
    return int(getattr(field.type(), "value", field.type()))


def new_field(name: str, python_type: type) -> QgsField:
    return QgsField(name, _FIELD_TYPES[python_type])


def is_null(value: Any) -> bool:
    """NULL is a QVariant on Qt 5, and None on Qt 6."""
    return value is None or (isinstance(value, QtCore.QVariant) and value.isNull())


def bare_project() -> QgsProject:
    """Without a library of styles, which would reach into the main thread."""
    if hasattr(Qgis, "ProjectCapabilities"):
        return QgsProject(None, Qgis.ProjectCapabilities())
    return QgsProject()


def make_group_box(container: QgsAttributeEditorContainer) -> None:
    if hasattr(Qgis, "AttributeEditorContainerType"):
        container.setType(Qgis.AttributeEditorContainerType.GroupBox)
    else:
        container.setIsGroupBox(True)


def make_tab(container: QgsAttributeEditorContainer) -> None:
    if hasattr(Qgis, "AttributeEditorContainerType"):
        container.setType(Qgis.AttributeEditorContainerType.Tab)
    else:
        container.setIsGroupBox(False)


def set_label_font(label: QgsLayoutItemLabel, font: QFont) -> None:
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)


def set_legend_font(legend: QgsLayoutItemLegend, font: QFont) -> None:
    if hasattr(QgsLegendStyle, "setTextFormat"):
        legend.rstyle(_LEGEND_LABEL).setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        legend.setStyleFont(_LEGEND_LABEL, font)


def has_chosen_style(algorithm: str, output: str) -> bool:
    """Whether the user has set a style for this output in the toolbox."""
    registry = QgsApplication.processingRegistry()
    if hasattr(registry, "defaultStyleRegistry"):
        return bool(registry.defaultStyleRegistry().defaultStyleForOutput(algorithm, output))
    try:
        from processing.gui.RenderingStyles import RenderingStyles
    except ImportError:
        return False
    return bool(RenderingStyles.getStyle(algorithm, output))


def on_model_saved(designer: Any, then: Callable[[], None]) -> None:
    for signal in ("update_model", "modelUpdated"):
        if hasattr(designer, signal):
            getattr(designer, signal).connect(then)
            return
