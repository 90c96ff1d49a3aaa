"""What a report's reader is told of missing sites: which, what is assumed, and what to do."""

from __future__ import annotations

import numpy as np

from ...arrays import Bools
from ...errors import counted
from ..model import Design
from ..rows import Status


def of_gaps(design: Design, observed: Bools, is_reserve: Bools) -> tuple[str, ...]:
    if observed.all():
        return ()
    missed = design.has_status(Status.MISSED)
    empty = ~observed & ~missed
    causes = [
        f"{counted(rows.sum(), f'site {one}', f'sites {several}')} {state}{design.name_rows(rows)}"
        for rows, one, several, state in (
            (empty, "has", "have", "no value"),
            (missed, "is", "are", "marked as missed"),
        )
        if rows.any()
    ]
    sentences = [
        f"{', and '.join(causes)}.",
        _reserves(design, observed, is_reserve),
        _assumption(design),
        "If so, nothing needs to be done. If not, as when the steepest sites were missed, say with "
        "the result that it may be too high or too low.",
        "Where an empty value means that nothing was found, enter 0." * bool(empty.any()),
    ]
    return (" ".join(filter(None, sentences)),)


def of_lost(design: Design, counts: tuple[int, int]) -> tuple[str, ...]:
    """`counts` are of first-stage units, and of the rows of those that remain."""
    nouns = (design.rules.noun, design.rules.row_noun) if design.kind.two_stage else ("row", "")
    if not (lost := [counted(count, noun) for count, noun in zip(counts, nouns) if count]):
        return ()
    return (
        f"The layer lacks {' and '.join(lost)} drawn but no longer in the sample (deleted, "
        f"filtered out or not selected). {_assumption(design)} Clear any filter or selection, or "
        "use the sample as it was drawn. To estimate for a part of the population, use all rows "
        "and a domain field.",
    )


def of_unsure(design: Design, rows: Bools) -> str:
    return (
        "Some visited sites were outside, that is, no part of what is surveyed. The missing "
        f"sites{design.name_rows(rows)} are taken to be outside as often as the visited ones. If "
        "you know that one lies inside, give it the status 'done' and leave its value empty. "
        "Otherwise nothing needs to be done."
    )


def of_certain(design: Design, rows: Bools) -> str:
    return (
        f"A unit that was taken for certain is missing{design.name_rows(rows)}. Such units are too "
        "large for others to stand for, so the estimate may be far off. Get its value."
    )


def _assumption(design: Design) -> str:
    places = [design.rules.noun] * design.kind.two_stage
    places += ["stratum"] * (len(design.strata.labels) > 1)
    where = f" of the same {' or '.join(places)}" if places else ""
    return (
        f"The estimate lets the measured sites{where} stand in for the missing ones, and so "
        "assumes that they are alike."
    )


def _reserves(design: Design, observed: Bools, is_reserve: Bools) -> str:
    """Only those of a stratum with a gap. They replace its outside sites too."""
    count, outside = len(design.strata.labels), design.has_status(Status.OUTSIDE)
    has_gap = np.isin(design.stratum, design.stratum[~observed])
    measured = is_reserve & observed & ~outside & has_gap
    if not measured.any():
        return ""
    units, named = len(np.unique(design.primary[measured])), design.name_rows(measured)
    failed = ~is_reserve & has_gap & (~observed | (outside & ~design.known_outside))
    got, needed = (
        np.bincount(design.stratum[rows], minlength=count) for rows in (measured, failed)
    )
    if design.kind.two_stage or (got < needed).any():
        were = counted(units, "reserve was", "reserves were")
        return f"{were} measured{named}, which makes up for some of the loss."
    whose = "its" if (~observed).sum() == 1 else "their"
    return f"{'A reserve' if units == 1 else 'Reserves'} took {whose} place{named}."
