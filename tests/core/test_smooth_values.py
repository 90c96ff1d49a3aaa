"""Balanced samples of values so smooth that neighbours miss much of the error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapes import EAST, UTM, box
from simulation import coverage

from quadrat.core import estimation, sampling
from quadrat.core.design.routine import Variance

STRIP = np.indices((150, 6)).reshape(2, -1).T * 10.0


def units(rng):
    sample = sampling.balanced(len(STRIP), 40, STRIP, rng=rng)
    return sample.design, STRIP[sample.index, 0] + 5


def points(rng):
    sample = sampling.Zones(box(0, 0, 1500, 60), UTM).balanced(30, rng=rng)
    return sample.design, sample.points[:, 0] - EAST


@pytest.mark.parametrize("draw", [units, points])
def test_a_gradient_is_warned_of_and_the_default_interval_holds(draw):
    rng = np.random.default_rng(1)
    samples = [draw(rng) for _ in range(50)]
    textbook = [estimation.mean(*sample, interval="textbook") for sample in samples]
    default = [estimation.summarise(*sample) for sample in samples]
    assert coverage(textbook, 750) < 0.7
    assert coverage([one.find("mean") for one in default], 750) >= 0.92
    assert all("change smoothly" in one.warnings[0] for one in default)


@pytest.mark.parametrize("draw", [units, points])
def test_rough_values_keep_their_interval(draw):
    rng = np.random.default_rng(2)
    design, east = draw(rng)
    y = east / 1500 + np.resize([-1, 1], len(east))
    found, textbook = (
        estimation.summarise(design, y),
        estimation.mean(design, y, interval="textbook"),
    )
    assert found.warnings == ()
    assert found.find("mean").interval() == pytest.approx(textbook.interval(), abs=0.02)


@given(st.integers(0, 1000), st.booleans())
def test_the_drift_is_that_of_each_stratum_s_least_squares_plane(seed, in_a_row):
    rng, strata = np.random.default_rng(seed), np.arange(40) % 2
    xy = rng.uniform(0, 1000, (40, 2))
    xy = 5e6 + (xy[:, :1] * [3, 4] if in_a_row else xy)
    sample = sampling.balanced(strata, {"0": 6, "1": 9}, xy, rng=rng)
    y, expected = rng.normal(size=15), 0
    for stratum, n in enumerate((6, 9)):
        own = strata[sample.index] == stratum
        place, weighted = xy[sample.index][own], y[own] * 20 / n
        place = place - place.mean(axis=0)
        fitted = place @ np.linalg.lstsq(place, weighted, rcond=1e-6)[0]
        expected += 1.25 * (1 - n / 20) * np.mean(fitted**2)
    assert Variance(sample.design).drift(y[None])[0] == pytest.approx(expected, rel=1e-3, abs=1e-6)
