"""The design of a sample that was drawn elsewhere."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import labels
from ..arrays import Floats, Values
from ..errors import QuadratError, listing, quoted
from .model import Design, Kind, Measure, Strata, describe_size


def declare(
    strata: Values | labels.Groups | int,
    sizes: Mapping[Any, float] | float | None = None,
    *,
    measure: Measure = Measure.UNITS,
) -> Design:
    """Describe a simple or stratified random sample.

    `strata` is each row's stratum, or just the number of rows. `sizes` is each stratum's size in
    `measure`, or the population's. Without sizes, means can be estimated and totals cannot.

    >>> declare(["a", "a", "b", "b"], {"a": 30, "b": 10}).weight.tolist()
    [15.0, 15.0, 5.0, 5.0]
    """
    groups = labels.single_group(strata) if isinstance(strata, int) else labels.group(strata)
    if len(unlabelled := groups.rows_without_label()):
        raise QuadratError(f"Rows without a stratum: {listing(unlabelled + 1)}. Fill it in.")
    size = _stratum_sizes(groups.labels, sizes, measure)
    drawn = groups.counts
    if sizes is None:
        measure, weight = Measure.UNKNOWN, np.ones(len(groups.codes))
    else:
        weight = (size / np.maximum(drawn, 1))[groups.codes]
    return Design(Kind.SIMPLE, measure, Strata(groups.labels, size, drawn), groups.codes, weight)


def _stratum_sizes(
    sampled: tuple[str, ...], sizes: Mapping[Any, float] | float | None, measure: Measure
) -> Floats:
    if not isinstance(sizes, Mapping):
        if len(sampled) > 1:
            raise QuadratError(
                f"The sample has {len(sampled)} strata, and without the size of each they cannot "
                "be weighted. Give a size for each stratum."
            )
        if sizes is None:
            return np.full(1, np.nan)
        sizes = dict.fromkeys(sampled, sizes)

    known = [labels.label(key) for key in sizes]
    known_size = np.array(list(sizes.values()), dtype=float)
    places = labels.match(sampled, known)
    unsized = [name for name, place in zip(sampled, places) if place is None]
    if unsized:
        raise QuadratError(
            f"No size is given for stratum {quoted(unsized)}. The sizes name {quoted(known)}. "
            "Add the size or correct the label."
        )
    for place in sorted(set(range(len(known))) - set(places)):
        if known_size[place] != 0:
            raise QuadratError(
                f"There is no observation in stratum '{known[place]}' "
                f"({describe_size(known_size[place], measure)}), so nothing stands for that part "
                "of the population. Measure there, or merge it with a similar stratum."
            )
    size = known_size[np.array(places, dtype=int)]
    for name, value in zip(sampled, size):
        if not 0 < value < np.inf:
            raise QuadratError(f"The size of stratum '{name}' must be above 0, not {value:g}.")
        if measure is Measure.UNITS and not value.is_integer():
            raise QuadratError(
                f"The size of stratum '{name}' is {value:.10g}, which is no count of units. "
                "If the sizes are areas, choose their unit."
            )
    return size
