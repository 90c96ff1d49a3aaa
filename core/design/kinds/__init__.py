"""The kinds of design. Each family's module says all that other code needs to ask of it."""

from __future__ import annotations

from enum import Enum

from . import balanced, clusters, grid, listed, simple, stages, unequal
from .rules import Rules


class Kind(Enum):
    """How the sample was selected. The values are stored in samples and never change."""

    SIMPLE = simple.Simple()
    LIST = listed.Listed()
    GRID = grid.Grid()
    BALANCED = balanced.Balanced()
    UNEQUAL = unequal.Unequal()
    UNEQUAL_REPLACED = unequal.UnequalReplaced()
    PPS = unequal.BySize()
    PPS_REPLACED = unequal.BySizeReplaced()
    INVERSE_COST = unequal.InverseCost()
    TWO_STAGE = stages.TwoStage()
    TWO_STAGE_REPLACED = stages.TwoStageReplaced()
    CLUSTERS = clusters.Clusters()
    CLUSTERS_BALANCED = clusters.BalancedClusters()
    CLUSTERS_GRID = clusters.GridOfClusters()

    _rules: Rules

    def __new__(cls, rules: Rules) -> Kind:
        kind = object.__new__(cls)
        kind._value_, kind._rules = rules.name, rules
        return kind

    @property
    def rules(self) -> Rules:
        return self._rules

    @property
    def with_replacement(self) -> bool:
        return self.rules.with_replacement

    @property
    def two_stage(self) -> bool:
        """Whether several rows make one first-stage unit."""
        return self.rules.two_stage


KINDS = {kind.rules.name: kind for kind in Kind}
