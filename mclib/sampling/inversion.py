"""The transformation method: apply the inverse of the CDF to uniforms (chapter 5)."""

import math
from collections.abc import Callable
from functools import partial

from .._core.arguments import Array, count, exactly_one, reals, room_for, show
from .._core.distributions import discrete_owner, refuse_distribution, require_quantile
from .._core.functions import BatchFunction, Function, refuse_method
from .._core.streams import Seed, generator, in_batches, open_uniform
from .bisection import generalized_inverse


def inverse_transform(
    quantile: Function | None = None,
    *,
    cdf: Function | None = None,
    support: tuple[float, float] = (-math.inf, math.inf),
    n: float,
    vectorized: bool = True,
    rng: Seed = None,
) -> Array:
    """Draw ``n`` times from a distribution on the line, by inversion.

    Parameters
    ----------
    quantile : callable, optional
        The inverse of the CDF. It is never given 0 or 1.
    cdf : callable, optional
        The CDF, in place of ``quantile``. It is inverted to the last bit by
        bisection, at about 60 evaluations a draw. It may have jumps and flat parts.
    support : (float, float)
        An interval that holds all the probability. A formula for ``cdf`` need only
        be right inside it, unless the lower end has a probability of its own.
    vectorized : bool
        False if the function takes one number at a time.

    Examples
    --------
    >>> import mclib as mc
    >>> exact = mc.inverse_transform(lambda u: u**0.5, n=5, rng=1)
    >>> numerical = mc.inverse_transform(cdf=lambda x: x**2, support=(0, 1), n=5, rng=1)
    >>> bool(abs(exact - numerical).max() < 1e-12)
    True
    """
    exactly_one(quantile=quantile, cdf=cdf)
    n, rng, ends = count(n), generator(rng), reals(support, "support")
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(
            f"support must be (low, high) with low < high, but it is {show(support)}."
        )
    room_for(n, 2)
    refuse_method(cdf, "cdf", {"ppf", "icdf", "pdf", "pmf", "sf"}, "its cdf")
    if (table := discrete_owner(cdf)) is not None:
        # SciPy's newer discrete CDFs slope between the integers, and are not steps.
        quantile = table.ppf if hasattr(table, "ppf") else table.icdf
    inverse: Callable[[Array], Array]
    if quantile is not None:
        require_quantile(quantile)
        inverse = partial(_apply, BatchFunction(quantile, "quantile", vectorized), ends)
    elif cdf is not None:
        refuse_distribution(cdf, "cdf", "cdf")
        inverse = partial(
            generalized_inverse, BatchFunction(cdf, "cdf", vectorized), ends
        )

    return in_batches(inverse, open_uniform(n, rng))


def _apply(quantile: BatchFunction, support: Array, u: Array) -> Array:
    x = quantile(u)
    inside = (x >= support[0]) & (x <= support[1])
    quantile.require(inside, u, x, f"That is outside support = {show(support)}.")
    return x
