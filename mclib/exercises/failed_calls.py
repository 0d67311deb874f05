"""Letting a call that gives no usable result cost one criterion, and not the score.

The probe catches the error, and returns its description as one more array. The
criteria that needed the call's result then fail with that description.
"""

from dataclasses import replace

import numpy as np

from .._core.arguments import Array
from ..testing import Mismatch
from .criterion import Criterion, Data
from .probing import Malformed
from .repairs import CannotMend

CALL_ERRORS = (Malformed, CannotMend, ArithmeticError, ValueError)
"""What a call raises when a sound method meets a case that it does not handle."""

_LONGEST_TEXT = 500


def describe_failure(error: Exception | None, expected: str = "a result") -> Array:
    """Encode an error as an array of bytes, which is empty if there was no error.

    ``expected`` says what the call should have returned, if the error does not.
    """
    if error is None:
        return np.empty(0, np.uint8)
    if isinstance(error, Malformed):
        parts = [error.expected, error.seen, error.cause]
    elif isinstance(error, CannotMend):
        parts = [expected, "far too few results", ""]
    else:
        parts = [expected, f"{type(error).__name__}: {error}", ""]
    text = "\0".join(part.replace("\0", "") for part in parts)
    return np.frombuffer(text.encode(errors="replace"), np.uint8)


def read_failure(described: Array) -> Malformed | None:
    """Decode the array that ``describe_failure`` made. The cause may be empty."""
    if not described.size:
        return None
    parts = [*described.tobytes().decode(errors="replace").split("\0"), "", ""]
    return Malformed(*(part[:_LONGEST_TEXT] for part in parts[:3]))


def unless_failed(key: str, criterion: Criterion) -> Criterion:
    """Make a criterion fail with the error described in ``data[key]``, if any is."""

    def test(data: Data, alpha: float) -> None:
        if failure := read_failure(data[key]):
            raise Mismatch(failure.expected, failure.seen)
        criterion.test(data, alpha)

    return replace(criterion, test=test)
