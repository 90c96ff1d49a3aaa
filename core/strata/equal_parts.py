"""Parts with equal numbers of points: a first cut, and exchanges that make them compact.

A partition is a matrix with a row of point numbers for each part. A row that is one short holds
the number of points as a filler. Every step keeps that shape, so sizes never need repair.
"""

from __future__ import annotations

import math

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..progress import Progress, silent

_NEIGHBOURS = 6
_MOST_SWEEPS = 300
# With this many points at once, the work arrays stay in the processor's cache.
_BLOCK = 50_000


def cut(
    xy: Floats, count: int, *, rng: np.random.Generator | None = None, progress: Progress = silent
) -> Ints:
    """Bisect again and again: into rows and columns, or with `rng` in random directions."""
    return _bisect(xy, _even(len(xy), count), rng, None, progress)


def enlarge(xy: Floats, few: Floats, members: Ints, progress: Progress = silent) -> Ints:
    """The partition of `xy` that follows `members`, a partition of `few` without fillers.

    Each of the few gets the points around it, in numbers that keep the parts equal.
    """
    count, each = members.shape
    totals = _even(len(xy), count)
    sizes = np.empty(len(few), dtype=int)
    sizes[members] = np.diff(totals[:, None] * np.arange(each + 1) // each)
    rows = _bisect(xy, sizes, None, few, progress)[members].reshape(count, -1)
    # Sorting moves the fillers to the end.
    return np.sort(rows, axis=1)[:, : totals.max()].copy()


def _even(total: int, count: int) -> Ints:
    return np.diff(np.arange(count + 1) * total // count)


def _bisect(
    xy: Floats,
    sizes: Ints,
    rng: np.random.Generator | None,
    centres: Floats | None,
    progress: Progress,
) -> Ints:
    count = len(sizes)
    members = np.full((count, sizes.max()), len(xy))
    pending, done = [(np.arange(len(xy)), np.arange(count))], 0
    while pending:
        rows, parts = pending.pop()
        if len(parts) == 1:
            members[parts[0], : len(rows)] = rows
            done += 1
            progress(done / count)
            continue
        points = xy[rows]
        if rng is not None:
            angle = rng.uniform(0, math.pi)
            points = points @ np.array(
                [[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]]
            )
        spread = points.std(axis=0)
        axis = int(spread.argmax())
        aspect = spread[axis] / spread[1 - axis] if spread[1 - axis] > 0 else math.inf
        columns = max(round(min(math.sqrt(len(parts) * aspect), len(parts))), 2)
        left = round(len(parts) * (columns // 2) / columns)
        if centres is not None:
            parts = parts[np.argsort(centres[parts, axis], kind="stable")]
        # The other coordinate breaks ties, so that a column of cells is cut in one place.
        along = points[:, axis] + 1e-9 * points[:, 1 - axis]
        place = sizes[parts[:left]].sum()
        rows = rows[np.argpartition(along, place)]
        pending += [(rows[place:], parts[left:]), (rows[:place], parts[:left])]
    return members


class Exchanger:
    """Exchanges points between neighbouring parts while that lowers the sum of squares.

    The criterion is that of Walvoort, Brus and de Gruijter (2010), Computers & Geosciences 36.
    All worthwhile swaps between two parts are made at once, by sorting their points along the
    line through both centres.
    """

    def __init__(self, xy: Floats) -> None:
        self._filler = len(xy)
        # Complex numbers fetch both coordinates at once. The filler adds nothing to a sum.
        self._z = np.append(xy[:, 0] + 1j * xy[:, 1], 0)

    def centres(self, members: Ints) -> Floats:
        centres = self._means(members)
        return np.column_stack([centres.real, centres.imag])

    def squares(self, members: Ints) -> float:
        return float(self._distances(members, self._means(members)).sum())

    def settle(
        self,
        members: Ints,
        *,
        changed: Ints | None = None,
        tolerance: float = 0.0,
        progress: Progress = silent,
    ) -> float:
        """Improve `members` in place, and return their sum of squares.

        If only the parts `changed` are unsettled, the work starts there. It ends when a sweep
        gains under `tolerance` of the sum.
        """
        centres = self._means(members)
        active = np.zeros(len(members), dtype=bool)
        active[slice(None) if changed is None else changed] = True
        step, before = max(_BLOCK // (2 * members.shape[1]), 1), math.inf
        for sweep in range(_MOST_SWEEPS):
            distances = self._distances(members, centres)
            squares = float(distances.sum())
            if squares >= before * (1 - tolerance) or not active.any():
                return squares
            before = squares
            farthest = self._z[members[np.arange(len(members)), distances.argmax(axis=1)]]
            rounds = _rounds(centres, farthest, active)
            active[:] = False
            for pairs in rounds:
                for start in range(0, len(pairs), step):
                    progress(sweep / (sweep + 20))
                    moved = self._exchange(members, centres, pairs[start : start + step])
                    active[moved] = True
                    centres[moved] = self._means(members[moved])
        return float(self._distances(members, centres).sum())

    def _means(self, members: Ints) -> Floats:
        return self._z[members].sum(axis=1) / (members != self._filler).sum(axis=1)

    def _distances(self, members: Ints, centres: Floats) -> Floats:
        offsets = self._z[members] - centres[:, None]
        return np.where(members == self._filler, 0.0, offsets.real**2 + offsets.imag**2)

    def _exchange(self, members: Ints, centres: Floats, pairs: Ints) -> Ints:
        """Give each pair of parts its best split. Returns the parts that changed."""
        width = members.shape[1]
        rows = members[pairs].reshape(len(pairs), 2 * width)
        first, second = centres[pairs.T][:, :, None]
        # Half of what a point's squared distance gains by lying in the second part.
        gain = ((self._z[rows] - (first + second) / 2) * (second - first).conj()).real
        pair, place = np.nonzero(rows == self._filler)
        # One filler may change sides, which moves the odd point. Two must stay apart.
        alone = np.bincount(pair)[pair] == 1
        gain[pair, place] = np.where(alone, 0, np.where(place < width, -np.inf, np.inf))
        better = gain[:, :width].max(axis=1) > gain[:, width:].min(axis=1)
        order = np.argpartition(gain[better], width, axis=1)
        moved = pairs[better].ravel()
        members[moved] = np.take_along_axis(rows[better], order, axis=1).reshape(-1, width)
        return moved


def _rounds(centres: Floats, farthest: Floats, active: Bools) -> list[Ints]:
    """Pairs of neighbouring parts with an active one, in rounds that hold no part twice."""
    from scipy.spatial import cKDTree

    count = len(centres)
    if count == 1:
        return []
    # A part that spans two islands has its centre at sea, far from some of its neighbours.
    probes = np.column_stack([np.append(centres, farthest).real, np.append(centres, farthest).imag])
    near = cKDTree(probes[:count]).query(probes, min(_NEIGHBOURS + 1, count))[1]
    other = np.hstack([near[:count], near[count:, :3]])
    own = np.broadcast_to(np.arange(count)[:, None], other.shape)
    wanted = (own != other) & (active[own] | active[other])
    codes = np.unique((np.minimum(own, other) * count + np.maximum(own, other))[wanted])
    pairs = np.column_stack(np.divmod(codes, count))
    # Each part has a bit for every round that it is in. A pair takes the first that is free.
    busy, turns = [0] * count, []
    for a, b in pairs.tolist():
        taken = busy[a] | busy[b]
        free = ~taken & (taken + 1)
        busy[a] |= free
        busy[b] |= free
        turns.append(free.bit_length())
    turn = np.array(turns)
    return [pairs[turn == number] for number in np.unique(turn)]
