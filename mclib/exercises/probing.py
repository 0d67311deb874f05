"""What probes share: turning whatever a solution returns into plain arrays."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np

from .._core.arguments import Array, reals, show
from ..testing import Mismatch

_REREAD = "Read again what the statement asks the function to return."
_HUGE = 1e150  # a judge must square the numbers


class Malformed(Mismatch):
    """A solution returned something that cannot be judged. A probe may raise it.

    Attributes
    ----------
    expected, seen, cause : str
        The two sides, and the likely mistake.
    """

    def __init__(self, expected: str, seen: str, cause: str = _REREAD) -> None:
        super().__init__(expected, seen)
        self.cause = cause


class WrongCount(Malformed):
    """A solution returned rows of the right form, but not the ``wanted`` number."""

    def __init__(self, expected: str, seen: str, cause: str, wanted: int) -> None:
        super().__init__(expected, seen, cause)
        self.wanted = wanted


class NoStderr(Malformed):
    """An estimator returned its estimate alone."""


def numbers(
    result: Any, shape: tuple[int, ...], expected: str, cause: str = _REREAD
) -> Array:
    """Return ``result`` as finite floats of this shape, or raise ``Malformed``.

    ``expected`` describes the result in words, and ``cause`` explains a wrong form.
    Axes of length one are forgiven, and a generator is read as a list.
    """
    if result is None:
        raise Malformed(expected, "None", "Is the return statement missing?")
    if isinstance(result, Iterator):  # it may be endless
        result = list(islice(result, math.prod(shape) + 2))
    if isinstance(result, tuple | list) and len(result) == 2:
        result = [_squeezed(part) for part in result]
    try:
        array = reals(result, "")
    except TypeError:
        raise Malformed(expected, _describe(result), cause) from None
    if array.squeeze().shape != tuple(size for size in shape if size != 1):
        if shape and array.ndim and (not array.size or array.shape[1:] == shape[1:]):
            raise WrongCount(expected, _describe(array), cause, shape[0])
        raise Malformed(expected, _describe(array), cause)
    if not (usable := np.abs(array) < _HUGE).all():
        raise Malformed(
            "finite numbers of a plausible size",
            show(tuple(array.ravel().tolist()) if shape == (2,) else array[~usable][0]),
            "Look for an exp that overflows or underflows, a division by zero, a "
            "difference of infinities, or a log or square root of a negative number.",
        )
    return array.reshape(shape).copy()  # the solution may reuse its array


def draws(result: Any, n: int, cause: str = _REREAD) -> Array:
    """Return ``result`` as ``n`` scalar draws."""
    return numbers(result, (n,), f"an array of n = {n:,} draws", cause)


def replicate(call: Callable[[], Any], runs: int) -> Array:
    """Call an estimator again and again, for a row ``(estimate, stderr)`` each time."""
    return np.array([_pair(call()) for _ in range(runs)])


def _pair(result: Any) -> Any:
    match result:  # checking in full would cost as much as most solutions do
        case (float(a), float(b)) if abs(a) < _HUGE and abs(b) < _HUGE:
            return a, b
    expected = "two numbers, (estimate, stderr)"
    if isinstance(result, float) and abs(result) < _HUGE:
        raise NoStderr(expected, "a single number")
    return numbers(result, (2,), expected)


def _squeezed(part: Any) -> Any:
    return part.squeeze() if isinstance(part, np.ndarray) else part


def _describe(result: Any) -> str:
    if isinstance(result, np.ndarray) and result.dtype.kind in "biuf":
        return f"shape {result.shape}" if result.ndim else "a single number"
    if isinstance(result, list) and len(result) == 2:
        return " and ".join(_describe(part) for part in result)
    if isinstance(result, list) and len(result) > 2:
        return f"a list of {len(result):,} items, starting with {show(result[0])}"
    return show(result)
