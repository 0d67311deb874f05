"""An answer to posterior-mean is flagged if mclib does its sampling."""

import warnings

import numpy as np
import pytest

import mclib as mc

from .solutions.chapter13 import importance_sampling


def with_hmc(log_target, rng):
    def gradient(u):
        return (log_target(u + 1e-5) - log_target(u - 1e-5)) / 2e-5 * np.ones(1)

    return mc.hmc(log_target, gradient, [0.7], n=50, chains=1, rng=rng)


def with_metropolis(log_target, rng):
    return mc.metropolis(log_target, [0.7], n=50, chains=1, rng=rng)


@pytest.mark.parametrize(
    ("name", "sampler"), [("hmc", with_hmc), ("metropolis", with_metropolis)]
)
def test_a_sampler_from_mclib_is_flagged_and_costs_nothing(name, sampler, rng):
    pilot_runs = []

    def posterior_mean(log_f, n, rng):
        if not pilot_runs:  # one call is enough, and keeps the test quick
            with warnings.catch_warnings(action="ignore"):
                run = sampler(lambda u: log_f(np.exp(u[0])) + u[0], rng)
            pilot_runs.append(run)
        return importance_sampling(log_f, n, rng)

    report = mc.check("posterior-mean", posterior_mean, rng=rng)
    assert report.score == 1, report
    assert f"calls mclib's {name}" in " ".join(str(report).split())
