"""Hamiltonian Monte Carlo (chapter 14)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arguments import Array, count, probability
from .._core.densities import Target
from .._core.functions import Function
from .._core.streams import Rng, Seed
from .._core.trust import warn
from .chains import Chains
from .driver import Plan
from .gradients import Gradient, compare, forgiving
from .kernel import Kernel, Supply, log_f_inside, log_uniforms, normals
from .launch import launch, require_summit
from .paths import Paths

_DIVERGENT = 1000  # an error in the energy this large is no mere inaccuracy


class Hamiltonian(Kernel):
    """Flick each chain, follow it over the landscape -log f, and accept or reject."""

    log_f: Array
    g: Array
    """The log density and its gradient at ``x``, kept from the step before."""

    paths: Paths
    normal: Supply
    log_uniform: Supply
    column: tuple[int, ...]
    accepted = proposed = divergences = gradients = 0

    def step(self) -> None:
        p = self.normal()
        y, q, g_y, whole = self.leapfrog(self.x, p, self.g, *self.paths.draw())
        log_f_y = forgiving(self.target, y)
        speedup = ((q**2).sum(axis=1) - (p**2).sum(axis=1)) / 2
        error = np.where(whole, self.log_f - log_f_y + speedup, np.inf)
        accept = self.log_uniform() < -error  # false if the error is NaN
        self.x = np.where(accept.reshape(self.column), y, self.x)
        self.log_f = np.where(accept, log_f_y, self.log_f)
        self.g = np.where(accept[:, None], g_y, self.g)

        # A path that leaves the support at an ordinary speed has not gone wrong.
        outside = (log_f_y == -np.inf) & (speedup < _DIVERGENT)
        self.divergences += int(np.count_nonzero(~(outside | (error < _DIVERGENT))))
        self.accepted += int(np.count_nonzero(accept))
        self.proposed += len(accept)
        self.paths.observe(self.x, self.g, error, outside)

    def leapfrog(
        self, x: Array, p: Array, g: Array, eps: Array, steps: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Take each chain's own number of steps, along its own axes.

        Return the position, momentum and gradient at the end, and whether the path is
        whole. It breaks off at a gradient that is not finite, as its reverse would.
        """
        axes, g, whole = self.paths.axes, g.copy(), np.ones(len(x), bool)
        force = axes.components(g)
        for k in range(steps.max()):
            if not (moving := whole & (k < steps)).any():
                break
            h = (eps * moving)[:, None]
            p = p + h / 2 * force
            x = x + (h * axes.combination(p)).reshape(x.shape)
            g[moving] = forgiving(self.gradient, x[moving], g.shape[1:])
            force = axes.components(g)
            whole &= np.isfinite(force).all(axis=1)
            force[~whole] = 0
            p = p + h / 2 * force
            self.gradients += int(np.count_nonzero(moving))
        return x, p, g, whole

    def __init__(
        self,
        target: Target,
        gradient: Gradient,
        paths: Paths,
        x: Array,
        streams: Sequence[Rng],
    ) -> None:
        self.target, self.targets, self.gradient = target, [target], gradient
        self.x, self.log_f, self.g, self.paths = x, target(x), gradient(x), paths
        self.normal = normals(streams, x[0].size)
        self.log_uniform = log_uniforms(streams)
        self.column = (-1,) + (1,) * (x.ndim - 1)

    def freeze(self) -> None:
        self.accepted = self.proposed = self.divergences = self.gradients = 0
        # Tuning tries steps that are far too long, which overflow a sound density.
        self.target.nans = self.target.points = 0
        self.paths.freeze()

    def counts(self) -> tuple[int, int]:
        return self.accepted, self.proposed

    def tallies(self) -> dict[str, int]:
        return {"divergences": self.divergences, "gradients": self.gradients}


def hmc(
    log_target: Any,
    gradient: Function,
    start: Any,
    *,
    n: float,
    chains: int = 4,
    warmup: float | None = None,
    thin: int = 1,
    acceptance: float = 0.95,
    max_steps: int = 500,
    check_gradient: bool = True,
    names: Sequence[str] | None = None,
    vectorized: bool = False,
    progress: bool | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> Chains:
    """Sample a smooth density known up to a constant, by Hamiltonian Monte Carlo.

    In warm-up each chain learns the target's scales, its correlations if there are
    at most 100 coordinates, a step size and a longest path. Each path then has a
    random length. One that leaves the support is rejected, so it is far better to
    change to unconstrained variables. The other arguments are those of
    :func:`metropolis`.

    Parameters
    ----------
    gradient : callable
        The gradient of ``log_target``, in the shape of its argument. It takes a batch
        if ``vectorized`` is true, and may be called outside the support.
    warmup : int, optional
        The steps to tune on and discard, by default 1,000.
    acceptance : float
        The share of paths that tuning aims to accept. A higher one gives shorter
        leapfrog steps, which cost more and diverge less.
    max_steps : int
        The most leapfrog steps in one path.
    check_gradient : bool
        Whether to compare ``gradient`` with finite differences at and near the start,
        and raise ``ValueError`` if they differ. An approximate gradient slows the
        chains, but leaves the target invariant.

    Warns
    -----
    MonteCarloWarning
        As :func:`metropolis` does, and if a path diverges after warm-up: its energy
        rises by 1,000, or the arithmetic fails along it.

    Examples
    --------
    >>> import mclib as mc
    >>> run = mc.hmc(lambda x: -((x - 3) ** 2) / 2, lambda x: 3 - x, 0, n=500, rng=1)
    >>> round(run.expectation(lambda x: x).value), run.divergences
    (3, 0)
    """
    rate, most = probability(acceptance, "acceptance"), count(max_steps, "max_steps")
    slope, trial = Gradient(gradient, vectorized), Target(log_target, vectorized)
    plan = Plan(start, n, chains, warmup, thin, names, progress, rng, workers)
    starts, steps = plan.starts.astype(float), plan.warmup(1000)
    log_f_inside(trial, starts, "start")
    slope.require_finite(starts)
    if check_gradient:
        compare(slope, trial, starts, plan.spare_stream)
    require_summit(trial, starts[0], plan.spare_stream)

    def kernel(x: Array, streams: Sequence[Rng]) -> Kernel:
        # With no warm-up, scales taken from the start would bias the first draws.
        scales = np.ones((len(x), x[0].size))
        if steps:
            x, scales = launch(trial, slope, x, streams)
        paths = Paths(scales, streams, steps, rate, most)
        return Hamiltonian(Target(log_target, vectorized), slope, paths, x, streams)

    result = plan.run(kernel, starts, steps, together=True)
    if result.divergences:
        warn(
            f"{result.divergences:,} of the paths after warm-up diverged, so the "
            "chains may be missing a region where the target curves sharply. Raise "
            f"acceptance from {rate:g} toward 1. If divergences remain, change "
            "variables: take logs of positive ones, and non-center a hierarchy."
        )
    return result
