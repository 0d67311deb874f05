"""A random walk that learns the shape of its target during warm-up.

A covariance estimated from a short, slow chain is too small in just the directions
that have not been explored. So the walk keeps a set of axes, and steps along one at
a time, stretching or shrinking each until about 44% of its steps are accepted. That
finds any scale in a few dozen steps. After each window of steps it fits the axes
to the covariance of the states just seen, which undoes correlations. A chain that is
still far out in the tails also takes a leap toward the mode. The last tenth of
warm-up steps along all the axes at once, and tunes one common factor.

Each chain learns alone, so that agreement between chains still means something.
"""

from collections.abc import Sequence

import numpy as np

from .._core.arguments import Array, room_for
from .._core.streams import Rng
from .kernel import normals
from .leap import LogDensity, far, leap, settled
from .moves import Move, NormalMove

_BEST = 2.38  # the best step for a normal target, in sd, is this over sqrt(d)
_RATE = 0.44  # and in one dimension it is accepted this often
_LARGEST_LEAP = 50  # coordinates; a leap costs about d**2 / 2 evaluations


class TuningMove(Move):
    """The default proposal, for a warm-up of ``steps`` steps."""

    def __init__(
        self, log_f: LogDensity, x: Array, streams: Sequence[Rng], steps: int
    ) -> None:
        self._log_f, self._shape = log_f, x.shape[1:]
        self._d = d = x[0].size
        advice = "Give a RandomWalk as proposal, or use hmc."
        room_for(d, 6 * len(x) * d, "The default proposal in dimension d", advice)
        self._axes = np.tile(np.eye(d), (len(x), 1, 1))  # a row each, one sd long
        self._walk = NormalMove(self._axes * _BEST / np.sqrt(d), streams)
        self._normal = normals(streams, 1)
        self._windows = windows(int(0.9 * steps) // d, first=20, growth=8)
        self._first = True
        self._begin_window(x.reshape(len(x), d), reversals=0)

    def _begin_window(self, x: Array, reversals: int) -> None:
        self._origin, self._t, self._height = x, 0, self._flat_log_f(x)
        self._sum, self._products = np.zeros(x.shape), np.zeros(self._axes.shape)
        self._inverse = np.linalg.inv(self._axes)
        self._stretch, self._last = np.ones(x.shape), np.zeros(x.shape, bool)
        self._reversals = np.full(x.shape, reversals)

    def propose(self, x: Array) -> Array:
        if not self._windows:
            return self._walk.propose(x)
        j = self._t % self._d
        lengths = _BEST * self._stretch[:, j, None] * self._normal()
        return x + (lengths * self._axes[:, j]).reshape(x.shape)

    def observe(self, x: Array, accepted: Array) -> Array | None:
        j, self._t = self._t % self._d, self._t + 1
        if not self._windows:
            rate = 0.234 + (_RATE - 0.234) / self._d
            change = 1 + 3 * (accepted - rate) / (self._t + 30)
            self._walk.axes *= change[:, None, None]
            return None
        # Change boldly while the verdicts agree, and less after each reversal.
        self._reversals[:, j] += accepted != self._last[:, j]
        self._last[:, j] = accepted
        gain = 3 / (2 + self._reversals[:, j])
        self._stretch[:, j] *= np.exp(gain * (accepted - _RATE))
        if j == self._d - 1:
            self._record(x.reshape(len(x), self._d))
        if self._t < self._windows[0] * self._d:
            return None
        return self._end_window(x.reshape(len(x), self._d).copy()).reshape(x.shape)

    def frozen(self) -> Move:
        return self._walk

    def _record(self, x: Array) -> None:
        # In the axes' own units the states are near 1, whatever the target's scales.
        u = ((x - self._origin)[:, :, None] * self._inverse).sum(axis=1)
        self._sum += u
        self._products += u[:, :, None] * u[:, None, :]
        require_bounded(max(np.abs(x).max(), self._stretch.max()))

    def _end_window(self, x: Array) -> Array:
        climbing = far(self._flat_log_f(x) - self._height, self._d)
        self._turn_axes(self._windows.pop(0), climbing)
        if self._windows and self._d <= _LARGEST_LEAP:
            for i in np.flatnonzero(climbing | self._first):
                if better := leap(self._flat_log_f, x[i], self._axes[i]):
                    x[i], self._axes[i] = better
        self._first = False
        self._walk.axes = self._axes * _BEST / np.sqrt(self._d)
        self._begin_window(x, reversals=4)
        return x

    def _flat_log_f(self, points: Array) -> Array:
        return self._log_f(points.reshape(-1, *self._shape))

    def _turn_axes(self, sweeps: int, climbing: Array) -> None:
        scatter = (
            self._products - self._sum[:, :, None] * self._sum[:, None, :] / sweeps
        )
        # The tuned lengths are worth some sweeps of evidence, and keep it invertible.
        prior = 2 * self._d
        tuned = np.maximum(self._stretch, 1e-12)[:, :, None] ** 2 * np.eye(self._d)
        covariance = (scatter + prior * tuned) / (sweeps + prior)
        variances, directions = np.linalg.eigh(covariance)
        lengths = np.sqrt(np.maximum(variances, 1e-12 * variances[:, -1:]))
        # Of all square roots, the symmetric one turns the axes least.
        turn = directions * lengths[:, None, :] @ np.swapaxes(directions, 1, 2)
        # The states of a climb show its direction, and not the target's shape.
        turn[climbing] = np.sqrt(covariance * np.eye(self._d))[climbing]
        self._axes = (settled(turn)[..., None] * self._axes[:, None]).sum(axis=2)
        if len(self._windows) == 1:
            self._straighten()

    def _straighten(self) -> None:
        """If correlations are weak, take the last window along the coordinates.

        Constraints usually bound single coordinates. Steps along those meet one edge
        each, so they are accepted more often and give a better covariance.
        """
        sd = np.linalg.norm(self._axes, axis=1)[:, None]
        weak = np.linalg.svd(self._axes / sd, compute_uv=False)[:, -1] ** 2 > 0.05
        self._axes[weak] = (sd * np.eye(self._d))[weak]


def require_bounded(size: float) -> None:
    """Stop a warm-up whose states or steps grow without end."""
    if not size < 1e80:
        raise ValueError(
            "A chain ran off past 1e80 in warm-up, so log_target seems to have "
            "no finite integral. Check its sign, and that it uses each coordinate."
        )


def windows(total: int, *, first: int, growth: int) -> list[int]:
    """Split a total into windows that grow by one part in ``growth``.

    The last has 40% or more.
    """
    lengths, length = list[int](), first
    while sum(lengths) + length <= 0.6 * total:
        lengths.append(length)
        length += length // growth
    return [*lengths, total - sum(lengths)] if total else []
