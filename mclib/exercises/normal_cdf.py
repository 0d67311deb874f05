"""Noticing that an estimate is computed from the normal CDF.

A right solution may call the CDF to compare or to print. So a call proves nothing, and
the test is whether the estimate changes when the CDF is replaced by a wrong one.
"""

import copy
import functools
import inspect
import math
import random
import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from scipy import special

from .._core.streams import Rng
from .calls import Solution
from .shortcuts import swapping

# SciPy's norm and truncnorm, and the standard library's NormalDist, all call these.
_NORMAL = (
    *(special.ndtr, special.log_ndtr, special.erf, special.erfc, special.erfcx),
    *(math.erf, math.erfc),
)

# With this first argument, each gives the distribution of a squared normal.
_SQUARED_NORMAL = {
    special.chdtr: 1,
    special.chdtrc: 1,
    special.gammainc: 0.5,
    special.gammaincc: 0.5,
}

_LIBRARIES = (vars(math), vars(special), vars(statistics))


def depends_on_normal_cdf(
    solution: Solution, estimate: Callable[[Solution, Rng], float], rng: Rng
) -> bool:
    """Say whether ``estimate(solution, rng)`` rests on the normal CDF.

    Call it after the solution's other calls, so that nothing is imported, compiled or
    cached while the CDF is wrong. It leaves every generator as it was.
    """
    function, calls = inspect.unwrap(solution), list[object]()
    namespaces = _namespaces(function)
    # Compiled or cached code would not notice the replacement, so its source is run.
    sources = _python_sources(namespaces)

    def run() -> float:
        with _global_generators_restored(), swapping(sources, namespaces):
            return estimate(function, copy.deepcopy(rng))

    wrong_cdfs = [(f, _wrong_cdf(f, calls)) for f in (*_NORMAL, *_SQUARED_NORMAL)]
    try:
        with swapping(wrong_cdfs, [*_LIBRARIES, *namespaces]):
            altered = run()
        if not calls:
            return False
        usual = np.array([run() for _ in range(3)])
    except Exception:  # such as an assert that compares the estimate with the CDF
        return False
    if usual[0] and (usual == usual[0]).all():
        return not math.isclose(altered, usual[0])
    # The solution has random numbers of its own, so only a large change is evidence.
    return bool(abs(altered) > 10 * np.abs(usual).max() > 0)


def _wrong_cdf(original: Any, calls: list[object]) -> Callable[..., Any]:
    """Halve the argument, which makes a tail far too likely and leaves the median."""

    def wrong(*args: Any, **kwargs: Any) -> Any:
        calls.append(original)
        if original in _NORMAL:
            args = (np.divide(args[0], 2), *args[1:])
        elif np.all(args[0] == _SQUARED_NORMAL[original]):
            args = (args[0], np.divide(args[1], 4), *args[2:])
        return original(*args, **kwargs)

    return wrong


def _namespaces(function: Solution) -> list[dict[str, Any]]:
    """List the globals of a function, and of the functions and modules that it uses."""
    found: dict[int, dict[str, Any]] = {}
    visited, pending = set[int](), list[Any]([function])
    while pending:
        value = pending.pop()
        if isinstance(value, functools.partial):
            value = value.func
        if isinstance(value, np.vectorize):
            found[id(vars(value))] = vars(value)
            value = value.pyfunc
        if _is_compiled_or_cached(value):
            value = inspect.unwrap(value)
        if not isinstance(value, FunctionType) or id(value) in visited:
            continue
        visited.add(id(value))
        found[id(value.__globals__)] = value.__globals__
        names = value.__code__.co_names
        for used in map(value.__globals__.get, names):
            if isinstance(used, ModuleType):
                pending += map(vars(used).get, names)
            else:
                pending.append(used)
    return list(found.values())


def _python_sources(namespaces: list[dict[str, Any]]) -> list[tuple[object, object]]:
    """Pair each compiled or cached function with the Python function behind it."""
    values = (value for namespace in namespaces for value in list(namespace.values()))
    return [(v, inspect.unwrap(v)) for v in values if _is_compiled_or_cached(v)]


def _is_compiled_or_cached(value: object) -> bool:
    return type(value).__name__ in ("CPUDispatcher", "_lru_cache_wrapper")


@contextmanager
def _global_generators_restored() -> Iterator[None]:
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
