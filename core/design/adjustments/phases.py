"""Two phases: all rows are looked at cheaply, and a random part of them is measured.

Sources: Särndal, Swensson and Wretman (1992), Model Assisted Survey Sampling, chapter 9;
Mandallaz (2008), Sampling Techniques for Forest Inventories, chapters 4 and 5.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ... import labels
from ...arrays import Bools, Floats, Ints, Values, first_rows, group_sums
from ...errors import QuadratError, counted, quoted
from ...values import RowNamer, name_rows, row_number, to_numbers
from ..kinds import Kind
from ..model import Design
from ..rows import Column, Measure, Status, Strata
from ..stored import RESTORE, StoredColumns
from . import composites
from .amendment import NONE, Amendment
from .centring import weighted_means
from .chain import Adjusted, Adjustment
from .reserves import call_up
from .response import Fieldwork, Response, observe_within

PHASE = Column("phase", "q_phase", int)
"""2 for a row to be measured, and otherwise 1."""
STRATUM = Column("phase_stratum", "q_phase_h", str)
"""The second phase's stratum. A row without one stands for no other."""
CANDIDATES = Column("phase_candidates", "q_phase_n", int)
"""How many rows that stratum was drawn from. 0 for a row that was not among them."""
CHOSEN = Column("phase_chosen", "q_phase_m", int)
"""How many of them were chosen."""
STRATA = Column("phase_strata", "q_phases", int)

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
        if not (pool := _pool(design)).any():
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
        return self.added_to(visited, **_arrays(second, strata, _pool(visited)))

    def may_be_placed(self, design: Design) -> Bools:
        return _is_due(design)

    def observe(self, design: Design, has_value: Bools, wanted: Bools) -> Response:
        """A row that was not chosen needs no value, and one that was stays in the first phase."""
        used, rows, warnings = call_up(design, has_value)
        has_value, wanted = has_value[rows], wanted[rows]
        stays = used.needed(STRATUM.name) != NONE
        status = np.zeros(len(used), dtype=int) if used.status is None else used.status
        warnings += _unused(stays & ~_is_due(used), has_value, status)
        cleared = replace(used, status=np.where(stays, Status.OPEN, status))
        first = observe_within(cleared, has_value | stays, wanted | stays)

        kept = first.rows
        due = np.flatnonzero(_is_due(used)[kept])
        second = _observe_second(used, kept[due], has_value, wanted, stays)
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
        adjust = partial(_in_two_phases, factor=factor, status=status, beyond=beyond)
        return Response(_with_lost_rows(first.design), rows[kept], warnings, fieldwork, adjust)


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
    names = np.array(strata.labels, dtype=object)[strata.codes]
    waiting = ~design.main & design.has_status(Status.OPEN) & np.isin(names, list(set(names[pool])))
    return PHASES.added_to(design, **_arrays(second, np.where(pool | waiting, names, NONE), pool))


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

    units = design.primary_row[_pool(design)[design.primary_row]]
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
    if not PHASES.is_in(design) or _pool(design)[classes.rows_without_label()].any():
        return False
    strata, codes = labels.group(design.needed(STRATUM.name)).codes, classes.codes
    pairs = np.unique([strata[_pool(design)], codes[_pool(design)]], axis=1)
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
    rows = np.flatnonzero(_pool(design))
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


def whole_units(design: Design) -> bool:
    """Whether the second phase took first-stage units, and not rows within them."""
    first = design.primary_row[design.primary]
    if design.kind.two_stage:
        pool = np.flatnonzero(_pool(design))
        unit = np.unique(design.primary[pool], return_inverse=True)[1]
        first[pool] = pool[first_rows(unit)][unit]
        phase, stratum = design.needed(PHASE.name), design.needed(STRATUM.name)
        return bool(((phase == phase[first]) & (stratum == stratum[first]))[pool].all())
    return True


class SecondPhase(Adjustment):
    """The rows with a `factor` take on the weight of their whole `stratum`, in that proportion."""

    def __init__(
        self, before: Design, stratum: labels.Groups, factor: Floats, unit: Ints, **marks: Ints
    ) -> None:
        self.rows = rows = np.flatnonzero(factor)
        self._stratum, self._count = stratum.codes, len(stratum.labels)
        own, weight = stratum.codes[rows], (before.weight * factor)[rows]
        due, found = (
            group_sums(before.weight, stratum.codes, self._count),
            group_sums(weight, own, self._count),
        )
        weight *= due[own] / found[own]
        after = before.take(rows)
        marked: dict[str, Any] = {name: values[rows] for name, values in marks.items()}
        super().__init__(before, replace(after, weight=weight, **marked))

        units = np.bincount(own[first_rows(unit[rows] * self._count + own)], minlength=self._count)
        partly = np.bincount(own, minlength=self._count) < stratum.counts
        self.lonely = partly & (units == 1)
        counting = units[np.array(stratum.labels) != NONE]
        self.df = int(max((counting - 1).sum(), counting.sum() // 2))
        unbiased = np.where(partly, np.sqrt(units / np.maximum(units - 1, 1)), 1)
        self._factor = weight / before.weight[rows] * unbiased[own]

    def back(self, scores: Floats) -> Floats:
        """Its stratum's mean for each row plus, if measured, its residual over its chance.

        A stratum's only observation has no residual, and takes that from the mean of all.
        """
        weight, own = self.after.weight, self._stratum[self.rows]
        means = weighted_means(scores, weight, own, self._count)
        centres = np.where(self.lonely, (scores @ weight / weight.sum())[:, None], means)
        found = means[:, self._stratum]
        found[:, self.rows] += (scores - centres[:, own]) * self._factor
        return found


def _in_two_phases(sample: Adjusted, factor: Floats, status: Ints, beyond: Ints) -> Adjusted:
    design = sample.design
    # With f = 0, the first phase's variance of the scores holds that of the second.
    unknown = np.full(len(design.present), np.nan)
    psus = None if design.strata.psus is None else unknown
    endless = replace(design.strata, size=unknown, total=None, psus=psus, pixels=None)
    basis = replace(sample.basis, measure=Measure.UNKNOWN, strata=endless)
    first = replace(sample, basis=basis, steps=(Adjustment(basis, sample.basis), *sample.steps))

    strata = labels.group(design.needed(STRATUM.name))
    unit = design.primary if whole_units(design) else np.arange(len(design))
    step = SecondPhase(design, strata, factor, unit, status=status, beyond=beyond)
    if step.df < 1:
        raise QuadratError(
            "the second phase has only one observation, which shows no variance. Measure more."
        )
    found = replace(first.then(step), first=first, df=step.df).grouped(strata.codes)
    if not step.lonely.any():
        return found
    names = quoted(np.array(strata.labels)[step.lonely])
    return found.with_lonely(
        f"The second phase has only one observation in its stratum {names}",
        "For the standard error alone, it was compared with the mean of all. That usually "
        "overstates it.",
    )


def _observe_second(
    design: Design, due: Ints, has_value: Bools, wanted: Bools, stays: Bools
) -> Response:
    """The `due` rows as a sample of their own, whose weights say how they stand for the missing."""
    names = design.needed(STRATUM.name)
    strata = labels.group(names[due])
    if unmet := set(names[stays]) - set(strata.labels):
        raise QuadratError(
            f"no row with q_phase 2 is in the second phase's stratum {quoted(sorted(unmet))}, so "
            "nothing stands for it. Restore the rows, or use fewer strata or panels."
        )
    described = Strata(strata.labels, np.full(len(strata.labels), np.nan), strata.counts)
    status, beyond = (None if v is None else v[due] for v in (design.status, design.beyond))
    second = Design(
        Kind.SIMPLE,
        Measure.UNKNOWN,
        described,
        strata.codes,
        np.ones(len(due)),
        status=status,
        beyond=beyond,
        ids=None if design.ids is None else design.ids[due],
    )
    try:
        return observe_within(second, has_value[due], wanted[due])
    except QuadratError as error:
        raise QuadratError(f"in the second phase, {error}") from None


def _with_lost_rows(design: Design) -> Design:
    """Deleted rows are stood for by those of their own second-phase stratum."""
    pool, codes = _pool(design), labels.group(design.needed(STRATUM.name)).codes
    left = np.maximum(group_sums(pool, codes, 0), 1)[codes]
    factor = np.where(pool, design.needed(CANDIDATES.name) / left, 1)
    if (factor == 1).all():
        return design
    due, found = (group_sums(design.weight * by, design.stratum, 0) for by in (1, factor))
    return replace(design, weight=design.weight * factor * (due / found)[design.stratum])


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


def _pool(design: Design) -> Bools:
    return design.needed(CANDIDATES.name) > 0


def _is_due(design: Design) -> Bools:
    """The rows that were chosen, and the reserves that join them if used."""
    chosen = (design.needed(PHASE.name) == 2) | ~_pool(design)
    return chosen & (design.needed(STRATUM.name) != NONE)


def _arrays(second: Bools, names: Any, pool: Bools) -> dict[str, Any]:
    codes = labels.group(names).codes
    return {
        PHASE.name: 1 + second.astype(int),
        STRATUM.name: names,
        CANDIDATES.name: group_sums(pool, codes, 0).astype(int)[codes] * pool,
        CHOSEN.name: group_sums(pool & second, codes, 0).astype(int)[codes] * pool,
        STRATA.name: np.full(len(pool), len(np.unique(codes[pool]))),
    }
