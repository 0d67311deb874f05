"""Averaging a function over a design, for a fixed ``n`` or down to a tolerance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from .._core.arguments import Array, count, exactly_one, positive
from .._core.estimate import Estimate
from .._core.functions import Function
from .._core.streams import (
    Rng,
    Seed,
    batch_size,
    generator,
    repeats,
    run_all,
    split,
    worker_count,
)
from .._core.trust import doubt, warn
from .controls import Control, contradiction, fit, pilot_size, subtract
from .designs import REPLICATES, Plain, Source
from .tallies import EPSILON, ROUNDING, Tally

_FIRST_ROUND = 10_000
_RESTART = 16
"""How many replicates a later round begins with. It adds more as it needs them."""
_STEADY = 10
"""The degrees of freedom to reach before stopping. Skewed replicates have few, and
their standard error is smallest in just the runs that have missed the tail."""

Tallies = list[Tally]
"""One for the values that are averaged. With controls, then one for the function as
it was given, and one for each control."""


@dataclass(frozen=True)
class Average:
    """The mean of ``function`` over the points of ``source``, times ``factor``.

    ``values`` is what messages call the values of the function, and ``pilot`` holds
    the controlled values at the points to which the controls were fitted.
    """

    function: Function
    source: Source
    values: str
    factor: float = 1.0
    method: type[Plain] = Plain
    controls: Sequence[Control] = ()
    pilot: Array = field(default_factory=lambda: np.empty(0))

    def estimate(
        self, n: float | None, tol: float | None, max_n: float, rng: Seed, workers: int
    ) -> Estimate:
        """Run the simulation, and warn if its result cannot be trusted."""
        exactly_one(n=n, tol=tol)
        rng, workers = generator(rng), worker_count(workers)
        if n is not None:
            budget = count(n, minimum=2)
        else:
            tol, budget = positive(tol, "tol"), count(max_n, "max_n", minimum=2)
        average = self._fitted(budget, rng) if self.controls else self
        spent = len(average.pilot)
        if tol is None:
            design = self.method(self.source, budget - spent, rng)
            terms = max((budget - spent) // design.size, 2)
            tallies = average._run(design, terms, rng, workers)
            result, problem = average._conclude(tallies, spent)
        else:
            tallies, result, problem = average._until(tol, budget, spent, rng, workers)
        if problem:
            warn(problem)
        if workers > 1 and not self._repeats(result.n):
            warn(
                f"Two trials from one seed gave different {self.values}, so a function "
                "draws random numbers of its own. Workers get copies of its generator, "
                "and then the error bar cannot be trusted. Make those numbers "
                "coordinates of the points, or set workers=1."
            )
        for control, tally in zip(average.controls, tallies[2:], strict=True):
            if problem := contradiction(control, tally, result, self.factor):
                warn(problem)
        return result

    def _repeats(self, n: int) -> bool:
        """Try the functions twice on the same points, at under 1% of a run's cost."""
        size = min(n // 256, batch_size(self.source.width))
        return size == 0 or repeats(
            lambda rng: np.array(self._evaluate(self.source.draw(size, rng)))
        )

    def _fitted(self, n: int, rng: Rng) -> "Average":
        """Fit the controls to a pilot run, which is a part of the ``n`` points."""
        n = pilot_size(self.controls, n)
        # Smaller replicates, and so more of them, when there are more betas to fit.
        design = self.method(self.source, n // math.ceil(len(self.controls) / 4), rng)
        batches = design.points(n // design.size, rng)
        rows = np.hstack([self._evaluate(points) for points in batches])
        controls = fit(self.controls, rows, design.size)
        values, pilot = f"controlled {self.values}", subtract(controls, *rows)
        return replace(self, controls=controls, values=values, pilot=pilot)

    def _evaluate(self, points: Array) -> list[Array]:
        *first, last = self.function, *(c.function for c in self.controls)
        # Copies, since the functions may write their values to one array.
        return [*(f(points).copy() for f in first), last(points)]

    def _until(
        self, tol: float, max_n: int, spent: int, rng: Rng, workers: int
    ) -> tuple[Tallies, Estimate, str | None]:
        """Add terms, or start again with larger ones, until the interval is narrow."""
        first = min(_FIRST_ROUND, max_n - spent)
        design = self.method(self.source, first, rng)
        tallies = self._run(design, max(first // design.size, 2), rng, workers)
        while True:
            result, problem = self._conclude(tallies, spent)
            reach = replace(result, value=0).interval()[1]
            terms, left = tallies[0].terms.n, max_n - result.n
            shaky = _STEADY / (result.df or math.inf)
            if reach <= tol and not problem and (shaky <= 1 or left < design.size):
                return tallies, result, None
            needed = terms * (reach / tol) * (reach / tol)
            if left < design.size:
                return (
                    tallies,
                    result,
                    f"Stopped at max_n = {max_n:,}. "
                    + (
                        problem
                        or f"The 95% interval is ±{reach:.2g}, and tol = {tol:g} would "
                        f"take {'about' if design.size <= 2 else 'up to'} "
                        f"n = {needed * design.size:.2g}. Raise max_n or tol."
                    ),
                )
            doublings = 3 if problem else _doublings(reach / tol, terms)
            larger = REPLICATES * min(design.size * 2**doublings, left // _RESTART)
            size = design.size_for(larger)
            if size > design.size and _RESTART * size > terms * design.size:
                design, spent = self.method(self.source, larger, rng), result.n
                tallies = self._run(design, _RESTART, rng, workers)
            else:
                # Aim a little past the forecast, and revise it at every tenfold step.
                forecast = max(1.05 * needed / terms, 1.05 * shaky)
                growth = 10 if problem else min(forecast, 10)
                more = min(math.ceil(growth * terms) - terms, left // design.size)
                _pool(tallies, self._run(design, more, rng, workers))

    def _run(self, design: Plain, terms: int, rng: Rng, workers: int) -> Tallies:
        # The blocks depend on the run alone, so the number of workers changes no bit.
        blocks = design.blocks(terms)
        streams = enumerate(split(rng, blocks))
        work = [((terms + i) // blocks, stream) for i, stream in streams]
        share = blocks if workers == 1 else math.ceil(blocks / (8 * workers))
        jobs = [(design, work[i : i + share]) for i in range(0, blocks, share)]
        tallies = self._empty(design)
        for block in chain.from_iterable(run_all(self._blocks, jobs, workers)):
            _pool(tallies, block)
        return tallies

    def _blocks(self, design: Plain, work: list[tuple[int, Rng]]) -> list[Tallies]:
        done: list[Tallies] = []
        for terms, rng in work:
            tallies = [t.successor() for t in done[-1]] if done else self._empty(design)
            for points in design.points(terms, rng):
                self._add(points, tallies)
            done.append(tallies)
        return done

    def _add(self, points: Array, tallies: Tallies) -> None:
        rows = self._evaluate(points)
        if self.controls:
            rows.insert(0, subtract(self.controls, *rows))
        for tally, values in zip(tallies, rows, strict=True):
            tally.add(values)

    def _empty(self, design: Plain) -> Tallies:
        rows = 2 + len(self.controls) if self.controls else 1
        return [design.tally(design.size) for _ in range(rows)]

    def _conclude(self, tallies: Tallies, spent: int) -> tuple[Estimate, str | None]:
        """Return the estimate, and the reason to doubt its error if there is one."""
        main, given = tallies[0], tallies[1:] or tallies
        result = main.estimate(self.factor)
        problem = main.doubt(self.values, self.pilot, tails=True)
        if self.method is Plain and not self.controls:
            return result, problem
        # What a method leaves is often flat, with a few large values, and passes for a
        # heavy tail. But its variance is finite if those of its ingredients are.
        if problem and not any(tally.may_be_heavy() for tally in given):
            problem = main.doubt(self.values, self.pilot, tails=False)
        # Once variation cancels, what is left may be the rounding of what canceled.
        weights = [1.0, *(abs(control.beta) for control in self.controls)]
        scale = sum(w * t.values.magnitude for w, t in zip(weights, given, strict=True))
        terms = main.terms
        if terms.spread <= ROUNDING * scale * math.sqrt(terms.n):
            problem = doubt(given[0].values, self.values) or (
                f"The variation in the {self.values} canceled, up to rounding. Either "
                "the method is exact for this function, or the points missed a region "
                "where it is not, and then the standard error means nothing. Check "
                "with another method."
            )
        stderr = max(result.stderr, EPSILON * scale * self.factor)
        df = terms.n - 1 if result.df is None else result.df
        return Estimate(result.value, stderr, spent + main.values.n, df=df), problem


def _pool(tallies: Tallies, others: Tallies) -> None:
    for tally, other in zip(tallies, others, strict=True):
        tally.pool(other)


def _doublings(excess: float, terms: int) -> int:
    """Say how often to double the replicates, to divide their error by ``excess``."""
    if excess < 1.7:  # more replicates are cheaper than a new start
        return 0
    # On a smooth function the error falls a little faster than 1 / size.
    excess = min(excess, 1e30) * math.sqrt(terms / _RESTART)
    doublings = math.ceil(0.85 * math.log2(excess / 1.3))
    # A distant forecast is poor, so stop well short of it and look again.
    return doublings if doublings <= 6 else min(doublings - 3, 6)
