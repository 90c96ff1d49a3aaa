"""A sample as labelling sees it: its sites' ids and places, and the labels that it has."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ...core import labels
from ...core.arrays import Bools, Floats, Ints
from ...core.fieldwork import site_keys
from ...core.fieldwork.label_votes import STATE_COLUMN, STATES, Verdict
from ...core.values import is_missing, to_numbers
from ..reading import Source, Table, outcomes
from . import columns, names

NOTES = "ref_note"


def fields(sample: Source) -> list[str]:
    """Those that are needed besides the design's."""
    return list(filter(sample.find_field, (*names.REFERENCE, STATE_COLUMN, NOTES, *names.DRAWN)))


class Sites:
    def __init__(self, table: Table) -> None:
        self.table = table
        self.statuses = [word or "" for word in outcomes.entered_statuses(table, ["q_status"])]

    def column(self, name: str) -> list[Any]:
        """Empty cells if there is no such field."""
        found = self.table.layer.find_field(name)
        return self.table.values(found) if found else [None] * len(self.table)

    @cached_property
    def ids(self) -> list[str]:
        return list(map(labels.label, self.table.values("q_id")))

    @cached_property
    def lon_lat(self) -> Floats:
        with self.table.layer.about():
            return np.column_stack(
                [to_numbers(self.column(name), decimal="point") for name in ("q_lon", "q_lat")]
            )

    @cached_property
    def is_reserve(self) -> Bools:
        return to_numbers(self.column("q_reserve")) > 0

    @cached_property
    def is_unchosen(self) -> Bools:
        """In a first phase only, and so not to be labelled."""
        return to_numbers(self.column("q_phase")) == 1

    @cached_property
    def strata(self) -> labels.Groups:
        """Those within which a site without a label is like the others."""
        has_phases = self.table.layer.find_field("q_phase_h")
        return labels.group(self.column("q_phase_h" if has_phases else "q_stratum"))

    def units(self, rows: Ints) -> list[Any]:
        units = self.column("q_unit")
        return [units[row] for row in rows.tolist()]

    def keys(self, rows: Ints, run: object) -> list[str]:
        return site_keys.write(self.units(rows), self.lon_lat[rows], run)

    def verdicts(self, references: list[Any] | None = None) -> list[Verdict]:
        """As the columns are now: the user may have edited a class or a status since the merge."""
        found = []
        references = self.column("reference") if references is None else references
        # Without its classes, a merge is undone.
        states = self.column(
            STATE_COLUMN if self.table.layer.find_field("reference") else "reference"
        )
        for cell, stored, status in zip(references, states, self.statuses):
            state, code = columns.text(stored), "" if is_missing(cell) else labels.label(cell)
            if status in ("missed", "outside"):
                state = status
            elif code and state not in STATES[:4]:
                state = "settled" if state == "disputed" else "labelled"
            elif not code and state not in ("unsure", "disputed"):
                state = "unlabelled"
            found.append(Verdict(state, code))
        return found

    def due(self, verdicts: list[Verdict]) -> Bools:
        """All that have an answer or should get one."""
        spare = self.is_reserve | self.is_unchosen
        return ~spare | np.array([one.state != "unlabelled" for one in verdicts])
