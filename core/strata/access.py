"""Access costs: the least time from a base by car and then on foot, and back the same way.

Yang, Brus, Zhu, Li and Shi (2018), Accounting for access costs in validation of soil maps,
Geoderma 315, 160-169, design samples on such costs.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import QuadratError
from ..progress import Progress, part, silent
from .paths import least_costs, two_way_graph
from .roads import Roads
from .terrain import Terrain
from .walking import Walk

_NEAREST_STOPS = 8
_BATCH = 20_000
_LEAST_GAIN_MINUTES = 1e-6


@dataclass(frozen=True, eq=False)
class AccessCosts:
    """Minutes there and back; NaN where there is no way."""

    car: Floats
    hike: Floats
    surface: Floats
    """Their sum at the centre of every cell of the terrain's grid."""


@dataclass(frozen=True, eq=False)
class _Starts:
    """Where a walk can start, after how many minutes, and how many of those in the car."""

    xy: Floats
    total: Floats
    car: Floats


def access_costs(
    points: Floats, roads: Roads, terrain: Terrain, progress: Progress = silent
) -> AccessCosts:
    """The costs of `points`, as x and y in the metres of `roads` and `terrain`.

    A base off the road is joined to it by a straight walk on the flat.

    >>> import shapely
    >>> from quadrat.core.strata import CostGrid
    >>> roads = Roads(np.array([shapely.LineString([(0, 0), (2000, 0)])]), 40, base=(0, 0))
    >>> terrain = Terrain(CostGrid.covering(np.array([0, 0, 3000, 100]), 10), walk_speed=4)
    >>> costs = access_costs(np.array([[3000.0, 0.0]]), roads, terrain)
    >>> costs.car.round().tolist(), costs.hike.round().tolist()
    ([6.0], [30.0])
    """
    grid = terrain.grid
    if not grid.holds(points).all():
        raise QuadratError("Some points lie outside the cost grid. Make it cover them all.")
    stops = roads.stops(grid.bounds, grid.size / 2)
    starts = _Starts(stops.xy, stops.minutes + roads.base_gap * terrain.pace, stops.minutes)
    if roads.base is not None:
        xy = np.vstack([starts.xy, roads.base])
        starts = _Starts(xy, np.append(starts.total, 0), np.append(starts.car, 0))
    ends = stops.xy[stops.stretches.T]
    bridges = stops.stretches[terrain.barriers.block(ends[0], ends[1], part(progress, 0, 0.03))]

    walk = Walk(terrain, part(progress, 0.03, 0.2))
    fresh, step = np.arange(len(starts.xy)), part(progress, 0.2, 0.9)
    while len(fresh := fresh[grid.holds(starts.xy[fresh]) & np.isfinite(starts.total[fresh])]):
        walk.start(starts.xy[fresh], starts.total[fresh], starts.car[fresh], part(step, 0, 0.1))
        walk.spread(part(step, 0.1, 1))
        step = part(step, 1, 1)
        fresh = _cross_on_foot(bridges, starts, walk, step)

    total, car = walk.arrive(points, part(progress, 0.9, 0.95))
    _walk_straight(points, total, car, starts, terrain, part(progress, 0.95, 1))
    car[np.isinf(total)] = np.nan
    walk.total[np.isinf(walk.total)] = np.nan
    return AccessCosts(car, np.maximum(total - car, 0), walk.total)


def _cross_on_foot(bridges: Ints, starts: _Starts, walk: Walk, progress: Progress) -> Ints:
    """Walk the stretches of road over barriers. Returns the starts whose time this lowered."""
    stops, ends = np.unique(bridges, return_inverse=True)
    xy, total, car = starts.xy[stops], starts.total[stops], starts.car[stops]
    held = np.flatnonzero(walk.terrain.grid.holds(xy))
    walked, walked_car = walk.arrive(xy[held], progress)
    sooner = walked < total[held]
    total[held[sooner]], car[held[sooner]] = walked[sooner], walked_car[sooner]

    ends = ends.reshape(-1, 2)
    minutes = np.hypot(*np.subtract(*xy[ends.T]).T) * walk.terrain.pace
    across, start = least_costs(two_way_graph(ends, minutes, len(stops)), total)
    better = across < total - _LEAST_GAIN_MINUTES
    starts.total[stops[better]], starts.car[stops[better]] = across[better], car[start[better]]
    return stops[better]


def _walk_straight(
    points: Floats,
    total: Floats,
    car: Floats,
    starts: _Starts,
    terrain: Terrain,
    progress: Progress,
) -> None:
    """Lower `total` for points beside a road, which need not go by way of a cell's centre."""
    from scipy.spatial import cKDTree

    usable = np.flatnonzero(np.isfinite(starts.total))
    tree = cKDTree(starts.xy[usable])
    for first in range(0, len(points) if len(usable) else 0, _BATCH):
        progress(first / len(points))
        gaps, found = tree.query(
            points[first : first + _BATCH],
            _NEAREST_STOPS,
            distance_upper_bound=2 * terrain.grid.size,
        )
        beside = np.flatnonzero(np.isfinite(gaps[:, 0]))
        stop = usable[np.where(np.isfinite(gaps), found, found[:, :1])[beside]]
        rows = first + beside
        offers = starts.total[stop] + terrain.straight_minutes(points[rows], starts.xy[stop])
        best = np.arange(len(rows)), offers.argmin(axis=1)
        better = offers[best] < total[rows]
        total[rows[better]], car[rows[better]] = (
            offers[best][better],
            starts.car[stop[best]][better],
        )
