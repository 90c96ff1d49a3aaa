"""From the sample as drawn to the sample as observed."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Ints
from ..errors import QuadratError, counted, listing
from .model import Design, Status


@dataclass(frozen=True, eq=False)
class Response:
    design: Design
    """The observed rows as a sample in their own right, with rescaled weights."""
    rows: Ints
    """Their places in the design as drawn."""
    warnings: tuple[str, ...]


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
    missed = design.has_status(Status.MISSED)
    observed = (has_value | design.has_status(Status.OUTSIDE)) & ~missed
    rows = np.flatnonzero(observed)
    _refuse_unobserved_strata(design, rows)
    if observed.all() and not any(lost_units(design)):
        return Response(design, rows, ())

    # A site that was reached but has no value is known to lie inside the target.
    cell = design.primary if design.kind.two_stage else design.stratum
    inside = observed & ~design.has_status(Status.OUTSIDE)
    measured = np.bincount(cell, weights=inside)[cell]
    reached = design.has_status(Status.DONE) & ~observed & (measured > 0)
    to_inside = 1 + np.bincount(cell, weights=reached)[cell] / np.maximum(measured, 1)

    kept, known = design.take(rows), observed | reached
    first_stage = kept.present if design.kind.two_stage else np.bincount(design.stratum[known])
    weight = (design.weight * np.where(inside, to_inside, 1))[rows]
    weight *= (design.strata.drawn / first_stage)[kept.stratum]
    ssus = None
    if design.kind.two_stage:
        ssus = np.bincount(kept.primary)[kept.primary]
        weight *= kept.needed("psu_drawn") / np.bincount(cell, weights=known)[cell[rows]]
    strata = replace(design.strata, drawn=kept.present)
    rescaled = replace(kept, strata=strata, weight=weight, psu_drawn=ssus)
    empty = int((~observed & ~missed).sum())
    warnings = _warnings(design, empty, int(missed.sum()))
    if np.isin(cell[~known], cell[observed & ~inside]).any():
        warnings += (
            "Missing rows are taken to lie outside the target as often as the observed ones. Give "
            "those that are known to lie inside the status 'done', and leave their value empty.",
        )
    return Response(rescaled, rows, warnings)


def _refuse_unobserved_strata(design: Design, rows: Ints) -> None:
    observations = np.bincount(design.stratum[rows], minlength=len(design.strata.labels))
    if not len(rows):
        raise QuadratError("no row has a value. Fill in the field data first.")
    if not observations.all():
        names = listing(design.describe_stratum(h) for h in np.flatnonzero(observations == 0))
        raise QuadratError(
            f"there is no observation in {names}, so nothing stands for that part of the "
            "population. Measure there, or merge it with a similar stratum and declare the "
            "design again."
        )


def _warnings(design: Design, empty: int, missed: int) -> tuple[str, ...]:
    assumption = (
        "The other weights were rescaled, which is right only if what is missing is like the "
        f"rest of its {'PSU or ' if design.kind.two_stage else ''}stratum."
    )
    warnings = []
    causes = [
        f"{counted(count, 'row')} {cause}"
        for count, cause in ((empty, "without a value"), (missed, "marked as missed"))
        if count
    ]
    if causes:
        warnings.append(f"Missing: {' and '.join(causes)}. {assumption}")
    nouns = ("PSU", "SSU") if design.kind.two_stage else ("row", "")
    lost = [counted(count, noun) for count, noun in zip(lost_units(design), nouns) if count]
    if lost:
        warnings.append(
            f"Missing: {' and '.join(lost)} drawn but no longer in the sample (deleted, filtered "
            f"out or not selected). {assumption} To estimate for a part of the population, use "
            "all rows and a domain field."
        )
    return tuple(warnings)
