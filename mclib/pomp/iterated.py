"""Maximum likelihood by iterated filtering, IF2 (chapter 17)."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, count, positive, room_for, show
from .._core.densities import Target, warn_of_nans
from .._core.estimate import Estimate, rounded
from .._core.streams import Rng, Seed, generator, run_all, split, worker_count
from .._core.trust import warn
from .filtering import Filter
from .likelihood import replicated
from .model import POMP, Theta, named
from .particles import Particles
from .space import Space

_WANDER = 0.35  # by default, how far a transformed parameter may stray in one iteration
_GAIN = 2  # about the depth of a 95% likelihood interval for one parameter


def _iterate(
    plan: Filter, space: Space, swarm: Array, first: Array, later: Array, rng: Rng
) -> tuple[Array, float]:
    """Filter once, with a column of ``swarm`` as the parameters of each particle.

    ``first`` and ``later`` are the sizes of the perturbations at the start, and before
    each observation. Return the surviving swarm and the log-likelihood.
    """
    swarm = swarm + first * rng.standard_normal(swarm.shape)
    particles = Particles(plan.model, space.theta(space.natural(swarm)), plan.n, rng)
    loglik = 0.0
    for t, y in enumerate(plan.data):
        swarm += later * rng.standard_normal(swarm.shape)
        theta = space.theta(space.natural(swarm))
        particles.predict(t, theta)
        if y is not None:
            # An observation that no particle explains selects none, and is passed by.
            loglik += particles.weigh(y, t, theta)
            swarm = swarm.take(particles.resample(plan.scheme), axis=1)
    return swarm, loglik


def _search(
    plan: Filter,
    space: Space,
    start: Array,
    sizes: list[tuple[Array, Array]],
    filters: int,
    rng: Rng,
) -> tuple["Search", list[Target]]:
    plan, centers, logliks = plan.afresh(), [start], []
    swarm = np.repeat(space.free(start)[:, None], plan.n, axis=1)
    with np.errstate(all="ignore"):  # NaN and infinity are reported in our words
        for first, later in sizes:
            try:
                swarm, loglik = _iterate(plan, space, swarm, first, later, rng)
            except (TypeError, ValueError) as error:
                error.add_note(
                    "Under if2, each estimated parameter is an array of shape (n,), "
                    "with a value for each particle."
                )
                raise
            centers.append(space.natural(swarm.mean(axis=1)))
            logliks.append(loglik)
    theta = space.theta(centers[-1].tolist())
    estimate, _, tallies = replicated(plan, theta, filters, rng, 1)
    trace = dict(zip(space.names, np.transpose(centers), strict=True))
    search = Search(dict(theta), estimate, trace, np.array(logliks))
    return search, [plan.model.tally, *tallies]


@dataclass(frozen=True, repr=False, eq=False)
class Search:
    """One search of :func:`~mclib.if2`.

    Attributes
    ----------
    theta : dict
        Where it ended, with the fixed parameters.
    loglik : Estimate
        The log-likelihood there. Far from the maximum it may be much too low.
    trace : dict of numpy.ndarray
        Each estimated parameter at the start, and after each iteration.
    logliks : numpy.ndarray
        The log-likelihood in each iteration. It shows progress, but belongs to the
        perturbed model and not to yours.
    """

    theta: dict[str, float]
    loglik: Estimate
    trace: dict[str, Array]
    logliks: Array

    def __repr__(self) -> str:
        ends = ", ".join(f"{name} = {self.theta[name]:.3g}" for name in self.trace)
        return f"{rounded(self.loglik.value, self.loglik.stderr)} at {ends}"


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The result of :func:`~mclib.if2`.

    Attributes
    ----------
    theta : dict
        The best parameters found, with the fixed ones.
    loglik : Estimate
        The log-likelihood there, from new filters: the estimate that won the contest
        between the searches is likely to have been lucky.
    searches : tuple of Search
        All the searches, best first.
    """

    theta: dict[str, float]
    loglik: Estimate
    searches: tuple[Search, ...]

    def __repr__(self) -> str:
        best = rounded(self.loglik.value, self.loglik.stderr)
        rows = "".join(f"\n  {search}" for search in self.searches)
        return f"Fit(log-likelihood {best}), the best of these searches:{rows}"


def if2(
    model: POMP,
    data: Any,
    start: Any,
    *,
    n: float,
    iterations: int = 50,
    fixed: Any = None,
    transforms: Any = None,
    scale: Any = None,
    initial_only: Sequence[str] = (),
    cooling: float = 0.1,
    searches: int = 4,
    filters: int = 10,
    resampling: str = "systematic",
    rng: Seed = None,
    workers: int = 1,
) -> Fit:
    """Maximize the likelihood, by filtering again and again with wandering parameters.

    A search is local. Trust a maximum that several reach from dispersed starts.
    ``model``, ``data`` and ``resampling`` are as in :func:`particle_filter`.

    Parameters
    ----------
    start : dict or callable
        The parameters to estimate, with their starting values; or ``start(rng)``,
        which returns such a dict for each search.
    n : int
        The number of particles, at least 2.
    iterations : int
        The passes through the data in each search.
    fixed : dict, optional
        The other parameters.
    transforms : dict, optional
        ``"log"`` for each parameter that is positive, and ``"logit"`` for each in
        (0, 1). It is perturbed on that scale, and so stays in range.
    scale : float or dict, optional
        The standard deviation of the perturbation at each observation, in the first
        iteration. It is ``0.35 / sqrt(len(data))`` by default, but must be given for a
        parameter with no transform, whose units are unknown.
    initial_only : sequence of str
        Parameters that only ``initial`` uses. They get the perturbation of a whole
        iteration at its start, and none later.
    cooling : float
        The share of ``scale`` that is left in the last iteration.
    searches : int
        The number of independent searches.
    filters : int
        The filters, of ``n`` particles, that estimate each end's log-likelihood.
    workers : int
        The number of processes, or -1 for one per core. The result is the same.

    Warns
    -----
    MonteCarloWarning
        If :func:`log_likelihood` would warn at the best point, if a point farther
        along the best search's course is clearly better, or if a parameter has no
        effect at all.

    Examples
    --------
    >>> import mclib as mc
    >>> fit = mc.if2(
    ...     mc.pomp.local_level(),
    ...     mc.datasets.nile()["volume"],
    ...     {"q": 5000, "r": 5000},
    ...     fixed={"m0": 1120, "v0": 100**2},
    ...     transforms={"q": "log", "r": "log"},
    ...     n=1000, iterations=20, searches=1, rng=1,
    ... )
    >>> fit.loglik.value > -639.5  # the maximum is -638.3
    True
    """
    plan = Filter(model, data, count(n, minimum=2), 1.0, resampling)
    space, filters = (
        Space(start, fixed, transforms),
        count(filters, "filters", minimum=2),
    )
    first, later = _scales(space, scale, initial_only, len(plan.data))
    if positive(cooling, "cooling") > 1:
        raise ValueError(f"cooling must be at most 1, but it is {show(cooling)}.")
    shares = np.geomspace(1, cooling, count(iterations, "iterations"))
    sizes = [(share * first, share * later) for share in shares]
    room_for(plan.n, 12 + 5 * len(space.names))
    *streams, spare = split(generator(rng), count(searches, "searches") + 1)
    starts = [space.start(stream) for stream in streams]
    if (workers := worker_count(workers)) > 1:
        plan.require_own_randomness(space.theta(starts[0]))

    pairs = zip(starts, streams, strict=True)
    jobs = [(plan, space, x, sizes, filters, stream) for x, stream in pairs]
    found, tallies = zip(*run_all(_search, jobs, workers), strict=True)
    ranked = sorted(found, key=lambda search: -search.loglik.value)
    theta = space.theta(ranked[0].theta[name] for name in space.names)
    loglik, problem, last = replicated(plan, theta, filters, spare, workers)

    warn_of_nans([tally for some in (*tallies, last) for tally in some])
    if problem:
        warn(f"At the best point found, the log-likelihood is in doubt. {problem}")
    elif problem := _unfinished(plan, space, ranked[0], loglik, spare, workers):
        warn(problem)
    reach = 3 * np.sqrt(first**2 + len(plan.data) * later**2)
    if idle := _idle(plan, space, theta, reach):
        warn(
            f"The likelihood does not change with {' or '.join(idle)} near the best "
            "point, so such an estimate means nothing. Does the model read that name?"
        )
    return Fit(dict(theta), loglik, tuple(ranked))


def _scales(
    space: Space, scale: Any, initial_only: Sequence[str], length: int
) -> tuple[Array, Array]:
    """Return the first and the later perturbations' sizes, as columns."""
    if scale is None or hasattr(scale, "keys"):
        given = named({} if scale is None else scale, "scale")
    else:
        given = dict.fromkeys(space.names, scale)
    early = [initial_only] if isinstance(initial_only, str) else list(initial_only)
    space.require_known(given, "scale")
    space.require_known(early, "initial_only")
    for name, kind in zip(space.names, space.kinds, strict=True):
        if kind is None and name not in given:
            raise ValueError(
                f"{name} needs a transform, as in transforms={{{name!r}: 'log'}}, or a "
                "scale in its own units. To hold it still, put it in fixed."
            )
    usual = _WANDER / math.sqrt(length)
    sd = np.array(
        [[positive(given.get(k, usual), f"The scale of {k}")] for k in space.names]
    )
    once = np.array([[name in early] for name in space.names])
    return np.where(once, sd * math.sqrt(length + 1), sd), np.where(once, 0, sd)


def _idle(plan: Filter, space: Space, theta: Theta, reach: Array) -> list[str]:
    """Name the parameters whose change leaves a seeded filter the same to the bit."""
    best = space.free(np.array([theta[name] for name in space.names]))

    def loglik(free: Array) -> float:
        with suppress(ArithmeticError, ValueError):  # outside the model's range
            moved = space.theta(space.natural(free).tolist())
            return plan.afresh().loglik(moved, generator(0))[0]
        return math.nan

    if not math.isfinite(there := loglik(best)):
        return []
    steps = zip(space.names, np.diag(reach.ravel()), strict=True)
    return [
        name
        for name, step in steps
        if loglik(best + step) == there and loglik(best - step) == there
    ]


def _unfinished(
    plan: Filter, space: Space, search: Search, loglik: Estimate, rng: Rng, workers: int
) -> str | None:
    """Look on along the course of the second half of a search, for a better point."""
    path = space.free(np.array(list(search.trace.values())))
    end, course = path[:, -1], path[:, -1] - path[:, (path.shape[1] - 1) // 2]
    # A point that the search never visited may be outside the model's range.
    with suppress(ArithmeticError, ValueError):
        for stretch in (1, 4, 16):
            theta = space.theta(space.natural(end + stretch * course).tolist())
            ahead = replicated(plan, theta, loglik.n, rng, workers)[0]
            gain = ahead.value - loglik.value
            if gain > _GAIN + 4 * math.hypot(ahead.stderr, loglik.stderr):
                return (
                    "The best search stopped short of the maximum: farther along its "
                    f"course the log-likelihood is higher by {gain:.1f}. Raise "
                    "iterations or scale, or start again from its end."
                )
            if gain < -_GAIN:
                break
    return None
