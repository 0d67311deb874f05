"""The log-likelihood with a standard error, from replicated filters (chapter 16)."""

import math
from typing import Any

import numpy as np

from .._core.arguments import count
from .._core.densities import Target, warn_of_nans
from .._core.estimate import Estimate
from .._core.streams import Rng, Seed, generator, run_all, split, worker_count
from .._core.summary import log_mean
from .._core.trust import doubt, warn
from .filtering import Filter
from .model import POMP, Theta, parameters


def replicated(
    plan: Filter, theta: Theta, filters: int, rng: Rng, workers: int
) -> tuple[Estimate, str | None, list[Target]]:
    """Return the estimate, any reason to distrust it, and the tallies of NaNs."""
    jobs = [(plan, theta, stream) for stream in split(rng, filters)]
    runs, tallies = zip(*run_all(_one, jobs, workers), strict=True)
    # What is unbiased is the likelihood, so average that and take the log last.
    estimate, summary = log_mean(np.array([run[0] for run in runs]))
    problem = _doubt(plan, runs) or doubt(summary, "estimates of the likelihood")
    return estimate, problem, list(tallies)


def _one(
    plan: Filter, theta: Theta, rng: Rng
) -> tuple[tuple[float, float, int], Target]:
    plan = plan.afresh()
    return plan.loglik(theta, rng), plan.model.tally


def _doubt(plan: Filter, runs: tuple[tuple[float, float, int], ...]) -> str | None:
    logliks, ranked = np.array([run[0] for run in runs]), sorted(r[1:] for r in runs)
    if dead := int(np.sum(logliks == -np.inf)):
        return f"{dead} of {len(runs)} filters failed. {plan.collapse(*ranked[0])}"
    # Filters that collapse at the same place can agree, and all be wrong.
    if problem := plan.collapse(*ranked[len(runs) // 2]):
        return f"Most of the filters had this fault. {problem}"
    # If the logs are normal with variance v, the mean of the likelihoods has a
    # relative variance of (exp(v) - 1) / filters, most of it from runs not yet seen.
    if (spread := float(logliks.std(ddof=1))) > math.sqrt(math.log1p(len(runs) / 2)):
        return (
            f"The log-likelihoods of the {len(runs):,} filters have a standard "
            f"deviation of {spread:.2g}, so their average rests on the luckiest few, "
            "and its error bar cannot be trusted. Raise n until that is below 1."
        )
    return None


def log_likelihood(
    model: POMP,
    data: Any,
    theta: Any,
    *,
    n: float,
    filters: int = 10,
    resample_below: float = 1.0,
    resampling: str = "systematic",
    rng: Seed = None,
    workers: int = 1,
) -> Estimate:
    """Estimate the log-likelihood, as the log of the mean over independent filters.

    The other arguments are those of :func:`particle_filter`.

    Parameters
    ----------
    n : int
        The number of particles in each filter.
    filters : int
        The number of filters, at least 2. It is the ``n`` of the result.
    workers : int
        The number of processes, or -1 for one per core. The result is the same.

    Warns
    -----
    MonteCarloWarning
        If any filter lost every particle, the weights of most collapsed, or the
        filters differ too widely for their number.

    Examples
    --------
    >>> import mclib as mc
    >>> flow = mc.datasets.nile()["volume"]
    >>> theta = {"q": 1469.1, "r": 15099, "m0": 1120, "v0": 100**2}
    >>> estimate = mc.log_likelihood(mc.pomp.local_level(), flow, theta, n=5000, rng=1)
    >>> round(estimate.value), estimate.stderr < 0.1
    (-638, True)
    """
    plan, theta = Filter(model, data, n, resample_below, resampling), parameters(theta)
    filters, workers = count(filters, "filters", minimum=2), worker_count(workers)
    if workers > 1:
        plan.require_own_randomness(theta)
    estimate, problem, tallies = replicated(
        plan, theta, filters, generator(rng), workers
    )
    warn_of_nans(tallies)
    if problem:
        warn(problem)
    return estimate
