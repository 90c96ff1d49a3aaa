"""Clusters of plots, such as a forest inventory's tracts (Mandallaz 2008, section 4.3).

A cluster is a PSU drawn with replacement. Only its plots inside the area have rows, so their
number is random: the mean is a ratio of cluster sums, and a total the known size times that.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...arrays import Floats, Ints, group_sums
from ...errors import QuadratError, counted
from ..rows import Rows
from ..stored import StoredColumns
from ..variance.methods import AS_IF_SIMPLE, Method, within_strata
from .balanced import Balanced
from .grid import Grid
from .rules import Rules
from .stages import PSU, PSU_DRAWN


def arrays(cluster: Ints) -> dict[str, Any]:
    """Those of `Design.arrays`, from each plot's cluster, numbered from 0 over all strata."""
    return {PSU.name: cluster + 1, PSU_DRAWN.name: np.bincount(cluster)[cluster]}


class Clusters(Rules):
    name = "cluster"
    format_version = 2
    wording = "at random"
    methods: tuple[Method, ...] = (
        Method("clusters", "the variance between clusters", within_strata),
    )
    own_also = ("twostage",)
    columns = (PSU, PSU_DRAWN)
    weights_from = ()
    with_replacement = True
    two_stage = True
    noun = full_noun = "cluster"
    row_noun = "plot"
    random_size = True
    own_estimator = "hajek"

    def check(self, design: Rows) -> None:
        plots, drawn = np.bincount(design.primary)[design.primary], design.needed(PSU_DRAWN.name)
        for row in np.flatnonzero(plots > drawn):
            raise QuadratError(
                f"Cluster {design.needed(PSU.name)[row]} of "
                f"{design.describe_stratum(design.stratum[row])} has {plots[row]} rows, and was "
                f"drawn with {counted(drawn[row], 'plot')}. Remove the rows that were added."
            )

    def check_stored(self, design: Rows, stored: StoredColumns) -> None:
        stored.constant(PSU_DRAWN.stored, design.primary)

    def recounted(self, design: Rows) -> dict[str, Any]:
        return {PSU_DRAWN.name: np.bincount(design.primary)[design.primary]}

    def first_stage_weights(self, design: Rows) -> Floats:
        each = group_sums(design.weight, design.stratum, len(design.present)) / design.present
        return each[design.stratum[design.primary_row]]

    def later_stages(self, design: Rows) -> str:
        return f"Each has up to {counted(design.needed(PSU_DRAWN.name).max(), 'plot')}."


class _SpreadClusters(Clusters):
    """Neighbouring clusters are compared. Every plot has the position of its cluster's origin."""

    spread = True


class BalancedClusters(_SpreadClusters):
    name = "cluster_balanced"
    wording = Balanced.wording
    methods = (Balanced().method("neighbour"), AS_IF_SIMPLE)
    positions = Balanced.positions


class GridOfClusters(_SpreadClusters):
    name = "cluster_grid"
    wording = Grid.wording
    methods = tuple(map(Grid().method, ("paired", "simple", "neighbour", "gradient")))
    positions = Grid.positions
    extendable = False

    def check_stored(self, design: Rows, stored: StoredColumns) -> None:
        super().check_stored(design, stored)
        Grid().check_stored(design, stored)
