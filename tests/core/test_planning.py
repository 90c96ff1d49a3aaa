import math

import numpy as np
import pytest
import reference
import shapely
from hypothesis import given
from hypothesis import strategies as st
from simulation import assert_centred, coverage

from quadrat.core import QuadratError, estimation, sampling
from quadrat.core.design import declare, declare_two_stage, poststratify
from quadrat.core.planning import Population, sample_size, two_stage_size
from quadrat.core.planning.population import edge_correlation

Z = 1.959964


def strata(size, sd, mean=None, cost=None, **more):
    arrays = [
        None if values is None else np.array(values, dtype=float)
        for values in (size, sd, mean, cost)
    ]
    return Population(tuple("abcdef"[: len(size)]), *arrays, **more)


def test_one_stratum_follows_chens_equations():
    first = (Z / 0.05) ** 2 * 30**2 / 50**2
    plan = sample_size(strata([2000], [30], [50]), relative_error=5)
    assert plan.size == math.ceil(first / (1 + first / 2000))
    assert plan.se == pytest.approx(30 * math.sqrt(1 / plan.size - 1 / 2000))
    assert sample_size(
        strata([1], [30], [50], countable=False), relative_error=5
    ).size == math.ceil(first)


@pytest.mark.parametrize("method", ["proportional", "equal", "neyman", "cost-optimal"])
def test_strata_follow_the_general_formula(method):
    size, sd, cost = np.array([5000, 3000, 2000]), np.array([4, 10, 25]), np.array([1, 4, 9])
    share = {
        "proportional": size,
        "equal": np.ones(3),
        "neyman": size * sd,
        "cost-optimal": size * sd / cost**0.5,
    }[method]
    w = size / 1e4
    formula = (w**2 * sd**2 / (share / share.sum())).sum() / (0.5**2 + (w * sd**2).sum() / 1e4)
    plan = sample_size(strata(size, sd, cost=cost), method=method, standard_error=0.5)
    assert 0 <= plan.size - math.ceil(formula) <= 1
    assert plan.cost == pytest.approx(cost @ list(plan.sizes.values()))


def test_a_guarded_plan_follows_the_general_formula_and_a_starving_one_warns():
    population = strata([6000, 4000], [1, 30])
    plan = sample_size(population, method="guarded-neyman", standard_error=0.5)
    # The first stratum gets half of its 60%.
    formula = (0.6**2 / 0.3 + 0.4**2 * 900 / 0.7) / (0.5**2 + (0.6 + 0.4 * 900) / 1e4)
    assert (plan.size, plan.warnings) == (pytest.approx(formula, abs=2), ())
    (warning,) = sample_size(population, method="neyman", standard_error=0.5).warnings
    assert "starves 1 stratum" in warning


@given(
    st.lists(
        st.tuples(st.integers(1, 300), st.integers(0, 50), st.integers(1, 20)),
        min_size=1,
        max_size=5,
    ),
    st.sampled_from(["proportional", "equal", "neyman", "cost-optimal", "guarded-neyman"]),
    st.floats(0.05, 5),
)
def test_the_whole_number_plan_meets_its_target_or_budget(rows, method, target):
    size, sd, cost = np.array(rows, dtype=float).T
    population = strata(size, sd, cost=cost)
    plan = sample_size(population, method=method, standard_error=target)
    n = np.array(list(plan.sizes.values()))
    assert ((np.minimum(size, 2) <= n) & (n <= size)).all()
    assert math.sqrt(
        ((size / size.sum()) ** 2 * (1 - n / size) * sd**2 / n).sum()
    ) == pytest.approx(plan.se)
    assert plan.se <= target * (1 + 1e-9)
    within = sample_size(population, method=method, budget=plan.cost)
    assert within.cost <= plan.cost
    assert within.size >= plan.size


@pytest.mark.parametrize(
    ("message", "population", "target"),
    [
        ("budget of 7 is too small", strata([9, 9], [1, 1], cost=[1, 3]), {"budget": 7}),
        ("target of 0", strata([9], [1], [5]), {"relative_error": 0}),
        ("mean other than 0", strata([9], [1], [0]), {"relative_error": 5}),
        ("No sample of up to", strata([1], [1], countable=False), {"standard_error": 1e-9}),
        ("one target", strata([9], [1]), {"size": 3, "standard_error": 1}),
    ],
)
def test_targets_that_no_sample_can_meet(message, population, target):
    with pytest.raises(QuadratError, match=message):
        sample_size(population, **target)


def test_chens_spatial_method_on_voorst_covers_68_percent():
    voorst = reference.columns("voorst.csv")
    x, y, z = voorst["s1"], voorst["s2"], voorst["z"]
    r = edge_correlation(shapely.box(x - 12.5, y - 12.5, x + 12.5, y + 12.5), z)
    assert r == pytest.approx(0.74, abs=0.006)
    rng = np.random.default_rng(1)
    draws = (sampling.simple(len(z), 40, rng=rng) for _ in range(2000))
    chens = {"variance": "correlation", "correlation": r, "interval": "textbook"}
    means = [estimation.mean(d.design, z[d.index], **chens) for d in draws]
    assert coverage(means, z.mean()) == pytest.approx(0.68, abs=0.035)
    assert "too small" in means[0].warnings[0]


def test_the_spatial_method_without_a_frame_uses_sampled_neighbours():
    y = np.array([1.0, 2, 6, 7])
    design = declare(4, position=np.column_stack([[0, 1, 9, 10], np.zeros(4)]))
    r = (3 * 2) / y.var()
    assert estimation.mean(design, y, variance="correlation").se ** 2 == pytest.approx(
        (1 - r) * y.var(ddof=1) / 4
    )


def pilot(between, within, psus=200, held=100):
    """Three PSUs of four SSUs, with these variances between PSU means and within PSUs."""
    y = (
        100
        + between**0.5 * np.array([[-1], [0], [1]])
        + (0.75 * within) ** 0.5 * np.array([-1, -1, 1, 1])
    )
    return declare_two_stage(12, np.repeat([1, 2, 3], 4), [held] * 12, psus), y.ravel()


def test_the_worked_two_stage_example():
    plan = two_stage_size(*pilot(50, 120), psu_cost=6, ssu_cost=1, relative_error=2)
    assert (plan.ssus_per_psu, plan.between, plan.within) == pytest.approx((6, 20, 120))
    # Cochran (1977), section 10.6: V = (S_u² + S₂²/m)/n - S₁²/N.
    assert plan.psus.size == math.ceil((20 + 120 / 6) / ((2 / Z) ** 2 + 21.2 / 200))
    assert two_stage_size(*pilot(50, 120), psu_cost=6, ssu_cost=1, budget=250).psus.size == 20


@pytest.mark.parametrize(("cost", "ssus"), [(4.99, 5), (5.0, 6), (0.01, 1), (1e6, 100)])
def test_ssus_round_up_where_the_square_reaches_m_times_m_plus_one(cost, ssus):
    assert two_stage_size(*pilot(50, 120), psu_cost=cost, ssu_cost=1).ssus_per_psu == ssus


def test_without_variance_between_psus_every_ssu_is_taken():
    plan = two_stage_size(*pilot(20, 120), psu_cost=6, ssu_cost=1)
    assert plan.ssus_per_psu == 100
    assert "takes every SSU" in plan.warnings[0]
    psus = two_stage_size(*pilot(20, 120), psu_cost=6, ssu_cost=1, relative_error=1).psus
    assert psus.se**2 == pytest.approx(120 / 100 * (1 / psus.size - 1 / 200))
    assert two_stage_size(*pilot(20, 120), psu_cost=6, ssu_cost=1, budget=60).ssus_per_psu == 24


def test_a_target_beyond_all_psus_takes_more_ssus_until_only_a_census_is_left():
    plan = two_stage_size(*pilot(50, 120, psus=10), psu_cost=6, ssu_cost=1, relative_error=2)
    assert (plan.psus.size, plan.ssus_per_psu) == (
        10,
        math.ceil(1 / (10 * (2 / Z) ** 2 / 120 + 1 / 100)),
    )
    with pytest.raises(QuadratError, match="No sample can meet"):
        two_stage_size(*pilot(50, 120, psus=10), psu_cost=6, ssu_cost=1, relative_error=1e-4)


def test_a_pilot_s_post_strata_are_set_aside_with_a_warning():
    (design, y), given = pilot(50, 120), {"psu_cost": 6, "ssu_cost": 1, "relative_error": 2}
    sizes = {0: 0.1 * design.weight.sum(), 1: 0.9 * design.weight.sum()}
    amended = poststratify(design, np.arange(len(y)) % 2, sizes)
    plain, plan = (two_stage_size(one, y, **given) for one in (design, amended))
    assert (plan.psus.size, plan.psus.se) == (plain.psus.size, plain.psus.se)
    assert "post-strata are not used" in plan.warnings[0]
    assert not any("post-strata" in warning for warning in plain.warnings)


@pytest.mark.parametrize("psu", [[1, 1, 1], [1, 2, 3]])
def test_a_pilot_too_small_to_split_the_variance(psu):
    with pytest.raises(QuadratError, match="too small to split"):
        two_stage_size(declare_two_stage(3, psu, [9] * 3, 50), [1, 2, 4], psu_cost=6, ssu_cost=1)


@pytest.mark.parametrize("proportional", [False, True])
def test_a_two_stage_plan_delivers_its_precision_on_unequal_psus_in_strata(proportional):
    rng = np.random.default_rng(1)
    held, stratum = rng.integers(10, 60, 600), np.arange(600) // 400
    psu = np.repeat(np.arange(600), held)
    y = 20 + (10 * stratum + rng.normal(0, 3, 600))[psu] + rng.normal(0, 8, len(psu))

    def draw(sizes, ssus):
        sample = sampling.two_stage(stratum, sizes, held, ssus, proportional=proportional, rng=rng)
        return sample.design, y[sample.index(psu)]

    # Several pilots, because each promise has its pilot's error.
    errors = []
    for _ in range(10):
        plan = two_stage_size(*draw({0: 380, 1: 190}, 8), psu_cost=6, ssu_cost=1, relative_error=6)
        totals = [estimation.total(*draw(plan.psus.sizes, plan.ssus_per_psu)) for _ in range(80)]
        errors += [(total.estimate / len(y) - y.mean()) / plan.psus.se for total in totals]
    assert_centred(errors, 0)
    assert np.std(errors) == pytest.approx(1, abs=0.08)
