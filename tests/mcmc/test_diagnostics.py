import sys

import arviz
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

import mclib as mc
from mclib.mcmc.verdict import unconverged

from ..oracles import covers

DIAGNOSTICS = [mc.ess, mc.rhat, mc.mcse]


def autoregressive(rng, rho, shape):
    noise = rng.standard_normal(shape)
    noise[..., 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


KINDS = {
    "independent": lambda rng, shape: rng.normal(size=shape),
    "sticky": lambda rng, shape: autoregressive(rng, 0.99, shape),
    "antithetic": lambda rng, shape: autoregressive(rng, -0.9, shape),
    "heavy-tailed": lambda rng, shape: rng.standard_cauchy(shape),
    "tied": lambda rng, shape: np.round(autoregressive(rng, 0.5, shape)),
    "binary": lambda rng, shape: rng.integers(2, size=shape),
    "apart": lambda rng, shape: rng.normal(np.arange(shape[0])[:, None], 1, shape),
    "unequal": lambda rng, shape: rng.normal(
        0, 1 + np.arange(shape[0])[:, None], shape
    ),
}


def agrees_with_arviz(x):
    assert mc.ess(x) == pytest.approx(arviz.ess(x), rel=1e-6)
    assert mc.mcse(x) == pytest.approx(arviz.mcse(x), rel=1e-6)
    if len(x) > 1:
        assert mc.rhat(x) == pytest.approx(arviz.rhat(x), rel=1e-6)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(4, 1000), (3, 333), (1, 501)])
def test_agrees_with_arviz(kind, shape, rng):
    agrees_with_arviz(KINDS[kind](rng, shape))


@given(
    st.integers(1, 4), st.integers(4, 40), st.floats(-0.95, 0.99), st.integers(0, 99)
)
def test_agrees_with_arviz_on_very_short_chains(chains, n, rho, seed):
    agrees_with_arviz(autoregressive(np.random.default_rng(seed), rho, (chains, n)))


def test_single_chain_is_split(rng):
    x = rng.normal(size=1000)
    assert mc.rhat(x) == mc.rhat(x[None]) < 1.03
    assert mc.rhat(x + np.linspace(0, 5, 1000)) > 1.3


@pytest.mark.parametrize("still", [[0], [0, 1, 2, 3]])
def test_constant_chain_is_never_clean(still, rng):
    x = rng.normal(size=(4, 100))
    x[still] = 0.1
    for diagnostic, result in zip(DIAGNOSTICS, [1, np.inf, np.inf], strict=True):
        with pytest.warns(
            mc.MonteCarloWarning, match=f"{len(still)} of 4 chains never"
        ):
            assert diagnostic(x) == result


@pytest.mark.parametrize("kind", [*KINDS, "slow", "seesaw"])
def test_a_long_run_warns_just_when_arviz_would(kind, rng):
    shape = (4, 30_000)  # long enough to be judged on a part of it first
    extra = {"slow": 0.9995, "seesaw": -0.99999}
    x = (
        KINDS[kind](rng, shape)
        if kind in KINDS
        else autoregressive(rng, extra[kind], shape)
    )
    doubtful = arviz.rhat(x) > 1.05 or arviz.ess(x) < 100
    assert (unconverged({"x": x}) is not None) == doubtful


def test_separate_modes_are_never_clean(rng):
    x = rng.normal([[-9], [9], [-9], [9]], 1, (4, 5000))
    assert mc.ess(x) < 10 and mc.rhat(x) > 1.5 and mc.mcse(x) > 3
    with pytest.warns(mc.MonteCarloWarning, match="R-hat for h"):
        mc.Chains(x).expectation(lambda x: x)


@pytest.mark.parametrize(
    "diagnostic", [*DIAGNOSTICS, mc.autocorrelation, mc.batch_means]
)
def test_bad_draws(diagnostic, rng):
    with pytest.raises(ValueError, match="at least 4"):
        diagnostic(rng.random((4, 3)))
    with pytest.raises(ValueError, match="nan"):
        diagnostic([1, 2, 3, np.nan])


def test_transposed_draws_warn(rng):
    with pytest.warns(mc.MonteCarloWarning, match="transposed"):
        mc.ess(rng.random((500, 4)))


@given(st.integers(-250, 250))
def test_units_do_not_matter(power):
    x = autoregressive(np.random.default_rng(0), 0.5, (2, 100))
    assert mc.mcse(x * 10.0**power) / 10.0**power == pytest.approx(mc.mcse(x))


def test_autocorrelation_matches_the_direct_sum(rng):
    x = autoregressive(rng, 0.7, (3, 101))
    sums = sum(np.correlate(c - c.mean(), c - c.mean(), "full")[100:] for c in x)
    np.testing.assert_allclose(mc.autocorrelation(x), sums / sums[0], atol=1e-12)
    assert mc.autocorrelation(np.stack([x, x], axis=2), 5).shape == (6, 2)


def test_batch_means_by_hand(rng):
    x = rng.normal(size=(2, 1003))
    means = [chain[3 + 200 * b : 203 + 200 * b].mean() for chain in x for b in range(5)]
    estimate = mc.batch_means(x, 5)
    assert (estimate.value, estimate.stderr) == pytest.approx(
        (np.mean(means), stats.sem(means))
    )
    assert (estimate.n, estimate.df) == (2000, 9)
    with pytest.warns(mc.MonteCarloWarning, match="fewer batches"):
        mc.batch_means(autoregressive(rng, 0.99, (2, 1000)), 100)


@pytest.mark.parametrize(
    ("rho", "shape"), [(0, (4, 300)), (0.8, (4, 2000)), (0.5, (1, 3001))]
)
def test_intervals_cover(rho, shape, rng):
    runs = [mc.Chains(autoregressive(rng, rho, shape)) for _ in range(1500)]
    covers([run.expectation(lambda x: x) for run in runs], 0)
    covers([mc.batch_means(run, 5) for run in runs], 0)


def test_intervals_from_a_tuned_sampler_cover(rng):
    # Chains share nothing, so each four of these make an independent run.
    run = mc.metropolis(
        lambda x: np.where(x > 0, 2 * np.log(x) - x, -np.inf),
        1,
        n=1500,
        chains=2400,
        warmup=500,
        vectorized=True,
        rng=rng,
    )
    fours = [mc.Chains(draws) for draws in np.split(run.draws, 600)]
    covers([four.expectation(lambda x: x) for four in fours], 3)


def test_event_that_no_state_hit(rng):
    with pytest.warns(mc.MonteCarloWarning, match="never changed"):
        mc.Chains(rng.normal(size=(4, 500))).expectation(lambda x: x > 9)


def test_summary_and_arviz_see_the_same_named_draws(rng):
    run = mc.Chains(
        rng.normal([5, -3e-7], [1, 1e-8], (4, 500, 2)), names=["mu", "tiny"]
    )
    theirs, ours = arviz.summary(run.to_arviz(), round_to="none"), run.summary()
    assert tuple(theirs.index) == ours.names == ("mu", "tiny")
    columns = {
        "mean": "mean",
        "sd": "sd",
        "mcse": "mcse_mean",
        "ess": "ess_bulk",
        "rhat": "r_hat",
    }
    for our, their in columns.items():
        np.testing.assert_allclose(getattr(ours, our), theirs[their], rtol=1e-6)
    assert np.array_equal(run["tiny"], run[1])
    assert [line.split()[0] for line in repr(ours).splitlines()] == [
        "mean",
        "mu",
        "tiny",
    ]


@pytest.mark.parametrize("shape", [(2, 50), (2, 50, 3)])
def test_unnamed_draws_reach_arviz_whole(shape, rng):
    x = rng.random(shape)
    assert np.array_equal(mc.Chains(x).to_arviz().posterior["x"], x)


def test_arviz_is_optional(monkeypatch, rng):
    monkeypatch.setitem(sys.modules, "arviz", None)
    run = mc.Chains(rng.random((2, 50)))
    assert run.summary().names == ("x",)
    with pytest.raises(ImportError, match="pip install arviz"):
        run.to_arviz()


@pytest.mark.parametrize("diagnostic", [mc.ess, mc.mcse, mc.batch_means])
def test_importance_weights_are_never_ignored(diagnostic, rng):
    sample = mc.ImportanceSample(*rng.normal(size=(2, 1000)))
    with pytest.raises(TypeError, match="weights would be ignored"):
        diagnostic(sample)


def test_own_draws_are_checked_before_an_expectation(rng):
    x = rng.normal(size=(4, 1000))
    with pytest.warns(mc.MonteCarloWarning) as caught:
        mc.Chains(x.T).expectation(np.positive)
    assert "transposed" in str(caught[0].message)
    with pytest.raises(ValueError, match="must be finite"):
        mc.Chains(np.ma.masked_greater(x, 1), names=None).expectation(lambda x: x > 0)
