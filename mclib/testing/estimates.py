"""Assertions about estimates and their standard errors."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._core.arguments import Array, count, finite, probability, show
from .._core.estimate import Estimate, rounded
from .._core.summary import Summary
from .mismatch import ALPHA, Mismatch, sample


def assert_close(
    estimate: Estimate,
    truth: float | Estimate,
    *,
    slack: float = 0.0,
    alpha: float = ALPHA,
) -> None:
    """Assert that an estimate is within its error of a number or of another estimate.

    The level is asymptotic: it rests on the central limit theorem.

    Parameters
    ----------
    truth : float or Estimate
        An exact value, or an independent estimate of the same quantity.
    slack : float
        A known bias, which is allowed on top of the random error.

    Examples
    --------
    >>> import math
    >>> import mclib as mc
    >>> mc.testing.assert_close(mc.Estimate(3.15, 0.01, 1000), math.pi)
    """
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate must be an mc.Estimate, but it is {show(estimate)}.")
    level = 1 - probability(alpha, "alpha")
    sides = [estimate, truth] if isinstance(truth, Estimate) else [estimate]
    reach = math.hypot(*(e.interval(level)[1] - e.value for e in sides))
    target = finite(float(truth), "truth")
    if not abs(estimate.value - target) <= reach + slack < math.inf:
        leeway = f", give or take {reach + slack:.2g}" if reach + slack else ""
        raise Mismatch(
            f"{target:.6g}{leeway}", rounded(estimate.value, estimate.stderr)
        )


def assert_mean(
    values: ArrayLike, truth: float, *, slack: float = 0.0, alpha: float = ALPHA
) -> None:
    """Assert that independent values have the mean ``truth``, by Student's t.

    The level is exact for normal values and asymptotic otherwise. ``slack`` is as
    in :func:`assert_close`.
    """
    mean = Summary().including(sample(values, "values", 2)).estimate()
    assert_close(mean, truth, slack=slack, alpha=alpha)


def assert_proportion(
    hits: int, trials: int, p: float, *, slack: float = 0.0, alpha: float = ALPHA
) -> None:
    """Assert that a count is binomial, with a chance within ``slack`` of ``p``.

    The level is exact.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.testing.assert_proportion(943, 1000, 0.95)
    """
    hits, slack = count(hits, "hits", minimum=0), finite(slack, "slack")
    trials = count(trials, "trials", minimum=max(hits, 1))
    if not 0 <= finite(p, "p") <= 1:
        raise ValueError(f"p must lie between 0 and 1, but it is {p}.")
    too_few = stats.binom.cdf(hits, trials, max(p - slack, 0))
    too_many = stats.binom.sf(hits - 1, trials, min(p + slack, 1))
    if min(too_few, too_many) < probability(alpha, "alpha") / 2:
        raise Mismatch(
            f"a share of about {p:.4g}", f"{hits / trials:.4g} ({hits:,} of {trials:,})"
        )


def assert_honest(
    values: ArrayLike, stderrs: ArrayLike, *, slack: float = 0.1, alpha: float = ALPHA
) -> None:
    """Assert that independent estimates vary as much as their standard errors say.

    It compares their standard deviation with the root mean square of ``stderrs``.
    The level is asymptotic, by the delta method on the log of that ratio.

    Parameters
    ----------
    values, stderrs : array
        From at least 100 runs.
    slack : float
        The relative difference allowed on top of the random error.
    """
    x, s = sample(values, "values", 100), sample(stderrs, "stderrs", 100)
    if len(x) != len(s):
        raise ValueError(f"There are {len(x)} values but {len(s)} stderrs.")
    if (s < 0).any():
        raise Mismatch("standard errors of 0 or more", f"{s.min():.3g}")
    (actual, a), (claimed, c) = _size(x - x.mean()), _size(s)
    # A sample that happens to lack extremes understates its own noise, so never go
    # below the noise of normal values.
    noise = 0.5 * math.sqrt(max(float(np.var(a - c)), 2) / len(x))
    allowed = (
        math.log1p(finite(slack, "slack"))
        + stats.norm.isf(probability(alpha, "alpha") / 2) * noise
    )
    if not actual:
        raise Mismatch("estimates that vary from run to run", f"{x[0]:.6g} every time")
    if not (claimed and abs(math.log(actual / claimed)) <= allowed):
        raise Mismatch(
            f"a standard error near {actual:.2g}, which is how much the estimate "
            "varies from run to run",
            f"a standard error of about {claimed:.2g}",
        )


def _size(x: Array) -> tuple[float, Array]:
    """Return the root mean square of ``x``, and each square over the mean square."""
    rms = math.hypot(*x) / math.sqrt(len(x))
    return rms, np.square(x / rms) if rms else x
