"""Writing an enlarged sample: the earlier rows as they are, the new ones, and one design."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import QgsCoordinateReferenceSystem, QgsField

from .. import compat
from ..deferred import convert, core, jobs, np, reading
from .existing import Existing

if TYPE_CHECKING:
    from ...core.arrays import Geometries, Ints
    from ...core.progress import Progress

_NAME_IN_DBF = 10


class Drawn(NamedTuple):
    """What a draw from nothing would write, for the earlier rows and then the new."""

    attributes: dict[str, list[Any]]
    fields: list[QgsField]
    shapes: list[bytes | None]
    wkb_type: Any
    crs: QgsCoordinateReferenceSystem
    located: Geometries | None
    """The shapes for latitude and longitude."""

    @classmethod
    def of_rows(
        cls, table: reading.Table, rows: Ints, points: Geometries | None, progress: Progress
    ) -> Drawn:
        layer, part = table.layer, core.progress.part
        own = layer.has_geometry and points is None
        fields = [f for f in layer.fields if f.name().lower() not in core.design.columns.NAMES]
        names = [field.name() for field in fields]
        found = reading.rows.fetch(layer, table.fids[rows], names, own, part(progress, 0, 0.7))
        attributes = dict(zip(names, found.columns))
        if points is not None:
            return cls.of_points(attributes, points, layer.crs)._replace(fields=fields)
        located = reading.geometries_of(table, rows, part(progress, 0.7, 1)) if own else None
        return cls(attributes, fields, found.shapes, layer.wkb_type, layer.crs, located)

    @classmethod
    def of_points(
        cls, attributes: dict[str, list[Any]], points: Geometries, crs: QgsCoordinateReferenceSystem
    ) -> Drawn:
        shapes = convert.cells.to_wkb(points).tolist()
        return cls(attributes, [], shapes, compat.WkbType.Point, crs, points)


def write(
    job: jobs.Job,
    old: Existing,
    design: core.design.Design,
    drawn: Drawn,
    more: Mapping[str, Any],
    progress: Progress,
) -> None:
    """`more` has q_unit, and any other column that `design` does not give."""
    layer, count = old.layer, len(design) - len(old.design)
    names, part = layer.fields.names(), core.progress.part
    found = reading.rows.fetch(
        layer, old.table.fids, names, layer.has_geometry, part(progress, 0, 0.15)
    )
    columns = {name: cells + [None] * count for name, cells in zip(names, found.columns)}
    fields = {field.name(): field for field in layer.fields}

    def put(name: str, values: list[Any]) -> None:
        kind, cells = convert.cells.Cells.of([int(v) if type(v) is bool else v for v in values])
        name = layer.find_field(name) or name
        columns[name] = [None if cell is None else kind(cell) for cell in cells]
        fields[name] = compat.new_field(name, kind if set(cells) != {None} else str)

    own_fields = {field.name(): field for field in drawn.fields}
    inherited = _inherited(job, old, drawn, columns, part(progress, 0.15, 0.25))
    for name, source in inherited.items():
        values = columns[name][: len(old.design)] + drawn.attributes[source][len(old.design) :]
        if source in own_fields and own_fields[source].type() == fields[name].type():
            columns[name], fields[name] = values, QgsField(own_fields[source])
            fields[name].setName(name)
        else:
            put(name, convert.cells.plain_values(values))
    for key in filter(None, {layer.key_field, layer.find_field("fid")} - set(inherited)):
        put(key, _numbered_on(convert.cells.plain_values(columns[key][: len(old.design)]), count))
    of_design = _design_columns(job, old, design, drawn, more, part(progress, 0.25, 0.4))
    for place, (name, values) in enumerate(of_design.items()):
        progress(0.4 + 0.1 * place / len(of_design))
        put(name, values)

    shapes, wkb_type, crs = drawn.shapes, drawn.wkb_type, drawn.crs
    if layer.has_geometry:
        shapes = found.shapes + _fitted(job, drawn, len(old.design), layer, count)
        wkb_type, crs = layer.wkb_type, layer.crs
    held = reading.held_layer.Held(layer.name, columns, [*fields.values()], shapes, wkb_type, crs)
    merged = reading.held_layer.HeldLayer(held, job.warn)
    merged.is_edited = layer.is_edited
    jobs.copy_rows(job, "OUTPUT", merged.read(), {}, progress=part(progress, 0.5, 1))


def _design_columns(
    job: jobs.Job,
    old: Existing,
    design: core.design.Design,
    drawn: Drawn,
    more: Mapping[str, Any],
    progress: Progress,
) -> dict[str, list[Any]]:
    first, table = len(old.design), old.table
    if design.x is not None and old.design.x is not None:
        position = design.position
        if np.abs(position[:first] - old.design.position).max() <= old.origin.rounding_m:
            design = design.located(np.vstack([old.design.position, position[first:]]))
    arrays = {**core.design.to_columns(design, unit=more["q_unit"]), **more}
    kept = {"q_status": arrays["q_status"]}
    if drawn.located is not None:
        kept.update(jobs.latitude_and_longitude(job, drawn.located, drawn.crs, progress))
    columns = {name: convert.cells.storable(v)[1] for name, v in {**arrays, **kept}.items()}
    for name in filter(old.layer.find_field, kept):
        columns[name][:first] = table.values(name)
    columns["q_unit"] = np.array(more["q_unit"], dtype=object).tolist()
    columns["q_id"] = numbered_on(old, "q_id", design)
    if old.layer.find_field("q_seed"):
        columns["q_seed"] = table.values("q_seed")[:1] * len(design)
    if design.reserve is None and old.layer.find_field("q_reserves"):
        columns["q_reserves"] = [0] * len(design)

    is_added = np.append(design.main[:first] & ~old.design.main, np.ones(len(design) - first, bool))
    marks = (("q_added", 0, old.enlargements + 1), ("q_seed_add", None, job.results["SEED_USED"]))
    for name, at_first, now in marks:
        before = table.values(name) if old.layer.find_field(name) else [at_first] * first
        columns[name] = [now if added else before[row] for row, added in enumerate(is_added)]
    return columns


def numbered_on(old: Existing, name: str, design: core.design.Design) -> list[Any]:
    """A column of ids for all rows. The number of a reserve whose row is lost is not used again."""
    ids = old.table.values(name if old.layer.find_field(name) else "q_id")
    return _numbered_on(ids, len(design) - len(ids), old.rows_drawn)


def _numbered_on(ids: list[Any], count: int, least: int = 0) -> list[Any]:
    """With `count` further whole numbers, above these and `least`."""
    texts = map(core.labels.label, ids)
    last = max(least, *(int(text) if text.isdecimal() else 0 for text in texts))
    return [*ids, *range(last + 1, last + count + 1)]


def _inherited(
    job: jobs.Job, old: Existing, drawn: Drawn, columns: dict[str, list[Any]], progress: Progress
) -> dict[str, str]:
    """The sample's fields that still hold the input's values, with their names in the input."""
    layer, first, plain = old.layer, len(old.design), convert.cells.plain_values
    found, changed, replaced, telling = {}, [], [], 0
    for place, (source, values) in enumerate(drawn.attributes.items()):
        progress(place / len(drawn.attributes))
        spellings = (f"input_{source}", source, source[:_NAME_IN_DBF])
        name = next(filter(None, map(layer.find_field, spellings)), None)
        if name is None or (name.lower() != source.lower() and name in drawn.attributes):
            continue
        now = plain(values[:first])
        agreeing = sum(map(_agree, plain(columns[name][:first]), now))
        if name.lower() == "fid" or name == layer.key_field:
            # Saving a layer may number its features anew.
            found.update({name: source} if agreeing == first else {})
        elif 2 * agreeing > first:
            found[name] = source
            changed += [name] * (agreeing < first)
            telling += name.lower() != "unit_id" and 2 * len(set(now)) > first
        elif name not in found:
            replaced.append(name)
    if replaced and not (telling or old.origin.is_placed):
        raise old.origin.refusal(
            f"the units with its q_unit differ in {core.errors.quoted(replaced)}."
        )
    if changed:
        job.warn(
            f"In a few rows of {layer.title}, {core.errors.quoted(changed)} differs from the "
            "input. Those rows keep their values, and the new rows get the input's."
        )
    if replaced:
        job.warn(
            f"In {layer.title}, {core.errors.quoted(replaced)} holds other values than the input's "
            "field of that name, so it is left empty in the new rows."
        )
    return found


def _agree(stored: Any, now: Any) -> bool:
    """Allowing for what a Shapefile or a CSV does to a value."""
    if stored == now:
        return True
    a, b = (core.labels.label(int(v) if type(v) is bool else v).casefold() for v in (stored, now))
    a, b = ({"true": "1", "false": "0"}.get(text, text) for text in (a, b))
    if core.values.NUMBER.fullmatch(a) and core.values.NUMBER.fullmatch(b):
        return math.isclose(float(a), float(b), rel_tol=1e-5, abs_tol=1e-12)
    a, b = (text.replace("/", "-").replace(" ", "t") for text in (a, b))
    return a == b or (min(len(a), len(b)) >= 10 and (a.startswith(b) or b.startswith(a)))


def _fitted(
    job: jobs.Job, drawn: Drawn, first: int, layer: reading.Layer, count: int
) -> list[bytes | None]:
    """The new rows' shapes in the CRS and the type of the sample, which may have been exported."""
    shapes = drawn.shapes[first:] or [None] * count
    moves = layer.crs != drawn.crs and all(map(convert.is_defined, (layer.crs, drawn.crs)))
    if not moves and layer.wkb_type == drawn.wkb_type:
        return shapes
    return convert.crs.fitted(
        shapes, layer.wkb_type, drawn.crs, layer.crs if moves else drawn.crs, job.context
    )
