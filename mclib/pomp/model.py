"""What a model is, and the data and parameters that go with it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from .._core.arguments import finite, require_function, show
from .._core.whole import numeric


@dataclass(frozen=True)
class POMP:
    """A partially observed Markov process, as functions of a batch of ``n`` states.

    A batch has shape ``(n,)`` for a scalar state and ``(n, d)`` for a vector.
    ``theta`` is a dict of numbers. Under :func:`if2` each particle has parameters of
    its own, so a value may also be an array of shape ``(n,)``. No function should
    change ``theta``: a filter would keep the change, and :func:`if2` would drop it.

    Attributes
    ----------
    initial : callable
        ``initial(theta, n, rng)`` draws the states one step before the first
        observation.
    step : callable
        ``step(x, t, theta, rng)`` draws the states at observation ``t = 0, 1, ...``
        from those one step earlier. It may change ``x`` in place.
    log_measure : callable
        ``log_measure(y, x, t, theta)`` is the log density of the observation ``y``
        given each state, shape ``(n,)``, with its normalizing constant.
    measure : callable, optional
        ``measure(x, t, theta, rng)`` draws an observation for each state. Only
        :func:`simulate` needs it.

    Examples
    --------
    Poisson counts, whose log rate follows an autoregression:

    >>> import mclib as mc
    >>> import numpy as np
    >>> from scipy import stats
    >>> counts = mc.POMP(
    ...     initial=lambda theta, n, rng: np.zeros(n),
    ...     step=lambda x, t, theta, rng: rng.normal(theta["a"] * x, theta["sd"]),
    ...     log_measure=lambda y, x, t, theta: stats.poisson.logpmf(y, np.exp(x)),
    ...     measure=lambda x, t, theta, rng: rng.poisson(np.exp(x)),
    ... )
    """

    initial: Callable[..., Any]
    step: Callable[..., Any]
    log_measure: Callable[..., Any]
    measure: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for name in ("initial", "step", "log_measure"):
            require_function(getattr(self, name), name)
        if self.measure is not None:
            require_function(self.measure, "measure")


class Theta(dict[str, Any]):
    """Parameters by name, which say what is wrong if a model asks for another."""

    def __missing__(self, name: str) -> NoReturn:
        raise _MissingParameter(
            f"The model needs the parameter {name!r}, but was given only {list(self)}."
        )


class _MissingParameter(ValueError, KeyError):
    __str__ = ValueError.__str__  # a KeyError would put the message in quotes


def named(values: Any, name: str) -> dict[str, Any]:
    """Accept a dict, or anything like one, whose keys are text."""
    if not (hasattr(values, "keys") and all(isinstance(k, str) for k in dict(values))):
        raise TypeError(
            f"{name} must be a dict by parameter name, but it is {show(values)}."
        )
    return dict(values)


def parameters(theta: Any, name: str = "theta") -> Theta:
    """Accept a dict of finite numbers, and copy it."""
    values = Theta(named(theta, name))
    for key, value in values.items():
        finite(value, f"{name}[{key!r}]")
    return values


def observations(data: Any) -> list[Any]:
    """Check a ``data`` argument, and list its rows, with None for each missing one."""
    y = numeric(data, "data")
    if y.ndim == 0 or y.size == 0:
        raise ValueError(
            f"data must be a series of one or more observations, not {show(data)}."
        )
    flat = y.reshape(len(y), -1)
    if np.isinf(flat).any():
        raise ValueError(
            f"data[{np.isinf(flat).any(axis=1).argmax()}] is infinite. "
            "Write a missing observation as NaN."
        )
    missing = np.all(np.isnan(flat), axis=1)
    # Counts stay whole, so that a model can index with them.
    y = y.astype(float if y.dtype.kind == "f" else np.int64)
    y.flags.writeable = False
    return [None if gap else row for gap, row in zip(missing, y, strict=True)]
