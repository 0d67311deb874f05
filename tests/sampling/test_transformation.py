import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mclib as mc
from mclib.sampling.discrete import pick

from ..oracles import Binomial, binomial, follows


class Zeros(np.random.Generator):
    """A generator whose uniforms are all exactly 0, as NumPy's may be."""

    def random(self, size):
        return np.zeros(size)


def test_closed_form(rng):
    draws = mc.inverse_transform(lambda u: -np.log1p(-u) / 2, n=70_000, rng=rng)
    follows(draws, stats.expon(scale=0.5).cdf)


@pytest.mark.parametrize(
    "dist",
    [
        stats.norm(),
        stats.norm(1e9, 1e-2),
        stats.norm(-3e-40, 1e-41),
        stats.cauchy(),
        stats.pareto(0.1),
        stats.beta(0.1, 3),
        stats.poisson(3),
        stats.randint(-4, 3),
    ],
    ids=lambda dist: f"{dist.dist.name}{dist.args}",
)
@pytest.mark.parametrize("bounded", [False, True])
def test_numerical_inverse_matches_scipys(dist, bounded):
    support = {"support": dist.support()} if bounded else {}
    draws = mc.inverse_transform(cdf=dist.cdf, n=500, rng=3, **support)
    expected = dist.ppf(np.random.default_rng(3).random(500))
    np.testing.assert_allclose(draws, expected, rtol=1e-9)


@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(0, 99))
def test_numerical_inverse_is_the_smallest_float_that_reaches_u(loc, scale, seed):
    def cdf(x):
        return np.clip((x - loc) / scale, 0, 1)

    x = mc.inverse_transform(cdf=cdf, n=10, rng=seed)
    u = np.random.default_rng(seed).random(10)
    assert np.all(cdf(x) >= u) and np.all(cdf(np.nextafter(x, -np.inf)) < u)


def test_jump_and_gap(rng):
    def cdf(x):
        return 0.3 * (x >= 0) + 0.7 * np.clip(x - 2, 0, 1)

    x = mc.inverse_transform(cdf=cdf, n=5000, rng=rng)
    binomial(np.sum(x == 0), 5000, 0.3)
    follows(x[x != 0], stats.uniform(2, 1).cdf)


@pytest.mark.parametrize(
    ("cdf", "support", "reference"),
    [
        (lambda x: 1 - math.exp(-x), (0, math.inf), stats.expon.cdf),
        (lambda x: math.sqrt(x), (0, 1), stats.beta(0.5, 1).cdf),
        (lambda x: math.exp(x), (-math.inf, 0), lambda x: stats.expon.sf(-x)),
        (
            lambda x: x - x * math.log(x),
            (0, 1),
            lambda x: stats.gamma(2).sf(-np.log(x)),
        ),
    ],
)
def test_scalar_formula_that_holds_only_on_the_support(cdf, support, reference, rng):
    draws = mc.inverse_transform(
        cdf=cdf, support=support, n=300, vectorized=False, rng=rng
    )
    follows(draws, reference)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "neither"),
        ({"quantile": np.sqrt, "cdf": np.square}, "both"),
        ({"quantile": stats.norm.cdf}, "ppf"),
        ({"quantile": math.sqrt}, "vectorized=False"),
        ({"quantile": lambda u: np.log(u - 0.5)}, "returned nan"),
        ({"quantile": np.log, "support": (0, 1)}, "outside support"),
        ({"cdf": stats.norm.pdf}, "its cdf"),
        ({"cdf": lambda x: 1 - np.exp(-x)}, "support"),
        ({"cdf": lambda x: 0.9 * stats.norm.cdf(x)}, "tend to 1"),
        ({"cdf": lambda x: 2 * stats.norm.cdf(x)}, "between 0 and 1"),
        ({"cdf": lambda x: stats.norm.sf(x)}, "tend to"),
        ({"cdf": stats.norm.cdf, "support": (0, np.inf)}, "lower end"),
        ({"cdf": stats.norm.cdf, "support": (-np.inf, 1)}, "upper end"),
        (
            {"cdf": lambda x: x + np.sin(4 * np.pi * x) / 5, "support": (0, 1)},
            "decreases",
        ),
        ({"cdf": np.square, "support": (1, 0)}, "low < high"),
    ],
)
def test_bad_input(arguments, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.inverse_transform(n=1000, rng=rng, **arguments)


def test_discrete_frequencies_and_labels(rng):
    draws = mc.discrete_inverse(
        [0, 0.2, 0, 0.8, 0], values=list("abcde"), n=1e5, rng=rng
    )
    assert set(draws) == {"b", "d"}
    binomial(np.sum(draws == "b"), 100_000, 0.2)


@given(st.lists(st.sampled_from([0, 0.1, 1e-300, 1 / 3, 7]), min_size=1).filter(any))
def test_pick_stays_in_range_and_off_zero_weights(weights):
    weights = np.array(weights)
    u = np.array([2.0**-54, 0.1, 0.5, 1 - 2.0**-53])
    assert np.all(weights[pick(weights, u)] > 0)


def test_ten_tenths_and_a_uniform_just_under_one():
    assert pick(np.array([0.1] * 10 + [0]), np.array([1 - 2.0**-53])) == 9


@pytest.mark.parametrize(
    ("p", "values", "message"),
    [
        ([0.2, 0.3], None, "sum to 0.5"),
        ([], None, "sum to 0"),
        ([1.5, -0.5], None, "negative"),
        ([np.nan, 1], None, "NaN"),
        ([0.5, 0.5], [1, 2, 3], "one entry for each"),
    ],
)
def test_bad_table(p, values, message):
    with pytest.raises(ValueError, match=message):
        mc.discrete_inverse(p, values=values, n=5)


def test_box_muller_gives_independent_normals(rng):
    x, y = mc.box_muller(100_000, rng)
    for angle in (0, 1, np.pi / 2, 2):
        follows(np.cos(angle) * x + np.sin(angle) * y, stats.norm.cdf)


def test_a_uniform_of_zero_does_no_harm():
    zeros = Zeros(np.random.PCG64(0))
    assert np.isfinite(mc.box_muller(3, zeros)).all()
    assert np.isfinite(mc.inverse_transform(stats.norm.ppf, n=3, rng=zeros)).all()
    assert mc.discrete_inverse([0, 1], n=3, rng=zeros).tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "cdf", [lambda x: 1 - np.log(1 + x) / x, lambda x: 1 - (1 - np.exp(-x)) / x]
)
def test_formula_that_cancels_near_zero(cdf):
    x = mc.inverse_transform(cdf=cdf, support=(0, np.inf), n=500, rng=3)
    np.testing.assert_allclose(cdf(x), np.random.default_rng(3).random(500), rtol=1e-6)


@pytest.mark.parametrize("dist", [Binomial(n=1, p=0.3), stats.geom(0.7, loc=-1)])
def test_discrete_cdf_gives_whole_numbers(dist, rng):
    x = mc.inverse_transform(cdf=dist.cdf, n=2000, rng=rng)
    assert not (x % 1).any()
    binomial(np.sum(x == 0), 2000, 0.7)


def test_keys_are_the_outcomes_and_keep_their_types(rng):
    assert set(mc.discrete_inverse({10: 0.5, "a": 0.5}, n=99, rng=rng)) == {10, "a"}


@pytest.mark.parametrize(
    "given",
    [{"quantile": stats.norm}, {"quantile": stats.norm.sf}, {"cdf": stats.norm}],
)
def test_the_wrong_part_of_a_distribution_is_named(given):
    with pytest.raises((TypeError, ValueError), match="but must be its"):
        mc.inverse_transform(**given, n=3)


def test_outcomes_may_differ_in_length(rng):
    draws = mc.discrete_inverse({(1, 2): 0, (3,): 1}, n=2, rng=rng)
    assert draws.tolist() == [(3,), (3,)]
