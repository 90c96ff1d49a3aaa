"""A road network, and the time that it takes to drive from a base to any place on it.

Coordinates are metres, and times are minutes there and back.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Bools, Floats, Geometries, Ints, expand_ranges, first_rows
from ..errors import QuadratError
from ..progress import Progress, part, silent
from .barriers import Barriers
from .paths import least_costs, two_way_graph

_BATCH = 20_000
# Roads this near each other meet, whatever the rounding.
_TOUCH_M = 1e-3


def minutes_per_metre(speed: float | Floats) -> Floats:
    """There and back, at a speed in km/h."""
    return 2 * 60 / (1000 * np.asarray(speed, dtype=float))


@dataclass(frozen=True, eq=False)
class Stops:
    """Places along the roads where a car can be left."""

    xy: Floats
    minutes: Floats
    """Infinite on roads that the base cannot reach."""
    stretches: Ints
    """The pairs of stops that follow each other."""


class Roads:
    """Roads join where they cross, and where a vertex of one is within `snap` of another.

    Without a `base`, driving takes no time.
    """

    def __init__(
        self,
        lines: Geometries,
        speeds: float | Floats,
        *,
        base: tuple[float, float] | None = None,
        snap: float = 10.0,
        barriers: Barriers | None = None,
        progress: Progress = silent,
    ) -> None:
        """`speeds` are km/h, for all lines or for each."""
        speeds = np.broadcast_to(speeds, len(lines))
        if not (speeds > 0).all():
            raise QuadratError("Every road needs a speed above 0.")
        chain = _Chain(lines)
        joins = np.concatenate([np.empty((0, 2)), *chain.joins(snap, part(progress, 0, 0.8))])
        if barriers is not None:
            joins = joins[~_kept_apart(chain.xy(joins[:, 0]), chain.xy(joins[:, 1]), barriers)]
        start = np.empty(0) if base is None else chain.nearest(np.array(base))
        places = np.unique(np.concatenate([chain.places, joins.ravel(), start]))
        line = chain.line[np.searchsorted(chain.places, places, side="right") - 1]
        along = np.flatnonzero(line[1:] == line[:-1])
        self._xy = chain.xy(places)
        self._ends = np.vstack([along[:, None] + (0, 1), np.searchsorted(places, joins)])
        self._lengths = np.hypot(*np.subtract(*self._xy[self._ends.T]).T)
        road = chain.road[line]
        self._edge_minutes = self._lengths * minutes_per_metre(speeds[road[self._ends]].min(axis=1))
        progress(0.9)

        self.base = base
        self.base_gap = 0.0
        """Metres from the base to the nearest road."""
        self._minutes: Floats = np.zeros(len(places))
        if base is not None:
            self.base_gap = float(np.hypot(*(chain.xy(start)[0] - base)))
            graph = two_way_graph(self._ends, self._edge_minutes, len(places))
            self._minutes = least_costs(graph, np.where(places == start, 0, np.inf))[0]
        cut_off = np.isinf(self._minutes[along])
        self.cut_off: Ints = np.unique(road[along[cut_off]])
        """The lines that the base cannot reach, wholly or in part."""
        self.length = float(self._lengths[: len(along)].sum())
        self.cut_off_length = float(self._lengths[: len(along)][cut_off].sum())

    def stops(self, bounds: Floats, spacing: float) -> Stops:
        """Stops at most `spacing` apart, on the stretches that come within `bounds`."""
        xy = self._xy[self._ends]
        low, high = np.minimum(xy[:, 0], xy[:, 1]), np.maximum(xy[:, 0], xy[:, 1])
        near = np.logical_and(*((high >= bounds[:2]) & (low <= bounds[2:])).T)
        nodes, ends = np.unique(self._ends[near], return_inverse=True)
        ends, xy = ends.reshape(-1, 2), xy[near]
        pieces = np.maximum(np.ceil(self._lengths[near] / spacing), 1).astype(np.int64)
        edge, step = expand_ranges(np.zeros_like(pieces), pieces + 1)
        inner = (step > 0) & (step < pieces[edge])
        stop = np.where(inner, len(nodes) + np.cumsum(inner) - 1, ends[edge, np.minimum(step, 1)])
        follows = np.flatnonzero(step > 0)

        share, edge = (step / pieces[edge])[inner], edge[inner]
        first, last = self._minutes[nodes][ends[edge].T]
        whole = self._edge_minutes[near][edge] * (self.base is not None)
        between = np.minimum(first + share * whole, last + (1 - share) * whole)
        return Stops(
            np.vstack(
                [self._xy[nodes], xy[edge, 0] + share[:, None] * (xy[edge, 1] - xy[edge, 0])]
            ),
            np.append(self._minutes[nodes], between),
            np.column_stack([stop[follows - 1], stop[follows]]),
        )


class _Chain:
    """All lines laid end to end, so that one number, the distance along them, names a place."""

    def __init__(self, lines: Geometries) -> None:
        parts, self.road = shapely.get_parts(lines, return_index=True)
        self._vertices, self.line = shapely.get_coordinates(parts, return_index=True)
        steps = np.hypot(*np.diff(self._vertices, axis=0).T)
        same_line = np.diff(self.line) == 0
        self.places = np.append(0, np.cumsum(np.where(same_line, steps, 1)))
        self._segments = np.flatnonzero(same_line & (np.diff(self.places) > 0))
        """Each by its first vertex."""
        if not len(self._segments):
            raise QuadratError("there is no line with a length. Choose a layer of roads.")
        self._is_end = np.append(True, ~same_line) | np.append(~same_line, True)

    def xy(self, places: Floats) -> Floats:
        return np.column_stack([np.interp(places, self.places, axis) for axis in self._vertices.T])

    def nearest(self, point: Floats) -> Floats:
        places, gaps = self._project(point, self._segments)
        return places[[gaps.argmin()]]

    def joins(self, snap: float, progress: Progress) -> Iterator[Floats]:
        """Pairs of places where a car can change roads."""
        reach = max(snap, _TOUCH_M)
        ends = self._vertices[self._segments[:, None] + (0, 1)]
        low, high = np.minimum(ends[:, 0], ends[:, 1]), np.maximum(ends[:, 0], ends[:, 1])
        progress(0.02)
        segments = shapely.linestrings(ends)
        progress(0.1)
        tree = shapely.STRtree(segments)
        for start in range(0, len(ends), _BATCH):
            progress(0.15 + 0.85 * start / len(ends))
            batch = slice(start, start + _BATCH)
            found = tree.query(shapely.box(*(low[batch] - reach).T, *(high[batch] + reach).T))
            own, other = self._segments[start + found[0]], self._segments[found[1]]
            yield self._crossings(own[own + 1 < other], other[own + 1 < other])
            yield self._near_misses(np.append(own, own + 1), np.tile(other, 2), reach)

    def _crossings(self, first: Ints, second: Ints) -> Floats:
        xy = self._vertices
        along, across = xy[first + 1] - xy[first], xy[second + 1] - xy[second]
        apart, turn = xy[second] - xy[first], _cross(along, across)
        shares = np.array([_cross(apart, across), _cross(apart, along)])
        shares /= np.where(turn == 0, np.nan, turn)
        meet = ((shares >= 0) & (shares <= 1)).all(axis=0)
        return self._place(np.array([first, second])[:, meet], shares[:, meet]).T

    def _near_misses(self, vertex: Ints, segment: Ints, reach: float) -> Floats:
        """From each vertex to the nearest place on each other line within `reach`."""
        # A line joins itself only at its ends, or a car would cut its hairpin bends.
        wanted = self.line[vertex] != self.line[segment]
        end = np.flatnonzero(self._is_end[vertex])
        away = np.abs(self.places[segment[end, None] + (0, 1)] - self.places[vertex[end], None])
        wanted[end] |= away.min(axis=1) > reach
        vertex, segment = vertex[wanted], segment[wanted]
        places, gaps = self._project(self._vertices[vertex], segment)
        near = np.flatnonzero(gaps <= reach)
        near = near[np.argsort(gaps[near], kind="stable")]
        near = near[first_rows(vertex[near] * len(self.road) + self.line[segment[near]])]
        return np.column_stack([self.places[vertex[near]], places[near]])

    def _project(self, points: Floats, segment: Ints) -> tuple[Floats, Floats]:
        """The nearest place on each segment, and how far off it is."""
        apart = points - self._vertices[segment]
        along = self._vertices[segment + 1] - self._vertices[segment]
        share = np.clip((apart * along).sum(axis=1) / (along**2).sum(axis=1), 0, 1)
        return self._place(segment, share), np.hypot(*(apart - share[:, None] * along).T)

    def _place(self, segment: Ints, share: Floats) -> Floats:
        start, end = self.places[segment], self.places[segment + 1]
        return np.minimum(start + share * (end - start), end)


def _cross(first: Floats, second: Floats) -> Floats:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]


def _kept_apart(first: Floats, second: Floats, barriers: Barriers) -> Bools:
    """A gap with a barrier in it is real. One that starts on a bridge is not."""
    apart = (np.hypot(*(first - second).T) > _TOUCH_M) & barriers.block(first, second)
    apart[apart] = ~barriers.contain(first[apart]) & ~barriers.contain(second[apart])
    return apart
