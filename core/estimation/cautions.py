"""Signs in the scores that a standard error or its interval cannot be trusted."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import listing

NOISE = 1e-13
"""A standard error this small beside its estimate is rounding error in a true zero."""

# By the Edgeworth expansion, a 95% interval loses about a quarter of the squared skewness of its
# estimate, so two points here. Samples also understate their population's skewness.
_MOST_SKEWNESS = 0.3
# A few rows in a stratum, or residuals of both signs, hide skewness. The variance still rests on
# few units then. In normal samples it rests on a third of them.
_FEW_UNITS = 10
_SMALL_SHARE = 1 / 8


class Cautions:
    def __init__(self, widens_for_drift: bool) -> None:
        self._drifting: list[str] = []
        self._skewed: list[str] = []
        self._widened = widens_for_drift

    def check_drift(
        self, names: Sequence[str], values: Floats, errors: Floats, drift: Floats
    ) -> None:
        with_drift = np.sqrt(errors**2 + drift)
        doubled = (with_drift**2 > 2 * errors**2) & (with_drift > NOISE * np.abs(values))
        self._drifting += [
            f"for the {names[i]} it is {errors[i]:.3g}, and {with_drift[i]:.3g} with the gradient"
            for i in np.flatnonzero(doubled)
        ]

    def check_skew(
        self,
        names: Sequence[str],
        units: Floats,
        errors: Floats,
        skewness: Floats,
        carrying: Floats,
    ) -> None:
        """Each estimate has `units` independent observations. Its variance rests on `carrying`."""
        # Twice the standard deviation of this skewness in normal samples.
        by_chance = 2 * math.sqrt(6) / np.maximum(units, 1)
        skewed = np.abs(skewness) > np.maximum(by_chance, _MOST_SKEWNESS)
        skewed |= carrying < np.minimum(_FEW_UNITS, _SMALL_SHARE * units)
        self._skewed += [names[i] for i in np.flatnonzero(skewed & (errors > 0))]

    def warnings(self) -> list[str]:
        found = []
        if self._drifting and self._widened:
            found.append(
                "The values change smoothly across the area, as along a gradient. Differences "
                "between neighbours then miss much of the error, so the standard error is too "
                f"small: {listing(self._drifting, most=3)}. Report the larger figure. The default "
                "interval allows for it."
            )
        elif self._drifting:
            found.append(
                "There is a steady gradient across the area, which paired neighbours do not see, "
                f"so their standard error is too small: {listing(self._drifting, most=3)}. Use "
                "the variance method 'paired plus gradient'."
            )
        if self._skewed:
            found.append(
                "The values are very skewed or uneven for this sample: a few rows make most of the "
                f"variance of the {listing(self._skewed, most=3)}. No interval can allow for "
                "extreme values that the sample did not meet, so it may end too soon on their "
                "side. Check those rows. A larger sample helps, as do strata or probabilities "
                "that favour the places where such values occur."
            )
        return found
