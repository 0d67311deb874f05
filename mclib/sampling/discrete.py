"""Inversion for a table of probabilities (chapter 5)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, count, reals, room_for, show
from .._core.streams import Seed, generator, open_uniform


def pick(weights: Array, u: Array) -> Array:
    """For each ``u`` in (0, 1], find where the cumulative share first reaches it."""
    cumulative = np.cumsum(weights)
    # Dividing makes the last entry exactly 1, so rounding cannot send an index past
    # the end, or on to a weight of zero.
    return np.searchsorted(cumulative / cumulative[-1], u)


def discrete_inverse(
    probabilities: ArrayLike,
    *,
    values: ArrayLike | None = None,
    n: float,
    rng: Seed = None,
) -> Array:
    """Draw ``n`` times from a finite distribution, by inversion.

    Parameters
    ----------
    probabilities : sequence of float, dict or pandas.Series
        They sum to 1. An outcome with probability 0 is never drawn.
    values : sequence, optional
        The outcomes. By default they are the keys, or else 0, 1, 2 and so on.

    Examples
    --------
    >>> import mclib as mc
    >>> import numpy as np
    >>> tosses = mc.discrete_inverse([0.7, 0.3], values=["H", "T"], n=100_000, rng=1)
    >>> print(f"{np.mean(tosses == 'H'):.1f}")
    0.7
    """
    if hasattr(probabilities, "keys"):
        table: dict[Any, float] = dict(probabilities)  # type: ignore[arg-type]
        probabilities = list(table.values())
        values = list(table) if values is None else values
    n, p = count(n), reals(probabilities, "probabilities")
    if p.ndim != 1 or not np.all(p >= 0):
        raise ValueError(
            "probabilities must be a list of numbers, none negative or NaN, "
            f"but it is {show(probabilities)}."
        )
    if not abs(p.sum() - 1) < 1e-6:
        raise ValueError(
            f"probabilities sum to {p.sum():.7g}, not 1. "
            "If they are weights, divide them by their sum."
        )
    outcomes = np.arange(len(p)) if values is None else _outcomes(values)
    if outcomes.shape[:1] != p.shape:
        raise ValueError(
            f"values has shape {outcomes.shape}, but needs one entry for each of "
            f"the {len(p)} probabilities."
        )
    room_for(n, 3 + outcomes[:1].nbytes // 8)
    return outcomes[pick(p, open_uniform(n, generator(rng)))]


def _outcomes(values: Any) -> Array:
    try:
        outcomes = np.asarray(values)
    except ValueError:  # as for tuples of several lengths
        return np.fromiter(values, object)
    if outcomes.dtype.kind == "U":
        objects = np.array(values, object)
        if len(set(map(type, objects.flat))) > 1:
            return objects  # or NumPy would turn 1 into "1"
    return outcomes
