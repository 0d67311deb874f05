"""The one loop that runs every kind of chain: starts, warm-up, thinning and workers."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.arguments import Array, count, reals, room_for, show
from .._core.densities import warn_of_nans
from .._core.progress import progress_bar
from .._core.streams import (
    Rng,
    Seed,
    generator,
    require_own_randomness,
    run_all,
    split,
    worker_count,
)
from .._core.trust import warn
from .._core.whole import numeric
from .chains import Chains, coordinate_names
from .kernel import Kernel, total_counts
from .verdict import unconverged


@dataclass
class _Group:
    """Some chains, and how far they have come. It travels to a worker and back."""

    kernel: Kernel
    warmup: int
    thin: int
    t: int = 0

    @np.errstate(all="ignore")  # NaN and infinity are reported in our words
    def advance(self, steps: int) -> tuple["_Group", Array]:
        """Return the group, and the states that it keeps, shape (chains, k, ...)."""
        kept, end = [self.kernel.x[None][:0]], self.t + steps
        while self.t < end:
            t = self.t - self.warmup
            if t == 0:
                self.kernel.freeze()
            states = self.kernel.run(min(end - self.t, -t if t < 0 else steps))
            self.t += len(states)
            if t >= 0 and (first := -(t + 1) % self.thin) < len(states):
                kept.append(
                    states if self.thin == 1 else states[first :: self.thin].copy()
                )
        return self, np.concatenate(kept).swapaxes(0, 1)


class Plan:
    """The arguments that all samplers share, checked, and the run they describe."""

    def __init__(
        self,
        start: Any,
        n: float,
        chains: int,
        warmup: float | None,
        thin: int,
        names: Sequence[str] | None,
        progress: bool | None,
        rng: Seed,
        workers: int,
    ) -> None:
        self._n, self._thin = count(n), count(thin, "thin")
        self._warmup = None if warmup is None else count(warmup, "warmup", minimum=0)
        self._progress, self._workers = progress, worker_count(workers)
        chains = count(chains, "chains")
        room_for(self._n, chains * 10)
        *self._streams, self.spare_stream = split(generator(rng), chains + 1)
        self.starts = starting_points(start, self._streams)
        self.names = coordinate_names(names, self.starts.shape[1:])
        # The draws, and the arrays with which one coordinate is diagnosed.
        room_for(self._n, chains * (self.starts[0].size + 9))

    def warmup(self, default: int) -> int:
        """Return the number of warm-up steps."""
        return default if self._warmup is None else self._warmup

    def run(
        self,
        kernel: Callable[[Array, Sequence[Rng]], Kernel],
        starts: Array,
        warmup: int,
        *,
        together: bool,
    ) -> Chains:
        """Run the chains, in groups if the kernel can step several ``together``."""
        chains = len(starts)
        if self._workers > 1:
            require_own_randomness(
                lambda rng: _Group(kernel(starts[:1], [rng]), 0, 1).advance(50)[1]
            )
        parts = np.array_split(
            range(chains), min(self._workers, chains) if together else chains
        )
        groups = [
            _Group(
                kernel(starts[part], [self._streams[i] for i in part]),
                warmup,
                self._thin,
            )
            for part in parts
        ]
        draws = np.empty((chains, self._n, *starts.shape[1:]), starts.dtype)
        kernels, draws = self._fill(groups, draws, warmup + self._n * self._thin)

        accepted, proposed = total_counts(kernels)
        rate = accepted / proposed if proposed else 1.0
        tallies = {
            name: sum(k.tallies()[name] for k in kernels)
            for name in kernels[0].tallies()
        }
        result = Chains(draws, rate, self.names, **tallies)
        warn_of_nans([target for k in kernels for target in k.targets])
        if problem := unconverged(result._columns()):
            warn(
                f"{problem} The acceptance rate was {rate:.0%}."
                if proposed
                else problem
            )
        return result

    def _fill(
        self, groups: list[_Group], draws: Array, total: int
    ) -> tuple[list[Kernel], Array]:
        # The run is cut into legs, to move the progress bar and bound the states in
        # transit. Where the cuts fall changes no draw. Workers wait for each other at
        # the end of a leg, so theirs are longer.
        short = 0.4 if self._workers == 1 else 1.5  # seconds
        longest = self._thin * max(
            min(2**20 // draws[:, 0].size, 2**14 // len(groups)), 1
        )
        done, filled, leg = 0, 0, 16
        with progress_bar(total, self._progress) as advance_bar:
            while done < total:
                leg, began = min(leg, longest, total - done), time.perf_counter()
                jobs = [(group, leg) for group in groups]
                results = run_all(_Group.advance, jobs, self._workers)
                groups = [group for group, _ in results]
                row = 0
                for _, new in results:
                    draws = draws.astype(np.result_type(draws, new), copy=False)
                    draws[row : row + len(new), filled : filled + new.shape[1]] = new
                    row += len(new)
                filled += new.shape[1]
                done += leg
                advance_bar(leg)
                leg *= 4 if time.perf_counter() - began < short else 1
        return [group.kernel for group in groups], draws


def starting_points(start: Any, streams: Sequence[Rng]) -> Array:
    """Check a ``start`` argument, and return a point for each stream."""
    points = [np.array(start(rng)) if callable(start) else start for rng in streams]
    reals(points[0], "start")  # so that an error shows one point, as it was given
    values = numeric(points, "start")
    if not (values.size and np.isfinite(values).all()):
        raise ValueError(f"start must be finite numbers, but it is {show(points[0])}.")
    return values
