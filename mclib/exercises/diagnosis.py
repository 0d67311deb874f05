"""Recognizing one mistake from several cases at once, and naming it in each criterion.

An unrelated answer can agree with one true value by luck. It cannot agree with two that
lie far apart.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._core.arguments import Array
from .criterion import Criterion, Data, Slip, explained

Recognizer = Callable[[Data], str | None]
"""Describes the slip that the results show, or returns None if they show none."""

Case = tuple[Array, float]
"""Rows of ``(estimate, stderr)``, and the value that the estimates are compared to."""

FOLLOWS_FROM_ABOVE = "This follows from the mistake above, so mend that first."

_STANDARD_ERRORS = 5
"""How far the average of some estimates may be from their mean by chance."""

_CHECK_ALPHA = 1e-6
"""The level of a test that only helps to explain a failure."""


def recognizing(criterion: Criterion, recognize: Recognizer) -> Criterion:
    """Let ``recognize`` alone decide whether failing the criterion is a slip."""

    def cause(data: Data) -> str:
        found = recognize(data)
        return Slip(found) if found else str(explained(criterion.cause, data))

    return replace(criterion, cause=cause)


def as_slip(
    criterion: Criterion, when: Callable[[Data], object] | None = None
) -> Criterion:
    """Count a failure as a slip, under its usual cause: always, or only ``when``."""

    def recognize(data: Data) -> str | None:
        return explained(criterion.cause, data) if not when or when(data) else None

    return recognizing(criterion, recognize)


def jointly(first: Criterion, second: Criterion) -> Criterion:
    """Make the first criterion require the second one's test too."""

    def test(data: Data, alpha: float) -> None:
        first.test(data, alpha / 2)
        second.test(data, alpha / 2)

    return replace(first, test=test)


def passes(test: Callable[[Data, float], object], data: Data) -> bool:
    """Say whether the data pass a criterion's test."""
    try:
        test(data, _CHECK_ALPHA)
    except AssertionError:
        return False
    return True


def mean_and_margin(rows: Array) -> tuple[float, float]:
    """Return the average of the estimates, and how far off chance may have put it."""
    values = rows[:, 0]
    margin = _STANDARD_ERRORS * values.std() / math.sqrt(len(values))
    return float(values.mean()), float(margin)


def all_near(cases: Sequence[Case], relative_error: float) -> bool:
    """Say whether each case's estimates are sure to have a mean near its value."""
    for rows, value in cases:
        mean, margin = mean_and_margin(rows)
        if not abs(mean - value) + margin <= relative_error * abs(value):
            return False
    return True


def all_agree(cases: Sequence[Case]) -> bool:
    """Say whether each case's estimates average to its value, to 1% beyond chance."""
    for rows, value in cases:
        mean, margin = mean_and_margin(rows)
        precise = margin < 0.25 * abs(value)  # noise would agree with anything
        if not (precise and abs(mean - value) <= margin + 0.01 * abs(value)):
            return False
    return True


def common_factor(cases: Sequence[Case]) -> float | None:
    """Return the factor, if one is clear, by which every case's estimates are off."""
    rows, truth = cases[0]
    factor = mean_and_margin(rows)[0] / truth
    scaled = [(rows, factor * truth) for rows, truth in cases]
    return factor if abs(factor - 1) > 0.1 and all_agree(scaled) else None


def count_within_factor(seen: Array, truth: Array, factor: float) -> int:
    """Count the results that are within a factor of their positive true values."""
    return int(np.sum((truth / factor <= seen) & (seen <= truth * factor)))
