"""Columns in memory that algorithms read like any layer."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Callable

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
)

from ...core.geometry import polygons
from ...core.progress import Progress, silent
from .. import compat
from .cells import Cells, plain_values
from .layer import Layer
from .table import Table


@dataclass(eq=False)
class Held:
    """As much of a feature source as `Layer` uses. Feature ids count from 1."""

    name: str
    columns: dict[str, list[Any]]
    known_fields: Sequence[QgsField] = ()
    """The other fields take their type from their values."""
    geometries: Sequence[QgsGeometry] = ()
    wkb_type: Any = compat.WkbType.NoGeometry
    crs: QgsCoordinateReferenceSystem = field(default_factory=QgsCoordinateReferenceSystem)

    def __post_init__(self) -> None:
        known = {one.name(): one for one in self.known_fields}
        self._fields = QgsFields()
        for name, values in self.columns.items():
            kind = next((type(value) for value in values if value is not None), str)
            self._fields.append(known[name] if name in known else compat.new_field(name, kind))

    def sourceName(self) -> str:
        return self.name

    def fields(self) -> QgsFields:
        return self._fields

    def wkbType(self) -> Any:
        return self.wkb_type

    def sourceCrs(self) -> QgsCoordinateReferenceSystem:
        return self.crs

    def featureCount(self) -> int:
        return len(next(iter(self.columns.values())))

    def getFeatures(self, request: QgsFeatureRequest, _flags: Any) -> Iterator[QgsFeature]:
        columns = list(self.columns.values())
        for fid in sorted(request.filterFids()) or range(1, self.featureCount() + 1):
            feature = QgsFeature(self._fields, fid)
            feature.setAttributes([column[fid - 1] for column in columns])
            if self.geometries:
                feature.setGeometry(self.geometries[fid - 1])
            yield feature


class HeldLayer(Layer):
    def __init__(
        self, held: Held, warn: Callable[[str], None], row_numbers: Sequence[int] = ()
    ) -> None:
        super().__init__(held, None, warn)
        self._columns, self._count = held.columns, held.featureCount()
        self._row_numbers = row_numbers

    def close(self) -> None:
        super().close()
        self._columns = {}

    def read(
        self,
        fields: Iterable[str] = (),
        *,
        geometry: bool = False,
        may_be_empty: bool = False,
        progress: Progress = silent,
    ) -> Table:
        if geometry or not self._count:
            table = super().read(
                fields, geometry=geometry, may_be_empty=may_be_empty, progress=progress
            )
        else:
            names = [self.field(name) for name in fields if name]
            columns = {name: plain_values(list(self._columns[name])) for name in names}
            table = Table(self, np.arange(1, self._count + 1), columns, polygons.as_array([]))
        return replace(table, row_numbers=self._row_numbers)


def with_changes(table: Table, changes: Mapping[str, list[Any]], progress: Progress) -> Table:
    """All fields and geometries of a table's rows, with some columns changed in place or added."""
    layer = table.layer
    by_id = {feature.id(): feature for feature in layer.features(progress=progress)}
    features = [by_id[fid] for fid in table.fids.tolist()]
    rows = [feature.attributes() for feature in features]
    columns = {name: [row[at] for row in rows] for at, name in enumerate(layer.fields.names())}
    fields = [one for one in layer.fields if one.name() not in changes]
    for name, values in changes.items():
        kind, stored = Cells.of(values)
        columns[name] = [None if value is None else kind(value) for value in stored]
        keeps_its_type = name in layer.fields.names() and set(stored) == {None}
        fields.append(layer.fields.field(name) if keeps_its_type else compat.new_field(name, kind))
    shapes = [feature.geometry() for feature in features] if layer.has_geometry else []
    held = Held(layer.name, columns, fields, shapes, layer.wkb_type, layer.crs)
    return HeldLayer(held, layer.warn).read()
