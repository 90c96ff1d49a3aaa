"""Checks on repeated draws, with tolerances that follow from the simulation's own error."""

import numpy as np

STANDARD_ERRORS = 4


def assert_centred(values, truth):
    values = np.asarray(values, dtype=float)
    error = values.std(ddof=1) / np.sqrt(len(values))
    assert abs(values.mean() - truth) <= STANDARD_ERRORS * error, (values.mean(), truth, error)


def assert_frequency(count, trials, probability, standard_errors=STANDARD_ERRORS + 0.5):
    error = np.sqrt(np.asarray(probability) * (1 - np.asarray(probability)) / trials)
    assert np.all(
        np.abs(np.asarray(count) / trials - probability) <= standard_errors * error + 1e-12
    )


def coverage(estimates, truth):
    limits = np.array([estimate.interval(0.95) for estimate in estimates])
    return np.mean((limits[:, 0] <= truth) & (truth <= limits[:, 1]))


def assert_exactly_unbiased(estimates, truth, probabilities=None):
    """Over all possible samples, both the estimate and its variance estimate."""
    values = np.array([estimate.estimate for estimate in estimates])
    variances = np.array([estimate.se**2 for estimate in estimates])
    np.testing.assert_allclose(np.average(values, weights=probabilities), truth, rtol=1e-11)
    np.testing.assert_allclose(
        np.average(variances, weights=probabilities),
        np.average((values - truth) ** 2, weights=probabilities),
        rtol=1e-10,
    )
