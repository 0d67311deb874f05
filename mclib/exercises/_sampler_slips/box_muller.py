"""The slips in the Box-Muller method."""

import math

import numpy as np
from scipy import stats

from ..._core.arguments import Array
from .. import angles
from ..criterion import Data
from ..library_normals import are_multiples_of
from ..resemblance import NEAR_DISTANCE, distance
from .fitting import fits

SAME_RADIUS_AND_ANGLE = (
    "Each point needs a new radius and a new angle, uniform on the circle, and both of "
    "its coordinates must use that same radius and angle."
)

_BY_VARIANCE = {
    0.5: "The variance is 1/2. Is a factor missing under the square root?",
    0.25: "The variance is 1/4. Is the 2 under the square root a divisor?",
    1 / math.log(10): "The variance is 0.43. Which base does your logarithm use?",
    1 / math.log(2): "The variance is 1.44. Which base does your logarithm use?",
    2: "The variance is 2. Is a factor outside the square root that belongs in it?",
}


def polar(pairs: Array) -> tuple[Array, Array]:
    """Return each point's radius, and its angle as a share of a full turn."""
    x, y = pairs / 2  # halved, so that the largest floats cannot overflow
    radius = 2 * np.minimum(np.hypot(x, y), 1e300)
    return radius, np.arctan2(y, x) / math.tau % 1


def in_degrees(data: Data) -> bool:
    """Say whether the angles were drawn in degrees and used as radians."""
    return angles.in_degrees(polar(data["again"][0])[1], data["uniforms"])


def box_muller_slip(data: Data) -> str | None:
    """Describe the mistake that predicts the pairs, if one does."""
    if are_multiples_of(data["watched"], data["normals"]):  # noise has no slip
        return None
    pairs, (radius, turns) = data["pairs"], polar(data["pairs"])
    if np.allclose(*np.abs(pairs)) and fits(pairs[0], stats.norm.cdf):
        return "The arrays are equal, apart from sign. They need different coordinates."
    if fits(radius, stats.rayleigh.cdf):
        return _angle_slip(data, radius, turns)
    if not fits(turns, stats.uniform.cdf):
        return None
    for variance, text in _BY_VARIANCE.items():
        if fits(radius / math.sqrt(variance), stats.rayleigh.cdf):
            return text
    if any(fits(np.sqrt(factor * radius), stats.rayleigh.cdf) for factor in (1, 2)):
        return "Is that the radius, or the square of the radius?"
    first_radii = [polar(pairs)[0][0] for pairs in data["again"]]
    if np.allclose(radius, radius[0]) and not np.isclose(*first_radii):
        return "All the points lie on one circle. Each needs a radius of its own."
    return None


def is_near(data: Data) -> bool:
    """Say whether the radii are near those of normal pairs, and are not mere noise."""
    gap = distance(polar(data["pairs"])[0], stats.rayleigh.cdf)
    is_noise = are_multiples_of(data["watched"], data["normals"])
    return gap <= NEAR_DISTANCE and not is_noise


def _angle_slip(data: Data, radius: Array, turns: Array) -> str | None:
    """Describe what is wrong with the angles, when the radii are right."""
    if in_degrees(data):
        return angles.CAUSE
    if np.histogram(turns, 12, (0, 1))[0].min() == 0:
        return "Some directions never occur. The angle must cover the whole circle."
    # With one uniform for both, the angle fixes the radius.
    steps = np.abs(np.diff(radius[np.argsort(turns)]))
    if np.median(steps) < 0.01:
        return "The angle determines the radius. Does one uniform serve for both?"
    return None if fits(turns, stats.uniform.cdf) else SAME_RADIUS_AND_ANGLE
