"""Simulated annealing (chapter 15)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import Array, count, show
from .._core.functions import Function
from .._core.progress import progress_bar
from .._core.streams import Seed, generator, split
from .._core.trust import warn
from ..mcmc.driver import starting_points
from ..mcmc.metropolis_hastings import Metropolis
from ..mcmc.moves import Move
from ..mcmc.proposals import AnyProposal, checked
from .boltzmann import Boltzmann
from .schedule import Schedule
from .search import SearchMove

_STAGES, _SHORTEST_STAGE = 200, 20
_LOST = 8  # a chain this many times T sqrt(d) above the record goes back to it


def _cool(
    chain: Metropolis, target: Boltzmann, schedule: Schedule, n: int, bar: bool | None
) -> list[tuple[float, float, float]]:
    """Run Metropolis in stages of falling temperature, until f has had n calls."""
    history, length = [], max(n // _STAGES, _SHORTEST_STAGE)
    current = target.latest
    with progress_bar(n, bar) as advance_bar:
        while True:
            for _ in range(min(length, n - target.points)):
                accepted = chain.accepted
                chain.step()
                current = target.latest if chain.accepted > accepted else current
            history.append((target.temperature, current, target.lowest))
            if target.points == n:
                return history
            temperature = schedule.at(target.points / n, target.recent)
            target.set_temperature(temperature)
            # Where f levels off, a warm chain can wander away and never come back.
            lost = current - target.lowest > _LOST * temperature * chain.x.size**0.5
            target.expected = target.lowest if lost else current
            chain.place(target.best if lost else chain.x, "the current state")
            current = target.latest
            advance_bar(length + 1)


@dataclass(frozen=True, repr=False, eq=False)
class Minimum:
    """The result of :func:`anneal`. It has no standard error, and no guarantee.

    Attributes
    ----------
    x : number or numpy.ndarray
        The best point tried.
    fun : float
        The value of ``f`` there, which is an upper bound on the true minimum.
    n : int
        The number of evaluations of ``f``.
    temperatures, values, records : numpy.ndarray
        For each stage of the cooling: its temperature, ``f`` at its last state, and
        the lowest ``f`` so far. A stage that only measures ``f`` is infinitely hot.
    """

    x: Any
    fun: float
    n: int
    temperatures: Array
    values: Array
    records: Array

    def __repr__(self) -> str:
        return f"Minimum(f = {show(self.fun)} at {show(self.x)}, n = {self.n:,})"


def anneal(
    f: Function,
    start: Any,
    *,
    n: float,
    proposal: AnyProposal | None = None,
    scale: ArrayLike | None = None,
    temperatures: tuple[float, float] | None = None,
    progress: bool | None = None,
    rng: Seed = None,
) -> Minimum:
    """Search for the lowest value of a function, by simulated annealing.

    A Metropolis chain on ``exp(-f / T)`` runs while ``T`` falls. The last quarter of
    the run cools much faster, to settle into the bottom of one well. No run can tell
    whether that well is the deepest, so compare several. For a smooth function on a
    box, try ``scipy.optimize.dual_annealing`` first.

    Parameters
    ----------
    f : callable
        A function of one point, with no noise. Return ``inf`` at a forbidden point.
    start : point or callable
        A number or an array, or ``start(rng)``, which returns one.
    n : int
        The number of evaluations of ``f``.
    proposal : RandomWalk, Independence or Proposal, optional
        By default, real-valued steps that shrink as the chain cools, mixed with long
        jumps. For a discrete problem, pass ``Proposal(draw, None)``.
    scale : float or array, optional
        For the default proposal, roughly how far the minimum may be from the start,
        in each coordinate. By default ``abs(start)``, and at least 1. Give it if that
        is off by more than a factor of ten or so.
    temperatures : pair of floats, optional
        ``T`` at the start, and before the last quarter. By default they come from
        the changes in ``f`` over the first steps, so that its units do not matter.
    progress : bool, optional
        Whether a long run shows a bar. By default it does if someone is watching.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Warns
    -----
    MonteCarloWarning
        If ``f`` returned NaN, which is taken as ``inf``, only one finite value, or two
        values at one point; and if it was still falling fast at the end.

    Examples
    --------
    >>> import mclib as mc
    >>> import numpy as np
    >>> found = mc.anneal(lambda x: x**2 - 10 * np.cos(2 * np.pi * x), 4, n=2000, rng=1)
    >>> round(found.fun, 4), abs(round(found.x, 3))
    (-10.0, 0.0)
    """
    n, kind, streams = count(n), checked(proposal, None), split(generator(rng), 1)
    if proposal is not None and scale is not None:
        raise ValueError("scale is for the default proposal. Give only one of the two.")
    schedule = Schedule(temperatures, shrinking=proposal is None)
    x = kind._typed(starting_points(start, streams))
    target = Boltzmann(f, schedule.at(0, []))
    move: Move
    if proposal is None:
        move = SearchMove(target, x, scale, streams[0])
    else:
        move = kind._move(target, x, streams, 0)
    with np.errstate(all="ignore"):  # NaN and infinity are reported in our words
        chain = Metropolis(target, move, x, streams)
        history = _cool(chain, target, schedule, n, progress)
    temperature, values, records = np.transpose(history)
    for problem in target.doubts():
        warn(problem)
    if (late := records[int(0.9 * (len(records) - 1))] - records[-1]) > schedule.hot:
        warn(
            f"f fell by {late:.3g} in the last tenth of the run, so the search had "
            "not settled. Raise n, and check that f has a minimum."
        )
    best = target.best[0] if x.ndim > 1 else target.best.item()
    return Minimum(best, target.lowest, n, temperature, values, records)
