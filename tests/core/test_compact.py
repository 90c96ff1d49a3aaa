from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quadrat.core import Cancelled
from quadrat.core.strata import compact_strata


def grid(columns, rows):
    return np.indices((columns, rows)).reshape(2, -1).T * 1.0


def mssd(xy, stratum):
    return sum(xy[stratum == h].var(axis=0).sum() * np.mean(stratum == h) for h in set(stratum))


def strata(xy, count, equal=True, **more):
    return compact_strata(xy, count, equal_size=equal, rng=np.random.default_rng(1), **more)


@pytest.mark.parametrize("equal", [True, False])
@pytest.mark.parametrize(("k", "side"), [(2, 10), (3, 8), (2, 30)])
def test_a_square_is_cut_into_squares(k, side, equal):
    # The variance of 1, ..., m is (m² - 1) / 12, in each direction.
    found = strata(grid(k * side, k * side) + 5e6, k * k, equal)
    assert found.mssd == pytest.approx((side**2 - 1) / 6)


def test_a_large_disc_is_cut_better_than_into_rings():
    xy = np.random.default_rng(0).random((30_011, 2))
    xy = xy[np.hypot(*(xy - 0.5).T) < 0.5]
    found = strata(xy, 37)
    assert np.ptp(np.bincount(found.stratum)[1:]) == 1
    # The classical cut of a disc: rings of 1, 6, 12 and 18 equal sectors.
    ring = np.digitize(37 * 4 * ((xy - 0.5) ** 2).sum(axis=1), [1, 7, 19])
    turn = np.arctan2(*(xy - 0.5).T) / (2 * np.pi) % 1
    sectors = 100 * ring + (turn * np.array([1, 6, 12, 18])[ring]).astype(int)
    assert found.mssd < mssd(xy, sectors)


def test_the_best_split_of_few_points_is_found():
    xy = np.random.default_rng(3).random((11, 2))
    best = min(mssd(xy, np.isin(range(11), half)) for half in combinations(range(11), 5))
    assert strata(xy, 2).mssd == pytest.approx(best)


def test_free_sizes_follow_islands():
    xy = np.vstack([grid(10, 10), grid(2, 2) + 1000, grid(3, 3) - 1000])
    assert np.bincount(strata(xy, 3, False).stratum).tolist() == [0, 4, 100, 9]


@settings(max_examples=15, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=40),
    st.booleans(),
    st.data(),
)
def test_every_stratum_is_filled_whatever_the_ties(places, equal, data):
    xy, count = np.array(places, dtype=float), data.draw(st.integers(1, len(set(places))))
    found = strata(xy, count, equal)
    numbers, sizes = np.unique(found.stratum, return_counts=True)
    assert numbers.tolist() == list(range(1, count + 1))
    assert not equal or np.ptp(sizes) <= 1
    assert found.mssd == pytest.approx(mssd(xy, found.stratum))


@pytest.mark.parametrize("equal", [True, False])
def test_progress_rises_and_can_cancel(equal):
    shares = []

    def watch(share):
        shares.append(share)
        if share > 0.8:
            raise Cancelled

    with pytest.raises(Cancelled):
        strata(grid(20, 21), 5, equal, progress=watch)
    assert len(shares) > 20
    assert np.diff(shares).min() > -1e-12
