"""Noticing normal draws that were taken ready-made, and not built from uniforms.

Both kinds have the same distribution, so the values themselves are compared with those
that the ready-made samplers give. A solution that transforms uniforms never returns
those, whatever order or form it takes its uniforms in.

A NumPy ``Generator`` is copied to see what it is about to give. That would not do for
``random.gauss`` and ``np.random.normal``, which use forms of the Box-Muller method: a
right solution can get the very same values from the same uniforms. So their calls are
recorded instead.
"""

import copy
import inspect
import random
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from .._core.arguments import Array
from .._core.streams import Rng
from .calls import Solution
from .shortcuts import swapping

_PER_SOURCE = 250
"""How many normals are read from each source, which covers a call for 101 pairs."""

_MOST_SOURCES = 20
_AGREEING = 30
"""That this many values agree to nine digits by chance is out of the question."""


def with_normals_on_offer(
    call: Callable[[], Array], solution: Solution, rng: Rng
) -> tuple[Array, Array]:
    """Return the result of a call to ``solution``, and the normals it could have had.

    They come from ``rng``, from generators that are among the solution's globals or
    that it makes with ``default_rng``, and from its calls to the global samplers.
    """
    namespace = getattr(inspect.unwrap(solution), "__globals__", {})
    in_globals = [v for v in namespace.values() if isinstance(v, np.random.Generator)]
    foreseen = [_upcoming(source) for source in [rng, *in_globals[:_MOST_SOURCES]]]
    recorded: list[float] = []
    default_rng = np.random.default_rng

    def make_generator(*args: Any, **kwargs: Any) -> Rng:
        made: Rng = default_rng(*args, **kwargs)
        if len(foreseen) < 2 * _MOST_SOURCES:
            foreseen.append(_upcoming(made))
        return made

    def record(sampler: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        normals = sampler(*args, **kwargs)
        recorded.extend(np.ravel(normals)[: _PER_SOURCE - len(recorded)])
        return normals

    samplers = (
        *(np.random.normal, np.random.randn, np.random.standard_normal),
        *(random.gauss, random.normalvariate),
    )
    substitutes: list[tuple[object, object]] = [
        (default_rng, make_generator),
        *((sampler, partial(record, sampler)) for sampler in samplers),
    ]
    with swapping(substitutes, [vars(np.random), vars(random), namespace]):
        # SciPy's sampler is a method, which an attribute of the same name hides.
        vars(stats.norm)["rvs"] = partial(record, stats.norm.rvs)
        try:
            result = call()
        finally:
            vars(stats.norm).pop("rvs", None)
    offered = np.concatenate([*foreseen, recorded])
    return result, offered[np.isfinite(offered)]


def are_taken_from(values: Array, offered: Array) -> bool:
    """Say whether many of the values are among those offered, apart from sign."""
    return len(np.intersect1d(_log_sizes(values), _log_sizes(offered))) >= _AGREEING


def are_multiples_of(values: Array, offered: Array) -> bool:
    """Say whether many of the values are those offered times one constant."""
    log_ratios = np.subtract.outer(_log_sizes(values), _log_sizes(offered))
    log_ratios = np.sort(log_ratios, axis=None)
    return bool((log_ratios[_AGREEING:] - log_ratios[:-_AGREEING] < 1e-8).any())


def _log_sizes(values: Array) -> Array:
    return np.unique(np.log(np.abs(values[values != 0])).round(9))


def _upcoming(source: Rng) -> Array:
    """Return the normals that it would give, directly or by inversion of uniforms."""
    direct = copy.deepcopy(source).standard_normal(_PER_SOURCE)
    inverted = special.ndtri(copy.deepcopy(source).random(_PER_SOURCE))
    return np.concatenate([direct, inverted])
