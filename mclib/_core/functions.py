"""Calling a user's function on a batch of points, and checking what comes back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arguments import Array, reals, require_function, show

Function = Callable[[Any], Any]

_BOOLEAN = np.dtype(bool)


@dataclass(frozen=True)
class BatchFunction:
    """A user's function, made to map ``n`` points to exactly ``n`` floats."""

    function: Function
    name: str
    vectorized: bool = True
    logs: bool = False
    """Whether its values are logs, and so cannot be True or False."""

    def __post_init__(self) -> None:
        require_function(self.function, self.name)

    def __call__(self, points: Array) -> Array:
        """Return the values, which must all be finite."""
        values = self.unchecked(points)
        self.require(np.isfinite(values), points, values, "It must be finite there.")
        if points.dtype.kind in "iu":
            self._check_overflow(points, values)
        return values

    # NumPy's own warnings would only repeat, less clearly, what callers report.
    @np.errstate(all="ignore")
    def unchecked(self, points: Array) -> Array:
        """Return the values, NaN and infinity included."""
        return self.method(points)

    @property
    def method(self) -> Callable[[Array], Array]:
        """``unchecked``, for a loop that has silenced NumPy once and for all."""
        return self._together if self.vectorized else self._singly

    def require(self, holds: Array, points: Array, values: Array, rule: str) -> None:
        """Raise an error that shows the first point at which ``holds`` is false."""
        if not holds.all():
            i = np.argmin(holds)
            raise ValueError(
                f"{self.name} returned {show(values[i])} at {show(points[i])}. {rule}"
            )

    def _together(self, points: Array) -> Array:
        # The function may write to its argument. On some processors, arithmetic makes
        # a long copy three times as fast as the C library does.
        long = points.size > 4096 and points.dtype.kind == "f"
        batch = np.positive(points, order="C") if long else points.copy()
        # In a batch of one point, or of d points in d dimensions, a mistake about
        # the axes would still give a result of the right shape.
        while (n := len(batch)) == 1 or n in batch.shape[1:]:
            batch = np.concatenate([batch, batch[-1:]])
        try:
            result = self.function(batch)
        except (TypeError, ValueError, IndexError, AttributeError) as error:
            advice = (
                f"{self.name} was given a batch of points, with shape {batch.shape}. "
                "If it takes one point at a time, pass vectorized=False."
            )
            if self._works_on(points[0].copy()):
                raise TypeError(advice) from error
            error.add_note(advice)
            raise
        plain = type(result) is np.ndarray and result.dtype.char == "d"
        if plain and result.shape == (n,) and n == len(points):
            return result
        values = reals(result, f"The values of {self.name}")
        if self.logs and np.asarray(result).dtype == bool:
            raise not_a_log(self.name)
        if values.shape not in ((n,), (n, 1)):
            raise ValueError(
                f"{self.name} returned shape {values.shape} for a batch of shape "
                f"{batch.shape}, but must return one number per point, shape ({n},). "
                "In a batch of vectors, x[:, j] is coordinate j and sums need axis=1. "
                "If it takes one point at a time, pass vectorized=False."
            )
        return values.reshape(n)[: len(points)]

    def _singly(self, points: Array) -> Array:
        results, function, ndarray = [], self.function, np.ndarray
        for point in points.copy():
            try:
                value = function(point)
            except Exception as error:
                error.add_note(f"{self.name} was called at {show(point)}.")
                raise
            # An array is copied at once, since the function may reuse it.
            results.append(value.copy() if type(value) is ndarray else value)
        if (kinds := set(map(type, results))) <= {float, np.float64}:
            return np.array(results)
        values = reals(results, f"The values of {self.name}")
        dtype = getattr(results[0], "dtype", None)
        if self.logs and (bool in kinds or np.bool_ in kinds or dtype is _BOOLEAN):
            raise not_a_log(self.name)
        if values.size != len(points):
            raise ValueError(
                f"{self.name} returned shape {values.shape[1:]} for one point, "
                "but must return one number."
            )
        return values.reshape(len(points))

    def _check_overflow(self, points: Array, values: Array) -> None:
        """NumPy's integers wrap around in silence, so try the extremes as floats."""
        flat = points.reshape(len(points), -1)
        ends = [flat.min(axis=1).argmin(), flat.max(axis=1).argmax()]
        try:
            as_floats = self.unchecked(points[ends].astype(float))
        except Exception:  # it needs integers, as an index does
            return
        agree = np.isclose(values[ends], as_floats, rtol=1e-6) | np.isnan(as_floats)
        # A function that is itself random never agrees, and cannot be checked.
        if not agree.all() and np.array_equal(
            self.unchecked(points[ends]), values[ends]
        ):
            rule = (
                f"Given floats, it returns {as_floats[agree.argmin()]:.7g} there, "
                "so its integers overflow or truncate. Convert them to floats first."
            )
            self.require(agree, points[ends], values[ends], rule)

    def _works_on(self, point: Any) -> bool:
        try:
            return np.size(self.function(point)) == 1
        except Exception:
            return False


def not_a_log(name: str) -> TypeError:
    """Explain an indicator given as a log density, whose False would count as 1."""
    return TypeError(
        f"{name} returned True or False, but must return the log of a density. For a "
        "flat density on a region, return np.where(inside, 0, -np.inf)."
    )


def lenient(function: Function, name: str, *, logs: bool = False) -> BatchFunction:
    """Accept a function of a batch or of one point, where no argument says which."""
    together, singly = (BatchFunction(function, name, v, logs) for v in (True, False))

    def either(points: Array) -> Array:
        try:
            return together.unchecked(points)
        except (TypeError, ValueError):
            return singly.unchecked(points)

    return BatchFunction(either, name)


def refuse_method(function: object, name: str, wrong: set[str], right: str) -> None:
    """Catch a slip such as ``norm.pdf`` where ``norm.logpdf`` belongs."""
    method = getattr(function, "__name__", "")
    if method in wrong and hasattr(function, "__self__"):
        raise ValueError(f"{name} is a distribution's {method}, but must be {right}.")
