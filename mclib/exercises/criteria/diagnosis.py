"""Confirming a suspected slip, by testing the results against what it predicts."""

from collections.abc import Callable
from dataclasses import replace

from ...testing import Mismatch
from ..criterion import Criterion, Data, Slip, explained

DIAGNOSIS_ALPHA = 1e-5
"""The most often that a slip goes unrecognized by chance, in one test."""


def passes(test: Callable[[Data, float], object], data: Data) -> bool:
    """Say whether the data pass a test, which raises ``Mismatch`` if they do not."""
    try:
        test(data, DIAGNOSIS_ALPHA)
    except Mismatch:
        return False
    return True


def unless_mended(
    criterion: Criterion, key: str, *, expected: str, seen: str, cause: str
) -> Criterion:
    """Make a criterion fail if ``data[key]`` says that the probe mended a mistake.

    The mistake counts as a slip if the mended results meet the criterion, or miss it
    only by another slip.
    """

    def test(data: Data, alpha: float) -> None:
        if data[key]:
            raise Mismatch(expected, seen)
        criterion.test(data, alpha)

    def combined_cause(data: Data) -> str:
        if not data[key]:
            return explained(criterion.cause, data)
        if passes(criterion.test, data):
            return Slip(cause)
        other = explained(criterion.cause, data)
        both = f"{cause} There is also another mistake. {other}"
        return Slip(both) if isinstance(other, Slip) else both

    return replace(criterion, test=test, cause=combined_cause)
