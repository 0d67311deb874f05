"""The target and the integrator that the chapter's exercises share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...model import Data

DIMENSION = 3
VECTOR = f"an array of {DIMENSION} numbers"


@dataclass(frozen=True)
class Target:
    """Independent logistic coordinates. The slope is bounded, so no path blows up."""

    center: Array
    scale: Array
    constant: float = 0.0
    edge: float = np.inf
    """The log density is NaN where the first coordinate is past this."""

    @classmethod
    def of(cls, data: Data) -> Self:
        return cls(data["center"], data["scale"])

    def log_f(self, x: Any) -> Any:
        half = (x - self.center) / (2 * self.scale)
        value = self.constant - 2 * np.logaddexp(half, -half).sum(axis=-1)
        if self.edge < np.inf:
            return np.where(np.asarray(x)[..., 0] > self.edge, np.nan, value)[()]
        return value

    def gradient(self, x: Any) -> Any:
        return np.tanh((self.center - x) / (2 * self.scale)) / self.scale


def target_setup(rng: Rng) -> dict[str, Any]:
    return {
        "center": rng.uniform(2, 6, DIMENSION),
        "scale": rng.uniform(0.25, 0.3, DIMENSION),
    }


def integrate(
    gradient: Callable[[Array], Array],
    x: Array,
    p: Array,
    eps: float,
    steps: int,
    kicks: tuple[float, float] = (0.5, 0.5),
) -> tuple[Array, Array]:
    """Take leapfrog steps or, with other ``kicks``, those of a mistaken scheme."""
    for _ in range(steps):
        p = p + kicks[0] * eps * gradient(x)
        x = x + eps * p
        p = p + kicks[1] * eps * gradient(x)
    return x, p


def is_proportional(seen: Array, expected: Array) -> bool:
    """Say whether two arrays, as vectors, are within 12 degrees of one line.

    By chance that happens about once in a million times, for nine numbers.
    """
    lengths = np.linalg.norm(seen) * np.linalg.norm(expected)
    return bool(abs(np.vdot(seen, expected)) > 0.98 * lengths)
