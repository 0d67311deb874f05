"""Pictures of a study's results (chapter 3)."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core.arguments import finite, reals, show
from .._core.estimate import Estimate
from .samples import histogram
from .style import RED, axes, legend_above, theory_lines


def estimate_curves(
    x: ArrayLike,
    series: Mapping[str, Sequence[Estimate]],
    *,
    xlabel: str,
    ylabel: str,
    theory: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Mark each named series of estimates at ``x``, with their 95% intervals.

    Each of ``theory`` is a pair ``(x, y)``, and is drawn as a plain line.
    """
    at = reals(x, "x")
    for label, row in series.items():
        if not all(isinstance(e, Estimate) for e in row):
            raise TypeError(
                f"series[{label!r}] must hold mc.Estimate objects, but it is "
                f"{show(row)}."
            )
        if at.shape != (len(row),):
            raise ValueError(
                f"series[{label!r}] must have an estimate for each x, but it has "
                f"{len(row)} and x has shape {at.shape}."
            )
    ax = axes(ax, xlabel=xlabel, ylabel=ylabel)
    for (label, row), marker in zip(series.items(), cycle("os^D"), strict=False):
        y, reach = [e.value for e in row], [e.interval()[1] - e.value for e in row]
        # Hollow markers, so that a short bar still shows.
        ax.errorbar(at, y, reach, marker=marker, ls="none", mfc="none", label=label)
    theory_lines(ax, (theory or {}).items())
    legend_above(ax)
    return ax


def shaded_tail(
    draws: ArrayLike,
    cutoff: float,
    *,
    label: str = "tail",
    span: tuple[float, float] | None = None,
    xlabel: str = "$x$",
    ax: Axes | None = None,
) -> Axes:
    """Draw a histogram, and hatch the part of it that lies above ``cutoff``."""
    x, cutoff = reals(draws, "draws"), finite(cutoff, "cutoff")
    ax = histogram(x, span=span, bins=60, xlabel=xlabel, ax=ax)
    counts, edges = np.histogram(x, 60, span)
    heights = np.where(edges[1:] > cutoff, counts, 0) / (x.size * np.diff(edges))
    clipped = np.maximum(edges, cutoff)
    ax.stairs(heights, clipped, fill=True, fc="white", ec=RED, lw=1, hatch="/////")
    ax.axvline(cutoff, color="black", ls="--", lw=1, label=label)
    legend_above(ax)
    return ax
