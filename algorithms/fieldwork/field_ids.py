"""A sample's ids: checking them, finding their column in field data, and looking them up."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading

if TYPE_CHECKING:
    from ...core.arrays import Ints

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


def fields_for(data: reading.Table, name: str) -> list[str]:
    return core.tables.apps.fields_for(data.columns, name)


def key_field(job: jobs.Job, sheet: reading.Source, name: str, parameter: str) -> str:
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


def by_id(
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
    sample: reading.Table,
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
            f"{_about_higher_ids(sample, data, matches)}"
        )
    return len(named)


def _about_higher_ids(sample: reading.Table, data: reading.Table, matches: Matches) -> str:
    if matches.key == "q_unit":
        return ""

    def highest(cells: Iterable[Any]) -> int:
        """Of the numbers that ids end in, as in VF-040."""
        ends = (re.search(r"\d{1,15}$", core.labels.label(cell)) for cell in cells)
        return max((int(end[0]) for end in ends if end), default=0)

    ids = data.values(matches.fields[0])
    last = highest(sample.values(matches.key))
    if not 0 < last < highest(ids[row] for row in np.flatnonzero(matches.sites < 0)):
        return ""
    return (
        f" The sample's numbers end at {last}, so the data may belong to another draw. Check that "
        f"{sample.layer.title} is the whole sample that the crew had."
    )
