from itertools import combinations

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st

from quadrat.core import QuadratError
from quadrat.core.strata import optimal, stratify

METHODS = ["optimal", "access cost", "root frequency", "equal interval", "quantile"]
small_populations = st.lists(st.integers(1, 60), min_size=1, max_size=11).map(np.array)


def objective(values, stratum, term):
    return sum((stratum == h).sum() * term(values[stratum == h]) for h in np.unique(stratum))


def root_mean(values):
    return np.sqrt(values.mean())


@pytest.mark.parametrize(("strata", "expected"), [(4, 88.9076), (6, 56.2547)])
def test_kandahars_optimal_strata(strata, expected):
    agri = reference.columns("kandahar.csv")["agri"]
    found = objective(agri, stratify(agri, strata).stratum, np.std) / len(agri)
    assert found == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(("method", "term"), [("optimal", np.std), ("access cost", root_mean)])
@given(values=small_populations, strata=st.integers(1, 5))
def test_no_other_cuts_are_better(method, term, values, strata):
    starts = np.unique(values)[1:]
    best = min(
        objective(values, np.searchsorted(cuts, values, side="right"), term)
        for cuts in combinations(starts, min(strata - 1, len(starts)))
    )
    found = objective(values, stratify(values, strata, method=method).stratum, term)
    assert found == pytest.approx(best, abs=1e-9)


@pytest.mark.parametrize("strata", [3, 8, 25])
@pytest.mark.parametrize("shape", ["lognormal", "clusters", "zeros", "nodata"])
def test_the_search_on_many_values_is_within_a_hundredth_of_a_percent(shape, strata, monkeypatch):
    rng = np.random.default_rng(strata)
    values = {
        "lognormal": rng.lognormal(0, 2, 2400),
        "clusters": rng.normal(rng.integers(0, 12, 2400) ** 2, 1.5),
        "zeros": np.append(np.zeros(9000), rng.exponential(size=2400)),
        "nodata": np.append([-1e35] * 5, rng.normal(size=2400)),
    }[shape]
    exact = stratify(values, strata).stratum
    # A tenth of the usual candidates makes these values as hard as ten times as many.
    monkeypatch.setattr(optimal, "_EXACT_VALUES", 100)
    monkeypatch.setattr(optimal, "_CANDIDATES_PER_RULE", 40)
    real = values > -1e30
    searched = stratify(values, strata).stratum
    assert not np.isin(searched[real], searched[~real]).any()
    found, best = (objective(values[real], s[real], np.std) for s in (searched, exact))
    assert found <= best * 1.0001


@pytest.mark.parametrize(("strata", "expected"), [(2, 0.860), (4, 0.809), (8, 0.792)])
def test_access_cost_strata_on_exponential_costs(strata, expected):
    cost = -np.log1p(-(np.arange(20_000) + 0.5) / 20_000)
    stratum = stratify(cost, strata, method="access cost").stratum
    gain = (objective(cost, stratum, root_mean) / len(cost)) ** 2 / cost.mean()
    assert gain == pytest.approx(expected, abs=6e-4)


def test_root_frequency_cuts_where_the_roots_reach_equal_steps():
    # Roots 10, 5, 3, 2, 1, 9 run to 10, 15, 18, 20, 21, 30: thirds fall after bins 1 and 4.
    values = np.repeat([2, 7, 12, 17, 22, 27], [100, 25, 9, 4, 1, 81])
    assert stratify(values, 3, method="root frequency", bin_width=5).units.tolist() == [100, 38, 82]


def test_equal_intervals_and_quantiles():
    values = [0, 0.1, 0.2, 0.25, 0.3, 0.31, 0.32, 0.4]
    assert stratify(values, 4, method="equal interval").stratum.tolist() == [1, 2, 3, 3, 4, 4, 4, 4]
    assert stratify(values, 4, method="quantile").units.tolist() == [2, 2, 2, 2]


@pytest.mark.parametrize("method", METHODS)
@given(values=small_populations, strata=st.integers(1, 6))
def test_strata_rise_with_the_value_and_a_shortfall_is_reported(method, values, strata):
    result = stratify(values, strata, method=method)
    assert (result.upper[:-1] < result.lower[1:]).all()
    assert (result.lower[result.stratum - 1] <= values).all()
    assert (values <= result.upper[result.stratum - 1]).all()
    assert result.units.min() > 0
    assert bool(result.warnings) == (len(result.units) < strata)


def test_costs_must_be_positive():
    with pytest.raises(QuadratError, match="row 2"):
        stratify([3, 0, 5], 2, method="access cost")


def test_values_on_bin_edges_each_keep_their_bin():
    assert stratify([0, 1, 2], 3, method="root frequency", bin_width=1).units.tolist() == [1, 1, 1]
