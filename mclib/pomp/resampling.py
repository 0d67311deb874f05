"""Three ways to resample, each in time proportional to the number of particles.

Lay the ``n`` weights end to end, scaled to cover (0, n), and drop ``n`` points on that
line. A particle has one child for each point on its stretch. The schemes differ in
how the points fall. Each returns the running total of children, so none must search.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, one_of, reals, show
from .._core.streams import Rng, Seed, generator

Scheme = Callable[[Array, Rng], Array]


def _systematic(weights: Array, rng: Rng) -> Array:
    """The points are one apart, and share one random offset."""
    ends = _ends(weights)
    ends += rng.random()
    return ends.astype(np.intp)


def _stratified(weights: Array, rng: Rng) -> Array:
    """Each unit of the line has one point, at an offset of its own."""
    ends = _ends(weights)
    whole = ends.astype(np.intp)
    return whole + (rng.random(len(ends) + 1)[whole] < ends - whole)


def _multinomial(weights: Array, rng: Rng) -> Array:
    """The points are independent."""
    # NumPy gives what rounding leaves over to the last weight, which must not be 0.
    alive, children = np.flatnonzero(weights), np.zeros(len(weights), np.intp)
    children[alive] = rng.multinomial(len(weights), weights[alive] / weights.sum())
    return children.cumsum()


def _ends(weights: Array) -> Array:
    ends = weights.cumsum()
    # Dividing first makes the last end exactly n, so every point has a parent.
    ends /= ends[-1]
    ends *= len(ends)
    return ends


def parents(totals: Array) -> Array:
    """Turn the running total of children into the index of each child's parent."""
    # The parent of child i follows all the particles whose total is at most i.
    return np.bincount(totals)[: len(totals)].cumsum()


_SCHEMES = {
    "systematic": _systematic,
    "stratified": _stratified,
    "multinomial": _multinomial,
}


def scheme(resampling: Any) -> Scheme:
    """Check a ``resampling`` argument."""
    return _SCHEMES[one_of(resampling, "resampling", _SCHEMES)]


def resample(
    weights: ArrayLike, *, resampling: str = "systematic", rng: Seed = None
) -> Array:
    """Pick as many indices as there are weights, in proportion to those weights.

    Each index appears ``n * weight / sum(weights)`` times on average, and never if its
    weight is 0. The result is sorted.

    Parameters
    ----------
    weights : sequence of float
        They need not sum to 1.
    resampling : {"systematic", "stratified", "multinomial"}
        The last makes independent picks. The others spread them evenly, and so add
        less noise.

    Examples
    --------
    >>> import mclib as mc
    >>> mc.pomp.resample([2, 0, 1, 1], rng=1).tolist()
    [0, 0, 2, 3]
    """
    w = reals(weights, "weights")
    if w.ndim != 1 or not (w.any() and np.all((w >= 0) & (w < np.inf))):
        raise ValueError(
            "weights must be a list of finite numbers, none negative and not all 0, "
            f"but it is {show(weights)}."
        )
    return parents(scheme(resampling)(w / w.max(), generator(rng)))
