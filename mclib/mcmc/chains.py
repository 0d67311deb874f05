"""The draws of several Markov chains, and what can be estimated from them."""

import dataclasses
from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, count, reals, show
from .._core.estimate import Estimate
from .._core.functions import BatchFunction, Function
from .._core.streams import in_batches
from .._core.summary import Summary
from .._core.trust import doubt, warn
from . import diagnostics, statistics
from .blocks import position
from .table import ChainSummary
from .verdict import FEWEST_DRAWS, unconverged


@dataclass(frozen=True, repr=False, eq=False)
class Chains:
    """The result of a sampler such as :func:`metropolis`, or draws of your own.

    ``chains[name]`` or ``chains[j]`` gives one coordinate, shape ``(chains, n)``.

    Attributes
    ----------
    draws : numpy.ndarray
        Shape ``(chains, n)`` for a scalar state, and ``(chains, n, d)`` for a vector.
    acceptance_rate : float or None
        The share of proposals accepted after warm-up. For :func:`gibbs` it is that of
        the Metropolis steps, or 1 if there are none.
    names : tuple of str
        A name for each coordinate: by default ``x``, or ``x[0]``, ``x[1]`` and so on.
    divergences, gradients : int or None
        For :func:`hmc`, the paths that diverged and the evaluations of the gradient,
        in all chains after warm-up.
    """

    draws: Array
    acceptance_rate: float | None = None
    names: tuple[str, ...] = ()
    divergences: int | None = None
    gradients: int | None = None

    def __post_init__(self) -> None:
        draws = np.asarray(self.draws)
        if draws.dtype.kind not in "biuf" or np.ma.is_masked(self.draws):
            draws = reals(self.draws, "draws")
        if draws.ndim < 2 or not draws.size:
            raise ValueError(
                f"draws must be (chains, n) or (chains, n, d), not {draws.shape}."
            )
        unnamed = isinstance(self.names, Sized) and not len(self.names)
        names = coordinate_names(None if unnamed else self.names, draws.shape[2:])
        object.__setattr__(self, "draws", draws)
        object.__setattr__(self, "names", names)

    def expectation(self, h: Function, *, vectorized: bool = True) -> Estimate:
        """Estimate the mean of ``h``, with an error that allows for autocorrelation.

        ``h`` takes a batch of states. A warning says if its values have not converged,
        or have a heavy tail.
        """
        chains, n, *shape = self.draws.shape
        count(n, "The number of draws per chain", minimum=FEWEST_DRAWS)
        if self.acceptance_rate is None:
            diagnostics.require_sound(self.draws)
        points = self.draws.reshape(-1, *shape)
        values = in_batches(BatchFunction(h, "h", vectorized), points)
        summary, by_chain = Summary().including(values), values.reshape(chains, n)
        stderr, size = statistics.mean_error(by_chain)
        if problem := unconverged({"h": by_chain}) or doubt(summary, "values of h"):
            warn(problem)
        # The variance is a sum over some five autocorrelation times of lags, which
        # leaves about a fifth of the effective draws as degrees of freedom.
        return Estimate(summary.mean, stderr, len(values), df=max(size / 5, 1))

    def summary(self) -> ChainSummary:
        """Tabulate each coordinate's mean, spread and diagnostics."""
        x = self.draws.reshape(*self.draws.shape[:2], -1).astype(float, copy=False)
        error, size, agreement = (
            diagnostics.mcse(x),
            diagnostics.ess(x),
            diagnostics.rhat(x),
        )
        columns = np.moveaxis(x, 2, 0)
        sd = np.array([statistics.standard_deviation(column) for column in columns])
        low, high = np.quantile(x, [0.025, 0.975], axis=(0, 1))
        mean = np.array([column.mean() for column in columns])
        return ChainSummary(self.names, mean, error, sd, low, high, size, agreement)

    def discard(self, burn_in: int) -> "Chains":
        """Drop the first ``burn_in`` draws of each chain."""
        first, n = count(burn_in, "burn_in", minimum=0), self.draws.shape[1]
        if first >= n:
            raise ValueError(f"burn_in is {first:,}, but a chain has only {n:,} draws.")
        return dataclasses.replace(self, draws=self.draws[:, first:])

    def thin(self, every: int) -> "Chains":
        """Keep the last of each ``every`` draws, as the samplers' ``thin`` does."""
        step, n = count(every, "every"), self.draws.shape[1]
        if step > n:
            raise ValueError(f"every is {step:,}, but a chain has only {n:,} draws.")
        return dataclasses.replace(self, draws=self.draws[:, step - 1 :: step])

    def to_arviz(self) -> Any:
        """Return the draws as ArviZ's posterior group. ArviZ must be installed.

        Named coordinates become variables, and unnamed ones one variable, ``x``.
        """
        try:
            import arviz
        except ImportError as error:
            raise ImportError("to_arviz needs ArviZ: pip install arviz") from error
        named = self.names != coordinate_names(None, self.draws.shape[2:])
        posterior = self._columns() if named else {"x": self.draws}
        if clash := {"chain", "draw"} & set(posterior):
            raise ValueError(
                f"ArviZ keeps the name {min(clash)!r} for an axis; rename it."
            )
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior)
        return arviz.from_dict({"posterior": posterior})

    def __getitem__(self, key: str | int) -> Array:
        return self._columns()[self.names[position(key, self.names)]]

    __iter__ = None  # or Python would iterate through __getitem__, over coordinates

    def __repr__(self) -> str:
        chains, n, *_ = self.draws.shape
        parts = [f"{chains} of {n:,} draws of {show(list(self.names))}"]
        if self.acceptance_rate is not None:
            parts.append(f"acceptance rate {self.acceptance_rate:.2f}")
        if self.divergences is not None:
            parts.append(f"{self.divergences:,} divergent")
        return f"Chains({', '.join(parts)})"

    def _columns(self) -> dict[str, Array]:
        x = self.draws.reshape(*self.draws.shape[:2], -1)
        return dict(zip(self.names, np.moveaxis(x, 2, 0), strict=True))


def coordinate_names(
    names: Sequence[str] | None, shape: tuple[int, ...]
) -> tuple[str, ...]:
    """Check a ``names`` argument against the shape of a state, or make names up."""
    default = tuple(f"x{list(index) or ''}" for index in np.ndindex(shape))
    if names is None:
        return default
    listed = isinstance(names, Iterable) and not isinstance(names, str)
    given = tuple(names) if listed else (names,)
    if not all(isinstance(name, str) for name in given):
        raise TypeError(f"names must be text, but it is {show(names)}.")
    if not len(given) == len(set(given)) == len(default):
        raise ValueError(
            f"names must be {len(default)} different names, one for each coordinate, "
            f"but it is {show(names)}."
        )
    return tuple(map(str, given))
