"""quadrat:joinfielddata"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from .. import compat
from ..base import Algorithm
from ..deferred import core, jobs, np, reading
from ..estimation import timing
from ..parameters import Form, Start
from . import (
    field_columns,
    field_draw,
    field_forms,
    field_gaps,
    field_ids,
    field_keys,
    field_repeats,
)
from .field_places import Offsets
from .field_repeats import Part, Rows
from .field_review import Review

_TOLERANCE_M = 50


class JoinFieldData(Algorithm):
    ID = "joinfielddata"
    TITLE = "Join field data"
    GROUP = "fieldwork"
    TAGS = (
        "join,field sheet,csv,excel,xlsx,ods,spreadsheet,measurements,status,import,odk,kobo,"
        "trees,sum,depth,detection limit,gps"
    )
    HELP = (
        "Adds what was measured in the field to a sample, from a layer, a CSV or a spreadsheet.",
        "The field data need a column with each site's q_id. Their other columns are added, and "
        "a site that gets a value gets the status done. A column q_status or status can mark "
        "sites as missed or outside. Results of composites need a column q_bulk or bag instead.",
        "Exports of ODK, KoboToolbox and Collect Earth Online need no changes. A site whose row "
        "was rejected or flagged there is missed.",
        "Only matched rows change, and an empty cell erases nothing, so a second campaign adds "
        "to the first. The log lists the rows that match no site, and the sites without data.",
        "Several rows of a site, such as trees, can be summed or averaged, and depths or species "
        "can each get a column. For a form with repeats, choose the sheet or file of the repeat: "
        "that of its submissions is found beside it.",
        "Choose the sample that the crew had: every draw numbers its sites from 1. Data of "
        "another draw are refused if they hold q_seed, q_unit or the planned positions, as the "
        "files from Export for field work do. A sheet with only site numbers cannot be checked.",
        "Where the data hold the position visited, offset_m is its distance from the planned one.",
        "In monitoring, q_id numbers the visits. If the crew wrote the site numbers from the map, "
        "give the campaign's time.",
    )
    NEXT = (
        "Next, run Estimate on the sample with field data. To check a map, run Validate map for "
        "numbers, or Assess accuracy for classes."
    )
    NEXT_FOR_VISITS = (
        "Next, run Estimate on the result for each time, or Estimate change and trend once two "
        "times have data. Join later campaigns to this result."
    )

    def declare(self, form: Form) -> None:
        form.layer("INPUT", "Sample", start=Start(role="sample"))
        form.layer(
            "DATA",
            "Field data",
            start=Start(role="field data"),
            help="The file that came back from the field, or any table with a column q_id.",
        )
        form.field(
            "ID_FIELD",
            "Field with the q_id, or with the site if a time is given",
            of="DATA",
            defaultValue="q_id",
            optional=True,
        )
        form.field(
            "FIELDS",
            "Fields to join (all, if none are chosen)",
            of="DATA",
            allowMultiple=True,
            optional=True,
        )
        field_repeats.declare(form)
        form.choice(
            "BELOW_LIMIT",
            "Values below a detection limit, such as <0.05",
            field_columns.LIMIT_RULES,
        )
        form.text(
            "VISIT",
            "Monitoring: the campaign's year or date",
            optional=True,
            help="The ids are then site numbers, as the map shows them.",
        )
        form.field(
            "TIME_FIELD", "Monitoring: or a field with each row's time", of="DATA", optional=True
        )
        form.number(
            "TOLERANCE",
            "Distance from the planned position that is still the site (m)",
            _TOLERANCE_M,
            advanced=True,
        )
        form.field(
            "TEXT_FIELDS",
            "Fields to keep as text",
            of="DATA",
            allowMultiple=True,
            optional=True,
            advanced=True,
            help="For notes and codes that would be taken for numbers with a slip in them.",
        )
        form.output("OUTPUT", "Sample with field data", compat.ANY_GEOMETRY)
        form.figure("UNMATCHED", "Rows of field data that match no site")
        form.figure("MISSING", "Sites of the main sample without data or status")
        form.figure("MOVED", "Sites that were measured beyond the tolerance")

    def check(self, job: jobs.Job) -> None:
        if timing.one(job, "VISIT") is not None and job.given("TIME_FIELD"):
            raise core.QuadratError(
                f"Give either {job.label('VISIT')} or {job.label('TIME_FIELD')}, not both."
            )

    def execute(self, job: jobs.Job) -> dict[str, Any]:
        layer = job.layer("INPUT", job.progress(0, 5))
        sheet = job.layer("DATA", job.progress(5, 20))
        field_ids.require_ids(layer)
        sample = layer.read(layer.fields.names(), progress=job.progress(20, 30))
        table = sheet.read(sheet.fields.names(), progress=job.progress(30, 35))
        repeats = field_forms.Repeats(job, _without_units(job, table))
        matching = job.progress(35, 44)
        matches = field_keys.match(job, sample, repeats.form)
        matching(0.2)
        review = Review(repeats.form, matches)
        data, matches = review.data, review.matches
        matching(0.4)
        draw = field_draw.check(job, sample, data, matches)
        offsets = Offsets(job, sample, data, matches)
        if matches.other_reading and not (draw.sites_are_sure or offsets.confirm_sites):
            job.warn(matches.other_reading)
        matching(0.6)
        values = field_columns.to_join(job, sample, data, matches)
        review.mark_missed(sample, values)
        lifted = review.lifted(sample, values)
        sample = replace(sample, columns={**sample.columns, **lifted})
        unmatched = field_ids.count_unmatched(job, sample, data, matches, values)
        matching(0.8)

        rows = _rows(job, sample, Part(data, matches, values), repeats.parts(sample, review))
        with data.layer.about():
            joined = core.tables.join_data(
                {field_columns.plain_name(name): column for name, column in sample.columns.items()},
                rows.values,
                rows.targets,
                is_export=field_repeats.is_export(data),
                name_sample_row=sample.name_row,
                name_data_row=rows.name_row,
                progress=job.progress(50, 60),
            )
        if repeats.are_joined or not field_repeats.is_asked(job):
            field_repeats.warn_of_equal_rows(job, data, matches, values)
        job.warn(*joined.warnings)
        changes = {layer.find_field(name) or name: v for name, v in joined.columns.items()}
        offset, moved = offsets.report(joined.columns["q_status"])
        if not offset and job.number("TOLERANCE") != _TOLERANCE_M and not draw.sites_are_sure:
            job.warn(f"{job.label('TOLERANCE')} is not used, since the data have no positions.")
        result = reading.with_changes(sample, {**lifted, **changes, **offset}, job.progress(60, 70))
        jobs.copy_rows(job, "OUTPUT", result, {}, progress=job.progress(70, 100))

        matched = core.errors.counted(sum(map(bool, matches.targets)), "row")
        job.info(f"Joined {matched} of {data.layer.title}.")
        if not (draw.is_checked or offset):
            field_draw.note_unchecked(job, sample, data, matches)
        unmeasured = {*offsets.fields, *core.tables.apps.own_fields(data.columns)}
        field_gaps.report(job, sample, matches, rows, joined, unmeasured)
        return {
            "UNMATCHED": unmatched + repeats.orphans,
            "MISSING": len(joined.missing),
            "MOVED": moved,
        }

    def next_step(self, job: jobs.Job, results: dict[str, Any]) -> str:
        return self.NEXT_FOR_VISITS if job.layer("INPUT").find_field("q_time") else self.NEXT


def _without_units(job: jobs.Job, data: reading.Table) -> reading.Table:
    if not (found := reading.outcomes.units_in_first_row(data)):
        return data
    job.info(
        f"In {data.layer.title}, {data.name_place(0)} holds units "
        f"({core.errors.listing(found, most=4)}), and is left out."
    )
    return reading.some_rows(data, np.arange(1, len(data)))


def _rows(job: jobs.Job, sample: reading.Table, own: Part, repeats: list[Part]) -> Rows:
    """Beside its repeats, a form's own table has one row for a site, and nothing to combine."""
    data, whole = own.table, Rows(own.values, own.matches.targets, own.table.name_place)
    if repeats:
        return field_repeats.condensed(job, sample, whole, repeats)
    counts_rows = job.choice("REPEATED", field_repeats.RULES) == "sum"
    if not (own.values or data.layer.has_points or counts_rows):
        raise core.QuadratError(
            f"{data.layer.title} has no column to join besides {core.errors.quoted(data.columns)}. "
            "Check its separator and its header."
        )
    if not field_repeats.is_asked(job):
        return whole
    measured = dict(own.values)
    statuses = {"q_status": measured.pop("q_status")} if "q_status" in measured else {}
    parts = [own._replace(values=measured)]
    return field_repeats.condensed(job, sample, whole._replace(values=statuses), parts)
