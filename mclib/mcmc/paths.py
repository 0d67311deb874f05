"""Choosing the step size and length of each Hamiltonian path, and tuning them.

Warm-up runs in growing windows. Throughout, the step size follows the acceptance
rate. After each window the axes are fitted afresh, and the longest path is set to
cross the widest direction that remains. The last fifth of warm-up keeps the axes, and
averages the step size.

Tuning sees only rounded numbers. Otherwise it would feed last-bit differences between
processors back into the chain, until one seed gave two results.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng
from .axes import Axes
from .kernel import Supply
from .tuning import require_bounded, windows

# On a standard normal, a path that lasts t leaves a correlation of cos t. Durations
# from 0.5 to 2.5 average that out, and leave little correlation between squares.
_LONGEST, _SHORTEST_SHARE = 2.5, 0.2
_OUTSIDE = 0.45  # paths are shortened until at most this share leave the support
_LARGEST_EPS = 0.4  # longer steps save little, and diverge in light tails
_MEMORY = 1000  # states


class Paths:
    """The paths of a group of chains, each of which tunes alone."""

    def __init__(
        self,
        scales: Array,
        streams: Sequence[Rng],
        warmup: int,
        acceptance: float,
        max_steps: int,
    ) -> None:
        chains, d = scales.shape
        self.axes, self._acceptance, self._most = Axes(scales), acceptance, max_steps
        self._eps = np.full(chains, _LARGEST_EPS * d**-0.25)
        self._longest, self._room = np.full(chains, _LONGEST), np.ones(chains)
        self._share = Supply(lambda n, r: r.uniform(_SHORTEST_SHARE, 1, n), streams)
        fitting = int(0.8 * warmup)
        self._windows = windows(fitting, first=10, growth=4) if fitting >= 10 else []
        self._t, self._tuning = 0, True
        self._seen: deque[tuple[Array, Array]] = deque(maxlen=_MEMORY)
        self._log_eps_sum = np.zeros(chains)

    def draw(self) -> tuple[Array, Array]:
        """Return each chain's step size and number of steps, whatever its state."""
        longest = np.minimum(self._longest * self._room, self._most * self._eps)
        duration = self._share() * longest
        steps = np.ceil(duration / self._eps).astype(int)
        return duration / steps, steps

    def observe(self, x: Array, g: Array, error: Array, outside: Array) -> None:
        """Learn from the new states, and from the error in each path's energy."""
        if not self._tuning:
            return
        require_bounded(np.abs(x).max())
        self._t += 1
        gain = 2 / (1 + self._t / 5) ** 0.75
        chance = np.round(np.exp(-np.maximum(np.nan_to_num(error, nan=np.inf), 0)), 3)
        # A shorter step is no cure for leaving the support, but a shorter path is.
        surplus = np.where(outside, 0, chance - self._acceptance)
        self._room = np.clip(self._room * np.exp(gain * (_OUTSIDE - outside)), 1e-9, 1)
        self._eps = np.clip(self._eps * np.exp(gain * surplus), 1e-30, _LARGEST_EPS)
        if not self._windows:
            self._log_eps_sum += self._t * np.log(self._eps)  # later ones count more
            return
        self._seen.append((x.reshape(g.shape), g))
        if self._t == self._windows[0]:
            self._end_window()

    def _end_window(self) -> None:
        for i in range(len(self._eps)):
            x, g = (np.array([pair[k][i] for pair in self._seen]) for k in (0, 1))
            widest = self.axes.refit(i, x, g)
            self._longest[i] = _LONGEST * max(round(widest, 1), 1)
        self._seen.clear()
        self._windows, self._t = self._windows[1:], 0

    def freeze(self) -> None:
        """Stop tuning."""
        if self._t and not self._windows:
            self._eps = np.exp(self._log_eps_sum / (self._t * (self._t + 1) / 2))
        self._tuning = False
