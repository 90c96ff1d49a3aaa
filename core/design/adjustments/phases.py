"""Two phases: all rows are looked at cheaply, and a random part of them is measured.

Sources: Särndal, Swensson and Wretman (1992), Model Assisted Survey Sampling, chapter 9;
Mandallaz (2008), Sampling Techniques for Forest Inventories, chapters 4 and 5.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ... import labels
from ...arrays import Bools, Ints, Values, first_rows, group_sums
from ...errors import QuadratError, counted, quoted
from ...values import RowNamer, name_rows, row_number, to_numbers
from ..model import Design
from ..rows import Status
from ..stored import RESTORE, StoredColumns
from . import composites
from .amendment import NONE, Amendment
from .phase_columns import (
    CANDIDATES,
    CHOSEN,
    PHASE,
    STRATA,
    STRATUM,
    arrays_of,
    is_due,
    pool_of,
    whole_units,
)
from .phase_weights import adjusted, observe_second, with_lost_rows
from .reserves import call_up
from .response import Fieldwork, Response, observe_within

_WHOLE_SAMPLE = (
    "The rows that are not measured carry the first phase. Clear any filter or selection, and "
    "join the field data to the whole sample."
)
# Of a chi-square test that the strata were measured at one rate.
_UNLIKELY = 0.001


class Phases(Amendment):
    name = "phase"
    columns = (PHASE, STRATUM, CANDIDATES, CHOSEN, STRATA)
    reweighs = True

    def check(self, design: Design) -> None:
        composites.refuse_beside(design, "a second phase")

    def check_stored(self, design: Design, stored: StoredColumns) -> None:
        if not (pool := pool_of(design)).any():
            raise QuadratError(f"No row of the second phase's draw is left. {_WHOLE_SAMPLE}")
        strata = labels.group(design.needed(STRATUM.name))
        group = np.unique(2 * strata.codes + pool, return_inverse=True)[1]
        for column in (CANDIDATES, CHOSEN):
            stored.constant(column.stored, group)
        first = first_rows(group)
        first = first[pool[first]]
        due, chosen = (design.needed(column.name)[first] for column in (CANDIDATES, CHOSEN))
        found, drawn = np.bincount(group)[group[first]], design.needed(STRATA.name)[0]
        if len(first) > drawn or (found > due).any():
            raise QuadratError(f"{STRATUM.stored} was changed. {RESTORE}")
        if len(first) < drawn:
            raise QuadratError(
                f"The second phase was drawn in {drawn} strata, and only "
                f"{quoted(design.needed(STRATUM.name)[first])} have rows left. {_WHOLE_SAMPLE}"
            )
        if (due > chosen).any() and (design.needed(PHASE.name)[pool] == 2).all():
            raise QuadratError(f"Only rows with q_phase 2 are left. {_WHOLE_SAMPLE}")

    def at_one_time(self, sites: Design, visited: Design) -> Design:
        if len(visited) == len(sites):
            return visited
        second, strata = visited.needed(PHASE.name) == 2, visited.needed(STRATUM.name)
        return self.added_to(visited, **arrays_of(second, strata, pool_of(visited)))

    def may_be_placed(self, design: Design) -> Bools:
        return is_due(design)

    def observe(self, design: Design, has_value: Bools, wanted: Bools) -> Response:
        """A row that was not chosen needs no value, and one that was stays in the first phase."""
        used, rows, warnings = call_up(design, has_value)
        has_value, wanted = has_value[rows], wanted[rows]
        stays = used.needed(STRATUM.name) != NONE
        status = np.zeros(len(used), dtype=int) if used.status is None else used.status
        warnings += _unused(stays & ~is_due(used), has_value, status)
        cleared = replace(used, status=np.where(stays, Status.OPEN, status))
        first = observe_within(cleared, has_value | stays, wanted | stays)

        kept = first.rows
        due = np.flatnonzero(is_due(used)[kept])
        second = observe_second(used, kept[due], has_value, wanted, stays)
        measured = due[second.rows]
        factor = ~stays[kept] * 1.0
        factor[measured] = second.design.weight
        status = np.zeros(len(kept), dtype=int)
        status[~stays[kept] & first.design.has_status(Status.OUTSIDE)] = Status.OUTSIDE
        status[measured[second.design.has_status(Status.OUTSIDE)]] = Status.OUTSIDE
        beyond = first.design.known_outside.astype(int)
        beyond[measured] = second.design.known_outside

        by_stratum = partial(group_sums, group=first.design.stratum, count=len(used.present))
        outside = status == Status.OUTSIDE
        missed = np.isin(np.arange(len(kept)), due) & (factor == 0)
        fieldwork = Fieldwork(
            observed=by_stratum((factor > 0) & ~outside).astype(int),
            missed=first.fieldwork.missed + by_stratum(missed).astype(int),
            outside=by_stratum(outside).astype(int),
            reserves=used.strata.drawn - design.strata.drawn,
        )
        warnings += first.warnings + tuple(f"Second phase. {text}" for text in second.warnings)
        adjust = partial(adjusted, factor=factor, status=status, beyond=beyond)
        return Response(with_lost_rows(first.design), rows[kept], warnings, fieldwork, adjust)


PHASES = Phases()


def refuse(design: Design, reason: str) -> None:
    if PHASES.is_in(design):
        raise QuadratError(f"This sample has a second phase. {reason}")


def candidates(design: Design) -> Bools:
    """The rows that a second phase is drawn from: those in use, and neither missed nor outside."""
    found = np.zeros(len(design), dtype=bool)
    found[call_up(design, np.zeros(len(design), dtype=bool))[1]] = True
    return found & ~design.has_status(Status.MISSED) & ~design.has_status(Status.OUTSIDE)


def in_two_phases(design: Design, second: Bools, strata: labels.Groups, pool: Bools) -> Design:
    """`design` with the rows of its `second` phase, drawn within `strata` from those of `pool`.

    A reserve that is used later is measured, and joins its stratum.
    """
    names = strata.row_labels
    waiting = ~design.main & design.has_status(Status.OPEN) & np.isin(names, list(set(names[pool])))
    return PHASES.added_to(design, **arrays_of(second, np.where(pool | waiting, names, NONE), pool))


def declare_phases(
    design: Design,
    phase: Values,
    strata: Values | labels.Groups | None = None,
    *,
    name_row: RowNamer = row_number,
) -> Design:
    """Describe two phases: `design` is the first, and `phase` is 2 in the rows that were measured.

    Those are a simple random sample of the rows or whole clusters, within any `strata`.

    >>> from quadrat.core.design import declare
    >>> from quadrat.core.estimation import mean
    >>> design = declare_phases(declare(6), [2, 2, 1, 1, 2, 2], list("aaaabb"))
    >>> round(mean(design, [1, 3, None, None, 7, 9]).estimate, 6)
    4.0
    """
    numbers = to_numbers(phase, name_row)
    groups = labels.single_group(len(design)) if strata is None else labels.group(strata)
    if not len(numbers) == len(groups.codes) == len(design):
        raise QuadratError(f"Each of the design's {len(design)} rows needs its phase.")
    if len(unfit := np.flatnonzero((numbers != 1) & (numbers != 2))):
        raise QuadratError(
            f"The phase is neither 1 nor 2 in {name_rows(unfit, name_row)}. Give 2 to the rows "
            "that were chosen to be measured, and 1 to the others."
        )
    second, outside = numbers == 2, design.has_status(Status.OUTSIDE)
    # If a row that nobody visited is marked as outside, the first phase has told that of all.
    pool = ~outside if (outside & ~second).any() else np.ones(len(design), dtype=bool)
    if len(empty := np.intersect1d(groups.rows_without_label(), np.flatnonzero(pool))):
        raise QuadratError(
            f"The second phase's stratum is empty in {name_rows(empty, name_row)}. It must be "
            "known for the whole first phase. Fill it in."
        )
    if not (second & pool).any():
        raise QuadratError("No row has the phase 2. Give that to the rows that were measured.")
    if unmet := set(groups.codes[pool].tolist()) - set(groups.codes[pool & second].tolist()):
        raise QuadratError(
            f"No row has the phase 2 in the second phase's stratum "
            f"{quoted(groups.labels[code] for code in sorted(unmet))}, so nothing stands for it. "
            "Merge it with a similar stratum."
        )
    return in_two_phases(design, second, groups, pool)


def uneven_rates(design: Design) -> tuple[str, ...]:
    """A warning if a declared second phase without strata seems to have followed the first's."""
    from scipy.special import chdtrc

    units = design.primary_row[pool_of(design)[design.primary_row]]
    second = design.needed(PHASE.name)[units] == 2
    stratum = np.unique(design.stratum[units], return_inverse=True)[1]
    if design.needed(STRATA.name)[0] > 1 or not stratum.any() or second.all() or not second.any():
        return ()
    expected = np.bincount(stratum) * second.mean()
    gaps = (np.bincount(stratum, second) - expected) ** 2 / (expected * (1 - second.mean()))
    warning = (
        "The strata differ much in the share of their rows that was measured. If the second phase "
        "was drawn within them, give them as its strata too, or the estimates will be biased."
    )
    return (warning,) if chdtrc(len(gaps) - 1, gaps.sum()) < _UNLIKELY else ()


def knows_more_of(design: Design, classes: labels.Groups) -> bool:
    """Whether a whole first phase has these classes, and its second was not drawn within them."""
    if not PHASES.is_in(design) or pool_of(design)[classes.rows_without_label()].any():
        return False
    strata, codes = labels.group(design.needed(STRATUM.name)).codes, classes.codes
    pairs = np.unique([strata[pool_of(design)], codes[pool_of(design)]], axis=1)
    return len(np.unique(pairs[0])) < pairs.shape[1]


def chosen_strata(design: Design) -> Ints:
    """The second phase's stratum, from 1, of each row that it chose. Any other row has 0."""
    if not PHASES.is_in(design):
        return np.zeros(len(design), dtype=int)
    return (labels.group(design.needed(STRATUM.name)).codes + 1) * (design.needed(PHASE.name) == 2)


def check_visit(design: Design, time: str) -> list[str]:
    """Refuse or warn of one time's part of a sample, while the plan can still be changed."""
    if not PHASES.is_in(design):
        return []
    rows = np.flatnonzero(pool_of(design))
    strata = labels.group(design.needed(STRATUM.name)[rows])
    chosen = np.flatnonzero(design.needed(PHASE.name)[rows] == 2)
    unit = design.primary[rows] if whole_units(design) else rows
    count, names = len(strata.labels), np.array(strata.labels)
    units = np.bincount(np.unique((unit * count + strata.codes)[chosen]) % count, minlength=count)
    advice = "Draw a larger second phase, or choose a design with fewer panels."
    if not units.all():
        raise QuadratError(
            f"At time {time}, nothing would be measured in the second phase's stratum "
            f"{quoted(names[units == 0])}. {advice}"
        )
    lonely = (units == 1) & (np.bincount(strata.codes[chosen]) < strata.counts)
    warning = (
        f"At time {time}, the second phase has only one observation in its stratum "
        f"{quoted(names[lonely])}, and an unbiased standard error needs two. {advice}"
    )
    return [warning] if lonely.any() else []


def _unused(unchosen: Bools, has_value: Bools, status: Ints) -> tuple[str, ...]:
    warnings = []
    if valued := (unchosen & has_value).sum():
        warnings.append(
            f"Not used: the values of {counted(valued, 'row')} with q_phase 1. Only the rows that "
            "were drawn for the second phase count. For a field that the whole first phase has, "
            "estimate from the sample without the second phase."
        )
    if marked := (unchosen & (status == Status.OUTSIDE)).sum():
        warnings.append(
            f"Not used: the status 'outside' of {counted(marked, 'row')} with q_phase 1, given "
            "after the draw. The second phase stands for them, so mark its rows by the same rule."
        )
    return tuple(warnings)
