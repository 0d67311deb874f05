"""The slips in inverting P(X > k) = (a / (a + k))^2 on the whole numbers."""

import numpy as np

from ..._core.arguments import Array
from ..criterion import Data
from ..resemblance import NEAR_DISTANCE
from .fitting import chance_gap

ROUNDING = "X is the smallest whole k with F(k) >= U. Which way does that round?"
SOLVING = f"Solve F(k) >= U for k, minding the square. {ROUNDING}"


def tries_slip(data: Data) -> str | None:
    """Describe the mistake that predicts the draws for both a, if one does."""
    cases = _cases(data)

    def predicts(shift: float = 0, power: float = 2, start: float = 0) -> bool:
        return all(
            _gap(x, a, shift - start * a, power) <= chance_gap(x) for x, a in cases
        )

    if predicts():
        return ROUNDING if (data["draws"] % 1).any() else None
    if any(predicts(shift) for shift in (1, 0.5, -0.5, -1)):
        return ROUNDING
    if any(predicts(shift, power) for shift in (0, 1) for power in (1, 0.5)):
        return SOLVING
    if any(predicts(shift, start=1) for shift in (0, 1)):
        return "The draws are too high by a. Solve for k, and not for a + k."
    x, a = cases[0]
    largest = max(x.max(), cases[1][0].max())
    if 15 <= largest <= 30 * a and any(
        _gap(x, a, last=largest, rescaled=rescaled) <= chance_gap(x)
        for rescaled in (False, True)
    ):
        return "The large values are missing. A table that stops cannot hold them all."
    return None


def is_near(data: Data) -> bool:
    """Say whether the draws are near the target for both a."""
    return all(_gap(x, a) <= 2 * NEAR_DISTANCE for x, a in _cases(data))


def _cases(data: Data) -> list[tuple[Array, float]]:
    return [(data["draws"], float(data["a"])), (data["far"], float(data["large"]))]


def _gap(
    x: Array,
    a: float,
    shift: float = 0,
    power: float = 2,
    last: float = np.inf,
    rescaled: bool = False,
) -> float:
    """Return the largest gap from P(X > k) = (a / (a + k + shift))^power.

    A table that ends at ``last`` gives the remaining probability to that value, or
    spreads it over all the values if it is ``rescaled``.
    """
    k = np.arange(1, min(30 * a, last))
    predicted = (a / (a + np.maximum(k + shift, 0))) ** power
    if rescaled:
        beyond = (a / (a + last)) ** power
        predicted = (predicted - beyond) / (1 - beyond)
    seen = 1 - np.searchsorted(np.sort(x), k, side="right") / len(x)
    return float(np.abs(seen - predicted).max())
