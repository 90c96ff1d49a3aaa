"""The grid that points were laid on, found from the points."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints
from ..errors import QuadratError

# In spacings. Points scattered at random are 0.29 off in each direction, as a root mean square.
_MOST_OFF, _USUALLY_OFF = 0.35, 0.15
# A network moves a few sites further, off a road or a lake. Those go to their nearest node.
_MOVED_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Nodes:
    """Each point's node on a rectangular grid, or a triangular one with odd rows shifted."""

    col: Ints
    row: Ints
    dx: float
    dy: float
    triangular: bool = False

    @property
    def position(self) -> Floats:
        """The nodes, on axes that run along the grid."""
        shift = (self.row % 2) * (0.5 if self.triangular else 0.0)
        return np.column_stack([(self.col + shift) * self.dx, self.row * self.dy])


def find(xy: Floats) -> Nodes:
    """The grid may be rotated, have gaps, and have its points a little off their nodes."""
    if len(xy) == 1:
        return Nodes(np.zeros(1, dtype=int), np.zeros(1, dtype=int), 1.0, 1.0)
    order = np.lexsort(xy.T)
    points = xy[order] - xy[order].mean(axis=0)
    index, basis = _number_nodes(points, _shortest_steps(points))
    dx = float(np.hypot(*basis[0]))
    shear = float(basis[0] @ basis[1]) / dx**2
    if abs(2 * shear - round(2 * shear)) > 0.25:
        raise _no_grid("their rows are skewed")
    dy = abs(float(np.linalg.det(basis))) / dx
    half_steps = round(2 * shear)
    row = index[:, 1] - index[:, 1].min()
    col = index[:, 0] + (half_steps * row) // 2
    restore = np.argsort(order)
    return Nodes((col - col.min())[restore], row[restore], dx, dy, half_steps % 2 == 1)


def _shortest_steps(points: Floats) -> Floats:
    """The usual step to the nearest neighbour, and the usual shortest step across that."""
    from scipy.spatial import cKDTree

    probes = points[:: len(points) // 3000 + 1]
    distance, near = cKDTree(points).query(probes, k=min(len(points), 13))
    if not distance[:, 1].all():
        raise _no_grid("two of them coincide")
    steps, length = points[near[:, 1:]] - probes[:, None], distance[:, 1:]
    along = _commonest(steps[:, 0])
    across = np.abs(steps @ [-along[1], along[0]]) > 0.6 * np.hypot(*along) * length
    found = np.flatnonzero(across.any(axis=1))
    if not len(found):
        return np.array([along, [-along[1], along[0]]])
    basis = np.array([along, _commonest(steps[found, across[found].argmax(axis=1)])])
    # The shortest of several like steps is too short, so average all that resemble it.
    every = np.concatenate([steps, -steps]).reshape(-1, 2)
    radius = 0.45 * np.hypot(*basis.T).min()
    for _ in range(3):
        alike = np.linalg.norm(every - basis[:, None], axis=2) <= radius
        basis = (basis + alike @ every) / (1 + alike.sum(axis=1, keepdims=True))
    return basis


def _commonest(steps: Floats) -> Floats:
    """The mean of the largest bunch of like steps. A step and its opposite are alike."""
    from scipy.spatial import cKDTree

    both = np.concatenate([steps, -steps])
    radius = 0.3 * np.quantile(np.hypot(*steps.T), 0.4)
    tree = cKDTree(both)
    centre = steps[tree.query_ball_point(steps, radius, return_length=True).argmax()]
    for _ in range(3):
        centre = both[tree.query_ball_point(centre, radius)].mean(axis=0)
    return centre


def _number_nodes(points: Floats, basis: Floats) -> tuple[Ints, Floats]:
    """Outwards from the middle, refitting as it goes, so that a small error does not build up."""
    origin = points[np.hypot(*points.T).argmin()]
    outwards = np.argsort(np.hypot(*(points - origin).T), kind="stable")
    count = 6
    while True:
        _check_basis(basis)
        near = points[outwards[:count]]
        index = ((near - origin) @ np.linalg.inv(basis)).round()
        # The earlier basis steadies the first few points. At the end it only settles a line.
        trust = 3.0 if count < len(points) else 1e-4
        terms = np.vstack([np.column_stack([index, np.ones(len(near))]), trust * np.eye(2, 3)])
        fitted = np.linalg.lstsq(terms, np.vstack([near, trust * basis]), rcond=None)[0]
        basis, origin = fitted[:2], fitted[2]
        if count >= len(points):
            break
        count *= 2
    _check_basis(basis)
    exact = (points - origin) @ np.linalg.inv(basis)
    off = np.abs(exact - exact.round())
    # Any three points fit a grid exactly, so a few look more regular than they are.
    usual = np.sqrt((off**2).sum() / (2 * max(len(points) - 3, 1)))
    if (off.max(axis=1) > _MOST_OFF).mean() > _MOVED_SHARE or usual > _USUALLY_OFF:
        raise _no_grid(f"they lie up to {off.max():.0%} of a spacing from the best one's nodes")
    nodes = exact.round().astype(np.int64)
    if len(np.unique(nodes[:, 0] * 2**31 + nodes[:, 1])) < len(nodes):
        raise _no_grid("two of them share a node")
    return nodes, basis


def _check_basis(basis: Floats) -> None:
    if not abs(np.linalg.det(basis)) > 1e-3 * (basis**2).sum():
        raise _no_grid("they form no rows and columns")


def _no_grid(reason: str) -> QuadratError:
    return QuadratError(f"The points are no square, rectangular or triangular grid: {reason}.")
