"""How the measured rows stand for the first phase (Särndal and others 1992, chapter 9)."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ... import labels
from ...arrays import Bools, Floats, Ints, first_rows, group_sums
from ...errors import QuadratError, quoted
from ..kinds import Kind
from ..model import Design
from ..rows import Measure, Strata
from .amendment import NONE
from .centring import weighted_means
from .chain import Adjusted, Adjustment
from .phase_columns import (
    CANDIDATES,
    STRATUM,
    pool_of,
    whole_units,
)
from .response import Response, observe_within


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


def adjusted(sample: Adjusted, factor: Floats, status: Ints, beyond: Ints) -> Adjusted:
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


def observe_second(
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


def with_lost_rows(design: Design) -> Design:
    """Deleted rows are stood for by those of their own second-phase stratum."""
    pool, codes = pool_of(design), labels.group(design.needed(STRATUM.name)).codes
    left = np.maximum(group_sums(pool, codes, 0), 1)[codes]
    factor = np.where(pool, design.needed(CANDIDATES.name) / left, 1)
    if (factor == 1).all():
        return design
    due, found = (group_sums(design.weight * by, design.stratum, 0) for by in (1, factor))
    return replace(design, weight=design.weight * factor * (due / found)[design.stratum])
