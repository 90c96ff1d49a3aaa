"""For `joinfielddata`: several rows of a site as one, and zeros where a visit found nothing."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ..deferred import core, jobs, np, reading
from ..parameters import Form
from .field_columns import chosen
from .field_ids import Matches
from .field_zeros import Visits

if TYPE_CHECKING:
    from ...core.arrays import Bools
    from ...core.fieldwork.repeated import PerSite
    from ...core.progress import Progress
    from ...core.values import RowNamer

RULES = {"Stop if they differ": "stop", "Sum": "sum", "Mean": "mean"}


class Rows(NamedTuple):
    """Values to be joined, and for each of their rows its rows in the sample."""

    values: dict[str, list[Any]]
    targets: list[list[int]]
    name_row: RowNamer


class Part(NamedTuple):
    """A table that can have several rows for a site."""

    table: reading.Table
    matches: Matches
    values: dict[str, list[Any]]
    repeat: str = ""
    """Its name, if it is a form's repeat."""


def declare(form: Form) -> None:
    form.choice(
        "REPEATED",
        "Several rows of one site",
        RULES,
        help="Such as trees or replicates. A sum also gives their number, as n_rows.",
    )
    form.field(
        "SPREAD_FIELD",
        "A column for each value of this field, such as depth or species",
        of="DATA",
        optional=True,
    )
    form.flag(
        "ZERO_IF_ABSENT",
        "A visited site without rows has 0",
        help="As a plot without trees. Visited are the sites that are done or have other values "
        "in these data. If nothing records that, all but the missed and outside ones are.",
    )


def is_asked(job: jobs.Job) -> bool:
    rule = job.choice("REPEATED", RULES)
    return rule != "stop" or job.given("SPREAD_FIELD") or job.flag("ZERO_IF_ABSENT")


def about_unlisted(job: jobs.Job) -> str:
    """The end of the warning about sites without data. Left out, empty plots raise the mean."""
    if job.flag("ZERO_IF_ABSENT"):
        return " They get no 0. If they were visited, list them with the status done."
    if job.choice("REPEATED", RULES) == "sum":
        return (
            " If they were visited and nothing was there, run this with "
            f"{job.label('ZERO_IF_ABSENT')}, or estimates will be too high."
        )
    return ""


def spread_field(job: jobs.Job, table: reading.Table) -> str:
    return next(iter(chosen(job, "SPREAD_FIELD", table)), "")


def is_export(table: reading.Table) -> bool:
    """Whether the data began as a copy of the sample."""
    return any(map(table.layer.find_field, ("q_design", "q_weight")))


def condensed(job: jobs.Job, sample: reading.Table, whole: Rows, parts: list[Part]) -> Rows:
    """`whole`, which needs no combining, and then a row for each site of the `parts`."""
    if job.given("SPREAD_FIELD") and not any(spread_field(job, part.table) for part in parts):
        raise core.QuadratError(
            f"{job.label('SPREAD_FIELD')} must be a field of the repeated rows."
        )
    steps = np.linspace(44, 47, len(parts) + 1).tolist()
    found = [
        _per_site(job, sample, part, job.progress(*steps[at : at + 2]))
        for at, part in enumerate(parts)
    ]
    columns: dict[str, list[Any]] = {}
    absent: dict[str, Bools] = {}
    for part, one in zip(parts, found):
        others = [whole.values, *(other.columns for other in found if other is not one)]
        taken = {name.lower() for names in others for name in names}
        # A bag has several sites, and the first of them holds its values so far.
        source = np.arange(len(sample))
        for rows in (rows for rows in part.matches.targets if len(rows) > 1):
            source[rows] = rows[0]
        for place, (name, cells) in enumerate(one.columns.items()):
            job.progress(47, 48)(place / len(one.columns))
            own = f"{part.repeat}_{name}" if name.lower() in taken else name
            own = sample.layer.find_field(own) or own
            columns[own] = [cells[row] for row in source.tolist()]
            if name in one.absent:
                absent[own] = one.absent[name][source]
    listed = whole.targets + [rows for part in parts for rows in part.matches.targets]
    job.progress(48, 49)(0)
    visits = Visits(job, sample, whole.values, whole.targets, listed, columns, absent)
    job.progress(48, 49)(0.5)
    if parts[0].repeat:
        visits.count_every_row()
    if job.flag("ZERO_IF_ABSENT"):
        visits.fill_with_zeros(lists_all_sites=is_export(parts[0].table))
        if job.given("SPREAD_FIELD"):
            stems = [[*part.values, _count_name(part)] for part in parts]
            visits.warn_of_earlier_kinds([stem for names in stems for stem in names])
        if job.choice("REPEATED", RULES) == "mean":
            job.warn(
                "A site without rows gets the mean 0. That suits cover or counts, but not the "
                "size of trees that are not there."
            )
    elif job.choice("REPEATED", RULES) == "sum":
        visits.warn_of_gaps()
    job.progress(48, 49)(0.9)
    each = enumerate(zip(*columns.values()))
    sites = [row for row, cells in each if cells.count(None) < len(cells)]
    before, after = [None] * len(whole.targets), [None] * len(sites)
    values = {name: [*cells, *after] for name, cells in whole.values.items()}
    for place, (name, cells) in enumerate(columns.items()):
        job.progress(49, 50)(place / len(columns))
        values[name] = [*whole.values.get(name, before), *(cells[site] for site in sites)]
    return Rows(
        values,
        [*whole.targets, *([site] for site in sites)],
        lambda row: whole.name_row(row) if row < len(before) else "the site's combined rows",
    )


def _per_site(job: jobs.Job, sample: reading.Table, part: Part, progress: Progress) -> PerSite:
    table, kinds, rule = part.table, None, job.choice("REPEATED", RULES)
    if field := spread_field(job, table):
        cells = [None if core.values.is_missing(cell) else cell for cell in table.values(field)]
        kinds = replace(table, columns={field: cells}).groups(field)
    progress(0.1)
    places = core.fieldwork.places
    of_the_site = {
        *core.tables.apps.own_fields(table.columns),
        *places.position_fields(table.columns, places.visited(table.columns)),
        *_of_the_frame(sample, part),
    }
    rows = core.fieldwork.repeated.Listing(
        part.values,
        part.matches.sites,
        table.name_both,
        as_text=[
            sample.layer.find_field(name) or name for name in chosen(job, "TEXT_FIELDS", table)
        ],
        of_the_site={sample.layer.find_field(name) or name for name in of_the_site},
        kinds=kinds,
        count_name=_count_name(part),
        all_are_items=bool(part.repeat),
    )
    with table.layer.about():
        found = core.fieldwork.repeated.per_site(
            rows, len(sample), rule, core.progress.part(progress, 0.3, 1)
        )
    for note in found.notes:
        job.info(f"In {table.layer.title}, {note}")
    job.warn(*(f"In {table.layer.title}, {warning}" for warning in found.warnings))
    if rule == "stop":
        sites = part.matches.sites.tolist()
        codes = [0] * len(sites) if kinds is None else kinds.codes.tolist()
        cells_of = [[site, code] if site >= 0 else [] for site, code in zip(sites, codes)]
        own = {n: c for n, c in part.values.items() if any(map(_is_number, c))}
        measured = {n: c for n, c in own.items() if n not in rows.of_the_site}
        warn_of_equal_rows(job, table, replace(part.matches, targets=cells_of), measured)
    job.info(f"From {table.layer.title}: {core.errors.listing(found.columns, most=20)}.")
    return found


def _count_name(part: Part) -> str:
    return f"n_{part.repeat or 'rows'}"


def _is_number(cell: Any) -> bool:
    return type(cell) in (int, float)


def _of_the_frame(sample: reading.Table, part: Part) -> list[str]:
    """The sample's attributes in each row. Unlike a measurement, they reach unvisited sites."""
    is_open = [word is None for word in reading.outcomes.statuses_of(sample)]
    return [
        name
        for name in part.table.columns
        if part.matches.repeats_sample(sample, part.table, name)
        and any(
            (unvisited or is_export(part.table)) and not core.values.is_missing(cell)
            for unvisited, cell in zip(is_open, sample.values(name))
        )
    ]


def warn_of_equal_rows(
    job: jobs.Job, data: reading.Table, matches: Matches, values: dict[str, list[Any]]
) -> None:
    # An export of the sample has a row for each draw of a unit.
    if matches.key == "q_unit" and data.layer.find_field("q_id"):
        return
    if len(rows := core.tables.join.repeated_rows(values, matches.targets)):
        named = core.values.name_rows(rows, data.name_both)
        job.warn(
            f"In {data.layer.title}, the id and values of an earlier row are repeated in "
            f"{core.errors.counted(len(rows), 'row')}: {named}. They count once. If they are "
            f"separate trees or other items, choose the sum in {job.label('REPEATED')}."
        )
