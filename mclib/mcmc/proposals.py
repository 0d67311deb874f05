"""The proposals that a user can choose for Metropolis-Hastings (chapter 10)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, reals, require_function, show
from .._core.densities import LogRatio, Target, compare_supports
from .._core.distributions import Sampler, adapt
from .._core.streams import Rng
from .._core.whole import Whole
from ..sampling import ImportanceSample
from .moves import IndependentMove, Move, NormalMove, UserMove
from .tuning import TuningMove


class _Tuned:
    """The default proposal, and what the others do unless they say otherwise."""

    def _typed(self, starts: Array) -> Array:
        """Give the starts the type that the states will have."""
        return starts.astype(float)

    def _move(
        self, target: Target, x: Array, streams: Sequence[Rng], warmup: int
    ) -> Move:
        return TuningMove(target, x, streams, warmup)

    def _doubt(self, target: Target, draws: Array, rng: Rng) -> str | None:
        """Give a reason for distrust that the chains themselves would not show."""
        return None


@dataclass(frozen=True, eq=False)
class RandomWalk(_Tuned):
    """Propose the current state plus a normal step, which is never tuned.

    Attributes
    ----------
    scale : float or array
        The standard deviation of the step, or one for each coordinate.
    covariance : array, optional
        A covariance matrix for the step, which ``scale`` then stretches.
    """

    scale: ArrayLike = 1.0
    covariance: ArrayLike | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        scale = reals(self.scale, "scale")
        if not np.all((scale > 0) & (scale < np.inf)):
            raise ValueError(
                f"scale must be positive and finite, but it is {show(self.scale)}. "
                "Pass a covariance matrix as covariance=."
            )

    def _move(
        self, target: Target, x: Array, streams: Sequence[Rng], warmup: int
    ) -> Move:
        scale, d = reals(self.scale, "scale"), x[0].size
        if scale.shape not in ((), x.shape[1:]):
            raise ValueError(
                f"scale has shape {scale.shape}, but start has shape {x.shape[1:]}. "
                "Give one number or one per coordinate, or a matrix as covariance=."
            )
        axes = np.ones(d) if self.covariance is None else _root(self.covariance, d)
        return NormalMove(np.array([axes * scale.ravel()] * len(x)), streams)


@dataclass(frozen=True, eq=False)
class Independence(_Tuned):
    """Propose a fresh draw from ``dist``, wherever the chain is.

    Attributes
    ----------
    dist : distribution
        It must cover the target, and should have the heavier tails. :func:`metropolis`
        makes 10,000 to 100,000 extra draws, and warns if their weights say otherwise.
    """

    dist: Any

    def _typed(self, starts: Array) -> Array:
        example = Sampler(self.dist, "The proposal").example
        return starts.astype(np.result_type(starts, example))

    def _move(
        self, target: Target, x: Array, streams: Sequence[Rng], warmup: int
    ) -> Move:
        return IndependentMove(self.dist, x, streams)

    def _doubt(self, target: Target, draws: Array, rng: Rng) -> str | None:
        # A chain that has yet to meet the largest f / g looks healthy, so inspect
        # those ratios as importance sampling would.
        chains, length, *shape = draws.shape
        ratio = LogRatio(lambda y: target(y.reshape(-1, *shape)), self.dist, True)
        n = min(
            max(chains * length, 10_000), 100_000, 2**22 // ratio.proposal.width + 2
        )
        y = ratio.proposal.draw(n, rng)
        log_weights = ratio(y)
        if log_weights.max() == -np.inf:
            return None  # the chains cannot have moved, which is reported anyway
        problem = ImportanceSample(y, log_weights)._doubt()
        return problem and f"The proposal was tried as an importance sampler. {problem}"


@dataclass(frozen=True, eq=False)
class Proposal(_Tuned):
    """A proposal of your own. If it keeps whole numbers whole, so does the chain.

    Attributes
    ----------
    draw : callable
        ``draw(x, rng)`` returns a proposed state. It may change ``x`` in place.
    log_density : callable or None
        ``log_density(new, old)`` is the log of ``q(new | old)``. Pass None to declare
        that q is symmetric.

    Examples
    --------
    >>> import mclib as mc
    >>> neighbor = mc.Proposal(lambda k, rng: k + rng.choice([-1, 1]), None)
    """

    draw: Callable[[Any, Rng], Any]
    log_density: Callable[[Any, Any], Any] | None

    def __post_init__(self) -> None:
        require_function(self.draw, "draw")
        if self.log_density is not None:
            require_function(self.log_density, "log_density")

    def _typed(self, starts: Array) -> Array:
        if starts.dtype.kind == "f":
            return starts
        # Given integers, "y[i] += noise" would truncate in silence. So see what the
        # proposal does with floats, on a stream of its own.
        try:
            whole = not np.any(self._tries(starts[:1].astype(float)) % 1)
        except Exception:  # it needs integers, as an index does
            self._tries(starts[:1].view(Whole))
            whole = True
        return starts if whole else starts.astype(float)

    def _tries(self, start: Array) -> Array:
        trial = np.random.default_rng(0)
        return np.array(
            [np.array(self.draw(start.copy()[0], trial)) for _ in range(200)]
        )

    def _move(
        self, target: Target, x: Array, streams: Sequence[Rng], warmup: int
    ) -> Move:
        return UserMove(self.draw, self.log_density, streams)


AnyProposal: TypeAlias = RandomWalk | Independence | Proposal


def checked(proposal: object, log_target: Any) -> _Tuned:
    """Check a ``proposal`` argument, in which None stands for the tuned walk."""
    if proposal is None:
        return _Tuned()
    if not isinstance(proposal, _Tuned):
        raise TypeError(
            "proposal must be mc.RandomWalk(scale), mc.Independence(dist), "
            f"mc.Proposal(draw, log_density) or None, but it is {show(proposal)}."
        )
    if isinstance(proposal, Independence):
        adapt(proposal.dist, "The proposal")  # it may lack a parameter
        compare_supports(log_target, proposal.dist)
    return proposal


def _root(covariance: ArrayLike, d: int) -> Array:
    matrix = np.atleast_2d(reals(covariance, "covariance"))
    if matrix.shape == (d, d) and np.allclose(matrix, matrix.T, atol=0):
        try:
            return np.linalg.cholesky(matrix).T
        except np.linalg.LinAlgError:
            pass
    raise ValueError(
        f"covariance must be a symmetric, positive definite {d} by {d} matrix, "
        f"but it is {show(covariance)}."
    )
