"""The random walks of :func:`pmmh`, each for one chain."""

from collections.abc import Sequence

import numpy as np

from .._core.arguments import Array
from .._core.streams import Rng
from ..mcmc.leap import shortened
from ..mcmc.moves import Move, NormalMove
from .space import Space


class FreeMove(Move):
    """Take a symmetric step on the free scale, from a state on the natural one."""

    def __init__(self, space: Space, walk: Move) -> None:
        self._space, self._walk = space, walk

    def propose(self, x: Array) -> Array:
        return self._space.natural(self._walk.propose(self._space.free(x.T).T).T).T

    def log_hastings(self, x: Array, y: Array, log_f_y: Array) -> Array:
        return self._space.log_jacobian(y.T) - self._space.log_jacobian(x.T)

    def observe(self, x: Array, accepted: Array) -> None:
        self._walk.observe(self._space.free(x.T).T, accepted)

    def frozen(self) -> Move:
        return FreeMove(self._space, self._walk.frozen())


class LearningMove(Move):
    """A walk that takes the covariance of the later half of its states so far.

    The default of ``metropolis`` shrinks its steps until 44% are accepted. Under a
    noisy likelihood even steps of length 0 may not reach that, so this has no such aim.
    """

    def __init__(self, space: Space, x: Array, streams: Sequence[Rng]) -> None:
        # Begin with changes of about a tenth.
        plain = np.array([kind is None for kind in space.kinds]) & (x[0] != 0)
        self._covariance = np.diag(np.where(plain, x[0], 1) ** 2 / 100)
        self._walk = NormalMove(self._axes(), streams)
        self._states: list[Array] = []
        self._accepted: list[bool] = []

    def propose(self, x: Array) -> Array:
        return self._walk.propose(x)

    def observe(self, x: Array, accepted: Array) -> None:
        self._states.append(x[0])
        self._accepted.append(bool(accepted[0]))
        if len(self._states) % 20:
            return
        half = len(self._states) // 2
        recent, moves = np.array(self._states[half:]), sum(self._accepted[half:])
        if not np.abs(recent).max() < 1e80:
            raise ValueError(
                "A chain ran off past 1e80 in warm-up, so the posterior seems to have "
                "no finite integral. Give each parameter a proper prior."
            )
        deviations = recent - recent.mean(axis=0)
        seen = np.einsum("ti,tj->ij", deviations, deviations) / len(recent)
        # Half the old covariance counts as 2 d moves. That keeps every direction
        # open, and shortens the steps of a chain that does not move.
        ridge = np.diag(np.diag(self._covariance) / 100 + 1e-300)
        old, d = self._covariance + ridge, x.shape[1]
        self._covariance = (moves * seen + d * old) / (moves + 2 * d)
        self._walk.axes = self._axes()

    def frozen(self) -> Move:
        return self._walk

    def _axes(self) -> Array:
        root = np.linalg.cholesky(self._covariance).T
        # Dropping the last digits keeps tuning from magnifying a processor's rounding.
        return shortened(root * 2.38 / np.sqrt(len(root)), 4)[None]
