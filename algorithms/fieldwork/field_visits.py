"""For `joinfielddata`: which visit of a monitoring sample each row of the field data is about."""

from __future__ import annotations

from ..deferred import core, jobs, np, reading
from ..estimation import timing
from ..parameters import DATE_ORDERS
from .field_ids import Matches, by_id, fields_for, key_field


def has_visits(sample: reading.Table) -> bool:
    return all(map(sample.layer.find_field, ("q_site", "q_time")))


def by_site_and_time(
    job: jobs.Job, sample: reading.Table, data: reading.Table, id_field: str, time_name: str
) -> Matches:
    field = key_field(job, data.layer, time_name, "TIME_FIELD")
    order, planned = job.choice("DATE_ORDER", DATE_ORDERS), sample.times("q_time")
    visits = by_id(job, sample, "q_site", data.values(id_field))
    with data.layer.about(field):
        times = core.times.to_years(data.values(field), data.name_place, order=order)
        targets = core.tables.keys.at_times(visits, times, planned, data.name_place)
    return Matches([id_field, field], "q_site", targets)


def by_site(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    if has_visits(sample) and fields_for(data, "q_time"):
        return by_site_and_time(job, sample, data, field, "q_time")
    targets = by_id(job, sample, "q_site", data.values(field))
    if any(len(rows) > 1 for rows in targets):
        raise core.QuadratError(
            f"The sites in '{field}' have several visits, so matching on q_site needs "
            f"{job.label('VISIT')} or {job.label('TIME_FIELD')}."
        )
    return Matches([field], "q_site", targets)


def at_visit(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    keys, describe, planned = core.tables.keys, core.times.describe, sample.times("q_time")
    times, everyone = timing.listed(job, "VISIT"), [list(range(len(sample)))]
    due = set(keys.at_times(everyone, times, planned, lambda _: job.label("VISIT"))[0])
    if not due:
        raise core.QuadratError(
            f"{job.label('VISIT')} is {describe(times[0])}, and {sample.layer.title} has the times "
            f"{core.errors.listing(map(describe, np.unique(planned)), most=30)}. Enter one."
        )
    time, ids = planned[min(due)], data.values(field)
    is_due = _of_this_time(job, data, time)

    def among_due(found: list[list[int]]) -> list[list[int]]:
        return [[row for row in rows if row in due and now] for rows, now in zip(found, is_due)]

    sites = among_due(by_id(job, sample, "q_site", ids))
    visits = among_due(by_id(job, sample, "q_id", ids, quietly=True))
    differing = [row for row, rows in enumerate(visits) if rows != sites[row]]
    if field not in fields_for(data, "q_id") or not differing or not _fits(visits, sites):
        return Matches([field], "q_site", sites)
    if not _fits(sites, visits):
        job.warn(
            f"The ids in '{field}' fit the q_id of the visits at {describe(time)}, and not the "
            "numbers of their sites, so they are read as q_id."
        )
        return Matches([field], "q_id", visits)
    row = differing[0]
    other = (
        f"With {job.label('VISIT')}, the ids in '{field}' are read as site numbers, but they also "
        f"fit the q_id of that time's visits: {core.labels.label(ids[row])} would then be "
        f"{_name_visit(sample, visits[row][0])}. If they are, leave it empty."
    )
    return Matches([field], "q_site", sites, other)


def _of_this_time(job: jobs.Job, data: reading.Table, time: float) -> list[bool]:
    """A sheet may list all campaigns, or be that of the last one filled in again."""
    for field in fields_for(data, "q_time")[:1]:
        with data.layer.about(field):
            order = job.choice("DATE_ORDER", DATE_ORDERS)
            times = core.times.to_years(data.values(field), data.name_place, order=order)
        is_other = np.abs(times - time) > core.times.HALF_A_DAY
        if (np.abs(times - time) <= core.times.HALF_A_DAY).any():
            return (~is_other).tolist()
        if is_other.any():
            stated = core.errors.listing(map(core.times.describe, np.unique(times[is_other])))
            job.warn(
                f"Field '{field}' of {data.layer.title} says {stated}, but the values go to "
                f"{core.times.describe(time)}, as {job.label('VISIT')} says."
            )
    return [True] * len(data)


def _fits(targets: list[list[int]], other: list[list[int]]) -> bool:
    """Whether this reading of the ids leaves no more rows unmatched than the other."""
    return sum(map(bool, targets)) >= sum(map(bool, other))


def _name_visit(sample: reading.Table, row: int) -> str:
    site, time = core.labels.label(sample.values("q_site")[row]), sample.times("q_time")[row]
    return f"site {site} at {core.times.describe(time)}"


def _has_values(sample: reading.Table, data: reading.Table) -> list[bool]:
    """For each row of the sample, whether it has a value in a measured field of the data."""
    shared = [n for n in data.columns if sample.layer.find_field(n) and not n.startswith("q_")]
    filled = [[not core.values.is_missing(cell) for cell in sample.values(n)] for n in shared]
    measured = [cells for cells in filled if not all(cells)]
    return list(map(any, zip(*measured))) if measured else [False] * len(sample)


def by_row(
    job: jobs.Job, sample: reading.Table, data: reading.Table, field: str, targets: list[list[int]]
) -> Matches:
    """`targets` are the rows with these ids as their q_id. The ids may be site numbers."""
    ids = data.values(field)
    sites, done = by_id(job, sample, "q_site", ids, quietly=True), _has_values(sample, data)
    # The first campaign's q_id can equal its site numbers, and so take those of the second.
    differing = [
        row
        for row, (rows, visits) in enumerate(zip(targets, sites))
        if rows and visits and (rows[0] not in visits or (len(visits) > 1 and done[rows[0]]))
    ]
    if not differing or not _fits(sites, targets):
        return Matches([field], "q_id", targets)
    row = differing[0]
    shown = core.labels.label(ids[row])
    other = (
        f"The ids in '{field}' are read as q_id, which numbers the visits: {shown} is "
        f"{_name_visit(sample, targets[row][0])}. They also fit q_site, the site numbers that the "
        f"map shows. If {shown} means site {shown}, the values went to the wrong rows: give the "
        f"campaign's time as {job.label('VISIT')}."
    )
    return Matches([field], "q_id", targets, other)


def by_bag(
    job: jobs.Job, sample: reading.Table, data: reading.Table, field: str, targets: list[list[int]]
) -> Matches:
    """`targets` are each bag's rows at all times, since it has the same number at each."""
    planned, order = sample.times("q_time"), job.choice("DATE_ORDER", DATE_ORDERS)
    if job.given("VISIT"):
        is_due = _of_this_time(job, data, time := timing.listed(job, "VISIT")[0])
        targets = [rows if now else [] for rows, now in zip(targets, is_due)]
        keys, times = [field], np.full(len(data), time)
    else:
        if not (job.given("TIME_FIELD") or fields_for(data, "q_time")):
            job.require("VISIT", "Bags have the same numbers at every time, so this")
        keys = [
            field,
            key_field(job, data.layer, job.text("TIME_FIELD") or "q_time", "TIME_FIELD"),
        ]
        with data.layer.about(keys[1]):
            times = core.times.to_years(data.values(keys[1]), data.name_place, order=order)
    return Matches(
        keys, "q_bulk", core.tables.keys.at_times(targets, times, planned, data.name_place)
    )
