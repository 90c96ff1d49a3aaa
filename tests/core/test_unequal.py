"""Draws with unequal probabilities, and spatially balanced ones."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree
from simulation import assert_centred, assert_frequency, coverage

from quadrat.core import QuadratError, estimation, sampling
from quadrat.core.sampling.unequal import inclusion_probabilities

SIZE = np.array([1, 2, 3, 4, 30, 1, 1, 5, 9.0])
STRATA = list("aaaaabbbb")
GRID = np.indices((3, 3)).reshape(2, -1).T.astype(float)
WITHOUT_REPLACEMENT = [0.2, 0.4, 0.6, 0.8, 1, 1 / 7, 1 / 7, 5 / 7, 1]
ROOTS = SIZE**-0.5
DRAWS = {
    "pps": (lambda *a, **k: sampling.proportional_to_size(*a, SIZE, **k), WITHOUT_REPLACEMENT),
    "pps with replacement": (
        lambda *a, **k: sampling.proportional_to_size(*a, SIZE, replacement=True, **k),
        np.append(3 * SIZE[:5] / 40, 2 * SIZE[5:] / 16),
    ),
    "inverse root cost": (
        lambda *a, **k: sampling.inverse_root_cost(*a, SIZE, **k),
        np.append(3 * ROOTS[:5] / ROOTS[:5].sum(), 2 * ROOTS[5:] / ROOTS[5:].sum()),
    ),
    "balanced": (lambda *a, **k: sampling.balanced(*a, GRID, **k), [0.6] * 5 + [0.5] * 4),
    "balanced by size": (
        lambda *a, **k: sampling.balanced(*a, GRID, size=SIZE, **k),
        WITHOUT_REPLACEMENT,
    ),
}


@pytest.mark.parametrize("name", DRAWS)
def test_observed_frequencies_match_the_stored_weights(name):
    draw, expected = DRAWS[name]
    rng, counts = np.random.default_rng(1), []
    for _ in range(2000):
        sample = draw(STRATA, {"a": 3, "b": 2}, rng=rng)
        np.testing.assert_allclose(1 / sample.design.weight, np.array(expected)[sample.index])
        assert sample.design.strata.drawn.tolist() == [3, 2]
        counts.append(np.bincount(sample.index, minlength=9))
    np.testing.assert_allclose(sample.inclusion, expected)
    for unit, times in zip(np.transpose(counts), expected):
        assert_centred(unit, times)


def test_a_dominant_unit_is_certain():
    rng = np.random.default_rng(1)
    draws = [sampling.proportional_to_size(5, 2, [1, 1, 1, 1, 20], rng=rng) for _ in range(2000)]
    assert draws[0].inclusion.tolist() == [0.25, 0.25, 0.25, 0.25, 1]
    assert_frequency(
        np.bincount(np.concatenate([d.index for d in draws])), 2000, draws[0].inclusion
    )


@given(st.lists(st.integers(1, 10**6), min_size=1, max_size=12), st.floats(0, 1))
def test_inclusion_probabilities_sum_to_n_and_follow_size_below_one(size, fullness):
    size, n = np.array(size, dtype=float), 1 + int(fullness * (len(size) - 1))
    inclusion = inclusion_probabilities(size, n)
    assert inclusion.sum() == pytest.approx(n)
    assert ((inclusion > 0) & (inclusion <= 1)).all()
    per_size = (inclusion / size)[inclusion < 1]
    assert per_size == pytest.approx(per_size[:1].tolist() * len(per_size))
    assert (
        size[inclusion == 1] * per_size.max(initial=np.inf if not len(per_size) else 0) >= 1 - 1e-9
    ).all()


def test_the_variance_without_replacement_is_near_the_true_one():
    rng = np.random.default_rng(1)
    size = rng.lognormal(0, 1, 300)
    y = size * rng.lognormal(0, 0.3, 300)
    draws = (sampling.proportional_to_size(300, 80, size, rng=rng) for _ in range(2000))
    totals = [estimation.total(draw.design, y[draw.index]) for draw in draws]
    assert_centred([total.estimate for total in totals], y.sum())
    assert_centred([total.se**2 - (total.estimate - y.sum()) ** 2 for total in totals], 0)


def test_a_unit_without_a_size_could_never_be_drawn():
    with pytest.raises(QuadratError, match="row 2, row 3"):
        sampling.proportional_to_size(4, 2, [1, 0, None, 4], rng=np.random.default_rng(1))


def test_balance_on_voorst():
    voorst = reference.columns("voorst.csv")
    xy, rng = np.column_stack([voorst["s1"], voorst["s2"]]), np.random.default_rng(1)
    balance, means = [], []
    for _ in range(300):
        sample = sampling.balanced(len(xy), 40, xy, rng=rng)
        nearest = cKDTree(xy[sample.index]).query(xy)[1]
        balance.append(np.mean((np.bincount(nearest) * 40 / len(xy) - 1) ** 2))
        means.append(estimation.mean(sample.design, voorst["z"][sample.index]))
    assert np.mean(balance) <= 0.09
    assert_centred([mean.estimate for mean in means], voorst["z"].mean())
    assert coverage(means, voorst["z"].mean()) > 0.88


def test_merging_a_large_regular_frame_keeps_probabilities_exact():
    xy, rng = np.indices((20, 20)).reshape(2, -1).T.astype(float), np.random.default_rng(1)
    size = 1 + xy[:, 0]
    drawn = np.concatenate(
        [sampling.balanced(400, 2, xy, size=size, rng=rng).index for _ in range(2500)]
    )
    assert_frequency(np.bincount(drawn // 20), 5000, np.arange(1, 21) / 210)
    assert_frequency(np.bincount(drawn % 20), 5000, 1 / 20)


def test_certain_units_keep_their_weight_and_add_no_degrees_of_freedom():
    size = np.array([1.0] * 100 + [500, 600, 700])
    sample = sampling.proportional_to_size(103, 10, size, rng=np.random.default_rng(1))
    y = size[sample.index]
    assert estimation.total(sample.design, y).df == 6
    assert estimation.total(sample.design, [*y[:-2], None, None]).estimate == pytest.approx(1900)
    assert "taken for certain" in estimation.total(sample.design, [None, *y[1:]]).warnings[-1]
    assert (
        "Only one"
        in sampling.proportional_to_size(103, 4, size, rng=np.random.default_rng(1)).warnings[0]
    )
