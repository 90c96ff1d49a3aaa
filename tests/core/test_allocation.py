import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quadrat.core import QuadratError
from quadrat.core.planning import allocate
from quadrat.core.planning.allocation import bounded_sizes, whole_sizes


def sizes(units, size, **options):
    return list(allocate(np.repeat(np.arange(len(units)), units), size, **options).sizes.values())


@pytest.mark.parametrize(
    ("units", "size", "expected"),
    [
        ([14, 4, 12, 17], 18, [5, 2, 5, 6]),  # Chen et al. (2013), Table 2.1
        ([15, 9, 14, 9], 20, [6, 4, 6, 4]),
        ([50, 50, 50], 10, [4, 3, 3]),
        ([980, 10, 10], 10, [6, 2, 2]),
        ([98, 1, 1], 10, [8, 1, 1]),
    ],
)
def test_proportional(units, size, expected):
    assert sizes(units, size) == expected


def test_equal_gives_what_a_small_stratum_cannot_take_to_the_others():
    assert sizes([3, 50, 90], 31, method="equal") == [3, 14, 14]


def test_neyman_and_cost_optimal_follow_their_formulas():
    prior = np.concatenate([np.tile([-1, 1], 50), np.tile([-3, 3], 50)])
    cost = np.repeat([1, 4], 100)
    assert sizes([100, 100], 40, method="neyman", prior=prior) == [10, 30]
    assert sizes([100, 100], 30, method="cost-optimal", cost=cost) == [20, 10]
    assert sizes([100, 100], 50, method="cost-optimal", prior=prior, cost=cost) == [20, 30]


def test_strata_without_variation_take_only_what_the_others_cannot():
    prior = [0] * 20 + [1, 2, 3, 4]
    assert sizes([20, 4], 5, method="neyman", prior=prior) == [2, 3]
    assert sizes([20, 4], 10, method="neyman", prior=prior) == [6, 4]
    assert sizes([90, 30], 20, method="neyman", prior=[7] * 120) == [15, 5]


@pytest.mark.parametrize("size", [5, 31])
def test_an_impossible_size_gives_the_range(size):
    with pytest.raises(QuadratError, match="from 6 to 30"):
        sizes([10, 10, 10], size)


@given(
    st.lists(st.tuples(st.integers(1, 40), st.integers(0, 1000)), min_size=1, max_size=8),
    st.floats(0, 1),
)
def test_sizes_sum_up_within_bounds_and_free_strata_keep_their_shares(strata, fullness):
    units, share = np.array(strata).T
    least = np.minimum(units, 2)
    size = int(least.sum() + fullness * (units - least).sum())
    exact, whole = bounded_sizes(size, share * 1.0, units), whole_sizes(size, share * 1.0, units)
    assert whole.sum() == size
    assert ((least <= whole) & (whole <= units) & (np.abs(whole - exact) < 1)).all()
    # No stratum that could grow has less per share than one that could shrink.
    per_share = exact[share > 0] / share[share > 0]
    can_grow, can_shrink = (exact < units - 1e-9)[share > 0], (exact > least + 1e-9)[share > 0]
    assert per_share[can_grow].min(initial=np.inf) >= per_share[can_shrink].max(initial=0) - 1e-9
