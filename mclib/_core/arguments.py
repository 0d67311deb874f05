"""Checks on arguments, made once at the edge of each public function."""

import math
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

_CONTAINER_LIMIT = "/sys/fs/cgroup/memory.max"


class _Brief(reprlib.Repr):
    def repr_float(self, x: float, level: int) -> str:
        # Seven digits, and more for a large number, so that its fraction shows.
        return f"{x:.{7 if abs(x) < 1000 else 15}g}"

    def repr_int(self, x: int, level: int) -> str:
        if x.bit_length() > 1000:  # Python refuses to print the longest ones
            return f"an integer of {x.bit_length():,} bits"
        return super().repr_int(x, level)


def show(value: object) -> str:
    """Describe a value briefly, for a message."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return _Brief().repr(value)


def _is_number(value: object) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 0 and value.dtype.kind in "iuf"
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def integer(value: Any, name: str) -> int:
    """Accept a whole number of any numeric type, so ``1e6`` but not ``2.5``."""
    if not _is_number(value):
        raise TypeError(f"{name} must be a whole number, but it is {show(value)}.")
    if value != value or abs(value) == math.inf or value != int(value):
        raise ValueError(f"{name} must be a whole number, but it is {show(value)}.")
    return int(value)


def count(value: Any, name: str = "n", *, minimum: int = 1) -> int:
    """Accept a whole number that is at least ``minimum``."""
    number = integer(value, name)
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, but it is {number}.")
    return number


def finite(value: Any, name: str) -> float:
    """Accept one finite number."""
    if not _is_number(value):
        raise TypeError(f"{name} must be a number, but it is {show(value)}.")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, but it is {show(value)}.")
    return float(value)


def positive(value: Any, name: str) -> float:
    """Accept one finite number above zero."""
    number = finite(value, name)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, but it is {show(value)}.")
    return number


def probability(value: Any, name: str) -> float:
    """Accept one number strictly between 0 and 1."""
    number = finite(value, name)
    if not 0 < number < 1:
        raise ValueError(f"{name} must lie between 0 and 1, but it is {show(value)}.")
    return number


def reals(values: ArrayLike | object, name: str) -> Array:
    """Convert to floats, refusing what would convert badly: text, None, complex."""
    try:
        array = np.asarray(values)
        if array.dtype == object and all(
            isinstance(v, numbers.Number | np.bool_) for v in array.flat
        ):
            array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        array = np.asarray(None)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, but found {show(values)}.")
    array = array.astype(float, copy=False)
    if np.ma.isMaskedArray(values):
        return np.where(np.ma.getmaskarray(values), np.nan, array)
    return array


def require_function(value: object, name: str) -> None:
    """Accept anything that can be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, but it is {show(value)}.")


def exactly_one(**arguments: object) -> None:
    """Insist on one of two alternative arguments."""
    given = sum(value is not None for value in arguments.values())
    if given != 1:
        found = "both were" if given else "neither was"
        raise ValueError(f"Give either {' or '.join(arguments)}, but {found} given.")


def one_of(value: object, name: str, choices: Collection[str]) -> str:
    """Accept one of a few words."""
    if not (isinstance(value, str) and value in choices):
        *others, last = (f'"{choice}"' for choice in choices)
        raise ValueError(
            f"{name} must be {', '.join(others)} or {last}, but it is {show(value)}."
        )
    return value


def room_for(
    n: int,
    floats_each: int,
    name: str = "n",
    advice: str = "Lower n, or work in several smaller runs.",
) -> None:
    """Refuse at once an ``n`` whose draws and working arrays cannot fit in memory."""
    needed = 8 * n * floats_each
    if needed > 2**27 and needed > (free := _free_memory()):
        raise ValueError(
            f"{name} = {n:,} needs about {needed / 10**9:,.1f} GB of memory, and "
            f"{free / 1e9:,.1f} GB is free. {advice}"
        )


def _free_memory() -> int:
    import psutil

    free = int(psutil.virtual_memory().available)
    try:
        with open(_CONTAINER_LIMIT, encoding="ascii") as limit:
            return min(free, int(limit.read()))
    except (OSError, ValueError):  # not in a container, or its limit is "max"
        return free
