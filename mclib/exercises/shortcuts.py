"""Noticing that a solution hands its work to ``mclib``."""

import functools
import operator
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

_PACKAGE = __name__.partition(".")[0]

INTEGRALS = ("integrate", "expectation", "hit_or_miss", "importance_sample")
SAMPLERS = ("inverse_transform", "discrete_inverse", "rejection_sample")
CHAINS = ("metropolis", "gibbs", "hmc")


def resolve(name: str) -> Callable[..., Any]:
    """Return the function of ``mclib`` that has this dotted name."""
    return operator.attrgetter(name)(sys.modules[_PACKAGE])


@contextmanager
def watching(names: Sequence[str], solution: object) -> Iterator[set[str]]:
    """Yield a set that fills with those of ``names`` that are called in the block.

    Each function is swapped for a spy wherever it can be reached: in the package,
    in its class, and under any alias among the solution's globals.
    """
    called: set[str] = set()
    solution = getattr(solution, "func", solution)  # a partial
    modules = [m for key, m in sys.modules.copy().items() if key.startswith(_PACKAGE)]
    namespaces = [*map(vars, modules), getattr(solution, "__globals__", {})]
    with ExitStack() as undo:
        for name in names:
            function = resolve(name)
            spy = _spy(function, functools.partial(called.add, name))
            if solution is function:
                called.add(name)
            owner, _, attribute = name.rpartition(".")
            if owner and isinstance(cls := resolve(owner), type):
                undo.callback(setattr, cls, attribute, function)
                setattr(cls, attribute, spy)
            undo.enter_context(swapping([(function, spy)], namespaces))
        yield called


@contextmanager
def swapping(
    substitutes: Iterable[tuple[object, object]], namespaces: Iterable[dict[str, Any]]
) -> Iterator[None]:
    """In the block, let each name for the first object of a pair mean the second."""
    by_identity = {id(original): new for original, new in substitutes}
    with ExitStack() as undo:
        for namespace in namespaces:
            for key, value in namespace.copy().items():
                if id(value) in by_identity:
                    undo.callback(namespace.__setitem__, key, value)
                    namespace[key] = by_identity[id(value)]
        yield


def _spy(function: Callable[..., Any], note: Callable[[], None]) -> Callable[..., Any]:
    @functools.wraps(function)
    def spy(*args: Any, **kwargs: Any) -> Any:
        note()
        return function(*args, **kwargs)

    return spy
