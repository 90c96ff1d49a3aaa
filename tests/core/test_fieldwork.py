"""Missed sites, sites outside the target, and reserves."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from simulation import assert_centred, assert_frequency, coverage

from quadrat.core import QuadratError, estimation, labels, sampling
from quadrat.core.design import Status, from_columns, to_columns

SIDE = 70
ROW, COL = np.divmod(np.arange(SIDE**2), SIDE)
XY = np.column_stack([COL, ROW]) * 10.0
STRATA = labels.group(np.where(COL < 30, "west", "east"))
_rng = np.random.default_rng(0)
SIZE = _rng.uniform(1, 3, SIDE**2)
VALUES = 5 * SIZE + 3 * np.sin(ROW / 4) + 4 * (COL < 30) + _rng.gamma(4, 1.5, SIDE**2)
INSIDE = _rng.random(SIDE**2) > 0.15
# PSUs are 490 runs of 10 units.
PSU_STRATA = labels.group(np.array(STRATA.labels)[STRATA.codes[::10]])
ZONES = sampling.Zones({"all": shapely.box(0, 0, 10 * SIDE, 10 * SIDE)}, "EPSG:6933")


def halves(n):
    return {"west": n // 2, "east": n - n // 2}


def units(select, *arguments, **options):
    def draw(n, rng, **reserves):
        sample = select(STRATA, halves(n), *arguments, rng=rng, **options, **reserves)
        return sample.design, sample.index

    return draw


def stages(proportional):
    def draw(n, rng, reserves=0):
        options = {"proportional": proportional, "reserves": reserves // 3, "rng": rng}
        sample = sampling.two_stage(PSU_STRATA, halves(n // 3), [10] * 490, 3, **options)
        return sample.design, 10 * sample.psu + sample.ssu

    return draw


def points(method):
    def draw(n, rng, reserves=0):
        more = {"reserves": 2 * reserves} if reserves else {}
        sample = getattr(ZONES, method)(n, rng=rng, **more)
        return sample.design, (sample.points // 10 @ [1, SIDE]).astype(int)

    return draw


WITH_RESERVES = {
    "simple": units(sampling.simple),
    "balanced": units(sampling.balanced, XY),
    "pps_wr": units(sampling.proportional_to_size, SIZE, replacement=True),
    "inverse_cost": units(sampling.inverse_root_cost, SIZE**2),
    "twostage": stages(False),
    "twostage_wr": stages(True),
    "points": points("simple"),
    "balanced points": points("balanced"),
}
DRAWS = {
    **WITH_RESERVES,
    "list": units(sampling.systematic_list),
    "grid": units(sampling.systematic_grid, row=ROW, col=COL),
    "pps": units(sampling.proportional_to_size, SIZE),
    "grid points": points("grid"),
}


def visit(design, index, rng, values=VALUES, inside=INSIDE):
    """A crew uses reserves in order, until it has as many values as the main sample has rows."""
    status = np.where(inside[index], Status.DONE, Status.OUTSIDE)
    status[rng.random(len(index)) < 0.2] = Status.MISSED
    for stratum in range(len(design.strata.labels) * (design.reserve is not None)):
        own = design.stratum == stratum
        found = np.bincount(design.reserve[own], status[own] == Status.DONE).cumsum()
        enough = np.searchsorted(found, (own & design.main).sum())
        status[own & (design.reserve > enough)] = Status.OPEN
    return replace(design, status=status), np.where(status == Status.DONE, values[index], np.nan)


@pytest.mark.parametrize(
    ("name", "reserves"), [*((name, 0) for name in DRAWS), *((name, 60) for name in WITH_RESERVES)]
)
def test_with_missed_and_outside_sites_estimates_are_unbiased_and_cover(name, reserves):
    rng, means, totals = np.random.default_rng(1), [], []
    for _ in range(200 if "balanced" in name else 400):
        drawn = DRAWS[name](100, rng, reserves=reserves) if reserves else DRAWS[name](147, rng)
        summary = estimation.summarise(*visit(*drawn, rng), area_unit_m2=100)
        means.append(summary.find("mean"))
        totals.append(summary.find("total"))
    assert np.mean([mean.n for mean in means]) == pytest.approx(100, abs=5)
    for found, truth in ((means, VALUES[INSIDE].mean()), (totals, VALUES[INSIDE].sum())):
        assert_centred([estimate.estimate for estimate in found], truth)
        assert coverage(found, truth) >= 0.92


@pytest.mark.parametrize(("name", "reserves"), [("grid", 0), ("balanced", 0), ("balanced", 60)])
def test_gaps_in_an_even_sample_of_a_smooth_field_add_the_variance_among_all_sites(name, reserves):
    """With neighbours' variance alone, these intervals cover 85% or less."""
    rng, means = np.random.default_rng(1), []
    across = np.where(COL < 30, COL / 30, (COL - 30) / 40)
    smooth = 3 * np.cos(2 * np.pi * ROW / SIDE) + 1.5 * np.cos(2 * np.pi * across)
    smooth += rng.normal(0, 0.5, SIDE**2)
    for _ in range(150):
        drawn = DRAWS[name](100, rng, reserves=reserves) if reserves else DRAWS[name](125, rng)
        means.append(estimation.mean(*visit(*drawn, rng, smooth, np.ones(SIDE**2, dtype=bool))))
    assert coverage(means, smooth.mean()) >= 0.92


def test_a_list_with_a_gap_has_the_two_phase_variance():
    design = sampling.systematic_list(100, 5, rng=np.random.default_rng(1)).design
    observed = np.array([1.0, 2, 5, 9])
    between_neighbours = np.mean(np.diff(observed) ** 2) / 2
    variance = (1 / 5 - 1 / 100) * between_neighbours + (1 / 4 - 1 / 5) * observed.var(ddof=1)
    assert estimation.mean(design, [1, 2, None, 5, 9]).se ** 2 == pytest.approx(variance)


def ten_points(statuses):
    field = sampling.Zones({"all": shapely.box(0, 0, 1000, 1000)}, "EPSG:6933")
    design = field.simple(4, reserves=6, rng=np.random.default_rng(1)).design
    words = {".": Status.OPEN, "d": Status.DONE, "m": Status.MISSED, "o": Status.OUTSIDE}
    return from_columns(to_columns(replace(design, status=np.array([words[s] for s in statuses]))))


def test_six_points_visited_of_which_two_outside_give_two_thirds_of_the_area():
    values = [1, None, None, 1, 1, 1] + [None] * 4
    summary = estimation.summarise(ten_points(".oo......."), values, area_unit_m2=1e4)
    assert summary.find("total").estimate == pytest.approx(400 / 6)
    work = summary.fieldwork
    assert [c.tolist() for c in (work.observed, work.missed, work.outside, work.reserves)] == [
        [4],
        [0],
        [2],
        [2],
    ]


def test_a_missed_reserve_counts_as_used_and_a_skipped_one_is_a_warning():
    values = [1, 2, 3, None, None, 6] + [None] * 4
    in_order = estimation.mean(ten_points("dddmmd...."), values)
    skipped = estimation.mean(ten_points("dddm.d...."), values)
    assert [in_order.estimate, skipped.estimate] == pytest.approx([3, 3])
    assert ["skipped" in " ".join(e.warnings) for e in (in_order, skipped)] == [False, True]


def test_an_attribute_from_the_frame_does_not_call_up_reserves():
    everywhere = estimation.mean(ten_points(".........."), [1, 2, 3, 6] + [100] * 6)
    assert (everywhere.estimate, everywhere.n) == (pytest.approx(3), 4)
    assert "Left out 6 reserves" in everywhere.warnings[0]
    assert estimation.mean(
        ten_points("....d....."), [1, 2, 3, 6] + [8] * 6
    ).estimate == pytest.approx(4)


@pytest.mark.parametrize("select", [sampling.simple, sampling.balanced])
def test_the_main_sample_and_its_first_reserves_give_each_unit_the_same_chance(select):
    rng, counts = np.random.default_rng(1), np.zeros(12)
    for _ in range(600):
        position = [XY[:12]] * (select is sampling.balanced)
        sample = select(12, 3, *position, reserves=20, rng=rng)
        assert sorted(sample.index) == list(range(12))
        counts[sample.index[sample.design.reserve <= 2]] += 1
    assert_frequency(counts, 600, 5 / 12)


def test_unequal_probabilities_without_replacement_refuse_reserves():
    with pytest.raises(QuadratError, match="can have no reserves"):
        sampling.proportional_to_size(9, 2, SIZE[:9], reserves=1, rng=np.random.default_rng(1))


@pytest.mark.parametrize(
    ("rank", "message"), [(2, "Reserve 2 .* more than once"), (7, "Reserve 7 .* never drawn")]
)
def test_a_reserve_out_of_place_is_refused(rank, message):
    design = ten_points("." * 10)
    with pytest.raises(QuadratError, match=message):
        replace(design, reserve=np.append(design.reserve[:-1], rank))
