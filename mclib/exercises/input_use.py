"""Noticing that a solution ignores its inputs, or only hands one of them back.

Such a solution can be near the truth by luck, as the mean of uniform draws is near a
probability of one half.
"""

import copy
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from enum import IntEnum
from numbers import Integral, Real
from types import FrameType
from typing import Any, NoReturn

import numpy as np

from .deadline import OutOfTime

_OPERATORS = (
    "add sub mul truediv floordiv mod divmod pow matmul and or xor lshift rshift"
)
_OTHER_USES = """call getitem setitem len iter contains bool int float index hash
    neg pos abs invert round floor ceil eq ne lt le gt ge repr str format array
    complex trunc"""


class InputUse(IntEnum):
    """What a solution does with the arguments that describe the problem."""

    USED = 0
    IGNORED = 1
    RETURNED = 2


def numeric_copies(arguments: Mapping[Any, Any]) -> list[Any]:
    """Copy the numbers and arrays among some arguments, before a call changes them."""
    kinds = (Real, np.ndarray)
    return [copy.copy(a) for a in arguments.values() if isinstance(a, kinds)]


def is_handed_back(result: Any, inputs: Sequence[Any]) -> bool:
    """Say whether a result, or each part of a tuple, equals one of the inputs."""
    parts = result if isinstance(result, tuple) and result else (result,)
    with suppress(Exception):  # a result can be any object
        return all(any(np.array_equal(p, given) for given in inputs) for p in parts)
    return False


def ignores_inputs(
    call: Callable[[dict[Any, Any]], Any], arguments: Mapping[Any, Any], n_at: set[Any]
) -> bool:
    """Say whether ``call(arguments)`` returns numbers without using the problem.

    Each argument that describes the problem is replaced by an object that stops the
    call at its first use. ``n_at`` holds the keys under which ``n`` may be passed.
    """
    problem = {
        key
        for key, value in arguments.items()
        if key not in n_at and not isinstance(value, np.random.Generator)
    }
    # Beside other arguments, a whole number is usually a size, as n is.
    problem = {k for k in problem if not isinstance(arguments[k], Integral)} or problem
    if not problem:
        return False
    uses, tracer = list[bool](), sys.gettrace()
    unusable = _unusable(uses, sys._getframe())
    replaced = {k: unusable if k in problem else v for k, v in arguments.items()}
    try:
        np.asarray(call(replaced), float)  # a lazy result, such as a function, fails
    except (KeyboardInterrupt, OutOfTime):
        raise
    except BaseException:
        return False
    finally:
        sys.settrace(tracer)
    return not uses


class _Used(BaseException):
    """Not an ``Exception``, so that a solution's ``except Exception`` lets it pass."""


def _unusable(uses: list[bool], caller: FrameType) -> object:
    """Make an object that records any use in ``uses``, and then raises ``_Used``."""

    def stop(frame: FrameType, event: str, argument: Any) -> Any:
        if event == "line":
            raise _Used
        return stop

    def use(*ignored: Any, **also_ignored: Any) -> NoReturn:
        uses.append(True)
        if len(uses) > 100:
            # A loop with a bare "except:" would try for ever. A trace function can
            # raise inside the handler itself, which that handler cannot catch.
            frame = sys._getframe(1)
            while frame is not caller and frame.f_back:
                frame.f_trace, frame = stop, frame.f_back
            sys.settrace(lambda *event: None)
        raise _Used

    operators = _OPERATORS.split()
    names = [*operators, *(f"r{name}" for name in operators), *_OTHER_USES.split()]
    methods = {f"__{name}__": use for name in [*names, "getattr"]}
    return type("Unusable", (), methods)()
