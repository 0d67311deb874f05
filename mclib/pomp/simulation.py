"""Running a model forward (chapters 16 and 17)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, count, room_for
from .._core.streams import Seed, generator
from .._core.trust import warn
from .checked import Checked, require_no_nan
from .model import POMP, parameters


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """The result of :func:`~mclib.simulate`.

    Attributes
    ----------
    states, observations : numpy.ndarray
        Shape ``(n, length)``, with one more axis for vectors. ``observations[0]`` can
        serve as the data of a filter.
    """

    states: Array
    observations: Array

    def __repr__(self) -> str:
        n, length, *_ = self.states.shape
        return f"Simulation({n:,} series of {length:,} observations)"


def simulate(
    model: POMP, theta: Any, *, length: float, n: float = 1, rng: Seed = None
) -> Simulation:
    """Draw ``n`` independent series of hidden states and their observations.

    Parameters
    ----------
    model : POMP
        It must have a ``measure``.
    theta : dict
        The parameters, each a number.
    length : int
        The number of observations in each series.

    Warns
    -----
    MonteCarloWarning
        If ``measure`` returned NaN.

    Examples
    --------
    >>> import mclib as mc
    >>> theta = {"q": 1, "r": 4, "m0": 0, "v0": 1}
    >>> mc.simulate(mc.pomp.local_level(), theta, length=50, n=3, rng=1).states.shape
    (3, 50)
    """
    checked, theta, rng = Checked(model), parameters(theta), generator(rng)
    length, n = count(length, "length"), count(n)
    states, seen = [], []
    with np.errstate(all="ignore"):  # NaN is reported in our words
        x = checked.initial(theta, n, rng)
        for t in range(length):
            x = checked.step(x, t, theta, rng)
            require_no_nan(x, t, theta)
            states.append(x.copy())  # the next step may write to x
            seen.append(checked.measure(x, t, theta, rng).copy())
            if t == 0:
                room_for(n, 2 * length * (x[0].size + seen[0][0].size))
    y = np.stack(seen, axis=1)
    if nans := np.count_nonzero(np.isnan(y)):
        warn(
            f"measure returned NaN for {nans:,} of {y.size:,} values, which a filter "
            "would take as missing. Is a state or a parameter out of its range?"
        )
    return Simulation(np.stack(states, axis=1), y)
