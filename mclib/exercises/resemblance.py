"""Telling wrong results that come from a real attempt from unrelated ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .._core.arguments import Array

NEAR_DISTANCE = 0.03
"""The largest gap between two CDFs at which one distribution is near the other."""


def finite_pairs(seen: ArrayLike, expected: ArrayLike) -> tuple[Array, Array]:
    """Flatten results and their true values, less the cases whose truth is infinite."""
    results, truth = (np.ravel(a).astype(float) for a in (seen, expected))
    kept = np.isfinite(truth)
    return results[kept], truth[kept]


def resembles(seen: ArrayLike, expected: ArrayLike) -> bool:
    """Say whether results are near their true values, or follow them from case to case.

    The true values must vary, since a constant could be near a single one by luck.
    """
    results, truth = finite_pairs(seen, expected)
    if (cases := len(np.unique(truth))) < 3 or not np.ptp(results) > 0:
        return False
    # No constant has a smaller total error than the median.
    if np.abs(results - truth).sum() <= np.abs(truth - np.median(truth)).sum() / 4:
        return True
    # Unrelated results have a rank correlation this high less than once in 10,000.
    needed = max(0.8, np.tanh(4.2 / np.sqrt(cases - 3))) if cases >= 8 else np.inf
    return bool(stats.spearmanr(results, truth).statistic >= needed)


def distance(draws: ArrayLike, cdf: Callable[[Any], Any]) -> float:
    """Return the largest gap between a CDF and that of the draws, at 200 of them."""
    x = np.sort(np.ravel(draws))
    at = np.linspace(0, len(x) - 1, 200).astype(int)
    return float(np.abs(cdf(x[at]) - (at + 0.5) / len(x)).max())
