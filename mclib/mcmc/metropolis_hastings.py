"""The Metropolis-Hastings algorithm (chapter 10)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arguments import Array
from .._core.densities import Target
from .._core.streams import Rng, Seed
from .._core.trust import warn
from .chains import Chains
from .compiled import walk_on
from .driver import Plan
from .kernel import Kernel, log_f_inside, log_uniforms
from .moves import Move, NormalMove
from .proposals import AnyProposal, checked
from .transitions import transition


class Metropolis(Kernel):
    """Propose a move, and accept it with the probability that keeps f invariant."""

    log_f: Array
    """The log density at ``x``, kept so that a step costs one evaluation."""

    accepted = 0
    proposed = 0

    def step(self) -> None:
        y = self.move.propose(self.x)
        log_f_y = self.target(y)
        log_hastings = self.move.log_hastings(self.x, y, log_f_y)
        # A copy, since a move may keep old states, and turn integers into floats.
        self.x = self.x.astype(np.promote_types(self.x.dtype, y.dtype))
        accept = transition(
            self.x, self.log_f, y, log_f_y, self.log_uniform(), log_hastings
        )
        self._count(accept)
        if (elsewhere := self.move.observe(self.x, accept)) is not None:
            self.place(elsewhere, "a state in warm-up")

    def run(self, most: int) -> Array:
        if not isinstance(self.move, NormalMove):
            return super().run(most)
        # A fixed walk needs no word of how it fares, so its steps are drawn ahead.
        steps = self.move.steps(min(most, self.log_uniform.ready()))
        steps = steps.reshape(-1, *self.x.shape)
        walk, self.x = walk_on(self.target.function, self.x.ndim - 1), self.x.copy()
        log_u = self.log_uniform.take(len(steps))
        states, tried, accepted = walk(self.x, self.log_f, steps, log_u)
        self.target.screen(steps.reshape(-1, *self.x.shape[1:]), tried.ravel())
        self._count(accepted)
        return states

    def _count(self, accepted: Array) -> None:
        self.accepted += int(np.count_nonzero(accepted))
        self.proposed += accepted.size

    def __init__(
        self, target: Target, move: Move, x: Array, streams: Sequence[Rng]
    ) -> None:
        self.target, self.targets, self.move = target, [target], move
        self.log_uniform = log_uniforms(streams)
        self.place(x, "start")

    def place(self, x: Array, name: str) -> None:
        """Put the chains at ``x``, where the density must be positive."""
        self.x, self.log_f = x, log_f_inside(self.target, x, name).copy()
        self.move.place(x)

    def freeze(self) -> None:
        self.accepted = self.proposed = 0
        self.move = self.move.frozen()

    def counts(self) -> tuple[int, int]:
        return self.accepted, self.proposed


def metropolis(
    log_target: Any,
    start: Any,
    *,
    n: float,
    proposal: AnyProposal | None = None,
    chains: int = 4,
    warmup: float | None = None,
    thin: int = 1,
    names: Sequence[str] | None = None,
    vectorized: bool = False,
    progress: bool | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> Chains:
    """Sample a density known up to a constant, by Metropolis-Hastings.

    Parameters
    ----------
    log_target : callable or distribution
        The log density of one point, ``-inf`` outside its support. If it is compiled
        by ``numba.njit``, so is the loop of a random walk, once its tuning is over.
    start : point or callable
        A number or an array at which every chain starts, or ``start(rng)``, which
        returns one for each chain. Dispersed starts let R-hat see more.
    n : int
        The draws to keep from each chain, after warm-up and thinning.
    proposal : RandomWalk, Independence or Proposal, optional
        By default, a normal random walk whose covariance each chain learns in
        warm-up, and then keeps fixed. It is slow where many coordinates press against
        constraints at once; there, change to unconstrained variables.
    chains : int
        The number of independent chains.
    warmup : int, optional
        The steps to discard first. By default 1,000, or for the default proposal
        1,000 for each coordinate and at least 2,000.
    thin : int
        Keep every ``thin``-th state. That saves memory, but never adds accuracy.
    names : sequence of str, optional
        A name for each coordinate.
    vectorized : bool
        True if ``log_target`` takes a batch of points, one for each chain.
    progress : bool, optional
        Whether a long run shows a bar. By default it does if someone is watching.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    workers : int
        The number of processes, or -1 for one per core. The result is the same.

    Warns
    -----
    MonteCarloWarning
        If a chain never moves, R-hat passes 1.05 or the effective sample size is
        under 100, for any coordinate; and once if ``log_target`` returned NaN.

    Examples
    --------
    >>> import mclib as mc
    >>> run = mc.metropolis(lambda x: -((x - 3) ** 2) / 2, start=0, n=5000, rng=1)
    >>> run.draws.shape
    (4, 5000)
    >>> round(run.expectation(lambda x: x).value)
    3
    """
    trial, kind = Target(log_target, vectorized), checked(proposal, log_target)
    plan = Plan(start, n, chains, warmup, thin, names, progress, rng, workers)
    starts = kind._typed(plan.starts)
    steps = plan.warmup(1000 * max(starts[0].size, 2) if proposal is None else 1000)

    def kernel(x: Array, streams: Sequence[Rng]) -> Kernel:
        target = Target(log_target, vectorized)
        return Metropolis(target, kind._move(target, x, streams, steps), x, streams)

    result = plan.run(kernel, starts, steps, together=True)
    if problem := kind._doubt(trial, result.draws, plan.spare_stream):
        warn(problem)
    return result
