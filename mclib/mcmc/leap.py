"""Bringing a chain in from a start far out in the tails.

A random walk needs thousands of steps to come down a long, narrow valley, and learns
the wrong shape on the way. A quadratic fitted to the log density crosses it at once.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._core.arguments import Array

LogDensity = Callable[[Array], Array]

_FRACTIONS = 2.0 ** np.arange(1, -14, -1)  # of Newton's step, in case it overshoots
_LADDER = np.outer([1, -1], 2.0 ** np.arange(-6, 7)).ravel()  # multiples of an axis


def far(gain: Array, d: int) -> Array:
    """Say whether a rise in log density is too large to happen by chance."""
    return gain > 2 * d + 10  # a typical point lies d / 2 below the mode


def leap(log_f: LogDensity, x: Array, axes: Array) -> tuple[Array, Array] | None:
    """Look for a far better point than ``x``, and return it with the axes there.

    A typical point is left alone. That keeps the chains dispersed, and out of the
    spikes of a density that is unbounded.
    """
    found, height = None, log_f(x[None])[0]
    straight = np.diag(np.abs(axes).max(axis=0))
    # The trial points are wild, and a user's formula may fail at them.
    with suppress(ArithmeticError, ValueError):
        for _ in range(10):
            x, straight = _slide(log_f, x, straight)
            # A coordinate against the edge of the support would block Newton's step.
            free = _inside(log_f, x, 8 * straight)
            x, axes = _slide(log_f, x, axes) if free.all() else (x, straight.copy())
            if free.any():
                x, axes[free] = _newton(log_f, x, axes[free])
            before, height = height, log_f(x[None])[0]
            if not far(height - before, len(x)):
                break
            found = x, axes
        return found and _slide(log_f, x, found[1])
    return found


def _slide(log_f: LogDensity, x: Array, axes: Array) -> tuple[Array, Array]:
    """Climb along each axis in turn, and cut it to the target's width along it.

    This makes headway where Newton cannot: on a straight slope, or against an edge.
    """
    axes, here = axes.copy(), log_f(x[None])[0]
    for axis in axes:
        for _ in range(50):
            unit = max(1.0, 1e-12 * abs(here))  # far out, 1 is lost in rounding
            trials = x + _LADDER[:, None] * axis
            values = log_f(trials)
            width = np.abs(_LADDER[values > here - unit]).max(initial=2.0**-7)
            axis *= width
            if values.max() > here + 3 * unit:
                x, here = trials[values.argmax()], values.max()
            elif 2.0**-6 <= width < 2.0**6:
                break
    return x, axes


def _inside(log_f: LogDensity, x: Array, steps: Array) -> Array:
    """Say which steps can be taken both ways without leaving the support."""
    return np.isfinite(log_f(x + steps) + log_f(x - steps))


def _newton(log_f: LogDensity, x: Array, axes: Array) -> tuple[Array, Array]:
    """Fit a quadratic by differences, step toward its top, and return its axes."""
    here, d, steps = log_f(x[None])[0], len(axes), axes / 2
    for _ in range(12):
        # Then, if the support is convex, it holds all the points used below.
        if (inside := _inside(log_f, x, 2 * steps)).all():
            break
        steps[~inside] /= 4
    i, j = np.triu_indices(d)
    points = np.concatenate([x + steps, x - steps, x + steps[i] + steps[j]])
    ahead, behind, both = np.split(log_f(points) - here, [d, 2 * d])
    curvature = np.empty((d, d))
    curvature[i, j] = curvature[j, i] = ahead[i] + ahead[j] - both
    slope, bend = (ahead - behind) / 2, -(ahead + behind)
    np.fill_diagonal(curvature, bend)
    if not np.isfinite(curvature).all():
        return x, axes

    # Where the density is not concave, the size of the curvature still gives a scale.
    size = np.sqrt(np.maximum(np.abs(bend), 1e-6))
    values, directions = np.linalg.eigh(curvature / np.outer(size, size))
    # Of all square roots, the symmetric one turns the axes least.
    turn = directions / np.sqrt(np.maximum(np.abs(values), 1e-6)) @ directions.T / size
    turn = settled(turn[None])[0]
    trials = x + _FRACTIONS[:, None] * (turn @ slope @ turn @ steps)
    gains = log_f(trials) - here
    return (trials[gains.argmax()], turn @ steps) if gains.max() > d else (x, axes)


def settled(rows: Array) -> Array:
    """Fix each row's sign and drop its last digits, which differ between processors.

    Round after round of tuning would magnify them, until one seed gave two chains.
    """
    largest = np.take_along_axis(rows, np.abs(rows).argmax(axis=2)[..., None], axis=2)
    return shortened(rows * np.sign(largest), 5) * (np.abs(rows / largest) > 1e-9)


def shortened(x: Array, digits: int) -> Array:
    """Keep about so many significant digits."""
    mantissa, exponent = np.frexp(x)
    return np.ldexp(np.round(mantissa, digits), exponent)
