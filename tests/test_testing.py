"""Each assertion keeps to its false-alarm rate, and fails when it should."""

import warnings

import numpy as np
import pytest
from scipy import stats

import mclib as mc
from mclib import testing

from .oracles import ALPHA

P = np.array([0.001, 0.099, 0.3, 0.6])


def honest_runs(rng, factor=1.0):
    x = rng.exponential(size=(800, 50))
    return x.mean(axis=1), factor * stats.sem(x, axis=1)


def two_means(rng, shift=0):
    return [
        mc.Estimate(x.mean(), stats.sem(x), 30)
        for x in rng.normal([[0], [shift]], 1, (2, 30))
    ]


TRUE = {
    "close": lambda rng, a: testing.assert_close(*two_means(rng), alpha=a),
    "mean": lambda rng, a: testing.assert_mean(rng.normal(3, 1, 5), 3, alpha=a),
    "proportion": lambda rng, a: testing.assert_proportion(
        rng.binomial(500, 0.02), 500, 0.02, alpha=a
    ),
    "honest": lambda rng, a: testing.assert_honest(*honest_runs(rng), slack=0, alpha=a),
    "distribution": lambda rng, a: testing.assert_distribution(
        rng.random(5000), np.positive, alpha=a
    ),
    "frequencies": lambda rng, a: testing.assert_frequencies(
        rng.multinomial(2000, P), P, alpha=a
    ),
    "independent": lambda rng, a: testing.assert_independent(
        rng.poisson(1, 1000), rng.poisson(1, 1000), alpha=a
    ),
    "rare events": lambda rng, a: testing.assert_independent(
        *rng.choice(3, (2, 1000), p=[0.1, 0.88, 0.02]), alpha=a
    ),
    "serial": lambda rng, a: testing.assert_serially_independent(
        rng.random(2001), alpha=a
    ),
}


@pytest.mark.parametrize("claim", TRUE.values(), ids=TRUE)
def test_true_claim_fails_no_more_often_than_alpha(claim, rng):
    runs, alpha, failures = 600, 0.1, 0
    for _ in range(runs):
        try:
            claim(rng, alpha)
        except testing.Mismatch:
            failures += 1
    assert failures <= stats.binom.isf(ALPHA, runs, alpha)


def uniform(x):
    testing.assert_distribution(x, stats.uniform)


def rippled(rng):
    x = rng.random(100_000)
    return x[rng.random(len(x)) < 0.92 + 0.08 * np.sin(40 * np.pi * x)]


def circle(rng):
    angle = 2 * np.pi * rng.random(1000)
    return np.cos(angle), np.sin(angle)


FALSE = {
    "give or take": lambda rng: testing.assert_close(*two_means(rng, shift=5)),
    "Expected 0.1,": lambda rng: testing.assert_mean(rng.normal(size=20_000), 0.1),
    "finite": lambda rng: testing.assert_mean([1, np.nan], 1),
    "a share": lambda rng: testing.assert_proportion(900, 1000, 0.95),
    "run to run": lambda rng: testing.assert_honest(*honest_runs(rng, 1.6)),
    "0 or more": lambda rng: testing.assert_honest(*honest_runs(rng, -1)),
    "at or below": lambda rng: uniform(rng.random(1000) ** 2),
    "beyond the lowest": lambda rng: uniform([*rng.random(999), -1]),
    "highest": lambda rng: uniform(0.999 * rng.random(50_000)),
    "too uneven": lambda rng: uniform(rippled(rng)),
    "too even": lambda rng: uniform((np.arange(5000) + rng.random(5000)) / 5000),
    "outcome 0": lambda rng: testing.assert_frequencies([1, 50, 49], [0, 0.5, 0.5]),
    "outcome": lambda rng: testing.assert_frequencies([1060, 940] * 20, [0.025] * 40),
    "combinations": lambda rng: testing.assert_independent(*circle(rng)),
    "and the next": lambda rng: testing.assert_serially_independent(
        np.repeat(rng.random(1000), 2)
    ),
    "first half": lambda rng: testing.assert_serially_independent(
        np.outer([1, -1], rng.normal(size=1000)).ravel()
    ),
}


@pytest.mark.parametrize("words", FALSE)
def test_false_claim_fails_and_says_how(words, rng):
    with pytest.raises(AssertionError, match=words):
        FALSE[words](rng)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: testing.assert_mean([], 0),
        lambda: testing.assert_mean([1, 2], np.nan),
        lambda: testing.assert_mean([1, 2], 0, alpha=0),
        lambda: testing.assert_close(1.0, 1.0),
        lambda: testing.assert_proportion(11, 10, 0.5),
        lambda: testing.assert_proportion(1, 10, 0.5, slack=np.nan),
        lambda: testing.assert_distribution(np.ones(99), stats.poisson(1)),
        lambda: testing.assert_frequencies([0.5, 0.5], [0.5, 0.5]),
        lambda: testing.assert_independent([1, 2], [1, 2]),
    ],
)
def test_misuse_is_an_error_and_never_a_pass(misuse):
    with pytest.raises((TypeError, ValueError), match="must"):
        misuse()


def test_expected_warning_is_printed_and_others_pass_through(capsys):
    def warn_twice():
        warnings.warn("a heavy tail", mc.MonteCarloWarning, stacklevel=1)
        warnings.warn("something else", FutureWarning, stacklevel=1)

    with pytest.warns(FutureWarning), testing.expect_warning("tail"):
        warn_twice()
    assert capsys.readouterr().out == "MonteCarloWarning: a heavy tail\n"


@pytest.mark.parametrize("expect", [testing.expect_warning, testing.expect_error])
def test_expectation_that_is_not_met_fails(expect):
    with pytest.raises(AssertionError, match="saw none"), expect():
        pass


def test_another_error_does_not_count():
    with (
        pytest.raises(AssertionError, match="whole number"),
        testing.expect_error("tol"),
    ):
        mc.box_muller(2.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_rare_event_depends_on_what_defines_it(sign, rng):
    z = rng.permutation(2000)
    rare = sign * (z < 40)
    for pair in [(rare, rare), (rare, z), (z, rare)]:
        with pytest.raises(testing.Mismatch):
            testing.assert_independent(*pair)
    with pytest.raises(testing.Mismatch, match="and the next"):
        testing.assert_serially_independent(np.repeat(rare, 2))
