"""Importance sampling (chapter 7)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._core.arguments import Array, count, room_for
from .._core.densities import LogRatio, warn_of_nans
from .._core.estimate import Estimate
from .._core.functions import BatchFunction, Function
from .._core.streams import Seed, generator, in_batches, open_uniform
from .._core.summary import Summary, log_mean
from .._core.tails import FEWEST, excesses, pareto_shape
from .._core.trust import doubt, heavy_tail, warn
from .discrete import pick

_LOW_ESS = 10


def importance_sample(
    log_target: Any,
    proposal: Any,
    *,
    n: float,
    vectorized: bool = True,
    rng: Seed = None,
) -> "ImportanceSample":
    """Draw from g, and weight each draw by f / g so that it speaks for f.

    Parameters
    ----------
    log_target : callable or distribution
        The log of f, up to a constant of any size.
    proposal : distribution
        The distribution g. It must reach everywhere that f is positive, and should
        have the heavier tails.
    n : int
        The number of draws, at least 2.
    vectorized : bool
        False if the log densities take one point at a time.

    Warns
    -----
    MonteCarloWarning
        If the weights seem to have an infinite variance, or a few carry the sample.

    Examples
    --------
    >>> import mclib as mc
    >>> from scipy import stats
    >>> sample = mc.importance_sample(lambda x: -(x**2) / 2, stats.t(3), n=1e5, rng=1)
    >>> round(sample.expectation(lambda x: x**2).value, 1)
    1.0
    >>> round(sample.log_constant.value, 1)  # log(sqrt(2 pi))
    0.9
    """
    n, rng = count(n, minimum=2), generator(rng)
    log_ratio = LogRatio(log_target, proposal, vectorized)
    room_for(n, 2 * log_ratio.proposal.width + 6)

    draws = np.copy(log_ratio.proposal.draw(n, rng))  # draw may reuse its array
    log_weights = in_batches(log_ratio, draws)
    if log_weights.max() == -np.inf:
        raise ValueError(
            f"All {n:,} weights are zero: log_target was -inf or NaN at every draw. "
            "Use a proposal that reaches the target's support."
        )
    warn_of_nans([log_ratio.target])
    sample = ImportanceSample(draws, log_weights)
    if problem := sample._doubt():
        warn(problem)
    return sample


@dataclass(frozen=True, repr=False, eq=False)
class ImportanceSample:
    """The result of :func:`importance_sample`.

    Attributes
    ----------
    draws : numpy.ndarray
        The draws from the proposal, shape ``(n,)`` or ``(n, d)``.
    log_weights : numpy.ndarray
        ``log f - log g`` at each draw, not normalized.
    """

    draws: Array
    log_weights: Array

    @property
    def weights(self) -> Array:
        """The weights, normalized to sum to 1."""
        # Subtracting the largest keeps exp in range, and cancels in the ratio.
        w = np.exp(self.log_weights - self.log_weights.max())
        return w / w.sum()

    def expectation(self, h: Function, *, vectorized: bool = True) -> Estimate:
        """Estimate the target's mean of ``h``, self-normalized.

        ``h`` is not evaluated at draws of weight zero.
        """
        w = self.weights
        alive = w > 0
        w, values = w[alive], BatchFunction(h, "h", vectorized)(self.draws[alive])
        # Measured from one of its values, a constant h has exactly no variance.
        origin = values[np.argmax(w)]
        mean = float(origin + np.sum(w * (values - origin)))
        # By the delta method the error is a sum of n nearly independent terms.
        terms = np.zeros(len(alive))
        terms[alive] = w * (values - mean)
        summary = Summary().including(terms)
        if problem := doubt(summary, "weighted values of h"):
            warn(problem)
        return Estimate(mean, summary.spread, len(terms), df=max(self.ess - 1, 1))

    @property
    def log_constant(self) -> Estimate:
        """The log of the target's integral. The proposal must be normalized."""
        return log_mean(self.log_weights)[0]

    @cached_property
    def ess(self) -> float:
        """The effective sample size, from ``n`` for equal weights down to 1."""
        return float(1 / np.square(self.weights).sum())

    @cached_property
    def pareto_k(self) -> float:
        """The shape of the weights' tail. Their variance is infinite from 0.5.

        It is ``-inf`` if the largest weights are tied, and ``inf`` if there are too
        few weights above zero to tell.
        """
        descending, length = self._tail()
        if length < FEWEST or descending[FEWEST] == 0:
            return math.inf
        over = excesses(descending, length)
        return pareto_shape(over) if len(over) >= FEWEST else -math.inf

    def resample(self, n: float, rng: Seed = None) -> Array:
        """Pick ``n`` of the draws, with replacement, in proportion to their weights."""
        n = count(n)
        room_for(n, 3 + self.draws[0].size)
        picks = pick(self.weights, open_uniform(n, generator(rng)))
        return self.draws[picks]

    def __repr__(self) -> str:
        return (
            f"ImportanceSample({len(self.draws):,} draws, ESS {self.ess:,.0f}, "
            f"Pareto k {self.pareto_k:.2f})"
        )

    def _tail(self) -> tuple[Array, int]:
        """Sort the weights, and say how many Pareto smoothing counts as the tail."""
        n = len(self.log_weights)
        return np.sort(self.weights)[::-1], math.ceil(min(n / 5, 3 * math.sqrt(n)))

    def _doubt(self) -> str | None:
        descending, length = self._tail()
        n, spread = len(descending), Summary().including(descending).spread
        # Weights that are all near their mean do no harm, whatever their shape.
        uneven = descending[0] > 2 / n
        advice = "Use a proposal that is closer to the target and has heavier tails."
        if uneven and heavy_tail(descending, length, 1 / n, spread, margin=2):
            return (
                f"The weights have a heavy tail (Pareto k = {self.pareto_k:.2f}; the "
                "variance is infinite from 0.5), so estimates and their error bars "
                f"cannot be trusted. {advice}"
            )
        if self.ess < min(_LOW_ESS, n / 2):
            return (
                f"The effective sample size is only {self.ess:.1f} of {n:,} draws, so "
                f"estimates and their error bars cannot be trusted. {advice}"
            )
        return None
