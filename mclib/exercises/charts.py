"""The numbers behind a feedback page's plot of a solution against the truth."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array

_BINS = 40
_CASES = 60


@dataclass(frozen=True)
class Chart:
    """What a solution gave and what it should have, as bars or as points.

    For bars, ``x`` holds their edges. ``mark`` is a true value on the x axis, and
    stands in for ``expected`` where only the center is known.
    """

    kind: Literal["bars", "points"]
    caption: str
    xlabel: str
    ylabel: str
    x: list[float]
    seen: list[float]
    expected: list[float]
    mark: float | None = None


def histogram(
    values: ArrayLike, cdf: Callable[[Any], Any], label: str = "draw"
) -> Chart:
    """Compare draws with the distribution that they should have."""
    x = np.ravel(values)
    low, high = quantile(cdf, 0.003), quantile(cdf, 0.997)
    # Widen the view toward stray draws, but not so far that the truth is a spike.
    ends, width = np.quantile(x, [0.01, 0.99]), high - low
    low, high = np.clip(ends[0], low - width, low), np.clip(ends[1], high, high + width)
    return bars(x, np.linspace(low, high, _BINS + 1), cdf, label)


def bars(x: Array, edges: Array, cdf: Callable[[Any], Any], label: str) -> Chart:
    """Compare draws with a distribution, in the bins between ``edges``."""
    shares = np.histogram(x, edges)[0] / len(x)
    caption = f"Your {len(x):,} draws, and the shares that the target gives."
    expected = np.diff(cdf(edges))
    if (outside := 1 - shares.sum()) > 1 - expected.sum() + 0.01:
        caption += f" {outside:.0%} of yours lie outside the plot."
    return Chart(
        "bars",
        caption,
        label,
        "share of draws",
        edges.tolist(),
        shares.tolist(),
        expected.tolist(),
    )


def estimates(values: Array, truth: float) -> Chart:
    """Compare repeated estimates with the true value."""
    low, high = np.quantile(values, [0.005, 0.995])
    low, high = min(low, truth), max(high, truth)
    margin = max((high - low) / 20, abs(truth) * 1e-9)
    if np.ptp(values) <= abs(truth) * 1e-6:
        # With no spread to set the scale, the least error would fill the whole axis.
        margin = max(margin, abs(truth) / 10)
    edges = np.linspace(low - (margin or 1), high + (margin or 1), _BINS + 1)
    shares = np.histogram(values, edges)[0] / len(values)
    caption = f"Your estimates from {len(values):,} calls, and the true value."
    return Chart(
        "bars",
        caption,
        "estimate",
        "share of calls",
        edges.tolist(),
        shares.tolist(),
        [],
        truth,
    )


def outcomes(seen: Array, expected: Array, first: int) -> Chart:
    """Compare the frequencies of whole numbers from ``first`` up with the target's."""
    # Show the likely values, and as many beyond them as were drawn and still fit.
    start = int(np.argmax(np.cumsum(expected) > 1e-3))
    end = int(np.flatnonzero((seen > 0) | (expected > 1e-3)).max(initial=start)) + 1
    start = 0 if end <= _CASES else start
    end = min(end, start + _CASES)
    return Chart(
        "bars",
        "How often you drew each value, and how often the target gives it.",
        "value",
        "fraction of draws",
        (first - 0.5 + np.arange(start, end + 1)).tolist(),
        seen[start:end].tolist(),
        expected[start:end].tolist(),
    )


def cases(
    seen: ArrayLike, expected: ArrayLike, xlabel: str = "case", ylabel: str = "result"
) -> Chart:
    """Compare results with the right ones, one by one."""
    ours, theirs = (np.ravel(a).astype(float) for a in (expected, seen))
    caption = "Your results, and the right ones."
    if len(ours) > _CASES:
        caption = f"The first {_CASES} of your results, and the right ones."
    x = [i + 1.0 for i in range(min(len(ours), _CASES))]
    return Chart(
        "points",
        caption,
        xlabel,
        ylabel,
        x,
        theirs[:_CASES].tolist(),
        ours[:_CASES].tolist(),
    )


def quantile(cdf: Callable[[Any], Any], p: float) -> float:
    """Find the least x with ``cdf(x) >= p``, on a wide grid and then on finer ones."""
    grid = np.sinh(np.linspace(-40, 40, 161))
    for _ in range(5):
        i = int(np.clip(np.argmax(cdf(grid) >= p), 1, len(grid) - 1))
        grid = np.linspace(grid[i - 1], grid[i], 101)
    return float(grid[-1])
