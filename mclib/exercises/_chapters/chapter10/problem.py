"""The target and the proposals on which a solution is tried."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import special

from ...._core.arguments import Array
from ...._core.streams import Rng
from ...model import Data


@dataclass(frozen=True)
class Problem:
    """A logistic target, and a proposal that drifts and changes its width.

    The log density has a bounded slope, so a finite log ratio stays within about 200
    and a solution may exponentiate it.
    """

    center: float
    scale: float
    drift: float
    constant: float
    cut: bool = False
    """Whether the density is zero below the center."""
    reach: float = 1.0
    """A factor in the width of the proposal."""
    q_constant: float = 0.0

    @classmethod
    def of(cls, data: Data) -> Self:
        center, scale, drift, constant = map(float, data["problem"])
        return cls(center, scale, drift, constant)

    def log_f(self, x: Any) -> Any:
        half = np.subtract(x, self.center) / (2 * self.scale)
        value = self.constant - 2 * np.logaddexp(half, -half)
        return np.where(half < 0, -np.inf, value)[()] if self.cut else value

    def propose(self, x: Any, rng: Rng) -> Any:
        width = self._width(x)
        z = rng.standard_normal(width.shape or None)
        return width * z + self.drift * self.scale + x

    def log_q(self, new: Any, old: Any) -> Any:
        width = self._width(old)
        z = (np.subtract(new, old) - self.drift * self.scale) / width
        return self.q_constant - z * z / 2 - np.log(width * (2 * np.pi) ** 0.5)

    def log_ratios(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Return the logs of the ratio of densities and of the Hastings ratio."""
        return self.log_f(y) - self.log_f(x), self.log_q(x, y) - self.log_q(y, x)

    def cdf(self, x: Array) -> Array:
        u = special.expit((x - self.center) / self.scale)
        return np.maximum(2 * u - 1, 0) if self.cut else u

    def with_edge(self) -> "Problem":
        """Cut the target at its center, and aim the drift at that edge."""
        return replace(self, cut=True, drift=-abs(self.drift))

    def one_way(self) -> "Problem":
        """Drift by five widths, so that next to no move could be undone."""
        return replace(self, drift=1.0, reach=0.08)

    def shifted(self, constant: float) -> "Problem":
        """Add a constant to both logarithms."""
        return replace(self, constant=constant, q_constant=constant)

    def _width(self, x: Any) -> Any:
        z = np.subtract(x, self.center) / self.scale
        return self.reach * self.scale * (2.5 + 0.5 * z / (1 + abs(z)))


class Independent(Problem):
    """Proposals from a displaced copy of the target, whatever the state.

    The Hastings ratio is as large as the ratio of densities, and mostly opposes it.
    """

    def propose(self, x: Any, rng: Rng) -> Any:
        return rng.logistic(self.center + self.drift, self.scale, np.shape(x) or None)

    def log_q(self, new: Any, old: Any) -> Any:
        half = np.subtract(new, self.center + self.drift) / (2 * self.scale)
        value = -2 * np.logaddexp(half, -half) - np.log(self.scale)
        return value + np.zeros(np.shape(old))


def draw_problem(rng: Rng) -> list[float]:
    """Draw the center, scale, drift and constant of a problem."""
    # Far from the origin, so that a chain which starts there is not right by luck.
    side, direction = rng.choice([-1, 1], 2)
    center, drift = side * rng.uniform(20, 60), direction * rng.uniform(0.8, 1)
    center = float(np.float32(center))  # so that rounding cannot cross the edge
    return [center, rng.uniform(0.7, 1.5), drift, rng.uniform(-3, 3)]
