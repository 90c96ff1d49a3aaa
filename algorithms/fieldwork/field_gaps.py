"""For `joinfielddata`: what the sites that got no value say about the data."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING, Any

from ..deferred import core, jobs, np, reading
from . import field_repeats
from .field_ids import MOST_IDS, Matches

if TYPE_CHECKING:
    from ...core.arrays import Ints
    from ...core.tables.join import Joined


def report(
    job: jobs.Job,
    sample: reading.Table,
    matches: Matches,
    rows: field_repeats.Rows,
    joined: Joined,
    unmeasured: Collection[str],
) -> None:
    """`unmeasured` names the joined columns that may well have gaps, such as a position."""
    gaps, words = core.fieldwork.gaps, joined.columns["q_status"]
    listed = sorted({row for targets in rows.targets for row in targets})
    measures = {name: cells for name, cells in joined.columns.items() if name not in unmeasured}
    done = [row for row in listed if words[row] == "done"]
    if sample.layer.find_field("q_phase"):
        # The first phase's other sites are not meant to be measured.
        phase = sample.numbers("q_phase")
        done = [row for row in done if phase[row] != 1]
    empty = gaps.without_number(measures, done)
    valueless = sorted(set().union(*empty.values()))
    if valueless:
        _warn_of_empty(job, sample, list(empty), valueless)
    if not len(missing := _of_these_campaigns(job, sample, matches, joined.missing)):
        return
    job.warn(
        f"No data or status for {core.errors.counted(len(missing), 'row')} of the main sample: "
        f"{_ids(sample, missing.tolist())}.{field_repeats.about_unlisted(job)}"
    )
    if matches.key in ("q_id", "q_site") and sample.layer.find_field("q_reserve"):
        names = filter(sample.layer.find_field, ("q_stratum", "q_time"))
        groups = list(zip(*map(sample.values, names), [None] * len(sample)))
        ranks = np.nan_to_num(sample.numbers("q_reserve")).astype(int).tolist()
        early = gaps.reserves_out_of_turn(groups, ranks, words, valueless).intersection(listed)
        if early:
            job.warn(
                "The data may belong to another draw: they have values for reserves whose turn "
                f"had not come ({_ids(sample, sorted(early))}), while sites of the main sample "
                f"have none. Check that {sample.layer.title} is the sample that the crew had. If "
                "it is not, every estimate from this result is wrong. If it is, give the sites "
                "and reserves that failed the status missed."
            )


def _ids(sample: reading.Table, rows: Sequence[Any]) -> str:
    ids = map(core.labels.label, map(sample.values("q_id").__getitem__, rows))
    return f"q_id {core.errors.listing(ids, most=MOST_IDS)}"


def _warn_of_empty(job: jobs.Job, sample: reading.Table, names: list[str], rows: list[int]) -> None:
    fields = "one or more of " * (len(names) > 1) + core.errors.quoted(names)
    job.warn(
        f"There is a row but no number in {fields} for {core.errors.counted(len(rows), 'site')}: "
        f"{_ids(sample, rows)}. Nearly all others have one. Such a site has the status done, as "
        "if it was visited, and estimates let the measured sites stand in for it. If it was not "
        "reached, write missed in a column q_status of the field data, or outside if it is no "
        "part of the survey. If nothing was found there, write 0. Then join again. If only the "
        "value was lost, nothing needs to be done."
    )


def _of_these_campaigns(job: jobs.Job, sample: reading.Table, matches: Matches, rows: Ints) -> Ints:
    """The visits of later campaigns cannot have data yet."""
    if not sample.layer.find_field("q_time"):
        return rows
    times = sample.times("q_time")
    is_later = times[rows] > times[matches.sites[matches.sites >= 0]].max()
    if is_later.any():
        later = core.errors.counted(is_later.sum(), "visit")
        job.info(f"Later campaigns have {later} without data.")
    return rows[~is_later]
