"""For `joinfielddata`: which rows of the sample each row of the field data is about."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading
from ..estimation import timing
from ..parameters import DATE_ORDERS

if TYPE_CHECKING:
    from ...core.arrays import Ints

_UNIT_FIELDS = ("q_unit", "unit_id")
_BAG_FIELDS = ("q_bulk", "bag", "composite")
MOST_IDS = 200


@dataclass(frozen=True, eq=False)
class Matches:
    fields: list[str]
    """Of the data: that of the id, and that of the time if there is one."""
    key: str
    """What the ids are: q_id, q_site, q_unit or q_bulk."""
    targets: list[list[int]]
    """For each row of the data, its rows in the sample."""
    other_reading: str = ""
    """In monitoring, a warning for when nothing else shows which ids these are."""

    @cached_property
    def sites(self) -> Ints:
        """Each row's first target; -1 if it has none."""
        return np.array([rows[0] if rows else -1 for rows in self.targets], dtype=int)

    def repeats_sample(self, sample: reading.Table, data: reading.Table, field: str) -> bool:
        """Whether a field of the data only has what the sample's field of that name has."""
        if not sample.layer.find_field(field):
            return False
        own, same = sample.values(field), core.tables.join.same
        pairs = zip(data.values(field), self.targets)
        return all(same(cell, own[row]) for cell, rows in pairs for row in rows)


def require_ids(layer: reading.Source) -> None:
    if not layer.find_field("q_id"):
        raise core.QuadratError(
            f"{layer.title} has no q_id, so it is no sample. If it was drawn elsewhere, run "
            "'Declare design' (quadrat:declaredesign) on it first."
        )


def refuse_repeated_ids(sample: reading.Table) -> None:
    if repeated := sample.groups("q_id", complete=True).repeated:
        raise core.QuadratError(
            f"In {sample.layer.title}, q_id {core.errors.listing(repeated)} occurs more than once. "
            "Remove the copied rows."
        )


def match(job: jobs.Job, sample: reading.Table, data: reading.Table) -> Matches:
    refuse_repeated_ids(sample)
    for name in filter(job.given, ("TIME_FIELD", "VISIT")):
        if not _has_visits(sample):
            raise core.QuadratError(
                f"{sample.layer.title} has no q_site and q_time, so it is no monitoring sample. "
                f"Leave {job.label(name)} empty."
            )
    name = _id_name(job, sample, data)
    if core.tables.repeats.is_repeat(data.columns) and not _fields_for(data, name):
        raise core.QuadratError(
            f"{data.layer.title} is a form's repeat, and the table of its submissions, with "
            f"{name}, was not found. Give the whole workbook from KoboToolbox, or keep the CSV "
            "files from ODK Central in one folder under their own names, without a filter."
        )
    field = _key_field(job, data.layer, name, "ID_FIELD")
    if _holds_bags(job, sample, data, field):
        return _by_bag(job, sample, data, field)
    if job.given("TIME_FIELD"):
        return _by_site_and_time(job, sample, data, field, job.text("TIME_FIELD"))
    if job.given("VISIT"):
        return _at_visit(job, sample, data, field)
    if field in _fields_for(data, "q_site"):
        return _by_site(job, sample, data, field)
    if core.tables.sheet.ungrouped(field) in _UNIT_FIELDS:
        return _by_unit(job, sample, data, field)
    return _by_row(job, sample, data, field)


def _has_visits(sample: reading.Table) -> bool:
    return all(map(sample.layer.find_field, ("q_site", "q_time")))


def _fields_for(data: reading.Table, name: str) -> list[str]:
    return core.tables.apps.fields_for(data.columns, name)


def _id_name(job: jobs.Job, sample: reading.Table, data: reading.Table) -> str:
    """Left at q_id, the parameter stands for whichever of the sample's ids the data have."""
    if (name := job.text("ID_FIELD") or "q_id").strip().lower() != "q_id":
        return name
    by_site = job.given("TIME_FIELD") or job.given("VISIT")
    names = ("q_site", "q_id", "q_bulk") if by_site else ("q_id", "q_site", "q_bulk")
    own = [n for n in names if sample.layer.find_field(n)]
    own += _BAG_FIELDS if "q_bulk" in own else ()
    return next((n for n in own if _fields_for(data, n)), name)


def _holds_bags(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> bool:
    """Bags and sites are both numbered from 1, so only a column's name tells them apart."""

    def is_named(*names: str) -> bool:
        return any(field in _fields_for(data, name) for name in names)

    if not sample.layer.find_field("q_bulk"):
        return is_named("q_bulk")
    if is_named(*_BAG_FIELDS):
        return True
    if is_named("q_id", "q_site", *_UNIT_FIELDS):
        return False
    bags, sites = (
        _by_id(job, sample, name, data.values(field), quietly=True) for name in ("q_bulk", "q_id")
    )
    if bags != sites and any(bags) and sum(map(bool, bags)) >= sum(map(bool, sites)):
        raise core.QuadratError(
            f"The numbers in '{field}' of {data.layer.title} could be those of bags or of sites. "
            "Rename that column to q_bulk if they are bags, or to q_id if they are sites."
        )
    return False


def _key_field(job: jobs.Job, sheet: reading.Source, name: str, parameter: str) -> str:
    found = core.tables.apps.fields_for(sheet.fields.names(), name)
    try:
        if len(found) > 1:
            raise core.QuadratError(
                f"{sheet.title} has {name} in several groups: {core.errors.quoted(found)}."
            )
        field = found[0] if found else sheet.field(name)
    except core.QuadratError as error:
        raise core.QuadratError(f"{error} Choose one as {job.label(parameter)}.") from None
    if not sheet.find_field(name):
        job.info(f"Field '{field}' of {sheet.title} is taken for {name}.")
    return field


def _by_site_and_time(
    job: jobs.Job, sample: reading.Table, data: reading.Table, id_field: str, time_name: str
) -> Matches:
    field = _key_field(job, data.layer, time_name, "TIME_FIELD")
    order, planned = job.choice("DATE_ORDER", DATE_ORDERS), sample.times("q_time")
    visits = _by_id(job, sample, "q_site", data.values(id_field))
    with data.layer.about(field):
        times = core.times.to_years(data.values(field), data.name_place, order=order)
        targets = core.tables.keys.at_times(visits, times, planned, data.name_place)
    return Matches([id_field, field], "q_site", targets)


def _by_site(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    if _has_visits(sample) and _fields_for(data, "q_time"):
        return _by_site_and_time(job, sample, data, field, "q_time")
    targets = _by_id(job, sample, "q_site", data.values(field))
    if any(len(rows) > 1 for rows in targets):
        raise core.QuadratError(
            f"The sites in '{field}' have several visits, so matching on q_site needs "
            f"{job.label('VISIT')} or {job.label('TIME_FIELD')}."
        )
    return Matches([field], "q_site", targets)


def _at_visit(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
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

    sites = among_due(_by_id(job, sample, "q_site", ids))
    visits = among_due(_by_id(job, sample, "q_id", ids, quietly=True))
    differing = [row for row, rows in enumerate(visits) if rows != sites[row]]
    if field not in _fields_for(data, "q_id") or not differing or not _fits(visits, sites):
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
    for field in _fields_for(data, "q_time")[:1]:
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


def _by_row(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    ids, namesake = data.values(field), sample.layer.find_field(field)
    targets = _by_id(job, sample, "q_id", ids)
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
    if not _has_visits(sample):
        return Matches([field], "q_id", targets)
    sites, done = _by_id(job, sample, "q_site", ids, quietly=True), _has_values(sample, data)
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


def _has_values(sample: reading.Table, data: reading.Table) -> list[bool]:
    """For each row of the sample, whether it has a value in a measured field of the data."""
    shared = [n for n in data.columns if sample.layer.find_field(n) and not n.startswith("q_")]
    filled = [[not core.values.is_missing(cell) for cell in sample.values(n)] for n in shared]
    measured = [cells for cells in filled if not all(cells)]
    return list(map(any, zip(*measured))) if measured else [False] * len(sample)


def _by_bag(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    """A composite's values go to the sites that have a part in it."""
    words = reading.outcomes.statuses_of(sample)
    has_reserves = sample.layer.find_field("q_reserve")
    is_spare = sample.numbers("q_reserve") > 0 if has_reserves else np.zeros(len(sample), bool)
    targets = [
        [row for row in rows if words[row] == "done" or not (words[row] or is_spare[row])]
        for rows in _by_id(job, sample, "q_bulk", data.values(field))
    ]
    if not _has_visits(sample):
        return Matches([field], "q_bulk", targets)
    # A bag has the same number at every time.
    planned, order = sample.times("q_time"), job.choice("DATE_ORDER", DATE_ORDERS)
    if job.given("VISIT"):
        is_due = _of_this_time(job, data, time := timing.listed(job, "VISIT")[0])
        targets = [rows if now else [] for rows, now in zip(targets, is_due)]
        keys, times = [field], np.full(len(data), time)
    else:
        if not (job.given("TIME_FIELD") or _fields_for(data, "q_time")):
            job.require("VISIT", "Bags have the same numbers at every time, so this")
        keys = [
            field,
            _key_field(job, data.layer, job.text("TIME_FIELD") or "q_time", "TIME_FIELD"),
        ]
        with data.layer.about(keys[1]):
            times = core.times.to_years(data.values(keys[1]), data.name_place, order=order)
    return Matches(
        keys, "q_bulk", core.tables.keys.at_times(targets, times, planned, data.name_place)
    )


def _by_unit(job: jobs.Job, sample: reading.Table, data: reading.Table, field: str) -> Matches:
    job.info(f"'{field}' of the field data is matched with q_unit.")
    targets = _by_id(job, sample, "q_unit", data.values(field))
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


def _by_id(
    job: jobs.Job, sample: reading.Table, field: str, ids: list[Any], *, quietly: bool = False
) -> list[list[int]]:
    """The rows with these ids in a `field` of the sample, if need be without a shared prefix."""
    keys, note = core.tables.keys, (lambda _: None) if quietly else job.info
    targets = keys.by_id(ids, sample.values(field))
    prefix, numbers = ("", []) if any(targets) else keys.without_prefix(ids)
    if not prefix:
        return targets
    # Names that the sample has itself need not be numbered like its rows.
    for name, cells in sample.columns.items():
        if any(isinstance(cell, str) for cell in cells) and any(named := keys.by_id(ids, cells)):
            own = sample.values(field)
            if any(len({own[row] for row in rows}) > 1 for rows in named):
                return targets
            note(f"The ids are matched with the sample's field '{name}', which holds them.")
            return named
    row = next(row for row, number in enumerate(numbers) if number is not None)
    note(f"The ids all start with '{prefix}', so '{ids[row]}' is read as {field} {numbers[row]}.")
    return keys.by_id(numbers, sample.values(field))


def count_unmatched(
    job: jobs.Job,
    data: reading.Table,
    matches: Matches,
    values: dict[str, list[Any]],
) -> int:
    keys, targets, named = matches.fields, matches.targets, []
    columns = [*map(data.values, keys), *values.values()]
    for row in np.flatnonzero(matches.sites < 0).tolist():
        cells = [column[row] for column in columns]
        if not all(map(core.values.is_missing, cells)):
            key = " at ".join(map(core.labels.label, cells[: len(keys)]))
            named.append(f"{key} ({data.name_place(row)})")
    listed = core.errors.listing(named, most=MOST_IDS if any(targets) else 5)
    if not any(targets):
        raise core.QuadratError(
            f"No row of {data.layer.title} matches the sample: '{keys[0]}' holds {listed}. Check "
            f"{job.label('ID_FIELD')}, and that the data belong to this sample."
        )
    if named:
        job.warn(
            f"No match in the sample for {core.errors.counted(len(named), 'row')} "
            f"of {data.layer.title}, with {keys[0]} {listed}."
        )
    return len(named)
