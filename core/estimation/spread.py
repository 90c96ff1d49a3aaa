"""How series of scores vary: over all rows, or by a short cut where most of them are 0."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from ..design.routine import Variance
from .intervals import Skewed
from .tails import Tails, carrying_units, skewness

_TINY = 1e-300


class Spread:
    """Of `scores` for the rows that variances are taken under."""

    def __init__(self, variance: Variance, tails: Tails, scores: Floats) -> None:
        self._variance, self._tails, self._scores = variance, tails, scores

    @cached_property
    def drift(self) -> Floats:
        return self._variance.drift(self._scores)

    @cached_property
    def _deviations(self) -> Floats:
        return self._tails.deviations(self._scores)

    def deviations(self, series: int) -> Floats:
        return self._deviations[series]

    def skewed(self) -> list[Skewed]:
        return self._tails.skewed(self._deviations)

    def unevenness(self) -> tuple[Floats, Floats]:
        """Each series' skewness, and the number of units that its variance rests on."""
        unscaled = self._tails.unscaled(self._deviations)
        return skewness(unscaled), carrying_units(unscaled)


class SpreadWithin(Spread):
    """The same for `scores` of some `rows`, in a design whose variance `is_plain`.

    The other rows of a stratum all deviate alike, so a domain costs only as much as it has rows.
    """

    def __init__(
        self, variance: Variance, tails: Tails, scores: Floats, rows: Ints, count: int
    ) -> None:
        super().__init__(variance, tails, scores)
        self._rows, self._count = rows, count
        self._powers, self._scale = tails.powers(scores, rows)

    def variances(self) -> Floats:
        return self._powers[0] @ self._scale**2

    def deviations(self, series: int) -> Floats:
        return self._tails.deviations(
            for_all_rows(self._scores[[series]], self._rows, self._count)
        )[0]

    def skewed(self) -> list[Skewed]:
        second, third, _ = self._powers
        return self._tails.skewed_by_stratum(second * self._scale**2, third * self._scale**3)

    def unevenness(self) -> tuple[Floats, Floats]:
        second, third, fourth = self._powers @ (self._scale > 0)
        second = np.maximum(second, _TINY)
        return third / second / np.sqrt(second), 1 / np.maximum(fourth / second / second, _TINY)


def for_all_rows(scores: Floats, rows: Ints, count: int) -> Floats:
    spread = np.zeros((len(scores), count))
    spread[:, rows] = scores
    return spread
