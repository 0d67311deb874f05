"""One interface to SciPy's several kinds of distribution, and to a user's own."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, require_function, show
from .functions import Function, refuse_method
from .streams import Rng, position
from .trust import warn
from .whole import numeric

# These take their batch along the last axis, though they draw it along the first.
_BATCH_LAST = ("dirichlet_frozen", "wishart_frozen", "invwishart_frozen")


@dataclass(frozen=True)
class Distribution:
    """A distribution of your own, accepted wherever one of SciPy's is.

    Attributes
    ----------
    draw : callable
        ``draw(n, rng)`` returns ``n`` independent draws, with shape ``(n,)`` or
        ``(n, d)``. It must take all its randomness from ``rng``.
    log_density : callable, optional
        ``log_density(x)`` returns one value for each point of a batch.
        ``expectation`` does without it.
    quantile : callable, optional
        ``quantile(u)`` turns independent uniforms, in an array with the shape of a
        batch, into draws. For a scalar variable it is the inverse of the CDF. Only
        the methods of ``expectation`` other than ``"plain"`` need it.

    Examples
    --------
    >>> import mclib as mc
    >>> import numpy as np
    >>> exponential = mc.Distribution(
    ...     draw=lambda n, rng: rng.exponential(size=n),
    ...     log_density=lambda x: np.where(x >= 0, -x, -np.inf),
    ... )
    """

    draw: Callable[[int, Rng], ArrayLike]
    log_density: Function | None = None
    quantile: Function | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_function(self.draw, "draw")
        if self.log_density is not None:
            require_function(self.log_density, "log_density")
        if self.quantile is not None:
            require_quantile(self.quantile)


def is_scipy(dist: object) -> bool:
    """Recognize a SciPy distribution by its methods, without importing SciPy."""
    return hasattr(dist, "rvs") or (hasattr(dist, "sample") and hasattr(dist, "icdf"))


def require_quantile(quantile: object) -> None:
    """Accept a function, unless SciPy shows that it is not the inverse of a CDF."""
    refuse_distribution(quantile, "quantile", "ppf or icdf")
    require_function(quantile, "quantile")
    refuse_method(quantile, "quantile", {"cdf", "sf", "ccdf", "pdf", "pmf"}, "its ppf")


def refuse_distribution(function: object, name: str, method: str) -> None:
    """Catch ``norm`` where one of its methods belongs."""
    if is_scipy(function):
        raise TypeError(f"{name} is a distribution, but must be its {method} method.")


def is_discrete(dist: Any) -> bool:
    """Say whether a SciPy distribution has a mass function and no density."""
    if hasattr(dist, "rvs"):
        return hasattr(dist, "logpmf")
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(dist).__mro__)


def discrete_owner(method: object) -> Any:
    """Return the discrete SciPy distribution that a method belongs to, if any."""
    owner = getattr(method, "__self__", method)
    return owner if is_scipy(owner) and is_discrete(owner) else None


def adapt(dist: Any, name: str) -> Distribution:
    """Express any accepted distribution as a ``Distribution``."""
    if isinstance(dist, Distribution):
        return dist
    if not is_scipy(dist):
        raise TypeError(
            f"{name} must be a SciPy distribution, such as stats.norm(0, 1), or "
            f"mc.Distribution(draw, log_density), but it is {show(dist)}."
        )
    try:
        shape = _draw(dist, (), 1, np.random.default_rng(0), probing=True).shape[1:]
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{name} cannot be drawn from. Give it all its parameters, each in its "
            f"range, as in stats.gamma(2). SciPy says: {error}"
        ) from error
    known = hasattr(dist, "logpdf") or hasattr(dist, "logpmf")
    density = partial(_log_density, dist, name, shape) if known else None
    return Distribution(partial(_draw, dist, shape), density)


def _draw(
    dist: Any, shape: tuple[int, ...], n: int, rng: Rng, *, probing: bool = False
) -> Array:
    size = max(n, 2)  # multivariate distributions drop the first axis of one draw
    if not hasattr(dist, "rvs"):
        if isinstance(dist, type):
            raise TypeError(f"{dist.__name__} is a class; call it to make one.")
        return np.asarray(dist.sample(size, rng=rng))[:n]
    if not hasattr(dist, "ppf"):
        return np.asarray(dist.rvs(size=size, random_state=rng))[:n]
    if probing:  # arrays of parameters make a vector of independent coordinates
        shape = np.shape(dist.rvs(random_state=rng))
    if is_discrete(dist) and hasattr(dist, "kwds"):
        # SciPy would truncate the draws after it adds a fractional loc.
        k, keywords = dist.dist.numargs, dict(dist.kwds)
        loc = np.asarray(dist.args[k] if dist.args[k:] else keywords.pop("loc", 0))
        if np.any(loc % 1):
            keywords.update(size=(size, *shape), random_state=rng)
            return (dist.dist.rvs(*dist.args[:k], **keywords) + loc)[:n]
    return np.asarray(dist.rvs(size=(size, *shape), random_state=rng))[:n]


def _log_density(dist: Any, name: str, shape: tuple[int, ...], x: Array) -> Array:
    if x.shape[1:] != shape and not {x.shape[1:], shape} <= {(), (1,)}:
        raise ValueError(
            f"{name} is a distribution of points with shape {shape}, "
            f"but the draws have shape {x.shape[1:]}."
        )
    x = x.reshape(len(x), *shape)
    batch = np.moveaxis(x, 0, -1) if type(dist).__name__ in _BATCH_LAST else x
    values = dist.logpmf(batch) if is_discrete(dist) else dist.logpdf(batch)
    return np.reshape(values, (len(x), -1)).sum(axis=1)


class Sampler:
    """Checked draws from a distribution.

    One trial draw, on a stream of its own, finds the shape of a point.
    """

    def __init__(self, dist: Any, name: str) -> None:
        self.name = name
        self.distribution = adapt(dist, name)
        trial = np.random.default_rng(0)
        before = position(trial)
        self.example = self.draw(3, trial)[0]
        self.width = max(self.example.size, 1)
        if position(trial) == before and not is_scipy(dist):
            warn(
                f"The draw function of {name} does not use its rng argument, so the "
                "result cannot be repeated, and batches may be copies of each other. "
                "Take every random number from rng."
            )

    def draw(self, n: int, rng: Rng) -> Array:
        """Return ``n`` draws, keeping whole numbers whole."""
        values = numeric(self.distribution.draw(n, rng), f"The draws of {self.name}")
        if values.shape[:1] != (n,):
            raise ValueError(
                f"{self.name} returned shape {values.shape} when asked for {n} draws. "
                f"draw(n, rng) must return shape ({n},) or ({n}, d)."
            )
        if np.isnan(values).any():
            raise ValueError(f"{self.name} drew NaN. Check its parameters.")
        return values.astype(float) if values.dtype == bool else values
