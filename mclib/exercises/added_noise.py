"""Recognizing an "estimate" that is a known value plus the average of some noise."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.streams import Rng
from .effort import simulates

Estimator = Callable[[int, Rng], Any]

_CALLS = 8


class _SummingGenerator(np.random.Generator):
    """A generator that adds up all the random numbers that it returns."""

    total = 0.0

    def __getattribute__(self, name: str) -> Any:
        attribute = super().__getattribute__(name)
        if name.startswith("_") or not callable(attribute):
            return attribute

        def summing(*args: Any, **kwargs: Any) -> Any:
            result = attribute(*args, **kwargs)
            if np.asarray(result).dtype.kind in "iuf":
                self.total += float(np.sum(result))
            return result

        return summing


def simulates_the_problem(estimator: Estimator, rng: Rng) -> bool:
    """Say whether ``estimator(n, rng)`` makes ``n`` draws, and does more than sum them.

    Use it only where no right estimate is a linear function of the raw draws, as the
    estimate of the mean of a normal distribution would be.
    """
    return simulates(estimator, rng) and not only_sums_draws(estimator, 256, rng)


def only_sums_draws(estimator: Estimator, n: int, rng: Rng) -> bool:
    """Say whether every estimate is ``a + b * sum(draws)``, for constants a and b."""
    summing = _SummingGenerator(copy.deepcopy(rng.bit_generator))
    sums, estimates = list[float](), list[float]()
    for call in range(_CALLS):
        summing.total = 0.0
        try:
            estimate, _ = estimator(n, summing)
            estimates.append(float(np.squeeze(estimate)))
        except Exception:  # the other criteria report any real fault
            return False
        sums.append(summing.total)
        if call >= 2 and not _lie_on_a_slope(np.array(sums), np.array(estimates)):
            return False
    return True


def _lie_on_a_slope(x: Any, y: Any) -> bool:
    """Say whether the points lie on a line that is neither level nor upright."""
    if not (0 < np.ptp(x) < np.inf and 0 < np.ptp(y) < np.inf):
        return False
    return bool(1 - abs(np.corrcoef(x, y)[0, 1]) < 1e-12)
