"""Quick ways give just what the plain ones give."""

import threading

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from quadrat.core import Cancelled
from quadrat.core.geometry import polygons
from quadrat.core.overlap import overlapped, watched
from quadrat.core.strata import compact_strata, equal_parts


@given(st.integers(0, 2**32), st.integers(1, 20_000))
def test_the_spread_is_that_of_numpy_to_the_last_digit(seed, count):
    points = np.random.default_rng(seed).normal(5e5, [3e4, 7.0], (count, 2))
    assert list(equal_parts._spread(points)) == points.std(axis=0).tolist()


@pytest.mark.parametrize("scale", [1e-9, 1e-3, 1, 1e5])
def test_only_valid_cells_that_hold_their_centroids_are_taken_for_convex(scale):
    corners = np.random.default_rng(1).integers(4, size=(3000, 4, 2))
    cells = shapely.polygons(5e5 + scale * corners)
    convex = cells[polygons.are_convex_cells(cells)]
    assert (len(convex) > 100) == (scale > 1e-9)
    assert shapely.is_valid(convex).all()
    assert shapely.contains(convex, shapely.centroid(convex)).all()


def test_other_shapes_are_no_convex_cells():
    box = shapely.box(0, 0, 1, 1)
    shapes = [
        None,
        shapely.Polygon(),
        box.boundary,
        box.buffer(1),
        box,
        shapely.MultiPolygon([box]),
    ]
    assert polygons.are_convex_cells(polygons.as_array(shapes)).tolist() == [0, 0, 0, 0, 1, 1]


def test_strata_do_not_depend_on_the_threads(monkeypatch):
    xy = np.column_stack(np.divmod(np.arange(203), 15)) * 55.3
    monkeypatch.setattr(equal_parts, "_BLOCK", 50)
    found = []
    for mapping in (overlapped, map):
        monkeypatch.setattr(equal_parts, "overlapped", mapping)
        found.append(compact_strata(xy, 4, rng=np.random.default_rng(1)).stratum.tolist())
    assert found[0] == found[1]


@pytest.mark.parametrize("in_work", [True, False])
def test_a_failure_stops_the_threads_soon(in_work):
    before, seen = threading.active_count(), []

    def fail(number):
        seen.append(number)
        if number == 5:
            raise Cancelled
        return number

    work, items = (fail, range(100)) if in_work else (abs, map(fail, range(100)))
    with pytest.raises(Cancelled):
        list(overlapped(work, items))
    assert max(seen) < 9
    assert threading.active_count() == before


def test_a_long_call_is_reported_on_and_gives_its_result():
    shares, may_end = [], threading.Event()

    def note(share):
        shares.append(share)
        if len(shares) == 3:
            may_end.set()

    assert watched(lambda: may_end.wait(30), note) is True
    assert 0 == shares[0] < shares[1] < shares[2] < 1


def test_cancel_does_not_wait_for_a_long_call():
    may_end, ended = threading.Event(), threading.Event()

    def cancel(share):
        if share:
            raise Cancelled

    with pytest.raises(Cancelled):
        watched(lambda: (may_end.wait(30), ended.set()), cancel)
    assert not ended.is_set()
    may_end.set()


def test_a_union_of_long_coasts_is_that_of_geos(monkeypatch):
    monkeypatch.setattr(polygons, "_MANY_VERTICES", 0)
    discs = shapely.buffer(shapely.points([(0, 0), (1, 0), (1, 1)]), 2)
    found = polygons.union(discs)
    assert shapely.equals_exact(found.geoms[0], shapely.union_all(discs))
