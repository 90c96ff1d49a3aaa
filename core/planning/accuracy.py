"""Planning a sample of a classified map, with its classes as strata.

Source: Olofsson and others (2014), Remote Sensing of Environment 148, section 5.1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Values
from ..errors import QuadratError, quoted
from .size import Planner, Precision, percent_factor, target_variance


class Buffer(NamedTuple):
    """A stratum that is no class, by its place among the strata and those that it surrounds.

    It is taken to hold the other classes as the rest of the map does, and no more errors.
    """

    place: int
    around: Sequence[int]


@dataclass(frozen=True, eq=False)
class AccuracyPlan:
    """Accuracies and their errors are shares of 1.

    Arrays have an entry for each class, which is NaN for a buffer.
    """

    sizes: dict[str, int]
    overall: float
    overall_se: float
    accuracy_se: Floats
    """Of the user's accuracy."""
    area: Floats
    """The true area to expect, in the unit of the mapped ones."""
    area_se: Floats
    curve: Precision
    """Of the target: the overall accuracy, or the target class's share of the area."""
    producers: Floats
    """The producer's accuracies that the areas' errors rest on."""
    unseen: Floats
    """The area of a class that may hide in the others, if none of their sites finds it."""

    @property
    def size(self) -> int:
        return sum(self.sizes.values())


def plan_accuracy(
    classes: Sequence[str],
    areas: Values,
    accuracies: Values | float,
    *,
    producers: Values | None = None,
    pixels: Values | None = None,
    minimum: int = 30,
    standard_error: float | None = None,
    relative_error: float | None = None,
    target_class: str | None = None,
    size: int | None = None,
    confidence: float = 0.95,
    buffer: Buffer | None = None,
) -> AccuracyPlan:
    """From each class's mapped area and expected user's accuracy, for one target.

    That is the `standard_error` of the overall accuracy, the `relative_error` in percent of the
    area of `target_class`, or a `size`. With a size, `target_class` steers the allocation.
    `producers` are producer's accuracies. Where one is NaN, it is taken to be the user's, and at
    most the overall accuracy.

    >>> plan_accuracy(["a", "b"], [9, 1], 0.8, standard_error=0.02).sizes
    {'a': 360, 'b': 40}
    """
    if sum(target is not None for target in (standard_error, relative_error, size)) != 1:
        raise QuadratError("Give one target: a standard error, a relative error or a size.")
    if target_class is None and relative_error is not None:
        raise QuadratError("A relative error needs the class whose area it is of.")
    if target_class is not None and target_class not in classes:
        raise QuadratError(f"there is no class '{target_class}'. Choose from {quoted(classes)}.")
    if buffer is not None and target_class == classes[buffer.place]:
        raise QuadratError(
            f"'{target_class}' is the buffer, and no class. Choose the class that it surrounds."
        )
    mapped = np.asarray(areas, dtype=float)
    right = np.broadcast_to(np.asarray(accuracies, dtype=float), mapped.shape)
    if len(mapped) != len(classes) or not (mapped > 0).all():
        raise QuadratError("Each class needs an area above 0.")
    weights = mapped / mapped.sum()
    shown = _shown(weights, buffer)
    of_classes = weights @ shown
    overall = float(of_classes @ right)
    found = np.full(len(mapped), np.nan) if producers is None else np.asarray(producers, float)
    # Few errors of commission do not mean few omissions: those are the other classes' errors.
    found = np.where(np.isnan(found), np.minimum(right, overall), found)
    if not ((np.minimum(right, found) > 0) & (np.maximum(right, found) <= 1)).all():
        raise QuadratError("Expected accuracies are shares above 0, and at most 1.")
    units = np.full(len(mapped), np.inf) if pixels is None else np.asarray(pixels, dtype=float)

    def per_site(sizes: Floats | Ints) -> Floats:
        """Pixels count as points, as they do in estimation, until a class is taken whole."""
        return np.where(sizes < units, 1 / sizes, 0.0)

    def of_strata(chances: Floats, sizes: Floats | Ints) -> float:
        return float((weights**2 * chances * (1 - chances)) @ per_site(sizes))

    def truly(place: int) -> Floats:
        return shown @ _chances(of_classes, right, found, place)

    aimed_at = correct = shown @ right
    if target_class is not None and standard_error is None:
        aimed_at = truly(list(classes).index(target_class))
    share = weights * np.sqrt(aimed_at * (1 - aimed_at))
    planner = Planner(
        share if share.any() else weights,
        units,
        lambda sizes: of_strata(aimed_at, sizes),
        None,
        minimum=minimum,
    )
    to_percent = percent_factor(float(weights @ aimed_at), confidence)
    if size is None:
        if relative_error is not None:
            size = planner.needed_for(target_variance(relative_error, to_percent))
        else:
            size = planner.needed_for(target_variance(standard_error or 0, 1.0))
    sizes = planner.sizes(size)
    by_class = map(truly, range(len(mapped)))
    shares, variances = np.array([(weights @ c, of_strata(c, sizes)) for c in by_class]).T
    is_class = np.where(of_classes > 0, 1, np.nan)
    # A class with pixels in the buffer is a domain of two strata (Stehman 2014).
    per_class = (weights**2 * per_site(sizes)) @ shown / (of_classes * is_class) ** 2
    return AccuracyPlan(
        dict(zip(classes, sizes.tolist())),
        overall,
        of_strata(correct, sizes) ** 0.5,
        np.sqrt(right * (1 - right) * per_class),
        shares * mapped.sum() * is_class,
        np.sqrt(variances) * mapped.sum() * is_class,
        planner.curve(size, to_percent),
        of_classes * right / (shares * is_class),
        _unseen(mapped, np.where(sizes < units, sizes, np.inf), confidence) * is_class,
    )


def _unseen(areas: Floats, sizes: Floats, confidence: float) -> Floats:
    """The upper limit of the default interval for no find: a gamma's, with half a find."""
    from scipy.special import gammaincinv

    per_site = np.append(areas / sizes, 0)
    second, first = np.argsort(per_site)[-2:]
    elsewhere = np.where(np.arange(len(areas)) == first, per_site[second], per_site[first])
    return float(gammaincinv(0.5, (1 + confidence) / 2)) * elsewhere


def _shown(weights: Floats, buffer: Buffer | None) -> Any:
    """By stratum and class, the share of the stratum that the map shows as the class."""
    from scipy.sparse import identity

    shown = identity(len(weights), format="lil")
    if buffer is not None:
        others = weights.copy()
        others[[buffer.place, *buffer.around]] = 0
        # Where it has swallowed every other class, it stands for them as one.
        if others.any():
            shown[buffer.place] = others / others.sum()
    return shown.tocsr()


def _chances(weights: Floats, right: Floats, found: Floats, place: int) -> Floats:
    """The share of each mapped class that truly is one class.

    What the map omits of that class is the same part of every other's errors, and at most all.
    """
    errors = 1 - right
    errors[place] = 0
    omitted = weights[place] * right[place] * (1 / found[place] - 1)
    chances = errors * (omitted / max(weights @ errors, omitted, 1e-300))
    chances[place] = right[place]
    return chances
