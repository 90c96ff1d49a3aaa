"""Writing arrays to output layers, with every row checked."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsField,
    QgsFieldConstraints,
    QgsFields,
    QgsGeometry,
)

from ...core import QuadratError
from ...core.arrays import Geometries, Ints
from ...core.errors import listing
from ...core.progress import Progress, part, silent
from .. import compat
from .cells import storable, to_qgis, to_wkb
from .job import Job
from .layer import Layer
from .table import Table

Columns = Mapping[str, Any]
"""Arrays by field name. Their type decides the field's; NaN and empty text become NULL."""

_PROGRESS_ROWS = 2000


class Writer:
    """An output layer that is filled batch by batch. The first batch fixes its fields."""

    def __init__(
        self,
        job: Job,
        name: str,
        wkb_type: Any = compat.WkbType.NoGeometry,
        crs: QgsCoordinateReferenceSystem | None = None,
    ) -> None:
        self._job, self._name, self._wkb_type = job, name, wkb_type
        self._crs = QgsCoordinateReferenceSystem() if crs is None else crs
        self._feature: QgsFeature | None = None
        self._wanted = True
        self.count = 0

    def open(self, fields: Iterable[QgsField]) -> None:
        all_fields = QgsFields()
        for field in fields:
            all_fields.append(field)
        self._wanted = self._job.outputs.open(self._name, all_fields, self._wkb_type, self._crs)
        self._feature = QgsFeature(all_fields)

    def add_row(self, attributes: list[Any], geometry: QgsGeometry | None) -> None:
        self.count += 1
        if self._wanted and self._feature is not None:
            self._feature.setAttributes(attributes)
            if geometry is not None:
                self._feature.setGeometry(geometry)
            self._job.outputs.add(self._name, self._feature, self.count)

    def add(
        self, columns: Columns, geometries: Geometries | None = None, progress: Progress = silent
    ) -> None:
        fields, values = _fields_and_values(columns)
        if self._feature is None:
            self.open(fields)
        shapes = None if geometries is None else to_wkb(geometries)
        for row, attributes in enumerate(zip(*values)):
            if row % _PROGRESS_ROWS == 0:
                progress(row / len(values[0]))
            self.add_row(list(attributes), None if shapes is None else self._geometry(shapes[row]))

    def finish(self) -> None:
        if self._wanted:
            self._job.outputs.finish(self._name)

    def _geometry(self, wkb: bytes | None) -> QgsGeometry:
        geometry = to_qgis(wkb)
        if self._wkb_type == compat.WkbType.MultiPolygon:
            geometry.convertToMultiType()
        return geometry


def write_table(job: Job, name: str, columns: Columns) -> None:
    writer = Writer(job, name)
    writer.add(columns)
    writer.finish()


def copy_rows(
    job: Job,
    name: str,
    table: Table,
    columns: Columns,
    *,
    rows: Ints | None = None,
    points: Geometries | None = None,
    without: Sequence[str] = (),
    progress: Progress = silent,
) -> None:
    """Write the input's features with new columns: all of them, or `rows` in that order.

    `points` replace their geometries. Input fields named in `without` are left out.
    """
    if not job.given(name) and job.algorithm.parameterDefinition(name).flags() & compat.OPTIONAL:
        return
    layer = table.layer
    fids = (table.fids if rows is None else table.fids[rows]).tolist()
    kept = _kept_fields(job, layer, columns, without)
    new_fields, values = _fields_and_values(columns)
    if rows is None:
        place = {fid: row for row, fid in enumerate(fids)}
        features = layer.features(progress=progress)
        pairs: Iterable[tuple[int, QgsFeature]] = ((place.get(f.id(), -1), f) for f in features)
    else:
        pairs = enumerate(fetch(layer, fids, points is None, part(progress, 0, 0.5)))

    writer = Writer(
        job, name, layer.wkb_type if points is None else compat.WkbType.Point, layer.crs
    )
    writer.open([*_copied_fields(job, layer, kept, fids), *new_fields])
    shapes = None if points is None else to_wkb(points)
    for row, feature in pairs:
        if row < 0:
            raise _changed(layer)
        if rows is not None and row % _PROGRESS_ROWS == 0:
            progress(0.5 + 0.5 * row / len(fids))
        old = feature.attributes()
        attributes = [old[index] for index in kept] + [column[row] for column in values]
        writer.add_row(attributes, feature.geometry() if shapes is None else to_qgis(shapes[row]))
    if writer.count != len(fids):
        raise _changed(layer)
    writer.finish()


def fetch(
    layer: Layer, fids: list[int], geometry: bool, progress: Progress = silent
) -> list[QgsFeature]:
    """Whole features, one for each id given."""
    found = {
        f.id(): f for f in layer.features(fids=set(fids), geometry=geometry, progress=progress)
    }
    if not found.keys() >= set(fids):
        raise _changed(layer)
    return [found[fid] for fid in fids]


def _changed(layer: Layer) -> QuadratError:
    return QuadratError(
        f"{layer.title} gave other features when read a second time. Export it to a GeoPackage "
        "and use that."
    )


def _fields_and_values(columns: Columns) -> tuple[list[QgsField], list[list[Any]]]:
    stored = {name: storable(column) for name, column in columns.items()}
    fields = [compat.new_field(name, kind) for name, (kind, _) in stored.items()]
    return fields, [values for _, values in stored.values()]


def _kept_fields(job: Job, layer: Layer, columns: Columns, without: Sequence[str]) -> list[int]:
    replaced = {name.lower() for name in (*columns, *without)}
    names = layer.fields.names()
    if clashes := [name for name in names if name.strip().lower() in replaced]:
        job.warn(f"The output replaces these fields of {layer.title}: {listing(clashes, most=30)}.")
    return [index for index, name in enumerate(names) if name not in clashes]


def _copied_fields(job: Job, layer: Layer, kept: list[int], fids: list[int]) -> list[QgsField]:
    fields = [QgsField(layer.fields.at(index)) for index in kept]
    for field in fields:
        # A unit can be drawn twice, whatever the frame demands of its own rows.
        field.setConstraints(QgsFieldConstraints())
        reserved = field.name().lower()
        if reserved == "geom" or (reserved == "fid" and not _can_be_key(layer, field.name(), fids)):
            name = f"input_{reserved}"
            while layer.find_field(name):
                name += "_"
            job.info(f"Field '{field.name()}' is written as '{name}': a GeoPackage reserves it.")
            field.setName(name)
    return fields


def _can_be_key(layer: Layer, field: str, fids: list[int]) -> bool:
    """Whether these rows have the distinct whole numbers that a GeoPackage needs in `fid`."""
    wanted = set(fids)
    if layer.key_field == field and min(fids) >= 0:
        return len(wanted) == len(fids)
    subset = wanted if len(wanted) <= 100_000 else None
    features = layer.features(fields=[field], geometry=False, fids=subset)
    keys = [feature[field] for feature in features if feature.id() in wanted]
    return all(type(key) is int and key >= 0 for key in keys) and len(set(keys)) == len(fids)
