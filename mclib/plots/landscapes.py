"""Pictures of a surface that is explored, and of a search's progress."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._core.arguments import reals
from .._core.functions import Function, lenient
from .style import BLUE, RED, axes


def landscape(
    h: Function,
    lower: tuple[float, float],
    upper: tuple[float, float],
    levels: ArrayLike,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Shade a function of the plane between ``levels``, darkest where it is lowest."""
    ax = axes(ax, xlabel="$x_1$", ylabel="$x_2$", aspect="equal")
    across, up = np.linspace(lower, upper, 250).T
    grid = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2)
    height = lenient(h, "h").unchecked(grid).reshape(len(up), -1)
    bands = reals(levels, "levels")
    grays = [str(shade) for shade in np.linspace(0.55, 0.95, len(bands) - 1)]
    ax.contourf(across, up, height, bands, colors=grays)
    ax.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    return ax


def records(
    searches: Mapping[str, ArrayLike], *, floor: float, ax: Axes | None = None
) -> Axes:
    """Follow the lowest value so far in each run of one or two named methods.

    A method's array has a row of values for each run. The axes are logarithmic, and
    anything under ``floor`` is drawn there.
    """
    if len(searches) > 2:
        raise ValueError(f"searches has {len(searches)} methods, but two is the most.")
    ax = axes(ax, xlabel="evaluations", ylabel="lowest value so far")
    styles = (BLUE, "-"), (RED, "--")
    for (name, values), (color, dash) in zip(searches.items(), styles, strict=False):
        lowest = np.minimum.accumulate(reals(values, name), axis=1).clip(floor)
        n = np.arange(1, lowest.shape[1] + 1)
        ax.loglog(n, lowest.T, color=color, ls=dash, lw=0.8)[0].set_label(name)
    return ax
