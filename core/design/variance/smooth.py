"""What neighbours cannot show of a balanced sample's variance, where the values change smoothly.

No published formula has these terms. The first follows from how points are drawn, and the second
is fitted to simulated draws.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...arrays import Floats, Ints, group_means, group_sums
from ..rows import Measure
from .methods import Formula, Method, Units
from .terms import Contrasts, Term, within_groups

_CANDIDATES_PER_POINT = 40
# The last pivots move about this many sites across the whole stratum. Squares and strips with 20
# to 400 sites gave 0.4 to 1.7.
_FAR_MOVES = 1.25


def candidates_per_point(drawn: Ints) -> int:
    """Balanced points and pixels are chosen among this many times as many random ones."""
    return min(_CANDIDATES_PER_POINT, max(2_000_000 // int(drawn.sum()), 3))


def with_drift(method: Method) -> Method:
    def formula(units: Units) -> Formula:
        return method.formula(units)._replace(drift=[*_of_candidates(units), _of_a_plane(units)])

    return replace(method, formula=formula, widens_for_drift=True)


def _of_candidates(units: Units) -> list[Term]:
    """They are a simple random first phase, whose error no choice among them can undo."""
    if units.design.measure is not Measure.AREA:
        return []
    share = units.unsampled / candidates_per_point(units.design.strata.drawn)
    return [within_groups(units.index, units.stratum, share)]


def _of_a_plane(units: Units) -> Term:
    """In each stratum, the variance among the sites of a plane that is fitted to their scores."""
    from scipy.sparse import csr_matrix

    stratum, count = units.stratum, int(units.stratum.max()) + 1

    def summed(values: Floats) -> Floats:
        return group_sums(values, stratum, count)[stratum]

    x, y = units.position.T - group_means(units.position.T, stratum, count)[:, stratum]
    # Sites in a row, or at one place, have no second axis. A square millimetre keeps it at 0.
    least = 1e-6 + 1e-12 * summed(x * x + y * y)
    x = x / np.sqrt(summed(x * x) + least)
    y = y - x * summed(x * y)
    y = y / np.sqrt(summed(y * y) + least)
    scale = np.sqrt(units.unsampled / np.bincount(stratum)[stratum])
    places = np.append(2 * stratum, 2 * stratum + 1), np.tile(np.arange(len(x)), 2)
    centred = [v - group_means(v, stratum, count)[stratum] for v in (x * scale, y * scale)]
    return Contrasts(units.index, csr_matrix((np.concatenate(centred), places)), _FAR_MOVES)
