"""The slips in inverting a Weibull CDF. Most must show for both pairs of inputs."""

import math

import numpy as np
from scipy import stats

from ..._core.arguments import Array
from ..criterion import Data
from ..resemblance import NEAR_DISTANCE, distance
from .fitting import fits

Case = tuple[Array, float, float]
"""Some draws, and the shape and the scale that they were asked for."""

NEGATIVE = "A lifetime cannot be negative. Follow the signs through the logarithm."
WRONG_SHAPE = "The shape is wrong. Solve F(x) = u again: what undoes a power?"

WHOLE_POWER_SHAPE = 1 / 3
"""At this shape the power is 3, which is defined for a negative logarithm too."""


def weibull_slip(data: Data) -> str | None:
    """Describe the mistake that predicts the draws, if one does."""
    if data["whole_power"].size:
        target = stats.weibull_min(WHOLE_POWER_SHAPE, scale=data["scale"])
        if fits(np.abs(data["whole_power"]), target.cdf):
            return (
                "The root is taken of log U, which is negative. Change its sign "
                "first, inside the parentheses."
            )
        return None
    cases = _cases(data)
    if all(_is_weibull(-x, shape, scale) for x, shape, scale in cases):
        return NEGATIVE
    first_draws, first_shape, first_scale = cases[0]
    if _is_weibull(first_draws, shape=first_scale, scale=first_shape):
        return "The shape and the scale have changed places."
    if all(_is_weibull(x, 1 / shape, scale) for x, shape, scale in cases):
        return WRONG_SHAPE
    if all(_is_weibull(x, 1, scale / shape) for x, shape, scale in cases):
        return f"{WRONG_SHAPE} Does ** 1 / shape lack its parentheses?"
    shapes_are_right = all(
        _is_weibull(x, shape, _fitted_scale(x, shape)) for x, shape, _ in cases
    )
    if shapes_are_right and not _is_weibull(*cases[0]):
        return (
            "The shape is right but the scale is not. Check where scale enters, and "
            "that the logarithm is the natural one."
        )
    return None


def is_near(data: Data) -> bool:
    """Say whether the draws are near both targets, or show a part of the method."""
    cases = _cases(data)
    gaps = (
        distance(x, stats.weibull_min(shape, scale=scale).cdf)
        for x, shape, scale in cases
    )
    is_close = max(gaps) <= 2 * NEAR_DISTANCE
    return is_close or omits_the_root(data) or applies_the_cdf(data)


def omits_the_root(data: Data) -> bool:
    """Say whether the draws are exponential, with the scale that was asked for."""
    return all(_is_weibull(x, 1, scale) for x, _, scale in _cases(data))


def applies_the_cdf(data: Data) -> bool:
    """Say whether the draws are F(U), where the inverse of F belongs."""
    return all(
        fits(stats.weibull_min.ppf(x, shape, scale=scale), stats.uniform.cdf)
        for x, shape, scale in _cases(data)
    )


def _cases(data: Data) -> list[Case]:
    return [
        (data["draws"], float(data["shape"]), float(data["scale"])),
        (data["spread"], float(data["low_shape"]), float(data["high_scale"])),
    ]


def _is_weibull(x: Array, shape: float, scale: float) -> bool:
    return fits(x, lambda at: stats.weibull_min.cdf(at, shape, scale=scale))


def _fitted_scale(x: Array, shape: float) -> float:
    """Return the scale that gives the draws' median."""
    return float(np.median(x) / math.log(2) ** (1 / shape))
