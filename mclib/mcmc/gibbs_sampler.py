"""The Gibbs sampler (chapter 11)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, one_of, reals, require_function, show
from .._core.densities import Target, log_density
from .._core.streams import Rng, Seed
from .blocks import Block, Index, blocks_of
from .chains import Chains
from .driver import Plan
from .kernel import Kernel, Supply, total_counts
from .metropolis_hastings import Metropolis
from .proposals import AnyProposal, checked


class Gibbs(Kernel):
    """Redraw each block of one chain from its distribution given all the rest."""

    def step(self) -> None:
        x = self.x[0]
        for j in range(len(self.updates)) if self.pick is None else self.pick():
            index, update = self.updates[j]
            x[index] = update(x)  # in place, so the next block sees the new value

    def __init__(
        self, blocks: list[Block], x: Array, rng: Rng, random: bool, warmup: int
    ) -> None:
        self.x, k = x.copy(), len(blocks)
        self.pick = (
            Supply(lambda n, r: r.integers(k, size=n), [rng]) if random else None
        )
        self.updates: list[tuple[Index, Callable[[Array], Any]]] = []
        self.inner: list[Metropolis] = []
        for block in blocks:
            update: _Draw | _Nudge
            if isinstance(block.conditional, MetropolisStep):
                update = _Nudge(block, x[0], rng, warmup // k if random else warmup)
                self.inner.append(update.kernel)
            else:
                update = _Draw(block, rng)
            self.updates.append((block.index, update))
        self.targets = [kernel.target for kernel in self.inner]

    def freeze(self) -> None:
        for kernel in self.inner:
            kernel.freeze()

    def counts(self) -> tuple[int, int]:
        return total_counts(self.inner)


@dataclass(frozen=True, eq=False)
class MetropolisStep:
    """Stands in for a conditional that cannot be drawn from, in :func:`gibbs`.

    Attributes
    ----------
    log_target : callable or distribution
        The log density as a function of the whole state. Terms that do not involve
        this block may be left out.
    proposal : RandomWalk, Independence or Proposal, optional
        It sees and moves this block alone. By default, a random walk tuned in warm-up.
    """

    log_target: Any
    proposal: AnyProposal | None = None


def gibbs(
    conditionals: Sequence[Any] | Mapping[Any, Any],
    start: Any,
    *,
    n: float,
    scan: str = "systematic",
    chains: int = 4,
    warmup: float | None = None,
    thin: int = 1,
    names: Sequence[str] | None = None,
    progress: bool | None = None,
    rng: Seed = None,
    workers: int = 1,
) -> Chains:
    """Sample a joint distribution by drawing from its full conditionals in turn.

    The state is a vector of floats. The other arguments, and the warnings, are those
    of :func:`metropolis`.

    Parameters
    ----------
    conditionals : list or dict
        ``conditionals[j](x, rng)`` returns a new ``x[j]``, given the rest of ``x``.
        In a dict, ``j`` may also be a name, or for a block a tuple or range of
        indices or names. A :class:`MetropolisStep` may replace any function.
    scan : str
        With ``"systematic"``, a step updates every block in order. With ``"random"``
        it updates one, chosen at random.
    warmup : int, optional
        The steps to discard first. By default, enough to update each block about
        1,000 times.

    Examples
    --------
    >>> import mclib as mc
    >>> def first(x, rng):
    ...     return rng.normal(0.6 * x[1], 0.8)
    >>> def second(x, rng):
    ...     return rng.normal(0.6 * x[0], 0.8)
    >>> run = mc.gibbs([first, second], [0, 0], n=5000, rng=1)
    >>> round(run.expectation(lambda x: x[:, 0] * x[:, 1]).value, 1)
    0.6
    """
    random = one_of(scan, "scan", ("systematic", "random")) == "random"
    plan = Plan(start, n, chains, warmup, thin, names, progress, rng, workers)
    if plan.starts.ndim != 2:
        raise ValueError(
            f"start must be a list of numbers, but it is {show(plan.starts[0])}."
        )
    blocks = blocks_of(conditionals, plan.names)
    steps = plan.warmup(1000 * len(blocks) if random else 1000)

    def kernel(x: Array, streams: Sequence[Rng]) -> Kernel:
        return Gibbs(blocks, x, streams[0], random, steps)

    return plan.run(kernel, plan.starts.astype(float), steps, together=False)


class _Draw:
    """Update a block by the user's conditional."""

    def __init__(self, block: Block, rng: Rng) -> None:
        require_function(block.conditional, block.name)
        self._block, self._rng, self._size = block, rng, np.size(block.index)

    def __call__(self, x: Array) -> Any:
        result = self._block.conditional(x.copy(), self._rng)
        if self._size == 1 and isinstance(result, float | int) and result - result == 0:
            return result  # one finite number, the usual case
        values = reals(result, f"The values of {self._block.name}")
        if values.size != self._size or not np.isfinite(values).all():
            raise ValueError(
                f"{self._block.name} returned {show(result)} at {show(x)}, but must "
                f"return only its block's new value: {self._size} finite number(s)."
            )
        return values.reshape(np.shape(self._block.index))


class _Nudge:
    """Update a block by one Metropolis-Hastings step, with the rest held fixed."""

    def __init__(self, block: Block, x: Array, rng: Rng, warmup: int) -> None:
        self._index, self._rest, step = block.index, x, block.conditional
        joint = log_density(step.log_target, "log_target", vectorized=False)
        self._joint, self._batched = joint.function, joint.vectorized
        part, target = np.array([x[block.index]]), Target(self._log_f, False)
        move = checked(step.proposal, None)._move(target, part, [rng], warmup)
        self.kernel = Metropolis(target, move, part, [rng])

    def _log_f(self, part: Array) -> Any:
        x = self._rest.copy()
        x[self._index] = part
        return self._joint(x[None] if self._batched else x)

    def __call__(self, x: Array) -> Any:
        self._rest = x  # it has moved, so the stored density is out of date
        self.kernel.place(np.array([x[self._index]]), "a block's current value")
        self.kernel.step()
        return self.kernel.x[0]
