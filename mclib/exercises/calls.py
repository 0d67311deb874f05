"""Watching the calls that a probe makes to a solution."""

import copy
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.streams import position
from .input_use import InputUse, ignores_inputs, is_handed_back, numeric_copies

Solution = Callable[..., Any]

Arguments = dict[int | str, Any]
"""The arguments of one call, by position or by keyword."""


def wrapped(solution: Solution, handle: Callable[[Arguments], Any]) -> Solution:
    """Make a function that looks like ``solution``, and calls ``handle``."""

    @functools.wraps(solution, updated=())
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        return handle({**dict(enumerate(args)), **kwargs})  # type: ignore[dict-item]

    return wrapper


def call(solution: Solution, arguments: Arguments) -> Any:
    """Call a solution with some arguments."""
    keywords = {k: v for k, v in arguments.items() if isinstance(k, str)}
    positional = (v for k, v in arguments.items() if isinstance(k, int))
    return solution(*positional, **keywords)


class CallLog:
    """Passes calls on to a solution, and notes what the score may depend on.

    Attributes
    ----------
    function : callable
        What the probe is given in place of the solution.
    left_rng_unused : bool
        Whether the first call was given a generator, and drew nothing from it.
    """

    def __init__(self, solution: Solution) -> None:
        self._solution = solution
        self._first: Arguments | None = None
        self._last: tuple[tuple[Any, ...], dict[str, Any]] = (), {}
        self._always_handed_back = True
        self.left_rng_unused = False
        closely = wrapped(solution, self._watch_closely)

        @functools.wraps(solution, updated=())
        def function(*args: Any, **kwargs: Any) -> Any:
            self._last = args, kwargs
            # Nearly always, the first call settles all that needs a close look.
            return (closely if self._always_handed_back else solution)(*args, **kwargs)

        self.function = function

    @property
    def last(self) -> Arguments:
        """The arguments of the latest call."""
        args, kwargs = self._last
        return {**dict(enumerate(args)), **kwargs}  # type: ignore[dict-item]

    def input_use(self, parameters: list[str]) -> InputUse:
        """Say what the solution does with its inputs. This calls it once more."""
        if self._first is None:
            return InputUse.USED
        if self._always_handed_back:
            return InputUse.RETURNED
        n_at = {"n", parameters.index("n")} if "n" in parameters else set()
        again = functools.partial(call, self._solution)
        ignores = ignores_inputs(again, self._first, n_at)
        return InputUse.IGNORED if ignores else InputUse.USED

    def _watch_closely(self, arguments: Arguments) -> Any:
        generators = [a for a in arguments.values() if _is_generator(a)]
        before, inputs = list(map(position, generators)), numeric_copies(arguments)
        if is_first := self._first is None:
            self._first = {
                key: copy.deepcopy(value) if _is_generator(value) else value
                for key, value in arguments.items()
            }
        result = call(self._solution, arguments)
        if is_first and generators:
            self.left_rng_unused = before == list(map(position, generators))
        self._always_handed_back = is_handed_back(result, inputs)
        return result


def _is_generator(value: object) -> bool:
    return isinstance(value, np.random.Generator)
