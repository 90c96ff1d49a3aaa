"""For `assignpanels`: measurements that a sample has already, which belong to one visit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .. import field_roles
from ..deferred import core, jobs, np, reading
from ..parameters import Form

if TYPE_CHECKING:
    from ...core.arrays import Bools


def declare(form: Form) -> None:
    form.field(
        "FIELDS",
        "Fields measured at the first time",
        allowMultiple=True,
        optional=True,
        advanced=True,
        help="They stay empty at later visits. By default, those that were joined as field data.",
    )


def measured_fields(job: jobs.Job, layer: reading.Layer) -> list[str]:
    """Warns of those that cannot be told from the frame's attributes."""
    if job.given("FIELDS"):
        fields = list(map(layer.field, job.texts("FIELDS")))
        if own := [
            f for f in fields if f.lower() in core.design.columns.NAMES or f == layer.key_field
        ]:
            raise core.QuadratError(
                f"{core.errors.quoted(own)} is no measurement. Drop it from {job.label('FIELDS')}."
            )
        return fields
    names = layer.fields.names()
    others = [
        n for n in names if n != layer.key_field and not field_roles.is_of_a_frame_or_design(n)
    ]
    # A draw puts its columns after the frame's, and a join puts its own after those.
    are_added = names[names.index(layer.field("q_design")) :]
    words = reading.outcomes.statuses_of(layer.read(filter(layer.find_field, ["q_status"])))
    is_done, is_open = (np.array([word == one for word in words]) for one in ("done", None))
    candidates = others if is_done.any() else [name for name in others if name in are_added]
    table = layer.read(candidates, progress=job.check_cancelled)
    measured, unclear = [], []
    for name in candidates:
        filled = _filled(table.values(name))
        if not filled.any() or (is_done.any() and is_open.any() and filled[is_open].all()):
            continue
        is_only_where_done = not (is_done.all() or filled[~is_done].any())
        if (
            is_done.any()
            and not filled[is_open].any()
            and (name in are_added or is_only_where_done)
        ):
            measured.append(name)
        else:
            unclear.append(name)
    if unclear:
        job.warn(
            f"All visits get a copy of {core.errors.listing(map(repr, unclear), most=30)}, like "
            "the frame's attributes. If any were measured, they would show no change: choose all "
            f"measured fields in {job.label('FIELDS')}."
        )
    return measured


def _filled(cells: list[object]) -> Bools:
    return np.array([not core.values.is_missing(cell) for cell in cells], dtype=bool)


def visits(
    job: jobs.Job,
    layer: reading.Layer,
    table: reading.Table,
    network: core.design.Network,
    fields: list[str],
) -> reading.Table:
    """The sample's row for each visit, with these measurements at the first time only."""
    first = core.times.describe(network.times[0])
    tell = job.info if job.given("FIELDS") else job.warn
    tell(
        f"The values of {core.errors.listing(map(repr, fields), most=30)} are taken as measured at "
        f"{first}, and are empty at later visits. To keep one at all visits, choose only the "
        f"others in {job.label('FIELDS')}."
    )
    values = layer.read(fields, progress=job.check_cancelled)
    has_values = np.any([_filled(values.values(name)) for name in fields], axis=0)
    has_values[network.site[network.when == 0]] = False
    if len(lost := np.flatnonzero(has_values)):
        job.warn(
            f"In this design, there is no visit at {first} to "
            f"{core.errors.counted(len(lost), 'measured site')}: "
            f"{core.values.name_rows(lost, table.name_row)}. The output lacks those values; "
            f"{layer.title} still has them. The static-synchronous design keeps them all."
        )
    return reading.with_gaps(table, network.site, fields, network.when > 0, job.progress(40, 50))
