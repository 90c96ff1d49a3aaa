"""The accuracy of a map of classes, from a probability sample of reference classes.

Source: Stehman (2014), "Estimating area and map accuracy for stratified random sampling when the
strata are different from the map classes". Every figure is a total of a 0/1 variable, or a ratio
of two, so it holds under any design.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Callable

import numpy as np

from .. import labels
from ..arrays import Bools, Floats, Ints, Values
from ..design import Design, Status
from ..errors import QuadratError, quoted
from ..values import NUMBER, is_missing
from . import tabulation
from .analysis import Analysis
from .intervals import NOT_NEGATIVE, Interval, Part, Share, Wilson
from .leverage import Leveraged
from .options import Options
from .result import Estimate, Summary
from .statistic import Statistic
from .summary import MOST_CLASSES
from .tails import Amounts
from .validation import map_analysis

# A legend may have this many numeric codes without raising a doubt.
_ORDINARY_LEGEND = 30
# A row is heavy for a class at these multiples of its heaviest row and of its whole weight.
_HEAVY_BESIDE_ROW, _HEAVY_BESIDE_CLASS = 5, 0.1


@dataclass(frozen=True, eq=False)
class Accuracy:
    summary: Summary
    """`overall_accuracy`, then each class's statistics with the class as their domain."""
    classes: tuple[str, ...]
    counts: Ints
    """The observed rows, by map class (rows) and reference class (columns)."""
    proportions: Floats
    """The error matrix in estimated shares of the mapped population."""


def map_accuracy(
    design: Design,
    reference: Values,
    mapped: Values,
    *,
    name_class: Callable[[str], str] = str,
    **options: Any,
) -> Accuracy:
    """Overall, user's and producer's accuracy and class sizes, with the options of `summarise`.

    They describe the part of the population where the map has a class.

    >>> from quadrat.core.design import declare
    >>> accuracy = map_accuracy(declare(4), list("aabb"), list("aaab"))
    >>> accuracy.summary.find("overall_accuracy").estimate, accuracy.counts.tolist()
    (0.75, [[2, 1], [0, 1]])
    """
    if not len(reference) == len(mapped) == len(design):
        raise QuadratError(f"Each of the design's {len(design)} rows needs its classes.")
    on_ground, on_map = _labels(reference), _labels(mapped)
    has_class = on_map != labels.EMPTY

    def analyse() -> Analysis:
        # One for each kind of statistic, so that a warning can say which it is about.
        return map_analysis(design, on_ground != labels.EMPTY, has_class, Options(**options))

    analysis = analyse()
    counted_rows = analysis.rows[analysis.inside]
    in_reference = set(on_ground[counted_rows])
    in_map = set(on_map[has_class & ~design.has_status(Status.OUTSIDE)])
    classes = tuple(sorted(in_map | in_reference, key=labels.natural_order))
    if len(classes) > MOST_CLASSES:
        raise QuadratError(
            f"there are {len(classes):,} different values in the map and the reference, and the "
            f"limit is {MOST_CLASSES:,} classes. Merge classes, or choose fields of classes."
        )
    code = {name: place for place, name in enumerate(classes)}
    truth, claim = (np.array([code.get(name, -1) for name in side]) for side in (on_ground, on_map))
    sizes = tabulation.of_classes(analysis, lambda place: (truth == place) * 1.0, classes)
    observed = truth[analysis.rows], claim[analysis.rows]
    warnings = [*sizes.warnings, *_legend_warnings(in_map, in_reference, name_class)]
    if hidden := [name_class(classes[place]) for place in _easily_missed(analysis, *observed)]:
        limits = "The intervals allow for that, and so are wide"
        if not analysis.options.corrects:
            limits = "Textbook intervals do not show that"
        warnings.append(
            f"The sample found {quoted(hidden)} only where its sites are dense. More may hide in "
            "the large classes, where one site stands for much land: a single find there would "
            "add over a tenth. So such a class may be larger, and its producer's accuracy lower, "
            f"than estimated. {limits}. More sites in the large classes would settle it."
        )
    found = {(e.statistic, e.category): e for e in sizes.estimates}
    complete = {classes[place] for place in _sampled_whole(analysis, observed[1])}

    for statistic, title, side in (
        ("users_accuracy", "User's accuracy", on_map),
        ("producers_accuracy", "Producer's accuracy", on_ground),
    ):
        domains = np.full(len(design), None, dtype=object)
        domains[counted_rows] = side[counted_rows]
        agreement = tabulation.of_classes(
            analyse(), lambda _: (truth == claim) * 1.0, ["correct"], domains
        )
        warnings += [f"{title}: {w}" for w in agreement.warnings if w not in sizes.warnings]
        for share in (e for e in agreement.estimates if e.statistic == "proportion"):
            name = "overall_accuracy" if share.domain is None else statistic
            # Any stratum can hide a reference class, even if the sample met it in one alone.
            exact = sizes.estimates[0].exact or (side is on_map and share.domain in complete)
            found[name, share.domain] = replace(share, statistic=name, exact=exact)
        for unseen in (name for name in classes if (statistic, name) not in found):
            method = sizes.estimates[0].method
            found[statistic, unseen] = Estimate(statistic, math.nan, math.nan, 0, 0, method=method)

    for place, name in enumerate(classes if analysis.options.corrects else ()):
        analysis.options.progress(1)
        share = found["producers_accuracy", name]
        found["producers_accuracy", name] = _with_omissions(analysis, share, place, *observed)

    order = ("users_accuracy", "producers_accuracy", "proportion", "total")
    keys = [("overall_accuracy", None), *((s, name) for name in classes for s in order)]
    estimates = tuple(replace(found[k], domain=k[1], category=None) for k in keys if k in found)
    summary = replace(sizes, estimates=estimates, warnings=tuple(warnings))
    matrix = _error_matrix(*observed, analysis.design.weight, analysis.inside, len(classes))
    return Accuracy(summary, classes, *matrix)


def refuse_continuous(values: Values, other: Values) -> None:
    """Stop if `values` are measurements, which would make each number a class of its own.

    Codes such as 3.1 pass if `other`, the classes that they are compared with, uses them too.
    """
    present = [name for name in _labels(values) if name != labels.EMPTY]
    numbers = {name for name in present if NUMBER.fullmatch(name)}
    fractions = {name for name in numbers if not float(name).is_integer()}
    known = set(_labels(other))
    many = len(numbers) > _ORDINARY_LEGEND and (
        2 * len(numbers) > len(present)
        or len(numbers) > 3 * len(known)
        or any(len(name.partition(".")[2]) > 2 for name in fractions)
    )
    unmatched = 2 * len(fractions - known) > len(fractions) and 2 * len(fractions) > len(numbers)
    if many or unmatched:
        shown = sorted(fractions or numbers, key=float)[:3]
        raise QuadratError(
            f"the values look continuous, not like classes: there are {len(numbers):,} different "
            f"numbers in {len(present):,} rows, such as {', '.join(shown)}. Reclassify them, or "
            "use 'Validate map' for a map of numbers."
        )


def _labels(values: Values) -> Any:
    return labels.group(values).row_labels


def _with_omissions(
    analysis: Analysis, share: Estimate, place: int, truth: Ints, claim: Ints
) -> Estimate:
    """A producer's accuracy is A/(A + B): the class where the map has it, and where it has not.

    Its own rows cannot show the strata in which the sample met no omission. Those of B can.
    """
    sides = np.array([claim == place, claim != place]) & analysis.inside
    if math.isnan(share.se) or not sides.any(axis=1).all():
        return share
    is_class, whole = (analysis.inside & (truth == place)) * 1.0, analysis.whole()
    statistics = [
        Statistic(
            "total",
            replace(whole, rows=rows),
            bounds=NOT_NEGATIVE,
            amounts=Amounts(is_class, size, is_class=True),
            is_total=True,
        )
        for rows, size in zip(sides, analysis.totals(sides * 1.0).values.tolist())
    ]
    parts = analysis.estimates(statistics, analysis.totals(sides * is_class), cautious=False)
    wilson: Interval = Wilson(1.0, share.n)
    if isinstance(share.form, Leveraged):
        wilson = replace(share.form, plain=wilson)
    if not any(part.form.name == "rare" for part in parts):
        return replace(share, form=wilson)
    a, b = (Part(max(part.estimate, 0.0), part.se, part.form) for part in parts)
    return replace(share, form=Share(a, b, wilson))


def _sampled_whole(analysis: Analysis, claim: Ints) -> Ints:
    """The map's classes of which every unit was observed, if each stratum holds one class."""
    stratum, claim = analysis.design.stratum[analysis.inside], claim[analysis.inside]
    of_stratum = np.zeros(len(analysis.design.strata.labels), dtype=int)
    of_stratum[stratum] = claim
    exact = analysis.sample.forward(analysis.variance.exact) & ~analysis.sample.uncertain
    is_mixed = (of_stratum[stratum] != claim).any()
    return np.setdiff1d(claim, claim[~exact[analysis.inside] | is_mixed])


def _easily_missed(analysis: Analysis, truth: Ints, claim: Ints) -> Iterator[int]:
    """Classes whose omissions the sample had little chance to meet, and so no variance shows."""
    weight = analysis.design.weight
    uncertain = analysis.inside & ~analysis.sample.forward(analysis.variance.exact)
    for place in np.unique(truth[analysis.inside]):
        own = weight[analysis.inside & (truth == place)]
        heaviest = weight[uncertain & (claim != place)].max(initial=0)
        if heaviest > max(_HEAVY_BESIDE_ROW * own.max(), _HEAVY_BESIDE_CLASS * own.sum()):
            yield int(place)


def _error_matrix(
    truth: Ints, claim: Ints, weight: Floats, inside: Bools, count: int
) -> tuple[Ints, Floats]:
    cell = (claim * count + truth)[inside]
    shares = np.bincount(cell, weight[inside], count**2) / weight[inside].sum()
    return np.bincount(cell, minlength=count**2).reshape(count, count), shares.reshape(count, count)


def _legend_warnings(
    in_map: set[str], in_reference: set[str], name_class: Callable[[str], str]
) -> Iterator[str]:
    def ordered(names: set[str]) -> list[str]:
        return sorted(names, key=labels.natural_order)

    classes = ordered(in_map | in_reference)
    if not in_map & in_reference:
        yield (
            f"The map ({quoted(ordered(in_map))}) and the reference "
            f"({quoted(ordered(in_reference))}) share no class, so every row counts as an error. "
            "Give both the same codes or names."
        )
    else:
        if only := ordered(in_map - in_reference):
            named = quoted(map(name_class, only))
            yield f"There is no producer's accuracy for {named}, never in the reference."
        if only := ordered(in_reference - in_map):
            named = quoted(map(name_class, only))
            yield f"There is no user's accuracy for {named}, which the map has at no row."
    if similar := labels.look_alikes(classes):
        yield (
            f"{quoted(similar)} differ only in letter case, spaces or zeros, and count as "
            "different classes. If they are one, spell them alike."
        )
    if blanks := [name for name in classes if is_missing(name)]:
        yield f"{quoted(blanks)} counts as a class. If it stands for no value, empty those cells."
