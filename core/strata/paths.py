"""Least costs in a graph from many starts, each with a cost of its own."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..arrays import Floats, Ints


def two_way_graph(ends: Ints, costs: Floats, nodes: int) -> Any:
    """A CSR matrix with each pair of `ends` in both directions. Repeats are not added up."""
    from scipy.sparse import csr_matrix

    source, target = ends.T.ravel(), ends.T[::-1].ravel()
    order = np.argsort(source, kind="stable")
    starts = np.append(0, np.cumsum(np.bincount(source, minlength=nodes)))
    return csr_matrix((np.tile(costs, 2)[order], target[order], starts), shape=(nodes, nodes))


def least_costs(graph: Any, start_costs: Floats) -> tuple[Floats, Ints]:
    """The least cost of each node, and the node where its path starts.

    `graph` is a CSR matrix. Infinity marks a closed edge, a node that is no start, and in the
    result a node out of reach.

    >>> chain = two_way_graph(np.array([[0, 1], [1, 2]]), np.array([1.0, 5.0]), 3)
    >>> [a.tolist() for a in least_costs(chain, np.array([2, np.inf, 4]))]
    [[2.0, 3.0, 4.0], [0, 0, 2]]
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    # One more node leads to all starts, by edges that cost what they do.
    origin, starts = len(start_costs), np.flatnonzero(np.isfinite(start_costs)).astype(np.int32)
    parts = (
        np.append(graph.data, start_costs[starts]),
        np.append(graph.indices, starts),
        np.append(graph.indptr, len(graph.data) + len(starts)),
    )
    costs, previous = dijkstra(
        csr_matrix(parts, shape=(origin + 1, origin + 1)),
        indices=origin,
        return_predecessors=True,
        limit=np.finfo(float).max,
    )
    previous = previous[:-1]
    start = np.where((previous < 0) | (previous == origin), np.arange(origin), previous)
    while ((further := start[start]) != start).any():
        start = further
    return costs[:-1], start
