"""Particle marginal Metropolis-Hastings (chapter 17).

This is the Metropolis-Hastings of chapter 10, with the filter's estimate in place of
the likelihood. It is exact because the estimate is unbiased, and because the kernel
keeps the current state's estimate until a proposal is accepted.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arguments import Array, show
from .._core.densities import Target, log_density
from .._core.functions import Function
from .._core.streams import Rng, Seed
from .._core.trust import warn
from ..mcmc import Chains, RandomWalk
from ..mcmc.driver import Plan
from ..mcmc.kernel import Kernel
from ..mcmc.metropolis_hastings import Metropolis
from .filtering import Filter
from .model import POMP, named
from .space import Space
from .walks import FreeMove, LearningMove

_NOISIEST = 3
"""The largest standard deviation of the log-likelihood that draws no warning."""


class _Posterior(Target):
    """The log prior plus a new estimate of the log-likelihood, for one chain."""

    def __call__(self, points: Array) -> Array:
        log_f, theta = super().__call__(points), self._space.theta(points[0].tolist())
        fault: str | None = "log_prior is -inf or NaN there."
        if log_f[0] > -np.inf:  # elsewhere the model need not even be defined
            loglik, ess, t = self._filter.loglik(theta, self._rng)
            log_f = log_f + loglik
            fault = self._filter.collapse(ess, t) if ess == 0 else None
        if fault and self.points == 1:
            raise ValueError(f"A chain cannot start at {dict(theta)}. {fault}")
        return log_f

    def __init__(self, prior: Function, plan: Filter, space: Space, rng: Rng) -> None:
        super().__init__(prior, False, "log_prior")
        self._filter, self._space, self._rng = plan, space, rng


def pmmh(
    model: POMP,
    data: Any,
    log_prior: Any,
    start: Any,
    *,
    n: float,
    particles: float,
    fixed: Any = None,
    transforms: Any = None,
    proposal: RandomWalk | None = None,
    chains: int = 4,
    warmup: float | None = None,
    thin: int = 1,
    resample_below: float = 1.0,
    resampling: str = "systematic",
    progress: bool | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> Chains:
    """Sample the posterior of a model's parameters, with one filter for each step.

    ``start``, ``fixed`` and ``transforms`` are as in :func:`if2`. The arguments not
    listed below are those of :func:`particle_filter` and :func:`metropolis`. The draws
    have shape ``(chains, n, d)``, on the natural scale, and the names of ``start``.

    Parameters
    ----------
    log_prior : callable or dict
        ``log_prior(theta)``, the log prior density on the natural scale, whatever the
        transforms. Or a dict of independent priors, with a distribution or a log
        density for each parameter to estimate.
    n : int
        The draws to keep from each chain.
    particles : int
        The size of each filter. Any size gives the same posterior, but the chains mix
        well only if the log-likelihood's standard deviation is under about 2.
    proposal : RandomWalk, optional
        A walk on the transformed scale, with coordinates in the order of ``start``.
        By default each chain learns its covariance in warm-up, and then keeps it.
    warmup : int, optional
        The steps to discard first. By default 500 for each parameter.

    Warns
    -----
    MonteCarloWarning
        As :func:`metropolis` does, and if 30 more filters at some of the draws show
        that the log-likelihood's standard deviation is over 3.

    Examples
    --------
    >>> import mclib as mc
    >>> from scipy import stats
    >>> run = mc.pmmh(
    ...     mc.pomp.local_level(),
    ...     [2.1, 1.7, 2.6],
    ...     {"m0": stats.norm(0, 10)},
    ...     {"m0": 1},
    ...     fixed={"q": 0.1, "r": 0.1, "v0": 0.1},
    ...     n=1000, particles=50, chains=2, rng=1,
    ... )
    >>> round(float(run["m0"].mean()))
    2
    """
    filtering = Filter(model, data, particles, resample_below, resampling, "particles")
    space = Space(start, fixed, transforms)
    prior = _prior(log_prior, space)
    if not isinstance(proposal, RandomWalk | None):
        raise TypeError(
            f"proposal must be mc.RandomWalk(scale) or None, not {show(proposal)}."
        )
    plan = Plan(
        space.start, n, chains, warmup, thin, space.names, progress, rng, workers
    )
    steps = plan.warmup(500 * len(space.names))

    def kernel(x: Array, streams: Sequence[Rng]) -> Kernel:
        own = filtering.afresh()
        target = _Posterior(prior, own, space, streams[0])
        walk = (
            LearningMove(space, x, streams)
            if proposal is None
            else proposal._move(target, x, streams, steps)
        )
        chain = Metropolis(target, FreeMove(space, walk), x, streams)
        chain.targets = [target, own.model.tally]
        return chain

    result = plan.run(kernel, plan.starts, steps, together=False)
    if (noise := _noise(filtering, space, result.draws, plan.spare_stream)) > _NOISIEST:
        warn(
            f"The filter's log-likelihood has a standard deviation of {noise:.2g}, so "
            "a chain sticks wherever it was lucky, and may not have met its luckiest "
            "estimates yet. Raise particles until that is near 1."
        )
    return result


def _prior(log_prior: Any, space: Space) -> Function:
    """Check a ``log_prior`` argument, and make it a function of a point."""
    if not hasattr(log_prior, "keys"):
        if not callable(log_prior):
            raise TypeError(
                "log_prior must be a function of theta, or a dict of distributions by "
                f"parameter name, but it is {show(log_prior)}."
            )
        return lambda x: log_prior(space.theta(x))
    given = named(log_prior, "log_prior")
    space.require_known(given, "log_prior")
    if lacking := [name for name in space.names if name not in given]:
        raise ValueError(f"log_prior has no prior for {lacking}.")
    parts = [log_density(given[k], f"log_prior[{k!r}]", False) for k in space.names]
    return lambda x: sum(f.unchecked(x[j : j + 1])[0] for j, f in enumerate(parts))


def _noise(filtering: Filter, space: Space, draws: Array, rng: Rng) -> float:
    """Return the median, at five of the draws, of the log-likelihood's spread."""
    points, spreads = draws.reshape(-1, draws.shape[-1]), []
    for x in points[np.linspace(0, len(points) - 1, 5).astype(int)]:
        theta = space.theta(x.tolist())
        logliks = np.array([filtering.loglik(theta, rng)[0] for _ in range(6)])
        # An occasional zero is only a rejection. It is the high values that trap.
        alive = logliks[logliks > -np.inf]
        spreads.append(alive.std(ddof=1) if len(alive) > 1 else np.inf)
    return float(np.median(spreads))
