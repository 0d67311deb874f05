"""Getting Hamiltonian chains under way, from a start that may be poor."""

from collections.abc import Sequence

import numpy as np

from .._core.arguments import Array, show
from .._core.streams import Rng
from .gradients import Gradient, forgiving, widths
from .leap import LogDensity, leap

_STEEP = 100  # a slope of this much a width is a hundred standard deviations out
_LARGEST_LEAP = 100  # coordinates


@np.errstate(all="ignore")
def launch(
    log_f: LogDensity, gradient: Gradient, x: Array, streams: Sequence[Rng]
) -> tuple[Array, Array]:
    """Return the states from which warm-up begins, and the target's widths there.

    A chain far out in the tails leaps toward the mode, because tuning would take the
    length of its descent for the target's width.
    """
    x, scales, shape = x.copy(), widths(log_f, x), x.shape[1:]
    steep = np.abs(gradient(x) * scales).max(axis=1) > _STEEP
    for i in np.flatnonzero(steep & (x[0].size <= _LARGEST_LEAP)).tolist():
        # From a start such as all zeros, a leap could go straight down a funnel.
        nearby = x[i].ravel() + scales[i] * streams[i].standard_normal(x[i].size)
        inside = forgiving(log_f, nearby.reshape(1, *shape))[0] > -np.inf
        if better := leap(
            lambda points: log_f(points.reshape(-1, *shape)),
            nearby if inside else x[i].ravel(),
            np.diag(scales[i]),
        ):
            y = better[0].reshape(1, *shape)
            if np.isfinite(forgiving(gradient, y, scales.shape[1:])).all():
                x[i], scales[i] = y[0], widths(log_f, y)[0]
    return x, scales


@np.errstate(all="ignore")
def require_summit(log_f: LogDensity, start: Array, rng: Rng) -> None:
    """Refuse a log density that rises forever along a random line.

    Passing the energy in its place is a common slip. Paths would climb it slowly, each
    with the most steps allowed.
    """
    direction = rng.standard_normal(start.shape)
    for step in (direction, -direction):
        height = log_f(start[None])[0]
        while (higher := forgiving(log_f, (start + step)[None])[0]) > height:
            if max(np.abs(step).max(), higher) > 1e80:
                raise ValueError(
                    f"log_target keeps rising, to {higher:.3g} at {show(start + step)}"
                    ", so it seems to have no finite integral. Check its sign, and "
                    "that it is -inf outside the support."
                )
            height, step = higher, 2 * step
