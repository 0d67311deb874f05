"""The slips in drawing uniform points from a ring."""

import math
from functools import partial

import numpy as np
from scipy import stats

from ..._core.arguments import Array
from ..criterion import Data
from .fitting import fits

_SQUARES = "Test both edges, and do not compare a squared distance with a radius."
_AREA = "Equal areas need equal shares, and there is more area far from the center."


def radius_slip(data: Data) -> str | None:
    """Describe the mistake that predicts the distances from the center, if one does."""
    r, inner, outer = data["radius"], float(data["inner"]), float(data["outer"])
    width = outer - inner
    if fits(r, stats.uniform(inner, width).cdf):
        return f"The distances are uniform. {_AREA}"
    if fits(r, lambda x: np.clip((x - inner) / width, 0, 1) ** 2):
        return f"The distances are those of a disk, moved outward. {_AREA}"
    if fits(r, stats.uniform(inner**2, outer**2 - inner**2).cdf):
        return "These are the squares of the right distances. Take the square root."

    half_side = float(
        np.abs([r * np.cos(data["angle"]), r * np.sin(data["angle"])]).max()
    )
    # Each region is the part of a ring that lies in a square of the given half side.
    regions = {
        (0.0, outer, outer): f"The points fill the hole too. {_SQUARES}",
        (inner, math.inf, outer): f"The points fill the box's corners. {_SQUARES}",
        (math.sqrt(inner), math.sqrt(outer), outer): _SQUARES,
        (math.sqrt(inner), outer, outer): _SQUARES,
        (inner, math.sqrt(outer), outer): _SQUARES,
        (inner**2, outer**2, outer): _SQUARES,
        (inner**2, outer**2, outer**2): _SQUARES,
    }
    if half_side < 0.99 * outer:
        regions[inner, outer, half_side] = (
            "The outer part of the ring is cut off. If you propose from a box, it "
            "must hold the whole ring."
        )
    for (low, high, half), text in regions.items():
        within_edges = low * (1 - 1e-6) <= r.min() and r.max() <= high * (1 + 1e-6)
        if within_edges and fits(r, partial(_cdf_in_region, low, high, half)):
            return text
    return None


def _cdf_in_region(low: float, high: float, half_side: float, r: Array) -> Array:
    """Return the CDF of the distance, for the part of a ring that is in a square."""
    hole, whole = _disk_in_square(np.array([low, high]), half_side)
    return np.asarray((_disk_in_square(r, half_side) - hole) / (whole - hole))


def _disk_in_square(radius: Array, half_side: float) -> Array:
    """Return the area that a disk and a square with the same center share."""
    r = np.minimum(radius, math.sqrt(2) * half_side)
    half_chord = np.sqrt(np.maximum(r**2 - half_side**2, 0))
    segment = r**2 * np.arctan2(half_chord, half_side) - half_side * half_chord
    return np.asarray(math.pi * r**2 - 4 * segment)
