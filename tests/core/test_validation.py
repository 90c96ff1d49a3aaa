import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulation import coverage

from quadrat.core import estimation, labels, sampling
from quadrat.core.design import declare

RNG = np.random.default_rng(0)
STRATA = np.repeat([0, 1], [15_000, 5000])
TRUE = 50 + 15 * STRATA + RNG.normal(0, 10, 20_000)
MAP = 12 + 0.8 * TRUE + RNG.normal(0, 5 + 3 * STRATA)


def measures(y, p):
    error = p - y
    mse = np.mean(error**2)
    found = (
        error.mean(),
        np.abs(error).mean(),
        mse,
        mse**0.5,
        1 - mse / y.var(),
        np.corrcoef(y, p)[0, 1] ** 2,
    )
    return dict(zip(("me", "mae", "mse", "rmse", "mec", "r2"), found))


def test_a_simple_sample_gives_the_plain_measures():
    summary = estimation.map_quality(declare(30), TRUE[:30], MAP[:30])
    assert {e.statistic: e.estimate for e in summary.estimates} == pytest.approx(
        measures(TRUE[:30], MAP[:30])
    )
    assert summary.warnings == ()


@pytest.mark.parametrize("design", ["stratified", "two stages", "inverse root cost"])
def test_standard_errors_agree_with_simulation(design):
    rng, found = np.random.default_rng(1), []
    cost = np.random.default_rng(2).uniform(1, 9, 20_000)
    strata = labels.group(STRATA)
    for _ in range(700):
        if design == "two stages":
            sample = sampling.two_stage(400, 80, [50] * 400, 4, rng=rng)
            rows = 50 * sample.psu + sample.ssu
        else:
            sizes = {0: 150, 1: 150}
            stratified = design == "stratified"
            sample = (
                sampling.simple(strata, sizes, rng=rng)
                if stratified
                else sampling.inverse_root_cost(strata, sizes, cost, rng=rng)
            )
            rows = sample.index
        found.append(estimation.map_quality(sample.design, TRUE[rows], MAP[rows]))
    for name, truth in measures(TRUE, MAP).items():
        estimates = [summary.find(name) for summary in found]
        spread = np.std([e.estimate for e in estimates])
        assert np.mean([e.se for e in estimates]) == pytest.approx(spread, rel=0.1), name
        assert 0.91 < coverage(estimates, truth) < 0.975, name


@given(st.integers(0, 10**6), st.floats(-1e6, 1e6), st.sampled_from(["own", "ht", "hajek"]))
def test_adding_a_constant_to_map_and_truth_changes_nothing(seed, shift, estimator):
    rng = np.random.default_rng(seed)
    sample = sampling.inverse_root_cost(100, 12, rng.uniform(1, 9, 100), rng=rng)
    y, p = TRUE[:12], MAP[:12]
    before, after = (
        estimation.map_quality(sample.design, y + c, p + c, estimator=estimator) for c in (0, shift)
    )
    for a, b in zip(before.estimates, after.estimates):
        assert (b.estimate, b.se) == pytest.approx((a.estimate, a.se), rel=1e-6)
        assert a.bounds[0] <= a.interval()[0] <= a.estimate <= a.interval()[1] <= a.bounds[1]


def test_where_the_map_has_no_value_is_left_out_as_a_domain():
    design, mapped = declare(list("aaaabbbb"), {"a": 100, "b": 900}), np.arange(8) % 5 > 1
    found = estimation.map_quality(design, TRUE[:8], np.where(mapped, MAP[:8], np.nan)).find("me")
    expected = estimation.summarise(design, (MAP - TRUE)[:8], domains=mapped).find(
        "mean", domain="true"
    )
    assert (found.estimate, found.se, found.n) == pytest.approx((expected.estimate, expected.se, 4))


def test_a_perfect_map_and_a_flat_one():
    perfect = estimation.map_quality(declare(5), TRUE[:5], TRUE[:5])
    assert [(e.estimate, e.se) for e in perfect.estimates] == pytest.approx(
        [(0, 0)] * 4 + [(1, 0)] * 2
    )
    flat = estimation.map_quality(declare(5), TRUE[:5], [0.1] * 5)
    assert np.isnan([flat.find("r2").estimate, flat.find("r2").se]).all()
    assert "do not vary" in flat.warnings[0]
