"""Normal draws by the Box-Muller transformation (chapter 5)."""

import numpy as np

from .._core.arguments import Array, count, room_for
from .._core.streams import Seed, generator, open_uniform


def box_muller(n: float, rng: Seed = None) -> tuple[Array, Array]:
    """Return two arrays of ``n`` standard normals, all independent.

    Examples
    --------
    >>> import mclib as mc
    >>> x, y = mc.box_muller(100_000, rng=1)
    >>> print(f"{x.std():.1f} {y.std():.1f}")
    1.0 1.0
    """
    n, rng = count(n), generator(rng)
    room_for(n, 5)
    radius = np.sqrt(-2 * np.log(open_uniform(n, rng)))
    angle = 2 * np.pi * rng.random(n)
    return radius * np.cos(angle), radius * np.sin(angle)
