"""From the sample as drawn to the sample as observed."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ...arrays import Bools, Floats, Ints, group_sums
from ...errors import QuadratError, listing
from ..model import Design
from ..rows import Status
from . import missing_notes
from .chain import Adjusted
from .reserves import call_up


@dataclass(frozen=True, eq=False)
class Fieldwork:
    """What became of each stratum's rows. The first three add up to all that were due."""

    observed: Ints
    missed: Ints
    """Marked as missed, without a value, or no longer in the sample."""
    outside: Ints
    reserves: Ints
    """The reserves that were used, counted in first-stage units."""


@dataclass(frozen=True, eq=False)
class Response:
    design: Design
    """The observed rows as a sample in their own right, with rescaled weights."""
    rows: Ints
    """Their places in the design as drawn."""
    warnings: tuple[str, ...]
    fieldwork: Fieldwork
    adjust: Callable[[Adjusted], Adjusted] | None = None
    """What is left to do where only some of those rows are observations of their own."""


def lost_units(design: Design) -> tuple[int, int]:
    """How many first-stage units, and how many SSUs of the remaining PSUs, have no row."""
    first_stage = int(design.strata.drawn.sum() - design.present.sum())
    if not design.kind.two_stage:
        return first_stage, 0
    return first_stage, int(design.needed("psu_drawn")[design.primary_row].sum()) - len(design)


def observe(design: Design, has_value: Bools) -> Response:
    """Keep the observed rows and let them stand for the missing ones.

    An empty value, a lost row or the status `missed` is taken as missing at random within its
    PSU, and a whole unit or PSU within its stratum. A row outside the target needs no value.
    """
    return _observe(design, has_value, ~design.main)


def _observe(design: Design, has_value: Bools, is_reserve: Bools) -> Response:
    """`is_reserve` also flags those that have joined the sample already."""
    used, used_rows, notes = call_up(design, has_value)
    observed, rows, warnings = _reweight(used, has_value[used_rows], is_reserve[used_rows])
    outside, count = observed.has_status(Status.OUTSIDE), len(design.strata.labels)
    due = used.strata.drawn
    if used.kind.two_stage:
        first = used.primary_row
        ssus = group_sums(used.needed("psu_drawn")[first], used.stratum[first], count)
        due = due - used.present + ssus.astype(int)
    fieldwork = Fieldwork(
        observed=np.bincount(observed.stratum[~outside], minlength=count),
        missed=due - np.bincount(observed.stratum, minlength=count),
        outside=np.bincount(observed.stratum[outside], minlength=count),
        reserves=used.strata.drawn - design.strata.drawn,
    )
    return Response(observed, used_rows[rows], notes + warnings, fieldwork)


def observe_within(design: Design, has_value: Bools, wanted: Bools) -> Response:
    """Like `observe`, for a target that is known beforehand to hold only the `wanted` rows.

    The others keep their weight outside it. They need no value, so they cannot be missed, and do
    not stand for the rows that were.
    """
    if wanted.all():
        return observe(design, has_value)
    # Which reserves were used, and who stands for deleted rows, does not depend on the target.
    used, rows, notes = call_up(design, has_value)
    drawn_outside = replace(used, status=used.known_outside * Status.OUTSIDE)
    kept = observe(drawn_outside, np.ones(len(used), dtype=bool))
    rows = rows[kept.rows]
    reported = Status.OPEN if design.status is None else design.status
    status = np.where(wanted, reported, Status.OUTSIDE)[rows]
    beyond = (design.known_outside | ~wanted).astype(int)[rows]
    within = replace(kept.design, status=status, beyond=beyond)
    found = _observe(within, has_value[rows], ~design.main[rows])
    fieldwork = replace(
        found.fieldwork,
        missed=found.fieldwork.missed + kept.fieldwork.missed,
        reserves=used.strata.drawn - design.strata.drawn,
    )
    warnings = notes + kept.warnings + found.warnings
    return Response(found.design, rows[found.rows], warnings, fieldwork)


def _reweight(
    design: Design, has_value: Bools, is_reserve: Bools
) -> tuple[Design, Ints, tuple[str, ...]]:
    missed, outside = design.has_status(Status.MISSED), design.has_status(Status.OUTSIDE)
    observed = (has_value | outside) & ~missed
    if observed.all() and design.present.all() and not any(lost_units(design)):
        return design, np.arange(len(design)), ()
    warnings = missing_notes.of_gaps(design, observed, is_reserve)
    warnings += missing_notes.of_lost(design, lost_units(design))

    beyond = design.known_outside
    # A site that was reached but has no value is known to lie inside the target.
    reached = design.has_status(Status.DONE) & ~observed
    cell = design.primary if design.kind.two_stage else design.stratum
    measured = _count(cell, observed & ~outside)
    weight = design.weight * np.where(
        outside, 1, 1 + _count(cell, reached) / np.maximum(measured, 1)
    )
    settled = observed | (reached & (measured > 0))
    if (unsure := ~settled & np.isin(cell, cell[outside & ~beyond])).any():
        warnings += (missing_notes.of_unsure(design, unsure),)

    exempt = beyond
    if design.kind.two_stage:
        due = design.needed("psu_drawn") - _count(cell, beyond)
        answered = _count(cell, settled & ~beyond)
        weight *= np.where(beyond, 1, due / np.maximum(answered, 1))
        exempt = due == 0
        # Rows outside tell nothing about a PSU in which nothing inside was measured.
        unmeasured = (measured == 0) & (_count(cell, reached) > 0)
        observed = settled = observed & (exempt | ((answered > 0) & ~unmeasured))
    rows = np.flatnonzero(observed)
    _refuse_unobserved_strata(design, np.flatnonzero(observed & ~exempt), exempt)
    if design.kind.two_stage and beyond.any():
        weight *= _factors_by_weight(design, observed, beyond, exempt)
    else:
        weight *= _first_stage_factors(design, settled, exempt)
    if (design.certain & ~observed).any():
        warnings += (missing_notes.of_certain(design, design.certain & ~observed),)
    kept = design.take(rows)
    even = design.strata.even * kept.present / design.strata.drawn
    return kept.as_drawn(weight[rows], replace(design.strata, even=even)), rows, warnings


def _count(group: Ints, flagged: Bools) -> Floats:
    """For each row, how many in its group are flagged."""
    return group_sums(flagged, group, 0)[group]


def _first_stage_factors(design: Design, settled: Bools, exempt: Bools) -> Floats:
    """Drawn over observed units, among the stratum's certain ones and among its others."""

    def units(flagged: Bools) -> Floats:
        stratum = design.stratum[design.primary_row[np.unique(design.primary[flagged])]]
        return np.bincount(stratum, minlength=len(design.strata.labels))[design.stratum] * 1.0

    certain = design.certain & ~exempt
    others = settled & ~exempt & ~certain
    apart = certain & (units(certain & settled) > 0) & (units(others) > 0)
    due = design.strata.drawn[design.stratum] - units(exempt) - units(apart)
    factor = due / np.maximum(units(settled & ~exempt & ~apart), 1)
    factor[apart] = (units(apart) / np.maximum(units(apart & settled), 1))[apart]
    return np.where(exempt, 1, factor)


def _factors_by_weight(design: Design, observed: Bools, beyond: Bools, exempt: Bools) -> Floats:
    """For PSUs that stick out. One with few SSUs inside is soon wholly missed, and is small."""
    remains = _count(design.primary, observed) > 0
    group = 3 * design.stratum + beyond + exempt
    due, found = (group_sums(design.weight * rows, group, 0)[group] for rows in (True, remains))
    by_weight = np.divide(due, found, out=np.ones(len(design)), where=found > 0)
    return by_weight * _first_stage_factors(design, np.ones(len(design), dtype=bool), exempt)


def _refuse_unobserved_strata(design: Design, rows: Ints, exempt: Bools) -> None:
    count = len(design.strata.labels)
    wholly_exempt = np.bincount(
        design.stratum[design.primary_row], exempt[design.primary_row], count
    )
    observations = np.bincount(design.stratum[rows], minlength=count)
    observations += (wholly_exempt == design.strata.drawn) & (wholly_exempt > 0)
    if not len(rows):
        raise QuadratError("no row has a value. Fill in the field data first.")
    if not observations.all():
        names = listing(design.describe_stratum(h) for h in np.flatnonzero(observations == 0))
        raise QuadratError(
            f"there is no observation in {names}, so nothing stands for that part of the "
            "population. Measure there, or merge it with a similar stratum and declare the "
            "design again."
        )
