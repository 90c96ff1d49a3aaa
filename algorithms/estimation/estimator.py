"""The course of every estimator: each time's rows are analysed, and the results go out as one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

from ..base import Algorithm
from ..deferred import core, jobs, np, reading, report
from . import common, meanings

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from ...core.progress import Progress


class Findings(NamedTuple):
    """What one round of visits gives."""

    summaries: Mapping[str, core.estimation.Summary]
    answers: Sequence[str]
    page: Callable[[], report.Page]
    figures: Mapping[str, float | None] = {}
    """What the algorithm returns, unless a later time has figures too."""
    tables: Mapping[str, Mapping[str, NDArray[Any]]] = {}
    """The columns of further outputs, by their parameter."""
    write_if_last: Callable[[float | None], None] = lambda time: None
    """Writes the outputs that can show one time only."""


class Estimator(Algorithm):
    NAMES_VARIABLES = True
    """Whether each warning starts with the field that it is about."""

    def fields(self, job: jobs.Job, layer: reading.Layer) -> tuple[list[str], list[str]]:
        """The sample's measured fields, and the others that are needed."""
        raise NotImplementedError

    def analyse(
        self, job: jobs.Job, visits: reading.Round, measured: list[str], progress: Progress
    ) -> Findings:
        raise NotImplementedError

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer = job.layer("INPUT")
        measured, others = self.fields(job, layer)
        measured = list(dict.fromkeys(map(layer.field, measured)))
        others += meanings.fields(job, layer)
        sample, table = reading.read_sample(layer, [*measured, *others], job.progress(0, 20))
        reading.outcomes.warn_of_unconfirmed_zeros(table, measured)
        due = _fields_by_time(job, sample, table, measured)
        rounds = [
            (visits, fields)
            for visits, fields in zip(reading.rounds_of(sample, table), due)
            if fields
        ]

        by_time = {}
        for place, (visits, fields) in enumerate(rounds):
            start, end = (20 + 70 * step / len(rounds) for step in (place, place + 1))
            at = "" if visits.time is None else f"At time {core.times.describe(visits.time)}"
            with reading.naming(at) if at else nullcontext():
                by_time[visits.time] = found = self.analyse(
                    job, visits, fields, job.progress(start, end)
                )
            for answer in found.answers:
                job.info(f"{at}: {answer}" if at else answer)
        summaries = {time: found.summaries for time, found in by_time.items()}
        common.warn(job, summaries, named=self.NAMES_VARIABLES)
        common.write_estimates(job, summaries)
        _write_tables(job, by_time)
        found.write_if_last(visits.time)
        pages = {time: found.page for time, found in by_time.items()}
        common.write_report(job, lambda: report.over_time(pages, job.progress(90, 100)))
        return {name: value for found in by_time.values() for name, value in found.figures.items()}


def _write_tables(job: jobs.Job, by_time: Mapping[float | None, Findings]) -> None:
    for name in next(iter(by_time.values())).tables:
        writer = jobs.Writer(job, name)
        for time, found in by_time.items():
            columns = dict(found.tables[name])
            if time is not None:
                columns["time"] = np.full(len(next(iter(columns.values()))), time)
            writer.add(columns)
        writer.finish()


def _fields_by_time(
    job: jobs.Job,
    sample: core.design.Design | core.design.Network,
    table: reading.Table,
    fields: list[str],
) -> list[list[str]]:
    """For each time, the fields that have data."""
    if isinstance(sample, core.design.Design):
        return [fields]
    job.warn(*sample.warnings)
    rounds = core.estimation.rounds
    due: list[list[str]] = [[] for _ in sample.times]
    for field in fields:
        has_value = ~np.array([core.values.is_missing(value) for value in table.values(field)])
        with table.layer.about(field):
            used = rounds.times_with_data(sample, has_value)
        notes = rounds.skipped_times(sample, used) + rounds.left_open(sample, has_value, used)
        job.warn(*(f"'{field}': {note}" for note in notes))
        for place in used:
            due[place].append(field)
    return due
