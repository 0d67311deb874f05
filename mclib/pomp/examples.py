"""The two models of chapters 16 and 17."""

from typing import Any

import numpy as np

from .._core.arguments import Array, show
from .._core.streams import Rng
from .model import POMP, Theta

_DAYS = 7


def local_level() -> POMP:
    """A random walk seen through noise. :func:`kalman_filter` solves it exactly.

    The level starts from N(``m0``, ``v0``), each step adds N(0, ``q``), and an
    observation is the level plus N(0, ``r``). The last three are variances.

    Examples
    --------
    >>> import mclib as mc
    >>> theta = {"q": 0, "r": 1, "m0": 5, "v0": 0}
    >>> mc.simulate(mc.pomp.local_level(), theta, length=3, rng=1).states.tolist()
    [[5.0, 5.0, 5.0]]
    """

    def initial(theta: Theta, n: int, rng: Rng) -> Array:
        require_variances(theta)
        return theta["m0"] + np.sqrt(theta["v0"]) * rng.standard_normal(n)

    def step(x: Array, t: int, theta: Theta, rng: Rng) -> Array:
        return x + np.sqrt(theta["q"]) * rng.standard_normal(len(x))

    def log_measure(y: Any, x: Array, t: int, theta: Theta) -> Array:
        _require_one(y)
        r = theta["r"]
        return np.square(x - y) * (-0.5 / r) - 0.5 * np.log(2 * np.pi * r)

    def measure(x: Array, t: int, theta: Theta, rng: Rng) -> Array:
        return x + np.sqrt(theta["r"]) * rng.standard_normal(len(x))

    return POMP(initial, step, log_measure, measure)


def sir() -> POMP:
    """An epidemic with weekly reports, as in King and Ionides's course.

    A state is ``(S, I, H)``: the susceptible, the infectious, and the recoveries of
    the week. It starts from ``(round(eta * N), 1, 0)``. Each day a susceptible person
    is infected at the weekly rate ``beta * I / N``, and an infectious one recovers at
    the rate ``mu``. The report is negative binomial, with mean ``rho * H`` and size
    ``k``.

    Examples
    --------
    >>> import mclib as mc
    >>> theta = {"beta": 3.6, "mu": 2, "rho": 0.06, "eta": 0.6, "N": 38_000, "k": 10}
    >>> mc.simulate(mc.pomp.sir(), theta, length=42, n=5, rng=1).states.shape
    (5, 42, 3)
    """

    def initial(theta: Theta, n: int, rng: Rng) -> Array:
        for name in ("beta", "mu"):
            _require(theta, name, theta[name] >= 0, "0 or more")
        for name in ("rho", "eta"):
            _require(theta, name, (theta[name] >= 0) & (theta[name] <= 1), "in [0, 1]")
        for name in ("N", "k"):
            _require(theta, name, theta[name] > 0, "above 0")
        x = np.zeros((n, 3), np.int64)
        x[:, 0], x[:, 1] = np.round(theta["eta"] * theta["N"]), 1
        return x

    def step(x: Array, t: int, theta: Theta, rng: Rng) -> Array:
        s, i, h = x[:, 0], x[:, 1], np.zeros(len(x), np.int64)
        contact = theta["beta"] / (theta["N"] * _DAYS)
        recovery = -np.expm1(-theta["mu"] / _DAYS)
        for _ in range(_DAYS):
            infected = rng.binomial(s, -np.expm1(-contact * i))
            recovered = rng.binomial(i, recovery)
            s, i, h = s - infected, i + infected - recovered, h + recovered
        return np.column_stack([s, i, h])

    def log_measure(y: Any, x: Array, t: int, theta: Theta) -> Array:
        from scipy.special import betaln, xlogy

        _require_one(y)
        if y < 0 or y % 1:
            raise ValueError(f"data[{t}] is {show(y)}, but must be a count of cases.")
        mean, k = theta["rho"] * x[:, 2], theta["k"]
        # xlogy(0, 0) is 0: with no recoveries, a report of 0 is certain.
        kernel = xlogy(y, mean / (mean + k)) - k * np.log1p(mean / k)
        return kernel - betaln(k, y + 1) - np.log(k + y)

    def measure(x: Array, t: int, theta: Theta, rng: Rng) -> Array:
        mean, k = theta["rho"] * x[:, 2], theta["k"]
        return rng.negative_binomial(k, k / (mean + k))

    return POMP(initial, step, log_measure, measure)


def require_variances(theta: Theta) -> None:
    """Check the parameters of the local-level model."""
    for name in ("q", "v0"):
        _require(theta, name, theta[name] >= 0, "0 or more")
    _require(theta, "r", theta["r"] > 0, "above 0")


def _require_one(y: Any) -> None:
    # A row as long as the batch would give each particle an observation of its own.
    if getattr(y, "size", 1) != 1:
        raise ValueError(f"This model observes one number at a time, not {y.size:,}.")


def _require(theta: Theta, name: str, holds: Any, rule: str) -> None:
    if not np.all(holds):
        value = np.ravel(theta[name])[np.argmin(holds)]
        raise ValueError(
            f"{name} must be {rule}, but it is {show(value)}. "
            "In if2 and pmmh, transforms= keeps a parameter in its range."
        )
