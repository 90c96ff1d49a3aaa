"""Clusters of plots in an area (Mandallaz 2008, section 4.3).

Origins are drawn from all places that put a plot in the stratum, which reach beyond its edge. So
each plot of the layout falls on every square metre with the same chance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..arrays import Bools, Floats, Ints, group_rows
from ..design import Design, Kind, Measure, Status
from ..design.kinds.clusters import arrays
from ..design.kinds.stages import PSU
from ..errors import QuadratError
from ..geometry import polygons
from ..progress import Progress, part, silent
from ..values import NUMBER
from .area import PointSample, Zones, metres_per_unit
from .sample import check_rows

MOST_PLOTS = 1000
FURTHEST_M = 100_000
# As a share of a grid's spacing. Paired clusters held at 0.57, and not at 0.81.
_WIDEST = 2 / 3
KINDS = {
    Kind.SIMPLE: Kind.CLUSTERS,
    Kind.BALANCED: Kind.CLUSTERS_BALANCED,
    Kind.GRID: Kind.CLUSTERS_GRID,
}
"""By the kind of their origins."""


@dataclass(frozen=True, eq=False)
class ClusterSample(PointSample):
    plot: Ints
    """Each row's place in the layout."""


def layout(text: str) -> Floats:
    """Each plot's metres east and north of the origin.

    >>> layout("0 0, 100 -2.5").tolist()
    [[0.0, 0.0], [100.0, -2.5]]
    """
    pairs = [piece.split() for piece in text.replace(";", ",").strip(", \n").split(",")]
    for pair in pairs:
        if len(pair) != 2 or not all(map(NUMBER.fullmatch, pair)):
            raise QuadratError(
                f"'{' '.join(pair)}' is no plot. Give each one's metres east and north, with a "
                "comma between plots and a point for decimals, as in 0 0,100 0,100 100."
            )
    offsets = np.array(pairs, dtype=float)
    if not 2 <= len(offsets) <= MOST_PLOTS:
        raise QuadratError(
            f"a cluster needs 2 to {MOST_PLOTS:,} plots, not {len(offsets):,}. List them all, "
            "with 0 0 for one at the origin."
        )
    if np.abs(offsets).max() > FURTHEST_M:
        raise QuadratError(f"a plot can be up to {FURTHEST_M:,} m east or north of the origin.")
    if len(np.unique(offsets + 0.0, axis=0)) < len(offsets):
        raise QuadratError("two plots are at the same place. List each once.")
    return offsets


class Clusters:
    """`zones` are in a projected CRS, along whose axes the `offsets` are metres."""

    def __init__(self, zones: Zones, offsets: Floats, progress: Progress = silent) -> None:
        self.zones, self.offsets = zones, offsets / metres_per_unit(zones.crs)
        regions, count = {}, len(zones.labels)
        for place, (label, shape) in enumerate(zip(zones.labels, zones.shapes)):
            step = part(progress, 0.9 * place / count, 0.9 * (place + 1) / count)
            moved = [shapely.transform(shape, (-offset).__add__) for offset in self.offsets]
            valid = polygons.repair(polygons.as_array(moved), part(step, 0, 0.2))[0]
            regions[label] = polygons.union(valid, part(step, 0.2, 1))
        self.origins = Zones(regions, zones.crs, part(progress, 0.9, 1))
        """Where each stratum's origins can lie. Any draw from these gives clusters."""

    def inside(self, origins: Floats, stratum: Ints, progress: Progress = silent) -> Bools:
        """For each origin and plot, whether it lies in the origin's stratum."""
        check_rows(len(origins) * len(self.offsets))
        found = np.empty((len(origins), len(self.offsets)), dtype=bool)
        members = group_rows(stratum, len(self.zones.labels))
        for plot, offset in enumerate(self.offsets):
            progress(plot / len(self.offsets))
            for shape, rows in zip(self.zones.shapes, members):
                found[rows, plot] = polygons.contains_points(shape, origins[rows] + offset)
        # Only rounding can leave an origin without a plot. It then takes the nearest.
        for row in np.flatnonzero(~found.any(axis=1)):
            plots = shapely.points(origins[row] + self.offsets)
            found[row, shapely.distance(self.zones.shapes[stratum[row]], plots).argmin()] = True
        return found

    def around(self, origins: PointSample, progress: Progress = silent) -> ClusterSample:
        """A row for each plot inside."""
        inside = self.inside(origins.points, origins.design.stratum, progress)
        cluster, plot = np.nonzero(inside)
        points = origins.points[cluster] + self.offsets[plot]
        warnings = (*origins.warnings, *self._crowding(origins.design))
        return ClusterSample(points, self.design(origins.design, cluster), warnings, plot)

    def _crowding(self, origins: Design) -> list[str]:
        if origins.kind is not Kind.GRID:
            return []
        width = np.ptp(self.offsets, axis=0).max() * metres_per_unit(self.zones.crs)
        if width <= _WIDEST * (spacing := origins.needed("dx").min()):
            return []
        return [
            f"The clusters are {width:,.0f} m wide and only {spacing:,.0f} m apart, so plots of "
            "neighbouring clusters fall close together. That wastes visits, and standard errors "
            "can be too small. Choose a smaller cluster or fewer of them."
        ]

    def design(self, origins: Design, cluster: Ints) -> Design:
        """All plots of a stratum count alike, and those of the main sample add up to its area."""
        stratum, areas = origins.stratum[cluster], self.zones.areas
        plots = np.bincount(stratum[origins.main[cluster]], minlength=len(areas))
        strata = replace(origins.strata, size=areas)
        reserve = None if origins.reserve is None else origins.reserve[cluster]
        weight = areas[stratum] / plots[stratum]
        nodes = {one.name: origins.needed(one.name)[cluster] for one in origins.rules.positions}
        return Design(
            KINDS[origins.kind],
            Measure.AREA,
            strata,
            stratum,
            weight,
            reserve=reserve,
            arrays={**arrays(cluster), **nodes},
        )

    def origins_of(
        self, earlier: Design, points: Floats, plot: Ints, tolerance_m: float
    ) -> tuple[Floats, Bools]:
        """Those of an earlier sample's clusters, and its rows that do not fit this layout."""
        cluster, first = earlier.primary, earlier.primary_row
        known = np.clip(plot, 0, len(self.offsets) - 1)
        each = points - self.offsets[known]
        apart_m = np.hypot(*(each - each[first][cluster]).T) * metres_per_unit(self.zones.crs)
        held = np.zeros((len(first), len(self.offsets)), dtype=bool)
        held[cluster, known] = True
        other_plots = (held != self.inside(each[first], earlier.stratum[first])).any(axis=1)
        # Rounding can take the odd plot across the edge.
        other_plots &= other_plots.mean() > 0.1
        return each[first], (plot != known) | (apart_m > 2 * tolerance_m) | other_plots[cluster]

    def after(
        self, earlier: Design, plot: Ints, origins: PointSample, progress: Progress = silent
    ) -> ClusterSample:
        """The earlier plots, then those of the `origins` that follow their own."""
        held, stratum = len(earlier.primary_row), origins.design.stratum
        new, new_plot = np.nonzero(self.inside(origins.points[held:], stratum[held:], progress))
        cluster, plot = np.append(earlier.primary, held + new), np.append(plot, new_plot)
        design, numbers = self.design(origins.design, cluster), earlier.needed(PSU.name)
        numbers = np.append(numbers, max(numbers.max(), held) + 1 + new)
        design = replace(design, arrays={**design.arrays, PSU.name: numbers})
        points = origins.points[cluster] + self.offsets[plot]
        return ClusterSample(points, design, origins.warnings, plot)


def as_points(design: Design) -> Design:
    """A row for each cluster, which counts as visited if any of its plots was."""
    first, status = design.primary_row, np.zeros(len(design.primary_row), dtype=int)
    status[design.primary[~design.has_status(Status.OPEN)]] = Status.DONE
    kind = kind_of_origins(design)
    nodes = {one.name: design.needed(one.name)[first] for one in kind.rules.positions}
    return replace(design.take(first), kind=kind, status=status, arrays=nodes)


def kind_of_origins(design: Design) -> Kind:
    return next(origins for origins, kind in KINDS.items() if kind is design.kind)
