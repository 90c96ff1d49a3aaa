"""The work of `mergelabels`."""

from __future__ import annotations

import re
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputLayerDefinition

from ...core.arrays import Ints
from ...core.errors import counted, quoted
from ...core.fieldwork import label_votes
from ...core.fieldwork.label_order import Tasks
from ...core.fieldwork.label_votes import REFEREE, STATE_COLUMN, Answer, Verdict, Votes
from ...core.values import name_rows
from .. import report
from ..convert.cells import Cells
from ..estimation import common
from ..job import Job, copy_rows
from ..reading import read_sample
from . import answers, classes, columns, lists, names, sites
from .columns import Legend

_KEEP_ANSWERS = "Choose another file or table, and add this one to the labels so that they count."


def run(job: Job) -> dict[str, Any]:
    _refuse_to_lose_answers(job)
    layer = job.layer("INPUT")
    sample = sites.Sites(read_sample(layer, sites.fields(layer), job.progress(0, 15))[1])
    found = answers.read(job, "LABELS", sample, job.progress(15, 40))
    earlier = sample.verdicts(classes.decoded(found.legend, sample.column("reference")))
    votes = label_votes.count(found.rows, earlier, sample.table.name_row, job.progress(42, 50))
    tally = report.LabelTally.of(votes.verdicts, sample.due(votes.verdicts), sample.strata)
    for sentence in report.label_headlines(tally, votes):
        job.info(sentence)
    job.progress(50, 54)(0)
    _warn(job, sample, earlier, votes, tally)
    job.progress(50, 54)(0.5)
    _write_sample(job, sample, found.legend, votes)
    _write_disputes(job, sample, found, votes)
    titles = found.legend.titles()
    common.write_report(
        job, lambda: report.labels_page(layer.name, tally, votes, found.rows, titles)
    )
    _refuse_to_lose_answers(job)
    return {
        "AGREEMENT": votes.agreement,
        "LABELLED": tally.with_class,
        "UNSURE": tally.total("guessed") + tally.total("unsure"),
        "DISPUTED": tally.total("disputed"),
        "UNLABELLED": tally.total("unlabelled"),
    }


def _refuse_to_lose_answers(job: Job) -> None:
    for name in ("OUTPUT", "OUTPUT_DISPUTED"):
        lists.refuse_to_lose_answers(job, name, _KEEP_ANSWERS)


def _warn(
    job: Job, sample: sites.Sites, earlier: list[Verdict], votes: Votes, tally: report.LabelTally
) -> None:
    def named(rows: Sequence[int]) -> str:
        return f"{counted(len(rows), 'site')} ({name_rows(np.array(rows), sample.table.name_row)})"

    def having(state: str, has_class: bool = False) -> list[int]:
        kinds = ((one.state, bool(one.reference)) for one in votes.verdicts)
        return [row for row, kind in enumerate(kinds) if kind == (state, has_class)]

    review = f"For a second look, turn on {job.label('REVIEW_UNSURE')}."
    review = "" if job.flag("REVIEW_UNSURE") else review
    if not votes.answers:
        job.warn(f"{job.label('LABELS')} holds no answer. Choose the layers that were filled in.")
    if rows := having("disputed"):
        job.warn(
            f"Disputed, and so without a class: {named(rows)}. Have someone label "
            f"{job.label('OUTPUT_DISPUTED')}, and merge again with that layer among the labels."
        )
    if rows := having("unsure"):
        job.warn(
            f"Unsure, without a class: {named(rows)}. Estimates take them as missing, which "
            f"flatters the map if it errs where labelling is hard. {review}".strip()
        )
    if rows := having("unsure", has_class=True):
        job.warn(f"Unsure, with a best guess that is used: {named(rows)}. {review}".strip())
    if rows := [row for row in having("missed") if earlier[row].state != "missed"]:
        job.warn(f"Marked as missed: {named(rows)}. Estimates take them as missing.")
    if count := tally.total("unlabelled"):
        job.warn(
            f"Unlabelled: {counted(count, 'site')}. Where labellers kept to their order, the "
            "others are a valid sample, and the intervals are only wider."
        )
    if rows := [row for row in votes.skipped if not sample.is_reserve[row]]:
        job.warn(
            f"Skipped, while later ones were labelled: {named(rows)}. Choosing among sites biases "
            "the estimates. Label them, or mark them as unsure."
        )
    if votes.answers and (bare := tally.strata_without_class):
        job.warn(
            f"No site has a class yet in {counted(len(bare), 'stratum', 'strata')}: "
            f"{quoted(bare)}. Nothing can be estimated until one has. Label more."
        )
    if votes.contradicted:
        job.warn(
            f"Copies of one labeller's list differ at {named(votes.contradicted)}. Those count as "
            "disputed. If one copy is older, leave it out. If two people filled them in, give one "
            "another number in the field 'labeller', and their agreement is counted."
        )
    pairs = enumerate(zip(earlier, votes.verdicts))
    if rows := [row for row, (old, new) in pairs if old.reference not in ("", new.reference)]:
        job.warn(
            f"The labels replace the class that {sample.table.layer.title} had at {named(rows)}."
        )


def _write_sample(job: Job, sample: sites.Sites, legend: Legend, votes: Votes) -> None:
    codes = [verdict.reference or None for verdict in votes.verdicts]
    # Numbers can be compared with map_class.
    are_whole = any(codes) and all(re.fullmatch("0|-?[1-9][0-9]{0,14}", c or "0") for c in codes)
    notes = [columns.text(cell) or None for cell in sample.column(sites.NOTES)]
    for site, given in votes.answers.items():
        notes[site] = "; ".join(dict.fromkeys(a.note for a in given if a.note)) or notes[site]
    due = sample.due(votes.verdicts)
    new = {
        "q_status": Cells(
            str, [v.status or old or None for v, old in zip(votes.verdicts, sample.statuses)]
        ),
        "reference": Cells(int, [c and int(c) for c in codes]) if are_whole else Cells(str, codes),
        **names.columns(sample.table, legend, codes),
        STATE_COLUMN: Cells(
            str, [v.state if is_due else None for v, is_due in zip(votes.verdicts, due)]
        ),
        sites.NOTES: Cells(str, notes),
    }
    copy_rows(job, "OUTPUT", sample.table, new, quietly=True, progress=job.progress(54, 70))


def _write_disputes(job: Job, sample: sites.Sites, found: answers.Labels, votes: Votes) -> None:
    states = ("disputed", "unsure") if job.flag("REVIEW_UNSURE") else ("disputed",)
    ruled = {row.site for row in found.rows if row.labeller == REFEREE and row.is_given}
    chosen = [s for s, one in enumerate(votes.verdicts) if one.state in states and s not in ruled]
    tag = zlib.crc32(repr(chosen).encode())
    # The sample's own order would give the strata away.
    rows = np.random.default_rng(tag).permutation(np.array(chosen, dtype=int))
    tasks = Tasks(rows, np.full(len(rows), REFEREE), np.arange(1, len(rows) + 1))
    said = [_summary(votes.answers.get(row, []), found.legend) for row in rows.tolist()]
    outlines, more = _outlines(sample, found, rows), {columns.EARLIER: Cells(str, said)}
    lists.write(job, "OUTPUT_DISPUTED", sample, tasks, outlines, found.legend, tag, more)
    if not chosen:
        _leave_unloaded(job, "OUTPUT_DISPUTED")


def _leave_unloaded(job: Job, name: str) -> None:
    """It is written all the same, for scripts and for a model's later steps."""
    given = job.parameters.get(name)
    if isinstance(given, QgsProcessingOutputLayerDefinition) and given.destinationProject:
        job.parameters[name] = unloaded = QgsProcessingOutputLayerDefinition(given)
        unloaded.destinationProject = None
        job.info(f"{job.label(name)} is empty, so it is not added to the project.")


def _summary(given: Sequence[Answer], legend: Legend) -> str | None:
    titles, parts = legend.titles(), []
    for one in sorted(given, key=lambda answer: answer.labeller):
        words = (titles.get(one.reference, one.reference), one.status, "unsure" * one.unsure)
        said = ", ".join(filter(None, (*words, one.note and f"“{one.note}”")))
        parts.append(f"Labeller {one.labeller}: {said}")
    return "; ".join(parts) or None


def _outlines(sample: sites.Sites, found: answers.Labels, rows: Ints) -> lists.Outlines:
    """Those that the labellers saw, if their layers have them all and alike."""
    shapes, kinds = np.full(len(rows), None, dtype=object), []
    for sheet in (one for one in found.sheets if one.table.layer.has_geometry):
        places = dict(zip(sheet.site.tolist(), range(len(sheet.site))))
        own = np.array([places.get(row, -1) for row in rows.tolist()], dtype=int)
        seen = lists.own_outlines(sheet.table, own[own >= 0])
        kinds.append(seen)
        if seen[1:] == kinds[0][1:]:
            shapes[own >= 0] = seen.shapes
    if kinds and all(shape is not None for shape in shapes):
        return kinds[0]._replace(shapes=shapes)
    return lists.own_outlines(sample.table, rows)
