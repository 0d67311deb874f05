"""How a group of chains proposes its next states, and each way's Hastings ratio."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.arguments import Array, reals, show
from .._core.densities import at_own_draws, log_density
from .._core.distributions import Sampler
from .._core.streams import Rng
from .kernel import Supply, normals


class Move(ABC):
    """A proposal at work. Each array has a row for each chain."""

    @abstractmethod
    def propose(self, x: Array) -> Array:
        """Draw ``y`` from ``q(y | x)``."""

    def log_hastings(self, x: Array, y: Array, log_f_y: Array) -> Array | float:
        """Return ``log q(x | y) - log q(y | x)``, which is 0 if q is symmetric."""
        return 0.0

    def place(self, x: Array) -> None:  # noqa: B027
        """Take note that the chains were put at ``x``."""

    def observe(self, x: Array, accepted: Array) -> Array | None:
        """Take note of a step. In warm-up, a move may return states to go on from."""
        return None

    def frozen(self) -> "Move":
        """Return the move to use after warm-up."""
        return self


class NormalMove(Move):
    """Add a standard normal multiple of each of a chain's ``axes``, ``(d, d)``.

    Axes of shape ``(d,)`` are lengths along the coordinates.
    """

    def __init__(self, axes: Array, streams: Sequence[Rng]) -> None:
        self.axes, self._normals = axes, normals(streams, axes.shape[1])

    def propose(self, x: Array) -> Array:
        return x + self.steps(1).reshape(x.shape)

    def steps(self, most: int) -> Array:
        """Draw from 1 to ``most`` steps for each chain, shape ``(k, chains, d)``."""
        z = self._normals.take(most)
        if self.axes.ndim == 2:
            return z * self.axes
        # Not a matrix product, whose rounding could depend on the size of the group.
        return np.einsum("tci,cij->tcj", z, self.axes, order="C")


class IndependentMove(Move):
    """Draw from a density g that ignores the current state."""

    def __init__(self, dist: Any, x: Array, streams: Sequence[Rng]) -> None:
        sampler = Sampler(dist, "The proposal")
        log_g = self._log_g = log_density(dist, "The proposal's log_density", True)
        if sampler.width != x[0].size:
            raise ValueError(
                f"The proposal draws points of {sampler.width} numbers, "
                f"but start has {x[0].size}."
            )

        def draw(n: int, rng: Rng) -> Array:
            y = sampler.draw(n, rng)
            return np.column_stack([at_own_draws(log_g, y), y.reshape(n, -1)])

        self._supply = Supply(draw, streams, sampler.width)
        self._example = sampler.example

    def propose(self, x: Array) -> Array:
        row = self._supply()
        self._at_y = row[:, 0]
        return row[:, 1:].reshape(x.shape).astype(x.dtype)

    def log_hastings(self, x: Array, y: Array, log_f_y: Array) -> Array:
        return self._at_x - self._at_y

    def place(self, x: Array) -> None:
        self._at_x = self._log_g.unchecked(x.reshape(len(x), *self._example.shape))
        rule = "A chain could never leave there. Start where the proposal is positive."
        self._log_g.require(self._at_x > -np.inf, x, self._at_x, rule)

    def observe(self, x: Array, accepted: Array) -> None:
        self._at_x = np.where(accepted, self._at_y, self._at_x)


class UserMove(Move):
    """Call a user's functions, on one chain at a time."""

    def __init__(
        self,
        draw: Callable[[Any, Rng], Any],
        log_q: Callable[[Any, Any], Any] | None,
        streams: Sequence[Rng],
    ) -> None:
        self._draw, self._log_q, self._streams = draw, log_q, streams

    def propose(self, x: Array) -> Array:
        pairs = zip(x.copy(), self._streams, strict=True)
        # Each result is copied at once, since the function may reuse its array.
        results = [np.array(self._draw(point, rng)) for point, rng in pairs]
        y = reals(results, "The draws of the proposal")
        if y.shape != x.shape or np.isnan(y).any():
            culprit = next((point for point in y if np.isnan(point).any()), y[0])
            raise ValueError(
                f"The proposal's draw returned {show(culprit)}, but must return a "
                f"state like {show(x[0])}, of shape {x.shape[1:]}."
            )
        return y if x.dtype.kind == "f" else np.asarray(results)

    def log_hastings(self, x: Array, y: Array, log_f_y: Array) -> Array | float:
        if self._log_q is None:
            return 0.0
        ratios = np.zeros(len(x))
        # The function may write to its arguments, and may reuse its result.
        x1, y1, x2, y2 = x.copy(), y.copy(), x.copy(), y.copy()
        # Outside the target's support the way back need not even be defined.
        for i in np.flatnonzero(log_f_y > -np.inf):
            there = self._log_q(y1[i], x1[i])
            there = there.copy() if type(there) is np.ndarray else there
            both = [there, self._log_q(x2[i], y2[i])]
            values = reals(both, "The values of the proposal's log_density").ravel()
            if len(values) != 2 or not (np.isfinite(values[0]) and values[1] < np.inf):
                raise ValueError(
                    f"The proposal's log_density(new, old) gave {show(both[0])} for "
                    f"the move from {show(x[i])} to {show(y[i])}, and {show(both[1])} "
                    "for the way back. Each must be one number, and the first finite."
                )
            ratios[i] = values[1] - values[0]
        return ratios
