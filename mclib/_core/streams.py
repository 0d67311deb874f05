"""Random streams, and work spread over processes with the same result."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .arguments import Array, count, integer, show

Rng: TypeAlias = "np.random.Generator"
Seed: TypeAlias = Any
"""Whatever ``numpy.random.default_rng`` takes."""

Result = TypeVar("Result")

# Until it has once freed a large array, Linux's allocator hands the memory of each
# batch back to the system, and fetching it again costs as much as the arithmetic.
np.empty(2**21)


def generator(rng: Seed) -> Rng:
    """Turn an ``rng`` argument into a generator."""
    if isinstance(rng, np.random.SeedSequence):
        rng = copy.copy(rng)  # SciPy's Sobol' spawns from it, and so would change it
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be None, an integer seed of 0 or more, or a NumPy Generator, "
            f"but it is {show(rng)}."
        ) from None


def position(rng: Rng) -> str:
    """Identify how far ``rng`` has run, to tell afterward whether it was used."""
    children = getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
    return f"{rng.bit_generator.state} {children}"


def split(rng: Rng, k: int) -> list[Rng]:
    """Make ``k`` independent streams that depend only on the state of ``rng``."""
    # Generator.spawn ignores the state, and fails for some kinds of generator.
    root = np.random.SeedSequence(rng.integers(2**63, size=4).tolist())
    return [np.random.default_rng(child) for child in root.spawn(k)]


def open_uniform(n: int, rng: Rng) -> Array:
    """Draw uniforms that are never 0 or 1, so that logs and quantiles are finite."""
    return np.maximum(rng.random(n), 2.0**-54)


def batch_size(width: int) -> int:
    """Say how many points of ``width`` numbers each to handle at a time."""
    # Small enough for the processor's cache, unless that leaves too few points
    # to pay for a call to the user's function.
    return max(2**15 // width, min(2**10, 2**21 // width), 1)


def in_batches(function: Callable[[Array], Array], points: Array) -> Array:
    """Return one float for each point, giving ``function`` a batch at a time."""
    values, size = np.empty(len(points)), batch_size(max(points[0].size, 1))
    for start in range(0, len(points), size):
        values[start : start + size] = function(points[start : start + size])
    return values


def worker_count(workers: Any) -> int:
    """Check a ``workers`` argument, in which -1 stands for every core."""
    if integer(workers, "workers") != -1:
        return count(workers, "workers")
    from joblib import effective_n_jobs

    return int(effective_n_jobs(-1))  # of the cluster, if joblib is set to use one


def repeats(trial: Callable[[Rng], Array]) -> bool:
    """Say whether a trial run depends on nothing but the stream that it is given."""
    first, second = (trial(np.random.default_rng(0)).tobytes() for _ in range(2))
    return first == second


def require_own_randomness(trial: Callable[[Rng], Array]) -> None:
    """Refuse a generator other than ``rng``, of which each worker would get a copy."""
    if not repeats(trial):
        raise ValueError(
            "Two trial runs from one seed differed, so a function draws from "
            "something other than its rng, and workers would copy that stream. Use "
            "rng for every draw (random_state=rng in SciPy), or set workers=1."
        )


def run_all(
    task: Callable[..., Result], jobs: Sequence[tuple[Any, ...]], workers: int
) -> list[Result]:
    """Return ``task(*job)`` for each job, in order."""
    if workers == 1 or len(jobs) == 1:
        return [task(*job) for job in jobs]
    from joblib import Parallel, delayed

    # By default, large arrays would reach the workers as read-only memory maps.
    parallel = Parallel(n_jobs=workers, max_nbytes=None)
    # Dask would leave large arguments on one worker, and lose them if it died.
    return list(parallel(delayed(partial(task, *job))() for job in jobs))
