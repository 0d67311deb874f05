"""Pictures of estimates and their errors."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core.arguments import count, reals
from .style import BLUE, PALE, RED, axes, legend_above, theory_lines


def running_mean(
    values: ArrayLike,
    truth: float,
    *,
    start: int = 10,
    ylabel: str = "estimate",
    ax: Axes | None = None,
) -> Axes:
    """Follow the mean of the first ``n`` values, and its 95% band, as ``n`` grows."""
    y, start = reals(values, "values"), count(start, "start", minimum=2)
    if y.ndim != 1 or len(y) < start:
        raise ValueError(
            f"values must be one row of at least start = {start:,} numbers, but its "
            f"shape is {y.shape}."
        )
    ax = axes(ax, xlabel="number of draws, $n$", ylabel=ylabel, xscale="log")
    n = np.unique(np.geomspace(start, len(y), 1500).round().astype(int))
    origin = np.median(y)  # sums of squares cancel less when measured from here
    sums, squares = (np.cumsum((y - origin) ** power)[n - 1] for power in (1, 2))
    mean = origin + sums / n
    reach = 1.96 * np.sqrt(np.maximum(squares - sums**2 / n, 0) / (n * (n - 1.0)))
    ax.plot(n, mean, "-", color=BLUE, lw=1.2, label="running mean")
    ax.fill_between(n, mean - reach, mean + reach, color=PALE, label="95% interval")
    ax.axhline(truth, color="black", ls="--", lw=1, label="true value")
    legend_above(ax)
    return ax


def intervals(
    values: ArrayLike, stderrs: ArrayLike, truth: float, *, ax: Axes | None = None
) -> Axes:
    """Draw the 95% interval from each run, and mark those that miss ``truth``."""
    y, reach = reals(values, "values"), 1.96 * reals(stderrs, "stderrs")
    ax, run = axes(ax, xlabel="run", ylabel="estimate"), np.arange(1, len(y) + 1)
    ok = np.abs(y - truth) <= reach
    ax.errorbar(run[ok], y[ok], reach[ok], fmt=".", c=BLUE, lw=0.7, label="covers")
    ax.errorbar(run[~ok], y[~ok], reach[~ok], fmt="s", c=RED, lw=2, label="misses")
    ax.axhline(truth, color="black", ls="--", lw=1, label="true value")
    legend_above(ax)
    return ax


def comparison(
    x: ArrayLike,
    series: Mapping[str, ArrayLike],
    *,
    xlabel: str,
    ylabel: str,
    log: str = "y",
    theory: Mapping[str, ArrayLike] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot each named series as markers, and each of ``theory`` as a plain line.

    ``log`` names the logarithmic axes: ``""``, ``"x"``, ``"y"`` or ``"xy"``.
    """
    scales = {f"{axis}scale": "log" for axis in log}
    ax = axes(ax, xlabel=xlabel, ylabel=ylabel, **scales)
    joined = {"linestyle": "none"} if theory else {}
    for (label, y), marker in zip(series.items(), cycle("os^D"), strict=False):
        ax.plot(x, y, marker=marker, markersize=5, label=label)[0].set(**joined)
    theory_lines(ax, ((label, (x, y)) for label, y in (theory or {}).items()))
    legend_above(ax)
    return ax
