"""Explaining what went wrong, in terms of the student's own code and results."""

import dis
import inspect
import sysconfig
import traceback
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from ..testing import Mismatch, assert_distribution
from .deadline import OutOfTime
from .model import Exercise

_LIBRARIES = (
    str(Path(__file__).parents[1] / "_")[:-1],
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    "<frozen",
    "<self-check>",
)
_IDLE = {"RESUME", "NOP", "POP_TOP", "RETURN_VALUE"}
_CONSTANT = {"LOAD_CONST", "RETURN_CONST"}


def is_blank(solution: object) -> bool:
    """Say whether a solution is missing, or has only ``pass`` or ``...`` for a body."""
    if not inspect.isfunction(solution):
        return solution is None or solution is ...
    return all(
        step.opname in _IDLE
        or (step.opname in _CONSTANT and step.argval in (None, ...))
        for step in dis.get_instructions(solution)
    )


def is_placeholder(error: BaseException, solution: object) -> bool:
    """Say whether an error is the starter's own, and not one from a library."""
    if not isinstance(error, NotImplementedError):
        return False
    return _is_students(traceback.extract_tb(error.__traceback__)[-1], solution)


def wrong_signature(solution: object, exercise: Exercise) -> str | None:
    """Explain why the solution cannot take the exercise's arguments, if it cannot."""
    try:
        signature = inspect.signature(solution)  # type: ignore[arg-type]
    except ValueError:  # compiled functions may not say
        return None
    names, wanted = list(signature.parameters), exercise.parameters
    try:
        signature.bind(*wanted)
    except TypeError:
        pass
    else:
        swapped = sorted(names) == sorted(wanted) and names != wanted
        if not swapped:
            return None
    return (
        f"The function is called as {exercise.signature}, "
        f"but yours takes ({', '.join(names)})."
    )


def explain(error: BaseException, solution: object) -> str:
    """Give the error and the student's lines that led to it, without the traceback."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [
        f"In {frame.name}, line {frame.lineno}:\n    {frame.line}".rstrip(": \n")
        for frame in frames
        if _is_students(frame, solution)
    ]
    message = str(error)[:500]
    if not isinstance(error, OutOfTime):
        message = f"{type(error).__name__}: {message}".rstrip(": ")
    return "\n".join([*list(dict.fromkeys(lines))[-3:], message])


def assert_follows(values: ArrayLike, dist: Any, *, draw: str, alpha: float) -> None:
    """Test values derived from the results, and on failure say what a ``draw`` is."""
    try:
        assert_distribution(values, dist, alpha=alpha)
    except Mismatch as mismatch:
        expected = f"{mismatch.expected}, where a draw is {draw}"
        raise Mismatch(expected, mismatch.seen) from None


def _is_students(frame: traceback.FrameSummary, solution: object) -> bool:
    home = getattr(getattr(solution, "__code__", None), "co_filename", None)
    compiled = frame.filename.endswith((".pyx", ".pxd"))
    return frame.filename == home or not (
        compiled or frame.filename.startswith(_LIBRARIES)
    )
