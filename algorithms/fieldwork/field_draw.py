"""For `joinfielddata`: telling field data that belong to another draw with the same ids."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

from ..deferred import core, jobs, np, reading
from . import field_places
from .field_ids import Matches

if TYPE_CHECKING:
    from ...core.arrays import Ints


class _Comparison(NamedTuple):
    subject: str
    fields: list[str]
    compared: int
    differing: Ints
    """Rows of the data."""
    example: Callable[[int], str]


class Evidence(NamedTuple):
    is_checked: bool
    """Whether the data of another draw would have shown."""
    sites_are_sure: bool


def check(job: jobs.Job, sample: reading.Table, data: reading.Table, matches: Matches) -> Evidence:
    """Refuse data of which most rows disagree with the sample."""
    if matches.key == "q_bulk":
        return Evidence(is_checked=False, sites_are_sure=False)
    found = [*_by_labels(sample, data, matches), *_by_position(job, sample, data, matches)]
    for one in (one for one in found if 2 * len(one.differing) > one.compared):
        cause = (
            "The data seem to belong to another draw: join them to the sample that the crew had."
        )
        if sample.layer.find_field("q_site") and one.subject != "q_seed":
            cause += (
                f" Or site numbers and the q_id of visits are mixed up: with {job.label('VISIT')} "
                "the ids are site numbers."
            )
        row = int(one.differing[0])
        raise core.QuadratError(
            f"{data.layer.title} disagrees with {sample.layer.title} on {one.subject} in "
            f"{len(one.differing):,} of {core.errors.counted(one.compared, 'row')}: "
            f"{data.name_both(row)} {one.example(row)}. {cause} If they do belong here, remove "
            f"{core.errors.quoted(one.fields)} from them."
        )
    for one in (one for one in found if len(one.differing)):
        job.warn(
            f"In {data.layer.title}, {one.subject} is not that of the sample in "
            f"{core.values.name_rows(one.differing, data.name_both)}. The values are used. Check "
            "that the ids are right, and that no rows of another draw are among them."
        )
    compared = {one.subject for one in found if one.compared} - {"q_time"}
    return Evidence(
        is_checked=bool(compared - {"q_site"}) or matches.key == "q_unit",
        sites_are_sure=bool(compared - {"q_seed"}),
    )


def note_unchecked(
    job: jobs.Job, sample: reading.Table, data: reading.Table, matches: Matches
) -> None:
    kind = "bag" if matches.key == "q_bulk" else "site"
    job.info(
        f"Which draw {data.layer.title} belongs to cannot be checked: it is matched on {kind} "
        "numbers alone, and every draw has those. Make sure that "
        f"{sample.layer.title} is the sample that the crew had."
    )


def _field(data: reading.Table, name: str) -> str:
    return next(iter(core.tables.apps.fields_for(data.columns, name)), "")


def _by_labels(
    sample: reading.Table, data: reading.Table, matches: Matches
) -> Iterator[_Comparison]:
    # What was found in a unit holds whichever draw led there.
    names = {"q_id": ("q_seed", "q_unit", "q_site", "q_time"), "q_site": ("q_seed", "q_unit")}
    for name in names.get(matches.key, ()):
        if (field := _field(data, name)) and sample.layer.find_field(name):
            yield _compare(name, field, data.values(field), sample.values(name), matches.sites)


def _compare(name: str, field: str, cells: list[Any], own: list[Any], site: Ints) -> _Comparison:
    missing, label = core.values.is_missing, core.labels.label
    rule = {"q_seed": _same_seed, "q_time": _same_time}.get(name, core.tables.join.same)
    agree = cache(rule)
    pairs = {
        row: (cells[row], own[target])
        for row, target in enumerate(site.tolist())
        if target >= 0 and not missing(cells[row]) and not missing(own[target])
    }
    differing = np.array([row for row, pair in pairs.items() if not agree(*pair)], dtype=int)

    def example(row: int) -> str:
        return f"has {label(pairs[row][0])}, and the sample {label(pairs[row][1])}"

    return _Comparison(name, [field], len(pairs), differing, example)


def _same_seed(cell: Any, own: Any) -> bool:
    """A spreadsheet saves 1234567891 as it shows it, such as 1.23E+09 or 1,234,567,891."""
    if core.tables.join.same(cell, own):
        return True
    shown = {
        float(f"{seed:.{digits}e}")
        for seed in core.numerals.readings(str(own))
        for digits in (range(2, 10) if seed >= 1e6 else [9])
    }
    return bool(shown.intersection(core.numerals.readings(str(cell))))


def _same_time(cell: Any, own: Any) -> bool:
    """The time may have been rounded, or replaced by the day of the visit."""
    try:
        first, second = core.times.to_years([cell, own])
    except core.QuadratError:
        return True
    return bool(abs(first - second) < 1)


def _by_position(
    job: jobs.Job, sample: reading.Table, data: reading.Table, matches: Matches
) -> Iterator[_Comparison]:
    fields = [_field(data, "q_lon"), _field(data, "q_lat")]
    are_plots = not all(fields)
    if are_plots and not (fields := core.tables.apps.plot_centres(data.columns)):
        return
    places, site = core.fieldwork.places, matches.sites
    points = places.degrees(*map(data.values, fields))
    plan = np.where(site[:, None] < 0, np.nan, field_places.planned(job, sample)[site])
    metres = core.geometry.geodesy.distances(plan, points)
    allowed = job.number("TOLERANCE") + places.rounding(points) + places.rounding(plan)
    is_far = metres > allowed
    if are_plots:
        # A plot's sample points lie around its centre, and a polygon's centre anywhere in it.
        far = np.flatnonzero(is_far)
        is_far[far] = ~field_places.inside_own_unit(job, sample, site[far], points[far])
        is_far &= ~np.isin(site, site[~is_far & ~np.isnan(metres)])
    yield _Comparison(
        "the plots' position" if are_plots else "q_lat and q_lon",
        fields,
        int((~np.isnan(metres)).sum()),
        np.flatnonzero(is_far),
        lambda row: f"lies {metres[row]:,.0f} m from its site, beyond {job.label('TOLERANCE')}",
    )
