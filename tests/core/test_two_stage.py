from dataclasses import replace
from itertools import combinations, product
from math import comb

import numpy as np
import pytest
import shapely
import shapes
from hypothesis import given
from hypothesis import strategies as st
from simulation import assert_centred, assert_exactly_unbiased, assert_frequency

from quadrat.core import QuadratError, estimation, sampling
from quadrat.core.design import Measure, Status, declare_two_stage
from quadrat.core.frames import Grid, Layout, Subunits, TwoStageFrame
from quadrat.core.geometry import polygons

PSUS = [[7.0], [1.0, 4.0], [2.0, 9.0, 3.0], [5.0, 0.0, 8.0, 20.0]]
TOTAL = sum(map(sum, PSUS))


def second_stages(drawn, per_psu=2):
    """Every choice of SSUs in the drawn PSUs: its probability, and each row's draw and value."""
    choices = [list(combinations(PSUS[psu], min(per_psu, len(PSUS[psu])))) for psu in drawn]
    for choice in product(*choices):
        rows = [(draw, value) for draw, values in enumerate(choice) for value in values]
        yield 1 / np.prod([len(options) for options in choices]), *map(np.array, zip(*rows))


@pytest.mark.parametrize("count", [2, 3, 4])
def test_totals_and_variances_are_exactly_unbiased_with_unequal_psus(count):
    totals, probabilities = [], []
    for drawn in combinations(range(4), count):
        for probability, draw, y in second_stages(drawn):
            size = [len(PSUS[drawn[d]]) for d in draw]
            totals.append(estimation.total(declare_two_stage(len(y), draw, size, 4), y))
            probabilities.append(probability / comb(4, count))
    assert sum(probabilities) == pytest.approx(1)
    assert_exactly_unbiased(totals, TOTAL, probabilities)


@pytest.mark.parametrize("per_psu", [1, 2])
def test_exactly_unbiased_with_psus_drawn_in_proportion_to_size(per_psu):
    p = np.array([0.1, 0.2, 0.3, 0.4])
    totals, probabilities = [], []
    for drawn in map(np.array, product(range(4), repeat=2)):
        for probability, draw, y in second_stages(drawn, per_psu):
            design = declare_two_stage(len(y), draw, drawn[draw] + 1, probability=p[drawn[draw]])
            totals.append(estimation.total(design, y))
            probabilities.append(probability * p[drawn].prod())
    assert_exactly_unbiased(totals, TOTAL, probabilities)


def test_equal_psus_give_chens_formula():
    y = np.random.default_rng(1).normal(size=(5, 3))
    design = declare_two_stage(15, np.repeat(range(5), 3), [10] * 15, 20)
    s1, s2 = y.mean(axis=1).var(ddof=1), y.var(axis=1, ddof=1).mean()
    expected = (1 - 5 / 20) * s1 / 5 + 5 / 20 * (1 - 3 / 10) * s2 / 15  # Chen 2.11
    assert estimation.mean(design, y.ravel()).se ** 2 == pytest.approx(expected)


def test_one_ssu_in_a_psu_falls_back_on_the_variance_between_psus():
    design = declare_two_stage(5, [1, 1, 2, 2, 3], [4] * 5, 6)
    psu_totals = 2 * 4 * np.array([1.5, 5, 9])
    assert estimation.total(design, [1, 2, 4, 6, 9]).se ** 2 == pytest.approx(
        3 * psu_totals.var(ddof=1)
    )


def test_points_leave_no_psu_completely_sampled():
    design = replace(declare_two_stage(4, [1, 1, 2, 2], [2] * 4, 2), measure=Measure.AREA)
    assert estimation.total(design, [1, 3, 4, 8]).se ** 2 == pytest.approx(2 * 2 + 2 * 8)


def test_a_lonely_psu_borrows_the_spread_of_psu_totals():
    design = declare_two_stage(list("aaaabb"), [1, 1, 2, 2, 3, 3], [2] * 6, {"a": 2, "b": 5})
    expected = (1 - 1 / 5) * 5**2 * np.var([3, 7, 20], ddof=1)
    assert estimation.total(design, [1, 2, 3, 4, 9, 11]).se ** 2 == pytest.approx(expected)


def test_missing_ssus_and_psus_equal_a_smaller_sample():
    psu, y = np.repeat([1, 2, 3], 3), np.array([1, 2, np.nan, 4, 9, 6, np.nan, np.nan, np.nan])
    kept = ~np.isnan(y)
    found = estimation.total(declare_two_stage(9, psu, [8] * 9, 10), y)
    expected = estimation.total(declare_two_stage(5, psu[kept], [8] * 5, 10), y[kept])
    assert (found.estimate, found.se, found.df) == pytest.approx(
        (expected.estimate, expected.se, 1)
    )


def test_a_lost_value_inside_the_target_does_not_enlarge_what_lies_outside():
    status = np.tile([Status.DONE, Status.DONE, Status.OUTSIDE], 2)
    design = replace(declare_two_stage(6, np.repeat([1, 2], 3), [3] * 6, 2), status=status)
    assert estimation.total(design, [1, None, None, 1, 1, None]).estimate == pytest.approx(4)


@pytest.mark.parametrize("proportional", [False, True])
def test_each_ssu_is_drawn_as_often_as_its_weight_says(proportional):
    held, strata = np.array([1, 2, 5, 9, 4, 4, 7]), list("aaaabbb")
    psu_of_ssu = np.random.default_rng(0).permutation(np.repeat(np.arange(7), held))
    rng, represented = np.random.default_rng(1), np.zeros((3000, held.sum()))
    for row in represented:
        sample = sampling.two_stage(
            strata, {"a": 2, "b": 2}, held, 3, proportional=proportional, rng=rng
        )
        index = sample.index(psu_of_ssu)
        assert (psu_of_ssu[index] == sample.psu).all()
        np.add.at(row, index, sample.design.weight)
    for ssu in represented.T:
        assert_centred(ssu, 1)
    if not proportional:
        expected = np.array([2 / 4] * 4 + [2 / 3] * 3) * np.minimum(3 / held, 1)
        assert_frequency((represented > 0).sum(axis=0), 3000, expected[psu_of_ssu])


def built(area, edge, psu_size=300, ssu_size=100, origin=(0, 0)):
    grid = Grid(area, shapes.UTM, Layout(psu_size, edge=edge, origin=origin))
    batches = list(TwoStageFrame(grid, ssu_size, with_ssus=True).units())
    for secondary in (False, True):
        own = [{**b.columns, "geometry": b.geometry} for b in batches if b.secondary == secondary]
        yield {name: np.concatenate([batch[name] for batch in own]) for name in own[0]}


@pytest.mark.parametrize("edge", ["clip", "overlap"])
@pytest.mark.parametrize("name", shapes.AWKWARD)
def test_ssus_nest_exactly(name, edge):
    area = shapes.AWKWARD[name]
    psus, ssus = built(area, edge, origin=(200, 100))
    assert np.bincount(ssus["psu_id"])[1:].tolist() == psus["n_ssu"].tolist()
    assert np.bincount(ssus["psu_id"], ssus["area_m2"])[1:] == pytest.approx(
        psus["area_m2"], 1e-6, 1e-3
    )
    assert ssus["unit_id"].tolist() == list(range(1, len(ssus["unit_id"]) + 1))
    beyond = polygons.difference(ssus["geometry"], psus["geometry"][ssus["psu_id"] - 1])
    assert shapely.area(beyond).max() < 1e-5
    reached = sum(len(cells.row) for cells in Grid(area, shapes.UTM, Layout(100)).cells())
    assert (ssus["area_m2"] > 0).sum() == reached
    assert (psus["n_ssu"] == 9).all() if edge == "overlap" else len(ssus["unit_id"]) == reached


@given(st.integers(0, 10**6))
def test_cutting_a_few_psus_gives_their_ssus_in_the_full_frame(seed):
    psus, ssus = built(shapes.star(9, 600, seed), "clip")
    rows = np.random.default_rng(seed).choice(len(ssus["psu_id"]), 5)
    psu = ssus["psu_id"][rows] - 1
    rank = rows - np.searchsorted(ssus["psu_id"], psu + 1)
    cut = Subunits(psus["geometry"], shapes.UTM, 100).cut(psu, rank)
    assert shapely.equals(cut, ssus["geometry"][rows]).all()


@pytest.mark.parametrize("proportional", [False, True])
@pytest.mark.parametrize("edge", ["clip", "overlap"])
def test_totals_are_unbiased_with_clipped_psus_and_with_whole_ones_that_stick_out(
    edge, proportional
):
    area = shapes.star(40, 1200)
    psus, ssus = built(area, edge)
    rng, totals = np.random.default_rng(1), []
    for _ in range(1200):
        sample = sampling.two_stage(
            len(psus["n_ssu"]), 12, psus["n_ssu"], 3, proportional=proportional, rng=rng
        )
        inside = ssus["area_m2"][sample.index(ssus["psu_id"] - 1)]
        design = replace(sample.design, status=np.where(inside > 0, Status.OPEN, Status.OUTSIDE))
        totals.append(estimation.total(design, np.where(inside > 0, inside, np.nan)))
    truth = area.area * shapes.TRUE_M2
    assert_centred([total.estimate for total in totals], truth)
    assert_centred([total.se**2 - (total.estimate - truth) ** 2 for total in totals], 0)


def test_a_psu_without_ssus_is_refused():
    with pytest.raises(QuadratError, match="no SSU in the PSU of row 2"):
        sampling.two_stage(3, 2, [4, 0, 4], 2, rng=np.random.default_rng(1))


@pytest.mark.parametrize("missed_by", ["psu", "ssu"])
def test_missed_sites_do_not_pass_for_the_ssus_that_were_drawn_outside(missed_by):
    psus, ssus = built(shapes.star(40, 1200), "overlap")
    rng, totals = np.random.default_rng(1), []
    for _ in range(1500):
        sample = sampling.two_stage(len(psus["n_ssu"]), 20, psus["n_ssu"], 6, rng=rng)
        inside = ssus["area_m2"][sample.index(ssus["psu_id"] - 1)] > 0
        missed = rng.random(120) < 0.25
        missed = missed[sample.design.primary] if missed_by == "psu" else missed
        status = np.select([~inside, missed], [Status.OUTSIDE, Status.MISSED], Status.DONE)
        design = replace(sample.design, status=status, beyond=~inside * 1)
        totals.append(estimation.total(design, np.ones(120)).estimate)
    assert np.mean(totals) == pytest.approx((ssus["area_m2"] > 0).sum(), rel=0.015)
