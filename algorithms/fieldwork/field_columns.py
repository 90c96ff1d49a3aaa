"""For `joinfielddata`: which columns of the field data are joined, and as what."""

from __future__ import annotations

from typing import Any

from ..deferred import core, jobs, np, reading
from ..parameters import DATE_ORDERS
from .field_ids import Matches

LIMIT_RULES = {"Stop": "stop", "Half the limit": "half", "Zero": "zero", "The limit": "limit"}


def is_design(name: str) -> bool:
    return name.strip().lower() in (*core.design.columns.NAMES, "q_lat", "q_lon")


def _came_from_design(name: str) -> bool:
    """Also as a caption, in a form's group, or as Collect Earth Online or a GPX file returns it."""
    key = core.tables.sheet.ungrouped(name).replace(" ", "_")
    key = key.removeprefix("pl_").removeprefix("ogr_")
    return is_design(key) or key == core.tables.apps.TEXT_LIST


def plain_name(name: str) -> str:
    return name.strip().lower() if is_design(name) else name


def _asked(job: jobs.Job, parameter: str) -> list[str]:
    if not job.given(parameter):
        return []
    return [job.text(parameter)] if parameter == "SPREAD_FIELD" else job.texts(parameter)


def chosen(job: jobs.Job, parameter: str, table: reading.Table) -> list[str]:
    """Those of a parameter's fields that this table has, perhaps inside a form's group."""
    fields_for = core.tables.apps.fields_for
    return [field for name in _asked(job, parameter) for field in fields_for(table.columns, name)]


def require_chosen(job: jobs.Job, tables: list[reading.Table]) -> None:
    """Each field that a parameter names must be in one of the tables."""
    names = [name for table in tables for name in table.columns]
    for parameter in ("FIELDS", "SPREAD_FIELD", "TEXT_FIELDS"):
        for name in _asked(job, parameter):
            if not core.tables.apps.fields_for(names, name):
                raise core.QuadratError(
                    f"{tables[0].layer.title} has no field '{name}', which is chosen in "
                    f"{job.label(parameter)}. Its fields are: {', '.join(names)}."
                )


def to_join(
    job: jobs.Job,
    sample: reading.Table,
    data: reading.Table,
    matches: Matches,
    *,
    is_repeat: bool = False,
) -> dict[str, list[Any]]:
    """The columns under the sample's names. In a form's repeat, a status is that of a tree."""
    tables, as_text = core.tables, set(chosen(job, "TEXT_FIELDS", data))
    as_text.update(tables.apps.declared_text(data.columns))
    status_fields, values = ([], {}) if is_repeat else _statuses(job, sample, data, as_text)
    of_the_app = tables.apps.own_fields(data.columns)
    is_form = is_repeat or tables.apps.is_form_export(data.columns)
    for name in _measured_fields(job, data, {*matches.fields, *status_fields}):
        job.check_cancelled()
        column, own = data.values(name), sample.layer.find_field(name)
        if own and matches.repeats_sample(sample, data, name):
            values[own] = [None if core.values.is_missing(value) else value for value in column]
        elif name in as_text or (
            is_form and core.notations.are_codes(core.values.distinct_texts(column))
        ):
            values[own or name] = tables.measured.as_labels(column)
        elif name in of_the_app:
            values[own or name] = tables.measured.as_found(column)
        else:
            values[own or name] = _measured(job, data, name, sample.values(own) if own else [])
    return values


def _measured_fields(job: jobs.Job, data: reading.Table, used: set[str]) -> list[str]:
    used = {*used, *chosen(job, "SPREAD_FIELD", data)}
    never = [n for n in data.columns if n in (data.layer.key_field, "fid") or _came_from_design(n)]
    if not job.given("FIELDS"):
        # Every waypoint has these, so they would make each site done.
        used.update(core.tables.apps.waypoint_fields(data.columns))
        return [name for name in data.columns if name not in used and name not in never]
    wanted = [name for name in chosen(job, "FIELDS", data) if name not in used]
    if refused := [name for name in wanted if name in never]:
        job.warn(f"{core.errors.quoted(refused)} is not joined, since the sample's own must stay.")
    return [name for name in dict.fromkeys(wanted) if name not in never]


def _statuses(
    job: jobs.Job, sample: reading.Table, data: reading.Table, as_text: set[str]
) -> tuple[list[str], dict[str, list[Any]]]:
    """The fields that give a status, and their words as q_status. `status` counts over q_status."""
    own = core.tables.apps.fields_for(data.columns, "q_status")
    plain = [
        name
        for name in core.tables.apps.fields_for(data.columns, "status", every=True)
        if name not in as_text and _is_status(sample, data, name)
    ]
    if not own and not plain:
        return [], {}
    words = reading.outcomes.entered_statuses(data, own, data.name_place)
    try:
        later = reading.outcomes.entered_statuses(data, plain, data.name_place)
    except core.QuadratError as error:
        raise core.QuadratError(
            f"{error} If the field means something else, choose it in {job.label('TEXT_FIELDS')}."
        ) from None
    return own + plain, {"q_status": [new or old for new, old in zip(later, words)]}


def _is_status(sample: reading.Table, data: reading.Table, name: str) -> bool:
    known = set(core.statuses.WORDS[1:])
    if sample.layer.find_field(name):
        # It may have come from the frame, where OK means anything.
        return bool(known & {core.labels.label(value).casefold() for value in data.values(name)})
    words = core.statuses.meanings(data.values(name))
    if words and not words & known:
        data.layer.note(
            f"Field '{name}' of {data.layer.title} holds {core.errors.quoted(sorted(words))}, and "
            "none of done, missed and outside. It is joined as ordinary data."
        )
        return False
    return True


def _measured(job: jobs.Job, data: reading.Table, name: str, earlier: list[Any]) -> list[Any]:
    order, rule = job.choice("DATE_ORDER", DATE_ORDERS), job.choice("BELOW_LIMIT", LIMIT_RULES)
    has_limits = core.fieldwork.limits.are_present(data.values(name))
    if has_limits and rule != "stop":
        return _with_limits(job, data, name, rule)
    try:
        with data.layer.about(name):
            column = core.tables.measured.as_values(
                data.values(name),
                data.name_both,
                data.layer.decimal,
                order,
                among_numbers=any(type(value) in (int, float) for value in earlier),
            )
    except core.QuadratError as error:
        remedy = f" {job.label('BELOW_LIMIT')} can enter the numbers." * has_limits
        raise core.QuadratError(
            f"{error}{remedy} If the field holds classes or notes, choose it in "
            f"{job.label('TEXT_FIELDS')}."
        ) from None
    if any(isinstance(value, str) for value in column):
        data.warn_of_missing_marks(name, f"choose the field in {job.label('TEXT_FIELDS')}")
    else:
        data.remark_on_numbers(name, np.array(column, dtype=float))
    return column


def _with_limits(job: jobs.Job, data: reading.Table, name: str, rule: Any) -> list[Any]:
    with data.layer.about(name):
        numbers, below, assumed = core.fieldwork.limits.substitute(
            data.values(name), rule, data.name_both, data.layer.decimal
        )
    place, count = f"In field '{name}' of {data.layer.title}", int((~np.isnan(numbers)).sum())
    meaning = next(label for label, one in LIMIT_RULES.items() if one == rule).lower()
    told = (
        f"{place}, {below.sum():,} of {count:,} values are below a limit, and count as {meaning}."
    )
    if 2 * below.sum() > count:
        job.warn(
            f"{told} So estimates depend on that choice. Zero and the limit give the lowest and "
            "the highest that they can be: try both."
        )
    else:
        job.info(told)
    if len(rows := np.flatnonzero(assumed)):
        job.warn(
            f"{place}, no limit is stated in {core.values.name_rows(rows, data.name_both)}, so "
            f"that of the other rows is used, which gives {numbers[rows[0]]:g}."
        )
    data.remark_on_numbers(name, numbers)
    return [None if np.isnan(number) else number for number in numbers.tolist()]
