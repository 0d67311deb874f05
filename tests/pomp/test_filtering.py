import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import mclib as mc

from ..oracles import binomial, covers, follows, near
from .models import (
    BEST,
    CASES,
    FLIPS,
    FLOW,
    LEVEL,
    NILE,
    SCHEMES,
    SIR,
    averages,
    flips_likelihood,
    level_covariance,
    normal_loglik,
    replacing,
    smoothed,
)

Doubt = mc.MonteCarloWarning
quietly = pytest.mark.filterwarnings("ignore::mclib.MonteCarloWarning")


def run(model=LEVEL, data=FLOW[:10], theta=NILE, **options):
    return mc.particle_filter(model, data, theta, **{"n": 500, "rng": 0} | options)


def test_kalman_filter_gives_the_published_figures():
    exact = mc.pomp.kalman_filter(FLOW, NILE)
    assert exact.loglik == pytest.approx(-638.2911409507738, abs=1e-9)
    assert exact.means[[0, 49, 99]] == pytest.approx([1120, 849.07056712, 798.37029261])
    assert exact.variances[[0, 99]] == pytest.approx([6518.04008943, 4032.15794181])


@pytest.mark.parametrize("unit", [1e-120, 1e120])
def test_kalman_filter_works_in_any_unit(unit):
    theta = {k: v * unit ** (1 if k == "m0" else 2) for k, v in NILE.items()}
    run = mc.pomp.kalman_filter(FLOW * unit, theta)
    assert run.loglik + 100 * np.log(unit) == pytest.approx(-638.29114095)


@given(
    st.lists(st.floats(-5, 5) | st.just(np.nan), max_size=8),
    st.lists(st.floats(0, 9), min_size=2, max_size=2),
    st.floats(0.1, 9),
)
def test_kalman_filter_is_a_multivariate_normal_density(data, qs, r):
    data, theta = [*data, 1.0], {"r": r, "m0": 1, "v0": 2}
    exact = [normal_loglik(data, theta | {"q": q}) for q in qs]
    assert mc.pomp.kalman_filter(data, theta | {"q": qs}).loglik == pytest.approx(exact)


@pytest.mark.parametrize("below", [0.5, 1])
@pytest.mark.parametrize("resampling", SCHEMES)
def test_nile_likelihood(resampling, below, rng):
    options = {"resampling": resampling, "resample_below": below, "rng": rng}
    estimate = mc.log_likelihood(LEVEL, FLOW, NILE, n=2000, filters=30, **options)
    near(estimate, -638.29114)
    assert estimate.stderr < 0.1


@pytest.mark.parametrize("below", [0, 0.8, 1])
@pytest.mark.parametrize("resampling", SCHEMES)
@quietly
def test_three_particles_are_unbiased(resampling, below, rng):
    data, options = [0, 0, 1, 1], {"resampling": resampling, "resample_below": below}
    estimate = mc.log_likelihood(
        FLIPS, data, {"p": 0.2}, n=3, filters=1500, rng=rng, **options
    )
    near(estimate, np.log(flips_likelihood(data, 0.2)))


def test_measles_likelihood(rng):
    estimate = mc.log_likelihood(SIR, CASES, BEST, n=1000, filters=40, rng=rng)
    near(estimate, -104.36)
    assert estimate.stderr < 0.07


def test_intervals_cover(rng):
    data = FLOW[:3]
    estimates = [
        mc.log_likelihood(LEVEL, data, NILE, n=100, rng=rng) for _ in range(200)
    ]
    covers(estimates, normal_loglik(data, NILE))


@pytest.mark.parametrize("below", [0.5, 1])
def test_means_and_terms_match_kalman(below, rng):
    data = np.where(np.isin(range(100), [0, 30, 31, 32, 99]), np.nan, FLOW)
    exact = mc.pomp.kalman_filter(data, NILE)
    runs = [run(data=data, n=3000, resample_below=below, rng=rng) for _ in range(25)]
    averages([r.means for r in runs], exact.means)
    averages([r.logliks for r in runs], exact.logliks)
    assert runs[0].loglik == pytest.approx(runs[0].logliks.sum())


def test_weights_carry_over_until_the_ess_falls():
    # Particles that never move, so that all can be worked out by hand.
    x, seen = np.linspace(-2, 2, 50), []
    model = mc.POMP(
        lambda theta, n, rng: x,
        lambda x, t, theta, rng: seen.append((t, len(np.unique(x)))) or x,
        lambda y, x, t, theta: -((y - x) ** 2) / 4,
    )
    result = run(model, np.zeros(8), {}, n=50, resample_below=0.5)
    w = np.exp(-np.outer(range(1, 9), x**2) / 4)
    ess = w.sum(axis=1) ** 2 / (w**2).sum(axis=1)
    k = np.argmax(ess <= 25) + 1
    assert 1 < k < 8 and result.ess[:k] == pytest.approx(ess[:k])
    assert result.logliks[:k].cumsum() == pytest.approx(np.log(w[:k].mean(axis=1)))
    assert seen[:k] == [(t, 50) for t in range(k)] and seen[k][1] < 50


def test_vector_states_and_partly_missing_observations(rng):
    def log_measure(y, x, t, theta):
        return np.nansum(-((y - x) ** 2) / 30198 - np.log(30198 * np.pi) / 2, axis=1)

    pair = mc.POMP(
        lambda theta, n, rng: rng.normal(1120, 100, (n, 2)),
        lambda x, t, theta, rng: rng.normal(x, 1469.1**0.5),
        log_measure,
    )
    data = FLOW[:16].reshape(2, 8).T.astype(float)
    data[2], data[4, 0] = np.nan, np.nan
    runs = [run(pair, data, {}, n=3000, rng=rng) for _ in range(40)]
    averages(
        np.exp([r.loglik - sum(normal_loglik(y, NILE) for y in data.T) for r in runs]),
        1,
    )
    exact = [mc.pomp.kalman_filter(y, NILE).means for y in data.T]
    averages([r.means for r in runs], np.transpose(exact))

    careless = replacing(
        pair, log_measure=lambda y, x, t, theta: -((y - x) ** 2).sum(1) / 3e4
    )
    with pytest.raises(ValueError, match=r"data\[4\] .* is partly missing"):
        run(careless, data, {})


@pytest.mark.parametrize("below", [0.5, 1])
def test_paths_follow_the_smoothing_distribution(below, rng):
    data = FLOW[22:34]
    runs = [
        run(data=data, n=5000, paths=True, resample_below=below, rng=rng)
        for _ in range(40)
    ]
    mean, variance = smoothed(data, NILE)
    averages([r.weights @ r.paths for r in runs], mean)
    averages([r.weights @ (r.paths - mean) ** 2 for r in runs], variance)


def test_memory_does_not_grow_with_the_data():
    def peak(length, **options):
        tracemalloc.start()
        run(data=np.full(length, 1100), n=5000, **options)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    short = peak(10)
    assert peak(400) < short + 100_000 < 16 * 8 * 5000
    assert peak(400, paths=True) > 400 * 8 * 5000


def test_data_may_be_a_list_an_array_or_a_series():
    values = [1120, np.nan, 963, 1210]
    kinds = [
        tuple(values),
        np.array(values, np.float32),
        np.ma.array([1120, 0, 963, 1210], mask=[0, 1, 0, 0]),
        pd.Series(values, index=[1874, 1873, 1872, 1871]),
        pd.Series([1120, None, 963, 1210], dtype="Int64"),
        pd.DataFrame({"flow": values}),
    ]
    assert {run(data=data).loglik for data in kinds} == {run(data=values).loglik}


@pytest.mark.parametrize("offset", [-1000, 1000])
def test_huge_log_weights_change_only_the_constant(offset):
    shifted = replacing(log_measure=lambda *args: LEVEL.log_measure(*args) + offset)
    plain, moved = (run(model, resample_below=0.5) for model in (LEVEL, shifted))
    assert moved.logliks - offset == pytest.approx(plain.logliks)
    assert moved.means == pytest.approx(plain.means)


def test_collapse_warns(rng):
    with pytest.warns(Doubt, match="collapsed.*Raise resample_below"):
        run(data=np.tile(FLOW, 5), resample_below=0, rng=rng)
    outlier = [1120, 1160, 1e5, 1210]
    with pytest.warns(Doubt, match=r"collapsed at data\[2\] = 100000"):
        run(data=outlier, rng=rng)
    with pytest.warns(Doubt, match=r"Most of the filters.*data\[2\]"):
        mc.log_likelihood(LEVEL, outlier, NILE, n=500, rng=rng)


def test_filters_that_disagree_warn_although_none_collapses(rng):
    guess = BEST | {"beta": 15, "mu": 0.5, "rho": 0.5, "eta": 0.06}
    with pytest.warns(Doubt, match="standard deviation|filters failed"):
        mc.log_likelihood(SIR, CASES, guess, n=200, filters=30, rng=rng)


def test_every_weight_zero_names_the_observation():
    data, theta = [0, 0, 7, 0], BEST | {"rho": 0}
    with pytest.warns(Doubt, match=r"No particle could have given data\[2\] = 7"):
        result = run(SIR, data, theta, paths=True)
    assert result.loglik == -np.inf and result.paths is None
    assert result.ess.tolist() == [500, 500, 0, 0] and np.isnan(result.means[2:]).all()
    with pytest.warns(Doubt, match=r"10 of 10 filters failed.*data\[2\]"):
        assert mc.log_likelihood(SIR, data, theta, n=50).value == -np.inf


def test_a_failed_filter_counts_as_zero(rng):
    exact = replacing(FLIPS, log_measure=lambda y, x, t, theta: np.log(x == y))
    with pytest.warns(Doubt, match="of 500 filters failed"):
        estimate = mc.log_likelihood(exact, [1], {"p": 0.2}, n=1, filters=500, rng=rng)
    binomial(round(500 * np.exp(estimate.value)), 500, 0.5)


def test_nan_density_is_zero_with_one_warning():
    def cut(outside):
        return replacing(
            log_measure=lambda y, x, t, theta: np.where(
                x > 1050, LEVEL.log_measure(y, x, t, theta), outside
            )
        )

    with pytest.warns(Doubt, match=r"log_measure returned NaN at \d+ of 5,000") as seen:
        result = run(cut(np.nan), resample_below=0.5)
    assert len(seen) == 1
    assert result.loglik == run(cut(-np.inf), resample_below=0.5).loglik
    with pytest.warns(Doubt, match=r"NaN at [\d,]+ of 50,000") as seen:
        mc.log_likelihood(cut(np.nan), FLOW[:10], NILE, n=500)
    assert len(seen) == 1


def test_an_infinite_state_of_weight_zero_leaves_the_mean_alone():
    model = replacing(step=lambda x, t, theta, rng: np.r_[np.inf, np.full(499, 1100)])
    assert run(model).means == pytest.approx(1100)


def test_a_model_may_work_in_place_and_return_lists_or_columns():
    first = np.full(500, 1120.0)

    def step(x, t, theta, rng):
        x += np.sqrt(theta["q"]) * rng.standard_normal(len(x))
        return x

    plain = replacing(initial=lambda theta, n, rng: first)
    expected = run(plain, paths=True, resample_below=0.5)
    for model in (
        replacing(plain, step=step),
        replacing(plain, step=lambda *args: LEVEL.step(*args).tolist()),
        replacing(plain, log_measure=lambda *args: LEVEL.log_measure(*args)[:, None]),
    ):
        result = run(model, paths=True, resample_below=0.5)
        assert np.array_equal(result.paths, expected.paths) and np.all(first == 1120)


def truncating(x, t, theta, rng):
    x[:] = x + rng.normal(size=len(x))
    return x


def overwriting(y, x, t, theta):
    x -= y
    return -(x**2)


@pytest.mark.parametrize(
    ("functions", "says"),
    [
        ({"initial": lambda theta, n, rng: 1120.0}, r"initial returned shape \(\)"),
        ({"initial": lambda theta, n, rng: np.zeros((3, n))}, r"shape \(3, 500\)"),
        ({"initial": lambda theta, n, rng: None}, "initial must be real numbers"),
        ({"step": lambda x, t, theta, rng: x[:, None] + x}, "must keep their shape"),
        ({"step": lambda x, t, theta, rng: x + rng.normal()}, "same random number"),
        (
            {"step": lambda x, t, theta, rng: np.sqrt(x - 1120)},
            "NaN after step at t = 0",
        ),
        ({"step": lambda x, t, theta, rng: x * theta["a"]}, "needs the parameter 'a'"),
        (
            {"initial": lambda theta, n, rng: np.full(n, 1120), "step": truncating},
            "truncate",
        ),
        ({"log_measure": lambda y, x, t, theta: np.sum(x)}, "one number per particle"),
        ({"log_measure": lambda y, x, t, theta: x / 0}, "must be finite"),
        ({"log_measure": overwriting}, "read-only"),
        ({"step": 3}, "step must be a function"),
    ],
)
def test_a_faulty_model_is_refused(functions, says):
    with pytest.raises((ValueError, TypeError), match=says):
        run(replacing(**functions))


def test_a_step_that_seeds_a_generator_from_rng_is_not_refused():
    def step(x, t, theta, rng):
        return LEVEL.step(x, t, theta, np.random.default_rng(rng.integers(2**62)))

    assert abs(run(replacing(step=step)).loglik - normal_loglik(FLOW[:10], NILE)) < 1


@pytest.mark.parametrize(
    ("options", "says"),
    [
        *(({"n": n}, "^n must") for n in (0, -5, 2.5, True)),
        ({"n": 1e13}, "GB"),
        ({"n": 1e5, "data": np.zeros(200_000), "paths": True}, "GB"),
        ({"resample_below": 500}, "share of the particles"),
        ({"resampling": "residual"}, 'resampling must be "systematic"'),
        ({"data": []}, "one or more observations"),
        ({"data": [1, np.inf]}, r"data\[1\] is infinite"),
        ({"data": ["1"]}, "data must be real numbers"),
        ({"data": mc.datasets.nile()}, "data must be real numbers"),
        ({"theta": [1, 2]}, "theta must be a dict"),
        ({"theta": NILE | {"q": np.nan}}, r"theta\['q'\] must be finite"),
        ({"theta": NILE | {"q": np.ones(500)}}, r"theta\['q'\] must be a number"),
        ({"theta": NILE | {"r": -1}}, "r must be above 0"),
        ({"model": mc.pomp.sir}, "model must be an mc.POMP"),
        ({"model": SIR, "theta": BEST | {"eta": 1.5}}, "eta must be in"),
        ({"model": SIR, "theta": BEST, "data": [0.5]}, "must be a count"),
    ],
)
def test_bad_arguments_are_named(options, says):
    with pytest.raises((ValueError, TypeError), match=says):
        run(**options)


def test_workers_change_no_bit():
    # Over 10,000 particles, a BLAS product would be split between threads.
    one, two = (
        mc.log_likelihood(LEVEL, FLOW[:5], NILE, n=20_000, rng=1, workers=workers)
        for workers in (1, 2)
    )
    assert one == two


def test_a_generator_other_than_rng_is_caught():
    outside = np.random.default_rng(0)
    leaky = replacing(step=lambda x, t, theta, rng: LEVEL.step(x, t, theta, outside))
    with pytest.raises(ValueError, match="other than its rng"):
        mc.log_likelihood(leaky, FLOW[:5], NILE, n=100, workers=2)
    frozen = replacing(
        initial=lambda theta, n, rng: LEVEL.initial(theta, n, np.random.default_rng(0))
    )
    with pytest.warns(Doubt, match="were equal"):
        mc.log_likelihood(frozen, FLOW[:1], NILE | {"q": 0}, n=100)


def test_simulated_levels_and_flows(rng):
    sample = mc.simulate(LEVEL, NILE, length=4, n=3000, rng=rng)
    root = np.linalg.cholesky(level_covariance(4, NILE))
    follows(np.linalg.solve(root, sample.states.T - 1120).ravel(), "norm")
    follows((sample.observations - sample.states).ravel() / 15099**0.5, "norm")
    with pytest.raises(ValueError, match="needs measure"):
        mc.simulate(FLIPS, {"p": 0.5}, length=3)
    with pytest.raises(ValueError, match="GB"):
        mc.simulate(LEVEL, NILE, length=1e12, n=10)


def test_simulated_epidemic(rng):
    sample = mc.simulate(SIR, BEST, length=8, n=3000, rng=rng)
    s, i, h = np.moveaxis(sample.states, 2, 0)
    assert np.all(s + i + h.cumsum(axis=1) == round(0.612564 * 38_000) + 1)
    # With nobody to infect, the first case recovers in the first week or not.
    alone = mc.simulate(SIR, BEST | {"eta": 0, "rho": 1}, length=1, n=3000, rng=rng)
    binomial(alone.states[:, 0, 2].sum(), 3000, -np.expm1(-2))
    binomial(np.sum(alone.observations > 0), 3000, -np.expm1(-2) * (1 - 1.1**-10))


@given(
    st.integers(0, 500), st.integers(0, 5000), st.floats(0.01, 1), st.floats(0.1, 99)
)
def test_reports_are_negative_binomial(y, h, rho, k):
    (value,) = SIR.log_measure(y, np.array([[0, 0, h]]), 0, {"rho": rho, "k": k})
    exact = stats.nbinom.logpmf(y, k, k / (k + rho * h)) if h else special.xlogy(y, 0)
    assert value == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize(("model", "theta"), [(LEVEL, NILE), (SIR, BEST)])
@pytest.mark.parametrize("n", [40, 500])
def test_a_series_given_as_one_row_is_refused(model, theta, n):
    row = mc.simulate(model, theta, length=40, rng=0).observations
    with pytest.raises(ValueError, match=r"data\[0\] has shape \(40,\)"):
        run(model, row, theta, n=n)


def test_a_masked_count_is_missing():
    def log_measure(y, x, t, theta):
        return -np.nansum((x[:, None] - y) ** 2, axis=1) / 1e5

    model = mc.POMP(LEVEL.initial, LEVEL.step, log_measure)
    masked = np.ma.masked_equal([[1100, -9], [1000, 1200]], -9)
    assert (
        run(model, masked).loglik == run(model, [[1100, np.nan], [1000, 1200]]).loglik
    )


def test_an_indicator_is_not_a_log_measure():
    with pytest.raises(TypeError, match="log_measure returned True or False"):
        run(mc.POMP(LEVEL.initial, LEVEL.step, lambda y, x, t, theta: abs(x - y) < 99))


def test_simulated_nans_do_not_pass_for_missing_data():
    model = mc.POMP(
        LEVEL.initial, LEVEL.step, LEVEL.log_measure, lambda x, *_: np.sqrt(-x)
    )
    with pytest.warns(Doubt, match="NaN for 6 of 6"):
        mc.simulate(model, NILE, length=3, n=2, rng=0)


def test_writing_to_the_states_is_explained():
    with pytest.raises(ValueError, match="log_measure must not change"):
        run(replacing(log_measure=overwriting))
    model = replacing(measure=lambda x, t, theta, rng: np.negative(x, out=x))
    with pytest.raises(ValueError, match="\nmeasure must not change"):
        mc.simulate(model, NILE, length=1)


@pytest.mark.parametrize("below", [0.5, 1])
def test_a_step_may_return_the_same_array_every_time(below):
    scratch = np.empty(500)

    def reusing(x, t, theta, rng):
        scratch[:] = rng.normal(0, 40, len(x))
        return np.add(scratch, x, out=scratch)

    def results(step):
        model, data = replacing(step=step), [1100, np.nan, 1050, 1150]
        found = mc.particle_filter(
            model, data, NILE, n=500, resample_below=below, rng=1
        )
        return found.means, mc.simulate(model, NILE, length=3, n=500, rng=1).states

    fresh = results(lambda x, t, theta, rng: rng.normal(0, 40, len(x)) + x)
    np.testing.assert_equal(results(reusing), fresh)
