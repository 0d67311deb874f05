import math
import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from scipy.stats import qmc

import mclib as mc
from mclib._core.box import Box
from mclib.integration.designs import LatinHypercube, Sobol, scatter
from tools.intervals import SOUND, outcomes

from .oracles import ALPHA, covers, follows, near

REDUCING = ["antithetic", "stratified", "sobol"]
reducing = pytest.mark.parametrize("method", REDUCING)
replicated = pytest.mark.parametrize("method", REDUCING[1:])
any_method = pytest.mark.parametrize("method", ["plain", *REDUCING])
QUARTIC = (math.pi + 2 * math.log(1 + math.sqrt(2))) / (2 * math.sqrt(2))


def quartic(x):
    return 1 / (1 + x**4)


def recorded(seen, f=np.exp):
    def record(x):
        seen.append(x)
        return f(x)

    return record


def has_sd(estimate, sd):
    """For near-normal terms, the squared standard error is a scaled chi-square."""
    df = estimate.df
    low, high = stats.chi2.ppf(ALPHA / 2, df), stats.chi2.isf(ALPHA / 2, df)
    assert low < df * (estimate.stderr / sd) ** 2 < high, (estimate, sd)


# The standard errors


@reducing
@pytest.mark.parametrize("case", list(SOUND)[:3])
def test_95_percent_intervals_cover(method, case, rng):
    runs = [SOUND[case].run(n=1024, method=method, rng=rng) for _ in range(700)]
    covers([estimate for estimate, _ in runs], SOUND[case].truth)
    assert sum(warned for _, warned in runs) <= stats.binom.isf(ALPHA, 700, 0.002)


@replicated
@pytest.mark.parametrize("case", list(SOUND)[3:7])
def test_jumps_rare_events_and_tails_seldom_miss_in_silence(method, case, rng):
    silent, _ = outcomes(SOUND[case], 300, n=4096, method=method, rng=rng)
    assert silent <= stats.binom.isf(ALPHA, 300, 0.07)


@replicated
def test_jump_at_the_edge_of_a_stratum_shows_in_the_error(method, rng):
    # With 256 disjoint strata, no replicate in 32 would be likely to see this sliver.
    p = 0.5 + 1e-5
    estimate = mc.integrate(lambda x: x + (x < p), 0, 1, n=8192, method=method, rng=rng)
    near(estimate, 0.5 + p)
    has_sd(estimate, math.sqrt((0.75 * 0.25 * 2) / 32) / 256)


@replicated
def test_unbounded_function_gets_fewer_degrees_of_freedom(method, rng):
    def df(f):
        runs = [
            mc.integrate(f, 0, 1, n=8192, method=method, rng=rng) for _ in range(25)
        ]
        return np.median([run.df for run in runs])

    assert df(np.log) < 15 < df(np.sin) <= 31


@pytest.mark.parametrize(
    "options",
    [
        {"method": "antithetic", "tol": 8e-4},
        {"method": "stratified", "tol": 3e-5},
        {"method": "sobol", "tol": 5e-5},
        {"method": "sobol", "tol": 2e-5},
        {"controls": [(np.square, 1 / 3)], "tol": 1e-3},
    ],
    ids=str,
)
def test_stopping_at_tol_keeps_the_coverage(options, rng):
    runs = [mc.integrate(np.exp, 0, 1, rng=rng, **options) for _ in range(400)]
    covers(runs, math.e - 1)
    assert all(np.ptp(run.interval()) <= 2 * options["tol"] for run in runs)


@replicated
def test_tol_does_not_stop_on_a_few_skewed_replicates(method, rng):
    for _ in range(10):
        assert mc.integrate(np.log, 0, 1, tol=3e-4, method=method, rng=rng).df >= 10


@any_method
def test_intervals_cover_with_controls(method, rng):
    options = {"controls": [(np.positive, 2), (np.square, 8 / 3)], "method": method}
    runs = [mc.integrate(np.exp, 0, 2, n=1000, rng=rng, **options) for _ in range(500)]
    covers(runs, math.e**2 - 1)


def test_antithetic_error_is_that_of_the_pair_means(rng):
    seen = []
    estimate = mc.integrate(
        recorded(seen), 1, 3, n=100_001, method="antithetic", rng=rng
    )
    pairs = np.concatenate(seen).reshape(-1, 2)
    np.testing.assert_allclose(pairs.sum(axis=1), 4)
    means = 2 * np.exp(pairs).mean(axis=1)
    assert (estimate.n, estimate.df) == (100_000, 49_999)
    assert estimate.value == pytest.approx(means.mean(), rel=1e-12)
    assert estimate.stderr == pytest.approx(stats.sem(means), rel=1e-10)


@pytest.mark.parametrize(
    ("method", "n", "replicates"),
    [("stratified", 5000, 39), ("sobol", 5000, 39), ("sobol", 2**21, 32)],
)
def test_replicated_error_is_that_of_the_replicate_means(method, n, replicates, rng):
    seen = []
    estimate = mc.integrate(recorded(seen), 0, 1, n=n, method=method, rng=rng)
    means = np.exp(np.concatenate(seen)).reshape(replicates, -1).mean(axis=1)
    assert estimate.value == pytest.approx(means.mean(), rel=1e-12)
    assert estimate.stderr == pytest.approx(stats.sem(means), rel=1e-6)
    # Each point is spread over two strata, which gives it the variance 1 / (3 m^2).
    m = estimate.n // replicates
    has_sd(estimate, math.sqrt((math.e**2 - 1) / 2 / (3 * m**3) / replicates))


# The points


@pytest.mark.parametrize("size", [1, 2, 8])
def test_scattered_points_are_uniform(size, rng):
    follows(scatter(rng.integers(size, size=100_000), size, rng), stats.uniform.cdf)


@pytest.mark.parametrize("design", [LatinHypercube, Sobol])
@pytest.mark.parametrize(("d", "n"), [(1, 64), (3, 4000), (3000, 256), (40, 2**17)])
def test_each_stratum_of_each_axis_gets_one_point(design, d, n, rng):
    layout = design(Box([0] * d, 1), n, rng)
    strata = np.concatenate(list(layout.strata(2, rng)), axis=2)
    assert (np.sort(strata, axis=2) == np.arange(layout.size)).all()


def test_sobol_batches_make_up_scipys_net():
    layout = Sobol(Box([0] * 40, 1), 32 * 2**13, np.random.default_rng(1))
    batches = list(layout.strata(1, np.random.default_rng(2)))
    ours = np.concatenate(batches, axis=2)[:, 0].T
    theirs = qmc.Sobol(40, rng=np.random.default_rng(1)).random(2**13) * 2**13
    flips = ours ^ theirs.astype(int)
    assert len(batches) > 1 and (flips == flips[0]).all()


@reducing
@pytest.mark.parametrize("d", [1, 2, 7, 300])
def test_any_dimension(method, d, rng):
    def f(x):
        assert x.shape[1:] == (d,) and x.flags.c_contiguous
        return (x**2).sum(axis=1) + x[:, 0] * x[:, -1]

    estimate = mc.integrate(f, [1] * d, 2, n=5000, method=method, rng=rng)
    near(estimate, 7 * d / 3 + (7 / 3 if d == 1 else 9 / 4))


@given(st.integers(2, 20_000), st.sampled_from(REDUCING))
def test_any_n_and_the_result_counts_the_points(n, method):
    seen = []
    estimate = mc.integrate(recorded(seen), 0, 1, n=n, method=method, rng=n)
    assert estimate.n == len(np.concatenate(seen))
    assert 0.96 * n - 1 <= estimate.n <= max(n, 4)
    assert estimate.stderr > 0


@any_method
@pytest.mark.parametrize("options", [{"n": 5}, {"n": 3000}, {"tol": 2e-3}])
def test_pilot_and_abandoned_rounds_are_counted(method, options, rng):
    seen = []
    f = recorded(seen, lambda x: np.exp(4 * x))
    controls = [(np.square, 1 / 3)]
    if "tol" in options and method in ("plain", "antithetic"):
        options = {"tol": 0.05}
    estimate = mc.integrate(
        f, 0, 1, method=method, controls=controls, rng=rng, **options
    )
    assert estimate.n == len(np.concatenate(seen))


@any_method
@pytest.mark.parametrize("options", [{"n": 70_000}, {"tol": 1e-7, "max_n": 2e5}])
@pytest.mark.filterwarnings("ignore:Stopped at max_n")
def test_workers_change_no_bit(method, options):
    dist = stats.multivariate_normal([0, 1], [[1, 0.5], [0.5, 2]])
    options = {"controls": [(lambda x: x[:, 0] ** 2, 1)], "method": method, **options}
    one, two = (
        mc.expectation(
            lambda x: np.cos(x).sum(axis=1), dist, rng=7, workers=w, **options
        )
        for w in (1, 2)
    )
    assert one == two


@reducing
def test_memory_is_far_below_that_of_a_replicate(method, rng):
    mc.integrate(np.exp, 0, 1, n=100, method=method, rng=rng)  # loads SciPy's tables
    tracemalloc.start()
    mc.integrate(lambda x: x[:, 0] ** 2, [0] * 5, 1, n=2**23, method=method, rng=rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 5 * 2**23 / 32 / 2


# What the methods gain


def test_sobol_takes_a_hundredth_of_the_points_for_three_decimals(rng):
    estimate = mc.integrate(quartic, -1, 1, tol=0.0005, method="sobol", rng=rng)
    near(estimate, QUARTIC)
    assert estimate.n < 1_449_772 / 100


def test_sobol_reaches_five_decimals_in_five_dimensions(rng):
    case = SOUND["exp(-x·x), 5 dimensions"]
    estimate, warned = case.run(tol=1e-5, method="sobol", rng=rng)
    near(estimate, case.truth)
    assert not warned and estimate.n < 2e6  # plain sampling takes 1e9


def test_control_leaves_the_variance_that_theory_says(rng):
    estimate = mc.integrate(np.exp, 0, 1, n=1e6, controls=[(np.positive, 0.5)], rng=rng)
    left = (math.e**2 - 1) / 2 - (math.e - 1) ** 2 - 12 * ((3 - math.e) / 2) ** 2
    near(estimate, math.e - 1)
    # A beta fitted to 4,096 points adds about chi-square(1) / 2,000 to the variance.
    assert estimate.stderr == pytest.approx(math.sqrt(left / (1e6 - 4096)), rel=0.01)


def test_control_is_fitted_to_what_the_method_leaves(rng):
    # Latin hypercubes leave x y, which beta = 1 removes. Fitted to single points,
    # beta would be 9.6, and would raise the error.
    def product(x):
        return x[:, 0] * x[:, 1]

    def f(x):
        return product(x) + 5 * x.sum(axis=1)

    options = {"n": 2**18, "method": "stratified", "rng": rng}
    alone = mc.integrate(f, [0, 0], 1, **options)
    both = mc.integrate(f, [0, 0], 1, controls=[(product, 0.25)], **options)
    near(both, 5.25)
    assert both.stderr < alone.stderr


@any_method
def test_useless_controls_do_no_harm(method, rng):
    square = (np.square, 1 / 3)
    useless = [
        (np.zeros_like, 0),
        (np.ones_like, 1),
        (np.positive, 0.5),
        square,
        square,
    ]
    estimate = mc.integrate(
        np.exp, 0, 1, n=1e5, method=method, controls=useless, rng=rng
    )
    near(estimate, math.e - 1)
    assert estimate.stderr < 5e-5  # a thirtieth of plain sampling's


@given(st.integers(-140, 140), st.integers(-140, 140), st.sampled_from(REDUCING))
def test_units_do_not_matter(f_power, g_power, method):
    def run(a, b):
        controls = [(lambda x: b * x * x, b / 3)]
        options = {"n": 500, "method": method, "controls": controls, "rng": 1}
        estimate = mc.integrate(lambda x: a * np.exp(x), 0, 1, **options)
        return estimate.value / a, estimate.stderr / a, estimate.df

    assert run(10.0 ** (2 * f_power), 10.0**f_power * 10.0**g_power) == pytest.approx(
        run(1, 1)
    )


@reducing
def test_large_offset_does_not_cancel_the_variance(method):
    shifted, base = (
        mc.integrate(lambda x, c=c: c + x * x, 0, 1, n=2000, method=method, rng=1)
        for c in (1e9, 0)
    )
    assert shifted.stderr == pytest.approx(base.stderr, rel=1e-3)


@reducing
def test_functions_of_one_point(method, rng):
    options = {"n": 2000, "method": method, "controls": [(math.sin, 1 - math.cos(1))]}
    with pytest.raises(TypeError, match=r"controls\[0\].*vectorized=False"):
        mc.integrate(np.exp, 0, 1, **options)
    near(mc.integrate(math.exp, 0, 1, vectorized=False, rng=rng, **options), math.e - 1)


# Distributions

COV = np.array([[2, -1, 0.3], [-1, 1, 0], [0.3, 0, 0.5]])
DISTRIBUTIONS = {
    "unfrozen": (stats.norm, np.cos, math.exp(-0.5)),
    "frozen": (stats.gamma(2, scale=0.5), lambda x: np.exp(-x), 1 / 1.5**2),
    "new style": (stats.Normal(mu=1, sigma=2), np.cos, math.cos(1) * math.exp(-2)),
    "mixture": (
        stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=0, b=2)]),
        np.square,
        5 / 6,
    ),
    "discrete": (stats.binom(2, 0.3), lambda k: np.array([5, 1, 4])[k], 3.23),
    "arrays of parameters": (
        stats.uniform(0, [1, 2, 3]),
        lambda x: x.prod(axis=1),
        0.75,
    ),
    "multivariate normal": (
        stats.multivariate_normal([1, 0, -2], COV),
        lambda x: np.cos(x @ [1, 0.5, 1]),
        math.cos(-1) * math.exp(-0.5 * COV @ [1, 0.5, 1] @ [1, 0.5, 1]),
    ),
    "singular normal": (
        stats.multivariate_normal(cov=np.ones((2, 2)), allow_singular=True),
        lambda x: np.cos(x[:, 0] - 2 * x[:, 1]),
        math.exp(-0.5),
    ),
    "normal of one coordinate": (stats.multivariate_normal, np.cos, math.exp(-0.5)),
    "own": (
        mc.Distribution(lambda n, rng: rng.random(n) ** 0.5, quantile=np.sqrt),
        np.positive,
        2 / 3,
    ),
}


@reducing
@pytest.mark.parametrize("kind", DISTRIBUTIONS)
def test_each_kind_of_distribution(method, kind, rng):
    dist, h, truth = DISTRIBUTIONS[kind]
    near(mc.expectation(h, dist, n=4000, method=method, rng=rng), truth)


@reducing
@pytest.mark.parametrize(
    "dist",
    [
        stats.dirichlet([1, 2]),
        stats.multivariate_t([0, 0]),
        mc.Distribution(lambda n, rng: rng.random((n, 2))),
    ],
    ids=["dirichlet", "t", "own"],
)
def test_distribution_without_quantiles_is_refused(method, dist):
    with pytest.raises(ValueError, match=f"{method}.*needs a quantile function"):
        mc.expectation(np.sum, dist, n=100, method=method)


def test_controls_need_no_quantile_function(rng):
    controls = [(lambda x: x[:, 0], 1 / 3)]
    estimate = mc.expectation(
        lambda x: x[:, 0] ** 2,
        stats.dirichlet([1, 2]),
        n=1e4,
        controls=controls,
        rng=rng,
    )
    near(estimate, 1 / 6)


@pytest.mark.parametrize(
    ("quantile", "message"),
    [
        (np.sum, "shape"),
        (lambda u: np.where(u < 0.5, np.nan, u), r"NaN at 0\.[0-4]"),
        (lambda u: None, "real numbers"),
        (stats.norm.cdf, "must be its ppf"),
        (3, "must be a function"),
    ],
)
def test_bad_quantile_function_is_named(quantile, message, rng):
    def run():
        dist = mc.Distribution(lambda n, rng: rng.random(n), quantile=quantile)
        mc.expectation(np.exp, dist, n=100, method="sobol", rng=rng)

    with pytest.raises((TypeError, ValueError), match=message):
        run()


# Warnings and errors


@pytest.mark.parametrize(
    ("f", "options", "truth"),
    [
        (lambda x: 3 * x + 0.1, {"method": "antithetic"}, 1.6),
        (lambda x: np.sin(2 * np.pi * x), {"method": "antithetic"}, 0),
        (lambda x: 3 * x + 0.1, {"controls": [(np.positive, 0.5)]}, 1.6),
        (lambda x: x - 0.5, {"controls": [(lambda x: 7 * x, 3.5)]}, 0),
    ],
)
def test_exact_cancellation_warns_and_allows_for_rounding(f, options, truth, rng):
    with pytest.warns(mc.MonteCarloWarning, match="canceled"):
        estimate = mc.integrate(f, 0, 1, n=1e4, rng=rng, **options)
    near(estimate, truth)
    assert 0 < estimate.stderr < 1e-14


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (lambda x: x < 0.50001, {"method": "antithetic"}),
        (lambda x: x + (x < 2e-5), {"controls": [(np.positive, 0.5)]}),
    ],
)
def test_tol_goes_on_when_all_but_a_sliver_cancels(f, options, rng):
    assert mc.integrate(f, 0, 1, tol=0.01, rng=rng, **options).n > 20_000


@reducing
@pytest.mark.parametrize("controls", [[], [(np.positive, 0)]])
def test_event_that_no_draw_hit(method, controls, rng):
    options = {"method": method, "controls": controls, "rng": rng}
    with pytest.warns(mc.MonteCarloWarning, match="were equal"):
        mc.expectation(lambda z: z > 8, stats.norm, n=1e4, **options)
    with pytest.warns(mc.MonteCarloWarning, match="Stopped at max_n.*were equal"):
        mc.expectation(lambda z: z > 8, stats.norm, tol=0.01, max_n=1e5, **options)


@reducing
def test_infinite_variance_warns_even_if_pairs_cancel_it(method, rng):
    with pytest.warns(mc.MonteCarloWarning, match="cannot be trusted"):
        mc.integrate(lambda x: x**-0.9, 0, 1, n=1e5, method=method, rng=rng)
    with pytest.warns(mc.MonteCarloWarning, match="cannot be trusted"):
        mc.expectation(np.positive, stats.cauchy, n=1e5, method=method, rng=rng)


@replicated
def test_tail_that_is_faint_beside_the_rest_is_found(method, rng):
    def f(x):
        return x**-0.9 / 1000 - x

    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(40):
            mc.integrate(f, 0, 1, n=2**15, method=method, rng=rng)
    found = sum("Most of the error" in str(warning.message) for warning in caught)
    assert found >= stats.binom.ppf(ALPHA, 40, 0.6)


@any_method
def test_flat_residual_is_not_taken_for_a_heavy_tail(method, rng):
    # A control that matches the curvature leaves values that pile up near 0.
    options = {"n": 4000, "method": method, "controls": [(np.square, 1)], "rng": rng}
    with warnings.catch_warnings(record=True, action="always") as caught:
        for _ in range(40):
            mc.expectation(np.cos, stats.norm, **options)
    assert len(caught) <= stats.binom.isf(ALPHA, 40, 0.005)


@pytest.mark.parametrize("f", [np.positive, lambda x: x**-0.9])
def test_control_does_not_hide_an_infinite_variance(f, rng):
    def h(x):
        return f(x) + (1 - x) ** -0.9

    with pytest.warns(mc.MonteCarloWarning, match="cannot be trusted"):
        mc.integrate(h, 0, 1, n=1e5, controls=[(np.positive, 0.5)], rng=rng)


@pytest.mark.parametrize("method", ["plain", "antithetic"])
@pytest.mark.filterwarnings("ignore:Stopped at max_n")
def test_rare_event_that_only_the_pilot_met_is_not_forgotten(method, rng):
    calls = []

    def f(x):
        calls.append(x)
        return x * x + (np.arange(len(x)) == 0) * (len(calls) == 1)

    # The outlier shifts beta a little, so the next 10,000 values vary, and look sound.
    options = {"tol": 0.1, "max_n": 50_000, "controls": [(np.square, 1 / 3)]}
    assert mc.integrate(f, 0, 1, method=method, rng=rng, **options).n == 50_000


@reducing
def test_non_finite_value_shows_its_point(method, rng):
    with pytest.raises(ValueError, match=r"f returned nan at 0\.[0-4]"):
        mc.integrate(lambda x: np.sqrt(x - 0.5), 0, 1, n=200, method=method, rng=rng)


@reducing
@pytest.mark.parametrize("max_n", [4, 1000, 123_457])
def test_tol_out_of_reach_stops_at_the_cap(method, max_n, rng):
    with pytest.warns(mc.MonteCarloWarning, match="Stopped at max_n.* n = "):
        estimate = mc.integrate(
            np.exp, 0, 1, tol=1e-300, max_n=max_n, method=method, rng=rng
        )
    assert 0.9 * max_n < estimate.n <= max_n


@any_method
def test_wrong_value_for_a_control_warns(method, rng):
    # The second is given its mean, where its integral belongs.
    controls = [(np.cos, math.sin(2)), (np.square, 4 / 3)]
    with pytest.warns(mc.MonteCarloWarning, match=r"controls\[1\] is 1.3333") as caught:
        mc.integrate(np.exp, 0, 2, n=1e4, method=method, controls=controls, rng=rng)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("controls", "message"),
    [
        (np.sin, "list of pairs"),
        (None, "list of pairs"),
        ((np.sin, 0.4), "list of pairs"),
        ([(0.4, np.sin)], r"controls\[0\] must be a function"),
        ([(np.sin, np.nan)], "must be finite"),
        ([(np.sin, mc.Estimate(0.46, 0.01, 100))], "must be exact"),
        ([(np.sum, 0.4)], r"controls\[0\] returned shape"),
        ([(lambda x: np.log(x - 0.9), 0.4)], r"controls\[0\] returned nan"),
    ],
)
def test_bad_controls_are_named(controls, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.integrate(np.exp, 0, 1, n=100, controls=controls, rng=rng)


@pytest.mark.parametrize("method", ["Sobol", None, ["sobol"]])
def test_unknown_method_lists_the_known_ones(method):
    with pytest.raises(ValueError, match='"stratified" or "sobol"'):
        mc.expectation(special.erf, stats.norm, n=100, method=method)


def test_too_many_coordinates_for_sobol():
    with pytest.raises(ValueError, match="at most 21,201 coordinates"):
        mc.integrate(np.sum, [0] * 30_000, 1, n=100, method="sobol")


def test_sobol_takes_a_generator_that_cannot_spawn():
    keyed = np.random.Generator(np.random.Philox(key=1))
    area = mc.integrate(np.exp, 0, 1, n=4096, method="sobol", rng=keyed)
    near(area, math.e - 1)


def test_sobol_leaves_a_seed_sequence_as_it_was():
    seed = np.random.SeedSequence(1)
    first, second, plain = (
        mc.integrate(np.exp, 0, 1, n=4096, method="sobol", rng=rng)
        for rng in (seed, seed, 1)
    )
    assert first == second == plain
