"""Parts of units as shares of their true area, which hold in any CRS."""

from __future__ import annotations

import numpy as np

from ..arrays import Floats
from ..geometry.mosaic import Mosaic
from ..progress import Progress, part, silent

NOISE_SHARE = 1e-8
"""A smaller share of a unit is rounding noise where two edges coincide."""


def area_share(parts: Mosaic, units: Mosaic, crs: str, progress: Progress = silent) -> Floats:
    share = denoised(ratio(parts.planar_areas(), np.nan_to_num(units.planar_areas())))
    cut = (share > 0) & (share < 1)
    share[cut] = ratio(
        parts[cut].true_areas(crs, part(progress, 0, 0.7)),
        units[cut].true_areas(crs, part(progress, 0.7, 1)),
    )
    return denoised(share)


def ratio(parts: Floats, whole: Floats) -> Floats:
    return np.divide(parts, whole, out=np.zeros(parts.shape), where=whole > 0)


def denoised(share: Floats) -> Floats:
    return np.select([share < NOISE_SHARE, share > 1 - NOISE_SHARE], [0.0, 1.0], share)
