import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from simulation import assert_centred, coverage

from quadrat.core import QuadratError, estimation, labels, sampling
from quadrat.core.design import declare

RNG = np.random.default_rng(0)
TRUE = RNG.choice(3, 20_000, p=[0.6, 0.25, 0.15])
MAP, OLD_MAP = (np.where(RNG.random(20_000) < 0.7, TRUE, RNG.choice(3, 20_000)) for _ in range(2))


@pytest.mark.parametrize("design", ["strata of another map", "two stages", "inverse root cost"])
def test_estimates_are_centred_and_their_intervals_cover(design):
    rng, found = np.random.default_rng(1), []
    strata, sizes = labels.group(OLD_MAP), {0: 100, 1: 100, 2: 100}
    cost = 1.0 + 4 * (MAP == TRUE)
    for _ in range(400):
        if design == "two stages":
            sample = sampling.two_stage(400, 80, [50] * 400, 4, rng=rng)
            rows = 50 * sample.psu + sample.ssu
        else:
            sample = (
                sampling.inverse_root_cost(strata, sizes, cost, rng=rng)
                if design == "inverse root cost"
                else sampling.simple(strata, sizes, rng=rng)
            )
            rows = sample.index
        found.append(estimation.map_accuracy(sample.design, TRUE[rows], MAP[rows]).summary)
    truths = {
        ("overall_accuracy", None): np.mean(MAP == TRUE),
        ("users_accuracy", "2"): np.mean(TRUE[MAP == 2] == 2),
        ("producers_accuracy", "2"): np.mean(MAP[TRUE == 2] == 2),
        ("proportion", "1"): np.mean(TRUE == 1),
        ("total", "2"): np.sum(TRUE == 2),
    }
    for (statistic, name), truth in truths.items():
        estimates = [summary.find(statistic, domain=name) for summary in found]
        values = [e.estimate for e in estimates]
        assert_centred(values, truth)
        assert np.mean([e.se for e in estimates]) == pytest.approx(np.std(values), rel=0.14)
        assert 0.91 < coverage(estimates, truth) < 0.99, statistic


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from("bcd")), min_size=4, max_size=20),
    st.sampled_from(["own", "ht", "hajek"]),
)
def test_the_matrix_gives_the_accuracies_and_swapping_sides_transposes_it(pairs, estimator):
    rng = np.random.default_rng(len(pairs))
    design = sampling.inverse_root_cost(100, len(pairs), rng.uniform(1, 9, 100), rng=rng).design
    truth, claim = zip(*pairs)
    found = estimation.map_accuracy(design, truth, claim, estimator=estimator)
    swapped = estimation.map_accuracy(design, claim, truth, estimator=estimator)
    shares, find = found.proportions, found.summary.find
    np.testing.assert_allclose(shares, swapped.proportions.T)
    assert (found.counts.sum(), shares.sum()) == pytest.approx((len(pairs), 1))
    assert find("overall_accuracy").estimate == pytest.approx(np.trace(shares))
    for i, name in enumerate(found.classes):
        users = find("users_accuracy", domain=name)
        mirrored = swapped.summary.find("producers_accuracy", domain=name)
        np.testing.assert_allclose([users.estimate, users.se], [mirrored.estimate, mirrored.se])
        assert find("proportion", domain=name).estimate == pytest.approx(shares[:, i].sum())
        if name in claim:
            assert users.estimate == pytest.approx(shares[i, i] / shares[i].sum())
        if claim.count(name) > 1:
            low, high = users.interval()
            assert 0 <= low < high <= 1


def test_a_faultless_class_gets_wilsons_interval():
    classes = [1] * 20 + [2] * 10
    summary = estimation.map_accuracy(declare(30), classes, classes, interval="textbook").summary
    # Wilson's lower limit at p = 1 is n / (n + t²), and t(19) = 2.093024.
    limits = summary.find("users_accuracy", domain="1").interval()
    assert limits == pytest.approx((20 / (20 + 2.093024**2), 1))


def test_a_rare_class_that_could_hide_in_a_large_stratum_is_pointed_out():
    mapped = ["rare"] * 20 + ["common"] * 20
    design = declare(mapped, {"rare": 100, "common": 10_000})
    (warning,) = estimation.map_accuracy(design, mapped, mapped).summary.warnings
    assert warning.startswith("The sample found 'rare' only where its sites are dense")
    assert estimation.map_accuracy(design, [*mapped[:-1], "rare"], mapped).summary.warnings == ()


def test_a_class_seen_once_has_no_standard_error_and_a_warning():
    summary = estimation.map_accuracy(declare(5, 50), list("aaabb"), list("aaaab")).summary
    assert np.isnan(summary.find("users_accuracy", domain="b").se)
    assert [w[:28] for w in summary.warnings] == ["User's accuracy: Domain 'b' "]


@pytest.mark.parametrize(
    ("values", "other", "continuous"),
    [
        ([0.13, 0.52, 0.77], [1, 2, 2], True),
        (range(100, 160), range(100, 160), True),
        (list(range(100)) * 5, [1, 2] * 250, True),
        ([1.1, 3.1, 3.2], ["1.1", "3.1", "3.1"], False),
        (list(range(44)) * 5, list(range(40)) * 5, False),
    ],
)
def test_measurements_are_told_from_codes(values, other, continuous):
    if continuous:
        with pytest.raises(QuadratError, match="continuous"):
            estimation.refuse_continuous(values, other)
    else:
        estimation.refuse_continuous(values, other)


def test_class_sizes_add_up_to_the_mapped_part_when_references_are_missing():
    mapped, truth = [None] * 4 + list("aaabbb"), [None] * 4 + ["a", None, None, "a", "b", None]
    find = estimation.map_accuracy(declare(10, 100), truth, mapped).summary.find
    assert [find("total", domain=name).estimate for name in "ab"] == pytest.approx([40, 20])


@pytest.mark.parametrize("last", [None, "a"])
def test_a_reserve_counts_if_it_was_visited_whether_or_not_it_is_on_the_map(last):
    # Four sites and two of four reserves were visited, so each stands for 120 / 6 units.
    design = sampling.simple(120, 4, reserves=4, rng=np.random.default_rng(1)).design
    assert design.reserve.tolist() == [0, 0, 0, 0, 1, 2, 3, 4]
    truth, mapped = [*"aabbaa", None, None], [*"aabba", last, None, "a"]
    summary = estimation.map_accuracy(design, truth, mapped).summary
    totals = [summary.find("total", domain=name).estimate for name in "ab"]
    assert totals == pytest.approx([80 if last else 60, 40])
    assert (summary.fieldwork.reserves.tolist(), summary.warnings) == ([2], ())
