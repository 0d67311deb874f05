"""Every kind of distribution, as a source of draws and as a log density."""

import numpy as np
import pytest
from scipy import stats

import mclib as mc

from ..oracles import Binomial, near

# Each with the mean of the sum of its coordinates.
KINDS = {
    "unfrozen": (stats.expon, 1),
    "frozen": (stats.gamma(2, scale=3), 6),
    "discrete": (stats.poisson(3), 3),
    "table": (stats.rv_discrete(values=([1, 5], [0.25, 0.75])), 4),
    "array parameters": (stats.norm([1, 2, 3], [1, 2, 1]), 6),
    "multivariate": (stats.multivariate_normal([1, 2], [[1, 0.5], [0.5, 1]]), 3),
    "multivariate of one": (stats.multivariate_normal([2], [[1]]), 2),
    "multivariate t": (stats.multivariate_t([1, 2], df=30), 3),
    "matrix": (stats.wishart(5, np.eye(2)), 10),
    "new style": (stats.Normal(mu=2, sigma=1), 2),
    "new style, array": (stats.Normal(mu=[1, 2], sigma=1), 3),
    "new style, discrete": (Binomial(n=10, p=0.3), 3),
    "mixture": (stats.Mixture([stats.Normal(), stats.Normal(mu=4, sigma=1)]), 2),
    "own": (
        mc.Distribution(lambda n, rng: list(rng.exponential(size=n)), np.negative),
        1,
    ),
}
each_kind = pytest.mark.parametrize(("dist", "mean"), KINDS.values(), ids=KINDS)


def total(x):
    return x.reshape(len(x), -1).sum(axis=1)


@each_kind
def test_expectation(dist, mean, rng):
    near(mc.expectation(total, dist, n=50_000, rng=rng), mean)


@each_kind
def test_log_density_matches_itself(dist, mean, rng):
    sample = mc.importance_sample(dist, dist, n=3, rng=rng)
    assert sample.log_weights.tolist() == [0, 0, 0]
    assert len(mc.rejection_sample(dist, dist, n=1, bound=1, rng=rng).draws) == 1


@pytest.mark.parametrize(
    ("target", "proposal", "mean"),
    [
        (stats.dirichlet([2, 3, 5]), stats.dirichlet([1, 1, 1]), 0.2),
        (stats.multinomial(5, [0.2, 0.8]), stats.multinomial(5, [0.5, 0.5]), 1),
        (stats.norm([1, 0]), stats.multivariate_t([0, 0], df=3), 1),
        (stats.Normal(mu=[1, 0], sigma=1), stats.cauchy([0, 0]), 1),
        (Binomial(n=10, p=0.3), stats.poisson(4), 3),
    ],
)
def test_kinds_mix(target, proposal, mean, rng):
    sample = mc.importance_sample(target, proposal, n=30_000, rng=rng)
    near(sample.expectation(lambda x: x.reshape(len(x), -1)[:, 0]), mean)
    near(sample.log_constant, 0)


def test_discrete_draws_can_index(rng):
    payoff = np.array([10.0, 20.0])
    near(mc.expectation(lambda k: payoff[k], stats.bernoulli(0.5), n=1e4, rng=rng), 15)


@pytest.mark.parametrize(
    ("dist", "message"),
    [
        (stats.gamma, "all its parameters"),
        (stats.norm(0, -1), "in its range"),
        (stats.Normal, "class"),
        (stats.Normal(mu=0, sigma=-1), "NaN"),
        (np.exp, "must be a SciPy distribution"),
        (mc.Distribution(lambda n, rng: rng.random()), "shape"),
        (mc.Distribution(lambda n, rng: rng.random((2, n))), "shape"),
    ],
)
def test_unusable_distribution(dist, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.expectation(np.cos, dist, n=100)


def test_draw_that_ignores_rng_is_reported():
    copies = mc.Distribution(lambda n, rng: np.random.default_rng(1).random(n))
    with pytest.warns(mc.MonteCarloWarning, match="does not use its rng"):
        mc.expectation(np.cos, copies, n=100)


@pytest.mark.parametrize(
    ("target", "proposal", "message"),
    [
        (stats.norm.pdf, stats.cauchy, "logpdf"),
        (stats.norm, stats.poisson(2), "both discrete"),
        (stats.multivariate_normal([0, 0]), stats.norm, "shape"),
        (stats.norm, stats.multivariate_normal([0, 0]), "shape"),
        (stats.norm, mc.Distribution(lambda n, rng: rng.random(n)), "no log density"),
        (lambda x: np.where(x > 0, np.inf, 0), stats.norm, "returned inf"),
        (
            stats.norm,
            mc.Distribution(lambda n, rng: -rng.random(n), np.log),
            "own draws",
        ),
    ],
)
def test_mismatched_pair(target, proposal, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.importance_sample(target, proposal, n=100, rng=rng)
    with pytest.raises((TypeError, ValueError), match=message):
        mc.rejection_sample(target, proposal, n=100, bound=1e3, rng=rng)


@pytest.mark.parametrize("target", [stats.norm, stats.norm().logpdf, stats.Normal()])
def test_proposal_that_misses_part_of_the_target_is_reported(target, rng):
    with pytest.warns(mc.MonteCarloWarning, match="probability 0.5 outside"):
        mc.rejection_sample(target, stats.expon, n=10, bound=1, rng=rng)


@pytest.mark.parametrize(
    "h", [lambda k: k**4, lambda k: k**4 / 2.0, lambda k: np.full_like(k, 0.5) + k % 2]
)
def test_integer_overflow_or_truncation_is_an_error(h, rng):
    with pytest.raises(ValueError, match="overflow or truncate"):
        mc.expectation(h, stats.poisson(1e5), n=100, rng=rng)


def test_random_h_of_integers_is_not_taken_for_overflow(rng):
    near(mc.expectation(rng.poisson, stats.poisson(50), n=1e4, rng=rng), 50)


def test_shifted_discrete_supports_match(rng):
    target, proposal = stats.geom(0.5, loc=-1), stats.geom(0.2, loc=-1)
    near(mc.importance_sample(target, proposal, n=1e4, rng=rng).log_constant, 0)


@pytest.mark.parametrize(
    "log_density", [lambda x: -(x**2).sum(axis=1) / 2, lambda x: -float(x @ x) / 2]
)
def test_own_distribution_serves_where_points_come_singly(log_density, rng):
    own = mc.Distribution(lambda n, rng: rng.normal(size=(n, 2)), log_density)
    sample = mc.importance_sample(
        own, stats.t(3, [0, 0]), n=3000, vectorized=False, rng=rng
    )
    near(sample.log_constant, np.log(2 * np.pi))
    for run in (
        mc.metropolis(own, [0, 0], n=3000, rng=rng),
        mc.gibbs({(0, 1): mc.MetropolisStep(own)}, [0, 0], n=8000, chains=1, rng=rng),
    ):
        near(run.expectation(total), 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda f: mc.rejection_sample(f, stats.uniform, n=10, bound=3, rng=0),
        lambda f: mc.importance_sample(f, stats.uniform, n=10, vectorized=False, rng=0),
        lambda f: mc.metropolis(f, 0.2, n=10, rng=0),
        lambda f: mc.metropolis(mc.Distribution(np.zeros, f), 0.2, n=10, rng=0),
        lambda f: mc.gibbs([mc.MetropolisStep(f)], [0.2], n=10, rng=0),
    ],
)
def test_an_indicator_is_not_a_log_density(call):
    with pytest.raises(TypeError, match="returned True or False"):
        call(lambda x: x < 0.5)


@pytest.mark.parametrize(
    "dist",
    [
        stats.poisson(3, loc=0.5),
        stats.binom(10, 0.3, -2.5),
        stats.skellam(1, 1, loc=0.5),
        stats.poisson([1, 2], loc=[0, 0.5]),
    ],
)
def test_a_discrete_distribution_keeps_a_fractional_shift(dist, rng):
    def total(x):
        return x.reshape(len(x), -1).sum(axis=1)

    near(mc.expectation(total, dist, n=10_000, rng=rng), np.sum(dist.mean()))
