"""From a sample's layer to the sites of one campaign."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem

from ....core import QuadratError, labels, times
from ....core.arrays import Floats, Geometries, Ints
from ....core.errors import counted, listing
from ....core.fieldwork.export import measures
from ....core.fieldwork.export.campaign import CHECKS, SHOWN, Campaign
from ....core.progress import Progress, part
from ....core.tables import keys
from ....core.values import is_missing, name_rows
from ... import job as jobs
from ... import reading
from ...convert.crs import is_defined
from ...estimation import timing
from .. import field_ids

MOST_SITES = 200_000

_METRES_PER_DEGREE = 111_200
# Two choices of datum transformation can differ by some metres.
_SAME_PLACE_M = 25


@dataclass(frozen=True, eq=False)
class Sites:
    campaign: Campaign
    shapes: Geometries
    """Each row's own geometry, if the sample has geometries and a CRS."""
    crs: QgsCoordinateReferenceSystem


def read(job: jobs.Job, wanted: list[measures.Measure], progress: Progress) -> Sites:
    layer = job.layer("INPUT")
    field_ids.require_ids(layer)
    extras = _extra_fields(job, layer, wanted)
    names = [*CHECKS, *SHOWN, "q_status", "q_phase", *(one.name for one in wanted)]
    on_map = layer.has_geometry and is_defined(layer.crs)
    fields = [*filter(layer.find_field, names), *extras]
    table = layer.read(fields, geometry=on_map, progress=part(progress, 0, 0.3))
    field_ids.refuse_repeated_ids(table)
    table, visit = _at_visit(job, _to_measure(job, table))
    if len(table) > MOST_SITES:
        raise QuadratError(
            f"{layer.title} has {len(table):,} sites, and at most {MOST_SITES:,} can be exported. "
            "Filter or select a part of them."
        )
    progress(0.4)
    table = reading.some_rows(table, _in_order(table, "q_site" if visit else "q_id"))
    _warn_of_namesakes(job, table, wanted)
    shown = {name: table.values(name) for name in extras}
    title = job.text("TITLE").strip() or layer.name
    campaign = Campaign(title, _columns(job, table, part(progress, 0.5, 1)), wanted, shown, visit)
    crs = layer.crs if on_map else QgsCoordinateReferenceSystem("EPSG:4326")
    return Sites(campaign, table.geometries, crs)


def _extra_fields(job: jobs.Job, layer: reading.Layer, wanted: list[measures.Measure]) -> list[str]:
    names = list(map(layer.field, job.texts("FIELDS") if job.given("FIELDS") else []))
    measured = {one.name.casefold() for one in wanted}
    for name in names:
        if name.strip().casefold() in measured:
            raise QuadratError(
                f"'{name}' is in both {job.label('MEASURE')} and {job.label('FIELDS')}. Give the "
                "measurement another name."
            )
    if own := [name for name in names if measures.is_reserved(name)]:
        job.warn(
            f"In {job.label('FIELDS')}, {listing(own)} is passed over: the export decides on the "
            "sample's own fields."
        )
    return [name for name in names if name not in own]


def _to_measure(job: jobs.Job, table: reading.Table) -> reading.Table:
    if not table.layer.find_field("q_phase"):
        return table
    rows = np.flatnonzero(table.numbers("q_phase") == 2)
    if not len(rows):
        raise QuadratError(f"{table.layer.title} has no site whose q_phase is 2. Check its filter.")
    job.info(f"Only the second phase is exported: {counted(len(rows), 'site')}.")
    return reading.some_rows(table, rows)


def _at_visit(job: jobs.Job, table: reading.Table) -> tuple[reading.Table, str]:
    layer = table.layer
    if not (layer.find_field("q_site") and layer.find_field("q_time")):
        job.ignore(["VISIT"], f"because {layer.title} is no monitoring sample")
        return table, ""
    planned = table.times("q_time")
    calendar = np.unique(planned)
    known = listing(map(times.describe, calendar), most=20)
    if not job.given("VISIT"):
        if len(calendar) > 1:
            raise QuadratError(
                f"{layer.title} is a monitoring sample, and a crew needs one of its times: "
                f"{known}. Enter it as {job.label('VISIT')}."
            )
        return table, times.describe(calendar[0])
    time, label = timing.listed(job, "VISIT"), job.label("VISIT")
    (rows,) = keys.at_times([range(len(table))], time, planned, lambda _: label)
    if not rows:
        raise QuadratError(
            f"{job.label('VISIT')} is {job.text('VISIT')}, and the times of {layer.title} are "
            f"{known}. Enter one of those."
        )
    return reading.some_rows(table, np.array(rows)), times.describe(planned[rows[0]])


def _ranks(table: reading.Table) -> Ints:
    if not table.layer.find_field("q_reserve"):
        return np.zeros(len(table), dtype=int)
    return np.nan_to_num(table.numbers("q_reserve")).astype(int)


def _in_order(table: reading.Table, key: str) -> Ints:
    """The main sample by its numbers, then each stratum's reserves in their turn."""
    rank, has_strata = _ranks(table), table.layer.find_field("q_stratum")
    stratum = labels.group(table.values("q_stratum")).codes if has_strata else 0
    return np.lexsort((labels.group(table.values(key)).codes, rank, stratum * (rank > 0), rank > 0))


def _columns(job: jobs.Job, table: reading.Table, progress: Progress) -> dict[str, list[Any]]:
    has = table.layer.find_field
    stored = [name for name in (*CHECKS, *SHOWN) if has(name) and name not in ("q_lat", "q_lon")]
    columns: dict[str, list[Any]] = {}
    for place, name in enumerate(stored):
        progress(0.6 * place / len(stored))
        if set(cells := _tidy(table.values(name))) != {None}:
            columns[name] = cells
    columns["q_reserve"] = _ranks(table).tolist()
    columns["q_status"] = reading.outcomes.statuses_of(table)
    position = _positions(job, table, part(progress, 0.6, 1))
    placed = np.isfinite(position).all(axis=1)
    if placed.any():
        for name, values in zip(("q_lat", "q_lon"), position.T.tolist()):
            columns[name] = [value if is_on else None for value, is_on in zip(values, placed)]
        if not placed.all():
            job.warn(
                f"In {table.layer.title}, there is no position for "
                f"{name_rows(np.flatnonzero(~placed), table.name_row)}. Such sites are in the "
                "lists and forms, but on no map, and not in the GPX, KML or plot file."
            )
    return columns


def _tidy(cells: list[Any]) -> list[Any]:
    """Some formats have turned whole numbers into 7.0 or into text."""
    texts = [None if cell is None or cell == "" else labels.label(cell) for cell in cells]
    present = set(filter(None, texts))
    if all(text.isdecimal() and len(text) < 16 and str(int(text)) == text for text in present):
        return [text and int(text) for text in texts]
    return cells if all(type(cell) is float for cell in cells if cell is not None) else texts


def _positions(job: jobs.Job, table: reading.Table, progress: Progress) -> Floats:
    """Latitude and longitude as they were drawn, or else from the geometry."""
    layer, nowhere = table.layer, np.full((len(table), 2), np.nan)
    shaped = nowhere
    if len(table.geometries):
        found = jobs.latitude_and_longitude(job, table.geometries, layer.crs, progress)
        shaped = np.column_stack([found["q_lat"], found["q_lon"]]) if found else nowhere
    drawn = nowhere
    if layer.find_field("q_lat") and layer.find_field("q_lon"):
        drawn = np.column_stack([table.numbers("q_lat"), table.numbers("q_lon")])
    position = np.where(np.isnan(drawn).any(axis=1, keepdims=True), shaped, drawn)
    if len(rows := np.flatnonzero((np.abs(position) > [90, 180]).any(axis=1))):
        raise QuadratError(
            f"In {layer.title}, the latitude or longitude of {name_rows(rows, table.name_row)} is "
            "no place on Earth. Check the layer's CRS, or restore q_lat and q_lon."
        )
    north, east = ((position - shaped + 180) % 360 - 180).T * _METRES_PER_DEGREE
    apart = np.hypot(north, east * np.cos(np.radians(position[:, 0])))
    if len(rows := np.flatnonzero(apart > _SAME_PLACE_M)):
        job.warn(
            f"In {layer.title}, the geometry of {name_rows(rows, table.name_row)} lies up to "
            f"{apart[rows].max():,.0f} m from the position that was drawn. The crew is sent to "
            "q_lat and q_lon. If the geometry is right, delete those two fields first."
        )
    return position


def _warn_of_namesakes(job: jobs.Job, table: reading.Table, wanted: list[measures.Measure]) -> None:
    """Where nobody goes, a value from the frame would pass for a measurement."""
    is_open = [word is None for word in reading.outcomes.statuses_of(table)]
    for field in filter(None, (table.layer.find_field(one.name) for one in wanted)):
        if any(free and not is_missing(cell) for free, cell in zip(is_open, table.values(field))):
            job.warn(
                f"Field '{field}' of {table.layer.title} has values at sites without a status. "
                "The crew's values will be mixed with those when they are joined. If they are no "
                f"measurements, use another name in {job.label('MEASURE')}."
            )
