"""For `joinfielddata`: which rows of the sample each row of the field data is about."""

from __future__ import annotations

from ..deferred import core, jobs, np, reading
from . import field_visits
from .field_ids import Matches, by_id, fields_for, key_field, refuse_repeated_ids

_UNIT_FIELDS = ("q_unit", "unit_id")
_BAG_FIELDS = ("q_bulk", "bag", "composite")


def match(job: jobs.Job, sample: reading.Table, data: reading.Table) -> Matches:
    refuse_repeated_ids(sample)
    for name in filter(job.given, ("TIME_FIELD", "VISIT")):
        if not field_visits.has_visits(sample):
            raise core.QuadratError(
                f"{sample.layer.title} has no q_site and q_time, so it is no monitoring sample. "
                f"Leave {job.label(name)} empty."
            )
    name = _id_name(job, sample, data)
    if core.tables.repeats.is_repeat(data.columns) and not fields_for(data, name):
        raise core.QuadratError(
            f"{data.layer.title} is a form's repeat, and the table of its submissions, with "
            f"{name}, was not found. Give the whole workbook from KoboToolbox, or keep the CSV "
            "files from ODK Central in one folder under their own names, without a filter."
        )
    field = key_field(job, data.layer, name, "ID_FIELD")
    if _holds_bags(job, sample, data, field):
        return _by_bag(job, sample, data, field)
    if job.given("TIME_FIELD"):
        return field_visits.by_site_and_time(job, sample, data, field, job.text("TIME_FIELD"))
    if job.given("VISIT"):
        return field_visits.at_visit(job, sample, data, field)
    if field in fields_for(data, "q_site"):
        return field_visits.by_site(job, sample, data, field)
    if core.tables.sheet.ungrouped(field) in _UNIT_FIELDS:
        return _by_unit(job, sample, data, field)
    return _by_row(job, sample, data, field)


def _id_name(job: jobs.Job, sample: reading.Table, data: reading.Table) -> str:
    """Left at q_id, the parameter stands for whichever of the sample's ids the data have."""
    if (name := job.text("ID_FIELD") or "q_id").strip().lower() != "q_id":
        return name
    by_site = job.given("TIME_FIELD") or job.given("VISIT")
    names = ("q_site", "q_id", "q_bulk") if by_site else ("q_id", "q_site", "q_bulk")
    own = [n for n in names if sample.layer.find_field(n)]
    own += _BAG_FIELDS if "q_bulk" in own else ()
    return next((n for n in own if fields_for(data, n)), name)


def _holds_bags(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> bool:
    """Bags and sites are both numbered from 1, so only a column's name tells them apart."""

    def is_named(*names: str) -> bool:
        return any(field in fields_for(data, name) for name in names)

    if not sample.layer.find_field("q_bulk"):
        return is_named("q_bulk")
    if is_named(*_BAG_FIELDS):
        return True
    if is_named("q_id", "q_site", *_UNIT_FIELDS):
        return False
    bags, sites = (
        by_id(job, sample, name, data.values(field), quietly=True) for name in ("q_bulk", "q_id")
    )
    if bags != sites and any(bags) and sum(map(bool, bags)) >= sum(map(bool, sites)):
        raise core.QuadratError(
            f"The numbers in '{field}' of {data.layer.title} could be those of bags or of sites. "
            "Rename that column to q_bulk if they are bags, or to q_id if they are sites."
        )
    return False


def _by_row(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    ids, namesake = data.values(field), sample.layer.find_field(field)
    targets = by_id(job, sample, "q_id", ids)
    if (
        namesake
        and namesake != sample.layer.field("q_id")
        and targets != core.tables.keys.by_id(ids, sample.values(namesake))
        and not all(map(core.tables.join.same, sample.values(namesake), sample.values("q_id")))
    ):
        job.warn(
            f"'{field}' of the field data is matched with q_id, not with the sample's own "
            f"field '{namesake}', which holds other values. Check that it holds q_id."
        )
    if field_visits.has_visits(sample):
        return field_visits.by_row(job, sample, data, field, targets)
    return Matches([field], "q_id", targets)


def _by_bag(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    """A composite's values go to the sites that have a part in it."""
    words = reading.outcomes.statuses_of(sample)
    has_reserves = sample.layer.find_field("q_reserve")
    is_spare = sample.numbers("q_reserve") > 0 if has_reserves else np.zeros(len(sample), bool)
    targets = [
        [row for row in rows if words[row] == "done" or not (words[row] or is_spare[row])]
        for rows in by_id(job, sample, "q_bulk", data.values(field))
    ]
    if field_visits.has_visits(sample):
        return field_visits.by_bag(job, sample, data, field, targets)
    return Matches([field], "q_bulk", targets)


def _by_unit(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    job.info(f"'{field}' of the field data is matched with q_unit.")
    targets = by_id(job, sample, "q_unit", data.values(field))
    reading.warn_of_edited_units(sample)
    has_points = "-m2-" in str(sample.values("q_design")[0]).lower()
    for rows in targets:
        if len(rows) > 1 and (has_points or sample.layer.find_field("q_time")):
            raise core.QuadratError(
                f"{core.values.name_rows(np.array(rows), sample.name_row)} are separate points or "
                f"visits in one unit, so '{field}' does not tell them apart. Match on q_id."
            )
    # The first draw passes its values on, and so no reserve is used before its turn.
    reserve = np.nan_to_num(sample.numbers("q_reserve"))
    return Matches([field], "q_unit", [sorted(r, key=reserve.__getitem__)[:1] for r in targets])
