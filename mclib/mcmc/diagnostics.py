"""How much a run of chains is worth, and whether they agree (chapter 12)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arguments import Array, count, reals
from .._core.estimate import Estimate
from .._core.summary import Summary
from .._core.trust import doubt, warn
from ..sampling import ImportanceSample
from . import statistics
from .verdict import FEWEST_DRAWS, stuck


def ess(draws: Any) -> Any:
    """Return the bulk effective sample size, as ArviZ defines it.

    Parameters
    ----------
    draws : array or Chains
        Shape ``(chains, n)``, or ``(n,)`` for one chain, with ``n`` at least 4. Shape
        ``(chains, n, d)`` gives an array of ``d`` results.

    Warns
    -----
    MonteCarloWarning
        If a chain is constant. The result is then 1, where ArviZ's can be the full
        number of draws.

    Examples
    --------
    >>> import mclib as mc
    >>> import numpy as np
    >>> independent = np.random.default_rng(1).normal(size=(4, 1000))
    >>> 3000 < mc.ess(independent) < 5000
    True
    """
    return _each(draws, statistics.bulk_ess, if_stuck=1.0)


def rhat(draws: Any) -> Any:
    """Return the rank-normalized split R-hat, which is near 1 if the chains agree.

    ``draws`` is as in :func:`ess`. Unlike ArviZ, it compares the two halves of a
    single chain, and gives infinity and a warning if a chain is constant.
    """
    return _each(draws, statistics.rank_rhat, if_stuck=math.inf)


def mcse(draws: Any) -> Any:
    """Return the standard error of the mean, allowing for autocorrelation.

    ``draws`` is as in :func:`ess`. Each chain is cut in two, so that a drift raises the
    error. A constant chain gives infinity and a warning.
    """
    return _each(draws, lambda x: statistics.mean_error(x)[0], if_stuck=math.inf)


def autocorrelation(draws: Any, lags: int | None = None) -> Array:
    """Return the correlation between states 0, 1, ..., ``lags`` steps apart.

    It pools the chains, each measured from its own mean. ``draws`` is as in
    :func:`ess`, and ``lags`` is ``n - 1`` by default.
    """
    x = _chains(draws)
    last = x.shape[1] - 1 if lags is None else count(lags, "lags", minimum=0)
    if last >= x.shape[1]:
        raise ValueError(f"lags is {last}, but a chain has only {x.shape[1]} draws.")

    def correlations(x: Array) -> Array:
        covariance = statistics.autocovariance(statistics.standardized(x)).mean(axis=0)
        return covariance[: last + 1] / covariance[0]

    return _each(x, correlations, if_stuck=np.ones(last + 1))


def batch_means(draws: Any, batches: int = 20) -> Estimate:
    """Estimate a mean, with the standard error of the averages of long batches.

    Parameters
    ----------
    draws : array
        Shape ``(chains, n)`` or ``(n,)``.
    batches : int
        How many to cut from each chain. Draws left over are dropped from its start.

    Warns
    -----
    MonteCarloWarning
        If the batches are too short to be nearly independent: under five effective
        draws each. Also if the draws have a heavy tail.
    """
    x, batches = _chains(draws), count(batches, "batches")
    if x.ndim != 2:
        raise ValueError(
            f"draws has shape {x.shape}; pass one coordinate, (chains, n)."
        )
    if not 2 / len(x) <= batches <= x.shape[1]:
        raise ValueError(
            f"batches is {batches}, but there must be at least 2 in all, and no more "
            f"than the {x.shape[1]} draws of a chain."
        )
    x = x[:, x.shape[1] % batches :]
    means = Summary().including(x.reshape(len(x) * batches, -1).mean(axis=1)).estimate()
    each = _each(x, lambda x: statistics.mean_error(x)[1], if_stuck=math.inf) / means.n
    if each < 5:
        warn(
            f"A batch holds only {each:.2g} effective draws, so the standard error may "
            "be too small. Use fewer batches, or a longer run."
        )
    elif means.stderr and (problem := doubt(Summary().including(x.ravel()), "draws")):
        warn(problem)
    return Estimate(means.value, means.stderr, x.size, df=means.n - 1)


def require_sound(draws: Array) -> None:
    """Check draws that no sampler of ours made."""
    _warn_if_transposed(_chains(draws))


def _warn_if_transposed(x: Array) -> None:
    if len(x) > x.shape[1]:
        warn(f"draws has {len(x)} chains of {x.shape[1]} draws. Is it transposed?")


def _chains(draws: Any) -> Array:
    if isinstance(draws, ImportanceSample):
        raise TypeError(
            "draws is an importance sample, whose weights would be ignored. Use its "
            "own .ess, and .expectation(h) for a mean and its error."
        )
    x = np.atleast_2d(reals(getattr(draws, "draws", draws), "draws"))
    if x.shape[1] < FEWEST_DRAWS or not x.size:
        raise ValueError(
            f"draws needs at least {FEWEST_DRAWS} draws per chain, but its shape, "
            f"(chains, n), is {x.shape}."
        )
    if not np.isfinite(x).all():
        raise ValueError(f"draws must be finite, but holds {x[~np.isfinite(x)][0]}.")
    return x


def _each(draws: Any, statistic: Callable[[Array], Any], if_stuck: Any) -> Any:
    """Apply a statistic to each coordinate."""
    x = _chains(draws)
    _warn_if_transposed(x)
    columns = np.moveaxis(x.reshape(*x.shape[:2], -1), 2, 0)
    if still := max(stuck(column) for column in columns):
        warn(f"{still} of {len(x)} chains never moved, so they cannot be trusted.")
    results = [if_stuck if stuck(column) else statistic(column) for column in columns]
    if x.ndim == 2:
        return results[0]
    return np.stack(results, axis=-1).reshape(*np.shape(if_stuck), *x.shape[2:])
