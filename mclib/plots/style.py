"""The look of the book's figures."""

from collections.abc import Iterable
from itertools import cycle

import matplotlib as mpl
import matplotlib.pyplot as plt
from cycler import cycler
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

# Okabe and Ito's colors. Each also has its own dash, so that color is never needed.
BLUE, RED, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
GRAY, PALE = "#555555", "#CFE3F1"


def use_style() -> None:
    """Draw all later figures in the book's style, and sharply in a notebook."""
    if "inline" in mpl.get_backend():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        set_matplotlib_formats("retina")  # type: ignore[no-untyped-call]
    lines = cycler(color=[BLUE, RED, GREEN, PURPLE], linestyle=["-", "--", "-.", ":"])
    mpl.rcParams.update(
        {
            "axes.prop_cycle": lines,
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": "medium",
            "figure.constrained_layout.use": True,
            "figure.dpi": 100,
            "figure.facecolor": "white",  # opaque, so that it reads on a dark page
            "figure.figsize": (6.8, 3.6),
            "legend.edgecolor": "none",
            "legend.framealpha": 0.9,
        }
    )


def axes(ax: Axes | None, **labels: str) -> Axes:
    """Return ``ax``, or a new figure's, with these labels."""
    if ax is None:
        ax = plt.subplots()[1]
    ax.set(**labels)
    return ax


def theory_lines(
    ax: Axes, curves: Iterable[tuple[str, tuple[ArrayLike, ArrayLike]]]
) -> None:
    """Draw each named pair ``(x, y)`` as a thin gray line, with its own dash."""
    for (label, curve), dash in zip(curves, cycle(["-", "--", ":", "-."])):
        ax.plot(*curve, dash, color=GRAY, lw=1, zorder=1, label=label)


def legend_above(ax: Axes) -> None:
    """Put the legend over the axes, where it hides nothing whatever was drawn."""
    entries = len(ax.get_legend_handles_labels()[1])
    wide = ax.get_position(original=True).width > 0.6
    columns = min(entries, 4 if wide else 2)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=columns)
