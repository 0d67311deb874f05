"""The exact filter for the local-level model (chapter 16)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, reals, show
from .examples import require_variances
from .model import Theta, named, observations


@dataclass(frozen=True, repr=False, eq=False)
class KalmanRun:
    """The result of :func:`kalman_filter`. Any axes of ``theta`` follow that of time.

    Attributes
    ----------
    loglik : float or numpy.ndarray
        The log-likelihood.
    logliks : numpy.ndarray
        Its term for each observation.
    means, variances : numpy.ndarray
        Those of each state, given the data up to it.
    """

    loglik: Any
    logliks: Array
    means: Array
    variances: Array

    def __repr__(self) -> str:
        shape = np.shape(self.loglik)
        value = f"of shape {shape}" if shape else f"{self.loglik:.5f}"
        return f"KalmanRun({len(self.means):,} observations, log-likelihood {value})"


def kalman_filter(data: Any, theta: Any) -> KalmanRun:
    """Filter exactly under :func:`local_level`, as a check on the Monte Carlo methods.

    Parameters
    ----------
    data : list, array or pandas.Series
        One number for each time, with NaN for a missing one.
    theta : dict
        ``q``, ``r``, ``m0`` and ``v0``. Arrays are broadcast together, so that one call
        covers a grid of parameters.

    Examples
    --------
    >>> import mclib as mc
    >>> theta = {"q": 1469.1, "r": 15099, "m0": 1120, "v0": 100**2}
    >>> mc.pomp.kalman_filter(mc.datasets.nile()["volume"], theta)
    KalmanRun(100 observations, log-likelihood -638.29114)
    """
    series, (q, r, mean, variance) = _series(data), _parameters(theta)
    rows = []
    for y in series:
        variance, term = variance + q, np.zeros_like(q)
        if y is not None:
            surprise, total = y - mean, variance + r
            term = -0.5 * (np.log(2 * np.pi * total) + surprise / total * surprise)
            gain = variance / total
            mean, variance = mean + gain * surprise, gain * r
        rows.append((term, mean, variance))
    logliks, means, variances = map(np.array, zip(*rows, strict=True))
    loglik = logliks.sum(axis=0)
    return KalmanRun(loglik if q.ndim else float(loglik), logliks, means, variances)


def _series(data: Any) -> list[Any]:
    series = observations(data)
    if np.ndim(data) != 1:
        raise ValueError(f"data must have shape (T,), but it has {np.shape(data)}.")
    return series


def _parameters(theta: Any) -> tuple[Array, ...]:
    given, values = Theta(named(theta, "theta")), Theta()
    for name in ("q", "r", "m0", "v0"):
        values[name] = reals(given[name], f"theta[{name!r}]")
        if not np.isfinite(values[name]).all():
            raise ValueError(f"{name} must be finite, but it is {show(given[name])}.")
    require_variances(values)
    return tuple(np.broadcast_arrays(*values.values()))
