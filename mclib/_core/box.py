"""An interval or a box, the region over which a function is integrated."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .arguments import Array, reals, show
from .streams import Rng
from .trust import warn

_FEWEST_FLOATS = 1000
"""A side that holds k floats biases a smooth function's integral by about 1 / k**2."""


class Box:
    """The points between ``lower`` and ``upper``: two numbers, or two corners."""

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = reals(lower, "lower"), reals(upper, "upper")
        found = f"lower is {show(lower)} and upper is {show(upper)}"
        shapes = {low.shape, high.shape} - {()}
        if len(shapes) > 1 or any(len(s) > 1 or s == (0,) for s in shapes):
            raise ValueError(
                f"lower and upper must be numbers or lists of one length, but {found}."
            )
        if not (np.isfinite(low).all() and np.isfinite(high).all()):
            raise ValueError(
                f"lower and upper must be finite, but {found}. For an unbounded "
                "region, divide by a density that covers it and use mc.expectation."
            )
        if not np.all(low < high):
            raise ValueError(f"lower must be below upper, but {found}.")
        self._low = low
        with np.errstate(over="ignore", under="ignore"):
            self._sides = high - low
            log_volume = float(np.log10(self._sides).sum())
        if not abs(log_volume) < 300:
            raise ValueError(
                f"The volume between lower and upper, 10^{log_volume:.0f}, is beyond "
                "the range of floating point. Rescale the variables."
            )
        gaps = np.spacing(np.maximum(np.abs(low), np.abs(high)))
        if np.any(self._sides < _FEWEST_FLOATS * gaps):
            warn(
                f"Fewer than {_FEWEST_FLOATS:,} floats lie between lower and upper in "
                "some coordinate, so rounding the points may bias the result. Shift "
                "the variable so that its range is near 0."
            )
        self.width = int(self._sides.size)
        self.volume = _product(self._sides)

    def draw(self, n: int, rng: Rng) -> Array:
        """Return ``n`` uniform points."""
        return self.at(rng.random((n, self.width)))

    def at(self, u: Array) -> Array:
        """Stretch points of the unit cube, shape ``(n, width)``, in place."""
        points = u.reshape(len(u), *self._sides.shape)
        points *= self._sides
        points += self._low
        return points


def _product(factors: Array) -> float:
    """Multiply, even if a partial product would overflow."""
    mantissa, exponent = 1.0, 0
    for factor in factors.flat:
        mantissa, power = math.frexp(mantissa * factor)
        exponent += power
    return math.ldexp(mantissa, exponent)
