"""Mending some slips from outside a solution, so that the rest of it can be judged.

With a fixed seed, the wrong number of draws or no standard error, the results cannot be
judged as they are. So the probe runs again, on the solution with the slip mended.
"""

import functools
import random
from collections.abc import Iterator
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

from .._core.streams import Rng
from .calls import Arguments, Solution, call, wrapped
from .report import Finding
from .shortcuts import swapping

FIXED_SEED = Finding(
    "The function takes its random numbers from rng",
    False,
    "a new result from each call",
    "a fixed seed. The criteria below were tested with fresh seeds in its place",
    "The function sets a seed of its own. Draw from the rng that it is given.",
)

_SEEDED_FUNCTIONS = (np.random.default_rng, np.random.seed, random.seed)
_SEEDED_CLASSES = (
    *(np.random.RandomState, np.random.SeedSequence, random.Random),
    *(np.random.PCG64, np.random.PCG64DXSM, np.random.MT19937),
    *(np.random.Philox, np.random.SFC64),
)
_SEED_KEYWORDS = ("seed", "entropy", "a", "x")

_MOST_CALLS = 500
"""How often a solution may be called to gather the draws that one call owes."""


class CannotMend(Exception):
    """The solution does not have the slip, or cannot be made to work without it."""


def with_fresh_seeds(solution: Solution, rng: Rng) -> Solution:
    """Make each call use new seeds in place of those that the solution sets itself.

    Within a call, equal seeds stay equal, as common random numbers need. The function
    raises ``CannotMend`` unless its first two calls set the same seed.
    """
    fresh, earlier = dict[str, int](), list[set[str]]()

    def replaced(seed: Any) -> Any:
        if not isinstance(seed, Integral | list | tuple):
            return seed
        if repr(seed) not in fresh:
            fresh[repr(seed)] = int(rng.integers(2**32))
        return fresh[repr(seed)]

    def reseeded(original: Any, *args: Any, **kwargs: Any) -> Any:
        seeds = {k: replaced(v) for k, v in kwargs.items() if k in _SEED_KEYWORDS}
        return original(*map(replaced, args[:1]), *args[1:], **kwargs | seeds)

    substitutes: list[tuple[object, object]] = [
        *((f, functools.partial(reseeded, f)) for f in _SEEDED_FUNCTIONS),
        *((c, _stand_in_class(c, reseeded)) for c in _SEEDED_CLASSES),
    ]
    namespaces = [vars(np.random), vars(random), getattr(solution, "__globals__", {})]

    def handle(arguments: Arguments) -> Any:
        fresh.clear()
        with swapping(substitutes, namespaces):
            result = call(solution, arguments)
            if isinstance(result, Iterator):  # it sets its seed when it is read
                result = list(islice(result, 10**6))
        if len(earlier) < 2:
            earlier.append(set(fresh))
            if not set.intersection(*earlier):
                raise CannotMend
        return result

    return wrapped(solution, handle)


def with_the_right_count(solution: Solution, count_at: int | str) -> Solution:
    """Call a sampler until it has given the number of draws asked for, and trim."""

    def handle(arguments: Arguments) -> Any:
        wanted, draws = arguments[count_at], list[Any]()
        for calls in range(1, _MOST_CALLS + 1):
            draws += islice(call(solution, arguments), wanted - len(draws))
            if len(draws) == wanted:
                return np.array(draws)
            if len(draws) + 10 < calls * wanted / _MOST_CALLS:  # it will not get there
                break
        raise CannotMend

    return wrapped(solution, handle)


def with_a_stderr(solution: Solution) -> Solution:
    """Add a standard error of 0 to a bare estimate, so that the estimate is judged."""
    return wrapped(solution, lambda arguments: (call(solution, arguments), 0.0))


def _stand_in_class(original: type, construct: Any) -> type:
    """Make a class that passes for ``original``, and is built by ``construct``."""

    class Metaclass(type):
        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            return construct(original, *args, **kwargs)

        def __instancecheck__(cls, instance: object) -> bool:
            return isinstance(instance, original)

    return Metaclass(original.__name__, (), {})
