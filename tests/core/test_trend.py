from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from series import drifting, from_reference, monitor, sinop, slope
from simulation import assert_centred, assert_exactly_unbiased, coverage

from quadrat.core import QuadratError, estimation, labels, sampling
from quadrat.core.design import Network, Status, declare, declare_network, declare_two_stage
from quadrat.core.estimation import trend
from quadrat.core.estimation.options import Options
from quadrat.core.estimation.rounds import Rounds
from quadrat.core.estimation.trend import population_weights, weighted_sum
from quadrat.core.planning import compare_panels
from quadrat.core.sampling.panels import PATTERNS


@pytest.mark.parametrize("name", ["static", "alternating", "supplemented", "rotating"])
@pytest.mark.parametrize("means", ["per-time means", "gls"])
def test_as_in_r(name, means):
    file, gls = f"sinop_{name}.csv", means == "gls"
    network, ndvi = from_reference(file)
    design = trend(network, ndvi, gls=gls).summary
    for statistic, found in [
        ("trend", design.find("trend")),
        ("mean at time 5", design.find("mean", time=5)),
    ]:
        reference.assert_as_in_r(file, f"design, {means}", statistic, found.estimate, found.se)
    hybrid = trend(network, ndvi, gls=gls, model="hybrid").summary
    rows = [
        r
        for r in reference.rows("expected.csv")
        if (r["file"], r["case"]) == (file, f"hybrid, {means}")
    ]
    assert len(rows) == 2
    for row in rows:
        found = hybrid.find(row["statistic"])
        assert found.estimate == pytest.approx(float(row["estimate"]), rel=1e-6)
        assert found.se == pytest.approx(float(row["se"] or "nan"), rel=1e-6, nan_ok=True)
    assert design.warnings == hybrid.warnings == ()


def test_over_all_static_samples_the_trend_and_its_variance_are_unbiased():
    population, times = drifting(3, 7), [2000, 2001, 2005]
    network = Network.repeated(declare(3, 7), times)
    slopes = [
        trend(network, population[:, units].ravel()).summary.find("trend")
        for units in map(list, combinations(range(7), 3))
    ]
    assert_exactly_unbiased(slopes, slope(times, population.mean(axis=1)))


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("stratified", [False, True])
def test_on_sinop_the_trend_is_unbiased_and_its_interval_covers(pattern, stratified):
    ndvi, rng = sinop(), np.random.default_rng(6)
    cuts = np.quantile(ndvi[0], [0.1, 0.3, 0.5, 0.8] if stratified else [])
    strata = labels.group(np.searchsorted(cuts, ndvi[0]))
    network, _ = monitor(ndvi, pattern, 100, rng, strata)
    assert {len(rows) for rows in network.rows} <= {99, 100, 101}
    # Sites come in random order, so one split into panels serves every draw.
    rounds = Rounds(network, np.ones(len(network), dtype=bool), False, Options())
    sizes = dict.fromkeys(strata.labels, (network.site.max() + 1) // len(strata.labels))
    weights, found = population_weights(network.times)["trend"], []
    for _ in range(1500):
        index = np.concatenate(
            [rng.choice(m, n, False) for m, n in zip(strata.members, sizes.values())]
        )
        levels = rounds.levels(*rounds.scores(ndvi[network.when, index[network.site]]))
        found.append(
            estimation.Estimate("", *weighted_sum(levels, weights, levels.for_change), levels.df, 0)
        )
    truth = slope(network.times, ndvi.mean(axis=1))
    assert_centred([estimate.estimate for estimate in found], truth)
    assert 0.93 <= coverage(found, truth) <= 0.97


def test_with_a_census_only_the_hybrid_trend_has_an_error():
    population, times = drifting(6, 30), np.arange(6)
    network = Network.repeated(declare(30, 30), times)
    design, hybrid = (
        trend(network, population.ravel(), model=model).summary
        for model in ("population", "hybrid")
    )
    (b, _), covariance = np.polyfit(times, population.mean(axis=1), 1, cov=True)
    assert design.find("trend").interval() == pytest.approx((b, b))
    assert design.find("trend").se == 0
    assert (hybrid.find("trend").estimate, hybrid.find("trend").se ** 2) == pytest.approx(
        (b, covariance[0, 0]), rel=1e-6
    )
    assert hybrid.find("trend_variance_sampling").estimate == 0


def test_change_between_disjoint_halves_has_no_finite_correction():
    values = np.array([1.0, 4, 2, 9, 3, 3, 8, 5])
    network = declare_network(declare(8, 8), range(8), [0] * 4 + [1] * 4)
    summary = trend(network, values).summary
    first, second = values[:4].var(ddof=1) / 4, values[4:].var(ddof=1) / 4
    assert summary.find("change").se ** 2 == pytest.approx(first + second)
    assert summary.find("mean", time=0).se ** 2 == pytest.approx(first / 2)
    assert summary.find("spacetime_mean").se ** 2 == pytest.approx((first + second) / 2 / 4)


@pytest.mark.parametrize("quantity", ["mean", "total"])
def test_missed_visits_and_lost_sites_leave_a_right_result(quantity):
    population, rng, found = drifting(4), np.random.default_rng(2), []
    for _ in range(300):
        network, values = monitor(population, "static-synchronous", 120, rng)
        lost_at = rng.integers(1, 12, 120)[network.site]
        values[(network.when >= lost_at) | (rng.random(len(values)) < 0.1)] = np.nan
        found.append(trend(network, values, quantity=quantity).summary.find("trend"))
    truth = slope(range(4), getattr(population, quantity.replace("total", "sum"))(axis=1))
    estimates = np.array([estimate.estimate for estimate in found])
    assert_centred(estimates, truth)
    assert np.mean([estimate.se**2 for estimate in found]) == pytest.approx(
        estimates.var(), rel=0.25
    )
    assert coverage(found, truth) > 0.92


def test_two_stages_with_sites_outside():
    rng = np.random.default_rng(4)
    population = drifting(3, 4000) + np.repeat(rng.normal(0, 2, (3, 200)), 20, axis=1)
    inside, found = rng.random(4000) > 0.15, []
    for _ in range(300):
        sample = sampling.two_stage(200, 40, [20] * 200, 3, rng=rng)
        index = sample.psu * 20 + sample.ssu
        design = replace(sample.design, status=np.where(inside[index], 0, Status.OUTSIDE))
        network = sampling.assign_panels(design, range(3), "rotating panel", rng=rng)
        result = trend(network, population[network.when, index[network.site]])
        found.append(result.summary.find("change"))
    truth = (population[2] - population[0])[inside].mean()
    assert_centred([estimate.estimate for estimate in found], truth)
    assert coverage(found, truth) > 0.92


def test_panels_are_those_observed_and_a_time_without_data_is_skipped():
    values = [1, 2, 4, 7, 2, 2, 6, None, None, None, None, None]
    result = trend(Network.repeated(declare(4), [2020, 2021, 2022]), values)
    assert result.panels == ((3, (2020, 2021)), (1, (2020,)))
    assert result.summary.find("change").estimate == pytest.approx(10 / 3 - 3.5)
    assert "no data yet: time 2022" in result.summary.warnings[0]


def test_gls_on_two_times_is_cochrans_composite_estimator():
    """The matched part's regression estimate and the new part's mean, by inverse variance."""
    network, y = monitor(drifting(2), "supplemented panel", 60, np.random.default_rng(1))
    kept = network.panel == 1
    a, b = (y[kept & (network.when == time)] for time in (0, 1))
    gone, new = (y[~kept & (network.when == time)] for time in (0, 1))
    (aa, ab), (_, bb) = np.cov(a, b) / 30
    pull = ab / (aa + gone.var(ddof=1) / 30)
    parts = np.array([b.mean() + pull * (gone.mean() - a.mean()), new.mean()])
    precision = 1 / np.array([bb - pull * ab, new.var(ddof=1) / 30])
    found = trend(network, y, gls=True).summary.find("mean", time=1)
    assert found.estimate == pytest.approx(parts @ precision / precision.sum())
    assert found.se**2 == pytest.approx(1 / precision.sum())


def one_visit_missed(values, network):
    return np.where(np.arange(len(values)) == np.argmax(network.panel == 1), np.nan, values)


@pytest.mark.parametrize(
    ("per_time", "change", "reason"),
    [
        (8, lambda y, network: y, "has 4 sites, and needs 16"),
        (60, one_visit_missed, "has 1 site"),
        (60, lambda y, network: network.site % 7 + network.when * 1.0, "singular"),
        (60, lambda y, network: np.where(network.panel == 2, 90 + y / 99, y), "one population"),
    ],
)
def test_gls_falls_back_and_says_why(per_time, change, reason):
    network, values = monitor(drifting(), "supplemented panel", per_time, np.random.default_rng(1))
    values = change(values, network)
    gls, plain = (trend(network, values, gls=gls).summary for gls in (True, False))
    assert reason in gls.warnings[-1]
    assert gls.find("trend").interval() == plain.find("trend").interval()


@pytest.mark.parametrize("per_time", [12, 20, 36])
def test_gls_is_never_wild(per_time):
    comparison = compare_panels(
        drifting(), range(5), per_time, repeats=200, rng=np.random.default_rng(1)
    )
    found = {(o.design, o.estimator): o for o in comparison.outcomes if o.target == "trend"}
    for pattern in PATTERNS[3:]:
        assert found[pattern, "gls"].variance <= 1.05 * found[pattern, "ht"].variance


def test_the_comparison_gives_the_closed_forms():
    population, weights = drifting(), np.array([-2, -1, 0, 1, 2]) / 10
    comparison = compare_panels(population, range(5), 40, repeats=700, rng=np.random.default_rng(1))
    found = {(o.design, o.estimator): o for o in comparison.outcomes if o.target == "trend"}
    apart = np.abs(np.subtract.outer(range(5), range(5)))
    shared = [
        apart >= 0,
        apart == 0,
        apart % 2 == 0,
        0.5 + (apart == 0) / 2,
        (1 - apart / 2).clip(0),
    ]
    for pattern, overlap in zip(PATTERNS, shared):
        variance = weights @ (np.cov(population) * (overlap / 40 - 1 / 3000)) @ weights
        assert found[pattern, "ht"].variance == pytest.approx(variance, rel=0.2)
        assert abs(found[pattern, "ht"].bias) < 4 * (variance / 700) ** 0.5
    assert found[PATTERNS[3], "gls"].variance < 0.8 * found[PATTERNS[3], "ht"].variance


@given(
    pattern=st.sampled_from(PATTERNS),
    model=st.sampled_from(["population", "hybrid"]),
    shift=st.floats(-1e4, 1e4),
    scale=st.sampled_from([1e-6, 0.5, 1e6]),
    added=st.floats(-5, 5),
)
def test_the_trend_follows_units_and_added_lines(pattern, model, shift, scale, added):
    network, values = monitor(drifting(5, 300), pattern, 8, np.random.default_rng(1))
    before = trend(network, values, model=model).summary.find("trend")
    later = replace(network, times=2000 + 2 * network.times)
    changed = scale * (values + shift + added * network.when)
    after = trend(later, changed, model=model).summary.find("trend")
    expected = (before.estimate + added, before.se)
    assert (2 * after.estimate / scale, 2 * after.se / scale) == pytest.approx(expected, 1e-5, 1e-6)


def test_one_time_is_refused():
    with pytest.raises(QuadratError, match=r"one time only \(2020\)"):
        trend(Network.repeated(declare(2), [2020, 2021]), [1, 2, None, None])


@pytest.mark.parametrize("kept", [18, 10])
def test_a_census_with_a_gap_has_the_error_of_the_time_with_the_gap(kept):
    before = drifting(1, 20)[0]
    values = np.append(before, np.where(np.arange(20) < kept, before + 1, np.nan))
    summary = trend(Network.repeated(declare(20, 20), [0, 1]), values, gls=True).summary
    variance = (1 - kept / 20) * before[:kept].var(ddof=1) / kept
    assert summary.find("mean", time=0).interval() == pytest.approx((before.mean(),) * 2)
    assert summary.find("change").se ** 2 == pytest.approx(variance, rel=0.35)


def test_one_gap_in_a_large_census_adds_no_more_than_its_own_error():
    values = drifting(2, 300)
    values[1, 0] = np.nan
    change = trend(Network.repeated(declare(300, 300), [0, 1]), values.ravel()).summary.find(
        "change"
    )
    assert change.se**2 == pytest.approx(values[1, 1:].var(ddof=1) / 299 / 300)


def test_gls_leaves_a_census_alone():
    values = drifting(2, 80)
    values[1, :40] = np.nan
    summary = trend(Network.repeated(declare(80, 80), [0, 1]), values.ravel(), gls=True).summary
    assert summary.find("mean", time=0).interval() == pytest.approx((values[0].mean(),) * 2)


def test_a_stratum_with_another_single_site_each_time_adds_to_the_error_of_change():
    level = drifting(1, 42)[0]
    values = np.array([level, level + 1])
    values[0, 0] = values[1, 1] = np.nan
    design = declare(["a"] * 2 + ["b"] * 40, {"a": 4, "b": 80})
    change = trend(Network.repeated(design, [0, 1]), values.ravel(), quantity="total").summary
    pooled = np.nanvar(values, axis=1, ddof=1)
    assert change.find("change").se ** 2 == pytest.approx(4**2 * pooled.sum())


def test_a_single_permanent_site_keeps_its_correlation_when_another_is_missed():
    level = drifting(1, 21)[0]
    values = np.array([level, level + 1])
    values[1, -1] = np.nan
    design = declare(["a"] + ["b"] * 10 + ["c"] * 10, {"a": 1000, "b": 1000, "c": 1000})
    alone = trend(Network.repeated(design, [0, 1]), values.ravel(), quantity="total")
    last = trend(
        Network.repeated(declare(10, 1000), [0, 1]), values[:, 11:].ravel(), quantity="total"
    )
    assert alone.summary.find("change").se == pytest.approx(last.summary.find("change").se)


def test_a_psu_that_is_its_whole_stratum_adds_to_the_error_of_change():
    strata, psu = ["a"] * 4 + ["b"] * 20, [0] * 4 + np.repeat(range(1, 11), 2).tolist()
    sites = declare_two_stage(strata, psu, [8] * 4 + [2] * 20, {"a": 1, "b": 20})
    level = drifting(1, 24)[0]
    values = np.array([level, level])
    values[0, :2] = values[1, 2:4] = np.nan
    summary = trend(Network.repeated(sites, [0, 1]), values.ravel(), quantity="total").summary
    within = 8**2 * (1 - 2 / 8) * (level[:2].var(ddof=1) + level[2:4].var(ddof=1)) / 2
    assert summary.find("change").se ** 2 == pytest.approx(within)


def test_gls_on_skewed_values_falls_back_rather_than_lose_its_coverage():
    rng = np.random.default_rng(3)
    population = np.exp(rng.normal(size=20_000) + 0.4 * rng.normal(size=(4, 20_000)))
    found = []
    for _ in range(100):
        network, values = monitor(population, "rotating panel", 100, rng)
        summary = trend(network, values, gls=True).summary
        found.append(summary.find("spacetime_mean"))
    assert "too skewed for panels" in summary.warnings[-1]
    assert_centred([estimate.estimate for estimate in found], population.mean())
    assert coverage(found, population.mean()) > 0.87


@pytest.mark.parametrize(("later", "warned"), [(Status.OPEN, True), (Status.OUTSIDE, False)])
def test_a_site_that_was_outside_and_is_left_open_is_pointed_out(later, warned):
    status = np.array([1, 1, 1, Status.OUTSIDE, 1, 1, 1, later, 0, 0, 0, 0])
    network = declare_network(
        declare(4, 40), [*range(4)] * 3, np.repeat(range(3), 4), status=status
    )
    warnings = trend(network, [1, 2, 3, None] * 2 + [None] * 4).summary.warnings
    assert any("status: 1 site at time 1." in warning for warning in warnings) == warned


@pytest.mark.parametrize(("first", "warned"), [(5, True), (None, False)])
@pytest.mark.parametrize("status", [Status.OUTSIDE, Status.MISSED])
def test_a_value_that_a_later_status_overrules_is_pointed_out(status, first, warned):
    design = replace(declare(4, 40), status=np.array([1, 1, 1, status]))
    summary = trend(Network.repeated(design, [0, 1]), [1, 2, 3, first, 1, 2, 4, None]).summary
    assert any("at some times only: 1 site" in warning for warning in summary.warnings) == warned
