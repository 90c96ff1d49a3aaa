"""Plans for accuracy, change and inverse root cost, against papers, R and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from quadrat.core import QuadratError, estimation, sampling
from quadrat.core.design import Measure, declare
from quadrat.core.planning import Change, Population, plan_accuracy, sample_size
from quadrat.core.planning.accuracy import Buffer

CLASSES = ["loss", "gain", "forest", "other"]
AREAS, ACCURACIES = np.array([0.02, 0.015, 0.32, 0.645]), np.array([0.7, 0.6, 0.9, 0.95])


def endless(*sd):
    return Population(tuple("abc"[: len(sd)]), np.ones(len(sd)), np.array(sd), countable=False)


def test_olofssons_example_needs_641():
    plan = plan_accuracy(CLASSES, AREAS, ACCURACIES, standard_error=0.01, minimum=2)
    assert plan.size == 641
    assert plan.overall == pytest.approx(0.92375)


@given(
    st.lists(st.integers(1, 10**6), min_size=1, max_size=8),
    st.floats(0.3, 1),
    st.floats(0.005, 0.1),
    st.integers(2, 100),
)
def test_a_plan_meets_its_target_within_its_bounds(pixels, accuracy, target, minimum):
    pixels, classes = np.array(pixels), list("abcdefgh")[: len(pixels)]
    options = {"pixels": pixels, "minimum": minimum, "standard_error": target}
    plan = plan_accuracy(classes, pixels * 900, accuracy, **options)
    n, weights = np.array(list(plan.sizes.values())), pixels / pixels.sum()
    assert (np.minimum(minimum, pixels) <= n).all()
    assert (n <= pixels).all()
    variance = np.sum((weights**2 * accuracy * (1 - accuracy) / n)[n < pixels])
    assert plan.overall_se == pytest.approx(variance**0.5)
    assert plan.overall_se <= target * (1 + 1e-9)
    assert np.isfinite(plan.area_se).all()


def test_a_class_s_area_is_as_precise_as_planned():
    plan = plan_accuracy(CLASSES, AREAS * 1e9, ACCURACIES, relative_error=20, target_class="loss")
    assert 1.96 * plan.area_se[0] / 2e7 == pytest.approx(0.2, rel=0.01)
    stratum = np.repeat(range(4), list(plan.sizes.values()))
    design = declare(stratum, dict(enumerate(AREAS * 1e9)), measure=Measure.AREA)
    errors = 1 - ACCURACIES
    chance = np.where(stratum == 0, 0.7, 0.02 * 0.3 * errors[stratum] / (AREAS @ errors - 0.006))
    totals = (np.random.default_rng(1).random((3000, len(design))) < chance) @ design.weight
    assert (totals.mean(), totals.std()) == pytest.approx((2e7, plan.area_se[0]), rel=0.04)


def test_a_producer_s_accuracy_sets_what_is_omitted():
    given = {"size": 900, "producers": [0.5, np.nan, np.nan, np.nan]}
    plan = plan_accuracy(CLASSES, AREAS, ACCURACIES, **given)
    assert plan.area[:2] == pytest.approx([0.02 * 0.7 / 0.5, 0.015])


def test_omissions_lie_in_the_classes_that_have_errors():
    """Class c is flawless, so all that the map misses of a lies in b: 10% of b's pixels."""
    plan = plan_accuracy(list("abc"), [1, 4, 5], [0.8, 0.8, 1], producers=[2 / 3, 1, 1], size=400)
    a, b, _ = plan.sizes.values()
    assert plan.area[0] == pytest.approx(1.2)
    assert plan.area_se[0] ** 2 == pytest.approx(0.8 * 0.2 / a + 4**2 * 0.1 * 0.9 / b)


def test_a_class_that_is_always_right_is_not_taken_to_be_always_found():
    plan = plan_accuracy(
        ["water", "land"], [1, 9], [1, 0.8], relative_error=20, target_class="water"
    )
    assert plan.producers[0] == pytest.approx(0.82)
    hidden = (1 / 0.82 - 1) / 9
    needed = 9**2 * hidden * (1 - hidden) / (0.2 / 0.82 / 1.96) ** 2
    assert plan.sizes["land"] == pytest.approx(needed, abs=1)


def test_a_buffer_is_planned_as_the_classes_that_it_holds():
    whole = plan_accuracy(["loss", "a", "b"], [1, 60, 30], [0.7, 0.9, 0.8], size=900, minimum=2)
    given = {"size": 900, "minimum": 2, "buffer": Buffer(3, [0])}
    strata = ["loss", "a", "b", "buffer"], [1, 54, 27, 9], [0.7, 0.9, 0.8, 0.1]
    plan = plan_accuracy(*strata, **given)
    assert plan.overall == pytest.approx((0.7 + 54 + 24) / 91)
    assert plan.area[:3] == pytest.approx(whole.area)
    assert plan.accuracy_se[:3] == pytest.approx(whole.accuracy_se, rel=0.05)
    assert np.isnan([plan.area[3], plan.area_se[3], plan.accuracy_se[3]]).all()
    with pytest.raises(QuadratError, match="no class"):
        plan_accuracy(*strata, target_class="buffer", **given)


def test_no_stratum_hides_more_of_a_class_than_its_own_errors():
    plan = plan_accuracy(["most", "rest"], [95, 5], 0.8, size=200)
    assert plan.area[0] == pytest.approx(95 * 0.8 + 5 * 0.2)


@pytest.mark.parametrize(
    ("delta", "sd", "power", "confidence", "in_r"),
    # power.t.test(delta, sd = sd, power = power, sig.level = 1 - confidence, type = "paired")$n
    [
        (1, 1, 0.8, 0.95, 9.938),
        (0.2, 3, 0.9, 0.95, 2366.092),
        (5, 2, 0.8, 0.9, 2.834),
        (2, 7, 0.95, 0.99, 221.554),
    ],
)
def test_the_size_for_a_change_is_that_of_r(delta, sd, power, confidence, in_r):
    for correlation in (0.5, 0.875):
        of_a_visit = endless(sd / (2 - 2 * correlation) ** 0.5)
        change = Change(delta, power, correlation)
        assert sample_size(of_a_visit, detect=change, confidence=confidence).size == np.ceil(in_r)


def test_a_stratified_plan_has_its_power():
    plan = sample_size(endless(2.0, 6.0), method="neyman", detect=Change(1.5, 0.9, 0.6))
    rng, sizes = np.random.default_rng(2), np.array(list(plan.sizes.values()))
    changes = [rng.normal(1.5, sd * 0.8**0.5, (4000, n)) for sd, n in zip((2, 6), sizes)]
    mean = sum(change.mean(axis=1) for change in changes) / 2
    se = np.sqrt(sum(change.var(axis=1, ddof=1) / change.shape[1] for change in changes)) / 2
    assert np.mean(mean > stats.t.ppf(0.975, plan.size - 2) * se) == pytest.approx(0.9, abs=0.02)
    assert (np.diff(plan.curve.power) >= 0).all()


def test_a_skewed_prior_gets_the_sites_that_the_default_interval_needs():
    rng = np.random.default_rng(5)
    y = rng.lognormal(0, 1.5, 5000) * (rng.random(5000) < 0.3)
    change = Change(0.3 * y.std(), 0.8, 0.5)
    plan = sample_size(Population.of_frame(np.zeros(5000), prior=y), detect=change)
    assert plan.size > 1.15 * sample_size(endless(y.std()), detect=change).size
    pairs = rng.choice(y, (2, 400, plan.size))
    changes = (pairs[1] - pairs[0]) * (rng.random(pairs[0].shape) < 0.5) + change.size
    found = [estimation.mean(declare(plan.size), one).interval()[0] > 0 for one in changes]
    assert np.mean(found) == pytest.approx(0.8, rel=0.1)


def test_the_skewness_of_a_plan_is_that_of_its_means():
    rng, strata = np.random.default_rng(6), np.arange(100_000) % 2
    y = rng.gamma(0.5, 1 + 2 * strata)
    plan = sample_size(Population.of_frame(strata, prior=y), size=20)
    means = sum(rng.choice(y[strata == h], (50_000, 10)).mean(axis=1) for h in (0, 1))
    assert plan.skewness == pytest.approx(stats.skew(means), rel=0.06)


@pytest.mark.parametrize("arguments", [(0,), (1, 1.0), (1, 0.8, 1.0)])
def test_a_change_that_cannot_be_planned_for_is_refused(arguments):
    with pytest.raises(QuadratError):
        Change(*arguments)


def test_a_huge_change_needs_the_least_sample():
    assert sample_size(endless(1.0), detect=Change(1e6)).size == 2


def test_the_minimum_holds_and_the_target_too():
    strata = Population(("a", "b", "c"), np.array([9000.0, 500, 8]), np.full(3, 10.0))
    plan = sample_size(strata, standard_error=1, minimum=20)
    assert (plan.sizes["b"], plan.sizes["c"]) == (20, 8)
    assert 0.99 < plan.se <= 1


def test_inverse_root_cost_gives_the_planned_error_and_cost():
    rng = np.random.default_rng(3)
    strata, cost = np.arange(2000) % 2, 1 + rng.exponential(20, 2000)
    y = rng.normal(10 + 3 * strata, 1 + cost / 20)
    known = Population.of_frame(strata, prior=y, cost=cost, inverse_cost=True)
    plan = sample_size(known, standard_error=0.3)
    draws = [sampling.inverse_root_cost(strata, plan.sizes, cost, rng=rng) for _ in range(1200)]
    means = [np.average(y[d.index], weights=d.design.weight) for d in draws]
    assert means[0] == pytest.approx(estimation.mean(draws[0].design, y[draws[0].index]).estimate)
    assert np.std(means) == pytest.approx(0.3, rel=0.06)
    assert np.mean([cost[d.index].sum() for d in draws]) == pytest.approx(plan.cost, rel=0.01)
