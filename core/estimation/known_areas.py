"""What is known of each small area without a sample: its auxiliaries' means, and its size."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np

from .. import labels
from ..arrays import Floats, Values, group_sums
from ..errors import QuadratError, quoted
from .predictors import MOST_CLASSES, Predictor

Means = Union[Values, Mapping[str, Values]]
"""An auxiliary's mean in each area, or for each of its classes the share of each area."""


@dataclass(frozen=True, eq=False)
class Areas:
    """Small areas by name, with the `means` of each auxiliary, and their `sizes` for totals."""

    names: Sequence[str]
    means: Mapping[str, Means]
    sizes: Floats | None = None

    def __post_init__(self) -> None:
        if repeated := labels.group(self.names).repeated:
            raise QuadratError(f"the area {quoted(repeated)} is listed twice. Keep one row each.")
        if self.sizes is not None:
            self._refuse_unless(np.asarray(self.sizes) >= 0, "a size of 0 or more")

    def series(self, predictor: Predictor) -> Floats:
        """Each area's means of the predictor's series."""
        if (means := self.means.get(predictor.name)) is None:
            raise QuadratError(f"The areas have no means of the auxiliary '{predictor.name}'.")
        if isinstance(means, Mapping):
            shares = {labels.label(name): np.asarray(v, dtype=float) for name, v in means.items()}
            if not predictor.classes:
                raise QuadratError(f"'{predictor.name}' holds numbers in the sample, not classes.")
            # It refuses classes that only the sample or only the areas have.
            predictor.sizes({name: float(share.sum()) for name, share in shares.items()})
            known = list(shares)
            places = labels.match(predictor.classes, known)
            found = np.array([shares[known[place or 0]] for place in places[1:]])
        elif predictor.classes:
            raise QuadratError(
                f"The auxiliary '{predictor.name}' holds classes, which have no mean. Give the "
                "frame, or make a field of 0 and 1 for each class but one and give their shares."
            )
        else:
            found = np.asarray(means, dtype=float)[None]
        self._refuse_unless(np.isfinite(found).all(axis=0), f"a mean of '{predictor.name}'")
        return found

    def _refuse_unless(self, fit: Values, needed: str) -> None:
        if len(fit) != len(self.names):
            raise QuadratError(f"Each of the {len(self.names):,} areas needs {needed}.")
        if unfit := [name for name, is_fit in zip(self.names, fit) if not is_fit]:
            raise QuadratError(f"The area {quoted(unfit)} needs {needed}. Fill it in.")


def of_frame(
    area: labels.Groups, columns: Mapping[str, Floats | labels.Groups], stands_for: Floats
) -> Areas:
    """From a frame's units, each of which stands for so much of its area's size."""
    count = len(area.labels)
    sizes = group_sums(stands_for, area.codes, count)
    if empty := [name for name, size in zip(area.labels, sizes) if not size > 0]:
        raise QuadratError(f"the area {quoted(empty)} has no land. Remove its units.")
    means: dict[str, Means] = {}
    for name, values in columns.items():
        if not isinstance(values, labels.Groups):
            means[name] = group_sums(values * stands_for, area.codes, count) / sizes
            continue
        if (classes := len(values.labels)) > MOST_CLASSES:
            raise QuadratError(
                f"'{name}' has {classes:,} classes, and the limit is {MOST_CLASSES}."
            )
        cells = group_sums(stands_for, values.codes * count + area.codes, classes * count)
        means[name] = dict(zip(values.labels, cells.reshape(classes, count) / sizes))
    return Areas(area.labels, means, sizes)
