"""Exposing an angle that was drawn in degrees and used as radians.

360 radians are 57.3 turns, so such angles are within 2% of uniform, and a test of their
distribution needs millions of draws: too many for a solution with a loop.
"""

import copy
import math

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng

EXPECTED = "angles spread over a whole number of turns"
SEEN = "angles that wind around many times and stop partway"
CAUSE = "The angle is in degrees, but sine and cosine take radians."


def upcoming(rng: Rng) -> Array:
    """Return the uniforms on offer to a call for about 100 points, and use none up."""
    return copy.deepcopy(rng).random(600)


def in_degrees(turns: Array, uniforms: Array) -> bool:
    """Say whether that call's angles, in turns, are those times 360 or 180 radians.

    Every angle is compared with every uniform, so their order is immaterial. That 30
    unrelated differences agree to eight decimals has a chance below 1e-100.
    """
    turns = np.unique(turns.round(10))
    for factor in (360, -360, 180, -180):
        offsets = np.subtract.outer(turns, factor / math.tau * uniforms) % 1
        offsets = np.sort(offsets, axis=None)
        if (offsets[30:] - offsets[:-30] < 1e-8).any():
            return True
    return False
