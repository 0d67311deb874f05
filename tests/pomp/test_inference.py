import warnings

import numpy as np
import pytest
from scipy import special, stats

import mclib as mc

from ..oracles import follows, near
from .models import (
    CASES,
    FLIPS,
    FLOW,
    KNOWN,
    LEVEL,
    LOGS,
    SIR,
    TOWN,
    flips_likelihood,
    normal_loglik,
    replacing,
)

Doubt = mc.MonteCarloWarning
quietly = pytest.mark.filterwarnings("ignore::mclib.MonteCarloWarning")
START = {"q": 3000, "r": 10_000}
PRIORS = {"q": stats.lognorm(1.5, scale=1000), "r": stats.lognorm(1.5, scale=10_000)}
SETTING = {
    "model": LEVEL,
    "data": FLOW[:5],
    "start": START,
    "fixed": KNOWN,
    "transforms": LOGS,
    "rng": 0,
}


def search(**options):
    return mc.if2(**SETTING | {"n": 200, "iterations": 3, "searches": 2} | options)


def sample(**options):
    usual = {"log_prior": PRIORS, "n": 30, "particles": 30, "chains": 2, "warmup": 40}
    return mc.pmmh(**SETTING | usual | options)


def test_if2_finds_the_nile_maximum(rng):
    def start(rng):
        return {"q": 10 ** rng.uniform(2, 4.5), "r": 10 ** rng.uniform(3.7, 4.9)}

    fit = search(data=FLOW, start=start, n=500, iterations=25, searches=4, rng=rng)
    reached = normal_loglik(FLOW, fit.theta)
    assert reached > -638.28815 - 1
    near(fit.loglik, reached)
    values = [s.loglik.value for s in fit.searches]
    assert values == sorted(values, reverse=True) and fit.loglik.value not in values
    assert fit.theta == fit.searches[0].theta and fit.theta.items() >= KNOWN.items()
    assert len({s.trace["q"][0] for s in fit.searches}) == 4


def test_if2_warns_of_a_parameter_that_the_model_never_reads(rng):
    slip = {"start": {"Q": 3000, "r": 10_000}, "transforms": {"Q": "log", "r": "log"}}
    with pytest.warns(Doubt) as caught:
        search(**slip, fixed=KNOWN | {"q": 1500}, rng=rng)
    assert any("does not change with Q near" in str(w.message) for w in caught)


def test_if2_fits_the_measles_from_dispersed_starts(rng):
    def start(rng):
        low, high = [2, 0.05, 0.1], [12, 0.6, 0.9]
        return dict(zip(("beta", "rho", "eta"), rng.uniform(low, high), strict=True))

    setting = {
        "fixed": TOWN,
        "transforms": {"beta": "log", "rho": "logit", "eta": "logit"},
        "initial_only": ["eta"],
        "rng": rng,
    }
    # As the chapter advises: search widely, and start again from the best end.
    with warnings.catch_warnings(action="ignore", category=Doubt):
        rough = mc.if2(
            SIR, CASES, start, n=300, iterations=20, searches=8, filters=4, **setting
        )
    fit = mc.if2(SIR, CASES, rough.theta, n=800, iterations=40, searches=2, **setting)
    assert fit.loglik.value >= -105 and fit.loglik.stderr < 0.2


@quietly
def test_if2_keeps_parameters_in_range_however_hard_it_shakes():
    seen = []

    def step(x, t, theta, rng):
        seen.append(np.array([theta["p"], theta["s"]]).reshape(2, -1))
        return FLIPS.step(x, t, theta, rng)

    search(
        model=replacing(FLIPS, step=step),
        data=[0, 1, 1],
        start={"p": 0.999, "s": 1e-9},
        fixed=None,
        transforms={"p": "logit", "s": "log"},
        scale=500,
    )
    p, s = np.concatenate(seen, axis=1)
    assert 0 < p.min() < 1e-9 and 1 - 1e-9 < p.max() < 1
    assert 0 < s.min() < 1e-99 and 1e99 < s.max() < np.inf


@quietly
def test_if2_perturbs_as_documented(rng):
    seen = []

    def step(x, t, theta, rng):
        seen.append(theta)
        return x

    # With no data to select them, the parameters are plain random walks.
    search(
        model=replacing(FLIPS, step=step),
        data=[np.nan] * 3,
        start={"a": 5, "b": 5},
        fixed={"c": 7},
        transforms={"b": "log"},
        scale={"a": 2, "b": 0.1},
        initial_only="b",
        cooling=0.25,
        n=2000,
        searches=1,
        rng=rng,
    )
    a, b = (np.array([theta[name] for theta in seen[:9]]) for name in "ab")
    for i, share in enumerate([1, 0.5, 0.25]):
        follows((a[3 * i + 2] - a[3 * i + 1]) / (2 * share), "norm")
        follows(np.log(b[3 * i] / (b[3 * i - 1] if i else 5)) / (0.2 * share), "norm")
        assert np.array_equal(b[3 * i], b[3 * i + 2])
    assert all(theta["c"] == 7 for theta in seen)


def test_if2_warns_if_it_stops_short(rng):
    with pytest.warns(Doubt, match="stopped short"):
        search(
            data=FLOW,
            start={"r": 1e6},
            fixed=KNOWN | {"q": 1469},
            scale=0.005,
            n=1000,
            searches=1,
            rng=rng,
        )


def test_if2_warns_if_the_filter_fails_at_its_end():
    with pytest.warns(
        Doubt, match=r"best point.*No particle could have given data\[1\]"
    ):
        fit = search(
            model=SIR,
            data=[0, 5],
            start={"beta": 3},
            fixed=TOWN | {"rho": 0, "eta": 0.5},
            transforms={"beta": "log"},
        )
    assert fit.loglik.value == -np.inf


def test_pmmh_matches_quadrature_on_the_nile(rng):
    u = np.stack(np.meshgrid(np.linspace(2, 11, 150), np.linspace(7, 11, 150)), axis=-1)
    q, r = np.moveaxis(np.exp(u), -1, 0)
    loglik = mc.pomp.kalman_filter(FLOW, {"q": q, "r": r, **KNOWN}).loglik
    log_prior = stats.norm.logpdf(u, np.log([1000, 10_000]), 1.5).sum(axis=-1)
    weights, u = special.softmax(loglik + log_prior).ravel(), u.reshape(-1, 2)

    run = sample(data=FLOW, n=1500, particles=250, warmup=300, rng=rng)
    assert run.names == ("q", "r") and run.draws.shape == (2, 1500, 2)
    center = weights @ u
    for h in (
        lambda u: u[:, 0],
        lambda u: u[:, 1],
        lambda u: np.abs(u - center)[:, 0],
        lambda u: np.abs(u - center)[:, 1],
        lambda u: np.tanh(4 * np.prod(u - center, axis=1)),
    ):
        near(run.expectation(lambda x, h=h: h(np.log(x))), weights @ h(u))


@pytest.mark.parametrize("transform", [None, "log", "logit"])
def test_pmmh_is_exact_with_one_particle_on_any_scale(transform, rng):
    data, p = [0, 1, 0], np.linspace(0.0005, 0.9995, 1000)
    weights = flips_likelihood(data, p) * p

    def step(x, t, theta, rng):
        assert 0 < theta["p"] < 1, "the filter ran where the prior is zero"
        return FLIPS.step(x, t, theta, rng)

    run = mc.pmmh(
        replacing(FLIPS, step=step),
        data,
        lambda theta: np.log(theta["p"]) if 0 < theta["p"] < 1 else -np.inf,
        lambda rng: {"p": rng.uniform(0.1, 0.9)},
        transforms={"p": transform},
        n=3000,
        particles=1,
        chains=2,
        rng=rng,
    )
    near(run.expectation(lambda x: x[:, 0]), np.average(p, weights=weights))
    near(run.expectation(lambda x: x[:, 0] < 0.5), np.average(p < 0.5, weights=weights))


def test_pmmh_learns_scales_far_from_its_first_guess(rng):
    law = stats.multivariate_normal(cov=[[1, 0.9], [0.9, 1]])
    run = sample(
        model=replacing(FLIPS, step=lambda x, t, theta, rng: x),
        data=[np.nan],
        log_prior=lambda theta: law.logpdf([theta["a"] / 100, (theta["b"] - 1) * 1000]),
        start={"a": 0, "b": 1},
        fixed=None,
        transforms=None,
        n=2500,
        particles=1,
        warmup=None,
        rng=rng,
    )
    near(run.expectation(lambda x: np.abs(x[:, 0])), 100 * np.sqrt(2 / np.pi))
    assert mc.ess(run).min() > 200


def test_pmmh_warns_of_a_noisy_filter(rng):
    with pytest.warns(Doubt) as seen:
        sample(data=FLOW, particles=2, n=10, warmup=0, rng=rng)
    assert "Raise particles" in str(seen[-1].message)


def test_pmmh_names_the_function_that_returned_nan():
    def log_measure(y, x, t, theta):
        return LEVEL.log_measure(y, x, t, theta) + 0 * np.log(x - 1000)

    with pytest.warns(Doubt) as seen:
        sample(
            model=replacing(log_measure=log_measure),
            log_prior=lambda theta: np.log(theta["q"] - 2900) - theta["q"] / 100,
            proposal=mc.RandomWalk(0.5),
        )
    starts = [str(w.message).partition(" at ")[0] for w in seen]
    assert starts[:2] == ["log_prior returned NaN", "log_measure returned NaN"]


@quietly
def test_workers_change_no_bit():
    one, two = (search(workers=workers) for workers in (1, 2))
    assert (one.theta, one.loglik) == (two.theta, two.loglik)
    assert one.searches[0].theta != one.searches[1].theta
    one, two = (sample(workers=workers).draws for workers in (1, 2))
    assert np.array_equal(one, two) and not np.array_equal(*one)


@pytest.mark.parametrize("method", [search, sample])
def test_workers_refuse_a_generator_other_than_rng(method):
    outside = np.random.default_rng(0)
    leaky = replacing(step=lambda x, t, theta, rng: LEVEL.step(x, t, theta, outside))
    with pytest.raises(ValueError, match="other than its rng"):
        method(model=leaky, workers=2)


SHARED = [
    ({"start": [1, 2]}, "start must be a dict"),
    ({"start": KNOWN}, "at least one parameter"),
    ({"start": {"q": 0, "r": 1}}, r"start\['q'\] is 0, but its log transform"),
    ({"start": START | {"m0": 0}}, "m0 is 0 in start but 1120 in fixed"),
    ({"fixed": None}, "needs the parameter"),
    ({"transforms": {"Q": "log"}}, "transforms names 'Q'"),
    ({"transforms": {"q": np.log}}, r"transforms\['q'\] must be"),
    ({"n": 2.5}, "^n must"),
    ({"n": 1e13}, "GB"),
]


@pytest.mark.parametrize(
    ("method", "options", "says"),
    [
        *((method, *case) for method in (search, sample) for case in SHARED),
        (search, {"transforms": {"q": "log"}}, "r needs a transform"),
        (search, {"scale": {"q": 0}}, "scale of q must be above 0"),
        (search, {"scale": {"s": 1}}, "scale names 's'"),
        (search, {"initial_only": ["x0"]}, "initial_only names 'x0'"),
        (search, {"cooling": 2}, "cooling must be at most 1"),
        (
            search,
            {"model": replacing(step=lambda x, t, p, rng: x + float(p["q"]))},
            "is an array",
        ),
        (search, {"iterations": 0}, "iterations must be"),
        (search, {"transforms": None, "scale": 5000}, "transforms= keeps"),
        (sample, {"particles": 0}, "particles must be"),
        (sample, {"log_prior": {"q": PRIORS["q"]}}, r"no prior for \['r'\]"),
        (
            sample,
            {"log_prior": PRIORS | {"q": PRIORS["q"].pdf}},
            "must be a log density",
        ),
        (sample, {"log_prior": PRIORS["q"]}, "log_prior must be a function"),
        (sample, {"log_prior": lambda theta: -np.inf}, "cannot start at {'q': 3000"),
        (sample, {"data": [1e200]}, r"cannot start.*No particle could have given"),
        (sample, {"proposal": 0.5}, "proposal must be mc.RandomWalk"),
    ],
)
def test_bad_arguments_are_named(method, options, says):
    with pytest.raises((ValueError, TypeError), match=says):
        method(**options)
