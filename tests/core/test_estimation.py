from dataclasses import replace

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from simulation import assert_centred, coverage

from quadrat.core import QuadratError, estimation, labels, sampling
from quadrat.core.design import Measure, Status, declare

STRATA = list("aaaabbbbb")
SIZES = {"a": 20, "b": 100}
Y = [3.0, 1.0, 4.0, 15.0, 9.0, 2.0, 6.0, 5.0, 30.0]
SIDES = list("lrlrllrrl")


@pytest.mark.parametrize("stratified", [False, True])
def test_2000_draws_from_voorst_are_unbiased_with_the_right_variance(stratified):
    voorst = reference.columns("voorst.csv")
    z = voorst["z"]
    strata = labels.group(voorst["stratum"] if stratified else np.zeros(len(z)))
    sizes = dict(zip(strata.labels, [12, 8, 9, 4, 7] if stratified else [40]))
    true_variance = sum(
        (units / len(z)) ** 2 * (1 - n / units) * z[strata.codes == h].var(ddof=1) / n
        for h, (units, n) in enumerate(zip(strata.counts, sizes.values()))
    )
    rng = np.random.default_rng(1)
    samples = (sampling.simple(strata, sizes, rng=rng) for _ in range(2000))
    means = [estimation.mean(sample.design, z[sample.index]) for sample in samples]
    assert_centred([mean.estimate for mean in means], 81.12933)
    assert_centred([mean.se**2 for mean in means], true_variance)
    assert_centred([(mean.estimate - z.mean()) ** 2 for mean in means], true_variance)
    assert 0.92 < coverage(means, z.mean()) < 0.97


def test_the_textbook_interval_of_a_simple_sample_is_students():
    mean = estimation.mean(declare(len(Y)), Y, interval="textbook")
    expected = stats.t.interval(0.9, len(Y) - 1, np.mean(Y), stats.sem(Y))
    assert mean.interval(0.9) == pytest.approx(expected)
    assert mean.deff == pytest.approx(1)


def test_design_effects_and_domain_degrees_of_freedom_match_r():
    # R 4.2, survey 4.1: svymean, svytotal and degf with deff = TRUE, on
    # svydesign(~1, strata = ~h, fpc = ~N) and its subset(side == "l").
    summary = estimation.summarise(declare(STRATA, SIZES), Y, domains=SIDES)
    found = [summary.find(name, domain=side) for side in (None, "l") for name in ("mean", "total")]
    assert [estimate.deff for estimate in found] == pytest.approx(
        [1.584659548, 1.584659548, 1.3443883, 2.023692155], rel=1e-8
    )
    assert [estimate.df for estimate in found] == [7, 7, 3, 3]


def test_a_small_domain_needs_its_own_degrees_of_freedom():
    rng = np.random.default_rng(2)
    y, small = rng.normal(size=5000), np.arange(5000) < 300
    found = []
    for _ in range(1500):
        sample = sampling.simple(5000, 100, rng=rng)
        if small[sample.index].sum() > 1:
            summary = estimation.summarise(
                sample.design, y[sample.index], domains=small[sample.index]
            )
            found.append(summary.find("mean", domain="true"))
    assert coverage(found, y[small].mean()) > 0.92
    assert coverage([replace(estimate, df=99) for estimate in found], y[small].mean()) < 0.89


def test_a_domain_of_one_site_has_no_standard_error_for_its_mean():
    summary = estimation.summarise(declare(4, 40), Y[:4], domains=list("aaab"))
    assert np.isnan(summary.find("mean", domain="b").se)
    expected = 40 * np.sqrt(0.9 * np.var([0, 0, 0, 15], ddof=1) / 4)
    assert summary.find("total", domain="b").se == pytest.approx(expected)
    assert "Domain 'b'" in summary.warnings[0]


def test_empty_missed_and_lost_rows_equal_a_smaller_sample():
    design, kept = declare(STRATA, SIZES), np.array([0, 2, 3, 4, 5, 8])
    expected = estimation.total(declare(np.array(STRATA)[kept], SIZES), np.array(Y)[kept])
    present = np.isin(np.arange(9), kept)
    missed = replace(design, status=np.where(present, Status.DONE, Status.MISSED))
    for found in (
        estimation.total(design, np.where(present, Y, np.nan)),
        estimation.total(missed, Y),
        estimation.total(design.take(kept), np.array(Y)[kept]),
    ):
        assert (found.estimate, found.se, found.df) == pytest.approx(
            (expected.estimate, expected.se, 4)
        )
        assert any(f"3 {noun}" in found.warnings[0] for noun in ("sites", "rows"))


def test_a_stratum_without_observations_is_named_with_its_size():
    with pytest.raises(QuadratError, match=r"stratum 'a' \(20 units\)"):
        estimation.mean(declare(STRATA, SIZES), [None] * 4 + Y[4:])


def test_points_outside_keep_their_weight_and_shrink_the_target():
    status = np.array([Status.DONE] * 4 + [Status.OUTSIDE] * 2)
    design = replace(declare(6, 1e6, measure=Measure.AREA), status=status)
    summary = estimation.summarise(design, [1, 2, 3, 6, None, 99], area_unit_m2=1e4)
    assert summary.find("mean").estimate == pytest.approx(3)
    assert summary.find("total").estimate == pytest.approx(12 * 100 / 6)
    assert summary.find("total").se == pytest.approx(100 * stats.sem([1, 2, 3, 6, 0, 0]))
    assert summary.warnings == ()
    area = estimation.class_shares(design, ["crop"] * 4 + [None] * 2, area_unit_m2=1e4)
    assert area.find("total", category="crop").estimate == pytest.approx(400 / 6)


def test_a_proportion_has_wilsons_interval_on_the_effective_size():
    shares = estimation.class_shares(
        declare(200), ["rare"] * 2 + ["common"] * 198, interval="textbook"
    )
    t = stats.t.ppf(0.975, 199)

    def score_test(p):
        return (0.01 - p) ** 2 - t**2 * p * (1 - p) / 199

    expected = optimize.brentq(score_test, 0, 0.01), optimize.brentq(score_test, 0.01, 1)
    assert shares.find("proportion", category="rare").interval() == pytest.approx(expected)


def test_a_class_that_a_domain_never_met_has_an_interval_with_width():
    shares = estimation.class_shares(
        declare(list("a" * 20 + "b" * 20), {"a": 1000, "b": 1000}),
        ["oak"] * 30 + ["elm"] * 10,
        domains=list("a" * 20 + "b" * 20),
        interval="textbook",
    )
    t_squared = stats.t.ppf(0.975, 19) ** 2
    upper = t_squared / (20 + t_squared)
    elm, oak = (shares.find("proportion", domain="a", category=c) for c in ("elm", "oak"))
    assert elm.interval() == pytest.approx((0, upper))
    assert oak.interval() == pytest.approx((1 - upper, 1))
    assert shares.find("total", domain="a", category="elm").interval() == pytest.approx(
        (0, 1000 * upper)
    )


def test_classes_that_follow_the_strata_exactly_still_get_an_interval():
    shares = estimation.class_shares(declare(STRATA, {"a": 21, "b": 103}), STRATA)
    low, high = shares.find("proportion", category="a").interval()
    assert high - low > 0.2


def test_without_a_size_there_are_means_and_no_totals():
    summary = estimation.summarise(declare(9), Y)
    assert [estimate.statistic for estimate in summary.estimates] == ["mean"]
    with pytest.raises(QuadratError, match="population's size"):
        summary.find("total")


def test_the_estimators_differ_as_defined_when_weights_miss_the_known_size():
    design = replace(declare(3, 60, measure=Measure.AREA), weight=np.array([10.0, 20.0, 20.0]))
    found = {
        name: [
            e.estimate for e in estimation.summarise(design, [1, 2, 4], estimator=name).estimates
        ]
        for name in ("own", "ht", "hajek")
    }
    assert found["own"] == pytest.approx([130 / 50, 130])
    assert found["ht"] == pytest.approx([130 / 60, 130])
    assert found["hajek"] == pytest.approx([130 / 50, 60 * 130 / 50])


@given(
    st.lists(st.integers(-1000, 1000), min_size=9, max_size=9),
    st.lists(st.sampled_from(["x", "y", None]), min_size=9, max_size=9),
    st.integers(-(10**6), 10**6),
)
def test_domains_add_up_and_a_shift_moves_only_the_mean(values, domains, shift):
    design = declare(STRATA, SIZES)
    summary = estimation.summarise(design, values, domains=domains)
    whole, *parts = (e.estimate for e in summary.estimates if e.statistic == "total")
    assert sum(parts) == pytest.approx(whole, abs=1e-7)
    mean, shifted = summary.find("mean"), estimation.mean(design, np.add(values, shift))
    assert (shifted.estimate, shifted.se) == pytest.approx(
        (mean.estimate + shift, mean.se), abs=1e-6
    )


@given(st.lists(st.sampled_from(["oak", "elm", "ash"]), min_size=9, max_size=9))
def test_proportions_sum_to_one_with_limits_inside_zero_and_one(classes):
    summary = estimation.class_shares(declare(STRATA, SIZES), classes)
    shares = [e for e in summary.estimates if e.statistic == "proportion"]
    assert sum(share.estimate for share in shares) == pytest.approx(1)
    for share in shares:
        low, high = share.interval()
        assert 0 <= low <= share.estimate <= high <= 1
        assert high > low


def test_many_domains_give_what_each_gives_alone():
    rng = np.random.default_rng(3)
    y, domains = rng.normal(5, 1, 20_000), rng.integers(0, 60, 20_000)
    design = declare(20_000, 10**6)
    last = estimation.summarise(design, y, domains=domains).find("total", domain="59")
    alone = estimation.total(design, y * (domains == 59))
    assert (last.estimate, last.se) == pytest.approx((alone.estimate, alone.se))


def test_the_total_of_a_rare_class_has_the_interval_of_its_proportion():
    shares = estimation.class_shares(declare(20, 1000), ["oak"] * 19 + ["elm"])
    for name in ("oak", "elm"):
        limits = shares.find("proportion", category=name).interval()
        assert shares.find("total", category=name).interval() == pytest.approx(
            np.multiply(limits, 1000)
        )


def test_a_domain_seen_only_in_a_complete_stratum_may_go_on_elsewhere():
    design = declare(list("AAABBB"), {"A": 3, "B": 500})
    shares = estimation.class_shares(design, list("oooeoe"), domains=list("xxxyyy"))
    assert shares.find("proportion", domain="x", category="o").interval()[0] < 0.5


def test_a_lost_value_inside_the_target_passes_its_weight_to_rows_inside():
    design = replace(declare(20, 100), status=np.repeat([Status.OUTSIDE, Status.DONE], 10))
    assert estimation.total(design, [None] * 15 + [1] * 5).estimate == pytest.approx(50)


def warned_of_skew(draw, n, repeats=200):
    rng, design = np.random.default_rng(1), declare(n)
    found = [estimation.mean(design, draw(rng, n)) for _ in range(repeats)]
    return np.mean(["very skewed" in " ".join(estimate.warnings) for estimate in found])


@pytest.mark.parametrize("n", [5, 10, 40])
def test_normal_samples_are_seldom_called_skewed(n):
    assert warned_of_skew(lambda rng, n: rng.normal(size=n), n) < 0.03


def test_kandahars_poppy_is_called_skewed_until_the_sample_is_large():
    poppy = reference.columns("kandahar.csv")["poppy"]
    assert warned_of_skew(lambda rng, n: rng.choice(poppy, n), 40) > 0.95
    assert warned_of_skew(lambda rng, n: rng.choice(poppy, n), 2000, 50) == 0


def test_two_rows_that_make_the_variance_are_pointed_out_though_they_show_no_skew():
    design = declare(["calm"] * 38 + ["wild"] * 2, {"calm": 950, "wild": 50})
    calm = np.resize([1.0, -1.0], 38)
    # With 38 deviations of size 1 and 2 of size d, (38 + 2d²)² / (38 + 2d⁴) = 39/8 at d = 5.75.
    for d, warned in ((5.7, False), (5.8, True)):
        assert bool(estimation.mean(design, [*calm, d, -d]).warnings) == warned
