"""What the exercises on variance reduction share."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...._core.arguments import Array
from ...._core.streams import Rng
from ....testing import Mismatch
from ...diagnosis import (
    Case,
    common_factor,
)
from ...model import Data, Solution

Integrand = Callable[[ArrayLike], Array]


def visited(solution: Solution, h: Integrand, n: int, rng: Rng) -> Array:
    """Return every point at which one call evaluates ``h``."""
    points = [np.empty(0)]

    def recording(x: ArrayLike) -> Array:
        points.append(np.array(x, dtype=float).ravel())
        return h(x)

    solution(recording, n, rng)
    return np.concatenate(points)


def spread_at_most(values: Array, limit: float, alpha: float) -> None:
    """Near-normal values have a standard deviation of ``limit`` or less."""
    df, seen = len(values) - 1, values.std(ddof=1)
    if not stats.chi2.sf(df * (seen / limit) ** 2, df) >= alpha:
        raise Mismatch(
            f"estimates with a standard deviation of {limit:.2g} or less", f"{seen:.2g}"
        )


def factor_slip(cases: list[Case], advice: str) -> str | None:
    factor = common_factor(cases)
    if factor is None:
        return None
    return f"The estimates are {factor:.3g} times the true value. {advice}"


def averages_h(data: Data) -> bool:
    """Say whether h is evaluated at enough points for the estimate to be an average."""
    return bool(data["counts"].min() >= 10)


def departures(values: Array) -> Array:
    """Return how far the sorted values are from even spacing, in units of that spacing.

    One value in each stratum gives at most 0.5, and 2,000 independent ones about 25.
    """
    ranks, ordered = np.arange(values.size), np.sort(values, axis=None)
    spacing, start = np.polyfit(ranks, ordered, 1)
    if not (np.ptp(ordered) and spacing > 0):
        return np.full(values.size, np.inf)
    return (ordered - start) / spacing - ranks


def is_even(values: Array, most: float) -> bool:
    return bool(np.abs(departures(values)).max() <= most)
