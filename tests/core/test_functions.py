"""A function may write to its arguments, and may return the same array every time."""

import numpy as np
import pytest
from scipy import stats

import mclib as mc


def sharing():
    """Return a decorator whose functions all write their results to one array."""
    scratch = np.empty(2**18)

    def decorate(function):
        def reusing(*arguments):
            values = function(*arguments)
            out = scratch[: np.size(values)].reshape(np.shape(values))
            out[...] = values
            return out

        return reusing

    return decorate


def log_normal(x):
    return -(x**2) / 2


def halfway(x, rng):
    return rng.normal(x / 2)


def log_halfway(new, old):
    return log_normal(new - old / 2)


def cauchy(wrap):
    return mc.Distribution(
        lambda n, rng: rng.standard_cauchy(n), wrap(stats.cauchy.logpdf)
    )


def chains(log_target, proposal, **options):
    return mc.metropolis(
        log_target, [0.0], n=3000, proposal=proposal, rng=1, **options
    ).draws


def first_of_two_samples(wrap):
    proposal = mc.Distribution(wrap(lambda n, rng: rng.normal(size=n)), log_normal)
    first, _ = (mc.importance_sample(stats.norm, proposal, n=99, rng=k) for k in (1, 2))
    return first.draws


RUNS = {
    "one point at a time": lambda wrap: mc.integrate(
        wrap(np.exp), [0], [1], n=500, vectorized=False, rng=1
    ),
    "controls": lambda wrap: mc.integrate(
        wrap(np.exp),
        0,
        1,
        n=500,
        controls=[(wrap(np.positive), 1 / 2), (wrap(np.square), 1 / 3)],
        rng=1,
    ),
    "rejection": lambda wrap: (
        mc.rejection_sample(wrap(log_normal), cauchy(wrap), bound=4, n=99, rng=1).draws
    ),
    "importance draws": first_of_two_samples,
    "random walk": lambda wrap: chains(wrap(log_normal), mc.RandomWalk(2)),
    "hastings ratio": lambda wrap: chains(
        log_normal, mc.Proposal(halfway, wrap(log_halfway))
    ),
}


@pytest.mark.parametrize("run", RUNS.values(), ids=RUNS)
def test_reusing_an_array_changes_no_bit(run):
    np.testing.assert_array_equal(run(sharing()), run(lambda function: function))


def test_a_proposal_density_may_write_to_its_arguments():
    def in_place(new, old):
        old /= 2
        new -= old
        return log_normal(new)

    np.testing.assert_array_equal(
        chains(log_normal, mc.Proposal(halfway, in_place)),
        chains(log_normal, mc.Proposal(halfway, log_halfway)),
    )
