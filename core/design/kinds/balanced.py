"""Spatially balanced samples, with equal or unequal probabilities."""

from __future__ import annotations

from ..rows import X, Y
from ..variance.methods import AS_IF_SIMPLE, LOCAL, NEIGHBOUR, PAIRED
from ..variance.smooth import with_drift
from .rules import Rules


class Balanced(Rules):
    name = "balanced"
    wording = "as a spatially balanced sample (Grafström et al. 2012)"
    methods = (with_drift(NEIGHBOUR), AS_IF_SIMPLE, with_drift(PAIRED), with_drift(LOCAL))
    positions = (X, Y)
    weights_from = ("sizes", "probabilities")
    unequal_inclusion = True
    spread = True
