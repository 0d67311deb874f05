"""The particle filter (chapter 16)."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, count, finite, room_for, show
from .._core.densities import warn_of_nans
from .._core.streams import Rng, Seed, generator, require_own_randomness
from .._core.trust import warn
from .checked import Checked, require_no_nan
from .model import POMP, Theta, observations, parameters
from .particles import Particles
from .resampling import scheme

_LOWEST_ESS = 4
"""Below this effective sample size, the weights are said to have collapsed."""


class Filter:
    """The filter, with its model, data and settings, which it checks."""

    def sweep(
        self, theta: Theta, rng: Rng
    ) -> Iterator[tuple[float, Particles, Array | None]]:
        """Yield each observation's log-likelihood, and the particles that it weighted.

        The third item holds their parents, if they were resampled on the way.
        """
        particles = Particles(self.model, theta, self.n, rng)
        due = False
        for t, y in enumerate(self.data):
            parents = particles.resample(self.scheme) if due else None
            particles.predict(t, theta)
            term = 0.0 if y is None else particles.weigh(y, t, theta)
            yield term, particles, parents
            if term == -math.inf:
                return
            # A missing observation changes no weight, so it calls for no resampling.
            due = y is not None and particles.ess <= self._below * self.n

    def __init__(
        self,
        model: POMP,
        data: Any,
        n: float,
        resample_below: float,
        resampling: str,
        name: str = "n",
    ) -> None:
        self.model, self.data = Checked(model), observations(data)
        self.n, self.scheme, self._name = count(n, name), scheme(resampling), name
        self._below = finite(resample_below, "resample_below")
        if not 0 <= self._below <= 1:
            raise ValueError(
                "resample_below is a share of the particles, from 0 to 1, "
                f"but it is {show(resample_below)}."
            )

    def afresh(self) -> "Filter":
        """Return a copy for one job, so that it counts only its own NaNs."""
        plan = copy.copy(self)
        plan.model = Checked(self.model.source)
        return plan

    def loglik(self, theta: Theta, rng: Rng) -> tuple[float, float, int]:
        """Return the log-likelihood, the lowest ESS, and where that was."""
        total, lowest, worst = 0.0, math.inf, 0
        with np.errstate(all="ignore"):  # NaN and infinity are reported in our words
            for t, (term, particles, _) in enumerate(self.sweep(Theta(theta), rng)):
                total += term
                if (ess := particles.ess if term > -math.inf else 0.0) < lowest:
                    lowest, worst = ess, t
        return total, lowest, worst

    def collapse(self, ess: float, t: int) -> str | None:
        """Say what is wrong with this effective sample size, if anything is."""
        where = f"data[{t}] = {show(self.data[t])}"
        advice = f"Raise {self._name}, or check that observation and the parameters."
        if ess == 0:
            return (
                f"No particle could have given {where}: every weight was zero, so the "
                f"estimate of the log-likelihood is -inf. {advice}"
            )
        if ess < _LOWEST_ESS and self.data[t] is not None:
            if self._below < 0.5:
                advice = "Raise resample_below to 0.5 or more."
            return (
                f"The weights collapsed at {where}, to an effective sample size of "
                f"{ess:.1f} out of {self.n:,}. The log-likelihood is probably too low, "
                f"and may be far too low. {advice}"
            )
        return None

    def require_own_randomness(self, theta: Theta) -> None:
        """Refuse a generator other than ``rng``, which each worker would copy."""

        def trial(rng: Rng) -> Array:
            x = self.model.initial(theta, min(self.n, 1000), rng)
            for t in range(min(len(self.data), 50)):
                x = self.model.step(x, t, theta, rng)
            return x

        with np.errstate(all="ignore"):
            require_own_randomness(trial)


@dataclass(frozen=True, repr=False, eq=False)
class FilterRun:
    """The result of :func:`~mclib.particle_filter`, for ``T`` observations.

    Attributes
    ----------
    loglik : float
        The log of an unbiased estimate of the likelihood. For its error, use
        :func:`~mclib.log_likelihood`.
    logliks : numpy.ndarray
        Its ``T`` terms: the log density of each observation given the earlier ones,
        and 0 for a missing one.
    ess : numpy.ndarray
        The effective sample size at each observation, before any resampling.
    means : numpy.ndarray
        The mean of each state given the data up to it, shape ``(T,)`` or ``(T, d)``.
    paths, weights : numpy.ndarray or None
        If asked for, the ancestors of each last particle, shape ``(n, T)`` or
        ``(n, T, d)``, and its weight. They stand for the path given all the data, but
        at early times few of them differ.
    """

    loglik: float
    logliks: Array
    ess: Array
    means: Array
    paths: Array | None = None
    weights: Array | None = None

    def __repr__(self) -> str:
        return (
            f"FilterRun({len(self.ess):,} observations, log-likelihood "
            f"{self.loglik:.1f}, lowest ESS {self.ess.min():,.0f})"
        )


def particle_filter(
    model: POMP,
    data: Any,
    theta: Any,
    *,
    n: float,
    resample_below: float = 1.0,
    resampling: str = "systematic",
    paths: bool = False,
    rng: Seed = None,
) -> FilterRun:
    """Follow the hidden state through the data, and estimate the likelihood.

    One run cannot tell how accurate it is. :func:`log_likelihood` repeats it.

    Parameters
    ----------
    model : POMP
        The model.
    data : list, array or pandas.Series
        The observations in order, one to a row. NaN marks a missing one. A row that
        is only partly NaN goes to ``log_measure``, which must leave those parts out.
    theta : dict
        The parameters, each a number.
    n : int
        The number of particles.
    resample_below : float
        Resample when the effective sample size is at most this share of ``n``: 1 for
        every observation, and 0 for none.
    resampling : {"systematic", "stratified", "multinomial"}
        The scheme, as in :func:`mclib.pomp.resample`.
    paths : bool
        Keep each particle's ancestors. Only then does memory grow as ``n * len(data)``.

    Warns
    -----
    MonteCarloWarning
        If the effective sample size falls below 4, and once if ``log_measure``
        returned NaN. If every weight is zero the filter stops: from there on
        ``logliks`` is -inf, ``ess`` is 0 and ``means`` is NaN, and there are no paths.

    Examples
    --------
    >>> import mclib as mc
    >>> flow = mc.datasets.nile()["volume"]
    >>> theta = {"q": 1469.1, "r": 15099, "m0": 1120, "v0": 100**2}
    >>> run = mc.particle_filter(mc.pomp.local_level(), flow, theta, n=50_000, rng=1)
    >>> round(run.loglik), run.means.shape
    (-638, (100,))
    """
    plan, theta = Filter(model, data, n, resample_below, resampling), parameters(theta)
    length = len(plan.data)
    logliks, ess = np.full(length, -np.inf), np.zeros(length)
    history: list[tuple[Array, Array | None]] = []
    with np.errstate(all="ignore"):  # NaN and infinity are reported in our words
        for t, (term, now, parents) in enumerate(plan.sweep(theta, generator(rng))):
            if t == 0:
                means = np.full((length, *now.x.shape[1:]), np.nan)
                room_for(plan.n, length * (2 * now.x[0].size + 1) if paths else 0)
            if term > -math.inf:
                logliks[t], ess[t], means[t] = term, now.ess, _mean(now, t, theta)
            if paths:
                history.append((now.x.copy(), parents))

    warn_of_nans([plan.model.tally])
    if problem := plan.collapse(ess.min(), int(ess.argmin())):
        warn(problem)
    summary = float(logliks.sum()), logliks, ess, means
    if not paths or term == -math.inf:
        return FilterRun(*summary)
    return FilterRun(*summary, _ancestors(history), now.weights / now.weights.sum())


def _mean(particles: Particles, t: int, theta: Theta) -> Array:
    w, x = particles.weights, particles.x
    total = np.einsum("i,i...", w, x)
    if not math.isfinite(total.sum() if total.ndim else total):
        require_no_nan(x, t, theta)
        total = np.einsum("i,i...", w[w > 0], x[w > 0])  # 0 times infinity is NaN
    return total / particles.total


def _ancestors(history: list[tuple[Array, Array | None]]) -> Array:
    """Follow each last particle back through its parents."""
    line, states = np.arange(len(history[0][0])), []
    while history:
        x, parents = history.pop()
        states.append(x[line])
        line = line if parents is None else parents[line]
    return np.stack(states[::-1], axis=1)
