import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mclib as mc

from ..oracles import near

short_run = pytest.mark.filterwarnings("ignore::mclib.MonteCarloWarning")


def bell(x):
    return -np.sum(np.square(x)) / 2


def normal(x, rng):
    return rng.normal()


def nudge_in_place(x, rng):
    x[rng.integers(2)] += rng.normal()
    return x


SAMPLERS = {
    "default": lambda *a, **kw: mc.metropolis(bell, *a, **kw),
    "walk": lambda *a, **kw: mc.metropolis(bell, *a, proposal=mc.RandomWalk(1), **kw),
    "independence": lambda *a, **kw: mc.metropolis(
        bell, *a, proposal=mc.Independence(stats.t(3, [0, 0])), **kw
    ),
    "user's": lambda *a, **kw: mc.metropolis(
        bell, *a, proposal=mc.Proposal(nudge_in_place, None), **kw
    ),
    "hamiltonian": lambda *a, **kw: mc.hmc(bell, np.negative, *a, **kw),
    "gibbs": lambda *a, **kw: mc.gibbs([normal, normal], *a, **kw),
    "within gibbs": lambda *a, **kw: mc.gibbs(
        [normal, mc.MetropolisStep(bell)], *a, scan="random", **kw
    ),
}
each_sampler = pytest.mark.parametrize("sample", SAMPLERS.values(), ids=SAMPLERS)


@short_run
@each_sampler
def test_integer_start_gives_real_draws_and_is_left_alone(sample, rng):
    start = np.array([0, 0])
    run = sample(start, n=50, warmup=200, rng=rng)
    assert run.draws.shape == (4, 50, 2) and np.all(run.draws % 1 != 0)
    assert start.tolist() == [0, 0]


@short_run
@each_sampler
def test_workers_change_no_bit_and_chains_differ(sample):
    one, two = (
        sample([30, -20], n=300, chains=3, warmup=400, rng=7, workers=w) for w in (1, 2)
    )
    assert np.array_equal(one.draws, two.draws)
    assert one.acceptance_rate == two.acceptance_rate
    assert len(set(one.draws[:, -1, 0])) == 3


@short_run
@settings(max_examples=15)
@given(st.integers(0, 40), st.integers(1, 7), st.integers(1, 30))
@pytest.mark.parametrize("name", ["walk", "user's", "gibbs"])
def test_warmup_and_thinning_only_select_from_one_path(name, warmup, thin, n):
    whole = SAMPLERS[name]([0.5, 0], n=warmup + thin * n, warmup=0, rng=1)
    part = SAMPLERS[name]([0.5, 0], n=n, warmup=warmup, thin=thin, rng=1)
    assert np.array_equal(part.draws, whole.discard(warmup).thin(thin).draws)


@short_run
def test_vectorized_gives_the_same_chains():
    one = mc.metropolis(bell, [90.0] * 4, n=50, warmup=800, rng=1)
    many = mc.metropolis(
        lambda x: -np.sum(x**2, axis=1) / 2,
        [90.0] * 4,
        n=50,
        warmup=800,
        vectorized=True,
        rng=1,
    )
    assert np.array_equal(one.draws, many.draws)


@short_run
def test_tuning_does_not_magnify_rounding_errors():
    precision = np.linalg.inv(0.9 + 0.1 * np.eye(6))
    a, b = (
        mc.metropolis(
            lambda x, c=c: -c * (x @ precision @ x), range(6), n=50, rng=1
        ).draws
        for c in (0.5, 0.5 + 2e-16)
    )
    np.testing.assert_allclose(a, b, atol=1e-8)


@short_run
def test_default_walk_is_frozen_after_warmup(rng):
    tried = []

    def log_f(x):  # accepts nothing after warm-up, which would make a tuner shrink
        tried.append(x)
        return -(x**2) / 2 if len(tried) < 1500 else -np.inf

    run = mc.metropolis(log_f, 0, n=5000, chains=1, warmup=1000, rng=rng)
    steps = np.array(tried[-4000:]) - run.draws[0, -1]
    assert stats.ks_2samp(steps[:2000], steps[2000:]).pvalue > 1e-6


def test_acceptance_rate_and_repeated_states(rng):
    run = mc.metropolis(bell, 0, n=10_000, proposal=mc.RandomWalk(2.4), rng=rng)
    moved = mc.Chains(np.diff(run.draws)).expectation(lambda step: step != 0)
    near(moved, 2 / math.pi * math.atan(2 / 2.4))
    assert run.acceptance_rate == pytest.approx(moved.value, abs=1e-4)


def test_nan_is_never_accepted_and_warns_once(rng):
    with pytest.warns(mc.MonteCarloWarning, match=r"NaN at [\d,]+ of .*-inf") as caught:
        run = mc.metropolis(lambda x: np.log(x) - x, 1, n=8000, rng=rng, workers=2)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert run.draws.min() > 0
    near(run.expectation(lambda x: x), 2)


@pytest.mark.parametrize("value", [-np.inf, np.nan])
def test_start_of_density_zero_is_named(value):
    with pytest.raises(ValueError, match=r"at start, \[-3, 2.5\]"):
        mc.metropolis(lambda x: value, [-3, 2.5], n=10)


@pytest.mark.parametrize(
    ("log_f", "options", "message"),
    [
        (bell, {"proposal": mc.RandomWalk(1e15)}, "never changed"),
        (bell, {"proposal": mc.RandomWalk(1e-3)}, "not converged"),
        (lambda x: -((abs(x) - 50) ** 2), {"proposal": mc.RandomWalk(1)}, "R-hat"),
        (bell, {"n": 3}, "at least 4"),
    ],
    ids=["stuck", "slow", "two modes", "too short"],
)
def test_chains_that_cannot_be_trusted_warn(log_f, options, message):
    starts = iter([50, -50, 50, -50])
    with pytest.warns(mc.MonteCarloWarning, match=message):
        mc.metropolis(
            log_f, lambda rng: next(starts), **{"n": 1000, "rng": 0, **options}
        )


def test_coordinate_that_the_density_ignores_is_reported(rng):
    # Warnings are errors here, and either will do.
    with pytest.raises(
        (ValueError, mc.MonteCarloWarning), match=r"finite integral|x\["
    ):
        mc.metropolis(lambda x: bell(x[0]), [1, 1], n=2000, rng=rng)


def test_states_that_index_keep_their_type(rng):
    cost = np.array([[0.0, 1, 2], [1, 0, 1], [2, 1, 0]])

    def swap(order, rng):
        i = rng.integers(3)
        order[[i, i - 1]] = order[[i - 1, i]]
        return order

    run = mc.metropolis(
        lambda order: -cost[range(3), order].sum(),
        [0, 1, 2],
        proposal=mc.Proposal(swap, None),
        n=5000,
        rng=rng,
    )
    assert run.draws.dtype.kind == "i"
    sorted_share = 1 / (1 + 2 * math.exp(-2) + 3 * math.exp(-4))
    near(run.expectation(lambda x: (x == [0, 1, 2]).all(axis=1)), sorted_share)


@short_run
def test_boolean_matrix_states(rng):
    flip = mc.Proposal(lambda x, rng: x ^ (rng.random((2, 3)) < 0.3), None)
    run = mc.metropolis(np.sum, np.zeros((2, 3), bool), proposal=flip, n=9, rng=rng)
    assert run.draws.shape == (4, 9, 2, 3) and run.draws.dtype == bool
    assert np.array_equal(run["x[1, 2]"], run.draws[:, :, 1, 2])


def test_way_back_is_not_asked_outside_the_support(rng):
    proposal = mc.Proposal(
        lambda x, rng: rng.normal(x, x),
        lambda new, old: -math.log(old) - ((new - old) / old) ** 2 / 2,
    )
    run = mc.metropolis(
        lambda x: 9 * math.log(x) - x if x > 0 else -math.inf,
        1,
        proposal=proposal,
        n=5000,
        rng=rng,
    )
    near(run.expectation(lambda x: x), 10)


@short_run
def test_scans(rng):
    def changes(scan):
        run = mc.gibbs([normal] * 3, [0, 0, 0], n=200, scan=scan, rng=rng)
        assert run.acceptance_rate == 1
        return set((np.diff(run.draws, axis=1) != 0).sum(axis=2).flat)

    assert changes("systematic") == {3} and changes("random") == {1}


@short_run
def test_conditionals_see_fresh_values_and_cannot_corrupt_the_state():
    def second(x, rng):
        value, x[0] = 10 * x[0], -99
        return value

    run = mc.gibbs([lambda x, rng: x[1] + 1, second], [0, 0], n=2, warmup=0, chains=1)
    assert run.draws.tolist() == [[[1, 10], [11, 110]]]


@short_run
def test_memory_follows_the_draws_kept(rng):
    def peak(thin):
        tracemalloc.start()
        mc.metropolis(
            bell,
            [0] * 50,
            proposal=mc.RandomWalk(0.3),
            n=10,
            thin=thin,
            chains=1,
            rng=rng,
        )
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    peak(1)  # which pays for the imports
    assert peak(1000) - peak(10) < 10_000 * 50 * 8 / 20


@each_sampler
@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"n": n}, "n must") for n in (0, -5, 2.5, True)),
        ({"n": 1e13}, "GB"),
        ({"chains": 0}, "chains"),
        ({"warmup": -1}, "warmup"),
        ({"thin": 0}, "thin"),
        ({"names": ["a"]}, "2 different names"),
        ({"names": ["a", "a"]}, "2 different names"),
        ({"start": [0, np.nan]}, "start"),
        ({"start": "ab"}, "start"),
        ({"start": []}, "start"),
    ],
)
def test_bad_argument_is_named(sample, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        sample(**{"start": [0, 0], "n": 10, **options})


@pytest.mark.parametrize(
    ("log_f", "proposal", "message"),
    [
        (np.square, None, "one number"),
        (lambda x: None, None, "real numbers"),
        (lambda x: np.inf, None, "finite"),
        (lambda x: -bell(x), None, "no finite integral"),
        (bell, 0.5, "mc.RandomWalk"),
        (bell, stats.norm(), "mc.Independence"),
        (bell, mc.RandomWalk([1, 2, 3]), "shape"),
        (bell, mc.RandomWalk(covariance=[[1, 2], [2, 1]]), "positive definite"),
        (bell, mc.Independence(stats.norm), "start has 2"),
        (bell, mc.Independence(stats.uniform([5, 5])), "never leave"),
        (bell, mc.Proposal(normal, None), "shape"),
        (bell, mc.Proposal(lambda x, rng: x * np.nan, None), "nan"),
        (bell, mc.Proposal(nudge_in_place, lambda new, old: new - old), "one number"),
        (bell, mc.Proposal(nudge_in_place, lambda new, old: -np.inf), "finite"),
    ],
)
def test_bad_target_or_proposal(log_f, proposal, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.metropolis(log_f, [1, 1], proposal=proposal, n=10, rng=rng)


@pytest.mark.parametrize(
    ("conditionals", "options", "message"),
    [
        ([normal], {}, r"no entry for \['x\[1\]'\]"),
        ([normal] * 3, {}, "no coordinate 2"),
        (normal, {}, "list or a dict"),
        ([normal, 5], {}, r"conditionals\[1\] must be a function"),
        ([normal, lambda x, rng: x], {}, r"conditionals\[1\] returned \["),
        ([normal, lambda x, rng: math.nan], {}, "returned nan"),
        ({(0, 1): normal}, {}, "2 finite"),
        ({(0, 0): normal, 1: normal}, {}, "distinct"),
        ([normal] * 2, {"scan": "zigzag"}, "scan"),
        ([normal], {"start": 0}, "list of numbers"),
    ],
)
def test_bad_conditionals(conditionals, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        mc.gibbs(conditionals, **{"start": [0, 0], "n": 10, **options})


def test_workers_refuse_a_generator_that_they_would_copy(rng):
    with pytest.raises(ValueError, match="other than its rng"):
        mc.gibbs([lambda x, _: rng.normal()], [0], n=10, workers=2)


def test_mixed_proposal_never_truncates():
    def mixed(x, rng):
        x[1] += rng.normal() * [1, 2][x[0]]
        return x

    with pytest.raises(ValueError, match="truncate"):
        mc.metropolis(bell, [0, 0], proposal=mc.Proposal(mixed, None), n=10)


def test_independence_proposal_with_light_tails_warns(rng):
    narrow = mc.Independence(stats.expon(0, 0.05))  # Pareto weights, with k = 0.95
    with pytest.warns(mc.MonteCarloWarning) as caught:
        mc.metropolis(np.negative, 1, proposal=narrow, n=25_000, rng=rng)
    assert "heavy tail" in str(caught[-1].message)


def test_independence_proposal_with_an_infinite_density(rng):
    spiked = mc.Independence(stats.beta(0.1, 0.1))
    run = mc.metropolis(
        stats.beta(2, 3), 0.5, proposal=spiked, n=1500, chains=16, rng=rng
    )
    near(run.expectation(lambda x: x), 0.4)


@pytest.mark.parametrize(
    ("target", "dist"), [(stats.gamma, stats.expon), (stats.expon, stats.gamma)]
)
def test_a_distribution_that_lacks_a_parameter_is_named(target, dist):
    with pytest.raises(TypeError, match="all its parameters"):
        mc.metropolis(target, 1, n=10, proposal=mc.Independence(dist))


def test_a_covariance_too_large_for_memory_is_refused(monkeypatch):
    monkeypatch.setattr("mclib._core.arguments._free_memory", lambda: 10**8)
    with pytest.raises(ValueError, match=r"d = 1,000 needs .* Give a RandomWalk"):
        mc.metropolis(lambda x: -(x @ x), np.zeros(1000), n=10, warmup=0)
